//! The value join operator.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use xq_syntax::ir::Slot;
use xq_xdm::{CompareOp, Result};

use super::Table;
use super::table::Matches;
use crate::batch::{offsets_of, too_large};
use crate::invariant::{is_same_tuple, runs};
use crate::{Column, Context, Describer, Input, Operator, PlanNode, Scope};

/// With this few pairs for each row, comparing them all is quicker than a table.
const FEW_PAIRS: usize = 4;

/// How a [`ValueJoin`] finds its matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum JoinMethod {
    /// A hash table for `=`, and sort-merge-sort for an inequality. Where the values mix types,
    /// or the source is tiny, it compares pair by pair.
    Indexed,
    /// Always pair by pair.
    NestedLoop,
}

/// For each row, the items of a source whose key stands in a relation to the row's probe.
///
/// A row without matches keeps an empty group, so this is the left outer join. A loop over the
/// groups makes it the inner one. No match is repeated, however many of its keys agree.
pub struct ValueJoin {
    /// The items.
    pub source: Input,
    /// Holds each item for `key`.
    pub item: Slot,
    /// The left operand.
    pub key: Input,
    /// The other variables that `key` reads.
    pub key_reads: Vec<Slot>,
    /// The relation, which is not `!=`.
    pub op: CompareOp,
    /// The right operand.
    pub probe: Input,
    /// The comparison is a general one.
    pub general: bool,
    /// The same join as a filter over the source.
    pub nested_loop: Input,
    /// Which to use.
    pub method: JoinMethod,
}

/// The table for the latest source, which the next batch most likely has too.
struct Built {
    /// The source, then the variables that the key reads, each as one row.
    inputs: Vec<Column>,
    table: OnceLock<Table>,
}

impl ValueJoin {
    /// Runs `indexed` for each run of rows that share a source, and `looped` where it cannot.
    fn join<T>(
        &self,
        scope: &Scope<'_>,
        context: &mut Context<'_, '_>,
        indexed: impl Fn(&Matches<'_>, &Column, usize) -> Result<T>,
        looped: impl Fn(&Scope<'_>, &mut Context<'_, '_>) -> Result<T>,
    ) -> Result<Vec<T>> {
        if self.method == JoinMethod::NestedLoop {
            return Ok(vec![looped(scope, context)?]);
        }
        let mut inputs = vec![self.source.values(scope, context)?];
        for &slot in &self.key_reads {
            inputs.push(scope.get(slot)?);
        }
        let runs = runs(&inputs, scope.len());
        if inputs[0].total() <= FEW_PAIRS * scope.len()
            || runs.len() * 2 > scope.len() && runs.len() > 1
        {
            return Ok(vec![looped(scope, context)?]);
        }
        let probes = self.probe.values(scope, context)?;
        let mut parts = Vec::with_capacity(runs.len());
        for run in runs {
            let rows: Vec<u32> = (run.start as u32..run.end as u32).collect();
            let built = self.built(&inputs, &run, context)?;
            let probes = if run.len() == scope.len() {
                probes.clone()
            } else {
                probes.gather(&rows)
            };
            let matches = built
                .table
                .get()
                .map(|table| table.probe(self.op, &probes, self.general, context));
            parts.push(match matches.transpose()?.flatten() {
                Some(matches) => indexed(&matches, &built.inputs[0], run.len())?,
                None => looped(&scope.select(&rows), context)?,
            });
        }
        Ok(parts)
    }

    /// One row gets no table the first time that its source is seen: it may be the only one.
    fn built(
        &self,
        inputs: &[Column],
        run: &Range<usize>,
        context: &mut Context<'_, '_>,
    ) -> Result<Arc<Built>> {
        let known = context
            .recall::<Built>(self, 0)
            .filter(|built| is_same_tuple(&built.inputs, 0, inputs, run.start));
        let is_worth_it = known.is_some() || run.len() > 1;
        let built = known.unwrap_or_else(|| {
            let inputs = inputs
                .iter()
                .map(|input| input.broadcast(run.start, 1))
                .collect();
            context.keep(
                self,
                0,
                Arc::new(Built {
                    inputs,
                    table: OnceLock::new(),
                }),
            )
        });
        if is_worth_it && built.table.get().is_none() {
            let items = built.inputs[0].flat()?.items;
            let scope = Scope::new(items.len());
            scope.bind(self.item, Column::single(items));
            for (&slot, value) in self.key_reads.iter().zip(&built.inputs[1..]) {
                scope.bind(slot, value.broadcast(0, scope.len()));
            }
            let peak = context.peak;
            let keys = if scope.is_empty() {
                scope.get(self.item)?
            } else {
                self.key.values(&scope, context)?
            };
            context.peak = peak;
            let table = Table::new(&keys)?;
            built.table.get_or_init(|| table);
        }
        Ok(built)
    }
}

impl Operator for ValueJoin {
    fn values(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Column> {
        let list = |matches: &Matches<'_>, source: &Column, rows: usize| {
            offsets_of([matches.total()].into_iter())?;
            let (mut offsets, mut found) = (vec![0], Vec::with_capacity(matches.total()));
            for row in 0..rows {
                matches.list(row, &mut found);
                offsets.push(u32::try_from(found.len()).map_err(|_| too_large())?);
            }
            let start = source.range(0).start;
            Ok(Column::dense(
                offsets,
                source
                    .items
                    .take(found.into_iter().map(|at| start + at as usize)),
            ))
        };
        let joined = Column::concat(self.join(scope, context, list, |scope, context| {
            self.nested_loop.values(scope, context)
        })?)?;
        context.note(joined.total());
        Ok(joined)
    }

    fn counts(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Vec<usize>> {
        let count = |matches: &Matches<'_>, _: &Column, rows: usize| {
            let mut scratch = Vec::new();
            Ok((0..rows)
                .map(|row| matches.count(row, &mut scratch))
                .collect())
        };
        Ok(self
            .join(scope, context, count, |scope, context| {
                self.nested_loop.counts(scope, context)
            })?
            .concat())
    }

    fn exists(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Vec<bool>> {
        let any = |matches: &Matches<'_>, _: &Column, rows: usize| {
            Ok((0..rows).map(|row| matches.any(row)).collect())
        };
        Ok(self
            .join(scope, context, any, |scope, context| {
                self.nested_loop.exists(scope, context)
            })?
            .concat())
    }

    fn describe(&self, describer: &Describer<'_>) -> PlanNode {
        let name = match (self.method, self.op) {
            (JoinMethod::NestedLoop, _) => "NestedLoopJoin",
            (JoinMethod::Indexed, CompareOp::Eq) => "HashJoin",
            (JoinMethod::Indexed, _) => "SortMergeSortJoin",
        };
        let op = if self.general {
            self.op.symbol()
        } else {
            self.op.keyword()
        };
        let detail = format!(
            "left outer, key of {} {op} probe",
            describer.variable(self.item)
        );
        describer.node(name, detail, [&self.source, &self.key, &self.probe])
    }
}
