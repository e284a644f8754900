//! Character expansion: character maps and Unicode normalization, before a method escapes.

use std::borrow::Cow;

use icu_normalizer::{ComposingNormalizerBorrowed, DecomposingNormalizerBorrowed};
use xq_xdm::Result;

use crate::parameters::{Normalization, Parameters};

impl Parameters {
    /// Writes `text`, passing the normalized stretches between mapped characters to `escape`.
    pub(crate) fn expand(
        &self,
        out: &mut Vec<u8>,
        text: &str,
        mut escape: impl FnMut(&mut Vec<u8>, &str) -> Result<()>,
    ) -> Result<()> {
        let mut start = 0;
        if !self.character_map.is_empty() {
            for (at, character) in text.char_indices() {
                if let Some(replacement) = self.character_map.get(&character) {
                    escape(out, &self.normalize(&text[start..at]))?;
                    out.extend_from_slice(replacement.as_bytes());
                    start = at + character.len_utf8();
                }
            }
        }
        escape(out, &self.normalize(&text[start..]))
    }

    /// Writes `text` with no escaping.
    pub(crate) fn expand_raw(&self, out: &mut Vec<u8>, text: &str) -> Result<()> {
        self.expand(out, text, |out, text| {
            out.extend_from_slice(text.as_bytes());
            Ok(())
        })
    }

    pub(crate) fn normalize<'a>(&self, text: &'a str) -> Cow<'a, str> {
        self.normalization
            .map_or(Cow::Borrowed(text), |form| normalize(form, text))
    }
}

pub(crate) fn normalize(form: Normalization, text: &str) -> Cow<'_, str> {
    match form {
        Normalization::Nfc => ComposingNormalizerBorrowed::new_nfc().normalize(text),
        Normalization::Nfkc => ComposingNormalizerBorrowed::new_nfkc().normalize(text),
        Normalization::Nfd => DecomposingNormalizerBorrowed::new_nfd().normalize(text),
        Normalization::Nfkd => DecomposingNormalizerBorrowed::new_nfkd().normalize(text),
    }
}

pub(crate) fn push_char(out: &mut Vec<u8>, character: char) {
    out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
}
