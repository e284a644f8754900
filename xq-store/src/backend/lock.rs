//! The lock that admits one writer to a database's folder.

use std::fs::{File, TryLockError};
use std::path::Path;
use std::time::{Duration, Instant};

use crate::{Error, Result};

/// The right to write to a folder, against other threads and processes. It ends when the value is
/// dropped or the process dies.
#[derive(Debug)]
pub struct WriterLock {
    file: File,
    process: u32,
}

impl WriterLock {
    /// Takes the lock of the folder `dir`, or fails with [`Error::Busy`] after `wait`.
    pub fn take(dir: &Path, wait: Duration) -> Result<Self> {
        let path = dir.join("WRITER");
        let file = File::options()
            .create(true)
            .append(true)
            .open(&path)
            .map_err(Error::io(&path))?;
        let start = Instant::now();
        loop {
            match file.try_lock() {
                Ok(()) => {
                    let process = std::process::id();
                    return Ok(Self { file, process });
                }
                Err(TryLockError::Error(source)) => return Err(Error::Io { path, source }),
                Err(TryLockError::WouldBlock) if start.elapsed() >= wait => {
                    return Err(Error::Busy(dir.display().to_string()));
                }
                Err(TryLockError::WouldBlock) => std::thread::sleep(Duration::from_millis(2)),
            }
        }
    }
}

impl Drop for WriterLock {
    fn drop(&mut self) {
        // Closing the file is not enough: a child that any thread has forked shares the lock until
        // it calls exec. For the same reason such a child must not unlock its parent.
        if self.process == std::process::id() {
            let _ = self.file.unlock();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_inherited_descriptor_does_not_keep_the_lock() {
        let dir = tempfile::tempdir().unwrap();
        let lock = WriterLock::take(dir.path(), Duration::ZERO).unwrap();
        let _inherited = lock.file.try_clone().unwrap();
        drop(lock);
        WriterLock::take(dir.path(), Duration::ZERO).unwrap();
    }

    #[test]
    fn a_forked_child_leaves_the_lock_to_its_parent() {
        let dir = tempfile::tempdir().unwrap();
        let lock = WriterLock::take(dir.path(), Duration::ZERO).unwrap();
        drop(WriterLock {
            file: lock.file.try_clone().unwrap(),
            process: lock.process.wrapping_add(1),
        });
        let second = WriterLock::take(dir.path(), Duration::ZERO);
        assert!(matches!(second, Err(Error::Busy(_))));
    }
}
