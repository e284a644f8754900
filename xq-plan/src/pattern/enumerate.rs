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

/// Weighing an alternative takes about this many nanoseconds, so a plan this cheap is kept as it is.
const GOOD_ENOUGH: f64 = 2000.0;

/// The best plans for the nodes up to one: without and with narrowing by the rest of the chain.
struct Best {
    plans: [Option<Partial>; 2],
    /// The share of the node's classes that the chain up to it matches, however it is planned.
    share: f64,
}

impl Best {
    /// What a plan must cost less than.
    fn bound(&self, is_narrowed: bool) -> f64 {
        self.plans[usize::from(is_narrowed)]
            .as_ref()
            .map_or(f64::INFINITY, |plan| plan.cost)
    }

    fn offer(&mut self, hop: &Hop<'_, '_>, stages: Vec<Stage>, share: f64, is_narrowed: bool) {
        let cost = hop.start.cost + cost_of(&stages);
        if cost < self.bound(is_narrowed) || self.plans[usize::from(is_narrowed)].is_none() {
            let stages = hop.start.stages.iter().cloned().chain(stages).collect();
            self.plans[usize::from(is_narrowed)] = Some(Partial {
                stages,
                cost,
                share: if is_narrowed {
                    share.min(self.share)
                } else {
                    self.share
                },
            });
        }
    }
}

/// A partial plan, and the nodes from its end to the one that is to be matched next.
struct Hop<'h, 'p> {
    start: &'h Partial,
    /// The share of `from` that the chain matches. Narrowing drops only nodes that lead nowhere, so
    /// this is what the number of matches further down depends on.
    share: f64,
    from: &'h Reach,
    skipped: &'h [Node<'p>],
    node: &'h Node<'p>,
    /// The rest of the chain.
    after: &'h [Node<'p>],
    /// The nodes at `from` come in groups that may overlap.
    is_unsorted: bool,
}

impl Hop<'_, '_> {
    fn contexts(&self) -> f64 {
        self.from.total * self.start.share
    }

    /// The share of the classes just above the node that is reached.
    fn share_above(&self) -> f64 {
        self.skipped
            .iter()
            .fold(self.share, |share, node| node.share_after(share))
    }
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
        let mut table = vec![Best {
            plans: [
                Some(Partial {
                    stages: Vec::new(),
                    cost: 0.0,
                    share,
                }),
                None,
            ],
            share,
        }];
        for (at, node) in nodes.iter().enumerate() {
            let mut best = Best {
                plans: [None, None],
                share: node.share_after(table[at].share),
            };
            // The longest hop comes first. It is often the cheapest, and then bounds the others.
            for (begin, earlier) in table.iter().enumerate() {
                let from = begin
                    .checked_sub(1)
                    .map_or(from, |before| &nodes[before].reach);
                let is_unsorted = grouped
                    && (!from.is_flat || nodes[..begin].iter().any(|node| node.edge().is_none()));
                for start in &earlier.plans {
                    let Some(start) = start.as_ref().filter(|start| {
                        start.cost + GOOD_ENOUGH < best.bound(false) || best.plans[0].is_none()
                    }) else {
                        continue;
                    };
                    let hop = Hop {
                        start,
                        share: earlier.share,
                        from,
                        skipped: &nodes[begin..at],
                        node,
                        after: &nodes[at + 1..],
                        is_unsorted,
                    };
                    self.extend(&hop, &nodes[begin..=at], grouped, &mut best);
                }
            }
            table.push(best);
        }
        let last = table
            .pop()
            .into_iter()
            .flat_map(|best| best.plans)
            .flatten();
        last.min_by(|a, b| a.cost.total_cmp(&b.cost))
            .map_or_else(Vec::new, |best| best.stages)
    }

    /// Offers the allowed ways over a hop, whose nodes are `run`.
    fn extend(&self, hop: &Hop<'_, '_>, run: &[Node<'_>], grouped: bool, best: &mut Best) {
        let fuse = |best: &mut Best| {
            if let Some(twig) = self.twig_path(run, hop.from.total, hop.start.share) {
                best.offer(
                    hop,
                    vec![twig],
                    hop.node.share_after(hop.share_above()),
                    false,
                );
            }
        };
        if self.join == JoinChoice::Twig && best.plans[0].is_none() {
            fuse(best);
        }
        let may_join = self.join != JoinChoice::Nav
            && (self.join != JoinChoice::Twig || best.plans[0].is_none());
        if may_join
            && (hop.skipped.is_empty() || self.can_skip(hop))
            && (best.plans[0].is_none() || self.may_explore())
        {
            self.joins(hop, best);
        }
        let is_open = |best: &Best| {
            self.join == JoinChoice::Auto
                && hop.start.cost + GOOD_ENOUGH < best.bound(false)
                && self.may_explore()
        };
        if hop.skipped.is_empty() {
            let siblings = self.sibling_stage(hop.node, hop.contexts(), hop.start.share);
            siblings
                .into_iter()
                .for_each(|stage| self.finish(hop, stage, None, false, best));
            if best.plans[0].is_none() || is_open(best) {
                let (mut walk, took_position) =
                    self.navigate_stage(hop.node, hop.from.total, hop.start.share);
                walk.rows *= hop.share / hop.start.share.max(f64::MIN_POSITIVE);
                self.finish(hop, walk, took_position.then_some(0), false, best);
            }
        } else if !grouped && hop.after.is_empty() && is_open(best) {
            fuse(best);
        }
    }

    /// Offers a stage that reaches the hop's node, followed by the node's conditions but one that is `done`.
    fn finish(
        &self,
        hop: &Hop<'_, '_>,
        stage: Stage,
        done: Option<usize>,
        narrows: bool,
        best: &mut Best,
    ) {
        let node = hop.node;
        let rest: Vec<&Estimated<'_>> = node
            .conditions
            .iter()
            .enumerate()
            .filter(|(at, _)| Some(*at) != done)
            .map(|(_, condition)| condition)
            .collect();
        let at_least = hop.start.cost
            + stage.cost
            + if rest.is_empty() {
                0.0
            } else {
                self.price(Work::Step(stage.rows))
            };
        if at_least < best.bound(narrows) || best.plans[0].is_none() {
            let share = stage.rows / node.reach.total.max(1.0);
            let after = share
                * rest
                    .iter()
                    .map(|condition| condition.selectivity)
                    .product::<f64>();
            best.offer(
                hop,
                std::iter::once(stage)
                    .chain(self.conditions(node, &rest, share))
                    .collect(),
                after,
                narrows,
            );
        }
    }

    /// Whether the classes of the hop's node alone decide which of its nodes the hop reaches.
    fn can_skip(&self, hop: &Hop<'_, '_>) -> bool {
        let is_passed = |node: &Node<'_>| {
            node.conditions.is_empty()
                && (node.edge().is_some()
                    || matches!(node.pattern.axis, Axis::DescendantOrSelf | Axis::Itself))
        };
        self.by_cost
            && self.access == AccessLevel::Tertiary
            && hop.from.is_flat
            && hop.skipped.iter().all(is_passed)
    }

    /// Offers the structural joins with a list of the hop's node.
    fn joins(&self, hop: &Hop<'_, '_>, best: &mut Best) {
        let node = hop.node;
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
        let reached = node.share_reached(hop.share_above());
        let mut add = |list: List, is_by_class: bool, done: Option<usize>, narrows: bool| {
            let (edge, disjoint) = match is_by_class && self.can_skip(hop) {
                true => (Edge::Descendant, true),
                false if hop.skipped.is_empty() => (edge, node.eliminated.cleanup),
                false => return,
            };
            let matches = reached * list.rows().min(node.reach.total);
            let mut join = self.join_stage(hop.contexts(), list, edge, disjoint, matches);
            join.cost += if hop.is_unsorted {
                self.price(Work::Sort(hop.contexts()))
            } else {
                0.0
            };
            self.finish(hop, join, done, narrows, best);
        };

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
        let fewest = driven
            .as_ref()
            .map_or(node.reach.total, |(_, list)| list.rows());
        let is_driven = driven
            .map(|(done, list)| add(list, true, done, false))
            .is_some();
        if !is_driven || self.may_explore() {
            let is_by_class = all.is_by_class;
            add(all.list(Vec::new()), is_by_class, None, false);
        }
        let may_gain = (!node.conditions.is_empty() || !node.reach.is_flat)
            && self.price(Work::Compare(fewest)) > GOOD_ENOUGH;
        if may_gain
            && self.may_drive()
            && !node.pattern.is_positional()
            && !hop.after.is_empty()
            && self.may_explore()
            && let Some(driver) = self.chain_driver(node, hop.after)
        {
            add(self.driven(node, driver), true, None, true);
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
        steps.push(Step::navigate(
            node.axis,
            Test::new(node.test.clone(), None),
            position,
            false,
        ));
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
        _ => Filter::Unsupported,
    }
}
