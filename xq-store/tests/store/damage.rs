//! Flipped bytes, and truncated and missing files.

use std::fs;
use std::path::Path;

use xq_store::{Error, Store};
use xq_tree::catch_damage;
use xq_tree::edit::Edit;

use crate::support::*;

fn fill(store: &Store) {
    add(store, "a", "<r x='1'><a>text</a><b>2</b></r>");
    edit(store, 3, Edit::InsertAfter(element("<n y='z'>3</n>")));
}

/// What a reader finds, if it then passes the check.
fn read(dir: &Path) -> (Result<String, Error>, Result<(), Error>) {
    let snapshot = || Store::open(dir)?.snapshot();
    let answer = snapshot().and_then(|snapshot| {
        Ok(catch_damage(|| {
            assert_index_agrees(&first_tree(&snapshot), &mut Random(0));
            dump(&first_tree(&snapshot))
        })?)
    });
    (answer, snapshot().and_then(|snapshot| snapshot.check()))
}

/// Calls `judge` with each file damaged in turn, in many ways.
fn damage_each(dir: &Path, step: impl Fn(usize) -> usize, mut judge: impl FnMut(&Path)) {
    for path in files(dir) {
        let bytes = fs::read(&path).unwrap();
        for at in (0..bytes.len()).step_by(step(bytes.len())) {
            let mut flipped = bytes.clone();
            flipped[at] ^= 1 << (at % 8);
            for damaged in [&flipped[..], &bytes[..at]] {
                fs::write(&path, damaged).unwrap();
                judge(&path);
            }
        }
        fs::write(&path, bytes).unwrap();
    }
}

#[test]
fn any_damage_to_a_mapped_file_is_an_error_that_names_it() {
    let dir = tempfile::tempdir().unwrap();
    fill(&create(dir.path(), "mmap", "ordpath"));
    let right = read(dir.path()).0.unwrap();
    let judge = |path: &Path| {
        let names_file = |error: Error| {
            assert!(
                matches!(error, Error::Damaged(_))
                    && error.to_string().contains(path.to_str().unwrap()),
                "{error}"
            );
        };
        let (answer, check) = read(dir.path());
        answer.map_or_else(names_file, |answer| assert_eq!(answer, right));
        names_file(check.unwrap_err());
    };
    damage_each(dir.path(), |_| 1, judge);
    for path in files(dir.path())
        .iter()
        .filter(|path| !path.ends_with("WRITER") && !path.ends_with("BACKEND"))
    {
        let bytes = fs::read(path).unwrap();
        fs::remove_file(path).unwrap();
        judge(path);
        fs::write(path, bytes).unwrap();
    }
}

/// RocksDB also keeps bytes that no reader needs, and damage to those is harmless.
#[cfg(feature = "rocksdb")]
#[test]
fn damage_to_rocksdb_never_gives_a_wrong_answer() {
    let (dir, crashed) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let store = create(dir.path(), "rocksdb", "ordpath");
    fill(&store);
    // A copy of an open database has its commits in the log, as after a crash.
    copy_folder(dir.path(), crashed.path());
    drop(store);
    let right = read(dir.path()).0.unwrap();
    for dir in [dir.path(), crashed.path()] {
        let mut errors = 0;
        damage_each(
            dir,
            |len| len / 12 + 1,
            |path| match read(dir).0 {
                Ok(answer) => assert_eq!(answer, right),
                Err(error) => {
                    errors += 1;
                    assert!(
                        error
                            .to_string()
                            .contains(path.file_name().unwrap().to_str().unwrap()),
                        "{path:?}: {error}"
                    );
                }
            },
        );
        assert!(errors > 50);
    }
}

#[test]
fn a_damaged_page_is_not_copied_into_a_backup_or_a_compaction() {
    let (dir, backup) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    fill(&create(dir.path(), "mmap", "region"));
    let path = dir.path().join("00000002.blob");
    let mut bytes = fs::read(&path).unwrap();
    let at = bytes
        .windows(4)
        .position(|window| window == b"text")
        .unwrap();
    bytes[at] = b'n';
    fs::write(&path, bytes).unwrap();
    let store = Store::open(dir.path()).unwrap();
    assert!(matches!(store.compact(), Err(Error::Damaged(_))));
    assert!(matches!(
        store
            .snapshot()
            .unwrap()
            .copy_to(&create(backup.path(), "mmap", "region")),
        Err(Error::Damaged(_))
    ));
    assert!(matches!(
        Store::open(backup.path()),
        Err(Error::NoDatabase(_))
    ));
}
