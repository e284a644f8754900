//! Looking up general entities, and normalizing attribute values (XML 1.0, section 3.3.3).

use super::{Definition, Dtd};
use crate::error::excerpt;
use crate::lexer::{BARE_AMPERSAND, Reference, Stop, reference};
use crate::options::{Budget, MAX_NESTING, too_nested};
use crate::{Error, ErrorKind, Result};

/// What a general entity stands for. With `standalone`, only the document's own declarations count.
pub(crate) fn definition<'d>(
    dtd: Option<&'d Dtd>,
    name: &str,
    standalone: bool,
) -> Result<&'d Definition> {
    let cause = match dtd.map(|dtd| (dtd.entities.get(name), dtd.skipped.first())) {
        Some((Some(entity), _)) if !(standalone && entity.external) => return Ok(&entity.definition),
        Some((Some(_), _)) => "is declared outside a document that says standalone=\"yes\": remove that from the XML declaration".into(),
        Some((None, Some(skipped))) => {
            format!("is not declared. It may be in the DTD \"{}\", which was skipped: {}", skipped.system_id, skipped.reason)
        }
        Some((None, None)) => "is not declared in the DTD: declare it, or write a character reference such as &#160;".into(),
        None => "is not declared. Without a DTD, XML knows only &lt; &gt; &amp; &quot; and &apos;: add a DOCTYPE that \
                 declares it, or write a character reference such as &#160;"
            .into(),
    };
    Err(Error::new(
        ErrorKind::Entity,
        format!("the entity &{}; {cause}", excerpt(name)),
    ))
}

pub(crate) fn circular(sigil: char, name: &str) -> Error {
    Error::malformed(format!(
        "the entity {sigil}{}; refers to itself",
        excerpt(name)
    ))
}

/// Reads a reference from a text that is complete.
pub(super) fn whole_reference(text: &str) -> Result<(Reference<'_>, usize)> {
    reference(text).map_err(|stop| match stop {
        Stop::Fault(_, message) => Error::malformed(message),
        Stop::Unfinished(_) => Error::malformed(BARE_AMPERSAND),
    })
}

pub(crate) struct Normalizer<'a> {
    dtd: Option<&'a Dtd>,
    standalone: bool,
    budget: &'a mut Budget,
    active: Vec<&'a str>,
}

impl<'a> Normalizer<'a> {
    pub(crate) fn new(dtd: Option<&'a Dtd>, standalone: bool, budget: &'a mut Budget) -> Self {
        Self {
            dtd,
            standalone,
            budget,
            active: Vec::new(),
        }
    }

    /// Appends `value` with its references expanded and its whitespace turned into spaces.
    pub(crate) fn append(&mut self, mut value: &'a str, out: &mut String) -> Result<()> {
        while let Some(at) = value
            .bytes()
            .position(|byte| byte < b' ' || byte == b'&' || byte == b'<')
        {
            out.push_str(&value[..at]);
            let (replacement, len) = match value.as_bytes()[at] {
                b'&' => whole_reference(&value[at..])?,
                b'<' => {
                    return Err(Error::malformed(
                        "'<' is not allowed in an attribute value: write it as &lt;",
                    ));
                }
                _ => (Reference::Character(' '), 1),
            };
            match replacement {
                Reference::Character(c) => out.push(c),
                Reference::Entity(name) => self.expand(name, out)?,
            }
            value = &value[at + len..];
        }
        out.push_str(value);
        Ok(())
    }

    fn expand(&mut self, name: &'a str, out: &mut String) -> Result<()> {
        let Definition::Internal(text) = definition(self.dtd, name, self.standalone)? else {
            return Err(Error::malformed(format!(
                "an attribute value cannot refer to the external entity &{};",
                excerpt(name)
            )));
        };
        if self.active.contains(&name) {
            return Err(circular('&', name));
        }
        if self.active.len() >= MAX_NESTING {
            return Err(too_nested("entities"));
        }
        self.budget.spend(text.len())?;
        if out.try_reserve(text.len() + 1024).is_err() {
            return Err(Error::new(
                ErrorKind::Limit,
                "an attribute value passes the limit of the available memory",
            ));
        }
        self.active.push(name);
        self.append(text, out)
            .map_err(|error| error.in_entity('&', name))?;
        self.active.pop();
        Ok(())
    }
}

/// Drops leading, trailing and repeated spaces from `text[start..]`.
pub(crate) fn collapse_spaces(text: &mut String, start: usize) {
    let value = &text[start..];
    if value.starts_with(' ') || value.ends_with(' ') || value.contains("  ") {
        let collapsed = value
            .split(' ')
            .filter(|token| !token.is_empty())
            .collect::<Vec<_>>()
            .join(" ");
        text.replace_range(start.., &collapsed);
    }
}
