//! The runner for suites in the QT3 catalog format: QT3 itself and the XQuery Update tests.
//!
//! Cases run in worker processes, so that a hang or an abort costs one case and not the run.

mod assertion;
mod case;
mod catalog;
mod dependency;
mod environment;
mod markup;
mod worker;

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};

pub use worker::work;

use crate::Result;
use crate::arguments::Arguments;
use crate::report::{Case, Verdict};
use catalog::Catalog;
use worker::Message;

/// The hidden command that starts a worker.
pub const WORKER_COMMAND: &str = "conformance-worker";

/// Runs the selected cases, and gives the suite's name with their outcomes.
pub fn run(arguments: &Arguments) -> Result<(&'static str, Vec<Case>)> {
    let catalog = Catalog::read(&arguments.suite)?;
    case::Runner::new(arguments, catalog.is_update)?;
    let next = AtomicUsize::new(0);
    let supervise = || -> Result<Vec<Case>> {
        let mut cases = Vec::new();
        let mut worker = Worker::start()?;
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(set) = catalog.sets.get(index) else {
                return Ok(cases);
            };
            let first = cases.len();
            while !worker.run_set(index, &set.name, first, &mut cases, arguments)? {
                worker = Worker::start()?;
            }
        }
    };
    let cases = std::thread::scope(|scope| {
        let threads: Vec<_> = (0..arguments.jobs)
            .map(|_| scope.spawn(supervise))
            .collect();
        let join = |thread: std::thread::ScopedJoinHandle<'_, _>| {
            thread
                .join()
                .unwrap_or_else(|_| Err("a supervisor panicked".into()))
        };
        threads.into_iter().map(join).collect::<Result<Vec<_>>>()
    })?;
    Ok((
        if catalog.is_update {
            "xquery-update"
        } else {
            "qt3"
        },
        cases.into_iter().flatten().collect(),
    ))
}

struct Worker {
    process: Child,
    lines: Receiver<String>,
}

impl Worker {
    fn start() -> Result<Self> {
        let mut process = Command::new(std::env::current_exe()?)
            .arg(WORKER_COMMAND)
            .args(std::env::args().skip(2))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        let output = BufReader::new(process.stdout.take().ok_or("the worker has no output")?);
        let (sender, lines) = mpsc::channel();
        std::thread::spawn(move || {
            output
                .lines()
                .map_while(|line| line.ok())
                .try_for_each(|line| sender.send(line))
        });
        Ok(Self { process, lines })
    }

    /// Runs a set, of which `cases[first..]` are done. Tells whether the worker lasted to its end.
    fn run_set(
        &mut self,
        index: usize,
        set: &str,
        first: usize,
        cases: &mut Vec<Case>,
        arguments: &Arguments,
    ) -> Result<bool> {
        let input = self
            .process
            .stdin
            .as_mut()
            .ok_or("the worker has no input")?;
        input.write_all(format!("{index} {}\n", cases.len() - first).as_bytes())?;
        let mut running = None;
        loop {
            // The engine's own time limit normally ends a slow case first.
            let line = self.lines.recv_timeout(arguments.timeout * 3);
            let (verdict, detail) = match line.as_deref().map(Message::parse) {
                Ok(Some(Message::Begin(name))) => {
                    running = Some(name);
                    continue;
                }
                Ok(Some(Message::Outcome(verdict, detail))) => (verdict, detail),
                Ok(Some(Message::Done)) => return Ok(true),
                Ok(None) => continue,
                Err(RecvTimeoutError::Timeout) => (Verdict::Crash, "it hangs".to_owned()),
                Err(RecvTimeoutError::Disconnected) => (
                    Verdict::Crash,
                    format!("the process ended with {}", self.process.wait()?),
                ),
            };
            let name = running
                .take()
                .ok_or_else(|| format!("the set {set} could not be read"))?;
            cases.push(Case {
                set: set.to_owned(),
                name,
                verdict,
                detail,
            });
            if line.is_err() {
                return Ok(false);
            }
        }
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // Either fails only if the process has ended already.
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
