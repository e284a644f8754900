//! Prepared queries.

use std::path::Path;
use std::sync::Arc;

use xq_serialize::{Method, Parameters};
use xq_syntax::ir::{ExprKind, Known, Module};
use xq_syntax::{ModuleResolver, ModuleText};
use xq_tree::load::Loader;
use xq_xdm::{ErrorCode, Properties, QName, StaticContext, err, ns};

use crate::engine::Engine;
use crate::error::{Error, ErrorKind, Result};
use crate::files::{file_uri, local_path};
use crate::input::Input;
use crate::run::Run;
use crate::text::read_text;

/// A compiled query. Any number of threads may run it at once, each with its own inputs.
#[derive(Clone)]
pub struct Query {
    pub(crate) engine: Engine,
    pub(crate) module: Arc<Module>,
    pub(crate) modules: Option<Arc<dyn ModuleResolver + Send + Sync>>,
}

/// What a query is told beyond its own prolog.
#[derive(Clone, Default)]
#[must_use]
pub struct QueryOptions {
    context: StaticContext,
    variables: Vec<QName>,
    name: Option<String>,
    modules: Option<Arc<dyn ModuleResolver + Send + Sync>>,
    any_namespace: bool,
}

impl QueryOptions {
    /// Replaces the initial static context: base URI, namespaces, collation and decimal formats.
    pub fn context(mut self, context: StaticContext) -> Self {
        self.context = context;
        self
    }

    /// Says that the query is in this file. Errors name it, and it is the base URI.
    pub fn file(self, path: impl AsRef<Path>) -> Self {
        self.name(&path.as_ref().to_string_lossy())
            .base_uri(&file_uri(path))
    }

    /// Sets what errors call the query.
    pub fn name(mut self, name: &str) -> Self {
        self.name = Some(name.to_owned());
        self
    }

    /// Sets the static base URI. Without one, relative paths start from the working folder.
    pub fn base_uri(mut self, uri: &str) -> Self {
        self.context.base_uri = Some(uri.to_owned());
        self
    }

    /// Binds a prefix. The empty prefix is the default namespace of elements.
    pub fn namespace(mut self, prefix: &str, uri: &str) -> Self {
        self.context
            .namespaces
            .push((prefix.to_owned(), uri.to_owned()));
        self
    }

    /// Makes an element name without a namespace in a path step match in every namespace.
    pub fn any_namespace(mut self) -> Self {
        self.any_namespace = true;
        self
    }

    /// Lets the query use an external variable that it does not declare. The name is a local name
    /// or `Q{uri}local`.
    pub fn variable(mut self, name: &str) -> Self {
        self.variables.push(variable_name(name, &self.context));
        self
    }

    /// Asks `modules` for library modules first. If it finds none, they are read from files.
    pub fn modules(mut self, modules: Arc<dyn ModuleResolver + Send + Sync>) -> Self {
        self.modules = Some(modules);
        self
    }
}

/// Reads `local`, `prefix:local` or `Q{uri}local`.
pub(crate) fn variable_name(name: &str, context: &StaticContext) -> QName {
    let name = name.trim_start_matches('$');
    let expanded = name
        .strip_prefix("Q{")
        .and_then(|rest| rest.split_once('}'));
    let prefixed = || {
        name.split_once(':')
            .and_then(|(prefix, local)| Some((context.namespace(prefix)?, local)))
    };
    let (uri, local) = expanded.or_else(prefixed).unwrap_or(("", name));
    QName::new(uri, "", local)
}

impl Engine {
    /// Compiles a query, and reports its static errors.
    pub fn prepare(&self, text: &str) -> Result<Query> {
        self.prepare_with(text, &QueryOptions::default())
    }

    /// Compiles the query in a file.
    pub fn prepare_file(&self, path: impl AsRef<Path>) -> Result<Query> {
        self.prepare_with(&read_text(&path)?, &QueryOptions::default().file(path))
    }

    /// Like [`Engine::prepare`], with options.
    pub fn prepare_with(&self, text: &str, options: &QueryOptions) -> Result<Query> {
        let _span = tracing::debug_span!("compile").entered();
        let mut module = self.compile(options, |syntax| xq_syntax::compile(text, syntax))?;
        if options.any_namespace {
            crate::hints::match_any_namespace(&mut module);
        }
        Ok(Query {
            engine: self.clone(),
            module: Arc::new(module),
            modules: options.modules.clone(),
        })
    }

    pub(crate) fn compile(
        &self,
        options: &QueryOptions,
        compile: impl FnOnce(&xq_syntax::Options<'_>) -> xq_xdm::Result<Module>,
    ) -> xq_xdm::Result<Module> {
        let modules = Modules {
            own: options.modules.as_deref(),
            sandbox: self.0.limits.sandbox,
        };
        let collations = |uri: &str| self.collation(uri).or_else(|| xq_fn::collation(uri));
        let mut syntax = xq_syntax::Options::new(self.functions());
        syntax.modules = Some(&modules);
        syntax.collations = Some(&collations);
        syntax.context = options.context.clone();
        syntax.variables = options.variables.clone();
        syntax.name = options.name.clone();
        syntax.max_depth = self.0.limits.query_depth;
        compile(&syntax)
    }
}

struct Modules<'a> {
    own: Option<&'a (dyn ModuleResolver + Send + Sync)>,
    sandbox: bool,
}

impl ModuleResolver for Modules<'_> {
    fn resolve(&self, namespace: &str, locations: &[String]) -> xq_xdm::Result<Vec<ModuleText>> {
        let own = self
            .own
            .map(|own| own.resolve(namespace, locations))
            .transpose()?
            .unwrap_or_default();
        if !own.is_empty() {
            return Ok(own);
        }
        let read = |location: &String| match local_path(location, None) {
            _ if self.sandbox => Err(err!(
                XQST0059,
                "the sandbox denies reading the module {location}"
            )),
            None => Err(err!(
                XQST0059,
                "the module {location} is not a local file, and is never fetched"
            )),
            Some(path) => {
                let text = read_text(&path)
                    .map_err(|error| error.into_query_error(ErrorCode::XQST0059))?;
                Ok(ModuleText::new(file_uri(path), text))
            }
        };
        locations.iter().map(read).collect()
    }
}

impl Query {
    /// Starts to describe one run: its inputs first, then the form of its result.
    pub fn run(&self) -> Run {
        Run::new(self.clone())
    }

    /// Whether the query is an updating expression.
    pub fn is_updating(&self) -> bool {
        self.module.updating
    }

    /// Whether the query needs only one record of its document at a time: see [`Run::input`].
    pub fn can_stream(&self) -> bool {
        crate::parts::divide(self).is_some()
    }

    /// Whether the query reads the initial context item or the default collection.
    pub fn needs_input(&self) -> bool {
        let module = &self.module;
        let mut has_collection = false;
        for body in module.bodies() {
            body.expr.walk(&mut |expr| {
                has_collection |= matches!(&expr.kind, ExprKind::Call(callee, arguments) if arguments.is_empty() && callee.known() == Known::Collection);
            });
        }
        let mut in_focus = module
            .globals
            .iter()
            .filter_map(|global| global.value.as_ref())
            .chain([&module.body]);
        let focus = Properties::FOCUS | Properties::POSITION | Properties::LAST;
        has_collection
            || module.context_item.value.is_none()
                && in_focus.any(|body| body.expr.properties().intersects(focus))
    }

    /// A loader for documents whose elements will each be this query's context item. It builds only
    /// the nodes that the query can reach, on the calling thread.
    pub fn record_loader(&self) -> Loader {
        let analyze = || crate::projection::analyze_for_element(&self.module);
        let projection = self.engine.projects().then(analyze).flatten();
        self.engine.loader(1, projection.as_ref())
    }

    /// The compiled form.
    pub fn module(&self) -> &Arc<Module> {
        &self.module
    }

    /// The serialization parameters that the query declares, on top of the defaults with `method`.
    pub fn parameters(&self, method: Method) -> Result<Parameters> {
        let mut parameters = Parameters::new(method);
        let (documents, declared): (Vec<_>, Vec<_>) = self
            .module
            .output
            .iter()
            .partition(|option| option.name == "parameter-document");
        for option in documents.into_iter().chain(declared) {
            let outcome = match option.name.as_str() {
                "parameter-document" => {
                    self.merge_parameter_document(&mut parameters, option.value.trim())
                }
                name => parameters.set(name, &option.value),
            };
            outcome.map_err(|error| self.module.sources.attach(error.at(option.span)))?;
        }
        Ok(parameters)
    }

    fn merge_parameter_document(
        &self,
        parameters: &mut Parameters,
        uri: &str,
    ) -> xq_xdm::Result<()> {
        let path = local_path(uri, self.module.context.base_uri.as_deref())
            .filter(|_| !self.engine.0.limits.sandbox);
        let path = path.ok_or_else(|| {
            Error::new(
                ErrorKind::Input,
                format!("{uri} is not a file that the query may read"),
            )
        });
        let documents = path.and_then(|path| self.engine.read(&[Input::file(path)]));
        let documents = documents.map_err(|error| error.into_query_error(ErrorCode::XQST0119))?;
        documents.iter().try_for_each(|(_, root)| {
            let is_parameters = |row| {
                root.tree()
                    .name(row)
                    .is_some_and(|name| name.is(ns::OUTPUT, "serialization-parameters"))
            };
            if !root.tree().children(root.row()).any(is_parameters) {
                return Err(err!(
                    XQST0119,
                    "{uri} does not hold an output:serialization-parameters element"
                ));
            }
            parameters.merge_element(&root)
        })
    }
}

/// Whether the context item is as the host gives it, and only the body reads it.
pub(crate) fn takes_any_context(module: &Module) -> bool {
    let declared = &module.context_item;
    let mut initializers = module.globals.iter().filter_map(|it| it.value.as_ref());
    declared.external
        && declared.types.is_empty()
        && declared.value.is_none()
        && initializers.all(|body| body.expr.focus_use() == Properties::NONE)
}

impl std::fmt::Debug for Query {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "Query({})",
            self.module
                .display(&self.module.body.expr, &self.module.body.frame)
        )
    }
}
