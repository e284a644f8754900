//! The raw columns of a tree, for code that stores or computes them.

pub use crate::documents::{DocumentTable, DocumentTableBuilder};
use crate::{ClassId, Column, NodeKind, Row, Synopsis};

/// The value of a half of a shape word that did not fit: look in [`Parts::large`].
pub const LARGE: u32 = 0xFFFF;

/// The most classes that a tree can have.
pub const MAX_CLASSES: usize = 1 << KIND_SHIFT;

const KIND_SHIFT: u32 = 29;

/// Everything that a [`Tree`](crate::Tree) is made of.
#[derive(Default)]
#[non_exhaustive]
pub struct Parts {
    /// For each row, its [`class_word`].
    pub classes: Column<u32>,
    /// For each row, its [`shape_word`].
    pub shapes: Column<u32>,
    /// For each row, the low 32 bits of a position. For a document, element or text node it is
    /// the length of all text before the node. For other kinds it is a position in `values`.
    pub offsets: Column<u32>,
    /// The content of all text nodes, in document order.
    pub text: Column<u8>,
    /// The values of the other leaves, each as [`push_value`] writes it. They are in document
    /// order if there are `value_wraps`.
    pub values: Column<u8>,
    /// For each multiple of 2^32 that positions in `text` reach, the first row at or past it.
    pub text_wraps: Vec<Row>,
    /// The same for `values`.
    pub value_wraps: Vec<Row>,
    /// The row and the size of each node whose size is [`LARGE`] or more, sorted by row.
    pub large: Vec<(Row, u32)>,
    /// The classes that `classes` refers to.
    pub synopsis: Synopsis,
    /// The document nodes that have a URI.
    pub documents: DocumentTable,
    /// The base URI of roots that are not in `documents`.
    pub base_uri: Option<std::sync::Arc<str>>,
}

/// The kind in the top three bits, and the class below it.
#[inline(always)]
pub fn class_word(kind: NodeKind, class: ClassId) -> u32 {
    (kind as u32) << KIND_SHIFT | class.0
}

/// The kind in a [`class_word`].
#[inline(always)]
pub fn word_kind(word: u32) -> NodeKind {
    NodeKind::from_code((word >> KIND_SHIFT) as u8).unwrap_or(NodeKind::Namespace)
}

/// The class in a [`class_word`].
#[inline(always)]
pub fn word_class(word: u32) -> ClassId {
    ClassId(word & (MAX_CLASSES as u32 - 1))
}

/// The number of rows below a node in the low half, and the distance back to its parent, 0 for a
/// root, in the high half. Each is capped at [`LARGE`].
#[inline(always)]
pub fn shape_word(size: u32, parent_distance: u32) -> u32 {
    parent_distance.min(LARGE) << 16 | size.min(LARGE)
}

/// Appends a value: its length in LEB128, then its bytes.
#[inline]
pub fn push_value(values: &mut Vec<u8>, value: &str) {
    let mut len = value.len();
    while len >= 0x80 {
        values.push(len as u8 | 0x80);
        len >>= 7;
    }
    values.push(len as u8);
    values.extend_from_slice(value.as_bytes());
}

/// The bytes of the value that [`push_value`] wrote at `position`.
#[inline(always)]
pub(crate) fn read_value(values: &Column<u8>, mut position: usize) -> &[u8] {
    let (mut len, mut shift) = (0, 0);
    loop {
        let byte = values.get(position);
        position += 1;
        len |= usize::from(byte & 0x7F).wrapping_shl(shift);
        if byte < 0x80 {
            return values.slice(position..position + len);
        }
        shift += 7;
    }
}
