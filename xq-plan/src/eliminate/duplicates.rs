//! Elimination of duplicate eliminations.
//!
//! Before: `StackTreeAncestor descendant, then drop duplicates`
//! After:  `StackTreeAncestor descendant`
//!
//! A descendant is found once for each of its ancestors, so once if these do not nest. The matches
//! can then also be counted without being listed. It does not apply to `//list//item` where lists nest.

use xq_gtp::PatternNode;
use xq_tree::Axis;

use super::Above;

pub(super) const NAME: &str = "no-duplicate-elimination";

/// A node has one parent, so only a descendant edge can find it twice.
pub(super) fn can_arise(node: &PatternNode) -> bool {
    node.axis == Axis::Descendant
}

pub(super) fn applies(above: &Above<'_>, node: &PatternNode) -> bool {
    can_arise(node) && above.never_nests()
}
