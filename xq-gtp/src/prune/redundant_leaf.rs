//! Step 3 of pruneGTP.

use xq_schema::Occurs;

use super::{Chain, Rule};

/// Drops the last node of a branch if it always has a match.
///
/// Before: `book[author/name]`
/// After:  `book[author]`, if each `author` has a `name`
///
/// It does not apply to a node with a condition, nor to the pattern's result.
pub struct RedundantLeaf;

impl Rule for RedundantLeaf {
    fn name(&self) -> &'static str {
        "redundant-leaf"
    }

    fn apply(&self, chain: &mut Chain<'_>) -> Option<String> {
        let leaf = chain
            .nodes
            .last()
            .filter(|leaf| chain.is_branch && leaf.conditions.is_empty())?;
        let constraint = chain.occurs(
            chain.tag_above(chain.nodes.len() - 1),
            leaf,
            Occurs::is_required,
        )?;
        chain.nodes.pop();
        Some(constraint)
    }
}
