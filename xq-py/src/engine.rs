//! The engine, and the documents, databases and queries that it makes.

use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyDict;
use xq_engine::{Cancel, Config, Input, LoadOptions, QueryOptions, ReadOptions, Result};
use xq_syntax::Kinds;
use xq_syntax::ir::ExprKind;
use xq_tree::load::{Loader, Origin};
use xq_xdm::NodeTest;

use crate::error::{raise, reading};
use crate::interrupt::interruptible;
use crate::node::Node;
use crate::result::Run;
use crate::value::to_sequence;

#[pyclass(module = "xq_engine._native", frozen)]
pub(crate) struct Engine(pub xq_engine::Engine);

#[pymethods]
impl Engine {
    #[new]
    fn new(file: Option<PathBuf>, settings: Vec<(String, String)>) -> PyResult<Self> {
        let mut config = Config::default();
        file.iter()
            .try_for_each(|file| config.merge_file(file))
            .map_err(raise)?;
        settings
            .iter()
            .try_for_each(|(key, value)| config.set(key, value))
            .map_err(raise)?;
        xq_engine::Engine::new(config).map(Self).map_err(raise)
    }

    fn prepare(
        &self,
        py: Python<'_>,
        text: &str,
        namespaces: Vec<(String, String)>,
        variables: Vec<String>,
    ) -> PyResult<Query> {
        let options = namespaces
            .iter()
            .fold(QueryOptions::default(), |options, (prefix, uri)| {
                options.namespace(prefix, uri)
            });
        let options = variables
            .iter()
            .fold(options, |options, name| options.variable(name));
        py.detach(|| self.0.prepare_with(text, &options))
            .map(Query)
            .map_err(raise)
    }

    /// With a query, only the nodes that it can reach are built.
    fn read(
        &self,
        py: Python<'_>,
        paths: Vec<PathBuf>,
        only_for: Option<&Query>,
    ) -> PyResult<Documents> {
        let read = |cancel: &Cancel| {
            let options = only_for.iter().fold(cancellable(cancel), |options, query| {
                options.only_for(&query.0)
            });
            self.0.read_with(&inputs(&self.0, &paths)?, &options)
        };
        interruptible(py, read).map(Documents)
    }

    fn read_bytes(&self, py: Python<'_>, xml: PyBackedBytes) -> PyResult<Documents> {
        interruptible(py, |cancel| {
            self.0
                .read_with(&[Input::bytes("xml", xml)], &cancellable(cancel))
        })
        .map(Documents)
    }

    /// Text is already decoded, so the encoding that it declares does not count.
    fn parse_text(&self, py: Python<'_>, xml: &str) -> PyResult<Node> {
        interruptible(py, |_| {
            let mut loader = Loader::new(self.0.parser_options().clone());
            let mut origin = Origin::default();
            origin.location = Some("xml".into());
            loader.add_str(xml, &origin)?;
            Ok(Node(xq_xdm::Node::new(loader.finish()?.into(), 0)))
        })
    }

    /// The files that the paths stand for, with their sizes. An archive counts as one file.
    fn files(&self, py: Python<'_>, paths: Vec<PathBuf>) -> PyResult<Vec<(PathBuf, u64)>> {
        interruptible(py, |_| crate::extract::files(&self.0, &paths))
    }

    fn open(&self, py: Python<'_>, dir: PathBuf, create: bool) -> PyResult<Database> {
        let database = interruptible(py, |_| {
            if create {
                self.0.create(&dir)
            } else {
                self.0.open(&dir)
            }
        })?;
        Ok(Database {
            engine: self.0.clone(),
            database,
        })
    }
}

fn inputs(engine: &xq_engine::Engine, paths: &[PathBuf]) -> Result<Vec<Input>> {
    Ok(paths
        .iter()
        .map(|path| engine.inputs(path))
        .collect::<Result<Vec<_>>>()?
        .concat())
}

fn cancellable(cancel: &Cancel) -> ReadOptions {
    ReadOptions::default().cancel(cancel)
}

/// Parsed documents, or a snapshot of a database. Any number of queries and threads can share them.
#[pyclass(module = "xq_engine", frozen)]
pub(crate) struct Documents(xq_engine::Documents);

#[pymethods]
impl Documents {
    /// The names by which `doc()` finds the documents.
    #[getter]
    fn names(&self) -> PyResult<Vec<&str>> {
        reading(|| Ok(self.0.iter().map(|(name, _)| name).collect()))
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }
}

#[pyclass(module = "xq_engine._native", frozen)]
pub(crate) struct Database {
    engine: xq_engine::Engine,
    database: xq_engine::Database,
}

#[pymethods]
impl Database {
    fn load(
        &self,
        py: Python<'_>,
        paths: Vec<PathBuf>,
        replace: bool,
        schema: Option<PathBuf>,
    ) -> PyResult<usize> {
        interruptible(py, |cancel| {
            let inputs = inputs(&self.engine, &paths)?;
            let options = schema.iter().fold(
                LoadOptions::default().reading(cancellable(cancel)),
                LoadOptions::schema,
            );
            if replace {
                self.database.replace(&inputs, &options)
            } else {
                self.database.add(&inputs, &options)
            }?;
            Ok(inputs.len())
        })
    }

    fn remove(&self, py: Python<'_>, names: Vec<String>) -> PyResult<()> {
        interruptible(py, |_| self.database.remove(&names).map(drop))
    }

    fn documents(&self, py: Python<'_>) -> PyResult<Documents> {
        py.detach(|| self.database.documents())
            .map(Documents)
            .map_err(raise)
    }

    fn check(&self, py: Python<'_>) -> PyResult<()> {
        interruptible(py, |_| self.database.check())
    }

    fn compact(&self, py: Python<'_>) -> PyResult<()> {
        interruptible(py, |_| self.database.compact().map(drop))
    }
}

#[pyclass(module = "xq_engine._native", frozen)]
pub(crate) struct Query(xq_engine::Query);

#[pymethods]
impl Query {
    #[getter]
    fn is_updating(&self) -> bool {
        self.0.is_updating()
    }

    /// Whether a `Node` may be in the result. Its caller can navigate from it to anywhere.
    #[getter]
    fn may_return_nodes(&self) -> bool {
        let body = &self.0.module().body;
        let mut last = &body.expr;
        loop {
            last = match &last.kind {
                ExprKind::Path(_, next)
                | ExprKind::SimpleMap(_, next)
                | ExprKind::Flwor(_, next)
                | ExprKind::Filter(next, _) => next,
                ExprKind::Step(step) => {
                    return !matches!(step.test, NodeTest::Text | NodeTest::Attribute(..));
                }
                _ => return !last.static_type(&body.frame).kinds.is_within(Kinds::ATOMIC),
            };
        }
    }

    /// `source` is a `Documents`, a `Database`, a `Node` or `None`.
    fn bind(&self, source: &Bound<'_, PyAny>, variables: &Bound<'_, PyDict>) -> PyResult<Run> {
        let variables = variables
            .iter()
            .map(|(name, value)| Ok((name.extract()?, to_sequence(&value)?)));
        Ok(Run {
            query: self.0.clone(),
            documents: source
                .cast::<Documents>()
                .ok()
                .map(|documents| documents.get().0.clone()),
            database: source
                .cast::<Database>()
                .ok()
                .map(|database| database.get().database.clone()),
            context: source.cast::<Node>().ok().map(|node| node.get().0.clone()),
            variables: variables.collect::<PyResult<_>>()?,
        })
    }
}
