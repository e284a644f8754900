//! Which elements are open.
//!
//! Inside a record only tags with the record's name count, so a broken record does not disturb
//! those after it.

use std::ops::Range;

use super::scanner::{Kind, tag_name};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Tag {
    /// `Start` or `End`.
    pub(super) kind: Kind,
    pub(super) markup: Vec<u8>,
}

/// A range of a file and some tags.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Stretch {
    pub(super) range: Range<u64>,
    pub(super) tags: Vec<Tag>,
}

#[derive(Default)]
pub(super) struct Nesting {
    pub(super) tags: Vec<Tag>,
    /// How many of the last tags have the record's name.
    records: usize,
}

impl Nesting {
    pub(super) fn in_record(&self) -> bool {
        self.records > 0
    }

    /// Takes a tag. Returns false, and ignores it, if it is an end tag that closes nothing.
    pub(super) fn apply(&mut self, kind: Kind, markup: &[u8], record: &str) -> bool {
        if !matches!(kind, Kind::Start | Kind::End) {
            return true;
        }
        let name = tag_name(markup);
        let is_record = name == record.as_bytes();
        if self.in_record() && !is_record {
            return true;
        }
        if kind == Kind::Start {
            self.tags.push(Tag {
                kind,
                markup: markup.to_vec(),
            });
            self.records += usize::from(is_record);
            return true;
        }
        let closed = self
            .tags
            .pop_if(|tag| tag.kind == Kind::Start && tag_name(&tag.markup) == name)
            .is_some();
        self.records -= usize::from(closed && is_record);
        closed
    }

    /// Takes a tag of a range whose context is unknown. Applying the tags that are left in the end
    /// has the same effect as applying all of them, in any context.
    pub(super) fn reduce(&mut self, kind: Kind, markup: &[u8], record: &str) {
        if !self.apply(kind, markup, record) {
            self.tags.push(Tag {
                kind,
                markup: markup.to_vec(),
            });
        }
    }
}

impl Stretch {
    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = [self.range.start.to_le_bytes(), self.range.end.to_le_bytes()].concat();
        for tag in &self.tags {
            bytes.extend_from_slice(&(tag.markup.len() as u64).to_le_bytes());
            bytes.extend_from_slice(&tag.markup);
        }
        bytes
    }

    pub(super) fn from_bytes(mut bytes: &[u8]) -> Option<Self> {
        let number =
            |bytes: &mut &[u8]| Some(u64::from_le_bytes(bytes.split_off(..8)?.try_into().ok()?));
        let mut stretch = Self {
            range: number(&mut bytes)?..number(&mut bytes)?,
            tags: Vec::new(),
        };
        while !bytes.is_empty() {
            let len = usize::try_from(number(&mut bytes)?).ok()?;
            let markup = bytes.split_off(..len)?.to_vec();
            stretch.tags.push(Tag {
                kind: if markup.starts_with(b"</") {
                    Kind::End
                } else {
                    Kind::Start
                },
                markup,
            });
        }
        Some(stretch)
    }
}
