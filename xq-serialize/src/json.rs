//! The JSON method.

use std::collections::HashSet;

use xq_tree::{Row, Tree};
use xq_xdm::internal::with_stack;
use xq_xdm::{Atomic, AtomicType, Error, Item, Receiver, Result, Sequence, err};

use crate::expand::push_char;
use crate::markup::break_line;
use crate::output::Charset;
use crate::parameters::{Method, Parameters};
use crate::serializer::text_of;

pub(crate) fn several_items() -> Error {
    err!(
        SERE0023,
        "a JSON value must be one item, but here are several; wrap them in array {{ }}"
    )
}

pub(crate) struct Writer<'a> {
    parameters: &'a Parameters,
    charset: Charset,
    indent: bool,
}

impl<'a> Writer<'a> {
    pub(crate) fn new(parameters: &'a Parameters, charset: Charset) -> Self {
        Self {
            parameters,
            charset,
            indent: parameters.indent && parameters.method == Method::Json,
        }
    }

    pub(crate) fn item(&self, out: &mut Vec<u8>, item: &Item, depth: usize) -> Result<()> {
        match item {
            Item::Atomic(atomic) => self.atomic(out, atomic),
            Item::Node(node) => self.node(out, node.tree(), node.row()),
            Item::Array(array) => self.list(out, *b"[]", depth, array.iter(), |out, member| {
                self.value(out, member, depth + 1)
            }),
            Item::Map(map) => {
                // Keys of different types can have the same text.
                let may_repeat = !self.parameters.allow_duplicate_names
                    && (self.parameters.normalization.is_some()
                        || map.iter().any(|(key, _)| key.as_str().is_none()));
                let mut seen = HashSet::new();
                self.list(out, *b"{}", depth, map.iter(), |out, (key, value)| {
                    let key = key.to_str();
                    if may_repeat && !seen.insert(self.parameters.normalize(&key).into_owned()) {
                        return Err(err!(
                            SERE0022,
                            "two keys of a map are both written as \"{key}\""
                        ));
                    }
                    self.string(out, &key)?;
                    out.extend_from_slice(if self.indent { b": " } else { b":" });
                    self.value(out, value, depth + 1)
                })
            }
            Item::Function(function) => Err(err!(
                SERE0021,
                "the function {function} cannot be written as JSON"
            )),
            _ => Err(xq_xdm::internal::unsupported("item")),
        }
    }

    pub(crate) fn node(&self, out: &mut Vec<u8>, tree: &Tree, row: Row) -> Result<()> {
        // JSON Lines is for pipelines, where a selected text or attribute node means its value.
        if (self.parameters.method == Method::JsonLines || self.parameters.leaves_as_values)
            && tree.size(row) == 0
            && tree.kind(row) > xq_tree::NodeKind::Element
        {
            return self.string(out, tree.string_value(row));
        }
        let parameters = Parameters::new(self.parameters.json_node_output_method);
        self.string(
            out,
            &text_of(parameters, |serializer| serializer.copy(tree, row))?,
        )
    }

    fn value(&self, out: &mut Vec<u8>, value: &Sequence, depth: usize) -> Result<()> {
        match value.len() {
            0 => out.extend_from_slice(b"null"),
            1 => with_stack(|| value.try_for_each(|item| self.item(out, item, depth)))?,
            _ => return Err(several_items()),
        }
        Ok(())
    }

    fn list<T>(
        &self,
        out: &mut Vec<u8>,
        [open, close]: [u8; 2],
        depth: usize,
        entries: impl Iterator<Item = T>,
        mut write: impl FnMut(&mut Vec<u8>, T) -> Result<()>,
    ) -> Result<()> {
        out.push(open);
        let mut is_empty = true;
        for entry in entries {
            if !std::mem::take(&mut is_empty) {
                out.push(b',');
            }
            if self.indent {
                break_line(out, depth + 1);
            }
            write(out, entry)?;
        }
        if self.indent && !is_empty {
            break_line(out, depth);
        }
        out.push(close);
        Ok(())
    }

    fn atomic(&self, out: &mut Vec<u8>, atomic: &Atomic) -> Result<()> {
        let (text, kind) = (atomic.to_str(), atomic.ty());
        if !kind.is_numeric() && kind != AtomicType::Boolean {
            return self.string(out, &text);
        }
        if matches!(&*text, "NaN" | "INF" | "-INF") {
            return Err(err!(SERE0020, "JSON has no number {text}"));
        }
        out.extend_from_slice(text.as_bytes());
        Ok(())
    }

    fn string(&self, out: &mut Vec<u8>, text: &str) -> Result<()> {
        out.push(b'"');
        self.parameters.expand(out, text, |out, text| {
            text.chars()
                .for_each(|character| self.character(out, character));
            Ok(())
        })?;
        out.push(b'"');
        Ok(())
    }

    #[inline]
    fn character(&self, out: &mut Vec<u8>, character: char) {
        let escape = match character {
            '"' | '\\' => character as u8,
            '/' if self.parameters.method == Method::Json => b'/',
            ' '..='~' => return out.push(character as u8),
            '\u{8}' => b'b',
            '\u{C}' => b'f',
            '\n' => b'n',
            '\r' => b'r',
            '\t' => b't',
            '\u{A0}'.. if self.charset.has(character) => return push_char(out, character),
            _ => {
                for unit in character.encode_utf16(&mut [0; 2]) {
                    out.extend(format!("\\u{unit:04X}").bytes());
                }
                return;
            }
        };
        out.extend_from_slice(&[b'\\', escape]);
    }
}
