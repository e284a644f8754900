//! Turns JSON text into items or into XML.

use std::borrow::Cow;
use std::sync::Arc;

use foldhash::HashSet;
use xq_tree::TreeBuilder;
use xq_xdm::{
    Array, Atomic, AtomicType, Error, ErrorCode, FunctionType, Item, ItemType, MapBuilder, Node,
    QName, Result, Sequence, SequenceType, Str, err, ns,
};
use xq_xml::chars::is_char;

use super::parser::{Event, Parser, RawString, code_points, push_escape};
use crate::convert::finish_tree;
use crate::declare::Context;
use crate::options::Options;

#[derive(Clone, Copy, PartialEq)]
enum Duplicates {
    Reject,
    UseFirst,
    UseLast,
    Retain,
}

/// The parser with the options that both targets share.
struct Reader<'a> {
    parser: Parser<'a>,
    escape: bool,
    fallback: Option<Item>,
}

impl<'a> Reader<'a> {
    fn new(text: &'a str, options: Options) -> Result<Self> {
        let string = SequenceType::one(AtomicType::String);
        let signature = FunctionType::new(vec![string.clone()], string);
        let function = SequenceType::one(ItemType::Function(Some(Arc::new(signature))));
        let reader = Self {
            parser: Parser::new(text, options.flag("liberal")?),
            escape: options.flag("escape")?,
            fallback: options
                .get("fallback", &function)?
                .and_then(|value| value.get(0)),
        };
        if reader.escape && reader.fallback.is_some() {
            return Err(err!(
                FOJS0005,
                "the options \"escape\" and \"fallback\" exclude each other"
            ));
        }
        Ok(reader)
    }

    fn next(&mut self) -> Result<Option<Event<'a>>> {
        self.parser
            .next()
            .map_err(|message| Error::new(ErrorCode::FOJS0001, message))
    }

    fn decode(&self, context: Context, raw: RawString<'a>) -> Result<Cow<'a, str>> {
        if raw.is_plain {
            return Ok(Cow::Borrowed(raw.text));
        }
        let mut out = String::with_capacity(raw.text.len());
        for (code, spelling) in code_points(raw.text) {
            let is_special = matches!(code, ..0x20 | 0x5C | 0x7F..0xA0);
            match (char::from_u32(code).filter(|&c| is_char(c)), &self.fallback) {
                (Some(c), _) if !(self.escape && is_special) => out.push(c),
                _ if self.escape => push_escape(code, &mut out),
                (_, None) => out.push(char::REPLACEMENT_CHARACTER),
                (_, Some(fallback)) => {
                    let mut sequence = String::new();
                    if spelling.starts_with('\\') {
                        sequence.push_str(spelling);
                    } else {
                        push_escape(code, &mut sequence);
                    }
                    let argument = Item::from(Str::from(sequence)).into();
                    for replacement in fallback.call(context, [argument])?.iter() {
                        out.push_str(&replacement.string_value()?);
                    }
                }
            }
        }
        Ok(Cow::Owned(out))
    }

    /// Passes over the value that follows a key.
    fn skip_value(&mut self) -> Result<()> {
        let mut depth = 0usize;
        while let Some(event) = self.next()? {
            match event {
                Event::StartObject | Event::StartArray => depth += 1,
                Event::End => depth -= 1,
                _ => {}
            }
            if depth == 0 {
                break;
            }
        }
        Ok(())
    }
}

fn duplicate_key(key: &str) -> Error {
    err!(FOJS0003, "the key \"{key}\" occurs twice in a JSON object")
}

enum Open {
    Array(Vec<Sequence>),
    Object(MapBuilder, Option<Atomic>),
}

pub(super) fn to_items(context: Context, text: &str, options: Options) -> Result<Sequence> {
    let choices = [
        ("reject", Duplicates::Reject),
        ("use-first", Duplicates::UseFirst),
        ("use-last", Duplicates::UseLast),
    ];
    let duplicates = options
        .choice("duplicates", &choices)?
        .unwrap_or(Duplicates::UseFirst);
    let mut reader = Reader::new(text, options)?;
    let mut open = Vec::new();
    let mut result = Sequence::empty();
    while let Some(event) = reader.next()? {
        let item = match event {
            Event::StartObject => {
                open.push(Open::Object(MapBuilder::new(), None));
                continue;
            }
            Event::StartArray => {
                open.push(Open::Array(Vec::new()));
                continue;
            }
            Event::Key(raw) => {
                let text = reader.decode(context, raw)?;
                let key = Atomic::from(Str::from(&*text));
                if let Some(Open::Object(entries, pending)) = open.last_mut() {
                    match duplicates {
                        Duplicates::Reject if entries.get_mut(&key).is_some() => {
                            return Err(duplicate_key(&text));
                        }
                        Duplicates::UseFirst if entries.get_mut(&key).is_some() => {
                            reader.skip_value()?
                        }
                        _ => *pending = Some(key),
                    }
                }
                continue;
            }
            Event::End => open.pop().map(|closed| match closed {
                Open::Array(members) => Item::Array(Array::from(members)),
                Open::Object(entries, _) => Item::Map(entries.finish()),
            }),
            Event::String(raw) => Some(Str::from(&*reader.decode(context, raw)?).into()),
            Event::Number(digits) => xq_xdm::parse_double(digits).map(Item::from),
            Event::Boolean(value) => Some(value.into()),
            Event::Null => None,
        };
        let value = item.map_or_else(Sequence::empty, Sequence::from);
        match open.last_mut() {
            Some(Open::Array(members)) => members.push(value),
            Some(Open::Object(entries, key)) => {
                if let Some(key) = key.take() {
                    entries.insert(key, value);
                }
            }
            None => result = value,
        }
    }
    Ok(result)
}

pub(super) fn to_xml(context: Context, text: &str, options: Options) -> Result<Node> {
    let choices = [
        ("reject", Duplicates::Reject),
        ("use-first", Duplicates::UseFirst),
        ("retain", Duplicates::Retain),
    ];
    let duplicates = options
        .choice("duplicates", &choices)?
        .unwrap_or(Duplicates::Retain);
    if options.flag("validate")? {
        return Err(err!(
            FOJS0004,
            "the option \"validate\" needs schema-typed data, which is not supported"
        ));
    }
    let mut reader = Reader::new(text, options)?;
    let [map, array, string, number, boolean, null] =
        ["map", "array", "string", "number", "boolean", "null"]
            .map(|local| QName::new(ns::FN, "", local));
    let [key_name, escaped_key, escaped] = ["key", "escaped-key", "escaped"].map(QName::local);

    let mut tree = TreeBuilder::new();
    tree.start_document(None, context.static_context().base_uri.as_deref());
    let mut keys_seen: Vec<HashSet<Cow<str>>> = Vec::new();
    let mut key = None;
    while let Some(event) = reader.next()? {
        let (name, content) = match event {
            Event::StartObject => (&map, None),
            Event::StartArray => (&array, None),
            Event::End => {
                keys_seen.pop();
                tree.end();
                continue;
            }
            Event::Key(raw) => {
                let text = reader.decode(context, raw)?;
                let is_new = duplicates == Duplicates::Retain
                    || keys_seen
                        .last_mut()
                        .is_none_or(|seen| seen.insert(text.clone()));
                match duplicates {
                    _ if is_new => key = Some(text),
                    Duplicates::Reject => return Err(duplicate_key(&text)),
                    _ => reader.skip_value()?,
                }
                continue;
            }
            Event::String(raw) => (&string, Some(reader.decode(context, raw)?)),
            Event::Number(digits) => (&number, Some(digits.into())),
            Event::Boolean(value) => (&boolean, Some(if value { "true" } else { "false" }.into())),
            Event::Null => (&null, Some("".into())),
        };
        tree.start_element(name);
        if keys_seen.is_empty() {
            tree.namespace("", ns::FN);
        }
        if let Some(key) = key.take() {
            tree.attribute(&key_name, &key);
            if reader.escape && key.contains('\\') {
                tree.attribute(&escaped_key, "true");
            }
        }
        let Some(content) = content else {
            keys_seen.push(HashSet::default());
            continue;
        };
        if reader.escape && content.contains('\\') {
            tree.attribute(&escaped, "true");
        }
        tree.text(&content);
        tree.end();
    }
    finish_tree(tree)
}
