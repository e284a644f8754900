//! `xq query --each`: one run for each document.

use std::io::IsTerminal;
use std::sync::mpsc;

use xq_engine::xdm::{Item, Receiver, Sequence};
use xq_engine::{Cancel, Documents, Error, ErrorKind, Input, Method, NamespaceHint, Serializer};

use super::Context;
use super::query::{QueryArgs, is_true};
use crate::report::{self, Outcome, usage};
use crate::session::Session;

/// The most documents that a thread takes at a time.
const LARGEST_SHARE: usize = 64;

enum Task<'a> {
    Stored(&'a str, Item),
    File(&'a Input),
}

/// Returns whether any result was true.
pub(super) fn run(
    context: &Context,
    args: &QueryArgs,
    session: &Session,
    cancel: &Cancel,
) -> Outcome<bool> {
    let query = &session.query;
    if query.is_updating() && session.database.is_some() {
        return Err(usage(
            "an update of a database is one transaction: loop over collection(), without --each",
        ));
    }
    let stored: Vec<Documents> = session
        .database
        .iter()
        .map(|database| database.documents())
        .collect::<Result<_, _>>()?;
    let in_database = stored
        .iter()
        .flat_map(Documents::iter)
        .map(|(name, root)| Task::Stored(name, root.into()));
    let tasks: Vec<_> = in_database
        .chain(session.inputs.iter().map(Task::File))
        .collect();
    if tasks.is_empty() && stored.is_empty() {
        return Err(usage("--each needs files or a database"));
    }
    let threads = context.engine.threads().min(tasks.len());
    let mut reading = session
        .progress
        .options(false)
        .cancel(cancel)
        .only_for(query);
    if threads > 1 {
        reading = reading.single_thread();
    }
    let evaluate = |task: &Task<'_>| -> xq_engine::Result<(Sequence, Vec<NamespaceHint>)> {
        let (name, mut run, files) = match task {
            Task::Stored(name, root) => (
                *name,
                session.run(query, &stored).context_item(root.clone()),
                None,
            ),
            Task::File(input) => (
                input.name(),
                session.run(query, &stored),
                Some(session.read(std::slice::from_ref(input), &reading)?),
            ),
        };
        run = files
            .iter()
            .fold(run.cancel(cancel), |run, files| run.documents(files));
        let result = args
            .evaluate(run, query, files.as_slice())
            .map_err(|error| error.context(name))?;
        // The documents of one run tend to be alike, so the first speaks for all.
        let is_first = std::ptr::eq(task, &tasks[0]) && !context.quiet;
        Ok((
            result,
            if is_first {
                query.namespace_hints(if files.is_some() {
                    files.as_slice()
                } else {
                    &stored
                })
            } else {
                Vec::new()
            },
        ))
    };

    let mut parameters = args.output.parameters(query)?;
    if parameters.method() == Method::Json {
        parameters.set_method(Method::JsonLines);
    }
    let is_watched = args.output.output.is_none() && std::io::stdout().is_terminal();
    if is_watched {
        session.progress.clear();
    }
    let outcome = args.output.write(|out| {
        let (mut serializer, mut any_true) = (Serializer::new(out, parameters)?, false);
        let outcome = in_order(
            &tasks,
            threads,
            &evaluate,
            |outcome| {
                match outcome {
                    Ok((result, hints)) => {
                        report::show_hints(&hints);
                        any_true |= is_true(&result);
                        serializer.sequence(&result)?;
                    }
                    Err(error)
                        if args.source.keep_going && error.kind() != ErrorKind::Cancelled =>
                    {
                        session.progress.report(&error)
                    }
                    Err(error) => return Err(error),
                }
                Ok(if is_watched {
                    serializer.flush()
                } else {
                    Ok(())
                }?)
            },
            cancel,
        );
        // The results before a bad file are complete, and are worth having.
        let finished = serializer.finish();
        outcome?;
        finished?;
        Ok(any_true)
    });
    session.progress.clear();
    outcome
}

/// Maps `tasks` on `threads` threads, which stay a few tasks ahead of `consume`. If that fails,
/// `cancel` stops the tasks that are under way.
fn in_order<T: Sync, R: Send>(
    tasks: &[T],
    threads: usize,
    work: &(impl Fn(&T) -> R + Sync),
    mut consume: impl FnMut(R) -> Result<(), Error>,
    cancel: &Cancel,
) -> Result<(), Error> {
    if threads <= 1 {
        return tasks.iter().try_for_each(|task| consume(work(task)));
    }
    let share = (tasks.len() / (threads * 64)).clamp(1, LARGEST_SHARE);
    std::thread::scope(|scope| {
        let start = |thread| {
            let (sender, receiver) = mpsc::sync_channel::<Vec<R>>(1);
            let mut shares = tasks.chunks(share).skip(thread).step_by(threads);
            scope.spawn(move || {
                shares.all(|share| sender.send(share.iter().map(work).collect()).is_ok())
            });
            receiver
        };
        let receivers: Vec<_> = (0..threads).map(start).collect();
        let mut results = receivers
            .iter()
            .cycle()
            .map_while(|receiver| receiver.recv().ok())
            .flatten();
        results
            .try_for_each(&mut consume)
            .inspect_err(|_| cancel.cancel())
    })
}
