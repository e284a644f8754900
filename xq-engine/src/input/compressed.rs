//! gzip, bzip2, xz and zstd, behind a limit on how far they may expand.

use std::io::{self, Cursor, Read};

use super::Reader;

/// The formats, each with its magic number and its file ending.
const FORMATS: [(Format, &[u8], &str); 4] = [
    (Format::Gzip, b"\x1F\x8B", ".gz"),
    (Format::Bzip2, b"BZh", ".bz2"),
    (Format::Xz, b"\xFD7zXZ\0", ".xz"),
    (Format::Zstd, b"\x28\xB5\x2F\xFD", ".zst"),
];

pub(super) const ZIP_MAGIC: &[u8] = b"PK\x03\x04";

#[derive(Clone, Copy, Debug)]
pub(super) enum Format {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
}

/// `name` without an ending such as `.gz`, in any letter case.
pub(crate) fn without_compression_ending(name: &str) -> &str {
    let strip = |ending: &str| {
        let (stem, tail) = name.split_at_checked(name.len().checked_sub(ending.len())?)?;
        tail.eq_ignore_ascii_case(ending).then_some(stem)
    };
    FORMATS
        .iter()
        .find_map(|&(_, _, ending)| strip(ending))
        .unwrap_or(name)
}

/// Undoes the compression that the first bytes of `stored` show, if any.
pub(super) fn decode(stored: Reader, max_ratio: u64) -> io::Result<Reader> {
    match sniff(stored)? {
        (None, plain) => Ok(plain),
        (Some(format), stored) => {
            decoders::bounded(stored, max_ratio, |stored| decoders::open(format, stored))
        }
    }
}

pub(super) fn sniff(mut stored: Reader) -> io::Result<(Option<Format>, Reader)> {
    // One read takes in a small file whole.
    let mut head = vec![0; 4096];
    let mut filled = 0;
    while filled < 6 {
        match stored.read(&mut head[filled..]) {
            Ok(0) => break,
            Ok(count) => filled += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    head.truncate(filled);
    if head.starts_with(ZIP_MAGIC) {
        return Err(io::Error::other(
            "it is a zip archive, not one document; give it the ending .zip",
        ));
    }
    let mut format = FORMATS
        .iter()
        .find(|(_, magic, _)| head.starts_with(magic))
        .map(|entry| entry.0);
    // Parallel zstd starts its files with a skippable frame.
    if let [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] = *head {
        format = Some(Format::Zstd);
    }
    Ok((format, Box::new(Cursor::new(head).chain(stored))))
}

#[cfg(not(feature = "compression"))]
mod decoders {
    use super::{Format, Reader, io};

    pub(super) fn bounded(
        stored: Reader,
        _: u64,
        decode: impl FnOnce(Reader) -> io::Result<Reader>,
    ) -> io::Result<Reader> {
        decode(stored)
    }

    pub(super) fn open(format: Format, _: Reader) -> io::Result<Reader> {
        Err(io::Error::other(format!(
            "{format:?} input needs the cargo feature `compression` of xq-engine"
        )))
    }
}

#[cfg(feature = "compression")]
pub(super) mod decoders {
    use std::io::{BufRead, BufReader, Read};
    use std::sync::Arc;
    use std::sync::atomic::{AtomicU64, Ordering};

    use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
    use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

    use super::{Format, Reader, io};
    use crate::input::Watched;

    /// How many bytes an input may expand to before its ratio counts.
    const ALLOWANCE: u64 = 64 << 20;

    /// Applies `decode`, and fails when its output outgrows what it has read.
    pub(in crate::input) fn bounded(
        stored: Reader,
        max_ratio: u64,
        decode: impl FnOnce(Reader) -> io::Result<Reader>,
    ) -> io::Result<Reader> {
        let consumed = Arc::new(AtomicU64::new(0));
        let counter = Arc::clone(&consumed);
        let plain = decode(Box::new(Watched(stored, move |count| {
            counter.fetch_add(count as u64, Ordering::Relaxed);
            Ok(())
        })))?;
        let mut produced = 0;
        Ok(Box::new(Watched(plain, move |count| {
            produced += count as u64;
            let allowed = consumed
                .load(Ordering::Relaxed)
                .saturating_mul(max_ratio)
                .saturating_add(ALLOWANCE);
            if produced <= allowed {
                return Ok(());
            }
            let message = format!(
                "decompression passes the limit of {max_ratio} times the size of the input"
            );
            Err(io::Error::new(io::ErrorKind::QuotaExceeded, message))
        })))
    }

    /// Each decoder goes on to the end of a file that holds several streams.
    pub(in crate::input) fn open(format: Format, stored: Reader) -> io::Result<Reader> {
        let stored = BufReader::with_capacity(32 * 1024, stored);
        Ok(match format {
            Format::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(stored)),
            Format::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(stored)),
            Format::Xz => Box::new(lzma_rust2::XzReader::new(stored, true)),
            Format::Zstd => Box::new(Zstd {
                stored,
                frame: FrameDecoder::new(),
                in_frame: false,
            }),
        })
    }

    struct Zstd {
        stored: BufReader<Reader>,
        frame: FrameDecoder,
        in_frame: bool,
    }

    impl Read for Zstd {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            let damaged =
                |error: FrameDecoderError| io::Error::other(format!("damaged zstd data: {error}"));
            loop {
                if !self.in_frame {
                    if self.stored.fill_buf()?.is_empty() {
                        return Ok(0);
                    }
                    match self.frame.reset(&mut self.stored) {
                        Err(FrameDecoderError::ReadFrameHeaderError(
                            ReadFrameHeaderError::SkipFrame { length, .. },
                        )) => {
                            io::copy(
                                &mut self.stored.by_ref().take(length.into()),
                                &mut io::sink(),
                            )?;
                        }
                        other => self.in_frame = other.map(|()| true).map_err(damaged)?,
                    }
                } else if self.frame.can_collect() > 0 {
                    return self.frame.read(buffer);
                } else if self.frame.is_finished() {
                    if self
                        .frame
                        .get_checksum_from_data()
                        .is_some_and(|sum| Some(sum) != self.frame.get_calculated_checksum())
                    {
                        return Err(io::Error::other("damaged zstd data: wrong checksum"));
                    }
                    self.in_frame = false;
                } else {
                    self.frame
                        .decode_blocks(&mut self.stored, BlockDecodingStrategy::UptoBlocks(1))
                        .map_err(damaged)?;
                }
            }
        }
    }
}
