//! One run of a query.

use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

use xq_serialize::{Method, Parameters, Serializer};
use xq_syntax::ir::Module;
use xq_tree::catch_damage;
use xq_xdm::{AtomicType, ErrorCode, Item, QName, Receiver, Resources, Sequence};

use xq_plan::{Explanation, Plan};

use crate::database::Database;
use crate::documents::Documents;
use crate::error::{Error, ErrorKind, Result};
use crate::host::{Host, OnRead, Seen, Trace};
use crate::interrupt::{Interrupt, Interruptible};
use crate::query::{Query, variable_name};
use crate::read::{Cancel, ReadOptions};

/// The inputs of one run of a [`Query`]. A method that gives the result starts it.
///
/// All documents of all inputs are in `collection()`, and `doc()` finds each by name. If there is
/// one document, or one beside a database, it is the context item. An updating query has no
/// result: see [`Run::update`].
#[must_use]
pub struct Run {
    pub(crate) query: Query,
    pub(crate) inputs: Vec<Documents>,
    pub(crate) database: Option<Database>,
    pub(crate) cancel: Option<Cancel>,
    context_item: Option<Item>,
    variables: Vec<(QName, Sequence)>,
    resources: Option<Arc<dyn Resources>>,
    trace: Option<Trace>,
    on_read: Option<OnRead>,
    timeout: Duration,
    /// Whether the result is only written out, so that `doc()` may build just what the query needs.
    is_serialized: bool,
}

impl Run {
    pub(crate) fn new(query: Query) -> Self {
        Self {
            timeout: query.engine.0.limits.time,
            query,
            inputs: Vec::new(),
            database: None,
            cancel: None,
            context_item: None,
            variables: Vec::new(),
            resources: None,
            trace: None,
            on_read: None,
            is_serialized: false,
        }
    }

    /// Adds documents.
    pub fn documents(mut self, documents: &Documents) -> Self {
        self.inputs.push(documents.clone());
        self
    }

    /// Adds the documents that `database` has when the run starts. Updates are committed to it.
    pub fn database(mut self, database: &Database) -> Self {
        self.database = Some(database.clone());
        self
    }

    /// Sets the context item.
    pub fn context_item(mut self, item: impl Into<Item>) -> Self {
        self.context_item = Some(item.into());
        self
    }

    /// Binds an external variable, named as `local`, `prefix:local` or `Q{uri}local`. One untyped
    /// atomic value is cast to the variable's declared type.
    pub fn variable(mut self, name: &str, value: impl Into<Sequence>) -> Self {
        self.variables.push((
            variable_name(name, &self.query.module.context),
            value.into(),
        ));
        self
    }

    /// Asks `resources` first for documents, collections, text and environment variables. What it
    /// reports as not available (`FODC0002`, `FOUT1170`) is looked for among inputs and files.
    pub fn resources(mut self, resources: Arc<dyn Resources>) -> Self {
        self.resources = Some(resources);
        self
    }

    /// Passes the label and the value of each `fn:trace` to `report`, and not to the `tracing` log.
    pub fn trace(mut self, report: impl Fn(&str, &Sequence) + Send + Sync + 'static) -> Self {
        self.trace = Some(Arc::new(report));
        self
    }

    /// Shows `report` the files that `doc()` and `collection()` read, beyond the inputs. They may
    /// lack the nodes that the query cannot reach.
    pub fn on_read(mut self, report: impl Fn(&Documents) + Send + Sync + 'static) -> Self {
        self.on_read = Some(Arc::new(report));
        self
    }

    /// Stops the run when `cancel` is set.
    pub fn cancel(mut self, cancel: &Cancel) -> Self {
        self.cancel = Some(cancel.clone());
        self
    }

    /// Replaces `limits.time` for this run. Zero is no limit.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout;
        self
    }

    /// The whole result.
    ///
    /// A stored page is verified when it is first read, so look into nodes of a database inside
    /// [`xq_tree::catch_damage`].
    pub fn evaluate(self) -> Result<Sequence> {
        self.execute(Sequence::empty(), xq_eval::Run::evaluate)
    }

    /// Sends the result to `out` as it is produced. Constructed elements arrive as events.
    pub fn push(self, out: &mut dyn Receiver) -> Result<()> {
        self.execute((), |run| run.push(out))
    }

    /// Writes the result as it is produced, and returns the writer.
    pub fn serialize<W: Write>(mut self, writer: W, parameters: Parameters) -> Result<W> {
        self.is_serialized = true;
        let interrupt = self.interrupt();
        let mut serializer = Serializer::new(
            Interruptible {
                writer,
                interrupt: interrupt.clone(),
            },
            parameters,
        )?;
        // A write fails with an I/O error, which then stands for the interruption.
        let cause = |error: Error| match interrupt.check() {
            Err(cause) if matches!(error.kind(), ErrorKind::Output(_)) => cause.into(),
            _ => error,
        };
        self.push(&mut serializer).map_err(cause)?;
        Ok(serializer
            .finish()
            .map_err(|error| cause(error.into()))?
            .writer)
    }

    /// The result as the command line prints it: one item on a line, unless the query declares
    /// another output method.
    pub fn to_text(self) -> Result<String> {
        let mut parameters = self.query.parameters(Method::Lines)?;
        parameters.set("encoding", "UTF-8")?;
        Ok(String::from_utf8_lossy(&self.serialize(Vec::new(), parameters)?).into_owned())
    }

    /// How the query would run on these inputs.
    pub fn explain(self) -> Result<Explanation> {
        self.describe(false)
    }

    /// Runs the query, and tells how it ran with the actual rows and times of each operator. The
    /// result is serialized and dropped, and updates are not applied.
    pub fn analyze(self) -> Result<Explanation> {
        self.describe(true)
    }

    /// What stops writing. An update has no result, and must not seem to fail after its commit.
    fn interrupt(&self) -> Interrupt {
        if self.query.is_updating() {
            Interrupt::default()
        } else {
            Interrupt::new(self.cancel.clone(), self.timeout)
        }
    }

    fn describe(mut self, measure: bool) -> Result<Explanation> {
        if let Some(database) = self.database.take() {
            self.inputs.insert(0, database.documents()?);
        }
        let query = self.query.clone();
        catch_damage(|| {
            let (run, plan) = self.link(measure)?;
            if measure {
                run.push(&mut Serializer::new(
                    std::io::sink(),
                    query.parameters(Method::Lines)?,
                )?)?;
            }
            Ok(plan.explain(query.engine.0.planning.planner.name()))
        })?
    }

    /// Runs `work`, or else the updates, whose result is `nothing`.
    pub(crate) fn execute<T>(
        mut self,
        nothing: T,
        work: impl FnOnce(&xq_eval::Run) -> xq_xdm::Result<T>,
    ) -> Result<T> {
        if self.query.is_updating() {
            return self.update().map(|_| nothing);
        }
        if let Some(database) = self.database.take() {
            self.inputs.insert(0, database.documents()?);
        }
        self.start(work)
    }

    /// Plans the query for the inputs, and hands the run to `work`.
    pub(crate) fn start<T>(
        self,
        work: impl FnOnce(&xq_eval::Run) -> xq_xdm::Result<T>,
    ) -> Result<T> {
        let documents = self.inputs.iter().map(Documents::len).sum();
        let outcome = catch_damage(|| {
            let (run, _) = self.link(false)?;
            let _span = tracing::debug_span!("evaluate").entered();
            Ok(work(&run)?)
        });
        outcome?.map_err(|error| explain_missing_context(error, documents))
    }

    fn link(self, measure: bool) -> Result<(xq_eval::Run, Plan)> {
        let Self {
            query,
            inputs,
            cancel,
            context_item,
            variables,
            resources,
            trace,
            on_read,
            timeout,
            is_serialized,
            ..
        } = self;
        let (engine, module) = (&query.engine.0, &query.module);
        let mut options = xq_eval::Options::default();
        options.context_item = context_item.or_else(|| only_document(&inputs));
        options.variables = variables
            .into_iter()
            .map(|variable| convert(module, variable))
            .collect::<Result<_>>()?;
        options.cancel = cancel.as_ref().map(|cancel| cancel.0.clone());
        options.deadline = crate::interrupt::deadline(timeout);
        options.recursion_limit = engine.limits.recursion;
        options.tail_call_limit = engine.limits.tail_calls;
        let plan = engine
            .planning
            .plan(module, &inputs, &options.variables, measure)?;
        let reading = cancel
            .iter()
            .fold(ReadOptions::default(), ReadOptions::cancel);
        let reading = if is_serialized {
            reading.only_for(&query)
        } else {
            reading
        };
        let host = Host {
            query,
            inputs,
            own: resources,
            trace,
            on_read,
            reading,
            seen: Seen::default(),
        };
        Ok((
            xq_eval::Run::new(Arc::clone(plan.program()), Arc::new(host), options),
            plan,
        ))
    }
}

fn only_document(inputs: &[Documents]) -> Option<Item> {
    let has_files = inputs
        .iter()
        .any(|documents| documents.snapshot().is_none() && !documents.is_empty());
    let mut roots = inputs
        .iter()
        .filter(|documents| documents.snapshot().is_none() == has_files)
        .flat_map(Documents::iter);
    match (roots.next(), roots.next()) {
        (Some((_, root)), None) => Some(root.into()),
        _ => None,
    }
}

/// Casts an untyped value, as a command line gives it, to the declared type of its variable.
fn convert(module: &Module, (name, value): (QName, Sequence)) -> Result<(QName, Sequence)> {
    let is_untyped = value
        .as_atomic()
        .is_some_and(|atomic| atomic.ty() == AtomicType::UntypedAtomic);
    let global = module
        .globals
        .iter()
        .find(|global| is_untyped && global.external && global.name == name);
    let Some((declared, span)) =
        global.and_then(|global| Some((global.declared.as_ref()?, global.span)))
    else {
        return Ok((name, value));
    };
    let value = declared.coerce(value).map_err(|error| {
        module
            .sources
            .attach(error.context(format_args!("${name}")).at(span))
    })?;
    Ok((name, value))
}

fn explain_missing_context(error: Error, documents: usize) -> Error {
    if documents < 2
        || error.code() != Some(&ErrorCode::XPDY0002.qname())
        || !error.message().contains("context")
    {
        return error;
    }
    error.with_help(format!("none of the {documents} documents is the context item; start the path with collection() or doc(\"NAME\")"))
}
