//! The built-in schemes against the contract, worked examples and random input.

use proptest::prelude::*;
use rstest::rstest;
use xq_label::{
    Dewey, LabelBuf, LabelingScheme, Ordpath, Region, RegionLabel, Shape, label_contract,
};

label_contract!(region, Region);
label_contract!(dewey, Dewey);
label_contract!(ordpath, Ordpath);

fn labels(scheme: &dyn LabelingScheme, levels: &[u32]) -> LabelBuf {
    let mut out = LabelBuf::new();
    scheme.label(None, &Shape::from_levels(levels), &mut out);
    out
}

fn regions(levels: &[u32]) -> Vec<RegionLabel> {
    labels(&Region, levels)
        .iter()
        .map(RegionLabel::from_bytes)
        .collect()
}

#[test]
fn begin_and_end_count_tags() {
    let tags: Vec<_> = regions(&[0, 1])
        .into_iter()
        .map(RegionLabel::begin_end)
        .collect();
    assert_eq!(tags, [(1, 4), (2, 3)]);
    let tags: Vec<_> = regions(&[0, 1, 1, 0])
        .into_iter()
        .map(RegionLabel::begin_end)
        .collect();
    assert_eq!(tags, [(1, 6), (2, 3), (4, 5), (7, 8)]);
}

#[test]
fn pre_and_post_run_against_each_other_on_a_chain() {
    let ranks = regions(&[0, 1, 2, 3, 4])
        .into_iter()
        .map(RegionLabel::pre_post_depth);
    assert!(ranks.eq([(1, 5, 1), (2, 4, 2), (3, 3, 3), (4, 2, 4), (5, 1, 5)]));
}

#[rstest]
#[case(&Dewey, "1 1.1 1.1.1 1.2 2")]
#[case(&Ordpath, "1 1.1 1.1.1 1.3 3")]
fn path_labels_extend_the_parent(#[case] scheme: &dyn LabelingScheme, #[case] expected: &str) {
    let labels = labels(scheme, &[0, 1, 2, 1, 0]);
    assert!(
        labels
            .iter()
            .map(|label| scheme.describe(label))
            .eq(expected.split(' '))
    );
}

#[test]
fn a_new_first_child_renumbers_the_dewey_subtrees_after_it() {
    let before = labels(&Dewey, &[0, 1, 1, 2, 2, 3, 3, 3]);
    assert_eq!(Dewey.describe(&before[7]), "1.2.2.3");
    assert_eq!(
        Dewey.between(Some(&before[2]), None, Some(&before[3])),
        None
    );
    let after = labels(&Dewey, &[0, 1, 1, 2, 2, 2, 3, 3, 3]);
    assert_eq!(Dewey.describe(&after[8]), "1.2.3.3");
}

#[test]
fn ordpath_carets_in_between_siblings() {
    let labels = labels(&Ordpath, &[0, 1, 1]);
    let insert = |left: Option<&[u8]>, right: Option<&[u8]>, expected: &str| {
        let label = Ordpath.between(Some(&labels[0]), left, right).unwrap();
        assert_eq!(Ordpath.describe(&label), expected);
        assert_eq!(Ordpath.level(&label), 1);
        label
    };
    insert(None, Some(&labels[1]), "1.-1");
    insert(Some(&labels[2]), None, "1.5");
    let middle = insert(Some(&labels[1]), Some(&labels[2]), "1.2.1");
    insert(Some(&labels[1]), Some(&middle), "1.2.-1");
    let next = insert(Some(&middle), Some(&labels[2]), "1.2.3");
    insert(Some(&middle), Some(&next), "1.2.2.1");
}

#[rstest]
#[case(&Dewey, 4)]
#[case(&Ordpath, 5)]
fn labels_of_many_siblings_stay_short(#[case] scheme: &dyn LabelingScheme, #[case] most: usize) {
    let labels = labels(scheme, &[vec![0], vec![1; 40_000]].concat());
    for node in 1..labels.len() {
        assert!(scheme.compare(&labels[node - 1], &labels[node]).is_lt());
        assert!(scheme.is_parent(&labels[0], &labels[node]));
        assert!(labels[node].len() <= most);
    }
}

#[test]
fn ordpath_keeps_every_label_through_random_inserts() {
    let mut random = proptest::test_runner::TestRng::deterministic_rng(Default::default());
    let mut labels = vec![labels(&Ordpath, &[0])[0].to_vec()];
    let mut children: Vec<Vec<usize>> = vec![Vec::new()];
    for new in 1..=100_000 {
        // Half of the inserts crowd under a few parents, where carets pile up.
        let parent = random.next_u32() as usize % if new % 2 == 0 { new.min(20) } else { new };
        let siblings = &mut children[parent];
        let at = random.next_u32() as usize % (siblings.len() + 1);
        let [left, right] = [siblings[..at].last(), siblings.get(at)]
            .map(|sibling| sibling.map(|&sibling| labels[sibling].as_slice()));
        labels.push(
            Ordpath
                .between(Some(&labels[parent]), left, right)
                .expect("always room"),
        );
        siblings.insert(at, new);
        children.push(Vec::new());
    }
    let (mut pending, mut previous) = (vec![(0, 0)], [].as_slice());
    while let Some((node, level)) = pending.pop() {
        assert!(previous < labels[node].as_slice());
        assert_eq!(Ordpath.level(&labels[node]), level);
        previous = &labels[node];
        for &child in children[node].iter().rev() {
            assert!(Ordpath.is_parent(&labels[node], &labels[child]));
            assert_eq!(Ordpath.is_parent(&labels[0], &labels[child]), node == 0);
            pending.push((child, level + 1));
        }
        for pair in children[node].windows(2) {
            assert!(!Ordpath.is_ancestor(&labels[pair[0]], &labels[pair[1]]));
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1998),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_default_order_is_that_of_the_bytes(
        shared in prop::collection::vec(any::<u8>(), 0..20),
        left in prop::collection::vec(0u8..3, 0..6),
        right in prop::collection::vec(0u8..3, 0..6),
    ) {
        let (left, right) = ([&shared[..], &left].concat(), [shared, right].concat());
        prop_assert_eq!(Dewey.compare(&left, &right), left.cmp(&right));
    }

    #[test]
    fn every_scheme_agrees_with_a_plain_tree(rises in prop::collection::vec(0u32..3, 1..40)) {
        let mut levels = vec![0u32];
        for rise in rises {
            levels.push((levels[levels.len() - 1] + 1).saturating_sub(rise));
        }
        for scheme in [&Region as &dyn LabelingScheme, &Dewey, &Ordpath] {
            let labels = labels(scheme, &levels);
            for (a, b) in (0..levels.len()).flat_map(|a| (0..levels.len()).map(move |b| (a, b))) {
                let above = a < b && levels[a + 1..=b].iter().all(|&level| level > levels[a]);
                prop_assert_eq!(scheme.compare(&labels[a], &labels[b]), a.cmp(&b));
                prop_assert_eq!(scheme.is_ancestor(&labels[a], &labels[b]), above);
            }
        }
    }
}
