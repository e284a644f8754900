//! A contiguous array whose pages may be checked or computed on first use.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use bytemuck::Pod;
use memmap2::{MmapOptions, MmapRaw};

use crate::Damage;
use crate::buffer::{HUGE_PAGE, Mapping};

/// The size of the unit in which a lazy [`Column`] is checked or filled. The last may be shorter.
pub const PAGE_BYTES: usize = 16 * 1024;

/// Filling this many pages is taken for a scan, which huge pages spare most of its page faults.
/// A lookup fills fewer, and would pay for clearing them.
#[cfg(target_os = "linux")]
const SCAN_PAGES: usize = 64;

/// Bytes that a column can borrow for as long as it lives, such as a mapped file.
pub type SharedBytes = Arc<dyn AsRef<[u8]> + Send + Sync>;

type Check = Box<dyn Fn(usize, &[u8]) -> Result<(), Damage> + Send + Sync>;
type Fill = Box<dyn Fn(usize, &mut [u8]) -> Result<(), Damage> + Send + Sync>;

/// An immutable array of plain values.
///
/// Reading from a page that is bad raises [`Damage`]. Reading out of bounds panics.
pub struct Column<T> {
    start: *const T,
    len: usize,
    /// One flag for each page, or none when every page is ready from the start.
    ready: Box<[AtomicBool]>,
    source: Source<T>,
}

enum Source<T> {
    Owned {
        _values: Vec<T>,
    },
    Mapped(Box<Mapping>),
    Shared {
        _bytes: SharedBytes,
        check: Option<Check>,
    },
    Filled {
        memory: MmapRaw,
        /// With the number of pages that it has filled.
        fill: Mutex<(Fill, usize)>,
    },
}

/// The only way left to some bytes of a column.
struct Piece<T> {
    column: Arc<Column<T>>,
    bytes: Range<usize>,
}

impl<T: Pod> AsRef<[u8]> for Piece<T> {
    fn as_ref(&self) -> &[u8] {
        let values = self.bytes.start / size_of::<T>()..self.bytes.end / size_of::<T>();
        bytemuck::cast_slice(self.column.slice(values))
    }
}

impl<T> Drop for Piece<T> {
    fn drop(&mut self) {
        if let Source::Mapped(mapping) = &self.column.source {
            // SAFETY: pieces are whole huge pages, do not overlap, and own the column together.
            unsafe { mapping.release(self.bytes.clone()) };
        }
    }
}

// SAFETY: `start` points into `source`, which is Send. Ready pages are never written.
unsafe impl<T: Pod + Send> Send for Column<T> {}
// SAFETY: a page is written only under the fill lock and before its flag is released.
unsafe impl<T: Pod + Sync> Sync for Column<T> {}

impl<T: Pod> Column<T> {
    const PER_PAGE: usize = {
        assert!(PAGE_BYTES.is_multiple_of(size_of::<T>()));
        PAGE_BYTES / size_of::<T>()
    };

    /// Borrows `range` of `bytes`. Fails if it is out of bounds or misaligned for `T`.
    pub fn shared(bytes: SharedBytes, range: Range<usize>) -> Result<Self, Damage> {
        Self::borrow(bytes, range, None)
    }

    /// Like [`Column::shared`], but calls `check` with the number and the bytes of each page
    /// before that page is first read.
    pub fn checked(
        bytes: SharedBytes,
        range: Range<usize>,
        check: impl Fn(usize, &[u8]) -> Result<(), Damage> + Send + Sync + 'static,
    ) -> Result<Self, Damage> {
        Self::borrow(bytes, range, Some(Box::new(check)))
    }

    /// A column of `len` values. `fill` writes each page, given its number, before it is first
    /// read, and must not read this column. A page that is never read takes no memory.
    pub fn filled(
        len: usize,
        fill: impl Fn(usize, &mut [T]) -> Result<(), Damage> + Send + Sync + 'static,
    ) -> std::io::Result<Self> {
        let bytes = len
            .checked_mul(size_of::<T>())
            .ok_or(std::io::ErrorKind::OutOfMemory)?;
        let memory = zeroed_pages(bytes.max(1))?;
        let fill: Fill = Box::new(move |page, bytes| fill(page, bytemuck::cast_slice_mut(bytes)));
        Ok(Self {
            start: memory.as_ptr().cast(),
            len,
            ready: Self::flags(len),
            source: Source::Filled {
                memory,
                fill: Mutex::new((fill, 0)),
            },
        })
    }

    /// The number of values.
    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no values.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The value at `index`.
    #[inline(always)]
    pub fn get(&self, index: usize) -> T {
        assert!(index < self.len, "index past the end of a column");
        self.prepare(index / Self::PER_PAGE);
        // SAFETY: the index is in bounds and its page is ready.
        unsafe { *self.start.add(index) }
    }

    /// The values in `range`.
    #[inline(always)]
    pub fn slice(&self, range: Range<usize>) -> &[T] {
        assert!(
            range.start <= range.end && range.end <= self.len,
            "range past the end of a column"
        );
        if !self.ready.is_empty() {
            for page in range.start / Self::PER_PAGE..range.end.div_ceil(Self::PER_PAGE) {
                self.prepare(page);
            }
        }
        // SAFETY: the range is in bounds and its pages are ready.
        unsafe { std::slice::from_raw_parts(self.start.add(range.start), range.len()) }
    }

    /// All values. This readies every page.
    pub fn all(&self) -> &[T] {
        self.slice(0..self.len)
    }

    /// Asks the processor to start fetching the value at `index`. It readies no page.
    #[inline(always)]
    pub fn prefetch(&self, index: usize) {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: a prefetch never faults, whatever the address, and SSE is part of x86-64.
        unsafe {
            use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
            _mm_prefetch::<_MM_HINT_T0>(self.start.wrapping_add(index).cast());
        }
        #[cfg(not(target_arch = "x86_64"))]
        let _ = index;
    }

    /// The column's bytes in order, in pieces of whole pages. The memory of a column that was built
    /// goes back to the system piece by piece, as they are dropped.
    pub fn into_pieces(self) -> impl Iterator<Item = impl AsRef<[u8]> + use<T>> {
        let (len, column) = (self.len * size_of::<T>(), Arc::new(self));
        (0..len).step_by(HUGE_PAGE).map(move |start| Piece {
            column: Arc::clone(&column),
            bytes: start..len.min(start + HUGE_PAGE),
        })
    }

    /// # Safety
    ///
    /// `start` must be the start of `mapping`, which holds `len` values.
    pub(crate) unsafe fn mapped(mapping: Box<Mapping>, start: *const T, len: usize) -> Self {
        Self {
            start,
            len,
            ready: Box::default(),
            source: Source::Mapped(mapping),
        }
    }

    fn borrow(
        bytes: SharedBytes,
        range: Range<usize>,
        check: Option<Check>,
    ) -> Result<Self, Damage> {
        let values: &[T] = match (*bytes).as_ref().get(range) {
            Some([]) => &[],
            Some(part) => bytemuck::try_cast_slice(part)
                .map_err(|_| Damage::new("a stored column is misaligned"))?,
            None => return Err(Damage::new("a stored column lies past the end of its file")),
        };
        let (start, len) = (values.as_ptr(), values.len());
        let ready = Self::flags(if check.is_some() { len } else { 0 });
        Ok(Self {
            start,
            len,
            ready,
            source: Source::Shared {
                _bytes: bytes,
                check,
            },
        })
    }

    fn flags(len: usize) -> Box<[AtomicBool]> {
        (0..len.div_ceil(Self::PER_PAGE))
            .map(|_| AtomicBool::new(false))
            .collect()
    }

    #[inline(always)]
    fn prepare(&self, page: usize) {
        if self
            .ready
            .get(page)
            .is_some_and(|flag| !flag.load(Ordering::Acquire))
        {
            self.load(page);
        }
    }

    #[cold]
    #[inline(never)]
    fn load(&self, page: usize) {
        let offset = page * PAGE_BYTES;
        let len = PAGE_BYTES.min(self.len * size_of::<T>() - offset);
        let mark = |()| self.ready[page].store(true, Ordering::Release);
        let outcome = match &self.source {
            Source::Shared {
                check: Some(check), ..
            } => {
                // SAFETY: the page lies inside the borrowed bytes, which nobody writes.
                let bytes =
                    unsafe { std::slice::from_raw_parts(self.start.cast::<u8>().add(offset), len) };
                check(page, bytes).map(mark)
            }
            Source::Filled { memory, fill } => {
                // Damage in a column that `fill` reads unwinds through the lock and harms nothing.
                let (fill, count) = &mut *fill.lock().unwrap_or_else(PoisonError::into_inner);
                if self.ready[page].load(Ordering::Acquire) {
                    return;
                }
                *count += 1;
                #[cfg(target_os = "linux")]
                if *count == SCAN_PAGES {
                    let _ = memory.advise(memmap2::Advice::HugePage);
                }
                // SAFETY: the page lies inside the mapping. It is not ready, so nobody reads it,
                // and the lock keeps other writers out.
                let bytes =
                    unsafe { std::slice::from_raw_parts_mut(memory.as_mut_ptr().add(offset), len) };
                fill(page, bytes).map(mark)
            }
            _ => Ok(()),
        };
        if let Err(damage) = outcome {
            damage.raise();
        }
    }
}

/// Pages that take memory once they are written. A cap on the heap counts all anonymous pages at
/// once, so a sparse temporary file stands in for them when they would take much of the budget.
fn zeroed_pages(len: usize) -> std::io::Result<MmapRaw> {
    const SMALL: usize = 16 << 20;
    if (len <= SMALL || len <= crate::memory_budget() / 4)
        && let Ok(pages) = MmapOptions::new().len(len).no_reserve_swap().map_anon()
    {
        return Ok(pages.into());
    }
    let file = tempfile::tempfile()?;
    file.set_len(len as u64)?;
    MmapOptions::new().len(len).map_raw(&file)
}

impl<T: Pod> From<Vec<T>> for Column<T> {
    fn from(values: Vec<T>) -> Self {
        Self {
            start: values.as_ptr(),
            len: values.len(),
            ready: Box::default(),
            source: Source::Owned { _values: values },
        }
    }
}

impl<T: Pod> Default for Column<T> {
    fn default() -> Self {
        Vec::new().into()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicUsize;

    use super::*;
    use crate::catch_damage;

    #[test]
    fn a_page_is_filled_once_and_only_when_read() {
        let calls = Arc::new(AtomicUsize::new(0));
        let seen = Arc::clone(&calls);
        let column = Column::<u32>::filled(10_000, move |page, values| {
            seen.fetch_add(1, Ordering::Relaxed);
            values.fill(page as u32);
            Ok(())
        })
        .unwrap();
        assert_eq!(column.slice(4095..4097), [0, 1]);
        assert_eq!(column.get(4096), 1);
        assert_eq!(calls.load(Ordering::Relaxed), 2);
    }

    #[test]
    fn a_bad_page_is_damage_each_time_and_spares_the_others() {
        let bytes: SharedBytes = Arc::new(vec![7u8; 2 * PAGE_BYTES]);
        let check = |page, _: &[u8]| {
            if page == 1 {
                Err(Damage::new("bad"))
            } else {
                Ok(())
            }
        };
        let column = Column::<u8>::checked(bytes, 0..2 * PAGE_BYTES, check).unwrap();
        assert_eq!(column.get(0), 7);
        for _ in 0..2 {
            assert_eq!(
                catch_damage(|| column.get(PAGE_BYTES)),
                Err(Damage::new("bad"))
            );
        }
    }
}
