//! The hot path: a node of a tree as plain XML, in one flat loop over its rows.

use std::convert::Infallible;

use xq_tree::layout::{LARGE, word_class, word_kind};
use xq_tree::{NodeKind, QName, Row, Tree};
use xq_xml::{escape_attribute, escape_text, first_text_escape};

use crate::scope::{Scope, write_declaration_name};

/// Appends a node and its subtree as UTF-8 XML, without declaration or indentation.
///
/// An element declares all namespaces that are in scope for it. A document gives its children.
/// An attribute or a namespace gives ` name="value"`, with the leading space, ready for a start
/// tag. Nothing is allocated, unless the tree has namespaces.
pub fn write_node(out: &mut Vec<u8>, tree: &Tree, row: Row) {
    let Ok(()) = write_subtree::<Infallible>(out, tree, row, &mut Scope::default(), 0, |_| Ok(()));
}

/// Writes the node at `root` inside `depth` open elements. `drain` may empty `out` between nodes.
#[inline]
pub(crate) fn write_subtree<E>(
    out: &mut Vec<u8>,
    tree: &Tree,
    root: Row,
    scope: &mut Scope,
    depth: usize,
    mut drain: impl FnMut(&mut Vec<u8>) -> Result<(), E>,
) -> Result<(), E> {
    match tree.kind(root) {
        NodeKind::Element => write_element(out, tree, root, scope, depth, &mut drain),
        NodeKind::Document => tree
            .children(root)
            .try_for_each(|child| match tree.kind(child) {
                NodeKind::Element => write_element(out, tree, child, scope, depth, &mut drain),
                _ => {
                    write_leaf(out, tree, child);
                    Ok(())
                }
            }),
        _ => {
            write_leaf(out, tree, root);
            Ok(())
        }
    }
}

fn write_element<E>(
    out: &mut Vec<u8>,
    tree: &Tree,
    root: Row,
    scope: &mut Scope,
    mut depth: usize,
    drain: &mut impl FnMut(&mut Vec<u8>) -> Result<(), E>,
) -> Result<(), E> {
    let parts = tree.parts();
    let rows = root as usize..tree.end(root) as usize;
    let words = parts.classes.slice(rows.clone());
    let shapes = &parts.shapes.slice(rows.clone())[..words.len()];
    let offsets = &parts.offsets.slice(rows)[..words.len()];
    let name = |at: usize| lexical(parts.synopsis.class(word_class(words[at])).name.as_ref());
    let end_of = |at: usize| match shapes[at] & LARGE {
        LARGE => (tree.end(root + at as Row) - root) as usize,
        size => at + 1 + size as usize,
    };
    let has_namespaces = tree.has_namespaces() || !scope.is_empty();
    let offsets_wrap = !parts.text_wraps.is_empty();

    // The text of the subtree is contiguous, so one search clears many text nodes for copying.
    let text = tree.string_value(root);
    let (mut text_at, mut clean_until) = (0, 0);

    // The innermost open element and the end of its rows. Its ancestors are found through the tree.
    let (mut open, mut open_end) = (0, words.len());
    let mut at = 0;
    loop {
        match word_kind(words[at]) {
            NodeKind::Element => {
                let (element, end) = (at, end_of(at));
                append(out, b"<", name(at), b"");
                at += 1;
                if has_namespaces {
                    at += declare_namespaces(
                        out,
                        tree,
                        root + element as Row,
                        element == 0,
                        scope,
                        depth + 1,
                    );
                }
                while at < end && word_kind(words[at]) == NodeKind::Attribute {
                    write_attribute(out, name(at), tree.string_value(root + at as Row));
                    at += 1;
                }
                if at < end {
                    out.push(b'>');
                    (open, open_end, depth) = (element, end, depth + 1);
                    continue;
                }
                out.extend_from_slice(b"/>");
                scope.leave(depth + 1);
                if element == 0 {
                    return Ok(());
                }
            }
            NodeKind::Text => {
                let text_end = match words.get(at + 1) {
                    None => text.len(),
                    Some(&next) if !word_kind(next).has_own_value() && !offsets_wrap => {
                        offsets[at + 1].wrapping_sub(offsets[0]) as usize
                    }
                    Some(_) => text_at + tree.string_value(root + at as Row).len(),
                };
                if text_end > clean_until {
                    clean_until = clean_stretch(text.as_bytes(), text_at, text_end);
                }
                if text_end <= clean_until {
                    append(out, b"", &text.as_bytes()[text_at..text_end], b"");
                } else {
                    escape_text(&text[text_at..text_end], out);
                }
                text_at = text_end;
                at += 1;
            }
            _ => {
                write_leaf(out, tree, root + at as Row);
                at += 1;
            }
        }
        while at == open_end {
            append(out, b"</", name(open), b">");
            scope.leave(depth);
            if open == 0 {
                return Ok(());
            }
            open = match shapes[open] >> 16 {
                LARGE => tree
                    .parent(root + open as Row)
                    .map_or(0, |parent| (parent - root) as usize),
                distance => open - distance as usize,
            };
            (open_end, depth) = (end_of(open), depth - 1);
        }
        drain(out)?;
    }
}

/// How far the text from `start` needs no escape. It looks a cache-friendly way past `needed`.
fn clean_stretch(text: &[u8], start: usize, needed: usize) -> usize {
    let end = text.len().min(needed + 4096);
    first_text_escape(&text[start..end]).map_or(end, |at| start + at)
}

/// Declares what an element needs, and returns the number of its namespace rows.
fn declare_namespaces(
    out: &mut Vec<u8>,
    tree: &Tree,
    element: Row,
    is_root: bool,
    scope: &mut Scope,
    depth: usize,
) -> usize {
    let own = tree.namespace_declarations(element);
    if is_root {
        // Outermost first, and each element's declarations in their own order, as a reader expects.
        let mut inherited = tree
            .parent(element)
            .map_or_else(Vec::new, |parent| tree.in_scope_namespaces(parent));
        if !own.is_empty() {
            inherited.retain(|&(prefix, _)| {
                !own.clone()
                    .any(|row| lexical(tree.name(row)) == prefix.as_bytes())
            });
        }
        for (prefix, uri) in inherited {
            scope.declare(out, depth, prefix, uri);
        }
    }
    for row in own.clone() {
        scope.declare(
            out,
            depth,
            tree.name(row).map_or("", QName::local_name),
            tree.string_value(row),
        );
    }
    // An element in no namespace must leave a default namespace that the output has around it.
    if let Some(name) = tree.name(element).filter(|name| name.uri().is_empty()) {
        scope.declare(out, depth, name.prefix(), "");
    }
    own.len()
}

fn write_leaf(out: &mut Vec<u8>, tree: &Tree, row: Row) {
    let value = tree.string_value(row);
    let name = || tree.name(row).map_or("", QName::lexical);
    match tree.kind(row) {
        NodeKind::Attribute => write_attribute(out, name().as_bytes(), value),
        NodeKind::Namespace => {
            write_declaration_name(out, name());
            escape_attribute(value, out);
            out.push(b'"');
        }
        NodeKind::Comment => append(out, b"<!--", value.as_bytes(), b"-->"),
        NodeKind::ProcessingInstruction => write_instruction(out, name(), value, "?>"),
        _ => escape_text(value, out),
    }
}

#[inline]
pub(crate) fn write_attribute(out: &mut Vec<u8>, name: &[u8], value: &str) {
    append(out, b" ", name, b"=\"");
    escape_attribute(value, out);
    out.push(b'"');
}

pub(crate) fn write_instruction(out: &mut Vec<u8>, target: &str, value: &str, close: &str) {
    for part in [
        "<?",
        target,
        if value.is_empty() { "" } else { " " },
        value,
        close,
    ] {
        out.extend_from_slice(part.as_bytes());
    }
}

#[inline(always)]
fn lexical(name: Option<&QName>) -> &[u8] {
    name.map_or("", QName::lexical).as_bytes()
}

/// Appends three parts with one check of the capacity. Names and most text nodes are a few bytes
/// long, where two overlapping moves beat a call of `memcpy`.
#[inline(always)]
pub(crate) fn append<const B: usize, const A: usize>(
    out: &mut Vec<u8>,
    before: &[u8; B],
    bytes: &[u8],
    after: &[u8; A],
) {
    #[inline(always)]
    fn both_ends<const N: usize>(to: &mut [std::mem::MaybeUninit<u8>], from: &[u8]) {
        let tail = from.len() - N;
        to[..N].write_copy_of_slice(&from[..N]);
        to[tail..tail + N].write_copy_of_slice(&from[tail..]);
    }

    let (len, total) = (bytes.len(), B + bytes.len() + A);
    out.reserve(total);
    let (head, rest) = out.spare_capacity_mut()[..total].split_at_mut(B);
    let (middle, tail) = rest.split_at_mut(len);
    head.write_copy_of_slice(before);
    match len {
        0 => {}
        1..4 => {
            for at in [0, len / 2, len - 1] {
                middle[at].write(bytes[at]);
            }
        }
        4..8 => both_ends::<4>(middle, bytes),
        8..=16 => both_ends::<8>(middle, bytes),
        _ => {
            middle.write_copy_of_slice(bytes);
        }
    }
    tail.write_copy_of_slice(after);
    // SAFETY: the `total` bytes after the end are within the capacity, and were all just written.
    unsafe { out.set_len(out.len() + total) };
}
