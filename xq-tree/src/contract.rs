//! The tests that every [`Index`] must pass.

use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::ops::RangeBounds;
use std::sync::Arc;

use crate::load::{Loader, Origin};
use crate::{ClassId, Index, NodeKind, QName, Row, Tree, ValueRange};

/// Defines a test that an index gives the rows that a scan finds.
///
/// The second argument takes a tree and returns an `Arc` of one with the index attached: the same
/// tree, or any that is made from it, such as a stored copy.
///
/// ```ignore
/// xq_tree::index_contract!(mine, |tree| { tree.attach_index(Box::new(MyIndex::of(&tree))); tree.into() });
/// ```
#[macro_export]
macro_rules! index_contract {
    ($name:ident, $indexed:expr) => {
        #[test]
        fn $name() {
            $crate::contract::check_index(&$indexed);
        }
    };
}

const NUMBERS: &[&str] = &[
    "7", " 7.0", "10", "-0", "0", "-1.5", "1e1", "NaN", "INF", "-INF",
];

const STRINGS: &[&str] = &[
    "",
    "7",
    "10",
    "B",
    "a",
    "inf",
    "é",
    "\u{fffd}",
    "\u{10000}",
    "a start that is shared for more than forty-four bytes, b",
    "a start that is shared for more than forty-four bytes, a",
];

/// Panics unless each lookup of the index that `indexed` attaches agrees with a scan.
pub fn check_index(indexed: &dyn Fn(Tree) -> Arc<Tree>) {
    let entry = |at: usize| {
        let (number, text) = (
            NUMBERS[at * 3 % NUMBERS.len()],
            STRINGS[at * 5 % STRINGS.len()],
        );
        format!(
            "<a n='{number}' s='{text}'><n>{number}</n><p:s>{text}</p:s><q:s>{number}</q:s>\
             <a><s>{text}<!--c-->{number}</s></a>{text}</a>"
        )
    };
    let document = |len| {
        let entries: String = (0..len).map(entry).collect();
        format!("<r xmlns:p='urn:same' xmlns:q='urn:same'>{entries}</r>")
    };
    for sizes in [&[1][..], &[70], &[12, 0, 5]] {
        let mut loader = Loader::default();
        for &len in sizes {
            let added = loader.add_str(&document(len), &Origin::default());
            added.expect("the document is well-formed");
        }
        let tree = indexed(loader.finish().expect("the documents are small"));
        let index = tree.index().expect("the tree has an index");
        assert_eq!(
            index.name_rows(&tree, &QName::local("absent")),
            [0; 0],
            "an absent name"
        );
        for (id, class) in tree.synopsis().ids().zip(tree.synopsis().classes()) {
            if let (NodeKind::Element | NodeKind::Attribute, Some(name)) = (class.kind, &class.name)
            {
                let is_named =
                    |row| tree.kind(row) == NodeKind::Element && tree.name(row) == Some(name);
                assert_eq!(
                    index.name_rows(&tree, name),
                    scan(&tree, is_named),
                    "the elements named {name:?}"
                );
                check_class(index, &tree, id);
            }
        }
    }
}

fn check_class(index: &dyn Index, tree: &Tree, class: ClassId) {
    let path = tree.synopsis().path(class);
    let rows = scan(tree, |row| tree.class_id(row) == class);
    assert_eq!(index.class_rows(tree, class), rows, "the rows of {path}");

    let stats = index.value_stats(tree, class);
    let is_numeric = stats.is_some_and(|stats| stats.numeric);
    assert!(
        !is_numeric
            || rows
                .iter()
                .all(|&row| number(tree.string_value(row)).is_some()),
        "{path} is not numeric"
    );
    let check = |range: ValueRange<'_>, is_covered: bool, holds: &dyn Fn(&str) -> bool| {
        let within = rows
            .iter()
            .copied()
            .filter(|&row| holds(tree.string_value(row)));
        let expected = is_covered.then(|| within.collect::<Vec<_>>());
        assert_eq!(
            index.value_rows(tree, class, &range),
            expected,
            "the values of {path} in {range:?}"
        );
        let count = index.value_count(tree, class, &range);
        assert_eq!(
            count.is_some(),
            is_covered,
            "the count of {path} in {range:?}"
        );
    };
    for range in ranges(STRINGS) {
        let holds = |value: &str| RangeBounds::<str>::contains(&range, value);
        check(
            ValueRange::Strings(range.0, range.1),
            stats.is_some(),
            &holds,
        );
    }
    for range in ranges(&[
        f64::NEG_INFINITY,
        -1.5,
        -0.0,
        0.0,
        7.0,
        8.0,
        f64::INFINITY,
        f64::NAN,
    ]) {
        let holds =
            |value: &str| number(value).is_some_and(|it| !it.is_nan() && range.contains(&it));
        check(ValueRange::Numbers(range.0, range.1), is_numeric, &holds);
    }
}

fn scan(tree: &Tree, keep: impl Fn(Row) -> bool) -> Vec<Row> {
    (0..tree.len()).filter(|&row| keep(row)).collect()
}

/// Every pair of bounds, also those that are the wrong way round.
fn ranges<T: Copy>(values: &[T]) -> Vec<(Bound<T>, Bound<T>)> {
    let bounds = || {
        values
            .iter()
            .flat_map(|&value| [Included(value), Excluded(value)])
            .chain([Unbounded])
    };
    bounds()
        .flat_map(|low| bounds().map(move |high| (low, high)))
        .collect()
}

/// The cast to `xs:double`, which has fewer words for infinity and NaN than Rust.
fn number(text: &str) -> Option<f64> {
    let text = text.trim_matches([' ', '\t', '\n', '\r']);
    let is_word = text.ends_with(char::is_alphabetic);
    text.parse()
        .ok()
        .filter(|_| !is_word || matches!(text, "INF" | "+INF" | "-INF" | "NaN"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ValueStats;

    #[derive(Clone, Copy, PartialEq)]
    enum Fault {
        None,
        NamesOnePath,
        RowsByValue,
    }

    /// Lists by class, and a scan for strings.
    struct Plain {
        classes: Vec<Vec<Row>>,
        names: Vec<(QName, Vec<Row>)>,
        fault: Fault,
    }

    fn indexed(tree: Tree, fault: Fault) -> Arc<Tree> {
        let (mut classes, mut names) = (Vec::new(), Vec::new());
        for (id, class) in tree.synopsis().ids().zip(tree.synopsis().classes()) {
            classes.push(scan(&tree, |row| tree.class_id(row) == id));
            if let (NodeKind::Element, Some(name)) = (class.kind, &class.name) {
                let is_listed = |row| match fault {
                    Fault::NamesOnePath => tree.class_id(row) == id,
                    _ => tree.kind(row) == NodeKind::Element && tree.name(row) == Some(name),
                };
                names.push((name.clone(), scan(&tree, is_listed)));
            }
        }
        tree.attach_index(Box::new(Plain {
            classes,
            names,
            fault,
        }));
        tree.into()
    }

    impl Index for Plain {
        fn name_rows<'a>(&'a self, _: &'a Tree, name: &QName) -> &'a [Row] {
            let found = self.names.iter().find(|(own, _)| own == name);
            found.map_or(&[], |(_, rows)| rows)
        }

        fn class_rows<'a>(&'a self, _: &'a Tree, class: ClassId) -> &'a [Row] {
            &self.classes[class.index()]
        }

        fn value_stats(&self, _: &Tree, _: ClassId) -> Option<ValueStats> {
            Some(ValueStats::new(1, false))
        }

        fn value_rows(
            &self,
            tree: &Tree,
            class: ClassId,
            range: &ValueRange<'_>,
        ) -> Option<Vec<Row>> {
            let &ValueRange::Strings(low, high) = range else {
                return None;
            };
            let mut rows = self.classes[class.index()].clone();
            rows.retain(|&row| RangeBounds::<str>::contains(&(low, high), tree.string_value(row)));
            if self.fault == Fault::RowsByValue {
                rows.sort_by_key(|&row| tree.string_value(row));
            }
            Some(rows)
        }
    }

    index_contract!(a_plain_index_passes, |tree| indexed(tree, Fault::None));

    #[test]
    #[should_panic(expected = "the elements named")]
    fn an_index_that_lists_one_path_of_a_name_fails() {
        check_index(&|tree| indexed(tree, Fault::NamesOnePath));
    }

    #[test]
    #[should_panic(expected = "the values of")]
    fn an_index_that_gives_rows_in_value_order_fails() {
        check_index(&|tree| indexed(tree, Fault::RowsByValue));
    }
}
