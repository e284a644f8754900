//! Aggregate kernels. Each gives `None` for columns that it has no exact rule for.

use std::sync::Arc;

use xq_syntax::ir::Known;
use xq_xdm::{Item, Result};

use crate::batch::{Domain, Items, offsets_of};
use crate::block::distinct_positions;
use crate::{Column, Context};

/// `sum`, `avg`, `min` or `max` of each row.
pub(super) fn fold(function: Known, column: &Column) -> Result<Option<Column>> {
    if !matches!(
        column.items,
        Items::Nodes(_) | Items::Doubles(_) | Items::Integers(_)
    ) {
        return Ok(None);
    }
    let column = column.tight()?;
    let present = || offsets_of(column.ranges().map(|range| range.len().min(1)));
    if let Items::Integers(values) = &column.items {
        let groups = column.ranges().map(|range| values[range].iter().copied());
        return Ok(match function {
            Known::Sum => groups
                .map(|mut group| group.try_fold(0, i64::checked_add))
                .collect::<Option<_>>()
                .map(Column::integers),
            Known::Min => Some(Column::dense(
                present()?,
                Items::Integers(Arc::new(groups.filter_map(Iterator::min).collect())),
            )),
            Known::Max => Some(Column::dense(
                present()?,
                Items::Integers(Arc::new(groups.filter_map(Iterator::max).collect())),
            )),
            _ => None,
        });
    }
    if !matches!(column.items.domain(), Domain::Untyped | Domain::Double) {
        return Ok(None);
    }
    let values = column.items.doubles()?;
    let results = column.ranges().map(|range| {
        let (len, group) = (range.len() as f64, values[range].iter().copied());
        match function {
            Known::Min => group.reduce(|best, value| {
                if value < best || value.is_nan() {
                    value
                } else {
                    best
                }
            }),
            Known::Max => group.reduce(|best, value| {
                if value > best || value.is_nan() {
                    value
                } else {
                    best
                }
            }),
            Known::Avg => group.reduce(|sum, value| sum + value).map(|sum| sum / len),
            _ => group.reduce(|sum, value| sum + value),
        }
    });
    Ok(Some(match function {
        // The sum of nothing is the integer 0.
        Known::Sum => Column::single(
            results
                .map(|sum| sum.map_or(Item::from(0), Item::from))
                .collect::<Vec<_>>()
                .into(),
        ),
        _ => Column::dense(
            present()?,
            Items::Doubles(Arc::new(results.flatten().collect())),
        ),
    }))
}

/// `distinct-values` of each row, by code point.
pub(super) fn distinct(column: &Column, context: &Context<'_, '_>) -> Result<Option<Column>> {
    if !matches!(column.items, Items::Nodes(_) | Items::Integers(_)) {
        return Ok(None);
    }
    let column = super::atomized(column)?;
    let kept = distinct_positions(&column, context)?;
    let offsets = column
        .offsets()
        .into_iter()
        .map(|offset| kept.partition_point(|&place| place < offset) as u32)
        .collect();
    Ok(Some(Column::dense(
        offsets,
        column
            .items
            .take(kept.into_iter().map(|place| place as usize)),
    )))
}
