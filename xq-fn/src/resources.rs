//! Functions that reach outside the query, through [`xq_xdm::Resources`].

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use xq_xdm::{CallContext, Error, ErrorCode, Item, Node, NodeKind, Result, Sequence, err, uri};
use xq_xml::chars::is_char;

use crate::convert::{NodeRef, Uri};
use crate::declare::{Context, builtins};

builtins!(
    /// The document at a URI, or with this name in the database.
    #[builtin("fn:doc($uri as xs:string?) as document-node()?", CONTEXT)]
    fn doc(context: Context, uri: Option<&str>) -> Result<Option<Node>> {
        let read = |uri| {
            (context.resources().document(uri, base(context)))
                .map_err(|error| unless_valid(uri, error, ErrorCode::FODC0005))
        };
        uri.map(read).transpose()
    }

    /// Whether `fn:doc` would return a document.
    #[builtin("fn:doc-available($uri as xs:string?) as xs:boolean", CONTEXT)]
    fn doc_available(context: Context, uri: Option<&str>) -> Result<bool> {
        is_available(doc(context, uri))
    }

    /// The items of a collection; by default, all documents that the query was given.
    #[builtin("fn:collection($arg as xs:string? = ()) as item()*", CONTEXT)]
    fn collection(context: Context, uri: Option<&str>) -> Result<Sequence> {
        (context.resources().collection(uri, base(context)))
            .map_err(|error| unless_valid(uri.unwrap_or(""), error, ErrorCode::FODC0004))
    }

    /// The URIs of a collection's documents.
    #[builtin("fn:uri-collection($arg as xs:string? = ()) as xs:anyURI*", CONTEXT)]
    fn uri_collection(context: Context, uri: Option<&str>) -> Result<Sequence> {
        let uris = (context.resources().uri_collection(uri, base(context)))
            .map_err(|error| unless_valid(uri.unwrap_or(""), error, ErrorCode::FODC0004))?;
        Ok(uris.into_iter().map(|uri| Uri(uri.into())).collect())
    }

    /// The content of a text file.
    #[builtin(
        "fn:unparsed-text($href as xs:string?, $encoding as xs:string = ()) as xs:string?",
        CONTEXT
    )]
    fn unparsed_text(
        context: Context,
        uri: Option<&str>,
        encoding: Option<&str>,
    ) -> Result<Option<String>> {
        uri.map(|uri| read_text(context, uri, encoding)).transpose()
    }

    /// The lines of a text file, without their ends.
    #[builtin(
        "fn:unparsed-text-lines($href as xs:string?, $encoding as xs:string = ()) as xs:string*",
        CONTEXT
    )]
    fn unparsed_text_lines(
        context: Context,
        uri: Option<&str>,
        encoding: Option<&str>,
    ) -> Result<Sequence> {
        let text = unparsed_text(context, uri, encoding)?.unwrap_or_default();
        let (bytes, mut start) = (text.as_bytes(), 0);
        let lines = std::iter::from_fn(|| {
            let rest = bytes.get(start..).filter(|rest| !rest.is_empty())?;
            let length = memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len());
            let line = &text[start..start + length];
            start += length
                + if rest[length..].starts_with(b"\r\n") {
                    2
                } else {
                    1
                };
            Some(line)
        });
        Ok(lines.collect())
    }

    /// Whether `fn:unparsed-text` would return a string.
    #[builtin(
        "fn:unparsed-text-available($href as xs:string?, $encoding as xs:string = ()) as xs:boolean",
        CONTEXT
    )]
    fn unparsed_text_available(
        context: Context,
        uri: Option<&str>,
        encoding: Option<&str>,
    ) -> Result<bool> {
        is_available(unparsed_text(context, uri, encoding))
    }

    /// The value of an environment variable.
    #[builtin("fn:environment-variable($name as xs:string) as xs:string?", CONTEXT)]
    fn environment_variable(context: Context, name: &str) -> Option<String> {
        let variables = context.resources().environment_variables();
        Some(variables.into_iter().find(|variable| variable.0 == name)?.1)
    }

    /// The names of the environment variables.
    #[builtin("fn:available-environment-variables() as xs:string*", CONTEXT)]
    fn available_environment_variables(context: Context) -> Sequence {
        let variables = context.resources().environment_variables();
        variables.into_iter().map(|variable| variable.0).collect()
    }

    /// Stores a document or element at a URI when the query's updates are applied.
    #[builtin(
        "fn:put($node as node(), $uri as xs:string, $params as element()? = ()) as empty-sequence()",
        CONTEXT,
        UPDATING,
        NONDETERMINISTIC
    )]
    fn put(context: Context, node: NodeRef, uri: &str, params: Option<&Item>) -> Result<Sequence> {
        if !matches!(node.kind(), NodeKind::Document | NodeKind::Element) {
            return Err(err!(
                FOUP0001,
                "fn:put can store only documents and elements"
            ));
        }
        if !uri::is_valid(uri) {
            return Err(err!(FOUP0002, "\"{uri}\" is not a valid URI"));
        }
        xq_serialize::Parameters::from_item(params)?;
        let params = params.and_then(Item::as_node).cloned();
        context.put(Node::new(node.tree.clone(), node.row), uri, params)?;
        Ok(Sequence::empty())
    }
);

fn base(context: &dyn CallContext) -> Option<&str> {
    context.static_context().base_uri.as_deref()
}

/// A file name need not be a URI, so the syntax is blamed only when nothing was found.
fn unless_valid(uri: &str, error: Error, code: ErrorCode) -> Error {
    if uri::is_valid(uri) || !error.is_catchable() {
        return error;
    }
    Error::new(code, format!("\"{uri}\" is not a valid URI"))
}

fn is_available<T>(attempt: Result<Option<T>>) -> Result<bool> {
    match attempt {
        Err(error) if error.is_catchable() => Ok(false),
        attempt => Ok(attempt?.is_some()),
    }
}

fn fetch(context: &dyn CallContext, uri: &str) -> Result<(std::sync::Arc<[u8]>, Option<String>)> {
    if uri.contains('#') {
        return Err(err!(FOUT1170, "the URI \"{uri}\" has a fragment"));
    }
    context.resources().text(uri, base(context))
}

fn read_text(context: &dyn CallContext, uri: &str, asked: Option<&str>) -> Result<String> {
    let (bytes, external) = fetch(context, uri)?;
    // The argument must name an encoding even where the resource's own takes precedence.
    decode(&[], asked, uri)?;
    let label = external
        .as_deref()
        .or(asked)
        .or_else(|| declared_encoding(&bytes));
    let text = decode(&bytes, label, uri)?;
    match text.chars().find(|&c| !is_char(c)) {
        Some(c) => Err(err!(
            FOUT1190,
            "\"{uri}\" contains U+{:04X}, which XML does not allow",
            u32::from(c)
        )),
        None => Ok(text),
    }
}

/// Unlike other text, JSON may hold any character, and its first bytes tell its encoding.
pub(crate) fn read_json(context: &dyn CallContext, uri: &str) -> Result<String> {
    let (bytes, external) = fetch(context, uri)?;
    let sniffed = match *bytes {
        [0, 0, ..] => Some("UTF-32BE"),
        [_, _, 0, 0, ..] => Some("UTF-32LE"),
        [0, _, ..] => Some("UTF-16BE"),
        [_, 0, ..] => Some("UTF-16LE"),
        _ => None,
    };
    decode(&bytes, external.as_deref().or(sniffed), uri)
}

/// The encoding that an XML declaration at the start of `bytes` names.
fn declared_encoding(bytes: &[u8]) -> Option<&str> {
    let rest = bytes.strip_prefix(b"<?xml ")?;
    let declaration = std::str::from_utf8(&rest[..memchr::memchr(b'>', rest)?]).ok()?;
    declaration
        .split_once("encoding")?
        .1
        .split(['"', '\''])
        .nth(1)
}

/// A byte order mark decides; then the label; then the text is taken for UTF-8.
fn decode(bytes: &[u8], label: Option<&str>, uri: &str) -> Result<String> {
    let name = label.unwrap_or("UTF-8").to_ascii_uppercase();
    let utf32 = |read: fn([u8; 4]) -> u32| {
        let (units, rest) = bytes.as_chunks();
        let codes = units
            .iter()
            .map(|&unit| read(unit))
            .skip_while(|&code| code == 0xFEFF);
        codes
            .map(char::from_u32)
            .collect::<Option<String>>()
            .filter(|_| rest.is_empty())
    };
    let strict = |encoding: &'static Encoding, bytes| {
        encoding
            .decode_without_bom_handling_and_without_replacement(bytes)
            .map(String::from)
    };
    let known = Encoding::for_label_no_replacement(name.as_bytes());
    let text = match (name.as_str(), Encoding::for_bom(bytes), known) {
        ("UTF-32" | "UTF-32LE", ..) if name != "UTF-32" || bytes.starts_with(b"\xFF") => {
            utf32(u32::from_le_bytes)
        }
        ("UTF-32" | "UTF-32BE", ..) => utf32(u32::from_be_bytes),
        (.., None) => return Err(err!(FOUT1190, "the encoding \"{name}\" is not supported")),
        (_, Some((encoding, length)), _) => strict(encoding, &bytes[length..]),
        // The web's tables read these two as windows-1252.
        ("ISO-8859-1" | "LATIN1", ..) => Some(bytes.iter().copied().map(char::from).collect()),
        ("US-ASCII" | "ASCII", ..) => strict(UTF_8, bytes).filter(|text| text.is_ascii()),
        ("UTF-16", ..) => strict(
            if bytes.get(1) == Some(&0) {
                UTF_16LE
            } else {
                UTF_16BE
            },
            bytes,
        ),
        (.., Some(encoding)) => strict(encoding, bytes),
    };
    text.ok_or_else(|| match label {
        Some(_) => err!(FOUT1190, "\"{uri}\" is not in the encoding {name}"),
        None => err!(
            FOUT1200,
            "\"{uri}\" is not UTF-8, and no other encoding is given"
        ),
    })
}
