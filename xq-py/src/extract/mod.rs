//! One query over many documents or records, with the results as rows. This is what runs in each
//! partition on Spark.

mod job;
mod split;

use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver};
use std::sync::{Mutex, PoisonError};

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;
use xq_engine::{Cancel, Result};

use crate::arrow::Layout;
use crate::engine::Engine;
use crate::error::raise;
use crate::interrupt;
use crate::result::Run;
use job::{Batch, Job};
pub(crate) use split::{Splitter, files, is_element_name};

#[pyclass(module = "xq_engine._native", frozen)]
pub(crate) struct Extractor {
    engine: xq_engine::Engine,
    run: Run,
    layout: Layout,
}

#[pymethods]
impl Extractor {
    #[new]
    fn new(engine: &Engine, run: &Run, layout: &Bound<'_, PyAny>) -> PyResult<Self> {
        Ok(Self {
            engine: engine.0.clone(),
            run: run.clone(),
            layout: Layout::from_python(layout)?,
        })
    }

    /// Documents in the buffers of an Arrow array with 64-bit offsets. The place of each is its index.
    fn column(&self, offsets: &[u8], data: PyBackedBytes, is_text: bool) -> PyResult<Batches> {
        let offsets: Vec<usize> = offsets
            .as_chunks()
            .0
            .iter()
            .map(|&bytes| u64::from_ne_bytes(bytes) as usize)
            .collect();
        self.start(false, move |job| {
            let documents = offsets
                .windows(2)
                .map(|ends| data.get(ends[0]..ends[1]).unwrap_or_default());
            documents
                .zip(0..)
                .try_for_each(|(xml, index)| job.document(xml, is_text, index))
        })
    }

    /// Whole files, or all their records.
    fn files(&self, paths: Vec<PathBuf>, record: Option<String>) -> PyResult<Batches> {
        self.start(record.is_some(), move |job| {
            paths
                .iter()
                .try_for_each(|path| job.path(path, record.as_deref()))
        })
    }

    /// The records of one split, as `Splitter.plan` gave it.
    fn split(&self, splitter: &Splitter, split: &[u8]) -> PyResult<Batches> {
        let (splitter, split) = (splitter.0.clone(), split::read_split(split)?);
        self.start(true, move |job| job.split(&splitter, &split))
    }
}

impl Extractor {
    /// The next batch is made while Python hands on the one before.
    fn start(
        &self,
        has_records: bool,
        work: impl FnOnce(&mut Job) -> Result<()> + Send + 'static,
    ) -> PyResult<Batches> {
        let (sender, receiver) = mpsc::sync_channel(1);
        let cancel = Cancel::new();
        let (engine, run, layout, flag) = (
            self.engine.clone(),
            self.run.clone(),
            self.layout.clone(),
            cancel.clone(),
        );
        interrupt::worker().spawn(move || {
            let end = interrupt::with_pool(|| {
                let mut job = Job::new(engine, run, layout, has_records, flag, sender.clone());
                work(&mut job).and_then(|()| job.finish())
            });
            // Nobody is left to hear of the end once the iterator is gone.
            let _ = sender.send(end.map(|()| None));
        })?;
        Ok(Batches {
            cancel,
            receiver: Mutex::new(receiver),
        })
    }
}

/// Rows, a batch at a time. Dropping it stops the work.
#[pyclass(module = "xq_engine._native", frozen)]
pub(crate) struct Batches {
    cancel: Cancel,
    receiver: Mutex<Receiver<Result<Option<Batch>>>>,
}

#[pymethods]
impl Batches {
    /// The rows, the place of each as a 64-bit integer, and the faults; or `None` after the last.
    fn take<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let message = py.detach(|| {
            interrupt::receive(&self.receiver.lock().unwrap_or_else(PoisonError::into_inner))
        })?;
        // A thread that ends without its last message must not pass for the end of the input.
        let message = message.ok_or_else(|| raise(interrupt::thread_failed()))?;
        let export = |batch: Batch| {
            let places = PyBytes::new(py, bytemuck::cast_slice(&batch.places));
            (batch.rows.export(py)?, places, batch.faults).into_bound_py_any(py)
        };
        message.map_err(raise)?.map(export).transpose()
    }
}

impl Drop for Batches {
    fn drop(&mut self) {
        self.cancel.cancel();
    }
}
