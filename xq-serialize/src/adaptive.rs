//! The adaptive method, which can write any value.

use xq_tree::{Row, Tree};
use xq_xdm::internal::with_stack;
use xq_xdm::{Atomic, AtomicType, Function, Item, Result, Sequence, ns};

use crate::markup::Markup;
use crate::parameters::{Method, Parameters};

pub(crate) fn write_item(
    out: &mut Vec<u8>,
    parameters: &Parameters,
    markup: &mut Markup,
    item: &Item,
) -> Result<()> {
    match item {
        Item::Atomic(atomic) => write_atomic(out, parameters, atomic)?,
        Item::Node(node) => write_node(out, parameters, markup, node.tree(), node.row())?,
        Item::Function(function) => out.extend(function_text(function).bytes()),
        Item::Array(array) => {
            out.push(b'[');
            for (index, member) in array.iter().enumerate() {
                out.extend((index > 0).then_some(b','));
                write_value(out, parameters, markup, member)?;
            }
            out.push(b']');
        }
        Item::Map(map) => {
            out.extend_from_slice(b"map{");
            for (index, (key, value)) in map.iter().enumerate() {
                out.extend((index > 0).then_some(b','));
                write_atomic(out, parameters, key)?;
                out.push(b':');
                write_value(out, parameters, markup, value)?;
            }
            out.push(b'}');
        }
        _ => return Err(xq_xdm::internal::unsupported("item")),
    }
    Ok(())
}

pub(crate) fn write_node(
    out: &mut Vec<u8>,
    parameters: &Parameters,
    markup: &mut Markup,
    tree: &Tree,
    row: Row,
) -> Result<()> {
    if tree.kind(row).is_in_tag() {
        let space = out.len();
        crate::write_node(out, tree, row);
        out.remove(space);
        return Ok(());
    }
    markup.interrupt();
    if parameters.method == Method::Adaptive {
        markup.start(out, parameters);
    }
    markup.node(out, parameters, tree, row, &mut |_| Ok(()))
}

fn write_value(
    out: &mut Vec<u8>,
    parameters: &Parameters,
    markup: &mut Markup,
    value: &Sequence,
) -> Result<()> {
    out.extend((value.len() != 1).then_some(b'('));
    let mut is_first = true;
    value.try_for_each(|item| {
        out.extend((!std::mem::take(&mut is_first)).then_some(b','));
        with_stack(|| write_item(out, parameters, markup, item))
    })?;
    out.extend((value.len() != 1).then_some(b')'));
    Ok(())
}

fn write_atomic(out: &mut Vec<u8>, parameters: &Parameters, atomic: &Atomic) -> Result<()> {
    let text = atomic.to_str();
    let quoted = |out: &mut Vec<u8>| {
        out.push(b'"');
        parameters.expand_raw(out, &text.replace('"', "\"\""))?;
        out.push(b'"');
        Ok(())
    };
    if let Some(name) = atomic.as_qname() {
        out.extend(name.expanded().bytes());
        return Ok(());
    }
    match atomic.ty().primitive() {
        AtomicType::String | AtomicType::UntypedAtomic | AtomicType::AnyUri => return quoted(out),
        AtomicType::Boolean => out.extend(format!("{text}()").bytes()),
        AtomicType::Decimal => out.extend_from_slice(text.as_bytes()),
        AtomicType::Double => out.extend(scientific(&text).bytes()),
        primitive => {
            out.extend(format!("xs:{}(", primitive.local_name()).bytes());
            quoted(out)?;
            out.push(b')');
        }
    }
    Ok(())
}

/// A double with one digit before the point, at least one after it, and an exponent.
fn scientific(text: &str) -> String {
    let Some(number) = text.parse().ok().filter(|number: &f64| number.is_finite()) else {
        return text.to_owned();
    };
    let text = format!("{number:e}");
    if text.contains('.') {
        text
    } else {
        text.replace('e', ".0e")
    }
}

fn function_text(function: &Function) -> String {
    let name = function
        .name()
        .map_or("(anonymous-function)".to_owned(), |name| {
            let prefix = match name.uri() {
                ns::FN => "fn",
                ns::MATH => "math",
                ns::MAP => "map",
                ns::ARRAY => "array",
                ns::XS => "xs",
                _ => return name.expanded(),
            };
            format!("{prefix}:{}", name.local_name())
        });
    format!("{name}#{}", function.arity())
}
