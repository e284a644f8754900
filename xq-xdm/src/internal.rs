//! What the crates of xq share among themselves. It is no part of the API, and any release may
//! change it.

pub use crate::cast::parses_as;
pub use crate::decimal::{exact_ranks, exact_sum};
pub use crate::sequence::{adjoined, from_runs, runs, shared_rows};
pub use crate::string::append;
use crate::{Error, err};

/// The serialization parameters that are written as text.
pub const SERIALIZATION_PARAMETERS: &[&str] = &[
    "allow-duplicate-names",
    "byte-order-mark",
    "cdata-section-elements",
    "doctype-public",
    "doctype-system",
    "encoding",
    "escape-uri-attributes",
    "html-version",
    "include-content-type",
    "indent",
    "item-separator",
    "json-node-output-method",
    "media-type",
    "method",
    "normalization-form",
    "omit-xml-declaration",
    "standalone",
    "suppress-indentation",
    "undeclare-prefixes",
    "version",
];

/// Runs one level of a recursion, on a fresh stack if this one is nearly full.
#[inline]
pub fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    // Less than the evaluator keeps free, so a call near the end of its stack needs no new one.
    with_stack_of(192 * 1024, work)
}

/// Like [`with_stack`], for work that may use so many `bytes` before the next check.
#[inline]
pub fn with_stack_of<T>(bytes: usize, work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(bytes, bytes + 2 * 1024 * 1024, work)
}

/// The error for a variant of another crate's open enum that the caller has no code for.
#[cold]
pub fn unsupported(what: &str) -> Error {
    err!(FOER0000, "this kind of {what} is not supported")
}
