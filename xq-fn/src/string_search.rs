//! Comparing and searching strings under a collation.

use std::ops::Range;

use memchr::memmem;
use xq_xdm::{Atomic, AtomicType, Sequence, Str};

use crate::collation::Collator;
use crate::convert::atomics;
use crate::declare::{Context, builtins};

builtins!(
    /// -1, 0 or 1 as the first string is before, equal to or after the second.
    #[builtin(
        "fn:compare($comparand1 as xs:string?, $comparand2 as xs:string?, $collation as xs:string = default-collation()) as xs:integer?"
    )]
    fn compare(_: Context, a: Option<&str>, b: Option<&str>, collator: Collator) -> Option<i64> {
        Some(collator.get().compare(a?, b?) as i64)
    }

    /// Whether two strings have the same code points.
    #[builtin(
        "fn:codepoint-equal($comparand1 as xs:string?, $comparand2 as xs:string?) as xs:boolean?"
    )]
    fn codepoint_equal(_: Context, a: Option<&str>, b: Option<&str>) -> Option<bool> {
        Some(a? == b?)
    }

    /// A key that compares as the string does under the collation.
    #[builtin(
        "fn:collation-key($key as xs:string, $collation as xs:string = default-collation()) as xs:base64Binary"
    )]
    fn collation_key(_: Context, text: &str, collator: Collator) -> Atomic {
        let mut key = Vec::new();
        collator.get().write_key(text, &mut key);
        Atomic::Binary(key.into(), AtomicType::Base64Binary)
    }

    /// Whether any of the strings has the token among its words.
    #[builtin(
        "fn:contains-token($input as xs:string*, $token as xs:string, $collation as xs:string = default-collation()) as xs:boolean"
    )]
    fn contains_token(_: Context, input: &Sequence, token: &str, collator: Collator) -> bool {
        let token = token.trim_ascii();
        let is_token = |word: &str| collator.get().compare(word, token).is_eq();
        atomics(input).any(|text| {
            text.as_str()
                .is_some_and(|text| text.split_ascii_whitespace().any(is_token))
        })
    }

    /// Whether the second string occurs in the first.
    #[builtin(
        "fn:contains($arg1 as xs:string?, $arg2 as xs:string?, $collation as xs:string = default-collation()) as xs:boolean"
    )]
    fn contains(_: Context, text: &str, part: &str, collator: Collator) -> bool {
        match collator.tailored() {
            None if part.len() <= 32 => text.contains(part),
            _ => find(text, part, &collator).is_some(),
        }
    }

    /// Whether the first string starts with the second.
    #[builtin(
        "fn:starts-with($arg1 as xs:string?, $arg2 as xs:string?, $collation as xs:string = default-collation()) as xs:boolean"
    )]
    fn starts_with(_: Context, text: &str, part: &str, collator: Collator) -> bool {
        (collator.tailored()).map_or_else(
            || text.starts_with(part),
            |rules| rules.starts_with(text, part),
        )
    }

    /// Whether the first string ends with the second.
    #[builtin(
        "fn:ends-with($arg1 as xs:string?, $arg2 as xs:string?, $collation as xs:string = default-collation()) as xs:boolean"
    )]
    fn ends_with(_: Context, text: &str, part: &str, collator: Collator) -> bool {
        (collator.tailored())
            .map_or_else(|| text.ends_with(part), |rules| rules.ends_with(text, part))
    }

    /// What precedes the first occurrence of the second string.
    #[builtin(
        "fn:substring-before($arg1 as xs:string?, $arg2 as xs:string?, $collation as xs:string = default-collation()) as xs:string"
    )]
    fn substring_before(_: Context, text: &str, part: &str, collator: Collator) -> Str {
        find(text, part, &collator)
            .map_or("", |found| &text[..found.start])
            .into()
    }

    /// What follows the first occurrence of the second string.
    #[builtin(
        "fn:substring-after($arg1 as xs:string?, $arg2 as xs:string?, $collation as xs:string = default-collation()) as xs:string"
    )]
    fn substring_after(_: Context, text: &str, part: &str, collator: Collator) -> Str {
        find(text, part, &collator)
            .map_or("", |found| &text[found.end..])
            .into()
    }
);

fn find(text: &str, part: &str, collator: &Collator) -> Option<Range<usize>> {
    let start = match (collator.tailored(), part.as_bytes()) {
        (Some(rules), _) => return rules.find(text, part),
        (None, &[byte]) => memchr::memchr(byte, text.as_bytes())?,
        (None, part) => memmem::find(text.as_bytes(), part)?,
    };
    Some(start..start + part.len())
}
