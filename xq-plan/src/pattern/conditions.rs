//! Choosing the order of a node's conditions, and an operator for each.

use xq_gtp::Value;
use xq_ops::path::{Filter, List, Stage, Step};
use xq_ops::structural::Edge;

use super::estimate::{Estimated, Formula, Node, presence};
use super::{Search, cost_of};
use crate::{JoinChoice, Work};

impl Search<'_> {
    /// Stages that apply conditions to `share` of the nodes of `owner`.
    pub(super) fn conditions(
        &self,
        owner: &Node<'_>,
        conditions: &[&Estimated<'_>],
        mut share: f64,
    ) -> Vec<Stage> {
        let mut stages = Vec::new();
        for run in conditions
            .split_inclusive(|condition| matches!(condition.formula, Formula::Position(..)))
        {
            let (filters, position) = match run.split_last() {
                Some((
                    Estimated {
                        formula: Formula::Position(position, among),
                        ..
                    },
                    filters,
                )) => (filters, Some(Step::Position(*position, *among))),
                _ => (run, None),
            };
            stages.extend(self.filters(owner, filters, share));
            share *= run
                .iter()
                .map(|condition| condition.selectivity)
                .product::<f64>();
            let rows = owner.reach.total * share;
            stages
                .extend(position.map(|step| Stage::new(step, rows, self.price(Work::Start(rows)))));
        }
        stages
    }

    /// The cheaper of one twig join for all branches, and one operator for each condition.
    fn filters(&self, owner: &Node<'_>, conditions: &[&Estimated<'_>], share: f64) -> Vec<Stage> {
        if conditions.is_empty() {
            return Vec::new();
        }
        let is_forced = self.join == JoinChoice::Twig;
        let fused = (is_forced || self.join == JoinChoice::Auto && self.may_explore())
            .then(|| self.twig_filter(owner, conditions, share))
            .flatten();
        let fused = fused.map(|(twig, rest)| {
            let share = twig.rows / owner.reach.total.max(1.0);
            std::iter::once(twig)
                .chain(self.one_by_one(owner, &rest, share))
                .collect::<Vec<_>>()
        });
        match fused {
            Some(fused) if is_forced => fused,
            fused => {
                let separate = self.one_by_one(owner, conditions, share);
                fused
                    .filter(|fused| cost_of(fused) < cost_of(&separate))
                    .unwrap_or(separate)
            }
        }
    }

    fn one_by_one(
        &self,
        owner: &Node<'_>,
        conditions: &[&Estimated<'_>],
        mut share: f64,
    ) -> Vec<Stage> {
        let mut conditions = conditions.to_vec();
        if self.by_cost {
            // The sort is stable, so those that can fail keep their order, after all their guards.
            let rank = |condition: &Estimated<'_>| {
                if condition.can_fail {
                    f64::MAX
                } else {
                    effort(condition) / (1.0 - condition.selectivity).max(1e-6)
                }
            };
            conditions.sort_by(|a, b| rank(a).total_cmp(&rank(b)));
        }
        let stage = |condition: &Estimated<'_>| {
            let (filter, cost) = self.filter(owner, condition, share);
            share *= condition.selectivity;
            Stage::new(Step::Keep(filter), owner.reach.total * share, cost)
        };
        conditions.into_iter().map(stage).collect()
    }

    /// The best operator for one condition, and its cost.
    fn filter(&self, owner: &Node<'_>, condition: &Estimated<'_>, share: f64) -> (Filter, f64) {
        let nodes = owner.reach.total * share;
        let combined = |parts: &[Estimated<'_>], passes: bool| {
            let mut open = share;
            let plan = |part: &Estimated<'_>| {
                let planned = self.filter(owner, part, open);
                open *= if passes {
                    part.selectivity
                } else {
                    1.0 - part.selectivity
                };
                planned
            };
            let (filters, costs): (Vec<_>, Vec<f64>) = parts.iter().map(plan).unzip();
            (filters, costs.into_iter().sum())
        };
        let direct = match &condition.formula {
            Formula::Values(bounds, _) => {
                let work = if matches!(bounds[0].1, Value::Number(_)) {
                    Work::Parse(nodes)
                } else {
                    Work::Compare(nodes)
                };
                let mut filters: Vec<Filter> = bounds
                    .iter()
                    .map(|(op, value)| Filter::Value(*op, value.clone()))
                    .collect();
                (
                    if filters.len() == 1 {
                        filters.remove(0)
                    } else {
                        Filter::All(filters)
                    },
                    self.price(work) * bounds.len() as f64,
                )
            }
            Formula::Branch(branch) => self.branch(owner, branch, share),
            Formula::Not(inner) => {
                let (filter, cost) = self.filter(owner, inner, share);
                (Filter::Not(Box::new(filter)), cost)
            }
            Formula::All(parts) => {
                let (filters, cost) = combined(parts, true);
                (Filter::All(filters), cost)
            }
            Formula::Any(parts) => {
                let (filters, cost) = combined(parts, false);
                (Filter::Any(filters), cost)
            }
            // A position is never nested in a condition.
            Formula::Position(..) | Formula::Unsupported => (Filter::Unsupported, 0.0),
        };
        let is_value = matches!(condition.formula, Formula::Values(..));
        let driver = (self.may_drive() && (self.by_cost || is_value))
            .then(|| self.driver(owner, condition))
            .flatten();
        let driven = driver.filter(|driver| driver.is_exact).map(|driver| {
            let list = self.driven(owner, driver);
            let cost = list.cost()
                + self.price(Work::Merge(
                    nodes.min(8.0 * list.rows()) + list.rows().min(8.0 * nodes),
                ));
            (Filter::In(list), cost)
        });
        driven
            .filter(|(_, cost)| *cost < direct.1 || !self.by_cost)
            .unwrap_or(direct)
    }

    /// A branch from the top down, or as a semi join with its matches from the bottom up.
    fn branch(&self, owner: &Node<'_>, branch: &[Node<'_>], share: f64) -> (Filter, f64) {
        let is_rule = !self.by_cost && self.join != JoinChoice::Nav;
        let semi_join = (is_rule || self.join != JoinChoice::Nav && self.may_explore())
            .then(|| self.semi_join(owner, branch, share))
            .flatten();
        match semi_join {
            Some(semi_join) if is_rule => semi_join,
            semi_join => {
                let stages = self.chain(&owner.reach, share, branch, true);
                let cost = cost_of(&stages) + self.price(Work::Step(owner.reach.total * share));
                semi_join
                    .filter(|(_, other)| *other < cost)
                    .unwrap_or((Filter::Leads(stages), cost))
            }
        }
    }

    fn semi_join(
        &self,
        owner: &Node<'_>,
        branch: &[Node<'_>],
        share: f64,
    ) -> Option<(Filter, f64)> {
        if !branch.iter().all(Node::is_context_free) {
            return None;
        }
        // Under flat classes, the path index of a deeper node stands for the nodes on the way.
        let may_skip =
            self.by_cost && owner.reach.is_flat && self.access == crate::AccessLevel::Tertiary;
        let skipped = if may_skip {
            branch[..branch.len() - 1]
                .iter()
                .take_while(|node| node.conditions.is_empty())
                .count()
        } else {
            0
        };
        let (first, rest) = branch[skipped..].split_first()?;
        let (list, is_by_class) = self.matches_of(first, rest)?;
        let edge = if may_skip && is_by_class {
            Edge::Descendant
        } else {
            first.edge().filter(|_| skipped == 0)?
        };
        let nodes = owner.reach.total * share;
        let levels = if edge == Edge::Child {
            self.price(Work::Level(list.rows() * share))
        } else {
            0.0
        };
        let cost = list.cost()
            + self.price(Work::Join(nodes, list.rows(), 0.0))
            + levels
            + self.price(Work::Step(nodes));
        Some((
            Filter::above(list, edge, branch[0].eliminated.cleanup),
            cost,
        ))
    }

    /// All nodes that meet the conditions of `node` and have a match of the chain below it.
    fn matches_of(&self, node: &Node<'_>, below: &[Node<'_>]) -> Option<(List, bool)> {
        let all = self.candidates(node)?;
        let is_by_class = all.is_by_class;
        // A condition that cannot fail on the node's classes may fail on others of the same name.
        let mut stages = self.class_guard(node, &all).into_iter().collect::<Vec<_>>();
        stages.extend(self.conditions(node, &node.conditions.iter().collect::<Vec<_>>(), 1.0));
        if !below.is_empty() {
            let (filter, cost) = self.semi_join(node, below, node.selectivity())?;
            stages.push(Stage::new(
                Step::Keep(filter),
                node.reach.total * node.selectivity() * presence(node.reach.total, below),
                cost,
            ));
        }
        Some((all.list(stages), is_by_class))
    }

    /// Narrows a list by name to the node's classes, for which its conditions were planned.
    pub(super) fn class_guard(
        &self,
        node: &Node<'_>,
        all: &super::access::Candidates,
    ) -> Option<Stage> {
        (all.rows > node.reach.total).then(|| {
            let test = xq_ops::path::Test::new(
                node.pattern.test.clone(),
                Some(node.reach.classes.clone()),
            );
            let step = Step::navigate(xq_tree::Axis::Itself, test, None, true);
            Stage::new(step, node.reach.total, self.price(Work::Start(all.rows)))
        })
    }
}

/// About how dear a condition is to test, relative to others.
fn effort(condition: &Estimated<'_>) -> f64 {
    match &condition.formula {
        Formula::Values(..) | Formula::Position(..) | Formula::Unsupported => 2.0,
        Formula::Branch(nodes) => nodes
            .iter()
            .map(|node| 1.0 + node.conditions.iter().map(effort).sum::<f64>())
            .sum(),
        Formula::Not(inner) => effort(inner),
        Formula::All(parts) | Formula::Any(parts) => parts.iter().map(effort).sum(),
    }
}
