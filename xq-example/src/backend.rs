//! A backend.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use bincode::config::standard;
use xq_store::backend::{
    Backend, BackendFactory, BackendSnapshot, Batch, Blob, BlobId, WriterLock,
};
use xq_store::{Error, Result};

/// Keeps the whole database in one file. A commit writes a new file and renames it over the old
/// one, which makes it atomic, and a snapshot is a copy in memory, which isolates it.
#[derive(Clone, Copy, Debug, Default)]
pub struct OneFile;

impl BackendFactory for OneFile {
    fn name(&self) -> &str {
        "one-file"
    }

    fn open(&self, dir: &Path) -> Result<Arc<dyn Backend>> {
        Ok(Arc::new(Database {
            dir: dir.into(),
            file: dir.join("state"),
        }))
    }
}

struct Database {
    dir: PathBuf,
    file: PathBuf,
}

impl Backend for Database {
    fn name(&self) -> &str {
        OneFile.name()
    }

    fn snapshot(&self) -> Result<Box<dyn BackendSnapshot>> {
        Ok(Box::new(State::read(&self.file)?))
    }

    fn begin(&self, wait: Duration) -> Result<Box<dyn Batch>> {
        let lock = WriterLock::take(&self.dir, wait)?;
        Ok(Box::new(Writer {
            state: State::read(&self.file)?,
            _lock: lock,
        }))
    }
}

struct State {
    file: PathBuf,
    root: Vec<u8>,
    blobs: BTreeMap<BlobId, Arc<[u8]>>,
}

impl State {
    fn read(file: &Path) -> Result<Self> {
        let (root, blobs) = match fs::read(file) {
            Ok(bytes) => {
                let decoded =
                    bincode::decode_from_slice(&bytes, standard().with_limit::<{ 1 << 31 }>());
                decoded
                    .map_err(|error| Error::damaged(file.display(), error.to_string()))?
                    .0
            }
            Err(error) if error.kind() == io::ErrorKind::NotFound => Default::default(),
            Err(error) => return Err(Error::io(file)(error)),
        };
        Ok(Self {
            file: file.into(),
            root,
            blobs,
        })
    }

    fn write(&self) -> io::Result<()> {
        let next = self.file.with_extension("next");
        let mut out = File::create(&next)?;
        out.write_all(
            &bincode::encode_to_vec((&self.root, &self.blobs), standard())
                .map_err(io::Error::other)?,
        )?;
        out.sync_all()?;
        fs::rename(next, &self.file)?;
        // The rename is durable once the folder is.
        self.file
            .parent()
            .filter(|_| cfg!(unix))
            .map_or(Ok(()), |folder| File::open(folder)?.sync_all())
    }
}

impl BackendSnapshot for State {
    fn root(&self) -> &[u8] {
        &self.root
    }

    fn location(&self) -> String {
        self.file.display().to_string()
    }

    fn blob(&self, id: BlobId) -> Result<Arc<dyn Blob>> {
        let bytes = self
            .blobs
            .get(&id)
            .ok_or_else(|| Error::damaged(self.location(), format!("it lacks blob {id}")))?;
        Ok(Arc::new(Bytes {
            location: self.location(),
            bytes: Arc::clone(bytes),
        }))
    }
}

struct Bytes {
    location: String,
    bytes: Arc<[u8]>,
}

impl Blob for Bytes {
    fn size(&self) -> u64 {
        self.bytes.len() as u64
    }

    fn location(&self) -> String {
        self.location.clone()
    }

    fn read(&self, offset: u64, into: &mut [u8]) -> Result<()> {
        let part = self
            .bytes
            .get(offset as usize..)
            .and_then(|rest| rest.get(..into.len()));
        into.copy_from_slice(
            part.ok_or_else(|| Error::damaged(self.location(), "a blob ends too early"))?,
        );
        Ok(())
    }
}

struct Writer {
    state: State,
    _lock: WriterLock,
}

impl Batch for Writer {
    fn put(&mut self, id: BlobId, parts: &[&[u8]]) -> Result<()> {
        self.state.blobs.insert(id, parts.concat().into());
        Ok(())
    }

    fn commit(mut self: Box<Self>, root: &[u8], live: &[BlobId]) -> Result<()> {
        self.state.root = root.into();
        self.state.blobs.retain(|id, _| live.contains(id));
        self.state.write().map_err(Error::io(&self.state.file))
    }
}
