//! Bottom-up enumeration of the plans for a chain of pattern nodes.
//!
//! The best plans for the first `i` nodes extend those for fewer, by one of these equivalences:
//!
//! | equivalence | alternative |
//! |---|---|
//! | implementation exchange | NavTree or a stack-tree join; a document scan or an index |
//! | index detection | one scan of the path index in place of several joins; the CAS index |
//! | commutativity | a condition's matches first, and then their ancestors |
//! | associativity | the rest of the chain first, as one more condition |
//! | fusion | one twig join for any run of nodes, so that plans can be hybrid |
//!
//! Two plans are kept for each `i`: the cheapest, and the cheapest that has already been narrowed
//! by the rest of the chain. Order is the other interesting property: a join needs its input in
//! document order, so it is charged for a sort where the groups before it may overlap.

use xq_gtp::{Condition, Pattern};
use xq_ops::path::{Filter, List, Stage, Step, Test};
use xq_ops::structural::Edge;
use xq_tree::Axis;

use super::access::counts_along;
use super::estimate::{Estimated, Formula, Node};
use super::reach::Reach;
use super::{Search, cost_of};
use crate::{AccessLevel, JoinChoice, Work};

/// A plan for the first nodes of a chain.
#[derive(Clone)]
struct Partial {
    stages: Vec<Stage>,
    cost: f64,
    /// The share of the last node's classes that it gives.
    share: f64,
}

impl Partial {
    fn then(&self, stages: Vec<Stage>, share: f64) -> Self {
        Self {
            cost: self.cost + cost_of(&stages),
            stages: self.stages.iter().cloned().chain(stages).collect(),
            share,
        }
    }
}

fn offer(best: &mut Option<Partial>, candidate: Partial) {
    if best.as_ref().is_none_or(|best| candidate.cost < best.cost) {
        *best = Some(candidate);
    }
}

/// The nodes from one where a partial plan ends to the one that is to be matched next.
struct Hop<'h, 'p> {
    from: &'h Reach,
    nodes: &'h [Node<'p>],
    /// The rest of the chain.
    after: &'h [Node<'p>],
    /// The nodes at `from` come in groups that may overlap.
    is_unsorted: bool,
}

impl Search<'_> {
    /// The best stages for a chain under `share` of the nodes of `from`. `grouped` says that
    /// those come in many groups.
    pub(super) fn chain(
        &self,
        from: &Reach,
        share: f64,
        nodes: &[Node<'_>],
        grouped: bool,
    ) -> Vec<Stage> {
        let start = Partial {
            stages: Vec::new(),
            cost: 0.0,
            share,
        };
        let mut table: Vec<[Option<Partial>; 2]> = vec![[Some(start), None]];
        // The share of each node's classes that the chain up to it matches, however it is planned.
        let mut plain_share = share;
        for end in 1..=nodes.len() {
            plain_share = nodes[end - 1].share_after(plain_share);
            let mut best = [None, None];
            for (begin, partials) in table.iter().enumerate() {
                let from = begin
                    .checked_sub(1)
                    .map_or(from, |before| &nodes[before].reach);
                let is_unsorted = grouped
                    && (!from.is_flat || nodes[..begin].iter().any(|node| node.edge().is_none()));
                let hop = Hop {
                    from,
                    nodes: &nodes[begin..end],
                    after: &nodes[end..],
                    is_unsorted,
                };
                for (narrowed, partial) in partials.iter().enumerate() {
                    let Some(partial) = partial else { continue };
                    for (is_narrowed, mut plan) in
                        self.extensions(partial, &hop, grouped, best[0].is_none())
                    {
                        plan.share = plan.share.min(plain_share);
                        offer(&mut best[usize::from(is_narrowed || narrowed == 1)], plan);
                    }
                }
            }
            table.push(best);
        }
        let last = table.pop().into_iter().flatten().flatten();
        last.min_by(|a, b| a.cost.total_cmp(&b.cost))
            .map_or_else(Vec::new, |best| best.stages)
    }

    /// The allowed ways over a hop. Each says whether it has looked ahead.
    fn extensions(
        &self,
        partial: &Partial,
        hop: &Hop<'_, '_>,
        grouped: bool,
        is_needed: bool,
    ) -> Vec<(bool, Partial)> {
        let Some((node, skipped)) = hop.nodes.split_last() else {
            return Vec::new();
        };
        let share_above = skipped
            .iter()
            .fold(partial.share, |share, node| node.share_after(share));
        let after = node.share_after(share_above);
        let mut plans = Vec::new();

        let may_fuse = match self.join {
            // The longest run comes first. A forced twig join takes it.
            JoinChoice::Twig => is_needed,
            JoinChoice::Auto => {
                !grouped && hop.after.is_empty() && hop.nodes.len() > 1 && self.may_explore()
            }
            _ => false,
        };
        plans.extend(
            may_fuse
                .then(|| self.twig_path(hop.nodes, hop.from.total, partial.share))
                .flatten()
                .map(|twig| (false, partial.then(vec![twig], after))),
        );
        if self.join == JoinChoice::Twig && !(is_needed && plans.is_empty()) {
            return plans;
        }
        if self.join != JoinChoice::Nav
            && (skipped.is_empty() || self.can_skip(hop) && (is_needed || self.may_explore()))
        {
            self.joins(partial, hop, share_above, &mut plans);
        }
        if let (Some(stage), true) = (
            self.sibling_stage(node, hop.from.total * partial.share, share_above),
            skipped.is_empty(),
        ) {
            let conditions = self.conditions(
                node,
                &node.conditions.iter().collect::<Vec<_>>(),
                node.share_reached(share_above),
            );
            plans.push((
                false,
                partial.then(std::iter::once(stage).chain(conditions).collect(), after),
            ));
        }
        let must_navigate = is_needed && plans.iter().all(|(is_narrowed, _)| *is_narrowed);
        if skipped.is_empty()
            && (must_navigate
                || self.join == JoinChoice::Nav
                || self.join == JoinChoice::Auto && self.may_explore())
        {
            let (walk, took_position) = self.navigate_stage(node, hop.from.total, partial.share);
            let share = walk.rows / node.reach.total.max(1.0);
            let rest: Vec<&Estimated<'_>> = node
                .conditions
                .iter()
                .skip(usize::from(took_position))
                .collect();
            plans.push((
                false,
                partial.then(
                    std::iter::once(walk)
                        .chain(self.conditions(node, &rest, share))
                        .collect(),
                    after,
                ),
            ));
        }
        plans
    }

    /// Whether the classes of the last node alone decide which of its nodes the hop reaches.
    fn can_skip(&self, hop: &Hop<'_, '_>) -> bool {
        let is_passed = |node: &Node<'_>| {
            node.conditions.is_empty()
                && (node.edge().is_some()
                    || matches!(node.pattern.axis, Axis::DescendantOrSelf | Axis::Itself))
        };
        self.by_cost
            && self.access == AccessLevel::Tertiary
            && hop.from.is_flat
            && hop.nodes[..hop.nodes.len() - 1].iter().all(is_passed)
    }

    /// The structural joins with a list of the hop's last node.
    fn joins(
        &self,
        partial: &Partial,
        hop: &Hop<'_, '_>,
        share_above: f64,
        plans: &mut Vec<(bool, Partial)>,
    ) {
        let node = &hop.nodes[hop.nodes.len() - 1];
        let counts_axis = |condition: &Estimated<'_>| {
            matches!(condition.formula, Formula::Position(_, xq_gtp::Among::Axis))
        };
        let (Some(edge), Some(all), false) = (
            node.edge(),
            self.candidates(node),
            node.conditions.iter().any(counts_axis),
        ) else {
            return;
        };
        let (contexts, reached) = (
            hop.from.total * partial.share,
            node.share_reached(share_above),
        );
        let by_class = self.can_skip(hop);
        let mut add =
            |list: List, is_by_class: bool, share: f64, done: Option<usize>, is_narrowed: bool| {
                let (edge, disjoint) = match by_class && is_by_class {
                    true => (Edge::Descendant, true),
                    false if hop.nodes.len() == 1 => (edge, node.eliminated.cleanup),
                    false => return,
                };
                let mut join =
                    self.join_stage(contexts, list, edge, disjoint, node.reach.total * share);
                join.cost += if hop.is_unsorted {
                    self.price(Work::Sort(contexts))
                } else {
                    0.0
                };
                let rest: Vec<&Estimated<'_>> = node
                    .conditions
                    .iter()
                    .enumerate()
                    .filter(|(at, _)| Some(*at) != done)
                    .map(|(_, condition)| condition)
                    .collect();
                let after = share
                    * rest
                        .iter()
                        .map(|condition| condition.selectivity)
                        .product::<f64>();
                plans.push((
                    is_narrowed,
                    partial.then(
                        std::iter::once(join)
                            .chain(self.conditions(node, &rest, share))
                            .collect(),
                        after,
                    ),
                ));
            };
        let share_of = |list: &List| reached * (list.rows() / node.reach.total.max(1.0)).min(1.0);

        // A driver takes nodes away before a position can count them, so it must come before any.
        let unordered = node
            .conditions
            .iter()
            .take_while(|condition| !matches!(condition.formula, Formula::Position(..)));
        let drivers = unordered.enumerate().filter(|(_, condition)| {
            self.may_drive() && (self.by_cost || matches!(condition.formula, Formula::Values(..)))
        });
        let lists = drivers.filter_map(|(at, condition)| {
            let driver = self.driver(node, condition)?;
            Some((driver.is_exact.then_some(at), self.driven(node, driver)))
        });
        let driven = lists.min_by(|(_, a), (_, b)| {
            (a.cost() + 20.0 * a.rows()).total_cmp(&(b.cost() + 20.0 * b.rows()))
        });
        let is_by_class = all.is_by_class;
        if driven.is_none() || self.may_explore() {
            add(all.list(Vec::new()), is_by_class, reached, None, false);
        }
        if let Some((done, list)) = driven {
            add(list.clone(), true, share_of(&list), done, false);
        }
        let looks_ahead = !node.conditions.is_empty() || !node.reach.is_flat;
        if looks_ahead
            && self.may_drive()
            && !node.pattern.is_positional()
            && !hop.after.is_empty()
            && self.may_explore()
            && let Some(driver) = self.chain_driver(node, hop.after)
        {
            let list = self.driven(node, driver);
            add(list.clone(), true, share_of(&list), None, true);
        }
    }
}

/// A plan that needs no index and no synopsis, and so suits every tree.
pub(super) fn by_navigation(pattern: &Pattern) -> Vec<Stage> {
    let mut steps = Vec::new();
    for node in &pattern.nodes {
        let position = match node.conditions.first() {
            Some(Condition::Position(position, among)) if counts_along(*among, node.axis) => {
                Some(*position)
            }
            _ => None,
        };
        steps.push(Step::Navigate {
            axis: node.axis,
            test: Test::new(node.test.clone(), None),
            position,
            disjoint: false,
        });
        steps.extend(
            node.conditions
                .iter()
                .skip(usize::from(position.is_some()))
                .map(|condition| match condition {
                    Condition::Position(position, among) => Step::Position(*position, *among),
                    condition => Step::Keep(filter_by_navigation(condition)),
                }),
        );
    }
    steps
        .into_iter()
        .map(|step| Stage::new(step, 0.0, 0.0))
        .collect()
}

fn filter_by_navigation(condition: &Condition) -> Filter {
    match condition {
        Condition::Branch(branch) => Filter::Leads(by_navigation(branch)),
        Condition::Value(op, value) => Filter::Value(*op, value.clone()),
        Condition::Not(inner) => Filter::Not(Box::new(filter_by_navigation(inner))),
        Condition::All(all) => Filter::All(all.iter().map(filter_by_navigation).collect()),
        Condition::Any(any) => Filter::Any(any.iter().map(filter_by_navigation).collect()),
        Condition::Position(..) => unreachable!("a position is never nested in a condition"),
    }
}
