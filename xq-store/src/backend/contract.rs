//! The tests that every [`Backend`] must pass. Run them with
//! [`backend_contract!`](crate::backend_contract).

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use super::{Backend, BackendFactory, Blob, BlobId, open_folder};
use crate::Error;

/// Defines a module of tests that hold a [`BackendFactory`]'s backends to the contract of
/// [`Backend`]: `backend_contract!(mine, MyFactory::default());`
#[macro_export]
macro_rules! backend_contract {
    ($name:ident, $factory:expr) => {
        $crate::backend_contract!(@tests $name, $factory,
            starts_empty, returns_what_was_committed, hides_a_batch_until_its_commit,
            drops_blobs_that_are_not_live, keeps_snapshots_unchanged, admits_one_writer,
            shows_readers_whole_commits, keeps_commits_when_reopened);
    };
    (@tests $name:ident, $factory:expr, $($test:ident),*) => {
        mod $name {
            #[allow(unused_imports)]
            use super::*;
            $(#[test]
            fn $test() {
                $crate::backend::contract::$test(&$factory);
            })*
        }
    };
}

/// A folder that is removed at the end of a test.
struct Folder(PathBuf);

impl Folder {
    fn new() -> Self {
        static NEXT: AtomicU32 = AtomicU32::new(0);
        // A process that was killed may have left a folder under the same process id.
        loop {
            let (process, serial) = (std::process::id(), NEXT.fetch_add(1, Ordering::Relaxed));
            let path = std::env::temp_dir().join(format!("xq-contract-{process}-{serial}"));
            match std::fs::create_dir(&path) {
                Ok(()) => return Self(path),
                Err(error) if error.kind() == std::io::ErrorKind::AlreadyExists => {}
                Err(error) => panic!("cannot create {}: {error}", path.display()),
            }
        }
    }

    fn open(&self, factory: &dyn BackendFactory) -> Arc<dyn Backend> {
        open_folder(&self.0, factory).expect("the backend opens")
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        let _ = std::fs::remove_dir_all(&self.0);
    }
}

fn commit(backend: &dyn Backend, root: &[u8], new: &[(BlobId, &[u8])], live: &[BlobId]) {
    let mut batch = backend
        .begin(Duration::from_secs(60))
        .expect("the writer gets its turn");
    for (id, bytes) in new {
        let (head, tail) = bytes.split_at(bytes.len() / 3);
        batch
            .put(*id, &[head, &[], tail])
            .expect("the blob is accepted");
    }
    batch.commit(root, live).expect("the commit succeeds");
}

fn contents(blob: &dyn Blob) -> Vec<u8> {
    let mut bytes = vec![0; blob.size() as usize];
    blob.read(0, &mut bytes).expect("the blob is readable");
    assert!(
        blob.lend().is_none_or(|lent| lent == bytes),
        "lent bytes differ from read ones"
    );
    bytes
}

fn latest(backend: &dyn Backend, id: BlobId) -> Option<Vec<u8>> {
    Some(contents(
        &*backend.snapshot().expect("a snapshot").blob(id).ok()?,
    ))
}

fn root(backend: &dyn Backend) -> Vec<u8> {
    backend.snapshot().expect("a snapshot").root().to_vec()
}

/// A new backend has an empty root and no blobs.
pub fn starts_empty(factory: &dyn BackendFactory) {
    let folder = Folder::new();
    let backend = folder.open(factory);
    assert_eq!(backend.name(), factory.name());
    assert_eq!(root(&*backend), b"");
    assert_eq!(latest(&*backend, 1), None);
}

/// Blobs of any size come back whole and in parts, and a read past the end fails.
pub fn returns_what_was_committed(factory: &dyn BackendFactory) {
    let folder = Folder::new();
    let backend = folder.open(factory);
    let large: Vec<u8> = (0..5_000_011u32)
        .map(|i| (i.wrapping_mul(i) >> 7) as u8)
        .collect();
    commit(
        &*backend,
        b"root",
        &[(1, b""), (2, b"x"), (3, &large)],
        &[1, 2, 3],
    );
    assert_eq!(root(&*backend), b"root");
    assert_eq!(latest(&*backend, 1), Some(vec![]));
    assert_eq!(latest(&*backend, 2), Some(b"x".to_vec()));
    assert!(latest(&*backend, 3).as_ref() == Some(&large));
    let blob = backend
        .snapshot()
        .expect("a snapshot")
        .blob(3)
        .expect("a live blob");
    for (offset, len) in [
        (0, 0),
        (1, 1),
        (65_535, 2),
        (99_999, 300_000),
        (large.len() - 5, 5),
    ] {
        let mut part = vec![0; len];
        blob.read(offset as u64, &mut part)
            .expect("the range is readable");
        assert!(
            part == large[offset..offset + len],
            "wrong bytes at {offset}"
        );
    }
    assert!(blob.read(large.len() as u64 - 1, &mut [0; 2]).is_err());
}

/// An open batch is invisible, and a dropped one leaves its blob numbers free.
pub fn hides_a_batch_until_its_commit(factory: &dyn BackendFactory) {
    let folder = Folder::new();
    let backend = folder.open(factory);
    commit(&*backend, b"old", &[], &[]);
    let mut batch = backend
        .begin(Duration::ZERO)
        .expect("the writer gets its turn");
    batch
        .put(1, &[&vec![7; 5_000_000]])
        .expect("the blob is accepted");
    assert_eq!(
        (root(&*backend), latest(&*backend, 1)),
        (b"old".to_vec(), None)
    );
    drop(batch);
    assert_eq!(
        (root(&*backend), latest(&*backend, 1)),
        (b"old".to_vec(), None)
    );
    commit(&*backend, b"new", &[(1, b"kept")], &[1]);
    assert_eq!(latest(&*backend, 1), Some(b"kept".to_vec()));
}

/// A commit keeps exactly the blobs that it lists.
pub fn drops_blobs_that_are_not_live(factory: &dyn BackendFactory) {
    let folder = Folder::new();
    let backend = folder.open(factory);
    commit(&*backend, b"a", &[(1, b"one"), (2, b"two")], &[1, 2]);
    commit(&*backend, b"b", &[(3, b"three"), (4, b"four")], &[2, 4]);
    let live: Vec<_> = (1..=4)
        .filter(|id| latest(&*backend, *id).is_some())
        .collect();
    assert_eq!(live, [2, 4]);
}

/// A snapshot, and a blob that outlives its snapshot, are untouched by later commits.
pub fn keeps_snapshots_unchanged(factory: &dyn BackendFactory) {
    let folder = Folder::new();
    let backend = folder.open(factory);
    commit(&*backend, b"a", &[(1, b"one"), (2, b"two")], &[1, 2]);
    let old = backend.snapshot().expect("a snapshot");
    let blob = backend
        .snapshot()
        .expect("a snapshot")
        .blob(2)
        .expect("a live blob");
    commit(&*backend, b"b", &[(3, b"three")], &[3]);
    assert_eq!(old.root(), b"a");
    assert_eq!(
        contents(&*old.blob(1).expect("a blob of the snapshot")),
        b"one"
    );
    assert!(old.blob(3).is_err());
    drop(old);
    assert_eq!(contents(&*blob), b"two");
}

/// A second writer fails if it will not wait, and gets its turn if it will.
pub fn admits_one_writer(factory: &dyn BackendFactory) {
    let folder = Folder::new();
    let backend = folder.open(factory);
    let first = backend
        .begin(Duration::ZERO)
        .expect("the writer gets its turn");
    assert!(matches!(backend.begin(Duration::ZERO), Err(Error::Busy(_))));
    std::thread::scope(|scope| {
        scope.spawn(|| commit(&*backend, b"second", &[], &[]));
        first.commit(b"first", &[]).expect("the commit succeeds");
    });
    assert_eq!(root(&*backend), b"second");
}

/// A reader that races a writer always finds the blob that its root names.
pub fn shows_readers_whole_commits(factory: &dyn BackendFactory) {
    let folder = Folder::new();
    let backend = folder.open(factory);
    let step = |n: u8| commit(&*backend, &[n], &[(n.into(), &[n; 100])], &[n.into()]);
    step(1);
    std::thread::scope(|scope| {
        let writer = scope.spawn(|| (2..=20).for_each(step));
        let mut seen = 0;
        while !writer.is_finished() {
            let snapshot = backend.snapshot().expect("a snapshot");
            let n = snapshot.root()[0];
            assert!(n >= seen, "a snapshot is older than an earlier one");
            assert_eq!(
                contents(&*snapshot.blob(n.into()).expect("a live blob")),
                [n; 100]
            );
            seen = n;
        }
    });
}

/// A persistent backend has its last commit when it is opened again.
pub fn keeps_commits_when_reopened(factory: &dyn BackendFactory) {
    let folder = Folder::new();
    commit(&*folder.open(factory), b"root", &[(1, b"one")], &[1]);
    let expected = factory.is_persistent().then(|| b"one".to_vec());
    assert_eq!(latest(&*folder.open(factory), 1), expected);
}
