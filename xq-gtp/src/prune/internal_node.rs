//! Step 4 of pruneGTP.

use xq_schema::Tag;
use xq_xdm::Axis;

use super::{Chain, Rule, tag_of};
use crate::PatternNode;

/// Drops a node that every path between its neighbours passes.
///
/// Before: `book//publisher//address`
/// After:  `book//address`, if each `address` below a `book` lies in a `publisher`
///
/// A child edge counts as a descendant edge where the lower tag occurs only directly in the upper.
/// It does not apply to a node with a condition.
pub struct InternalNode;

impl Rule for InternalNode {
    fn name(&self) -> &'static str {
        "internal-node"
    }

    fn apply(&self, chain: &mut Chain<'_>) -> Option<String> {
        let is_any_depth = |above: Tag<'_>, node: &PatternNode| match (node.axis, tag_of(node)) {
            (Axis::Descendant, Some(Tag::Element(_))) => true,
            (Axis::Child, Some(tag @ Tag::Element(_))) => {
                chain.constraints.always_child(above, tag)
            }
            _ => false,
        };
        let avoidable = |at: usize| {
            let [middle, lower] = &chain.nodes[at..at + 2] else {
                return None;
            };
            let (top, through, bottom) = (chain.tag_above(at)?, tag_of(middle)?, tag_of(lower)?);
            let applies = middle.conditions.is_empty()
                && !lower.is_positional()
                && is_any_depth(top, middle)
                && is_any_depth(through, lower)
                && chain.constraints.always_through(top, through, bottom);
            applies.then(|| {
                (
                    at,
                    format!("each path from {top} to {bottom} passes {through}"),
                )
            })
        };
        let (at, constraint) = (0..chain.nodes.len().saturating_sub(1)).find_map(avoidable)?;
        chain.nodes.remove(at);
        chain.nodes[at].axis = Axis::Descendant;
        Some(constraint)
    }
}
