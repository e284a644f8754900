//! Arithmetic kernels. Each gives `None` for columns that it has no exact rule for.

use std::sync::Arc;

use xq_xdm::{ArithmeticOp, Result};

use crate::Column;
use crate::batch::{Domain, Items, offsets_of};

pub(super) fn apply(op: ArithmeticOp, left: &Column, right: &Column) -> Result<Option<Column>> {
    if !left.is_optional() || !right.is_optional() {
        return Ok(None);
    }
    let (left, right) = (left.tight()?, right.tight()?);
    // The places of the two operands, for each row that has both.
    let pairs = || {
        left.ranges()
            .zip(right.ranges())
            .filter(|(a, b)| !a.is_empty() && !b.is_empty())
            .map(|(a, b)| (a.start, b.start))
    };
    let items = match (&left.items, &right.items) {
        (Items::Integers(a), Items::Integers(b)) if op != ArithmeticOp::Divide => {
            let integers = pairs().map(|(x, y)| match op {
                ArithmeticOp::Add => a[x].checked_add(b[y]),
                ArithmeticOp::Subtract => a[x].checked_sub(b[y]),
                ArithmeticOp::Multiply => a[x].checked_mul(b[y]),
                ArithmeticOp::Modulo => a[x].checked_rem(b[y]),
                _ => a[x].checked_div(b[y]),
            });
            integers
                .collect::<Option<Vec<i64>>>()
                .map(|values| Items::Integers(Arc::new(values)))
        }
        (a, b) if op != ArithmeticOp::IntegerDivide && are_doubles(a.domain(), b.domain()) => {
            let (a, b) = (a.doubles()?, b.doubles()?);
            let doubles = pairs().map(|(x, y)| match op {
                ArithmeticOp::Add => a[x] + b[y],
                ArithmeticOp::Subtract => a[x] - b[y],
                ArithmeticOp::Multiply => a[x] * b[y],
                ArithmeticOp::Modulo => a[x] % b[y],
                _ => a[x] / b[y],
            });
            Some(Items::Doubles(Arc::new(doubles.collect())))
        }
        _ => None,
    };
    Ok(match items {
        Some(items) if items.len() == left.len() => Some(Column::single(items)),
        Some(items) => Some(Column::dense(
            offsets_of(
                left.ranges()
                    .zip(right.ranges())
                    .map(|(a, b)| a.len() * b.len()),
            )?,
            items,
        )),
        None => None,
    })
}

/// The one integer of each row.
fn integers(column: &Column) -> Option<impl Iterator<Item = i64> + Clone> {
    let Items::Integers(values) = &column.items else {
        return None;
    };
    column
        .ranges()
        .all(|range| range.len() == 1)
        .then(|| column.ranges().map(|range| values[range.start]))
}

/// `first to last` for many rows, as spans of one array.
pub(super) fn range(first: &Column, last: &Column) -> Option<Column> {
    const LONGEST: i64 = 1 << 16;
    let (firsts, lasts) = (integers(first)?, integers(last)?);
    let (low, high) = (firsts.clone().min()?, lasts.clone().max()?);
    high.checked_sub(low)
        .filter(|length| first.len() > 1 && *length < LONGEST)?;
    let span = |(first, last): (i64, i64)| {
        if first > last {
            0..0
        } else {
            (first - low) as usize..(last - low) as usize + 1
        }
    };
    Some(Column::integers((low..=high).collect()).with_ranges(firsts.zip(lasts).map(span)))
}

/// `base[index]`.
pub(super) fn index(base: &Column, index: &Column) -> Option<Column> {
    let pick = |(range, index): (std::ops::Range<usize>, i64)| match usize::try_from(index) {
        Ok(index) if (1..=range.len()).contains(&index) => {
            range.start + index - 1..range.start + index
        }
        _ => 0..0,
    };
    u32::try_from(base.items.len()).ok()?;
    Some(base.with_ranges(base.ranges().zip(integers(index)?).map(pick)))
}

/// Whether both operands are promoted to `xs:double`.
fn are_doubles(a: Domain, b: Domain) -> bool {
    let is_double = |domain| matches!(domain, Domain::Untyped | Domain::Double);
    is_double(a) && (is_double(b) || b.is_number()) || is_double(b) && a.is_number()
}
