//! Finding the expressions that are worth running a set at a time.

use std::sync::Arc;

use xq_eval::{Island, Program};
use xq_gtp::{Options, Term, Translator};
use xq_syntax::ir::{Clause, Expr, ExprKind, Global, Known, Module};
use xq_xdm::internal::with_stack;
use xq_xdm::{Axis, Properties, Sequence};

use crate::explain::section;
use crate::island::Operators;
use crate::lower::{Lowering, Origins, origin_of};
use crate::pattern::Origin;
use crate::planner::Strategy;
use crate::{Environment, Plan};

/// Replaces the loops and paths of a query by islands of operators.
pub(crate) fn take_over(
    original: &Arc<Module>,
    environment: &Environment,
    strategy: Strategy,
) -> Plan {
    let environment = Arc::new(environment.clone());
    let mut module = Module::clone(original);
    let mut islands = Vec::new();
    let mut options = Options::default();
    (options.merge_patterns, options.order_joins) =
        (strategy != Strategy::Base, strategy == Strategy::Cost);
    let globals: Vec<Option<Sequence>> = original
        .globals
        .iter()
        .map(|global| known_value(global, &environment))
        .collect();
    let functions = 1..=original.functions.len();
    for (body_index, body) in module.bodies_mut().enumerate() {
        let translator =
            Translator::new(&mut body.frame, &original.functions, options).with_globals(&globals);
        let origins = Origins::default();
        let mut takeover = Takeover {
            translator,
            strategy,
            environment: &environment,
            origins,
            repeated: false,
            body: body_index,
            islands: &mut islands,
        };
        takeover.visit(&mut body.expr, functions.contains(&body_index));
    }
    let module = Arc::new(module);
    let program = Program::with_islands(
        Arc::clone(&module),
        islands
            .iter()
            .map(|island| Arc::clone(island) as Arc<dyn Island>)
            .collect(),
    );
    Plan::new(program, move || {
        islands
            .iter()
            .map(|island| section(island, &module, &environment))
            .collect()
    })
}

/// The value of a global variable, if it is one atomic value that needs no evaluation.
fn known_value(global: &Global, environment: &Environment) -> Option<Sequence> {
    let given = environment
        .variables
        .iter()
        .rfind(|(name, _)| global.external && *name == global.name);
    let value = match (given, &global.value) {
        (Some((_, value)), _) => value.clone(),
        (None, Some(body)) if !global.external => constant(&body.expr)?,
        _ => return None,
    };
    (value.as_atomic().is_some() && global.declared.as_ref().is_none_or(|ty| ty.matches(&value)))
        .then_some(value)
}

fn constant(expr: &Expr) -> Option<Sequence> {
    if let ExprKind::Literal(value) = &expr.kind {
        Some(Sequence::one(value.clone()))
    } else {
        None
    }
}

/// The state of planning one body.
pub(crate) struct Takeover<'a> {
    pub(crate) translator: Translator<'a>,
    pub(crate) strategy: Strategy,
    pub(crate) environment: &'a Arc<Environment>,
    pub(crate) origins: Origins,
    /// The island at hand is evaluated many times.
    pub(crate) repeated: bool,
    body: usize,
    islands: &'a mut Vec<Arc<Operators>>,
}

impl Takeover<'_> {
    /// If the expression becomes an island, returns that and where its nodes come from.
    fn visit(&mut self, expr: &mut Expr, repeated: bool) -> Option<(Arc<Operators>, Origin)> {
        let gtp = (is_set_work(expr) && !(repeated && is_slight(expr)))
            .then(|| self.translator.translate(expr, repeated))
            .flatten();
        let Some(gtp) = gtp.filter(|gtp| gains(&gtp.term, repeated)) else {
            with_stack(|| self.visit_children(expr, repeated));
            return None;
        };
        let outer = std::mem::replace(&mut self.repeated, repeated);
        let mut lowering = Lowering::new(self, &gtp.term);
        let (root, origin) = lowering.lower(&gtp.term);
        let (patterns, declined) = (lowering.patterns, lowering.declined);
        self.repeated = outer;
        if declined {
            return None;
        }

        let original = expr.take();
        let is_local = repeated && is_local(&original);
        let island = Arc::new(Operators::new(
            root,
            gtp,
            original.clone(),
            is_local,
            patterns,
            self.body,
        ));
        *expr = Expr::planned(self.islands.len() as u32, original);
        self.islands.push(Arc::clone(&island));
        Some((island, origin))
    }

    pub(crate) fn visit_children(&mut self, expr: &mut Expr, repeated: bool) {
        match &mut expr.kind {
            ExprKind::Flwor(clauses, result) => {
                let mut repeated = repeated;
                for clause in clauses {
                    match clause {
                        Clause::Let(binding) => {
                            let known = match &binding.value.kind {
                                ExprKind::Root => {
                                    Some(Term::Root(Box::new(Term::Var(binding.slot))))
                                }
                                _ => constant(&binding.value).map(Term::Constant),
                            };
                            known
                                .iter()
                                .for_each(|term| self.translator.assume(binding.slot, term));
                            let mut origin = origin_of(&binding.value);
                            if let Some((island, matches)) =
                                self.visit(&mut binding.value, repeated)
                            {
                                self.translator.assume(binding.slot, &island.gtp.term);
                                origin = matches;
                            }
                            self.origins.insert(binding.slot, origin);
                        }
                        Clause::For(each) => {
                            let origin = self
                                .visit(&mut each.binding.value, repeated)
                                .map(|(_, origin)| origin);
                            self.origins
                                .insert(each.binding.slot, origin.unwrap_or_default());
                            repeated = true;
                        }
                        clause => {
                            repeated |= matches!(clause, Clause::Window(_));
                            clause
                                .for_each_child_mut(&mut |child| drop(self.visit(child, repeated)));
                        }
                    }
                }
                self.visit(result, repeated);
            }
            // The right side of a path is a step for the evaluator, whose predicates may be planned.
            ExprKind::Path(left, right) if matches!(right.kind, ExprKind::Step(_)) => {
                self.visit(left, repeated);
                self.visit_children(right, true);
            }
            kind => {
                let is_loop = matches!(
                    kind,
                    ExprKind::Path(..)
                        | ExprKind::Filter(..)
                        | ExprKind::SimpleMap(..)
                        | ExprKind::Quantified(..)
                );
                let mut repeated = repeated || matches!(kind, ExprKind::Step(_));
                expr.for_each_child_mut(&mut |child| {
                    self.visit(child, repeated);
                    repeated |= is_loop;
                });
            }
        }
    }
}

/// Whether the expression is a loop or a path, or only sums one up.
fn is_set_work(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Path(..)
        | ExprKind::Step(_)
        | ExprKind::Quantified(..)
        | ExprKind::SimpleMap(..) => true,
        ExprKind::Filter(base, predicate) => predicate.uses_item || is_set_work(base),
        ExprKind::Flwor(clauses, _) => clauses
            .iter()
            .any(|clause| matches!(clause, Clause::For(_))),
        ExprKind::GeneralComparison(comparison) => {
            is_set_work(&comparison.left) || is_set_work(&comparison.right)
        }
        ExprKind::Call(callee, arguments) => {
            use Known::{
                Avg, Boolean, Count, DistinctValues, Empty, Exists, Head, Max, Min, Not,
                Subsequence, Sum,
            };
            matches!(
                callee.known(),
                Count
                    | Exists
                    | Empty
                    | Not
                    | Boolean
                    | Sum
                    | Avg
                    | Min
                    | Max
                    | DistinctValues
                    | Head
                    | Subsequence
            ) && arguments.first().is_some_and(is_set_work)
        }
        _ => false,
    }
}

/// Whether operators would do more for a term than hand it back to the evaluator.
fn gains(term: &Term, repeated: bool) -> bool {
    if matches!(term, Term::Apply(apply) if apply.operands.is_empty()) {
        return false;
    }
    let blocks = |term: &Term| matches!(term, Term::Block(block) if block.clauses.iter().any(xq_gtp::Clause::is_blocking));
    if term.any(&|term| matches!(term, Term::Join(_))) {
        return true;
    }
    // The evaluator counts through a range without listing it.
    let is_range = |term: &Term| matches!(term, Term::Apply(apply) if matches!(apply.expr.kind, ExprKind::Range(..)));
    if term.any(&is_range) && !term.any(&|term| matches!(term, Term::Match(..)) || blocks(term)) {
        return false;
    }
    // It also streams the nodes that a function makes, which would be built and copied here.
    let calls_builder = |term: &Term| match term {
        Term::Apply(apply) if !matches!(apply.expr.kind, ExprKind::Element(_)) => {
            apply.constructs
                && (repeated
                    || apply
                        .expr
                        .properties()
                        .contains(Properties::CONSTRUCTS_NODES))
        }
        Term::Apply(apply) => {
            let mut calls = false;
            apply.expr.walk(&mut |expr| {
                calls |= matches!(expr.kind, ExprKind::Call(..) | ExprKind::Flwor(..))
            });
            calls
        }
        _ => false,
    };
    !term.any(&calls_builder)
        || term.any(&|term| matches!(term, Term::Invariant(..)) || blocks(term))
}

/// Whether the expression only lists children and attributes, which navigation does as well.
fn is_slight(expr: &Expr) -> bool {
    let mut is_slight = is_local(expr);
    expr.walk(&mut |expr| {
        is_slight &= match &expr.kind {
            ExprKind::Step(step) => matches!(
                step.axis,
                Axis::Child | Axis::Attribute | Axis::Parent | Axis::Itself
            ),
            ExprKind::GeneralComparison(_) | ExprKind::ValueComparison(_) => false,
            ExprKind::Flwor(clauses, _) => !clauses
                .iter()
                .any(|clause| matches!(clause, Clause::OrderBy(_) | Clause::GroupBy(_))),
            _ => true,
        };
    });
    is_slight
}

/// Whether the expression sees no more than its variables, its focus and the nodes below them, or
/// a few around them. Its work is then small whenever these are.
fn is_local(expr: &Expr) -> bool {
    let mut is_local = true;
    expr.walk(&mut |expr| {
        is_local &= match &expr.kind {
            ExprKind::Root | ExprKind::Global(_) => false,
            ExprKind::Step(step) => !matches!(step.axis, Axis::Following | Axis::Preceding),
            ExprKind::Call(callee, _) => {
                !matches!(callee.known(), Known::Doc | Known::Collection | Known::Root)
            }
            _ => true,
        };
    });
    is_local
}
