//! Dense numbers for distinct byte strings.

use std::hash::BuildHasher;

use hashbrown::HashTable;

/// Numbers byte strings in the order in which they first appear. It keeps its own compact copy of
/// them, so that a lookup does not wander over a large document.
#[derive(Default)]
pub(crate) struct Dictionary {
    table: HashTable<u32>,
    hasher: foldhash::fast::RandomState,
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

#[inline]
fn entry<'a>(bytes: &'a [u8], ends: &[usize], id: u32) -> &'a [u8] {
    let id = id as usize;
    &bytes[if id == 0 { 0 } else { ends[id - 1] }..ends[id]]
}

impl Dictionary {
    pub(crate) fn with_capacity(capacity: usize) -> Self {
        Self {
            table: HashTable::with_capacity(capacity),
            ..Self::default()
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub(crate) fn get(&self, id: u32) -> &[u8] {
        entry(&self.bytes, &self.ends, id)
    }

    #[inline]
    pub(crate) fn find(&self, key: &[u8]) -> Option<u32> {
        self.table
            .find(self.hasher.hash_one(key), |&id| self.get(id) == key)
            .copied()
    }

    #[inline]
    pub(crate) fn intern(&mut self, key: &[u8]) -> u32 {
        let Self {
            table,
            hasher,
            bytes,
            ends,
        } = self;
        let hash = hasher.hash_one(key);
        if let Some(&id) = table.find(hash, |&id| entry(bytes, ends, id) == key) {
            return id;
        }
        let id = ends.len() as u32;
        bytes.extend_from_slice(key);
        ends.push(bytes.len());
        table.insert_unique(hash, id, |&id| hasher.hash_one(entry(bytes, ends, id)));
        id
    }
}
