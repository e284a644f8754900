//! Step 2 of pruneGTP.

use xq_schema::Occurs;

use super::{Chain, Rule, tag_of};
use crate::{Condition, Pattern, PatternNode};

/// Unifies two nodes under one parent that can only have the same match.
///
/// Before: `book[year >= 1990][year < 2000]` and `book[title/sub]/title`
/// After:  `book[year[. >= 1990][. < 2000]]` and `book/title[sub]`, if a book has at most one of each
///
/// Both nodes must be mandatory: one under `not` or `or` stays apart, so nothing optional becomes
/// required. Positions count what passed so far, so nodes with them are left alone.
pub struct SameTag;

impl Rule for SameTag {
    fn name(&self) -> &'static str {
        "same-tag"
    }

    fn apply(&self, chain: &mut Chain<'_>) -> Option<String> {
        let (at, from, into, constraint) =
            (0..chain.nodes.len()).find_map(|at| twins(chain, at))?;
        let Condition::Branch(Pattern { nodes: mut moved }) =
            chain.nodes[at].conditions.remove(from)
        else {
            return None;
        };
        let rest = moved.split_off(1);
        let kept = match into {
            Some(into) => match &mut chain.nodes[at].conditions[into] {
                Condition::Branch(branch) => &mut branch.nodes[0],
                _ => return None,
            },
            None => &mut chain.nodes[at + 1],
        };
        kept.conditions.append(&mut moved[0].conditions);
        kept.conditions
            .extend((!rest.is_empty()).then(|| Condition::Branch(Pattern::new(rest))));
        Some(constraint)
    }
}

/// A branch of the node at `at` and its twin: an earlier branch, or else the chain's next node.
fn twins(chain: &Chain<'_>, at: usize) -> Option<(usize, usize, Option<usize>, String)> {
    let owner = Some(&chain.nodes[at]).filter(|owner| !owner.is_positional())?;
    owner
        .conditions
        .iter()
        .enumerate()
        .find_map(|(from, condition)| {
            let node = head(condition)?;
            let is_twin = |other: &PatternNode| {
                other.axis == node.axis && other.test == node.test && !other.is_positional()
            };
            let earlier = owner.conditions[..from]
                .iter()
                .position(|other| head(other).is_some_and(is_twin));
            if earlier.is_none() && !chain.nodes.get(at + 1).is_some_and(is_twin) {
                return None;
            }
            Some((
                at,
                from,
                earlier,
                chain.occurs(tag_of(owner), node, Occurs::is_at_most_one)?,
            ))
        })
}

fn head(condition: &Condition) -> Option<&PatternNode> {
    let Condition::Branch(branch) = condition else {
        return None;
    };
    branch.nodes.first().filter(|node| !node.is_positional())
}
