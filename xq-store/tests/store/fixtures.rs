//! Databases of format version 1, which every release must keep reading and updating.

use std::path::{Path, PathBuf};

use rstest::rstest;
use xq_store::Store;
use xq_tree::edit::{Edit, Edits};

use crate::support::*;

const SHELF: &str = "<!DOCTYPE s:shelf [<!ATTLIST book id ID #IMPLIED>]><?sort by=year?><s:shelf xmlns:s='urn:shelf'>\
    <book id='b1' year='1999'>Été <i>chaud</i></book><!--lent--><book id='b2' year='2004'>Winter</book></s:shelf>";
const NOTE: &str = "<note>kept</note>";

/// Enough repeated text for several pages and an ingested blob, which RocksDB compresses well.
fn filler(backend: &str) -> String {
    format!(
        "<filler>{}</filler>",
        "xq".repeat(if backend == "rocksdb" { 600_000 } else { 9_000 })
    )
}

fn edits() -> Edits {
    let mut edits = Edits::new();
    edits.push(
        10,
        Edit::InsertBefore(element("<book year='2001'>Spring</book>")),
    );
    edits.push(6, Edit::ReplaceValue("1998".into()));
    edits.push(8, Edit::Delete);
    edits
}

fn folder(backend: &str, labeling: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/fixtures/v1/{backend}-{labeling}"))
}

#[rstest]
fn a_database_of_version_1_is_read_and_updated(
    #[values("region", "dewey", "ordpath")] labeling: &str,
) {
    for backend in ON_DISK {
        let dir = tempfile::tempdir().unwrap();
        copy_folder(&folder(backend, labeling), dir.path());
        let store = Store::open(dir.path()).unwrap();
        let snapshot = store.snapshot().unwrap();
        let info = snapshot.info();
        assert_eq!(
            (&*info.backend, &*info.labeling, info.generation),
            (*backend, labeling, 3)
        );
        assert_eq!(
            contents(&snapshot)[..2],
            ["shelf.xml=Été SpringWinter", "note.xml=kept"]
        );
        let expected = [
            edits().apply(&parse(&[SHELF, NOTE])).unwrap(),
            parse(&[&filler(backend)]),
        ];
        assert!(
            snapshot
                .trees()
                .map(|tree| dump(tree))
                .eq(expected.iter().map(dump))
        );
        assert_index_agrees(&first_tree(&snapshot), &mut Random(0));
        snapshot.check().unwrap();

        edit(
            &store,
            4,
            Edit::InsertBefore(element("<book>Autumn </book>")),
        );
        let snapshot = store.snapshot().unwrap();
        assert_eq!(contents(&snapshot)[0], "shelf.xml=Autumn Été SpringWinter");
        snapshot.check().unwrap();
    }
}

#[rstest]
#[ignore = "writes the fixtures that are missing; those that exist must never change"]
fn write(#[values("region", "dewey", "ordpath")] labeling: &str) {
    for backend in ON_DISK
        .iter()
        .filter(|backend| !folder(backend, labeling).exists())
    {
        let store = create(&folder(backend, labeling), backend, labeling);
        let mut transaction = store.begin().unwrap();
        transaction
            .add(
                &parse(&[SHELF, "<gone/>", NOTE]),
                &["shelf.xml", "gone.xml", "note.xml"],
            )
            .unwrap();
        transaction.commit().unwrap();
        add(&store, "filler.xml", &filler(backend));
        let mut transaction = store.begin().unwrap();
        transaction
            .update(&first_tree(transaction.snapshot()), &edits())
            .unwrap();
        transaction.remove(&["gone.xml"]).unwrap();
        transaction.commit().unwrap();
        store.snapshot().unwrap().check().unwrap();
    }
}
