//! The limits on time and memory that hold for the whole process, and Ctrl-C.
//!
//! The engine stops a query at its next check. These limits also hold while it is in no position to
//! check, by ending the process. That is safe at any moment, because every commit is atomic.

use std::io::Write;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use xq_engine::{Cancel, Config};

/// How long work may take to stop by itself, with a better message, before the process ends.
const GRACE: Duration = Duration::from_millis(500);

const INTERVAL: Duration = Duration::from_millis(25);

/// The status of a process that Ctrl-C has stopped.
pub(crate) const INTERRUPTED: u8 = 130;

/// Ends the process without the exit handlers of C libraries, which would only hand memory back
/// piece by piece, and under the feet of other threads.
pub(crate) fn exit(status: u8) -> ! {
    xq_engine::remove_drafts();
    #[cfg(unix)]
    // SAFETY: `_exit` has no precondition.
    unsafe {
        libc::_exit(status.into())
    }
    #[cfg(not(unix))]
    std::process::exit(status.into())
}

/// Ends the process. It allocates nothing.
#[cold]
pub(crate) fn out_of_memory() -> ! {
    stop("error[XPDY0130]: the memory limit is passed (see limits.memory and `ulimit -d`)\n")
}

fn stop(message: &str) -> ! {
    static STOPPING: AtomicBool = AtomicBool::new(false);
    if !STOPPING.swap(true, Ordering::Relaxed) {
        let _ = std::io::stderr().write_all(message.as_bytes());
        exit(1);
    }
    // The first thread to get here is ending the process.
    std::thread::sleep(GRACE);
    exit(1)
}

/// Reports a stack or a thread that the system refuses as the limit that it is, not as a panic.
pub(crate) fn catch_exhaustion() {
    let default = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        let message = panic.payload_as_str().unwrap_or_default();
        let signs = [
            "Cannot allocate memory",
            "capacity overflow",
            "failed to spawn thread",
            "ThreadPoolBuildError",
        ];
        if signs.iter().any(|sign| message.contains(sign)) {
            out_of_memory();
        }
        default(panic);
    }));
}

/// Watches the memory in use, and the clock unless `time` is zero.
pub(crate) fn watch(config: &Config, time: Duration) {
    let deadline = Instant::now()
        .checked_add(time.saturating_add(GRACE))
        .filter(|_| !time.is_zero());
    let configured = config.number("limits.memory");
    let watch = move || {
        loop {
            std::thread::sleep(INTERVAL);
            if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                stop("error[XPDY0130]: the time limit is passed (see limits.time)\n");
            }
            // By default the budget is a third of what the system has. Some is left for the system.
            let limit = if configured > 0 {
                configured
            } else {
                xq_tree::memory_budget() as u64 / 10 * 28
            };
            if memory_in_use().is_some_and(|bytes| bytes > limit) {
                out_of_memory();
            }
        }
    };
    // Without the thread, the engine's own checks and the allocator's still apply.
    let _ = std::thread::Builder::new()
        .stack_size(128 * 1024)
        .spawn(watch);
}

/// The resident memory that no file backs. Only Linux tells.
fn memory_in_use() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kilobytes: u64 = status
        .split_once("RssAnon:")?
        .1
        .split_whitespace()
        .next()?
        .parse()
        .ok()?;
    Some(kilobytes * 1024)
}

/// Makes Ctrl-C set the flag that is returned, until the next call.
///
/// With `must_exit`, the process ends soon after the signal even if the work has not stopped.
/// Otherwise it ends only at a second Ctrl-C.
pub(crate) fn cancel_on_interrupt(must_exit: bool) -> Cancel {
    static CURRENT: Mutex<Option<Cancel>> = Mutex::new(None);
    let current = || {
        CURRENT
            .lock()
            .unwrap_or_else(std::sync::PoisonError::into_inner)
    };
    let cancel = Cancel::new();
    if current().replace(cancel.clone()).is_none() {
        // If there can be no handler, the signal keeps its effect of ending the process.
        let _ = ctrlc::set_handler(move || {
            let cancel = current().clone().unwrap_or_default();
            let is_second = cancel.is_cancelled();
            cancel.cancel();
            if must_exit || is_second {
                std::thread::sleep(GRACE);
                exit(INTERRUPTED);
            }
        });
    }
    cancel
}
