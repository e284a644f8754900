//! Adding and removing documents, transactions, compaction and copies.

use std::time::Duration;

use rstest::rstest;
use xq_store::backend::Mmap;
use xq_store::{Error, Store};
use xq_tree::edit::Edit;

use crate::support::*;

#[rstest]
fn documents_are_added_replaced_and_removed(
    #[values("region", "dewey", "ordpath")] labeling: &str,
) {
    for backend in ON_DISK {
        let dir = tempfile::tempdir().unwrap();
        let store = create(dir.path(), backend, labeling);
        assert!(matches!(Store::open(dir.path()), Err(Error::NoDatabase(_))));
        let mut transaction = store.begin().unwrap();
        transaction
            .add(
                &parse(&["<r>1</r>", "<r>2</r>", "<s>3</s>", "<r>4</r>"]),
                &["a", "b", "c", "d"],
            )
            .unwrap();
        transaction.set_schema(Some(b"schema")).unwrap();
        transaction.commit().unwrap();

        let mut transaction = store.begin().unwrap();
        assert!(matches!(
            transaction.add(&parse(&["<r/>"]), &["a"]),
            Err(Error::DuplicateDocument(_))
        ));
        assert!(matches!(
            transaction.remove(&["a", "z"]),
            Err(Error::NoDocument(_))
        ));
        transaction
            .replace(&parse(&["<r>5</r>", "<r>6</r>"]), &["a", "e"])
            .unwrap();
        transaction.remove(&["c"]).unwrap();
        let changes = transaction.commit().unwrap();
        assert_eq!((changes.nodes_inserted, changes.nodes_deleted), (6, 6));
        drop(store);

        let snapshot = Store::open(dir.path()).unwrap().snapshot().unwrap();
        assert_eq!(contents(&snapshot), ["b=2", "d=4", "a=5", "e=6"]);
        assert!(snapshot.documents().map(|(_, node)| node).is_sorted());
        assert_eq!(snapshot.schema().unwrap().as_deref(), Some(&b"schema"[..]));
        let info = snapshot.info();
        assert_eq!(
            (&*info.backend, &*info.labeling, info.documents, info.nodes),
            (*backend, labeling, 4, 12)
        );
        snapshot.check().unwrap();
    }
}

#[test]
fn a_reader_neither_waits_for_a_writer_nor_sees_its_work() {
    for backend in ON_DISK {
        let dir = tempfile::tempdir().unwrap();
        let store = create(dir.path(), backend, "region");
        add(&store, "a", "<r>1</r>");
        let mut other = Store::open(dir.path()).unwrap();
        other.options_mut().writer_wait = Duration::ZERO;
        let mut transaction = store.begin().unwrap();
        transaction.replace(&parse(&["<r>2</r>"]), &["a"]).unwrap();
        let old = other.snapshot().unwrap();
        transaction.commit().unwrap();
        store.compact().unwrap();
        assert_eq!(
            (contents(&old), contents(&other.snapshot().unwrap())),
            (vec!["a=1".into()], vec!["a=2".into()])
        );
        let _writer = store.begin().unwrap();
        assert!(matches!(other.begin(), Err(Error::Busy(_))));
    }
}

#[test]
fn compaction_frees_space_and_spares_open_snapshots() {
    for backend in ON_DISK {
        let dir = tempfile::tempdir().unwrap();
        let size = || {
            files(dir.path())
                .iter()
                .map(|file| file.metadata().unwrap().len())
                .sum::<u64>()
        };
        let mut random = Random(1);
        let noise: String = (0..200_000)
            .map(|_| format!("{:08x}", random.below(1 << 31)))
            .collect();
        let mut store = create(dir.path(), backend, "region");
        store.options_mut().auto_compact = false;
        add(&store, "a", &format!("<r><big>{noise}</big>small</r>"));
        let old = store.snapshot().unwrap();
        edit(&store, 2, Edit::Delete);
        let (stamp, before) = (store.snapshot().unwrap().stamp(), size());
        store.compact().unwrap();
        add(&store, "b", "<r/>");
        assert_eq!(contents(&old), [format!("a={noise}small")]);
        assert_ne!(old.stamp(), stamp);
        drop((old, store));
        assert!(
            size() < before / 4,
            "{backend}: {before} bytes became {}",
            size()
        );
    }
}

#[test]
fn small_segments_are_merged_in_order() {
    let store = in_memory("dewey");
    (0..100).for_each(|n| add(&store, &format!("d{n}"), &format!("<r>{n}</r>")));
    let expected: Vec<_> = (0..100).map(|n| format!("d{n}={n}")).collect();
    let snapshot = store.snapshot().unwrap();
    assert!(snapshot.info().segments < 16, "{:?}", snapshot.info());
    assert_eq!(contents(&snapshot), expected);
    store.compact().unwrap();
    let compacted = store.snapshot().unwrap();
    assert_eq!(
        (
            compacted.info().segments,
            compacted.stamp(),
            contents(&compacted)
        ),
        (1, snapshot.stamp(), expected)
    );
    compacted.check().unwrap();
}

#[rstest]
fn a_copy_can_change_backend_and_scheme(
    #[values("region", "ordpath")] from: &str,
    #[values("region", "dewey", "ordpath")] to: &str,
) {
    let source = in_memory(from);
    add(&source, "a", "<r><a>1</a><b>2</b></r>");
    edit(&source, 4, Edit::InsertBefore(element("<n>3</n>")));
    for backend in ON_DISK {
        let dir = tempfile::tempdir().unwrap();
        let (snapshot, target) = (source.snapshot().unwrap(), create(dir.path(), backend, to));
        snapshot.copy_to(&target).unwrap();
        assert!(matches!(snapshot.copy_to(&target), Err(Error::Invalid(_))));
        assert_eq!(
            dump(&first_tree(&target.snapshot().unwrap())),
            dump(&first_tree(&snapshot))
        );
        edit(&target, 2, Edit::InsertBefore(element("<n>0</n>")));
        let copy = Store::open(dir.path()).unwrap().snapshot().unwrap();
        assert_eq!(contents(&copy), ["a=0132"]);
        copy.check().unwrap();
    }
}

#[test]
fn a_folder_with_other_contents_is_left_alone() {
    let dir = tempfile::tempdir().unwrap();
    std::fs::write(dir.path().join("notes.txt"), "mine").unwrap();
    assert!(matches!(
        Store::create(dir.path(), &Mmap, scheme("region")),
        Err(Error::Invalid(_))
    ));
    assert_eq!(files(dir.path()).len(), 1);
}

#[test]
fn a_database_keeps_its_scheme() {
    let dir = tempfile::tempdir().unwrap();
    add(&create(dir.path(), "mmap", "dewey"), "a", "<r/>");
    let error = Store::create(dir.path(), &Mmap, scheme("region")).unwrap_err();
    assert_eq!(
        error.to_string(),
        "the database has dewey labels, not region"
    );
    let error = Store::open_with(
        dir.path(),
        &xq_store::backend::builtin_backends(),
        &[scheme("region")],
    )
    .unwrap_err();
    assert!(
        error
            .to_string()
            .ends_with("needs the labeling scheme \"dewey\" (available: region)"),
        "{error}"
    );
}
