//! Predicates.

use std::ops::Range;
use std::sync::Arc;

use xq_syntax::ir::{Expr, ExprKind, Known, Predicate};
use xq_xdm::{Atomic, CompareOp, Focus, Item, Node, Result, Row, Sequence, SequenceBuilder, Tree};

use crate::items::{Cursor, move_to, small_integer};
use crate::{At, Evaluator};

impl Evaluator<'_> {
    #[inline(never)]
    pub(crate) fn filter(
        &mut self,
        base: &Expr,
        predicate: &Predicate,
        focus: At<'_>,
    ) -> Result<Sequence> {
        if let ExprKind::Literal(position) = &predicate.expr.kind
            && position.as_i64() == Some(1)
        {
            return self.first_items(base, 1, focus);
        }
        let items = match self.streams(base) {
            true if let Ok(Some(limit)) = self.last_position(predicate) => {
                self.first_items(base, limit, focus)?
            }
            _ => self.value(base, focus)?,
        };
        let size = items.len();
        if size == 0 {
            return Ok(items);
        }
        let mut cursor = Cursor::new(&items);
        if is_uniform(predicate)
            && let Some(kept) = self.kept_range(
                predicate,
                &Focus {
                    item: cursor.at(0),
                    position: 1,
                    size,
                },
            )?
        {
            return Ok(items.slice(kept));
        }
        if let Some((tree, found)) = items.as_rows() {
            let mut rows = self.take_rows();
            rows.extend_from_slice(found);
            self.retain_rows(predicate, tree, &mut rows)?;
            return Ok(self.rows_to_sequence(Arc::clone(tree), rows));
        }
        let mut result = SequenceBuilder::new();
        for position in 1..=size {
            let item = cursor.at(position - 1);
            if self.accepts(
                predicate,
                &Focus {
                    item,
                    position,
                    size,
                },
            )? {
                result.push(item.clone());
            }
        }
        Ok(result.finish())
    }

    /// Keeps the rows that pass `predicate`. Their order gives their positions.
    pub(crate) fn retain_rows(
        &mut self,
        predicate: &Predicate,
        tree: &Arc<Tree>,
        rows: &mut Vec<Row>,
    ) -> Result<()> {
        let (Some(&first), size) = (rows.first(), rows.len()) else {
            return Ok(());
        };
        let mut item = Item::Node(Node::new(Arc::clone(tree), first));
        if is_uniform(predicate)
            && let Some(kept) = self.kept_range(
                predicate,
                &Focus {
                    item: &item,
                    position: 1,
                    size,
                },
            )?
        {
            rows.truncate(kept.end);
            rows.drain(..kept.start);
            return Ok(());
        }
        let mut kept = 0;
        for position in 1..=size {
            let row = rows[position - 1];
            move_to(&mut item, row);
            rows[kept] = row;
            kept += usize::from(self.accepts(
                predicate,
                &Focus {
                    item: &item,
                    position,
                    size,
                },
            )?);
        }
        rows.truncate(kept);
        Ok(())
    }

    /// Whether `row` passes predicates that are not positional. `cursor` is a node of its tree.
    #[inline]
    pub(crate) fn accepts_row(
        &mut self,
        predicates: &[Predicate],
        cursor: &mut Item,
        row: Row,
    ) -> Result<bool> {
        move_to(cursor, row);
        for predicate in predicates {
            if !self.accepts(
                predicate,
                &Focus {
                    item: cursor,
                    position: 1,
                    size: 1,
                },
            )? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    #[inline]
    pub(crate) fn accepts(&mut self, predicate: &Predicate, focus: &Focus<'_>) -> Result<bool> {
        self.tick()?;
        if !predicate.may_be_numeric {
            return self.boolean(&predicate.expr, Some(focus));
        }
        Ok(match self.selection(&predicate.expr, Some(focus))? {
            Selection::All(all) => all,
            Selection::One(position) => position == focus.position,
        })
    }

    /// A position after which no item passes `predicate`, if that is known before any item is.
    pub(crate) fn last_position(&mut self, predicate: &Predicate) -> Result<Option<usize>> {
        if predicate.uses_last || !is_uniform(predicate) {
            return Ok(None);
        }
        if predicate.uses_position {
            return Ok(self
                .position_range(&predicate.expr, None)?
                .map(|kept| kept.end));
        }
        // The predicate is evaluated again for the items, so it must be cheap and have no effects.
        if !is_simple(&predicate.expr) {
            return Ok(None);
        }
        Ok(match self.selection(&predicate.expr, None)? {
            Selection::All(true) => None,
            Selection::All(false) => Some(0),
            Selection::One(position) => Some(position),
        })
    }

    /// The indexes of the items that pass a uniform predicate, if they are one range.
    fn kept_range(
        &mut self,
        predicate: &Predicate,
        first: &Focus<'_>,
    ) -> Result<Option<Range<usize>>> {
        let kept = if predicate.uses_position {
            self.position_range(&predicate.expr, Some(first))?
        } else {
            Some(match self.selection(&predicate.expr, Some(first))? {
                Selection::All(all) => 0..if all { first.size } else { 0 },
                Selection::One(position) => position - 1..position,
            })
        };
        Ok(kept.map(|kept| {
            let end = kept.end.min(first.size);
            kept.start.min(end)..end
        }))
    }

    /// The indexes that comparisons of `position()` with integers allow.
    fn position_range(&mut self, expr: &Expr, focus: At<'_>) -> Result<Option<Range<usize>>> {
        let (comparison, general) = match &expr.kind {
            ExprKind::GeneralComparison(comparison) => (comparison, true),
            ExprKind::ValueComparison(comparison) => (comparison, false),
            ExprKind::And(operands)
                if operands
                    .iter()
                    .all(|operand| !matches!(operand.kind, ExprKind::And(_))) =>
            {
                let mut kept = 0..usize::MAX;
                for operand in operands {
                    let Some(range) = self.position_range(operand, focus)? else {
                        return Ok(None);
                    };
                    kept = kept.start.max(range.start)..kept.end.min(range.end);
                }
                return Ok(Some(kept));
            }
            _ => return Ok(None),
        };
        let (op, bound) = match (&comparison.left, &comparison.right) {
            (left, right) if is_call(left, Known::Position) && is_simple(right) => {
                (comparison.op, right)
            }
            (left, right) if is_call(right, Known::Position) && is_simple(left) => {
                (comparison.op.flip(), left)
            }
            _ => return Ok(None),
        };
        // An error is left to the general way, which may never reach this operand.
        let Ok(bound) = self.value(bound, focus) else {
            return Ok(None);
        };
        let index = |position: i64| usize::try_from(position).unwrap_or(0);
        if let Some(range) = bound.as_range().filter(|_| general && op == CompareOp::Eq) {
            return Ok(Some(
                index(range.start().saturating_sub(1))..index(*range.end()),
            ));
        }
        let Some(bound) = small_integer(&bound) else {
            return Ok(None);
        };
        let (before, through) = (index(bound.saturating_sub(1)), index(bound));
        Ok(match op {
            CompareOp::Eq => Some(before..through),
            CompareOp::Lt => Some(0..before),
            CompareOp::Le => Some(0..through),
            CompareOp::Gt => Some(through..usize::MAX),
            CompareOp::Ge => Some(before..usize::MAX),
            CompareOp::Ne => None,
        })
    }

    fn selection(&mut self, expr: &Expr, focus: At<'_>) -> Result<Selection> {
        let value = self.value(expr, focus)?;
        let position = match (small_integer(&value), value.as_single()) {
            (Some(position), _) => position,
            (_, Some(Item::Atomic(number))) if number.is_numeric() => {
                let rounded = number.number() as i64;
                let whole = self
                    .comparer(&self.module.context)
                    .equal(number, &Atomic::from(rounded));
                if whole { rounded } else { 0 }
            }
            _ => {
                return value
                    .effective_boolean()
                    .map(Selection::All)
                    .map_err(|error| error.at(expr.span));
            }
        };
        Ok(usize::try_from(position)
            .ok()
            .filter(|&position| position > 0)
            .map_or(Selection::All(false), Selection::One))
    }
}

/// What the value of a predicate selects.
enum Selection {
    All(bool),
    One(usize),
}

/// Whether the outcome for an item depends at most on its position.
#[inline]
fn is_uniform(predicate: &Predicate) -> bool {
    !predicate.uses_item
}

fn is_call(expr: &Expr, known: Known) -> bool {
    matches!(&expr.kind, ExprKind::Call(callee, _) if callee.known() == known)
}

/// Whether `expr` is cheap, and the same for every item that a predicate is applied to.
fn is_simple(expr: &Expr) -> bool {
    fn within(expr: &Expr, depth: u32) -> bool {
        match &expr.kind {
            ExprKind::Literal(_) | ExprKind::Local(_) | ExprKind::Global(_) => true,
            ExprKind::Arithmetic(_, left, right) | ExprKind::Range(left, right) => {
                depth > 0 && within(left, depth - 1) && within(right, depth - 1)
            }
            _ => is_call(expr, Known::Last),
        }
    }
    within(expr, 4)
}
