//! Stable sorting by keys that are sequences of atomic values.

use std::cmp::Ordering;

use xq_xdm::internal::exact_ranks;
use xq_xdm::{Array, Atomic, CallContext, Comparer, Item, Result, Sequence, SequenceBuilder};

use crate::collation::Collator;
use crate::convert::poll;
use crate::declare::{Context, builtins};

builtins!(
    /// The items in the order of their keys. Equal ones keep their order.
    #[builtin(
        "fn:sort($input as item()*, $collation as xs:string? = default-collation(), $key as function(item()) as xs:anyAtomicType* = data#1) as item()*",
        HIGHER_ORDER
    )]
    fn sort(
        context: Context,
        items: &Sequence,
        collator: Collator,
        key: Option<&Item>,
    ) -> Result<Sequence> {
        let order = order(context, items.iter().map(Sequence::from), &collator, key)?;
        let mut sorted = SequenceBuilder::new();
        match items.as_rows() {
            Some((tree, rows)) => order
                .into_iter()
                .for_each(|index| sorted.push_row(tree, rows[index])),
            None => order
                .into_iter()
                .filter_map(|index| items.get(index))
                .for_each(|item| sorted.push(item)),
        }
        Ok(sorted.finish())
    }

    /// The members in the order of their keys. Equal ones keep their order.
    #[builtin(
        "array:sort($array as array(*), $collation as xs:string? = default-collation(), $key as function(item()*) as xs:anyAtomicType* = data#1) as array(*)",
        HIGHER_ORDER
    )]
    fn sort_array(
        context: Context,
        array: &Array,
        collator: Collator,
        key: Option<&Item>,
    ) -> Result<Array> {
        let order = order(context, array.iter().cloned(), &collator, key)?;
        Ok(order
            .into_iter()
            .filter_map(|index| array.get(index))
            .cloned()
            .collect())
    }
);

/// The indexes of `values`, sorted.
fn order(
    context: Context,
    values: impl Iterator<Item = Sequence>,
    collator: &Collator,
    key: Option<&Item>,
) -> Result<Vec<usize>> {
    let mut keys = Vec::new();
    for value in values {
        poll(context, keys.len())?;
        keys.push(match key {
            Some(key) => key.call(context, [value])?,
            None => value.atomize()?,
        });
    }
    let plain = match collator.tailored() {
        None => by_plain_key(&keys, |value| {
            value.as_str().map(|text| (leading_bytes(text), text))
        }),
        Some(collation) => by_plain_key(&keys, |value| {
            let mut key = Vec::new();
            collation.write_key(value.as_str()?, &mut key);
            Some(key)
        }),
    };
    (plain
        .or_else(|| by_plain_key(&keys, Atomic::as_i64))
        .or_else(|| by_plain_key(&keys, double_rank))
        .or_else(|| {
            exact_ranks(keys.iter().map(Sequence::as_atomic))
                .map(|ranks| sorted(ranks.into_iter().zip(0..).collect()))
        }))
    .map_or_else(
        || merge_sort(context, &keys, collator.comparer(context)),
        Ok,
    )
}

/// Sorts natively if every key is one value that `plain` can stand in for.
fn by_plain_key<'a, K: Ord>(
    keys: &'a [Sequence],
    plain: impl Fn(&'a Atomic) -> Option<K>,
) -> Option<Vec<usize>> {
    let pairs = keys
        .iter()
        .enumerate()
        .map(|(index, key)| Some((plain(key.as_atomic()?)?, index)));
    pairs.collect::<Option<_>>().map(sorted)
}

fn sorted<K: Ord>(mut pairs: Vec<(K, usize)>) -> Vec<usize> {
    pairs.sort_unstable();
    pairs.into_iter().map(|pair| pair.1).collect()
}

/// Settles most comparisons of strings without following a pointer.
fn leading_bytes(text: &str) -> u64 {
    let mut bytes = [0; 8];
    let length = text.len().min(8);
    bytes[..length].copy_from_slice(&text.as_bytes()[..length]);
    u64::from_be_bytes(bytes)
}

/// An integer that orders as the double does, with NaN first and both zeros equal.
fn double_rank(value: &Atomic) -> Option<i64> {
    let &Atomic::Double(number) = value else {
        return None;
    };
    let magnitude = number.abs().to_bits() as i64;
    Some(match number {
        _ if number.is_nan() => i64::MIN,
        ..0.0 => -magnitude,
        _ => magnitude,
    })
}

/// The standard sorts may panic unless the order is total, and comparing mixed types can fail or,
/// where numbers are promoted, be intransitive.
fn merge_sort(
    context: &dyn CallContext,
    keys: &[Sequence],
    comparer: Comparer,
) -> Result<Vec<usize>> {
    let mut order: Vec<usize> = (0..keys.len()).collect();
    let mut merged = Vec::with_capacity(order.len());
    let mut width = 1;
    while width < order.len() {
        context.check_interrupt()?;
        for pair in order.chunks(2 * width) {
            let (mut left, mut right) = pair.split_at(width.min(pair.len()));
            while let ([a, left_rest @ ..], [b, right_rest @ ..]) = (left, right) {
                if compare(&keys[*b], &keys[*a], comparer)?.is_lt() {
                    merged.push(*b);
                    right = right_rest;
                } else {
                    merged.push(*a);
                    left = left_rest;
                }
            }
            merged.extend(left.iter().chain(right));
        }
        std::mem::swap(&mut order, &mut merged);
        merged.clear();
        width *= 2;
    }
    Ok(order)
}

fn compare(a: &Sequence, b: &Sequence, comparer: Comparer) -> Result<Ordering> {
    let values = |a: &Item, b: &Item| match (a.as_atomic(), b.as_atomic()) {
        // Equal values are in order even where their type has none.
        (Some(a), Some(b)) => comparer
            .order(a, b)
            .or_else(|error| comparer.equal(a, b).then_some(Ordering::Equal).ok_or(error)),
        _ => Ok(Ordering::Equal),
    };
    let is_decided = |order: &Result<Ordering>| !matches!(order, Ok(Ordering::Equal));
    match (a.as_slice(), b.as_slice()) {
        (Some(a), Some(b)) => a.iter().zip(b).map(|(a, b)| values(a, b)).find(is_decided),
        _ => a
            .iter()
            .zip(b)
            .map(|(a, b)| values(&a, &b))
            .find(is_decided),
    }
    .unwrap_or_else(|| Ok(a.len().cmp(&b.len())))
}
