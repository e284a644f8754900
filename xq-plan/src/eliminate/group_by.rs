//! Elimination of group-bys.
//!
//! Before: `NavTree title`
//! After:  `NavTree title[1]`
//!
//! Where a node has at most one match there is no group to collect, and a walk ends at the first.

use xq_gtp::PatternNode;
use xq_gtp::prune::{occurrences, tag_of};
use xq_tree::Axis;

use super::Above;

pub(super) const NAME: &str = "no-group-by";

pub(super) fn applies(above: &Above<'_>, node: &PatternNode) -> bool {
    let known = above
        .constraints
        .zip(above.tag)
        .filter(|_| node.axis == Axis::Child);
    known.is_some_and(|(constraints, tag)| occurrences(constraints, tag, node).is_at_most_one())
}

pub(super) fn constraint(above: &Above<'_>, node: &PatternNode) -> String {
    above
        .tag
        .zip(tag_of(node))
        .map(|(above, tag)| format!("each {above} has at most 1 {tag} directly in it"))
        .unwrap_or_default()
}
