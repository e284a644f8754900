//! Ordering rows by their values, and searching such an order.

use std::cmp::Ordering;
use std::ops::{Bound, Range, RangeBounds};

use xq_tree::{Row, Tree, ValueRange, ValueStats};

/// The bytes of a string that fit into a sort key, beside their count and the row.
const KEY_BYTES: usize = 11;

/// Strings that agree for this long are compared whole.
const DEEP: usize = 4 * KEY_BYTES;

/// Puts `rows` into `sorted` in the order of their strings, and counts the distinct ones. Equal
/// strings stay in document order. `keys` is working space of the same length.
pub(super) fn sort_strings(
    tree: &Tree,
    rows: &[Row],
    keys: &mut [u128],
    sorted: &mut [Row],
) -> u32 {
    keys.iter_mut()
        .zip(rows)
        .for_each(|(key, &row)| *key = row.into());
    let distinct = sort_from(tree, keys, 0);
    sorted
        .iter_mut()
        .zip(keys)
        .for_each(|(row, key)| *row = *key as Row);
    distinct
}

/// Sorts strings whose first `depth` bytes agree. Keys keep the sort away from the text heap.
fn sort_from(tree: &Tree, keys: &mut [u128], depth: usize) -> u32 {
    let rest = |key: u128| &tree.string_value(key as Row).as_bytes()[depth..];
    if depth >= DEEP {
        keys.sort_unstable_by(|&a, &b| rest(a).cmp(rest(b)).then(a.cmp(&b)));
        return keys.chunk_by(|&a, &b| rest(a) == rest(b)).count() as u32;
    }
    for at in 0..keys.len() {
        prefetch(tree, |ahead| Some(*keys.get(at + ahead)? as Row));
        let (rest, mut bytes) = (rest(keys[at]), [0; 16]);
        let len = rest.len().min(KEY_BYTES);
        bytes[..len].copy_from_slice(&rest[..len]);
        bytes[KEY_BYTES] = rest.len().min(KEY_BYTES + 1) as u8;
        keys[at] = u128::from_be_bytes(bytes) | u128::from(keys[at] as Row);
    }
    keys.sort_unstable();
    let goes_on = |key: u128| usize::from((key >> Row::BITS) as u8) > KEY_BYTES;
    (keys.chunk_by_mut(|a, b| a >> Row::BITS == b >> Row::BITS))
        .map(|run| {
            if run.len() > 1 && goes_on(run[0]) {
                sort_from(tree, run, depth + KEY_BYTES)
            } else {
                1
            }
        })
        .sum()
}

/// The nodes of a class lie far apart, so each would miss the cache twice: for its row, and then
/// for its value. `upcoming` gives the row that is so many places ahead.
#[inline(always)]
fn prefetch(tree: &Tree, upcoming: impl Fn(usize) -> Option<Row>) {
    upcoming(16)
        .into_iter()
        .for_each(|row| tree.prefetch_row(row));
    upcoming(8)
        .into_iter()
        .for_each(|row| tree.prefetch_value(row));
}

/// Puts those of `rows` that are not NaN into `sorted` in the order of their numbers, and returns
/// how many they are. `None` if some value is not a number.
pub(super) fn sort_numbers(
    tree: &Tree,
    rows: &[Row],
    keys: &mut [u128],
    sorted: &mut [Row],
) -> Option<usize> {
    let mut len = 0;
    for (at, &row) in rows.iter().enumerate() {
        prefetch(tree, |ahead| rows.get(at + ahead).copied());
        // Adding zero turns -0 into 0.
        let number = parse_double(tree.string_value(row))? + 0.0;
        let bits = if number < 0.0 {
            !number.to_bits()
        } else {
            number.to_bits() | 1 << 63
        };
        keys[len] = u128::from(bits) << Row::BITS | u128::from(row);
        len += usize::from(!number.is_nan());
    }
    keys[..len].sort_unstable();
    sorted
        .iter_mut()
        .zip(&keys[..len])
        .for_each(|(row, key)| *row = *key as Row);
    Some(len)
}

/// The cast from `xs:untypedAtomic` to `xs:double`.
pub(crate) fn parse_double(text: &str) -> Option<f64> {
    match text.trim_matches([' ', '\t', '\n', '\r']) {
        "INF" | "+INF" => Some(f64::INFINITY),
        "-INF" => Some(f64::NEG_INFINITY),
        "NaN" => Some(f64::NAN),
        // Rust's grammar is XML Schema's, but for its own words for infinity and NaN.
        text if text.ends_with(|c: char| c.is_ascii_digit() || c == '.') => text.parse().ok(),
        _ => None,
    }
}

pub(crate) fn is_in_range(value: &str, range: &ValueRange<'_>) -> bool {
    match *range {
        ValueRange::Strings(low, high) => RangeBounds::<str>::contains(&(low, high), value),
        ValueRange::Numbers(low, high) => parse_double(value)
            .is_some_and(|number| !number.is_nan() && (low, high).contains(&number)),
    }
}

/// The part of `within` whose values lie in `range`. `row_at` gives the rows in value order.
pub(super) fn search(
    tree: &Tree,
    within: Range<usize>,
    row_at: impl Fn(usize) -> Row,
    range: &ValueRange<'_>,
) -> Range<usize> {
    let value = |at| tree.string_value(row_at(at));
    match *range {
        ValueRange::Strings(low, high) => {
            bounded(within, low, high, |at, bound| value(at).cmp(bound))
        }
        ValueRange::Numbers(low, high) => {
            let is_nan =
                |bound| matches!(bound, Bound::Included(n) | Bound::Excluded(n) if f64::is_nan(n));
            if is_nan(low) || is_nan(high) {
                return within.start..within.start;
            }
            bounded(within, low, high, |at, bound| {
                parse_double(value(at))
                    .and_then(|n| n.partial_cmp(&bound))
                    .unwrap_or(Ordering::Equal)
            })
        }
    }
}

fn bounded<T: Copy>(
    within: Range<usize>,
    low: Bound<T>,
    high: Bound<T>,
    compare: impl Fn(usize, T) -> Ordering,
) -> Range<usize> {
    let start = match low {
        Bound::Included(low) => partition_point(within.clone(), |at| compare(at, low).is_lt()),
        Bound::Excluded(low) => partition_point(within.clone(), |at| compare(at, low).is_le()),
        Bound::Unbounded => within.start,
    };
    let is_inside = |at| match high {
        Bound::Included(high) => compare(at, high).is_le(),
        Bound::Excluded(high) => compare(at, high).is_lt(),
        Bound::Unbounded => true,
    };
    if matches!(high, Bound::Unbounded) {
        return start..within.end;
    }
    // Most ranges are one key, so the end is sought outwards from the start.
    let (mut known, mut step) = (start, 1);
    while known + step <= within.end && is_inside(known + step - 1) {
        known += step;
        step *= 2;
    }
    start..partition_point(known..(known + step - 1).min(within.end), is_inside)
}

/// The first of `range` for which `is_before` fails. It must hold for none after that.
pub(crate) fn partition_point(mut range: Range<usize>, is_before: impl Fn(usize) -> bool) -> usize {
    while !range.is_empty() {
        let middle = range.start.midpoint(range.end);
        if is_before(middle) {
            range.start = middle + 1;
        } else {
            range.end = middle;
        }
    }
    range.start
}

pub(super) fn in_document_order(rows: &[Row]) -> Vec<Row> {
    let mut rows = rows.to_vec();
    rows.sort_unstable();
    rows
}

/// Both value orders of some rows, in memory.
pub(super) struct Orders {
    strings: Vec<Row>,
    numbers: Option<Vec<Row>>,
    distinct: u32,
}

impl Orders {
    pub fn new(tree: &Tree, rows: &[Row]) -> Self {
        let (mut keys, mut strings, mut numbers) = (
            vec![0; rows.len()],
            vec![0; rows.len()],
            vec![0; rows.len()],
        );
        let distinct = sort_strings(tree, rows, &mut keys, &mut strings);
        let numbers = sort_numbers(tree, rows, &mut keys, &mut numbers).map(|len| {
            numbers.truncate(len);
            numbers
        });
        Self {
            strings,
            numbers,
            distinct,
        }
    }

    pub fn stats(&self) -> ValueStats {
        ValueStats::new(self.distinct, self.numbers.is_some())
    }

    /// The rows whose values lie in `range`, in value order.
    pub fn find(&self, tree: &Tree, range: &ValueRange<'_>) -> Option<&[Row]> {
        let sorted = match range {
            ValueRange::Strings(..) => &self.strings,
            ValueRange::Numbers(..) => self.numbers.as_ref()?,
        };
        Some(&sorted[search(tree, 0..sorted.len(), |at| sorted[at], range)])
    }
}

#[cfg(test)]
mod tests {
    use super::parse_double;

    #[test]
    fn numbers_follow_the_grammar_of_xml_schema() {
        for (text, number) in [
            (" 1e3\n", 1e3),
            ("+.5", 0.5),
            ("5.", 5.0),
            ("-INF", f64::NEG_INFINITY),
            ("007", 7.0),
        ] {
            assert_eq!(parse_double(text), Some(number), "{text}");
        }
        for text in [
            "", ".", "inf", "Infinity", "nan", "-NaN", "1e", "0x10", "1 2", "1_0", "\u{a0}1",
        ] {
            assert_eq!(parse_double(text), None, "{text}");
        }
    }
}
