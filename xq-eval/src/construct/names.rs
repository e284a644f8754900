//! The rules for the names and the text of new nodes.

use std::borrow::Cow;

use xq_xdm::{Atomic, AtomicType, NodeKind, QName, Result, StaticContext, Str, err, lexical, ns};

/// The name of an element or attribute, from the atomized value of a name expression.
pub(crate) fn node_name(
    value: Option<Atomic>,
    kind: NodeKind,
    context: &StaticContext,
) -> Result<QName> {
    let name = match value {
        Some(Atomic::QName(name)) => name,
        Some(ref value) if let Some(text) = plain_text(value) => resolve(text, kind, context)?,
        other => {
            return Err(err!(
                XPTY0004,
                "a name must be a QName or a string, but is {}",
                type_of(other)
            ));
        }
    };
    Ok(match checked(&name, kind)? {
        Cow::Borrowed(_) => name,
        Cow::Owned(changed) => changed,
    })
}

/// Refuses reserved names, and gives an attribute in a namespace a prefix.
#[inline]
pub(super) fn checked(name: &QName, kind: NodeKind) -> Result<Cow<'_, QName>> {
    let attribute = kind == NodeKind::Attribute;
    let (prefix, uri) = (name.prefix(), name.uri());
    if attribute && prefix.is_empty() && !uri.is_empty() && uri != ns::XMLNS {
        let prefix = if uri == ns::XML { "xml" } else { "ns_1" };
        return Ok(Cow::Owned(QName::new(uri, prefix, name.local_name())));
    }
    let declares = attribute && name.lexical() == "xmlns";
    if !declares && (uri.is_empty() || !is_reserved(prefix, uri)) {
        Ok(Cow::Borrowed(name))
    } else if attribute {
        Err(err!(XQDY0044, "an attribute cannot be named {name}"))
    } else {
        Err(err!(XQDY0096, "an element cannot be named {name}"))
    }
}

/// The target of a processing instruction.
pub(crate) fn target_name(value: Option<Atomic>) -> Result<Str> {
    let Some(text) = value.as_ref().and_then(plain_text) else {
        return Err(err!(
            XPTY0004,
            "the target of a processing instruction must be a string, but is {}",
            type_of(value)
        ));
    };
    if !lexical::is_ncname(text) {
        return Err(err!(
            XQDY0041,
            "\"{text}\" is not a valid target for a processing instruction"
        ));
    }
    if text.eq_ignore_ascii_case("xml") {
        return Err(err!(
            XQDY0064,
            "the target of a processing instruction cannot be \"{text}\""
        ));
    }
    Ok(text.into())
}

/// The prefix and the URI of a namespace node.
pub(super) fn binding(prefix: Option<Atomic>, uri: Option<Atomic>) -> Result<(String, String)> {
    let Some(name) = prefix.as_ref().map_or(Some(""), plain_text) else {
        return Err(err!(
            XPTY0004,
            "a namespace prefix must be a string, but is {}",
            type_of(prefix)
        ));
    };
    if !name.is_empty() && !lexical::is_ncname(name) {
        return Err(err!(XQDY0074, "\"{name}\" is not a valid namespace prefix"));
    }
    let Some(text) = uri.as_ref().map_or(Some(""), Atomic::as_str) else {
        return Err(err!(
            XPTY0004,
            "a namespace URI must be a string, but is {}",
            type_of(uri)
        ));
    };
    let text = lexical::collapse(text);
    if text.is_empty() || is_reserved(name, &text) {
        return Err(err!(
            XQDY0101,
            "the prefix \"{name}\" cannot be bound to \"{text}\""
        ));
    }
    Ok((name.into(), text.into()))
}

pub(crate) fn check_comment(text: &str) -> Result<&str> {
    if text.contains("--") || text.ends_with('-') {
        return Err(err!(
            XQDY0072,
            "a comment cannot contain \"--\" or end with \"-\""
        ));
    }
    Ok(text)
}

/// The content of a processing instruction, without leading whitespace.
pub(crate) fn check_instruction(text: &str) -> Result<&str> {
    if text.contains("?>") {
        return Err(err!(
            XQDY0026,
            "a processing instruction cannot contain \"?>\""
        ));
    }
    Ok(text.trim_start_matches(is_space))
}

fn resolve(text: &str, kind: NodeKind, context: &StaticContext) -> Result<QName> {
    let invalid = || err!(XQDY0074, "\"{text}\" is not a valid name");
    if let Some(rest) = text.strip_prefix("Q{") {
        let (uri, local) = rest
            .split_once('}')
            .filter(|(uri, local)| !uri.contains('{') && lexical::is_ncname(local))
            .ok_or_else(invalid)?;
        return Ok(QName::new(&lexical::collapse(uri), "", local));
    }
    match text.split_once(':') {
        None if lexical::is_ncname(text) => {
            let default = context.namespace("").filter(|_| kind == NodeKind::Element);
            Ok(QName::new(default.unwrap_or(""), "", text))
        }
        Some((prefix, local)) if lexical::is_ncname(prefix) && lexical::is_ncname(local) => {
            match context
                .namespace(prefix)
                .or((prefix == "xmlns").then_some(ns::XMLNS))
            {
                Some(uri) => Ok(QName::new(uri, prefix, local)),
                None => Err(err!(
                    XQDY0074,
                    "the prefix of the name \"{text}\" is not declared"
                )),
            }
        }
        _ => Err(invalid()),
    }
}

fn is_reserved(prefix: &str, uri: &str) -> bool {
    prefix == "xmlns" || uri == ns::XMLNS || (prefix == "xml") != (uri == ns::XML)
}

/// The trimmed text of a string or an untyped value.
fn plain_text(value: &Atomic) -> Option<&str> {
    value
        .as_str()
        .filter(|_| value.ty() != AtomicType::AnyUri)
        .map(|text| text.trim_matches(is_space))
}

fn is_space(c: char) -> bool {
    matches!(c, ' ' | '\t' | '\n' | '\r')
}

fn type_of(value: Option<Atomic>) -> String {
    value.map_or_else(
        || "the empty sequence".into(),
        |value| value.ty().to_string(),
    )
}
