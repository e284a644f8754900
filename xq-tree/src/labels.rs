//! Stored node labels.

use crate::{Column, Row};

/// One byte string for each row of a tree, as a labeling scheme assigned them.
pub struct Labels {
    scheme: String,
    offsets: Column<u64>,
    bytes: Column<u8>,
}

impl Labels {
    /// The label of row `r` is `bytes[offsets[r]..offsets[r + 1]]`.
    #[doc(hidden)]
    pub fn new(scheme: &str, offsets: Column<u64>, bytes: Column<u8>) -> Self {
        Self {
            scheme: scheme.into(),
            offsets,
            bytes,
        }
    }

    /// The name of the scheme that can compare the labels.
    pub fn scheme(&self) -> &str {
        &self.scheme
    }

    /// The label of a row.
    #[inline(always)]
    pub fn get(&self, row: Row) -> &[u8] {
        let row = row as usize;
        self.bytes
            .slice(self.offsets.get(row) as usize..self.offsets.get(row + 1) as usize)
    }

    /// Where each label starts, and where the last one ends.
    #[doc(hidden)]
    pub fn offsets(&self) -> &Column<u64> {
        &self.offsets
    }

    /// All labels, end to end.
    #[doc(hidden)]
    pub fn bytes(&self) -> &Column<u8> {
        &self.bytes
    }
}
