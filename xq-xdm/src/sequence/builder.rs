//! Building a sequence from parts.

use std::sync::Arc;

use super::{Repr, Sequence};
use crate::{Item, Node, Row, Tree};

/// Concatenates items and sequences.
///
/// It allocates nothing until a second part arrives, keeps nodes as rows while all are of one tree,
/// and appends in place to a first part that nothing else holds.
#[derive(Debug, Default)]
pub struct SequenceBuilder(Parts);

#[derive(Debug)]
enum Parts {
    Whole(Sequence),
    Rows(Arc<Tree>, Vec<Row>),
    Items(Vec<Item>),
}

impl Default for Parts {
    fn default() -> Self {
        Self::Whole(Sequence::empty())
    }
}

impl SequenceBuilder {
    /// An empty builder.
    #[inline]
    pub fn new() -> Self {
        Self::default()
    }

    /// The number of items so far.
    pub fn len(&self) -> usize {
        match &self.0 {
            Parts::Whole(sequence) => sequence.len(),
            Parts::Rows(_, rows) => rows.len(),
            Parts::Items(items) => items.len(),
        }
    }

    /// Whether there are no items so far.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Adds one item.
    #[inline]
    pub fn push(&mut self, item: impl Into<Item>) {
        match (&mut self.0, item.into()) {
            (Parts::Items(items), item) => items.push(item),
            (Parts::Whole(whole), item) if whole.is_empty() => *whole = item.into(),
            (_, Item::Node(node)) => self.push_rows(node.tree(), &[node.row()]),
            (_, item) => self.with_items(|items| items.push(item)),
        }
    }

    /// Adds the node at `row`.
    #[inline]
    pub fn push_row(&mut self, tree: &Arc<Tree>, row: Row) {
        match &mut self.0 {
            Parts::Rows(own, rows) if Arc::ptr_eq(own, tree) => rows.push(row),
            _ => self.push_rows(tree, &[row]),
        }
    }

    /// Adds nodes of one tree.
    pub fn push_rows(&mut self, tree: &Arc<Tree>, more: &[Row]) {
        if let Parts::Whole(whole) = &mut self.0 {
            let rows = match (&whole.0, more) {
                (_, []) => return,
                (Repr::Empty, &[row]) => return *whole = Node::new(tree.clone(), row).into(),
                (Repr::Empty, _) => Some(Vec::new()),
                (Repr::One(Item::Node(node)), _) if Arc::ptr_eq(node.tree(), tree) => {
                    let mut rows = Vec::with_capacity(more.len() + 7);
                    rows.push(node.row());
                    Some(rows)
                }
                _ => whole
                    .as_rows()
                    .filter(|own| Arc::ptr_eq(own.0, tree))
                    .map(|own| own.1.to_vec()),
            };
            if let Some(rows) = rows {
                self.0 = Parts::Rows(tree.clone(), rows);
            }
        }
        match &mut self.0 {
            Parts::Rows(own, rows) if Arc::ptr_eq(own, tree) => rows.extend_from_slice(more),
            _ => self.with_items(|items| {
                items.extend(
                    more.iter()
                        .map(|&row| Item::Node(Node::new(tree.clone(), row))),
                );
            }),
        }
    }

    /// Adds all items of `sequence`.
    #[inline]
    pub fn append(&mut self, sequence: Sequence) {
        match (&mut self.0, sequence.0) {
            (_, Repr::Empty) => {}
            (_, Repr::One(item)) => self.push(item),
            (Parts::Whole(whole), several) if whole.is_empty() => *whole = Sequence(several),
            (_, several) => self.append_several(Sequence(several)),
        }
    }

    fn append_several(&mut self, sequence: Sequence) {
        match sequence.as_rows() {
            Some((tree, rows)) => self.push_rows(tree, rows),
            None => self.with_items(|items| sequence.append_to(items)),
        }
    }

    fn with_items(&mut self, add: impl FnOnce(&mut Vec<Item>)) {
        let mut items = match std::mem::take(&mut self.0) {
            Parts::Items(items) => items,
            Parts::Whole(Sequence(Repr::One(item))) => {
                let mut items = Vec::with_capacity(4);
                items.push(item);
                items
            }
            parts => Self(parts).finish().into_vec(),
        };
        add(&mut items);
        self.0 = Parts::Items(items);
    }

    /// The sequence.
    #[inline]
    pub fn finish(self) -> Sequence {
        match self.0 {
            Parts::Whole(sequence) => sequence,
            Parts::Rows(tree, rows) => Sequence::from_rows(&tree, rows),
            Parts::Items(items) => items.into(),
        }
    }
}
