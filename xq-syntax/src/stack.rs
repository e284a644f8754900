//! Recursion over queries of any depth.

/// Runs one level of a recursion, on a new stack segment when the current one is nearly full.
#[inline]
pub(crate) fn guarded<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(96 * 1024, 1024 * 1024, level)
}
