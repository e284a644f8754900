//! The last pass over a query: it puts in the linked ids, and works out the types of variables
//! and the flags of predicates, which depend on them.

use std::sync::Arc;

use xq_xdm::internal::with_stack;
use xq_xdm::{Axis, NodeTest};

use crate::ir::{
    Binding, Body, Callee, Clause, Expr, ExprKind, Frame, Function, GlobalId, Module, Slot, Step,
};
use crate::{Kinds, StaticType};

/// What each reference was linked to.
pub(crate) struct Annotator<'a> {
    pub callees: &'a [Callee],
    pub globals: &'a [GlobalId],
}

impl Annotator<'_> {
    pub fn module(&self, module: &mut Module) {
        module.functions.iter_mut().for_each(type_parameters);
        for Body { expr, frame } in module.bodies_mut() {
            self.expr(expr, frame);
        }
    }

    fn expr(&self, expr: &mut Expr, frame: &mut Frame) {
        with_stack(|| match &mut expr.kind {
            ExprKind::Flwor(clauses, result) => {
                for clause in clauses {
                    clause.for_each_child_mut(&mut |child| self.expr(child, frame));
                    type_clause(clause, frame);
                }
                self.expr(result, frame);
            }
            ExprKind::Quantified(_, bindings, condition) => {
                for binding in bindings {
                    self.expr(&mut binding.value, frame);
                    frame.set_type(binding.slot, binding.value.static_type(frame).item());
                }
                self.expr(condition, frame);
            }
            _ => {
                expr.for_each_child_mut(&mut |child| self.expr(child, frame));
                self.finish(expr, frame);
            }
        });
    }

    /// Completes an expression whose children are complete.
    fn finish(&self, expr: &mut Expr, frame: &Frame) {
        match &mut expr.kind {
            ExprKind::Global(id) => *id = self.globals[id.index()],
            ExprKind::Call(callee, _) | ExprKind::FunctionRef(callee, _) => {
                if let Callee::User { id, .. } = callee {
                    *callee = self.callees[id.index()].clone();
                }
            }
            ExprKind::InlineFunction(inline) => {
                let function = Arc::make_mut(&mut inline.function);
                type_parameters(function);
                for capture in &inline.captures {
                    function
                        .body
                        .frame
                        .set_type(capture.to, frame.static_type(capture.from));
                }
                self.expr(&mut function.body.expr, &mut function.body.frame);
            }
            ExprKind::Step(step) => step.predicates.iter_mut().for_each(|it| it.refresh(frame)),
            ExprKind::Filter(_, predicate) => predicate.refresh(frame),
            ExprKind::Path(left, right) => abbreviate_descendant(left, right),
            _ => {}
        }
    }
}

/// Turns `a/descendant-or-self::node()/child::b` into `a/descendant::b`.
///
/// A positional predicate prevents it: `a//b[1]` counts among the children of each parent.
fn abbreviate_descendant(left: &mut Expr, right: &mut Expr) {
    if let ExprKind::Step(
        step @ Step {
            axis: Axis::Child, ..
        },
    ) = &mut right.kind
        && !step
            .predicates
            .iter()
            .any(|predicate| predicate.is_positional())
        && let ExprKind::Path(base, middle) = &mut left.kind
        && let ExprKind::Step(Step {
            axis: Axis::DescendantOrSelf,
            test: NodeTest::Any,
            predicates,
        }) = &middle.kind
        && predicates.is_empty()
    {
        step.axis = Axis::Descendant;
        *left = base.take();
    }
}

fn type_parameters(function: &mut Function) {
    for (index, declared) in function.parameters.iter().enumerate() {
        if let Some(declared) = declared {
            function
                .body
                .frame
                .set_type(Slot(index as u32), declared.into());
        }
    }
}

fn type_clause(clause: &Clause, frame: &mut Frame) {
    let integer = StaticType::one(Kinds::INTEGER);
    let mut bind = |binding: &Binding, part: &dyn Fn(StaticType) -> StaticType| {
        let declared = binding
            .declared
            .as_deref()
            .map_or(StaticType::ANY, StaticType::from);
        let inferred = part(binding.value.static_type(frame));
        frame.set_type(binding.slot, inferred.intersection(declared));
    };
    match clause {
        Clause::For(clause) => {
            bind(&clause.binding, &|all| StaticType {
                may_be_empty: clause.allowing_empty,
                ..all.item()
            });
            if let Some(position) = clause.position {
                frame.set_type(position, integer);
            }
        }
        Clause::Let(binding) => bind(binding, &|value| value),
        Clause::Window(window) => bind(&window.binding, &|all| StaticType::many(all.kinds)),
        Clause::Count(slot) => frame.set_type(*slot, integer),
        Clause::GroupBy(group) => {
            for key in &group.keys {
                let kinds = frame.static_type(key.from).atomized().kinds;
                // An untyped key may be bound as a string.
                frame.set_type(key.to, StaticType::optional(kinds | Kinds::STRING));
            }
            for other in &group.others {
                let each = frame.static_type(other.from);
                frame.set_type(
                    other.to,
                    StaticType {
                        may_be_many: true,
                        ..each
                    },
                );
            }
        }
        Clause::Where(_) | Clause::OrderBy(_) => {}
    }
}
