//! `fn:format-integer`, and the numbering sequences that dates share with it.

use xq_xdm::{Integer, Result, err};

use super::digits::{DigitPattern, has_digit};
use super::language::{Language, WORDS_LIMIT};

pub(super) fn format(value: &Integer, picture: &str, language: &Language) -> Result<String> {
    let invalid = || {
        err!(
            FODF1310,
            "\"{picture}\" is not a valid picture for an integer"
        )
    };
    let (token, modifier) = picture.rsplit_once(';').unwrap_or((picture, ""));
    let ordinal = parse_modifier(modifier)
        .filter(|_| !token.is_empty())
        .ok_or_else(invalid)?;
    let numbering = Numbering::parse(token).ok_or_else(invalid)?;
    let mut out = String::from(if value.signum() < 0 { "-" } else { "" });
    numbering.write(&value.abs(), ordinal, language, &mut out);
    Ok(out)
}

/// `None` if the modifier is invalid. Inside is the variation, if it asks for an ordinal.
fn parse_modifier(modifier: &str) -> Option<Option<&str>> {
    let modifier = modifier.strip_suffix(['a', 't']).unwrap_or(modifier);
    if modifier.is_empty() {
        return Some(None);
    }
    let variation = match modifier.strip_prefix(['c', 'o'])? {
        "" => "",
        rest => rest
            .strip_prefix('(')?
            .strip_suffix(')')
            .filter(|inner| !inner.is_empty())?,
    };
    Some(modifier.starts_with('o').then_some(variation))
}

#[derive(Clone, Copy)]
pub(super) enum Case {
    Lower,
    Upper,
    Title,
}

impl Case {
    pub fn apply(self, text: &str) -> String {
        let title = |word: &str| match word.chars().next() {
            Some(first) if word != "and " => {
                format!("{}{}", first.to_uppercase(), &word[first.len_utf8()..])
            }
            _ => word.into(),
        };
        match self {
            Self::Lower => text.to_lowercase(),
            Self::Upper => text.to_uppercase(),
            Self::Title => text.split_inclusive(' ').map(title).collect(),
        }
    }
}

pub(super) enum Numbering {
    Digits(DigitPattern),
    Alphabet(&'static str, Case),
    Roman(Case),
    Words(Case),
    /// Twenty consecutive characters that stand for 1 to 20.
    Enclosed(char),
}

const LATIN: &str = "abcdefghijklmnopqrstuvwxyz";
const GREEK: &str = "αβγδεζηθικλμνξοπρστυφχψω";

impl Numbering {
    /// `None` for an invalid digit pattern. A token that is not supported stands for `1`.
    pub fn parse(token: &str) -> Option<Self> {
        if has_digit(token) {
            return DigitPattern::parse(token.chars().rev()).map(Self::Digits);
        }
        Some(Self::named(token).unwrap_or(Self::Digits(DigitPattern::plain(1))))
    }

    /// The sequence of a token without digits, if it is supported.
    pub fn named(token: &str) -> Option<Self> {
        Some(match token {
            "a" => Self::Alphabet(LATIN, Case::Lower),
            "A" => Self::Alphabet(LATIN, Case::Upper),
            "α" => Self::Alphabet(GREEK, Case::Lower),
            "\u{391}" => Self::Alphabet(GREEK, Case::Upper),
            "i" => Self::Roman(Case::Lower),
            "I" => Self::Roman(Case::Upper),
            "w" => Self::Words(Case::Lower),
            "W" => Self::Words(Case::Upper),
            "Ww" => Self::Words(Case::Title),
            "①" | "⑴" | "⒈" => Self::Enclosed(token.chars().next()?),
            _ => return None,
        })
    }

    /// Appends a number that is not negative. One outside the sequence's range is written in digits.
    pub fn write(
        &self,
        value: &Integer,
        ordinal: Option<&str>,
        language: &Language,
        out: &mut String,
    ) {
        match (self, value.to_i64().map(i64::unsigned_abs)) {
            (Self::Digits(pattern), _) => {
                pattern.write(&value.to_string(), out);
                let last = value
                    .checked_rem(&100.into())
                    .map_or(0, |last| last.saturating_i64().unsigned_abs());
                out.extend(ordinal.map(|_| (language.ordinal_suffix)(last)));
            }
            (Self::Alphabet(letters, case), Some(number @ 1..)) => {
                out.push_str(&case.apply(&alphabetic(number, letters)))
            }
            (Self::Roman(case), Some(number @ 1..4000)) => {
                out.push_str(&case.apply(&roman(number)))
            }
            (Self::Words(case), Some(number @ 0..WORDS_LIMIT)) => {
                out.push_str(&case.apply(&(language.words)(number, ordinal)));
            }
            (Self::Enclosed(one), Some(number @ 1..=20)) => {
                out.extend((*one..).nth(number as usize - 1))
            }
            _ => Self::Digits(DigitPattern::plain(1)).write(value, ordinal, language, out),
        }
    }
}

fn alphabetic(mut number: u64, letters: &str) -> String {
    let base = letters.chars().count() as u64;
    let mut backwards = Vec::new();
    while number > 0 {
        backwards.extend(letters.chars().nth(((number - 1) % base) as usize));
        number = (number - 1) / base;
    }
    backwards.iter().rev().collect()
}

fn roman(mut number: u64) -> String {
    const NUMERALS: [(u64, &str); 13] = [
        (1000, "m"),
        (900, "cm"),
        (500, "d"),
        (400, "cd"),
        (100, "c"),
        (90, "xc"),
        (50, "l"),
        (40, "xl"),
        (10, "x"),
        (9, "ix"),
        (5, "v"),
        (4, "iv"),
        (1, "i"),
    ];
    let mut out = String::new();
    for (value, numeral) in NUMERALS {
        out.push_str(&numeral.repeat((number / value) as usize));
        number %= value;
    }
    out
}
