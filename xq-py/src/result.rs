//! Runs of a query, and their results.

use std::sync::mpsc::{self, Receiver};
use std::sync::{Mutex, PoisonError};

use pyo3::prelude::*;
use pyo3::types::PyList;
use xq_engine::{Cancel, Database, Documents, Error, Query};
use xq_xdm::{Item, Node, Sequence};

use crate::arrow::{Column, Layout};
use crate::error::{raise, reading};
use crate::interrupt::{self, interruptible};
use crate::value::to_list;

/// How many items a query may run ahead of its consumer.
const AHEAD: usize = 4096;

/// A query with its inputs.
#[pyclass(module = "xq_engine._native", frozen)]
#[derive(Clone)]
pub(crate) struct Run {
    pub query: Query,
    pub documents: Option<Documents>,
    pub database: Option<Database>,
    pub context: Option<Node>,
    pub variables: Vec<(String, Sequence)>,
}

impl Run {
    pub fn start(&self, cancel: &Cancel) -> xq_engine::Run {
        let mut run = self.query.run().cancel(cancel);
        run = self.documents.iter().fold(run, xq_engine::Run::documents);
        run = self.database.iter().fold(run, xq_engine::Run::database);
        run = self
            .context
            .iter()
            .cloned()
            .fold(run, xq_engine::Run::context_item);
        self.variables
            .iter()
            .fold(run, |run, (name, value)| run.variable(name, value.clone()))
    }
}

#[pymethods]
impl Run {
    fn evaluate(&self, py: Python<'_>) -> PyResult<Items> {
        interruptible(py, |cancel| self.start(cancel).evaluate()).map(Items)
    }

    fn serialize(&self, py: Python<'_>) -> PyResult<String> {
        interruptible(py, |cancel| self.start(cancel).to_text())
    }

    fn explain(&self, py: Python<'_>, analyze: bool) -> PyResult<String> {
        interruptible(py, |cancel| {
            let run = self.start(cancel);
            Ok(if analyze {
                run.analyze()
            } else {
                run.explain()
            }?
            .to_string())
        })
    }

    fn stream(&self) -> PyResult<Cursor> {
        let cancel = Cancel::new();
        let run = self.start(&cancel);
        let (sender, receiver) = mpsc::sync_channel(AHEAD);
        interrupt::worker().spawn(move || {
            let send = |item| {
                sender
                    .send(Message::Item(item))
                    .map_err(|_| xq_xdm::Error::cancelled())
            };
            // Nobody is left to hear of the end once the cursor is gone.
            let _ = sender.send(Message::End(interrupt::with_pool(|| run.for_each(send))));
        })?;
        Ok(Cursor {
            cancel,
            state: Mutex::new((receiver, None)),
        })
    }
}

type Outcome = Result<(), Error>;

enum Message {
    Item(Item),
    End(Outcome),
}

/// A result that is computed as it is taken. Dropping it stops the query.
#[pyclass(module = "xq_engine._native", frozen)]
pub(crate) struct Cursor {
    cancel: Cancel,
    /// The messages, and the last one once it has come.
    state: Mutex<(Receiver<Message>, Option<Outcome>)>,
}

#[pymethods]
impl Cursor {
    /// Waits for `least` items and takes up to `most`. There are fewer only at the end, and the
    /// items before an error are handed out before it is raised.
    fn take(&self, py: Python<'_>, least: usize, most: usize) -> PyResult<Items> {
        py.detach(|| {
            let (receiver, end) = &mut *self.state.lock().unwrap_or_else(PoisonError::into_inner);
            let mut items = Vec::new();
            while end.is_none() && items.len() < most {
                let message = match receiver.try_recv() {
                    Ok(message) => Some(message),
                    Err(_) if items.len() >= least => break,
                    Err(_) => {
                        interrupt::check_signals().and_then(|()| interrupt::receive(receiver))?
                    }
                };
                match message {
                    Some(Message::Item(item)) => items.push(item),
                    Some(Message::End(outcome)) => *end = Some(outcome),
                    None => *end = Some(Err(interrupt::thread_failed())),
                }
            }
            match end {
                Some(Err(error)) if items.is_empty() => Err(raise(error.clone())),
                _ => Ok(Items(items.into())),
            }
        })
    }
}

impl Drop for Cursor {
    fn drop(&mut self) {
        self.cancel.cancel();
    }
}

/// A result, or a part of one.
#[pyclass(module = "xq_engine._native", frozen)]
pub(crate) struct Items(Sequence);

#[pymethods]
impl Items {
    fn __len__(&self) -> usize {
        self.0.len()
    }

    fn values<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
        reading(|| to_list(py, &self.0, 0))
    }

    fn infer<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        py.detach(|| reading(|| Layout::infer(&self.0).map_err(raise)))?
            .to_python(py)
    }

    /// The items from `start` to `end` as rows.
    fn rows<'py>(
        &self,
        layout: &Bound<'py, PyAny>,
        start: usize,
        end: usize,
    ) -> PyResult<Bound<'py, PyAny>> {
        let mut rows = Column::new(&Layout::from_python(layout)?);
        layout
            .py()
            .detach(|| reading(|| rows.push_rows(&self.0.slice(start..end)).map_err(raise)))?;
        rows.export(layout.py())
    }
}
