//! A growable array that leaves the heap as it grows.

mod ahead;
mod mapping;

use std::io;
use std::ops::{Deref, DerefMut};

use bytemuck::Pod;

use crate::{Column, Damage};
pub(crate) use ahead::Faulter;
pub(crate) use mapping::Mapping;

/// The size of a huge page. A buffer leaves the heap at this size, and then grows in such steps.
pub(crate) const HUGE_PAGE: usize = 2 << 20;

/// A vector of plain values that can outgrow memory.
///
/// A small one is on the heap. A large one is a mapping of its own, with huge pages, which grows
/// without copying. Once the [budget](crate::memory_budget) is spent it moves to an unnamed file in
/// the temporary folder. If that fails too, it raises [`Damage`] with the word "limit".
pub struct Buffer<T> {
    start: *mut T,
    len: usize,
    capacity: usize,
    /// Owns the allocation while there is no mapping. Its own length is not kept up to date.
    heap: Vec<T>,
    mapping: Option<Box<Mapping>>,
    /// With this, the capacity ends at the next huge page, which is the time to ask for another.
    faulter: Option<Faulter>,
}

// SAFETY: `start` points into memory that the buffer owns.
unsafe impl<T: Send> Send for Buffer<T> {}
// SAFETY: a shared reference only reads.
unsafe impl<T: Sync> Sync for Buffer<T> {}

impl<T: Pod> Buffer<T> {
    /// An empty buffer. It allocates nothing.
    pub fn new() -> Self {
        Self::on_heap(Vec::new())
    }

    /// A buffer of `len` zeros.
    pub fn zeroed(len: usize) -> Self {
        if len.saturating_mul(size_of::<T>()) <= HUGE_PAGE {
            return Self::on_heap(vec![T::zeroed(); len]);
        }
        // A new mapping reads as zeros.
        let mut buffer = Self::new();
        buffer.grow(len);
        buffer.len = len;
        buffer
    }

    /// Appends a value.
    #[inline(always)]
    pub fn push(&mut self, value: T) {
        if self.len == self.capacity {
            self.grow(1);
        }
        let len = self.len;
        // SAFETY: `len` is below the capacity.
        unsafe { self.start.add(len).write(value) };
        self.len = len + 1;
    }

    /// Appends values.
    #[inline(always)]
    pub fn extend_from_slice(&mut self, values: &[T]) {
        if values.len() > self.capacity - self.len {
            self.grow(values.len());
        }
        let len = self.len;
        // SAFETY: there is room, and `values` cannot be borrowed from this buffer.
        unsafe {
            self.start
                .add(len)
                .copy_from_nonoverlapping(values.as_ptr(), values.len())
        };
        self.len = len + values.len();
    }

    /// Keeps at most the first `len` values.
    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    /// Whether the values are in a temporary file.
    pub fn is_spilled(&self) -> bool {
        self.mapping
            .as_ref()
            .is_some_and(|mapping| mapping.is_spilled)
    }

    /// Lets another thread take the page faults of growing.
    pub(crate) fn set_faulter(&mut self, faulter: &Faulter) {
        self.faulter = Some(faulter.clone());
    }

    fn on_heap(mut heap: Vec<T>) -> Self {
        const { assert!(size_of::<T>() > 0 && align_of::<T>() <= 4096) };
        Self {
            start: heap.as_mut_ptr(),
            len: heap.len(),
            capacity: heap.capacity(),
            heap,
            mapping: None,
            faulter: None,
        }
    }

    fn take_heap(&mut self) -> Vec<T> {
        let mut buffer = std::mem::take(self);
        debug_assert!(buffer.mapping.is_none());
        // SAFETY: without a mapping, the first `len` values of the allocation have been written.
        unsafe { buffer.heap.set_len(buffer.len) };
        buffer.heap
    }

    #[cold]
    #[inline(never)]
    fn grow(&mut self, more: usize) {
        let needed = self.len.saturating_add(more).saturating_mul(size_of::<T>());
        if self.mapping.is_none() && needed <= HUGE_PAGE {
            let faulter = self.faulter.take();
            let mut heap = self.take_heap();
            heap.reserve(more.max(64 / size_of::<T>()));
            *self = Self {
                faulter,
                ..Self::on_heap(heap)
            };
            return;
        }
        let needed = needed.min(isize::MAX as usize).next_multiple_of(HUGE_PAGE);
        let wanted = needed + self.faulter.as_ref().map_or(0, |_| HUGE_PAGE);
        let held = self
            .mapping
            .as_ref()
            .map_or(0, |mapping| mapping.bytes.len());
        let size = wanted
            .max(held + held.min(1 << 30) / 2)
            .next_multiple_of(HUGE_PAGE);
        if wanted > held
            && let Err(error) = self.map(size)
        {
            let folder = std::env::temp_dir();
            let message = format!(
                "the data passes the limit of memory, and cannot spill to a temporary file in {}: {error}",
                folder.display()
            );
            Damage::new(message).raise();
        }
        if let (Some(mapping), Some(faulter)) = (&self.mapping, &self.faulter) {
            self.capacity = needed / size_of::<T>();
            mapping.fault_ahead(faulter, needed);
        }
    }

    fn map(&mut self, size: usize) -> io::Result<()> {
        if !self
            .mapping
            .as_mut()
            .map_or(Ok(false), |mapping| mapping.grow(size))?
        {
            let mut mapping = Mapping::new(size)?;
            let used: &[u8] = bytemuck::cast_slice(self);
            mapping.bytes[..used.len()].copy_from_slice(used);
            (self.mapping, self.heap) = (Some(Box::new(mapping)), Vec::new());
        }
        if let Some(mapping) = &mut self.mapping {
            (self.start, self.capacity) =
                (mapping.bytes.as_mut_ptr().cast(), size / size_of::<T>());
        }
        Ok(())
    }
}

impl<T: Pod> Default for Buffer<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Deref for Buffer<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: the first `len` values have been written.
        unsafe { std::slice::from_raw_parts(self.start, self.len) }
    }
}

impl<T> DerefMut for Buffer<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: the first `len` values have been written, and the buffer is borrowed uniquely.
        unsafe { std::slice::from_raw_parts_mut(self.start, self.len) }
    }
}

impl<T: Pod> From<Buffer<T>> for Column<T> {
    fn from(mut buffer: Buffer<T>) -> Self {
        let Some(mut mapping) = buffer.mapping.take() else {
            return buffer.take_heap().into();
        };
        mapping.finish(buffer.len * size_of::<T>());
        let start = mapping.bytes.as_ptr().cast();
        // SAFETY: the mapping starts on a page, and its first `len` values have been written.
        unsafe { Column::mapped(mapping, start, buffer.len) }
    }
}
