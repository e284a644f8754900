//! Cutting a stream of bytes into blocks of UTF-8.

use std::io::Read;

use super::Block;
use super::declaration::{self, Declaration};
use super::encoding::{Converter, Family, sniff};
use crate::{Error, ErrorKind, Position, Result};

/// How much is read to find the declaration in.
const HEAD_BYTES: usize = 4096;

/// Enough for a block to end between two characters and outside a CR LF pair.
const MIN_BLOCK_BYTES: usize = 8;

/// How much of another encoding is converted in one step.
const CONVERSION_BYTES: usize = 32 * 1024;

/// What an input is read as.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Role {
    /// A document, as opposed to an external entity or a fragment.
    pub(crate) document: bool,
    /// The bytes are known to be UTF-8, whatever they declare.
    pub(crate) decoded: bool,
}

impl Role {
    pub(crate) const DOCUMENT: Self = Self {
        document: true,
        decoded: false,
    };
    pub(crate) const ENTITY: Self = Self {
        document: false,
        decoded: false,
    };
}

/// Puts a whole input into a block, if it is sound UTF-8 and so needs no [`Decoder`]. Returns its
/// declaration and the place after that.
pub(crate) fn read_whole(
    bytes: &[u8],
    role: Role,
    block: &mut Block,
) -> Option<(Declaration, Position)> {
    let bytes = match sniff(bytes).ok()? {
        (Family::Narrow | Family::MarkedUtf8, mark) => &bytes[mark..],
        _ => return None,
    };
    let declaration =
        declaration::read(&bytes[..bytes.len().min(HEAD_BYTES - 3)], role.document).ok()?;
    let label = declaration.encoding.as_deref().filter(|_| !role.decoded);
    if label.is_some_and(|label| !label.eq_ignore_ascii_case("utf-8")) {
        return None;
    }
    let (head, content) = bytes.split_at(declaration.len);
    let buffer = block.reset();
    buffer.clear();
    buffer.extend_from_slice(content);
    block.last = true;
    block.check(content.len(), "");
    block
        .fault
        .is_none()
        .then(|| (declaration, Position::START.after(head)))
}

pub(crate) struct Decoder<'r> {
    reader: &'r mut (dyn Read + Send),
    /// None for UTF-8.
    pub(crate) converter: Option<Converter>,
    /// Bytes that wait for the converter.
    raw: Vec<u8>,
    /// UTF-8 that waits for the next block.
    carry: Vec<u8>,
    exhausted: bool,
    fault: Option<Error>,
    pub(crate) declaration: Declaration,
    /// The place after the declaration.
    pub(crate) start: Position,
}

impl<'r> Decoder<'r> {
    /// Reads the byte order mark and the declaration.
    pub(crate) fn open(
        reader: &'r mut (dyn Read + Send),
        role: Role,
        location: Option<&str>,
    ) -> Result<Self> {
        let mut decoder = Self {
            reader,
            converter: None,
            raw: Vec::new(),
            carry: Vec::new(),
            exhausted: false,
            fault: None,
            declaration: Declaration::default(),
            start: Position::START,
        };
        match decoder.read_head(role) {
            Ok(()) => Ok(decoder),
            Err(error) if error.kind() == ErrorKind::Io => Err(error.at(location, None)),
            Err(error) => Err(error.at(location, Some(Position::START))),
        }
    }

    /// What to tell a user whose bytes are not UTF-8.
    pub(crate) fn advice(&self) -> &'static str {
        match self.declaration.encoding {
            Some(_) => {
                "the declared encoding is wrong; declare the real one, such as encoding=\"windows-1252\", or save the file as UTF-8"
            }
            None => {
                "declare the file's encoding, as in <?xml version=\"1.0\" encoding=\"windows-1252\"?>, or save it as UTF-8"
            }
        }
    }

    /// Fills a block with at most `size` bytes and returns their number, for [`Block::check`].
    ///
    /// The block ends before a `<` if it can, so that the next one very likely starts with a token.
    pub(crate) fn read(&mut self, block: &mut Block, size: usize) -> usize {
        let size = size.max(MIN_BLOCK_BYTES);
        while self.converter.is_some() && self.carry.len() < size && !self.exhausted {
            let mut raw = std::mem::take(&mut self.raw);
            let kept = raw.len();
            let len = self.fill(&mut raw, kept, kept + size.min(CONVERSION_BYTES));
            raw.truncate(len);
            self.raw = raw;
            self.convert();
        }
        let (bytes, mut len) = (block.reset(), self.carry.len().min(size));
        if bytes.len() < len {
            bytes.resize(len, 0);
        }
        bytes[..len].copy_from_slice(self.carry.drain(..len).as_slice());
        len = self.fill(bytes, len, size);
        if self.exhausted && self.carry.is_empty() {
            (block.last, block.fault) = (true, self.fault.take());
            return len;
        }
        let cut = match memchr::memrchr(b'<', &bytes[..len]) {
            Some(at) if at > len / 2 => at,
            _ => {
                let at = (len - 4..len)
                    .rfind(|&at| bytes[at] & 0xC0 != 0x80)
                    .unwrap_or(len - 1);
                at - usize::from(bytes[at - 1..=at] == *b"\r\n")
            }
        };
        self.carry.splice(..0, bytes[cut..len].iter().copied());
        cut
    }

    /// Reads all that is left.
    pub(crate) fn read_all(mut self, location: &str) -> Result<String> {
        let (mut text, mut block) = (String::new(), Block::default());
        while !block.last {
            let len = self.read(&mut block, 64 * 1024);
            block.check(len, self.advice());
            text += block.text();
        }
        match block.fault {
            Some(fault) => Err(fault.at(Some(location), Some(self.start.after(text.as_bytes())))),
            None => Ok(text),
        }
    }

    fn read_head(&mut self, role: Role) -> Result<()> {
        let mut head = Vec::new();
        let len = self.fill(&mut head, 0, HEAD_BYTES);
        head.truncate(len);
        if let Some(fault) = self.fault.take_if(|_| len < 256) {
            return Err(fault);
        }
        let (family, mark) = match role.decoded {
            true => (
                Family::MarkedUtf8,
                if head.starts_with("\u{FEFF}".as_bytes()) {
                    3
                } else {
                    0
                },
            ),
            false => sniff(&head)?,
        };
        head.drain(..mark);
        self.converter = Converter::of_family(family);
        self.start_with(head);
        self.declaration = declaration::read(&self.carry, role.document)?;
        self.start = self
            .start
            .after(self.carry.drain(..self.declaration.len).as_slice());
        if let Some(label) = self
            .declaration
            .encoding
            .as_deref()
            .filter(|_| !role.decoded)
            && let Some(converter) = Converter::of_label(label, family)?
        {
            self.converter = Some(converter);
            let head = std::mem::take(&mut self.carry);
            self.start_with(head);
        }
        Ok(())
    }

    fn start_with(&mut self, head: Vec<u8>) {
        if self.converter.is_some() {
            self.raw = head;
            self.convert();
        } else {
            self.carry = head;
        }
    }

    fn convert(&mut self) {
        let Some(converter) = &mut self.converter else {
            return;
        };
        match converter.convert(
            &self.raw,
            self.exhausted && self.fault.is_none(),
            &mut self.carry,
        ) {
            Some(used) => drop(self.raw.drain(..used)),
            None => {
                let message = match &self.declaration.encoding {
                    Some(label) => format!(
                        "a byte here is not valid in the declared encoding {label}: declare the file's real encoding"
                    ),
                    None => "the bytes here are not valid in the encoding that the input starts in"
                        .into(),
                };
                (self.exhausted, self.fault) =
                    (true, Some(Error::new(ErrorKind::Encoding, message)));
            }
        }
    }

    /// Reads into `bytes` from `len` until it has `size` or the input ends. The buffer grows in
    /// steps, so that a small input clears little memory.
    fn fill(&mut self, bytes: &mut Vec<u8>, mut len: usize, size: usize) -> usize {
        while len < size && !self.exhausted {
            if bytes.len() == len {
                bytes.resize(size.min(HEAD_BYTES.max(len * 4)), 0);
            }
            let end = size.min(bytes.len());
            match self.reader.read(&mut bytes[len..end]) {
                Ok(0) => self.exhausted = true,
                Ok(count) => len += count,
                Err(error) if error.kind() == std::io::ErrorKind::Interrupted => {}
                Err(error) => (self.exhausted, self.fault) = (true, Some(error.into())),
            }
        }
        len
    }
}
