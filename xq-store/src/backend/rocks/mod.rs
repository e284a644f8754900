//! The RocksDB backend.
//!
//! The root and the small blobs of a commit go into one write batch. A large blob is cut into
//! chunks, written as a table file of its own and ingested ahead of the commit. No reader looks at
//! it before a root lists it, and it is dropped as a whole file, so RocksDB never rewrites it.

mod handle;
mod state;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, Weak};
use std::time::{Duration, Instant};

use rocksdb::{Cache, WriteBatch, WriteOptions};

use self::handle::{Handle, Record, acknowledged};
use self::state::{Empty, State};
use super::WriterLock;
use super::memory::Turn;
use super::{Backend, BackendFactory, BackendSnapshot, Batch, BlobId, lock};
use crate::{Error, Result};

const NAME: &str = "rocksdb";

/// A blob of more bytes than this is ingested.
const SMALL_BLOB: u64 = 1 << 20;

/// The bytes of an ingested blob under one key.
const CHUNK: usize = 32 << 10;

/// Opens the RocksDB backend.
///
/// RocksDB admits one writing process. A process becomes that with its first transaction and stays
/// it until it drops the store and its snapshots. Other processes can read meanwhile.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RocksDb {
    /// The bound on RocksDB's block cache, in bytes. By default, 32 MiB.
    pub cache_bytes: usize,
}

impl Default for RocksDb {
    fn default() -> Self {
        Self {
            cache_bytes: 32 << 20,
        }
    }
}

impl BackendFactory for RocksDb {
    fn name(&self) -> &str {
        NAME
    }

    fn open(&self, dir: &Path) -> Result<Arc<dyn Backend>> {
        Ok(Arc::new(RocksBackend {
            dir: std::path::absolute(dir).map_err(Error::io(dir))?,
            cache: Cache::new_lru_cache(self.cache_bytes),
            writer: OnceLock::new(),
            read_only: Mutex::new(None),
        }))
    }
}

struct RocksBackend {
    dir: PathBuf,
    cache: Cache,
    writer: OnceLock<Arc<Handle>>,
    /// A read-only handle sees no later commit, so it serves until there is one.
    read_only: Mutex<Option<Arc<State>>>,
}

impl RocksBackend {
    fn read_only(&self) -> Result<Option<Arc<State>>> {
        loop {
            let files = handle::files(&self.dir);
            match self.try_read_only() {
                // The writing process replaced files while they were being opened.
                Err(_) if files != handle::files(&self.dir) => {}
                outcome => return outcome,
            }
        }
    }

    fn try_read_only(&self) -> Result<Option<Arc<State>>> {
        let Some(commits) = acknowledged(&self.dir)? else {
            return Ok(None);
        };
        if let Some(state) = lock(&self.read_only)
            .clone()
            .filter(|state| state.record.commits >= commits)
        {
            return Ok(Some(state));
        }
        let state = State::take(&Arc::new(Handle::open(&self.dir, &self.cache, None)?))?;
        state.require(commits)?;
        *lock(&self.read_only) = Some(state.clone());
        Ok(Some(state))
    }

    /// This process's writable handle on the folder. Backends on one folder share it.
    fn writer(&self, wait: Duration) -> Result<&Arc<Handle>> {
        static WRITERS: Mutex<Vec<(PathBuf, Weak<Handle>)>> = Mutex::new(Vec::new());
        let (start, key) = (
            Instant::now(),
            self.dir.canonicalize().map_err(Error::io(&self.dir))?,
        );
        let handle = loop {
            if let Some(handle) = lock(&WRITERS)
                .iter()
                .filter(|(dir, _)| *dir == key)
                .find_map(|(_, handle)| handle.upgrade())
            {
                break handle;
            }
            match WriterLock::take(&self.dir, Duration::from_millis(10).min(wait)) {
                Err(Error::Busy(_)) if start.elapsed() < wait => {}
                file => {
                    let handle = Arc::new(Handle::open(&self.dir, &self.cache, Some(file?))?);
                    let mut writers = lock(&WRITERS);
                    writers.retain(|(_, handle)| handle.strong_count() > 0);
                    writers.push((key, Arc::downgrade(&handle)));
                    break handle;
                }
            }
        };
        *lock(&self.read_only) = None;
        Ok(self.writer.get_or_init(|| handle))
    }
}

impl Backend for RocksBackend {
    fn name(&self) -> &str {
        NAME
    }

    fn snapshot(&self) -> Result<Box<dyn BackendSnapshot>> {
        let state = match self.writer.get() {
            Some(handle) => Some(State::take(handle)?),
            None => self.read_only()?,
        };
        Ok(match state {
            Some(state) => Box::new(state),
            None => Box::new(Empty(self.dir.clone())),
        })
    }

    fn begin(&self, wait: Duration) -> Result<Box<dyn Batch>> {
        let start = Instant::now();
        let handle = match self.writer.get() {
            Some(handle) => handle.clone(),
            None => {
                // Opening for writing repairs a damaged log by cutting it, so a reader looks first.
                self.read_only()?;
                self.writer(wait)?.clone()
            }
        };
        let turn = handle.gate.enter(wait.saturating_sub(start.elapsed()));
        let turn = turn.ok_or_else(|| Error::Busy(self.dir.display().to_string()))?;
        let record = handle.record(&handle.db.snapshot())?;
        handle.sweep()?;
        Ok(Box::new(Changes {
            handle,
            record,
            writes: WriteBatch::default(),
            _turn: turn,
        }))
    }
}

struct Changes {
    handle: Arc<Handle>,
    /// The last commit's record, with this batch's blobs added.
    record: Record,
    writes: WriteBatch,
    _turn: Turn,
}

impl Batch for Changes {
    fn put(&mut self, id: BlobId, parts: &[&[u8]]) -> Result<()> {
        let size = parts.iter().map(|part| part.len() as u64).sum();
        if size <= SMALL_BLOB {
            self.writes
                .put_cf(self.handle.small(), id.to_be_bytes(), parts.concat());
        } else {
            self.handle.ingest(id, parts)?;
        }
        self.record.blobs.push((id, size));
        Ok(())
    }

    fn commit(self: Box<Self>, root: &[u8], live: &[BlobId]) -> Result<()> {
        let Self {
            handle,
            mut record,
            mut writes,
            _turn,
        } = *self;
        for (id, size) in record.blobs.extract_if(.., |(id, _)| !live.contains(id)) {
            if size <= SMALL_BLOB {
                writes.delete_cf(handle.small(), id.to_be_bytes());
            }
        }
        (record.commits, record.root) = (record.commits + 1, root.to_vec());
        writes.put(Record::KEY, crate::manifest::encode(&record));
        let mut options = WriteOptions::default();
        options.set_sync(true);
        handle.require_certainty()?;
        handle.doubt_unless(handle.db.write_opt(writes, &options))?;
        handle.acknowledge(record.commits)
    }
}

fn chunk_key(id: BlobId, chunk: u64) -> [u8; 16] {
    (u128::from(id) << 64 | u128::from(chunk)).to_be_bytes()
}
