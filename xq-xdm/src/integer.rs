//! Integers of any size.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, Mul, Neg, Sub};
use std::sync::Arc;

use dashu_int::IBig;
use dashu_int::ops::BitTest;

/// An exact integer. Arithmetic stays in a machine word as long as the result fits.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Integer(Repr);

/// A value that fits in `Small` is never `Big`.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Repr {
    Small(i64),
    Big(Arc<IBig>),
}

impl Integer {
    /// Reads an optional sign and decimal digits.
    #[inline]
    pub fn parse(text: &str) -> Option<Self> {
        if let Ok(value) = text.parse::<i64>() {
            return Some(value.into());
        }
        let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
        if !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        text.parse().ok().map(Self::from_big)
    }

    /// The integer part of a finite number.
    pub fn from_f64(value: f64) -> Option<Self> {
        if value.abs() < 9e18 {
            return Some((value as i64).into());
        }
        Some(crate::Decimal::from_f64(value)?.truncate())
    }

    /// The value, if it fits.
    #[inline]
    pub fn to_i64(&self) -> Option<i64> {
        if let Repr::Small(value) = self.0 {
            Some(value)
        } else {
            None
        }
    }

    /// The value, if it fits.
    pub fn to_i128(&self) -> Option<i128> {
        match &self.0 {
            Repr::Small(value) => Some(i128::from(*value)),
            Repr::Big(value) => i128::try_from(&**value).ok(),
        }
    }

    /// The nearest value that fits.
    #[inline]
    pub fn saturating_i64(&self) -> i64 {
        self.to_i64().unwrap_or_else(|| {
            if self.signum() < 0 {
                i64::MIN
            } else {
                i64::MAX
            }
        })
    }

    /// The nearest double.
    #[inline]
    pub fn to_f64(&self) -> f64 {
        match &self.0 {
            Repr::Small(value) => *value as f64,
            Repr::Big(value) => value.to_f64().value(),
        }
    }

    /// Whether the value is 0.
    #[inline]
    pub fn is_zero(&self) -> bool {
        matches!(self.0, Repr::Small(0))
    }

    /// -1, 0 or 1.
    #[inline]
    pub fn signum(&self) -> i32 {
        match &self.0 {
            Repr::Small(value) => value.signum() as i32,
            Repr::Big(value) => (**value).cmp(&IBig::ZERO) as i32,
        }
    }

    /// The absolute value.
    #[must_use]
    pub fn abs(&self) -> Self {
        if self.signum() < 0 {
            -self
        } else {
            self.clone()
        }
    }

    /// The quotient, rounded towards zero. `None` if `other` is 0.
    #[inline]
    pub fn checked_div(&self, other: &Self) -> Option<Self> {
        (!other.is_zero()).then(|| self.combine(other, i64::checked_div, |a, b| a / b))
    }

    /// The remainder, with the sign of `self`. `None` if `other` is 0.
    #[inline]
    pub fn checked_rem(&self, other: &Self) -> Option<Self> {
        (!other.is_zero()).then(|| self.combine(other, i64::checked_rem, |a, b| a % b))
    }

    /// Appends the decimal digits.
    pub fn write_to(&self, out: &mut String) {
        match &self.0 {
            Repr::Small(value) => out.push_str(itoa::Buffer::new().format(*value)),
            Repr::Big(value) => out.push_str(&value.to_string()),
        }
    }

    /// An upper bound on the number of bits.
    #[inline]
    pub(crate) fn bits(&self) -> usize {
        match &self.0 {
            Repr::Small(_) => 64,
            Repr::Big(value) => value.bit_len(),
        }
    }

    pub(crate) fn from_big(value: IBig) -> Self {
        Self(i64::try_from(&value).map_or_else(|_| Repr::Big(Arc::new(value)), Repr::Small))
    }

    pub(crate) fn to_big(&self) -> IBig {
        match &self.0 {
            Repr::Small(value) => (*value).into(),
            Repr::Big(value) => (**value).clone(),
        }
    }

    #[inline]
    fn combine(
        &self,
        other: &Self,
        small: impl Fn(i64, i64) -> Option<i64>,
        big: fn(IBig, IBig) -> IBig,
    ) -> Self {
        if let (Repr::Small(a), Repr::Small(b)) = (&self.0, &other.0)
            && let Some(result) = small(*a, *b)
        {
            return Self(Repr::Small(result));
        }
        self.combine_big(other, big)
    }

    #[cold]
    fn combine_big(&self, other: &Self, big: fn(IBig, IBig) -> IBig) -> Self {
        Self::from_big(big(self.to_big(), other.to_big()))
    }
}

macro_rules! operators {
    ($($name:ident $method:ident $checked:ident,)*) => {$(
        impl $name for &Integer {
            type Output = Integer;

            #[inline]
            fn $method(self, other: Self) -> Integer {
                self.combine(other, i64::$checked, $name::$method)
            }
        }
    )*};
}

operators! {
    Add add checked_add,
    Sub sub checked_sub,
    Mul mul checked_mul,
}

impl Neg for &Integer {
    type Output = Integer;

    fn neg(self) -> Integer {
        &Integer::from(0) - self
    }
}

macro_rules! conversions {
    ($($source:ty),*) => {$(
        impl From<$source> for Integer {
            #[inline]
            fn from(value: $source) -> Self {
                match i64::try_from(value) {
                    Ok(value) => Self(Repr::Small(value)),
                    Err(_) => Self::from_big(value.into()),
                }
            }
        }
    )*};
}

conversions!(u8, i32, u32, i64, u64, usize, i128);

impl Ord for Integer {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        match (&self.0, &other.0) {
            (Repr::Small(a), Repr::Small(b)) => a.cmp(b),
            (Repr::Big(a), Repr::Big(b)) => a.cmp(b),
            (Repr::Big(_), Repr::Small(_)) => self.signum().cmp(&0),
            (Repr::Small(_), Repr::Big(_)) => 0.cmp(&other.signum()),
        }
    }
}

impl PartialOrd for Integer {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Integer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Repr::Small(value) => value.fmt(f),
            Repr::Big(value) => value.fmt(f),
        }
    }
}

impl fmt::Debug for Integer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
