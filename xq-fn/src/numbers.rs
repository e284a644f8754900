//! Functions on numbers.

use xq_xdm::{Atomic, Decimal, Integer, Rounding};

use crate::declare::{Context, builtins};

builtins!(
    /// The absolute value.
    #[builtin("fn:abs($arg as xs:numeric?) as xs:numeric?")]
    fn abs(_: Context, arg: Option<&Atomic>) -> Option<Atomic> {
        Some(match arg? {
            Atomic::Integer(value, _) => value.abs().into(),
            Atomic::Decimal(value) => value.abs().into(),
            Atomic::Float(value) => value.abs().into(),
            other => other.number().abs().into(),
        })
    }

    /// The least whole number that is not less than the argument.
    #[builtin("fn:ceiling($arg as xs:numeric?) as xs:numeric?")]
    fn ceiling(_: Context, arg: Option<&Atomic>) -> Option<Atomic> {
        Some(rounded(arg?, None, Rounding::Ceiling))
    }

    /// The greatest whole number that is not greater than the argument.
    #[builtin("fn:floor($arg as xs:numeric?) as xs:numeric?")]
    fn floor(_: Context, arg: Option<&Atomic>) -> Option<Atomic> {
        Some(rounded(arg?, None, Rounding::Floor))
    }

    /// The nearest number with so many digits after the point. A tie goes upwards.
    #[builtin("fn:round($arg as xs:numeric?, $precision as xs:integer = 0) as xs:numeric?")]
    fn round(_: Context, arg: Option<&Atomic>, precision: Option<&Atomic>) -> Option<Atomic> {
        Some(rounded(arg?, precision, Rounding::HalfUp))
    }

    /// The nearest number with so many digits after the point. A tie goes to the even digit.
    #[builtin(
        "fn:round-half-to-even($arg as xs:numeric?, $precision as xs:integer = 0) as xs:numeric?"
    )]
    fn round_half_to_even(
        _: Context,
        arg: Option<&Atomic>,
        precision: Option<&Atomic>,
    ) -> Option<Atomic> {
        Some(rounded(arg?, precision, Rounding::HalfEven))
    }

    /// The argument as a double, or NaN if it cannot be cast.
    #[builtin("fn:number($arg as xs:anyAtomicType? = .) as xs:double")]
    fn number(_: Context, arg: Option<&Atomic>) -> f64 {
        arg.map_or(f64::NAN, Atomic::number)
    }
);

fn rounded(value: &Atomic, precision: Option<&Atomic>, rounding: Rounding) -> Atomic {
    let precision = precision
        .and_then(Atomic::as_integer)
        .map_or(0, Integer::saturating_i64);
    let precision = precision.clamp(i32::MIN.into(), i32::MAX.into()) as i32;
    match value {
        Atomic::Integer(value, _) if precision >= 0 => value.clone().into(),
        Atomic::Integer(value, _) => Decimal::from(value)
            .round(precision, rounding)
            .truncate()
            .into(),
        Atomic::Decimal(value) => value.round(precision, rounding).into(),
        Atomic::Float(value) => (round_double((*value).into(), precision, rounding) as f32).into(),
        _ => round_double(value.number(), precision, rounding).into(),
    }
}

/// A result of zero keeps the sign of the argument.
fn round_double(value: f64, precision: i32, rounding: Rounding) -> f64 {
    match rounding {
        _ if precision != 0 => Decimal::from_f64(value)
            .map_or(value, |exact| exact.round(precision, rounding).to_f64()),
        Rounding::Ceiling => value.ceil(),
        Rounding::HalfEven => value.round_ties_even(),
        Rounding::HalfUp if value - value.floor() >= 0.5 => value.ceil(),
        _ => value.floor(),
    }
    .copysign(value)
}
