//! What a file says before its root element that a tree does not keep.

use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::error::{Error, ErrorKind, Result};

pub(crate) struct Prolog {
    pub(crate) encoding: String,
    pub(crate) has_byte_order_mark: bool,
    /// The XML declaration and the document type declaration, as they are written.
    pub(crate) declarations: Vec<String>,
}

impl Prolog {
    /// Reads the start of a file that has been parsed before, and so is known to be well-formed.
    pub(crate) fn read(path: &Path) -> Result<Self> {
        let mut file = std::fs::File::open(path).map_err(|error| Error::io(path, &error))?;
        let mut head = Vec::new();
        loop {
            let step = head.len().max(16 * 1024) as u64;
            let count = file
                .by_ref()
                .take(step)
                .read_to_end(&mut head)
                .map_err(|error| Error::io(path, &error))?;
            match Self::parse(&head) {
                Scan::Found(prolog) => return Ok(prolog),
                Scan::Incomplete if count > 0 => {}
                _ => {
                    let message = format!(
                        "{} is not plain XML, and cannot be changed in place",
                        path.display()
                    );
                    return Err(
                        Error::new(ErrorKind::Input, message).with_help("decompress it first")
                    );
                }
            }
        }
    }

    fn parse(head: &[u8]) -> Scan {
        let mark = Encoding::for_bom(head);
        let label = head.strip_prefix(b"<?xml").and_then(|rest| {
            let declaration = std::str::from_utf8(rest.split(|&byte| byte == b'>').next()?).ok()?;
            declaration
                .split_once("encoding")?
                .1
                .split(['"', '\''])
                .nth(1)
        });
        let encoding = match (mark, head) {
            (Some((encoding, _)), _) => encoding,
            (_, [b'<', 0, ..]) => UTF_16LE,
            (_, [0, b'<', ..]) => UTF_16BE,
            _ => label
                .and_then(|label| Encoding::for_label(label.as_bytes()))
                .map_or(UTF_8, Encoding::output_encoding),
        };
        let text = encoding
            .decode_with_bom_removal(head)
            .0
            .replace("\r\n", "\n");
        let (mut rest, mut declarations) = (text.as_str(), Vec::new());
        loop {
            rest = rest.trim_start();
            if rest.len() < 2 || rest.starts_with("<!") || rest.starts_with("<?") {
                let Some(length) = markup_length(rest) else {
                    return Scan::Incomplete;
                };
                let is_xml = rest
                    .strip_prefix("<?xml")
                    .is_some_and(|after| after.starts_with(char::is_whitespace));
                if is_xml || rest.starts_with("<!DOCTYPE") {
                    declarations.push(rest[..length].to_owned());
                }
                rest = &rest[length..];
            } else if rest.starts_with('<') {
                let encoding = label
                    .filter(|_| encoding != UTF_8)
                    .unwrap_or(encoding.name())
                    .to_owned();
                return Scan::Found(Self {
                    encoding,
                    has_byte_order_mark: mark.is_some(),
                    declarations,
                });
            } else {
                return Scan::NotXml;
            }
        }
    }
}

enum Scan {
    Found(Prolog),
    Incomplete,
    NotXml,
}

/// The length of the comment, processing instruction or declaration that `text` starts with.
fn markup_length(text: &str) -> Option<usize> {
    let (mut at, mut depth) = (0, 0);
    loop {
        let rest = &text[at..];
        let through =
            |open: usize, close: &str| Some(open + rest[open..].find(close)? + close.len());
        at += match rest.as_bytes() {
            [b'<', b'!', b'-', b'-', ..] => through(4, "-->")?,
            [b'<', b'?', ..] => through(2, "?>")?,
            [b'"' | b'\'', ..] => through(1, &rest[..1])?,
            [bracket @ (b'<' | b'>'), ..] => {
                depth += if *bracket == b'<' { 1 } else { -1 };
                1
            }
            _ => rest.chars().next()?.len_utf8(),
        };
        if depth <= 0 {
            return Some(at);
        }
    }
}
