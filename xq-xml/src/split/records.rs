//! Reading the records of a split.

use std::collections::BTreeMap;

use super::Splitter;
use super::nesting::{Nesting, Stretch};
use super::scanner::{Kind, Scanner, tag_name};
use crate::error::excerpt;
use crate::{Error, Handler, Parser, Result, StartTag, Visit, escape_attribute};

/// The records of one split, in order.
pub struct Records<'a> {
    splitter: &'a Splitter,
    scanner: Scanner<'a>,
    nesting: Nesting,
    end: u64,
    finished: bool,
    /// The name and the whole markup of each declaration that the open elements put in scope,
    /// unless they have changed.
    inherited: Option<Vec<(String, Vec<u8>)>>,
    parser: Parser,
    xml: Vec<u8>,
}

/// One record, or a fault between records.
#[derive(Debug)]
#[non_exhaustive]
pub struct Record<'a> {
    /// Where it starts in the file.
    pub offset: u64,
    /// The record as a document in UTF-8, with the file's DOCTYPE and the namespaces in scope.
    /// Only its extent has been checked: parsing it finds any other fault.
    pub xml: Result<&'a [u8]>,
}

impl<'a> Records<'a> {
    pub(super) fn new(splitter: &'a Splitter, scanner: Scanner<'a>, split: &Stretch) -> Self {
        let mut nesting = Nesting::default();
        for tag in &split.tags {
            nesting.apply(tag.kind, &tag.markup, &splitter.record);
        }
        let parser = Parser::new(splitter.options.clone());
        Self {
            splitter,
            scanner,
            nesting,
            end: split.range.end,
            finished: false,
            inherited: None,
            parser,
            xml: Vec::new(),
        }
    }

    /// The next record. It fails only if the file cannot be read; after a bad record it can go on.
    pub fn next_record(&mut self) -> Result<Option<Record<'_>>> {
        let record = &self.splitter.record;
        while let Some(token) = self
            .scanner
            .next(self.end, self.nesting.in_record().then_some(record))?
        {
            let (markup, outside) = (self.scanner.bytes(token.start), !self.nesting.in_record());
            let outcome = if outside
                && matches!(token.kind, Kind::Start | Kind::Empty)
                && tag_name(markup) == record.as_bytes()
            {
                self.read_record(token.start, token.kind)?
            } else if self.nesting.apply(token.kind, markup, record) {
                if outside && matches!(token.kind, Kind::Start | Kind::End) {
                    self.inherited = None;
                }
                continue;
            } else {
                let name = excerpt(&String::from_utf8_lossy(tag_name(markup)));
                Err(Error::malformed(format!(
                    "the end tag </{name}> between records does not match an open element"
                )))
            };
            return Ok(Some(Record {
                offset: token.start,
                xml: outcome.map(|()| &self.xml[..]),
            }));
        }
        let last = self.end >= self.splitter.content.end && !self.nesting.in_record();
        let finished = std::mem::replace(&mut self.finished, true);
        Ok(self
            .nesting
            .tags
            .last()
            .filter(|_| last && !finished)
            .map(|open| {
                let name = excerpt(&String::from_utf8_lossy(tag_name(&open.markup)));
                Record {
                    offset: self.end,
                    xml: Err(Error::malformed(format!(
                        "the input ends before the end tag </{name}>"
                    ))),
                }
            }))
    }

    /// Reads the record whose start tag was just found into `self.xml`.
    fn read_record(&mut self, start: u64, kind: Kind) -> Result<Result<()>> {
        let record = &self.splitter.record;
        let (mut depth, tag_len) = (
            usize::from(kind == Kind::Start),
            self.scanner.bytes(start).len(),
        );
        self.scanner.keep_from(Some(start));
        while depth > 0 {
            let Some(token) = self.scanner.next(u64::MAX, Some(record))? else {
                self.finished = true;
                return Ok(Err(Error::malformed(format!(
                    "the input ends before the end tag </{record}>"
                ))));
            };
            match token.kind {
                _ if tag_name(self.scanner.bytes(token.start)) != record.as_bytes() => {}
                Kind::Start => depth += 1,
                Kind::End => depth -= 1,
                _ => {}
            }
        }
        self.scanner.keep_from(None);
        Ok(self.write_record(start, tag_len))
    }

    fn write_record(&mut self, start: u64, tag_len: usize) -> Result<()> {
        let inherited = match self.inherited.take() {
            Some(inherited) => inherited,
            None => self.declarations_in_scope()?,
        };
        let inherited = self.inherited.insert(inherited);
        let (splitter, xml) = (self.splitter, &mut self.xml);
        let (tag, content) = self.scanner.bytes(start).split_at(tag_len);
        xml.clone_from(&splitter.header);
        let name_end = xml.len() + 1 + splitter.record.len();
        splitter.decode(tag, xml)?;
        if !inherited.is_empty() {
            let attributes = xml.split_off(name_end);
            for (_, markup) in inherited
                .iter()
                .filter(|(name, _)| !has_attribute(&attributes, name))
            {
                xml.extend_from_slice(markup);
            }
            xml.extend_from_slice(&attributes);
        }
        splitter.decode(content, xml)
    }

    /// Parses the open elements' start tags, because entities and defaults may be involved.
    fn declarations_in_scope(&mut self) -> Result<Vec<(String, Vec<u8>)>> {
        let (splitter, tags) = (self.splitter, &self.nesting.tags);
        let supplied = splitter
            .dtd
            .as_ref()
            .is_some_and(|dtd| dtd.supplies_namespaces);
        let declares = |markup: &[u8]| memchr::memmem::find(markup, b"xmlns").is_some();
        if !tags.iter().any(|tag| supplied || declares(&tag.markup)) {
            return Ok(Vec::new());
        }
        let mut xml = splitter.header.clone();
        for tag in tags {
            splitter.decode(&tag.markup, &mut xml)?;
        }
        for tag in tags.iter().rev() {
            splitter.decode(&[b"</", tag_name(&tag.markup), b">"].concat(), &mut xml)?;
        }
        let mut scope = Scope::default();
        (self
            .parser
            .parse(&xml[..], Some(&splitter.location), &mut scope))
        .map_err(|error| {
            Error::new(
                error.kind(),
                format!("in a start tag around the record: {}", error.message()),
            )
        })?;
        let own = splitter
            .dtd
            .as_ref()
            .map_or(&[][..], |dtd| dtd.attributes(&splitter.record));
        scope.0.retain(|name, _| {
            !own.iter()
                .any(|declared| declared.name == *name && declared.default.value().is_some())
        });
        let write = |(name, uri): (String, String)| {
            let mut markup = format!(" {name}=\"").into_bytes();
            escape_attribute(&uri, &mut markup);
            markup.push(b'"');
            (name, markup)
        };
        Ok(scope.0.into_iter().map(write).collect())
    }
}

/// Whether the part of a start tag after its name has an attribute called `name`.
fn has_attribute(mut rest: &[u8], name: &str) -> bool {
    while let Some(open) = memchr::memchr2(b'"', b'\'', rest) {
        if rest[..open]
            .trim_ascii()
            .strip_suffix(b"=")
            .map(<[u8]>::trim_ascii)
            == Some(name.as_bytes())
        {
            return true;
        }
        let Some(len) = memchr::memchr(rest[open], &rest[open + 1..]) else {
            break;
        };
        rest = &rest[open + len + 2..];
    }
    false
}

/// From the name of each declaration to its innermost URI.
#[derive(Default)]
struct Scope(BTreeMap<String, String>);

impl Handler for Scope {
    fn start_element(&mut self, tag: &StartTag<'_>) -> Result<Visit> {
        for (prefix, uri) in tag.namespaces() {
            let name = if prefix.is_empty() {
                "xmlns".into()
            } else {
                format!("xmlns:{prefix}")
            };
            self.0.insert(name, uri.to_owned());
        }
        Ok(Visit::Enter)
    }
}
