//! Computing only as much of a value as a question about it needs.
//!
//! A visitor returns `true` to stop, and a search returns whether its visitor did.

use std::sync::Arc;

use xq_syntax::ir::{Binding, Callee, Expr, ExprKind, Known, Quantifier, Step};
use xq_xdm::{Axis, Focus, Item, Node, NodeKind, Result, Row, Sequence, SequenceBuilder, Tree};

use crate::items::{Cursor, any_of, move_to};
use crate::path::{context_node, is_local, not_a_node, step_cost};
use crate::select::passes;
use crate::{At, Evaluator};

type ItemVisitor<'v, 'r> = &'v mut dyn FnMut(&mut Evaluator<'r>, &Item) -> Result<bool>;
type NodeVisitor<'v, 'r> = &'v mut dyn FnMut(&mut Evaluator<'r>, &Arc<Tree>, Row) -> Result<bool>;

impl<'r> Evaluator<'r> {
    /// The effective boolean value.
    pub(crate) fn boolean(&mut self, expr: &Expr, focus: At<'_>) -> Result<bool> {
        let (comparison, general) = match &expr.kind {
            ExprKind::GeneralComparison(comparison) => (comparison, true),
            ExprKind::ValueComparison(comparison) => (comparison, false),
            _ => return self.other_boolean(expr, focus),
        };
        match self.comparison(comparison, general, focus) {
            Ok(outcome) => Ok(outcome == Some(true)),
            Err(error) => Err(error.at(expr.span)),
        }
    }

    #[inline(never)]
    fn other_boolean(&mut self, expr: &Expr, focus: At<'_>) -> Result<bool> {
        use ExprKind as E;
        if self.is_stack_short() {
            return self.grow(|this| this.other_boolean(expr, focus));
        }
        let result = match &expr.kind {
            E::And(operands) => self.any_is(false, operands, focus).map(|found| !found),
            E::Or(operands) => self.any_is(true, operands, focus),
            E::Quantified(quantifier, bindings, test) => {
                let some = *quantifier == Quantifier::Some;
                self.any_binding(bindings, test, some, focus)
                    .map(|found| found == some)
            }
            E::Call(Callee::Builtin(builtin), arguments) => match (builtin.known, &arguments[..]) {
                (Known::True, []) => Ok(true),
                (Known::False, []) => Ok(false),
                (Known::Not, [operand]) => self.boolean(operand, focus).map(|value| !value),
                (Known::Boolean, [operand]) => self.boolean(operand, focus),
                (Known::Exists, [operand]) => self.exists(operand, focus),
                (Known::Empty, [operand]) => self.exists(operand, focus).map(|found| !found),
                _ => self.boolean_of_value(expr, focus),
            },
            E::Local(slot) => self.slot(*slot).effective_boolean(),
            E::Castable(cast) => self.castable(cast, focus),
            E::InstanceOf(operand, ty) => self.inspect(operand, focus, |value| ty.matches(value)),
            _ if ends_in_step(expr) => self.exists(expr, focus),
            _ => self.boolean_of_value(expr, focus),
        };
        result.map_err(|error| error.at(expr.span))
    }

    #[inline(never)]
    fn boolean_of_value(&mut self, expr: &Expr, focus: At<'_>) -> Result<bool> {
        if self.streams(expr) {
            let mut first = Sequence::empty();
            let more = self.any_item(expr, focus, &mut |_, item| {
                if !first.is_empty() {
                    first = [first.first(), Some(item.clone())]
                        .into_iter()
                        .flatten()
                        .collect();
                    return Ok(true);
                }
                first = item.clone().into();
                Ok(matches!(item, Item::Node(_)))
            });
            return more.and_then(|_| first.effective_boolean());
        }
        self.value(expr, focus)?.effective_boolean()
    }

    /// Looks at the value of `expr`, without a copy if it is a variable.
    #[inline]
    pub(crate) fn inspect<T>(
        &mut self,
        expr: &Expr,
        focus: At<'_>,
        look: impl FnOnce(&Sequence) -> T,
    ) -> Result<T> {
        match &expr.kind {
            ExprKind::Local(slot) => Ok(look(self.slot(*slot))),
            _ => self.value(expr, focus).map(|value| look(&value)),
        }
    }

    #[inline(never)]
    pub(crate) fn exists(&mut self, expr: &Expr, focus: At<'_>) -> Result<bool> {
        if let Some((node, step)) = self.plain_step(expr, focus) {
            Ok(reached(node, step).next().is_some())
        } else if ends_in_step(expr) {
            self.any_node(expr, focus, &mut |_, _, _| Ok(true))
        } else if self.streams(expr) {
            self.any_item(expr, focus, &mut |_, _| Ok(true))
        } else {
            self.inspect(expr, focus, |value| !value.is_empty())
        }
    }

    /// The node and the step of a path that goes to children or attributes of one node, with no
    /// predicates. Such a path can be read with [`reached`], without touching a reference count.
    #[inline(always)]
    pub(crate) fn plain_step<'a>(
        &'a self,
        expr: &'a Expr,
        focus: At<'a>,
    ) -> Option<(&'a Node, &'a Step)> {
        let (node, step) = match &expr.kind {
            ExprKind::Step(step) => (focus?.item.as_node()?, step),
            ExprKind::Path(left, right) if let ExprKind::Step(step) = &right.kind => {
                (self.plain_node(left, focus)?, step)
            }
            _ => return None,
        };
        (step.predicates.is_empty() && matches!(step.axis, Axis::Child | Axis::Attribute))
            .then_some((node, step))
    }

    /// The node that `expr` gives, if it is one node that can be found without evaluation.
    #[inline]
    pub(crate) fn plain_row<'a>(
        &'a self,
        expr: &'a Expr,
        focus: At<'a>,
    ) -> Option<(&'a Arc<Tree>, Row)> {
        if let Some(node) = self.plain_node(expr, focus) {
            return Some((node.tree(), node.row()));
        }
        let (node, step) = self.plain_step(expr, focus)?;
        let mut rows = reached(node, step);
        rows.next()
            .filter(|_| rows.next().is_none())
            .map(|row| (node.tree(), row))
    }

    /// The first `limit` items of `expr`.
    pub(crate) fn first_items(
        &mut self,
        expr: &Expr,
        limit: usize,
        focus: At<'_>,
    ) -> Result<Sequence> {
        if self.is_stack_short() {
            return self.grow(|this| this.first_items(expr, limit, focus));
        }
        if !self.streams(expr) || limit > 1 << 16 {
            return self.inspect(expr, focus, |value| value.slice(0..limit.min(value.len())));
        }
        if let (ExprKind::Sequence(parts), 1) = (&expr.kind, limit) {
            // `($value, $default)[1]`
            for part in parts {
                let first = if self.streams(part) {
                    self.first_items(part, 1, focus)?
                } else {
                    self.value(part, focus)?
                };
                if !first.is_empty() {
                    return Ok(if first.len() == 1 {
                        first
                    } else {
                        first.slice(0..1)
                    });
                }
            }
            return Ok(Sequence::empty());
        }
        let (mut result, mut count) = (SequenceBuilder::new(), 0);
        if limit > 0 {
            self.any_item(expr, focus, &mut |_, item| {
                result.push(item.clone());
                count += 1;
                Ok(count == limit)
            })?;
        }
        Ok(result.finish())
    }

    /// Whether [`Self::any_item`] can stop before it has computed all of `expr`.
    #[inline]
    pub(crate) fn streams(&self, expr: &Expr) -> bool {
        match &expr.kind {
            ExprKind::Sequence(parts) => !parts.is_empty() && self.may_stop_early(),
            ExprKind::Flwor(..) | ExprKind::SimpleMap(..) => self.may_stop_early(),
            ExprKind::Filter(_, predicate) => {
                !predicate.is_positional() || (predicate.uses_item && !predicate.uses_last)
            }
            _ => ends_in_step(expr),
        }
    }

    /// An operand that is left out must not be one that asks for an update.
    #[inline]
    fn may_stop_early(&self) -> bool {
        !self.module.updating && !self.pending.is_in_copy()
    }

    /// Visits the items of `expr` in order.
    pub(crate) fn any_item(
        &mut self,
        expr: &Expr,
        focus: At<'_>,
        visit: ItemVisitor<'_, 'r>,
    ) -> Result<bool> {
        if self.is_stack_short() {
            return self.grow(|this| this.any_item(expr, focus, visit));
        }
        let expr = self.branch(expr, focus)?;
        let result = match &expr.kind {
            ExprKind::Sequence(parts) => any_of(parts, |part| self.any_item(part, focus, visit)),
            ExprKind::Flwor(clauses, result) => self.tuples(clauses, focus, &mut |this| {
                this.any_item(result, focus, visit)
            }),
            ExprKind::SimpleMap(left, right) => {
                let context = self.value(left, focus)?;
                let (mut items, size) = (Cursor::new(&context), context.len());
                any_of(1..=size, |position| {
                    self.tick()?;
                    self.any_item(
                        right,
                        Some(&Focus {
                            item: items.at(position - 1),
                            position,
                            size,
                        }),
                        visit,
                    )
                })
            }
            ExprKind::Filter(base, predicate) if !predicate.uses_last && self.streams(expr) => {
                let mut position = 0;
                self.any_item(base, focus, &mut |this, item| {
                    position += 1;
                    Ok(this.accepts(
                        predicate,
                        &Focus {
                            item,
                            position,
                            size: position,
                        },
                    )? && visit(this, item)?)
                })
            }
            ExprKind::Step(step) if !step.axis.is_reverse() => {
                context_node(focus).and_then(|node| self.any_item_on_axis(step, node, visit))
            }
            ExprKind::Path(left, right) if let ExprKind::Step(step) = &right.kind => {
                let context = self.left_operand(left, focus)?;
                match context.as_single() {
                    Some(Item::Node(node)) if !step.axis.is_reverse() => {
                        self.any_item_on_axis(step, node, visit)
                    }
                    _ => self
                        .step_from(context, step, right)
                        .and_then(|nodes| self.any_item_of(&nodes, visit)),
                }
            }
            _ => self
                .value(expr, focus)
                .and_then(|value| self.any_item_of(&value, visit)),
        };
        result.map_err(|error| error.at(expr.span))
    }

    fn any_item_of(&mut self, value: &Sequence, visit: ItemVisitor<'_, 'r>) -> Result<bool> {
        let mut items = Cursor::new(value);
        any_of(0..value.len(), |index| {
            self.tick()?;
            visit(self, items.at(index))
        })
    }

    fn any_item_on_axis(
        &mut self,
        step: &Step,
        node: &Node,
        visit: ItemVisitor<'_, 'r>,
    ) -> Result<bool> {
        let mut item = Item::Node(node.clone());
        self.any_on_axis(step, node.tree(), node.row(), &mut |this, _, row| {
            move_to(&mut item, row);
            visit(this, &item)
        })
    }

    /// Visits the nodes of an expression that [`ends_in_step`], in any order and perhaps repeatedly.
    pub(crate) fn any_node(
        &mut self,
        expr: &Expr,
        focus: At<'_>,
        visit: NodeVisitor<'_, 'r>,
    ) -> Result<bool> {
        if self.is_stack_short() {
            return self.grow(|this| this.any_node(expr, focus, visit));
        }
        let result = match &expr.kind {
            ExprKind::Step(step) => context_node(focus)
                .and_then(|node| self.any_on_axis(step, node.tree(), node.row(), visit)),
            ExprKind::Path(left, right) if let ExprKind::Step(step) = &right.kind => {
                if let Some(node) = self.plain_node(left, focus).cloned() {
                    return self
                        .any_on_axis(step, node.tree(), node.row(), visit)
                        .map_err(|error| error.at(expr.span));
                }
                if is_local(step.axis) && ends_in_step(left) {
                    return self.any_node(left, focus, &mut |this, tree, row| {
                        this.any_on_axis(step, tree, row, visit)
                    });
                }
                let context = self.left_operand(left, focus)?;
                match context.as_single() {
                    Some(Item::Node(node)) => {
                        self.any_on_axis(step, node.tree(), node.row(), visit)
                    }
                    // From many nodes, a long axis reaches the same nodes many times.
                    _ if !is_local(step.axis) => self
                        .step_from(context, step, right)
                        .and_then(|nodes| self.any_node_of(&nodes, visit)),
                    _ => self.any_node_of(&context, &mut |this, tree, row| {
                        this.any_on_axis(step, tree, row, visit)
                    }),
                }
            }
            _ => self
                .value(expr, focus)
                .and_then(|nodes| self.any_node_of(&nodes, visit)),
        };
        result.map_err(|error| error.at(expr.span))
    }

    fn any_node_of(&mut self, nodes: &Sequence, visit: NodeVisitor<'_, 'r>) -> Result<bool> {
        if let Some((tree, rows)) = nodes.as_rows() {
            return any_of(rows, |&row| visit(self, tree, row));
        }
        if let Some(item) = nodes.iter().find(|item| !matches!(item, Item::Node(_))) {
            return Err(not_a_node(&item));
        }
        self.any_item_of(nodes, &mut |this, item| match item {
            Item::Node(node) => visit(this, node.tree(), node.row()),
            other => Err(not_a_node(other)),
        })
    }

    /// Visits the nodes that `step` reaches from one node. On a forward axis they are in order.
    fn any_on_axis(
        &mut self,
        step: &Step,
        tree: &Arc<Tree>,
        from: Row,
        visit: NodeVisitor<'_, 'r>,
    ) -> Result<bool> {
        if self.is_stack_short() {
            return self.grow(|this| this.any_on_axis(step, tree, from, visit));
        }
        self.spend(step_cost(step.axis, 1, 0))?;
        let candidates = tree
            .axis(step.axis, from)
            .filter(|&row| passes(&step.test, tree, row));
        if step.predicates.is_empty() {
            return any_of(candidates, |row| visit(self, tree, row));
        }
        if step
            .predicates
            .iter()
            .any(|predicate| predicate.is_positional())
        {
            let mut rows = self.take_rows();
            self.step(step, tree, &[from], &mut rows)?;
            let found = any_of(&rows, |&row| visit(self, tree, row));
            self.return_rows(rows);
            return found;
        }
        let mut cursor = Item::Node(Node::new(Arc::clone(tree), from));
        any_of(candidates, |row| {
            Ok(self.accepts_row(&step.predicates, &mut cursor, row)? && visit(self, tree, row)?)
        })
    }

    fn any_is(&mut self, wanted: bool, operands: &[Expr], focus: At<'_>) -> Result<bool> {
        any_of(operands, |operand| {
            Ok(self.boolean(operand, focus)? == wanted)
        })
    }

    /// Whether `test` is `wanted` for some values of the variables.
    #[inline(never)]
    fn any_binding(
        &mut self,
        bindings: &[Binding],
        test: &Expr,
        wanted: bool,
        focus: At<'_>,
    ) -> Result<bool> {
        let Some((binding, rest)) = bindings.split_first() else {
            return Ok(self.boolean(test, focus)? == wanted);
        };
        self.any_item(&binding.value, focus, &mut |this, item| {
            this.set_item(binding.slot, item);
            this.check_binding(binding)?;
            this.any_binding(rest, test, wanted, focus)
        })
    }
}

/// The rows of a path that [`Evaluator::plain_step`] found.
#[inline(always)]
pub(crate) fn reached<'a>(node: &'a Node, step: &'a Step) -> impl Iterator<Item = Row> + 'a {
    let (tree, attributes) = (&**node.tree(), step.axis == Axis::Attribute);
    let mut rest = node.row() + 1..tree.end(node.row());
    std::iter::from_fn(move || {
        while !rest.is_empty() {
            let (row, kind) = (rest.start, tree.kind(rest.start));
            if attributes && !kind.is_in_tag() {
                break;
            }
            rest.start = if kind == NodeKind::Element {
                tree.end(row)
            } else {
                row + 1
            };
            let on_axis = if attributes {
                kind == NodeKind::Attribute
            } else {
                !kind.is_in_tag()
            };
            if on_axis && passes(&step.test, tree, row) {
                return Some(row);
            }
        }
        None
    })
}

/// Whether `expr` is a step or a path whose last operand is one, and so gives only nodes.
#[inline]
pub(crate) fn ends_in_step(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Step(_) => true,
        ExprKind::Path(_, right) => matches!(right.kind, ExprKind::Step(_)),
        _ => false,
    }
}
