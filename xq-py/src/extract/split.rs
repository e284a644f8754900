//! Dividing the input among tasks.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use xq_engine::{Input, Result};
use xq_xml::split::{self, Opened, Split, Survey};

use crate::engine::Engine;
use crate::interrupt::interruptible;

/// The files that `paths` stand for, with their sizes. A path with an archive stays as it is.
pub(crate) fn files(engine: &xq_engine::Engine, paths: &[PathBuf]) -> Result<Vec<(PathBuf, u64)>> {
    let mut files = Vec::new();
    for path in paths {
        let inputs = engine.inputs(path)?;
        let whole = |input: &Input| Some((input.path()?.to_owned(), input.size()?));
        match inputs.iter().map(whole).collect::<Option<Vec<_>>>() {
            Some(found) => files.extend(found),
            None => files.push((path.clone(), inputs.iter().filter_map(Input::size).sum())),
        }
    }
    Ok(files)
}

/// A file that can be split at a record element.
#[pyclass(module = "xq_engine._native", frozen)]
pub(crate) struct Splitter(pub Arc<split::Splitter>);

#[pymethods]
impl Splitter {
    /// Raises `ValueError` with the reason if the file must be read whole.
    #[new]
    fn new(py: Python<'_>, engine: &Engine, path: PathBuf, record: &str) -> PyResult<Self> {
        match py.detach(|| split::Splitter::open(path, record, engine.0.parser_options())) {
            Ok(Opened::Splittable(splitter)) => Ok(Self(splitter.into())),
            Ok(Opened::Whole(reason)) => Err(PyValueError::new_err(reason)),
            Ok(_) => Err(PyValueError::new_err("it cannot be split")),
            Err(error) => Err(PyValueError::new_err(error.message().to_owned())),
        }
    }

    fn survey(&self, py: Python<'_>, start: u64, end: u64) -> PyResult<Vec<u8>> {
        interruptible(py, |_| Ok(self.0.survey(start..end)?.to_bytes()))
    }

    fn plan(&self, py: Python<'_>, surveys: Vec<Vec<u8>>) -> PyResult<Vec<Vec<u8>>> {
        let surveys = surveys
            .iter()
            .map(|bytes| Survey::from_bytes(bytes).ok_or_else(foreign));
        let surveys = surveys.collect::<PyResult<Vec<_>>>()?;
        interruptible(py, |_| {
            Ok(self.0.plan(surveys)?.iter().map(Split::to_bytes).collect())
        })
    }
}

pub(super) fn read_split(bytes: &[u8]) -> PyResult<Split> {
    Split::from_bytes(bytes).ok_or_else(foreign)
}

fn foreign() -> PyErr {
    PyValueError::new_err("the driver and the executors have different versions of xq-engine")
}

#[pyfunction]
pub(crate) fn is_element_name(name: &str) -> bool {
    xq_xdm::lexical::split_qname(name).is_some()
}
