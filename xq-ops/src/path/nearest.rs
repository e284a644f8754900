//! The first few nodes on the following and preceding axes.

use std::ops::Range;

use xq_tree::layout::word_kind;
use xq_tree::{Row, Tree};

/// Rows are tested in blocks without branches, so that the test is vectorized.
const BLOCK: Row = 32;

/// Searches with one test from many nodes. Neighbours cross the same rows on the way to their
/// first hit, so the latest such stretch is skipped.
#[derive(Default)]
pub(super) struct Nearest {
    /// No row in it passes.
    gap: Range<Row>,
}

impl Nearest {
    /// Appends the first `limit` nodes that follow `origin` and pass.
    pub(super) fn following(
        &mut self,
        tree: &Tree,
        origin: Row,
        passes: impl Fn(u32) -> bool + Copy,
        limit: usize,
        out: &mut Vec<Row>,
    ) {
        let (start, end) = (tree.end(origin), tree.end(tree.root(origin)));
        let mut hit = if self.gap.contains(&start) {
            first(tree, self.gap.end..end, passes)
        } else {
            first(tree, start..end, passes)
        };
        self.gap = start..hit.unwrap_or(end);
        for left in (0..limit).rev() {
            let Some(row) = hit else { break };
            out.push(row);
            hit = (left > 0)
                .then(|| first(tree, row + 1..end, passes))
                .flatten();
        }
    }

    /// Appends the first `limit` nodes that precede `origin` and pass, the nearest first.
    pub(super) fn preceding(
        &mut self,
        tree: &Tree,
        origin: Row,
        passes: impl Fn(u32) -> bool + Copy,
        limit: usize,
        out: &mut Vec<Row>,
    ) {
        let root = tree.root(origin);
        let mut hit = if (root..=origin).contains(&self.gap.end) {
            last(tree, self.gap.end..origin, passes)
                .or_else(|| last(tree, root..self.gap.start, passes))
        } else {
            last(tree, root..origin, passes)
        };
        self.gap = hit.map_or(root, |row| row + 1)..origin;
        let mut left = limit;
        while let Some(row) = hit.filter(|_| left > 0) {
            // An ancestor lies before a node, but does not precede it.
            if tree.end(row) <= origin {
                out.push(row);
                left -= 1;
            }
            hit = (left > 0).then(|| last(tree, root..row, passes)).flatten();
        }
    }
}

#[inline]
fn first(tree: &Tree, rows: Range<Row>, passes: impl Fn(u32) -> bool + Copy) -> Option<Row> {
    rows.clone().step_by(BLOCK as usize).find_map(|start| {
        let block = start..start.saturating_add(BLOCK).min(rows.end);
        hits(tree, block, passes)?.next()
    })
}

#[inline]
fn last(tree: &Tree, rows: Range<Row>, passes: impl Fn(u32) -> bool + Copy) -> Option<Row> {
    rows.clone().rev().step_by(BLOCK as usize).find_map(|last| {
        let block = last.saturating_sub(BLOCK - 1).max(rows.start)..last + 1;
        hits(tree, block, passes)?.next_back()
    })
}

/// The rows of a block that pass and lie in no start tag, unless there are surely none.
#[inline(always)]
fn hits(
    tree: &Tree,
    block: Range<Row>,
    passes: impl Fn(u32) -> bool + Copy,
) -> Option<impl DoubleEndedIterator<Item = Row>> {
    let words = tree
        .parts()
        .classes
        .slice(block.start as usize..block.end as usize);
    let hit = move |(row, &word): (Row, &u32)| {
        (passes(word) && !word_kind(word).is_in_tag()).then_some(row)
    };
    let any = words.iter().fold(false, |any, &word| any | passes(word));
    any.then(|| block.zip(words).filter_map(hit))
}
