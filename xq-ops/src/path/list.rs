//! Index scans.

use std::borrow::Cow;
use std::ops::Bound;
use std::sync::atomic::Ordering;

use xq_gtp::Value;
use xq_tree::{Index, Row, ValueRange};
use xq_xdm::{CompareOp, Result, err};

use super::navigate::scan;
use super::relation::Relation;
use super::stage::Matching;
use super::{Access, List};

impl<'a> Matching<'a> {
    /// The nodes of a list. One that an index holds as it is comes without a copy.
    pub(super) fn list<'l>(&'l self, list: &'l List) -> Result<&'l [Row]> {
        let list = &*list.0;
        if let Some(rows) = list.computed.get() {
            return Ok(rows);
        }
        let rows = match self.plan.measure {
            true => Cow::Owned(
                list.actual
                    .measure(Vec::len, || Ok(self.access(&list.access)?.into_owned()))?,
            ),
            false => self.access(&list.access)?,
        };
        match rows {
            Cow::Borrowed(rows) if list.stages.is_empty() => Ok(rows),
            rows => {
                // Only the work that depends on the context says how large a batch may be.
                let peak = self.peak.load(Ordering::Relaxed);
                let rows = self
                    .run(&list.stages, Relation::one(rows.into_owned()))?
                    .rows;
                self.peak.store(peak, Ordering::Relaxed);
                Ok(list.computed.get_or_init(|| rows))
            }
        }
    }

    fn index(&self) -> Result<&'a dyn Index> {
        self.tree
            .index()
            .ok_or_else(|| err!(XPDY0130, "the plan needs an index that the tree lacks"))
    }

    fn access(&self, access: &Access) -> Result<Cow<'a, [Row]>> {
        let tree = self.tree;
        Ok(match access {
            Access::Document(test) => scan(tree, test).into(),
            Access::Name(name) => self.index()?.name_rows(tree, name).into(),
            Access::Classes(classes) => {
                let index = self.index()?;
                match classes.ids() {
                    &[class] => index.class_rows(tree, class).into(),
                    classes => self
                        .union(
                            classes
                                .iter()
                                .map(|&class| index.class_rows(tree, class))
                                .collect(),
                        )
                        .into(),
                }
            }
            Access::Values(classes, bounds) => {
                if !matches!(
                    bounds.first(),
                    None | Some((_, Value::String(_) | Value::Number(_)))
                ) {
                    return Err(xq_xdm::internal::unsupported("constant"));
                }
                let (index, Some(range)) = (self.index()?, Access::value_range(bounds)) else {
                    return Ok(Cow::Borrowed(&[]));
                };
                let lists: Option<Vec<Vec<Row>>> = classes
                    .ids()
                    .iter()
                    .map(|&class| index.value_rows(tree, class, &range))
                    .collect();
                let lists = lists
                    .ok_or_else(|| err!(XPDY0130, "the plan needs values that the index lacks"))?;
                self.union(lists.iter().map(Vec::as_slice).collect()).into()
            }
            Access::Union(lists) => self
                .union(
                    lists
                        .iter()
                        .map(|list| self.list(list))
                        .collect::<Result<_>>()?,
                )
                .into(),
        })
    }

    fn union(&self, mut lists: Vec<&[Row]>) -> Vec<Row> {
        lists.retain(|list| !list.is_empty());
        lists.sort_unstable_by_key(|list| list[0]);
        let total: usize = lists.iter().map(|list| list.len()).sum();
        if lists
            .windows(2)
            .all(|pair| pair[0].last() < pair[1].first())
        {
            return lists.concat();
        }
        // A bit for each row of the tree is cheaper than a merge, unless the lists are short.
        if total < self.tree.len() as usize / 512 {
            return Relation::one(lists.concat()).normalized().rows;
        }
        let mut bits = vec![0u64; self.tree.len().div_ceil(64) as usize];
        lists
            .into_iter()
            .flatten()
            .for_each(|&row| bits[row as usize / 64] |= 1 << (row % 64));
        let mut rows = Vec::with_capacity(total);
        for (mut word, at) in bits.into_iter().zip(0..) {
            while word != 0 {
                rows.push(at * 64 + word.trailing_zeros());
                word &= word - 1;
            }
        }
        rows
    }
}

impl Access {
    /// The range of values that meet all bounds of [`Access::Values`], or `None` if no string
    /// or number can.
    pub fn value_range(bounds: &[(CompareOp, Value)]) -> Option<ValueRange<'_>> {
        let strings = bounds.iter().filter_map(|(op, value)| {
            if let Value::String(text) = value {
                Some((*op, text.as_str()))
            } else {
                None
            }
        });
        let numbers = bounds.iter().filter_map(|(op, value)| {
            if let Value::Number(number) = value {
                Some((*op, *number))
            } else {
                None
            }
        });
        match bounds.first()? {
            (_, Value::String(_)) => {
                intersect(strings).map(|(low, high)| ValueRange::Strings(low, high))
            }
            (_, Value::Number(_)) => {
                intersect(numbers).map(|(low, high)| ValueRange::Numbers(low, high))
            }
            _ => None,
        }
    }
}

fn intersect<T: Copy + PartialOrd>(
    bounds: impl Iterator<Item = (CompareOp, T)>,
) -> Option<(Bound<T>, Bound<T>)> {
    use std::ops::RangeBounds;
    let (mut low, mut high) = (Bound::Unbounded, Bound::Unbounded);
    for (op, value) in bounds {
        value.partial_cmp(&value)?;
        let bound = if matches!(op, CompareOp::Lt | CompareOp::Gt) {
            Bound::Excluded(value)
        } else {
            Bound::Included(value)
        };
        if matches!(op, CompareOp::Eq | CompareOp::Gt | CompareOp::Ge)
            && (low, Bound::Unbounded).contains(&value)
        {
            low = bound;
        }
        if matches!(op, CompareOp::Eq | CompareOp::Lt | CompareOp::Le)
            && (Bound::Unbounded, high).contains(&value)
        {
            high = bound;
        }
    }
    match (low, high) {
        (Bound::Included(low), Bound::Included(high)) if low > high => None,
        (Bound::Excluded(low), Bound::Included(high) | Bound::Excluded(high))
        | (Bound::Included(low), Bound::Excluded(high))
            if low >= high =>
        {
            None
        }
        range => Some(range),
    }
}
