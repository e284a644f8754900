//! Recognizing encodings, and converting them to UTF-8.

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Error, ErrorKind, Result};

/// What the first bytes say about the encoding.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Family {
    /// The declaration decides, and can be read as ASCII.
    Narrow,
    MarkedUtf8,
    Utf16 {
        big: bool,
    },
    Utf32 {
        big: bool,
    },
}

/// The family of an input, and the length of its byte order mark.
pub(super) fn sniff(head: &[u8]) -> Result<(Family, usize)> {
    let refuse = |message: &str| Err(Error::new(ErrorKind::Encoding, message));
    Ok(match head {
        [0xEF, 0xBB, 0xBF, ..] => (Family::MarkedUtf8, 3),
        [0xFF, 0xFE, 0, 0, ..] => (Family::Utf32 { big: false }, 4),
        [0, 0, 0xFE, 0xFF, ..] => (Family::Utf32 { big: true }, 4),
        [b'<', 0, 0, 0, ..] => (Family::Utf32 { big: false }, 0),
        [0, 0, 0, b'<', ..] => (Family::Utf32 { big: true }, 0),
        [0xFF, 0xFE, ..] => (Family::Utf16 { big: false }, 2),
        [0xFE, 0xFF, ..] => (Family::Utf16 { big: true }, 2),
        [b'<', 0, ..] => (Family::Utf16 { big: false }, 0),
        [0, b'<', ..] => (Family::Utf16 { big: true }, 0),
        [0x4C, 0x6F, 0xA7, 0x94, ..] => {
            return refuse("the input is in EBCDIC, which is not supported: convert it with iconv");
        }
        [0x1F, 0x8B, ..]
        | [b'P', b'K', 3, 4, ..]
        | [0xFD, b'7', b'z', b'X', ..]
        | [0x28, 0xB5, 0x2F, 0xFD, ..] => {
            return refuse("the input is compressed, not XML text: unpack it first");
        }
        _ => (Family::Narrow, 0),
    })
}

pub(crate) enum Converter {
    /// The characters of the bytes from 0x80.
    Table(Box<[Option<char>; 128]>),
    Utf32 {
        big: bool,
    },
    Multibyte(encoding_rs::Decoder),
}

impl Converter {
    /// The converter for a family whose declaration is not in ASCII.
    pub(super) fn of_family(family: Family) -> Option<Self> {
        match family {
            Family::Narrow | Family::MarkedUtf8 => None,
            Family::Utf16 { big } => Some(Self::Multibyte(
                if big { UTF_16BE } else { UTF_16LE }.new_decoder_without_bom_handling(),
            )),
            Family::Utf32 { big } => Some(Self::Utf32 { big }),
        }
    }

    /// Checks a declared encoding against the first bytes. Returns a converter if the label, and
    /// not the family, calls for one.
    pub(super) fn of_label(label: &str, family: Family) -> Result<Option<Self>> {
        let plain = label.to_ascii_lowercase().replace(['-', '_'], "");
        let width = match plain.as_str() {
            "utf8" => 1,
            "utf16" | "utf16le" | "utf16be" | "ucs2" | "iso10646ucs2" | "unicode" => 2,
            "utf32" | "utf32le" | "utf32be" | "ucs4" | "iso10646ucs4" => 4,
            _ => 0,
        };
        let (actual, remedy) = match (family, width) {
            (Family::Narrow, 0) => return Self::legacy(label, &plain),
            (Family::Narrow | Family::MarkedUtf8, 1)
            | (Family::Utf16 { .. }, 2)
            | (Family::Utf32 { .. }, 4) => return Ok(None),
            (Family::Narrow, _) => ("has single bytes for ASCII characters", "UTF-8"),
            (Family::MarkedUtf8, _) => ("starts with the byte order mark of UTF-8", "UTF-8"),
            (Family::Utf16 { .. }, _) => ("is in UTF-16", "UTF-16"),
            (Family::Utf32 { .. }, _) => ("is in UTF-32", "UTF-32"),
        };
        let message = format!(
            "the declared encoding is {label}, but the input {actual}: declare encoding=\"{remedy}\", or save the file as {label}"
        );
        Err(Error::new(ErrorKind::Encoding, message))
    }

    fn legacy(label: &str, plain: &str) -> Result<Option<Self>> {
        if matches!(plain, "usascii" | "ascii" | "ansix3.41968" | "iso646us") {
            return Ok(Some(Self::Table(Box::new([None; 128]))));
        }
        let alias = match plain {
            "cp932" | "windows932" | "shiftjis" => "shift_jis",
            "cp936" | "windows936" => "gbk",
            "cp949" | "euckr" => "euc-kr",
            "cp950" => "big5",
            "cp874" => "windows-874",
            "eucjp" => "euc-jp",
            "latin9" => "iso-8859-15",
            "macroman" => "macintosh",
            _ => &plain.replace("windows", "cp"),
        };
        let known = [label, alias]
            .into_iter()
            .find_map(|label| Encoding::for_label_no_replacement(label.as_bytes()));
        let Some(encoding) = known.filter(|encoding| ![UTF_16LE, UTF_16BE].contains(encoding))
        else {
            let message = format!(
                "the encoding {label} is not supported: convert the file to UTF-8 with iconv, and declare that"
            );
            return Err(Error::new(ErrorKind::Encoding, message));
        };
        if encoding == UTF_8 {
            return Ok(None);
        }
        if !encoding.is_single_byte() {
            return Ok(Some(Self::Multibyte(
                encoding.new_decoder_without_bom_handling(),
            )));
        }
        // Browsers, whose rules encoding_rs follows, read three ISO encodings as the Windows code
        // pages that extend them. In XML their bytes up to 0x9F stay control characters.
        let extended = [
            WINDOWS_1252,
            encoding_rs::WINDOWS_1254,
            encoding_rs::WINDOWS_874,
        ]
        .contains(&encoding);
        let iso = extended
            && !["1252", "1254", "874"]
                .iter()
                .any(|page| plain.ends_with(page));
        let high: [u8; 128] = std::array::from_fn(|low| 0x80 + low as u8);
        let mut table = Box::new([None; 128]);
        for (low, c) in encoding
            .decode_without_bom_handling(&high)
            .0
            .chars()
            .enumerate()
        {
            table[low] = if iso && low < 0x20 {
                Some(high[low].into())
            } else {
                Some(c).filter(|&c| c != char::REPLACEMENT_CHARACTER)
            };
        }
        Ok(Some(Self::Table(table)))
    }

    /// Appends `input` as UTF-8. Returns `None` at a byte that the table lacks.
    pub(crate) fn by_table(
        table: &[Option<char>; 128],
        mut input: &[u8],
        out: &mut Vec<u8>,
    ) -> Option<()> {
        loop {
            let (ascii, others) = input.split_at(Encoding::ascii_valid_up_to(input));
            out.extend_from_slice(ascii);
            let Some((byte, after)) = others.split_first() else {
                return Some(());
            };
            push(out, table[usize::from(byte & 0x7F)]?);
            input = after;
        }
    }

    /// Appends `input` as UTF-8. Returns how many bytes it used, or `None` at an invalid one.
    pub(crate) fn convert(&mut self, input: &[u8], last: bool, out: &mut Vec<u8>) -> Option<usize> {
        match self {
            Self::Table(table) => Self::by_table(table, input, out).map(|()| input.len()),
            Self::Utf32 { big } => {
                let (units, rest) = input.as_chunks::<4>();
                for &unit in units {
                    push(
                        out,
                        char::from_u32(if *big {
                            u32::from_be_bytes(unit)
                        } else {
                            u32::from_le_bytes(unit)
                        })?,
                    );
                }
                (!last || rest.is_empty()).then_some(input.len() - rest.len())
            }
            Self::Multibyte(decoder) => {
                let start = out.len();
                out.resize(
                    start + decoder.max_utf8_buffer_length_without_replacement(input.len())?,
                    0,
                );
                let (result, read, written) =
                    decoder.decode_to_utf8_without_replacement(input, &mut out[start..], last);
                out.truncate(start + written);
                (result == DecoderResult::InputEmpty).then_some(read)
            }
        }
    }
}

fn push(out: &mut Vec<u8>, c: char) {
    out.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes());
}
