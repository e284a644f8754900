//! The character classes that XSD names with an escape.

use std::sync::OnceLock;

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, HirKind};

const NAME_START: &[(char, char)] = &[
    (':', ':'),
    ('A', 'Z'),
    ('_', '_'),
    ('a', 'z'),
    ('\u{C0}', '\u{D6}'),
    ('\u{D8}', '\u{F6}'),
    ('\u{F8}', '\u{2FF}'),
    ('\u{370}', '\u{37D}'),
    ('\u{37F}', '\u{1FFF}'),
    ('\u{200C}', '\u{200D}'),
    ('\u{2070}', '\u{218F}'),
    ('\u{2C00}', '\u{2FEF}'),
    ('\u{3001}', '\u{D7FF}'),
    ('\u{F900}', '\u{FDCF}'),
    ('\u{FDF0}', '\u{FFFD}'),
    ('\u{10000}', '\u{EFFFF}'),
];

const NAME_REST: &[(char, char)] = &[
    ('-', '.'),
    ('0', '9'),
    ('\u{B7}', '\u{B7}'),
    ('\u{300}', '\u{36F}'),
    ('\u{203F}', '\u{2040}'),
];

const CATEGORIES: &[&str] = &[
    "L", "Lu", "Ll", "Lt", "Lm", "Lo", "M", "Mn", "Mc", "Me", "N", "Nd", "Nl", "No", "P", "Pc",
    "Pd", "Ps", "Pe", "Pi", "Pf", "Po", "Z", "Zs", "Zl", "Zp", "S", "Sm", "Sc", "Sk", "So", "C",
    "Cc", "Cf", "Co", "Cn",
];

pub(super) fn of_ranges(ranges: &[(char, char)]) -> ClassUnicode {
    ClassUnicode::new(ranges.iter().map(|&(a, b)| ClassUnicodeRange::new(a, b)))
}

pub(super) fn negated(mut class: ClassUnicode) -> ClassUnicode {
    class.negate();
    class
}

/// Adds the characters with the same lower case or the same upper case as a member.
pub(super) fn with_case_variants(mut class: ClassUnicode) -> ClassUnicode {
    // Unicode's folding leaves out the dotless i, although its upper case is I.
    let forms_of_i = of_ranges(&[('I', 'I'), ('i', 'i'), ('\u{131}', '\u{131}')]);
    let mut common = forms_of_i.clone();
    common.intersect(&class);
    if !common.ranges().is_empty() {
        class.union(&forms_of_i);
    }
    class.case_fold_simple();
    class
}

/// The class of `\s`, `\i`, `\c`, `\d` or `\w`, or its complement for the capital letter.
pub(super) fn multi_character(letter: char) -> Option<ClassUnicode> {
    static WORD: OnceLock<Option<ClassUnicode>> = OnceLock::new();
    let class = match letter.to_ascii_lowercase() {
        's' => of_ranges(&[('\t', '\n'), ('\r', '\r'), (' ', ' ')]),
        'i' => of_ranges(NAME_START),
        'c' => of_ranges(&[NAME_START, NAME_REST].concat()),
        'd' => parse_class(r"\p{Nd}")?,
        'w' => WORD
            .get_or_init(|| parse_class(r"[^\p{P}\p{Z}\p{C}]"))
            .clone()?,
        _ => return None,
    };
    Some(if letter.is_ascii_uppercase() {
        negated(class)
    } else {
        class
    })
}

/// The class of `\p{name}`: a general category, or a block when the name starts with `Is`.
pub(super) fn property(name: &str) -> Option<ClassUnicode> {
    match name.strip_prefix("Is") {
        Some(name) => block(name),
        None if CATEGORIES.contains(&name) => parse_class(&format!(r"\p{{gc={name}}}")),
        None => None,
    }
}

fn parse_class(source: &str) -> Option<ClassUnicode> {
    match regex_syntax::parse(source).ok()?.into_kind() {
        HirKind::Class(Class::Unicode(class)) => Some(class),
        HirKind::Literal(literal) => {
            let only = std::str::from_utf8(&literal.0).ok()?.chars().next()?;
            Some(of_ranges(&[(only, only)]))
        }
        _ => None,
    }
}

fn block(name: &str) -> Option<ClassUnicode> {
    // XSD keeps the names that three blocks had in Unicode 3.1.
    let name = match name {
        "Greek" => "GreekandCoptic",
        "CombiningMarksforSymbols" => "CombiningDiacriticalMarksforSymbols",
        "PrivateUse" => {
            return Some(of_ranges(&[
                ('\u{E000}', '\u{F8FF}'),
                ('\u{F0000}', '\u{10FFFD}'),
            ]));
        }
        "HighSurrogates" | "HighPrivateUseSurrogates" | "LowSurrogates" => {
            return Some(ClassUnicode::empty());
        }
        name => name,
    };
    let mut code = 0;
    while code <= u32::from(char::MAX) {
        match char::from_u32(code).and_then(unicode_blocks::find_unicode_block) {
            Some(block) if block.name().chars().filter(|&c| c != ' ').eq(name.chars()) => {
                let range = (char::from_u32(block.start())?, char::from_u32(block.end())?);
                return Some(of_ranges(&[range]));
            }
            Some(block) => code = block.end() + 1,
            // Every block starts at a multiple of sixteen.
            None => code += 16,
        }
    }
    None
}
