//! Checks the XML representation of JSON and writes it as JSON text.

use foldhash::HashSet;
use xq_tree::Siblings;
use xq_xdm::{Error, NodeKind, Result, Row, Tree, err, ns, parse_double, write_double};

use super::parser::{code_points, escape_length, push_escape};

/// Deeper levels are not indented further, which keeps the output linear in the input.
const DEEPEST_INDENT: usize = 64;

struct Open<'a> {
    children: Siblings<'a>,
    /// The keys so far, as code points, if this is a map.
    keys: Option<HashSet<Vec<u32>>>,
    is_empty: bool,
}

#[derive(Default)]
struct Attributes<'a> {
    key: Option<&'a str>,
    escaped_key: Option<bool>,
    escaped: bool,
}

fn invalid(problem: impl std::fmt::Display) -> Error {
    err!(FOJS0006, "not an XML representation of JSON: {problem}")
}

pub(super) fn write(tree: &Tree, row: Row, indent: bool) -> Result<String> {
    let mut out = String::new();
    let mut open: Vec<Open> = Vec::new();
    let new_line = |depth: usize, out: &mut String| {
        if indent {
            out.push('\n');
            out.extend(std::iter::repeat_n("  ", depth.min(DEEPEST_INDENT)));
        }
    };
    let top = top_element(tree, row)?;
    open.extend(write_value(tree, top, &attributes(tree, top)?, &mut out)?);
    while let Some(mut parent) = open.pop() {
        let Some(child) = next_element(tree, &mut parent.children)? else {
            if !parent.is_empty {
                new_line(open.len(), &mut out);
            }
            out.push(if parent.keys.is_some() { '}' } else { ']' });
            continue;
        };
        if !std::mem::take(&mut parent.is_empty) {
            out.push(',');
        }
        new_line(open.len() + 1, &mut out);
        let attributes = attributes(tree, child)?;
        match (&mut parent.keys, attributes.key) {
            (Some(seen), Some(key)) => {
                let start = out.len();
                write_string(key, attributes.escaped_key == Some(true), &mut out)?;
                if !seen.insert(code_points(&out[start..]).map(|point| point.0).collect()) {
                    return Err(invalid(format_args!(
                        "the key \"{key}\" occurs twice in a map"
                    )));
                }
                out.push_str(if indent { ": " } else { ":" });
            }
            (Some(_), None) => return Err(invalid("an entry of a map has no key")),
            (None, None) if attributes.escaped_key.is_none() => {}
            (None, _) => return Err(invalid("a member of an array has a key")),
        }
        open.push(parent);
        open.extend(write_value(tree, child, &attributes, &mut out)?);
    }
    Ok(out)
}

fn top_element(tree: &Tree, row: Row) -> Result<Row> {
    match tree.kind(row) {
        NodeKind::Element => Ok(row),
        NodeKind::Document => {
            let mut children = tree.children(row);
            match (
                next_element(tree, &mut children)?,
                next_element(tree, &mut children)?,
            ) {
                (Some(only), None) => Ok(only),
                _ => Err(invalid("the document must have exactly one element")),
            }
        }
        _ => Err(invalid("the node is neither a document nor an element")),
    }
}

fn next_element(tree: &Tree, children: &mut Siblings) -> Result<Option<Row>> {
    for child in children {
        match tree.kind(child) {
            NodeKind::Element => return Ok(Some(child)),
            NodeKind::Text if !tree.string_value(child).trim_ascii().is_empty() => {
                return Err(invalid("there is text outside a string, number or boolean"));
            }
            _ => {}
        }
    }
    Ok(None)
}

fn boolean(text: &str) -> Result<bool> {
    match text.trim_ascii() {
        "true" | "1" => Ok(true),
        "false" | "0" => Ok(false),
        other => Err(invalid(format_args!("\"{other}\" is not a boolean"))),
    }
}

fn attributes(tree: &Tree, element: Row) -> Result<Attributes<'_>> {
    let mut found = Attributes::default();
    for row in tree.attributes(element) {
        let Some(name) = tree.name(row) else { continue };
        let value = tree.string_value(row);
        match (name.uri(), name.local_name()) {
            ("", "key") => found.key = Some(value),
            ("", "escaped-key") => found.escaped_key = Some(boolean(value)?),
            ("", "escaped") => found.escaped = boolean(value)?,
            ("" | ns::FN, _) => {
                return Err(invalid(format_args!("the attribute {name} is not allowed")));
            }
            _ => {}
        }
    }
    Ok(found)
}

/// Writes a simple value, or the opening bracket of a map or array, which it then returns.
fn write_value<'a>(
    tree: &'a Tree,
    element: Row,
    attributes: &Attributes,
    out: &mut String,
) -> Result<Option<Open<'a>>> {
    let name = tree.name(element).filter(|name| name.uri() == ns::FN);
    let name = name.ok_or_else(|| {
        invalid(format_args!(
            "an element is not in the namespace {}",
            ns::FN
        ))
    })?;
    let (local, text) = (name.local_name(), tree.string_value(element));
    if matches!(local, "map" | "array") {
        out.push(if local == "map" { '{' } else { '[' });
        let keys = (local == "map").then(HashSet::default);
        return Ok(Some(Open {
            children: tree.children(element),
            keys,
            is_empty: true,
        }));
    }
    if tree
        .children(element)
        .any(|child| tree.kind(child) == NodeKind::Element)
    {
        return Err(invalid(format_args!(
            "the element {local} has a child element"
        )));
    }
    match local {
        "string" => write_string(text, attributes.escaped, out)?,
        "boolean" => out.push_str(if boolean(text)? { "true" } else { "false" }),
        "number" => {
            let number = parse_double(text.trim_ascii()).filter(|number| number.is_finite());
            write_double(
                number.ok_or_else(|| invalid(format_args!("\"{text}\" is not a finite number")))?,
                out,
            );
        }
        "null" if text.trim_ascii().is_empty() => out.push_str("null"),
        "null" => return Err(invalid("the element null has content")),
        _ => return Err(invalid(format_args!("the element {local} is not allowed"))),
    }
    Ok(None)
}

fn write_string(mut text: &str, is_escaped: bool, out: &mut String) -> Result<()> {
    out.push('"');
    while let Some(c) = text.chars().next() {
        let mut length = c.len_utf8();
        match c {
            '\\' if is_escaped => {
                length = escape_length(text.as_bytes()).ok_or_else(|| {
                    err!(
                        FOJS0007,
                        "a string that is marked as escaped has an invalid escape sequence"
                    )
                })?;
                out.push_str(&text[..length]);
            }
            '\\' | '"' | '/' | ..' ' | '\u{7F}'..'\u{A0}' => push_escape(c.into(), out),
            _ => out.push(c),
        }
        text = &text[length..];
    }
    out.push('"');
    Ok(())
}
