//! General, value and node comparisons.

use std::sync::Arc;

use xq_syntax::ir::{Comparison, Expr, ExprKind, NodeComparison};
use xq_xdm::{
    Atomic, CompareOp, Comparer, Item, Node, NodeKind, Result, Row, Sequence, StaticContext, Tree,
    err,
};

use crate::items::any_of;
use crate::scalar::Scalar;
use crate::stream::{ends_in_step, reached};
use crate::{At, Evaluator};

impl Evaluator<'_> {
    #[inline]
    pub(crate) fn comparer<'c>(&self, context: &'c StaticContext) -> Comparer<'c> {
        Comparer::new(&*context.default_collation, self.timezone).with_namespaces(context)
    }

    /// Whether a general or a value comparison holds. `None` is the empty sequence.
    #[inline(always)]
    pub(crate) fn comparison(
        &mut self,
        comparison: &Comparison,
        general: bool,
        focus: At<'_>,
    ) -> Result<Option<bool>> {
        let Comparison {
            op, left, right, ..
        } = comparison;
        if general && (ends_in_step(left) || ends_in_step(right)) {
            return self.compare_path(comparison, focus).map(Some);
        }
        let a = self.scalar(left, focus)?;
        if let Scalar::Held = a {
            return self.compare_values(comparison, general, a, None, focus);
        }
        let b = self.scalar(right, focus)?;
        Ok(Some(match (a, b) {
            (Scalar::Integer(a), Scalar::Integer(b)) => op.holds(Some(a.cmp(&b))),
            (_, Scalar::Held) => {
                return self.compare_values(comparison, general, a, Some(b), focus);
            }
            _ => op.holds(a.as_f64().partial_cmp(&b.as_f64())),
        }))
    }

    /// Compares the left operand `a` with the right, which is evaluated unless it is given.
    #[inline(never)]
    fn compare_values(
        &mut self,
        comparison: &Comparison,
        general: bool,
        a: Scalar,
        b: Option<Scalar>,
        focus: At<'_>,
    ) -> Result<Option<bool>> {
        let Comparison {
            op, right, context, ..
        } = comparison;
        let comparer = self.comparer(context);
        let pair = |a, b| {
            if general {
                comparer.general_pair(*op, a, b)
            } else {
                comparer.value(*op, a, b)
            }
            .map(Some)
        };
        let a = self.take(a);
        let b = match (b, &right.kind, a.as_atomic()) {
            (Some(b), ..) => self.take(b),
            (_, ExprKind::Literal(b), Some(a)) => return pair(a, b),
            _ => self.value(right, focus)?,
        };
        if let (Some(a), Some(b)) = (a.as_atomic(), b.as_atomic()) {
            return pair(a, b);
        }
        if general {
            return self.compare_all(&comparer, *op, &a, &b).map(Some);
        }
        let Some(a) = a
            .atomize_optional()
            .map_err(|error| error.at(comparison.left.span))?
        else {
            return Ok(None);
        };
        let Some(b) = b.atomize_optional().map_err(|error| error.at(right.span))? else {
            return Ok(None);
        };
        comparer.value(*op, &a, &b).map(Some)
    }

    /// A general comparison with a path, whose nodes are read in place and only until one matches.
    #[inline(never)]
    fn compare_path(&mut self, comparison: &Comparison, focus: At<'_>) -> Result<bool> {
        let Comparison {
            op,
            left,
            right,
            context,
            ..
        } = comparison;
        let comparer = self.comparer(context);
        let (op, path, other) = if ends_in_step(left) {
            (*op, left, right)
        } else {
            (op.flip(), right, left)
        };
        let single;
        let value = match &other.kind {
            ExprKind::Literal(value) => value,
            _ if let Some((tree, row)) = self.plain_row(other, focus) => {
                single = Atomic::of_node(tree, row);
                &single
            }
            _ => {
                let values = self.value(other, focus)?;
                single = match values.as_single() {
                    Some(Item::Atomic(value)) => value.clone(),
                    Some(Item::Node(node)) => Atomic::of_node(node.tree(), node.row()),
                    _ => {
                        let nodes = self.value(path, focus)?;
                        return self.compare_all(&comparer, op, &nodes, &values);
                    }
                };
                &single
            }
        };
        if let Some((node, step)) = self.plain_step(path, focus) {
            return any_of(reached(node, step), |row| {
                compare_node(&comparer, op, node.tree(), row, value)
            });
        }
        self.any_node(path, focus, &mut |_, tree, row| {
            compare_node(&comparer, op, tree, row, value)
        })
    }

    /// Compares in pieces where the work is large, with a check for an interrupt before each.
    #[inline]
    fn compare_all(
        &mut self,
        comparer: &Comparer<'_>,
        op: CompareOp,
        a: &Sequence,
        b: &Sequence,
    ) -> Result<bool> {
        const PIECE: usize = 1 << 22;
        let ((long, short), op) = if a.len() >= b.len() {
            ((a, b), op)
        } else {
            ((b, a), op.flip())
        };
        let hashed = op == CompareOp::Eq && long.as_range().is_none();
        let by_ends = long.as_range().is_some()
            && short
                .as_atomic()
                .is_some_and(|value| value.as_integer().is_some());
        if long.len().saturating_mul(short.len()) <= PIECE || hashed || by_ends {
            self.spend(short.len())?;
            return comparer.general(op, long, short);
        }
        let step = PIECE.div_ceil(short.len());
        any_of((0..long.len()).step_by(step), |start| {
            self.spend(PIECE)?;
            comparer.general(op, &long.slice(start..start.saturating_add(step)), short)
        })
    }

    pub(crate) fn node_comparison(
        &mut self,
        op: NodeComparison,
        left: &Expr,
        right: &Expr,
        focus: At<'_>,
    ) -> Result<Option<bool>> {
        let (a, b) = (
            self.node_operand(left, focus)?,
            self.node_operand(right, focus)?,
        );
        Ok(a.zip(b).map(|(a, b)| match op {
            NodeComparison::Is => a == b,
            NodeComparison::Precedes => a < b,
            NodeComparison::Follows => a > b,
        }))
    }

    fn node_operand(&mut self, expr: &Expr, focus: At<'_>) -> Result<Option<Node>> {
        match self.value(expr, focus)?.into_single() {
            Ok(Item::Node(node)) => Ok(Some(node)),
            Err(value) if value.is_empty() => Ok(None),
            other => {
                let found = other.map_or_else(|value| value.describe(), |item| item.describe());
                Err(err!(
                    XPTY0004,
                    "an operand of a node comparison must be one node, but is {found}"
                )
                .at(expr.span))
            }
        }
    }
}

/// Whether the typed value of such a node is `xs:untypedAtomic`, and not `xs:string`.
#[inline(always)]
pub(crate) fn is_untyped(kind: NodeKind) -> bool {
    !matches!(
        kind,
        NodeKind::Comment | NodeKind::ProcessingInstruction | NodeKind::Namespace
    )
}

#[inline]
fn compare_node(
    comparer: &Comparer<'_>,
    op: CompareOp,
    tree: &Arc<Tree>,
    row: Row,
    value: &Atomic,
) -> Result<bool> {
    if is_untyped(tree.kind(row)) {
        comparer.untyped(op, tree.string_value(row), value)
    } else {
        comparer.general_pair(op, &Atomic::of_node(tree, row), value)
    }
}
