//! The root of a database: its format version and the list of its segments.

use std::hash::{BuildHasher, RandomState};

use bincode::{BorrowDecode, Decode, Encode};

use crate::backend::BlobId;
use crate::pack::Pack;
use crate::{Error, Result};

/// The version of the stored format that this release writes.
pub const FORMAT_VERSION: u32 = 1;

const MAGIC: &[u8; 4] = b"xqdb";

#[derive(Clone, Encode, Decode)]
pub(crate) struct Manifest {
    pub scheme: String,
    /// The number of commits so far.
    pub generation: u64,
    /// A random number that each change to the documents replaces.
    pub stamp: u64,
    pub next_blob: BlobId,
    pub schema: Option<Pack>,
    pub segments: Vec<SegmentEntry>,
}

#[derive(Clone, Encode, Decode)]
pub(crate) struct SegmentEntry {
    pub nodes: Pack,
    pub index: Pack,
    pub labels: Option<Pack>,
    pub patch: Option<Pack>,
}

impl Manifest {
    pub fn empty(scheme: &str) -> Self {
        Self {
            scheme: scheme.into(),
            generation: 0,
            stamp: 0,
            next_blob: 1,
            schema: None,
            segments: Vec::new(),
        }
    }

    /// The manifest in a backend's root, or `None` before the first commit.
    pub fn read(root: &[u8], location: &str) -> Result<Option<Self>> {
        if root.is_empty() {
            return Ok(None);
        }
        let (version, body) = root
            .split_last_chunk()
            .filter(|(body, sum)| crc32fast::hash(body) == u32::from_le_bytes(**sum))
            .and_then(|(body, _)| body.strip_prefix(MAGIC)?.split_first_chunk())
            .ok_or_else(|| Error::damaged(location, "its checksum is wrong"))?;
        match u32::from_le_bytes(*version) {
            FORMAT_VERSION => decode(body, location).map(Some),
            other => Err(Error::Unsupported(format!(
                "{location} has format version {other}, and this release reads version {FORMAT_VERSION}"
            ))),
        }
    }

    pub fn to_root(&self) -> Vec<u8> {
        let mut root = [MAGIC, &FORMAT_VERSION.to_le_bytes(), &encode(self)[..]].concat();
        root.extend(crc32fast::hash(&root).to_le_bytes());
        root
    }

    pub fn restamp(&mut self) {
        self.stamp = RandomState::new().hash_one(self.stamp);
    }

    pub fn packs(&self) -> impl Iterator<Item = &Pack> {
        self.segments
            .iter()
            .flat_map(SegmentEntry::packs)
            .chain(&self.schema)
    }
}

impl SegmentEntry {
    pub fn packs(&self) -> impl Iterator<Item = &Pack> {
        [&self.nodes, &self.index]
            .into_iter()
            .chain(&self.labels)
            .chain(&self.patch)
    }
}

pub(crate) fn encode(value: &impl Encode) -> Vec<u8> {
    bincode::encode_to_vec(value, bincode::config::standard()).expect("plain data always encodes")
}

pub(crate) fn decode<'a, T: BorrowDecode<'a, ()>>(bytes: &'a [u8], location: &str) -> Result<T> {
    match bincode::borrow_decode_from_slice(bytes, bincode::config::standard()) {
        Ok((value, used)) if used == bytes.len() => Ok(value),
        _ => Err(Error::damaged(location, "its contents cannot be decoded")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_later_format_is_refused_by_its_version() {
        let mut root = [&MAGIC[..], &2u32.to_le_bytes(), b"anything"].concat();
        root.extend(crc32fast::hash(&root).to_le_bytes());
        let error = Manifest::read(&root, "db").err().unwrap();
        assert_eq!(
            error.to_string(),
            "db has format version 2, and this release reads version 1"
        );
    }
}
