//! Working arrays that move to temporary files when the memory budget is spent.

use std::io::{self, Read};
use std::ops::{Deref, DerefMut};
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};

use bytemuck::Pod;
use memmap2::MmapMut;

use crate::{Error, Options, Result};

/// An array up to this size stays on the heap whatever the budget: a file would cost more.
const SMALL: usize = 4096;

pub(crate) struct Budget {
    left: AtomicUsize,
    dir: PathBuf,
}

impl Budget {
    pub fn new(options: &Options) -> Self {
        let dir = options.spill_dir.clone().unwrap_or_else(std::env::temp_dir);
        Self {
            left: options.memory_budget.into(),
            dir,
        }
    }

    pub fn zeroed<T: Pod>(&self, len: usize) -> Result<Scratch<'_, T>> {
        let bytes = len * size_of::<T>();
        if bytes <= SMALL {
            return Ok(Scratch::Heap(vec![T::zeroed(); len], None));
        }
        if self
            .left
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, |left| {
                left.checked_sub(bytes)
            })
            .is_ok()
        {
            return Ok(Scratch::Heap(vec![T::zeroed(); len], Some(self)));
        }
        self.spill(bytes)
            .map(Scratch::File)
            .map_err(Error::io(&self.dir))
    }

    fn spill(&self, bytes: usize) -> io::Result<MmapMut> {
        let file = tempfile::tempfile_in(&self.dir)?;
        // With a sparse file, a full disk would be a signal later instead of an error now.
        let mut writer = io::BufWriter::with_capacity(1 << 20, &file);
        io::copy(&mut io::repeat(0).take(bytes as u64), &mut writer)?;
        writer.into_inner()?;
        // SAFETY: the file has no name, so nothing else can change it.
        unsafe { MmapMut::map_mut(&file) }
    }
}

pub(crate) enum Scratch<'b, T> {
    Heap(Vec<T>, Option<&'b Budget>),
    File(MmapMut),
}

impl<T: Pod> Deref for Scratch<'_, T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        match self {
            Self::Heap(values, _) => values,
            Self::File(map) => bytemuck::cast_slice(map),
        }
    }
}

impl<T: Pod> DerefMut for Scratch<'_, T> {
    fn deref_mut(&mut self) -> &mut [T] {
        match self {
            Self::Heap(values, _) => values,
            Self::File(map) => bytemuck::cast_slice_mut(map),
        }
    }
}

impl<T> Drop for Scratch<'_, T> {
    fn drop(&mut self) {
        if let Self::Heap(values, Some(budget)) = self {
            budget
                .left
                .fetch_add(size_of_val(&values[..]), Ordering::Relaxed);
        }
    }
}
