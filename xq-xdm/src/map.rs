//! Persistent maps.

use std::fmt;
use std::sync::Arc;

use hashbrown::HashTable;

use crate::internal::with_stack;
use crate::key::{map_hash, same_key};
use crate::{Atomic, Sequence};

/// Up to this size a map is searched linearly and copied on change.
const SMALL: usize = 8;

/// An immutable map from atomic keys to sequences, in the order in which keys were first added.
///
/// A map that is built at once is a flat hash table. Later changes go to a hash trie that versions
/// share, so [`put`](Self::put) and [`remove`](Self::remove) take logarithmic time.
#[derive(Clone, Default)]
pub struct Map {
    base: Arc<MapBuilder>,
    changes: Option<Arc<Changes>>,
}

#[derive(Clone)]
struct Changes {
    trie: Trie,
    /// The size of the map.
    len: usize,
    /// The rank that the next new key gets. Those of the base are its indexes.
    next_rank: usize,
}

struct Change {
    hash: u64,
    rank: usize,
    key: Atomic,
    /// `None` if the key was removed.
    value: Option<Sequence>,
}

impl Drop for Change {
    fn drop(&mut self) {
        // Maps can nest to any depth.
        with_stack(|| self.value = None);
    }
}

#[derive(Clone, Default)]
enum Trie {
    #[default]
    Empty,
    One(Arc<Change>),
    /// Keys with one hash.
    Collision(Arc<Vec<Arc<Change>>>),
    Branch(Arc<[Trie; 8]>),
}

impl Trie {
    fn slot(hash: u64, depth: u32) -> usize {
        (hash >> (3 * depth)) as usize % 8
    }

    fn leaves(&self) -> &[Arc<Change>] {
        match self {
            Self::One(change) => std::slice::from_ref(change),
            Self::Collision(changes) => changes,
            Self::Empty | Self::Branch(_) => &[],
        }
    }

    fn get(&self, hash: u64, key: &Atomic) -> Option<&Change> {
        let (mut trie, mut depth) = (self, 0);
        while let Self::Branch(children) = trie {
            trie = &children[Self::slot(hash, depth)];
            depth += 1;
        }
        trie.leaves()
            .iter()
            .map(|c| &**c)
            .find(|c| c.hash == hash && same_key(&c.key, key))
    }

    fn insert(&mut self, change: Arc<Change>, depth: u32) {
        if let Self::Branch(children) = self {
            return Arc::make_mut(children)[Self::slot(change.hash, depth)]
                .insert(change, depth + 1);
        }
        if let Some(other) = self
            .leaves()
            .first()
            .map(|c| c.hash)
            .filter(|&hash| hash != change.hash)
        {
            let mut children: [Self; 8] = Default::default();
            children[Self::slot(other, depth)] = std::mem::take(self);
            *self = Self::Branch(Arc::new(children));
            return self.insert(change, depth);
        }
        let mut kept: Vec<_> = self
            .leaves()
            .iter()
            .filter(|c| !same_key(&c.key, &change.key))
            .cloned()
            .collect();
        *self = if kept.is_empty() {
            Self::One(change)
        } else {
            kept.push(change);
            Self::Collision(Arc::new(kept))
        };
    }

    fn collect<'a>(&'a self, out: &mut Vec<&'a Change>) {
        match self {
            Self::Branch(children) => children.iter().for_each(|child| child.collect(out)),
            _ => out.extend(self.leaves().iter().map(|change| &**change)),
        }
    }
}

impl Map {
    /// The empty map.
    pub fn new() -> Self {
        Self::default()
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        self.changes
            .as_ref()
            .map_or(self.base.len(), |changes| changes.len)
    }

    /// Whether there are no entries.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The value of the key that is the same as `key`, by `op:same-key`.
    pub fn get(&self, key: &Atomic) -> Option<&Sequence> {
        match &self.changes {
            None => self.base.get(key),
            Some(_) => self.find(map_hash(key), key)?.1,
        }
    }

    /// The value of a string key.
    pub fn get_str(&self, key: &str) -> Option<&Sequence> {
        self.get(&Atomic::string(key))
    }

    /// Whether the map has the key.
    pub fn contains(&self, key: &Atomic) -> bool {
        self.get(key).is_some()
    }

    /// The entries.
    pub fn iter(&self) -> impl Iterator<Item = (&Atomic, &Sequence)> {
        let mut changed = Vec::new();
        if let Some(changes) = &self.changes {
            changes.trie.collect(&mut changed);
            changed.sort_unstable_by_key(|change| change.rank);
        }
        let mut changed = changed.into_iter().peekable();
        let ranks = self
            .changes
            .as_ref()
            .map_or(self.base.len(), |changes| changes.next_rank);
        (0..ranks).filter_map(
            move |rank| match changed.next_if(|change| change.rank == rank) {
                Some(change) => Some((&change.key, change.value.as_ref()?)),
                None => self.base.entries.get(rank).map(|(key, value)| (key, value)),
            },
        )
    }

    /// The keys.
    pub fn keys(&self) -> impl Iterator<Item = &Atomic> {
        self.iter().map(|entry| entry.0)
    }

    /// The map with `key` bound to `value`.
    #[must_use]
    pub fn put(&self, key: Atomic, value: Sequence) -> Self {
        if self.changes.is_some() || self.len() >= SMALL {
            let mut map = self.clone();
            map.change(key, Some(value));
            return map;
        }
        let mut builder = MapBuilder::with_capacity(self.len() + 1);
        builder.entries.extend_from_slice(&self.base.entries);
        builder.insert(key, value);
        builder.finish()
    }

    /// Binds `key` to `value`, in place as far as no clone of the map shares its memory.
    pub fn insert(&mut self, key: Atomic, value: Sequence) {
        if self.changes.is_none()
            && let Some(base) = Arc::get_mut(&mut self.base)
        {
            base.insert(key, value);
        } else if self.changes.is_none() {
            *self = self.put(key, value);
        } else {
            self.change(key, Some(value));
        }
    }

    /// The map without `key`.
    #[must_use]
    pub fn remove(&self, key: &Atomic) -> Self {
        if !self.contains(key) {
            return self.clone();
        }
        let mut map = self.clone();
        map.change(key.clone(), None);
        // Rebuilding once most ranks are dead keeps iteration and memory in step with the size.
        if map
            .changes
            .as_ref()
            .is_some_and(|changes| changes.next_rank > 4 * changes.len + SMALL)
        {
            return map
                .iter()
                .map(|(key, value)| (key.clone(), value.clone()))
                .collect();
        }
        map
    }

    /// The rank of a key that the map has or had, and its value if it still has it.
    fn find(&self, hash: u64, key: &Atomic) -> Option<(usize, Option<&Sequence>)> {
        match self
            .changes
            .as_ref()
            .and_then(|changes| changes.trie.get(hash, key))
        {
            Some(change) => Some((change.rank, change.value.as_ref())),
            None => self
                .base
                .position(key, || hash)
                .map(|rank| (rank, Some(&self.base.entries[rank].1))),
        }
    }

    fn change(&mut self, key: Atomic, value: Option<Sequence>) {
        let (hash, len) = (map_hash(&key), self.base.len());
        let old = self
            .find(hash, &key)
            .map(|(rank, value)| (rank, value.is_some()));
        let changes = self.changes.get_or_insert_with(|| {
            Arc::new(Changes {
                trie: Trie::Empty,
                len,
                next_rank: len,
            })
        });
        let changes = Arc::make_mut(changes);
        let (rank, was_bound) = old.unwrap_or((changes.next_rank, false));
        changes.len = changes.len + usize::from(value.is_some()) - usize::from(was_bound);
        changes.next_rank = changes.next_rank.max(rank + 1);
        changes.trie.insert(
            Arc::new(Change {
                hash,
                rank,
                key,
                value,
            }),
            0,
        );
    }
}

impl FromIterator<(Atomic, Sequence)> for Map {
    /// Of entries with the same key, the last one stays.
    fn from_iter<I: IntoIterator<Item = (Atomic, Sequence)>>(entries: I) -> Self {
        let entries = entries.into_iter();
        let mut builder = MapBuilder::with_capacity(entries.size_hint().0);
        for (key, value) in entries {
            builder.insert(key, value);
        }
        builder.finish()
    }
}

impl fmt::Debug for Map {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        with_stack(|| f.debug_map().entries(self.iter()).finish())
    }
}

/// Builds a [`Map`] in place, which is several times faster than [`Map::put`].
#[derive(Debug, Default)]
pub struct MapBuilder {
    entries: Vec<(Atomic, Sequence)>,
    /// The hash and the index of each entry. Empty while the map is small.
    index: HashTable<(u64, usize)>,
}

impl Drop for MapBuilder {
    fn drop(&mut self) {
        // Maps can nest to any depth.
        with_stack(|| self.entries.clear());
    }
}

impl MapBuilder {
    /// An empty builder.
    pub fn new() -> Self {
        Self::default()
    }

    /// An empty builder with room for `capacity` entries.
    pub fn with_capacity(capacity: usize) -> Self {
        let index = HashTable::with_capacity(if capacity > SMALL { capacity } else { 0 });
        Self {
            entries: Vec::with_capacity(capacity),
            index,
        }
    }

    /// The number of entries so far.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// Whether there are no entries so far.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// The value of `key`.
    pub fn get(&self, key: &Atomic) -> Option<&Sequence> {
        self.position(key, || map_hash(key))
            .map(|index| &self.entries[index].1)
    }

    /// The value of `key`, to change it.
    pub fn get_mut(&mut self, key: &Atomic) -> Option<&mut Sequence> {
        self.position(key, || map_hash(key))
            .map(|index| &mut self.entries[index].1)
    }

    /// Binds `key`, and returns the value that it had.
    pub fn insert(&mut self, key: Atomic, value: Sequence) -> Option<Sequence> {
        let len = self.len();
        let hash = if len >= SMALL { map_hash(&key) } else { 0 };
        if let Some(index) = self.position(&key, || hash) {
            return Some(std::mem::replace(&mut self.entries[index], (key, value)).1);
        }
        if len == SMALL {
            for (index, (key, _)) in self.entries.iter().enumerate() {
                let hash = map_hash(key);
                self.index.insert_unique(hash, (hash, index), |slot| slot.0);
            }
        }
        if len >= SMALL {
            self.index.insert_unique(hash, (hash, len), |slot| slot.0);
        }
        self.entries.push((key, value));
        None
    }

    /// The map.
    pub fn finish(self) -> Map {
        Map {
            base: Arc::new(self),
            changes: None,
        }
    }

    fn position(&self, key: &Atomic, hash: impl FnOnce() -> u64) -> Option<usize> {
        if self.len() <= SMALL {
            return self
                .entries
                .iter()
                .position(|entry| same_key(&entry.0, key));
        }
        let hash = hash();
        let slot = self.index.find(hash, |slot| {
            slot.0 == hash && same_key(&self.entries[slot.1].0, key)
        });
        slot.map(|slot| slot.1)
    }
}
