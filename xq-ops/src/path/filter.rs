//! Filters on nodes.

use std::ops::ControlFlow;

use xq_gtp::Value;
use xq_tree::Row;
use xq_xdm::{CompareOp, Result};

use super::relation::Relation;
use super::stage::Matching;
use super::{Filter, prefetch_values};
use crate::batch::number_of;

/// The stages of a filter run on this many nodes at a time, which bounds what they hold.
const PROBE_BATCH: usize = 2048;

/// A filter on more nodes than this is spread over threads.
const PARALLEL_ABOVE: usize = 1 << 15;

impl Matching<'_> {
    /// Like [`Matching::filter`]. The first batch runs alone, and computes the lists that all use.
    pub(super) fn filter_on_threads(&self, filter: &Filter, rows: &[Row]) -> Result<Vec<bool>> {
        if rows.len() <= PARALLEL_ABOVE
            || !self.may_fork
            || matches!(filter, Filter::In(_))
            || rayon::current_num_threads() == 1
        {
            return self.filter(filter, rows);
        }
        let (first, rest) = rows.split_at(PROBE_BATCH);
        let mut passes = self.filter(filter, first)?;
        let mut batches = rest.chunks(2 * PROBE_BATCH);
        let _ = crate::threads::in_order(
            || batches.next(),
            |batch| self.filter(filter, batch),
            |part| {
                passes.append(&mut part?);
                Ok(ControlFlow::Continue(()))
            },
        )?;
        Ok(passes)
    }

    /// Whether each node passes. The nodes are in document order, without duplicates.
    pub(super) fn filter(&self, filter: &Filter, rows: &[Row]) -> Result<Vec<bool>> {
        match filter {
            Filter::Value(op, value) => self.compare(*op, value, rows),
            Filter::Above {
                list,
                edge,
                disjoint,
            } => Ok(mask(
                rows,
                &self
                    .plan
                    .joins
                    .semi_ancestors(&self.join(rows, list, *edge, *disjoint)?),
            )),
            Filter::In(list) => Ok(mask(rows, self.list(list)?)),
            Filter::Leads(stages) => {
                let mut passes = Vec::with_capacity(rows.len());
                for batch in rows.chunks(PROBE_BATCH) {
                    self.run.check_interrupt()?;
                    let counts = self.count(stages, Relation::each(batch.to_vec()), true)?;
                    passes.extend(counts.into_iter().map(|count| count > 0));
                }
                Ok(passes)
            }
            Filter::Not(filter) => match &**filter {
                Filter::Above {
                    list,
                    edge,
                    disjoint,
                } => Ok(mask(
                    rows,
                    &self
                        .plan
                        .joins
                        .anti_ancestors(&self.join(rows, list, *edge, *disjoint)?),
                )),
                filter => Ok(self
                    .filter(filter, rows)?
                    .into_iter()
                    .map(|passes| !passes)
                    .collect()),
            },
            Filter::All(filters) => self.combine(filters, rows, true),
            Filter::Any(filters) => self.combine(filters, rows, false),
            Filter::Unsupported => Err(xq_xdm::internal::unsupported("condition")),
        }
    }

    /// Gives each filter only the nodes that are still `undecided`.
    fn combine(&self, filters: &[Filter], rows: &[Row], undecided: bool) -> Result<Vec<bool>> {
        let mut passes = vec![undecided; rows.len()];
        for filter in filters {
            let open: Vec<Row> = rows
                .iter()
                .zip(&passes)
                .filter(|(_, passes)| **passes == undecided)
                .map(|(&row, _)| row)
                .collect();
            if open.is_empty() {
                break;
            }
            let outcomes = self.filter(filter, &open)?;
            passes
                .iter_mut()
                .filter(|passes| **passes == undecided)
                .zip(outcomes)
                .for_each(|(passes, outcome)| *passes = outcome);
        }
        Ok(passes)
    }

    fn compare(&self, op: CompareOp, value: &Value, rows: &[Row]) -> Result<Vec<bool>> {
        let mut passes = Vec::with_capacity(rows.len());
        for (at, &row) in rows.iter().enumerate() {
            prefetch_values(self.tree, rows, at);
            passes.push(match (op, value) {
                (CompareOp::Eq, Value::String(text)) => {
                    self.tree.string_value(row) == text.as_str()
                }
                (CompareOp::Ne, Value::String(text)) => {
                    self.tree.string_value(row) != text.as_str()
                }
                (_, Value::String(text)) => op.holds(Some(self.tree.string_value(row).cmp(text))),
                (_, Value::Number(number)) => {
                    op.holds(number_of(self.tree, row)?.partial_cmp(number))
                }
                _ => return Err(xq_xdm::internal::unsupported("constant")),
            });
        }
        Ok(passes)
    }
}

/// Whether each of `rows` is in `members`. Both are ascending.
pub(super) fn mask(rows: &[Row], members: &[Row]) -> Vec<bool> {
    let mut passes = vec![false; rows.len()];
    let (Some(first), Some(last)) = (rows.first(), rows.last()) else {
        return passes;
    };
    let members = &members[members.partition_point(|member| member < first)..];
    let members = &members[..members.partition_point(|member| member <= last)];
    if members.len() * 16 < rows.len() {
        members
            .iter()
            .filter_map(|member| rows.binary_search(member).ok())
            .for_each(|at| passes[at] = true);
    } else if rows.len() * 16 < members.len() {
        passes
            .iter_mut()
            .zip(rows)
            .for_each(|(passes, row)| *passes = members.binary_search(row).is_ok());
    } else {
        let (mut at, mut next) = (0, 0);
        while let (Some(row), Some(member)) = (rows.get(at), members.get(next)) {
            passes[at] = row == member;
            at += usize::from(row <= member);
            next += usize::from(member <= row);
        }
    }
    passes
}
