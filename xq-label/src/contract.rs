//! The checks that every [`LabelingScheme`] must pass. [`label_contract!`](crate::label_contract)
//! runs them all. Each compares the scheme with a plain tree, and panics at the first difference.

use crate::{LabelBuf, LabelingScheme, Relabeling, Shape};

/// Defines a module of tests that check a scheme against the contract of [`LabelingScheme`].
///
/// ```
/// xq_label::label_contract!(dewey, xq_label::Dewey);
/// ```
#[macro_export]
macro_rules! label_contract {
    ($module:ident, $scheme:expr) => {
        #[cfg(test)]
        mod $module {
            #[allow(unused_imports)]
            use super::*;

            #[test]
            fn agrees_with_a_plain_tree() {
                $crate::contract::agrees_with_a_plain_tree(&$scheme);
            }

            #[test]
            fn batches_do_not_change_labels() {
                $crate::contract::batches_do_not_change_labels(&$scheme);
            }

            #[test]
            fn survives_inserts_and_deletes() {
                $crate::contract::survives_inserts_and_deletes(&$scheme);
            }
        }
    };
}

/// Order, ancestry, parents and levels are right on random, deep and wide forests.
pub fn agrees_with_a_plain_tree(scheme: &dyn LabelingScheme) {
    for levels in forests() {
        verify(scheme, &levels, &labels(scheme, None, &levels));
    }
}

/// A forest gets the same labels however it is cut into batches.
pub fn batches_do_not_change_labels(scheme: &dyn LabelingScheme) {
    for levels in forests() {
        let mut pieces = LabelBuf::new();
        for batch in Shape::from_levels(&levels).chunks(7) {
            let previous = pieces.last().map(<[u8]>::to_vec);
            scheme.label(previous.as_deref(), batch, &mut pieces);
        }
        assert!(
            pieces.iter().eq(labels(scheme, None, &levels)),
            "labels depend on the batches"
        );
    }
}

/// Labels stay right through random edits, relabeling only what the scheme asks for.
pub fn survives_inserts_and_deletes(scheme: &dyn LabelingScheme) {
    let mut random = Random(7);
    let mut levels = random.forest(20);
    let mut current = labels(scheme, None, &levels);
    for round in 1..=300 {
        let at = random.below(levels.len() + 1);
        if round % 4 == 0 && at < levels.len() {
            let end = end_below(&levels, at + 1, levels[at] + 1);
            levels.drain(at..end);
            current.drain(at..end);
        } else {
            let least = levels.get(at).copied().unwrap_or(0);
            let most = at.checked_sub(1).map_or(0, |before| levels[before] + 1);
            let level = least + random.below((most - least + 1) as usize) as u32;
            let subtree = [level, level + 1, level + 1];
            insert(
                scheme,
                &mut levels,
                &mut current,
                at,
                &subtree[..1 + random.below(3)],
            );
        }
        if round % 30 == 0 {
            verify(scheme, &levels, &current);
        }
    }
}

fn insert(
    scheme: &dyn LabelingScheme,
    levels: &mut Vec<u32>,
    current: &mut Vec<Vec<u8>>,
    at: usize,
    subtree: &[u32],
) {
    let level = subtree[0];
    let parent = levels[..at].iter().rposition(|&other| other < level);
    let left = levels[..at].iter().rposition(|&other| other <= level);
    let sibling = |node: &usize| levels.get(*node) == Some(&level);
    let [parent, left, right] = [parent, left.filter(sibling), Some(at).filter(sibling)]
        .map(|node| node.map(|node| current[node].as_slice()));
    let root = scheme.between(parent, left, right);
    levels.splice(at..at, subtree.iter().copied());
    if let Some(root) = root {
        let inside = labels(scheme, Some(&root), &subtree[1..]);
        current.splice(at..at, [root].into_iter().chain(inside));
    } else if scheme.relabeling() == Relabeling::FollowingSiblings {
        let end = end_below(levels, at, level);
        let fresh = labels(
            scheme,
            current[..at].last().map(Vec::as_slice),
            &levels[at..end],
        );
        current.splice(at..end - subtree.len(), fresh);
    } else {
        *current = labels(scheme, None, levels);
    }
}

/// The first node from `start` on whose level is less than `level`.
fn end_below(levels: &[u32], start: usize, level: u32) -> usize {
    start
        + levels[start..]
            .iter()
            .take_while(|&&other| other >= level)
            .count()
}

fn labels(scheme: &dyn LabelingScheme, previous: Option<&[u8]>, levels: &[u32]) -> Vec<Vec<u8>> {
    let mut out = LabelBuf::new();
    scheme.label(previous, &Shape::from_levels(levels), &mut out);
    out.iter().map(<[u8]>::to_vec).collect()
}

fn verify(scheme: &dyn LabelingScheme, levels: &[u32], labels: &[Vec<u8>]) {
    assert_eq!(labels.len(), levels.len(), "one label for each node");
    let shapes = Shape::from_levels(levels);
    let covers = |a: usize, b: usize| a <= b && b <= a + shapes[a].size as usize;
    let parent_of = |node: usize| {
        levels[..node]
            .iter()
            .rposition(|&other| other < levels[node])
    };
    let knows_parents = labels.iter().any(|label| scheme.parent(label).is_some());
    let mut random = Random(11);
    for (b, right) in labels.iter().enumerate() {
        assert!(!right.is_empty(), "node {b} has an empty label");
        assert_eq!(
            scheme.level(right),
            levels[b],
            "level of {}",
            scheme.describe(right)
        );
        let parent = parent_of(b);
        if knows_parents {
            assert_eq!(
                scheme.parent(right).as_ref(),
                parent.map(|parent| &labels[parent])
            );
        }
        let others = (0..12).map(|_| random.below(labels.len()));
        for a in others
            .chain(parent)
            .chain(b.saturating_sub(2)..labels.len().min(b + 3))
        {
            let left = &labels[a];
            let pair = || format!("{} and {}", scheme.describe(left), scheme.describe(right));
            assert_eq!(
                scheme.compare(left, right),
                a.cmp(&b),
                "order of {}",
                pair()
            );
            let above = a != b && covers(a, b);
            assert_eq!(
                scheme.is_ancestor(left, right),
                above,
                "ancestry of {}",
                pair()
            );
            assert_eq!(
                scheme.is_parent(left, right),
                parent == Some(a),
                "parent of {}",
                pair()
            );
            let found = scheme.common_ancestor(left, right);
            if knows_parents || found.is_some() {
                let common = (0..=a).rfind(|&node| covers(node, a) && covers(node, b));
                let expected = common.map(|node| &labels[node]);
                assert_eq!(found.as_ref(), expected, "common ancestor of {}", pair());
            }
        }
    }
}

/// Forests as their levels in document order.
fn forests() -> Vec<Vec<u32>> {
    let mut random = Random(1);
    let mut forests: Vec<_> = (0..12).map(|round| random.forest(round * 9)).collect();
    forests.push((0..100).collect());
    forests.push([0].into_iter().chain([1; 300]).chain([2, 2, 0]).collect());
    forests
}

struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self
            .0
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1);
        (self.0 >> 33) as usize % bound
    }

    fn forest(&mut self, nodes: usize) -> Vec<u32> {
        let mut deepest = 0u32;
        let mut next = || {
            let level = deepest.saturating_sub([0, 0, 0, 1, 1, 2, 4][self.below(7)]);
            deepest = level + 1;
            level
        };
        (0..nodes).map(|_| next()).collect()
    }
}
