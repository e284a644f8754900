//! The operations that change a database's folder. Tests put a failing disk behind them.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;
use std::sync::mpsc;
use std::thread::Builder;

use super::Piece;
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
    write_pieces(
        disk,
        path,
        &mut parts.iter().map(|part| Box::new(part) as Piece<'_>),
    )
}

/// Like [`write_file`]. Each piece is dropped once it is written.
pub(crate) fn write_pieces(
    disk: &dyn Disk,
    path: &Path,
    pieces: &mut dyn Iterator<Item = Piece<'_>>,
) -> Result<()> {
    const GATHER: usize = 1 << 16;
    let file = &disk.create(path).map_err(Error::io(path))?;
    let written = std::thread::scope(|scope| {
        let start_helper = || {
            let (sender, requests) = mpsc::sync_channel(1);
            let work = move || requests.iter().for_each(|()| start_writeback(file));
            let helper = (rayon::current_num_threads() > 1)
                .then(|| Builder::new().spawn_scoped(scope, work));
            helper?.ok().map(|_| sender)
        };
        let (mut small, mut helper) = (Vec::new(), None);
        for piece in pieces {
            let part = (*piece).as_ref();
            if small.len() + part.len() > GATHER && !small.is_empty() {
                disk.write(path, file, &small)?;
                small.clear();
            }
            if part.len() <= GATHER {
                small.extend_from_slice(part);
                continue;
            }
            disk.write(path, file, part)?;
            // A request that is still waiting covers these bytes too.
            match helper.get_or_insert_with(start_helper) {
                Some(helper) => _ = helper.try_send(()),
                None => start_writeback(file),
            }
        }
        if !small.is_empty() {
            disk.write(path, file, &small)?;
        }
        Ok(())
    });
    written
        .and_then(|()| disk.sync(path, file))
        .map_err(Error::io(path))
}

/// Lets the disk work while the rest is written, which leaves the sync little to wait for.
fn start_writeback(file: &File) {
    #[cfg(target_os = "linux")]
    // SAFETY: the call touches no memory of the process. It waits for nothing, so it takes no
    // report of a failed write away from the sync.
    unsafe {
        use std::os::fd::AsRawFd;
        libc::sync_file_range(file.as_raw_fd(), 0, 0, libc::SYNC_FILE_RANGE_WRITE);
    }
    #[cfg(not(target_os = "linux"))]
    let _ = file;
}
