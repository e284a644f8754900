//! How much memory the large buffers of this process may take before they spill to files.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

const UNSET: usize = usize::MAX;

static BUDGET: AtomicUsize = AtomicUsize::new(UNSET);
static RESERVED: AtomicUsize = AtomicUsize::new(0);

/// Sets how many bytes all large [`Buffer`](crate::Buffer)s of the process may hold in memory.
/// `None` restores the default.
pub fn set_memory_budget(bytes: Option<usize>) {
    BUDGET.store(
        bytes.map_or(UNSET, |bytes| bytes.min(UNSET - 1)),
        Ordering::Relaxed,
    );
}

/// The budget in bytes. On Linux the default is a third of the least of the machine's memory, the
/// control group's and the limit on the data segment (`ulimit -d`). Elsewhere it is 2 GiB.
pub fn memory_budget() -> usize {
    static DEFAULT: OnceLock<usize> = OnceLock::new();
    match BUDGET.load(Ordering::Relaxed) {
        UNSET => *DEFAULT.get_or_init(|| available().map_or(2 << 30, |bytes| bytes / 3)),
        bytes => bytes,
    }
}

fn available() -> Option<usize> {
    let sources = [
        ("/proc/meminfo", "MemTotal:", 1024),
        ("/sys/fs/cgroup/memory.max", "", 1),
        ("/proc/self/limits", "Max data size", 1),
    ];
    let read = |(path, label, unit): (&str, &str, usize)| {
        let text = std::fs::read_to_string(path).ok()?;
        let number: usize = text
            .split_once(label)?
            .1
            .split_whitespace()
            .next()?
            .parse()
            .ok()?;
        number.checked_mul(unit)
    };
    sources.into_iter().filter_map(read).min()
}

/// A share of the budget, which is given back on drop.
#[derive(Default)]
pub(crate) struct Reservation(usize);

impl Reservation {
    /// Changes the share to `bytes`, unless that would pass the budget.
    pub(crate) fn resize(&mut self, bytes: usize) -> bool {
        let budget = if bytes > self.0 {
            memory_budget()
        } else {
            usize::MAX
        };
        let update = |reserved: usize| {
            (reserved - self.0)
                .checked_add(bytes)
                .filter(|&total| total <= budget)
        };
        let granted = RESERVED
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, update)
            .is_ok();
        if granted {
            self.0 = bytes;
        }
        granted
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.resize(0);
    }
}
