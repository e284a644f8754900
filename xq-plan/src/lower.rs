//! From the terms of a generalized tree pattern to operators.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use xq_gtp::{Clause, Join, Pattern, Term};
use xq_ops::{Blocking, Criterion, Input, Merge, ValueJoin, path, scalar};
use xq_syntax::ir::{Comparison, Expr, ExprKind, Known, Slot};
use xq_xdm::Span;

use crate::pattern::{Origin, PatternPlanner};
use crate::planner::Strategy;
use crate::takeover::Takeover;

/// Lowers the term of one island.
pub(crate) struct Lowering<'l, 'a> {
    takeover: &'l mut Takeover<'a>,
    /// The patterns that stand more than once under one variable. Their index gives their key.
    repeated: Vec<(Slot, Pattern)>,
    /// The variables that differ from row to row.
    varying: HashSet<Slot>,
    grouped: bool,
    pub(crate) patterns: Vec<Arc<PatternPlanner>>,
    /// A part of the term has no operator, so the expression must stay with the evaluator.
    pub(crate) declined: bool,
}

/// For each variable, where its nodes come from.
pub(crate) type Origins = HashMap<Slot, Origin>;

impl<'l, 'a> Lowering<'l, 'a> {
    pub(crate) fn new(takeover: &'l mut Takeover<'a>, term: &Term) -> Self {
        let mut repeated = Vec::new();
        if takeover.strategy != Strategy::Base {
            find_repeated(term, &mut Vec::new(), &mut repeated);
        }
        Self {
            takeover,
            repeated,
            varying: HashSet::default(),
            grouped: false,
            patterns: Vec::new(),
            declined: false,
        }
    }

    pub(crate) fn lower(&mut self, term: &Term) -> (Input, Origin) {
        let (operator, origin) = self.operator(term);
        let is_leaf = matches!(term, Term::Var(_) | Term::Constant(_));
        (
            if self.takeover.environment.measure && !is_leaf {
                xq_ops::measured(operator)
            } else {
                operator
            },
            origin,
        )
    }

    fn input(&mut self, term: &Term) -> Input {
        self.lower(term).0
    }

    fn inputs(&mut self, terms: &[Term]) -> Vec<Input> {
        terms.iter().map(|term| self.input(term)).collect()
    }

    /// An operator that passes on some of its input's items.
    fn over(&mut self, term: &Term, make: impl FnOnce(Input) -> Input) -> (Input, Origin) {
        let (input, origin) = self.lower(term);
        (make(input), origin)
    }

    fn operator(&mut self, term: &Term) -> (Input, Origin) {
        let operator = match term {
            Term::Var(slot) => {
                return (
                    scalar::variable(*slot),
                    self.takeover.origins.get(slot).cloned().unwrap_or_default(),
                );
            }
            Term::Root(node) => return (scalar::root(self.input(node)), Origin::Documents),
            Term::Match(anchor, pattern) => return self.pattern(anchor, pattern),
            Term::Join(join) => return self.join(join),
            Term::Block(block) => return self.block(block),
            Term::Slice(source, position) => {
                return self.over(source, |input| scalar::slice(input, *position));
            }
            Term::DocumentOrder(nodes) => return self.over(nodes, scalar::document_order),
            Term::Convert(value, ty, conversion) => {
                return self.over(value, |input| {
                    scalar::convert(input, (**ty).clone(), *conversion)
                });
            }
            Term::Invariant(value, reads) => {
                let grouped = reads.iter().any(|slot| self.varying.contains(slot));
                let outer = std::mem::replace(&mut self.grouped, grouped);
                let lowered = self.over(value, |input| xq_ops::invariant(input, reads.clone()));
                self.grouped = outer;
                return lowered;
            }
            Term::Apply(apply) => return self.apply(apply),
            Term::Constant(value) => scalar::constant(value.clone()),
            Term::Sequence(parts) => scalar::concat(self.inputs(parts)),
            Term::If(parts) => scalar::choose(
                self.input(&parts[0]),
                self.input(&parts[1]),
                self.input(&parts[2]),
            ),
            Term::And(parts) => scalar::all(self.inputs(parts)),
            Term::Or(parts) => scalar::any(self.inputs(parts)),
            Term::Not(test) => scalar::not(self.input(test)),
            Term::Exists(items) => scalar::exists(self.input(items)),
            Term::Count(items) => scalar::count(self.input(items)),
            Term::Selects(value, position) => scalar::selects(self.input(value), *position),
            Term::Element(element) => {
                let attributes = element
                    .attributes
                    .iter()
                    .map(|(name, parts)| (name.clone(), self.inputs(parts)))
                    .collect();
                Arc::new(Merge::new(
                    element.name.clone(),
                    attributes,
                    self.inputs(&element.content),
                    Arc::clone(&element.context),
                ))
            }
            _ => self.decline(),
        };
        (operator, Origin::Unknown)
    }

    /// Gives up on the island. The operator only fills a place in a plan that is never run.
    fn decline(&mut self) -> Input {
        self.declined = true;
        scalar::concat(Vec::new())
    }

    fn pattern(&mut self, anchor: &Term, pattern: &Pattern) -> (Input, Origin) {
        let (input, origin) = self.lower(anchor);
        let environment = Arc::clone(self.takeover.environment);
        let planner = Arc::new(PatternPlanner::new(
            pattern.clone(),
            origin,
            self.grouped,
            self.takeover.strategy,
            environment,
        ));
        self.patterns.push(Arc::clone(&planner));
        let mut operator = path::matches(input, planner.clone());
        if let Some(at) = self.repeated.iter().position(|(slot, other)| {
            matches!(anchor, Term::Var(own) if own == slot) && other == pattern
        }) {
            operator = xq_ops::shared(operator, Slot(u32::MAX - at as u32));
        }
        (operator, Origin::Matches(planner))
    }

    fn apply(&mut self, apply: &xq_gtp::Apply) -> (Input, Origin) {
        let (operands, origins): (Vec<(Slot, Input)>, Vec<Origin>) = (apply.operands.iter())
            .map(|(slot, operand)| {
                let (input, origin) = self.lower(operand);
                ((*slot, input), origin)
            })
            .unzip();
        let mut expr = apply.expr.clone();
        // An operand that a comparison has kept is one that is better walked lazily.
        if !matches!(expr.kind, ExprKind::GeneralComparison(_)) {
            self.takeover
                .visit_children(&mut expr, self.grouped || self.takeover.repeated);
        }
        let origin = match (&expr.kind, &origins[..]) {
            (ExprKind::Call(callee, _), [origin])
                if matches!(
                    callee.known(),
                    Known::ExactlyOne | Known::ZeroOrOne | Known::OneOrMore
                ) =>
            {
                origin.clone()
            }
            _ => origin_of(&expr),
        };
        let mut operator = scalar::Apply::new(operands, expr);
        operator.reads = apply.reads.clone();
        operator.focus = apply.focus;
        (Arc::new(operator), origin)
    }

    fn join(&mut self, join: &Join) -> (Input, Origin) {
        let (source, origin) = self.lower(&join.source);
        self.bind(join.item, origin.clone(), true);
        let (mut criteria, mut key_reads) = (Vec::new(), Vec::new());
        // The nested loop computes each probe once for a row, and then compares pair by pair.
        let (mut clauses, mut tests) = (Vec::new(), Vec::<Input>::new());
        for xq_gtp::Criterion {
            key,
            op,
            probe,
            general,
            context,
            ..
        } in &join.criteria
        {
            key_reads.extend(
                key.free_variables()
                    .into_iter()
                    .filter(|slot| *slot != join.item),
            );
            let probe = self.input(probe);
            let outer = std::mem::replace(&mut self.grouped, true);
            let key = self.input(key);
            self.grouped = outer;

            let [left, right] = [(); 2].map(|()| self.takeover.translator.new_variable());
            let local = |slot| Expr::new(ExprKind::Local(slot), Span::default());
            let comparison = Box::new(Comparison::new(
                *op,
                local(left),
                local(right),
                Arc::clone(context),
            ));
            let kind = if *general {
                ExprKind::GeneralComparison(comparison)
            } else {
                ExprKind::ValueComparison(comparison)
            };
            let operands = vec![(left, key.clone()), (right, scalar::variable(right))];
            clauses.push(xq_ops::Clause::Let(right, probe.clone()));
            let test = Expr::new(kind, Span::default());
            tests.push(Arc::new(scalar::Apply::new(operands, test)));
            let mut criterion = Criterion::new(key, *op, probe);
            criterion.general = *general;
            criteria.push(criterion);
        }
        let candidates = self.takeover.translator.new_variable();
        clauses.push(xq_ops::Clause::each(
            join.item,
            None,
            scalar::variable(candidates),
        ));
        clauses.push(xq_ops::Clause::Where(if join.any {
            scalar::any(tests)
        } else {
            scalar::all(tests)
        }));
        let result = scalar::variable(join.item);
        let mut nested_loop = xq_ops::Block::new(clauses, result);
        nested_loop.is_parallel = true;
        nested_loop.is_parallel_as_content = true;
        let mut operator = ValueJoin::new(
            source,
            join.item,
            criteria,
            Arc::new(nested_loop),
            candidates,
        );
        operator.key_reads = key_reads;
        operator.any = join.any;
        (Arc::new(operator), origin)
    }

    fn bind(&mut self, slot: Slot, origin: Origin, varies: bool) {
        self.takeover.origins.insert(slot, origin);
        if varies {
            self.varying.insert(slot);
        }
    }

    fn block(&mut self, block: &xq_gtp::Block) -> (Input, Origin) {
        let outer = self.grouped;
        let mut bound: Vec<Slot> = Vec::new();
        let mut clauses = Vec::with_capacity(block.clauses.len());
        for (at, clause) in block.clauses.iter().enumerate() {
            let carried = |from| {
                block
                    .free_variables_from(from)
                    .into_iter()
                    .filter(|slot| bound.contains(slot))
                    .collect()
            };
            clauses.push(match clause {
                Clause::For { item, position, source, .. } => {
                    let (source, origin) = self.lower(source);
                    self.bind(*item, origin, true);
                    self.varying.extend(position);
                    self.grouped = true;
                    xq_ops::Clause::each(*item, *position, source)
                }
                Clause::Let(slot, value) => {
                    let (input, origin) = self.lower(value);
                    let varies = self.grouped && !matches!(value, Term::Invariant(_, reads) if !reads.iter().any(|slot| self.varying.contains(slot)));
                    self.bind(*slot, origin, varies);
                    xq_ops::Clause::Let(*slot, input)
                }
                Clause::Where(test) => xq_ops::Clause::Where(self.input(test)),
                Clause::OrderBy(keys) => {
                    let keys = keys.iter().map(|key| (self.input(&key.value), key.order.clone())).collect();
                    xq_ops::Clause::Blocking(Blocking::OrderBy(keys), carried(at + 1))
                }
                Clause::GroupBy(group) => {
                    self.varying.extend(clause.bound());
                    for other in &group.others {
                        self.bind(other.to, self.takeover.origins.get(&other.from).cloned().unwrap_or_default(), true);
                    }
                    xq_ops::Clause::Blocking(Blocking::GroupBy(group.clone()), carried(at))
                }
                Clause::Count(slot) => {
                    self.varying.insert(*slot);
                    xq_ops::Clause::Blocking(Blocking::Count(*slot), carried(at))
                }
                _ => xq_ops::Clause::Where(self.decline()),
            });
            bound.extend(clause.bound());
        }
        let (result, origin) = self.lower(&block.result);
        self.grouped = outer;

        let mut builds = false;
        block
            .clauses
            .iter()
            .for_each(|clause| clause.for_each_child(&mut |term| builds |= term.constructs()));
        let element_context = if let Term::Element(element) = &block.result {
            Some(Arc::clone(&element.context))
        } else {
            None
        };
        let is_parallel = !builds && !block.result.constructs();
        // Content is copied or written at once, so nothing can tell in what order its nodes were made.
        let is_element = matches!(&block.result, Term::Apply(apply) if matches!(apply.expr.kind, ExprKind::Element(_)));
        let mut operator = xq_ops::Block::new(clauses, result);
        operator.is_parallel = is_parallel;
        operator.is_parallel_as_content = is_parallel || is_element || element_context.is_some();
        operator.element_context = element_context;
        (Arc::new(operator), origin)
    }
}

/// What an expression that is no pattern tells about its nodes.
pub(crate) fn origin_of(expr: &Expr) -> Origin {
    match &expr.kind {
        ExprKind::Root => Origin::Documents,
        ExprKind::Call(callee, _) if callee.known() == Known::Doc => Origin::Documents,
        _ => Origin::Unknown,
    }
}

fn find_repeated(
    term: &Term,
    seen: &mut Vec<(Slot, Pattern)>,
    repeated: &mut Vec<(Slot, Pattern)>,
) {
    match term {
        // A count or a test of a pattern is cheaper than its list of matches, so it shares none.
        Term::Count(inner) | Term::Exists(inner) if matches!(**inner, Term::Match(..)) => return,
        Term::Match(anchor, pattern) if let Term::Var(slot) = **anchor => {
            let is_it =
                |(other_slot, other): &(Slot, Pattern)| *other_slot == slot && other == pattern;
            let list = if seen.iter().any(is_it) {
                &mut *repeated
            } else {
                &mut *seen
            };
            if !list.iter().any(is_it) {
                list.push((slot, pattern.clone()));
            }
        }
        _ => {}
    }
    term.for_each_child(&mut |child| find_repeated(child, seen, repeated));
}
