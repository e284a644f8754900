//! One run of a query.

use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

use xq_serialize::{Method, Parameters, Serializer};
use xq_syntax::ir::Module;
use xq_tree::catch_damage;
use xq_xdm::{AtomicType, ErrorCode, Focus, Item, QName, Receiver, Resources, Sequence};

use xq_plan::{Explanation, Plan};

use crate::database::Database;
use crate::documents::Documents;
use crate::error::{Error, ErrorKind, Result};
use crate::host::{Host, OnRead, Seen, Trace};
use crate::input::Input;
use crate::interrupt::{Interrupt, Interruptible};
use crate::parts::InParts;
use crate::query::{Query, variable_name};
use crate::read::{Cancel, ReadOptions};

/// The inputs of one run of a [`Query`]. A method that gives the result starts it.
///
/// All documents of all inputs are in `collection()`, and `doc()` finds each by name. If there is
/// one document, or one beside a database, it is the context item. An updating query has no
/// result: see [`Run::update`].
#[derive(Clone)]
#[must_use]
pub struct Run {
    pub(crate) query: Query,
    pub(crate) inputs: Vec<Documents>,
    pub(crate) database: Option<Database>,
    pub(crate) cancel: Option<Cancel>,
    unread: Option<(Input, ReadOptions)>,
    /// Takes the place of `unread` if the query can stream.
    in_parts: Option<InParts>,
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
            unread: None,
            in_parts: None,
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

    /// Adds one document, which is read when the run starts, as far as the query needs it.
    ///
    /// If it is the only input and the query [can stream](Query::can_stream), only a part of it is
    /// in memory at a time. Results may then come before an error in the document does, and a node
    /// in the result has its content but no siblings.
    pub fn input(mut self, input: Input, options: ReadOptions) -> Self {
        self.unread = Some((input, options));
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

    /// The result for each of `items` as the context item, as if each had a run of its own. It is
    /// much quicker than that for small items, since they share the plan, the global variables and
    /// what `doc()` has read. An error from `take` ends it.
    pub fn evaluate_each(
        self,
        items: impl IntoIterator<Item = Item>,
        mut take: impl FnMut(Result<Sequence>) -> Result<()>,
    ) -> Result<()> {
        let can_share = crate::query::takes_any_context(&self.query.module)
            && !self.query.is_updating()
            && self.timeout.is_zero()
            && self.database.is_none()
            && self.unread.is_none();
        let mut items = items.into_iter();
        loop {
            // An item that fails gets a run of its own, and leaves nothing behind for the next.
            let alone = match can_share.then(|| self.clone().link(false)) {
                Some(Ok((run, plan))) => catch_damage(|| -> Result<_> {
                    let (body, mut evaluator) =
                        (&plan.program().module().body.expr, run.evaluator());
                    for item in items.by_ref() {
                        match evaluator.eval(
                            body,
                            Some(&Focus {
                                item: &item,
                                position: 1,
                                size: 1,
                            }),
                        ) {
                            Ok(value) => take(Ok(value))?,
                            Err(_) => return Ok(Some(item)),
                        }
                    }
                    Ok(None)
                })??,
                _ => items.next(),
            };
            match alone {
                Some(item) => take(self.clone().context_item(item).evaluate())?,
                None => return Ok(()),
            }
        }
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
        self.read_input()?;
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
        if let Some((input, options)) = &self.unread
            && self.inputs.is_empty()
            && self.database.is_none()
            && self.context_item.is_none()
            && !options.keeps_going()
            && let Some(in_parts) = InParts::new(&self.query, input, options)
        {
            (self.unread, self.in_parts) = (None, Some(in_parts.clone()));
            return self
                .start(work)
                .map_err(|error| in_parts.take_failure().unwrap_or(error));
        }
        if self.query.is_updating() {
            return self.update().map(|_| nothing);
        }
        self.read_input()?;
        if let Some(database) = self.database.take() {
            self.inputs.insert(0, database.documents()?);
        }
        self.start(work)
    }

    /// Reads the document of [`Run::input`] whole.
    pub(crate) fn read_input(&mut self) -> Result<()> {
        if let Some((input, options)) = self.unread.take() {
            let documents = self
                .query
                .engine
                .read_with(&[input], &options.only_for(&self.query))?;
            self.on_read.iter().for_each(|report| report(&documents));
            self.inputs.push(documents);
        }
        Ok(())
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
            in_parts,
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

        let reading = cancel
            .iter()
            .fold(ReadOptions::default(), ReadOptions::cancel);
        let reading = if is_serialized {
            reading.only_for(&query)
        } else {
            reading
        };
        let host = Arc::new(Host {
            query: query.clone(),
            inputs,
            own: resources,
            trace,
            on_read,
            reading,
            seen: Seen::default(),
        });
        let plan = match in_parts {
            Some(in_parts) => Plan::new(in_parts.program(&host, &options), Vec::new),
            None => engine
                .planning
                .plan(module, &host.inputs, &options.variables, measure)?,
        };
        Ok((
            xq_eval::Run::new(Arc::clone(plan.program()), host, options),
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
