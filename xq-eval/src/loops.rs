//! Library functions that loop, run here where their input is plain.
//!
//! The library stays the definition. These spare it a sequence that is only summed up, and a round
//! through the general calling convention for each item.

use xq_syntax::ir::{Builtin, Expr, ExprKind, Function, Known};
use xq_xdm::{ArithmeticOp, Focus, Item, Result, Sequence, SequenceBuilder};

use crate::call::Captured;
use crate::items::Cursor;
use crate::scalar::{Scalar, calculate};
use crate::{At, Evaluator};

/// The input of `sum`, `min` or `max`, with its leading numbers already combined into one.
struct Partial {
    known: Known,
    leading: Option<Scalar>,
    rest: SequenceBuilder,
}

impl Partial {
    #[inline(always)]
    fn add(&mut self, evaluator: &mut Evaluator<'_>, expr: &Expr, focus: At<'_>) -> Result<()> {
        let next = evaluator.scalar(expr, focus)?;
        let combined = match (self.known, self.leading, next) {
            _ if !self.rest.is_empty() => None,
            (_, _, Scalar::Held) => None,
            (_, None, _) => Some(next),
            (Known::Sum, Some(total), _) => calculate(ArithmeticOp::Add, total, next),
            (Known::Min, Some(Scalar::Integer(a)), Scalar::Integer(b)) => {
                Some(Scalar::Integer(a.min(b)))
            }
            (Known::Max, Some(Scalar::Integer(a)), Scalar::Integer(b)) => {
                Some(Scalar::Integer(a.max(b)))
            }
            _ => None,
        };
        if combined.is_some() {
            self.leading = combined;
            return Ok(());
        }
        let next = evaluator.take(next);
        evaluator.append(&mut self.rest, next)
    }
}

impl Evaluator<'_> {
    /// `sum`, `min` or `max` of one argument.
    #[inline(never)]
    pub(crate) fn aggregate(
        &mut self,
        builtin: &Builtin,
        operand: &Expr,
        focus: At<'_>,
    ) -> Result<Scalar> {
        let mut partial = Partial {
            known: builtin.known,
            leading: None,
            rest: SequenceBuilder::new(),
        };
        match &operand.kind {
            ExprKind::Flwor(clauses, result) => {
                self.tuples(clauses, focus, &mut |this| {
                    partial.add(this, result, focus).map(|()| false)
                })?;
            }
            ExprKind::SimpleMap(left, right) => {
                let context = self.items(left, focus)?;
                let (mut items, size) = (context.cursor(), context.len());
                for position in 1..=size {
                    self.tick()?;
                    partial.add(
                        self,
                        right,
                        Some(&Focus {
                            item: items.at(position - 1),
                            position,
                            size,
                        }),
                    )?;
                }
                self.recycle(context);
            }
            ExprKind::Sequence(parts) => parts
                .iter()
                .try_for_each(|part| partial.add(self, part, focus))?,
            _ => partial.add(self, operand, focus)?,
        }
        let input = match partial.leading {
            Some(result) if partial.rest.is_empty() => return Ok(result),
            Some(leading) => {
                self.check_length(partial.rest.len())?;
                Sequence::concatenate(&mut [self.take(leading), partial.rest.finish()])
            }
            None => partial.rest.finish(),
        };
        self.apply_builtin(builtin, &mut [input], focus)
            .map(|value| self.hold(value))
    }

    /// `fold-left`, `for-each` or `filter`, unless the function is one that needs the general way.
    #[inline(never)]
    pub(crate) fn higher_order(
        &mut self,
        builtin: &Builtin,
        arguments: &mut [Sequence],
    ) -> Option<Result<Sequence>> {
        let [items, others @ .., function] = arguments else {
            return None;
        };
        let Some(Item::Function(function)) = function.as_single() else {
            return None;
        };
        let (body, captured) = self
            .local_body(function)
            .filter(|(body, _)| !body.updating)?;
        match (builtin.known, others, body.parameters.len()) {
            (Known::FoldLeft, [zero], 2) => {
                Some(self.fold_left(items, std::mem::take(zero), body, captured))
            }
            (Known::ForEach, [], 1) => Some(self.for_each(items, body, captured, false)),
            (Known::Filter, [], 1) => Some(self.for_each(items, body, captured, true)),
            _ => None,
        }
    }

    fn fold_left(
        &mut self,
        items: &Sequence,
        zero: Sequence,
        body: &Function,
        captured: &Captured,
    ) -> Result<Sequence> {
        let (mut cursor, mut result) = (Cursor::new(items), self.hold(zero));
        for index in 0..items.len() {
            let start = self.reserve(2);
            self.set_argument(body, start, 0, result)?;
            let item = self.hold_item(cursor.at(index));
            self.set_argument(body, start, 1, item)?;
            result = self.enter(body, captured, start)?;
        }
        Ok(self.take(result))
    }

    /// The results for the items, or with `filter` the items whose result is true.
    fn for_each(
        &mut self,
        items: &Sequence,
        body: &Function,
        captured: &Captured,
        filter: bool,
    ) -> Result<Sequence> {
        let boolean = xq_xdm::SequenceType::one(xq_xdm::AtomicType::Boolean);
        let (mut cursor, mut results) = (Cursor::new(items), SequenceBuilder::new());
        for index in 0..items.len() {
            let (item, start) = (cursor.at(index), self.reserve(1));
            let argument = self.hold_item(item);
            self.set_argument(body, start, 0, argument)?;
            let result = self.enter(body, captured, start)?;
            if !filter {
                let result = self.take(result);
                self.append(&mut results, result)?;
                continue;
            }
            let outcome = self
                .coerce(result, &boolean)
                .map_err(|error| error.context("the result of the test"))?;
            if self.take(outcome).effective_boolean()? {
                results.push(item.clone());
            }
        }
        Ok(results.finish())
    }
}
