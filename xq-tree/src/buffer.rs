//! A growable array that leaves the heap as it grows.

use std::fs::File;
use std::io;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use bytemuck::Pod;
use memmap2::{MmapMut, MmapOptions};

use crate::memory::Reservation;
use crate::{Column, Damage};

/// The size of a huge page. A buffer leaves the heap at this size, and then grows in such steps.
const HUGE_PAGE: usize = 2 << 20;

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
}

struct Mapping {
    bytes: MmapMut,
    file: Option<File>,
    reservation: Reservation,
}

impl AsRef<[u8]> for Mapping {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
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
            .is_some_and(|mapping| mapping.file.is_some())
    }

    fn on_heap(mut heap: Vec<T>) -> Self {
        const { assert!(size_of::<T>() > 0 && align_of::<T>() <= 4096) };
        Self {
            start: heap.as_mut_ptr(),
            len: heap.len(),
            capacity: heap.capacity(),
            heap,
            mapping: None,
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
        let held = self.capacity * size_of::<T>();
        if self.mapping.is_none() && needed <= HUGE_PAGE {
            let mut heap = self.take_heap();
            heap.reserve(more.max(64 / size_of::<T>()));
            *self = Self::on_heap(heap);
            return;
        }
        let size = needed
            .max(held + held.min(1 << 30) / 2)
            .min(isize::MAX as usize)
            .next_multiple_of(HUGE_PAGE);
        if let Err(error) = self.map(size) {
            let folder = std::env::temp_dir();
            let message = format!(
                "the data passes the limit of memory, and cannot spill to a temporary file in {}: {error}",
                folder.display()
            );
            Damage::new(message).raise();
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

impl Mapping {
    fn new(size: usize) -> io::Result<Self> {
        let mut reservation = Reservation::default();
        if reservation.resize(size)
            && let Ok(bytes) = MmapOptions::new().len(size).map_anon()
        {
            // Page faults take more time than building does, and huge pages spare nearly all.
            #[cfg(target_os = "linux")]
            let _ = bytes.advise(memmap2::Advice::HugePage);
            return Ok(Self {
                bytes,
                file: None,
                reservation,
            });
        }
        let file = tempfile::tempfile()?;
        Ok(Self {
            bytes: map_file(&file, size)?,
            file: Some(file),
            reservation: Reservation::default(),
        })
    }

    /// Grows without a copy. Returns false, with nothing moved, if the values need a new home.
    fn grow(&mut self, size: usize) -> io::Result<bool> {
        let Some(file) = &self.file else {
            return Ok(self.reservation.resize(size) && self.remap(size));
        };
        allocate(file, size)?;
        if !self.remap(size)
            && let Some(file) = &self.file
        {
            self.bytes = map_file(file, size)?;
        }
        Ok(true)
    }

    /// Returns false where mappings cannot be resized.
    fn remap(&mut self, size: usize) -> bool {
        #[cfg(target_os = "linux")]
        // SAFETY: the mapping is anonymous or its file has this size, and the buffer reads its address anew.
        return unsafe {
            self.bytes
                .remap(size, memmap2::RemapOptions::new().may_move(true))
        }
        .is_ok();
        #[cfg(not(target_os = "linux"))]
        return size == self.bytes.len();
    }
}

fn map_file(file: &File, size: usize) -> io::Result<MmapMut> {
    allocate(file, size)?;
    // SAFETY: the file has no name, so nothing else changes it.
    unsafe { MmapOptions::new().len(size).map_mut(file) }
}

/// Claims the disk space now, because a write to a mapping on a full disk kills the process.
fn allocate(file: &File, size: usize) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    match rustix::fs::fallocate(file, rustix::fs::FallocateFlags::empty(), 0, size as u64) {
        Err(rustix::io::Errno::OPNOTSUPP) => {}
        outcome => return Ok(outcome?),
    }
    file.set_len(size as u64)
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
        let used = buffer.len * size_of::<T>();
        let size = used.max(1).next_multiple_of(HUGE_PAGE);
        // The mapping keeps the file's data, so its descriptor can close.
        if mapping.file.take().is_none() && mapping.remap(size) {
            mapping.reservation.resize(size);
        }
        Column::shared(Arc::new(*mapping), 0..used).unwrap_or_else(|damage| damage.raise())
    }
}
