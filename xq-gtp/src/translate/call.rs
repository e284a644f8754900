//! Calls: the functions that the algebra has operators for, and inlining.

use xq_syntax::internal::shift_slots;
use xq_syntax::ir::{Callee, Expr, ExprKind, Function, FunctionId, Known, Slot};
use xq_xdm::Sequence;

use super::block::BlockBuilder;
use super::path::small_integer;
use super::{Translator, checked, is_shallow, uses_focus};
use crate::{Clause, Conversion, Position, Term};

/// How many expressions of function bodies one translator inlines at most.
pub(super) const BUDGET: usize = 1000;
const MAX_NESTED_CALLS: usize = 4;
const MAX_BODY_DEPTH: usize = 24;

impl Translator<'_> {
    /// A call as a term of its own kind, if it has one.
    pub(super) fn call(&mut self, callee: &Callee, arguments: &[Expr]) -> Option<Term> {
        if let Callee::User { id, .. } = callee {
            return self.inline(*id, arguments);
        }
        let slice =
            |term, skip, take| Term::Slice(Box::new(term), Position::FromStart { skip, take });
        Some(match (callee.known(), arguments) {
            (Known::True, []) => Term::Constant(Sequence::one(true)),
            (Known::False, []) => Term::Constant(Sequence::one(false)),
            (Known::Position, []) => Term::Var(self.focus?.position?),
            (Known::Last, []) => Term::Var(self.focus?.size?),
            (Known::Not, [operand]) => self.term(operand).negated(),
            (Known::Boolean, [operand]) => self.term(operand).negated().negated(),
            (Known::Exists, [operand]) => self.term(operand).exists(),
            (Known::Empty, [operand]) => self.term(operand).exists().negated(),
            (Known::Count, [operand]) => Term::Count(Box::new(self.term(operand))),
            (Known::Unordered, [operand]) => self.term(operand),
            (Known::Head, [operand]) => slice(self.term(operand), 0, 1),
            (Known::Subsequence, [operand, start, length]) => {
                let (skip, take) = (
                    small_integer(start)?.checked_sub(1)?,
                    small_integer(length)?,
                );
                slice(self.term(operand), skip, take)
            }
            _ => return None,
        })
    }

    /// The body of a small function that is not recursive, under `let` clauses for its arguments.
    fn inline(&mut self, id: FunctionId, arguments: &[Expr]) -> Option<Term> {
        let function = self.functions.get(id.index())?;
        let body = &function.body;
        if self.inlining.len() == MAX_NESTED_CALLS
            || !is_shallow(&body.expr, MAX_BODY_DEPTH)
            || uses_focus(body.expr.properties())
            || is_recursive(self.functions, id)
        {
            return None;
        }
        let mut size = 0;
        body.expr.walk(&mut |_| size += 1);
        self.budget = self.budget.checked_sub(size)?;

        let shift = self.frame.size() as u32;
        for slot in (0..body.frame.size() as u32).map(Slot) {
            self.frame
                .add(body.frame.name(slot).clone(), body.frame.static_type(slot));
        }
        let mut expr = body.expr.clone();
        shift_slots(&mut expr, shift);

        let mut block = BlockBuilder::new(self);
        for ((slot, argument), ty) in (shift..).zip(arguments).zip(&function.parameters) {
            let value = checked(self.term(argument), ty.as_ref(), Conversion::Coerce);
            block.push(self, Clause::Let(Slot(slot), value));
        }
        self.inlining.push(id);
        let result = self.term(&expr);
        self.inlining.pop();
        // Whether a comparison is a join shows only when nothing stands around it.
        let is_comparison = matches!(
            expr.kind,
            ExprKind::GeneralComparison(_) | ExprKind::And(_) | ExprKind::Or(_)
        );
        let boolean = xq_xdm::SequenceType::one(xq_xdm::AtomicType::Boolean);
        let declared = function
            .result
            .as_ref()
            .filter(|ty| !(is_comparison && boolean.is_subtype_of(ty)));
        Some(checked(
            block.finish(self, result),
            declared,
            Conversion::Coerce,
        ))
    }
}

pub(super) fn is_recursive(functions: &[Function], start: FunctionId) -> bool {
    let (mut seen, mut next) = (vec![start], 0);
    let mut recursive = false;
    while let Some(&caller) = seen.get(next).filter(|_| !recursive) {
        let Some(caller) = functions.get(caller.index()) else {
            return true;
        };
        caller.body.expr.walk(&mut |expr| {
            if let ExprKind::Call(Callee::User { id, .. }, _) = &expr.kind {
                recursive |= *id == start;
                if !seen.contains(id) {
                    seen.push(*id);
                }
            }
        });
        next += 1;
    }
    recursive
}
