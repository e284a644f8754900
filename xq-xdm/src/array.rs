//! Persistent arrays.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use crate::internal::with_stack;
use crate::{Integer, Result, Sequence, err};

const BITS: u32 = 5;
const WIDTH: usize = 1 << BITS;

/// An immutable array of sequences.
///
/// It is a window on a 32-way trie that versions share: [`slice`](Self::slice) takes constant time,
/// and [`get`](Self::get), [`put`](Self::put) and [`append`](Self::append) logarithmic time.
#[derive(Clone)]
pub struct Array {
    root: Arc<Trie>,
    start: usize,
    end: usize,
}

#[derive(Clone)]
enum Trie {
    Leaf(Vec<Sequence>),
    /// Each child covers `1 << shift` indexes.
    Branch {
        shift: u32,
        children: Vec<Arc<Trie>>,
    },
}

impl Drop for Trie {
    fn drop(&mut self) {
        // Arrays can nest to any depth.
        if let Self::Leaf(members) = self {
            with_stack(|| members.clear());
        }
    }
}

impl Trie {
    /// The logarithm of the number of indexes covered.
    fn bits(&self) -> u32 {
        match self {
            Self::Leaf(_) => BITS,
            Self::Branch { shift, .. } => shift + BITS,
        }
    }

    /// Sets an index that exists or is the next one, copying the nodes that are shared.
    fn set(&mut self, index: usize, member: Sequence) {
        match self {
            Self::Leaf(members) => match members.get_mut(index % WIDTH) {
                Some(slot) => *slot = member,
                None => members.push(member),
            },
            Self::Branch { shift, children } => {
                let slot = (index >> *shift) % WIDTH;
                if slot == children.len() {
                    children.push(Arc::new(match *shift {
                        BITS => Self::Leaf(Vec::new()),
                        _ => Self::Branch {
                            shift: *shift - BITS,
                            children: Vec::new(),
                        },
                    }));
                }
                Arc::make_mut(&mut children[slot]).set(index, member);
            }
        }
    }

    fn get(&self, index: usize) -> &Sequence {
        let mut trie = self;
        loop {
            match trie {
                Self::Leaf(members) => return &members[index % WIDTH],
                Self::Branch { shift, children } => trie = &children[(index >> shift) % WIDTH],
            }
        }
    }
}

impl Array {
    /// The empty array.
    pub fn new() -> Self {
        Vec::new().into()
    }

    /// The number of members.
    pub fn len(&self) -> usize {
        self.end - self.start
    }

    /// Whether there are no members.
    pub fn is_empty(&self) -> bool {
        self.start == self.end
    }

    /// The member at `index`, from 0.
    pub fn get(&self, index: usize) -> Option<&Sequence> {
        (index < self.len()).then(|| self.root.get(self.start + index))
    }

    /// The member at `position`, from 1, or `FOAY0001`.
    pub fn at(&self, position: &Integer) -> Result<&Sequence> {
        position
            .to_i64()
            .and_then(|position| self.get(usize::try_from(position).ok()?.checked_sub(1)?))
            .ok_or_else(|| {
                err!(
                    FOAY0001,
                    "position {position} is outside an array of size {}",
                    self.len()
                )
            })
    }

    /// The members in order.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &Sequence> + ExactSizeIterator + Clone {
        (self.start..self.end).map(|index| self.root.get(index))
    }

    /// The members at the indexes in `range`, as far as they exist.
    #[must_use]
    pub fn slice(&self, range: Range<usize>) -> Self {
        let end = range.end.min(self.len());
        Self {
            root: self.root.clone(),
            start: self.start + range.start.min(end),
            end: self.start + end,
        }
    }

    /// Adds a member at the end. Clones of the array do not change.
    pub fn push(&mut self, member: Sequence) {
        let shift = self.root.bits();
        if self.end >> shift > 0 {
            self.root = Arc::new(Trie::Branch {
                shift,
                children: vec![self.root.clone()],
            });
        }
        Arc::make_mut(&mut self.root).set(self.end, member);
        self.end += 1;
    }

    /// The array with one more member at the end.
    #[must_use]
    pub fn append(&self, member: Sequence) -> Self {
        let mut array = self.clone();
        array.push(member);
        array
    }

    /// The array with the member at `index` replaced, if there is one.
    pub fn put(&self, index: usize, member: Sequence) -> Option<Self> {
        (index < self.len()).then(|| {
            let mut array = self.clone();
            Arc::make_mut(&mut array.root).set(self.start + index, member);
            array
        })
    }
}

impl Default for Array {
    fn default() -> Self {
        Self::new()
    }
}

impl From<Vec<Sequence>> for Array {
    fn from(members: Vec<Sequence>) -> Self {
        let end = members.len();
        if end <= WIDTH {
            return Self {
                root: Arc::new(Trie::Leaf(members)),
                start: 0,
                end,
            };
        }
        let mut level = grouped(members, Trie::Leaf);
        while level.len() > 1 {
            let shift = level[0].bits();
            level = grouped(level, |children| Trie::Branch { shift, children });
        }
        Self {
            root: level.swap_remove(0),
            start: 0,
            end,
        }
    }
}

fn grouped<T>(parts: Vec<T>, make: impl Fn(Vec<T>) -> Trie) -> Vec<Arc<Trie>> {
    let count = parts.len().div_ceil(WIDTH);
    let mut parts = parts.into_iter();
    (0..count)
        .map(|_| Arc::new(make(parts.by_ref().take(WIDTH).collect())))
        .collect()
}

impl FromIterator<Sequence> for Array {
    fn from_iter<I: IntoIterator<Item = Sequence>>(members: I) -> Self {
        Vec::from_iter(members).into()
    }
}

impl fmt::Debug for Array {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        with_stack(|| f.debug_list().entries(self.iter()).finish())
    }
}
