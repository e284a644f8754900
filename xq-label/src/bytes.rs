//! Comparisons of short byte strings. Labels are a few bytes long, so a call of `memcmp` would
//! cost more than the comparison.

use std::cmp::Ordering;

/// Lexicographic order.
#[inline]
pub(crate) fn compare(left: &[u8], right: &[u8]) -> Ordering {
    let (a, b) = difference(left, right);
    if a == b {
        left.len().cmp(&right.len())
    } else {
        a.cmp(&b)
    }
}

/// Whether the shorter string is a prefix of the other.
#[inline]
pub(crate) fn agree(left: &[u8], right: &[u8]) -> bool {
    let (a, b) = difference(left, right);
    a == b
}

/// Two words that compare as the strings do, when both are cut to the length of the shorter.
///
/// Reads overlap rather than stop at an exact length: a byte that is read twice was equal the
/// first time, or has decided the order already.
#[inline]
fn difference(left: &[u8], right: &[u8]) -> (u64, u64) {
    let length = left.len().min(right.len());
    let (left, right) = (&left[..length], &right[..length]);
    if length <= 8 {
        return (short(left), short(right));
    }
    let words = left.as_chunks().0.iter().zip(right.as_chunks().0);
    let last = left.last_chunk().zip(right.last_chunk());
    let differing = words.chain(last).find(|(a, b)| a != b);
    differing.map_or((0, 0), |(a, b)| {
        (u64::from_be_bytes(*a), u64::from_be_bytes(*b))
    })
}

#[inline]
fn short(bytes: &[u8]) -> u64 {
    if let (Some(first), Some(last)) = (bytes.first_chunk(), bytes.last_chunk()) {
        u64::from(u32::from_be_bytes(*first)) << 32 | u64::from(u32::from_be_bytes(*last))
    } else if let (Some(&first), Some(&last)) = (bytes.first(), bytes.last()) {
        u64::from(first) << 16 | u64::from(bytes[bytes.len() / 2]) << 8 | u64::from(last)
    } else {
        0
    }
}
