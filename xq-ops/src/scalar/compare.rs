//! Comparison kernels. Each gives `None` for columns that it has no exact rule for.

use std::sync::Arc;

use xq_syntax::ir::Comparison;
use xq_xdm::{CompareOp, Result};

use super::Apply;
use crate::batch::{Domain, Items, offsets_of};
use crate::value::{Mode, Table};
use crate::{Column, Context};

/// A list of more values than this, compared with many rows, goes into a table.
const LONG_LIST: usize = 8;

struct Members {
    list: Column,
    table: Table,
}

pub(super) fn general(
    owner: &Apply,
    comparison: &Comparison,
    left: &Column,
    right: &Column,
    context: &Context<'_, '_>,
) -> Result<Option<Column>> {
    if !comparison.context.default_collation.is_codepoint() {
        return Ok(None);
    }
    let is_list = |column: &Column| column.is_same() && column.range(0).len() > LONG_LIST;
    // A range is compared by its ends, which the evaluator does.
    let is_range = |column: &Column| matches!(&column.items, Items::Mixed(items) if items.as_range().is_some());
    let truth = match comparison.op {
        _ if is_range(left) || is_range(right) => None,
        op if op != CompareOp::Ne && is_list(left) && !right.is_same() => {
            among(owner, 0, left, op, right, context)?
        }
        op if op != CompareOp::Ne && is_list(right) && !left.is_same() => {
            among(owner, 1, right, op.flip(), left, context)?
        }
        op if left.total().saturating_mul(right.total()) / left.len()
            > 64 * (left.total() + right.total())
            && op != CompareOp::Ne =>
        {
            each_by_table(left, op, right, context)?
        }
        op => pairs(op, left, right, true)?,
    };
    Ok(truth.map(Column::booleans))
}

pub(super) fn value(
    comparison: &Comparison,
    left: &Column,
    right: &Column,
) -> Result<Option<Column>> {
    if !comparison.context.default_collation.is_codepoint()
        || !left.is_optional()
        || !right.is_optional()
    {
        return Ok(None);
    }
    let Some(mut truth) = pairs(comparison.op, left, right, false)? else {
        return Ok(None);
    };
    let sizes = || {
        left.ranges()
            .zip(right.ranges())
            .map(|(a, b)| a.len() * b.len())
    };
    let mut present = sizes();
    truth.retain(|_| present.next() == Some(1));
    Ok(Some(Column::dense(
        offsets_of(sizes())?,
        Items::Booleans(Arc::new(truth)),
    )))
}

fn table_of(list: &Column, row: usize) -> Result<Table> {
    Table::new(&Column::single(list.broadcast(row, 1).flat()?.items))
}

/// The table of a list that all rows share. It is kept for the batches that follow.
fn members(
    owner: &Apply,
    side: u64,
    list: &Column,
    context: &Context<'_, '_>,
) -> Result<Arc<Members>> {
    Ok(
        match context
            .recall::<Members>(owner, side)
            .filter(|members| members.list.is_same_row(0, list, 0))
        {
            Some(members) => members,
            None => context.keep(
                owner,
                side,
                Arc::new(Members {
                    list: list.clone(),
                    table: table_of(list, 0)?,
                }),
            ),
        },
    )
}

/// `index-of` by code point, as a join of the rows with a list of strings or integers that they share.
pub(super) fn index_of(
    owner: &Apply,
    list: &Column,
    wanted: &Column,
    context: &Context<'_, '_>,
) -> Result<Option<Column>> {
    let is_worth_it = list.is_same() && list.range(0).len() > LONG_LIST && wanted.len() > LONG_LIST;
    if !is_worth_it || wanted.ranges().any(|range| range.len() != 1) {
        return Ok(None);
    }
    let wanted = wanted.tight()?;
    let (a, b) = (list.items.domain(), wanted.items.domain());
    if !(a.is_text() && b.is_text() || a == Domain::Integer && b == Domain::Integer) {
        return Ok(None);
    }
    let members = members(owner, 0, list, context)?;
    let Some(matches) = members
        .table
        .probe(CompareOp::Eq, &wanted, false, context)?
    else {
        return Ok(None);
    };
    let offsets =
        offsets_of((0..wanted.len()).map(|row| matches.lists(row).map(<[u32]>::len).sum()))?;
    let mut positions = Vec::with_capacity(offsets[wanted.len()] as usize);
    for row in 0..wanted.len() {
        let start = positions.len();
        for list in matches.lists(row) {
            positions.extend(list.iter().map(|&at| i64::from(at) + 1));
        }
        positions[start..].sort_unstable();
    }
    Ok(Some(Column::dense(
        offsets,
        Items::Integers(Arc::new(positions)),
    )))
}

/// A semi join of the rows with a list that they all share.
fn among(
    owner: &Apply,
    side: u64,
    list: &Column,
    op: CompareOp,
    probes: &Column,
    context: &Context<'_, '_>,
) -> Result<Option<Vec<bool>>> {
    let members = members(owner, side, list, context)?;
    let matches = members.table.probe(op, probes, true, context)?;
    Ok(matches.map(|matches| (0..probes.len()).map(|row| matches.any(row)).collect()))
}

/// For rows whose two sides are both long.
fn each_by_table(
    left: &Column,
    op: CompareOp,
    right: &Column,
    context: &Context<'_, '_>,
) -> Result<Option<Vec<bool>>> {
    let holds = |row| {
        Ok(table_of(left, row)?
            .probe(op, &right.broadcast(row, 1), true, context)?
            .map(|matches| matches.any(0)))
    };
    (0..left.len()).map(holds).collect()
}

/// Whether some pair of each row stands in the relation.
fn pairs(op: CompareOp, left: &Column, right: &Column, general: bool) -> Result<Option<Vec<bool>>> {
    let (left, right) = (left.tight()?, right.tight()?);
    let (a, b) = (left.items.domain(), right.items.domain());
    if a == Domain::Empty || b == Domain::Empty {
        return Ok([a, b]
            .iter()
            .all(|domain| *domain != Domain::Other)
            .then(|| vec![false; left.len()]));
    }
    Ok(match Mode::of(a, b, general) {
        Some(Mode::Text) => {
            let (a, b) = (left.items.texts(), right.items.texts());
            Some(match op {
                CompareOp::Eq => some_pair(&left, &right, |x, y| a[x] == b[y]),
                _ => some_pair(&left, &right, |x, y| op.holds(Some(a[x].cmp(b[y])))),
            })
        }
        Some(Mode::Number) => {
            let (a, b) = (left.items.doubles()?, right.items.doubles()?);
            Some(some_pair(&left, &right, |x, y| {
                op.holds(a[x].partial_cmp(&b[y]))
            }))
        }
        _ => None,
    })
}

fn some_pair(left: &Column, right: &Column, holds: impl Fn(usize, usize) -> bool) -> Vec<bool> {
    left.ranges()
        .zip(right.ranges())
        .map(|(mut a, b)| a.any(|x| b.clone().any(|y| holds(x, y))))
        .collect()
}
