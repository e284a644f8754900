//! Recursion that cannot overflow the stack.

use xq_xdm::{Error, Result};

use crate::Evaluator;

/// The stack that may be used between two checks.
const RED_ZONE: usize = 256 * 1024;

/// The size of each further piece of stack. Only the pages that are touched take memory.
const SEGMENT: usize = 16 * 1024 * 1024;

/// The stack that each level of the recursion limit pays for. Unoptimized frames are larger.
const BYTES_PER_CALL: usize = if cfg!(debug_assertions) { 4096 } else { 2048 };

#[inline(always)]
fn stack_pointer() -> usize {
    let marker = std::mem::MaybeUninit::<u8>::uninit();
    marker.as_ptr() as usize
}

/// The address below which the current stack is too short. Stacks grow downwards.
pub(crate) fn floor() -> usize {
    stacker::remaining_stack().map_or(usize::MAX, |left| stack_pointer() - left + RED_ZONE)
}

impl Evaluator<'_> {
    /// Whether the caller must go on through [`Self::grow`].
    #[inline(always)]
    pub(crate) fn is_stack_short(&self) -> bool {
        stack_pointer() < self.floor
    }

    /// Runs `work` on a new piece of stack.
    #[cold]
    #[inline(never)]
    pub(crate) fn grow<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let allowed = self
            .run
            .options
            .recursion_limit
            .saturating_mul(BYTES_PER_CALL)
            / SEGMENT
            + 16;
        if self.segments >= allowed {
            return Err(Error::limit(
                "the query needs more stack than its recursion limit allows",
            ));
        }
        // The system must have room to spare, since a stack that it refuses is a panic.
        let mut probe = Vec::<u8>::new();
        if probe.try_reserve_exact(4 * SEGMENT).is_err() {
            return Err(Error::limit(
                "the stack of the query passes the memory limit",
            ));
        }
        drop(std::hint::black_box(probe));
        self.segments += 1;
        let result = stacker::grow(SEGMENT, || self.on_this_stack(work));
        self.segments -= 1;
        result
    }

    /// Runs `work` for a caller that may be on another thread or another piece of stack.
    #[inline]
    pub(crate) fn on_this_stack<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.floor, floor());
        let result = work(self);
        self.floor = outer;
        result
    }
}
