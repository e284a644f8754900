//! What probing tables gives.

use std::ops::Range;

/// For each probing row, the items that meet one criterion.
pub(crate) struct Matches<'a> {
    pub(super) items: &'a [u32],
    /// Ranges of `items`. Row `i` has those from `rows[i]` up to the next.
    pub(super) ranges: Vec<Range<u32>>,
    pub(super) rows: Vec<u32>,
    /// If `items` is ordered by key, the place of each item in it. If not, each range is in the
    /// order of the list.
    pub(super) places: Option<&'a [u32]>,
}

impl Matches<'_> {
    #[inline]
    fn of(&self, row: usize) -> &[Range<u32>] {
        &self.ranges[self.rows[row] as usize..self.rows[row + 1] as usize]
    }

    pub(crate) fn lists(&self, row: usize) -> impl Iterator<Item = &[u32]> {
        self.of(row)
            .iter()
            .map(|range| &self.items[range.start as usize..range.end as usize])
    }

    /// An upper bound on the number of a row's matches.
    fn size(&self, row: usize) -> usize {
        self.of(row).iter().map(ExactSizeIterator::len).sum()
    }

    pub(crate) fn any(&self, row: usize) -> bool {
        self.of(row).iter().any(|range| !range.is_empty())
    }

    #[inline]
    fn contains(&self, row: usize, item: u32) -> bool {
        match self.places {
            Some(places) => self
                .of(row)
                .iter()
                .any(|range| range.contains(&places[item as usize])),
            None => self
                .lists(row)
                .any(|list| list.binary_search(&item).is_ok()),
        }
    }
}

/// The items that meet all of some criteria, or any.
pub(super) struct Combined<'a> {
    parts: Vec<Matches<'a>>,
    any: bool,
    list_len: usize,
}

impl<'a> Combined<'a> {
    pub(super) fn new(criteria: Vec<Matches<'a>>, any: bool, list_len: usize) -> Self {
        let mut parts: Vec<Matches<'a>> = Vec::with_capacity(criteria.len());
        for next in criteria {
            // Two bounds that order the items alike are one range: a band join.
            match parts.iter_mut().find(|part| {
                !any && part.places.is_some() && next.places.is_some() && part.items == next.items
            }) {
                Some(part) => part
                    .ranges
                    .iter_mut()
                    .zip(next.ranges)
                    .for_each(|(ours, theirs)| {
                        let start = ours.start.max(theirs.start);
                        *ours = start..ours.end.min(theirs.end).max(start);
                    }),
                None => parts.push(next),
            }
        }
        Self {
            parts,
            any,
            list_len,
        }
    }

    /// An upper bound on the number of a row's matches.
    pub(super) fn size(&self, row: usize) -> usize {
        let sizes = self.parts.iter().map(|part| part.size(row));
        if self.any {
            sizes.sum()
        } else {
            sizes.min().unwrap_or(0)
        }
    }

    pub(super) fn any(&self, row: usize) -> bool {
        if self.any || self.parts.len() == 1 {
            self.parts.iter().any(|part| part.any(row))
        } else {
            self.common(row).next().is_some()
        }
    }

    /// The number of matches. For one range it does not list them.
    pub(super) fn count(&self, row: usize, scratch: &mut Vec<u32>) -> usize {
        if let [only] = &self.parts[..]
            && let [range] = only.of(row)
        {
            return range.len();
        }
        scratch.clear();
        self.list(row, scratch);
        scratch.len()
    }

    /// Appends the matches in the order of the list, each once.
    pub(super) fn list(&self, row: usize, out: &mut Vec<u32>) {
        let start = out.len();
        if self.any || self.parts.len() == 1 {
            self.parts
                .iter()
                .flat_map(|part| part.lists(row))
                .for_each(|list| out.extend_from_slice(list));
        } else {
            out.extend(self.common(row));
        }
        if out[start..].is_sorted_by(|a, b| a < b) {
            return;
        }
        if (out.len() - start) * 16 < self.list_len {
            let mut found = out.split_off(start);
            found.sort_unstable();
            found.dedup();
            return out.append(&mut found);
        }
        let mut is_match = vec![false; self.list_len];
        out.drain(start..)
            .for_each(|item| is_match[item as usize] = true);
        out.extend((0..self.list_len as u32).filter(|&item| is_match[item as usize]));
    }

    /// Goes through the matches of the criterion that has the fewest for this row.
    fn common(&self, row: usize) -> impl Iterator<Item = u32> {
        let fewest = self.parts.iter().min_by_key(|part| part.size(row));
        let candidates = fewest
            .into_iter()
            .flat_map(move |part| part.lists(row))
            .flatten()
            .copied();
        candidates.filter(move |&item| self.parts.iter().all(|part| part.contains(row, item)))
    }
}
