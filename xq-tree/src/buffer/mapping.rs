//! The memory of a large buffer: anonymous pages, or else an unnamed file.

use std::fs::File;
use std::io;
use std::ops::Range;

use memmap2::{MmapMut, MmapOptions};

use super::HUGE_PAGE;
use super::ahead::{Ahead, Faulter};
use crate::memory::Reservation;

pub(crate) struct Mapping {
    /// Comes first, so that it is dropped before the bytes are unmapped.
    ahead: Ahead,
    pub(super) bytes: MmapMut,
    pub(super) is_spilled: bool,
    file: Option<File>,
    reservation: Reservation,
}

impl Mapping {
    pub(super) fn new(size: usize) -> io::Result<Self> {
        let mut reservation = Reservation::default();
        if reservation.resize(size)
            && let Ok(bytes) = MmapOptions::new().len(size).map_anon()
        {
            // Page faults take more time than building does, and huge pages spare nearly all.
            #[cfg(target_os = "linux")]
            let _ = bytes.advise(memmap2::Advice::HugePage);
            return Ok(Self {
                ahead: Ahead::default(),
                bytes,
                file: None,
                is_spilled: false,
                reservation,
            });
        }
        let file = tempfile::tempfile()?;
        Ok(Self {
            ahead: Ahead::default(),
            is_spilled: true,
            bytes: map_file(&file, size)?,
            file: Some(file),
            reservation: Reservation::default(),
        })
    }

    /// Grows without a copy. Returns false, with nothing moved, if the values need a new home.
    pub(super) fn grow(&mut self, size: usize) -> io::Result<bool> {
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

    /// Has `faulter` make the huge page at `offset` present.
    pub(super) fn fault_ahead(&self, faulter: &Faulter, offset: usize) {
        if !self.is_spilled && offset + HUGE_PAGE <= self.bytes.len() {
            let start = self.bytes.as_ptr().wrapping_add(offset);
            self.ahead
                .request(faulter, start..start.wrapping_add(HUGE_PAGE));
        }
    }

    /// Ends the growing, and gives back what lies past the first `used` bytes.
    pub(super) fn finish(&mut self, used: usize) {
        let size = used.max(1).next_multiple_of(HUGE_PAGE);
        // The mapping keeps the file's data, so its descriptor can close.
        if self.file.take().is_none() && self.remap(size) {
            self.reservation.resize(size);
        }
    }

    /// Gives the memory or the disk space of `range` back to the system.
    ///
    /// # Safety
    ///
    /// The range must start on a page, end on one or at the end of the data, and never be read again.
    pub(crate) unsafe fn release(&self, range: Range<usize>) {
        #[cfg(target_os = "linux")]
        {
            use memmap2::UncheckedAdvice::{DontNeed, Remove};
            let advice = if self.is_spilled { Remove } else { DontNeed };
            // SAFETY: the bytes turn to zeros, which nobody sees.
            let _ = unsafe {
                self.bytes
                    .unchecked_advise_range(advice, range.start, range.len())
            };
        }
        #[cfg(not(target_os = "linux"))]
        let _ = range;
    }

    /// Returns false where mappings cannot be resized.
    fn remap(&mut self, size: usize) -> bool {
        self.ahead.cancel();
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
