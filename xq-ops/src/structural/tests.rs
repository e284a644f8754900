//! The built-in kernels against the contract, and their bounds on work.

use std::cmp::Ordering;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use xq_label::{Dewey, LabelBuf, LabelingScheme, Ordpath, Region, Shape};
use xq_tree::{QName, TreeBuilder};

use super::*;
use crate::structural_contract;

structural_contract!(by_region, region(), Region);
structural_contract!(by_dewey, labeled(Arc::new(Dewey)), Dewey);
structural_contract!(by_ordpath, labeled(Arc::new(Ordpath)), Ordpath);
structural_contract!(without_labels, labeled(Arc::new(Ordpath)), Region);
structural_contract!(derived, Arc::new(OnlyGroups), Region);

struct OnlyGroups;

impl StructuralJoins for OnlyGroups {
    fn group(&self, join: &Join<'_>) -> Result<Groups, TooManyMatches> {
        region().group(join)
    }
}

#[derive(Default)]
struct Counting(AtomicUsize);

impl LabelingScheme for Counting {
    fn name(&self) -> &str {
        "counting"
    }

    fn label(&self, previous: Option<&[u8]>, nodes: &[Shape], out: &mut LabelBuf) {
        Dewey.label(previous, nodes, out);
    }

    fn is_ancestor(&self, ancestor: &[u8], descendant: &[u8]) -> bool {
        self.0.fetch_add(1, Relaxed);
        Dewey.is_ancestor(ancestor, descendant)
    }

    fn level(&self, label: &[u8]) -> u32 {
        Dewey.level(label)
    }

    fn compare(&self, left: &[u8], right: &[u8]) -> Ordering {
        self.0.fetch_add(1, Relaxed);
        left.cmp(right)
    }
}

fn tree_of(levels: impl IntoIterator<Item = usize>) -> Tree {
    let (name, mut builder, mut depth) = (QName::local("n"), TreeBuilder::new(), 0);
    for level in levels {
        (level..depth).for_each(|_| builder.end());
        builder.start_element(&name);
        depth = level + 1;
    }
    builder.finish().unwrap()
}

#[test]
fn the_two_stack_tree_joins_give_the_two_orders() {
    // root/list/list/para/para
    let tree = tree_of(0..5);
    let join = Join::new(&tree, &[1, 2], &[3, 4], Edge::Descendant);
    assert_eq!(region().group(&join).unwrap().rows, [3, 4, 3, 4]);
    let pairs = region().pairs(&join).unwrap();
    assert_eq!(
        (pairs.ancestors, pairs.descendants),
        (vec![0, 1, 0, 1], vec![0, 0, 1, 1])
    );
}

#[test]
fn a_short_list_skips_most_of_a_long_one() {
    let tree = tree_of([0].into_iter().chain([1, 2, 3].repeat(10_000)));
    let scheme = Arc::new(Counting::default());
    contract::attach_labels(&tree, &*scheme);
    let joins = labeled(Arc::clone(&scheme));
    let all: Vec<Row> = (0..tree.len()).collect();
    let cheap = |what: &str| {
        let comparisons = scheme.0.swap(0, Relaxed);
        assert!(
            (1..600).contains(&comparisons),
            "{what} made {comparisons} comparisons"
        );
    };
    for edge in [Edge::Child, Edge::Descendant] {
        for (above, below) in [(&all[..], &[15_002][..]), (&[15_002], &all)] {
            let join = Join::new(&tree, above, below, edge);
            assert!(!joins.semi_ancestors(&join).is_empty());
            cheap("semi_ancestors");
            assert_eq!(joins.semi_descendants(&join).len(), 1);
            cheap("semi_descendants");
            assert_eq!(
                joins.group(&join).unwrap().rows.len(),
                joins.pairs(&join).unwrap().ancestors.len()
            );
            cheap("group and pairs");
        }
        let mut twig = Twig::new(&tree, &all[1..]);
        let middle = twig.add(0, edge, Branch::Mandatory, &[15_002]);
        let leaf = twig.add(middle, edge, Branch::Mandatory, &all);
        twig.set_output(leaf);
        assert_eq!(joins.twig(&twig)[leaf], [15_003]);
        cheap("TwigStack");
        assert_eq!(
            joins.embeddings(&twig).unwrap(),
            [[15_001], [15_002], [15_003]]
        );
        cheap("PathStack");
    }
}

#[test]
fn a_deep_chain_is_counted_but_not_listed() {
    let tree = tree_of(0..100_000);
    let all: Vec<Row> = (0..tree.len()).collect();
    let join = Join::new(&tree, &all, &all, Edge::Descendant);
    assert_eq!(region().count(&join)[0], 99_999);
    assert_eq!(region().group(&join), Err(TooManyMatches));
    assert_eq!(
        region().semi_descendants(&Join {
            edge: Edge::Child,
            ..join
        }),
        all[1..]
    );
}
