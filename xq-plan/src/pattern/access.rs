//! The ways to get the candidates for one pattern node, and to join them.

use xq_gtp::{Among, Position};
use xq_ops::path::{Access, List, Stage, Step, Test};
use xq_ops::structural::Edge;
use xq_tree::{Axis, NodeKind};

use super::Search;
use super::estimate::{Estimated, Formula, Node};
use crate::{AccessLevel, JoinChoice, Work};

/// An access path for a node.
pub(super) struct Candidates {
    pub(super) access: Access,
    pub(super) rows: f64,
    pub(super) cost: f64,
    /// It gives nodes of the node's classes alone.
    pub(super) is_by_class: bool,
}

impl Candidates {
    pub(super) fn list(self, stages: Vec<Stage>) -> List {
        List::new(self.access, stages, self.rows, self.cost)
    }
}

impl Search<'_> {
    /// The best allowed access path for all nodes that pass a node's test.
    pub(super) fn candidates(&self, node: &Node<'_>) -> Option<Candidates> {
        let (synopsis, total) = (self.tree.synopsis(), node.reach.total);
        let build = self
            .tree
            .index()
            .filter(|index| !index.is_stored())
            .map_or(0.0, |_| self.price(Work::Build(f64::from(self.tree.len()))));
        let read = |rows| build + self.price(Work::Read(rows));
        let by_name = node
            .pattern
            .tag()
            .filter(|(kind, _)| *kind == NodeKind::Element && self.access >= AccessLevel::Secondary)
            .map(|(_, name)| {
                let classes = synopsis
                    .named(name)
                    .iter()
                    .map(|&id| synopsis.class(id))
                    .filter(|class| class.kind == NodeKind::Element);
                let rows: f64 = classes.map(|class| f64::from(class.count)).sum();
                Candidates {
                    access: Access::Name(name.clone()),
                    rows,
                    cost: read(rows),
                    is_by_class: rows == total && self.access == AccessLevel::Tertiary,
                }
            });
        let is_one_list = node.reach.classes.ids().len() <= 1;
        match by_name {
            _ if !node.is_indexed => None,
            Some(by_name)
                if !self.by_cost
                    || self.access < AccessLevel::Tertiary
                    || by_name.is_by_class && !is_one_list =>
            {
                Some(by_name)
            }
            _ if self.access == AccessLevel::Tertiary => {
                let cost = read(total)
                    + if is_one_list {
                        0.0
                    } else {
                        self.price(Work::Merge(total))
                    };
                Some(Candidates {
                    access: Access::Classes(node.reach.classes.clone()),
                    rows: total,
                    cost,
                    is_by_class: true,
                })
            }
            // An attribute lies next to its element, so only a forced join scans for it.
            _ if node.pattern.axis == Axis::Attribute && self.access == AccessLevel::Secondary => {
                None
            }
            _ => {
                let test = Test::new(node.pattern.test.clone(), Some(node.reach.classes.clone()));
                let cost = self.price(Work::Scan(f64::from(self.tree.len())));
                Some(Candidates {
                    access: Access::Document(test),
                    rows: total,
                    cost,
                    is_by_class: false,
                })
            }
        }
    }

    /// A structural join of so many nodes with a list, with so many matches.
    pub(super) fn join_stage(
        &self,
        nodes: f64,
        list: List,
        edge: Edge,
        disjoint: bool,
        matches: f64,
    ) -> Stage {
        let mut cost = list.cost() + self.price(Work::Join(nodes, list.rows(), matches));
        if edge == Edge::Child {
            cost += self.price(Work::Level(matches));
        }
        if !disjoint {
            cost += self.price(Work::Merge(matches));
        }
        Stage::new(Step::join(list, edge, disjoint), matches, cost)
    }

    /// A sibling step from so many nodes as a search in the path index.
    pub(super) fn sibling_stage(&self, node: &Node<'_>, nodes: f64, share: f64) -> Option<Stage> {
        let following = node.pattern.axis == Axis::FollowingSibling;
        let applies = (following || node.pattern.axis == Axis::PrecedingSibling)
            && self.by_cost
            && self.join == JoinChoice::Auto
            && node.reach.classes.ids().len() == 1
            && !node.pattern.is_positional();
        let list = applies
            .then(|| self.candidates(node))
            .flatten()
            .filter(|all| all.is_by_class)?
            .list(Vec::new());
        let cost = list.cost() + self.price(Work::Step(nodes * (2.0 + list.rows()).log2()));
        Some(Stage::new(
            Step::siblings(list, following),
            node.reach.total * node.share_reached(share),
            cost,
        ))
    }

    /// Walking a node's edge from `share` of the nodes above, which number `above`. It takes over
    /// a position that is the node's first condition, and says so.
    pub(super) fn navigate_stage(&self, node: &Node<'_>, above: f64, share: f64) -> (Stage, bool) {
        let axis = node.pattern.axis;
        let leading = node
            .conditions
            .first()
            .and_then(|first| Some((first.selectivity, walkable_position(first, axis)?)));
        let position = leading
            .map(|(_, position)| position)
            .or(node.eliminated.group_by.then_some(Position::FIRST));
        let rows = node.reach.total
            * node.share_reached(share)
            * leading.map_or(1.0, |(selectivity, _)| selectivity);
        let stops_early = matches!(position, Some(Position::FromStart { .. }));
        let found = node.holders / above.max(1.0);
        let visited = share
            * match axis {
                _ if !stops_early => node.visited,
                Axis::FollowingSibling | Axis::PrecedingSibling => node.visited.min(4.0 * above),
                _ => node.visited * (1.0 - 0.6 * found),
            };
        let walk = if matches!(axis, Axis::Descendant | Axis::DescendantOrSelf) {
            Work::Scan(visited)
        } else {
            Work::Step(visited)
        };
        let cost = self.price(Work::Start(above * share))
            + self.price(walk)
            + self.price(Work::Step(rows));
        let test = Test::new(node.pattern.test.clone(), Some(node.reach.classes.clone()));
        (
            Stage::new(
                Step::navigate(axis, test, position, node.eliminated.cleanup),
                rows,
                cost,
            ),
            leading.is_some(),
        )
    }
}

/// A position that counts the nodes in the order in which a walk meets them.
fn walkable_position(condition: &Estimated<'_>, axis: Axis) -> Option<Position> {
    match condition.formula {
        Formula::Position(position, among) if counts_along(among, axis) => Some(position),
        _ => None,
    }
}

pub(super) fn counts_along(among: Among, axis: Axis) -> bool {
    among == Among::Axis || matches!(axis, Axis::Child | Axis::Attribute)
}
