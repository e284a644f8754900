//! Rules for comparing strings.

use std::cmp::Ordering;
use std::ops::Range;

/// An order on strings.
///
/// Two strings must have equal keys exactly when [`compare`](Self::compare) finds them equal, and
/// keys must order as their strings do.
pub trait Collation: Send + Sync {
    /// The URI that names the collation.
    fn uri(&self) -> &str;

    /// Appends the sort key of `text` to `out`.
    fn write_key(&self, text: &str, out: &mut Vec<u8>);

    /// Orders two strings.
    fn compare(&self, a: &str, b: &str) -> Ordering {
        let (mut a_key, mut b_key) = (Vec::new(), Vec::new());
        self.write_key(a, &mut a_key);
        self.write_key(b, &mut b_key);
        a_key.cmp(&b_key)
    }

    /// Whether this is the order of code points, for which callers may compare bytes instead.
    fn is_codepoint(&self) -> bool {
        false
    }

    /// The bytes of the first minimal match of `needle` in `haystack`.
    ///
    /// The default compares every substring, which takes quadratic time.
    fn find(&self, haystack: &str, needle: &str) -> Option<Range<usize>> {
        let bounds: Vec<usize> = boundaries(haystack).collect();
        let equal = |start: usize, end: usize| self.compare(&haystack[start..end], needle).is_eq();
        bounds.iter().enumerate().find_map(|(index, &end)| {
            bounds[..=index]
                .iter()
                .rev()
                .find(|&&start| equal(start, end))
                .map(|&start| start..end)
        })
    }

    /// Whether `haystack` starts with a match of `needle`.
    fn starts_with(&self, haystack: &str, needle: &str) -> bool {
        boundaries(haystack).any(|end| self.compare(&haystack[..end], needle).is_eq())
    }

    /// Whether `haystack` ends with a match of `needle`.
    fn ends_with(&self, haystack: &str, needle: &str) -> bool {
        boundaries(haystack).any(|start| self.compare(&haystack[start..], needle).is_eq())
    }
}

impl std::fmt::Debug for dyn Collation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.uri())
    }
}

fn boundaries(text: &str) -> impl Iterator<Item = usize> {
    text.char_indices().map(|(at, _)| at).chain([text.len()])
}

/// The default collation: strings order as their code points do.
#[derive(Clone, Copy, Debug, Default)]
pub struct CodepointCollation;

impl CodepointCollation {
    /// The URI that names it.
    pub const URI: &str = "http://www.w3.org/2005/xpath-functions/collation/codepoint";
}

impl Collation for CodepointCollation {
    fn uri(&self) -> &str {
        Self::URI
    }

    fn write_key(&self, text: &str, out: &mut Vec<u8>) {
        out.extend_from_slice(text.as_bytes());
    }

    fn compare(&self, a: &str, b: &str) -> Ordering {
        a.cmp(b)
    }

    fn is_codepoint(&self) -> bool {
        true
    }

    fn find(&self, haystack: &str, needle: &str) -> Option<Range<usize>> {
        haystack
            .find(needle)
            .map(|start| start..start + needle.len())
    }

    fn starts_with(&self, haystack: &str, needle: &str) -> bool {
        haystack.starts_with(needle)
    }

    fn ends_with(&self, haystack: &str, needle: &str) -> bool {
        haystack.ends_with(needle)
    }
}
