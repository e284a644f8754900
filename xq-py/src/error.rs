//! Errors as the exceptions of `xq_engine._errors`.

use pyo3::prelude::*;
use xq_engine::{Error, ErrorKind};

pub(crate) fn raise(error: impl Into<Error>) -> PyErr {
    let error = error.into();
    let class = match error.kind() {
        ErrorKind::Config => "ConfigError",
        ErrorKind::Query => "QueryError",
        ErrorKind::Input => "InputError",
        ErrorKind::Storage => "StorageError",
        ErrorKind::Limit => "LimitError",
        _ => "Error",
    };
    let place = error.location();
    let arguments = (
        error.to_string(),
        error.code_text(),
        place.map(|place| place.file.as_str()),
        place.map(|place| place.line),
        place.map(|place| place.column),
    );
    Python::attach(|py| {
        let exception = py
            .import("xq_engine._errors")
            .and_then(|errors| errors.getattr(class)?.call1(arguments));
        exception.map_or_else(|failure| failure, PyErr::from_value)
    })
}

/// Runs work that looks into nodes, whose stored pages are verified when they are first read.
pub(crate) fn reading<T>(work: impl FnOnce() -> PyResult<T>) -> PyResult<T> {
    xq_tree::catch_damage(work).map_err(raise)?
}
