//! Having another thread take the page faults of a growing buffer.
//!
//! Fresh memory costs as much as filling it does, and in a virtual machine often several times more.

use std::ops::Range;
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

/// The addresses to fault in. They are mapped for as long as they stand here.
type Request = Arc<Mutex<Range<usize>>>;

/// A thread that starts with the first request, and ends with the last clone of this.
#[derive(Clone, Default)]
pub(crate) struct Faulter(Arc<OnceLock<Sender<Request>>>);

/// One mapping's request. It must be cancelled or dropped before the mapping moves or ends.
#[derive(Default)]
pub(super) struct Ahead(Request);

impl Ahead {
    /// Asks for `bytes`, in place of any earlier request.
    pub(super) fn request(&self, faulter: &Faulter, bytes: Range<*const u8>) {
        *lock(&self.0) = bytes.start.expose_provenance()..bytes.end.addr();
        let start = || {
            let (sender, requests) = mpsc::channel::<Request>();
            let work = move || {
                for request in requests {
                    let mut addresses = lock(&request);
                    populate(std::mem::take(&mut addresses));
                }
            };
            // Without the thread, the buffer takes its own faults.
            let _ = (std::thread::Builder::new().stack_size(64 << 10)).spawn(work);
            sender
        };
        let _ = faulter.0.get_or_init(start).send(Arc::clone(&self.0));
    }

    /// Withdraws the request, or waits for it if it is under way.
    pub(super) fn cancel(&self) {
        *lock(&self.0) = 0..0;
    }
}

impl Drop for Ahead {
    fn drop(&mut self) {
        self.cancel();
    }
}

fn lock(request: &Request) -> MutexGuard<'_, Range<usize>> {
    request.lock().unwrap_or_else(PoisonError::into_inner)
}

fn populate(addresses: Range<usize>) {
    #[cfg(target_os = "linux")]
    // SAFETY: the caller holds the lock that keeps the range mapped, and no byte changes.
    let _ = unsafe {
        rustix::mm::madvise(
            std::ptr::with_exposed_provenance_mut(addresses.start),
            addresses.len(),
            rustix::mm::Advice::LinuxPopulateWrite,
        )
    };
    #[cfg(not(target_os = "linux"))]
    let _ = addresses;
}
