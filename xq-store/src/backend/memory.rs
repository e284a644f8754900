//! A backend that lives and dies with the process.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::{Backend, BackendFactory, BackendSnapshot, Batch, Blob, BlobId};
use crate::{Error, Result};

const NAME: &str = "memory";

/// Opens a new, empty [`MemoryBackend`] each time.
#[derive(Clone, Copy, Debug, Default)]
pub struct Memory;

impl BackendFactory for Memory {
    fn name(&self) -> &str {
        NAME
    }

    fn open(&self, _: &Path) -> Result<Arc<dyn Backend>> {
        Ok(Arc::new(MemoryBackend::default()))
    }

    fn is_persistent(&self) -> bool {
        false
    }
}

/// Keeps blobs on the heap. Clones share their contents.
#[derive(Clone, Default)]
pub struct MemoryBackend {
    state: Arc<Mutex<State>>,
    gate: Arc<Gate>,
}

#[derive(Clone, Default)]
struct State {
    root: Arc<[u8]>,
    blobs: BTreeMap<BlobId, Arc<Bytes>>,
}

impl Backend for MemoryBackend {
    fn name(&self) -> &str {
        NAME
    }

    fn snapshot(&self) -> Result<Box<dyn BackendSnapshot>> {
        Ok(Box::new(lock(&self.state).clone()))
    }

    fn begin(&self, wait: Duration) -> Result<Box<dyn Batch>> {
        let turn = self
            .gate
            .enter(wait)
            .ok_or_else(|| Error::Busy(NAME.into()))?;
        let blobs = lock(&self.state).blobs.clone();
        Ok(Box::new(Changes {
            state: self.state.clone(),
            blobs,
            _turn: turn,
        }))
    }
}

impl BackendSnapshot for State {
    fn root(&self) -> &[u8] {
        &self.root
    }

    fn location(&self) -> String {
        NAME.into()
    }

    fn blob(&self, id: BlobId) -> Result<Arc<dyn Blob>> {
        Ok(self
            .blobs
            .get(&id)
            .ok_or_else(|| super::not_live(self, id))?
            .clone())
    }
}

struct Changes {
    state: Arc<Mutex<State>>,
    blobs: BTreeMap<BlobId, Arc<Bytes>>,
    _turn: Turn,
}

impl Batch for Changes {
    fn put(&mut self, id: BlobId, parts: &[&[u8]]) -> Result<()> {
        self.blobs.insert(
            id,
            Arc::new(Bytes::new(format!("blob {id} in memory"), parts)),
        );
        Ok(())
    }

    fn commit(self: Box<Self>, root: &[u8], live: &[BlobId]) -> Result<()> {
        let blobs = live
            .iter()
            .filter_map(|id| Some((*id, self.blobs.get(id)?.clone())))
            .collect();
        *lock(&self.state) = State {
            root: root.into(),
            blobs,
        };
        Ok(())
    }
}

/// Held as words, so that columns of numbers can be borrowed from it.
pub(super) struct Bytes {
    location: String,
    words: Vec<u64>,
    len: usize,
}

impl Bytes {
    pub(super) fn new(location: String, parts: &[&[u8]]) -> Self {
        let len: usize = parts.iter().map(|part| part.len()).sum();
        let mut words = vec![0u64; len.div_ceil(8)];
        let mut rest: &mut [u8] = bytemuck::cast_slice_mut(&mut words);
        for part in parts {
            let (head, tail) = rest.split_at_mut(part.len());
            head.copy_from_slice(part);
            rest = tail;
        }
        Self {
            location,
            words,
            len,
        }
    }

    fn bytes(&self) -> &[u8] {
        &bytemuck::cast_slice(&self.words)[..self.len]
    }
}

impl Blob for Bytes {
    fn size(&self) -> u64 {
        self.len as u64
    }

    fn location(&self) -> String {
        self.location.clone()
    }

    fn read(&self, offset: u64, into: &mut [u8]) -> Result<()> {
        super::read_slice(self, self.bytes(), offset, into)
    }

    fn lend(&self) -> Option<&[u8]> {
        Some(self.bytes())
    }
}

/// Lets one writer of this process in at a time. Unlike a mutex guard, a turn can change threads.
#[derive(Default)]
pub(super) struct Gate {
    taken: Mutex<bool>,
    freed: Condvar,
}

pub(super) struct Turn(Arc<Gate>);

impl Gate {
    pub(super) fn enter(self: &Arc<Self>, wait: Duration) -> Option<Turn> {
        let (mut taken, _) = self
            .freed
            .wait_timeout_while(lock(&self.taken), wait, |taken| *taken)
            .unwrap_or_else(PoisonError::into_inner);
        (!std::mem::replace(&mut *taken, true)).then(|| Turn(self.clone()))
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        *lock(&self.0.taken) = false;
        self.0.freed.notify_one();
    }
}

/// Locks a mutex whose value is only ever replaced whole, so that a panic cannot spoil it.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
