//! Sums, averages and extremes.
//!
//! These functions atomize their argument themselves, so a caller may pass nodes as they are.

use std::cmp::Ordering;

use xq_xdm::internal::exact_sum;
use xq_xdm::{ArithmeticOp, Atomic, AtomicType, Integer, Item, Result, Sequence, arithmetic, err};

use crate::collation::Collator;
use crate::declare::{Context, builtins};

builtins!(
    /// The sum of numbers or of durations, or 0 if there are none.
    #[builtin("fn:sum($arg as xs:anyAtomicType*) as xs:anyAtomicType")]
    fn sum(_: Context, arg: &Sequence) -> Result<Atomic> {
        Ok(total(arg)?.map_or(Atomic::integer(0), |total| total.0))
    }

    /// The sum of numbers or of durations, or `$zero` if there are none.
    #[builtin("fn:sum($arg as xs:anyAtomicType*, $zero as xs:anyAtomicType?) as xs:anyAtomicType?")]
    fn sum_or(_: Context, arg: &Sequence, zero: Option<&Atomic>) -> Result<Option<Atomic>> {
        Ok(total(arg)?.map(|total| total.0).or_else(|| zero.cloned()))
    }

    /// The mean of numbers or of durations.
    #[builtin("fn:avg($arg as xs:anyAtomicType*) as xs:anyAtomicType?")]
    fn avg(_: Context, arg: &Sequence) -> Result<Option<Atomic>> {
        total(arg)?
            .map(|(sum, count)| arithmetic(ArithmeticOp::Divide, &sum, &count.into(), 0))
            .transpose()
    }

    /// The least value. Untyped values count as doubles.
    #[builtin(
        "fn:min($arg as xs:anyAtomicType*, $collation as xs:string = default-collation()) as xs:anyAtomicType?"
    )]
    fn min(context: Context, arg: &Sequence, collation: Option<&str>) -> Result<Option<Atomic>> {
        extreme(context, arg, collation, Ordering::Less)
    }

    /// The greatest value. Untyped values count as doubles.
    #[builtin(
        "fn:max($arg as xs:anyAtomicType*, $collation as xs:string = default-collation()) as xs:anyAtomicType?"
    )]
    fn max(context: Context, arg: &Sequence, collation: Option<&str>) -> Result<Option<Atomic>> {
        extreme(context, arg, collation, Ordering::Greater)
    }
);

#[inline]
fn typed(value: Atomic) -> Result<Atomic> {
    let Atomic::Untyped(text) = &value else {
        return Ok(value);
    };
    xq_xdm::parse_double(text).map_or_else(
        || value.cast(AtomicType::Double),
        |number| Ok(number.into()),
    )
}

/// The sum and the number of values.
fn total(values: &Sequence) -> Result<Option<(Atomic, usize)>> {
    if let Some(range) = values.as_range() {
        let ends = Integer::from(i128::from(*range.start()) + i128::from(*range.end()));
        let sum = (&ends * &values.len().into()).checked_div(&2.into());
        return Ok(sum.map(|sum| (sum.into(), values.len())));
    }
    if values.len() > 1
        && matches!(
            values.first(),
            Some(Item::Atomic(Atomic::Integer(..) | Atomic::Decimal(_)))
        )
        && let Some(sum) = values.as_slice().and_then(exact_sum)
    {
        return Ok(Some((sum, values.len())));
    }
    let (mut sum, mut count) = (None::<Atomic>, 0);
    values.for_each_atomic(|value| {
        count += 1;
        match (&mut sum, typed(value)?) {
            (Some(Atomic::Double(sum)), Atomic::Double(value)) => *sum += value,
            (None, value) if is_summable(&value) => sum = Some(value),
            (Some(sum), value)
                if sum.is_numeric() && value.is_numeric() || sum.ty() == value.ty() =>
            {
                *sum = arithmetic(ArithmeticOp::Add, sum, &value, 0)?;
            }
            (None, value) => {
                return Err(err!(FORG0006, "values of {} cannot be added", value.ty()));
            }
            (Some(sum), value) => {
                return Err(err!(
                    FORG0006,
                    "{} cannot be added to {}",
                    value.ty(),
                    sum.ty()
                ));
            }
        }
        Ok(())
    })?;
    Ok(sum.map(|sum| (sum, count)))
}

fn is_summable(value: &Atomic) -> bool {
    value.is_numeric()
        || matches!(
            value.ty(),
            AtomicType::YearMonthDuration | AtomicType::DayTimeDuration
        )
}

fn extreme(
    context: Context,
    values: &Sequence,
    collation: Option<&str>,
    wanted: Ordering,
) -> Result<Option<Atomic>> {
    let collator = Collator::choose(context, collation)?;
    if let Some(range) = values.as_range() {
        return Ok(Some(Atomic::integer(*if wanted.is_lt() {
            range.start()
        } else {
            range.end()
        })));
    }
    let comparer = collator.comparer(context);
    let mut best = None::<Atomic>;
    let (mut double, mut float, mut string) = (false, false, false);
    values.for_each_atomic(|value| {
        let value = typed(value)?;
        double |= matches!(value, Atomic::Double(_));
        float |= matches!(value, Atomic::Float(_));
        string |= matches!(value, Atomic::String(..));
        // The first value meets itself, which rejects a type that has no order.
        let order = comparer
            .order(&value, best.as_ref().unwrap_or(&value))
            .map_err(|error| error.with_code(xq_xdm::ErrorCode::FORG0006))?;
        if best
            .as_ref()
            .is_none_or(|best| !best.is_nan() && (order == wanted || value.is_nan()))
        {
            best = Some(value);
        }
        Ok(())
    })?;
    best.map(|best| match best {
        _ if double => best.cast(AtomicType::Double),
        _ if float => best.cast(AtomicType::Float),
        Atomic::AnyUri(text) if string => Ok(text.into()),
        _ => Ok(best),
    })
    .transpose()
}
