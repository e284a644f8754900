//! Reading nodes.

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::layout::{LARGE, Parts, read_value, word_class, word_kind};
use crate::{
    Class, ClassId, DocumentInfo, Index, Labels, NodeKind, QName, Row, Synopsis, XML_NAMESPACE,
};

/// An immutable forest of nodes, one to a row, in document order.
///
/// An element's row is followed by its namespace declarations, then its attributes, then its
/// children. Passing a row that the tree does not have panics.
pub struct Tree {
    id: u64,
    parts: Parts,
    /// For each entry of `parts.large`, the entry of its parent.
    large_parents: Vec<Option<usize>>,
    has_namespaces: bool,
    index: OnceLock<Box<dyn Index>>,
    labels: OnceLock<Labels>,
}

impl Tree {
    /// Makes a tree from its raw columns.
    ///
    /// # Safety
    ///
    /// Every stretch of `text` and every value in `values` that `offsets` leads to must be UTF-8,
    /// or lie on a page that raises damage. Other inconsistencies can only cause panics.
    #[doc(hidden)]
    pub unsafe fn from_parts(parts: Parts) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        let mut large_parents: Vec<Option<usize>> = Vec::with_capacity(parts.large.len());
        for (at, &(row, _)) in parts.large.iter().enumerate() {
            large_parents.push(enclosing(
                &parts.large,
                &large_parents,
                at.checked_sub(1),
                row,
            ));
        }
        Self {
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
            large_parents,
            has_namespaces: parts
                .synopsis
                .classes()
                .iter()
                .any(|class| class.kind == NodeKind::Namespace),
            parts,
            index: OnceLock::new(),
            labels: OnceLock::new(),
        }
    }

    /// The raw columns.
    #[inline(always)]
    #[doc(hidden)]
    pub fn parts(&self) -> &Parts {
        &self.parts
    }

    /// Takes the tree apart. Its indexes and labels are dropped.
    #[doc(hidden)]
    pub fn into_parts(self) -> Parts {
        self.parts
    }

    /// A number that no other tree in this process has. Trees are in document order by it.
    #[inline(always)]
    pub fn id(&self) -> u64 {
        self.id
    }

    /// The number of rows.
    #[inline(always)]
    pub fn len(&self) -> Row {
        self.parts.classes.len() as Row
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The path synopsis.
    #[inline(always)]
    pub fn synopsis(&self) -> &Synopsis {
        &self.parts.synopsis
    }

    /// The indexes, if any are attached.
    pub fn index(&self) -> Option<&dyn Index> {
        self.index.get().map(Box::as_ref)
    }

    /// Attaches indexes, unless the tree has some.
    pub fn attach_index(&self, index: Box<dyn Index>) {
        self.index.get_or_init(|| index);
    }

    /// The stored labels. A tree without them has region labels: its rows, sizes and levels.
    pub fn labels(&self) -> Option<&Labels> {
        self.labels.get()
    }

    /// Attaches labels, unless the tree has some.
    pub fn attach_labels(&self, labels: Labels) {
        self.labels.get_or_init(|| labels);
    }

    /// The kind of a node.
    #[inline(always)]
    pub fn kind(&self, row: Row) -> NodeKind {
        word_kind(self.parts.classes.get(row as usize))
    }

    /// The number of a node's class.
    #[inline(always)]
    pub fn class_id(&self, row: Row) -> ClassId {
        word_class(self.parts.classes.get(row as usize))
    }

    /// The class of a node.
    #[inline(always)]
    pub fn class(&self, row: Row) -> &Class {
        self.parts.synopsis.class(self.class_id(row))
    }

    /// The name of a node, if its kind has one.
    #[inline(always)]
    pub fn name(&self, row: Row) -> Option<&QName> {
        self.class(row).name.as_ref()
    }

    /// The number of a node's ancestors.
    #[inline(always)]
    pub fn level(&self, row: Row) -> u32 {
        self.class(row).level
    }

    /// The number of rows below a node, attributes and namespace declarations included.
    #[inline(always)]
    pub fn size(&self, row: Row) -> u32 {
        match self.parts.shapes.get(row as usize) & LARGE {
            LARGE => self.large_size(row),
            size => size,
        }
    }

    /// The first row after a node's subtree.
    #[inline(always)]
    pub fn end(&self, row: Row) -> Row {
        row + 1 + self.size(row)
    }

    /// The parent of a node.
    #[inline(always)]
    pub fn parent(&self, row: Row) -> Option<Row> {
        match self.parts.shapes.get(row as usize) >> 16 {
            0 => None,
            LARGE => self.large_parent(row),
            distance => Some(row - distance),
        }
    }

    /// The topmost of a node and its ancestors.
    pub fn root(&self, mut row: Row) -> Row {
        if row < self.end(0) {
            return 0;
        }
        while let Some(parent) = self.parent(row) {
            row = parent;
        }
        row
    }

    /// The string value of a node. It is never copied: the text below an element is contiguous.
    #[inline(always)]
    pub fn string_value(&self, row: Row) -> &str {
        let bytes = if self.kind(row).has_own_value() {
            read_value(
                &self.parts.values,
                self.position(row, &self.parts.value_wraps),
            )
        } else {
            let start = self.position(row, &self.parts.text_wraps);
            self.parts
                .text
                .slice(start..self.text_before(self.end(row)))
        };
        // SAFETY: the contract of `from_parts`.
        unsafe { std::str::from_utf8_unchecked(bytes) }
    }

    /// Asks the processor to start fetching the columns of a node.
    #[inline(always)]
    #[doc(hidden)]
    pub fn prefetch_row(&self, row: Row) {
        self.parts.classes.prefetch(row as usize);
        self.parts.shapes.prefetch(row as usize);
        self.parts.offsets.prefetch(row as usize);
    }

    /// Asks the processor to start fetching the value of a node.
    #[inline(always)]
    #[doc(hidden)]
    pub fn prefetch_value(&self, row: Row) {
        let heap = if self.kind(row).has_own_value() {
            &self.parts.values
        } else {
            &self.parts.text
        };
        heap.prefetch(self.parts.offsets.get(row as usize) as usize);
    }

    /// The length of all text before `row`, which may be one past the last.
    #[inline(always)]
    #[doc(hidden)]
    pub fn text_before(&self, mut row: Row) -> usize {
        while row < self.len() {
            if !self.kind(row).has_own_value() {
                return self.position(row, &self.parts.text_wraps);
            }
            row += 1;
        }
        self.parts.text.len()
    }

    /// The rows of an element's namespace declarations.
    #[inline]
    pub fn namespace_declarations(&self, row: Row) -> Range<Row> {
        let end = if self.has_namespaces {
            self.end(row)
        } else {
            row + 1
        };
        row + 1..self.skip(row + 1..end, NodeKind::Namespace)
    }

    /// The rows of an element's attributes.
    #[inline]
    pub fn attributes(&self, row: Row) -> Range<Row> {
        let start = self.namespace_declarations(row).end;
        start..self.skip(start..self.end(row), NodeKind::Attribute)
    }

    /// Whether any node is a namespace declaration.
    #[inline(always)]
    pub fn has_namespaces(&self) -> bool {
        self.has_namespaces
    }

    /// The prefixes that are bound at an element, with their URIs, innermost first. `xml` is left out.
    pub fn in_scope_namespaces(&self, row: Row) -> Vec<(&str, &str)> {
        if !self.has_namespaces {
            return Vec::new();
        }
        let mut bindings: Vec<(&str, &str)> = self.bindings(row).collect();
        if bindings.len() > 1 {
            let mut seen = foldhash::HashSet::default();
            bindings.retain(|&(prefix, _)| seen.insert(prefix));
        }
        bindings.retain(|&(prefix, uri)| !uri.is_empty() && prefix != "xml");
        bindings
    }

    /// The URI that a prefix is bound to at an element.
    pub fn resolve_prefix(&self, row: Row, prefix: &str) -> Option<&str> {
        if prefix == "xml" {
            return Some(XML_NAMESPACE);
        }
        let (_, uri) = self.bindings(row).find(|&(bound, _)| bound == prefix)?;
        (!uri.is_empty()).then_some(uri)
    }

    /// Where the document whose document node is `row` came from.
    pub fn document(&self, row: Row) -> Option<DocumentInfo<'_>> {
        (self.parts.documents.iter_from(row).next()).filter(|document| document.row == row)
    }

    /// The base URI of a root, before any `xml:base` attribute applies.
    pub fn root_base_uri(&self, root: Row) -> Option<&str> {
        self.document(root)
            .map_or(self.parts.base_uri.as_deref(), |document| document.base_uri)
    }

    fn bindings(&self, row: Row) -> impl Iterator<Item = (&str, &str)> {
        std::iter::successors(Some(row), |&row| self.parent(row))
            .flat_map(|element| self.namespace_declarations(element))
            .map(|row| {
                (
                    self.name(row).map_or("", QName::local_name),
                    self.string_value(row),
                )
            })
    }

    /// The first of `rows` that is not of this kind.
    #[inline(always)]
    fn skip(&self, mut rows: Range<Row>, kind: NodeKind) -> Row {
        let end = rows.end;
        rows.find(|&row| self.kind(row) != kind).unwrap_or(end)
    }

    #[inline(always)]
    fn position(&self, row: Row, wraps: &[Row]) -> usize {
        let low = self.parts.offsets.get(row as usize);
        if wraps.is_empty() {
            return low as usize;
        }
        ((wraps.partition_point(|&first| first <= row) as u64) << 32 | u64::from(low)) as usize
    }

    fn large_size(&self, row: Row) -> u32 {
        self.parts.large[self.parts.large.partition_point(|&(large, _)| large < row)].1
    }

    /// A parent that is far away is large, so it is the innermost large node around `row`.
    fn large_parent(&self, row: Row) -> Option<Row> {
        let large = &self.parts.large;
        let last = large
            .partition_point(|&(start, _)| start < row)
            .checked_sub(1);
        enclosing(large, &self.large_parents, last, row).map(|at| large[at].0)
    }
}

/// Climbs from the entry `at` of `large` to the first one that contains `row`.
fn enclosing(
    large: &[(Row, u32)],
    parents: &[Option<usize>],
    mut at: Option<usize>,
    row: Row,
) -> Option<usize> {
    while let Some(entry) = at.filter(|&entry| row - large[entry].0 > large[entry].1) {
        at = parents[entry];
    }
    at
}

impl std::fmt::Debug for Tree {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Tree({} rows)", self.len())
    }
}
