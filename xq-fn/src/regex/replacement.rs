//! The replacement string of `fn:replace`.

use std::ops::Range;

use xq_xdm::{Result, err};

use super::matcher::Matcher;

pub(super) struct Replacement<'a> {
    /// Literal text, each piece followed by a group if it names one.
    pieces: Vec<(&'a str, Option<usize>)>,
    end: &'a str,
}

impl<'a> Replacement<'a> {
    pub fn parse(mut text: &'a str, matcher: &Matcher) -> Result<Self> {
        let mut pieces = Vec::new();
        let last_group = matcher.parents().len() - 1;
        let special = |text: &str| text.bytes().position(|byte| matches!(byte, b'$' | b'\\'));
        while let Some(at) = special(text).filter(|_| !matcher.is_literal()) {
            let (before, rest) = text.split_at(at);
            let length = match rest.as_bytes() {
                [b'\\', b'\\' | b'$', ..] => {
                    pieces.extend([(before, None), (&rest[1..2], None)]);
                    2
                }
                [b'$', first @ b'0'..=b'9', digits @ ..] => {
                    // Digits belong to the number as long as it is a group, or is below ten.
                    let (mut group, mut length) = (usize::from(first - b'0'), 2);
                    for digit in digits.iter().take_while(|digit| digit.is_ascii_digit()) {
                        let longer = group * 10 + usize::from(digit - b'0');
                        if longer > last_group.max(9) {
                            break;
                        }
                        (group, length) = (longer, length + 1);
                    }
                    pieces.push((before, (group <= last_group).then_some(group)));
                    length
                }
                _ => {
                    return Err(err!(
                        FORX0004,
                        "in a replacement, a digit must follow `$`; write `\\$` and `\\\\` for the characters themselves"
                    ));
                }
            };
            text = &rest[length..];
        }
        Ok(Self { pieces, end: text })
    }

    pub fn uses_groups(&self) -> bool {
        self.pieces.iter().any(|piece| piece.1 > Some(0))
    }

    /// Whether the replacement is this very text, as it mostly is where `\s+` becomes a space.
    #[inline]
    pub fn is_always(&self, text: &[u8]) -> bool {
        self.pieces.is_empty() && self.end.bytes().eq(text.iter().copied())
    }

    #[inline]
    pub fn write(&self, text: &str, found: &Range<usize>, matcher: &Matcher, out: &mut String) {
        for &(literal, group) in &self.pieces {
            out.push_str(literal);
            let captured = group.and_then(|group| match group {
                0 => Some(found.clone()),
                _ => matcher.group(group),
            });
            out.push_str(&text[captured.unwrap_or(0..0)]);
        }
        out.push_str(self.end);
    }
}
