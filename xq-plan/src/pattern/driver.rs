//! Matching from the bottom: an index gives the few nodes at a leaf, and their ancestors are the
//! candidates. This is the commutativity of the structural join, and the detection of CAS indexes.

use xq_ops::path::{Access, List, Stage, Step, Test};
use xq_ops::structural::Edge;
use xq_tree::{Axis, NodeKind};
use xq_xdm::NodeTest;

use super::Search;
use super::estimate::{Estimated, Formula, Node};
use crate::{AccessLevel, JoinChoice, Work};

/// Nodes such that each node that meets a condition is one of them, or lies above one.
pub(super) struct Driver {
    access: Access,
    rows: f64,
    cost: f64,
    distance: Distance,
    /// The reverse holds too, so the condition needs no other check.
    pub(super) is_exact: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Distance {
    Itself,
    Child,
    Descendant,
}

impl Driver {
    fn weight(&self) -> f64 {
        self.cost + self.rows * if self.is_exact { 15.0 } else { 40.0 }
    }
}

fn lighter(a: Option<Driver>, b: Option<Driver>) -> Option<Driver> {
    a.into_iter()
        .chain(b)
        .min_by(|a, b| a.weight().total_cmp(&b.weight()))
}

impl Search<'_> {
    pub(super) fn may_drive(&self) -> bool {
        self.access == AccessLevel::Tertiary && self.join != JoinChoice::Nav
    }

    /// The best driver for one condition of `owner`.
    pub(super) fn driver(&self, owner: &Node<'_>, condition: &Estimated<'_>) -> Option<Driver> {
        match &condition.formula {
            Formula::Values(bounds, true) => {
                let rows = owner.reach.total * condition.selectivity;
                let cost = self.price(Work::Search(owner.reach.classes.ids().len() as f64))
                    + self.price(Work::Sort(rows));
                let access = Access::Values(owner.reach.classes.clone(), bounds.clone());
                Some(Driver {
                    access,
                    rows,
                    cost,
                    distance: Distance::Itself,
                    is_exact: true,
                })
            }
            Formula::Branch(nodes) => self.chain_driver(owner, nodes),
            Formula::All(parts) => self.node_driver(owner, parts),
            Formula::Any(parts) if !parts.is_empty() => {
                let drivers = parts
                    .iter()
                    .map(|part| self.driver(owner, part))
                    .collect::<Option<Vec<_>>>()?;
                let is_exact = drivers.iter().all(|driver| driver.is_exact);
                let lists: Vec<List> = drivers
                    .into_iter()
                    .map(|driver| self.driven(owner, driver))
                    .collect();
                let rows: f64 = lists.iter().map(List::rows).sum();
                let cost =
                    lists.iter().map(List::cost).sum::<f64>() + self.price(Work::Merge(rows));
                Some(Driver {
                    access: Access::Union(lists),
                    rows,
                    cost,
                    distance: Distance::Itself,
                    is_exact,
                })
            }
            _ => None,
        }
    }

    fn node_driver(&self, owner: &Node<'_>, conditions: &[Estimated<'_>]) -> Option<Driver> {
        let best = conditions
            .iter()
            .map(|condition| self.driver(owner, condition))
            .fold(None, lighter)?;
        Some(Driver {
            is_exact: best.is_exact && conditions.len() == 1,
            ..best
        })
    }

    /// The best driver for the nodes of `owner` that have a match of a chain.
    pub(super) fn chain_driver(&self, owner: &Node<'_>, nodes: &[Node<'_>]) -> Option<Driver> {
        let mut best = self.text_driver(owner, nodes);
        for (at, node) in nodes
            .iter()
            .enumerate()
            .take_while(|(_, node)| node.edge().is_some())
        {
            let structural = || {
                let all = self
                    .candidates(node)
                    .filter(|all| all.is_by_class && self.by_cost)?;
                Some(Driver {
                    access: all.access,
                    rows: all.rows,
                    cost: all.cost,
                    distance: Distance::Itself,
                    is_exact: node.conditions.is_empty(),
                })
            };
            let below = (at + 1 < nodes.len())
                .then(|| self.text_driver(node, &nodes[at + 1..]))
                .flatten();
            let Some(driver) = lighter(
                lighter(self.node_driver(node, &node.conditions), structural()),
                below,
            ) else {
                continue;
            };
            let is_child =
                at == 0 && driver.distance == Distance::Itself && node.edge() == Some(Edge::Child);
            // In a flat set of classes, the ancestor that has one of them is the one that the chain starts from.
            let is_whole =
                at + 1 == nodes.len() && nodes[..at].iter().all(|node| node.conditions.is_empty());
            let is_exact = driver.is_exact && is_whole && (is_child || owner.reach.is_flat);
            best = lighter(
                best,
                Some(Driver {
                    distance: if is_child {
                        Distance::Child
                    } else {
                        Distance::Descendant
                    },
                    is_exact,
                    ..driver
                }),
            );
        }
        best
    }

    /// `text() = "x"` on elements that hold nothing but text needs their own value to be "x".
    fn text_driver(&self, owner: &Node<'_>, nodes: &[Node<'_>]) -> Option<Driver> {
        let [text] = nodes else { return None };
        let [
            Estimated {
                formula: Formula::Values(bounds, _),
                can_fail: false,
                ..
            },
        ] = &text.conditions[..]
        else {
            return None;
        };
        let (synopsis, classes) = (self.tree.synopsis(), &owner.reach.classes);
        let is_plain = |&class| {
            synopsis
                .children(class)
                .iter()
                .map(|&id| synopsis.class(id).kind)
                .all(|kind| kind == NodeKind::Text || kind.is_in_tag())
        };
        let applies = text.pattern.axis == Axis::Child
            && text.pattern.test == NodeTest::Text
            && bounds[0].0 == xq_xdm::CompareOp::Eq;
        if !applies
            || classes.ids().len() > 16
            || !owner.is_indexed
            || !classes.ids().iter().all(is_plain)
        {
            return None;
        }
        let (index, range) = (
            self.tree.index().filter(|index| index.is_stored())?,
            Access::value_range(bounds)?,
        );
        let rows = classes
            .ids()
            .iter()
            .map(|&class| index.value_count(self.tree, class, &range))
            .sum::<Option<usize>>()? as f64;
        let cost =
            self.price(Work::Search(classes.ids().len() as f64)) + self.price(Work::Sort(rows));
        Some(Driver {
            access: Access::Values(classes.clone(), bounds.clone()),
            rows,
            cost,
            distance: Distance::Itself,
            is_exact: false,
        })
    }

    /// The nodes of `owner` that a driver leads to. All have its classes.
    pub(super) fn driven(&self, owner: &Node<'_>, driver: Driver) -> List {
        let climb = |axis, steps: f64| {
            let test = Test::new(
                owner.pattern.test.clone(),
                Some(owner.reach.classes.clone()),
            );
            // Each parent lies at a distance, and its address comes from the last.
            let cost = self.price(Work::Start(steps * driver.rows));
            Stage::new(
                Step::navigate(axis, test, None, false),
                driver.rows.min(owner.reach.total),
                cost,
            )
        };
        let stages = match driver.distance {
            Distance::Itself => Vec::new(),
            Distance::Child => vec![climb(Axis::Parent, 3.0)],
            Distance::Descendant => vec![climb(Axis::Ancestor, 28.0)],
        };
        List::new(driver.access, stages, driver.rows, driver.cost)
    }
}
