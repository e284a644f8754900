//! Paths and predicates: the paper's buildTPQ.

use xq_syntax::ir::{Expr, ExprKind, Known, Predicate, SetOperator, Step};
use xq_xdm::{ArithmeticOp, Axis, CompareOp, NodeTest, Properties, SequenceType};

use super::Translator;
use super::block::BlockBuilder;
use super::condition::condition_on;
use crate::{Among, Clause, Condition, Conversion, Focus, Pattern, PatternNode, Position, Term};

impl Translator<'_> {
    /// `left/right`.
    pub(super) fn path(&mut self, left: Term, right: &Expr) -> Term {
        match &right.kind {
            ExprKind::Step(step) => match self.step(&left, step) {
                Some(term) => term,
                None if matches!(left, Term::Var(slot) if self.single.contains(&slot))
                    && is_downward(step) =>
                {
                    self.filtered_step(left, step)
                }
                None if is_downward(step) => {
                    self.for_each_node(only_parents(left, step), right, |this| {
                        let node = this.context_item(right);
                        this.filtered_step(node, step)
                    })
                }
                None => self.for_each_node(left, right, |this| this.opaque(right)),
            },
            ExprKind::Path(first, second) if is_steps(right) => {
                let middle = self.path(left, first);
                self.path(middle, second)
            }
            ExprKind::Set(SetOperator::Union, a, b)
                if is_steps(right) && self.is_ordered(&left) && !left.constructs() =>
            {
                Term::DocumentOrder(Box::new(Term::Sequence(vec![
                    self.path(left.clone(), a),
                    self.path(left, b),
                ])))
            }
            _ => self.for_each_node(left, right, |this| this.term(right)),
        }
    }

    /// `left ! right`.
    pub(super) fn map(&mut self, left: Term, right: &Expr) -> Term {
        self.with_focus(left, right.properties(), |this, _, _| this.term(right))
    }

    /// `base[predicate]`.
    pub(super) fn filter(&mut self, base: Term, predicate: &Predicate) -> Term {
        if let Some(position) = position_of(&predicate.expr) {
            return Term::Slice(Box::new(base), position);
        }
        if predicate.uses_item {
            return self.select(base, predicate);
        }
        // `$all[$i]` is an index into the sequence, and no loop over it.
        let (slot, span, mut predicate) =
            (self.new_variable(), predicate.expr.span, predicate.clone());
        let mut operands = vec![(slot, base)];
        if !predicate.uses_position && !predicate.uses_last {
            operands.push(self.lift(&mut predicate.expr));
        }
        self.apply(
            Expr::new(
                ExprKind::Filter(
                    Box::new(Expr::new(ExprKind::Local(slot), span)),
                    Box::new(predicate),
                ),
                span,
            ),
            operands,
        )
    }

    /// From one node, the predicates of a downward step are filters on all that it reaches.
    fn filtered_step(&mut self, node: Term, step: &Step) -> Term {
        let reached = node.matching(Pattern::new(vec![PatternNode::new(
            step.axis,
            step.test.clone(),
        )]));
        step.predicates
            .iter()
            .fold(reached, |term, predicate| self.filter(term, predicate))
    }

    fn for_each_node(
        &mut self,
        left: Term,
        right: &Expr,
        translate: impl FnOnce(&mut Self) -> Term,
    ) -> Term {
        let nodes = match self.is_ordered(&left) {
            true => left,
            false => Term::Convert(
                Box::new(left),
                Box::new(SequenceType::many(NodeTest::Any)),
                Conversion::Match,
            ),
        };
        Term::DocumentOrder(Box::new(self.with_focus(
            nodes,
            right.properties(),
            |this, _, _| translate(this),
        )))
    }

    /// A step from the nodes of `left`, unless its positions need each of these to be seen alone.
    fn step(&mut self, left: &Term, step: &Step) -> Option<Term> {
        let among = match step.axis {
            Axis::Child | Axis::Attribute => Among::Siblings,
            _ => Among::Axis,
        };
        let positions: Vec<Option<Position>> = step
            .predicates
            .iter()
            .map(|predicate| position_of(&predicate.expr))
            .collect();
        let is_odd = |(predicate, position): (&Predicate, &Option<Position>)| {
            predicate.is_positional() && position.is_none()
        };
        // Along other axes a position after a filter is best found by walking until it is reached.
        let is_late = among == Among::Axis && positions.iter().skip(1).any(Option::is_some);
        if needs_node(&step.test) || is_late || step.predicates.iter().zip(&positions).any(is_odd) {
            return None;
        }
        let mut node = PatternNode::new(step.axis, step.test.clone());
        let leading = positions.iter().map_while(|position| *position);
        node.conditions
            .extend(leading.map(|position| Condition::Position(position, among)));
        let done = node.conditions.len();
        let mut term = left.clone().matching(Pattern::new(vec![node]));
        for (predicate, position) in step.predicates.iter().zip(positions).skip(done) {
            term = match position {
                Some(position) => term.satisfying(Condition::Position(position, among)),
                None => self.select(term, predicate),
            };
        }
        Some(term)
    }

    /// The items of `source` that a predicate selects.
    fn select(&mut self, source: Term, predicate: &Predicate) -> Term {
        let mut properties = predicate.expr.properties();
        if predicate.may_be_numeric {
            properties = properties | Properties::POSITION;
        }
        self.with_focus(source, properties, |this, block, focus| {
            let value = this.term(&predicate.expr);
            let test = match focus.position {
                Some(position) if predicate.may_be_numeric => {
                    Term::Selects(Box::new(value), position)
                }
                _ => value.truth(),
            };
            block.require(this, test);
            Term::Var(focus.item)
        })
    }

    /// A block that makes each item of `source` the focus.
    fn with_focus(
        &mut self,
        mut source: Term,
        properties: Properties,
        result: impl FnOnce(&mut Self, &mut BlockBuilder, Focus) -> Term,
    ) -> Term {
        let focus = self.new_focus(properties);
        let mut block = BlockBuilder::new(self);
        if let Some(size) = focus.size {
            let all = self.new_variable();
            block.push(self, Clause::Let(all, source));
            block.push(
                self,
                Clause::Let(size, Term::Count(Box::new(Term::Var(all)))),
            );
            source = Term::Var(all);
        }
        block.push(
            self,
            Clause::For {
                item: focus.item,
                position: focus.position,
                source,
            },
        );
        let outer = self.focus.replace(focus);
        let result = result(self, &mut block, focus);
        self.focus = outer;
        block.finish(self, result)
    }

    /// Makes a test on `item` part of the pattern of `source`, where it is a condition on a node.
    pub(super) fn merge_condition(
        &self,
        source: &mut Term,
        item: xq_syntax::ir::Slot,
        test: &Term,
    ) -> bool {
        let allowed = self.options.merge_patterns || *self.frame.name(item) == self.unnamed;
        let Some(condition) =
            condition_on(item, test).filter(|_| allowed && self.is_ordered(source))
        else {
            return false;
        };
        *source = source.take().satisfying(condition);
        true
    }
}

impl Term {
    /// Those of the nodes that satisfy a condition.
    pub(super) fn satisfying(self, condition: Condition) -> Self {
        let mut node = PatternNode::new(Axis::Itself, NodeTest::Any);
        node.require(condition);
        self.matching(Pattern::new(vec![node]))
    }
}

/// Of the nodes that `//` stands for, keeps those from which a child step reaches anything.
///
/// Before: `$d/descendant-or-self::node()/a[position() mod 2 = 0]`
/// After:  `$d/descendant::a/../a[position() mod 2 = 0]`
fn only_parents(mut context: Term, step: &Step) -> Term {
    if step.axis == Axis::Child
        && let Term::Match(_, pattern) = &mut context
        && let Some(last) = pattern.nodes.last_mut()
        && last.axis == Axis::DescendantOrSelf
        && last.test == NodeTest::Any
        && last.conditions.is_empty()
    {
        *last = PatternNode::new(Axis::Descendant, step.test.clone());
        pattern.push(PatternNode::new(Axis::Parent, NodeTest::Any));
    }
    context
}

/// Whether a test must see more than a node's kind and name.
fn needs_node(test: &NodeTest) -> bool {
    !matches!(
        test,
        NodeTest::Any
            | NodeTest::Document(None)
            | NodeTest::Element(_, None)
            | NodeTest::Attribute(_, None)
            | NodeTest::Text
            | NodeTest::Comment
            | NodeTest::ProcessingInstruction(_)
            | NodeTest::Namespace
    )
}

fn is_downward(step: &Step) -> bool {
    matches!(step.axis, Axis::Child | Axis::Attribute | Axis::Descendant) && !needs_node(&step.test)
}

/// Whether a path has a step that reaches all nodes on one side of its context node.
pub(super) fn walks_far(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Step(step) => {
            matches!(
                step.axis,
                Axis::Following | Axis::Preceding | Axis::FollowingSibling | Axis::PrecedingSibling
            ) && !step.predicates.iter().any(Predicate::is_positional)
        }
        ExprKind::Path(left, right) => walks_far(left) || walks_far(right),
        _ => false,
    }
}

/// Whether the expression is made of axis steps alone, and so treats each context node alike.
fn is_steps(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Step(_) => true,
        ExprKind::Path(a, b) | ExprKind::Set(SetOperator::Union, a, b) => {
            is_steps(a) && is_steps(b)
        }
        _ => false,
    }
}

/// The positions that a predicate selects, if it is a constant one, `last()` or the like.
fn position_of(expr: &Expr) -> Option<Position> {
    let is_call = |expr: &Expr, known| matches!(&expr.kind, ExprKind::Call(callee, _) if callee.known() == known);
    match &expr.kind {
        ExprKind::Literal(_) => Some(Position::FromStart {
            skip: small_integer(expr)?.checked_sub(1)?,
            take: 1,
        }),
        ExprKind::Call(..) if is_call(expr, Known::Last) => Some(Position::FromEnd(0)),
        ExprKind::Arithmetic(ArithmeticOp::Subtract, last, after) if is_call(last, Known::Last) => {
            small_integer(after).map(Position::FromEnd)
        }
        ExprKind::GeneralComparison(comparison) | ExprKind::ValueComparison(comparison)
            if is_call(&comparison.left, Known::Position) =>
        {
            let bound = || small_integer(&comparison.right);
            let (skip, take) = match (comparison.op, &comparison.right.kind) {
                (CompareOp::Eq, ExprKind::Range(from, to))
                    if matches!(expr.kind, ExprKind::GeneralComparison(_)) =>
                {
                    let skip = small_integer(from)?.checked_sub(1)?;
                    (skip, small_integer(to)?.saturating_sub(skip))
                }
                (
                    CompareOp::Eq,
                    ExprKind::Literal(_) | ExprKind::Call(..) | ExprKind::Arithmetic(..),
                ) => {
                    return position_of(&comparison.right);
                }
                (CompareOp::Le, _) => (0, bound()?),
                (CompareOp::Lt, _) => (0, bound()?.checked_sub(1)?),
                (CompareOp::Gt, _) => (bound()?, u32::MAX),
                (CompareOp::Ge, _) => (bound()?.checked_sub(1)?, u32::MAX),
                _ => return None,
            };
            Some(Position::FromStart { skip, take })
        }
        _ => None,
    }
}

pub(super) fn small_integer(expr: &Expr) -> Option<u32> {
    let ExprKind::Literal(value) = &expr.kind else {
        return None;
    };
    u32::try_from(value.as_i64()?)
        .ok()
        .filter(|&value| value < u32::MAX)
}
