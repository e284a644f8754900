//! The settings and the registries of named parts.

use std::sync::{Arc, OnceLock};

use xq_label::LabelingScheme;
use xq_store::BackendFactory;
use xq_xdm::{Collation, FunctionDef, FunctionLibrary, FunctionSet};
use xq_xml::{Catalog, FileResolver, NoResolver};

use crate::config::Config;
use crate::error::{Error, ErrorKind, Result};
use crate::planning::{Planning, Registry};

/// Reads documents, opens databases and prepares queries, under one [`Config`].
#[derive(Clone)]
pub struct Engine(pub(crate) Arc<Shared>);

pub(crate) struct Shared {
    config: Config,
    pub(crate) backends: Vec<Arc<dyn BackendFactory>>,
    pub(crate) schemes: Vec<Arc<dyn LabelingScheme>>,
    /// The backend and the scheme that the configuration chooses.
    pub(crate) backend: Arc<dyn BackendFactory>,
    pub(crate) scheme: Arc<dyn LabelingScheme>,
    pub(crate) planning: Planning,
    pub(crate) functions: Arc<dyn FunctionLibrary>,
    pub(crate) parser: xq_xml::Options,
    pub(crate) limits: Limits,
    collations: Vec<Arc<dyn Collation>>,
    threads: OnceLock<usize>,
    /// Every registered part, for [`Engine::with_config`].
    builder: EngineBuilder,
}

/// The settings that every query needs, parsed once.
pub(crate) struct Limits {
    pub(crate) sandbox: bool,
    pub(crate) time: std::time::Duration,
    pub(crate) query_depth: usize,
    pub(crate) recursion: usize,
    pub(crate) tail_calls: u64,
    pub(crate) decompression: u64,
}

/// Adds functions and parts of one's own to an [`Engine`]. A part hides an earlier one of its name.
#[derive(Clone)]
#[must_use]
pub struct EngineBuilder {
    config: Config,
    backends: Vec<Arc<dyn BackendFactory>>,
    schemes: Vec<Arc<dyn LabelingScheme>>,
    pub(crate) registry: Registry,
    functions: Vec<FunctionDef>,
    collations: Vec<Arc<dyn Collation>>,
}

impl Engine {
    /// An engine with the built-in parts.
    pub fn new(config: Config) -> Result<Self> {
        Self::builder().config(config).build()
    }

    /// Starts an engine with the built-in parts and the default settings.
    pub fn builder() -> EngineBuilder {
        EngineBuilder {
            config: Config::default(),
            backends: xq_store::backend::builtin_backends(),
            schemes: xq_store::builtin_schemes(),
            registry: Registry::default(),
            functions: Vec::new(),
            collations: Vec::new(),
        }
    }

    /// An engine with the same functions and parts, under other settings.
    pub fn with_config(&self, config: Config) -> Result<Self> {
        self.0.builder.clone().config(config).build()
    }

    /// The settings.
    pub fn config(&self) -> &Config {
        &self.0.config
    }

    /// The functions that a query can call without declaring them.
    pub fn functions(&self) -> &dyn FunctionLibrary {
        &*self.0.functions
    }

    /// The limits and the resolver with which documents are parsed.
    pub fn parser_options(&self) -> &xq_xml::Options {
        &self.0.parser
    }

    /// The number of threads that large work is split over.
    pub fn threads(&self) -> usize {
        *self
            .0
            .threads
            .get_or_init(|| match self.config().number("run.threads") {
                0 => std::thread::available_parallelism().map_or(1, usize::from),
                threads => threads as usize,
            })
    }

    /// Whether files may be read in part. An SQL host keeps its copy of them for later queries.
    pub(crate) fn projects(&self) -> bool {
        self.config().flag("input.projection") && self.config().get("planner.kind") != Some("sql")
    }

    pub(crate) fn collation(&self, uri: &str) -> Option<Arc<dyn Collation>> {
        self.0
            .collations
            .iter()
            .rfind(|collation| collation.uri() == uri)
            .cloned()
    }
}

impl Default for Engine {
    fn default() -> Self {
        Self::builder()
            .build()
            .expect("the default settings name only built-in parts")
    }
}

impl std::fmt::Debug for Engine {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Engine").field(self.config()).finish()
    }
}

impl EngineBuilder {
    /// Replaces the settings.
    pub fn config(mut self, config: Config) -> Self {
        self.config = config;
        self
    }

    /// Registers a backend, which `store.backend` chooses by its name.
    pub fn backend(mut self, backend: impl BackendFactory + 'static) -> Self {
        register(&mut self.backends, Arc::new(backend), |backend| {
            backend.name()
        });
        self
    }

    /// Registers a labeling scheme, which `store.labeling` chooses by its name.
    pub fn labeling(mut self, scheme: impl LabelingScheme + 'static) -> Self {
        let scheme = Arc::new(scheme);
        self.registry.add_scheme(Arc::clone(&scheme));
        register(&mut self.schemes, scheme, |scheme| scheme.name());
        self
    }

    /// Registers a function that queries can call.
    pub fn function(mut self, function: FunctionDef) -> Self {
        self.functions.push(function);
        self
    }

    /// Registers a collation under its URI.
    pub fn collation(mut self, collation: Arc<dyn Collation>) -> Self {
        self.collations.push(collation);
        self
    }

    /// Checks the settings against the registered parts.
    ///
    /// `run.threads` and `limits.memory`, if set, take effect for the whole process: the first for
    /// rayon's global pool unless that has started, the second for the budget of all trees.
    pub fn build(self) -> Result<Engine> {
        let builder = self.clone();
        let Self {
            config,
            backends,
            schemes,
            registry,
            functions,
            collations,
        } = self;
        let mut library: Arc<dyn FunctionLibrary> = Arc::new(xq_fn::StandardLibrary);
        if !functions.is_empty() {
            let mut set = FunctionSet::over(library);
            functions.into_iter().for_each(|function| set.add(function));
            library = Arc::new(set);
        }
        let shared = Shared {
            backend: choose(&config, "store.backend", &backends, |backend| {
                backend.name()
            })?,
            scheme: choose(&config, "store.labeling", &schemes, |scheme| scheme.name())?,
            planning: Planning::new(&config, registry)?,
            parser: parser_options(&config)?,
            limits: Limits {
                sandbox: config.flag("security.sandbox"),
                time: config.duration("limits.time"),
                query_depth: limit(&config, "limits.query-depth") as usize,
                recursion: limit(&config, "limits.recursion") as usize,
                tail_calls: limit(&config, "limits.tail-calls"),
                decompression: limit(&config, "limits.decompression"),
            },
            functions: library,
            threads: OnceLock::new(),
            builder,
            config,
            backends,
            schemes,
            collations,
        };
        if let threads @ 1.. = shared.config.number("run.threads") {
            // A pool that is running already keeps its size.
            let _ = rayon::ThreadPoolBuilder::new()
                .num_threads(threads as usize)
                .build_global();
        }
        if let bytes @ 1.. = shared.config.number("limits.memory") {
            xq_tree::set_memory_budget(Some(bytes as usize / 3));
        }
        Ok(Engine(Arc::new(shared)))
    }
}

/// A limit of 0 is no limit.
fn limit(config: &Config, key: &str) -> u64 {
    match config.number(key) {
        0 => u64::MAX / 2,
        limit => limit,
    }
}

pub(crate) fn register<T: ?Sized>(parts: &mut Vec<Arc<T>>, part: Arc<T>, name: fn(&T) -> &str) {
    parts.retain(|earlier| name(earlier) != name(&part));
    parts.push(part);
}

/// The part that `key` names.
pub(crate) fn choose<T: ?Sized>(
    config: &Config,
    key: &str,
    parts: &[Arc<T>],
    name: fn(&T) -> &str,
) -> Result<Arc<T>> {
    let found = parts
        .iter()
        .find(|part| Some(name(part)) == config.get(key))
        .cloned();
    found.ok_or_else(|| {
        config.reject(
            key,
            &parts.iter().map(|part| name(part)).collect::<Vec<_>>(),
        )
    })
}

fn parser_options(config: &Config) -> Result<xq_xml::Options> {
    let mut options = xq_xml::Options::default();
    options.limits.expansion_ratio = limit(config, "limits.entity-expansion");
    options.limits.depth = limit(config, "limits.document-depth") as usize;
    if config.flag("security.sandbox") || !config.flag("input.dtd") {
        options.resolver = Arc::new(NoResolver);
        return Ok(options);
    }
    let mut catalog = Catalog::default();
    for path in config.paths("input.catalog") {
        let unreadable = |error| {
            Error::new(
                ErrorKind::Config,
                format!("cannot use the catalog: {error}"),
            )
        };
        catalog
            .add(path)
            .map_err(|error| unreadable(error).at(config.place("input.catalog")))?;
    }
    let resolver = config
        .paths("input.allow")
        .into_iter()
        .fold(FileResolver::default(), FileResolver::allow);
    options.resolver = Arc::new(resolver.with_catalog(catalog));
    Ok(options)
}
