//! Groups of nodes, as they pass between stages.

use std::borrow::Cow;

use xq_tree::Row;
use xq_xdm::Result;

use crate::batch::offsets_of;
use crate::structural::Groups;

/// A group of nodes for each row. Each group is in document order, without duplicates.
pub(super) struct Relation {
    pub(super) offsets: Vec<u32>,
    pub(super) rows: Vec<Row>,
}

/// The nodes of all groups as one list, which is what a structural join takes.
pub(super) struct Distinct<'a> {
    pub(super) rows: Cow<'a, [Row]>,
    /// For each node of the relation its place in `rows`, unless it is the same.
    places: Option<Vec<u32>>,
}

impl Distinct<'_> {
    #[inline]
    pub(super) fn place(&self, at: usize) -> usize {
        self.places
            .as_ref()
            .map_or(at, |places| places[at] as usize)
    }
}

pub(super) fn is_ascending(rows: &[Row]) -> bool {
    // Without an early exit the loop is vectorized, and the usual answer is yes.
    rows.iter()
        .zip(rows.iter().skip(1))
        .fold(true, |all, (a, b)| all & (a < b))
}

impl Relation {
    /// All nodes as one group.
    pub(super) fn one(rows: Vec<Row>) -> Self {
        Self {
            offsets: vec![0, rows.len() as u32],
            rows,
        }
    }

    /// Each node as a group of its own.
    pub(super) fn each(rows: Vec<Row>) -> Self {
        Self {
            offsets: (0..=rows.len() as u32).collect(),
            rows,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.offsets.len() - 1
    }

    pub(super) fn ranges(&self) -> impl ExactSizeIterator<Item = std::ops::Range<usize>> {
        self.offsets
            .windows(2)
            .map(|pair| pair[0] as usize..pair[1] as usize)
    }

    pub(super) fn groups(&self) -> impl ExactSizeIterator<Item = &[Row]> {
        self.ranges().map(|range| &self.rows[range])
    }

    pub(super) fn cleared(mut self) -> Self {
        self.offsets.fill(0);
        self.rows.clear();
        self
    }

    /// Sorts the groups that are out of order, and drops duplicates.
    pub(super) fn normalized(mut self) -> Self {
        if is_ascending(&self.rows) || self.groups().all(is_ascending) {
            return self;
        }
        let (mut start, mut kept) = (0, 0);
        for end in &mut self.offsets[1..] {
            let range = start..*end as usize;
            start = range.end;
            // Groups are mostly a few sorted runs, which the stable sort merges.
            self.rows[range.clone()].sort();
            let first = kept;
            for at in range {
                if kept == first || self.rows[kept - 1] != self.rows[at] {
                    self.rows[kept] = self.rows[at];
                    kept += 1;
                }
            }
            *end = kept as u32;
        }
        self.rows.truncate(kept);
        self
    }

    /// Keeps the nodes at the places that pass.
    pub(super) fn retained(mut self, mut keep: impl FnMut(usize) -> bool) -> Self {
        let (mut at, mut kept) = (0, 0);
        for end in &mut self.offsets[1..] {
            while at < *end as usize {
                self.rows[kept] = self.rows[at];
                kept += usize::from(keep(at));
                at += 1;
            }
            *end = kept as u32;
        }
        self.rows.truncate(kept);
        self
    }

    pub(super) fn distinct(&self) -> Distinct<'_> {
        if is_ascending(&self.rows) {
            return Distinct {
                rows: Cow::Borrowed(&self.rows),
                places: None,
            };
        }
        let mut order: Vec<u64> = self
            .rows
            .iter()
            .zip(0u64..)
            .map(|(&row, at)| u64::from(row) << 32 | at)
            .collect();
        order.sort_unstable();
        let (mut rows, mut places) = (Vec::with_capacity(order.len()), vec![0; order.len()]);
        for entry in order {
            let row = (entry >> 32) as Row;
            if rows.last() != Some(&row) {
                rows.push(row);
            }
            places[entry as u32 as usize] = rows.len() as u32 - 1;
        }
        Distinct {
            rows: Cow::Owned(rows),
            places: Some(places),
        }
    }

    /// Replaces each node by its matches, which a join gave for the distinct nodes. This is the
    /// algebra's group-by. The groups of the result may need normalizing.
    pub(super) fn regroup(&self, distinct: &Distinct<'_>, matches: Groups) -> Result<Self> {
        let Some(places) = &distinct.places else {
            let offsets = self
                .offsets
                .iter()
                .map(|&at| matches.offsets[at as usize])
                .collect();
            return Ok(Self {
                offsets,
                rows: matches.rows,
            });
        };
        let ends = offsets_of(
            places
                .iter()
                .map(|&place| matches.get(place as usize).len()),
        )?;
        let mut rows = Vec::with_capacity(ends[places.len()] as usize);
        places
            .iter()
            .for_each(|&place| rows.extend_from_slice(matches.get(place as usize)));
        Ok(Self {
            offsets: self.offsets.iter().map(|&at| ends[at as usize]).collect(),
            rows,
        })
    }
}
