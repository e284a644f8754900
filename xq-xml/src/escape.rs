//! Escaping of text and attribute values, as the XML output method of XQuery prescribes it.

use crate::simd::Lanes;

/// Appends `text` as element content.
///
/// `<`, `>` and `&` become entity references. Carriage returns, U+007F to U+009F and U+2028 become
/// character references, so that any parser reads the same characters back.
#[inline]
pub fn escape_text(text: &str, out: &mut Vec<u8>) {
    escape::<false>(text.as_bytes(), out);
}

/// Appends `value` for use between double quotes.
///
/// Escapes what [`escape_text`] does, and also `"`, tabs and line feeds.
#[inline]
pub fn escape_attribute(value: &str, out: &mut Vec<u8>) {
    escape::<true>(value.as_bytes(), out);
}

/// The position of the first byte of UTF-8 `text` that [`escape_text`] may have to replace.
/// Everything before it can be copied as it is.
#[inline]
pub fn first_text_escape(text: &[u8]) -> Option<usize> {
    find::<false>(text)
}

#[inline]
fn escape<const ATTRIBUTE: bool>(mut bytes: &[u8], out: &mut Vec<u8>) {
    while let Some(at) = find::<ATTRIBUTE>(bytes) {
        out.extend_from_slice(&bytes[..at]);
        bytes = &bytes[at + replace(&bytes[at..], out)..];
    }
    out.extend_from_slice(bytes);
}

/// Finds the first byte that may start a character in need of escaping.
#[inline(always)]
fn find<const ATTRIBUTE: bool>(bytes: &[u8]) -> Option<usize> {
    let Some(last) = bytes.last_chunk::<16>() else {
        return find_in_short::<ATTRIBUTE>(bytes);
    };
    let mut at = 0;
    for chunk in bytes.as_chunks::<16>().0 {
        let bits = candidates::<ATTRIBUTE>(chunk);
        if bits != 0 {
            return Some(at + bits.trailing_zeros() as usize);
        }
        at += 16;
    }
    let bits = candidates::<ATTRIBUTE>(last);
    (bits != 0).then(|| bytes.len() - 16 + bits.trailing_zeros() as usize)
}

/// Covers a short input with two overlapping loads, which spares a loop of unpredictable length.
#[inline(always)]
fn find_in_short<const ATTRIBUTE: bool>(bytes: &[u8]) -> Option<usize> {
    let (half, low, high) = match (bytes.first_chunk(), bytes.last_chunk()) {
        (Some(low), Some(high)) => (8, u64::from_le_bytes(*low), u64::from_le_bytes(*high)),
        _ => match (bytes.first_chunk(), bytes.last_chunk()) {
            (Some(low), Some(high)) => (
                4,
                u32::from_le_bytes(*low).into(),
                u32::from_le_bytes(*high).into(),
            ),
            _ => {
                return bytes
                    .iter()
                    .position(|&byte| is_candidate::<ATTRIBUTE>(byte));
            }
        },
    };
    let both = u128::from(low) | u128::from(high) << 64;
    let bits = candidates::<ATTRIBUTE>(&both.to_le_bytes());
    let bits = bits & 0xFF | (bits >> 8) << (bytes.len() - half);
    (bits != 0).then(|| bits.trailing_zeros() as usize)
}

#[inline(always)]
fn is_candidate<const ATTRIBUTE: bool>(byte: u8) -> bool {
    matches!(byte, b'<' | b'>' | b'&' | b'\r' | 0x7F | 0xC2 | 0xE2)
        || ATTRIBUTE && matches!(byte, b'"' | b'\t' | b'\n')
}

#[inline(always)]
fn candidates<const ATTRIBUTE: bool>(chunk: &[u8; 16]) -> u32 {
    let lanes = Lanes::load(chunk);
    let markup = lanes.is(b'<').or(lanes.is(b'>')).or(lanes.is(b'&'));
    let controls = lanes
        .is(b'\r')
        .or(lanes.is(0x7F))
        .or(lanes.is(0xC2))
        .or(lanes.is(0xE2));
    let mut hits = markup.or(controls);
    if ATTRIBUTE {
        hits = hits
            .or(lanes.is(b'"'))
            .or(lanes.is(b'\t'))
            .or(lanes.is(b'\n'));
    }
    hits.bits()
}

/// Writes the candidate at the start of `bytes`, and returns how many bytes that took care of.
fn replace(bytes: &[u8], out: &mut Vec<u8>) -> usize {
    let (reference, length): (&[u8], usize) = match *bytes {
        [b'<', ..] => (b"&lt;", 1),
        [b'>', ..] => (b"&gt;", 1),
        [b'&', ..] => (b"&amp;", 1),
        [b'"', ..] => (b"&quot;", 1),
        [b'\t', ..] => (b"&#x9;", 1),
        [b'\n', ..] => (b"&#xA;", 1),
        [b'\r', ..] => (b"&#xD;", 1),
        [0x7F, ..] => (b"&#x7F;", 1),
        [0xE2, 0x80, 0xA8, ..] => (b"&#x2028;", 3),
        [0xC2, code @ 0x80..=0x9F, ..] => {
            let digit = |value: u8| b"0123456789ABCDEF"[usize::from(value)];
            (
                &[b'&', b'#', b'x', digit(code >> 4), digit(code & 15), b';'],
                2,
            )
        }
        _ => (&bytes[..1], 1),
    };
    out.extend_from_slice(reference);
    length
}
