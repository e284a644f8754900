//! The interface of a physical operator.

use std::any::Any;
use std::sync::{Arc, Mutex, PoisonError};

use foldhash::HashMap;
use xq_eval::Evaluator;
use xq_xdm::{CodepointCollation, Comparer, Result};

use crate::{Column, Content, Describer, Output, PlanNode, Scope};

/// Computes one sequence for each row of a batch. It is called once for a batch, never for a node.
///
/// An operator is correct with [`values`](Self::values) alone. The other methods ask for less, and
/// are worth overriding where that saves listing the items. The scope has at least one row.
///
/// A row's sequence does not depend on the other rows. A batch may fail with a catchable error that
/// none of its rows has alone, since a planner then evaluates the expression by navigation.
/// [`operator_contract!`](crate::operator_contract) tests an implementation.
pub trait Operator: Send + Sync {
    /// The sequence of each row.
    fn values(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Column>;

    /// The operator and its inputs, for `xq explain`.
    fn describe(&self, describer: &Describer<'_>) -> PlanNode;

    /// Like [`values`](Self::values), but a row may lack the items after its first `limit`.
    fn first(
        &self,
        scope: &Scope<'_>,
        context: &mut Context<'_, '_>,
        _limit: usize,
    ) -> Result<Column> {
        self.values(scope, context)
    }

    /// The length of each row's sequence.
    fn counts(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Vec<usize>> {
        Ok(self
            .values(scope, context)?
            .ranges()
            .map(|range| range.len())
            .collect())
    }

    /// Whether each row has an item.
    fn exists(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Vec<bool>> {
        Ok(self
            .counts(scope, context)?
            .into_iter()
            .map(|count| count > 0)
            .collect())
    }

    /// The effective boolean value of each row.
    fn truth(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Vec<bool>> {
        self.values(scope, context)?.truth()
    }

    /// The sequences, for a caller that only writes them: new elements are not built.
    fn content(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Content<'_>> {
        Ok(self.values(scope, context)?.into())
    }

    /// Writes the sequence of a scope of one row.
    fn push(
        &self,
        scope: &Scope<'_>,
        context: &mut Context<'_, '_>,
        output: &mut Output<'_>,
    ) -> Result<()> {
        output.write_one(if output.needs_values() {
            self.values(scope, context)?.into()
        } else {
            self.content(scope, context)?
        })
    }
}

/// An operator as another one holds it.
pub type Input = Arc<dyn Operator>;

/// What one thread needs to run operators.
pub struct Context<'a, 'run> {
    /// Evaluates the expressions that no operator exists for.
    pub(crate) evaluator: &'a mut Evaluator<'run>,
    /// The longest array made since a loop last looked. Loops size their batches by it.
    pub(crate) peak: usize,
    /// Whether a loop may spread over threads. Only the outermost long one does.
    pub(crate) may_fork: bool,
}

/// What operators keep for the length of a run, by their address and a number of their choice.
#[derive(Default)]
struct Kept(Mutex<HashMap<(usize, u64), Arc<dyn Any + Send + Sync>>>);

impl<'a, 'run> Context<'a, 'run> {
    /// A context on the evaluator's thread.
    pub fn new(evaluator: &'a mut Evaluator<'run>) -> Self {
        Self {
            evaluator,
            peak: 0,
            may_fork: true,
        }
    }

    /// Fails if the run was cancelled or has passed a limit.
    pub fn check_interrupt(&self) -> Result<()> {
        self.evaluator.run().check_interrupt()
    }

    pub(crate) fn note(&mut self, items: usize) {
        self.peak = self.peak.max(items);
    }

    pub(crate) fn timezone(&self) -> i16 {
        self.evaluator.implicit_timezone()
    }

    pub(crate) fn comparer(&self) -> Comparer<'static> {
        Comparer::new(&CodepointCollation, self.timezone())
    }

    pub(crate) fn recall<T: Any + Send + Sync>(
        &self,
        owner: &impl Operator,
        key: u64,
    ) -> Option<Arc<T>> {
        let kept = self
            .evaluator
            .run()
            .planner_state::<Kept>()?
            .0
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        Arc::clone(kept.get(&(std::ptr::from_ref(owner).addr(), key))?)
            .downcast()
            .ok()
    }

    /// Nothing is locked while a value is computed, since that may use other threads. Two threads
    /// may thus both compute it; loops run their first batch alone to make that rare.
    pub(crate) fn keep<T: Any + Send + Sync>(
        &self,
        owner: &impl Operator,
        key: u64,
        value: Arc<T>,
    ) -> Arc<T> {
        if let Some(kept) = self.evaluator.run().planner_state::<Kept>() {
            let mut kept = kept.0.lock().unwrap_or_else(PoisonError::into_inner);
            kept.insert((std::ptr::from_ref(owner).addr(), key), value.clone());
        }
        value
    }
}
