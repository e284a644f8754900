//! Settings of the parser.

use std::sync::Arc;

use crate::{Error, ErrorKind, FileResolver, Resolver, Result};

/// How a [`Parser`](crate::Parser) reads.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// Bounds on what a document may ask for.
    pub limits: Limits,
    /// Finds external DTDs and entities. The default is a [`FileResolver`].
    pub resolver: Arc<dyn Resolver>,
    /// The most threads that work on one document, the caller's included. The default is 1. A
    /// small document starts none.
    pub threads: usize,
    /// The number of bytes that are read and lexed in one step.
    pub block_bytes: usize,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            limits: Limits::default(),
            resolver: Arc::new(FileResolver::default()),
            threads: 1,
            block_bytes: 128 * 1024,
        }
    }
}

impl std::fmt::Debug for Options {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Options")
            .field("limits", &self.limits)
            .field("threads", &self.threads)
            .finish_non_exhaustive()
    }
}

/// Bounds that stop a hostile document. Passing one is an error of the kind [`ErrorKind::Limit`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// How many bytes entities and attribute defaults may add for each byte of input read so far.
    /// The default is 20.
    pub expansion_ratio: u64,
    /// How many bytes they may add on top of that. The default is 16 MiB.
    pub expansion_allowance: u64,
    /// How deep elements may nest. The default is 1,000,000.
    pub depth: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            expansion_ratio: 20,
            expansion_allowance: 16 << 20,
            depth: 1_000_000,
        }
    }
}

/// How deep entities, and groups in a content model, may nest. Both are followed by recursion.
pub(crate) const MAX_NESTING: usize = 100;

/// What opening a file again counts as, so that many references to an empty file pass the limit.
pub(crate) const REOPEN_COST: usize = 1024;

/// Weighs what entities add to a document against the size of its input.
pub(crate) struct Budget {
    limits: Limits,
    input: u64,
    added: u64,
    allowed: u64,
}

impl Budget {
    pub(crate) fn new(limits: Limits) -> Self {
        Self {
            limits,
            input: 0,
            added: 0,
            allowed: limits.expansion_allowance,
        }
    }

    pub(crate) fn input(&self) -> u64 {
        self.input
    }

    pub(crate) fn earn(&mut self, bytes: usize) {
        self.input += bytes as u64;
        self.allowed = self
            .allowed
            .saturating_add(self.limits.expansion_ratio.saturating_mul(bytes as u64));
    }

    #[inline]
    pub(crate) fn spend(&mut self, bytes: usize) -> Result<()> {
        self.added += bytes as u64;
        if self.added > self.allowed {
            Err(self.exhausted())
        } else {
            Ok(())
        }
    }

    #[cold]
    fn exhausted(&self) -> Error {
        let message = format!(
            "entity expansion passes the limit of {} times the size of the input ({} bytes were added to {})",
            self.limits.expansion_ratio, self.added, self.input
        );
        Error::new(ErrorKind::Limit, message)
    }
}

/// The error for `what` nesting deeper than [`MAX_NESTING`].
#[cold]
pub(crate) fn too_nested(what: &str) -> Error {
    Error::new(
        ErrorKind::Limit,
        format!("{what} nest deeper than the limit of {MAX_NESTING}"),
    )
}
