//! The value join operator.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use xq_syntax::ir::Slot;
use xq_xdm::{CompareOp, Result};

use super::Table;
use super::matches::Combined;
use crate::batch::{offsets_of, too_large};
use crate::invariant::{is_same_tuple, runs};
use crate::{Column, Context, Describer, Input, Operator, PlanNode, Scope};

/// With this few pairs for each row, comparing them all is quicker than a table.
const FEW_PAIRS: usize = 4;

/// For each row, the items of a source whose keys stand in some relations to the row's probes.
///
/// An equality is a hash join and an inequality a sort-merge-sort join. Where the values mix types,
/// or the source is tiny or serves one row alone, it is a nested loop.
///
/// A row without matches keeps an empty group, so this is the left outer join. A loop over the
/// groups makes it the inner one. No match is repeated, however many of its keys agree.
#[non_exhaustive]
pub struct ValueJoin {
    /// The items.
    pub source: Input,
    /// Holds each item for the keys.
    pub item: Slot,
    /// The other variables that the keys read.
    pub key_reads: Vec<Slot>,
    /// The comparisons.
    pub criteria: Vec<Criterion>,
    /// One criterion is enough for a match. If not, all must hold.
    pub any: bool,
    /// The items of `candidates` that meet the criteria, found pair by pair.
    pub nested_loop: Input,
    /// The variable that `nested_loop` takes its items from.
    pub candidates: Slot,
}

/// One comparison of a [`ValueJoin`].
#[non_exhaustive]
pub struct Criterion {
    /// The left operand.
    pub key: Input,
    /// The relation, which is not `!=`.
    pub op: CompareOp,
    /// The right operand.
    pub probe: Input,
    /// The comparison is a general one.
    pub general: bool,
}

impl Criterion {
    /// The general comparison `key op probe`.
    pub fn new(key: Input, op: CompareOp, probe: Input) -> Self {
        Self {
            key,
            op,
            probe,
            general: true,
        }
    }
}

/// The tables for the latest source, which the next batch most likely has too.
struct Built {
    /// The source, then the variables that the keys read, each as one row.
    inputs: Vec<Column>,
    /// One for each criterion, unless its key is an error for some item.
    tables: OnceLock<Vec<Option<Table>>>,
}

impl ValueJoin {
    /// A join in which all criteria must hold, and whose keys read no variable but `item`.
    pub fn new(
        source: Input,
        item: Slot,
        criteria: Vec<Criterion>,
        nested_loop: Input,
        candidates: Slot,
    ) -> Self {
        Self {
            source,
            item,
            criteria,
            nested_loop,
            candidates,
            key_reads: Vec::new(),
            any: false,
        }
    }

    /// Runs `indexed` for each run of rows that share a source, and `looped` where it cannot.
    fn join<T>(
        &self,
        scope: &Scope<'_>,
        context: &mut Context<'_, '_>,
        indexed: impl Fn(&Combined<'_>, &Column, usize) -> Result<T>,
        looped: impl Fn(&Scope<'_>, &mut Context<'_, '_>) -> Result<T>,
    ) -> Result<Vec<T>> {
        let loop_over = |candidates: Column, run: Range<usize>, context: &mut Context<'_, '_>| {
            let rows: Vec<u32> = (run.start as u32..run.end as u32).collect();
            let scope = scope.select(&rows);
            scope.bind(self.candidates, candidates);
            looped(&scope, context)
        };
        let mut inputs = vec![self.source.values(scope, context)?];
        for &slot in &self.key_reads {
            inputs.push(scope.get(slot)?);
        }
        let runs = runs(&inputs, scope.len());
        if inputs[0].total() <= FEW_PAIRS * scope.len()
            || runs.len() * 2 > scope.len() && runs.len() > 1
        {
            return Ok(vec![loop_over(
                inputs.swap_remove(0),
                0..scope.len(),
                context,
            )?]);
        }
        let probes = self
            .criteria
            .iter()
            .map(|criterion| criterion.probe.values(scope, context))
            .collect::<Result<Vec<_>>>()?;
        let mut parts = Vec::with_capacity(runs.len());
        for run in runs {
            let built = self.built(&inputs, &run, context)?;
            let source = &built.inputs[0];
            let mut found = Vec::new();
            for ((criterion, probes), table) in self
                .criteria
                .iter()
                .zip(&probes)
                .zip(built.tables.get().into_iter().flatten())
            {
                let probes = if run.len() == scope.len() {
                    probes.clone()
                } else {
                    probes.with_ranges(run.clone().map(|row| probes.range(row)))
                };
                let matches = table
                    .as_ref()
                    .map(|table| table.probe(criterion.op, &probes, criterion.general, context));
                // A value that cannot be cast matters only if a pair that has it is really compared.
                found.extend(matches.and_then(Result::ok).flatten());
            }
            let (is_all, is_none) = (found.len() == self.criteria.len(), found.is_empty());
            let matches = Combined::new(found, self.any, source.range(0).len());
            parts.push(match () {
                () if is_all => indexed(&matches, source, run.len())?,
                () if is_none || self.any => {
                    loop_over(source.broadcast(0, run.len()), run, context)?
                }
                () => loop_over(list(&matches, source, run.len())?, run, context)?,
            });
        }
        Ok(parts)
    }

    /// One row gets no tables the first time that its source is seen: it may be the only one.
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
                    tables: OnceLock::new(),
                }),
            )
        });
        if is_worth_it && built.tables.get().is_none() && !built.inputs[0].range(0).is_empty() {
            let items = built.inputs[0].flat()?.items;
            let scope = Scope::new(items.len());
            scope.bind(self.item, Column::single(items));
            for (&slot, value) in self.key_reads.iter().zip(&built.inputs[1..]) {
                scope.bind(slot, value.broadcast(0, scope.len()));
            }
            let peak = context.peak;
            let table = |criterion: &Criterion| match criterion
                .key
                .values(&scope, context)
                .and_then(|keys| Table::new(&keys))
            {
                Err(error) if error.is_catchable() => Ok(None),
                table => table.map(Some),
            };
            let tables = self.criteria.iter().map(table).collect::<Result<_>>()?;
            context.peak = peak;
            built.tables.get_or_init(|| tables);
        }
        Ok(built)
    }
}

fn list(matches: &Combined<'_>, source: &Column, rows: usize) -> Result<Column> {
    let most = offsets_of((0..rows).map(|row| matches.size(row)))?[rows];
    let (mut offsets, mut found) = (vec![0], Vec::with_capacity((most as usize).min(1 << 20)));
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
}

impl Operator for ValueJoin {
    fn values(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Column> {
        let joined = Column::concat(self.join(scope, context, list, |scope, context| {
            self.nested_loop.values(scope, context)
        })?)?;
        context.note(joined.total());
        Ok(joined)
    }

    fn counts(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Vec<usize>> {
        let count = |matches: &Combined<'_>, _: &Column, rows: usize| {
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
        let any = |matches: &Combined<'_>, _: &Column, rows: usize| {
            Ok((0..rows).map(|row| matches.any(row)).collect())
        };
        Ok(self
            .join(scope, context, any, |scope, context| {
                self.nested_loop.exists(scope, context)
            })?
            .concat())
    }

    fn describe(&self, describer: &Describer<'_>) -> PlanNode {
        let name = if self
            .criteria
            .iter()
            .any(|criterion| criterion.op == CompareOp::Eq)
        {
            "HashJoin"
        } else {
            "SortMergeSortJoin"
        };
        let relation = |criterion: &Criterion| {
            format!(
                "key {} probe",
                if criterion.general {
                    criterion.op.symbol()
                } else {
                    criterion.op.keyword()
                }
            )
        };
        let relations: Vec<String> = self.criteria.iter().map(relation).collect();
        let detail = format!(
            "left outer, of {} on {}",
            describer.variable(self.item),
            relations.join(if self.any { " or " } else { " and " })
        );
        let operands = self
            .criteria
            .iter()
            .flat_map(|criterion| [&criterion.key, &criterion.probe]);
        describer.node(name, detail, std::iter::once(&self.source).chain(operands))
    }
}
