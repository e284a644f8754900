//! Step 1 of pruneGTP.

use xq_schema::Occurs;

use super::{Chain, Rule, constant};
use crate::PatternNode;

/// Marks a node that can have no match.
///
/// Before: `book/isbn/author`
/// After:  `book/isbn/author[false()]`, if no `isbn` has an `author`
pub struct EmptyPattern;

impl Rule for EmptyPattern {
    fn name(&self) -> &'static str {
        "empty-pattern"
    }

    fn apply(&self, chain: &mut Chain<'_>) -> Option<String> {
        if chain.nodes.iter().any(PatternNode::is_impossible) {
            return None;
        }
        let never = |at| {
            Some((
                at,
                chain.occurs(chain.tag_above(at), &chain.nodes[at], Occurs::is_never)?,
            ))
        };
        let (at, constraint) = (0..chain.nodes.len()).find_map(never)?;
        chain.nodes[at].conditions = vec![constant(false)];
        Some(constraint)
    }
}
