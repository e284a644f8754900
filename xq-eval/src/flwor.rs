//! The tuple stream of a FLWOR expression. A tuple is the current value of the frame's slots.

use xq_syntax::ir::{Clause, Expr, ForClause};
use xq_xdm::{Result, Sequence, SequenceBuilder};

use crate::control::only_lets;
use crate::items::any_of;
use crate::path::Nodes;
use crate::scalar::Scalar;
use crate::{At, Evaluator};

/// Takes one tuple, and returns `true` to stop the stream.
pub(crate) type TupleVisitor<'v, 'r> = &'v mut dyn FnMut(&mut Evaluator<'r>) -> Result<bool>;

impl<'r> Evaluator<'r> {
    #[inline(never)]
    pub(crate) fn flwor(
        &mut self,
        clauses: &[Clause],
        result: &Expr,
        focus: At<'_>,
    ) -> Result<Sequence> {
        if only_lets(clauses) {
            self.bind_lets(clauses, focus)?;
            return self.value(result, focus);
        }
        if let Some(constructor) = self.constructor_context(result) {
            return self.build_in(constructor, |this, out| {
                this.tuples(clauses, focus, &mut |this| {
                    this.emit(result, focus, None, out).map(|()| false)
                })
                .map(drop)
            });
        }
        let mut items = SequenceBuilder::new();
        self.tuples(clauses, focus, &mut |this| {
            let value = this.value(result, focus)?;
            this.append(&mut items, value).map(|()| false)
        })?;
        Ok(items.finish())
    }

    /// Visits the tuples that `clauses` make, and returns whether the visitor stopped them.
    pub(crate) fn tuples(
        &mut self,
        clauses: &[Clause],
        focus: At<'_>,
        visit: TupleVisitor<'_, 'r>,
    ) -> Result<bool> {
        if self.is_stack_short() {
            return self.grow(|this| this.tuples(clauses, focus, visit));
        }
        let spans_tuples = |clause: &Clause| {
            matches!(
                clause,
                Clause::OrderBy(_) | Clause::GroupBy(_) | Clause::Count(_)
            )
        };
        let Some(at) = clauses.iter().rposition(spans_tuples) else {
            return self.nested_tuples(clauses, focus, visit);
        };
        let (before, after) = (&clauses[..at], &clauses[at + 1..]);
        let mut next = |this: &mut Self| this.nested_tuples(after, focus, visit);
        match &clauses[at] {
            Clause::OrderBy(order) => self.order_by(before, order, focus, &mut next),
            Clause::GroupBy(group) => self.group_by(before, group, focus, &mut next),
            count => {
                let mut number = 0_i64;
                self.tuples(before, focus, &mut |this| {
                    number += 1;
                    count.for_each_bound_slot(|slot| this.set_slot(slot, number.into()));
                    next(this)
                })
            }
        }
    }

    /// Runs clauses that each look at one tuple at a time.
    fn nested_tuples(
        &mut self,
        mut clauses: &[Clause],
        focus: At<'_>,
        visit: TupleVisitor<'_, 'r>,
    ) -> Result<bool> {
        if self.is_stack_short() {
            return self.grow(|this| this.nested_tuples(clauses, focus, visit));
        }
        self.tick()?;
        while let Some((clause, rest)) = clauses.split_first() {
            match clause {
                Clause::Let(binding) => self.bind(binding, focus)?,
                Clause::Where(condition) => {
                    if !self.boolean(condition, focus)? {
                        return Ok(false);
                    }
                }
                Clause::For(clause) => return self.for_clause(clause, rest, focus, visit),
                Clause::Window(window) => {
                    return self.windows(window, focus, &mut |this| {
                        this.nested_tuples(rest, focus, visit)
                    });
                }
                Clause::OrderBy(_) | Clause::GroupBy(_) | Clause::Count(_) => {
                    return self.tuples(clauses, focus, visit);
                }
                _ => return Err(xq_xdm::internal::unsupported("clause")),
            }
            clauses = rest;
        }
        visit(self)
    }

    fn for_clause(
        &mut self,
        clause: &ForClause,
        rest: &[Clause],
        focus: At<'_>,
        visit: TupleVisitor<'_, 'r>,
    ) -> Result<bool> {
        let binding = &clause.binding;
        let range = self.items(&binding.value, focus)?;
        let mut next = |this: &mut Self, position: usize| {
            this.check_binding(binding)?;
            if let Some(slot) = clause.position {
                this.set_scalar(slot, Scalar::Integer(position as i64));
            }
            this.nested_tuples(rest, focus, visit)
        };
        let size = range.len();
        if size == 0 && clause.allowing_empty {
            self.set_slot(binding.slot, Sequence::empty());
            return next(self, 0);
        }
        if let Nodes::Mixed(range) = &range
            && let Some(integers) = range.as_range()
        {
            return any_of(integers.zip(1..), |(integer, position)| {
                self.set_scalar(binding.slot, Scalar::Integer(integer));
                next(self, position)
            });
        }
        let mut items = range.cursor();
        let stopped = any_of(0..size, |index| {
            self.set_item(binding.slot, items.at(index));
            next(self, index + 1)
        });
        self.recycle(range);
        stopped
    }
}
