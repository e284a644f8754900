//! The operator that matches a pattern under the nodes of each row.

use std::sync::{Arc, OnceLock};

use xq_xdm::{Item, Result, Sequence, SequenceBuilder, Tree, err};

use super::relation::Relation;
use super::stage::Matching;
use super::{PathPlan, describe};
use crate::batch::{ColumnBuilder, Items};
use crate::{Column, Context, Describer, Input, Operator, PlanNode, Scope};

/// Plans one pattern for each tree that it meets. A run asks once for each tree.
pub trait PathPlanner: Send + Sync {
    /// The plan for a tree that has indexes. With `None`, a plan that suits every tree.
    fn plan(&self, tree: Option<&Tree>) -> Arc<PathPlan>;

    /// Whether a plan of the tree's own would repay the planning. It must have indexes for that.
    fn is_worth_planning(&self, tree: &Tree) -> bool {
        tree.index().is_some()
    }

    /// The pattern as a path, and whether it is matched for more than one row at a time.
    fn describe(&self) -> (String, bool);
}

/// The matches of a pattern under the nodes of `anchor`, in document order.
pub fn matches(anchor: Input, planner: Arc<dyn PathPlanner>) -> Input {
    Arc::new(Match {
        anchor,
        planner,
        general: OnceLock::new(),
    })
}

struct Match {
    anchor: Input,
    planner: Arc<dyn PathPlanner>,
    general: OnceLock<Arc<PathPlan>>,
}

impl Match {
    fn with_plan<T>(
        &self,
        tree: &Tree,
        context: &mut Context<'_, '_>,
        work: impl FnOnce(&Matching<'_>) -> Result<T>,
    ) -> Result<T> {
        let own = self.planner.is_worth_planning(tree).then(|| {
            let kept = context.recall(self, tree.id());
            kept.unwrap_or_else(|| context.keep(self, tree.id(), self.planner.plan(Some(tree))))
        });
        let plan = own
            .as_ref()
            .unwrap_or_else(|| self.general.get_or_init(|| self.planner.plan(None)));
        let matching = Matching {
            tree,
            plan,
            run: context.evaluator.run(),
            may_fork: context.may_fork,
            peak: 0.into(),
        };
        let result = work(&matching);
        let peak = matching.peak.into_inner();
        context.note(peak);
        result
    }

    fn matches(&self, anchor: &Column, context: &mut Context<'_, '_>) -> Result<Column> {
        if anchor.is_same() && anchor.len() > 1 {
            return Ok(self
                .matches(&anchor.broadcast(0, 1), context)?
                .broadcast(0, anchor.len()));
        }
        if let Some(runs) = tree_by_tree(anchor) {
            let mut all = SequenceBuilder::new();
            for run in runs {
                all.append(self.matches(&run, context)?.sequence(0));
            }
            return Ok(Column::repeat(&all.finish(), 1));
        }
        let anchor = anchor.flat()?;
        let Some(nodes) = anchor.items.as_nodes() else {
            return self.across_trees(&anchor, context);
        };
        let input = Relation {
            offsets: anchor.offsets(),
            rows: nodes.rows.to_vec(),
        }
        .normalized();
        let output = self.with_plan(&nodes.tree, context, |matching| {
            matching.run(&matching.plan.stages, input)
        })?;
        Ok(Column::dense(
            output.offsets,
            Items::nodes(&nodes.tree, output.rows),
        ))
    }

    /// Matches each run of nodes that lie in one tree.
    fn across_trees(&self, anchor: &Column, context: &mut Context<'_, '_>) -> Result<Column> {
        let mut nodes = Vec::with_capacity(anchor.items.len());
        for (row, range) in anchor.ranges().enumerate() {
            for at in range {
                let Item::Node(node) = anchor.items.item(at) else {
                    return Err(err!(
                        XPTY0019,
                        "a step starts from an item that is not a node"
                    ));
                };
                nodes.push((row, node));
            }
        }
        let mut results: Vec<(SequenceBuilder, usize)> =
            (0..anchor.len()).map(|_| Default::default()).collect();
        for run in nodes.chunk_by(|(_, a), (_, b)| Arc::ptr_eq(a.tree(), b.tree())) {
            let tree = run[0].1.tree();
            let groups = || run.chunk_by(|(a, _), (b, _)| a == b);
            let offsets = crate::batch::offsets_of(groups().map(<[_]>::len))?;
            let input = Relation {
                offsets,
                rows: run.iter().map(|(_, node)| node.row()).collect(),
            }
            .normalized();
            let output = self.with_plan(tree, context, |matching| {
                matching.run(&matching.plan.stages, input)
            })?;
            for (group, matches) in groups().zip(output.groups()) {
                let (result, parts) = &mut results[group[0].0];
                result.push_rows(tree, matches);
                *parts += 1;
            }
        }
        let mut column = ColumnBuilder::default();
        for (result, parts) in results {
            column.push(if parts > 1 {
                xq_eval::document_order(result.finish())?
            } else {
                result.finish()
            })?;
        }
        Ok(column.finish())
    }

    fn count(
        &self,
        scope: &Scope<'_>,
        context: &mut Context<'_, '_>,
        any: bool,
    ) -> Result<Vec<usize>> {
        let anchor = self.anchor.values(scope, context)?;
        let distinct = if anchor.is_same() {
            anchor.broadcast(0, 1)
        } else {
            anchor
        };
        let counts = self.count_under(&distinct, context, any)?;
        Ok(if counts.len() < scope.len() {
            vec![counts[0]; scope.len()]
        } else {
            counts
        })
    }

    fn count_under(
        &self,
        anchor: &Column,
        context: &mut Context<'_, '_>,
        any: bool,
    ) -> Result<Vec<usize>> {
        if let Some(runs) = tree_by_tree(anchor) {
            let count = |run| Ok(self.count_under(run, context, any)?[0]);
            return Ok(vec![runs.iter().map(count).sum::<Result<_>>()?]);
        }
        let distinct = anchor.flat()?;
        Ok(match distinct.items.as_nodes() {
            Some(nodes) => {
                let input = Relation {
                    offsets: distinct.offsets(),
                    rows: nodes.rows.to_vec(),
                }
                .normalized();
                self.with_plan(&nodes.tree, context, |matching| {
                    matching.count(&matching.plan.stages, input, any)
                })?
            }
            None => self
                .across_trees(&distinct, context)?
                .ranges()
                .map(|range| range.len())
                .collect(),
        })
    }
}

/// For one row that has a collection of several trees in document order, a row for each tree.
fn tree_by_tree(anchor: &Column) -> Option<Vec<Column>> {
    let is_one_list = anchor.len() == 1 && matches!(anchor.items, Items::Mixed(_));
    let nodes = is_one_list.then(|| anchor.sequence(0))?;
    let tree = |run: &Sequence| Some(run.first()?.as_node()?.tree().id());
    let runs = || xq_xdm::internal::runs(&nodes);
    let is_in_order = runs()?.map(tree).is_sorted_by(|a, b| a < b);
    is_in_order.then(|| Some(runs()?.map(|run| Column::repeat(run, 1)).collect()))?
}

impl Operator for Match {
    fn values(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Column> {
        let anchor = self.anchor.values(scope, context)?;
        self.matches(&anchor, context)
    }

    fn counts(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Vec<usize>> {
        self.count(scope, context, false)
    }

    fn exists(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Vec<bool>> {
        Ok(self
            .count(scope, context, true)?
            .into_iter()
            .map(|count| count > 0)
            .collect())
    }

    fn describe(&self, describer: &Describer<'_>) -> PlanNode {
        let tree = describer
            .tree
            .map(AsRef::as_ref)
            .filter(|tree: &&Tree| self.planner.is_worth_planning(tree));
        let (plan, (path, grouped)) = (self.planner.plan(tree), self.planner.describe());
        let mut node = describer.node("Match", path, [&self.anchor]);
        node.inputs
            .extend(describe::stages(&plan.stages, tree, grouped));
        if tree.is_some() {
            node.estimated_rows = plan.stages.last().map(|stage| stage.rows);
            node.estimated_cost = Some(plan.stages.iter().map(|stage| stage.cost).sum());
        }
        node
    }
}
