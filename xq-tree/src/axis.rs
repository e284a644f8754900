//! Navigation along the twelve axes.

use crate::layout::{LARGE, word_class, word_kind};
use crate::{NodeKind, QName, Row, Tree};

const SMALL_SUBTREE: u32 = 1024;

/// A direction in which to move from a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "each variant is the XPath axis of that name")]
pub enum Axis {
    Child,
    Descendant,
    DescendantOrSelf,
    Attribute,
    Itself,
    FollowingSibling,
    Following,
    Parent,
    Ancestor,
    AncestorOrSelf,
    PrecedingSibling,
    Preceding,
}

impl Axis {
    /// Whether positions on the axis count against document order.
    pub fn is_reverse(self) -> bool {
        matches!(
            self,
            Self::Parent
                | Self::Ancestor
                | Self::AncestorOrSelf
                | Self::PrecedingSibling
                | Self::Preceding
        )
    }

    /// The axis as a query spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Child => "child",
            Self::Descendant => "descendant",
            Self::DescendantOrSelf => "descendant-or-self",
            Self::Attribute => "attribute",
            Self::Itself => "self",
            Self::FollowingSibling => "following-sibling",
            Self::Following => "following",
            Self::Parent => "parent",
            Self::Ancestor => "ancestor",
            Self::AncestorOrSelf => "ancestor-or-self",
            Self::PrecedingSibling => "preceding-sibling",
            Self::Preceding => "preceding",
        }
    }
}

/// A run of siblings, in document order.
#[derive(Clone)]
pub struct Siblings<'a> {
    tree: &'a Tree,
    next: Row,
    end: Row,
}

impl Iterator for Siblings<'_> {
    type Item = Row;

    #[inline(always)]
    fn next(&mut self) -> Option<Row> {
        let row = self.next;
        (row < self.end).then(|| {
            self.next = self.tree.end(row);
            row
        })
    }
}

/// The nodes on an axis, nearest first.
#[derive(Clone)]
pub struct AxisRows<'a> {
    tree: &'a Tree,
    walk: Walk,
    /// The starting node, while an axis that includes it has not yet given it.
    first: Option<Row>,
    at: Row,
    limit: Row,
}

#[derive(Clone, Copy)]
enum Walk {
    /// From `at` up to `limit`, passing over subtrees.
    Across,
    /// Each row from `at` up to `limit` that is not in a start tag.
    Forward,
    /// The ancestors of `at`.
    Up,
    /// The siblings before `at`, whose parent is `limit`.
    Back,
    /// The rows before `at` and after `limit`, but for start tags and ancestors of the origin.
    Before { origin: Row },
}

impl Tree {
    /// The roots of the forest.
    pub fn roots(&self) -> Siblings<'_> {
        Siblings {
            tree: self,
            next: 0,
            end: self.len(),
        }
    }

    /// The children of a node.
    #[inline]
    pub fn children(&self, row: Row) -> Siblings<'_> {
        let end = self.end(row);
        let next = (row + 1..end)
            .find(|&row| !self.kind(row).is_in_tag())
            .unwrap_or(end);
        Siblings {
            tree: self,
            next,
            end,
        }
    }

    /// Appends the child elements of a node that have this name.
    #[inline]
    pub fn children_named(&self, row: Row, name: &QName, out: &mut Vec<Row>) {
        let (first, size) = (row + 1, self.size(row));
        // A slice of a large subtree would ready pages that no child is on.
        if size > SMALL_SUBTREE {
            let is_it = |&child: &Row| {
                self.kind(child) == NodeKind::Element && self.name(child) == Some(name)
            };
            return out.extend(self.children(row).filter(is_it));
        }
        let (parts, rows) = (self.parts(), first as usize..(first + size) as usize);
        let (words, shapes) = (parts.classes.slice(rows.clone()), parts.shapes.slice(rows));
        let (classes, mut at) = (parts.synopsis.classes(), 0);
        while let Some(&word) = words.get(at) {
            if word_kind(word) == NodeKind::Element
                && classes[word_class(word).index()].name.as_ref() == Some(name)
            {
                out.push(first + at as Row);
            }
            at += 1 + (shapes[at] & LARGE) as usize;
        }
    }

    /// The nodes on an axis from `row`: in document order on a forward axis, else against it.
    #[inline]
    pub fn axis(&self, axis: Axis, row: Row) -> AxisRows<'_> {
        let siblings_parent = || self.parent(row).filter(|_| !self.kind(row).is_in_tag());
        let (walk, first, at, limit) = match axis {
            Axis::Child => {
                let children = self.children(row);
                (Walk::Across, None, children.next, children.end)
            }
            Axis::Attribute => {
                let attributes = self.attributes(row);
                (Walk::Across, None, attributes.start, attributes.end)
            }
            Axis::Descendant => (Walk::Forward, None, row + 1, self.end(row)),
            Axis::DescendantOrSelf => (Walk::Forward, Some(row), row + 1, self.end(row)),
            Axis::Itself => (Walk::Across, Some(row), 0, 0),
            Axis::Parent => (Walk::Across, self.parent(row), 0, 0),
            Axis::Ancestor => (Walk::Up, None, row, 0),
            Axis::AncestorOrSelf => (Walk::Up, Some(row), row, 0),
            Axis::FollowingSibling => (
                Walk::Across,
                None,
                self.end(row),
                siblings_parent().map_or(0, |parent| self.end(parent)),
            ),
            Axis::PrecedingSibling => match siblings_parent() {
                Some(parent) => (Walk::Back, None, row, parent),
                None => (Walk::Across, None, 0, 0),
            },
            Axis::Following => (Walk::Forward, None, self.end(row), self.end(self.root(row))),
            Axis::Preceding => (Walk::Before { origin: row }, None, row, self.root(row)),
        };
        AxisRows {
            tree: self,
            walk,
            first,
            at,
            limit,
        }
    }
}

impl Iterator for AxisRows<'_> {
    type Item = Row;

    #[inline(always)]
    fn next(&mut self) -> Option<Row> {
        if self.first.is_some() {
            return self.first.take();
        }
        let tree = self.tree;
        match self.walk {
            Walk::Across => {
                let row = self.at;
                (row < self.limit).then(|| {
                    self.at = tree.end(row);
                    row
                })
            }
            Walk::Forward => {
                let found = (self.at..self.limit).find(|&row| !tree.kind(row).is_in_tag());
                self.at = found.map_or(self.limit, |row| row + 1);
                found
            }
            Walk::Up => {
                self.at = tree.parent(self.at)?;
                Some(self.at)
            }
            Walk::Back => {
                // The row before a node is its parent, or lies in the subtree of its previous sibling.
                let mut row = self.at - 1;
                while let Some(parent) = tree.parent(row).filter(|&parent| parent > self.limit) {
                    row = parent;
                }
                (row > self.limit && !tree.kind(row).is_in_tag()).then(|| {
                    self.at = row;
                    row
                })
            }
            Walk::Before { origin } => {
                let found = (self.limit..self.at)
                    .rfind(|&row| !tree.kind(row).is_in_tag() && tree.end(row) <= origin);
                self.at = found.unwrap_or(self.limit);
                found
            }
        }
    }
}
