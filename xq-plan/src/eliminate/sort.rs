//! Elimination of sorts.
//!
//! Before: `StackTreeAncestor child, then sort`
//! After:  `StackTreeAncestor child`
//!
//! A join gives the matches of one ancestor after those of the one before. That is document order
//! if no ancestor lies below another. It is not for `//list/item` where lists nest.

use xq_gtp::PatternNode;
use xq_tree::Axis;

use super::Above;

pub(super) const NAME: &str = "no-sort";

pub(super) fn applies(above: &Above<'_>, node: &PatternNode) -> bool {
    matches!(node.axis, Axis::Child | Axis::Descendant | Axis::Attribute) && above.never_nests()
}
