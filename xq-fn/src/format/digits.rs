//! Decimal digit patterns, such as `#,##0`, in any script.

use std::sync::LazyLock;

use regex_syntax::hir::{Class, HirKind};

/// The zero of the digit family that `c` belongs to.
pub(super) fn zero_of(c: char) -> Option<char> {
    static FAMILIES: LazyLock<Vec<(char, char)>> =
        LazyLock::new(
            || match regex_syntax::parse(r"\d").map(|hir| hir.into_kind()) {
                Ok(HirKind::Class(Class::Unicode(class))) => class
                    .iter()
                    .map(|range| (range.start(), range.end()))
                    .collect(),
                _ => Vec::new(),
            },
        );
    if c.is_ascii() {
        return c.is_ascii_digit().then_some('0');
    }
    // Each range consists of whole families.
    let (start, _) = FAMILIES
        .iter()
        .find(|(start, end)| (start..=end).contains(&&c))?;
    char::from_u32(u32::from(c) - (u32::from(c) - u32::from(*start)) % 10)
}

pub(super) fn has_digit(token: &str) -> bool {
    token.chars().any(|c| zero_of(c).is_some())
}

#[derive(Clone)]
pub(super) struct DigitPattern {
    pub zero: char,
    /// The number of digits that are always written.
    pub mandatory: usize,
    /// The number of mandatory and optional digits.
    pub width: usize,
    /// Each separator with the number of digits to its right, from right to left.
    pub separators: Vec<(usize, char)>,
    /// Whether the first separator repeats without end.
    pub regular: bool,
}

impl DigitPattern {
    /// At least so many ASCII digits.
    pub fn plain(mandatory: usize) -> Self {
        Self {
            zero: '0',
            mandatory,
            width: mandatory,
            separators: Vec::new(),
            regular: false,
        }
    }

    /// Reads a pattern from its last character to its first.
    pub fn parse(backwards: impl Iterator<Item = char>) -> Option<Self> {
        let mut pattern = Self::plain(0);
        for c in backwards {
            match zero_of(c) {
                Some(zero)
                    if pattern.width == 0
                        || pattern.width == pattern.mandatory && zero == pattern.zero =>
                {
                    pattern.zero = zero;
                    pattern.mandatory += 1;
                    pattern.width += 1;
                }
                None if c == '#' && pattern.width > 0 => pattern.width += 1,
                None if !c.is_alphanumeric() && !pattern.at_separator() => {
                    pattern.separators.push((pattern.width, c))
                }
                _ => return None,
            }
        }
        (!pattern.at_separator()).then(|| pattern.extrapolated())
    }

    /// Whether no digit has been read since the start or the last separator.
    pub fn at_separator(&self) -> bool {
        self.separators.last().map_or(0, |separator| separator.0) == self.width
    }

    /// Lets the separators repeat if they are all alike and evenly spaced.
    pub fn extrapolated(mut self) -> Self {
        self.regular = self.separators.first().is_some_and(|&(size, symbol)| {
            self.separators
                .iter()
                .zip(1..)
                .all(|(separator, count)| *separator == (size * count, symbol))
                && size * (self.separators.len() + 1) >= self.width
        });
        self
    }

    /// Appends ASCII `digits`, padded, grouped and in the pattern's script.
    pub fn write(&self, digits: &str, out: &mut String) {
        let count = digits.len().max(self.mandatory);
        let padded = std::iter::repeat_n(b'0', count - digits.len()).chain(digits.bytes());
        for (digit, position) in padded.zip((0..count).rev()) {
            out.extend(char::from_u32(
                u32::from(self.zero) + u32::from(digit - b'0'),
            ));
            let separator = match self.separators.first() {
                Some(first) if self.regular => (position % first.0 == 0).then_some(first),
                _ => self
                    .separators
                    .iter()
                    .find(|separator| separator.0 == position),
            };
            out.extend(
                separator
                    .filter(|_| position > 0)
                    .map(|separator| separator.1),
            );
        }
    }

    /// Like [`write`](Self::write) for the digits after a point: padding goes on the right, and
    /// separators count from the left.
    pub fn write_fraction(&self, digits: &str, out: &mut String) {
        let mut mirrored = String::new();
        self.write(&digits.chars().rev().collect::<String>(), &mut mirrored);
        out.extend(mirrored.chars().rev());
    }
}
