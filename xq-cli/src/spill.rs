//! Large heap blocks in temporary files.
//!
//! Sorts, joins and groups keep their rows, keys and tables in a few large arrays. Mapping those
//! from files makes every operator spill, and the system writes out whichever pages are cold.
//! Nothing that the allocator calls here may allocate.

use std::alloc::Layout;
use std::ffi::{CStr, CString};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use xq_engine::Documents;

/// What a query may spill for each node and for each byte of text in its documents. A query that
/// needs more is running away, and should meet the memory limit before it fills the disk.
const BYTES_PER_NODE: usize = 256;
const BYTES_PER_TEXT_BYTE: usize = 4;

/// Smaller documents never spill, which saves looking up the budget.
const LEAST_ALLOWANCE: usize = 8 << 20;

const MAX_BLOCKS: usize = 4096;

static FOLDER: OnceLock<CString> = OnceLock::new();
static BUDGET: AtomicUsize = AtomicUsize::new(usize::MAX);
static ALLOWANCE: AtomicUsize = AtomicUsize::new(0);
static ON_HEAP: AtomicUsize = AtomicUsize::new(0);
static IN_FILES: AtomicUsize = AtomicUsize::new(0);

/// The address of each block that is in a file, or 0.
static BLOCKS: Mutex<[usize; MAX_BLOCKS]> = Mutex::new([0; MAX_BLOCKS]);

/// Lets a query on `documents` spill.
pub(crate) fn allow_for(documents: &[Documents]) {
    let sizes = documents.iter().flat_map(Documents::trees).map(|tree| {
        let text = tree.parts().text.len() + tree.parts().values.len();
        (tree.len() as usize)
            .saturating_mul(BYTES_PER_NODE)
            .saturating_add(text.saturating_mul(BYTES_PER_TEXT_BYTE))
    });
    let allowance = sizes.fold(0, usize::saturating_add);
    if allowance >= LEAST_ALLOWANCE
        && let Ok(folder) = CString::new(std::env::temp_dir().into_os_string().into_encoded_bytes())
    {
        FOLDER.get_or_init(|| folder);
        // Documents have the budget, a third of the limit. Small blocks need most of the rest.
        BUDGET.store(xq_tree::memory_budget() / 2, Relaxed);
        ALLOWANCE.store(allowance, Relaxed);
    }
}

/// Whether the large blocks on the heap may grow by `bytes`.
pub(crate) fn has_room(bytes: usize) -> bool {
    ON_HEAP.load(Relaxed).saturating_add(bytes) <= BUDGET.load(Relaxed)
}

/// Notes that a large block on the heap has changed its size. 0 stands for no block.
pub(crate) fn count_on_heap(old: usize, new: usize) {
    ON_HEAP.fetch_add(new.wrapping_sub(old), Relaxed);
}

/// Whether the files may grow by `bytes`.
pub(crate) fn may_map(bytes: usize) -> bool {
    IN_FILES.load(Relaxed).saturating_add(bytes) <= ALLOWANCE.load(Relaxed)
}

/// A block of zeros in a file of its own.
pub(crate) fn map(layout: Layout) -> Option<*mut u8> {
    let folder = FOLDER.get().filter(|_| layout.align() <= 4096)?;
    let mut blocks = blocks();
    let entry = blocks
        .iter_mut()
        .find(|address| **address == 0)
        .filter(|_| may_map(layout.size()))?;
    let block = map_file(folder, layout.size())?;
    *entry = block.addr();
    IN_FILES.fetch_add(layout.size(), Relaxed);
    Some(block)
}

/// Whether a block is in a file.
pub(crate) fn holds(block: *mut u8) -> bool {
    IN_FILES.load(Relaxed) > 0 && blocks().contains(&block.addr())
}

/// Frees a block if it is in a file, and returns whether it was.
///
/// # Safety
///
/// The block has `size` bytes and is no longer used.
pub(crate) unsafe fn unmap(block: *mut u8, size: usize) -> bool {
    let forget = || {
        blocks()
            .iter_mut()
            .find(|address| **address == block.addr())
            .map(std::mem::take)
    };
    if IN_FILES.load(Relaxed) == 0 || forget().is_none() {
        return false;
    }
    IN_FILES.fetch_sub(size, Relaxed);
    #[cfg(target_os = "linux")]
    // SAFETY: the block is a whole mapping that nothing uses.
    unsafe {
        libc::munmap(block.cast(), size);
    }
    true
}

fn blocks() -> MutexGuard<'static, [usize; MAX_BLOCKS]> {
    BLOCKS.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(target_os = "linux")]
fn map_file(folder: &CStr, size: usize) -> Option<*mut u8> {
    let length = libc::off_t::try_from(size).ok()?;
    // SAFETY: the path ends in a zero, the descriptor is ours alone, and the system picks the address.
    unsafe {
        let file = libc::open(
            folder.as_ptr(),
            libc::O_TMPFILE | libc::O_RDWR | libc::O_CLOEXEC,
            0o600,
        );
        if file < 0 {
            return None;
        }
        // The space is claimed now, because a write to a mapping on a full disk kills the process.
        let block = (libc::posix_fallocate(file, 0, length) == 0).then(|| {
            libc::mmap(
                std::ptr::null_mut(),
                size,
                libc::PROT_READ | libc::PROT_WRITE,
                libc::MAP_SHARED,
                file,
                0,
            )
        });
        libc::close(file);
        block
            .filter(|&block| block != libc::MAP_FAILED)
            .map(|block| block.cast())
    }
}

/// Only Linux makes a file that never has a name.
#[cfg(not(target_os = "linux"))]
fn map_file(_: &CStr, _: usize) -> Option<*mut u8> {
    None
}
