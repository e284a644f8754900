//! `order by`.

use std::cmp::Ordering;

use xq_syntax::ir::{Clause, OrderBy, OrderKey};
use xq_xdm::internal::with_stack;
use xq_xdm::{Atomic, CodepointCollation, Comparer, Error, Result};

use crate::flwor::TupleVisitor;
use crate::items::any_of;
use crate::{At, Evaluator};

/// The stable order of tuples under the keys of an `order by` clause, as indexes from 0.
///
/// `columns[k][t]` is the atomized value of key `k` for tuple `t`. `timezone` is the implicit one.
pub fn sort_order(
    keys: &[OrderKey],
    columns: Vec<Vec<Option<Atomic>>>,
    timezone: i16,
) -> Result<Vec<u32>> {
    let count = columns.first().map_or(0, Vec::len);
    let count =
        u32::try_from(count).map_err(|_| Error::limit("a sort passes the limit of 2^32 tuples"))?;
    let comparer = Comparer::new(&CodepointCollation, timezone);
    let columns = keys.iter().zip(columns).map(|(key, values)| {
        Column::new(key, values, &comparer, timezone).map_err(|error| error.at(key.value.span))
    });
    let columns = columns.collect::<Result<Vec<_>>>()?;
    let mut entries: Vec<Entry> = (0..count)
        .map(|tuple| Entry {
            prefix: [0; 2],
            tuple,
        })
        .collect();
    sort(&mut entries, &columns, &comparer);
    Ok(entries.into_iter().map(|entry| entry.tuple).collect())
}

impl<'r> Evaluator<'r> {
    pub(crate) fn order_by(
        &mut self,
        before: &[Clause],
        order: &OrderBy,
        focus: At<'_>,
        visit: TupleVisitor<'_, 'r>,
    ) -> Result<bool> {
        let mut columns = vec![Vec::new(); order.keys.len()];
        let mut saved = Vec::new();
        self.tuples(before, focus, &mut |this| {
            for (key, column) in order.keys.iter().zip(&mut columns) {
                column.push(this.atom(&key.value, focus)?);
            }
            saved.extend(order.slots.iter().map(|&slot| this.slot(slot).clone()));
            Ok(false)
        })?;
        any_of(sort_order(&order.keys, columns, self.timezone)?, |tuple| {
            let values = &mut saved[tuple as usize * order.slots.len()..];
            for (&slot, value) in order.slots.iter().zip(values) {
                self.set_slot(slot, std::mem::take(value));
            }
            visit(self)
        })
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    prefix: [u64; 2],
    tuple: u32,
}

/// Sorts by a fixed-size prefix of the first key, and looks further only within runs of ties.
/// `entries` must be in the order of their tuples.
fn sort(entries: &mut [Entry], columns: &[Column], comparer: &Comparer<'_>) {
    let Some((column, rest)) = columns.split_first().filter(|_| entries.len() > 1) else {
        return;
    };
    entries
        .iter_mut()
        .for_each(|entry| entry.prefix = column.prefix(entry.tuple));
    entries.sort_unstable();
    for run in entries
        .chunk_by_mut(|a, b| a.prefix == b.prefix)
        .filter(|run| run.len() > 1)
    {
        if column.exact {
            with_stack(|| sort(run, rest, comparer));
            continue;
        }
        run.sort_by(|a, b| column.compare(a.tuple, b.tuple, comparer));
        if !rest.is_empty() {
            for ties in run.chunk_by_mut(|a, b| column.compare(a.tuple, b.tuple, comparer).is_eq())
            {
                with_stack(|| sort(ties, rest, comparer));
            }
        }
    }
}

/// The values of one key. They are all comparable, and strings compare by their bytes.
struct Column {
    values: Vec<Option<Atomic>>,
    descending: bool,
    empty_greatest: bool,
    timezone: i16,
    /// The numbers are all integers that fit 64 bits.
    integers: bool,
    /// Equal prefixes mean equal values.
    exact: bool,
}

/// The bytes of a string that a prefix holds. Its last byte is the length.
const PREFIX_BYTES: usize = 14;

impl Column {
    fn new(
        key: &OrderKey,
        mut values: Vec<Option<Atomic>>,
        comparer: &Comparer<'_>,
        timezone: i16,
    ) -> Result<Self> {
        let mut present = values.iter().flatten();
        if let Some(first) = present.next() {
            let plainly_comparable = |value: &&Atomic| {
                (first.as_str().is_some() && value.as_str().is_some())
                    || (first.is_numeric() && value.is_numeric())
            };
            present
                .filter(|value| !plainly_comparable(value))
                .try_for_each(|value| comparer.order(first, value).map(drop))?;
        }
        let any = |test: fn(&Atomic) -> bool| values.iter().flatten().any(test);
        let integers = !any(|value| value.as_i64().is_none());
        let doubles = any(|value| matches!(value, Atomic::Double(_)));
        let floats = !doubles && any(|value| matches!(value, Atomic::Float(_)));
        let collation = key
            .collation
            .as_ref()
            .filter(|collation| !collation.is_codepoint());
        if floats || collation.is_some() {
            for value in values.iter_mut().flatten() {
                if let Some((collation, text)) = collation.zip(value.as_str()) {
                    let mut bytes = Vec::new();
                    collation.write_key(text, &mut bytes);
                    *value = Atomic::Binary(bytes.into(), xq_xdm::AtomicType::HexBinary);
                } else if let Some(number) = value.as_f32().filter(|_| floats) {
                    *value = Atomic::Float(number);
                }
            }
        }
        let fits = |value: &Atomic| match value {
            Atomic::Boolean(_) | Atomic::DateTime(..) => true,
            _ => bytes(value).is_some_and(|bytes| bytes.len() <= PREFIX_BYTES),
        };
        let exact = integers || doubles || floats || values.iter().flatten().all(fits);
        Ok(Self {
            values,
            descending: key.descending,
            empty_greatest: key.empty_greatest,
            timezone,
            integers,
            exact,
        })
    }

    /// A number that orders tuples as their values do, as far as it can tell them apart.
    #[inline]
    fn prefix(&self, tuple: u32) -> [u64; 2] {
        const VALUE: u128 = 2 << 120;
        let number = match &self.values[tuple as usize] {
            None => (if self.empty_greatest { 4 } else { 0 }) << 120,
            Some(value) if value.is_nan() => (if self.empty_greatest { 3 } else { 1 }) << 120,
            Some(value) if let Some(bytes) = bytes(value) => {
                let mut padded = [0; 16];
                let len = bytes.len().min(PREFIX_BYTES);
                padded[1..=len].copy_from_slice(&bytes[..len]);
                padded[15] = bytes.len().min(PREFIX_BYTES + 1) as u8;
                VALUE | u128::from_be_bytes(padded)
            }
            Some(value) if self.integers => {
                VALUE | u128::from(value.as_i64().unwrap_or(0) as u64 ^ 1 << 63)
            }
            Some(Atomic::Boolean(value)) => VALUE | u128::from(*value),
            Some(Atomic::DateTime(value, _)) => {
                VALUE | (value.instant(self.timezone) + (1 << 110)) as u128
            }
            Some(value) => {
                let bits = (value.as_f64().unwrap_or(0.0) + 0.0).to_bits();
                VALUE
                    | u128::from(if bits >> 63 == 1 {
                        !bits
                    } else {
                        bits | 1 << 63
                    })
            }
        };
        let number = if self.descending { !number } else { number };
        [(number >> 64) as u64, number as u64]
    }

    /// Orders two tuples whose prefixes are equal.
    fn compare(&self, a: u32, b: u32, comparer: &Comparer<'_>) -> Ordering {
        let (Some(a), Some(b)) = (&self.values[a as usize], &self.values[b as usize]) else {
            return Ordering::Equal;
        };
        let order = comparer.order(a, b).unwrap_or(Ordering::Equal);
        if self.descending {
            order.reverse()
        } else {
            order
        }
    }
}

#[inline]
fn bytes(value: &Atomic) -> Option<&[u8]> {
    match value {
        Atomic::Binary(bytes, _) => Some(bytes),
        _ => value.as_str().map(str::as_bytes),
    }
}
