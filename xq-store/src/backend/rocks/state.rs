//! Snapshots and blobs of the RocksDB backend.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use rocksdb::Snapshot;

use super::handle::{Handle, Record};
use super::{CHUNK, SMALL_BLOB, chunk_key};
use crate::backend::memory::Bytes;
use crate::backend::{BackendSnapshot, Blob, BlobId, lock, not_live, too_short};
use crate::{Error, Result};

pub(super) struct State {
    /// Borrows from `handle`, and is dropped before it.
    snapshot: Snapshot<'static>,
    pub record: Arc<Record>,
    tables: BTreeMap<BlobId, String>,
    handle: Arc<Handle>,
}

impl State {
    pub fn take(handle: &Arc<Handle>) -> Result<Arc<Self>> {
        // Under this lock, a sweep either sees the pin or runs before the record is read.
        let mut pins = lock(&handle.pins);
        // SAFETY: the database stays at its address inside the `Arc`, a clone of which outlives
        // the snapshot, and the snapshot never leaves this struct.
        let snapshot =
            unsafe { std::mem::transmute::<Snapshot<'_>, Snapshot<'static>>(handle.db.snapshot()) };
        let record = Arc::new(handle.record(&snapshot)?);
        pins.retain(|pin| pin.strong_count() > 0);
        pins.push(Arc::downgrade(&record));
        drop(pins);
        Ok(Arc::new(Self {
            snapshot,
            record,
            tables: handle.tables()?,
            handle: handle.clone(),
        }))
    }

    /// Fails unless this state has so many commits, and all of its blobs.
    pub fn require(&self, commits: u64) -> Result<()> {
        if self.record.commits < commits {
            return Err(self.handle.loss(&format!("commit {commits}")));
        }
        self.record
            .blobs
            .iter()
            .try_for_each(|&(id, size)| match size {
                ..=SMALL_BLOB => self.small(id, |_| ()),
                _ => self.table(id).map(drop),
            })
    }

    fn small<T>(&self, id: BlobId, read: impl FnOnce(&[u8]) -> T) -> Result<T> {
        let bytes = self
            .snapshot
            .get_pinned_cf(self.handle.small(), id.to_be_bytes())
            .map_err(self.handle.failure())?;
        bytes
            .map(|bytes| read(&bytes))
            .ok_or_else(|| self.handle.loss(&format!("blob {id}")))
    }

    fn table(&self, id: BlobId) -> Result<&String> {
        self.tables
            .get(&id)
            .ok_or_else(|| self.handle.loss(&format!("blob {id}")))
    }
}

impl BackendSnapshot for Arc<State> {
    fn root(&self) -> &[u8] {
        &self.record.root
    }

    fn location(&self) -> String {
        self.handle.location()
    }

    fn blob(&self, id: BlobId) -> Result<Arc<dyn Blob>> {
        let &(_, size) = self
            .record
            .blobs
            .iter()
            .find(|blob| blob.0 == id)
            .ok_or_else(|| not_live(self, id))?;
        if size <= SMALL_BLOB {
            let location = format!("blob {id} in {}", self.location());
            return Ok(Arc::new(
                self.small(id, |bytes| Bytes::new(location, &[bytes]))?,
            ));
        }
        Ok(Arc::new(Chunks {
            table: self.table(id)?.clone(),
            state: self.clone(),
            id,
            size,
        }))
    }
}

/// An ingested blob.
struct Chunks {
    state: Arc<State>,
    table: String,
    id: BlobId,
    size: u64,
}

impl Blob for Chunks {
    fn size(&self) -> u64 {
        self.size
    }

    fn location(&self) -> String {
        self.table.clone()
    }

    fn read(&self, mut offset: u64, mut into: &mut [u8]) -> Result<()> {
        let State {
            snapshot, handle, ..
        } = &*self.state;
        while !into.is_empty() {
            let (number, skip) = (offset / CHUNK as u64, (offset % CHUNK as u64) as usize);
            let chunk = snapshot.get_pinned_cf(handle.bulk(), chunk_key(self.id, number));
            let chunk = chunk.map_err(|error| Error::damaged(&self.table, error))?;
            let (part, rest) = into.split_at_mut(into.len().min(CHUNK - skip));
            let bytes = chunk
                .as_ref()
                .and_then(|chunk| chunk.get(skip..skip + part.len()));
            part.copy_from_slice(bytes.ok_or_else(|| too_short(self))?);
            (offset, into) = (offset + part.len() as u64, rest);
        }
        Ok(())
    }
}

/// The state of a folder in which no writer has been.
pub(super) struct Empty(pub PathBuf);

impl BackendSnapshot for Empty {
    fn root(&self) -> &[u8] {
        &[]
    }

    fn location(&self) -> String {
        self.0.display().to_string()
    }

    fn blob(&self, id: BlobId) -> Result<Arc<dyn Blob>> {
        Err(not_live(self, id))
    }
}
