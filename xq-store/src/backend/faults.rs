//! A disk that fails on request, and the tests that make it fail at every operation.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use xq_label::Ordpath;
use xq_tree::edit::{Edit, Edits};
use xq_tree::{Node, load};

use super::disk::{Disk, RealDisk};
use super::{MmapBackend, lock};
use crate::{Result, Store};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    /// This operation and all later ones fail, and what was not synced may be lost.
    PowerCut,
    /// This operation fails, and later ones work.
    Failure,
    /// This write stops halfway, and from here on only removals work.
    DiskFull,
}

/// Passes operations on to the real folder, and keeps track of what a power cut would leave.
struct FaultyDisk {
    fault: Fault,
    /// The number of the operation that it strikes.
    at: usize,
    model: Mutex<Model>,
}

#[derive(Default)]
struct Model {
    operations: usize,
    /// The bytes of each file ever made, and how many of them are synced.
    files: Vec<(Vec<u8>, usize)>,
    names: BTreeMap<PathBuf, usize>,
    synced_names: BTreeMap<PathBuf, usize>,
    /// The changes to the folder since it was synced: a name that goes, and a name that comes.
    unsynced: Vec<NameChange>,
}

type NameChange = (Option<PathBuf>, Option<(PathBuf, usize)>);

fn change(names: &mut BTreeMap<PathBuf, usize>, (gone, new): &NameChange) {
    gone.as_ref().map(|path| names.remove(path));
    names.extend(new.clone());
}

impl FaultyDisk {
    fn new(dir: &Path, fault: Fault, at: usize) -> Self {
        let mut model = Model::default();
        for path in fs::read_dir(dir)
            .unwrap()
            .map(|entry| entry.unwrap().path())
        {
            let bytes = fs::read(&path).unwrap();
            model.names.insert(path, model.files.len());
            model.files.push((bytes.clone(), bytes.len()));
        }
        model.synced_names = model.names.clone();
        Self {
            fault,
            at,
            model: Mutex::new(model),
        }
    }

    fn step(&self, needs_space: bool) -> io::Result<()> {
        let mut model = lock(&self.model);
        model.operations += 1;
        match (self.fault, (model.operations - 1).cmp(&self.at)) {
            (Fault::PowerCut, order) if order.is_ge() => Err(io::Error::other("the power is cut")),
            (Fault::Failure, order) if order.is_eq() => Err(io::Error::other("the device failed")),
            (Fault::DiskFull, order) if order.is_ge() && needs_space => {
                Err(io::ErrorKind::StorageFull.into())
            }
            _ => Ok(()),
        }
    }

    fn record(&self, make: impl FnOnce(&mut Model) -> NameChange) {
        let mut model = lock(&self.model);
        let made = make(&mut model);
        change(&mut model.names, &made);
        model.unsynced.push(made);
    }

    /// Every folder that a power cut could leave: any subset of the unsynced changes to names,
    /// with the unsynced bytes all there, cut short, or turned to zeros.
    fn wrecks(&self) -> Vec<tempfile::TempDir> {
        let model = lock(&self.model);
        let mut states = std::collections::BTreeSet::new();
        for (subset, loss) in (0..1u32 << model.unsynced.len())
            .flat_map(|subset| (0..3).map(move |loss| (subset, loss)))
        {
            let mut names = model.synced_names.clone();
            (model
                .unsynced
                .iter()
                .enumerate()
                .filter(|(bit, _)| subset >> bit & 1 == 1))
            .for_each(|(_, made)| change(&mut names, made));
            let contents = |file: usize| {
                let (mut bytes, synced) = model.files[file].clone();
                match loss {
                    0 => {}
                    1 => bytes.truncate(synced.midpoint(bytes.len())),
                    _ => bytes[synced..].fill(0),
                }
                bytes
            };
            states.insert(
                names
                    .into_iter()
                    .map(|(path, file)| (path, contents(file)))
                    .collect::<Vec<_>>(),
            );
        }
        let write = |files: Vec<(PathBuf, Vec<u8>)>| {
            let dir = tempfile::tempdir().unwrap();
            files.iter().for_each(|(path, bytes)| {
                fs::write(dir.path().join(path.file_name().unwrap()), bytes).unwrap()
            });
            dir
        };
        states.into_iter().map(write).collect()
    }
}

impl Disk for FaultyDisk {
    fn create(&self, path: &Path) -> io::Result<File> {
        self.step(true)?;
        self.record(|model| {
            model.files.push((Vec::new(), 0));
            (None, Some((path.into(), model.files.len() - 1)))
        });
        RealDisk.create(path)
    }

    fn write(&self, path: &Path, file: &File, bytes: &[u8]) -> io::Result<()> {
        let outcome = self.step(true);
        let bytes = if outcome.is_ok() {
            bytes
        } else {
            &bytes[..bytes.len() / 2]
        };
        let model = &mut *lock(&self.model);
        model.files[model.names[path]].0.extend(bytes);
        RealDisk.write(path, file, bytes).and(outcome)
    }

    fn sync(&self, path: &Path, _: &File) -> io::Result<()> {
        self.step(true)?;
        let model = &mut *lock(&self.model);
        let (bytes, synced) = &mut model.files[model.names[path]];
        *synced = bytes.len();
        Ok(())
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        self.step(true)?;
        self.record(|model| (Some(from.into()), Some((to.into(), model.names[from]))));
        RealDisk.rename(from, to)
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        self.step(false)?;
        self.record(|_| (Some(path.into()), None));
        RealDisk.remove(path)
    }

    fn sync_folder(&self, _: &Path) -> io::Result<()> {
        self.step(true)?;
        let mut model = lock(&self.model);
        model.synced_names = model.names.clone();
        model.unsynced.clear();
        Ok(())
    }
}

/// Syncs nothing, which makes the many set-ups quick.
struct HastyDisk;

impl Disk for HastyDisk {
    fn sync(&self, _: &Path, _: &File) -> io::Result<()> {
        Ok(())
    }

    fn sync_folder(&self, _: &Path) -> io::Result<()> {
        Ok(())
    }
}

fn store(dir: &Path, disk: Arc<dyn Disk>) -> Store {
    Store::on_backend(
        Arc::new(MmapBackend::on_disk(dir.into(), disk)),
        Arc::new(Ordpath),
    )
}

/// The number of commits and all text, from a database that must pass its check.
fn state(dir: &Path) -> (u64, String) {
    let snapshot = store(dir, Arc::new(HastyDisk)).snapshot().unwrap();
    snapshot.check().unwrap();
    (
        snapshot.info().generation,
        snapshot
            .documents()
            .map(|(_, node)| node.string_value().to_owned())
            .collect(),
    )
}

type Work = fn(&Store) -> Result<()>;

fn load(store: &Store) -> Result<()> {
    let mut transaction = store.begin()?;
    let name = transaction.snapshot().info().generation.to_string();
    transaction.add(
        &load::from_str(&format!("<r><a>{name}</a><b/></r>")).unwrap(),
        &[name],
    )?;
    transaction.commit().map(drop)
}

fn update(store: &Store) -> Result<()> {
    let mut transaction = store.begin()?;
    let (document, mut edits) = (transaction.snapshot().document("0").unwrap(), Edits::new());
    edits.push(
        2,
        Edit::InsertAfter(vec![Node::new(
            Arc::new(load::from_str("<n>new</n>").unwrap()),
            1,
        )]),
    );
    transaction.update(document.tree(), &edits)?;
    transaction.commit().map(drop)
}

fn survives_every_fault(set_up: &[Work], work: Work) {
    let prepare = || {
        let dir = tempfile::tempdir().unwrap();
        set_up
            .iter()
            .for_each(|step| step(&store(dir.path(), Arc::new(HastyDisk))).unwrap());
        dir
    };
    let dir = prepare();
    let (old, counter) = (
        state(dir.path()),
        Arc::new(FaultyDisk::new(dir.path(), Fault::Failure, usize::MAX)),
    );
    work(&store(dir.path(), counter.clone())).unwrap();
    let (new, operations) = (state(dir.path()), lock(&counter.model).operations);
    assert!(old != new && operations > 5);

    for fault in [Fault::PowerCut, Fault::Failure, Fault::DiskFull] {
        for at in 0..=operations {
            let dir = prepare();
            let disk = Arc::new(FaultyDisk::new(dir.path(), fault, at));
            let outcome = work(&store(dir.path(), disk.clone()));
            // The power may also go right after another fault.
            for dir in disk.wrecks().iter().chain([&dir]) {
                let found = state(dir.path());
                assert!(
                    found == new || (found == old && outcome.is_err()),
                    "{fault:?} at {at}: {outcome:?}, {found:?}"
                );
                load(&store(dir.path(), Arc::new(HastyDisk))).unwrap();
                assert_eq!(state(dir.path()).0, found.0 + 1);
            }
        }
    }
}

#[test]
fn the_first_load_survives_every_fault() {
    survives_every_fault(&[], load);
}

#[test]
fn a_later_load_survives_every_fault() {
    survives_every_fault(&[load], load);
}

#[test]
fn an_update_survives_every_fault() {
    survives_every_fault(&[load, update], update);
}

#[test]
fn a_compaction_survives_every_fault() {
    survives_every_fault(&[load, update], Store::compact);
}
