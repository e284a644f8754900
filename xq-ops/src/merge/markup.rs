//! Content as XML bytes, for the plain XML output method.

use xq_xdm::{Item, NodeKind, Row, Tree};
use xq_xml::{escape_attribute, escape_text};

use super::events::append_text;
use super::{Content, Merge, Piece};
use crate::Column;
use crate::batch::{Items, View};
use crate::path::prefetch_values;

/// Markup is not gathered past this many bytes, nor for a node of more rows. The receiver streams it.
const MOST_BYTES: usize = 16 << 20;
const MOST_ROWS: u32 = 1 << 16;

/// The content needs a rule that only the general writer has, or is too long, or is in error.
pub(super) struct Unusual;

#[derive(Default)]
pub(super) struct Markup {
    pub(super) bytes: Vec<u8>,
    scratch: String,
}

/// The state of the innermost element.
struct Tag {
    /// Where its start tag begins, while that lacks its `>`.
    open: Option<usize>,
    after_atomic: bool,
}

impl Markup {
    pub(super) fn element(
        &mut self,
        merge: &Merge,
        attributes: &[Vec<Column>],
        parts: &[Content<'_>],
        row: usize,
    ) -> Result<(), Unusual> {
        let name = merge.name.lexical().as_bytes();
        let mut tag = Tag {
            open: Some(self.bytes.len()),
            after_atomic: false,
        };
        self.bytes.push(b'<');
        self.bytes.extend_from_slice(name);
        for ((name, _), parts) in merge.attributes.iter().zip(attributes) {
            self.start_attribute(name.lexical());
            for part in parts {
                for (at, place) in part.range(row).enumerate() {
                    if at > 0 {
                        self.bytes.push(b' ');
                    }
                    escape_attribute(
                        text_of(&part.items, place, &mut self.scratch),
                        &mut self.bytes,
                    );
                }
            }
            self.bytes.push(b'"');
        }
        for part in parts {
            tag.after_atomic = false;
            part.each_piece(row, &mut |piece| match piece {
                Piece::Values(column, row) => column
                    .range(row)
                    .try_for_each(|place| self.item(&column.items, place, &mut tag)),
                Piece::Element(merge, attributes, parts, row) => {
                    self.close(&mut tag);
                    tag.after_atomic = false;
                    self.element(merge, attributes, parts, row)
                }
            })?;
        }
        if tag.open.is_some() {
            self.bytes.extend_from_slice(b"/>");
        } else {
            self.bytes.extend_from_slice(b"</");
            self.bytes.extend_from_slice(name);
            self.bytes.push(b'>');
        }
        Ok(())
    }

    #[inline]
    pub(super) fn is_full(&self) -> bool {
        self.bytes.len() > MOST_BYTES
    }

    #[inline]
    fn start_attribute(&mut self, name: &str) {
        self.bytes.push(b' ');
        self.bytes.extend_from_slice(name.as_bytes());
        self.bytes.extend_from_slice(b"=\"");
    }

    #[inline]
    fn close(&mut self, tag: &mut Tag) {
        if tag.open.take().is_some() {
            self.bytes.push(b'>');
        }
    }

    #[inline]
    fn item(&mut self, items: &Items, place: usize, tag: &mut Tag) -> Result<(), Unusual> {
        if self.is_full() {
            return Err(Unusual);
        }
        match items {
            Items::Nodes(nodes) if nodes.view == View::Node => {
                prefetch_values(&nodes.tree, &nodes.rows, place);
                return self.node(&nodes.tree, nodes.rows[place], tag);
            }
            Items::Mixed(_) => match items.item(place) {
                Item::Node(node) => return self.node(node.tree(), node.row(), tag),
                Item::Atomic(_) => {}
                _ => return Err(Unusual),
            },
            _ => {}
        }
        let text = text_of(items, place, &mut self.scratch);
        if (tag.after_atomic || !text.is_empty()) && tag.open.take().is_some() {
            self.bytes.push(b'>');
        }
        if std::mem::replace(&mut tag.after_atomic, true) {
            self.bytes.push(b' ');
        }
        escape_text(text, &mut self.bytes);
        Ok(())
    }

    #[inline]
    fn node(&mut self, tree: &Tree, row: Row, tag: &mut Tag) -> Result<(), Unusual> {
        tag.after_atomic = false;
        match tree.kind(row) {
            NodeKind::Text => {
                let text = tree.string_value(row);
                if !text.is_empty() {
                    self.close(tag);
                    escape_text(text, &mut self.bytes);
                }
            }
            NodeKind::Attribute => {
                let (Some(start), Some(name)) = (
                    tag.open,
                    tree.name(row).filter(|name| name.uri().is_empty()),
                ) else {
                    return Err(Unusual);
                };
                let end = self.bytes.len();
                self.start_attribute(name.lexical());
                // Values have their quotes escaped, so ` name="` occurs only where it is a name.
                let (earlier, new) = self.bytes[start..].split_at(end - start);
                if earlier.windows(new.len()).any(|window| window == new) {
                    return Err(Unusual);
                }
                escape_attribute(tree.string_value(row), &mut self.bytes);
                self.bytes.push(b'"');
            }
            NodeKind::Namespace => return Err(Unusual),
            NodeKind::Document if tree.size(row) == 0 => {}
            _ if tree.size(row) > MOST_ROWS => return Err(Unusual),
            _ => {
                self.close(tag);
                xq_serialize::write_node(&mut self.bytes, tree, row);
            }
        }
        Ok(())
    }
}

#[inline]
fn text_of<'t>(items: &'t Items, place: usize, scratch: &'t mut String) -> &'t str {
    if let Items::Nodes(nodes) = items {
        prefetch_values(&nodes.tree, &nodes.rows, place);
        return nodes.tree.string_value(nodes.rows[place]);
    }
    scratch.clear();
    append_text(items, place, scratch);
    scratch
}
