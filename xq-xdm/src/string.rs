//! Strings that are cheap to make and to clone.

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::ptr::NonNull;
use std::sync::Arc;

use crate::{Row, Tree};

const INLINE: usize = 22;

/// An immutable string. A short one is held inline, and a node's value is a view into its tree.
#[derive(Clone)]
pub struct Str(Repr);

#[derive(Clone)]
enum Repr {
    Inline {
        len: u8,
        bytes: [u8; INLINE],
    },
    Static(&'static str),
    Shared(Arc<str>),
    /// Has room for more text, which its only owner may add.
    Growing(Arc<String>),
    View {
        len: u32,
        start: Start,
        _owner: Arc<Tree>,
    },
}

#[derive(Clone, Copy)]
struct Start(NonNull<u8>);

// SAFETY: the pointer stands for a `&str` into an immutable `Tree`, which is `Send` and `Sync`.
unsafe impl Send for Start {}
// SAFETY: as for `Send`.
unsafe impl Sync for Start {}

impl Str {
    /// The empty string.
    pub const EMPTY: Self = Self::from_static("");

    /// A string that lives as long as the program.
    pub const fn from_static(text: &'static str) -> Self {
        Self(Repr::Static(text))
    }

    /// The string value of a node. A long one is not copied, and keeps the tree alive.
    #[inline]
    pub fn in_tree(tree: &Arc<Tree>, row: Row) -> Self {
        let text = tree.string_value(row);
        match u32::try_from(text.len()) {
            Ok(len) if text.len() > INLINE => Self(Repr::View {
                len,
                start: Start(NonNull::from(text).cast()),
                _owner: tree.clone(),
            }),
            _ => text.into(),
        }
    }

    /// The text.
    #[inline]
    pub fn as_str(&self) -> &str {
        match &self.0 {
            // SAFETY: the first `len` bytes were copied from one whole `str`.
            Repr::Inline { len, bytes } => unsafe {
                std::str::from_utf8_unchecked(bytes.get_unchecked(..usize::from(*len)))
            },
            Repr::Static(text) => text,
            Repr::Shared(text) => text,
            Repr::Growing(text) => text,
            // SAFETY: `start` and `len` came from a `&str` borrowed from the tree in `_owner`. That
            // tree is shared from then on, so it neither moves, changes nor drops before `self`.
            Repr::View { len, start, .. } => unsafe {
                std::str::from_utf8_unchecked(std::slice::from_raw_parts(
                    start.0.as_ptr(),
                    *len as usize,
                ))
            },
        }
    }
}

/// Adds to the end of a string. Repeated on a string that nothing else holds, it takes linear time.
pub fn append(text: &mut Str, more: &str) {
    if let Repr::Growing(buffer) = &mut text.0
        && let Some(buffer) = Arc::get_mut(buffer)
    {
        buffer.push_str(more);
    } else {
        text.0 = Repr::Growing(Arc::new([text.as_str(), more].concat()));
    }
}

impl From<&str> for Str {
    #[inline]
    fn from(text: &str) -> Self {
        if text.len() > INLINE {
            return Self(Repr::Shared(text.into()));
        }
        Self(Repr::Inline {
            len: text.len() as u8,
            bytes: padded(text.as_bytes()),
        })
    }
}

/// Up to [`INLINE`] bytes, followed by zeros. Overlapping loads keep them in registers, where a
/// copy of variable length would be a call, and would stall the moves of the string that follow.
#[inline(always)]
fn padded(text: &[u8]) -> [u8; INLINE] {
    let len = text.len();
    let word = |bytes: &[u8; 8]| u64::from_le_bytes(*bytes);
    let half = |bytes: &[u8; 4]| u64::from(u32::from_le_bytes(*bytes));
    let words = if let (Some(first), Some(last)) = (text.first_chunk(), text.last_chunk()) {
        let rest = word(last) >> 8 >> (56 - len % 8 * 8);
        match text[8..].first_chunk() {
            Some(second) => [word(first), word(second), rest],
            None => [word(first), rest, 0],
        }
    } else if let (Some(first), Some(last)) = (text.first_chunk(), text.last_chunk()) {
        [half(first) | half(last) << ((len - 4) * 8), 0, 0]
    } else if len > 0 {
        let byte = |at: usize| u64::from(text[at]) << (at * 8);
        [byte(0) | byte(len / 2) | byte(len - 1), 0, 0]
    } else {
        [0; 3]
    };
    let mut bytes = [0; INLINE];
    bytes[..8].copy_from_slice(&words[0].to_le_bytes());
    bytes[8..16].copy_from_slice(&words[1].to_le_bytes());
    bytes[16..].copy_from_slice(&words[2].to_le_bytes()[..INLINE - 16]);
    bytes
}

impl From<String> for Str {
    #[inline]
    fn from(text: String) -> Self {
        text.as_str().into()
    }
}

impl From<std::borrow::Cow<'_, str>> for Str {
    fn from(text: std::borrow::Cow<'_, str>) -> Self {
        (*text).into()
    }
}

impl From<Arc<str>> for Str {
    fn from(text: Arc<str>) -> Self {
        Self(Repr::Shared(text))
    }
}

impl From<char> for Str {
    fn from(c: char) -> Self {
        (*c.encode_utf8(&mut [0; 4])).into()
    }
}

impl Default for Str {
    fn default() -> Self {
        Self::EMPTY
    }
}

impl Deref for Str {
    type Target = str;

    #[inline]
    fn deref(&self) -> &str {
        self.as_str()
    }
}

impl AsRef<str> for Str {
    fn as_ref(&self) -> &str {
        self
    }
}

impl Borrow<str> for Str {
    fn borrow(&self) -> &str {
        self
    }
}

impl PartialEq for Str {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            // Both are padded with zeros, and a comparison of fixed length needs no call.
            (
                Repr::Inline { len, bytes },
                Repr::Inline {
                    len: other_len,
                    bytes: other,
                },
            ) => len == other_len && bytes == other,
            _ => **self == **other,
        }
    }
}

impl PartialEq<str> for Str {
    fn eq(&self, other: &str) -> bool {
        **self == *other
    }
}

impl PartialEq<&str> for Str {
    fn eq(&self, other: &&str) -> bool {
        **self == **other
    }
}

impl Eq for Str {}

impl Ord for Str {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.as_str().cmp(other)
    }
}

impl PartialOrd for Str {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Str {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.as_str().hash(state);
    }
}

impl fmt::Display for Str {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self.as_str(), f)
    }
}

impl fmt::Debug for Str {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self.as_str(), f)
    }
}
