//! pruneGTP: simplifying a pattern by what a schema guarantees.

mod empty_pattern;
mod internal_node;
mod redundant_leaf;
mod same_tag;
#[cfg(test)]
mod tests;

pub use empty_pattern::EmptyPattern;
pub use internal_node::InternalNode;
pub use redundant_leaf::RedundantLeaf;
pub use same_tag::SameTag;
use xq_schema::{Constraints, Occurs, Tag};
use xq_xdm::{Axis, NodeKind};

use crate::{Condition, Pattern, PatternNode};

/// The four steps of pruneGTP, in the paper's order.
pub const RULES: &[&dyn Rule] = &[&EmptyPattern, &SameTag, &RedundantLeaf, &InternalNode];

/// A rewrite that keeps a pattern's meaning in all documents that meet the constraints.
pub trait Rule: Send + Sync {
    /// The name under which `xq explain` shows it.
    fn name(&self) -> &'static str;

    /// Rewrites the chain once, if it can, and returns the constraint that allows it.
    /// [`prune`] calls it for the branches too, and again until nothing changes.
    fn apply(&self, chain: &mut Chain<'_>) -> Option<String>;
}

/// The nodes of a pattern or of one of its branches.
#[non_exhaustive]
pub struct Chain<'a> {
    /// The nodes. A branch without any is true.
    pub nodes: &'a mut Vec<PatternNode>,
    /// The tag of the node above the first, if it is known.
    pub anchor: Option<Tag<'a>>,
    /// It matters only whether the chain has a match, not which.
    pub is_branch: bool,
    /// What the documents guarantee.
    pub constraints: &'a dyn Constraints,
}

/// A rule that fired.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Rewrite {
    /// The rule's name.
    pub rule: &'static str,
    /// The constraint that allowed it.
    pub constraint: String,
}

impl Rewrite {
    /// Collects the fields.
    pub fn new(rule: &'static str, constraint: String) -> Self {
        Self { rule, constraint }
    }
}

/// Applies the rules to a pattern whose anchor has a tag, and lists those that fired.
pub fn prune(
    pattern: &mut Pattern,
    anchor: Option<Tag<'_>>,
    constraints: &dyn Constraints,
    rules: &[&dyn Rule],
) -> Vec<Rewrite> {
    // The built-in rules remove a node each time. The bound stops a rule that does not.
    let limit = 4 * pattern.size();
    let mut rewrites = Vec::new();
    while rewrites.len() < limit {
        let fire = |rule: &&dyn Rule| {
            let mut chain = Chain {
                nodes: &mut pattern.nodes,
                anchor,
                is_branch: false,
                constraints,
            };
            apply_anywhere(*rule, &mut chain)
                .map(|constraint| Rewrite::new(rule.name(), constraint))
        };
        let Some(rewrite) = rules.iter().find_map(fire) else {
            break;
        };
        rewrites.push(rewrite);
        pattern.nodes.iter_mut().for_each(simplify_node);
    }
    rewrites
}

/// The tag of a pattern node that has one name.
pub fn tag_of(node: &PatternNode) -> Option<Tag<'_>> {
    node.tag().map(|(kind, name)| {
        if kind == NodeKind::Element {
            Tag::Element(name)
        } else {
            Tag::Attribute(name)
        }
    })
}

/// How many matches of its edge and tag a node has under one tagged `above`.
pub fn occurrences(constraints: &dyn Constraints, above: Tag<'_>, node: &PatternNode) -> Occurs {
    match (node.axis, tag_of(node)) {
        (Axis::Child, Some(tag @ Tag::Element(_)))
        | (Axis::Attribute, Some(tag @ Tag::Attribute(_))) => constraints.children(above, tag),
        (Axis::Descendant, Some(tag @ Tag::Element(_))) => constraints.descendants(above, tag),
        _ => Occurs::UNKNOWN,
    }
}

impl Chain<'_> {
    /// The tag of the node above the one at `at`.
    pub fn tag_above(&self, at: usize) -> Option<Tag<'_>> {
        at.checked_sub(1)
            .map_or(self.anchor, |before| tag_of(&self.nodes[before]))
    }

    /// The constraint on how often `node` occurs under `above`, in words, if it passes the test.
    fn occurs(
        &self,
        above: Option<Tag<'_>>,
        node: &PatternNode,
        test: fn(Occurs) -> bool,
    ) -> Option<String> {
        let (above, tag) = (above?, tag_of(node)?);
        let occurs = occurrences(self.constraints, above, node);
        let relation = if node.axis == Axis::Descendant {
            "below it"
        } else {
            "directly in it"
        };
        test(occurs).then(|| format!("each {above} has {occurs} {tag} {relation}"))
    }
}

fn apply_anywhere(rule: &dyn Rule, chain: &mut Chain<'_>) -> Option<String> {
    rule.apply(chain).or_else(|| {
        chain.nodes.iter_mut().find_map(|node| {
            let mut conditions = std::mem::take(&mut node.conditions);
            let fired = conditions
                .iter_mut()
                .find_map(|condition| apply_in(rule, condition, tag_of(node), chain.constraints));
            node.conditions = conditions;
            fired
        })
    })
}

fn apply_in(
    rule: &dyn Rule,
    condition: &mut Condition,
    anchor: Option<Tag<'_>>,
    constraints: &dyn Constraints,
) -> Option<String> {
    match condition {
        Condition::Branch(branch) => apply_anywhere(
            rule,
            &mut Chain {
                nodes: &mut branch.nodes,
                anchor,
                is_branch: true,
                constraints,
            },
        ),
        Condition::Not(condition) => apply_in(rule, condition, anchor, constraints),
        Condition::All(all) | Condition::Any(all) => all
            .iter_mut()
            .find_map(|condition| apply_in(rule, condition, anchor, constraints)),
        Condition::Value(..) | Condition::Position(..) => None,
    }
}

fn truth_of(condition: &Condition) -> Option<bool> {
    match condition {
        Condition::All(all) if all.is_empty() => Some(true),
        Condition::Any(any) if any.is_empty() => Some(false),
        _ => None,
    }
}

fn constant(truth: bool) -> Condition {
    if truth {
        Condition::All(Vec::new())
    } else {
        Condition::Any(Vec::new())
    }
}

impl PatternNode {
    /// Whether pruning has shown that the node has no match.
    pub fn is_impossible(&self) -> bool {
        self.conditions
            .iter()
            .any(|condition| truth_of(condition) == Some(false))
    }
}

/// Folds the conditions that have become true or false.
fn simplify_node(node: &mut PatternNode) {
    for condition in std::mem::take(&mut node.conditions) {
        node.require(simplified(condition));
    }
    if node.is_impossible() {
        node.conditions = vec![constant(false)];
    }
}

fn simplified(condition: Condition) -> Condition {
    let fold = |parts: Vec<Condition>, neutral: bool, make: fn(Vec<Condition>) -> Condition| {
        let mut parts: Vec<Condition> = parts
            .into_iter()
            .map(simplified)
            .filter(|part| truth_of(part) != Some(neutral))
            .collect();
        match parts.len() {
            _ if parts.iter().any(|part| truth_of(part).is_some()) => constant(!neutral),
            1 => parts.remove(0),
            _ => make(parts),
        }
    };
    match condition {
        Condition::Branch(branch) if branch.nodes.is_empty() => constant(true),
        Condition::Branch(mut branch) => {
            branch.nodes.iter_mut().for_each(simplify_node);
            if branch.nodes.iter().any(PatternNode::is_impossible) {
                constant(false)
            } else {
                Condition::Branch(branch)
            }
        }
        Condition::Not(inner) => {
            let inner = simplified(*inner);
            truth_of(&inner).map_or_else(|| inner.negated(), |truth| constant(!truth))
        }
        Condition::All(all) => fold(all, true, Condition::All),
        Condition::Any(any) => fold(any, false, Condition::Any),
        condition => condition,
    }
}
