//! Stopping a query while it writes. One node can take as long to write as a query takes to run.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use xq_xdm::Error;

use crate::read::Cancel;

/// When a run that starts now has used `timeout`. Zero is no limit.
pub(crate) fn deadline(timeout: Duration) -> Option<Instant> {
    if timeout.is_zero() {
        None
    } else {
        Instant::now().checked_add(timeout)
    }
}

#[derive(Clone, Default)]
pub(crate) struct Interrupt {
    cancel: Option<Cancel>,
    deadline: Option<Instant>,
}

impl Interrupt {
    pub(crate) fn new(cancel: Option<Cancel>, timeout: Duration) -> Self {
        Self {
            cancel,
            deadline: deadline(timeout),
        }
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        if self.cancel.as_ref().is_some_and(Cancel::is_cancelled) {
            return Err(Error::cancelled());
        }
        if self
            .deadline
            .is_some_and(|deadline| Instant::now() >= deadline)
        {
            return Err(Error::limit("the query has passed its time limit"));
        }
        Ok(())
    }
}

/// A writer that fails once the run is to stop.
pub(crate) struct Interruptible<W> {
    pub(crate) writer: W,
    pub(crate) interrupt: Interrupt,
}

impl<W: Write> Write for Interruptible<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.interrupt.check().map_err(io::Error::other)?;
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}
