//! The heap of the command.

use std::alloc::{GlobalAlloc, Layout, System};

use mimalloc::MiMalloc;

use crate::limits::out_of_memory;
use crate::spill;

/// Blocks of this size are counted, and may spill to files.
const LARGE: usize = 1 << 20;

/// Blocks of this size go to the system, which can grow them without a copy and frees them at once.
const HUGE: usize = 64 << 20;

/// mimalloc, except that large blocks spill to temporary files past the memory budget, and that
/// running out of memory ends the process with a message and status 1.
pub struct Allocator;

/// Keeps mimalloc from reserving a gigabyte at once, which would count against `ulimit -d`. The
/// runtime allocates before `main`, so the loader has to call this.
#[cfg(target_os = "linux")]
#[used]
#[unsafe(link_section = ".init_array")]
static RESERVE_LESS: extern "C" fn() = {
    extern "C" fn reserve_less() {
        const ARENA_RESERVE_KIB: libmimalloc_sys::mi_option_t = 23;
        // SAFETY: no other thread runs yet, and setting an option has no other precondition.
        unsafe { libmimalloc_sys::mi_option_set(ARENA_RESERVE_KIB, 64 * 1024) };
    }
    reserve_less
};

#[inline(always)]
fn checked(block: *mut u8) -> *mut u8 {
    if block.is_null() {
        out_of_memory()
    } else {
        block
    }
}

// SAFETY: a block belongs to the spill files if they list it, and else to the allocator that its
// size selects. The caller passes that size again to free or resize it. A block is moved when its
// owner changes.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's contract is passed on.
        checked(unsafe {
            if layout.size() < LARGE {
                MiMalloc.alloc(layout)
            } else {
                alloc_large(layout, false)
            }
        })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's contract is passed on.
        checked(unsafe {
            if layout.size() < LARGE {
                MiMalloc.alloc_zeroed(layout)
            } else {
                alloc_large(layout, true)
            }
        })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's contract is passed on, to the allocator that made the block.
        unsafe {
            if layout.size() < LARGE {
                MiMalloc.dealloc(block, layout)
            } else {
                dealloc_large(block, layout)
            }
        }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller's contract is passed on.
        checked(unsafe {
            if layout.size().max(size) < LARGE {
                MiMalloc.realloc(block, layout, size)
            } else {
                realloc_large(block, layout, size)
            }
        })
    }
}

fn heap_for(size: usize) -> &'static dyn GlobalAlloc {
    if size < HUGE { &MiMalloc } else { &System }
}

/// Tries the heap first while it has room, and else a file first.
#[inline(never)]
unsafe fn alloc_large(layout: Layout, zeroed: bool) -> *mut u8 {
    if !spill::has_room(layout.size())
        && let Some(block) = spill::map(layout)
    {
        return block;
    }
    let heap = heap_for(layout.size());
    // SAFETY: the caller's contract is passed on.
    let block = unsafe {
        if zeroed {
            heap.alloc_zeroed(layout)
        } else {
            heap.alloc(layout)
        }
    };
    if block.is_null() {
        return spill::map(layout).unwrap_or(block);
    }
    spill::count_on_heap(0, layout.size());
    block
}

#[inline(never)]
unsafe fn dealloc_large(block: *mut u8, layout: Layout) {
    // SAFETY: the caller's contract is passed on, to the owner of the block.
    unsafe {
        if !spill::unmap(block, layout.size()) {
            heap_for(layout.size()).dealloc(block, layout);
            spill::count_on_heap(layout.size(), 0);
        }
    }
}

#[inline(never)]
unsafe fn realloc_large(block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
    let old = layout.size();
    let same_heap = old.min(size) >= LARGE && (old < HUGE) == (size < HUGE);
    // SAFETY: the caller's contract is passed on, and it makes `size` valid for the alignment.
    unsafe {
        if same_heap
            && !spill::holds(block)
            && (spill::has_room(size.saturating_sub(old)) || !spill::may_map(size))
        {
            let resized = heap_for(old).realloc(block, layout, size);
            if !resized.is_null() {
                spill::count_on_heap(old, size);
                return resized;
            }
        }
        let moved = Allocator.alloc(Layout::from_size_align_unchecked(size, layout.align()));
        moved.copy_from_nonoverlapping(block, size.min(old));
        Allocator.dealloc(block, layout);
        moved
    }
}
