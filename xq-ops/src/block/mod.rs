//! The operator for a block: loops, filters, sorts and groups over a stream of tuples.

mod group;
mod sort;
mod stream;

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use xq_gtp::Order;
use xq_syntax::ir::{GroupBy, Slot};
use xq_xdm::{Result, StaticContext};

pub(crate) use group::distinct_positions;
use stream::{Flow, Stream};

use crate::batch::offsets_of;
use crate::{Column, Content, Context, Describer, Input, Operator, Output, PlanNode, Scope};

/// A step in the stream of tuples.
#[non_exhaustive]
pub enum Clause {
    /// One tuple for each item of the source.
    #[non_exhaustive]
    For {
        /// Holds the item.
        item: Slot,
        /// Holds its position.
        position: Option<Slot>,
        /// The items.
        source: Input,
    },
    /// Binds a variable.
    Let(Slot, Input),
    /// Keeps the tuples for which the input is true.
    Where(Input),
    /// Waits for all tuples, with those of the block's variables that are read later.
    Blocking(Blocking, Vec<Slot>),
}

impl Clause {
    /// A [`Self::For`].
    pub fn each(item: Slot, position: Option<Slot>, source: Input) -> Self {
        Self::For {
            item,
            position,
            source,
        }
    }
}

/// What is done to all tuples together.
#[non_exhaustive]
pub enum Blocking {
    /// Sorts them, stably.
    OrderBy(Vec<(Input, Order)>),
    /// Merges those with equal keys.
    GroupBy(GroupBy),
    /// Numbers them.
    Count(Slot),
}

/// For each row, the concatenation of the result over the tuples that the clauses make of it.
///
/// Tuples flow in batches whose size adapts to how much each makes. A long loop spreads its
/// batches over threads and keeps their order.
#[non_exhaustive]
pub struct Block {
    /// The clauses.
    pub clauses: Vec<Clause>,
    /// The value of each tuple.
    pub result: Input,
    /// Whether batches may run in any order. They must not if they make nodes, since the nodes
    /// would be in document order by when they were made.
    pub is_parallel: bool,
    /// The same for a caller that only writes the result.
    pub is_parallel_as_content: bool,
    /// If the result is always one new element, its static context: all go into one tree.
    pub element_context: Option<Arc<StaticContext>>,
}

/// For each of `len` rows the start of its tuples, given the row of each tuple in ascending order.
fn starts(owners: impl Iterator<Item = u32>, len: usize) -> Result<Vec<u32>> {
    let mut sizes = vec![0; len];
    owners.for_each(|owner| sizes[owner as usize] += 1);
    offsets_of(sizes.into_iter())
}

impl Block {
    /// A block that runs its batches in order, on one thread.
    pub fn new(clauses: Vec<Clause>, result: Input) -> Self {
        Self {
            clauses,
            result,
            is_parallel: false,
            is_parallel_as_content: false,
            element_context: None,
        }
    }

    fn stream<'s>(&'s self, is_parallel: bool, done: Option<&'s [AtomicBool]>) -> Stream<'s> {
        Stream {
            clauses: &self.clauses,
            is_parallel,
            done,
            first_batch: 256,
        }
    }

    /// Collects what `finish` makes of each batch, and the row of each tuple.
    fn collect<T: Send>(
        stream: &Stream<'_>,
        scope: &Scope<'_>,
        context: &mut Context<'_, '_>,
        finish: impl Fn(&Scope<'_>, &mut Context<'_, '_>) -> Result<T> + Sync,
        mut is_enough: impl FnMut(&T) -> bool,
    ) -> Result<(Vec<T>, Vec<u32>)> {
        let (mut parts, mut sizes) = (Vec::new(), vec![0; scope.len()]);
        let finish = |scope: &Scope<'_>, owners: &[u32], context: &mut Context<'_, '_>| {
            Ok((finish(scope, context)?, owners.to_vec()))
        };
        stream.run(scope, context, &finish, &mut |(part, owners): (
            T,
            Vec<u32>,
        )| {
            owners
                .into_iter()
                .for_each(|owner| sizes[owner as usize] += 1);
            let flow = if is_enough(&part) {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            };
            parts.push(part);
            Ok(flow)
        })?;
        Ok((parts, offsets_of(sizes.into_iter())?))
    }

    fn gather(
        &self,
        scope: &Scope<'_>,
        context: &mut Context<'_, '_>,
        limit: Option<usize>,
    ) -> Result<Column> {
        let mut stream = self.stream(self.is_parallel && limit.is_none(), None);
        stream.first_batch = limit.map_or(stream.first_batch, |limit| limit.clamp(16, 256));
        let mut total = 0usize;
        let is_enough = |part: &Column| {
            total = total.saturating_add(part.total());
            limit.is_some_and(|limit| total >= limit)
        };
        let (parts, starts) = Self::collect(
            &stream,
            scope,
            context,
            |scope, context| self.result.values(scope, context),
            is_enough,
        )?;
        let column = Column::concat(parts)?.merge_rows(&starts)?;
        context.note(column.total());
        Ok(column)
    }
}

impl Operator for Block {
    fn values(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Column> {
        match &self.element_context {
            Some(static_context) => self
                .content(scope, context)?
                .build(scope.len(), static_context),
            None => self.gather(scope, context, None),
        }
    }

    fn first(
        &self,
        scope: &Scope<'_>,
        context: &mut Context<'_, '_>,
        limit: usize,
    ) -> Result<Column> {
        if scope.len() == 1 {
            self.gather(scope, context, Some(limit))
        } else {
            self.values(scope, context)
        }
    }

    fn counts(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Vec<usize>> {
        let mut totals = vec![0usize; scope.len()];
        let count = |scope: &Scope<'_>, owners: &[u32], context: &mut Context<'_, '_>| {
            Ok((self.result.counts(scope, context)?, owners.to_vec()))
        };
        self.stream(true, None)
            .run(scope, context, &count, &mut |(counts, owners): (
                Vec<usize>,
                Vec<u32>,
            )| {
                owners
                    .into_iter()
                    .zip(counts)
                    .for_each(|(owner, count)| totals[owner as usize] += count);
                Ok(Flow::Continue(()))
            })?;
        Ok(totals)
    }

    fn exists(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Vec<bool>> {
        let done: Vec<AtomicBool> = (0..scope.len()).map(|_| AtomicBool::new(false)).collect();
        let test = |scope: &Scope<'_>, owners: &[u32], context: &mut Context<'_, '_>| {
            let found = self.result.exists(scope, context)?;
            owners
                .iter()
                .zip(found)
                .filter(|(_, found)| *found)
                .for_each(|(&owner, _)| done[owner as usize].store(true, Ordering::Relaxed));
            Ok(())
        };
        let stream = Stream {
            first_batch: 64,
            ..self.stream(true, Some(&done))
        };
        stream.run(scope, context, &test, &mut |()| Ok(Flow::Continue(())))?;
        Ok(done.into_iter().map(AtomicBool::into_inner).collect())
    }

    fn content(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Content<'_>> {
        let stream = self.stream(self.is_parallel_as_content, None);
        let finish = |scope: &Scope<'_>, context: &mut Context<'_, '_>| {
            Ok((self.result.content(scope, context)?, scope.len()))
        };
        let (parts, starts) = Self::collect(&stream, scope, context, finish, |_| false)?;
        // Written out, each tuple is many times the size of an item.
        context.note(starts[scope.len()] as usize * 16);
        Content::nested(starts, parts)
    }

    fn push(
        &self,
        scope: &Scope<'_>,
        context: &mut Context<'_, '_>,
        output: &mut Output<'_>,
    ) -> Result<()> {
        let (as_markup, as_values) = (output.accepts_markup(), output.needs_values());
        let render = |scope: &Scope<'_>, _: &[u32], context: &mut Context<'_, '_>| {
            let content = if as_values {
                self.result.values(scope, context)?.into()
            } else {
                self.result.content(scope, context)?
            };
            let rendered = content.render(scope.len(), as_markup);
            context.note(rendered.size() / 8);
            Ok(rendered)
        };
        self.stream(
            if as_values {
                self.is_parallel
            } else {
                self.is_parallel_as_content
            },
            None,
        )
        .run(scope, context, &render, &mut |rendered| {
            output.write(rendered).map(Flow::Continue)
        })
    }

    fn describe(&self, describer: &Describer<'_>) -> PlanNode {
        let name = |slot: &Slot| describer.variable(*slot);
        let clause = |clause: &Clause| match clause {
            Clause::For { item, source, .. } => describer.node("For", name(item), [source]),
            Clause::Let(slot, value) => describer.node("Let", name(slot), [value]),
            Clause::Where(test) => describer.node("Filter", "", [test]),
            Clause::Blocking(Blocking::OrderBy(keys), _) => {
                describer.node("Sort", "", keys.iter().map(|(key, _)| key))
            }
            Clause::Blocking(Blocking::GroupBy(group), _) => describer.node(
                "GroupBy",
                group
                    .keys
                    .iter()
                    .map(|key| name(&key.to))
                    .collect::<Vec<_>>()
                    .join(", "),
                [],
            ),
            Clause::Blocking(Blocking::Count(slot), _) => describer.node("Number", name(slot), []),
        };
        PlanNode::new(
            "Block",
            "",
            self.clauses
                .iter()
                .map(clause)
                .chain([describer.node("Return", "", [&self.result])])
                .collect(),
        )
    }
}
