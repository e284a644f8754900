//! Running a tree of operators in the place of an expression.

use std::cell::Cell;
use std::sync::Arc;

use xq_eval::{Evaluator, Focus, Island};
use xq_gtp::Gtp;
use xq_ops::{Column, Context, Input, Output, Scope};
use xq_syntax::ir::{Expr, Slot};
use xq_xdm::{Error, Item, Receiver, Result, Sequence};

use crate::pattern::PatternPlanner;

/// Batches do not repay their set-up on inputs of fewer items, or of nodes with fewer rows, than these.
const FEW_ITEMS: usize = 24;
const FEW_ROWS: u32 = 256;

thread_local! {
    /// An island is being evaluated again by navigation. Those inside it then do the same at once,
    /// or an error deep in a recursion would double the work at every level.
    static RETRYING: Cell<bool> = const { Cell::new(false) };
}

/// An expression and the operators that compute it.
///
/// Operators evaluate the parts of a query in their own order, and for rows that a later test drops.
/// They can so meet an error that the query does not have. After any error the expression is
/// therefore evaluated by navigation, which alone decides whether there is one, and which.
pub(crate) struct Operators {
    pub(crate) root: Input,
    pub(crate) gtp: Gtp,
    pub(crate) original: Expr,
    pub(crate) patterns: Vec<Arc<PatternPlanner>>,
    /// The index of the body that it stands in.
    pub(crate) body: usize,
    reads: Vec<Slot>,
    /// It is evaluated often, and its work is small whenever its inputs are.
    is_local: bool,
}

impl Operators {
    pub(crate) fn new(
        root: Input,
        gtp: Gtp,
        original: Expr,
        is_local: bool,
        patterns: Vec<Arc<PatternPlanner>>,
        body: usize,
    ) -> Self {
        Self {
            root,
            gtp,
            reads: original.free_variables(),
            original,
            patterns,
            body,
            is_local,
        }
    }

    /// The one row that the operators start from, unless navigation is the better choice.
    fn scope(
        &self,
        evaluator: &Evaluator<'_>,
        focus: Option<&Focus<'_>>,
    ) -> Option<Scope<'static>> {
        let is_small_item = |item: &Item| {
            item.as_node()
                .is_none_or(|node| node.tree().size(node.row()) < FEW_ROWS)
        };
        let is_small = |value: &Sequence| match (value.as_single(), value.as_rows()) {
            (Some(item), _) => is_small_item(item),
            (_, Some((tree, rows))) => {
                rows.len() < FEW_ITEMS && rows.iter().all(|&row| tree.size(row) < FEW_ROWS)
            }
            _ => value.len() < FEW_ITEMS,
        };
        let has_small_focus =
            || self.gtp.focus.is_none() || focus.is_none_or(|focus| is_small_item(focus.item));
        if self.is_local
            && has_small_focus()
            && self
                .reads
                .iter()
                .all(|&slot| is_small(evaluator.slot(slot)))
            || RETRYING.get()
        {
            return None;
        }
        let scope = Scope::new(1);
        let bind = |slot, value: &Sequence| scope.bind(slot, Column::repeat(value, 1));
        self.reads
            .iter()
            .for_each(|&slot| bind(slot, evaluator.slot(slot)));
        if let Some(slots) = self.gtp.focus {
            let focus = focus?;
            bind(slots.item, &Sequence::one(focus.item.clone()));
            slots
                .position
                .into_iter()
                .for_each(|slot| bind(slot, &Sequence::one(focus.position)));
            slots
                .size
                .into_iter()
                .for_each(|slot| bind(slot, &Sequence::one(focus.size)));
        }
        Some(scope)
    }

    /// Writes the result. Returns the items that are still to be written if the operators failed.
    fn stream(
        &self,
        scope: &Scope<'_>,
        evaluator: &mut Evaluator<'_>,
        focus: Option<&Focus<'_>>,
        mut output: Output<'_>,
    ) -> Result<Sequence> {
        let Err(error) = self
            .root
            .push(scope, &mut Context::new(evaluator), &mut output)
        else {
            return Ok(Sequence::empty());
        };
        let all = self.retry(error.clone(), || evaluator.eval(&self.original, focus))?;
        if output.has_failed() {
            return Err(error.at(self.original.span));
        }
        Ok(all.slice(output.written().min(all.len())..all.len()))
    }

    fn retry<T>(&self, error: Error, navigate: impl FnOnce() -> Result<T>) -> Result<T> {
        struct Reset;
        impl Drop for Reset {
            fn drop(&mut self) {
                RETRYING.set(false);
            }
        }
        if !error.is_catchable() {
            return Err(error.at(self.original.span));
        }
        tracing::debug!(%error, "operators failed; evaluating the expression by navigation");
        let _reset = Reset;
        RETRYING.set(true);
        navigate()
    }
}

impl Island for Operators {
    fn evaluate(
        &self,
        evaluator: &mut Evaluator<'_>,
        focus: Option<&Focus<'_>>,
    ) -> Result<Sequence> {
        let Some(scope) = self.scope(evaluator, focus) else {
            return evaluator.eval(&self.original, focus);
        };
        match self.root.values(&scope, &mut Context::new(evaluator)) {
            Ok(column) => Ok(column.sequence(0)),
            Err(error) => self.retry(error, || evaluator.eval(&self.original, focus)),
        }
    }

    fn push(
        &self,
        evaluator: &mut Evaluator<'_>,
        focus: Option<&Focus<'_>>,
        out: &mut dyn Receiver,
    ) -> Result<()> {
        let Some(scope) = self.scope(evaluator, focus) else {
            return evaluator.push(&self.original, focus, out);
        };
        let rest = self.stream(&scope, evaluator, focus, Output::new(out))?;
        out.sequence(&rest)
    }

    fn for_each(
        &self,
        evaluator: &mut Evaluator<'_>,
        focus: Option<&Focus<'_>>,
        visit: &mut dyn FnMut(Item) -> Result<()>,
    ) -> Result<()> {
        let mut visit_all = |items: &Sequence| items.iter().try_for_each(&mut *visit);
        let rest = match self.scope(evaluator, focus) {
            Some(scope) => {
                self.stream(&scope, evaluator, focus, Output::in_pieces(&mut visit_all))?
            }
            None => evaluator.eval(&self.original, focus)?,
        };
        visit_all(&rest)
    }
}
