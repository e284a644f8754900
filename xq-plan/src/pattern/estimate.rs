//! A pattern with the classes and the estimated selectivity of each of its parts.

use xq_gtp::prune::{Rewrite, tag_of};
use xq_gtp::{Among, Condition, PatternNode, Position, Value};
use xq_ops::path::Access;
use xq_ops::structural::Edge;
use xq_schema::{Constraints, Tag};
use xq_tree::{Axis, Index, NodeKind, Tree};
use xq_xdm::CompareOp;

use super::reach::Reach;
use crate::eliminate::{Above, Eliminated};

/// The CAS index is asked about so many classes, and one more for each so many nodes. Beyond that
/// the searches would cost more than they save.
const VALUE_CLASSES: f64 = 16.0;
const NODES_PER_SEARCH: f64 = 300.0;

pub(super) struct Node<'p> {
    pub(super) pattern: &'p PatternNode,
    pub(super) reach: Reach,
    /// The rows that navigation visits if it starts from all nodes of the classes above.
    pub(super) visited: f64,
    /// How many of those nodes have a match of the edge and the test.
    pub(super) holders: f64,
    /// How many times as dense its matches are in their classes as the nodes above in theirs.
    spread: f64,
    /// All its classes are of elements or attributes, which the path index covers.
    pub(super) is_indexed: bool,
    pub(super) eliminated: Eliminated,
    pub(super) conditions: Vec<Estimated<'p>>,
}

pub(super) struct Estimated<'p> {
    pub(super) formula: Formula<'p>,
    /// The share of the nodes that pass.
    pub(super) selectivity: f64,
    /// It may raise an error, so it must see only the nodes that the query shows it.
    pub(super) can_fail: bool,
}

pub(super) enum Formula<'p> {
    Branch(Vec<Node<'p>>),
    /// Bounds of one type that must all hold, and whether the CAS index can answer them.
    Values(Vec<(CompareOp, Value)>, bool),
    Position(Position, Among),
    Not(Box<Estimated<'p>>),
    All(Vec<Estimated<'p>>),
    Any(Vec<Estimated<'p>>),
    /// A condition that no filter tests. It fails the plan, and navigation then gives the answer.
    Unsupported,
}

impl Node<'_> {
    pub(super) fn selectivity(&self) -> f64 {
        self.conditions
            .iter()
            .map(|condition| condition.selectivity)
            .product()
    }

    /// The share of its classes' nodes that it reaches, given that share for the node above.
    pub(super) fn share_reached(&self, above: f64) -> f64 {
        (above * self.spread).min(1.0)
    }

    /// The same after its conditions.
    pub(super) fn share_after(&self, above: f64) -> f64 {
        self.share_reached(above) * self.selectivity()
    }

    pub(super) fn can_fail(&self) -> bool {
        self.conditions.iter().any(|condition| condition.can_fail)
    }

    /// Its edge, if a structural join can match it.
    pub(super) fn edge(&self) -> Option<Edge> {
        match self.pattern.axis {
            Axis::Child | Axis::Attribute => Some(Edge::Child),
            Axis::Descendant => Some(Edge::Descendant),
            _ => None,
        }
    }

    /// Whether its matches are the same from whatever node they are reached, and can be listed.
    pub(super) fn is_context_free(&self) -> bool {
        self.edge().is_some()
            && self.is_indexed
            && !self.pattern.is_positional()
            && !self.can_fail()
    }
}

pub(super) struct Estimator<'a> {
    pub(super) tree: &'a Tree,
    /// The CAS index, if it may be used.
    pub(super) values: Option<&'a dyn Index>,
    pub(super) constraints: Option<&'a dyn Constraints>,
    /// The synopsis may serve as a schema.
    pub(super) infers: bool,
    pub(super) notes: Option<&'a mut Vec<Rewrite>>,
}

impl Estimator<'_> {
    pub(super) fn chain<'p>(
        &mut self,
        from: &Reach,
        tag: Option<Tag<'p>>,
        pattern: &'p [PatternNode],
    ) -> Vec<Node<'p>> {
        let mut nodes: Vec<Node<'p>> = Vec::with_capacity(pattern.len());
        for node in pattern {
            let (above, tag) = nodes
                .last()
                .map_or((from, tag), |last| (&last.reach, tag_of(last.pattern)));
            nodes.push(self.node(above, tag, node));
        }
        nodes
    }

    fn node<'p>(
        &mut self,
        above: &Reach,
        tag: Option<Tag<'p>>,
        pattern: &'p PatternNode,
    ) -> Node<'p> {
        let synopsis = self.tree.synopsis();
        let (reach, visited) = above.step(synopsis, pattern.axis, &pattern.test);
        let is_downward = matches!(
            pattern.axis,
            Axis::Child | Axis::Attribute | Axis::Descendant
        );
        let parents = reach
            .each(synopsis)
            .map(|class| f64::from(class.parents))
            .sum::<f64>();
        let is_indexed = reach
            .each(synopsis)
            .all(|class| matches!(class.kind, NodeKind::Element | NodeKind::Attribute));
        let known = Above {
            tag,
            is_flat: self.infers.then_some(above.is_flat),
            constraints: self.constraints,
        };
        let mut node = Node {
            pattern,
            visited,
            holders: if is_downward {
                parents.min(above.total)
            } else if reach.total > 0.0 {
                above.total
            } else {
                0.0
            },
            spread: if matches!(pattern.axis, Axis::Parent | Axis::Ancestor) {
                (above.total / reach.total.max(1.0)).max(1.0)
            } else {
                1.0
            },
            is_indexed,
            eliminated: known.eliminate(pattern, self.notes.as_deref_mut()),
            conditions: Vec::new(),
            reach,
        };
        node.conditions = self.conjunction(&node, &pattern.conditions);
        node
    }

    /// Neighbouring bounds on the one node become one range.
    fn conjunction<'p>(
        &mut self,
        owner: &Node<'p>,
        conditions: &'p [Condition],
    ) -> Vec<Estimated<'p>> {
        let bound = |condition: &'p Condition| match condition {
            Condition::Value(op, value @ (Value::String(_) | Value::Number(_)))
                if *op != CompareOp::Ne =>
            {
                Some((*op, value))
            }
            _ => None,
        };
        let same_type = |a: &'p Condition, b: &'p Condition| {
            bound(a)
                .zip(bound(b))
                .is_some_and(|(a, b)| std::mem::discriminant(a.1) == std::mem::discriminant(b.1))
        };
        let mut estimated = Vec::with_capacity(conditions.len());
        let mut rest = conditions;
        while let [first, others @ ..] = rest {
            let (run, after) = rest.split_at(
                1 + others
                    .iter()
                    .take_while(|other| same_type(first, other))
                    .count(),
            );
            estimated.push(match run {
                [only] => self.condition(owner, only),
                run => self.bounds(
                    owner,
                    run.iter()
                        .filter_map(bound)
                        .map(|(op, value)| (op, value.clone()))
                        .collect(),
                ),
            });
            rest = after;
        }
        estimated
    }

    fn condition<'p>(&mut self, owner: &Node<'p>, condition: &'p Condition) -> Estimated<'p> {
        let any_fails = |parts: &[Estimated<'_>]| parts.iter().any(|part| part.can_fail);
        let (selectivity, can_fail, formula) = match condition {
            Condition::Value(op, value @ (Value::String(_) | Value::Number(_))) => {
                return self.bounds(owner, vec![(*op, value.clone())]);
            }
            Condition::Branch(branch) => {
                let nodes = self.chain(&owner.reach, tag_of(owner.pattern), &branch.nodes);
                (
                    presence(owner.reach.total, &nodes),
                    nodes.iter().any(Node::can_fail),
                    Formula::Branch(nodes),
                )
            }
            Condition::Position(position, among) => {
                let each = owner.reach.total / owner.holders.max(1.0);
                let kept = position.range(each.ceil() as usize).len().max(1) as f64;
                (
                    (kept / each.max(1.0)).min(1.0),
                    false,
                    Formula::Position(*position, *among),
                )
            }
            Condition::Not(inner) => {
                let inner = self.condition(owner, inner);
                (
                    (1.0 - inner.selectivity).max(0.001),
                    inner.can_fail,
                    Formula::Not(Box::new(inner)),
                )
            }
            Condition::All(all) => {
                let parts = self.conjunction(owner, all);
                (
                    parts.iter().map(|part| part.selectivity).product(),
                    any_fails(&parts),
                    Formula::All(parts),
                )
            }
            Condition::Any(any) => {
                let parts: Vec<_> = any.iter().map(|part| self.condition(owner, part)).collect();
                (
                    1.0 - parts
                        .iter()
                        .map(|part| 1.0 - part.selectivity)
                        .product::<f64>(),
                    any_fails(&parts),
                    Formula::Any(parts),
                )
            }
            _ => (1.0, true, Formula::Unsupported),
        };
        Estimated {
            formula,
            selectivity,
            can_fail,
        }
    }

    fn bounds<'p>(&self, owner: &Node<'p>, bounds: Vec<(CompareOp, Value)>) -> Estimated<'p> {
        let is_numeric = matches!(bounds[0].1, Value::Number(_));
        let is_unequal = bounds[0].0 == CompareOp::Ne;
        let asked = if is_unequal {
            &[(CompareOp::Eq, bounds[0].1.clone())][..]
        } else {
            &bounds
        };
        let counted = self
            .values
            .filter(|_| {
                owner.is_indexed
                    && owner.reach.classes.ids().len() as f64
                        <= VALUE_CLASSES + owner.reach.total / NODES_PER_SEARCH
            })
            .and_then(|index| {
                let range = Access::value_range(asked);
                let count = |&class| {
                    index
                        .value_stats(self.tree, class)
                        .filter(|stats| stats.numeric || !is_numeric)?;
                    range
                        .as_ref()
                        .map_or(Some(0), |range| index.value_count(self.tree, class, range))
                };
                owner
                    .reach
                    .classes
                    .ids()
                    .iter()
                    .map(count)
                    .sum::<Option<usize>>()
            });
        let guess = || {
            asked
                .iter()
                .map(|(op, _)| if *op == CompareOp::Eq { 0.05 } else { 0.4 })
                .product()
        };
        let share = counted.map_or_else(guess, |count| {
            (count as f64 / owner.reach.total.max(1.0)).min(1.0)
        });
        Estimated {
            selectivity: if is_unequal { 1.0 - share } else { share },
            can_fail: is_numeric && counted.is_none(),
            formula: Formula::Values(bounds, counted.is_some() && !is_unequal),
        }
    }
}

/// The share of `owners` nodes that have a match of a chain.
pub(super) fn presence(owners: f64, nodes: &[Node<'_>]) -> f64 {
    let Some((first, rest)) = nodes.split_first() else {
        return 1.0;
    };
    let passing = first.selectivity() * presence(first.reach.total, rest);
    let each = (first.reach.total / first.holders.max(1.0)).max(1.0);
    (first.holders / owners.max(1.0) * (1.0 - (1.0 - passing).powf(each))).clamp(0.0, 1.0)
}
