//! Building, measuring and rewriting strings.

use std::borrow::Cow;

use foldhash::HashMap;
use icu_normalizer::{ComposingNormalizerBorrowed, DecomposingNormalizerBorrowed};
use xq_xdm::{Atomic, Item, Result, Sequence, Str, err};
use xq_xml::chars::is_char;

use crate::convert::{atomics, poll};
use crate::declare::{Context, builtins};

builtins!(
    /// The string with these code points.
    #[builtin("fn:codepoints-to-string($arg as xs:integer*) as xs:string")]
    fn codepoints_to_string(_: Context, codes: &Sequence) -> Result<String> {
        let character = |code: Atomic| {
            let found = code
                .as_i64()
                .and_then(|code| char::from_u32(code.try_into().ok()?));
            (found.filter(|&c| is_char(c)))
                .ok_or_else(|| err!(FOCH0001, "XML has no character with the code point {code}"))
        };
        atomics(codes).map(character).collect()
    }

    /// The code points of a string.
    #[builtin("fn:string-to-codepoints($arg as xs:string?) as xs:integer*")]
    fn string_to_codepoints(_: Context, text: &str) -> Sequence {
        let mut codes = Vec::with_capacity(text.chars().count());
        codes.extend(text.chars().map(|c| Item::from(u32::from(c))));
        codes.into()
    }

    /// The arguments as strings, one after another.
    #[builtin(
        "fn:concat($arg1 as xs:anyAtomicType?, $arg2 as xs:anyAtomicType?, ...) as xs:string"
    )]
    fn concat(_: Context, parts: &[Sequence]) -> Str {
        build(|out| {
            for part in parts.iter().filter_map(Sequence::as_atomic) {
                part.write_to(out);
            }
        })
    }

    /// The items as strings, with a separator between them.
    #[builtin("fn:string-join($arg1 as xs:anyAtomicType*, $arg2 as xs:string = '') as xs:string")]
    fn string_join(context: Context, parts: &Sequence, separator: &str) -> Result<Str> {
        let (mut count, mut outcome) = (0, Ok(()));
        let joined = build(|out| {
            outcome = parts.try_for_each(|part| {
                out.push_str(if count == 0 { "" } else { separator });
                if let Some(value) = part.as_atomic() {
                    value.write_to(out);
                }
                count += 1;
                poll(context, count)
            });
        });
        outcome.map(|()| joined)
    }

    /// The characters from a position, counted from 1.
    #[builtin(
        "fn:substring($sourceString as xs:string?, $start as xs:double, $length as xs:double = xs:double('INF')) as xs:string"
    )]
    fn substring(_: Context, text: &str, start: f64, length: Option<f64>) -> Str {
        let window = window(start, length);
        let from = advance(text, 0, window.start);
        text[from..advance(text, from, window.len())].into()
    }

    /// The number of characters.
    #[builtin("fn:string-length($arg as xs:string? = string(.)) as xs:integer")]
    fn string_length(_: Context, text: &str) -> usize {
        text.chars().count()
    }

    /// The string trimmed, with one space for each run of whitespace.
    #[builtin("fn:normalize-space($arg as xs:string? = string(.)) as xs:string")]
    fn normalize_space(_: Context, text: &Str) -> Str {
        let trimmed = text.trim_ascii();
        if find_uncollapsed(trimmed.as_bytes()).is_none() {
            return if trimmed.len() == text.len() {
                text.clone()
            } else {
                trimmed.into()
            };
        }
        build(|out| {
            let (bytes, mut copied, mut at) = (trimmed.as_bytes(), 0, 0);
            while let Some(offset) = find_uncollapsed(&bytes[at..]) {
                out.push_str(&trimmed[copied..at + offset]);
                out.push(' ');
                at = bytes.len() - bytes[at + offset + 1..].trim_ascii_start().len();
                copied = at;
            }
            out.push_str(&trimmed[copied..]);
        })
    }

    /// The string in the form NFC, NFD, NFKC, NFKD or FULLY-NORMALIZED.
    #[builtin(
        "fn:normalize-unicode($arg as xs:string?, $normalizationForm as xs:string = 'NFC') as xs:string"
    )]
    fn normalize_unicode(_: Context, text: Option<&Str>, form: Option<&str>) -> Result<Str> {
        let Some(text) = text else {
            return Ok(Str::EMPTY);
        };
        let nfc = ComposingNormalizerBorrowed::new_nfc();
        let normalized = match &*form.unwrap_or("NFC").trim_ascii().to_ascii_uppercase() {
            "" => Cow::Borrowed(&**text),
            "NFC" => nfc.normalize(text),
            "NFKC" => ComposingNormalizerBorrowed::new_nfkc().normalize(text),
            "NFD" => DecomposingNormalizerBorrowed::new_nfd().normalize(text),
            "NFKD" => DecomposingNormalizerBorrowed::new_nfkd().normalize(text),
            "FULLY-NORMALIZED" if text.starts_with(is_composing) => {
                Cow::Owned(nfc.normalize(&format!(" {text}")).into_owned())
            }
            "FULLY-NORMALIZED" => nfc.normalize(text),
            other => {
                return Err(err!(
                    FOCH0003,
                    "the normalization form \"{other}\" is not supported"
                ));
            }
        };
        Ok(match normalized {
            Cow::Borrowed(_) => text.clone(),
            Cow::Owned(changed) => changed.into(),
        })
    }

    /// The string in capitals.
    #[builtin("fn:upper-case($arg as xs:string?) as xs:string")]
    fn upper_case(_: Context, text: &str) -> Str {
        change_case(text, str::make_ascii_uppercase, str::to_uppercase)
    }

    /// The string in small letters.
    #[builtin("fn:lower-case($arg as xs:string?) as xs:string")]
    fn lower_case(_: Context, text: &str) -> Str {
        change_case(text, str::make_ascii_lowercase, str::to_lowercase)
    }

    /// The string with each character of `$mapString` replaced by its counterpart, or removed.
    #[builtin(
        "fn:translate($arg as xs:string?, $mapString as xs:string, $transString as xs:string) as xs:string"
    )]
    fn translate(_: Context, text: &str, from: &str, to: &str) -> Str {
        let pairs = from
            .chars()
            .zip(to.chars().map(Some).chain(std::iter::repeat(None)));
        // An ASCII character's entry is 0 if it is kept, and otherwise leads to its counterpart.
        let mut ascii = [0u8; 128];
        let mut counterparts = [None; 129];
        let mut used = 0;
        let mut others = HashMap::default();
        for (from, to) in pairs {
            match ascii.get_mut(from as usize) {
                Some(entry @ 0) => {
                    used += 1;
                    *entry = used;
                    counterparts[usize::from(used)] = to;
                }
                Some(_) => {}
                None => drop(others.entry(from).or_insert(to)),
            }
        }
        build(|out| {
            out.extend(text.chars().filter_map(|c| match ascii.get(c as usize) {
                Some(0) => Some(c),
                Some(&entry) => counterparts[usize::from(entry)],
                None => others.get(&c).copied().unwrap_or(Some(c)),
            }));
        })
    }
);

/// Makes a string in a buffer that the thread reuses, so that a short result needs no allocation
/// and a long one needs one.
pub(crate) fn build(write: impl FnOnce(&mut String)) -> Str {
    const KEPT_CAPACITY: usize = 1 << 16;
    thread_local! {
        static BUFFER: std::cell::Cell<String> = const { std::cell::Cell::new(String::new()) };
    }
    let mut buffer = BUFFER.take();
    write(&mut buffer);
    if buffer.capacity() > KEPT_CAPACITY {
        return buffer.into();
    }
    let text = Str::from(buffer.as_str());
    buffer.clear();
    BUFFER.set(buffer);
    text
}

/// The positions, counted from 0, that `fn:substring` and `fn:subsequence` select.
pub(crate) fn window(start: f64, length: Option<f64>) -> std::ops::Range<usize> {
    let first = round_half_up(start);
    let end = length.map_or(f64::INFINITY, |length| first + round_half_up(length));
    // The casts saturate, and the comparison is false for NaN.
    if first < end {
        (first - 1.0) as usize..(end - 1.0) as usize
    } else {
        0..0
    }
}

/// The byte that lies `count` characters after the byte `from`, or the end.
fn advance(text: &str, from: usize, count: usize) -> usize {
    let rest = &text[from..];
    match rest.as_bytes().get(..count) {
        None => text.len(),
        Some(bytes) if bytes.is_ascii() => from + count,
        Some(_) => rest
            .char_indices()
            .nth(count)
            .map_or(text.len(), |(at, _)| from + at),
    }
}

fn round_half_up(number: f64) -> f64 {
    let below = number.floor();
    if number - below >= 0.5 {
        below + 1.0
    } else {
        below
    }
}

/// The start of the first run of whitespace that is not one space. XML has no other character
/// below the space, and whole blocks are tested without branches so that the loop is vectorized.
fn find_uncollapsed(trimmed: &[u8]) -> Option<usize> {
    const BLOCK: usize = 32;
    let starts_run = |byte: u8, next: u8| (byte < b' ') | ((byte == b' ') & (next <= b' '));
    let mut at = 0;
    while let Some(block) = trimmed.get(at..at + BLOCK + 1) {
        if (0..BLOCK).fold(false, |found, i| found | starts_run(block[i], block[i + 1])) {
            break;
        }
        at += BLOCK;
    }
    Some(
        at + trimmed[at..]
            .windows(2)
            .position(|pair| starts_run(pair[0], pair[1]))?,
    )
}

fn change_case(text: &str, ascii: fn(&mut str), unicode: fn(&str) -> String) -> Str {
    if !text.is_ascii() {
        return unicode(text).into();
    }
    build(|out| {
        out.push_str(text);
        ascii(out);
    })
}

/// Whether a character can combine with the one before it.
fn is_composing(c: char) -> bool {
    let class = icu_normalizer::properties::CanonicalCombiningClassMapBorrowed::new().get_u8(c);
    // The starters that are second in a canonical composition: vowel signs, length marks and jamo.
    class != 0
        || matches!(u32::from(c),
            0x9BE | 0x9D7 | 0xB3E | 0xB56 | 0xB57 | 0xBBE | 0xBD7 | 0xCC2 | 0xCD5 | 0xCD6 | 0xD3E
            | 0xD57 | 0xDCF | 0xDDF | 0xFB5 | 0xFB7 | 0x102E | 0x1161..=0x1175 | 0x11A8..=0x11C2 | 0x1B35)
}
