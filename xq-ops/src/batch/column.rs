//! One sequence for each row of a batch.

use std::ops::Range;
use std::sync::Arc;

use xq_xdm::{Error, Result, Sequence, err};

use super::{ColumnBuilder, Items, Nodes, View};

/// No column holds more items than this, unless all its rows share them. A batch that would
/// fails with an ordinary error, and the query goes on by navigation.
const MAX_ITEMS: usize = 1 << 30;

/// A sequence for each row of a batch: one array of items, and each row's group in it.
#[derive(Clone)]
pub struct Column {
    pub(crate) len: usize,
    pub(crate) groups: Groups,
    pub(crate) items: Items,
}

/// Where each row's items are.
#[derive(Clone)]
pub(crate) enum Groups {
    /// Row `i` has item `i` alone.
    Single,
    /// Row `i` has the items from offset `i` up to the next. They cover all items.
    Dense(Arc<Vec<u32>>),
    /// Each row has a start and an end. Rows may share items, and items may be unused.
    Spans(Arc<Vec<(u32, u32)>>),
    /// Every row has the same items.
    Same(Range<usize>),
}

pub(crate) fn too_large() -> Error {
    err!(XPDY0130, "a batch passes the limit on its size")
}

/// The running sums of group sizes, from 0.
pub(crate) fn offsets_of(sizes: impl Iterator<Item = usize>) -> Result<Vec<u32>> {
    let mut offsets = Vec::with_capacity(sizes.size_hint().0 + 1);
    let mut total = 0usize;
    offsets.push(0);
    offsets.extend(sizes.map(|size| {
        total = total.saturating_add(size);
        total as u32
    }));
    if total > MAX_ITEMS {
        Err(too_large())
    } else {
        Ok(offsets)
    }
}

impl Column {
    /// A column of `len` rows that all have `value`.
    pub fn repeat(value: &Sequence, len: usize) -> Self {
        let (items, range) = match (xq_xdm::internal::shared_rows(value), value.as_single()) {
            (Some((tree, rows, range)), _) => (
                Items::Nodes(Nodes {
                    tree: Arc::clone(tree),
                    rows: Arc::clone(rows),
                    view: View::Node,
                }),
                range,
            ),
            (_, Some(item)) => (vec![item.clone()].into(), 0..1),
            _ => (Items::Mixed(value.clone()), 0..value.len()),
        };
        Self {
            len,
            groups: Groups::Same(range),
            items,
        }
    }

    /// A column with one row for each sequence.
    pub fn from_sequences(sequences: impl IntoIterator<Item = Sequence>) -> Result<Self> {
        let mut builder = ColumnBuilder::default();
        sequences
            .into_iter()
            .try_for_each(|sequence| builder.push(sequence))?;
        Ok(builder.finish())
    }

    /// The number of rows.
    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The sequence of one row.
    #[inline]
    pub fn sequence(&self, row: usize) -> Sequence {
        // Rows are mostly read in order, and then their values.
        if let (Items::Nodes(nodes), Groups::Single | Groups::Dense(_)) =
            (&self.items, &self.groups)
        {
            crate::path::prefetch_values(&nodes.tree, &nodes.rows, self.range(row).start);
        }
        self.items.sequence(self.range(row))
    }

    /// Gives a variable of the evaluator the sequence of a row.
    #[inline]
    pub(crate) fn assign(
        &self,
        row: usize,
        slot: xq_syntax::ir::Slot,
        evaluator: &mut xq_eval::Evaluator<'_>,
    ) {
        let range = self.range(row);
        match self.items.as_nodes() {
            Some(nodes) if range.len() == 1 => {
                crate::path::prefetch_values(&nodes.tree, &nodes.rows, range.start);
                evaluator.set_node(slot, &nodes.tree, nodes.rows[range.start]);
            }
            _ => evaluator.set_slot(slot, self.items.sequence(range)),
        }
    }

    pub(crate) fn single(items: Items) -> Self {
        Self {
            len: items.len(),
            groups: Groups::Single,
            items,
        }
    }

    pub(crate) fn dense(offsets: Vec<u32>, items: Items) -> Self {
        let len = offsets.len() - 1;
        let is_single =
            items.len() == len && offsets.iter().zip(0..).all(|(&offset, at)| offset == at);
        Self {
            len,
            groups: if is_single {
                Groups::Single
            } else {
                Groups::Dense(Arc::new(offsets))
            },
            items,
        }
    }

    pub(crate) fn booleans(values: Vec<bool>) -> Self {
        Self::single(Items::Booleans(Arc::new(values)))
    }

    pub(crate) fn integers(values: Vec<i64>) -> Self {
        Self::single(Items::Integers(Arc::new(values)))
    }

    /// The same groups over other items, one for one.
    pub(crate) fn with_items(&self, items: Items) -> Self {
        Self {
            len: self.len,
            groups: self.groups.clone(),
            items,
        }
    }

    #[inline(always)]
    pub(crate) fn range(&self, row: usize) -> Range<usize> {
        match &self.groups {
            Groups::Single => row..row + 1,
            Groups::Dense(offsets) => offsets[row] as usize..offsets[row + 1] as usize,
            Groups::Spans(spans) => spans[row].0 as usize..spans[row].1 as usize,
            Groups::Same(range) => range.clone(),
        }
    }

    pub(crate) fn ranges(&self) -> impl ExactSizeIterator<Item = Range<usize>> + Clone {
        (0..self.len).map(|row| self.range(row))
    }

    /// The number of items in all rows together.
    pub(crate) fn total(&self) -> usize {
        match &self.groups {
            Groups::Single | Groups::Dense(_) => self.items.len(),
            Groups::Same(range) => range.len().saturating_mul(self.len),
            Groups::Spans(_) => self.ranges().map(|range| range.len()).sum(),
        }
    }

    /// How many items the rows add to a batch. Picking from a long list that all batches share
    /// must not count that list, or they would shrink to one row each.
    pub(crate) fn own_items(&self) -> usize {
        if self.is_same() {
            0
        } else {
            self.items.len().min(self.total())
        }
    }

    pub(crate) fn is_same(&self) -> bool {
        matches!(self.groups, Groups::Same(_))
    }

    /// Whether no row has more than one item.
    pub(crate) fn is_optional(&self) -> bool {
        match &self.groups {
            Groups::Single => true,
            Groups::Same(range) => range.len() <= 1,
            _ => self.ranges().all(|range| range.len() <= 1),
        }
    }

    /// `len` rows that all have the sequence of `row`.
    pub(crate) fn broadcast(&self, row: usize, len: usize) -> Self {
        Self {
            len,
            groups: Groups::Same(self.range(row)),
            items: self.items.clone(),
        }
    }

    /// The given rows, in that order. It copies no group.
    pub(crate) fn gather(&self, rows: &[u32]) -> Self {
        match (&self.groups, &self.items) {
            (Groups::Same(_), _) => self.broadcast(0, rows.len()),
            _ if self.len == 1 => self.broadcast(0, rows.len()),
            (Groups::Single, items) if !matches!(items, Items::Mixed(_)) => {
                Self::single(items.take(rows.iter().map(|&row| row as usize)))
            }
            _ => self.with_ranges(rows.iter().map(|&row| self.range(row as usize))),
        }
    }

    /// A column whose rows are these ranges of the items, which must number fewer than 2^32.
    pub(crate) fn with_ranges(&self, ranges: impl Iterator<Item = Range<usize>>) -> Self {
        let spans: Vec<(u32, u32)> = ranges
            .map(|range| (range.start as u32, range.end as u32))
            .collect();
        Self {
            len: spans.len(),
            groups: Groups::Spans(Arc::new(spans)),
            items: self.items.clone(),
        }
    }

    /// The same column without unused items, so that a kernel may touch them all.
    pub(crate) fn tight(&self) -> Result<Self> {
        match &self.groups {
            _ if self.is_long_range() => Err(too_large()),
            Groups::Same(range)
                if range.len() < self.items.len()
                    || matches!(&self.items, Items::Mixed(items) if items.as_range().is_some()) =>
            {
                Ok(Self {
                    len: self.len,
                    groups: Groups::Same(0..range.len()),
                    items: self.items.take(range.clone()),
                })
            }
            Groups::Spans(_) => self.flat(),
            _ => Ok(self.clone()),
        }
    }

    /// The same column with each row's items stored once for it, row after row.
    pub(crate) fn flat(&self) -> Result<Self> {
        match &self.groups {
            Groups::Single | Groups::Dense(_) => Ok(self.clone()),
            _ if self.is_long_range() => Err(too_large()),
            Groups::Same(range)
                if self.len == 1
                    && range.len() == self.items.len()
                    && !matches!(self.items, Items::Mixed(_)) =>
            {
                Ok(Self::dense(
                    offsets_of([range.len()].into_iter())?,
                    self.items.clone(),
                ))
            }
            _ => {
                let offsets = offsets_of(self.ranges().map(|range| range.len()))?;
                let shared = self.stretch().and_then(|range| self.items.shared(range));
                Ok(Self::dense(
                    offsets,
                    shared.unwrap_or_else(|| self.items.take(self.ranges().flatten())),
                ))
            }
        }
    }

    /// The items of all rows, if each row starts where the one before it ends.
    fn stretch(&self) -> Option<Range<usize>> {
        self.items.as_list()?;
        let mut ranges = self.ranges();
        let first = ranges.next()?;
        ranges.try_fold(first, |all, next| {
            (all.end == next.start).then_some(all.start..next.end)
        })
    }

    /// A range of integers takes no memory until it is copied into an array.
    fn is_long_range(&self) -> bool {
        matches!(&self.items, Items::Mixed(items) if items.as_range().is_some())
            && self.total() > 1 << 24
    }

    /// The offsets of a flat column.
    pub(crate) fn offsets(&self) -> Vec<u32> {
        match &self.groups {
            Groups::Dense(offsets) => offsets.to_vec(),
            _ => (0..=self.len as u32).collect(),
        }
    }

    /// Joins runs of rows: the new row `i` has the items of the rows from `starts[i]` up to the next.
    pub(crate) fn merge_rows(&self, starts: &[u32]) -> Result<Self> {
        let flat = self.flat()?;
        let offsets = match &flat.groups {
            Groups::Dense(offsets) => starts
                .iter()
                .map(|&start| offsets[start as usize])
                .collect(),
            _ => starts.to_vec(),
        };
        Ok(Self::dense(offsets, flat.items))
    }

    /// The rows of all parts, one part after another.
    pub(crate) fn concat(mut parts: Vec<Self>) -> Result<Self> {
        parts.retain(|part| part.len > 0);
        let [first, rest @ ..] = &parts[..] else {
            return Ok(Self::single(Items::none()));
        };
        if rest.is_empty() {
            return Ok(first.clone());
        }
        if rest.iter().all(|part| part.items.is_same(&first.items))
            && first.items.len() <= MAX_ITEMS
        {
            if rest
                .iter()
                .all(|part| part.is_same() && first.is_same() && part.range(0) == first.range(0))
            {
                return Ok(first.broadcast(0, parts.iter().map(Self::len).sum()));
            }
            return Ok(first.with_ranges(parts.iter().flat_map(Self::ranges)));
        }
        // Rows that share items keep sharing them: a long `let` value is not copied for each tuple.
        let shares = |part: &Self| part.total() > 2 * part.items.len();
        if parts.iter().any(shares) && !parts.iter().any(Self::is_long_range) {
            let starts = offsets_of(parts.iter().map(|part| part.items.len()))?;
            let all = Self::single(concat_items(parts.iter().map(|part| part.items.clone())));
            let moved = parts.iter().zip(starts).flat_map(|(part, start)| {
                part.ranges()
                    .map(move |range| range.start + start as usize..range.end + start as usize)
            });
            return Ok(all.with_ranges(moved));
        }
        let parts = parts
            .into_iter()
            .map(|part| part.flat())
            .collect::<Result<Vec<_>>>()?;
        let offsets = (!parts
            .iter()
            .all(|part| matches!(part.groups, Groups::Single)))
        .then(|| offsets_of(parts.iter().flat_map(Self::ranges).map(|range| range.len())))
        .transpose()?;
        let items = concat_items(parts.into_iter().map(|part| part.items));
        Ok(match offsets {
            Some(offsets) => Self::dense(offsets, items),
            None => Self::single(items),
        })
    }

    /// Whether a row here surely has the same sequence as one of `other`. It takes constant time.
    #[inline]
    pub(crate) fn is_same_row(&self, row: usize, other: &Self, other_row: usize) -> bool {
        let (ours, theirs) = (self.range(row), other.range(other_row));
        ours.len() == theirs.len()
            && (ours.is_empty()
                || ours == theirs
                    && (std::ptr::eq(self, other) || self.items.is_same(&other.items))
                || ours.len() == 1
                    && self
                        .items
                        .is_same_item(ours.start, &other.items, theirs.start))
    }

    /// The effective boolean value of each row.
    pub(crate) fn truth(&self) -> Result<Vec<bool>> {
        match (&self.groups, &self.items) {
            (Groups::Single, Items::Booleans(values)) => Ok(values.to_vec()),
            (_, items) if items.as_nodes().is_some() => {
                Ok(self.ranges().map(|range| !range.is_empty()).collect())
            }
            _ => (0..self.len)
                .map(|row| self.sequence(row).effective_boolean())
                .collect(),
        }
    }
}

fn concat_items(parts: impl Iterator<Item = Items>) -> Items {
    fn all<'a, T: Copy + 'a>(
        parts: &'a [Items],
        get: impl Fn(&'a Items) -> Option<&'a [T]>,
    ) -> Option<Vec<T>> {
        Some(parts.iter().map(get).collect::<Option<Vec<_>>>()?.concat())
    }
    let parts: Vec<Items> = parts.filter(|part| part.len() > 0).collect();
    let typed = match parts.first() {
        None => Some(Items::none()),
        Some(Items::Nodes(first)) => all(&parts, |part| match part {
            Items::Nodes(nodes)
                if Arc::ptr_eq(&nodes.tree, &first.tree) && nodes.view == first.view =>
            {
                Some(&nodes.rows[..])
            }
            _ => None,
        })
        .map(|rows| Items::Nodes(first.with_rows(rows))),
        Some(Items::Integers(_)) => all(&parts, |part| {
            if let Items::Integers(values) = part {
                Some(&values[..])
            } else {
                None
            }
        })
        .map(|values| Items::Integers(values.into())),
        Some(Items::Doubles(_)) => all(&parts, |part| {
            if let Items::Doubles(values) = part {
                Some(&values[..])
            } else {
                None
            }
        })
        .map(|values| Items::Doubles(values.into())),
        Some(_) => None,
    };
    typed.or_else(|| rejoined(&parts)).unwrap_or_else(|| {
        let mut all = Vec::with_capacity(parts.iter().map(Items::len).sum());
        for part in parts {
            match part {
                Items::Mixed(items) => items.append_to(&mut all),
                part => all.extend((0..part.len()).map(|at| part.item(at))),
            }
        }
        all.into()
    })
}

/// The list that the parts were cut from, one after another.
fn rejoined(parts: &[Items]) -> Option<Items> {
    let (first, rest) = parts.split_first()?;
    rest.iter()
        .try_fold(first.shared(0..first.len())?, |all, part| {
            match (&all, part) {
                (Items::Mixed(all), Items::Mixed(part)) => {
                    xq_xdm::internal::adjoined(all, part).map(Items::Mixed)
                }
                _ => None,
            }
        })
}

#[cfg(test)]
mod tests {
    use super::Column;

    #[test]
    fn shared_items_count_only_as_far_as_rows_pick_them() {
        let list = Column::integers((0..100_000).collect());
        assert_eq!(list.own_items(), 100_000);
        assert_eq!(list.with_ranges([7..8, 9..11].into_iter()).own_items(), 3);
        assert_eq!(list.broadcast(0, 50).own_items(), 0);
    }
}
