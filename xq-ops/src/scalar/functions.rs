//! Kernels for built-in functions. Each gives `None` for columns that it has no exact rule for.

use std::sync::Arc;

use memchr::memmem::Finder;
use xq_syntax::ir::{Builtin, Cast, Known};
use xq_xdm::internal::parses_as;
use xq_xdm::{Atomic, AtomicType, Item, ItemType, Occurrence, Result, Sequence, ns, parse_double};

use super::aggregate;
use crate::batch::{ColumnBuilder, Domain, Items, Nodes, View};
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

/// Whether the function is the standard one of this name.
pub(super) fn is_named(builtin: &Builtin, name: &str) -> bool {
    let own = &builtin.definition.name;
    own.local_name() == name && own.uri() == ns::FN
}

/// Calls the library for each row. An argument that all rows share is converted once.
pub(super) fn call_each(
    builtin: &Builtin,
    arguments: &[Column],
    context: &mut Context<'_, '_>,
) -> Result<Option<Column>> {
    // The evaluator has quicker ways for the other functions that it knows.
    let is_plain = matches!(
        builtin.known,
        Known::Other | Known::StringJoin | Known::Sum | Known::Avg | Known::Min | Known::Max
    );
    let Some(first) = arguments.first().filter(|_| is_plain) else {
        return Ok(None);
    };
    let mut values = vec![Sequence::empty(); arguments.len()];
    let mut varying = Vec::new();
    for (at, column) in arguments.iter().enumerate() {
        if column.is_same() {
            values[at] = column.sequence(0);
        } else {
            let is_text = matches!(
                builtin.definition.param(at).item,
                ItemType::Atomic(AtomicType::String)
            );
            let strings = is_text.then(|| viewed(column, View::String)).flatten();
            varying.push((at, strings.unwrap_or_else(|| column.clone())));
        }
    }
    let mut result = ColumnBuilder::default();
    for row in 0..first.len() {
        for (at, column) in &varying {
            values[*at] = column.sequence(row);
        }
        result.push(xq_eval::internal::call(
            context.evaluator,
            builtin,
            &mut values,
        )?)?;
    }
    Ok(Some(result.finish()))
}

/// The effective boolean value of `normalize-space`.
pub(super) fn has_words(column: &Column) -> Result<Option<Vec<bool>>> {
    Ok(texts(column)?.map(|texts| {
        texts
            .each()
            .map(|text| !text.trim_ascii_start().is_empty())
            .collect()
    }))
}

/// `cast as`, from text.
pub(super) fn cast(cast: &Cast, column: &Column) -> Result<Option<Column>> {
    let Some(texts) = cast_operand(cast, column)? else {
        return Ok(None);
    };
    let mut items = Vec::with_capacity(column.len());
    for text in texts.each() {
        items.push(Item::Atomic(Atomic::parse(text, cast.target)?));
    }
    Ok(Some(Column::single(items.into())))
}

/// `castable as`, from text.
pub(super) fn castable(cast: &Cast, column: &Column) -> Result<Option<Column>> {
    Ok(cast_operand(cast, column)?.map(|texts| {
        Column::booleans(
            texts
                .each()
                .map(|text| parses_as(text, cast.target))
                .collect(),
        )
    }))
}

/// One text for each row, if the cast does nothing but parse it.
fn cast_operand(cast: &Cast, column: &Column) -> Result<Option<Texts>> {
    let parses = cast.target.is_numeric()
        || matches!(
            cast.target,
            AtomicType::Date | AtomicType::DateTime | AtomicType::Time
        );
    if cast.list || !parses || column.ranges().any(|range| range.len() != 1) {
        return Ok(None);
    }
    texts(column)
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
