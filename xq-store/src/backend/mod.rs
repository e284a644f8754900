//! The seam between the store and the place where its bytes live.
//!
//! A backend keeps one small *root* and any number of immutable *blobs*, and knows nothing about
//! XML. The store cuts blobs into blocks and checksums them itself, so every backend detects damage
//! in the same way.

pub mod contract;
pub(crate) mod disk;
#[cfg(test)]
mod faults;
mod folder;
mod lock;
mod memory;
mod mmap;
#[cfg(feature = "rocksdb")]
mod rocks;

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use crate::Result;

pub use folder::{backend_name, open_folder};
pub use lock::WriterLock;
pub(crate) use memory::lock;
pub use memory::{Memory, MemoryBackend};
pub use mmap::{Mmap, MmapBackend};
#[cfg(feature = "rocksdb")]
pub use rocks::RocksDb;

/// Names a blob. The store picks the numbers, and never reuses one that was committed.
pub type BlobId = u64;

/// Some bytes of a new blob.
pub type Piece<'a> = Box<dyn AsRef<[u8]> + 'a>;

/// Keeps the committed state of one database: a root and the blobs that it refers to.
///
/// [`backend_contract!`](crate::backend_contract) tests an implementation against these rules:
///
/// - **Atomic.** Nothing in a [`Batch`] is visible before its commit, and all of it is visible to
///   every snapshot taken after the commit returns. A dropped batch leaves no trace.
/// - **Durable.** A backend that outlives the process has the new state on stable storage when the
///   commit returns. After a crash or a failed commit it has the whole old or the whole new state.
/// - **Isolated.** A snapshot and its blobs never change and stay readable for as long as they are
///   held, also after later commits have dropped those blobs. Taking one never waits for a writer.
/// - **One writer.** At most one batch exists at a time.
pub trait Backend: Send + Sync {
    /// The name by which a configuration chooses this kind of backend.
    fn name(&self) -> &str;

    /// The latest committed state. Before the first commit, its root is empty.
    fn snapshot(&self) -> Result<Box<dyn BackendSnapshot>>;

    /// Becomes the writer, or fails with [`Error::Busy`](crate::Error::Busy) if another one is
    /// still at work after `wait`.
    fn begin(&self, wait: Duration) -> Result<Box<dyn Batch>>;
}

/// One committed state of a [`Backend`].
pub trait BackendSnapshot: Send + Sync {
    /// The bytes that were given to [`Batch::commit`].
    fn root(&self) -> &[u8];

    /// Where the root is kept, for error messages.
    fn location(&self) -> String;

    /// A blob that is live in this state. Any other is an error.
    fn blob(&self, id: BlobId) -> Result<Arc<dyn Blob>>;
}

/// An immutable string of bytes.
pub trait Blob: Send + Sync {
    /// The length in bytes.
    fn size(&self) -> u64;

    /// Where the blob is kept, for error messages.
    fn location(&self) -> String;

    /// Fills `into` from `offset` on. A range past the end is an error.
    fn read(&self, offset: u64, into: &mut [u8]) -> Result<()>;

    /// All the bytes, if the backend can lend them without a copy. Every call gives the same slice.
    /// The store borrows it only if it starts at a multiple of eight.
    fn lend(&self) -> Option<&[u8]> {
        None
    }
}

/// The writer's changes to a [`Backend`], which take effect together or not at all.
pub trait Batch: Send {
    /// Adds a blob that consists of `parts`, one after the other.
    fn put(&mut self, id: BlobId, parts: &[&[u8]]) -> Result<()>;

    /// Like [`Batch::put`]. A backend that drops each piece once it is written lets the store
    /// free its memory meanwhile.
    fn put_pieces(
        &mut self,
        id: BlobId,
        pieces: &mut dyn Iterator<Item = Piece<'_>>,
    ) -> Result<()> {
        let pieces: Vec<_> = pieces.collect();
        let parts: Vec<&[u8]> = pieces.iter().map(|piece| (**piece).as_ref()).collect();
        self.put(id, &parts)
    }

    /// Replaces the root, and drops every blob, old or new, that is not in `live`.
    fn commit(self: Box<Self>, root: &[u8], live: &[BlobId]) -> Result<()>;
}

/// Opens one kind of [`Backend`] on a folder. Registries hold these.
pub trait BackendFactory: Send + Sync {
    /// The name of the backends that it opens.
    fn name(&self) -> &str;

    /// Opens the backend whose files are in the folder `dir`, which exists and may be new.
    fn open(&self, dir: &Path) -> Result<Arc<dyn Backend>>;

    /// Whether the backend's data outlive the process. If not, no folder is made for it.
    fn is_persistent(&self) -> bool {
        true
    }
}

/// The backends of this build: mmap, rocksdb and memory. Without the cargo feature `rocksdb`,
/// opening that backend fails with a message that says how to get it.
pub fn builtin_backends() -> Vec<Arc<dyn BackendFactory>> {
    #[cfg(feature = "rocksdb")]
    let rocksdb = Arc::new(RocksDb::default());
    #[cfg(not(feature = "rocksdb"))]
    let rocksdb = Arc::new(NoRocksDb);
    vec![Arc::new(Mmap), rocksdb, Arc::new(Memory)]
}

#[cfg(not(feature = "rocksdb"))]
struct NoRocksDb;

#[cfg(not(feature = "rocksdb"))]
impl BackendFactory for NoRocksDb {
    fn name(&self) -> &str {
        "rocksdb"
    }

    fn open(&self, _: &Path) -> Result<Arc<dyn Backend>> {
        Err(crate::Error::Unsupported(
            "this build has no rocksdb backend; install libclang-dev and build with \
             `cargo build --release -p xq-cli --features rocksdb`"
                .into(),
        ))
    }
}

/// [`Blob::read`] for a blob that is in memory.
fn read_slice(blob: &dyn Blob, bytes: &[u8], offset: u64, into: &mut [u8]) -> Result<()> {
    let part = usize::try_from(offset)
        .ok()
        .and_then(|at| bytes.get(at..)?.get(..into.len()));
    into.copy_from_slice(part.ok_or_else(|| too_short(blob))?);
    Ok(())
}

fn too_short(blob: &dyn Blob) -> crate::Error {
    crate::Error::damaged(blob.location(), "it ends too early")
}

fn not_live(snapshot: &dyn BackendSnapshot, id: BlobId) -> crate::Error {
    crate::Error::damaged(snapshot.location(), format!("it does not list blob {id}"))
}
