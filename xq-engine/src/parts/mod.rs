//! Running a query while its document is read, on one part after another.

mod analysis;

use std::sync::{Arc, Mutex, PoisonError};

use xq_eval::{Evaluator, Island, Program};
use xq_xdm::{Atomic, ErrorCode, Focus, Item, Receiver, Sequence, SequenceBuilder};

use crate::documents::Documents;
use crate::error::{Error, Result};
use crate::host::Host;
use crate::input::Input;
use crate::query::Query;
use crate::read::ReadOptions;
use analysis::{Combine, Division};

pub(crate) fn divide(query: &Query) -> Option<Division> {
    let is_wanted = query.engine.projects() && query.engine.config().number("input.part-size") > 0;
    is_wanted.then(|| analysis::divide(&query.module))?
}

/// A document that a query will read in parts.
#[derive(Clone)]
pub(crate) struct InParts {
    division: Arc<Division>,
    input: Input,
    reading: ReadOptions,
    /// Why reading failed. The error that passes through the query has lost its place in the input.
    failure: Arc<Mutex<Option<Error>>>,
}

impl InParts {
    /// `None` if the query or the settings need the document whole.
    pub(crate) fn new(query: &Query, input: &Input, reading: &ReadOptions) -> Option<Self> {
        Some(Self {
            division: Arc::new(divide(query)?),
            input: input.clone(),
            reading: reading.clone(),
            failure: Arc::default(),
        })
    }

    /// The program that reads the document as it runs.
    pub(crate) fn program(self, host: &Arc<Host>, options: &xq_eval::Options) -> Program {
        let outer = Arc::clone(&self.division.outer);
        let island = Reader {
            parts: self,
            host: Arc::clone(host),
            options: options.clone(),
        };
        Program::with_islands(outer, vec![Arc::new(island)])
    }

    pub(crate) fn take_failure(&self) -> Option<Error> {
        self.failure
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take()
    }
}

struct Reader {
    parts: InParts,

    host: Arc<Host>,
    options: xq_eval::Options,
}

impl Reader {
    /// Shows `work` a run of the inner query on each part.
    fn each(
        &self,
        mut work: impl FnMut(&xq_eval::Run) -> xq_xdm::Result<()>,
    ) -> xq_xdm::Result<()> {
        let (engine, parts) = (&self.host.query.engine, &self.parts);
        let (mut report, mut stopped) = (self.host.on_read.as_ref(), None);
        let mut take = |part: Documents| -> Result<()> {
            let _span = tracing::debug_span!("part").entered();
            // The parts of a document tend to be alike, so the first speaks for all.
            report.take().iter().for_each(|report| report(&part));
            let mut options = self.options.clone();
            options.context_item = part.iter().next().map(|(_, root)| root.into());
            let plan = engine.0.planning.plan(
                &parts.division.inner,
                &[part],
                &options.variables,
                false,
            )?;
            let run = xq_eval::Run::new(Arc::clone(plan.program()), self.host.clone(), options);
            let outcome = run.check_interrupt().and_then(|()| work(&run));
            Ok(outcome.inspect_err(|error| stopped = Some(error.clone()))?)
        };
        let projection = &parts.division.projection;
        let outcome = engine.read_parts(&parts.input, &parts.reading, projection, &mut take);
        outcome.map_err(|error| {
            stopped.unwrap_or_else(|| {
                *parts.failure.lock().unwrap_or_else(PoisonError::into_inner) = Some(error.clone());
                error.into_query_error(ErrorCode::FODC0002)
            })
        })
    }
}

impl Island for Reader {
    fn evaluate(
        &self,
        evaluator: &mut Evaluator<'_>,
        _: Option<&Focus<'_>>,
    ) -> xq_xdm::Result<Sequence> {
        let one = |run: &xq_eval::Run| run.evaluate().map(|value| value.as_atomic().cloned());
        match &self.parts.division.combine {
            Combine::Concatenate => {
                let mut all = SequenceBuilder::new();
                self.each(|run| run.evaluate().map(|items| all.append(items)))?;
                Ok(all.finish())
            }
            Combine::Add => {
                let mut total = 0;
                self.each(|run| {
                    if let Some(Atomic::Integer(count, _)) = one(run)? {
                        total += count.to_i64().unwrap_or_default();
                    }
                    Ok(())
                })?;
                Ok(Sequence::one(total))
            }
            &Combine::Decide(decisive) => {
                // The rest is still read, since it may be malformed.
                let mut is_decided = false;
                self.each(|run| {
                    is_decided =
                        is_decided || one(run)?.and_then(|it| it.as_bool()) == Some(decisive);
                    Ok(())
                })?;
                Ok(Sequence::one(is_decided == decisive))
            }
            Combine::Fold(function) => {
                let mut so_far = Sequence::empty();
                self.each(|run| {
                    let items = run.evaluate()?;
                    // Empty arrays have no values either, and must not start the sum with 0.
                    if so_far.is_empty() && items.iter().all(|item| is_blank(&item)) {
                        return Ok(());
                    }
                    let mut both = SequenceBuilder::new();
                    both.append(std::mem::take(&mut so_far));
                    both.append(items);
                    so_far = evaluator.call(function, &mut [both.finish()], None)?;
                    Ok(())
                })?;
                evaluator.call(function, &mut [so_far], None)
            }
        }
    }

    fn push(
        &self,
        evaluator: &mut Evaluator<'_>,
        focus: Option<&Focus<'_>>,
        out: &mut dyn Receiver,
    ) -> xq_xdm::Result<()> {
        match self.parts.division.combine {
            Combine::Concatenate => self.each(|run| run.push(out)),
            _ => out.sequence(&self.evaluate(evaluator, focus)?),
        }
    }

    fn for_each(
        &self,
        evaluator: &mut Evaluator<'_>,
        focus: Option<&Focus<'_>>,
        visit: &mut dyn FnMut(Item) -> xq_xdm::Result<()>,
    ) -> xq_xdm::Result<()> {
        match self.parts.division.combine {
            Combine::Concatenate => self.each(|run| run.for_each(visit)),
            _ => self
                .evaluate(evaluator, focus)?
                .into_iter()
                .try_for_each(visit),
        }
    }
}

/// Whether atomizing the item gives nothing.
fn is_blank(item: &Item) -> bool {
    let mut is_blank = true;
    let outcome = item.for_each_atomic(&mut |_| {
        is_blank = false;
        Ok(())
    });
    is_blank && outcome.is_ok()
}
