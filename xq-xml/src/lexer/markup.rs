//! Measuring markup other than tags: references, comments, instructions and the DOCTYPE.

use memchr::memmem;

use super::Stop;
use crate::chars::{is_char, is_name_char, is_name_start_char, is_ncname};
use crate::error::excerpt;

pub(super) fn find(text: &str, from: usize, needle: &str) -> Option<usize> {
    find_bytes(text.as_bytes(), from, needle.as_bytes())
}

pub(crate) fn find_bytes(bytes: &[u8], from: usize, needle: &[u8]) -> Option<usize> {
    // Setting up a substring search costs more than most comments take to scan.
    let first = from + memchr::memchr(needle[0], bytes.get(from..)?)?;
    if bytes[first..].starts_with(needle) {
        return Some(first);
    }
    Some(first + memmem::find(&bytes[first..], needle)?)
}

/// The length of the name at the start of `text`, or 0.
pub(crate) fn name_length(text: &str) -> usize {
    if !text.starts_with(is_name_start_char) {
        return 0;
    }
    text.find(|c| !is_name_char(c)).unwrap_or(text.len())
}

pub(crate) enum Reference<'a> {
    Character(char),
    Entity(&'a str),
}

/// Reads the reference at the start of `text`, and gives its length. The five predefined entities
/// count as characters.
#[inline]
pub(crate) fn reference(text: &str) -> Result<(Reference<'_>, usize), Stop> {
    let (c, len) = match text.as_bytes()[1..] {
        [b'l', b't', b';', ..] => ('<', 4),
        [b'g', b't', b';', ..] => ('>', 4),
        [b'a', b'm', b'p', b';', ..] => ('&', 5),
        [b'q', b'u', b'o', b't', b';', ..] => ('"', 6),
        [b'a', b'p', b'o', b's', b';', ..] => ('\'', 6),
        [b'#', b'x', ..] => character_reference(text, 3, 16)?,
        [b'#', ..] => character_reference(text, 2, 10)?,
        _ => {
            let end = 1 + name_length(&text[1..]);
            return match text.as_bytes().get(end) {
                Some(b';') if end > 1 => Ok((Reference::Entity(&text[1..end]), end + 1)),
                Some(_) => Err(Stop::Fault(0, BARE_AMPERSAND.into())),
                None => Err(Stop::Unfinished("a reference")),
            };
        }
    };
    Ok((Reference::Character(c), len))
}

pub(crate) const BARE_AMPERSAND: &str =
    "'&' does not start a reference that ends in ';': write a literal '&' as &amp;";

fn character_reference(text: &str, start: usize, radix: u32) -> Result<(char, usize), Stop> {
    let Some(digits) = text[start..]
        .bytes()
        .position(|byte| !char::from(byte).is_digit(radix))
    else {
        return Err(Stop::Unfinished("a reference"));
    };
    let end = start + digits;
    if digits == 0 || text.as_bytes()[end] != b';' {
        return Err(Stop::Fault(
            0,
            "a character reference has the form &#233; or &#xE9;".into(),
        ));
    }
    match u32::from_str_radix(&text[start..end], radix)
        .ok()
        .and_then(char::from_u32)
    {
        Some(c) if is_char(c) => Ok((c, end + 1)),
        _ => Err(Stop::Fault(
            0,
            format!(
                "{} is not a character that XML 1.0 allows",
                excerpt(&text[..=end])
            ),
        )),
    }
}

/// The length of the comment at the start of `text`.
pub(crate) fn comment(text: &str) -> Result<usize, Stop> {
    match find(text, 4, "--").map(|at| (at, text.as_bytes().get(at + 2))) {
        Some((at, Some(b'>'))) => Ok(at + 3),
        Some((at, Some(_))) => Err(Stop::Fault(
            at,
            "'--' is not allowed inside a comment".into(),
        )),
        _ => Err(Stop::Unfinished("a comment")),
    }
}

/// The length of the processing instruction at the start of `text`.
pub(crate) fn instruction(text: &str) -> Result<usize, Stop> {
    let len = find(text, 2, "?>").ok_or(Stop::Unfinished("a processing instruction"))? + 2;
    let (target, _) = split_instruction(&text[..len]);
    let message = if target == "xml" {
        "the XML declaration must be at the very start: remove what precedes it, even a blank line or a space".into()
    } else if target.eq_ignore_ascii_case("xml") {
        format!(
            "the target {target} is reserved: the XML declaration starts with <?xml in lower case"
        )
    } else if !is_ncname(target) {
        format!(
            "the target of a processing instruction must be a name without a colon, not \"{}\"",
            excerpt(target)
        )
    } else {
        return Ok(len);
    };
    Err(Stop::Fault(0, message))
}

/// The target and the text of a whole processing instruction.
pub(crate) fn split_instruction(markup: &str) -> (&str, &str) {
    let inner = &markup[2..markup.len() - 2];
    let (target, text) = inner
        .split_once(crate::chars::is_whitespace)
        .unwrap_or((inner, ""));
    (target, text.trim_ascii_start())
}

/// The length of the document type declaration at the start of `bytes`. The DTD parser checks it.
pub(crate) fn doctype(bytes: &[u8]) -> Option<usize> {
    let (mut at, mut in_subset) = (2, false);
    loop {
        at = match bytes[at..] {
            [] => return None,
            [quote @ (b'"' | b'\''), ..] => find_bytes(bytes, at + 1, &[quote])? + 1,
            [b'<', b'!', b'-', b'-', ..] => find_bytes(bytes, at + 4, b"-->")? + 3,
            [b'<', b'?', ..] => find_bytes(bytes, at + 2, b"?>")? + 2,
            [b'>', ..] if !in_subset => return Some(at + 1),
            [bracket @ (b'[' | b']'), ..] => {
                in_subset = bracket == b'[';
                at + 1
            }
            _ => at + 1,
        };
    }
}
