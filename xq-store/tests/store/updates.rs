//! Stored updates against the rebuilt tree.

use std::sync::Arc;

use rstest::rstest;
use xq_label::{LabelBuf, LabelingScheme, Region, Shape};
use xq_store::backend::Memory;
use xq_store::{Error, Store};
use xq_tree::edit::{Edit, Edits};
use xq_tree::{QName, Tree};

use crate::support::*;

/// Stored labels with no room for inserts: each one relabels the forest.
struct Cramped;

impl LabelingScheme for Cramped {
    fn name(&self) -> &str {
        "cramped"
    }

    fn label(&self, previous: Option<&[u8]>, nodes: &[Shape], out: &mut LabelBuf) {
        Region.label(previous, nodes, out);
    }

    fn is_ancestor(&self, ancestor: &[u8], descendant: &[u8]) -> bool {
        Region.is_ancestor(ancestor, descendant)
    }

    fn level(&self, label: &[u8]) -> u32 {
        Region.level(label)
    }
}

fn labels(tree: &Tree) -> Vec<Vec<u8>> {
    (0..tree.len())
        .map(|row| tree.labels().unwrap().get(row).to_vec())
        .collect()
}

#[rstest]
fn random_updates_match_the_rebuilt_tree(
    #[values("region", "dewey", "ordpath", "cramped")] labeling: &str,
) {
    let seeds = std::env::var("XQ_UPDATE_SEEDS").map_or(6, |count| count.parse().unwrap());
    for seed in 0..seeds {
        let mut random = Random(seed);
        let store = match labeling {
            "cramped" => Store::create("", &Memory, Arc::new(Cramped)).unwrap(),
            _ => in_memory(labeling),
        };
        let mut reference = random.documents(3);
        let mut transaction = store.begin().unwrap();
        transaction.add(&reference, &["a", "b", "c"]).unwrap();
        transaction.commit().unwrap();
        for round in 0..20 {
            let mut transaction = store.begin().unwrap();
            let mut tree = first_tree(transaction.snapshot());
            for _ in 0..=random.below(2) {
                let edits = random.edits(&tree);
                match (edits.apply(&reference), transaction.update(&tree, &edits)) {
                    (Ok(rebuilt), Ok(patched)) => (reference, tree) = (rebuilt, patched),
                    (Err(expected), Err(Error::Edit(error))) => assert_eq!(error, expected),
                    outcomes => panic!("seed {seed}, round {round}: {outcomes:?}"),
                }
            }
            if random.below(12) == 0 {
                transaction.compact();
            }
            let changes = transaction.commit().unwrap();
            assert!(labeling != "ordpath" || changes.labels_rewritten == 0);
            let snapshot = store.snapshot().unwrap();
            assert_eq!(
                dump(&first_tree(&snapshot)),
                dump(&reference),
                "seed {seed}, round {round}"
            );
            assert_index_agrees(&first_tree(&snapshot), &mut random);
            assert_eq!(
                snapshot
                    .documents()
                    .map(|(name, _)| name)
                    .collect::<Vec<_>>(),
                ["a", "b", "c"]
            );
            snapshot.check().unwrap();
        }
    }
}

#[test]
fn lazy_indexes_agree_with_scans() {
    for seed in 0..20 {
        let mut random = Random(seed);
        let tree = random.documents(1 + seed as usize % 3);
        xq_store::attach_lazy_index(&tree);
        assert_index_agrees(&tree, &mut random);
    }
}

#[rstest]
#[case::region("region", 5)]
#[case::dewey("dewey", 2)]
#[case::ordpath("ordpath", 0)]
fn an_insert_relabels_what_the_scheme_must(#[case] labeling: &str, #[case] rewritten: u64) {
    let store = in_memory(labeling);
    add(&store, "d", "<r><a/><b><c/></b></r><!--end-->");
    let changes = edit(&store, 3, Edit::InsertBefore(element("<n>new</n>")));
    assert_eq!(
        (
            changes.nodes_inserted,
            changes.nodes_deleted,
            changes.labels_rewritten
        ),
        (2, 0, rewritten)
    );
}

#[test]
fn ordpath_labels_survive_updates_and_compaction() {
    let store = in_memory("ordpath");
    add(&store, "d", "<r><a/><b><c/></b></r>");
    let old = labels(&first_tree(&store.snapshot().unwrap()));
    for _ in 0..20 {
        edit(&store, 2, Edit::InsertAfter(element("<n/>")));
    }
    edit(&store, 1, Edit::Rename(QName::local("s")));
    store.compact().unwrap();
    let mut new = labels(&first_tree(&store.snapshot().unwrap()));
    new.drain(3..23);
    assert_eq!(new, old);
}

/// Many pages, nodes whose size or distance from their parent overflows the shape word, ingested
/// blobs, threads, and a relabeling too large for a patch.
#[rstest]
fn a_large_document_takes_small_patches(#[values("region", "dewey")] labeling: &str) {
    let items = |count: u32| {
        (0..count)
            .map(|n| format!("<i k='{n}'>{}</i>", n % 1000))
            .collect::<String>()
    };
    let xml = format!(
        "<r><small/><a>{}</a><b>{}</b></r>",
        items(21_845),
        items(12_000)
    );
    let dir = tempfile::tempdir().unwrap();
    let store = create(dir.path(), ON_DISK[ON_DISK.len() - 1], labeling);
    add(&store, "d", &xml);
    let mut reference = parse(&[&xml]);
    let new = || element("<i k='new'>é</i>");
    let steps = [
        (2, Edit::InsertLast(new())),
        (7, Edit::Delete),
        (6, Edit::InsertFirst(new())),
        (30_001, Edit::InsertBefore(new())),
    ];
    for (round, (row, change)) in steps.into_iter().enumerate() {
        let mut edits = Edits::new();
        edits.push(row, change.clone());
        reference = edits.apply(&reference).unwrap();
        let changes = edit(&store, row, change);
        assert_eq!(changes.segments_compacted, 0);
        assert!(
            changes.bytes_written < 2000 || (labeling, round) == ("dewey", 3),
            "{changes:?}"
        );
    }
    let snapshot = store.snapshot().unwrap();
    let tree = first_tree(&snapshot);
    let facts = |tree: &Tree, row| {
        (
            tree.size(row),
            tree.parent(row),
            tree.string_value(row).to_owned(),
        )
    };
    assert_eq!(tree.len(), reference.len());
    assert!((0..tree.len()).all(|row| facts(&tree, row) == facts(&reference, row)));
    snapshot.check().unwrap();
}

#[test]
fn many_updates_are_folded_in_unasked() {
    let store = in_memory("ordpath");
    add(&store, "d", "<r><a/></r>");
    let big = element(&format!("<n>{}</n>", "<m/>".repeat(100)));
    let folds: u64 = (0..30)
        .map(|_| edit(&store, 2, Edit::InsertAfter(big.clone())).segments_compacted)
        .sum();
    assert_eq!(folds, 2);
    assert_eq!(store.snapshot().unwrap().info().nodes, 3 + 30 * 101);
}

#[test]
fn a_tree_of_another_snapshot_is_refused() {
    let store = in_memory("region");
    add(&store, "d", "<r><a/></r>");
    let stale = first_tree(&store.snapshot().unwrap());
    edit(&store, 2, Edit::Delete);
    assert!(matches!(
        store.begin().unwrap().update(&stale, &Edits::new()),
        Err(Error::Invalid(_))
    ));
}

#[test]
fn a_very_deep_tree_is_stored_and_updated() {
    const DEPTH: usize = 100_000;
    let xml = format!("{}x{}", "<a>".repeat(DEPTH), "</a>".repeat(DEPTH));
    let store = in_memory("region");
    add(&store, "d", &xml);
    edit(&store, DEPTH as u32, Edit::InsertLast(element("<b>y</b>")));
    assert_eq!(contents(&store.snapshot().unwrap()), ["d=xy"]);
    let outcome = in_memory("dewey")
        .begin()
        .unwrap()
        .add(&parse(&[&xml]), &["d"]);
    assert!(matches!(outcome, Err(Error::Limit(_))), "{outcome:?}");
}
