//! The operations that change a database's folder. Tests put a failing disk behind them.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use crate::{Error, Result};

pub(crate) trait Disk: Send + Sync {
    /// Makes an empty file. One of the same name is unlinked, not truncated: it may be mapped.
    fn create(&self, path: &Path) -> io::Result<File> {
        match fs::remove_file(path) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error),
            _ => File::create_new(path),
        }
    }

    fn write(&self, _path: &Path, mut file: &File, bytes: &[u8]) -> io::Result<()> {
        file.write_all(bytes)
    }

    fn sync(&self, _path: &Path, file: &File) -> io::Result<()> {
        file.sync_data()
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        fs::rename(from, to)
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        fs::remove_file(path)
    }

    /// Makes the folder's entries durable.
    fn sync_folder(&self, dir: &Path) -> io::Result<()> {
        // Only Unix opens folders as files.
        if cfg!(unix) {
            File::open(dir)?.sync_all()
        } else {
            Ok(())
        }
    }
}

pub(crate) struct RealDisk;

impl Disk for RealDisk {}

/// Writes a new file and makes its contents durable. Its entry in the folder is not yet.
pub(crate) fn write_file(disk: &dyn Disk, path: &Path, parts: &[&[u8]]) -> Result<()> {
    const GATHER: usize = 1 << 16;
    let write = || {
        let file = disk.create(path)?;
        let mut small = Vec::new();
        for part in parts {
            if small.len() + part.len() > GATHER && !small.is_empty() {
                disk.write(path, &file, &small)?;
                small.clear();
            }
            if part.len() > GATHER {
                disk.write(path, &file, part)?;
            } else {
                small.extend_from_slice(part);
            }
        }
        if !small.is_empty() {
            disk.write(path, &file, &small)?;
        }
        disk.sync(path, &file)
    };
    write().map_err(Error::io(path))
}
