//! The documents in a zip archive. Each can be read on its own thread.

use std::io::{self, Cursor, Read};

use zip::{CompressionMethod, ZipArchive};

use super::compressed::{Format, decoders, sniff};
use super::{Bytes, Input, Reader, Source, Watched};

#[derive(Clone)]
pub(super) struct Entry {
    archive: Bytes,
    start: u64,
    size: u64,
    method: CompressionMethod,
    checksum: u32,
    is_encrypted: bool,
}

/// The entries that `wanted` accepts, sorted by name. Each is named `archive/entry`.
pub(super) fn entries(
    name: &str,
    bytes: &Bytes,
    mut wanted: impl FnMut(&str) -> bool,
) -> io::Result<Vec<Input>> {
    let mut archive = ZipArchive::new(Cursor::new(bytes.as_ref()))?;
    let mut inputs = Vec::new();
    for index in 0..archive.len() {
        let file = archive.by_index_raw(index)?;
        // Many tools write UTF-8 names without setting the flag that says so.
        let path = String::from_utf8_lossy(file.name_raw()).replace('\\', "/");
        let file_name = path.rsplit('/').next().unwrap_or_default();
        if let Some(start) = file
            .data_start()
            .filter(|_| file.is_file() && wanted(file_name))
        {
            let (size, method, checksum) =
                (file.compressed_size(), file.compression(), file.crc32());
            let entry = Entry {
                archive: bytes.clone(),
                start,
                size,
                method,
                checksum,
                is_encrypted: file.encrypted(),
            };
            inputs.push(Input {
                name: format!("{name}/{path}").into(),
                source: Source::Entry(entry),
            });
        }
    }
    inputs.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(inputs)
}

impl Entry {
    pub(super) fn size(&self) -> u64 {
        self.size
    }

    pub(super) fn open(
        &self,
        max_ratio: u64,
        on_read: impl FnMut(usize) -> io::Result<()> + Send + 'static,
    ) -> io::Result<Reader> {
        if self.is_encrypted {
            return Err(io::Error::other(
                "it is encrypted; unpack the archive first",
            ));
        }
        let mut stored = Cursor::new(self.archive.clone());
        stored.set_position(self.start);
        decoders::bounded(
            Box::new(Watched(stored.take(self.size), on_read)),
            max_ratio,
            |stored| {
                let unpacked = match self.method {
                    CompressionMethod::STORE => stored,
                    CompressionMethod::DEFLATE => {
                        Box::new(flate2::read::DeflateDecoder::new(stored))
                    }
                    CompressionMethod::BZIP2 => decoders::open(Format::Bzip2, stored)?,
                    CompressionMethod::XZ => decoders::open(Format::Xz, stored)?,
                    CompressionMethod::ZSTD => decoders::open(Format::Zstd, stored)?,
                    other => {
                        return Err(io::Error::other(format!(
                            "zip method {other} is not supported; unpack the archive first"
                        )));
                    }
                };
                match sniff(Box::new(Checked(
                    flate2::CrcReader::new(unpacked),
                    self.checksum,
                )))? {
                    (Some(format), inner) => decoders::open(format, inner),
                    (None, plain) => Ok(plain),
                }
            },
        )
    }
}

/// Compares the checksum at the end of an entry.
struct Checked(flate2::CrcReader<Reader>, u32);

impl Read for Checked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.0.read(buffer)? {
            0 if !buffer.is_empty() && self.0.crc().sum() != self.1 => {
                Err(io::Error::other("damaged zip entry: wrong checksum"))
            }
            count => Ok(count),
        }
    }
}
