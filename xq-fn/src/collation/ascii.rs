//! The collation that HTML uses for names: A to Z equal a to z.

use std::cmp::Ordering;
use std::ops::Range;

use xq_xdm::Collation;

pub(super) const URI: &str =
    "http://www.w3.org/2005/xpath-functions/collation/html-ascii-case-insensitive";

pub(super) struct AsciiCaseInsensitive;

fn folded(text: &str) -> impl Iterator<Item = u8> {
    text.bytes().map(|byte| byte.to_ascii_lowercase())
}

impl Collation for AsciiCaseInsensitive {
    fn uri(&self) -> &str {
        URI
    }

    fn write_key(&self, text: &str, out: &mut Vec<u8>) {
        out.extend(folded(text));
    }

    fn compare(&self, a: &str, b: &str) -> Ordering {
        folded(a).cmp(folded(b))
    }

    fn find(&self, haystack: &str, needle: &str) -> Option<Range<usize>> {
        let start = haystack
            .to_ascii_lowercase()
            .find(&needle.to_ascii_lowercase())?;
        Some(start..start + needle.len())
    }

    fn starts_with(&self, haystack: &str, needle: &str) -> bool {
        (haystack.get(..needle.len())).is_some_and(|start| start.eq_ignore_ascii_case(needle))
    }

    fn ends_with(&self, haystack: &str, needle: &str) -> bool {
        let start = haystack.len().checked_sub(needle.len());
        (start.and_then(|start| haystack.get(start..)))
            .is_some_and(|end| end.eq_ignore_ascii_case(needle))
    }
}
