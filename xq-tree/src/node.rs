//! Node kinds, and the handle that keeps a node's tree alive.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use crate::{QName, Row, Tree};

/// The seven kinds of node in the XQuery data model. The numbers are part of the stored format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[repr(u8)]
pub enum NodeKind {
    /// The root of a document.
    Document = 0,
    /// An element.
    Element = 1,
    /// A run of text.
    Text = 2,
    /// A comment.
    Comment = 3,
    /// A processing instruction. Its name is the target.
    ProcessingInstruction = 4,
    /// An attribute.
    Attribute = 5,
    /// A namespace declaration. Its local name is the prefix, empty for the default namespace,
    /// and its value is the URI, empty to undeclare the prefix.
    Namespace = 6,
}

impl NodeKind {
    /// The kind with this number.
    #[inline(always)]
    pub fn from_code(code: u8) -> Option<Self> {
        Some(match code {
            0 => Self::Document,
            1 => Self::Element,
            2 => Self::Text,
            3 => Self::Comment,
            4 => Self::ProcessingInstruction,
            5 => Self::Attribute,
            6 => Self::Namespace,
            _ => return None,
        })
    }

    /// Whether the node belongs to a start tag: an attribute or a namespace declaration.
    #[inline(always)]
    pub fn is_in_tag(self) -> bool {
        self >= Self::Attribute
    }

    /// Whether the node's value is kept apart from the text of its ancestors.
    #[inline(always)]
    pub fn has_own_value(self) -> bool {
        self >= Self::Comment
    }
}

/// A node that can outlive any borrow of its tree.
///
/// Equality is identity, and order is document order. Hot loops work on a `&Tree` and rows instead.
#[derive(Clone)]
pub struct Node {
    tree: Arc<Tree>,
    row: Row,
}

impl Node {
    /// The node at `row` of `tree`.
    #[inline]
    pub fn new(tree: Arc<Tree>, row: Row) -> Self {
        Self { tree, row }
    }

    /// The tree that holds the node.
    #[inline]
    pub fn tree(&self) -> &Arc<Tree> {
        &self.tree
    }

    /// The node's row.
    #[inline]
    pub fn row(&self) -> Row {
        self.row
    }

    /// Another node of the same tree.
    #[inline]
    pub fn at(&self, row: Row) -> Self {
        Self::new(Arc::clone(&self.tree), row)
    }

    /// Makes this another node of the same tree, which costs no reference count.
    #[inline]
    pub fn set_row(&mut self, row: Row) {
        self.row = row;
    }

    /// The node's kind.
    #[inline]
    pub fn kind(&self) -> NodeKind {
        self.tree.kind(self.row)
    }

    /// The node's name, if its kind has one.
    #[inline]
    pub fn name(&self) -> Option<&QName> {
        self.tree.name(self.row)
    }

    /// The node's string value.
    #[inline]
    pub fn string_value(&self) -> &str {
        self.tree.string_value(self.row)
    }

    /// The node's parent.
    pub fn parent(&self) -> Option<Self> {
        self.tree.parent(self.row).map(|row| self.at(row))
    }

    /// The topmost of the node and its ancestors.
    pub fn root(&self) -> Self {
        self.at(self.tree.root(self.row))
    }

    #[inline]
    fn key(&self) -> (u64, Row) {
        (self.tree.id(), self.row)
    }
}

impl PartialEq for Node {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.row == other.row && Arc::ptr_eq(&self.tree, &other.tree)
    }
}

impl Eq for Node {}

impl Hash for Node {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.key().hash(state);
    }
}

impl Ord for Node {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.key().cmp(&other.key())
    }
}

impl PartialOrd for Node {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Debug for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}({:?}, row {})", self.kind(), self.name(), self.row)
    }
}
