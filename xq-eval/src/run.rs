//! The state that all threads of one execution share.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Instant;

use xq_syntax::ir::{Expr, Module};
use xq_xdm::{
    Collation, DateTime, Error, Focus, FunctionLibrary, Item, NoResources, QName, Receiver,
    Resources, Result, Sequence, err,
};

use crate::update::Pending;
use crate::{Evaluator, Updates};

/// A subtree of a query that a planner computes in its own way.
///
/// It reads outer variables with [`Evaluator::slot`]. For what it cannot compute itself, it sets
/// slots and calls [`Evaluator::eval`]. It must not take over an updating expression.
pub trait Island: Send + Sync {
    /// The value of the subtree.
    fn evaluate(
        &self,
        evaluator: &mut Evaluator<'_>,
        focus: Option<&Focus<'_>>,
    ) -> Result<Sequence>;

    /// Sends the value of the subtree to `out`, which applies the rules for element content if
    /// the subtree stands inside a constructor.
    fn push(
        &self,
        evaluator: &mut Evaluator<'_>,
        focus: Option<&Focus<'_>>,
        out: &mut dyn Receiver,
    ) -> Result<()> {
        out.sequence(&self.evaluate(evaluator, focus)?)
    }

    /// Hands each item of the subtree's value to `visit`, until that fails. It is called where the
    /// subtree is the whole query.
    fn for_each(
        &self,
        evaluator: &mut Evaluator<'_>,
        focus: Option<&Focus<'_>>,
        visit: &mut dyn FnMut(Item) -> Result<()>,
    ) -> Result<()> {
        self.evaluate(evaluator, focus)?
            .into_iter()
            .try_for_each(visit)
    }
}

/// A compiled query, with the islands that its `Planned` expressions stand for.
#[derive(Clone)]
pub struct Program {
    pub(crate) module: Arc<Module>,
    pub(crate) islands: Vec<Arc<dyn Island>>,
}

impl Program {
    /// A program that runs wholly by navigation.
    pub fn new(module: impl Into<Arc<Module>>) -> Self {
        Self::with_islands(module, Vec::new())
    }

    /// A program in which `Planned { id, .. }` is computed by `islands[id]`.
    pub fn with_islands(module: impl Into<Arc<Module>>, islands: Vec<Arc<dyn Island>>) -> Self {
        Self {
            module: module.into(),
            islands,
        }
    }

    /// The query.
    pub fn module(&self) -> &Arc<Module> {
        &self.module
    }
}

/// What a query can ask of the application that runs it. By default nothing is available.
pub trait Host: Send + Sync {
    /// Documents, collections, text and environment variables.
    fn resources(&self) -> &dyn Resources {
        &NoResources
    }

    /// Where `fn:function-lookup` finds the functions that the query does not declare.
    fn library(&self) -> Option<&dyn FunctionLibrary> {
        None
    }

    /// The implicit timezone, in minutes east of UTC. Each run asks for it.
    fn timezone(&self) -> i16 {
        0
    }

    /// The current time, in the implicit timezone. A run asks at most once.
    fn now(&self) -> DateTime {
        DateTime::now(self.timezone())
    }

    /// A collation of the application's own, by absolute URI.
    fn collation(&self, _uri: &str) -> Option<Arc<dyn Collation>> {
        None
    }

    /// Compiles the library module that `fn:load-xquery-module` asks for. `base` is the caller's
    /// static base URI.
    fn compile_library(
        &self,
        namespace: &str,
        _hints: &[String],
        _base: Option<&str>,
    ) -> Result<Module> {
        Err(err!(
            FOQM0006,
            "the module \"{namespace}\" cannot be loaded here"
        ))
    }

    /// Reports a call of `fn:trace`.
    fn trace(&self, _label: &str, _value: &Sequence) {}

    /// Called many times a second. An error, such as [`Error::limit`], stops the query.
    fn check_interrupt(&self) -> Result<()> {
        Ok(())
    }
}

/// The host that offers nothing.
impl Host for () {}

/// The inputs and limits of one run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The initial context item.
    pub context_item: Option<Item>,
    /// Values for external variables. Of two with one name, the later counts.
    pub variables: Vec<(QName, Sequence)>,
    /// Setting this flag stops the run.
    pub cancel: Option<Arc<AtomicBool>>,
    /// The run stops at this time.
    pub deadline: Option<Instant>,
    /// How many function calls may be in progress at once.
    pub recursion_limit: usize,
    /// How many tail calls may follow each other. They use no stack.
    pub tail_call_limit: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            context_item: None,
            variables: Vec::new(),
            cancel: None,
            deadline: None,
            recursion_limit: 500_000,
            tail_call_limit: 100_000_000,
        }
    }
}

/// A program with its inputs. A function item keeps this, and so can outlive its run.
pub(crate) struct Linked {
    pub(crate) program: Arc<Program>,
    pub(crate) context_item: Option<Item>,
    pub(crate) variables: Vec<(QName, Sequence)>,
}

/// A linked program with the values of its global variables. These may be function items, so
/// keeping them in [`Linked`] would make a cycle.
pub(crate) struct Instance {
    pub(crate) linked: Arc<Linked>,
    pub(crate) globals: Box<[OnceLock<Sequence>]>,
    pub(crate) context_item: OnceLock<Option<Item>>,
    /// All functions are declared in the main module, and so share its base URI.
    pub(crate) is_one_module: bool,
}

impl Instance {
    fn new(linked: Arc<Linked>) -> Self {
        let globals = linked
            .program
            .module
            .globals
            .iter()
            .map(|_| OnceLock::new())
            .collect();
        let module = &linked.program.module;
        let is_one_module = module
            .functions
            .iter()
            .all(|function| function.span.source == module.body.expr.span.source);
        Self {
            linked,
            globals,
            context_item: OnceLock::new(),
            is_one_module,
        }
    }
}

/// One execution of a [`Program`]: its global variables, its limits and its host.
pub struct Run {
    pub(crate) main: Instance,
    pub(crate) host: Arc<dyn Host>,
    pub(crate) options: Options,
    /// A global variable has failed. No `try` may catch that error, since it lies outside them all.
    pub(crate) doomed: AtomicBool,
    /// Programs other than the main one: loaded modules, and the origins of imported functions.
    others: Mutex<Vec<Arc<Instance>>>,
    pub(crate) timezone: i16,
    now: OnceLock<DateTime>,
    planner_state: OnceLock<Box<dyn std::any::Any + Send + Sync>>,
    pending: Mutex<Pending>,
}

impl Run {
    /// Prepares a run. Nothing is evaluated yet.
    pub fn new(
        program: impl Into<Arc<Program>>,
        host: Arc<dyn Host>,
        mut options: Options,
    ) -> Self {
        let linked = Linked {
            program: program.into(),
            context_item: options.context_item.take(),
            variables: std::mem::take(&mut options.variables),
        };
        Self {
            main: Instance::new(Arc::new(linked)),
            timezone: host.timezone(),
            host,
            options,
            doomed: AtomicBool::new(false),
            others: Mutex::default(),
            now: OnceLock::new(),
            planner_state: OnceLock::new(),
            pending: Mutex::default(),
        }
    }

    /// The value of the query.
    pub fn evaluate(&self) -> Result<Sequence> {
        self.body(|evaluator, body, focus| evaluator.eval(body, focus))
    }

    /// Sends the value of the query to `out`, without building the elements that it constructs.
    pub fn push(&self, out: &mut dyn Receiver) -> Result<()> {
        self.body(|evaluator, body, focus| evaluator.push(body, focus, out))
    }

    /// Hands each item of the value of the query to `visit` as it is computed, until that fails.
    pub fn for_each(&self, visit: &mut dyn FnMut(Item) -> Result<()>) -> Result<()> {
        self.body(|evaluator, body, focus| {
            if let xq_syntax::ir::ExprKind::Planned { id, .. } = body.kind
                && let Some(island) = evaluator.island(id)
            {
                return island.for_each(evaluator, focus, visit);
            }
            evaluator
                .any_item(body, focus, &mut |_, item| {
                    visit(item.clone()).map(|()| false)
                })
                .map(drop)
        })
    }

    /// Checks the updates that the query asked for against each other, and hands them over.
    pub fn take_updates(&self) -> Result<Updates> {
        let pending =
            std::mem::take(&mut *self.pending.lock().unwrap_or_else(PoisonError::into_inner));
        pending
            .into_updates()
            .map_err(|error| self.main.linked.program.module.sources.attach(error))
    }

    /// An evaluator in the frame of the query body.
    pub fn evaluator(&self) -> Evaluator<'_> {
        Evaluator::new(
            self,
            &self.main,
            self.main.linked.program.module.body.frame.size(),
        )
    }

    /// What the islands keep for the length of this run, such as join tables. A run has one such
    /// value, made on first use, so it is `None` for a second type.
    pub fn planner_state<T: Default + Send + Sync + 'static>(&self) -> Option<&T> {
        self.planner_state
            .get_or_init(|| Box::<T>::default())
            .downcast_ref()
    }

    /// The application that runs the query.
    pub fn host(&self) -> &dyn Host {
        &*self.host
    }

    /// The current time, which does not change during the run.
    pub fn now(&self) -> DateTime {
        *self.now.get_or_init(|| self.host.now())
    }

    /// Fails if the run was cancelled or has passed a limit.
    pub fn check_interrupt(&self) -> Result<()> {
        if self
            .options
            .cancel
            .as_ref()
            .is_some_and(|flag| flag.load(Ordering::Relaxed))
        {
            return Err(Error::cancelled());
        }
        if self
            .options
            .deadline
            .is_some_and(|deadline| Instant::now() >= deadline)
        {
            return Err(Error::limit("the query has passed its time limit"));
        }
        self.host.check_interrupt()
    }

    /// This run's global variables for a program other than the main one.
    pub(crate) fn instance(&self, linked: &Arc<Linked>) -> Arc<Instance> {
        let mut others = self.others.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(found) = others
            .iter()
            .rfind(|other| Arc::ptr_eq(&other.linked, linked))
        {
            return Arc::clone(found);
        }
        let instance = Arc::new(Instance::new(Arc::clone(linked)));
        others.push(Arc::clone(&instance));
        instance
    }

    fn body<T>(
        &self,
        work: impl FnOnce(&mut Evaluator<'_>, &Expr, Option<&Focus<'_>>) -> Result<T>,
    ) -> Result<T> {
        let module = &self.main.linked.program.module;
        let mut evaluator = self.evaluator();
        let result = evaluator.context_item().and_then(|item| {
            let focus = item.map(|item| Focus {
                item,
                position: 1,
                size: 1,
            });
            work(&mut evaluator, &module.body.expr, focus.as_ref())
        });
        let value = result.map_err(|error| module.sources.attach(error))?;
        *self.pending.lock().unwrap_or_else(PoisonError::into_inner) = evaluator.pending;
        Ok(value)
    }
}
