//! Sending content to a receiver.

use xq_eval::ContentWriter;
use xq_xdm::{NodeKind, Receiver, Result, Sequence};

use super::markup::{Markup, Unusual};
use super::{Content, Form, Piece};
use crate::Column;

/// A receiver, and how much it has taken.
pub struct Output<'a> {
    sink: Sink<'a>,
    written: usize,
    has_failed: bool,
}

enum Sink<'a> {
    Receiver(&'a mut dyn Receiver),
    Items(&'a mut dyn FnMut(&Sequence) -> Result<()>),
}

/// Content that has been taken as far towards the output as any thread can take it.
pub(crate) enum Rendered<'a> {
    Content(Content<'a>, usize),
    Markup(Vec<u8>, Vec<Entry>),
}

pub(crate) enum Entry {
    /// One element, by the end of its markup.
    Element(usize),
    Items(Sequence),
}

impl<'a> Content<'a> {
    /// Serializes the elements of `len` rows, if the receiver takes markup and nothing is unusual.
    pub(crate) fn render(self, len: usize, as_markup: bool) -> Rendered<'a> {
        if !as_markup || matches!(&self.0, Form::Values(column) if !has_elements(column)) {
            return Rendered::Content(self, len);
        }
        let (mut markup, mut entries) = (Markup::default(), Vec::with_capacity(len));
        let mut render = |piece: Piece<'_, '_>| -> Result<(), Unusual> {
            match piece {
                Piece::Element(merge, attributes, parts, row) => {
                    markup.element(merge, attributes, parts, row)?;
                    entries.push(Entry::Element(markup.bytes.len()));
                }
                Piece::Values(column, row) => match column.items.as_nodes() {
                    Some(nodes)
                        if column
                            .range(row)
                            .all(|place| is_small_element(&nodes.tree, nodes.rows[place])) =>
                    {
                        for place in column.range(row) {
                            if markup.is_full() {
                                return Err(Unusual);
                            }
                            xq_serialize::write_node(
                                &mut markup.bytes,
                                &nodes.tree,
                                nodes.rows[place],
                            );
                            entries.push(Entry::Element(markup.bytes.len()));
                        }
                    }
                    _ => entries.push(Entry::Items(column.sequence(row))),
                },
            }
            Ok(())
        };
        match (0..len).try_for_each(|row| self.each_piece(row, &mut render)) {
            Ok(()) => Rendered::Markup(markup.bytes, entries),
            Err(Unusual) => Rendered::Content(self, len),
        }
    }
}

fn has_elements(column: &Column) -> bool {
    column.items.as_nodes().is_some_and(|nodes| {
        nodes
            .rows
            .first()
            .is_some_and(|&row| nodes.tree.kind(row) == NodeKind::Element)
    })
}

/// A large one is left to the receiver, which streams it.
fn is_small_element(tree: &xq_xdm::Tree, row: xq_xdm::Row) -> bool {
    tree.kind(row) == NodeKind::Element && tree.size(row) < 4096
}

impl Rendered<'_> {
    pub(crate) fn size(&self) -> usize {
        if let Self::Markup(bytes, _) = self {
            bytes.len()
        } else {
            0
        }
    }
}

impl<'a> Output<'a> {
    /// An output that has taken nothing yet.
    pub fn new(receiver: &'a mut dyn Receiver) -> Self {
        Self {
            sink: Sink::Receiver(receiver),
            written: 0,
            has_failed: false,
        }
    }

    /// An output that hands the result to `visit` in pieces, with its new elements built.
    pub fn in_pieces(visit: &'a mut dyn FnMut(&Sequence) -> Result<()>) -> Self {
        Self {
            sink: Sink::Items(visit),
            written: 0,
            has_failed: false,
        }
    }

    /// Whether it takes only content that is plain values.
    pub(crate) fn needs_values(&self) -> bool {
        matches!(self.sink, Sink::Items(_))
    }

    /// The number of items that the receiver has taken.
    pub fn written(&self) -> usize {
        self.written
    }

    /// Whether an error came while writing, so that the receiver may hold part of an item.
    pub fn has_failed(&self) -> bool {
        self.has_failed
    }

    /// Writes content that has one row.
    pub fn write_one(&mut self, content: Content<'_>) -> Result<()> {
        // A row of plain values may be long, and the receiver streams it as well as anything here.
        let as_markup = self.accepts_markup() && !matches!(content.0, Form::Values(_));
        self.write(content.render(1, as_markup))
    }

    pub(crate) fn accepts_markup(&self) -> bool {
        matches!(&self.sink, Sink::Receiver(receiver) if receiver.accepts_xml())
    }

    pub(crate) fn write(&mut self, rendered: Rendered<'_>) -> Result<()> {
        self.has_failed = true;
        match rendered {
            Rendered::Content(Content(Form::Values(column)), len) => {
                let all = if len == 1 {
                    column
                } else {
                    column.merge_rows(&[0, len as u32])?
                };
                self.items(&all.sequence(0))?;
            }
            Rendered::Content(content, len) => {
                let mut writer = ContentWriter::new(self.receiver()?);
                (0..len).try_for_each(|row| content.send(row, &mut writer))?;
                self.written += content.total(len);
            }
            Rendered::Markup(bytes, entries) => {
                let mut start = 0;
                for entry in entries {
                    match entry {
                        Entry::Items(items) => self.items(&items)?,
                        Entry::Element(end) => {
                            self.receiver()?.xml(&bytes[start..end])?;
                            (start, self.written) = (end, self.written + 1);
                        }
                    }
                }
            }
        }
        self.has_failed = false;
        Ok(())
    }

    fn items(&mut self, items: &Sequence) -> Result<()> {
        self.written += items.len();
        match &mut self.sink {
            Sink::Receiver(receiver) => receiver.sequence(items),
            Sink::Items(visit) => visit(items),
        }
    }

    fn receiver(&mut self) -> Result<&mut dyn Receiver> {
        match &mut self.sink {
            Sink::Receiver(receiver) => Ok(&mut **receiver),
            Sink::Items(_) => Err(xq_xdm::err!(SENR0001, "this output takes only items")),
        }
    }
}
