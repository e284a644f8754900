//! Sequences.

mod builder;
mod runs;

use std::fmt;
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

pub use builder::SequenceBuilder;
use runs::Runs;
pub use runs::{from_runs, runs};

use crate::{Atomic, Error, Integer, Item, Node, Result, Row, Tree, err};

/// An immutable sequence of items.
///
/// Cloning, indexing and [`slice`](Self::slice) take constant time. A single item is held inline,
/// a range of integers by its ends, and nodes of one tree as bare rows.
#[derive(Clone, Default)]
pub struct Sequence(Repr);

/// The last three forms always hold two items or more.
#[derive(Clone, Default)]
enum Repr {
    #[default]
    Empty,
    One(Item),
    Items {
        items: Arc<Vec<Item>>,
        start: usize,
        end: usize,
    },
    Integers {
        first: i64,
        len: usize,
    },
    Rows {
        tree: Arc<Tree>,
        rows: Arc<Vec<Row>>,
        start: u32,
        end: u32,
    },
    /// Nodes of several trees.
    Runs {
        runs: Arc<Runs>,
        start: usize,
        end: usize,
    },
}

impl Sequence {
    /// The empty sequence.
    #[inline]
    pub const fn empty() -> Self {
        Self(Repr::Empty)
    }

    /// One item.
    #[inline]
    pub fn one(item: impl Into<Item>) -> Self {
        Self(Repr::One(item.into()))
    }

    /// The result of `first to last`.
    pub fn range(first: &Integer, last: &Integer) -> Result<Self> {
        let count = &(last - first) + &1.into();
        if count.signum() <= 0 {
            return Ok(Self::empty());
        }
        match (
            first.to_i64(),
            last.to_i64(),
            count.to_i64().and_then(|n| usize::try_from(n).ok()),
        ) {
            (Some(first), Some(_), Some(len)) => Ok(Self::integers(first, len)),
            (_, _, Some(len)) if len <= 1 << 24 => {
                Ok((0..len).map(|n| first + &n.into()).collect())
            }
            _ => Err(err!(
                XPDY0130,
                "the range {first} to {last} passes the limit on length"
            )),
        }
    }

    fn integers(first: i64, len: usize) -> Self {
        match len {
            0 => Self::empty(),
            1 => Self::one(first),
            _ => Self(Repr::Integers { first, len }),
        }
    }

    /// Nodes of one tree, in the order given. `rows` is a `Vec<Row>` or an `Arc` of one.
    pub fn from_rows(
        tree: &Arc<Tree>,
        rows: impl Into<Arc<Vec<Row>>> + std::borrow::Borrow<Vec<Row>>,
    ) -> Self {
        let all: &[Row] = rows.borrow();
        match (all, u32::try_from(all.len())) {
            ([], _) => Self::empty(),
            (&[row], _) => Self::one(Node::new(tree.clone(), row)),
            (_, Ok(end)) => Self(Repr::Rows {
                tree: tree.clone(),
                rows: rows.into(),
                start: 0,
                end,
            }),
            (_, Err(_)) => all
                .iter()
                .map(|&row| Item::from(Node::new(tree.clone(), row)))
                .collect::<Vec<_>>()
                .into(),
        }
    }

    /// Whether both are surely the same items. It takes constant time but for one string, and so
    /// may say no for equal sequences.
    pub fn is_same(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Repr::Empty, Repr::Empty) => true,
            (Repr::One(Item::Node(a)), Repr::One(Item::Node(b))) => a == b,
            // Equal doubles can differ in their sign, and equal times in their zone.
            (Repr::One(Item::Atomic(a)), Repr::One(Item::Atomic(b))) => {
                (a.as_str().is_some() || a.as_integer().is_some()) && a == b
            }
            (Repr::Items { .. }, Repr::Items { .. }) => {
                self.as_slice().map(std::ptr::from_ref) == other.as_slice().map(std::ptr::from_ref)
            }
            (Repr::Integers { .. }, Repr::Integers { .. }) => self.as_range() == other.as_range(),
            (Repr::Rows { .. }, Repr::Rows { .. }) => self
                .as_rows()
                .zip(other.as_rows())
                .is_some_and(|(a, b)| Arc::ptr_eq(a.0, b.0) && std::ptr::eq(a.1, b.1)),
            (
                Repr::Runs { runs, start, end },
                Repr::Runs {
                    runs: theirs,
                    start: from,
                    end: to,
                },
            ) => Arc::ptr_eq(runs, theirs) && (start, end) == (from, to),
            _ => false,
        }
    }

    /// The number of items.
    #[inline]
    pub fn len(&self) -> usize {
        match &self.0 {
            Repr::Empty => 0,
            Repr::One(_) => 1,
            Repr::Items { start, end, .. } | Repr::Runs { start, end, .. } => end - start,
            Repr::Integers { len, .. } => *len,
            Repr::Rows { start, end, .. } => (end - start) as usize,
        }
    }

    /// Whether there are no items.
    #[inline]
    pub fn is_empty(&self) -> bool {
        matches!(self.0, Repr::Empty)
    }

    /// The item, if there is exactly one.
    #[inline]
    pub fn as_single(&self) -> Option<&Item> {
        if let Repr::One(item) = &self.0 {
            Some(item)
        } else {
            None
        }
    }

    /// The item, to change it, if there is exactly one.
    #[inline]
    pub fn as_single_mut(&mut self) -> Option<&mut Item> {
        if let Repr::One(item) = &mut self.0 {
            Some(item)
        } else {
            None
        }
    }

    /// The item if there is exactly one, and the sequence back if not.
    #[inline]
    pub fn into_single(self) -> Result<Item, Self> {
        if let Repr::One(item) = self.0 {
            Ok(item)
        } else {
            Err(self)
        }
    }

    /// The value, if the sequence is exactly one atomic value.
    #[inline]
    pub fn as_atomic(&self) -> Option<&Atomic> {
        self.as_single()?.as_atomic()
    }

    /// The items, unless they are held as rows or as a range.
    #[inline]
    pub fn as_slice(&self) -> Option<&[Item]> {
        match &self.0 {
            Repr::Empty => Some(&[]),
            Repr::One(item) => Some(std::slice::from_ref(item)),
            Repr::Items { items, start, end } => Some(&items[*start..*end]),
            Repr::Runs { runs, start, end } => Some(&runs.items()[*start..*end]),
            Repr::Integers { .. } | Repr::Rows { .. } => None,
        }
    }

    /// The tree and the rows, if the items are held so. A single node is not.
    #[inline]
    pub fn as_rows(&self) -> Option<(&Arc<Tree>, &[Row])> {
        match &self.0 {
            Repr::Rows {
                tree,
                rows,
                start,
                end,
            } => Some((tree, &rows[*start as usize..*end as usize])),
            _ => None,
        }
    }

    /// The integers, if the items are held as a range. A single integer is not.
    #[inline]
    pub fn as_range(&self) -> Option<RangeInclusive<i64>> {
        match self.0 {
            Repr::Integers { first, len } => Some(first..=first + (len - 1) as i64),
            _ => None,
        }
    }

    /// The item at `index`, from 0.
    #[inline]
    pub fn get(&self, index: usize) -> Option<Item> {
        if index >= self.len() {
            return None;
        }
        Some(match &self.0 {
            Repr::Empty => return None,
            Repr::One(item) => item.clone(),
            Repr::Items { items, start, .. } => items[start + index].clone(),
            Repr::Integers { first, .. } => (first + index as i64).into(),
            Repr::Rows {
                tree, rows, start, ..
            } => Node::new(tree.clone(), rows[*start as usize + index]).into(),
            Repr::Runs { runs, start, .. } => return runs.get(start + index),
        })
    }

    /// The first item.
    #[inline]
    pub fn first(&self) -> Option<Item> {
        self.get(0)
    }

    /// The last item.
    pub fn last(&self) -> Option<Item> {
        self.get(self.len().checked_sub(1)?)
    }

    /// The items at the indexes in `range`, as far as they exist.
    pub fn slice(&self, range: Range<usize>) -> Self {
        let (from, to) = (range.start, range.end.min(self.len()));
        match &self.0 {
            _ if from >= to => Self::empty(),
            _ if from + 1 == to => self.get(from).into(),
            Repr::Items { items, start, .. } => Self(Repr::Items {
                items: items.clone(),
                start: start + from,
                end: start + to,
            }),
            Repr::Integers { first, .. } => Self::integers(first + from as i64, to - from),
            Repr::Rows {
                tree, rows, start, ..
            } => Self(Repr::Rows {
                tree: tree.clone(),
                rows: rows.clone(),
                start: start + from as u32,
                end: start + to as u32,
            }),
            Repr::Runs { runs, start, .. } => Self(Repr::Runs {
                runs: runs.clone(),
                start: start + from,
                end: start + to,
            }),
            Repr::Empty | Repr::One(_) => self.clone(),
        }
    }

    /// Clones of the items. [`try_for_each`](Self::try_for_each) lends them instead.
    #[inline]
    pub fn iter(&self) -> Iter<&Self> {
        Iter {
            indexes: 0..self.len(),
            sequence: self,
        }
    }

    /// Lends each item to `visit`, until it fails.
    #[inline]
    pub fn try_for_each<E>(&self, mut visit: impl FnMut(&Item) -> Result<(), E>) -> Result<(), E> {
        match self.as_slice() {
            Some(items) => items.iter().try_for_each(visit),
            None => self.iter().try_for_each(|item| visit(&item)),
        }
    }

    /// The items in a vector, without a copy if this is their only owner.
    pub fn into_vec(self) -> Vec<Item> {
        match self.0 {
            Repr::One(item) => vec![item],
            Repr::Items {
                items,
                start: 0,
                end,
            } if end == items.len() => Arc::unwrap_or_clone(items),
            _ => self.iter().collect(),
        }
    }

    /// Adds the items to `out`. They are moved, not cloned, if this is their only owner.
    pub fn append_to(mut self, out: &mut Vec<Item>) {
        match &mut self.0 {
            Repr::Items { items, start, end } => match Arc::get_mut(items) {
                Some(items) => out.extend(items.drain(*start..*end)),
                None => out.extend_from_slice(&items[*start..*end]),
            },
            _ => out.extend(self),
        }
    }

    /// Takes and concatenates `parts`. If nothing else holds the longest, it grows in place at
    /// either end, so that adding to a sequence in a loop takes linear time.
    pub fn concatenate(parts: &mut [Self]) -> Self {
        let joined = |parts: &mut [Self]| {
            let mut all = SequenceBuilder::new();
            parts
                .iter_mut()
                .for_each(|part| all.append(std::mem::take(part)));
            all.finish()
        };
        let Some(at) = (0..parts.len())
            .filter(|&at| parts[at].len() >= 16)
            .max_by_key(|&at| parts[at].len())
        else {
            return joined(parts);
        };
        let mut middle = std::mem::take(&mut parts[at]);
        let (before, after) = (joined(&mut parts[..at]), joined(&mut parts[at..]));
        let total = (before.len() + after.len()).saturating_add(middle.len());
        if let Repr::Items { items, start, end } = &mut middle.0
            && let Some(items) = Arc::get_mut(items)
        {
            (*start, *end) = surround(items, *start..*end, before.into_iter(), after, false.into());
        } else if let Repr::Rows {
            tree,
            rows,
            start,
            end,
        } = &mut middle.0
            && total < 1 << 29
            && let Some(rows) = Arc::get_mut(rows)
            && let Some((before, after)) = before.rows_in(tree).zip(after.rows_in(tree))
        {
            let (from, to) = surround(
                rows,
                *start as usize..*end as usize,
                before.into_iter(),
                after,
                0,
            );
            (*start, *end) = (from as u32, to as u32);
        } else {
            return joined(&mut [before, middle, after]);
        }
        middle
    }

    /// The rows, if all items are nodes of `tree`.
    fn rows_in(&self, tree: &Arc<Tree>) -> Option<Vec<Row>> {
        let row = |item: Item| {
            item.as_node()
                .filter(|node| Arc::ptr_eq(node.tree(), tree))
                .map(Node::row)
        };
        match self.as_rows() {
            Some((own, rows)) => Arc::ptr_eq(own, tree).then(|| rows.to_vec()),
            None => self.iter().map(row).collect(),
        }
    }

    /// The effective boolean value, or `FORG0006`.
    #[inline]
    pub fn effective_boolean(&self) -> Result<bool> {
        match &self.0 {
            Repr::Empty => Ok(false),
            Repr::One(item) => item.effective_boolean(),
            Repr::Rows { .. } | Repr::Runs { .. } => Ok(true),
            Repr::Items { items, start, .. } if matches!(items[*start], Item::Node(_)) => Ok(true),
            _ => Err(err!(
                FORG0006,
                "{} has no effective boolean value",
                self.describe()
            )),
        }
    }

    /// Passes each atomized value to `visit`, until it fails.
    #[inline]
    pub fn for_each_atomic(&self, mut visit: impl FnMut(Atomic) -> Result<()>) -> Result<()> {
        match self.as_rows() {
            Some((tree, rows)) => rows
                .iter()
                .try_for_each(|&row| visit(Atomic::of_node(tree, row))),
            None => self.try_for_each(|item| match item {
                Item::Atomic(value) => visit(value.clone()),
                _ => item.for_each_atomic(&mut visit),
            }),
        }
    }

    /// The atomized values.
    pub fn atomics(&self) -> Result<Vec<Atomic>> {
        let mut values = reserve(self.len())?;
        self.for_each_atomic(|value| {
            values.push(value);
            Ok(())
        })?;
        Ok(values)
    }

    /// The result of `fn:data`.
    pub fn atomize(&self) -> Result<Self> {
        match &self.0 {
            Repr::Integers { .. } => return Ok(self.clone()),
            Repr::One(Item::Node(node)) => {
                return Ok(Atomic::of_node(node.tree(), node.row()).into());
            }
            _ if self
                .as_slice()
                .is_some_and(|items| items.iter().all(|i| i.as_atomic().is_some())) =>
            {
                return Ok(self.clone());
            }
            _ => {}
        }
        let mut items = Vec::with_capacity(self.len());
        self.for_each_atomic(|value| {
            items.push(Item::Atomic(value));
            Ok(())
        })?;
        Ok(items.into())
    }

    /// The atomized value of an operand that may have at most one, or `XPTY0004`.
    #[inline]
    pub fn atomize_optional(&self) -> Result<Option<Atomic>> {
        match &self.0 {
            Repr::Empty => Ok(None),
            Repr::One(Item::Atomic(value)) => Ok(Some(value.clone())),
            Repr::One(Item::Node(node)) => Ok(Some(Atomic::of_node(node.tree(), node.row()))),
            _ => self.atomize_several(),
        }
    }

    fn atomize_several(&self) -> Result<Option<Atomic>> {
        let mut found = None;
        self.for_each_atomic(|value| match found.replace(value) {
            None => Ok(()),
            Some(_) => Err(err!(
                XPTY0004,
                "expected at most one value, found {}",
                self.describe()
            )),
        })?;
        Ok(found)
    }

    /// A short phrase for an error message.
    pub fn describe(&self) -> String {
        match (self.first(), self.len()) {
            (None, _) => "an empty sequence".into(),
            (Some(item), 1) => item.describe(),
            (Some(item), len) => format!(
                "a sequence of {len} items that starts with {}",
                item.describe()
            ),
        }
    }
}

/// The array that holds the nodes and their place in it, if they are held as rows.
#[expect(
    clippy::type_complexity,
    reason = "the parts are clearer than a name for them"
)]
pub fn shared_rows(sequence: &Sequence) -> Option<(&Arc<Tree>, &Arc<Vec<Row>>, Range<usize>)> {
    let Repr::Rows {
        tree,
        rows,
        start,
        end,
    } = &sequence.0
    else {
        return None;
    };
    Some((tree, rows, *start as usize..*end as usize))
}

/// Both sequences as one, if `second` follows `first` in one array of items.
pub fn adjoined(first: &Sequence, second: &Sequence) -> Option<Sequence> {
    match (&first.0, &second.0) {
        (
            Repr::Items {
                items,
                start,
                end: middle,
            },
            Repr::Items {
                items: same,
                start: next,
                end,
            },
        ) if Arc::ptr_eq(items, same) && middle == next => Some(Sequence(Repr::Items {
            items: items.clone(),
            start: *start,
            end: *end,
        })),
        _ => None,
    }
}

/// Adds values at both ends of the `used` part of `buffer`, and returns the new ends. Room at the
/// front is made in proportion to the length, and is given back when it is far larger.
fn surround<T: Clone>(
    buffer: &mut Vec<T>,
    used: Range<usize>,
    before: impl ExactSizeIterator<Item = T>,
    after: impl IntoIterator<Item = T>,
    filler: T,
) -> (usize, usize) {
    buffer.truncate(used.end);
    let mut room = used.start;
    if room < before.len() || room > 2 * used.len() + before.len() {
        room = if before.len() == 0 {
            0
        } else {
            before.len() + used.len()
        };
        buffer.splice(..used.start, std::iter::repeat_n(filler, room));
    }
    let start = room - before.len();
    buffer[start..]
        .iter_mut()
        .zip(before)
        .for_each(|(slot, value)| *slot = value);
    buffer.extend(after);
    (start, buffer.len())
}

/// A vector with room for `len` values. A range can stand for more than memory holds.
pub(crate) fn reserve<T>(len: usize) -> Result<Vec<T>> {
    let mut values = Vec::new();
    values
        .try_reserve_exact(len)
        .map_err(|_| Error::limit(format!("a sequence of {len} items passes the memory limit")))?;
    Ok(values)
}

impl<T: Into<Item>> From<T> for Sequence {
    #[inline]
    fn from(item: T) -> Self {
        Self::one(item)
    }
}

impl<T: Into<Item>> From<Option<T>> for Sequence {
    #[inline]
    fn from(item: Option<T>) -> Self {
        item.map_or(Self::empty(), Self::one)
    }
}

impl From<Vec<Item>> for Sequence {
    fn from(mut items: Vec<Item>) -> Self {
        match items.len() {
            0 | 1 => items.pop().into(),
            end => Self(Repr::Items {
                items: Arc::new(items),
                start: 0,
                end,
            }),
        }
    }
}

impl<T: Into<Item>> FromIterator<T> for Sequence {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let mut builder = SequenceBuilder::new();
        items.into_iter().for_each(|item| builder.push(item));
        builder.finish()
    }
}

impl fmt::Debug for Sequence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self).finish()
    }
}

/// The items of an owned or borrowed [`Sequence`].
#[derive(Clone, Debug)]
pub struct Iter<S> {
    sequence: S,
    indexes: Range<usize>,
}

impl<S: std::borrow::Borrow<Sequence>> Iterator for Iter<S> {
    type Item = Item;

    #[inline]
    fn next(&mut self) -> Option<Item> {
        self.sequence.borrow().get(self.indexes.next()?)
    }

    fn nth(&mut self, n: usize) -> Option<Item> {
        self.sequence.borrow().get(self.indexes.nth(n)?)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.indexes.size_hint()
    }
}

impl<S: std::borrow::Borrow<Sequence>> DoubleEndedIterator for Iter<S> {
    fn next_back(&mut self) -> Option<Item> {
        self.sequence.borrow().get(self.indexes.next_back()?)
    }
}

impl<S: std::borrow::Borrow<Sequence>> ExactSizeIterator for Iter<S> {}

impl IntoIterator for Sequence {
    type Item = Item;
    type IntoIter = Iter<Self>;

    fn into_iter(self) -> Iter<Self> {
        Iter {
            indexes: 0..self.len(),
            sequence: self,
        }
    }
}

impl<'a> IntoIterator for &'a Sequence {
    type Item = Item;
    type IntoIter = Iter<&'a Sequence>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
