//! Waits for a host from the synchronous query path.

use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};
use std::time::Duration;

use xq_xdm::Result;

/// Fails when the query is cancelled or has run out of time.
pub(crate) type Interrupt<'a> = &'a dyn Fn() -> Result<()>;

struct Unpark(Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

/// Runs a future on this thread, until it ends or `interrupt` fails.
pub(crate) fn wait<T>(future: impl Future<Output = T>, interrupt: Interrupt<'_>) -> Result<T> {
    let waker = Waker::from(Arc::new(Unpark(thread::current())));
    let mut future = pin!(future);
    loop {
        if let Poll::Ready(value) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
            return Ok(value);
        }
        interrupt()?;
        thread::park_timeout(Duration::from_millis(100));
    }
}
