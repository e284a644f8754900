//! Work that releases the GIL and answers Ctrl-C.
//!
//! Python runs signal handlers only on its main thread, so the work goes to another thread while
//! the caller's waits and asks for signals.

use std::sync::OnceLock;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use pyo3::prelude::*;
use xq_engine::{Cancel, Error, ErrorKind, Result};

use crate::error::raise;

const POLL: Duration = Duration::from_millis(50);
/// As much as a main thread has.
const STACK_BYTES: usize = 8 << 20;

static PROCESS: OnceLock<u32> = OnceLock::new();

pub(crate) fn remember_process() {
    PROCESS.get_or_init(std::process::id);
}

pub(crate) fn worker() -> std::thread::Builder {
    std::thread::Builder::new()
        .name("xq".into())
        .stack_size(STACK_BYTES)
}

pub(crate) fn thread_failed() -> Error {
    Error::new(ErrorKind::Query, "the query's thread failed")
}

/// A forked process has rayon's global pool but none of its threads, so it gets a pool of its own.
pub(crate) fn with_pool<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let work = || xq_tree::catch_damage(work)?;
    if PROCESS.get() == Some(&std::process::id()) {
        return work();
    }
    let pool = rayon::ThreadPoolBuilder::new()
        .stack_size(STACK_BYTES)
        .build();
    pool.map_err(|error| {
        Error::new(
            ErrorKind::Limit,
            format!("the limit of threads is reached: {error}"),
        )
    })?
    .install(work)
}

/// The next message, or `None` after the last. Call it without the GIL.
pub(crate) fn receive<T>(receiver: &Receiver<T>) -> PyResult<Option<T>> {
    loop {
        match receiver.recv_timeout(POLL) {
            Ok(message) => return Ok(Some(message)),
            Err(RecvTimeoutError::Disconnected) => return Ok(None),
            Err(RecvTimeoutError::Timeout) => check_signals()?,
        }
    }
}

pub(crate) fn check_signals() -> PyResult<()> {
    Python::attach(|py| py.check_signals())
}

/// Runs `work` without the GIL. If a signal handler raises, the work is cancelled and awaited.
pub(crate) fn interruptible<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(&Cancel) -> Result<T> + Send,
) -> PyResult<T> {
    let cancel = &Cancel::new();
    let outcome = py.detach(|| {
        std::thread::scope(|scope| {
            let (running, ended) = mpsc::channel::<()>();
            let thread = worker().spawn_scoped(scope, move || {
                let _running = running;
                with_pool(|| work(cancel))
            })?;
            receive(&ended).inspect_err(|_| cancel.cancel())?;
            PyResult::Ok(
                thread
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            )
        })
    });
    outcome?.map_err(raise)
}
