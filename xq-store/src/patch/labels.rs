//! The labels of a patched tree: runs of the stored labels, and labels of the patch's own.
//!
//! They are patched apart from the nodes, because a relabeled node is otherwise unchanged and a
//! changed node keeps its label.

use std::ops::Range;
use std::sync::Arc;

use bincode::{Decode, Encode};
use xq_label::{LabelingScheme, Relabeling};
use xq_tree::{Column, Labels, PAGE_BYTES, Row, Tree};

use super::{Span, copy_from, spliced};
use crate::labels::label_rows;
use crate::pack::no_memory;
use crate::{Changes, Result};

#[derive(Clone, Default, Encode, Decode)]
pub(crate) struct LabelPatch {
    runs: Vec<Run>,
    /// Where each of the patch's own labels ends in `bytes`.
    ends: Vec<u64>,
    bytes: Vec<u8>,
}

/// Consecutive labels of one source.
#[derive(Clone, Copy, Encode, Decode)]
struct Run {
    is_own: bool,
    /// The number of the first label in the source, and where it starts there.
    first: u32,
    start: u64,
    /// The row and the byte of the patched tree's labels at which the run ends.
    end_row: Row,
    end_byte: u64,
}

impl LabelPatch {
    /// The patch that changes none of `rows` labels, which have `bytes` bytes.
    pub fn identity(rows: Row, bytes: usize) -> Self {
        let run = Run {
            is_own: false,
            first: 0,
            start: 0,
            end_row: rows,
            end_byte: bytes as u64,
        };
        Self {
            runs: vec![run],
            ..Self::default()
        }
    }

    /// About how much it takes in memory.
    pub fn size(&self) -> usize {
        size_of_val(&self.runs[..]) + size_of_val(&self.ends[..]) + self.bytes.len()
    }

    pub fn rows(&self) -> Row {
        self.start_of(self.runs.len()).0
    }

    /// The patched labels, computed page by page.
    pub fn labels(self: &Arc<Self>, base: &Arc<Labels>) -> Result<Labels> {
        let (rows, len) = self.start_of(self.runs.len());
        let (patch, stored) = (self.clone(), base.clone());
        let offsets = Column::filled(rows as usize + 1, move |page, offsets| {
            patch.fill_offsets(
                &stored,
                (page * (PAGE_BYTES / size_of::<u64>())) as Row,
                offsets,
            );
            Ok(())
        });
        let (patch, stored) = (self.clone(), base.clone());
        let bytes = spliced(len, move |position, into| {
            let at = patch.runs.partition_point(|run| run.end_byte <= position);
            let (run, skip) = (patch.runs[at], position - patch.start_of(at).1);
            let own = run.is_own.then_some(&patch.bytes[..]);
            copy_from(
                stored.bytes(),
                own,
                run.start + skip,
                run.end_byte - position,
                into,
            )
        });
        Ok(Labels::new(
            base.scheme(),
            offsets.map_err(no_memory)?,
            bytes?,
        ))
    }

    fn fill_offsets(&self, base: &Labels, mut row: Row, mut offsets: &mut [u64]) {
        let mut at = self.run_at(row);
        while !offsets.is_empty() {
            let (first_row, first_byte) = self.start_of(at);
            let Some(run) = self.runs.get(at) else {
                return offsets.fill(first_byte);
            };
            let len = offsets.len().min((run.end_row - row) as usize);
            let ((part, rest), skip) = (offsets.split_at_mut(len), row - first_row);
            let moved = |offset: u64| offset.wrapping_add(first_byte.wrapping_sub(run.start));
            if run.is_own {
                for (offset, skip) in part.iter_mut().zip(skip..) {
                    *offset = moved(self.source_offset(base, run, skip));
                }
            } else {
                let first = (run.first + skip) as usize;
                let stored = base.offsets().slice(first..first + len);
                for (offset, &stored) in part.iter_mut().zip(stored) {
                    *offset = moved(stored);
                }
            }
            (offsets, row, at) = (rest, run.end_row, at + 1);
        }
    }

    fn start_of(&self, at: usize) -> (Row, u64) {
        self.runs[..at]
            .last()
            .map_or((0, 0), |run| (run.end_row, run.end_byte))
    }

    fn run_at(&self, row: Row) -> usize {
        self.runs.partition_point(|run| run.end_row <= row)
    }

    /// Where the label that is `skip` into a run starts in the run's source.
    fn source_offset(&self, base: &Labels, run: &Run, skip: u32) -> u64 {
        match (skip, run.is_own) {
            (0, _) => run.start,
            (_, true) => self.ends[(run.first + skip - 1) as usize],
            (_, false) => base.offsets().get((run.first + skip) as usize),
        }
    }

    fn get<'a>(&'a self, base: &'a Labels, row: Row) -> &'a [u8] {
        let at = self.run_at(row);
        let (run, skip) = (&self.runs[at], row - self.start_of(at).0);
        let range = self.source_offset(base, run, skip) as usize
            ..self.source_offset(base, run, skip + 1) as usize;
        if run.is_own {
            &self.bytes[range]
        } else {
            base.bytes().slice(range)
        }
    }

    fn push_run(&mut self, is_own: bool, first: u32, start: u64, rows: u32, len: u64) {
        let (row, byte) = self.start_of(self.runs.len());
        let last_row = self.start_of(self.runs.len().saturating_sub(1)).0;
        let (end_row, end_byte) = (row + rows, byte + len);
        match self.runs.last_mut() {
            Some(last) if last.is_own == is_own && last.first + (row - last_row) == first => {
                (last.end_row, last.end_byte) = (end_row, end_byte);
            }
            _ => self.runs.push(Run {
                is_own,
                first,
                start,
                end_row,
                end_byte,
            }),
        }
    }

    fn push(&mut self, label: &[u8]) {
        self.push_run(
            true,
            self.ends.len() as u32,
            self.bytes.len() as u64,
            1,
            label.len() as u64,
        );
        self.bytes.extend_from_slice(label);
        self.ends.push(self.bytes.len() as u64);
    }

    /// Appends the labels that `rows` have in `old`.
    fn copy(&mut self, old: &Self, base: &Labels, rows: Range<Row>) {
        for at in old.run_at(rows.start)..=old.run_at(rows.end - 1) {
            let (run, (first_row, first_byte)) = (&old.runs[at], old.start_of(at));
            let (skip, take) = (
                rows.start.saturating_sub(first_row),
                rows.end.min(run.end_row) - first_row,
            );
            let offset = |skip| old.source_offset(base, run, skip);
            if run.is_own {
                (skip..take).for_each(|at| {
                    self.push(&old.bytes[offset(at) as usize..offset(at + 1) as usize])
                });
            } else {
                let end = if rows.end >= run.end_row {
                    run.start + (run.end_byte - first_byte)
                } else {
                    offset(take)
                };
                self.push_run(
                    false,
                    run.first + skip,
                    offset(skip),
                    take - skip,
                    end - offset(skip),
                );
            }
        }
    }
}

struct Labeler<'a> {
    scheme: &'a dyn LabelingScheme,
    base: &'a Labels,
    old: &'a LabelPatch,
    new: LabelPatch,
    tree: &'a Tree,
    spans: &'a [Span],
    rewritten: u64,
}

/// Labels the edited `tree`, keeping every old label that the scheme allows.
pub(crate) fn relabel(
    scheme: &dyn LabelingScheme,
    (base, old): (&Labels, &LabelPatch),
    (tree, spans): (&Tree, &[Span]),
    changes: &mut Changes,
) -> Result<LabelPatch> {
    let mut labeler = Labeler {
        scheme,
        base,
        old,
        new: LabelPatch::default(),
        tree,
        spans,
        rewritten: 0,
    };
    while labeler.new.rows() < tree.len() {
        let row = labeler.new.rows();
        match span_at(spans, row) {
            (Some(origin), end) => labeler.new.copy(old, base, origin..origin + (end - row)),
            (None, _) => labeler.insert(row)?,
        }
    }
    changes.labels_rewritten += labeler.rewritten;
    Ok(labeler.new)
}

/// The number of old nodes whose position or size differs in the edited tree: those are the
/// region labels that change.
pub(crate) fn count_moved(
    old: &Tree,
    tree: &Tree,
    spans: &[Span],
    targets: impl Iterator<Item = Row>,
) -> u64 {
    let moved = spans
        .iter()
        .filter(|span| span.origin.is_some_and(|origin| origin != span.rows.start));
    let is_resized = |&row: &Row| {
        row < tree.len() && span_at(spans, row).0 == Some(row) && old.size(row) != tree.size(row)
    };
    moved.map(|span| span.rows.len() as u64).sum::<u64>()
        + targets.filter(is_resized).count() as u64
}

/// The old row of `row`, and the end of its span.
fn span_at(spans: &[Span], row: Row) -> (Option<Row>, Row) {
    let span = &spans[spans.partition_point(|span| span.rows.end <= row)];
    (
        span.origin.map(|origin| origin + (row - span.rows.start)),
        span.rows.end,
    )
}

impl Labeler<'_> {
    /// Labels the new subtree at `row`, and what must make room for it.
    fn insert(&mut self, row: Row) -> Result<()> {
        let tree = self.tree;
        let parent = tree.parent(row);
        let end = parent.map_or(tree.len(), |parent| tree.end(parent));
        let upwards = std::iter::successors(row.checked_sub(1), |&row| tree.parent(row));
        let left = upwards.take_while(|&row| Some(row) != parent).last();
        // A span of new rows ends at an old sibling, or outside the parent.
        let right = Some(span_at(self.spans, row).1).filter(|&next| next < end);
        let right = right
            .and_then(|next| span_at(self.spans, next).0)
            .map(|origin| self.old.get(self.base, origin));
        let label = |row| self.new.get(self.base, row);
        match (
            self.scheme
                .between(parent.map(label), left.map(label), right),
            self.scheme.relabeling(),
        ) {
            (Some(label), _) => {
                self.new.push(&label);
                self.label_until(tree.end(row))
            }
            (None, Relabeling::FollowingSiblings) => self.label_until(end),
            (None, _) => {
                (self.new, self.rewritten) = (LabelPatch::default(), 0);
                self.label_until(tree.len())
            }
        }
    }

    fn label_until(&mut self, end: Row) -> Result<()> {
        let start = self.new.rows();
        let previous = start
            .checked_sub(1)
            .map(|row| self.new.get(self.base, row).to_vec());
        label_rows(self.tree, self.scheme, previous, start..end, |batch| {
            for label in batch.iter() {
                let (origin, _) = span_at(self.spans, self.new.rows());
                self.rewritten +=
                    u64::from(origin.is_some_and(|row| self.old.get(self.base, row) != label));
                self.new.push(label);
            }
            Ok(())
        })
    }
}
