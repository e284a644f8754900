//! Indexes for a tree that is not stored. Each list is built when it is first asked for.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use xq_tree::layout::class_word;
use xq_tree::{ClassId, Index, QName, Row, Tree, ValueRange, ValueStats};

use super::build::Lists;
use super::values::{Orders, in_document_order};
use super::{Names, has_values, is_listed};

/// A scan for one class is about this many times faster than the pass that lists them all.
const SCANS_PER_PASS: usize = 8;

/// Gives a tree in memory the indexes that a stored one has. Nothing is built before its first
/// use, so a query pays only for the lookups that it makes.
pub fn attach_lazy_index(tree: &Tree) {
    tree.attach_index(Box::<LazyIndex>::default());
}

#[derive(Default)]
struct LazyIndex {
    scanned_rows: AtomicUsize,
    every_class: OnceLock<(Lists, Vec<Row>)>,
    classes: Cache<Vec<Row>>,
    values: Cache<Orders>,
    names: NameLists,
}

impl LazyIndex {
    /// Finds the rows of one class, below its parent if it has only one.
    fn scan(&self, tree: &Tree, id: ClassId) -> Vec<Row> {
        const BLOCK: usize = 64;
        let class = tree.synopsis().class(id);
        let (word, count) = (class_word(class.kind, id), class.count as usize);
        let mut rows = Vec::with_capacity(count);
        let mut start = self.first_possible_row(tree, id);
        for block in tree
            .parts()
            .classes
            .slice(start as usize..tree.len() as usize)
            .chunks(BLOCK)
        {
            if rows.len() == count {
                break;
            }
            if block
                .iter()
                .fold(false, |found, &other| found | (other == word))
            {
                let mut matches = (0..).zip(block).fold(0u64, |bits, (at, &other)| {
                    bits | u64::from(other == word) << at
                });
                while matches != 0 {
                    rows.push(start + matches.trailing_zeros());
                    matches &= matches - 1;
                }
            }
            start += block.len() as Row;
        }
        self.scanned_rows.fetch_add(
            (start - self.first_possible_row(tree, id)) as usize,
            Ordering::Relaxed,
        );
        rows
    }

    /// Descends to a class's nearest ancestor that is one of a kind, by hopping over siblings.
    fn first_possible_row(&self, tree: &Tree, id: ClassId) -> Row {
        const HOPS: usize = 64;
        let synopsis = tree.synopsis();
        let path: Vec<_> =
            std::iter::successors(Some(id), |&id| synopsis.class(id).parent).collect();
        let (mut row, mut hops) = (0, 0);
        for &ancestor in path
            .iter()
            .rev()
            .take_while(|&&id| synopsis.class(id).count == 1)
        {
            while tree.class_id(row) != ancestor {
                hops += 1;
                if hops > HOPS {
                    return row;
                }
                row = tree.end(row);
            }
            row += u32::from(ancestor != id);
        }
        row
    }
}

impl Index for LazyIndex {
    fn name_rows<'a>(&'a self, tree: &'a Tree, name: &QName) -> &'a [Row] {
        self.names.get(self, tree, name, |classes| {
            let lists = Lists::new(tree, std::iter::once(classes));
            let mut rows = vec![0; lists.len()];
            lists.fill(tree, &mut rows);
            rows
        })
    }

    fn class_rows<'a>(&'a self, tree: &'a Tree, class: ClassId) -> &'a [Row] {
        let synopsis = tree.synopsis();
        if !is_listed(synopsis.class(class)) {
            return &[];
        }
        let cell = self.classes.cell(synopsis.classes().len(), class.index());
        if cell.get().is_some()
            || self.scanned_rows.load(Ordering::Relaxed) < SCANS_PER_PASS * tree.len() as usize
        {
            return cell.get_or_init(|| self.scan(tree, class));
        }
        let (lists, rows) = self.every_class.get_or_init(|| {
            let lists = Lists::new(
                tree,
                synopsis
                    .ids()
                    .filter(|&id| is_listed(synopsis.class(id)))
                    .map(|id| [id]),
            );
            let mut rows = vec![0; lists.len()];
            lists.fill(tree, &mut rows);
            (lists, rows)
        });
        lists
            .place(class)
            .map_or(&[], |(start, len)| &rows[start as usize..][..len as usize])
    }

    fn value_stats(&self, tree: &Tree, class: ClassId) -> Option<ValueStats> {
        self.orders(tree, class).map(Orders::stats)
    }

    fn value_rows(&self, tree: &Tree, class: ClassId, range: &ValueRange<'_>) -> Option<Vec<Row>> {
        self.orders(tree, class)?
            .find(tree, range)
            .map(in_document_order)
    }

    fn value_count(&self, tree: &Tree, class: ClassId, range: &ValueRange<'_>) -> Option<usize> {
        self.orders(tree, class)?
            .find(tree, range)
            .map(<[Row]>::len)
    }

    fn is_stored(&self) -> bool {
        false
    }
}

impl LazyIndex {
    fn orders(&self, tree: &Tree, class: ClassId) -> Option<&Orders> {
        let cell = self
            .values
            .cell(tree.synopsis().classes().len(), class.index());
        cell.get().or_else(|| {
            has_values(tree.synopsis(), class)
                .then(|| cell.get_or_init(|| Orders::new(tree, self.class_rows(tree, class))))
        })
    }
}

/// Values that are computed once each. Even the table is made on first use.
pub(super) struct Cache<T>(OnceLock<Box<[OnceLock<T>]>>);

impl<T> Default for Cache<T> {
    fn default() -> Self {
        Self(OnceLock::new())
    }
}

impl<T> Cache<T> {
    pub fn cell(&self, len: usize, at: usize) -> &OnceLock<T> {
        &self
            .0
            .get_or_init(|| (0..len).map(|_| OnceLock::new()).collect())[at]
    }
}

/// An element index that is built a name at a time.
#[derive(Default)]
pub(super) struct NameLists {
    names: OnceLock<Names>,
    lists: Cache<Vec<Row>>,
}

impl NameLists {
    /// The rows of a name. `build` lists them if the name has several classes.
    pub fn get<'a>(
        &'a self,
        index: &'a dyn Index,
        tree: &'a Tree,
        name: &QName,
        build: impl FnOnce(&[ClassId]) -> Vec<Row>,
    ) -> &'a [Row] {
        let names = self.names.get_or_init(|| Names::new(tree.synopsis()));
        match names.find(name) {
            None => &[],
            Some((_, &[class])) => index.class_rows(tree, class),
            Some((number, classes)) => self
                .lists
                .cell(names.groups.len(), number)
                .get_or_init(|| build(classes)),
        }
    }
}
