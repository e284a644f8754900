//! A stretch of input, and the checks that every character must pass.

use crate::lexer::Tape;
use crate::{Error, ErrorKind, Position, Result};

/// The zeros after a block's text, which end every scan and keep wide loads in bounds.
const PADDING: usize = 64;

/// Tokens hold 32-bit offsets.
const MAX_BYTES: usize = u32::MAX as usize - 2 * PADDING;

/// Valid XML characters in UTF-8, with normalized line ends.
#[derive(Default)]
pub(crate) struct Block {
    /// UTF-8 up to `len`, then the padding, then room that is kept for the next use.
    bytes: Vec<u8>,
    len: usize,
    /// Where the text would end if it started at [`Position::START`].
    extent: Option<Position>,
    /// What is wrong with the input right after the text.
    pub(crate) fault: Option<Error>,
    /// Whether no block follows.
    pub(crate) last: bool,
    pub(crate) lexed: bool,
    pub(crate) tape: Tape,
}

impl Block {
    /// The whole replacement text of an entity. Line ends that it got from references are kept.
    pub(crate) fn of_entity(text: &str) -> Result<Self> {
        let mut block = Self {
            last: true,
            ..Self::default()
        };
        block.append(text)?;
        Ok(block)
    }

    #[inline(always)]
    pub(crate) fn text(&self) -> &str {
        // SAFETY: `len` is only ever set to the end of bytes that were validated or came from a `str`.
        unsafe { std::str::from_utf8_unchecked(&self.bytes[..self.len]) }
    }

    #[inline(always)]
    pub(crate) fn padded(&self) -> &[u8] {
        &self.bytes[..self.len + PADDING]
    }

    /// The place of `offset`, in a block that starts at `origin`.
    pub(crate) fn position(&self, origin: Position, offset: usize) -> Position {
        match self.extent {
            Some(extent) if offset == self.len => origin.plus(extent),
            _ => origin.after(&self.bytes[..offset]),
        }
    }

    /// Empties the block, and lends its buffer to be filled with unchecked bytes.
    pub(crate) fn reset(&mut self) -> &mut Vec<u8> {
        (self.len, self.extent, self.fault, self.last, self.lexed) = (0, None, None, false, false);
        &mut self.bytes
    }

    pub(crate) fn append(&mut self, text: &str) -> Result<()> {
        let len = self.len + text.len();
        if len > MAX_BYTES
            || self
                .bytes
                .try_reserve((len + PADDING).saturating_sub(self.bytes.len()))
                .is_err()
        {
            let message = "one tag, comment or CDATA section passes the limit of 4 GiB or of the available memory";
            return Err(Error::new(ErrorKind::Limit, message));
        }
        self.bytes.truncate(self.len);
        self.bytes.extend_from_slice(text.as_bytes());
        self.extent = None;
        self.seal(len);
        Ok(())
    }

    /// Makes text of the first `len` bytes of the buffer, as far as they are valid. `advice` goes
    /// into the error for bytes that are not UTF-8.
    pub(crate) fn check(&mut self, mut len: usize, advice: &str) {
        let mut found = survey(&self.bytes[..len]);
        if found.controls {
            len = normalize_line_ends(&mut self.bytes[..len]);
            found = survey(&self.bytes[..len]);
        }
        let whole = len;
        if !found.ascii {
            if let Err(error) = simdutf8::compat::from_utf8(&self.bytes[..len]) {
                len = error.valid_up_to();
                let message = format!(
                    "the byte 0x{:02X} is not valid UTF-8: {advice}",
                    self.bytes[len]
                );
                self.fault = Some(Error::new(ErrorKind::Encoding, message));
            }
            let text = &self.bytes[..len];
            if let Some(at) =
                memchr::memmem::find_iter(text, b"\xEF\xBF").find(|&at| text[at + 2] >= 0xBE)
            {
                self.fault = Some(forbidden(0xFFFE | u32::from(text[at + 2] & 1)));
                len = at;
            }
        }
        if found.controls
            && let Some(at) = self.bytes[..len].iter().position(|&byte| is_control(byte))
        {
            self.fault = Some(forbidden(self.bytes[at].into()));
            len = at;
        }
        self.extent =
            (len == whole).then(|| Position::START.after_lines(&self.bytes[..len], found.lines));
        self.last |= self.fault.is_some();
        self.seal(len);
    }

    fn seal(&mut self, len: usize) {
        if self.bytes.len() < len + PADDING {
            self.bytes.resize(len + PADDING, 0);
        }
        self.bytes[len..len + PADDING].fill(0);
        self.len = len;
    }
}

fn forbidden(code: u32) -> Error {
    let hint = if code == 0 {
        ": is the file binary, or UTF-16 without a byte order mark?"
    } else {
        ""
    };
    Error::malformed(format!(
        "the character U+{code:04X} is not allowed in XML 1.0{hint}"
    ))
}

/// Carriage returns count, because they must not stay.
#[inline(always)]
fn is_control(byte: u8) -> bool {
    (byte < b' ') & (byte != b'\n') & (byte != b'\t')
}

fn normalize_line_ends(bytes: &mut [u8]) -> usize {
    let (mut read, mut written) = (0, 0);
    while let Some(len) = memchr::memchr(b'\r', &bytes[read..]) {
        bytes.copy_within(read..read + len, written);
        read += len + 1;
        written += len;
        if bytes.get(read) != Some(&b'\n') {
            bytes[written] = b'\n';
            written += 1;
        }
    }
    bytes.copy_within(read.., written);
    written + bytes.len() - read
}

struct Survey {
    controls: bool,
    ascii: bool,
    lines: u64,
}

fn survey(bytes: &[u8]) -> Survey {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        #[target_feature(enable = "avx2")]
        fn wide(bytes: &[u8]) -> Survey {
            survey_lanes(bytes)
        }
        // SAFETY: the processor has AVX2.
        return unsafe { wide(bytes) };
    }
    survey_lanes(bytes)
}

/// Written lane by lane, so that it compiles to the widest vectors that its caller enables.
#[inline(always)]
fn survey_lanes(bytes: &[u8]) -> Survey {
    const LANES: usize = 32;
    let (rows, rest) = bytes.as_chunks::<LANES>();
    let mut last = [b' '; LANES];
    last[..rest.len()].copy_from_slice(rest);
    let (mut controls, mut high, mut lines) = ([0u8; LANES], [0u8; LANES], 0);
    let mut look = |row: &[u8; LANES], counts: &mut [u8; LANES]| {
        for lane in 0..LANES {
            controls[lane] |= u8::from(is_control(row[lane])).wrapping_neg();
            high[lane] |= row[lane];
            counts[lane] = counts[lane].wrapping_add(u8::from(row[lane] == b'\n'));
        }
    };
    let (mut rows, mut counts) = (rows, [0u8; LANES]);
    loop {
        // A lane counts to 255, which leaves room for the last row.
        let group;
        (group, rows) = rows.split_at(rows.len().min(254));
        for row in group {
            look(row, &mut counts);
        }
        if rows.is_empty() {
            look(&last, &mut counts);
        }
        lines += u64::from(
            std::mem::take(&mut counts)
                .iter()
                .map(|&count| u16::from(count))
                .sum::<u16>(),
        );
        if rows.is_empty() {
            break;
        }
    }
    Survey {
        controls: controls != [0; LANES],
        ascii: high.is_ascii(),
        lines,
    }
}
