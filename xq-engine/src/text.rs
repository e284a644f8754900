//! Query and configuration files, as editors save them.

use std::path::Path;

use crate::error::{Error, ErrorKind, Location, Result};

/// Reads a text file such as a query. See [`decode_text`].
pub fn read_text(path: impl AsRef<Path>) -> Result<String> {
    let path = path.as_ref();
    decode_text(
        &std::fs::read(path).map_err(|error| Error::io(path, &error))?,
        &path.to_string_lossy(),
    )
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and makes every line end a line feed.
///
/// A query in a legacy encoding must name it in its version declaration. Other bytes are an error
/// that names `file`, because a guessed code page would silently change string literals.
pub fn decode_text(bytes: &[u8], file: &str) -> Result<String> {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let (units, rest) = bytes.as_chunks();
        let text: Option<String> = char::decode_utf16(units.iter().copied().map(unit))
            .map(|next| next.ok())
            .collect();
        text.filter(|_| rest.is_empty())
            .ok_or_else(|| Error::new(ErrorKind::Input, format!("{file} is not valid UTF-16")))
    };
    let text = match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            return Err(Error::new(ErrorKind::Input, format!("{file} is in UTF-32"))
                .with_help("save it as UTF-8"));
        }
        [0xFF, 0xFE, rest @ ..] | rest @ [1..=255, 0, ..] => utf16(rest, u16::from_le_bytes)?,
        [0xFE, 0xFF, rest @ ..] | rest @ [0, 1..=255, ..] => utf16(rest, u16::from_be_bytes)?,
        _ => decode_bytes(bytes, file)?,
    };
    // A DOS editor may end the file with Ctrl-Z.
    let text = text
        .trim_start_matches('\u{FEFF}')
        .trim_end_matches('\u{1A}');
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

fn decode_bytes(bytes: &[u8], file: &str) -> Result<String> {
    let invalid = match std::str::from_utf8(bytes) {
        Ok(text) => return Ok(text.to_owned()),
        Err(error) => error.valid_up_to(),
    };
    let lossy = String::from_utf8_lossy(bytes);
    let declared =
        declared_encoding(&lossy).and_then(|label| match label.to_ascii_lowercase().as_str() {
            // encoding_rs takes these names to mean windows-1252.
            "iso-8859-1" | "latin1" => Some(encoding_rs::mem::decode_latin1(bytes)),
            label => encoding_rs::Encoding::for_label(label.as_bytes())?
                .decode_without_bom_handling_and_without_replacement(bytes),
        });
    declared.map(|text| text.into_owned()).ok_or_else(|| {
        Error::new(
            ErrorKind::Input,
            format!("the byte 0x{:02X} is not valid UTF-8", bytes[invalid]),
        )
        .at(Some(Location::in_text(file, &lossy, invalid..invalid + 3)))
        .with_help(if file.to_ascii_lowercase().ends_with(".toml") {
            "save the file as UTF-8"
        } else {
            "save the file as UTF-8, or start the query with: xquery encoding \"windows-1252\";"
        })
    })
}

/// The encoding in `xquery version "3.1" encoding "NAME";`.
fn declared_encoding(text: &str) -> Option<&str> {
    let declaration = text[text.find("xquery")?..].split(';').next()?;
    declaration
        .split_once("encoding")?
        .1
        .split(['"', '\''])
        .nth(1)
}
