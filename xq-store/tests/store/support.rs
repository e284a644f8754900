//! Random trees, and plain ways to tell what a tree and its indexes hold.

use std::fmt::Write;
use std::fs;
use std::ops::Bound::{Excluded, Included, Unbounded};
use std::ops::RangeBounds;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use xq_label::LabelingScheme;
use xq_store::backend::builtin_backends;
use xq_store::{Changes, Snapshot, Store, builtin_schemes};
use xq_tree::edit::{Edit, Edits};
use xq_tree::{Node, NodeKind, QName, Row, Tree, TreeBuilder, ValueRange, load};

/// The backends of this build that keep files.
pub const ON_DISK: &[&str] = if cfg!(feature = "rocksdb") {
    &["mmap", "rocksdb"]
} else {
    &["mmap"]
};

pub fn scheme(name: &str) -> Arc<dyn LabelingScheme> {
    builtin_schemes()
        .into_iter()
        .find(|scheme| scheme.name() == name)
        .unwrap()
}

pub fn create(dir: &Path, backend: &str, labeling: &str) -> Store {
    let factory = builtin_backends()
        .into_iter()
        .find(|factory| factory.name() == backend)
        .unwrap();
    Store::create(dir, &*factory, scheme(labeling)).unwrap()
}

pub fn in_memory(labeling: &str) -> Store {
    create(Path::new(""), "memory", labeling)
}

pub fn files(dir: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(dir)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    entries
        .flat_map(|path| {
            if path.is_dir() {
                files(&path)
            } else {
                vec![path]
            }
        })
        .collect()
}

pub fn copy_folder(from: &Path, to: &Path) {
    for file in files(from) {
        let target = to.join(file.strip_prefix(from).unwrap());
        fs::create_dir_all(target.parent().unwrap()).unwrap();
        fs::copy(file, target).unwrap();
    }
}

/// One tree with a document for each text.
pub fn parse(texts: &[&str]) -> Tree {
    let mut loader = load::Loader::default();
    for text in texts {
        loader.add_str(text, &load::Origin::default()).unwrap();
    }
    loader.finish().unwrap()
}

pub fn element(xml: &str) -> Vec<Node> {
    vec![Node::new(Arc::new(parse(&[xml])), 1)]
}

pub fn add(store: &Store, name: &str, xml: &str) {
    let mut transaction = store.begin().unwrap();
    transaction.add(&parse(&[xml]), &[name]).unwrap();
    transaction.commit().unwrap();
}

/// Commits one edit to a row of the first tree.
pub fn edit(store: &Store, row: Row, edit: Edit) -> Changes {
    let mut transaction = store.begin().unwrap();
    let (tree, mut edits) = (first_tree(transaction.snapshot()), Edits::new());
    edits.push(row, edit);
    transaction.update(&tree, &edits).unwrap();
    transaction.commit().unwrap()
}

pub fn first_tree(snapshot: &Snapshot) -> Arc<Tree> {
    snapshot.trees().next().unwrap().clone()
}

/// The name and the text of each document.
pub fn contents(snapshot: &Snapshot) -> Vec<String> {
    snapshot
        .documents()
        .map(|(name, node)| format!("{name}={}", node.string_value()))
        .collect()
}

/// All that a tree says about its rows, and the synopsis's counts.
pub fn dump(tree: &Tree) -> String {
    let (synopsis, mut out) = (tree.synopsis(), String::new());
    for row in 0..tree.len() {
        let (class, value) = (tree.class(row), tree.string_value(row));
        let (path, uri) = (
            synopsis.path(tree.class_id(row)),
            class.name.as_ref().map(QName::uri),
        );
        let counts = (class.count, class.parents);
        writeln!(
            out,
            "{row} {path} {uri:?} {counts:?} {} {:?} {value:?}",
            tree.size(row),
            tree.parent(row)
        )
        .unwrap();
    }
    out
}

/// Compares each kind of index lookup with a scan.
pub fn assert_index_agrees(tree: &Tree, random: &mut Random) {
    let index = tree.index().unwrap();
    let scan =
        |keep: &dyn Fn(Row) -> bool| (0..tree.len()).filter(|&row| keep(row)).collect::<Vec<_>>();
    for (id, class) in tree.synopsis().ids().zip(tree.synopsis().classes()) {
        if !matches!(class.kind, NodeKind::Element | NodeKind::Attribute) {
            continue;
        }
        let (mut rows, name) = (
            scan(&|row| tree.class_id(row) == id),
            class.name.as_ref().unwrap(),
        );
        assert_eq!(index.class_rows(tree, id), rows);
        let has_name = |row| tree.kind(row) == NodeKind::Element && tree.name(row) == Some(name);
        assert_eq!(index.name_rows(tree, name), scan(&has_name));
        let Some(stats) = index.value_stats(tree, id) else {
            assert_eq!(class.kind, NodeKind::Element);
            continue;
        };
        let strings = (random.bound(VALUES), random.bound(VALUES));
        let within = |row: &&Row| RangeBounds::<str>::contains(&strings, tree.string_value(**row));
        let expected = rows.iter().filter(within).copied().collect();
        assert_eq!(
            index.value_rows(tree, id, &ValueRange::Strings(strings.0, strings.1)),
            Some(expected)
        );
        let bounds = [-1.5, 0.0, 7.0, 10.0, f64::INFINITY, f64::NAN];
        let numbers = (random.bound(&bounds), random.bound(&bounds));
        let found = index.value_rows(tree, id, &ValueRange::Numbers(numbers.0, numbers.1));
        let expected = stats.numeric.then(|| {
            let number = |row: Row| tree.string_value(row).trim().parse::<f64>().unwrap();
            rows.retain(|&row| !number(row).is_nan() && numbers.contains(&number(row)));
            rows
        });
        assert_eq!(found, expected);
    }
}

const NUMBERS: usize = 8;
const VALUES: &[&str] = &[
    "7",
    " 7.0",
    "10",
    "-0",
    "0",
    "-1.5",
    "NaN",
    "INF",
    "",
    "é",
    "a shared start, 1",
    "a shared start, 2",
    "a shared st",
    "a start that is shared for more than forty-four bytes, b",
    "a start that is shared for more than forty-four bytes, a",
];

/// SplitMix64.
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        ((mixed ^ mixed >> 31) % limit as u64) as usize
    }

    fn bound<T: Copy>(&mut self, values: &[T]) -> std::ops::Bound<T> {
        let value = values[self.below(values.len())];
        [Included(value), Included(value), Excluded(value), Unbounded][self.below(4)]
    }

    fn value(&mut self) -> &'static str {
        let limit = [NUMBERS, VALUES.len()][self.below(2)];
        VALUES[self.below(limit)]
    }

    fn name(&mut self) -> QName {
        match self.below(8) {
            0 => QName::new("urn:n", "p", "a"),
            1 => QName::new("urn:n", "q", "a"),
            number => QName::local(["a", "b", "c"][number % 3]),
        }
    }

    fn node(&mut self, builder: &mut TreeBuilder, depth: usize) {
        match self.below(10) {
            0..3 => builder.text(self.value()),
            3 if depth < 2 => builder.comment(self.value()),
            4 if depth < 2 => builder.processing_instruction("pi", self.value()),
            _ => self.element(builder, depth),
        }
    }

    fn element(&mut self, builder: &mut TreeBuilder, depth: usize) {
        let name = self.name();
        builder.start_element(&name);
        if !name.prefix().is_empty() {
            builder.namespace(name.prefix(), name.uri());
        }
        for name in &["x", "y"][..self.below(3)] {
            builder.attribute(&QName::local(name), self.value());
        }
        for _ in 0..self.below(2 * depth + 1) {
            self.node(builder, depth - 1);
        }
        builder.end();
    }

    pub fn documents(&mut self, count: usize) -> Tree {
        let mut builder = TreeBuilder::new();
        for _ in 0..count {
            builder.start_document(None, None);
            self.element(&mut builder, 3);
            builder.end();
        }
        builder.finish().unwrap()
    }

    fn roots(&mut self, mut make: impl FnMut(&mut Self, &mut TreeBuilder)) -> Vec<Node> {
        let mut builder = TreeBuilder::new();
        (0..=self.below(2)).for_each(|_| make(self, &mut builder));
        let tree = Arc::new(builder.finish().unwrap());
        tree.roots()
            .map(|row| Node::new(tree.clone(), row))
            .collect()
    }

    /// Edits that suit their targets. They may still give an element two attributes of one name.
    pub fn edits(&mut self, tree: &Tree) -> Edits {
        use NodeKind::{Attribute, Comment, Document, Element, ProcessingInstruction, Text};
        let mut edits = Edits::new();
        edits.set_inherit_namespaces(self.below(4) > 0);
        for _ in 0..=self.below(4) {
            let row = self.below(tree.len() as usize) as Row;
            let content = self.roots(|random, builder| random.node(builder, 1));
            let attributes =
                self.roots(|random, builder| builder.attribute(&random.name(), random.value()));
            let edit = match (self.below(9), tree.kind(row)) {
                (0, Element | Text | Comment) => Edit::InsertBefore(content),
                (1, Element | Text | ProcessingInstruction) => Edit::InsertAfter(content),
                (2, Element | Document) => Edit::InsertFirst(content),
                (3, Element | Document) => Edit::InsertLast(content),
                (4, Element) => Edit::InsertAttributes(attributes),
                (5, Element | Text | Comment | Attribute | ProcessingInstruction)
                    if tree.size(row) < 20 =>
                {
                    Edit::Delete
                }
                (6, Attribute) => Edit::Replace(attributes),
                (6, Element | Text | Comment) if tree.size(row) < 20 => Edit::Replace(content),
                (7, Element | Text | Comment | Attribute) if tree.size(row) < 20 => {
                    Edit::ReplaceValue(self.value().into())
                }
                (8, Element | Attribute) => Edit::Rename(self.name()),
                _ => continue,
            };
            edits.push(row, edit);
        }
        edits
    }
}
