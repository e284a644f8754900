//! The XML declaration of a document, and the text declaration of an entity.

use crate::error::excerpt;
use crate::{Error, Result};

#[derive(Default)]
pub(crate) struct Declaration {
    pub(crate) len: usize,
    pub(crate) encoding: Option<String>,
    pub(crate) standalone: bool,
    /// Whether the version is above 1.0. Such a document is read by the rules of 1.0.
    pub(crate) later_version: bool,
}

/// Reads the declaration at the start of `head`, if there is one.
pub(crate) fn read(head: &[u8], of_document: bool) -> Result<Declaration> {
    if !head.starts_with(b"<?xml") || !head.get(5).is_some_and(|&byte| is_space(byte)) {
        return Ok(Declaration::default());
    }
    let mut rest = &head[5..];
    let version = take(&mut rest, "version")?;
    let encoding = take(&mut rest, "encoding")?;
    let standalone = if of_document {
        take(&mut rest, "standalone")?
    } else {
        None
    };
    let fail = |message: String| Err(Error::malformed(message));
    let Some(rest) = skip_space(rest).strip_prefix(b"?>") else {
        let parts = if of_document {
            "version, encoding and standalone"
        } else {
            "version and encoding"
        };
        return fail(format!(
            "the XML declaration takes {parts}, in this order and apart, and ends with '?>'"
        ));
    };
    let is_version = |text: &str| {
        text.strip_prefix("1.").is_some_and(|minor| {
            !minor.is_empty() && minor.bytes().all(|byte| byte.is_ascii_digit())
        })
    };
    let is_label = |text: &str| {
        text.starts_with(|c: char| c.is_ascii_alphabetic())
            && text
                .bytes()
                .all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte))
    };
    match (version, encoding, standalone) {
        (None, ..) if of_document => {
            fail("the XML declaration must start with version=\"1.0\"".into())
        }
        (_, None, _) if !of_document => {
            fail("the declaration of an entity or a fragment must name its encoding".into())
        }
        (Some(text), ..) if !is_version(text) => {
            fail(format!("\"{}\" is not a version of XML 1", excerpt(text)))
        }
        (_, Some(text), _) if !is_label(text) => fail(format!(
            "\"{}\" is not the name of an encoding",
            excerpt(text)
        )),
        (.., Some(text)) if text != "yes" && text != "no" => {
            fail("standalone must be \"yes\" or \"no\"".into())
        }
        _ => Ok(Declaration {
            len: head.len() - rest.len(),
            encoding: encoding.map(str::to_owned),
            standalone: standalone == Some("yes"),
            later_version: version.is_some_and(|version| version != "1.0"),
        }),
    }
}

/// Takes a space and `name="value"` from the start of `rest`, if that name comes next.
fn take<'a>(rest: &mut &'a [u8], name: &str) -> Result<Option<&'a str>> {
    let trimmed = skip_space(rest);
    let Some(after) = trimmed
        .strip_prefix(name.as_bytes())
        .filter(|_| trimmed.len() < rest.len())
    else {
        return Ok(None);
    };
    if let Some([quote @ (b'"' | b'\''), quoted @ ..]) =
        skip_space(after).strip_prefix(b"=").map(skip_space)
        && let Some(len) = memchr::memchr(*quote, quoted)
        && let Ok(value) = std::str::from_utf8(&quoted[..len])
    {
        *rest = &quoted[len + 1..];
        return Ok(Some(value));
    }
    Err(Error::malformed(format!(
        "{name} in the XML declaration needs '=' and a value in straight quotes"
    )))
}

fn is_space(byte: u8) -> bool {
    crate::chars::is_whitespace(byte.into())
}

fn skip_space(bytes: &[u8]) -> &[u8] {
    &bytes[bytes.iter().take_while(|&&byte| is_space(byte)).count()..]
}
