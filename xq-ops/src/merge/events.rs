//! Content as events, for any receiver.

use xq_eval::ContentWriter;
use xq_xdm::{Receiver, Result};

use super::{Content, Piece};
use crate::batch::Items;

impl Content<'_> {
    pub(super) fn send(&self, row: usize, writer: &mut ContentWriter<'_>) -> Result<()> {
        self.each_piece(row, &mut |piece| match piece {
            Piece::Values(column, row) => writer.sequence(&column.sequence(row)),
            Piece::Element(merge, attributes, parts, row) => {
                writer.start_element(&merge.name)?;
                let mut value = String::new();
                for ((name, _), parts) in merge.attributes.iter().zip(attributes) {
                    value.clear();
                    for part in parts {
                        for (at, place) in part.range(row).enumerate() {
                            if at > 0 {
                                value.push(' ');
                            }
                            append_text(&part.items, place, &mut value);
                        }
                    }
                    writer.attribute(name, &value)?;
                }
                for part in parts {
                    part.send(row, writer)?;
                    writer.end_part();
                }
                writer.end_element()
            }
        })
    }
}

/// Appends the string value of a node or an atomic value.
pub(super) fn append_text(items: &Items, place: usize, out: &mut String) {
    match items {
        Items::Nodes(_) => out.push_str(items.text(place)),
        _ => match items.item(place) {
            xq_xdm::Item::Atomic(value) => value.write_to(out),
            item => out.push_str(item.as_node().map_or("", xq_xdm::Node::string_value)),
        },
    }
}
