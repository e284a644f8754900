//! Arithmetic on numbers, dates and durations.

use std::fmt;

use crate::AtomicType as T;
use crate::duration::{DAY, overflow};
use crate::{
    Atomic, AtomicType, DateTime, Decimal, Duration, Error, Integer, Result, Rounding, err,
};

/// The size of the largest product, about 2.5 million digits. Repeated squaring stops here instead
/// of running out of time and memory.
const MAX_BITS: usize = 1 << 23;

/// A binary arithmetic operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ArithmeticOp {
    /// `+`
    Add,
    /// `-`
    Subtract,
    /// `*`
    Multiply,
    /// `div`
    Divide,
    /// `idiv`
    IntegerDivide,
    /// `mod`
    Modulo,
}

use ArithmeticOp::{Add, Divide, IntegerDivide, Modulo, Multiply, Subtract};

impl ArithmeticOp {
    /// The operator as a query writes it.
    pub const fn symbol(self) -> &'static str {
        ["+", "-", "*", "div", "idiv", "mod"][self as usize]
    }
}

impl fmt::Display for ArithmeticOp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.symbol())
    }
}

/// `a op b`. An untyped operand is cast to `xs:double`. `timezone` is the implicit timezone.
#[inline]
pub fn arithmetic(op: ArithmeticOp, a: &Atomic, b: &Atomic, timezone: i16) -> Result<Atomic> {
    match (a, b) {
        (Atomic::Integer(a, _), Atomic::Integer(b, _)) => integers(op, a, b),
        (Atomic::Double(a), Atomic::Double(b)) => doubles(op, *a, *b),
        _ => mixed(op, a, b, timezone),
    }
}

/// `-value`.
pub fn negate(value: &Atomic) -> Result<Atomic> {
    Ok(match value {
        Atomic::Integer(value, _) => (-value).into(),
        Atomic::Decimal(value) => (-value).into(),
        Atomic::Float(value) => (-value).into(),
        _ => (-unary_plus(value)?.number()).into(),
    })
}

/// `+value`: a number stays as it is, and an untyped value is cast to `xs:double`.
pub fn unary_plus(value: &Atomic) -> Result<Atomic> {
    match value {
        Atomic::Untyped(text) => Atomic::parse(text, T::Double),
        Atomic::Integer(value, _) => Ok(value.clone().into()),
        _ if value.is_numeric() => Ok(value.clone()),
        _ => Err(err!(XPTY0004, "a sign cannot be applied to {}", value.ty())),
    }
}

fn mixed(op: ArithmeticOp, a: &Atomic, b: &Atomic, timezone: i16) -> Result<Atomic> {
    let result = match (a, b) {
        (Atomic::Untyped(_), _) => return arithmetic(op, &unary_plus(a)?, b, timezone),
        (_, Atomic::Untyped(_)) => return arithmetic(op, a, &unary_plus(b)?, timezone),
        _ if !a.is_numeric() || !b.is_numeric() => temporal(op, a, b, timezone),
        (Atomic::Double(_), _) | (_, Atomic::Double(_)) => {
            Some(doubles(op, a.number(), b.number()))
        }
        (Atomic::Float(_), _) | (_, Atomic::Float(_)) => {
            a.as_f32().zip(b.as_f32()).map(|(a, b)| floats(op, a, b))
        }
        _ => a
            .as_decimal()
            .zip(b.as_decimal())
            .map(|(a, b)| decimals(op, &a, &b)),
    };
    result.unwrap_or_else(|| {
        Err(err!(
            XPTY0004,
            "\"{op}\" is not defined for {} and {}",
            a.ty(),
            b.ty()
        ))
    })
}

#[inline]
fn integers(op: ArithmeticOp, a: &Integer, b: &Integer) -> Result<Atomic> {
    Ok(Atomic::integer(match op {
        Add => a + b,
        Subtract => a - b,
        Multiply if a.bits() + b.bits() > MAX_BITS => return Err(too_large()),
        Multiply => a * b,
        Divide => return decimals(op, &a.into(), &b.into()),
        IntegerDivide => a.checked_div(b).ok_or_else(division_by_zero)?,
        Modulo => a.checked_rem(b).ok_or_else(division_by_zero)?,
    }))
}

fn decimals(op: ArithmeticOp, a: &Decimal, b: &Decimal) -> Result<Atomic> {
    Ok(Atomic::Decimal(match op {
        Add => a + b,
        Subtract => a - b,
        Multiply if a.bits() + b.bits() > MAX_BITS => return Err(too_large()),
        Multiply => a * b,
        Divide => a.checked_div(b).ok_or_else(division_by_zero)?,
        IntegerDivide => {
            return a
                .checked_idiv(b)
                .map(Atomic::integer)
                .ok_or_else(division_by_zero);
        }
        Modulo => a.checked_rem(b).ok_or_else(division_by_zero)?,
    }))
}

macro_rules! floating {
    ($name:ident, $ty:ty) => {
        #[inline]
        fn $name(op: ArithmeticOp, a: $ty, b: $ty) -> Result<Atomic> {
            Ok(Atomic::from(match op {
                Add => a + b,
                Subtract => a - b,
                Multiply => a * b,
                Divide => a / b,
                Modulo => a % b,
                IntegerDivide if b == 0.0 => return Err(division_by_zero()),
                IntegerDivide => return whole_quotient((a / b).into()),
            }))
        }
    };
}

floating!(doubles, f64);
floating!(floats, f32);

fn whole_quotient(quotient: f64) -> Result<Atomic> {
    Integer::from_f64(quotient)
        .map(Atomic::integer)
        .ok_or_else(|| err!(FOAR0002, "the quotient of \"idiv\" is not finite"))
}

/// `None` if the operator is not defined for the types.
fn temporal(op: ArithmeticOp, a: &Atomic, b: &Atomic, timezone: i16) -> Option<Result<Atomic>> {
    let sign = if op == Subtract { -1 } else { 1 };
    Some(match (op, a, b) {
        (Add, Atomic::Duration(..), Atomic::DateTime(..)) => return temporal(op, b, a, timezone),
        (Multiply, _, Atomic::Duration(..)) if a.is_numeric() => {
            return temporal(op, b, a, timezone);
        }
        (Add | Subtract, Atomic::DateTime(value, ty), _)
            if is_point(*ty) && amount(b).is_some() =>
        {
            let (amount, unit) =
                amount(b).filter(|(_, unit)| *ty != T::Time || *unit == T::DayTimeDuration)?;
            shift(*value, ty.primitive(), sign * amount, unit)
        }
        (Subtract, Atomic::DateTime(a, ty), Atomic::DateTime(b, other))
            if is_point(*ty) && ty.primitive() == other.primitive() =>
        {
            duration(
                a.instant(timezone) - b.instant(timezone),
                T::DayTimeDuration,
            )
        }
        (Multiply | Divide, _, _) if b.is_numeric() => {
            let (amount, unit) = amount(a)?;
            scale(op, amount, b).and_then(|amount| duration(amount, unit))
        }
        _ => {
            let (a, unit) = amount(a)?;
            let (b, _) = amount(b).filter(|other| other.1 == unit)?;
            match op {
                Add | Subtract => duration(a + sign * b, unit),
                Divide => decimals(op, &Decimal::new(a, 0), &Decimal::new(b, 0)),
                _ => return None,
            }
        }
    })
}

fn is_point(ty: AtomicType) -> bool {
    matches!(ty.primitive(), T::DateTime | T::Date | T::Time)
}

/// The months or the nanoseconds of a duration that has only one of them, and its type.
fn amount(value: &Atomic) -> Option<(i128, AtomicType)> {
    match value {
        Atomic::Duration(value, ty @ T::YearMonthDuration) => Some((value.months().into(), *ty)),
        Atomic::Duration(value, ty @ T::DayTimeDuration) => Some((value.nanoseconds(), *ty)),
        _ => None,
    }
}

fn of_unit(amount: i128, unit: AtomicType) -> Result<Duration> {
    if unit == T::YearMonthDuration {
        Duration::new(amount, 0)
    } else {
        Duration::new(0, amount)
    }
}

fn duration(amount: i128, unit: AtomicType) -> Result<Atomic> {
    Ok(Atomic::Duration(of_unit(amount, unit)?, unit))
}

fn shift(value: DateTime, ty: AtomicType, amount: i128, unit: AtomicType) -> Result<Atomic> {
    let amount = if ty == T::Time { amount % DAY } else { amount };
    Ok(Atomic::DateTime(
        value.checked_add(of_unit(amount, unit)?)?.restrict(ty),
        ty,
    ))
}

fn scale(op: ArithmeticOp, amount: i128, factor: &Atomic) -> Result<i128> {
    if factor.is_nan() {
        return Err(err!(FOCA0005, "a duration cannot be scaled by NaN"));
    }
    // The shortest decimal form of a double is what the user wrote: 2.1, not 2.100000000000000089.
    let factor = match factor {
        Atomic::Double(value) => Decimal::parse(&value.to_string()),
        Atomic::Float(value) => Decimal::parse(&value.to_string()),
        _ => factor.as_decimal(),
    };
    let amount = Decimal::new(amount, 0);
    let scaled = match (op, factor) {
        (Multiply, factor) => factor.map(|factor| &amount * &factor),
        (_, Some(divisor)) => amount.checked_div(&divisor),
        (_, None) => Some(0.into()),
    };
    scaled
        .and_then(|scaled| scaled.round(0, Rounding::HalfUp).to_scaled_i128(0))
        .ok_or_else(overflow)
}

#[cold]
fn division_by_zero() -> Error {
    err!(FOAR0001, "division by zero")
}

#[cold]
fn too_large() -> Error {
    err!(FOAR0002, "the product passes the limit of {MAX_BITS} bits")
}
