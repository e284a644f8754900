//! The character classes and name productions of XML 1.0 (fifth edition) and its namespaces.

/// Whether `c` may occur in a document (production `Char`).
#[inline]
pub const fn is_char(c: char) -> bool {
    matches!(c, '\t' | '\n' | '\r' | ' '..='\u{FFFD}' | '\u{10000}'..)
}

/// Whether `c` is a space, tab, line feed or carriage return (production `S`).
#[inline]
pub const fn is_whitespace(c: char) -> bool {
    matches!(c, ' ' | '\t' | '\n' | '\r')
}

/// Whether `c` may start a name without a colon.
#[inline]
pub const fn is_ncname_start_char(c: char) -> bool {
    if c.is_ascii() {
        return c.is_ascii_alphabetic() || c == '_';
    }
    matches!(c,
        '\u{C0}'..='\u{D6}' | '\u{D8}'..='\u{F6}' | '\u{F8}'..='\u{2FF}'
        | '\u{370}'..='\u{37D}' | '\u{37F}'..='\u{1FFF}' | '\u{200C}'..='\u{200D}'
        | '\u{2070}'..='\u{218F}' | '\u{2C00}'..='\u{2FEF}' | '\u{3001}'..='\u{D7FF}'
        | '\u{F900}'..='\u{FDCF}' | '\u{FDF0}'..='\u{FFFD}' | '\u{10000}'..='\u{EFFFF}')
}

/// Whether `c` may continue a name without a colon.
#[inline]
pub const fn is_ncname_char(c: char) -> bool {
    is_ncname_start_char(c)
        || matches!(c,
            '-' | '.' | '0'..='9' | '\u{B7}' | '\u{300}'..='\u{36F}' | '\u{203F}'..='\u{2040}')
}

/// Whether `c` may start a name (production `NameStartChar`, which includes the colon).
#[inline]
pub const fn is_name_start_char(c: char) -> bool {
    c == ':' || is_ncname_start_char(c)
}

/// Whether `c` may continue a name (production `NameChar`, which includes the colon).
#[inline]
pub const fn is_name_char(c: char) -> bool {
    c == ':' || is_ncname_char(c)
}

/// Whether `c` may occur in a public identifier (production `PubidChar`).
pub fn is_public_id_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || " \r\n-'()+,./:=?;!*#@$_%".contains(c)
}

/// Whether `text` is a name without a colon (production `NCName`).
pub fn is_ncname(text: &str) -> bool {
    let mut chars = text.chars();
    chars.next().is_some_and(is_ncname_start_char) && chars.all(is_ncname_char)
}

/// Whether `text` is a name, with any number of colons (production `Name`).
pub fn is_name(text: &str) -> bool {
    let mut chars = text.chars();
    chars.next().is_some_and(is_name_start_char) && chars.all(is_name_char)
}

/// Whether `text` is a name token (production `Nmtoken`).
pub fn is_nmtoken(text: &str) -> bool {
    !text.is_empty() && text.chars().all(is_name_char)
}

/// Splits a qualified name into its prefix (empty if it has none) and its local part.
///
/// Returns `None` if `text` does not match the production `QName`.
pub fn split_qname(text: &str) -> Option<(&str, &str)> {
    match text.split_once(':') {
        Some((prefix, local)) => (is_ncname(prefix) && is_ncname(local)).then_some((prefix, local)),
        None => is_ncname(text).then_some(("", text)),
    }
}

/// Whether `text` is a name with at most one prefix (production `QName`).
pub fn is_qname(text: &str) -> bool {
    split_qname(text).is_some()
}
