//! Qualified names.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

/// The namespace that the prefix `xml` is always bound to.
pub const XML_NAMESPACE: &str = "http://www.w3.org/XML/1998/namespace";

/// A namespace URI, a local name and a prefix. An absent URI or prefix is the empty string.
///
/// Equality, order and hash ignore the prefix. Cloning is a reference count.
#[derive(Clone)]
pub struct QName(Arc<Parts>);

struct Parts {
    hash: u64,
    /// A short local name in no namespace with its length, or else zeros. Most names compare by it.
    short: [u8; 16],
    /// `prefix:local` or `local`, followed by the URI.
    text: Box<str>,
    local_start: usize,
    uri_start: usize,
}

impl QName {
    /// Makes a name. The parts are not checked against the XML name rules.
    pub fn new(uri: &str, prefix: &str, local: &str) -> Self {
        let colon = if prefix.is_empty() { "" } else { ":" };
        let local_start = prefix.len() + colon.len();
        let mut short = [0; 16];
        if uri.is_empty() && local.len() < short.len() {
            short[..local.len()].copy_from_slice(local.as_bytes());
            short[15] = local.len() as u8;
        }
        Self(Arc::new(Parts {
            short,
            hash: foldhash::fast::FixedState::default().hash_one((uri, local)),
            text: [prefix, colon, local, uri].concat().into(),
            local_start,
            uri_start: local_start + local.len(),
        }))
    }

    /// Makes a name in no namespace.
    pub fn local(local: &str) -> Self {
        Self::new("", "", local)
    }

    /// The namespace URI.
    #[inline]
    pub fn uri(&self) -> &str {
        &self.0.text[self.0.uri_start..]
    }

    /// The prefix.
    #[inline]
    pub fn prefix(&self) -> &str {
        &self.0.text[..self.0.local_start.saturating_sub(1)]
    }

    /// The local name.
    #[inline]
    pub fn local_name(&self) -> &str {
        &self.0.text[self.0.local_start..self.0.uri_start]
    }

    /// The name as XML writes it: `prefix:local`, or `local`.
    #[inline]
    pub fn lexical(&self) -> &str {
        &self.0.text[..self.0.uri_start]
    }

    /// The name as `Q{uri}local`.
    pub fn expanded(&self) -> String {
        format!("Q{{{}}}{}", self.uri(), self.local_name())
    }

    /// Whether the name has this URI and local name.
    #[inline]
    pub fn is(&self, uri: &str, local: &str) -> bool {
        self.local_name() == local && self.uri() == uri
    }

    /// Whether the names are equal and also have the same prefix.
    #[inline]
    pub fn is_identical(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || (self == other && self.prefix() == other.prefix())
    }
}

impl PartialEq for QName {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.0.hash == other.0.hash
            && (self.0.short[15] != 0 && self.0.short == other.0.short
                || Arc::ptr_eq(&self.0, &other.0)
                || self.0.text.as_bytes()[self.0.local_start..]
                    == other.0.text.as_bytes()[other.0.local_start..]
                    && self.0.uri_start - self.0.local_start
                        == other.0.uri_start - other.0.local_start)
    }
}

impl Eq for QName {}

impl Hash for QName {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.0.hash);
    }
}

impl Ord for QName {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.uri(), self.local_name()).cmp(&(other.uri(), other.local_name()))
    }
}

impl PartialOrd for QName {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Writes the lexical form, or `Q{uri}local` for a name with a URI but no prefix.
impl fmt::Display for QName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.prefix().is_empty() && !self.uri().is_empty() {
            f.write_str(&self.expanded())
        } else {
            f.write_str(self.lexical())
        }
    }
}

impl fmt::Debug for QName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
