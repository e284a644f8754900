//! The Unicode Collation Algorithm, tailored by the parameters of a URI.

use std::cmp::Ordering;
use std::ops::Range;

use icu_collator::options::{AlternateHandling, CaseLevel, CollatorOptions, MaxVariable, Strength};
use icu_collator::preferences::{CollationCaseFirst, CollationNumericOrdering};
use icu_collator::{CollatorBorrowed, CollatorPreferences};
use icu_locale_core::Locale;
use xq_xdm::Collation;

const BASE_URI: &str = "http://www.w3.org/2013/collation/UCA";

pub(super) struct Uca {
    uri: String,
    collator: CollatorBorrowed<'static>,
    numeric: bool,
}

#[derive(Default)]
struct Tailoring {
    locale: Option<Locale>,
    options: CollatorOptions,
    case_first: Option<CollationCaseFirst>,
    numeric: Option<CollationNumericOrdering>,
    blanked: bool,
    backwards: bool,
}

impl Tailoring {
    /// Applies one parameter, or returns `None` if it is unknown or cannot be honoured.
    fn set(&mut self, keyword: &str, value: &str) -> Option<()> {
        let options = &mut self.options;
        match (keyword, value) {
            // Input is always normalized, which the algorithm allows under either setting.
            ("fallback" | "normalization", "yes" | "no") => {}
            ("lang", _) => self.locale = Some(value.parse().ok()?),
            ("strength", "primary" | "1") => options.strength = Some(Strength::Primary),
            ("strength", "secondary" | "2") => options.strength = Some(Strength::Secondary),
            ("strength", "tertiary" | "3") => options.strength = Some(Strength::Tertiary),
            ("strength", "quaternary" | "4") => options.strength = Some(Strength::Quaternary),
            ("strength", "identical" | "5") => options.strength = Some(Strength::Identical),
            ("maxVariable", "space") => options.max_variable = Some(MaxVariable::Space),
            ("maxVariable", "punct") => options.max_variable = Some(MaxVariable::Punctuation),
            ("maxVariable", "symbol") => options.max_variable = Some(MaxVariable::Symbol),
            ("maxVariable", "currency") => options.max_variable = Some(MaxVariable::Currency),
            ("alternate", "non-ignorable" | "shifted" | "blanked") => {
                self.blanked = value == "blanked";
                options.alternate_handling = Some(match value {
                    "non-ignorable" => AlternateHandling::NonIgnorable,
                    _ => AlternateHandling::Shifted,
                });
            }
            ("backwards", "yes" | "no") => self.backwards = value == "yes",
            ("caseLevel", "yes") => options.case_level = Some(CaseLevel::On),
            ("caseLevel", "no") => options.case_level = Some(CaseLevel::Off),
            ("caseFirst", "upper") => self.case_first = Some(CollationCaseFirst::Upper),
            ("caseFirst", "lower") => self.case_first = Some(CollationCaseFirst::Lower),
            ("numeric", "yes") => self.numeric = Some(CollationNumericOrdering::True),
            ("numeric", "no") => self.numeric = Some(CollationNumericOrdering::False),
            _ => return None,
        }
        Some(())
    }

    /// ICU offers backward accents only as Canadian French, which is otherwise the root order.
    /// Returns `None` for a language that may have an order of its own.
    fn apply_backwards(&mut self) -> Option<()> {
        let language = self
            .locale
            .as_ref()
            .map_or("und", |locale| locale.id.language.as_str());
        if self.backwards {
            ["und", "en", "fr", "it", "nl", "pt"]
                .contains(&language)
                .then_some(())?;
            self.locale = "fr-CA".parse().ok();
        }
        Some(())
    }
}

impl Uca {
    pub fn new(uri: &str) -> Option<Self> {
        let query = match uri.strip_prefix(BASE_URI)? {
            "" => "",
            rest => rest.strip_prefix('?')?,
        };
        let mut tailoring = Tailoring::default();
        let (mut exact, mut fallback) = (true, true);
        for parameter in query.split(';').filter(|parameter| !parameter.is_empty()) {
            let (keyword, value) = parameter.split_once('=').unwrap_or((parameter, ""));
            exact &= tailoring.set(keyword, value).is_some();
            if keyword == "fallback" {
                fallback = value != "no";
            }
        }
        exact &= tailoring.apply_backwards().is_some();
        if !exact && !fallback {
            return None;
        }
        // Blanking is shifting without the fourth level, to which shifted characters move.
        if tailoring.blanked && tailoring.options.strength == Some(Strength::Quaternary) {
            tailoring.options.strength = Some(Strength::Tertiary);
        }
        let mut preferences = tailoring
            .locale
            .map(CollatorPreferences::from)
            .unwrap_or_default();
        preferences.case_first = tailoring.case_first.or(preferences.case_first);
        preferences.numeric_ordering = tailoring.numeric.or(preferences.numeric_ordering);
        let collator = CollatorBorrowed::try_new(preferences, tailoring.options).ok()?;
        Some(Self {
            uri: uri.to_owned(),
            collator,
            numeric: tailoring.numeric == Some(CollationNumericOrdering::True),
        })
    }

    fn equal(&self, a: &str, b: &str) -> bool {
        self.compare(a, b).is_eq()
    }

    /// The bytes of each character that the collation does not ignore. Where numbers compare by
    /// value, a run of digits counts as one character.
    fn significant(&self, text: &str) -> Vec<Range<usize>> {
        let mut units: Vec<Range<usize>> = Vec::new();
        let mut after_digit = false;
        for (at, c) in text.char_indices() {
            let (bytes, is_digit) = (at..at + c.len_utf8(), self.numeric && c.is_numeric());
            match units.last_mut() {
                Some(number) if is_digit && after_digit => number.end = bytes.end,
                _ if self.equal(&text[bytes.clone()], "") => {}
                _ => units.push(bytes),
            }
            after_digit = is_digit;
        }
        units
    }

    /// The shortest match of `needle` that starts with the first of `characters`.
    ///
    /// Each character that is not ignored adds to the sort key, which bounds a match's length.
    fn match_at(
        &self,
        text: &str,
        characters: &[Range<usize>],
        needle: &Needle,
    ) -> Option<Range<usize>> {
        let start = characters.first()?.start;
        let mut candidates = characters
            .iter()
            .take(needle.longest)
            .map(|last| start..last.end);
        candidates.find(|bytes| self.equal(&text[bytes.clone()], needle.text))
    }

    /// `None` if the collation ignores all of `text`, which then matches anywhere.
    fn needle<'a>(&self, text: &'a str) -> Option<Needle<'a>> {
        let mut key = Vec::new();
        self.write_key(text, &mut key);
        (!self.equal(text, "")).then_some(Needle {
            text,
            longest: key.len() + text.len(),
        })
    }
}

struct Needle<'a> {
    text: &'a str,
    longest: usize,
}

impl Collation for Uca {
    fn uri(&self) -> &str {
        &self.uri
    }

    fn write_key(&self, text: &str, out: &mut Vec<u8>) {
        let Ok(()) = self.collator.write_sort_key_to(text, out);
    }

    fn compare(&self, a: &str, b: &str) -> Ordering {
        self.collator.compare(a, b)
    }

    fn find(&self, haystack: &str, needle: &str) -> Option<Range<usize>> {
        let Some(needle) = self.needle(needle) else {
            return Some(0..0);
        };
        let characters = self.significant(haystack);
        (0..characters.len())
            .find_map(|first| self.match_at(haystack, &characters[first..], &needle))
    }

    fn starts_with(&self, haystack: &str, needle: &str) -> bool {
        (self.needle(needle)).is_none_or(|needle| {
            self.match_at(haystack, &self.significant(haystack), &needle)
                .is_some()
        })
    }

    fn ends_with(&self, haystack: &str, needle: &str) -> bool {
        self.needle(needle).is_none_or(|needle| {
            let characters = self.significant(haystack);
            let mut starts = characters.iter().rev().take(needle.longest);
            starts.any(|first| self.equal(&haystack[first.start..], needle.text))
        })
    }
}
