//! Reading maps of options by the specification's conventions.

use xq_xdm::{Atomic, AtomicType, Map, Result, Sequence, SequenceType, err};

/// An options argument, which may have been omitted. Unknown keys are ignored.
#[derive(Clone, Copy)]
pub(crate) struct Options<'a>(pub Option<&'a Map>);

impl Options<'_> {
    /// The value of an option, converted as an argument of type `ty` would be.
    pub fn get(self, key: &str, ty: &SequenceType) -> Result<Option<Sequence>> {
        let value = self.0.and_then(|map| map.get_str(key));
        let coerced = value.map(|value| ty.coerce(value.clone())).transpose();
        coerced.map_err(|error| error.context(format_args!("the option \"{key}\"")))
    }

    /// A boolean option that is false by default.
    pub fn flag(self, key: &str) -> Result<bool> {
        let value = self.get(key, &SequenceType::one(AtomicType::Boolean))?;
        Ok(matches!(
            value.as_ref().and_then(Sequence::as_atomic),
            Some(Atomic::Boolean(true))
        ))
    }

    /// The meaning of an option that must be one of some strings.
    pub fn choice<T: Copy>(self, key: &str, choices: &[(&str, T)]) -> Result<Option<T>> {
        let Some(value) = self.get(key, &SequenceType::one(AtomicType::String))? else {
            return Ok(None);
        };
        let text = value
            .as_atomic()
            .and_then(Atomic::as_str)
            .unwrap_or_default();
        match choices.iter().find(|choice| choice.0 == text) {
            Some(choice) => Ok(Some(choice.1)),
            None => {
                let names: Vec<&str> = choices.iter().map(|choice| choice.0).collect();
                Err(err!(
                    FOJS0005,
                    "the option \"{key}\" is \"{text}\", not one of {}",
                    names.join(", ")
                ))
            }
        }
    }
}
