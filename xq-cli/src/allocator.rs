//! The heap of the command.

use std::alloc::{GlobalAlloc, Layout, System};

use mimalloc::MiMalloc;

use crate::limits::out_of_memory;

/// Blocks of this size go to the system, which can grow them without a copy and frees them at once.
const HUGE: usize = 64 << 20;

/// mimalloc, except that running out of memory ends the process with a message and status 1.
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

// SAFETY: each block belongs to the allocator that its size selects, and the caller passes that
// size again to free or resize it. A block whose new size selects the other allocator is moved.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's contract is passed on.
        checked(unsafe {
            if layout.size() < HUGE {
                MiMalloc.alloc(layout)
            } else {
                System.alloc(layout)
            }
        })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's contract is passed on.
        checked(unsafe {
            if layout.size() < HUGE {
                MiMalloc.alloc_zeroed(layout)
            } else {
                System.alloc_zeroed(layout)
            }
        })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's contract is passed on, to the allocator that made the block.
        unsafe {
            if layout.size() < HUGE {
                MiMalloc.dealloc(block, layout)
            } else {
                System.dealloc(block, layout)
            }
        }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller's contract is passed on, and it makes `size` valid for the alignment.
        checked(unsafe {
            match (layout.size() < HUGE, size < HUGE) {
                (true, true) => MiMalloc.realloc(block, layout, size),
                (false, false) => System.realloc(block, layout, size),
                _ => {
                    let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
                    moved.copy_from_nonoverlapping(block, size.min(layout.size()));
                    self.dealloc(block, layout);
                    moved
                }
            }
        })
    }
}
