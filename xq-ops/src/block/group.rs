//! `group by`.

use foldhash::HashMap;
use xq_syntax::ir::{GroupBy, Slot};
use xq_xdm::{CodepointCollation, Collation, Comparer, Result, err};

use super::sort::intern;
use super::starts;
use super::stream::Tuples;
use crate::batch::Items;
use crate::scalar::atomized;
use crate::{Column, Context, Scope};

/// One tuple for each group, in the order of the groups' first tuples.
pub(super) fn group(
    tuples: &Tuples,
    group: &GroupBy,
    scope: &Scope<'_>,
    context: &Context<'_, '_>,
) -> Result<Tuples> {
    let column = |slot: Slot| match tuples.columns.iter().find(|(carried, _)| *carried == slot) {
        Some((_, column)) => Ok(column.clone()),
        None => scope.get(slot).map(|column| column.gather(&tuples.owners)),
    };
    let mut ids = tuples.owners.clone();
    let mut keys = Vec::with_capacity(group.keys.len());
    for key in &group.keys {
        let mut values = column(key.from)?;
        // Keys that many tuples share, such as names, are hashed once.
        if values.items.len() > values.len() / 4 || !values.items.is_atomic() {
            values = atomized(&values)?;
        }
        if !values.is_optional() {
            return Err(err!(XPTY0004, "a grouping key has more than one item"));
        }
        let numbers = numbers(&values.items, key.collation.as_deref(), context)?;
        ids = refine(
            &ids,
            values.ranges().map(|range| {
                if range.is_empty() {
                    0
                } else {
                    numbers[range.start] + 1
                }
            }),
        );
        keys.push((key.to, values));
    }
    let firsts = first_occurrences(&ids);
    let starts = starts(ids.iter().copied(), firsts.len())?;
    let (mut next, mut members) = (starts.clone(), vec![0; ids.len()]);
    for (&id, tuple) in ids.iter().zip(0..) {
        members[next[id as usize] as usize] = tuple;
        next[id as usize] += 1;
    }
    let mut columns: Vec<(Slot, Column)> = keys
        .into_iter()
        .map(|(slot, values)| (slot, values.gather(&firsts)))
        .collect();
    for other in &group.others {
        columns.push((
            other.to,
            column(other.from)?.gather(&members).merge_rows(&starts)?,
        ));
    }
    Ok(Tuples {
        owners: firsts
            .iter()
            .map(|&first| tuples.owners[first as usize])
            .collect(),
        columns,
    })
}

/// The places of the items of a flat column that no earlier item of their row equals.
pub(crate) fn distinct_positions(column: &Column, context: &Context<'_, '_>) -> Result<Vec<u32>> {
    let rows: Vec<u32> = column
        .ranges()
        .zip(0..)
        .flat_map(|(range, row)| range.map(move |_| row))
        .collect();
    Ok(first_occurrences(&refine(
        &rows,
        numbers(&column.items, None, context)?.into_iter(),
    )))
}

/// A number for each item, the same for equal ones, and below the number of items.
fn numbers(
    items: &Items,
    collation: Option<&dyn Collation>,
    context: &Context<'_, '_>,
) -> Result<Vec<u32>> {
    if items.domain().is_text() {
        return Ok(intern(
            items,
            collation.filter(|collation| !collation.is_codepoint()),
        )
        .1);
    }
    if let Items::Integers(values) = items {
        return Ok(number_all(values.iter()));
    }
    let comparer = Comparer::new(collation.unwrap_or(&CodepointCollation), context.timezone());
    Ok(number_all(
        items
            .sequence(0..items.len())
            .atomics()?
            .iter()
            .map(|value| comparer.key(value)),
    ))
}

/// Numbers the distinct keys in the order in which they first appear.
fn number_all<K: std::hash::Hash + Eq>(keys: impl Iterator<Item = K>) -> Vec<u32> {
    let mut numbers = HashMap::default();
    keys.map(|key| {
        let next = numbers.len() as u32;
        *numbers.entry(key).or_insert(next)
    })
    .collect()
}

/// Numbers the distinct pairs of an id and a key in the order in which they first appear.
fn refine(ids: &[u32], keys: impl Iterator<Item = u32>) -> Vec<u32> {
    if ids.iter().any(|id| *id != ids[0]) {
        return number_all(
            ids.iter()
                .zip(keys)
                .map(|(&id, key)| u64::from(id) << 32 | u64::from(key)),
        );
    }
    let (mut numbers, mut next) = (vec![u32::MAX; ids.len() + 1], 0);
    keys.map(|key| {
        let number = &mut numbers[key as usize];
        if *number == u32::MAX {
            (*number, next) = (next, next + 1);
        }
        *number
    })
    .collect()
}

fn first_occurrences(ids: &[u32]) -> Vec<u32> {
    let mut firsts = Vec::new();
    for (&id, at) in ids.iter().zip(0..) {
        if id as usize == firsts.len() {
            firsts.push(at);
        }
    }
    firsts
}
