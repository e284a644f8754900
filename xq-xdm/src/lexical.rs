//! XML's rules for whitespace, characters and names.

use std::borrow::Cow;

/// Whether `c` is a space, a tab, a line feed or a carriage return.
#[inline]
pub fn is_whitespace(c: char) -> bool {
    matches!(c, ' ' | '\t' | '\n' | '\r')
}

/// `text` without whitespace at its ends.
#[inline]
pub fn trim(text: &str) -> &str {
    let is_content = |byte: &u8| !is_whitespace(char::from(*byte));
    let bytes = text.as_bytes();
    let end = bytes
        .iter()
        .rposition(is_content)
        .map_or(0, |last| last + 1);
    &text[bytes[..end].iter().position(is_content).unwrap_or(0)..end]
}

/// `text` without whitespace at its ends, and with one space for each inner run of it.
pub fn collapse(text: &str) -> Cow<'_, str> {
    let text = trim(text);
    let bytes = text.as_bytes();
    let is_untidy = |pair: &[u8]| matches!(pair, [b'\t' | b'\n' | b'\r', _] | [b' ', b' ']);
    if !bytes.windows(2).any(is_untidy) {
        return text.into();
    }
    let mut out = String::with_capacity(text.len());
    for word in tokens(text) {
        out.push_str(word);
        out.push(' ');
    }
    out.pop();
    out.into()
}

/// The parts of `text` that whitespace separates.
pub fn tokens(text: &str) -> impl Iterator<Item = &str> {
    text.split(is_whitespace).filter(|token| !token.is_empty())
}

/// Whether XML 1.0 allows `c` in a document.
#[inline]
pub fn is_xml_char(c: char) -> bool {
    matches!(c, '\t' | '\n' | '\r' | ' '..='\u{FFFD}' | '\u{10000}'..)
}

/// Whether `c` can start a name that has no colon.
#[inline]
pub fn is_ncname_start(c: char) -> bool {
    matches!(c,
        'a'..='z' | 'A'..='Z' | '_' | '\u{C0}'..='\u{D6}' | '\u{D8}'..='\u{F6}' | '\u{F8}'..='\u{2FF}'
        | '\u{370}'..='\u{37D}' | '\u{37F}'..='\u{1FFF}' | '\u{200C}'..='\u{200D}'
        | '\u{2070}'..='\u{218F}' | '\u{2C00}'..='\u{2FEF}' | '\u{3001}'..='\u{D7FF}'
        | '\u{F900}'..='\u{FDCF}' | '\u{FDF0}'..='\u{FFFD}' | '\u{10000}'..='\u{EFFFF}')
}

/// Whether `c` can continue a name that has no colon.
#[inline]
pub fn is_ncname_char(c: char) -> bool {
    is_ncname_start(c)
        || matches!(c, '-' | '.' | '0'..='9' | '\u{B7}' | '\u{300}'..='\u{36F}' | '\u{203F}'..='\u{2040}')
}

/// Whether `text` is a name without a colon.
pub fn is_ncname(text: &str) -> bool {
    text.starts_with(is_ncname_start) && text.chars().all(is_ncname_char)
}

/// The prefix, which may be empty, and the local part of a lexical QName.
pub fn split_qname(text: &str) -> Option<(&str, &str)> {
    match text.split_once(':') {
        Some((prefix, local)) => (is_ncname(prefix) && is_ncname(local)).then_some((prefix, local)),
        None => is_ncname(text).then_some(("", text)),
    }
}

pub(crate) fn is_nmtoken(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c == ':' || is_ncname_char(c))
}

pub(crate) fn is_name(text: &str) -> bool {
    text.starts_with(|c| c == ':' || is_ncname_start(c)) && is_nmtoken(text)
}

pub(crate) fn is_language(text: &str) -> bool {
    text.split('-').enumerate().all(|(index, part)| {
        (1..=8).contains(&part.len())
            && part
                .bytes()
                .all(|byte| byte.is_ascii_alphabetic() || index > 0 && byte.is_ascii_digit())
    })
}
