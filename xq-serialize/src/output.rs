//! The last phase: buffering, and encoding of the UTF-8 that the methods produce.

use std::io::Write;

use encoding_rs::Encoding;
use xq_xdm::{Error, ErrorCode, Result};

/// The buffer is handed to the writer when it has grown to this size.
pub(crate) const BUFFER_BYTES: usize = 64 * 1024;

/// An output encoding.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Charset {
    Utf8,
    Utf16 {
        big_endian: bool,
    },
    /// The code points up to this one, each as one byte: US-ASCII or ISO-8859-1.
    UpTo(char),
    Legacy(&'static Encoding),
}

impl Charset {
    pub(crate) fn named(name: &str) -> Result<Self> {
        if name.eq_ignore_ascii_case("utf-8") {
            return Ok(Self::Utf8);
        }
        Ok(match name.to_ascii_lowercase().as_str() {
            "utf8" => Self::Utf8,
            "utf-16" | "utf-16be" => Self::Utf16 { big_endian: true },
            "utf-16le" => Self::Utf16 { big_endian: false },
            "us-ascii" | "ascii" => Self::UpTo('\u{7F}'),
            // encoding_rs takes these names to mean windows-1252.
            "iso-8859-1" | "iso8859-1" | "iso_8859-1" | "latin1" | "l1" => Self::UpTo('\u{FF}'),
            other => match Encoding::for_label(other.as_bytes()) {
                Some(encoding) if encoding.output_encoding() == encoding => Self::Legacy(encoding),
                _ => {
                    return Err(Error::new(
                        ErrorCode::SESU0007,
                        format!("the encoding \"{name}\" is not supported"),
                    ));
                }
            },
        })
    }

    pub(crate) fn has(self, character: char) -> bool {
        match self {
            Self::Utf8 | Self::Utf16 { .. } => true,
            Self::UpTo(last) => character <= last,
            Self::Legacy(encoding) => {
                character.is_ascii() || !encoding.encode(character.encode_utf8(&mut [0; 4])).2
            }
        }
    }

    /// Fails on the first character of `text` that the encoding lacks.
    pub(crate) fn check(self, text: &str) -> Result<()> {
        match text.chars().find(|&character| !self.has(character)) {
            None => Ok(()),
            Some(character) => Err(Error::new(
                ErrorCode::SERE0008,
                format!(
                    "the output encoding lacks U+{:04X}, and it cannot be escaped here",
                    u32::from(character)
                ),
            )),
        }
    }

    fn encode(self, text: &str) -> Vec<u8> {
        match self {
            Self::Utf8 => text.into(),
            Self::Utf16 { big_endian: true } => {
                text.encode_utf16().flat_map(u16::to_be_bytes).collect()
            }
            Self::Utf16 { big_endian: false } => {
                text.encode_utf16().flat_map(u16::to_le_bytes).collect()
            }
            Self::UpTo(_) => text.chars().map(|character| character as u8).collect(),
            Self::Legacy(encoding) => encoding.encode(text).0.into_owned(),
        }
    }
}

/// Takes buffers of whole UTF-8 characters, and writes them in the output encoding.
pub(crate) struct Output<W> {
    pub(crate) writer: W,
    pub(crate) charset: Charset,
    /// Whether the characters are only checked against the encoding, and stay UTF-8.
    pub(crate) skip_encoding: bool,
}

impl<W: Write> Output<W> {
    /// Empties `buffer` into the writer, if it is full.
    #[inline]
    pub(crate) fn drain(&mut self, buffer: &mut Vec<u8>) -> Result<()> {
        if buffer.len() < BUFFER_BYTES {
            Ok(())
        } else {
            self.flush(buffer)
        }
    }

    #[inline(never)]
    pub(crate) fn flush(&mut self, buffer: &mut Vec<u8>) -> Result<()> {
        let outcome = self.write(buffer);
        buffer.clear();
        outcome
    }

    pub(crate) fn write(&mut self, utf8: &[u8]) -> Result<()> {
        let outcome = if self.charset == Charset::Utf8 {
            self.writer.write_all(utf8)
        } else {
            let text = String::from_utf8_lossy(utf8);
            self.charset.check(&text)?;
            if self.skip_encoding {
                self.writer.write_all(utf8)
            } else {
                self.writer.write_all(&self.charset.encode(&text))
            }
        };
        Ok(outcome?)
    }
}
