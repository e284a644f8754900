//! The build side of a value join.

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::OnceLock;

use foldhash::HashMap;
use xq_xdm::{Atomic, CompareOp, Key, Result, err};

use super::matches::Matches;
use crate::batch::{Dictionary, Domain, Items, offsets_of};
use crate::{Column, Context};

/// How the values of two columns are compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    Text,
    Number,
    /// As atomic values that need no cast.
    Atomic,
}

impl Mode {
    /// `None` where the rules differ from pair to pair, or the comparison may be an error.
    pub(crate) fn of(a: Domain, b: Domain, general: bool) -> Option<Self> {
        use Domain::{Double, Exact, Integer, Typed, Untyped};
        match (a, b) {
            (a, b) if a.is_text() && b.is_text() => Some(Self::Text),
            (Untyped, number) | (number, Untyped) if number.is_number() && general => {
                Some(Self::Number)
            }
            (Double, number) | (number, Double) if number.is_number() => Some(Self::Number),
            (Integer, Integer) => Some(Self::Number),
            (Integer | Exact, Integer | Exact) => Some(Self::Atomic),
            (Typed(a), Typed(b)) if a == b => Some(Self::Atomic),
            _ => None,
        }
    }
}

/// The keys of a list of items, indexed on demand for the probes that come.
pub(crate) struct Table {
    /// One row for each item.
    keys: Column,
    /// For each key, its row.
    owners: Vec<u32>,
    domain: Domain,
    is_single_keyed: bool,
    hashed: [OnceLock<Result<Hashed>>; 3],
    numbers: OnceLock<Result<Sorted<f64>>>,
    atomics: OnceLock<Result<Sorted<Atomic>>>,
}

/// The items grouped by key, each group in the order of the list.
struct Hashed {
    bytes: Dictionary,
    atomics: HashMap<Key, u32>,
    starts: Vec<u32>,
    items: Vec<u32>,
}

/// The items ordered by their one deciding key.
struct Sorted<T> {
    keys: Vec<T>,
    items: Vec<u32>,
    /// For each item its place in `items`, or [`NONE`].
    places: Vec<u32>,
}

const NONE: u32 = u32::MAX;

fn number_key(value: f64) -> Option<[u8; 8]> {
    // Adding zero turns -0 into 0.
    (!value.is_nan()).then(|| (value + 0.0).to_ne_bytes())
}

fn atomics(items: &Items) -> Result<Vec<Atomic>> {
    let mut values = Vec::with_capacity(items.len());
    for at in 0..items.len() {
        items.item(at).for_each_atomic(&mut |value| {
            values.push(value);
            Ok(())
        })?;
    }
    Ok(values)
}

impl Table {
    /// A table over items that have the keys in the rows of `keys`.
    pub(crate) fn new(keys: &Column) -> Result<Self> {
        let keys = keys.flat()?;
        let owners = keys
            .ranges()
            .zip(0..)
            .flat_map(|(range, row)| range.map(move |_| row))
            .collect();
        Ok(Self {
            domain: keys.items.domain(),
            is_single_keyed: keys.is_optional(),
            keys,
            owners,
            hashed: Default::default(),
            numbers: OnceLock::new(),
            atomics: OnceLock::new(),
        })
    }

    /// The items with a key that stands in `op` to a value of each row of `probes`. It is `None`
    /// if only comparing pair by pair gives the right answer. A table serves one `op`.
    pub(crate) fn probe(
        &self,
        op: CompareOp,
        probes: &Column,
        general: bool,
        context: &Context<'_, '_>,
    ) -> Result<Option<Matches<'_>>> {
        let probes = probes.flat()?;
        let domain = probes.items.domain();
        let mut matches = Matches {
            items: &[],
            ranges: Vec::new(),
            rows: vec![0; probes.len() + 1],
            places: None,
        };
        if domain == Domain::Empty || self.domain == Domain::Empty {
            return Ok(Some(matches));
        }
        let Some(mode) = Mode::of(self.domain, domain, general)
            .filter(|_| general || self.is_single_keyed && probes.is_optional())
        else {
            return Ok(None);
        };
        if op == CompareOp::Eq {
            let hashed = self.hashed[mode as usize]
                .get_or_init(|| self.hash(mode, context))
                .as_ref()
                .map_err(Clone::clone)?;
            let mut ranges = Vec::with_capacity(probes.items.len());
            each_key(&probes.items, mode, context, |key| {
                let id = match key {
                    Some(HashKey::Bytes(bytes)) => hashed.bytes.find(bytes),
                    Some(HashKey::Atomic(key)) => hashed.atomics.get(&key).copied(),
                    None => None,
                };
                ranges.push(id.map_or(0..0, |id| {
                    hashed.starts[id as usize]..hashed.starts[id as usize + 1]
                }));
            })?;
            (matches.items, matches.ranges, matches.rows) =
                (&hashed.items, ranges, probes.offsets());
            return Ok(Some(matches));
        }
        (matches.items, matches.places, matches.ranges) = if mode == Mode::Number {
            let sort = || {
                Ok(Sorted::new(
                    &self.keys,
                    &self.keys.items.doubles()?,
                    op,
                    f64::partial_cmp,
                ))
            };
            let sorted = self
                .numbers
                .get_or_init(sort)
                .as_ref()
                .map_err(Clone::clone)?;
            (
                &sorted.items[..],
                Some(&sorted.places[..]),
                sorted.merge(&probes, &probes.items.doubles()?, op, f64::partial_cmp),
            )
        } else {
            let comparer = context.comparer();
            let (key, probe) = (
                self.keys.sequence(self.owners[0] as usize),
                probes.items.sequence(0..1),
            );
            // Some types have no order. Both sides have one type, so one pair tells.
            comparer
                .general(op, &key, &probe)
                .map_err(|_| err!(XPTY0004, "the keys of a join have no order"))?;
            let compare = |a: &Atomic, b: &Atomic| comparer.order(a, b).ok();
            let sort = || {
                Ok(Sorted::new(
                    &self.keys,
                    &atomics(&self.keys.items)?,
                    op,
                    compare,
                ))
            };
            let sorted = self
                .atomics
                .get_or_init(sort)
                .as_ref()
                .map_err(Clone::clone)?;
            (
                &sorted.items[..],
                Some(&sorted.places[..]),
                sorted.merge(&probes, &atomics(&probes.items)?, op, compare),
            )
        };
        matches.rows = (0..=probes.len() as u32).collect();
        Ok(Some(matches))
    }

    fn hash(&self, mode: Mode, context: &Context<'_, '_>) -> Result<Hashed> {
        let mut bytes = Dictionary::with_capacity(self.owners.len().min(1 << 16));
        let mut atomics = HashMap::default();
        let mut ids = Vec::with_capacity(self.owners.len());
        each_key(&self.keys.items, mode, context, |key| {
            ids.push(match key {
                Some(HashKey::Bytes(key)) => bytes.intern(key),
                Some(HashKey::Atomic(key)) => {
                    let next = atomics.len() as u32;
                    *atomics.entry(key).or_insert(next)
                }
                None => NONE,
            });
        })?;
        // An item that has one key twice is in its group once.
        let mut groups = vec![(0usize, NONE); bytes.len() + atomics.len()];
        for (id, &owner) in ids.iter_mut().zip(&self.owners) {
            match groups.get_mut(*id as usize) {
                Some((size, last)) if *last != owner => (*size, *last) = (*size + 1, owner),
                _ => *id = NONE,
            }
        }
        let starts = offsets_of(groups.iter().map(|&(size, _)| size))?;
        let (mut next, mut items) = (starts.clone(), vec![0; starts[groups.len()] as usize]);
        for (&id, &owner) in ids.iter().zip(&self.owners).filter(|&(&id, _)| id != NONE) {
            items[next[id as usize] as usize] = owner;
            next[id as usize] += 1;
        }
        Ok(Hashed {
            bytes,
            atomics,
            starts,
            items,
        })
    }
}

enum HashKey<'a> {
    Bytes(&'a [u8]),
    Atomic(Key),
}

/// Shows the hash key of each item. NaN, which equals nothing, has none.
fn each_key(
    items: &Items,
    mode: Mode,
    context: &Context<'_, '_>,
    mut show: impl FnMut(Option<HashKey<'_>>),
) -> Result<()> {
    match mode {
        Mode::Text => items.for_each_text(|text| show(Some(HashKey::Bytes(text.as_bytes())))),
        Mode::Number => items
            .doubles()?
            .iter()
            .for_each(|&value| show(number_key(value).as_ref().map(|key| HashKey::Bytes(key)))),
        Mode::Atomic => {
            let comparer = context.comparer();
            atomics(items)?
                .iter()
                .for_each(|value| show(Some(HashKey::Atomic(comparer.key(value)))));
        }
    }
    Ok(())
}

/// Of each row's values the one most likely to satisfy an inequality, with the row, sorted by value.
fn deciding<'v, T>(
    column: &Column,
    values: &'v [T],
    least: bool,
    compare: impl Fn(&T, &T) -> Option<Ordering>,
) -> Vec<(&'v T, u32)> {
    let order = |a: &&T, b: &&T| compare(a, b).unwrap_or(Ordering::Equal);
    let best = |range: Range<usize>| {
        let ordered = values[range]
            .iter()
            .filter(|value| compare(value, value).is_some());
        if least {
            ordered.min_by(order)
        } else {
            ordered.max_by(order)
        }
    };
    let mut best: Vec<(&T, u32)> = column
        .ranges()
        .zip(0..)
        .filter_map(|(range, row)| Some((best(range)?, row)))
        .collect();
    best.sort_unstable_by(|a, b| order(&a.0, &b.0));
    best
}

fn is_less(op: CompareOp) -> bool {
    matches!(op, CompareOp::Lt | CompareOp::Le)
}

impl<T: Clone> Sorted<T> {
    fn new(
        column: &Column,
        values: &[T],
        op: CompareOp,
        compare: impl Fn(&T, &T) -> Option<Ordering>,
    ) -> Self {
        let (keys, items): (_, Vec<u32>) = deciding(column, values, is_less(op), compare)
            .into_iter()
            .map(|(key, item)| (key.clone(), item))
            .unzip();
        let mut places = vec![NONE; column.len()];
        items
            .iter()
            .zip(0..)
            .for_each(|(&item, place)| places[item as usize] = place);
        Self {
            keys,
            items,
            places,
        }
    }

    /// Sorts the probes and merges them with the keys. Each matches a prefix or a suffix.
    fn merge(
        &self,
        probes: &Column,
        values: &[T],
        op: CompareOp,
        compare: impl Fn(&T, &T) -> Option<Ordering>,
    ) -> Vec<Range<u32>> {
        let mut ranges = vec![0..0; probes.len()];
        let mut at = 0;
        for (probe, row) in deciding(probes, values, !is_less(op), &compare) {
            let is_before = |key: &T| op.holds(compare(key, probe)) == is_less(op);
            let mut step = 1;
            while self.keys.get(at + step).is_some_and(is_before) {
                (at, step) = (at + step, step * 2);
            }
            at += self.keys[at..self.keys.len().min(at + step)].partition_point(is_before);
            ranges[row as usize] = if is_less(op) {
                0..at as u32
            } else {
                at as u32..self.keys.len() as u32
            };
        }
        ranges
    }
}
