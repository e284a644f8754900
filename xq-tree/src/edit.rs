//! Changes to a tree: the update primitives of the XQuery Update Facility.
//!
//! [`Edits`] collects changes against the rows of one tree. They take effect together, as that
//! specification's `upd:applyUpdates` orders them. Adjacent text is merged, empty text is dropped,
//! and the namespace declarations that new names and inserted elements need are added.
//!
//! ```
//! use xq_tree::edit::{Edit, Edits};
//! use xq_tree::{QName, TreeBuilder};
//!
//! let mut builder = TreeBuilder::new();
//! builder.start_element(&QName::local("price"));
//! builder.text("5");
//! let tree = builder.finish().unwrap();
//!
//! let mut edits = Edits::new();
//! edits.push(0, Edit::ReplaceValue("7".into()));
//! assert_eq!(edits.apply(&tree).unwrap().string_value(0), "7");
//! ```

#[cfg(test)]
mod tests;
mod walk;

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;

use crate::{ClassFlags, Node, NodeKind, QName, Row, Tree, TreeBuilder};

/// One change to a target node. Nodes are copied in, and a document node stands for its children.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Edit {
    /// Inserts siblings before a child node. They stay if the target is deleted or replaced.
    InsertBefore(Vec<Node>),
    /// Inserts siblings after a child node. They stay if the target is deleted or replaced.
    InsertAfter(Vec<Node>),
    /// Inserts children before the others of an element or a document.
    InsertFirst(Vec<Node>),
    /// Inserts children after the others of an element or a document.
    InsertLast(Vec<Node>),
    /// Adds attributes to an element.
    InsertAttributes(Vec<Node>),
    /// Removes the target with its subtree. It has no effect on a root or on a replaced node.
    Delete,
    /// Puts nodes in the place of a child node, or attributes in the place of an attribute.
    Replace(Vec<Node>),
    /// Sets the value of a leaf, or makes this text the only child of an element, whatever else
    /// is inserted into it.
    ReplaceValue(String),
    /// Renames an element, an attribute or a processing instruction.
    Rename(QName),
}

/// Why a list of edits cannot be applied.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EditError {
    /// An element would have two attributes of this name (`XUDY0021`).
    DuplicateAttribute(QName),
    /// The prefix of this new name is bound to another URI at its element (`XUDY0023`).
    PrefixTaken(QName),
    /// Another new name on the same element binds this one's prefix to another URI (`XUDY0024`).
    PrefixClash(QName),
    /// The edit does not suit the node at this row, or the tree has no such row.
    Unsuitable(Row),
    /// The result would have too many nodes for one tree.
    TooManyNodes,
}

impl fmt::Display for EditError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::DuplicateAttribute(name) => {
                write!(
                    f,
                    "an element would have two attributes named {}",
                    name.lexical()
                )
            }
            Self::PrefixTaken(name) => write!(
                f,
                "the name {} conflicts with a namespace that is in scope at its element",
                name.lexical()
            ),
            Self::PrefixClash(name) => write!(
                f,
                "two updates bind the prefix of {} to different namespaces on one element",
                name.lexical()
            ),
            Self::Unsuitable(row) => write!(f, "the edit does not suit the node at row {row}"),
            Self::TooManyNodes => crate::TooManyNodes.fmt(f),
        }
    }
}

impl std::error::Error for EditError {}

/// Edits to one tree. Inserts at one place keep their order. Of two renames, replacements or new
/// values for one target, the later one counts.
#[derive(Clone, Debug, Default)]
pub struct Edits {
    targets: BTreeMap<Row, Changes>,
    no_inherit: bool,
}

#[derive(Clone, Debug, Default)]
struct Changes {
    before: Vec<Node>,
    after: Vec<Node>,
    first: Vec<Node>,
    last: Vec<Node>,
    attributes: Vec<Node>,
    delete: bool,
    replacement: Option<Vec<Node>>,
    value: Option<String>,
    name: Option<QName>,
}

/// A part of an edited tree. A list of steps spells that tree out in document order.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub enum Step<'a> {
    /// Consecutive siblings of the old tree with their subtrees, all unchanged.
    Keep(Range<Row>),
    /// Starts an element or a document.
    Open(StepNode<'a>),
    /// A node of another kind.
    Leaf(StepNode<'a>),
    /// Ends the innermost open node.
    Close,
}

/// A node that is new, or changed, or above a change.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[doc(hidden)]
pub struct StepNode<'a> {
    /// Its row in the old tree, unless it is new.
    pub origin: Option<Row>,
    /// Its kind.
    pub kind: NodeKind,
    /// Its name, if its kind has one.
    pub name: Option<QName>,
    /// Its flags.
    pub flags: ClassFlags,
    /// Its string value if it is a leaf, and otherwise empty.
    pub value: Cow<'a, str>,
}

impl<'a> StepNode<'a> {
    /// The node at `row` of the old tree, unchanged.
    pub fn of(tree: &'a Tree, row: Row) -> Self {
        Self {
            origin: Some(row),
            ..walk::copy_of(tree, row)
        }
    }
}

impl Edits {
    /// No edits.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether there are no edits.
    pub fn is_empty(&self) -> bool {
        self.targets.is_empty()
    }

    /// Sets whether inserted elements inherit their new parent's namespaces, and children the ones
    /// that their parent gains. By default they do.
    pub fn set_inherit_namespaces(&mut self, inherit: bool) {
        self.no_inherit = !inherit;
    }

    /// Adds an edit to the node at `target`.
    pub fn push(&mut self, target: Row, edit: Edit) {
        let changes = self.targets.entry(target).or_default();
        match edit {
            Edit::InsertBefore(nodes) => changes.before.extend(nodes),
            Edit::InsertAfter(nodes) => changes.after.extend(nodes),
            Edit::InsertFirst(nodes) => changes.first.extend(nodes),
            Edit::InsertLast(nodes) => changes.last.extend(nodes),
            Edit::InsertAttributes(nodes) => changes.attributes.extend(nodes),
            Edit::Delete => changes.delete = true,
            Edit::Replace(nodes) => changes.replacement = Some(nodes),
            Edit::ReplaceValue(value) => changes.value = Some(value),
            Edit::Rename(name) => changes.name = Some(name),
        }
    }

    /// The rows that have edits, in document order.
    pub fn targets(&self) -> impl Iterator<Item = Row> {
        self.targets.keys().copied()
    }

    /// Describes the edited tree, in time and space that depend on the edits and not on the tree.
    #[doc(hidden)]
    pub fn steps<'a>(&'a self, tree: &'a Tree) -> Result<Vec<Step<'a>>, EditError> {
        walk::steps(self, tree)
    }

    /// Builds the edited tree. It has the same roots, in the same order.
    pub fn apply(&self, tree: &Tree) -> Result<Tree, EditError> {
        let mut builder = TreeBuilder::new();
        builder.set_base_uri(tree.parts().base_uri.clone());
        for step in self.steps(tree)? {
            match step {
                Step::Keep(rows) => keep(&mut builder, tree, rows),
                Step::Open(node) | Step::Leaf(node) => add(&mut builder, tree, &node),
                Step::Close => builder.end(),
            }
        }
        builder.finish().map_err(|_| EditError::TooManyNodes)
    }
}

fn keep(builder: &mut TreeBuilder, tree: &Tree, rows: Range<Row>) {
    let mut row = rows.start;
    while row < rows.end {
        if tree.kind(row) == NodeKind::Document {
            start_document(builder, tree, Some(row));
            keep(builder, tree, row + 1..tree.end(row));
            builder.end();
        } else {
            builder.copy(tree, row);
        }
        row = tree.end(row);
    }
}

fn add(builder: &mut TreeBuilder, tree: &Tree, node: &StepNode<'_>) {
    match (node.kind, &node.name) {
        (NodeKind::Element, Some(name)) => builder.start_element_with(name, node.flags),
        (NodeKind::Attribute, Some(name)) => builder.attribute_with(name, &node.value, node.flags),
        (NodeKind::Namespace, Some(name)) => builder.namespace(name.local_name(), &node.value),
        (_, Some(name)) => builder.processing_instruction(name.local_name(), &node.value),
        (NodeKind::Document, None) => start_document(builder, tree, node.origin),
        (NodeKind::Comment, None) => builder.comment(&node.value),
        (_, None) => builder.text(&node.value),
    }
}

fn start_document(builder: &mut TreeBuilder, tree: &Tree, origin: Option<Row>) {
    match origin.and_then(|row| tree.document(row)) {
        Some(info) => builder.start_document(info.uri, info.base_uri),
        None => builder.start_document(None, None),
    }
}
