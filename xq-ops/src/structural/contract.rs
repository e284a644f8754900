//! The checks that every [`StructuralJoins`] must pass, against a walk of random trees.
//! [`structural_contract!`](crate::structural_contract) runs them all. They panic at a difference.

use xq_label::{LabelBuf, LabelingScheme, Shape};
use xq_tree::{Labels, QName, Row, Tree, TreeBuilder};

use super::{Branch, Edge, Join, StructuralJoins, Twig};

/// Defines a module of tests for a [`StructuralJoins`](crate::structural::StructuralJoins).
///
/// It takes the module's name, an `Arc` of the joins, and the scheme whose labels the trees get.
///
/// ```
/// xq_ops::structural_contract!(region, xq_ops::structural::region(), xq_label::Region);
/// ```
#[macro_export]
macro_rules! structural_contract {
    ($module:ident, $joins:expr, $scheme:expr) => {
        #[cfg(test)]
        mod $module {
            #[allow(unused_imports)]
            use super::*;

            #[test]
            fn binary_joins_agree_with_a_tree_walk() {
                $crate::structural::contract::binary_joins(&*$joins, &$scheme);
            }

            #[test]
            fn twig_joins_agree_with_a_tree_walk() {
                $crate::structural::contract::twig_joins(&*$joins, &$scheme);
            }
        }
    };
}

/// Gives a tree the labels of `scheme`, if it stores any.
pub fn attach_labels(tree: &Tree, scheme: &dyn LabelingScheme) {
    if !scheme.is_stored() {
        return;
    }
    let shape = |row| Shape::new(tree.level(row), tree.size(row));
    let mut labels = LabelBuf::new();
    scheme.label(
        None,
        &(0..tree.len()).map(shape).collect::<Vec<_>>(),
        &mut labels,
    );
    let offsets: Vec<u64> = [0]
        .iter()
        .chain(labels.ends())
        .map(|&end| end as u64)
        .collect();
    tree.attach_labels(Labels::new(
        scheme.name(),
        offsets.into(),
        labels.bytes().to_vec().into(),
    ));
}

/// Every join between two lists, on both edges, with dense, sparse, nested and disjoint lists.
pub fn binary_joins(joins: &dyn StructuralJoins, scheme: &dyn LabelingScheme) {
    let mut random = Random(3);
    for round in 0..240 {
        let tree = random.tree(if round % 8 == 0 { 300 } else { 50 }, scheme);
        let disjoint = round % 3 == 0;
        let (ancestors, descendants) = (random.list(&tree, disjoint), random.list(&tree, false));
        for edge in [Edge::Child, Edge::Descendant] {
            let join = Join::new(&tree, &ancestors, &descendants, edge).disjoint(disjoint);
            let mut groups = vec![Vec::new(); ancestors.len()];
            let (mut pairs, mut below) = (Vec::new(), Vec::new());
            for (position, &row) in (0u32..).zip(&descendants) {
                for above in partners(&tree, row, edge).iter().rev() {
                    if let Ok(ancestor) = ancestors.binary_search(above) {
                        groups[ancestor].push(row);
                        pairs.push((ancestor as u32, position));
                        below.push(row);
                    }
                }
            }
            below.dedup();
            let keep = |empty: bool| -> Vec<Row> {
                let rows = ancestors.iter().zip(&groups);
                rows.filter(|(_, group)| group.is_empty() == empty)
                    .map(|(&row, _)| row)
                    .collect()
            };
            let found = joins.group(&join).expect("few matches");
            assert_eq!(
                found.iter().collect::<Vec<_>>(),
                groups,
                "group of {join:?}"
            );
            let counts: Vec<_> = groups.iter().map(|group| group.len() as u32).collect();
            assert_eq!(joins.count(&join), counts, "count of {join:?}");
            let found = joins.pairs(&join).expect("few matches");
            let expected = pairs.into_iter().unzip();
            assert_eq!(
                (found.ancestors, found.descendants),
                expected,
                "pairs of {join:?}"
            );
            assert_eq!(
                joins.semi_ancestors(&join),
                keep(false),
                "semi_ancestors of {join:?}"
            );
            assert_eq!(
                joins.anti_ancestors(&join),
                keep(true),
                "anti_ancestors of {join:?}"
            );
            assert_eq!(
                joins.semi_descendants(&join),
                below,
                "semi_descendants of {join:?}"
            );
        }
    }
}

/// Paths and twigs with every kind of edge and branch.
pub fn twig_joins(joins: &dyn StructuralJoins, scheme: &dyn LabelingScheme) {
    let mut random = Random(5);
    for round in 0..900 {
        let tree = random.tree(30, scheme);
        let disjoint: Vec<bool> = (0..=random.below(5))
            .map(|_| random.below(6) == 0)
            .collect();
        let lists: Vec<_> = disjoint
            .iter()
            .map(|&disjoint| random.list(&tree, disjoint))
            .collect();
        let mut twig = Twig::new(&tree, &lists[0]);
        for (node, list) in lists.iter().enumerate() {
            if node > 0 {
                let parent = if round % 3 == 0 {
                    node - 1
                } else {
                    random.below(node)
                };
                let edge = [Edge::Child, Edge::Descendant, Edge::Descendant][random.below(3)];
                let branches = [Branch::Mandatory, Branch::Optional, Branch::Negated];
                twig.add(parent, edge, branches[random.below(3) * (round % 2)], list);
            }
            if random.below(3) > 0 {
                twig.set_output(node);
            }
            if disjoint[node] {
                twig.set_disjoint(node);
            }
        }
        check_twig(joins, &twig);
    }
}

fn check_twig(joins: &dyn StructuralJoins, twig: &Twig<'_>) {
    let nodes = twig.nodes();
    let related = |node: usize, above: Row, row: Row| {
        partners(twig.tree, row, nodes[node].edge).contains(&above)
    };
    let mut lists: Vec<Vec<Row>> = nodes.iter().map(|node| node.rows.to_vec()).collect();
    for node in nodes[1..]
        .iter()
        .rev()
        .filter(|node| node.branch != Branch::Optional)
    {
        let below = lists[node.index].clone();
        let has_match = |above| below.iter().any(|&row| related(node.index, above, row));
        lists[node.parent].retain(|&above| has_match(above) == (node.branch == Branch::Mandatory));
    }
    let mut tuples: Vec<Vec<Option<Row>>> = lists[0].iter().map(|&row| vec![Some(row)]).collect();
    for node in &nodes[1..] {
        let above = lists[node.parent].clone();
        let has_match = |row| above.iter().any(|&above| related(node.index, above, row));
        lists[node.index].retain(|&row| node.branch != Branch::Negated && has_match(row));
        let extend = |tuple: Vec<Option<Row>>| -> Vec<_> {
            let Some(above) = tuple[node.parent].filter(|_| node.branch == Branch::Mandatory)
            else {
                return vec![[tuple, vec![None]].concat()];
            };
            let rows = lists[node.index]
                .iter()
                .filter(|&&row| related(node.index, above, row));
            rows.map(|&row| [&tuple[..], &[Some(row)]].concat())
                .collect()
        };
        tuples = tuples
            .into_iter()
            .take(MOST_TUPLES)
            .flat_map(extend)
            .collect();
    }
    nodes
        .iter()
        .filter(|node| !node.output)
        .for_each(|node| lists[node.index].clear());
    assert_eq!(joins.twig(twig), lists, "matches of {twig:?}");
    if tuples.len() < MOST_TUPLES {
        let columns = joins.embeddings(twig).expect("few matches");
        let tuple = |at| {
            columns
                .iter()
                .map(|column| column.get(at).copied())
                .collect()
        };
        let mut found: Vec<Vec<Option<Row>>> = (0..columns[0].len()).map(tuple).collect();
        found.sort();
        assert_eq!(found, tuples, "embeddings of {twig:?}");
    }
}

/// Twigs with more matches than this are not listed in full.
const MOST_TUPLES: usize = 500;

/// The rows that `row` lies below along `edge`, innermost first.
fn partners(tree: &Tree, row: Row, edge: Edge) -> Vec<Row> {
    let ancestors = std::iter::successors(tree.parent(row), |&row| tree.parent(row));
    ancestors
        .take(if edge == Edge::Child { 1 } else { usize::MAX })
        .collect()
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

    fn tree(&mut self, elements: usize, scheme: &dyn LabelingScheme) -> Tree {
        let (name, mut builder) = (QName::local("n"), TreeBuilder::new());
        let (mut depth, rise) = (0, 2 + self.below(3));
        for _ in 0..elements {
            builder.start_element(&name);
            if self.below(5) == 0 {
                builder.attribute(&name, "");
            }
            let ends = self.below(rise).min(depth + 1);
            (0..ends).for_each(|_| builder.end());
            depth = depth + 1 - ends;
        }
        let tree = builder.finish().expect("a small tree");
        attach_labels(&tree, scheme);
        tree
    }

    fn list(&mut self, tree: &Tree, disjoint: bool) -> Vec<Row> {
        let percent = [3, 20, 50, 50, 80, 100][self.below(6)];
        let mut rows: Vec<Row> = (0..tree.len())
            .filter(|_| self.below(100) < percent)
            .collect();
        if disjoint {
            rows.retain(|&row| tree.size(row) < 8);
            rows.dedup_by(|row, kept| *row < tree.end(*kept));
        }
        rows
    }
}
