//! Expressions that choose which operand gives their value.

use std::fmt::Display;
use std::sync::atomic::Ordering;

use xq_syntax::ir::{Binding, Catch, Clause, Expr, ExprKind, Switch, Typeswitch, TypeswitchCase};
use xq_xdm::{Atomic, Error, Result, Sequence, SequenceType, err};

use crate::{At, Evaluator};

impl Evaluator<'_> {
    /// Makes the choices and the bindings at the top of `expr`, and returns the subexpression
    /// whose value is then that of `expr`. A call found this way is a tail call.
    #[inline(always)]
    pub(crate) fn branch<'e>(&mut self, mut expr: &'e Expr, focus: At<'_>) -> Result<&'e Expr> {
        while let ExprKind::If(condition, then, otherwise) = &expr.kind {
            expr = if self.boolean(condition, focus)? {
                then
            } else {
                otherwise
            };
        }
        if matches!(
            expr.kind,
            ExprKind::Flwor(..) | ExprKind::Switch(_) | ExprKind::Typeswitch(_)
        ) {
            return self.branch_further(expr, focus);
        }
        Ok(expr)
    }

    #[inline(never)]
    fn branch_further<'e>(&mut self, mut expr: &'e Expr, focus: At<'_>) -> Result<&'e Expr> {
        loop {
            expr = match &expr.kind {
                ExprKind::If(condition, then, otherwise) => {
                    if self.boolean(condition, focus)? {
                        then
                    } else {
                        otherwise
                    }
                }
                ExprKind::Switch(switch) => self.switch(switch, focus)?,
                ExprKind::Typeswitch(typeswitch) => self.typeswitch(typeswitch, focus)?,
                ExprKind::Flwor(clauses, result) if only_lets(clauses) => {
                    self.bind_lets(clauses, focus)?;
                    result
                }
                _ => return Ok(expr),
            };
        }
    }

    #[inline(never)]
    pub(crate) fn branch_value(&mut self, expr: &Expr, focus: At<'_>) -> Result<Sequence> {
        let chosen = self.branch(expr, focus)?;
        self.value(chosen, focus)
    }

    #[inline(never)]
    pub(crate) fn bind_lets(&mut self, clauses: &[Clause], focus: At<'_>) -> Result<()> {
        for clause in clauses {
            if let Clause::Let(binding) = clause {
                self.bind(binding, focus)?;
            }
        }
        Ok(())
    }

    /// Binds a variable to the whole value of its expression.
    #[inline]
    pub(crate) fn bind(&mut self, binding: &Binding, focus: At<'_>) -> Result<()> {
        let value = self.scalar(&binding.value, focus)?;
        self.set_scalar(binding.slot, value);
        self.check_binding(binding)
    }

    /// Checks the value that a variable now has against its declared type.
    #[inline]
    pub(crate) fn check_binding(&self, binding: &Binding) -> Result<()> {
        let Some(declared) = &binding.declared else {
            return Ok(());
        };
        check_type(self.slot(binding.slot), declared, "the variable")
            .map_err(|error| error.at(binding.value.span))
    }

    #[inline(never)]
    fn switch<'e>(&mut self, switch: &'e Switch, focus: At<'_>) -> Result<&'e Expr> {
        let operand = self.atom(&switch.operand, focus)?;
        for case in &switch.cases {
            for value in &case.values {
                let matches = match (&operand, &self.atom(value, focus)?) {
                    (Some(a), Some(b)) => self.comparer(&switch.context).equal(a, b),
                    (a, b) => a.is_none() && b.is_none(),
                };
                if matches {
                    return Ok(&case.result);
                }
            }
        }
        Ok(&switch.default)
    }

    #[inline(never)]
    fn typeswitch<'e>(&mut self, typeswitch: &'e Typeswitch, focus: At<'_>) -> Result<&'e Expr> {
        let select = |value: &Sequence| {
            let case = typeswitch
                .cases
                .iter()
                .find(|case| case.types.iter().any(|ty| ty.matches(value)));
            case.unwrap_or(&typeswitch.default)
        };
        if let ExprKind::Local(operand) = typeswitch.operand.kind
            && let case @ TypeswitchCase { slot: None, .. } = select(self.slot(operand))
        {
            return Ok(&case.result);
        }
        let value = self.value(&typeswitch.operand, focus)?;
        let case = select(&value);
        if let Some(slot) = case.slot {
            self.set_slot(slot, value);
        }
        Ok(&case.result)
    }

    #[inline(never)]
    pub(crate) fn try_catch(
        &mut self,
        body: &Expr,
        catches: &[Catch],
        focus: At<'_>,
    ) -> Result<Sequence> {
        let (stack, updates) = (self.top, self.pending.len());
        let outcome = self
            .value(body, focus)
            .and_then(|value| self.pending.check_since(updates).map(|()| value));
        let error = match outcome {
            Err(error) if error.is_catchable() && !self.run.doomed.load(Ordering::Relaxed) => error,
            outcome => return outcome,
        };
        let code = error.qname();
        let Some(catch) = catches
            .iter()
            .find(|catch| catch.codes.iter().any(|test| test.matches(&code)))
        else {
            return Err(error);
        };
        self.release(stack);
        self.pending.truncate(updates);
        self.bind_error(catch, error);
        self.value(&catch.result, focus)
    }

    fn bind_error(&mut self, catch: &Catch, error: Error) {
        let error = self.module.sources.attach(error);
        let place = error.line_column();
        let values = [
            Atomic::from(error.qname()).into(),
            Atomic::string(error.message()).into(),
            error.value().clone(),
            error
                .source_text()
                .and_then(|source| source.name.as_deref())
                .map(Atomic::string)
                .into(),
            place.map(|(line, _)| line).into(),
            place.map(|(_, column)| column).into(),
            Sequence::empty(),
        ];
        for (slot, value) in catch.slots.into_iter().zip(values) {
            self.set_slot(slot, value);
        }
    }
}

#[inline]
pub(crate) fn only_lets(clauses: &[Clause]) -> bool {
    clauses
        .iter()
        .all(|clause| matches!(clause, Clause::Let(_)))
}

/// Matches a value against a declared type, without conversion.
pub(crate) fn check_type(
    value: &Sequence,
    declared: &SequenceType,
    what: impl Display,
) -> Result<()> {
    if declared.matches(value) {
        return Ok(());
    }
    Err(err!(
        XPTY0004,
        "{what} must be {declared}, but is {}",
        value.describe()
    ))
}
