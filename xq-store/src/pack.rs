//! A blob as a list of sections, each followed by the checksums of its pages.

use std::ops::Range;
use std::sync::Arc;

use bincode::{Decode, Encode};
use bytemuck::Pod;
use xq_tree::{Column, Damage, PAGE_BYTES};

use crate::backend::{BackendSnapshot, Batch, Blob, BlobId, Piece};
use crate::{Error, Result};

const _: () = assert!(
    cfg!(target_endian = "little"),
    "stored columns are little-endian"
);
const _: () = assert!(
    PAGE_BYTES == 16 * 1024,
    "the page size is part of the stored format"
);

const PAGE: u64 = PAGE_BYTES as u64;
const ALIGNMENT: u64 = 8;

/// What the manifest knows about a blob.
#[derive(Clone, Encode, Decode)]
pub(crate) struct Pack {
    pub id: BlobId,
    /// The length of each section in bytes.
    pub sections: Vec<u64>,
}

/// The bytes of a new section. Each piece but the last is whole pages.
pub(crate) struct Section<'a>(Box<dyn Iterator<Item = Piece<'a>> + 'a>);

impl<'a> Section<'a> {
    pub fn borrowed(bytes: &'a [u8]) -> Self {
        // A piece is still in the processor's cache when it is written after its checksums.
        Self(Box::new(
            bytes
                .chunks(128 * PAGE_BYTES)
                .map(|piece| Box::new(piece) as _),
        ))
    }

    /// The column's memory is freed as it is written.
    pub fn owned<T: Pod>(column: Column<T>) -> Self {
        Self(Box::new(
            column.into_pieces().map(|piece| Box::new(piece) as _),
        ))
    }

    /// The pieces, and one more with the padding and the checksums. It counts the bytes in `len`.
    fn with_sums<'s>(mut self, len: &'s mut u64) -> impl Iterator<Item = Piece<'a>> + use<'a, 's> {
        let padding = |len: u64| std::iter::repeat_n(0, (len.wrapping_neg() % ALIGNMENT) as usize);
        let mut sums = Some(Vec::new());
        std::iter::from_fn(move || {
            let Some(piece) = self.0.next() else {
                let sums = sums.take()?;
                let after = padding(sums.len() as u64);
                return Some(
                    Box::new(padding(*len).chain(sums).chain(after).collect::<Vec<u8>>()) as _,
                );
            };
            let bytes = (*piece).as_ref();
            debug_assert!(len.is_multiple_of(PAGE));
            *len += bytes.len() as u64;
            let pages = bytes.chunks(PAGE_BYTES);
            sums.as_mut()?
                .extend(pages.flat_map(|page| crc32fast::hash(page).to_le_bytes()));
            Some(piece)
        })
    }
}

/// Where a section lies in its blob.
#[derive(Clone, Copy)]
struct Extent {
    start: u64,
    len: u64,
}

impl Extent {
    fn sums(self) -> Range<u64> {
        let start = self
            .start
            .saturating_add(self.len)
            .saturating_add(ALIGNMENT - 1)
            & !(ALIGNMENT - 1);
        start..start.saturating_add(self.len.div_ceil(PAGE) * 4)
    }

    fn end(self) -> u64 {
        self.sums().end.saturating_add(ALIGNMENT - 1) & !(ALIGNMENT - 1)
    }
}

impl Pack {
    pub fn write(batch: &mut dyn Batch, id: BlobId, sections: Vec<Section<'_>>) -> Result<Self> {
        let mut lengths = vec![0; sections.len()];
        let sections = sections.into_iter().zip(&mut lengths);
        batch.put_pieces(
            id,
            &mut sections.flat_map(|(section, len)| section.with_sums(len)),
        )?;
        Ok(Self {
            id,
            sections: lengths,
        })
    }

    pub fn size(&self) -> u64 {
        self.extents().last().map_or(0, Extent::end)
    }

    pub fn open(&self, snapshot: &dyn BackendSnapshot) -> Result<OpenPack> {
        let blob = snapshot.blob(self.id)?;
        if blob.size() != self.size() {
            let reason = format!(
                "it has {} bytes and should have {}",
                blob.size(),
                self.size()
            );
            return Err(Error::damaged(blob.location(), reason));
        }
        Ok(OpenPack {
            blob,
            extents: self.extents().collect(),
        })
    }

    fn extents(&self) -> impl Iterator<Item = Extent> {
        self.sections.iter().scan(0, |start, &len| {
            let extent = Extent { start: *start, len };
            *start = extent.end();
            Some(extent)
        })
    }
}

pub(crate) struct OpenPack {
    blob: Arc<dyn Blob>,
    extents: Vec<Extent>,
}

struct Lent(Arc<dyn Blob>);

impl AsRef<[u8]> for Lent {
    fn as_ref(&self) -> &[u8] {
        self.0.lend().unwrap_or_default()
    }
}

impl OpenPack {
    pub fn location(&self) -> String {
        self.blob.location()
    }

    pub fn damaged(&self, reason: &str) -> Error {
        Error::damaged(self.location(), reason)
    }

    /// A section whose pages are verified, and fetched if the backend cannot lend them, on first use.
    pub fn column<T: Pod>(&self, section: usize) -> Result<Column<T>> {
        let extent = self
            .extents
            .get(section)
            .copied()
            .filter(|extent| extent.len % size_of::<T>() as u64 == 0);
        let extent = extent.ok_or_else(|| self.damaged("a section is missing"))?;
        let blob = self.blob.clone();
        if blob
            .lend()
            .is_some_and(|bytes| bytes.as_ptr().cast::<u64>().is_aligned())
        {
            let range = extent.start as usize..(extent.start + extent.len) as usize;
            let check =
                move |page, bytes: &[u8]| verify(&*blob, extent, page, bytes).map_err(as_damage);
            return Ok(Column::checked(
                Arc::new(Lent(self.blob.clone())),
                range,
                check,
            )?);
        }
        let fill = move |page, values: &mut [T]| {
            fetch(&*blob, extent, page, bytemuck::cast_slice_mut(values)).map_err(as_damage)
        };
        Column::filled(extent.len as usize / size_of::<T>(), fill).map_err(no_memory)
    }

    /// Verifies every byte, padding too, without holding more than a page.
    pub fn verify(&self) -> Result<()> {
        let mut buffer = vec![0; PAGE_BYTES];
        for &extent in &self.extents {
            for page in 0..extent.len.div_ceil(PAGE) {
                let len = PAGE.min(extent.len - page * PAGE) as usize;
                fetch(&*self.blob, extent, page as usize, &mut buffer[..len])?;
            }
            for gap in [
                extent.start + extent.len..extent.sums().start,
                extent.sums().end..extent.end(),
            ] {
                let padding = &mut buffer[..(gap.end - gap.start) as usize];
                self.blob.read(gap.start, padding)?;
                if padding.iter().any(|&byte| byte != 0) {
                    return Err(
                        self.damaged(&format!("the padding at byte {} is not zero", gap.start))
                    );
                }
            }
        }
        Ok(())
    }

    pub fn blob(&self) -> &dyn Blob {
        &*self.blob
    }
}

fn fetch(blob: &dyn Blob, extent: Extent, page: usize, into: &mut [u8]) -> Result<()> {
    blob.read(extent.start + page as u64 * PAGE, into)?;
    verify(blob, extent, page, into)
}

fn verify(blob: &dyn Blob, extent: Extent, page: usize, bytes: &[u8]) -> Result<()> {
    let mut sum = [0; 4];
    blob.read(extent.sums().start + page as u64 * 4, &mut sum)?;
    if crc32fast::hash(bytes) == u32::from_le_bytes(sum) {
        return Ok(());
    }
    let start = extent.start + page as u64 * PAGE;
    Err(Error::damaged(
        blob.location(),
        format!("the page at byte {start} has a wrong checksum"),
    ))
}

fn as_damage(error: Error) -> Damage {
    Damage::new(error.to_string())
}

pub(crate) fn no_memory(error: std::io::Error) -> Error {
    Error::Limit(format!("no memory for a column: {error}"))
}
