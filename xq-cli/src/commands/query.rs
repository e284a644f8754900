//! `xq query`.

use std::io::{IsTerminal, Write};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use clap::Args;
use xq_engine::xdm::{Atomic, Receiver, Sequence};
use xq_engine::{Cancel, Documents, Query, ReadOptions, Run, Serializer};

use super::{Context, each};
use crate::limits;
use crate::output::OutputArgs;
use crate::report::{self, Failure, Outcome, usage};
use crate::session::{Session, SourceArgs};

#[derive(Args)]
pub(crate) struct QueryArgs {
    /// Run the query on each document in turn: in parallel, with the results in order
    #[arg(long, conflicts_with_all = ["repeat", "timing"])]
    each: bool,
    /// Exit with status 1 if the result is empty or false
    #[arg(short, long)]
    exit_status: bool,
    /// Write the updates of the query back to the files, and print nothing
    #[arg(short, long, conflicts_with_all = ["db", "repeat", "output"])]
    in_place: bool,
    /// Compile, run and serialize the query N times, and print its result once
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    repeat: u32,
    /// End standard error with the milliseconds of each run, as JSON
    #[arg(long)]
    timing: bool,
    #[command(flatten)]
    pub(super) source: SourceArgs,
    #[command(flatten)]
    pub(super) output: OutputArgs,
}

impl QueryArgs {
    /// How long the whole command may take if one run may take `time`. Zero is no limit.
    pub(super) fn total_time(&self, time: Duration) -> Duration {
        if self.each {
            Duration::ZERO
        } else {
            time.saturating_mul(self.repeat)
        }
    }

    /// The result to print. For an updating query on files, it is those files as they now are.
    pub(super) fn evaluate(
        &self,
        run: Run,
        query: &Query,
        files: &[Documents],
    ) -> xq_engine::Result<Sequence> {
        if !query.is_updating() {
            return run.evaluate();
        }
        let updated = run.update()?;
        if self.in_place {
            return updated.write_in_place().map(|()| Sequence::empty());
        }
        Ok(updated.versions_of(files))
    }
}

pub(super) fn run(context: &Context, args: &QueryArgs) -> Outcome {
    let session = args.source.open(context)?;
    if args.in_place && !session.query.is_updating() {
        return Err(usage(
            "--in-place needs an updating query, such as `delete node //draft`",
        ));
    }
    if let Some(input) = session
        .inputs
        .iter()
        .find(|input| args.in_place && input.path().is_none())
    {
        return Err(usage(format!(
            "--in-place needs files, and {} is none",
            input.name()
        )));
    }
    // Wrong flags are reported before the work of reading.
    args.output.parameters(&session.query)?;
    // Otherwise there is no draft of a file to remove, and the signal may simply end the process.
    let cancel = if args.in_place || args.output.output.is_some() {
        limits::cancel_on_interrupt(true)
    } else {
        Cancel::new()
    };
    let is_true = if args.each {
        each::run(context, args, &session, &cancel)?
    } else {
        run_once(context, args, &session, &cancel)?
    };
    session.progress.outcome()?;
    if args.exit_status && !is_true {
        Err(Failure::Silent)
    } else {
        Ok(())
    }
}

fn run_once(
    context: &Context,
    args: &QueryArgs,
    session: &Session,
    cancel: &Cancel,
) -> Outcome<bool> {
    // A repeated or timed run is measured without the reading.
    let may_stream =
        !args.timing && args.repeat == 1 && !args.source.keep_going && session.database.is_none();
    let streamed = match &session.inputs[..] {
        [only] if may_stream && session.query.can_stream() => Some(only),
        _ => None,
    };
    let documents = match streamed {
        Some(_) => Vec::new(),
        None => session.documents(args.source.keep_going)?,
    };
    // The bar would be drawn through the result.
    let reading =
        match args.output.output.is_none() && std::io::stdout().is_terminal() && streamed.is_some()
        {
            true => ReadOptions::default(),
            false => session.progress.options(false),
        };
    let (opened, mut times) = (Arc::new(Mutex::new(Vec::new())), Vec::new());
    let mut timed = |out: &mut dyn Write, is_last: bool| {
        let start = Instant::now();
        let query = if args.timing || args.repeat > 1 {
            session.prepare()?
        } else {
            session.query.clone()
        };
        let mut run = session.run(&query, &documents).cancel(cancel);
        if let Some(input) = streamed {
            run = run.input(input.clone(), reading.clone().cancel(cancel));
        }
        if is_last {
            let (opened, is_part) = (Arc::clone(&opened), streamed.is_some());
            run = run.on_read(move |read| {
                if is_part {
                    crate::spill::allow_for(std::slice::from_ref(read));
                }
                opened
                    .lock()
                    .unwrap_or_else(PoisonError::into_inner)
                    .push(read.clone())
            });
        }
        let is_true = write_result(args, run, &query, &documents, out)?;
        drop(query);
        times.push(format!("{:.4}", start.elapsed().as_secs_f64() * 1e3));
        Ok(is_true)
    };
    let outcome = (1..args.repeat)
        .try_for_each(|_| timed(&mut std::io::sink(), false).map(drop))
        .and_then(|()| args.output.write(|out| timed(out, true)));
    session.progress.clear();
    let opened = std::mem::take(&mut *opened.lock().unwrap_or_else(PoisonError::into_inner));
    let documents = [documents, opened].concat();
    if !context.quiet {
        report::show_hints(&session.query.namespace_hints(&documents));
    }
    if args.timing && outcome.is_ok() {
        report::say(format_args!("{{\"runs_ms\":[{}]}}", times.join(",")));
    }
    // The process is about to end, which frees them sooner.
    std::mem::forget(documents);
    outcome
}

/// Returns whether the result is true, if `-e` asks.
fn write_result(
    args: &QueryArgs,
    run: Run,
    query: &Query,
    documents: &[Documents],
    out: &mut dyn Write,
) -> Outcome<bool> {
    let parameters = args.output.parameters(query)?;
    if !args.exit_status && !query.is_updating() {
        run.serialize(out, parameters)?;
        return Ok(true);
    }
    let result = args.evaluate(run, query, documents)?;
    let mut serializer = Serializer::new(out, parameters)?;
    serializer.sequence(&result)?;
    serializer.finish()?;
    Ok(is_true(&result))
}

/// Whether a result has an item other than `false()`.
pub(super) fn is_true(result: &Sequence) -> bool {
    result
        .iter()
        .any(|item| item.as_atomic().and_then(Atomic::as_bool) != Some(false))
}
