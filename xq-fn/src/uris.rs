//! Resolving and escaping URIs.

use std::fmt::Write;

use xq_xdm::{Result, Str, err, uri};

use crate::convert::Uri;
use crate::declare::{Context, builtins};
use crate::strings;

builtins!(
    /// A reference made absolute, as RFC 3986 describes.
    #[builtin(
        "fn:resolve-uri($relative as xs:string?, $base as xs:string = static-base-uri()) as xs:anyURI?",
        CONTEXT
    )]
    fn resolve_uri(
        context: Context,
        relative: Option<&Str>,
        base: Option<&str>,
    ) -> Result<Option<Uri>> {
        let Some(relative) = relative else {
            return Ok(None);
        };
        if uri::is_absolute(relative) {
            return Ok(Some(Uri(relative.clone())));
        }
        let base = (base.or(context.static_context().base_uri.as_deref())).ok_or_else(|| {
            err!(
                FONS0005,
                "there is no base URI to resolve \"{relative}\" against"
            )
        })?;
        if !uri::is_base(base) {
            return Err(err!(
                FORG0002,
                "\"{base}\" is not an absolute, hierarchic URI without a fragment"
            ));
        }
        let resolved = uri::resolve(relative, base)
            .ok_or_else(|| err!(FORG0002, "\"{relative}\" is not a valid URI reference"))?;
        Ok(Some(Uri(resolved.into())))
    }

    /// The string with all but letters, digits and `-_.~` percent-encoded.
    #[builtin("fn:encode-for-uri($uri-part as xs:string?) as xs:string")]
    fn encode_for_uri(_: Context, text: &str) -> Str {
        percent_encode(text, |byte| {
            byte.is_ascii_alphanumeric() || b"-_.~".contains(&byte)
        })
    }

    /// The string with the characters that no URI may contain percent-encoded.
    #[builtin("fn:iri-to-uri($iri as xs:string?) as xs:string")]
    fn iri_to_uri(_: Context, text: &str) -> Str {
        percent_encode(text, |byte| {
            byte.is_ascii_graphic() && !b"<>\"{}|\\^`".contains(&byte)
        })
    }

    /// The string with all but printable ASCII percent-encoded.
    #[builtin("fn:escape-html-uri($uri as xs:string?) as xs:string")]
    fn escape_html_uri(_: Context, text: &str) -> Str {
        percent_encode(text, |byte| (b' '..=b'~').contains(&byte))
    }
);

fn percent_encode(text: &str, keep: impl Fn(u8) -> bool) -> Str {
    strings::build(|out| {
        for byte in text.bytes() {
            if keep(byte) {
                out.push(char::from(byte));
            } else {
                let _ = write!(out, "%{byte:02X}");
            }
        }
    })
}
