//! Equality with a value anywhere to one side of a node, as in `@id = preceding::a/@id`.
//!
//! A walk from each node would be quadratic. But of all nodes that have a value, only the outermost
//! matters, so one table from values to places answers for every node of a document or a parent.

use std::sync::{Arc, Mutex, PoisonError};

use foldhash::HashMap;
use xq_syntax::ir::{Comparison, Expr, ExprKind, Predicate, Slot};
use xq_xdm::{Atomic, Axis, CompareOp, Focus, Item, Node, NodeTest, Properties, Result, Row, Tree};

use super::Apply;
use crate::batch::Dictionary;
use crate::{Column, Context, Scope};

/// Fewer rows than this walk, since a walk can stop at its first hit.
const FEW_ROWS: usize = 8;
/// A table of fewer values than this is made again rather than kept.
const FEW_VALUES: usize = 16;

/// A path whose first step goes to one side.
struct Side {
    /// The variable that it starts from, if not from the context item.
    origin: Option<Slot>,
    axis: Axis,
    test: NodeTest,
    /// The values of the path that come from one node of that step, which is the context item.
    values: Expr,
}

/// For each value, the earliest end of a node that gives it, or the latest start.
#[derive(Default)]
struct Table {
    values: Dictionary,
    places: Vec<Row>,
}

/// The tables of the latest tree, by the node that they cover. `None` if some value is not text.
struct Tables {
    tree: u64,
    under: Mutex<HashMap<Row, Option<Arc<Table>>>>,
}

/// `probes = path`, if the path goes to one side and both give text.
pub(super) fn equals(
    owner: &Apply,
    comparison: &Comparison,
    probes: &Column,
    scope: &Scope<'_>,
    context: &mut Context<'_, '_>,
) -> Result<Option<Column>> {
    if comparison.op != CompareOp::Eq
        || !comparison.context.default_collation.is_codepoint()
        || scope.len() < FEW_ROWS
    {
        return Ok(None);
    }
    let is_probe =
        |side: &Expr| matches!(side.kind, ExprKind::Local(slot) if slot == owner.operands[0].0);
    let side = match (&comparison.left, &comparison.right) {
        (probe, path) | (path, probe) if is_probe(probe) => Side::of(path),
        _ => None,
    };
    let Some(side) = side.filter(|side| side.values.free_variables().is_empty()) else {
        return Ok(None);
    };
    let Some(origin) = side.origin.or(owner.focus.map(|focus| focus.item)) else {
        return Ok(None);
    };
    let (origins, probes) = (scope.get(origin)?, probes.tight()?);
    let is_plain = origins.is_optional() && probes.items.domain().is_text();
    let Some(nodes) = origins.items.as_nodes().filter(|_| is_plain) else {
        return Ok(None);
    };
    let tree = &nodes.tree;
    let tables = context
        .recall::<Tables>(owner, 0)
        .filter(|tables| tables.tree == tree.id());
    let tables = tables.unwrap_or_else(|| {
        let tables = Tables {
            tree: tree.id(),
            under: Mutex::default(),
        };
        context.keep(owner, 0, Arc::new(tables))
    });
    let kept = || tables.under.lock().unwrap_or_else(PoisonError::into_inner);

    let mut latest: Option<(Row, Arc<Table>)> = None;
    let mut truth = vec![false; scope.len()];
    for (row, holds) in truth.iter_mut().enumerate() {
        let Some(&origin) = nodes.rows[origins.range(row)].first() else {
            continue;
        };
        let Some(top) = side.top(tree, origin) else {
            continue;
        };
        let table = match &latest {
            Some((covered, table)) if *covered == top => table,
            _ => {
                let known = kept().get(&top).cloned();
                let table = match known {
                    Some(table) => table,
                    None => side.table(tree, top, context)?,
                };
                if table
                    .as_ref()
                    .is_none_or(|table| table.places.len() >= FEW_VALUES)
                    || tree.size(top) > 256
                {
                    kept().insert(top, table.clone());
                }
                let Some(table) = table else {
                    return Ok(None);
                };
                &latest.insert((top, table)).1
            }
        };
        let mut found = probes
            .range(row)
            .filter_map(|at| table.values.find(probes.items.text(at).as_bytes()));
        *holds = found.any(|id| match table.places[id as usize] {
            end if side.axis.is_reverse() => end <= origin,
            start => start >= tree.end(origin),
        });
    }
    Ok(Some(Column::booleans(truth)))
}

impl Side {
    fn of(path: &Expr) -> Option<Self> {
        match &path.kind {
            ExprKind::Step(step)
                if matches!(
                    step.axis,
                    Axis::Following
                        | Axis::Preceding
                        | Axis::FollowingSibling
                        | Axis::PrecedingSibling
                ) && !step.predicates.iter().any(Predicate::is_positional) =>
            {
                let mut itself = step.clone();
                itself.axis = Axis::Itself;
                Some(Self {
                    origin: None,
                    axis: step.axis,
                    test: step.test.clone(),
                    values: Expr::new(ExprKind::Step(itself), path.span),
                })
            }
            ExprKind::Path(left, right) if let ExprKind::Local(slot) = left.kind => {
                let side = Self::of(right).filter(|side| side.origin.is_none())?;
                Some(Self {
                    origin: Some(slot),
                    ..side
                })
            }
            ExprKind::Path(left, right)
                if !right
                    .properties()
                    .intersects(Properties::POSITION | Properties::LAST) =>
            {
                let side = Self::of(left)?;
                let values = ExprKind::Path(Box::new(side.values), right.clone());
                Some(Self {
                    values: Expr::new(values, path.span),
                    ..side
                })
            }
            _ => None,
        }
    }

    fn is_among_siblings(&self) -> bool {
        matches!(self.axis, Axis::FollowingSibling | Axis::PrecedingSibling)
    }

    /// The node below which the axis stays.
    fn top(&self, tree: &Tree, origin: Row) -> Option<Row> {
        if self.is_among_siblings() {
            tree.parent(origin)
                .filter(|_| !tree.kind(origin).is_in_tag())
        } else {
            Some(tree.root(origin))
        }
    }

    fn table(
        &self,
        tree: &Arc<Tree>,
        top: Row,
        context: &mut Context<'_, '_>,
    ) -> Result<Option<Arc<Table>>> {
        let down = if self.is_among_siblings() {
            Axis::Child
        } else {
            Axis::Descendant
        };
        let (mut rows, mut table) = (Vec::new(), Table::default());
        xq_eval::select(tree, down, &self.test, &[top], &mut rows);
        for row in rows {
            context.evaluator.spend(1)?;
            let item = Item::from(Node::new(Arc::clone(tree), row));
            let focus = Focus {
                item: &item,
                position: 1,
                size: 1,
            };
            for value in &context.evaluator.eval(&self.values, Some(&focus))? {
                let text = match &value {
                    Item::Node(node) => node.string_value(),
                    Item::Atomic(Atomic::String(text, _) | Atomic::Untyped(text)) => text.as_str(),
                    _ => return Ok(None),
                };
                let id = table.values.intern(text.as_bytes()) as usize;
                table.places.resize(table.values.len(), Row::MAX);
                let place = &mut table.places[id];
                *place = if self.axis.is_reverse() {
                    tree.end(row).min(*place)
                } else {
                    row
                };
            }
        }
        Ok(Some(Arc::new(table)))
    }
}
