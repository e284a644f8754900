//! The store reader, on a database with flipped bytes and cut files.
#![no_main]

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use xq_store::backend::Mmap;
use xq_store::{Store, builtin_schemes};
use xq_tree::edit::{Edit, Edits};
use xq_tree::{NodeKind, catch_damage};

struct Sample {
    files: Vec<(PathBuf, Vec<u8>)>,
    content: Vec<String>,
}

/// One database for each labeling scheme, with two documents and an update.
static SAMPLES: LazyLock<Vec<Sample>> = LazyLock::new(|| {
    let sample = |scheme| {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::create(folder.path(), &Mmap, scheme).unwrap();
        let items: String = (0..12)
            .map(|n| format!("<item id='{n}'>é{n}<!--c--></item>"))
            .collect();
        for name in ["one.xml", "two.xml"] {
            let mut transaction = store.begin().unwrap();
            transaction
                .add(
                    &xq_tree::load::from_str(&format!("<list xmlns='urn:l'>{items}</list>"))
                        .unwrap(),
                    &[name],
                )
                .unwrap();
            transaction.commit().unwrap();
        }
        let (mut transaction, mut edits) = (store.begin().unwrap(), Edits::new());
        let tree = transaction.snapshot().trees().next().unwrap().clone();
        edits.push(3, Edit::Delete);
        transaction.update(&tree, &edits).unwrap();
        transaction.commit().unwrap();
        let paths = std::fs::read_dir(folder.path())
            .unwrap()
            .map(|entry| entry.unwrap().path());
        let mut files: Vec<_> = paths
            .map(|path| {
                (
                    PathBuf::from(path.file_name().unwrap()),
                    std::fs::read(&path).unwrap(),
                )
            })
            .collect();
        files.sort();
        Sample {
            files,
            content: read(folder.path()).unwrap(),
        }
    };
    builtin_schemes().into_iter().map(sample).collect()
});

/// All nodes and index entries, unless the store reports damage.
fn read(folder: &Path) -> Option<Vec<String>> {
    let snapshot = Store::open(folder)
        .and_then(|store| store.snapshot())
        .ok()?;
    let content = catch_damage(|| {
        let mut content: Vec<String> = snapshot
            .documents()
            .map(|(name, _)| name.to_owned())
            .collect();
        for tree in snapshot.trees() {
            content.extend(xq_fuzz::dump(tree));
            let indexed = tree.synopsis().ids().filter(|&id| {
                matches!(
                    tree.synopsis().class(id).kind,
                    NodeKind::Element | NodeKind::Attribute
                )
            });
            content.extend(indexed.map(|class| {
                format!(
                    "{:?}",
                    tree.index().map(|index| index.class_rows(tree, class))
                )
            }));
        }
        content
    });
    assert!(content.is_ok() || snapshot.check().is_err());
    content.ok()
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&choice, faults)) = input.split_first() else {
        return;
    };
    let sample = &SAMPLES[usize::from(choice) % SAMPLES.len()];
    let mut files = sample.files.clone();
    for &[file, low, high, mask] in faults.as_chunks::<4>().0.iter().take(8) {
        let bytes = &mut files[usize::from(file) % sample.files.len()].1;
        match (
            usize::from(u16::from_le_bytes([low, high])).checked_rem(bytes.len()),
            mask,
        ) {
            (None, _) => {}
            (Some(at), 0) => bytes.truncate(at),
            (Some(at), _) => bytes[at] ^= mask,
        }
    }
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in &files {
        std::fs::write(folder.path().join(name), bytes).unwrap();
    }
    if let Some(content) = read(folder.path()) {
        assert_eq!(content, sample.content);
    }
});
