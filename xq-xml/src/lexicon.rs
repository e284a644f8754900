//! Numbers for names as they are spelled.

use std::hash::BuildHasher;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use foldhash::HashMap;

use crate::chars::is_name;
use crate::simd::Lanes;

/// Names shorter than this are looked up by value, with no loop over their bytes.
pub(crate) const KEY_BYTES: usize = 32;

type Key = [u64; KEY_BYTES / 8];

/// The numbering that all lexers of a parser share.
#[derive(Default)]
pub(crate) struct Spellings {
    pub(crate) texts: Vec<Arc<str>>,
    numbers: HashMap<Arc<str>, u32>,
}

impl Spellings {
    fn number(&mut self, text: &str) -> u32 {
        if let Some(&number) = self.numbers.get(text) {
            return number;
        }
        let (text, number) = (Arc::<str>::from(text), self.texts.len() as u32);
        self.texts.push(Arc::clone(&text));
        self.numbers.insert(text, number);
        number
    }
}

/// What a lexer knows about a name.
pub(crate) struct Entry {
    key: Key,
    /// The name and a `>`, with a bit for each of these bytes. The bits never match for a long name.
    closing: ([u8; KEY_BYTES], u64),
    /// The last tag that had an attribute of this name.
    pub(crate) last_tag: u64,
    pub(crate) len: u32,
    pub(crate) spelling: u32,
    /// Whether the name has a colon or is `xmlns`.
    pub(crate) namespaced: bool,
}

impl Entry {
    /// Whether `window` starts with this name and a `>`. It is never so for a long name.
    #[inline(always)]
    pub(crate) fn closes(&self, window: &[u8; KEY_BYTES]) -> bool {
        let (ours, theirs) = (self.closing.0.as_chunks().0, window.as_chunks().0);
        let same = |half: usize| {
            Lanes::load(&ours[half])
                .equals(Lanes::load(&theirs[half]))
                .bits()
        };
        self.closing.1 & !u64::from(same(0) | same(1) << 16) == 0
    }
}

/// One thread's view of the [`Spellings`]. It takes their lock only for a name that is new to it.
pub(crate) struct Lexicon {
    shared: Arc<Mutex<Spellings>>,
    pub(crate) entries: Vec<Entry>,
    /// Open addressing over the short names. At most a quarter full, so most probes hit at once.
    slots: Vec<u32>,
    long: HashMap<Box<[u8]>, u32>,
    seeds: Key,
}

const VACANT: u32 = u32::MAX;

impl Lexicon {
    pub(crate) fn new(shared: Arc<Mutex<Spellings>>) -> Self {
        let long = HashMap::default();
        let seeds = std::array::from_fn(|word| long.hasher().hash_one(word));
        Self {
            shared,
            entries: Vec::new(),
            slots: vec![VACANT; 128],
            long,
            seeds,
        }
    }

    pub(crate) fn shared(&self) -> Arc<Mutex<Spellings>> {
        Arc::clone(&self.shared)
    }

    pub(crate) fn spellings(&self) -> MutexGuard<'_, Spellings> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The number of a name that is known to be valid.
    pub(crate) fn spelling(&self, name: &str) -> u32 {
        self.spellings().number(name)
    }

    /// The entry for the first `len` bytes of `window`, or `None` if they are not a name.
    #[inline(always)]
    pub(crate) fn short(&mut self, window: &[u8; KEY_BYTES], len: usize) -> Option<usize> {
        self.known(&key(window, len))
            .or_else(|| self.add_short(&window[..len], key(window, len)))
    }

    /// Like [`Lexicon::short`] for a name of fewer than 16 bytes, but it adds none.
    #[inline(always)]
    pub(crate) fn tiny(&self, window: &[u8; KEY_BYTES], len: usize) -> Option<usize> {
        let [low, high, ..] = key(window, len);
        self.known(&[low, high, 0, 0])
    }

    #[inline(always)]
    fn known(&self, key: &Key) -> Option<usize> {
        let mut slot = self.hash(key);
        loop {
            slot &= self.slots.len() - 1;
            let index = self.slots[slot] as usize;
            if same(&self.entries.get(index)?.key, key) {
                return Some(index);
            }
            slot += 1;
        }
    }

    /// The entry for a name of [`KEY_BYTES`] bytes or more, or `None` if it is not a name.
    #[inline(never)]
    pub(crate) fn long(&mut self, name: &[u8]) -> Option<usize> {
        if let Some(&index) = self.long.get(name) {
            return Some(index as usize);
        }
        let index = self.add(name, [u64::MAX; 4])?;
        self.long.insert(name.into(), index as u32);
        Some(index)
    }

    #[cold]
    fn add_short(&mut self, name: &[u8], key: Key) -> Option<usize> {
        let index = self.add(name, key)?;
        let mut unplaced = index..index + 1;
        if self.entries.len() * 4 > self.slots.len() {
            self.slots = vec![VACANT; (self.entries.len() * 8).next_power_of_two()];
            unplaced.start = 0;
        }
        for index in unplaced.filter(|&index| (self.entries[index].len as usize) < KEY_BYTES) {
            let mask = self.slots.len() - 1;
            let mut slot = self.hash(&self.entries[index].key) & mask;
            while self.slots[slot] != VACANT {
                slot = (slot + 1) & mask;
            }
            self.slots[slot] = index as u32;
        }
        Some(index)
    }

    fn add(&mut self, name: &[u8], key: Key) -> Option<usize> {
        let name = std::str::from_utf8(name)
            .ok()
            .filter(|name| is_name(name))?;
        let (spelling, namespaced) = (self.spelling(name), name == "xmlns" || name.contains(':'));
        let mut closing = ([0; KEY_BYTES], u64::MAX);
        if name.len() < KEY_BYTES {
            closing.0[..name.len()].copy_from_slice(name.as_bytes());
            (closing.0[name.len()], closing.1) = (b'>', (2 << name.len()) - 1);
        }
        self.entries.push(Entry {
            key,
            closing,
            last_tag: 0,
            len: name.len() as u32,
            spelling,
            namespaced,
        });
        Some(self.entries.len() - 1)
    }

    #[inline(always)]
    fn hash(&self, key: &Key) -> usize {
        let fold = |word: usize| {
            let product = u128::from(key[word] ^ self.seeds[word])
                * u128::from(key[word + 1] ^ self.seeds[word + 1]);
            product as u64 ^ (product >> 64) as u64
        };
        let rest = if key[2] == 0 { 0 } else { fold(2) };
        ((fold(0) ^ rest).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as usize
    }
}

/// The first `len` bytes of `window`, padded with zeros, which no name contains.
#[inline(always)]
fn key(window: &[u8; KEY_BYTES], len: usize) -> Key {
    static MASKS: [[u8; KEY_BYTES]; 2] = [[0xFF; KEY_BYTES], [0; KEY_BYTES]];
    let mask = &MASKS.as_flattened()[KEY_BYTES - len % KEY_BYTES..][..KEY_BYTES];
    let (words, masks) = (window.as_chunks::<8>().0, mask.as_chunks::<8>().0);
    std::array::from_fn(|word| u64::from_ne_bytes(words[word]) & u64::from_ne_bytes(masks[word]))
}

#[inline(always)]
fn same(a: &Key, b: &Key) -> bool {
    (a[0] ^ b[0]) | (a[1] ^ b[1]) | (a[2] ^ b[2]) | (a[3] ^ b[3]) == 0
}
