//! The file that tells which backend a folder belongs to.

use std::fs;
use std::io::ErrorKind;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::WriterLock;
use super::disk::{Disk, RealDisk, write_file};
use super::{Backend, BackendFactory};
use crate::{Error, Result};

const MARKER: &str = "BACKEND";
const DRAFT: &str = "BACKEND.new";

/// The name of the backend of the database in `dir`, or `None` if there is no database.
pub fn backend_name(dir: &Path) -> Result<Option<String>> {
    let path = dir.join(MARKER);
    let bytes = match fs::read(&path) {
        Ok(bytes) => bytes,
        Err(e) if matches!(e.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            return Ok(None);
        }
        Err(source) => return Err(Error::Io { path, source }),
    };
    let name = str::from_utf8(&bytes)
        .ok()
        .and_then(|text| Some(text.rsplit_once(' ')?.0));
    match name {
        Some(name) if marker(name).as_bytes() == bytes => Ok(Some(name.into())),
        _ => Err(Error::damaged(path.display(), "its checksum is wrong")),
    }
}

/// Opens `factory`'s backend on `dir`. A folder that is absent or empty is made and marked as that
/// backend's. One that holds anything else is refused.
pub fn open_folder(dir: &Path, factory: &dyn BackendFactory) -> Result<Arc<dyn Backend>> {
    if !factory.is_persistent() {
        return factory.open(dir);
    }
    if backend_name(dir)?.is_none() {
        return claim(dir, factory);
    }
    open_marked(dir, factory)
}

fn open_marked(dir: &Path, factory: &dyn BackendFactory) -> Result<Arc<dyn Backend>> {
    match backend_name(dir)? {
        Some(name) if name != factory.name() => Err(Error::Invalid(format!(
            "the database at {} uses the {name} backend, not {}",
            dir.display(),
            factory.name()
        ))),
        _ => factory.open(dir),
    }
}

fn claim(dir: &Path, factory: &dyn BackendFactory) -> Result<Arc<dyn Backend>> {
    let is_new = !dir.exists();
    fs::create_dir_all(dir).map_err(Error::io(dir))?;
    let mut entries = fs::read_dir(dir).map_err(Error::io(dir))?.flatten();
    let is_used = entries.any(|entry| entry.file_name() != DRAFT && entry.file_name() != "WRITER");
    // Another process may be creating the same database. Its marker precedes its other files.
    if backend_name(dir)?.is_some() {
        return open_marked(dir, factory);
    }
    if is_used {
        return Err(Error::Invalid(format!(
            "{} is not a database and is not empty; choose a new folder",
            dir.display()
        )));
    }
    let backend = factory.open(dir).inspect_err(|_| {
        if is_new {
            let _ = fs::remove_dir(dir);
        }
    })?;
    let lock = WriterLock::take(dir, Duration::from_secs(5));
    if backend_name(dir)?.is_some() {
        return open_marked(dir, factory);
    }
    let _lock = lock?;
    write_file(
        &RealDisk,
        &dir.join(DRAFT),
        &[marker(factory.name()).as_bytes()],
    )?;
    RealDisk
        .rename(&dir.join(DRAFT), &dir.join(MARKER))
        .map_err(Error::io(dir))?;
    RealDisk.sync_folder(dir).map_err(Error::io(dir))?;
    // A parent that cannot be read cannot be synced, and the database is of use all the same.
    let _ = RealDisk.sync_folder(&dir.join(".."));
    Ok(backend)
}

fn marker(name: &str) -> String {
    format!("{name} {:08x}\n", crc32fast::hash(name.as_bytes()))
}
