//! Driving tuples through clauses, a batch at a time.

use std::cell::Cell;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use xq_syntax::ir::Slot;
use xq_xdm::Result;
use xq_xdm::internal::with_stack;

use super::{Blocking, Clause, group, sort, starts};
use crate::batch::Items;
use crate::threads::{TASKS_PER_THREAD, in_order};
use crate::{Column, Context, Scope};

/// The most tuples in a batch. Its columns then stay in the processor's cache.
const MAX_BATCH: usize = 2048;
/// Batches shrink until the longest array that one makes is about this long.
const TARGET_PEAK: usize = 1 << 16;
const LEAST_SHARED_BATCH: usize = 64;
/// A loop with less work left than this is not worth waking other threads for.
const FORK_ABOVE: Duration = Duration::from_micros(600);

pub(super) type Flow = ControlFlow<()>;

/// Makes something of a batch that has passed all clauses. It gets the block's row of each tuple.
pub(super) type Finish<'f, T> =
    dyn Fn(&Scope<'_>, &[u32], &mut Context<'_, '_>) -> Result<T> + Sync + 'f;
/// Takes what was made, in the order of the tuples.
pub(super) type Consume<'c, T> = dyn FnMut(T) -> Result<Flow> + 'c;

pub(super) struct Stream<'s> {
    pub(super) clauses: &'s [Clause],
    pub(super) is_parallel: bool,
    /// The rows of the block that need no more tuples.
    pub(super) done: Option<&'s [AtomicBool]>,
    pub(super) first_batch: usize,
}

/// All tuples between two clauses.
pub(super) struct Tuples {
    /// The block's row of each, in ascending order.
    pub(super) owners: Vec<u32>,
    pub(super) columns: Vec<(Slot, Column)>,
}

/// Some tuples: for each the row of the enclosing scope, and the variables that are new.
struct Batch {
    rows: Vec<u32>,
    columns: Vec<(Slot, Column)>,
}

/// Cuts the tuples of a loop into batches.
trait Batches {
    fn remaining(&self) -> usize;
    fn next(&mut self, size: usize) -> Option<Batch>;
}

impl Stream<'_> {
    pub(super) fn run<T: Send>(
        &self,
        scope: &Scope<'_>,
        context: &mut Context<'_, '_>,
        finish: &Finish<'_, T>,
        consume: &mut Consume<'_, T>,
    ) -> Result<()> {
        let owners: Vec<u32> = (0..scope.len() as u32).collect();
        let (mut clauses, mut tuples) = (self.clauses, None);
        while let Some(at) = clauses
            .iter()
            .position(|clause| matches!(clause, Clause::Blocking(..)))
        {
            let (before, [Clause::Blocking(blocking, carried), after @ ..]) = clauses.split_at(at)
            else {
                break;
            };
            tuples = Some(self.block(before, tuples, blocking, carried, scope, &owners, context)?);
            clauses = after;
        }
        self.segment(clauses, tuples, (scope, &owners), context, finish, consume)
    }

    /// Runs clauses that do not block, on the given tuples or else on the block's rows.
    fn segment<T: Send>(
        &self,
        clauses: &[Clause],
        tuples: Option<Tuples>,
        (scope, owners): (&Scope<'_>, &[u32]),
        context: &mut Context<'_, '_>,
        finish: &Finish<'_, T>,
        consume: &mut Consume<'_, T>,
    ) -> Result<()> {
        match tuples {
            Some(tuples) => self.batches(
                &mut Stored { tuples, next: 0 },
                clauses,
                (scope, owners),
                context,
                finish,
                consume,
            ),
            None => self.clauses(clauses, (scope, owners), context, finish, consume),
        }
        .map(drop)
    }

    /// Collects the tuples that come out of `clauses`, and applies a blocking clause to them.
    #[allow(
        clippy::too_many_arguments,
        reason = "the parts of one clause and of one batch"
    )]
    fn block(
        &self,
        clauses: &[Clause],
        tuples: Option<Tuples>,
        blocking: &Blocking,
        carried: &[Slot],
        scope: &Scope<'_>,
        owners: &[u32],
        context: &mut Context<'_, '_>,
    ) -> Result<Tuples> {
        let keys = if let Blocking::OrderBy(keys) = blocking {
            &keys[..]
        } else {
            &[]
        };
        let mut all_owners = Vec::new();
        let mut parts: Vec<Vec<Column>> = vec![Vec::new(); carried.len() + keys.len()];
        let finish = |scope: &Scope<'_>, owners: &[u32], context: &mut Context<'_, '_>| {
            let columns = carried
                .iter()
                .map(|&slot| scope.get(slot))
                .chain(keys.iter().map(|(key, _)| key.values(scope, context)));
            Ok((columns.collect::<Result<Vec<_>>>()?, owners.to_vec()))
        };
        let everything = Stream {
            done: None,
            first_batch: 256,
            ..*self
        };
        everything.segment(
            clauses,
            tuples,
            (scope, owners),
            context,
            &finish,
            &mut |(columns, mut owners): (Vec<Column>, Vec<u32>)| {
                parts
                    .iter_mut()
                    .zip(columns)
                    .for_each(|(parts, column)| parts.push(column));
                all_owners.append(&mut owners);
                crate::batch::offsets_of([all_owners.len()].into_iter())?;
                Ok(Flow::Continue(()))
            },
        )?;
        context.note(all_owners.len());
        let mut columns = parts
            .into_iter()
            .map(Column::concat)
            .collect::<Result<Vec<_>>>()?;
        let key_columns = columns.split_off(carried.len());
        let mut tuples = Tuples {
            owners: all_owners,
            columns: carried.iter().copied().zip(columns).collect(),
        };
        match blocking {
            _ if tuples.owners.is_empty() => {}
            Blocking::OrderBy(keys) => {
                let order = sort::order(
                    &tuples.owners,
                    key_columns.iter().zip(keys.iter().map(|(_, order)| order)),
                    context,
                )?;
                tuples
                    .columns
                    .iter_mut()
                    .for_each(|(_, column)| *column = column.gather(&order));
            }
            Blocking::GroupBy(group) => tuples = group::group(&tuples, group, scope, context)?,
            Blocking::Count(slot) => {
                let starts = starts(tuples.owners.iter().copied(), scope.len())?;
                let numbers = tuples
                    .owners
                    .iter()
                    .zip(1..)
                    .map(|(&owner, at)| at - i64::from(starts[owner as usize]));
                tuples
                    .columns
                    .push((*slot, Column::integers(numbers.collect())));
            }
        }
        Ok(tuples)
    }

    fn clauses<T: Send>(
        &self,
        clauses: &[Clause],
        (scope, owners): (&Scope<'_>, &[u32]),
        context: &mut Context<'_, '_>,
        finish: &Finish<'_, T>,
        consume: &mut Consume<'_, T>,
    ) -> Result<Flow> {
        let Some((clause, rest)) = clauses.split_first() else {
            return consume(finish(scope, owners, context)?);
        };
        with_stack(|| match clause {
            Clause::For {
                item,
                position,
                source,
            } => {
                let source = source.values(scope, context)?;
                let done = self.done.map(|done| (done, owners));
                let longest = source.ranges().map(|range| range.len()).max().unwrap_or(0);
                // A search takes a few items of every row first, since most rows are soon decided.
                let mut window = 0..if done.is_some() && source.len() > 1 {
                    4
                } else {
                    longest
                };
                while window.start < longest {
                    let remaining = source
                        .ranges()
                        .map(|range| range.len().min(window.end).saturating_sub(window.start))
                        .fold(0, usize::saturating_add);
                    let mut items = Expansion {
                        source: &source,
                        item: *item,
                        position: *position,
                        done,
                        remaining,
                        row: 0,
                        offset: window.start,
                        window: window.clone(),
                    };
                    if self
                        .batches(&mut items, rest, (scope, owners), context, finish, consume)?
                        .is_break()
                    {
                        return Ok(Flow::Break(()));
                    }
                    window = window.end..window.end.saturating_mul(4);
                }
                Ok(Flow::Continue(()))
            }
            Clause::Let(slot, value) => {
                scope.bind(*slot, value.values(scope, context)?);
                self.clauses(rest, (scope, owners), context, finish, consume)
            }
            Clause::Where(test) => {
                let rows = crate::scalar::selected(&test.truth(scope, context)?, true);
                if rows.len() == scope.len() {
                    return self.clauses(rest, (scope, owners), context, finish, consume);
                }
                self.batch(
                    Batch {
                        rows,
                        columns: Vec::new(),
                    },
                    rest,
                    (scope, owners),
                    context,
                    finish,
                    consume,
                )
            }
            Clause::Blocking(..) => unreachable!("a segment ends before a blocking clause"),
        })
    }

    fn batch<T: Send>(
        &self,
        batch: Batch,
        clauses: &[Clause],
        (scope, owners): (&Scope<'_>, &[u32]),
        context: &mut Context<'_, '_>,
        finish: &Finish<'_, T>,
        consume: &mut Consume<'_, T>,
    ) -> Result<Flow> {
        if batch.rows.is_empty() {
            return Ok(Flow::Continue(()));
        }
        context.evaluator.spend(batch.rows.len())?;
        let inner = scope.select(&batch.rows);
        batch
            .columns
            .into_iter()
            .for_each(|(slot, column)| inner.bind(slot, column));
        let owners: Vec<u32> = batch.rows.iter().map(|&row| owners[row as usize]).collect();
        self.clauses(clauses, (&inner, &owners), context, finish, consume)
    }

    fn batches<T: Send>(
        &self,
        batches: &mut dyn Batches,
        clauses: &[Clause],
        outer: (&Scope<'_>, &[u32]),
        context: &mut Context<'_, '_>,
        finish: &Finish<'_, T>,
        consume: &mut Consume<'_, T>,
    ) -> Result<Flow> {
        let outer_peak = context.peak;
        // The two batches that a loop runs alone are small if threads may share the rest.
        let may_fork = self.is_parallel && context.may_fork;
        let (mut size, mut is_first) = (
            if may_fork && outer.0.len() == 1 {
                self.first_batch.min(32)
            } else {
                self.first_batch
            },
            true,
        );
        while let Some(batch) = batches.next(size) {
            let (len, start) = (batch.rows.len(), Instant::now());
            context.peak = 0;
            let flow = self.batch(batch, clauses, outer, context, finish, consume)?;
            size = next_size(len, std::mem::replace(&mut context.peak, outer_peak));
            if flow.is_break() {
                return Ok(flow);
            }
            // The first batch pays for what later ones reuse, so its time says little.
            let is_long = || {
                start.elapsed().as_secs_f64() * (batches.remaining() / len) as f64
                    > FORK_ABOVE.as_secs_f64()
            };
            if !is_first && may_fork && is_long() && rayon::current_num_threads() > 1 {
                return self.in_parallel(batches, size, clauses, outer, context, finish, consume);
            }
            is_first = false;
        }
        Ok(Flow::Continue(()))
    }

    /// Runs the remaining batches on all threads.
    #[allow(clippy::too_many_arguments, reason = "those of `batches`, and a size")]
    fn in_parallel<T: Send>(
        &self,
        batches: &mut dyn Batches,
        size: usize,
        clauses: &[Clause],
        outer: (&Scope<'_>, &[u32]),
        context: &mut Context<'_, '_>,
        finish: &Finish<'_, T>,
        consume: &mut Consume<'_, T>,
    ) -> Result<Flow> {
        let (width, size) = (
            TASKS_PER_THREAD * rayon::current_num_threads(),
            Cell::new(size),
        );
        let next = || {
            // Batches shrink towards the end, so that the threads finish together.
            let even = size
                .get()
                .min(batches.remaining().div_ceil(width).max(LEAST_SHARED_BATCH));
            Some((batches.next(even)?, context.evaluator.fork()))
        };
        let work = |(batch, mut evaluator): (Batch, _)| {
            let mut context = Context {
                may_fork: false,
                ..Context::new(&mut evaluator)
            };
            let (len, mut parts) = (batch.rows.len(), Vec::new());
            context.check_interrupt()?;
            let _ = self.batch(batch, clauses, outer, &mut context, finish, &mut |part| {
                parts.push(part);
                Ok(Flow::Continue(()))
            })?;
            Ok((parts, next_size(len, context.peak)))
        };
        in_order(next, work, |outcome: Result<(Vec<T>, usize)>| {
            let (parts, next) = outcome?;
            size.set(next);
            for part in parts {
                if consume(part)?.is_break() {
                    return Ok(Flow::Break(()));
                }
            }
            Ok(Flow::Continue(()))
        })
    }
}

fn next_size(len: usize, peak: usize) -> usize {
    (len * TARGET_PEAK / peak.max(1)).clamp(1, MAX_BATCH.min(len * 4))
}

/// The tuples of a `for` clause.
struct Expansion<'e> {
    source: &'e Column,
    /// Which items of each row to take.
    window: std::ops::Range<usize>,
    item: Slot,
    position: Option<Slot>,
    done: Option<(&'e [AtomicBool], &'e [u32])>,
    remaining: usize,
    row: usize,
    offset: usize,
}

impl Batches for Expansion<'_> {
    fn remaining(&self) -> usize {
        self.remaining
    }

    fn next(&mut self, size: usize) -> Option<Batch> {
        let mut rows = Vec::with_capacity(size.min(self.remaining));
        let (mut places, mut positions) = (Vec::with_capacity(rows.capacity()), Vec::new());
        while rows.len() < size && self.row < self.source.len() {
            let range = self.source.range(self.row);
            let is_done = self.done.is_some_and(|(done, owners)| {
                done[owners[self.row] as usize].load(Ordering::Relaxed)
            });
            let left = range.len().min(self.window.end).saturating_sub(self.offset);
            let taken = if is_done {
                0
            } else {
                left.min(size - rows.len())
            };
            rows.resize(rows.len() + taken, self.row as u32);
            places.extend(range.start + self.offset..range.start + self.offset + taken);
            if self.position.is_some() {
                positions.extend(
                    (self.offset + 1..=self.offset + taken).map(|position| position as i64),
                );
            }
            self.remaining = self
                .remaining
                .saturating_sub(if is_done { left } else { taken });
            (self.row, self.offset) = if is_done || taken == left {
                (self.row + 1, self.window.start)
            } else {
                (self.row, self.offset + taken)
            };
        }
        if rows.is_empty() {
            return None;
        }
        let (source, stretch) = (&self.source.items, places[0]..places[0] + places.len());
        let items = source
            .shared(stretch.clone())
            .filter(|_| places.iter().copied().eq(stretch))
            .unwrap_or_else(|| source.take(places.into_iter()));
        let mut columns = vec![(self.item, Column::single(items))];
        columns.extend(
            self.position
                .map(|slot| (slot, Column::single(Items::Integers(Arc::new(positions))))),
        );
        Some(Batch { rows, columns })
    }
}

/// The tuples after a blocking clause.
struct Stored {
    tuples: Tuples,
    next: usize,
}

impl Batches for Stored {
    fn remaining(&self) -> usize {
        self.tuples.owners.len() - self.next
    }

    fn next(&mut self, size: usize) -> Option<Batch> {
        let range = self.next..self.next + size.min(self.remaining());
        if range.is_empty() {
            return None;
        }
        self.next = range.end;
        let picked: Vec<u32> = (range.start as u32..range.end as u32).collect();
        let columns = self
            .tuples
            .columns
            .iter()
            .map(|(slot, column)| (*slot, column.gather(&picked)))
            .collect();
        Some(Batch {
            rows: self.tuples.owners[range].to_vec(),
            columns,
        })
    }
}
