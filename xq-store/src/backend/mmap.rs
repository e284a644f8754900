//! The default backend: one file for each blob, mapped into memory.
//!
//! A commit takes effect when a new `MANIFEST` is renamed over the old one. Readers take no lock:
//! they map all the files that the manifest lists, and a mapping outlives its file's name.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use super::WriterLock;
use super::disk::{Disk, RealDisk, write_file, write_pieces};
use super::{Backend, BackendFactory, BackendSnapshot, Batch, Blob, BlobId, Piece};
use crate::{Error, Result};

const NAME: &str = "mmap";
const MANIFEST: &str = "MANIFEST";
const DRAFT: &str = "MANIFEST.new";
const MAGIC: &[u8; 8] = b"xqmmap\0\x01";

/// Opens an [`MmapBackend`].
#[derive(Clone, Copy, Debug, Default)]
pub struct Mmap;

impl BackendFactory for Mmap {
    fn name(&self) -> &str {
        NAME
    }

    fn open(&self, dir: &Path) -> Result<Arc<dyn Backend>> {
        Ok(Arc::new(MmapBackend::new(dir)))
    }
}

/// Keeps blobs as files and lends them without a copy. Any number of processes may use one folder.
#[derive(Clone)]
pub struct MmapBackend {
    dir: PathBuf,
    disk: Arc<dyn Disk>,
}

impl MmapBackend {
    /// The backend in the existing folder `dir`.
    pub fn new(dir: impl Into<PathBuf>) -> Self {
        Self::on_disk(dir.into(), Arc::new(RealDisk))
    }

    pub(crate) fn on_disk(dir: PathBuf, disk: Arc<dyn Disk>) -> Self {
        Self { dir, disk }
    }

    fn blob_path(&self, id: BlobId) -> PathBuf {
        self.dir.join(format!("{id:08}.blob"))
    }

    fn blobs_on_disk(&self) -> Vec<BlobId> {
        let entries = fs::read_dir(&self.dir).into_iter().flatten().flatten();
        entries
            .filter_map(|e| e.file_name().to_str()?.strip_suffix(".blob")?.parse().ok())
            .collect()
    }

    fn read_manifest(&self) -> Result<Option<Vec<u8>>> {
        let path = self.dir.join(MANIFEST);
        match fs::read(&path) {
            Ok(bytes) => Ok(Some(bytes)),
            Err(source) if source.kind() != ErrorKind::NotFound => Err(Error::Io { path, source }),
            // The first writer makes a manifest before it makes a blob.
            Err(_) if self.blobs_on_disk().is_empty() => Ok(None),
            Err(_) => fs::read(&path)
                .map(Some)
                .map_err(|_| Error::damaged(path.display(), "it is missing")),
        }
    }

    fn map(&self, manifest: Option<&[u8]>) -> Result<State> {
        let path = self.dir.join(MANIFEST);
        let (live, root) = match manifest {
            None => (&[][..], &[][..]),
            Some(bytes) => split_manifest(bytes)
                .ok_or_else(|| Error::damaged(path.display(), "its checksum is wrong"))?,
        };
        let mut blobs = BTreeMap::new();
        for id in live.iter().map(|id| u64::from_le_bytes(*id)) {
            blobs.insert(id, Arc::new(Mapped::open(self.blob_path(id))?));
        }
        Ok(State {
            path,
            root: root.to_vec(),
            blobs,
        })
    }

    fn draft_manifest(&self, root: &[u8], live: &[BlobId]) -> Result<()> {
        let mut bytes = MAGIC.to_vec();
        bytes.extend((live.len() as u64).to_le_bytes());
        bytes.extend(live.iter().flat_map(|id| id.to_le_bytes()));
        bytes.extend(root);
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        write_file(&*self.disk, &self.dir.join(DRAFT), &[&bytes])
    }

    fn publish_manifest(&self) -> Result<()> {
        let path = self.dir.join(MANIFEST);
        self.disk
            .rename(&self.dir.join(DRAFT), &path)
            .map_err(Error::io(&path))?;
        self.sync_folder()
    }

    fn sync_folder(&self) -> Result<()> {
        self.disk
            .sync_folder(&self.dir)
            .map_err(Error::io(&self.dir))
    }
}

/// The live blobs and the root, if the checksum is right.
fn split_manifest(bytes: &[u8]) -> Option<(&[[u8; 8]], &[u8])> {
    let (body, sum) = bytes.split_last_chunk()?;
    if crc32fast::hash(body) != u32::from_le_bytes(*sum) {
        return None;
    }
    let (count, rest) = body.strip_prefix(MAGIC)?.split_first_chunk()?;
    let len = usize::try_from(u64::from_le_bytes(*count))
        .ok()?
        .checked_mul(8)?;
    let (live, root) = rest.split_at_checked(len)?;
    Some((live.as_chunks().0, root))
}

impl Backend for MmapBackend {
    fn name(&self) -> &str {
        NAME
    }

    fn snapshot(&self) -> Result<Box<dyn BackendSnapshot>> {
        let mut manifest = self.read_manifest()?;
        loop {
            let error = match self.map(manifest.as_deref()) {
                Ok(state) => return Ok(Box::new(state)),
                Err(error) => error,
            };
            // A writer may have committed and removed a file since the manifest was read.
            let latest = self.read_manifest()?;
            if latest == manifest {
                return Err(error);
            }
            manifest = latest;
        }
    }

    fn begin(&self, wait: Duration) -> Result<Box<dyn Batch>> {
        let lock = WriterLock::take(&self.dir, wait)?;
        if self.read_manifest()?.is_none() {
            self.draft_manifest(&[], &[])?;
            self.publish_manifest()?;
        }
        Ok(Box::new(Changes {
            backend: self.clone(),
            written: Vec::new(),
            _lock: lock,
        }))
    }
}

struct Changes {
    backend: MmapBackend,
    /// The files to remove if the batch is dropped.
    written: Vec<BlobId>,
    _lock: WriterLock,
}

impl Batch for Changes {
    fn put(&mut self, id: BlobId, parts: &[&[u8]]) -> Result<()> {
        self.written.push(id);
        write_file(&*self.backend.disk, &self.backend.blob_path(id), parts)
    }

    fn put_pieces(
        &mut self,
        id: BlobId,
        pieces: &mut dyn Iterator<Item = Piece<'_>>,
    ) -> Result<()> {
        self.written.push(id);
        write_pieces(&*self.backend.disk, &self.backend.blob_path(id), pieces)
    }

    fn commit(mut self: Box<Self>, root: &[u8], live: &[BlobId]) -> Result<()> {
        self.backend.draft_manifest(root, live)?;
        if !self.written.is_empty() {
            // The new files' names must be durable before a manifest that lists them is.
            self.backend.sync_folder()?;
        }
        self.written.clear();
        self.backend.publish_manifest()?;
        // Only now can no crash bring back a manifest that needs the other files.
        self.written = self.backend.blobs_on_disk();
        self.written.retain(|id| !live.contains(id));
        Ok(())
    }
}

impl Drop for Changes {
    fn drop(&mut self) {
        for &id in &self.written {
            // The next commit removes a file that stays.
            let _ = self.backend.disk.remove(&self.backend.blob_path(id));
        }
    }
}

struct State {
    path: PathBuf,
    root: Vec<u8>,
    blobs: BTreeMap<BlobId, Arc<Mapped>>,
}

impl BackendSnapshot for State {
    fn root(&self) -> &[u8] {
        &self.root
    }

    fn location(&self) -> String {
        self.path.display().to_string()
    }

    fn blob(&self, id: BlobId) -> Result<Arc<dyn Blob>> {
        Ok(self
            .blobs
            .get(&id)
            .ok_or_else(|| super::not_live(self, id))?
            .clone())
    }
}

struct Mapped {
    path: PathBuf,
    map: memmap2::Mmap,
}

impl Mapped {
    fn open(path: PathBuf) -> Result<Self> {
        let file = File::open(&path).map_err(|source| match source.kind() {
            ErrorKind::NotFound => Error::damaged(path.display(), "it is missing"),
            _ => Error::io(&path)(source),
        })?;
        // SAFETY: a committed blob's file is never written to or truncated, only unlinked.
        let map = unsafe { memmap2::Mmap::map(&file) }.map_err(Error::io(&path))?;
        Ok(Self { path, map })
    }
}

impl Blob for Mapped {
    fn size(&self) -> u64 {
        self.map.len() as u64
    }

    fn location(&self) -> String {
        self.path.display().to_string()
    }

    fn read(&self, offset: u64, into: &mut [u8]) -> Result<()> {
        super::read_slice(self, &self.map, offset, into)
    }

    fn lend(&self) -> Option<&[u8]> {
        Some(&self.map)
    }
}
