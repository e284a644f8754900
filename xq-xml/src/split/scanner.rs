//! Finding markup in the raw bytes of a file, without checking it.
//!
//! It accepts anything, and what it finds from one `<` on does not depend on where it started.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use crate::lexer::{doctype, find_bytes};
use crate::simd::Lanes;
use crate::{Error, Result};

const READ_BYTES: usize = 64 * 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Start,
    End,
    Empty,
    Doctype,
    Other,
}

/// Markup that ends at the scanner's offset.
pub(super) struct Token {
    pub(super) kind: Kind,
    pub(super) start: u64,
}

pub(super) struct Scanner<'a> {
    file: File,
    location: &'a str,
    window: Vec<u8>,
    /// The offset in the file of the window's first byte.
    base: u64,
    at: usize,
    kept: Option<u64>,
    limit: u64,
    exhausted: bool,
}

impl<'a> Scanner<'a> {
    pub(super) fn open(path: &Path, location: &'a str, offset: u64) -> Result<Self> {
        let open = || {
            File::open(path).and_then(|mut file| file.seek(SeekFrom::Start(offset)).map(|_| file))
        };
        let file = open().map_err(|error| Error::from(error).at(Some(location), None))?;
        Ok(Self {
            file,
            location,
            window: Vec::new(),
            base: offset,
            at: 0,
            kept: None,
            limit: u64::MAX,
            exhausted: false,
        })
    }

    pub(super) fn offset(&self) -> u64 {
        self.base + self.at as u64
    }

    /// Keeps the bytes from this offset in memory.
    pub(super) fn keep_from(&mut self, offset: Option<u64>) {
        self.kept = offset;
    }

    /// Acts as if the file ended at about this offset.
    pub(super) fn give_up_at(&mut self, offset: u64) {
        self.limit = offset;
    }

    /// The bytes from the start of the last token, or from a kept offset, up to the present one.
    pub(super) fn bytes(&self, start: u64) -> &[u8] {
        &self.window[(start - self.base) as usize..self.at]
    }

    /// The next markup that starts before `end`. Without any, it stops at the next `<` or at the end
    /// of the file. With `only`, it passes over tags whose names do not start with that.
    pub(super) fn next(&mut self, end: u64, only: Option<&String>) -> Result<Option<Token>> {
        loop {
            if let Some(name) = only {
                self.pass_other_tags(name.as_bytes(), end);
            }
            if !self.seek_markup()? || self.offset() >= end {
                return Ok(None);
            }
            let rest = &self.window[self.at + 1..];
            if let Some(name) = only.filter(|name| rest.len() > name.len()) {
                let tag = &rest[usize::from(rest[0] == b'/')..];
                let wanted = tag[0] == name.as_bytes()[0] && tag.starts_with(name.as_bytes());
                if wanted && rest[0] == b'/' && tag.get(name.len()) == Some(&b'>') {
                    let start = self.offset();
                    self.at += name.len() + "</>".len();
                    return Ok(Some(Token {
                        kind: Kind::End,
                        start,
                    }));
                }
                if !wanted && !matches!(rest[0], b'!' | b'?') {
                    self.at += 1;
                    continue;
                }
            }
            return self.take(measure).map(Some);
        }
    }

    /// Moves on within the window and before `end`, up to a `<` that may start a comment, a CDATA
    /// section, a processing instruction or a tag called `name`.
    #[inline]
    fn pass_other_tags(&mut self, name: &[u8], end: u64) {
        let before_end = usize::try_from(end.saturating_sub(self.base)).unwrap_or(usize::MAX);
        let window = &self.window[..self.window.len().min(before_end)];
        // Names tend to differ at one end or the other.
        let last = name.len() - 1;
        while let Some(bytes) = window.get(self.at..self.at + last + 18) {
            let at = |offset: usize| {
                Lanes::load(bytes[offset..].first_chunk().expect("16 bytes follow"))
            };
            let is_name =
                |offset| at(offset).is(name[0]).bits() & at(offset + last).is(name[last]).bits();
            let is_declaration = at(1).is(b'!').or(at(1).is(b'?')).bits();
            let is_end_tag = at(1).is(b'/').bits() & is_name(2);
            let found = at(0).is(b'<').bits() & (is_declaration | is_name(1) | is_end_tag);
            if found != 0 {
                self.at += found.trailing_zeros() as usize;
                return;
            }
            self.at += 16;
        }
    }

    pub(super) fn next_in_prolog(&mut self) -> Result<Option<Token>> {
        if !self.seek_markup()? {
            return Ok(None);
        }
        let measure = |bytes: &[u8]| {
            if bytes.starts_with(b"<!D") {
                Some((Kind::Doctype, doctype(bytes)?))
            } else {
                measure(bytes)
            }
        };
        self.take(measure).map(Some)
    }

    #[inline]
    fn seek_markup(&mut self) -> Result<bool> {
        loop {
            if let Some(distance) = memchr::memchr(b'<', &self.window[self.at..]) {
                self.at += distance;
                return Ok(true);
            }
            self.at = self.window.len();
            if !self.read_more()? {
                return Ok(false);
            }
        }
    }

    fn take(&mut self, measure: impl Fn(&[u8]) -> Option<(Kind, usize)>) -> Result<Token> {
        let (kind, len) = loop {
            if let Some(found) = measure(&self.window[self.at..]) {
                break found;
            }
            if !self.read_more()? {
                break (Kind::Other, self.window.len() - self.at);
            }
        };
        let start = self.offset();
        self.at += len;
        Ok(Token { kind, start })
    }

    /// At least doubles what is held, so that scanning a long token again stays linear.
    #[cold]
    fn read_more(&mut self) -> Result<bool> {
        if self.exhausted || self.base + self.window.len() as u64 >= self.limit {
            return Ok(false);
        }
        let done = self
            .kept
            .map_or(self.at, |kept| (kept - self.base) as usize);
        self.window.drain(..done);
        (self.base, self.at) = (self.base + done as u64, self.at - done);
        let wanted = self.window.len().max(READ_BYTES);
        self.window.reserve(wanted);
        let read = (&mut self.file)
            .take(wanted as u64)
            .read_to_end(&mut self.window);
        self.exhausted =
            read.map_err(|error| Error::from(error).at(Some(self.location), None))? == 0;
        Ok(!self.exhausted)
    }
}

/// The kind and length of the markup that `bytes` starts with, or `None` if it goes on after them.
/// A broken tag ends before the next `<`.
fn measure(bytes: &[u8]) -> Option<(Kind, usize)> {
    let kind = match bytes {
        [_, b'!', b'-', b'-', ..] => return Some((Kind::Other, find_bytes(bytes, 4, b"-->")? + 3)),
        [_, b'?', ..] => return Some((Kind::Other, find_bytes(bytes, 2, b"?>")? + 2)),
        _ if bytes.starts_with(b"<![CDATA[") => {
            return Some((Kind::Other, find_bytes(bytes, 9, b"]]>")? + 3));
        }
        [_, b'!', ..] => Kind::Other,
        [_, b'/', ..] => Kind::End,
        _ => Kind::Start,
    };
    let mut quote = None;
    for (at, &byte) in bytes.iter().enumerate().skip(1) {
        match (byte, quote) {
            (b'<', _) => return Some((kind, at)),
            (b'>', None) if kind == Kind::Start && bytes[at - 1] == b'/' => {
                return Some((Kind::Empty, at + 1));
            }
            (b'>', None) => return Some((kind, at + 1)),
            (b'"' | b'\'', None) => quote = Some(byte),
            _ if quote == Some(byte) => quote = None,
            _ => {}
        }
    }
    None
}

/// The name in a start tag or an end tag.
pub(super) fn tag_name(markup: &[u8]) -> &[u8] {
    let rest = markup
        .strip_prefix(b"</")
        .or(markup.get(1..))
        .unwrap_or_default();
    &rest[..rest
        .iter()
        .position(|&byte| byte <= b' ' || byte == b'>' || byte == b'/')
        .unwrap_or(rest.len())]
}
