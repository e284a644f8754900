//! Kernels for built-in functions. Each gives `None` for columns that it has no exact rule for.

use std::sync::Arc;

use memchr::memmem::Finder;
use xq_syntax::ir::{Builtin, Known};
use xq_xdm::{Item, Occurrence, Result, parse_double};

use super::aggregate;
use crate::batch::{Domain, Items, Nodes, View};
use crate::{Column, Context};

pub(super) fn call(
    builtin: &Builtin,
    arguments: &[Column],
    context: &Context<'_, '_>,
) -> Result<Option<Column>> {
    let by_code_point = || builtin.context.default_collation.is_codepoint();
    let checked = |column: &Column, occurrence: Occurrence| {
        column
            .ranges()
            .all(|range| occurrence.allows(range.len()))
            .then(|| column.clone())
    };
    match (builtin.known, arguments) {
        (Known::ZeroOrOne, [column]) => Ok(checked(column, Occurrence::ZeroOrOne)),
        (Known::ExactlyOne, [column]) => Ok(checked(column, Occurrence::One)),
        (Known::OneOrMore, [column]) => Ok(checked(column, Occurrence::OneOrMore)),
        (Known::Data, [column]) => Ok(viewed(column, View::Typed)),
        (Known::String, [column]) => string(column),
        (Known::Number, [column]) if matches!(column.items, Items::Nodes(_)) => Ok(texts(column)?
            .map(|texts| {
                let numbers = texts
                    .each()
                    .map(|text| parse_double(text).unwrap_or(f64::NAN));
                Column::single(Items::Doubles(Arc::new(numbers.collect())))
            })),
        (Known::StringLength, [column]) => Ok(texts(column)?.map(|texts| {
            Column::integers(
                texts
                    .each()
                    .map(|text| text.chars().count() as i64)
                    .collect(),
            )
        })),
        (function @ (Known::Name | Known::LocalName), [column]) => names(function, column),
        (function @ (Known::Contains | Known::StartsWith | Known::EndsWith), [text, part])
            if by_code_point() =>
        {
            search(function, text, part)
        }
        (function @ (Known::Sum | Known::Avg | Known::Min | Known::Max), [column]) => {
            aggregate::fold(function, column)
        }
        (Known::DistinctValues, [column]) if by_code_point() => {
            aggregate::distinct(column, context)
        }
        _ => Ok(None),
    }
}

/// The atomized rows, flat.
pub(crate) fn atomized(column: &Column) -> Result<Column> {
    let column = column.flat()?;
    match &column.items {
        Items::Mixed(items)
            if items
                .as_slice()
                .is_none_or(|items| items.iter().any(|item| item.as_atomic().is_none())) =>
        {
            let rows = (0..column.len())
                .map(|row| column.sequence(row).atomize())
                .collect::<Result<Vec<_>>>()?;
            Column::from_sequences(rows)?.flat()
        }
        _ => Ok(viewed(&column, View::Typed).unwrap_or(column)),
    }
}

/// Nodes as their values, which are not yet read.
fn viewed(column: &Column, view: View) -> Option<Column> {
    let Items::Nodes(nodes) = &column.items else {
        return None;
    };
    let view = if nodes.view == View::String {
        View::String
    } else {
        view
    };
    Some(column.with_items(Items::Nodes(Nodes {
        view,
        ..nodes.clone()
    })))
}

fn string(column: &Column) -> Result<Option<Column>> {
    if column.ranges().all(|range| range.len() == 1) {
        return Ok(viewed(column, View::String));
    }
    let (Some(Column { items, .. }), true) = (viewed(column, View::String), column.is_optional())
    else {
        return Ok(None);
    };
    let strings = column.ranges().map(|range| {
        if range.is_empty() {
            Item::from("")
        } else {
            items.item(range.start)
        }
    });
    Ok(Some(Column::single(strings.collect::<Vec<_>>().into())))
}

/// Rows whose nodes have one class share one item.
fn names(function: Known, column: &Column) -> Result<Option<Column>> {
    let Some(nodes) = column.items.as_nodes().filter(|_| column.is_optional()) else {
        return Ok(None);
    };
    let (mut places, mut names) = (foldhash::HashMap::default(), Vec::new());
    let place = |range: std::ops::Range<usize>| {
        let class = nodes.rows[range]
            .first()
            .map(|&row| nodes.tree.class_id(row));
        let place = *places.entry(class).or_insert_with(|| {
            let name = class.and_then(|class| nodes.tree.synopsis().class(class).name.as_ref());
            names.push(Item::from(name.map_or("", |name| {
                if function == Known::Name {
                    name.lexical()
                } else {
                    name.local_name()
                }
            })));
            names.len() - 1
        });
        place..place + 1
    };
    let ranges: Vec<_> = column.ranges().map(place).collect();
    Ok(Some(
        Column::single(names.into()).with_ranges(ranges.into_iter()),
    ))
}

/// An argument of type `xs:string?`.
struct Texts(Column);

fn texts(column: &Column) -> Result<Option<Texts>> {
    if !column.is_optional() {
        return Ok(None);
    }
    let column = column.tight()?;
    Ok(matches!(
        column.items.domain(),
        Domain::Empty | Domain::Untyped | Domain::Text
    )
    .then_some(Texts(column)))
}

impl Texts {
    fn each(&self) -> impl Iterator<Item = &str> {
        let texts = self.0.items.texts();
        self.0
            .ranges()
            .map(move |range| texts[range].first().copied().unwrap_or(""))
    }
}

fn search(function: Known, text: &Column, part: &Column) -> Result<Option<Column>> {
    let (Some(text), Some(part)) = (texts(text)?, texts(part)?) else {
        return Ok(None);
    };
    let pairs = text.each().zip(part.each());
    Ok(Some(Column::booleans(match function {
        Known::StartsWith => pairs.map(|(text, part)| text.starts_with(part)).collect(),
        Known::EndsWith => pairs.map(|(text, part)| text.ends_with(part)).collect(),
        _ if part.0.is_same() => {
            let finder = Finder::new(part.each().next().unwrap_or(""));
            text.each()
                .map(|text| finder.find(text.as_bytes()).is_some())
                .collect()
        }
        _ => pairs.map(|(text, part)| text.contains(part)).collect(),
    })))
}
