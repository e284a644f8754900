//! The children of an expression.

use xq_xdm::internal::with_stack;

use super::{Clause, Expr, ExprKind, NodeName, Update};

/// One traversal for shared and for mutable references; `$($m)?` is `mut` or nothing.
macro_rules! visit_children {
    ($kind:expr, $visit:ident $(, $m:tt)?) => {
        match $kind {
            ExprKind::Literal(_)
            | ExprKind::Local(_)
            | ExprKind::Global(_)
            | ExprKind::ContextItem
            | ExprKind::Root
            | ExprKind::FunctionRef(..)
            | ExprKind::InlineFunction(_) => {}
            ExprKind::Sequence(all)
            | ExprKind::And(all)
            | ExprKind::Or(all)
            | ExprKind::Concat(all)
            | ExprKind::StringConstructor(all)
            | ExprKind::Call(_, all)
            | ExprKind::SquareArray(all) => IntoIterator::into_iter(all).for_each($visit),
            ExprKind::Negate(a)
            | ExprKind::Plus(a)
            | ExprKind::InstanceOf(a, _)
            | ExprKind::Treat(a, _)
            | ExprKind::CurlyArray(a)
            | ExprKind::Lookup(a, None)
            | ExprKind::Document(a, ..)
            | ExprKind::Text(a)
            | ExprKind::Comment(a)
            | ExprKind::Planned { original: a, .. } => $visit(a),
            ExprKind::Range(a, b)
            | ExprKind::Path(a, b)
            | ExprKind::SimpleMap(a, b)
            | ExprKind::Set(_, a, b)
            | ExprKind::Arithmetic(_, a, b)
            | ExprKind::NodeComparison(_, a, b)
            | ExprKind::Lookup(a, Some(b))
            | ExprKind::ProcessingInstruction(a, b)
            | ExprKind::Namespace(a, b) => {
                $visit(a);
                $visit(b);
            }
            ExprKind::Step(step) => {
                for predicate in &$($m)? step.predicates {
                    $visit(&$($m)? predicate.expr);
                }
            }
            ExprKind::Filter(base, predicate) => {
                $visit(base);
                $visit(&$($m)? predicate.expr);
            }
            ExprKind::GeneralComparison(comparison) | ExprKind::ValueComparison(comparison) => {
                $visit(&$($m)? comparison.left);
                $visit(&$($m)? comparison.right);
            }
            ExprKind::If(condition, then, otherwise) => {
                $visit(condition);
                $visit(then);
                $visit(otherwise);
            }
            ExprKind::Switch(switch) => {
                $visit(&$($m)? switch.operand);
                for case in &$($m)? switch.cases {
                    for value in &$($m)? case.values {
                        $visit(value);
                    }
                    $visit(&$($m)? case.result);
                }
                $visit(&$($m)? switch.default);
            }
            ExprKind::Typeswitch(switch) => {
                $visit(&$($m)? switch.operand);
                for case in &$($m)? switch.cases {
                    $visit(&$($m)? case.result);
                }
                $visit(&$($m)? switch.default.result);
            }
            ExprKind::TryCatch(body, catches) => {
                $visit(body);
                for catch in catches {
                    $visit(&$($m)? catch.result);
                }
            }
            ExprKind::Flwor(clauses, result) => {
                for clause in clauses {
                    visit_clause!(clause, $visit $(, $m)?);
                }
                $visit(result);
            }
            ExprKind::Quantified(_, bindings, condition) => {
                for binding in bindings {
                    $visit(&$($m)? binding.value);
                }
                $visit(condition);
            }
            ExprKind::Cast(cast) | ExprKind::Castable(cast) => $visit(&$($m)? cast.operand),
            ExprKind::DynamicCall(function, arguments) => {
                $visit(function);
                IntoIterator::into_iter(arguments).for_each($visit);
            }
            ExprKind::PartialApplication(function, arguments) => {
                $visit(function);
                IntoIterator::into_iter(arguments).flatten().for_each($visit);
            }
            ExprKind::Map(entries) => {
                for (key, value) in entries {
                    $visit(key);
                    $visit(value);
                }
            }
            ExprKind::Element(element) => {
                if let NodeName::Computed(name) = &$($m)? element.name {
                    $visit(name);
                }
                IntoIterator::into_iter(&$($m)? element.content).for_each($visit);
            }
            ExprKind::Attribute(attribute) => {
                if let NodeName::Computed(name) = &$($m)? attribute.name {
                    $visit(name);
                }
                IntoIterator::into_iter(&$($m)? attribute.value).for_each($visit);
            }
            ExprKind::Update(update) => match &$($m)? **update {
                Update::Delete(target) => $visit(target),
                Update::Insert { source: a, target: b, .. }
                | Update::Replace { target: a, source: b, .. }
                | Update::ReplaceValue { target: a, value: b }
                | Update::Rename { target: a, name: b, .. } => {
                    $visit(a);
                    $visit(b);
                }
                Update::Invoke { function, arguments } => {
                    $visit(function);
                    IntoIterator::into_iter(arguments).for_each($visit);
                }
            },
            ExprKind::CopyModify(copy) => {
                for binding in &$($m)? copy.copies {
                    $visit(&$($m)? binding.value);
                }
                $visit(&$($m)? copy.modify);
                $visit(&$($m)? copy.result);
            }
        }
    };
}

macro_rules! visit_clause {
    ($clause:expr, $visit:ident $(, $m:tt)?) => {
        match $clause {
            Clause::For(clause) => $visit(&$($m)? clause.binding.value),
            Clause::Let(binding) => $visit(&$($m)? binding.value),
            Clause::Window(window) => {
                $visit(&$($m)? window.binding.value);
                $visit(&$($m)? window.start.when);
                if let Some(end) = &$($m)? window.end {
                    $visit(&$($m)? end.when);
                }
            }
            Clause::Where(condition) => $visit(condition),
            Clause::OrderBy(order) => {
                for key in &$($m)? order.keys {
                    $visit(&$($m)? key.value);
                }
            }
            Clause::GroupBy(_) | Clause::Count(_) => {}
        }
    };
}

impl Expr {
    /// Calls `visit` with each direct child, in the order of the query text.
    ///
    /// The body of an inline function belongs to another frame and is not a child.
    pub fn for_each_child<'a>(&'a self, visit: &mut dyn FnMut(&'a Expr)) {
        visit_children!(&self.kind, visit);
    }

    /// Like [`Expr::for_each_child`], for rewriting.
    pub fn for_each_child_mut<'a>(&'a mut self, visit: &mut dyn FnMut(&'a mut Expr)) {
        visit_children!(&mut self.kind, visit, mut);
    }

    /// The children that [`Expr::for_each_child`] visits.
    pub fn children(&self) -> Vec<&Expr> {
        let mut children = Vec::new();
        self.for_each_child(&mut |child| children.push(child));
        children
    }

    /// The children that [`Expr::for_each_child_mut`] visits.
    pub fn children_mut(&mut self) -> Vec<&mut Expr> {
        let mut children = Vec::new();
        self.for_each_child_mut(&mut |child| children.push(child));
        children
    }

    /// Calls `visit` with this expression and all below it, parents first.
    pub fn walk<'a>(&'a self, visit: &mut dyn FnMut(&'a Expr)) {
        visit(self);
        with_stack(|| self.for_each_child(&mut |child| child.walk(visit)));
    }
}

impl Clause {
    /// Calls `visit` with each expression of the clause.
    pub fn for_each_child<'a>(&'a self, visit: &mut dyn FnMut(&'a Expr)) {
        visit_clause!(self, visit);
    }

    /// Like [`Clause::for_each_child`], for rewriting.
    pub fn for_each_child_mut<'a>(&'a mut self, visit: &mut dyn FnMut(&'a mut Expr)) {
        visit_clause!(self, visit, mut);
    }
}
