//! The world as a running query sees it: its inputs first, then local files.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use xq_syntax::ir::Module;
use xq_xdm::{
    Collation, DateTime, Error, ErrorCode, FunctionLibrary, Node, Resources, Result, Sequence, uri,
};

use crate::documents::Documents;
use crate::files::{file_uri, local_path};
use crate::input::Input;
use crate::query::{Query, QueryOptions};
use crate::read::ReadOptions;

pub(crate) type Trace = Arc<dyn Fn(&str, &Sequence) + Send + Sync>;

pub(crate) type OnRead = Arc<dyn Fn(&Documents) + Send + Sync>;

pub(crate) struct Host {
    pub(crate) query: Query,
    pub(crate) inputs: Vec<Documents>,
    /// The embedder's resources, which are asked first.
    pub(crate) own: Option<Arc<dyn Resources>>,
    pub(crate) trace: Option<Trace>,
    pub(crate) on_read: Option<OnRead>,
    pub(crate) reading: ReadOptions,
    pub(crate) seen: Seen,
}

/// What the run has read. Equal requests must give the same nodes.
#[derive(Default)]
pub(crate) struct Seen {
    /// By the URI as written and the base URI, which spares a loop over `doc()` all look-ups.
    requests: Mutex<HashMap<(String, Option<String>), Node>>,
    /// By absolute `file:` URI.
    files: Mutex<HashMap<String, Node>>,
    collections: Mutex<HashMap<PathBuf, Sequence>>,
    texts: Mutex<HashMap<PathBuf, Arc<[u8]>>>,
    everything: OnceLock<Sequence>,
    now: OnceLock<DateTime>,
}

/// Of two threads that miss at once, the first to finish gives the value for both.
fn cached<K: std::hash::Hash + Eq, V: Clone>(
    cache: &Mutex<HashMap<K, V>>,
    key: K,
    make: impl FnOnce(&K) -> Result<V>,
) -> Result<V> {
    let lock = || cache.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(value) = lock().get(&key) {
        return Ok(value.clone());
    }
    let value = make(&key)?;
    Ok(lock().entry(key).or_insert(value).clone())
}

impl Host {
    /// The embedder's answer, unless that is only that the resource is not available there.
    fn ask<T>(&self, ask: impl FnOnce(&dyn Resources) -> Result<T>) -> Option<Result<T>> {
        let is_absent = |error: &Error| {
            error.is_catchable()
                && matches!(
                    error.code(),
                    Some(ErrorCode::FODC0002 | ErrorCode::FOUT1170)
                )
        };
        Some(ask(self.own.as_deref()?)).filter(|answer| !answer.as_ref().is_err_and(is_absent))
    }

    /// The local file that the query may read for `reference`.
    fn path(&self, reference: &str, base: Option<&str>, code: ErrorCode) -> Result<PathBuf> {
        if self.query.engine.0.limits.sandbox {
            return Err(Error::new(
                code,
                format!("\"{reference}\" is not among the inputs, and the sandbox denies files"),
            ));
        }
        local_path(reference, base).ok_or_else(|| {
            Error::new(
                code,
                format!("\"{reference}\" is not a local file, and is never fetched"),
            )
        })
    }

    fn input(&self, name: &str) -> Option<Node> {
        self.inputs.iter().find_map(|documents| documents.get(name))
    }

    /// Looks for the end of a path, among the stored inputs or among the others.
    fn input_ending_in(&self, name: &str, stored: bool) -> Result<Option<Node>> {
        for documents in self
            .inputs
            .iter()
            .filter(|documents| documents.snapshot().is_some() == stored)
        {
            if let Some((_, node)) = documents.find(name).map_err(unavailable)? {
                return Ok(Some(node));
            }
        }
        Ok(None)
    }

    fn find_document(&self, reference: &str, base: Option<&str>) -> Result<Node> {
        if let Some(node) = self.input(reference) {
            return Ok(node);
        }
        if let Some(node) = self.input_ending_in(reference, true)? {
            return Ok(node);
        }
        let path = self.path(reference, base, ErrorCode::FODC0002);
        if !path.as_ref().is_ok_and(|path| path.exists())
            && let Some(node) = self.input_ending_in(reference, false)?
        {
            return Ok(node);
        }
        let path = path?;
        cached(&self.seen.files, file_uri(&path), |uri| {
            match self.input(uri) {
                Some(node) => Ok(node),
                None => {
                    let documents = self.read(&[Input::file(&path)])?;
                    let root = documents.iter().next().map(|(_, root)| root);
                    root.ok_or_else(|| {
                        Error::new(
                            ErrorCode::FODC0002,
                            format!("{} holds no document", path.display()),
                        )
                    })
                }
            }
        })
    }

    fn read(&self, inputs: &[Input]) -> Result<Documents> {
        let documents = self
            .query
            .engine
            .read_with(inputs, &self.reading)
            .map_err(unavailable)?;
        self.on_read.iter().for_each(|report| report(&documents));
        Ok(documents)
    }

    fn read_collection(&self, path: &Path) -> Result<Sequence> {
        let documents = self.read(&self.query.engine.inputs(path).map_err(unavailable)?)?;
        let same_as_before = |(_, root): (&str, Node)| match document_uri(&root) {
            Some(uri) => cached(&self.seen.files, uri.to_owned(), |uri| {
                Ok(self.input(uri).unwrap_or(root.clone()))
            }),
            None => Ok(root),
        };
        documents.iter().map(same_as_before).collect()
    }

    /// The inputs that have `folder` in their path.
    fn inputs_under(&self, folder: &str) -> Sequence {
        let folder = format!("/{}/", folder.trim_start_matches("./").trim_matches('/'));
        let is_under = |name: &str| name.starts_with(&folder[1..]) || name.contains(&folder);
        self.inputs
            .iter()
            .flat_map(Documents::iter)
            .filter(|(name, _)| is_under(name))
            .map(|(_, root)| root)
            .collect()
    }
}

fn unavailable(error: crate::Error) -> Error {
    error.into_query_error(ErrorCode::FODC0002)
}

fn document_uri(root: &Node) -> Option<&str> {
    root.tree().document(root.row())?.uri
}

impl Resources for Host {
    fn document(&self, uri: &str, base: Option<&str>) -> Result<Node> {
        cached(
            &self.seen.requests,
            (uri.to_owned(), base.map(str::to_owned)),
            |_| {
                self.ask(|own| own.document(uri, base))
                    .unwrap_or_else(|| self.find_document(uri, base))
            },
        )
    }

    fn collection(&self, uri: Option<&str>, base: Option<&str>) -> Result<Sequence> {
        if let Some(answer) = self.ask(|own| own.collection(uri, base)) {
            return answer;
        }
        let Some(uri) = uri.filter(|uri| !uri.is_empty()) else {
            if self.inputs.is_empty() {
                return Err(Error::new(
                    ErrorCode::FODC0002,
                    "there is no default collection, since no documents were given",
                ));
            }
            let gather = || Documents::roots(&self.inputs);
            return Ok(self.seen.everything.get_or_init(gather).clone());
        };
        match self.inputs_under(uri) {
            roots if !roots.is_empty() => Ok(roots),
            _ => {
                let path = self.path(uri, base, ErrorCode::FODC0002)?;
                cached(&self.seen.collections, Path::new(".").join(path), |path| {
                    self.read_collection(path)
                })
            }
        }
    }

    fn uri_collection(&self, uri: Option<&str>, base: Option<&str>) -> Result<Vec<String>> {
        if let Some(answer) = self.ask(|own| own.uri_collection(uri, base)) {
            return answer;
        }
        if let Some(folder) = uri.filter(|uri| !uri.is_empty() && self.inputs_under(uri).is_empty())
        {
            let path = Path::new(".").join(self.path(folder, base, ErrorCode::FODC0002)?);
            let inputs = self.query.engine.inputs(&path).map_err(unavailable)?;
            if inputs
                .iter()
                .all(|input| input.path().is_some_and(Path::is_file))
            {
                return Ok(inputs
                    .iter()
                    .filter_map(Input::path)
                    .map(file_uri)
                    .collect());
            }
        }
        let roots = self.collection(uri, base)?;
        Ok(roots
            .iter()
            .filter_map(|root| Some(document_uri(root.as_node()?)?.to_owned()))
            .collect())
    }

    fn text(&self, reference: &str, base: Option<&str>) -> Result<(Arc<[u8]>, Option<String>)> {
        if let Some(answer) = self.ask(|own| own.text(reference, base)) {
            return answer;
        }
        let read = |path: &PathBuf| match std::fs::read(path) {
            Ok(bytes) => Ok(bytes.into()),
            Err(error) => Err(crate::Error::io(path, &error).into_query_error(ErrorCode::FOUT1170)),
        };
        Ok((
            cached(
                &self.seen.texts,
                self.path(reference, base, ErrorCode::FOUT1170)?,
                read,
            )?,
            None,
        ))
    }

    fn xml_options(&self) -> Option<xq_tree::load::Options> {
        Some(self.query.engine.0.parser.clone())
    }

    fn environment_variables(&self) -> Vec<(String, String)> {
        let mut variables = self
            .own
            .as_ref()
            .map(|own| own.environment_variables())
            .unwrap_or_default();
        if !self.query.engine.0.limits.sandbox {
            let own = variables.len();
            for (name, value) in std::env::vars_os() {
                let name = name.to_string_lossy();
                if variables[..own].iter().all(|(known, _)| *known != name) {
                    variables.push((name.into_owned(), value.to_string_lossy().into_owned()));
                }
            }
        }
        variables
    }
}

impl xq_eval::Host for Host {
    fn resources(&self) -> &dyn Resources {
        self
    }

    fn library(&self) -> Option<&dyn FunctionLibrary> {
        Some(self.query.engine.functions())
    }

    fn now(&self) -> DateTime {
        *self.seen.now.get_or_init(|| DateTime::now(self.timezone()))
    }

    fn collation(&self, uri: &str) -> Option<Arc<dyn Collation>> {
        self.query.engine.collation(uri)
    }

    fn compile_library(
        &self,
        namespace: &str,
        hints: &[String],
        base: Option<&str>,
    ) -> Result<Module> {
        let mut options = base.iter().fold(QueryOptions::default(), |options, base| {
            options.base_uri(base)
        });
        if let Some(modules) = &self.query.modules {
            options = options.modules(modules.clone());
        }
        let hints: Vec<_> = hints
            .iter()
            .map(|hint| {
                base.and_then(|base| uri::resolve(hint, base))
                    .unwrap_or_else(|| hint.clone())
            })
            .collect();
        self.query.engine.compile(&options, |syntax| {
            xq_syntax::compile_library(namespace, &hints, syntax)
        })
    }

    fn trace(&self, label: &str, value: &Sequence) {
        match &self.trace {
            Some(trace) => trace(label, value),
            None => tracing::info!(label, ?value, "fn:trace"),
        }
    }
}
