//! The receiver that turns a result into bytes: sequence normalization, and the choice of method.

use std::io::Write;

use xq_tree::{NodeKind, QName, Row, Tree};
use xq_xdm::internal::with_stack;
use xq_xdm::{Atomic, Item, Receiver, Result, Sequence, err};
use xq_xml::escape_text;

use crate::collect::Collector;
use crate::csv::Csv;
use crate::markup::Markup;
use crate::node::{append, write_instruction};
use crate::output::{BUFFER_BYTES, Charset, Output};
use crate::parameters::{Method, Parameters};
use crate::plain::Plain;
use crate::{adaptive, json};

/// Serializes `sequence` as `fn:serialize` does: the final encoding into bytes is left out.
pub fn to_string(sequence: &Sequence, parameters: &Parameters) -> Result<String> {
    text_of(parameters.clone(), |serializer| {
        serializer.sequence(sequence)
    })
}

pub(crate) fn text_of(
    mut parameters: Parameters,
    send: impl FnOnce(&mut Serializer<Vec<u8>>) -> Result<()>,
) -> Result<String> {
    parameters.byte_order_mark = Some(false);
    let mut serializer = Serializer::new(Vec::new(), parameters)?;
    serializer.output.skip_encoding = true;
    send(&mut serializer)?;
    String::from_utf8(serializer.finish()?)
        .map_err(|_| err!(SERE0008, "ready-made markup was not UTF-8"))
}

/// A [`Receiver`] that writes a result to `W`. It has its own buffer; call [`Serializer::finish`].
///
/// Plain XML, which is UTF-8 without indentation, CDATA sections or character maps, is written as
/// its events arrive. The other forms hold back one top-level node at a time.
pub struct Serializer<W: Write> {
    buffer: Vec<u8>,
    output: Output<W>,
    parameters: Parameters,
    is_plain: bool,
    plain: Plain,
    collector: Option<Box<Collector>>,
    markup: Markup,
    csv: Csv,
    /// The number of open elements and documents.
    depth: usize,
    last: Last,
}

/// The kind of the previous top-level item.
#[derive(Clone, Copy, PartialEq)]
enum Last {
    Nothing,
    Atomic,
    Other,
}

impl<W: Write> Serializer<W> {
    /// Fails if the parameters contradict each other or ask for what is not supported.
    pub fn new(writer: W, parameters: Parameters) -> Result<Self> {
        let charset = Charset::named(parameters.encoding_name())?;
        let mut markup = match parameters.method {
            Method::Xml | Method::Xhtml | Method::Html => {
                Markup::new(parameters.method, &parameters, charset)?
            }
            Method::Lines | Method::Adaptive => Markup::new(Method::Xml, &parameters, charset)?,
            _ => Markup::new(Method::Xml, &Parameters::default(), charset)?,
        };
        let mut buffer = Vec::with_capacity(1024);
        let needs_mark = parameters.encoding_name().eq_ignore_ascii_case("utf-16");
        if parameters.byte_order_mark.unwrap_or(needs_mark)
            && matches!(charset, Charset::Utf8 | Charset::Utf16 { .. })
        {
            buffer.extend_from_slice("\u{FEFF}".as_bytes());
        }
        if matches!(
            parameters.method,
            Method::Xml | Method::Xhtml | Method::Html | Method::Lines
        ) {
            markup.start(&mut buffer, &parameters);
        }
        let is_plain = matches!(parameters.method, Method::Xml | Method::Lines)
            && charset == Charset::Utf8
            && !parameters.indent
            && !parameters.undeclare_prefixes
            && parameters.cdata_section_elements.is_empty()
            && parameters.character_map.is_empty()
            && parameters.normalization.is_none()
            && parameters.doctype_system.is_none()
            && parameters.standalone.is_none();
        Ok(Self {
            buffer,
            output: Output {
                writer,
                charset,
                skip_encoding: false,
            },
            csv: Csv::new(&parameters.csv),
            parameters,
            is_plain,
            plain: Plain::default(),
            collector: None,
            markup,
            depth: 0,
            last: Last::Nothing,
        })
    }

    /// Writes what is buffered so far, and flushes the writer.
    pub fn flush(&mut self) -> Result<()> {
        self.output.flush(&mut self.buffer)?;
        Ok(self.output.writer.flush()?)
    }

    /// Ends the result, flushes it and returns the writer.
    pub fn finish(mut self) -> Result<W> {
        let method = self.parameters.method;
        if method == Method::Json && self.last == Last::Nothing {
            self.buffer.extend_from_slice(b"null");
            self.last = Last::Atomic;
        }
        if method == Method::Csv {
            self.csv
                .finish(&mut self.buffer, &self.parameters, &mut |out| {
                    self.output.drain(out)
                })?;
        } else if self.last != Last::Nothing
            && let Some(terminator) = self
                .parameters
                .terminator
                .or((method == Method::JsonLines).then_some('\n'))
        {
            crate::expand::push_char(&mut self.buffer, terminator);
        }
        self.flush()?;
        Ok(self.output.writer)
    }

    /// Writes what stands before a top-level item.
    #[inline]
    fn separate(&mut self, next: Last) -> Result<()> {
        let last = std::mem::replace(&mut self.last, next);
        if last == Last::Nothing {
            return Ok(());
        }
        match (self.parameters.method, &self.parameters.item_separator) {
            (Method::Lines | Method::Adaptive, None) | (Method::JsonLines, _) => {
                self.buffer.push(b'\n')
            }
            (Method::Lines | Method::Adaptive, Some(separator)) => {
                self.buffer.extend_from_slice(separator.as_bytes())
            }
            (Method::Csv, _) => {}
            (Method::Json, _) => return Err(json::several_items()),
            (_, Some(separator)) => return self.characters(&separator.clone()),
            (_, None) if last == Last::Atomic && next == Last::Atomic => {
                return self.characters(" ");
            }
            (_, None) => return Ok(()),
        }
        self.markup.interrupt();
        Ok(())
    }

    /// Writes top-level text.
    #[inline]
    fn characters(&mut self, text: &str) -> Result<()> {
        match self.parameters.method {
            Method::Lines if self.is_plain => self.buffer.extend_from_slice(text.as_bytes()),
            Method::Xml if self.is_plain => escape_text(text, &mut self.buffer),
            Method::Text | Method::Lines => {
                return self.parameters.expand_raw(&mut self.buffer, text);
            }
            _ => return self.markup.text(&mut self.buffer, &self.parameters, text),
        }
        Ok(())
    }

    fn atomic(&mut self, atomic: &Atomic) -> Result<()> {
        self.separate(Last::Atomic)?;
        self.characters(&atomic.to_str())?;
        self.output.drain(&mut self.buffer)
    }

    /// Writes a top-level node.
    fn node(&mut self, tree: &Tree, row: Row) -> Result<()> {
        self.separate(Last::Other)?;
        let (kind, method) = (tree.kind(row), self.parameters.method);
        let (out, parameters) = (&mut self.buffer, &self.parameters);
        match method {
            Method::Json | Method::JsonLines => {
                json::Writer::new(parameters, self.output.charset).node(out, tree, row)?
            }
            Method::Csv => self.csv.node(out, parameters, tree, row),
            Method::Adaptive => adaptive::write_node(out, parameters, &mut self.markup, tree, row)?,
            Method::Lines if kind.is_in_tag() => {
                adaptive::write_node(out, parameters, &mut self.markup, tree, row)?
            }
            Method::Text if kind.is_in_tag() && parameters.leaves_as_values => {
                self.characters(tree.string_value(row))?
            }
            _ if kind.is_in_tag() => {
                return Err(err!(
                    SENR0001,
                    "an attribute or namespace node cannot be serialized outside an element"
                ));
            }
            Method::Text if kind.has_own_value() => {}
            Method::Text => self.characters(tree.string_value(row))?,
            _ if kind == NodeKind::Text => self.characters(tree.string_value(row))?,
            _ if self.is_plain => self
                .plain
                .copy(out, tree, row, |out| self.output.drain(out))?,
            _ => self.markup.node(out, parameters, tree, row, &mut |out| {
                self.output.drain(out)
            })?,
        }
        self.output.drain(&mut self.buffer)
    }

    fn collector(&mut self) -> &mut Collector {
        self.collector.get_or_insert_default()
    }

    /// Writes the node that the collector has just completed, if it is at the top level.
    fn release(&mut self) -> Result<()> {
        if self.depth > 0 {
            return Ok(());
        }
        let tree = self.collector().take()?;
        self.node(&tree, 0)
    }

    /// Whether an event goes straight to the output.
    #[inline]
    fn is_direct(&self) -> bool {
        self.is_plain && self.depth > 0
    }
}

impl<W: Write> Receiver for Serializer<W> {
    fn item(&mut self, item: &Item) -> Result<()> {
        match (item, self.parameters.method) {
            (Item::Node(node), _) => return self.node(node.tree(), node.row()),
            (_, Method::Json | Method::JsonLines) => {
                self.separate(Last::Other)?;
                json::Writer::new(&self.parameters, self.output.charset).item(
                    &mut self.buffer,
                    item,
                    0,
                )?;
            }
            (_, Method::Csv) => self.csv.item(&mut self.buffer, &self.parameters, item)?,
            (Item::Atomic(atomic), method) if method != Method::Adaptive => {
                return self.atomic(atomic);
            }
            (_, Method::Adaptive | Method::Lines) => {
                self.separate(Last::Other)?;
                adaptive::write_item(&mut self.buffer, &self.parameters, &mut self.markup, item)?;
            }
            (Item::Array(array), _) => {
                with_stack(|| array.iter().try_for_each(|member| self.sequence(member)))?
            }
            _ => {
                return Err(err!(
                    SENR0001,
                    "a map or function needs the json or adaptive output method"
                ));
            }
        }
        self.output.drain(&mut self.buffer)
    }

    fn start_document(&mut self) -> Result<()> {
        self.depth += 1;
        if self.is_plain {
            return self.separate(Last::Other);
        }
        self.collector().content().start_document(None, None);
        Ok(())
    }

    fn end_document(&mut self) -> Result<()> {
        self.depth = self.depth.saturating_sub(1);
        if self.is_plain {
            return Ok(());
        }
        self.collector().end();
        self.release()
    }

    fn start_element(&mut self, name: &QName) -> Result<()> {
        if !self.is_plain {
            self.collector().start_element(name);
        } else {
            if self.depth == 0 {
                self.separate(Last::Other)?;
            }
            self.plain.start_element(&mut self.buffer, name);
        }
        self.depth += 1;
        Ok(())
    }

    fn end_element(&mut self) -> Result<()> {
        self.depth = self.depth.saturating_sub(1);
        if self.is_plain {
            self.plain.end_element(&mut self.buffer);
            return self.output.drain(&mut self.buffer);
        }
        self.collector().end();
        self.release()
    }

    fn namespace(&mut self, prefix: &str, uri: &str) -> Result<()> {
        if self.depth == 0 {
            self.collector().content().namespace(prefix, uri);
            return self.release();
        }
        if self.is_plain {
            self.plain.namespace(&mut self.buffer, prefix, uri);
        } else {
            self.collector().namespace(prefix, uri);
        }
        Ok(())
    }

    fn attribute(&mut self, name: &QName, value: &str) -> Result<()> {
        if self.depth == 0 {
            self.collector().content().attribute(name, value);
            return self.release();
        }
        if self.is_plain {
            self.plain.attribute(&mut self.buffer, name, value);
        } else {
            self.collector().attribute(name, value);
        }
        Ok(())
    }

    fn text(&mut self, text: &str) -> Result<()> {
        if text.is_empty() && self.depth > 0 {
            return Ok(());
        }
        if self.is_direct() {
            self.plain.close_tag(&mut self.buffer);
            escape_text(text, &mut self.buffer);
            return self.output.drain(&mut self.buffer);
        }
        self.collector().content().text(text);
        self.release()
    }

    fn comment(&mut self, text: &str) -> Result<()> {
        if self.is_direct() {
            self.plain.close_tag(&mut self.buffer);
            append(&mut self.buffer, b"<!--", text.as_bytes(), b"-->");
            return self.output.drain(&mut self.buffer);
        }
        self.collector().content().comment(text);
        self.release()
    }

    fn processing_instruction(&mut self, target: &str, data: &str) -> Result<()> {
        if self.is_direct() {
            self.plain.close_tag(&mut self.buffer);
            write_instruction(&mut self.buffer, target, data, "?>");
            return self.output.drain(&mut self.buffer);
        }
        self.collector()
            .content()
            .processing_instruction(target, data);
        self.release()
    }

    fn copy(&mut self, tree: &Tree, row: Row) -> Result<()> {
        if self.depth == 0 {
            return self.node(tree, row);
        }
        match (tree.kind(row), tree.name(row)) {
            (NodeKind::Text, _) => self.text(tree.string_value(row)),
            (NodeKind::Attribute, Some(name)) => self.attribute(name, tree.string_value(row)),
            (NodeKind::Namespace, Some(name)) => {
                self.namespace(name.local_name(), tree.string_value(row))
            }
            (NodeKind::Document, _) if tree.size(row) == 0 => Ok(()),
            _ if self.is_plain => {
                self.plain
                    .copy(&mut self.buffer, tree, row, |out| self.output.drain(out))?;
                self.output.drain(&mut self.buffer)
            }
            _ => {
                self.collector().copy(tree, row);
                Ok(())
            }
        }
    }

    /// Ready-made markup assumes that no default namespace surrounds it.
    fn accepts_xml(&self) -> bool {
        self.is_plain && !self.plain.has_default_namespace()
    }

    fn xml(&mut self, markup: &[u8]) -> Result<()> {
        if !self.is_plain {
            return Err(err!(
                SENR0001,
                "these serialization parameters do not allow ready-made markup"
            ));
        }
        if markup.is_empty() {
            return Ok(());
        }
        if self.depth == 0 {
            self.separate(Last::Other)?;
        }
        self.plain.close_tag(&mut self.buffer);
        if markup.len() >= BUFFER_BYTES / 2 {
            self.output.flush(&mut self.buffer)?;
            return self.output.write(markup);
        }
        self.buffer.extend_from_slice(markup);
        self.output.drain(&mut self.buffer)
    }
}
