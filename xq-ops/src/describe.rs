//! What `xq explain` shows of an operator.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use xq_syntax::ir::{Expr, Frame, Module, Slot};
use xq_xdm::{Result, Tree};

use crate::{Column, Content, Context, Input, Operator, Output, Scope};

/// One operator of a plan.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PlanNode {
    /// The kind of operator.
    pub operator: String,
    /// Its arguments.
    pub detail: String,
    /// How many items the planner expects from it.
    pub estimated_rows: Option<f64>,
    /// What the planner expects it to cost, in nanoseconds.
    pub estimated_cost: Option<f64>,
    /// How many items it gave, after a measured run.
    pub actual_rows: Option<u64>,
    /// How long it took with its inputs, in milliseconds, summed over threads.
    pub actual_ms: Option<f64>,
    /// Its inputs.
    pub inputs: Vec<PlanNode>,
}

impl PlanNode {
    /// A node without figures.
    pub fn new(operator: &str, detail: impl Into<String>, inputs: Vec<Self>) -> Self {
        Self {
            operator: operator.into(),
            detail: detail.into(),
            inputs,
            ..Self::default()
        }
    }
}

/// What it takes to put a plan into words.
#[non_exhaustive]
pub struct Describer<'a> {
    /// The query.
    pub module: &'a Module,
    /// The variables of the body that the plan belongs to.
    pub frame: &'a Frame,
    /// The tree for which to show the plans of patterns.
    pub tree: Option<&'a Arc<Tree>>,
}

impl<'a> Describer<'a> {
    /// Collects the three.
    pub fn new(module: &'a Module, frame: &'a Frame, tree: Option<&'a Arc<Tree>>) -> Self {
        Self {
            module,
            frame,
            tree,
        }
    }

    pub(crate) fn node<'i>(
        &self,
        operator: &str,
        detail: impl Into<String>,
        inputs: impl IntoIterator<Item = &'i Input>,
    ) -> PlanNode {
        PlanNode::new(
            operator,
            detail,
            inputs
                .into_iter()
                .map(|input| input.describe(self))
                .collect(),
        )
    }

    pub(crate) fn variable(&self, slot: Slot) -> String {
        xq_gtp::internal::variable_name(self.frame, slot)
    }

    pub(crate) fn expr(&self, expr: &Expr) -> String {
        xq_gtp::internal::excerpt(self.module.display(expr, self.frame).to_string())
    }
}

/// The items and the time that a measured run has seen at one place of a plan.
#[derive(Debug, Default)]
pub(crate) struct Actual {
    calls: AtomicU64,
    rows: AtomicU64,
    nanos: AtomicU64,
}

impl Actual {
    pub(crate) fn measure<T>(
        &self,
        rows: impl FnOnce(&T) -> usize,
        work: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let start = Instant::now();
        let result = work()?;
        self.nanos
            .fetch_add(start.elapsed().as_nanos() as u64, Ordering::Relaxed);
        self.rows.fetch_add(rows(&result) as u64, Ordering::Relaxed);
        self.calls.fetch_add(1, Ordering::Relaxed);
        Ok(result)
    }

    pub(crate) fn report(&self, mut node: PlanNode) -> PlanNode {
        if self.calls.load(Ordering::Relaxed) > 0 {
            node.actual_rows = Some(self.rows.load(Ordering::Relaxed));
            node.actual_ms = Some(self.nanos.load(Ordering::Relaxed) as f64 / 1e6);
        }
        node
    }
}

/// Wraps an operator so that its description has the rows and the time of the runs so far.
pub fn measured(input: Input) -> Input {
    Arc::new(Measured {
        input,
        actual: Actual::default(),
    })
}

struct Measured {
    input: Input,
    actual: Actual,
}

fn trues<T: AsRef<[bool]>>(values: &T) -> usize {
    values.as_ref().iter().filter(|&&value| value).count()
}

impl Operator for Measured {
    fn values(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Column> {
        self.actual
            .measure(Column::total, || self.input.values(scope, context))
    }

    fn first(
        &self,
        scope: &Scope<'_>,
        context: &mut Context<'_, '_>,
        limit: usize,
    ) -> Result<Column> {
        self.actual
            .measure(Column::total, || self.input.first(scope, context, limit))
    }

    fn counts(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Vec<usize>> {
        self.actual.measure(
            |counts: &Vec<usize>| counts.iter().sum(),
            || self.input.counts(scope, context),
        )
    }

    fn exists(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Vec<bool>> {
        self.actual
            .measure(trues, || self.input.exists(scope, context))
    }

    fn truth(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Vec<bool>> {
        self.actual
            .measure(trues, || self.input.truth(scope, context))
    }

    fn content(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Content<'_>> {
        self.actual.measure(
            |content: &Content<'_>| content.total(scope.len()),
            || self.input.content(scope, context),
        )
    }

    fn push(
        &self,
        scope: &Scope<'_>,
        context: &mut Context<'_, '_>,
        output: &mut Output<'_>,
    ) -> Result<()> {
        let before = output.written();
        let push = || {
            self.input
                .push(scope, context, output)
                .map(|()| output.written() - before)
        };
        self.actual.measure(|written| *written, push).map(drop)
    }

    fn describe(&self, describer: &Describer<'_>) -> PlanNode {
        self.actual.report(self.input.describe(describer))
    }
}
