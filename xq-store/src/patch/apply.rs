//! Making the next patch from the last one and the steps of an edit.

use std::ops::Range;

use xq_tree::edit::{Step, StepNode};
use xq_tree::layout::{class_word, push_value, word_kind};
use xq_tree::{ClassId, NodeKind, Row, Synopsis, Tree};

use super::counts::{Children, Counts};
use super::{Patch, Piece, View};

/// Consecutive rows of the edited tree that are all new, or were consecutive before.
pub(crate) struct Span {
    pub rows: Range<Row>,
    /// The old row of the first.
    pub origin: Option<Row>,
}

struct Applier<'a> {
    view: &'a View,
    old: &'a Tree,
    patch: Patch,
    counts: Counts<'a>,
    spans: Vec<Span>,
    /// The next row of the new tree.
    row: Row,
    /// The first row of the old tree that is neither kept nor removed yet.
    cursor: Row,
    open: Vec<Open>,
    /// The children of the innermost open node, or the roots.
    children: Children,
}

struct Open {
    piece: usize,
    row: Row,
    class: ClassId,
    origin: Option<Row>,
    siblings: Children,
}

/// The patch and the synopsis of the tree that `steps` spell out. `old` is the tree of `view`.
pub(crate) fn apply(view: &View, old: &Tree, steps: &[Step<'_>]) -> (Patch, Synopsis, Vec<Span>) {
    let mut applier = Applier {
        view,
        old,
        patch: Patch::default(),
        counts: Counts::new(old),
        spans: Vec::new(),
        row: 0,
        cursor: 0,
        open: Vec::new(),
        children: Children::default(),
    };
    for step in steps {
        match step {
            Step::Keep(rows) => applier.keep(rows.clone()),
            Step::Open(node) | Step::Leaf(node) => applier.node(node),
            Step::Close => applier.close(),
        }
    }
    applier.remove_until(old.len());
    applier.counts.settle_roots(applier.children);
    (applier.patch, applier.counts.synopsis, applier.spans)
}

impl Applier<'_> {
    fn remove_until(&mut self, row: Row) {
        self.counts
            .remove_subtrees(self.cursor..row, &mut self.children);
        self.cursor = row;
    }

    fn advance(&mut self, rows: u32, origin: Option<Row>) {
        let rows = self.row..self.row.saturating_add(rows);
        self.row = rows.end;
        match self.spans.last_mut() {
            Some(last) if last.origin.map(|first| first + last.rows.len() as Row) == origin => {
                last.rows.end = rows.end
            }
            _ => self.spans.push(Span { rows, origin }),
        }
    }

    fn node(&mut self, node: &StepNode<'_>) {
        if let Some(origin) = node.origin {
            self.remove_until(origin);
            self.counts.remove(origin, &mut self.children);
            self.cursor = origin + 1;
        }
        let (class, document) = match (self.open.last(), node.origin) {
            (Some(parent), _) => (self.counts.class_of(parent.class, node), None),
            (None, Some(root)) => (self.old.class_id(root), self.base_row(root)),
            (None, None) => unreachable!("edits add no roots"),
        };
        self.counts.add(class, &mut self.children);
        let before = self.patch.content_bytes();
        if node.kind.has_own_value() {
            push_value(&mut self.patch.values, &node.value);
        } else {
            self.patch.text.extend(node.value.as_bytes());
        }
        if matches!(node.kind, NodeKind::Document | NodeKind::Element) {
            let siblings = std::mem::take(&mut self.children);
            self.open.push(Open {
                piece: self.patch.pieces.len(),
                row: self.row,
                class,
                origin: node.origin,
                siblings,
            });
        }
        let len = (self.patch.content_bytes() - before) as u64;
        self.patch.pieces.push(Piece::Node {
            word: class_word(node.kind, class),
            size: 0,
            len,
            document,
        });
        self.advance(1, node.origin);
    }

    fn base_row(&self, document: Row) -> Option<Row> {
        let at = self.view.piece_at(document);
        match self.view.patch.pieces[at] {
            Piece::Run { first, .. } => Some(first + (document - self.view.places[at].row)),
            Piece::Node { document, .. } => document,
        }
    }

    fn close(&mut self) {
        let Some(open) = self.open.pop() else { return };
        if let Some(origin) = open.origin {
            self.remove_until(self.old.end(origin));
        }
        if let Piece::Node { size, .. } = &mut self.patch.pieces[open.piece] {
            *size = self.row - open.row - 1;
        }
        self.counts
            .settle(std::mem::replace(&mut self.children, open.siblings));
    }

    fn keep(&mut self, rows: Range<Row>) {
        if self.open.last().map(|parent| parent.class) != self.old.class(rows.start).parent {
            return self.reclassify(rows);
        }
        self.remove_until(rows.start);
        self.cursor = rows.end;
        for at in self.view.piece_at(rows.start)..=self.view.piece_at(rows.end - 1) {
            self.copy_piece(at, &rows);
        }
        self.advance(rows.len() as u32, Some(rows.start));
        self.children.kept.push(rows);
    }

    /// Copies the part of an old piece that lies in `rows`.
    fn copy_piece(&mut self, at: usize, rows: &Range<Row>) {
        let (old, place) = (&self.view.patch, self.view.places[at]);
        let piece = match old.pieces[at] {
            Piece::Run {
                first,
                rows: len,
                text_start,
                text_len,
            } => {
                let (skip, take) = (
                    rows.start.saturating_sub(place.row),
                    len.min(rows.end - place.row),
                );
                let text_before = |offset| self.view.base().text_before(first + offset) as u64;
                let start = if skip == 0 {
                    text_start
                } else {
                    text_before(skip)
                };
                let end = if take == len {
                    text_start + text_len
                } else {
                    text_before(take)
                };
                Piece::Run {
                    first: first + skip,
                    rows: take - skip,
                    text_start: start,
                    text_len: end - start,
                }
            }
            node @ Piece::Node { word, len, .. } => {
                let (from, to) = match word_kind(word).has_own_value() {
                    true => (&old.values, &mut self.patch.values),
                    false => (&old.text, &mut self.patch.text),
                };
                to.extend_from_slice(&from[place.own as usize..][..len as usize]);
                node
            }
        };
        self.patch.pieces.push(piece);
    }

    /// Below a renamed element every node has a new path, so none can stay in a run.
    fn reclassify(&mut self, rows: Range<Row>) {
        let mut ends = Vec::new();
        for row in rows {
            let node = StepNode::of(self.old, row);
            self.node(&node);
            if node.kind == NodeKind::Element {
                ends.push(self.old.end(row));
            }
            while ends.pop_if(|end| *end == row + 1).is_some() {
                self.close();
            }
        }
    }
}
