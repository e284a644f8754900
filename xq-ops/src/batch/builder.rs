//! Building a column row by row.

use xq_xdm::{Item, Result, Sequence};

use super::{Column, too_large};

/// A row longer than this is better left to an evaluator that does not copy it.
const MAX_ROW: usize = 1 << 24;
/// The same for a range of integers, which takes no memory at all there.
const MAX_RANGE: usize = 1 << 14;

/// Collects one sequence for each row.
#[derive(Default)]
pub(crate) struct ColumnBuilder {
    /// The first row stays as it came, since it is often the only one and may be a long range.
    first: Option<Sequence>,
    offsets: Vec<u32>,
    items: Vec<Item>,
}

impl ColumnBuilder {
    #[inline]
    pub(crate) fn push(&mut self, value: Sequence) -> Result<()> {
        if self.offsets.is_empty() {
            let Some(first) = self.first.take() else {
                self.first = Some(value);
                return Ok(());
            };
            self.offsets.push(0);
            self.append(first)?;
        }
        self.append(value)
    }

    #[inline]
    fn append(&mut self, value: Sequence) -> Result<()> {
        match value.into_single() {
            Ok(item) => self.items.push(item),
            Err(value) if value.len() > MAX_ROW || self.items.len() > 4 * MAX_ROW => {
                return Err(too_large());
            }
            Err(value) if value.len() > MAX_RANGE && value.as_range().is_some() => {
                return Err(too_large());
            }
            Err(value) => value.append_to(&mut self.items),
        }
        self.offsets.push(self.items.len() as u32);
        Ok(())
    }

    pub(crate) fn finish(self) -> Column {
        match self.first {
            Some(only) => Column::repeat(&only, 1),
            None if self.offsets.is_empty() => Column::single(self.items.into()),
            None => Column::dense(self.offsets, self.items.into()),
        }
    }
}
