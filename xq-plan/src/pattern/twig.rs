//! Fusing structural joins into one holistic twig join.

use xq_ops::path::{Stage, Step, TwigPart};
use xq_ops::structural::Branch;

use super::Search;
use super::estimate::{Estimated, Formula, Node};
use crate::Work;

impl Search<'_> {
    /// One twig for those conditions of `owner` that are branches, and the other conditions.
    pub(super) fn twig_filter<'c, 'p>(
        &self,
        owner: &Node<'_>,
        conditions: &[&'c Estimated<'p>],
        share: f64,
    ) -> Option<(Stage, Vec<&'c Estimated<'p>>)> {
        let mut parts = Vec::new();
        let rest = self.add_branches(&mut parts, 0, conditions.iter().copied());
        let fused: f64 = conditions
            .iter()
            .filter(|condition| !rest.iter().any(|left| std::ptr::eq(*left, **condition)))
            .map(|condition| condition.selectivity)
            .product();
        let nodes = owner.reach.total * share;
        (!parts.is_empty()).then(|| (self.twig_stage(parts, 0, nodes, share, nodes * fused), rest))
    }

    /// One twig for a run of a chain's nodes, under `share` of the `above` nodes above them.
    pub(super) fn twig_path(&self, nodes: &[Node<'_>], above: f64, share: f64) -> Option<Stage> {
        let mut parts = Vec::new();
        let output = self.add_chain(&mut parts, 0, Branch::Mandatory, nodes)?;
        let rows = nodes.last()?.reach.total
            * nodes
                .iter()
                .fold(share, |share, node| node.share_after(share));
        Some(self.twig_stage(parts, output, above * share, share, rows))
    }

    fn twig_stage(
        &self,
        parts: Vec<TwigPart>,
        output: usize,
        roots: f64,
        share: f64,
        rows: f64,
    ) -> Stage {
        let entries: f64 = parts.iter().map(|part| part.list.rows()).sum();
        let cost = parts.iter().map(|part| part.list.cost()).sum::<f64>()
            + self.price(Work::Twig(roots + entries * share));
        Stage::new(Step::twig(parts, output), rows, cost)
    }

    /// Adds the conditions that are branches or negated ones, and returns the others.
    fn add_branches<'c, 'p>(
        &self,
        parts: &mut Vec<TwigPart>,
        parent: usize,
        conditions: impl Iterator<Item = &'c Estimated<'p>>,
    ) -> Vec<&'c Estimated<'p>> {
        let mut add = |condition: &Estimated<'_>| {
            let (branch, nodes) = as_branch(condition)?;
            let before = parts.len();
            self.add_chain(parts, parent, branch, nodes).or_else(|| {
                parts.truncate(before);
                None
            })
        };
        conditions
            .filter(|condition| add(condition).is_none())
            .collect()
    }

    /// Returns the number of the chain's last part.
    fn add_chain(
        &self,
        parts: &mut Vec<TwigPart>,
        mut parent: usize,
        mut branch: Branch,
        nodes: &[Node<'_>],
    ) -> Option<usize> {
        for node in nodes {
            let all = self.candidates(node).filter(|_| node.is_context_free())?;
            let (at, is_flat) = (
                parts.len(),
                node.reach.is_flat && all.rows <= node.reach.total,
            );
            let guard = self.class_guard(node, &all);
            parts.push(TwigPart::new(
                parent,
                node.edge()?,
                branch,
                self.candidates(node)?.list(Vec::new()),
                is_flat,
            ));
            let rest = self.add_branches(parts, at + 1, node.conditions.iter());
            if !rest.is_empty() {
                parts[at].list = all.list(
                    guard
                        .into_iter()
                        .chain(self.conditions(node, &rest, 1.0))
                        .collect(),
                );
            }
            (parent, branch) = (at + 1, Branch::Mandatory);
        }
        Some(parent)
    }
}

fn as_branch<'c, 'p>(condition: &'c Estimated<'p>) -> Option<(Branch, &'c [Node<'p>])> {
    match &condition.formula {
        Formula::Branch(nodes) => Some((Branch::Mandatory, nodes)),
        Formula::Not(inner) if let Formula::Branch(nodes) = &inner.formula => {
            Some((Branch::Negated, nodes))
        }
        _ => None,
    }
}
