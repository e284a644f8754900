//! `order by`.

use std::cmp::Ordering;

use rayon::prelude::*;
use xq_gtp::Order;
use xq_xdm::{Atomic, CodepointCollation, Collation, Comparer, Item, Result, err};

use crate::batch::{Dictionary, Domain, Items};
use crate::{Column, Context};

/// Longer lists are sorted on all threads.
const PARALLEL_ABOVE: usize = 1 << 16;

/// The tuples in their new order. Those of one owner stay together, and ties stay as they were.
pub(super) fn order<'k>(
    owners: &[u32],
    keys: impl DoubleEndedIterator<Item = (&'k Column, &'k Order)>,
    context: &Context<'_, '_>,
) -> Result<Vec<u32>> {
    let mut order: Vec<u32> = (0..owners.len() as u32).collect();
    // One stable pass for each key, the least significant first.
    for (column, how) in keys.rev() {
        context.check_interrupt()?;
        let ranks = ranks(column, how, context)?;
        order = sorted_by(&order, |tuple| ranks[tuple as usize]);
    }
    if owners.first() != owners.last() {
        order = sorted_by(&order, |tuple| u64::from(owners[tuple as usize]));
    }
    Ok(order)
}

fn sorted_by(order: &[u32], rank: impl Fn(u32) -> u64) -> Vec<u32> {
    let mut keyed: Vec<u128> = order
        .iter()
        .zip(0u128..)
        .map(|(&tuple, at)| u128::from(rank(tuple)) << 64 | at << 32 | u128::from(tuple))
        .collect();
    if keyed.len() > PARALLEL_ABOVE {
        keyed.par_sort_unstable()
    } else {
        keyed.sort_unstable()
    }
    keyed.into_iter().map(|entry| entry as u32).collect()
}

/// For each row a number that sorts as its key does.
fn ranks(column: &Column, order: &Order, context: &Context<'_, '_>) -> Result<Vec<u64>> {
    let column = if order.by_node {
        column.flat()?
    } else {
        crate::scalar::atomized(column)?
    };
    if !column.is_optional() {
        return Err(err!(XPTY0004, "a sort key has more than one item"));
    }
    let collation = order
        .collation
        .as_deref()
        .filter(|collation| !collation.is_codepoint());
    // Values rank from 2 to the maximum less 2. NaN lies between them and the empty sequence.
    let (empty, nan) = if order.empty_greatest {
        (u64::MAX, u64::MAX - 1)
    } else {
        (0, 1)
    };
    let number = |&value: &f64| {
        let bits = (value + 0.0).to_bits();
        if value.is_nan() {
            nan
        } else if bits >> 63 == 1 {
            !bits
        } else {
            bits | 1 << 63
        }
    };
    let ranks = match column.items.domain() {
        _ if order.by_node => node_ranks(&column.items),
        domain if domain.is_text() => text_ranks(&column.items, collation),
        Domain::Empty | Domain::Integer | Domain::Double => {
            column.items.doubles()?.iter().map(number).collect()
        }
        Domain::Exact if let Some(ranks) = decimal_ranks(&column.items) => ranks,
        _ => {
            let values = column.items.sequence(0..column.items.len()).atomics()?;
            let is_inexact = |value: &Atomic| matches!(value, Atomic::Double(_) | Atomic::Float(_));
            match values.iter().all(Atomic::is_numeric) && values.iter().any(is_inexact) {
                true if values
                    .iter()
                    .any(|value| matches!(value, Atomic::Double(_))) =>
                {
                    values.iter().map(|value| number(&value.number())).collect()
                }
                true => values
                    .iter()
                    .map(|value| number(&value.as_f32().map_or(f64::NAN, f64::from)))
                    .collect(),
                false => atomic_ranks(
                    &values,
                    &Comparer::new(collation.unwrap_or(&CodepointCollation), context.timezone()),
                )?,
            }
        }
    };
    let flip = if order.descending { u64::MAX } else { 0 };
    Ok(column
        .ranges()
        .map(|range| {
            flip ^ if range.is_empty() {
                empty
            } else {
                ranks[range.start]
            }
        })
        .collect())
}

/// Ranks for `len` things. Equal ones get the same.
fn rank_by(len: usize, compare: impl Fn(usize, usize) -> Ordering + Sync) -> Vec<u64> {
    let mut sorted: Vec<u32> = (0..len as u32).collect();
    let order = |a: &u32, b: &u32| compare(*a as usize, *b as usize);
    if len > PARALLEL_ABOVE {
        sorted.par_sort_unstable_by(order)
    } else {
        sorted.sort_unstable_by(order)
    }
    let mut ranks = vec![0; len];
    for (run, rank) in sorted.chunk_by(|a, b| order(a, b).is_eq()).zip(2..) {
        run.iter().for_each(|&at| ranks[at as usize] = rank);
    }
    ranks
}

fn decimal_ranks(items: &Items) -> Option<Vec<u64>> {
    let ranks = xq_xdm::internal::exact_ranks(items.as_list()?.iter().map(Item::as_atomic))?;
    let unsigned = |rank: i64| {
        Some(rank.cast_unsigned() ^ 1 << 63).filter(|rank| (2..u64::MAX - 1).contains(rank))
    };
    ranks.into_iter().map(unsigned).collect()
}

fn node_ranks(items: &Items) -> Vec<u64> {
    if let Some(nodes) = items.as_nodes() {
        return nodes.rows.iter().map(|&row| u64::from(row) + 2).collect();
    }
    let nodes: Vec<_> = (0..items.len())
        .map(|at| items.item(at).as_node().cloned())
        .collect();
    rank_by(nodes.len(), |a, b| nodes[a].cmp(&nodes[b]))
}

fn text_ranks(items: &Items, collation: Option<&dyn Collation>) -> Vec<u64> {
    let (dictionary, ids) = intern(items, collation);
    let prefix = |id: u32| {
        let (key, mut head) = (dictionary.get(id), [0; 8]);
        head[..key.len().min(8)].copy_from_slice(&key[..key.len().min(8)]);
        u64::from_be_bytes(head)
    };
    let prefixes: Vec<u64> = (0..dictionary.len() as u32).map(prefix).collect();
    let ranks = rank_by(prefixes.len(), |a, b| {
        prefixes[a]
            .cmp(&prefixes[b])
            .then_with(|| dictionary.get(a as u32).cmp(dictionary.get(b as u32)))
    });
    ids.into_iter().map(|id| ranks[id as usize]).collect()
}

/// The distinct collation keys of text items, and the number of each item's.
pub(super) fn intern(items: &Items, collation: Option<&dyn Collation>) -> (Dictionary, Vec<u32>) {
    let (mut dictionary, mut ids, mut key) = (
        Dictionary::default(),
        Vec::with_capacity(items.len()),
        Vec::new(),
    );
    items.for_each_text(|text| {
        ids.push(match collation {
            None => dictionary.intern(text.as_bytes()),
            Some(collation) => {
                key.clear();
                collation.write_key(text, &mut key);
                dictionary.intern(&key)
            }
        });
    });
    (dictionary, ids)
}

fn atomic_ranks(values: &[Atomic], comparer: &Comparer<'_>) -> Result<Vec<u64>> {
    // Values that can be compared with one value can be compared with each other.
    for value in values.iter().skip(1) {
        comparer.order(&values[0], value)?;
    }
    Ok(rank_by(values.len(), |a, b| {
        comparer
            .order(&values[a], &values[b])
            .unwrap_or(Ordering::Equal)
    }))
}
