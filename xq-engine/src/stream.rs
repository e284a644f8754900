//! A result as an iterator.

use std::sync::mpsc;

use xq_xdm::Item;

use crate::error::{Error, ErrorKind, Result};
use crate::read::Cancel;
use crate::run::Run;

/// How far the query may run ahead of its consumer.
const AHEAD: usize = 1024;

/// The items of a result, computed on a thread of their own as they are asked for. An error is the
/// last item. Dropping the iterator stops the query.
pub struct Items {
    receiver: mpsc::Receiver<Result<Item>>,
    worker: Option<std::thread::JoinHandle<()>>,
    /// Set on drop, unless the flag is the caller's, who may use it for other work.
    cancel: Option<Cancel>,
}

impl Run {
    /// Calls `visit` with each item as it is produced. An error from it stops the query.
    pub fn for_each(self, mut visit: impl FnMut(Item) -> xq_xdm::Result<()>) -> Result<()> {
        self.execute((), |run| run.for_each(&mut visit))
    }

    /// The result as an iterator.
    pub fn stream(mut self) -> Result<Items> {
        let cancel = self
            .cancel
            .is_none()
            .then(|| self.cancel.insert(Cancel::new()).clone());
        let (sender, receiver) = mpsc::sync_channel(AHEAD);
        let work = move || {
            if let Err(error) = self.for_each(|item| {
                sender
                    .send(Ok(item))
                    .map_err(|_| xq_xdm::Error::cancelled())
            }) {
                // Nobody is left to hear of an error once the iterator is gone.
                let _ = sender.send(Err(error));
            }
        };
        let worker = std::thread::Builder::new()
            .name("xq-query".into())
            .spawn(work);
        let worker = worker.map_err(|error| {
            Error::new(
                ErrorKind::Limit,
                format!("the limit of threads is reached: {error}"),
            )
        })?;
        Ok(Items {
            receiver,
            worker: Some(worker),
            cancel,
        })
    }
}

impl Iterator for Items {
    type Item = Result<Item>;

    fn next(&mut self) -> Option<Self::Item> {
        let next = self.receiver.recv().ok();
        // A panic in a user's function must not pass for the end of the result.
        if next.is_none()
            && let Some(Err(panic)) = self.worker.take().map(std::thread::JoinHandle::join)
        {
            std::panic::resume_unwind(panic);
        }
        next
    }
}

impl Drop for Items {
    fn drop(&mut self) {
        self.cancel.iter().for_each(Cancel::cancel);
    }
}
