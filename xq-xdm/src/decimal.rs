//! Decimal numbers of any size.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, Mul, Neg, Sub};
use std::sync::Arc;

use dashu_int::IBig;
use dashu_int::ops::{Abs, BitTest, DivRem};

use crate::float::POWERS_OF_TEN;
use crate::{Atomic, Integer, Item};

/// The digits that a quotient keeps after the point, at least.
const DIVISION_DIGITS: u32 = 18;

/// The powers of ten that fit a word. The product of two words needs no check for overflow.
const WORD_POWERS: [i64; 19] = {
    let (mut powers, mut at) = ([1; 19], 1);
    while at < powers.len() {
        powers[at] = powers[at - 1] * 10;
        at += 1;
    }
    powers
};

/// An exact decimal number. Up to 38 digits it is held without allocation.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Decimal(Repr);

/// `digits / 10^scale`, with the least possible scale, and `Small` whenever the digits fit.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Repr {
    Small { scale: u32, digits: Wide },
    Big { scale: u32, digits: Arc<IBig> },
}

/// An `i128` aligned like a word, which keeps an item at four words.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[repr(C, packed(8))]
pub(crate) struct Wide(pub(crate) i128);

/// Which way a number is rounded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rounding {
    /// Towards negative infinity.
    Floor,
    /// Towards positive infinity.
    Ceiling,
    /// To the nearest; a tie goes towards positive infinity, as in `fn:round`.
    HalfUp,
    /// To the nearest; a tie goes to the even neighbour.
    HalfEven,
}

impl Rounding {
    /// What to add to a quotient that was cut towards zero. `sign` is that of the fraction that was
    /// cut off, and `half` compares its size with one half.
    fn correction(self, sign: i32, half: Ordering, odd: bool) -> i32 {
        let away = match self {
            Self::Floor => sign < 0,
            Self::Ceiling => sign > 0,
            Self::HalfUp => half.is_gt() || half.is_eq() && sign > 0,
            Self::HalfEven => half.is_gt() || half.is_eq() && odd,
        };
        if away { sign } else { 0 }
    }

    fn divide(self, a: i128, b: i128) -> Option<i128> {
        let quotient = a.checked_div(b)?;
        let rest = a - quotient * b;
        let half = (2 * rest.unsigned_abs()).cmp(&b.unsigned_abs());
        let sign = (rest.signum() * b.signum()) as i32;
        Some(quotient + i128::from(self.correction(sign, half, quotient & 1 != 0)))
    }

    fn divide_big(self, a: IBig, b: IBig) -> IBig {
        let (quotient, rest) = a.div_rem(&b);
        let sign = rest.cmp(&IBig::ZERO) as i32 * b.cmp(&IBig::ZERO) as i32;
        let half = (rest.abs() << 1).cmp(&b.abs());
        let correction = self.correction(sign, half, quotient.bit(0));
        quotient + correction
    }
}

fn power(exponent: u32) -> IBig {
    IBig::from(10).pow(exponent as usize)
}

#[inline]
fn shifted(digits: i128, by: u32) -> Option<i128> {
    if by == 0 {
        Some(digits)
    } else if let (Ok(word), Some(&factor)) = (i64::try_from(digits), WORD_POWERS.get(by as usize))
    {
        Some(i128::from(word) * i128::from(factor))
    } else {
        digits.checked_mul(10i128.checked_pow(by)?)
    }
}

impl Decimal {
    /// `digits / 10^scale`.
    #[inline]
    pub fn new(mut digits: i128, mut scale: u32) -> Self {
        if digits == 0 {
            scale = 0;
        } else if let Ok(mut word) = i64::try_from(digits) {
            while scale > 0 && word % 10 == 0 {
                (word, scale) = (word / 10, scale - 1);
            }
            digits = word.into();
        } else {
            while scale > 0 && digits & 1 == 0 && digits % 10 == 0 {
                (digits, scale) = (digits / 10, scale - 1);
            }
        }
        Self(Repr::Small {
            scale,
            digits: Wide(digits),
        })
    }

    fn from_big(mut digits: IBig, mut scale: u32) -> Self {
        // Halving steps keep a long run of zeros from costing a division for each.
        let mut step = scale.min(digits.trailing_zeros().map_or(0, |zeros| zeros as u32));
        while step > 0 {
            let (quotient, rest) = (&digits).div_rem(power(step));
            if rest.is_zero() {
                (digits, scale) = (quotient, scale - step);
                step = step.min(scale);
            } else {
                step /= 2;
            }
        }
        match i128::try_from(&digits) {
            Ok(digits) => Self::new(digits, scale),
            Err(_) => Self(Repr::Big {
                scale,
                digits: Arc::new(digits),
            }),
        }
    }

    /// Reads an optional sign and digits with an optional point.
    pub fn parse(text: &str) -> Option<Self> {
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let (whole, rest) =
            unsigned.split_at(unsigned.bytes().take_while(u8::is_ascii_digit).count());
        let fraction = if rest.is_empty() {
            rest
        } else {
            rest.strip_prefix('.')?
        };
        let mut bytes = whole.bytes().chain(fraction.bytes());
        let count = whole.len() + fraction.len();
        if count == 0 || !fraction.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let sign = if text.starts_with('-') { -1 } else { 1 };
        let scale = u32::try_from(fraction.len()).ok()?;
        if count <= 38 {
            let digits = bytes
                .by_ref()
                .fold(0, |sum, byte| sum * 10 + i128::from(byte - b'0'));
            return Some(Self::new(digits * sign, scale));
        }
        Some(Self::from_big(
            [whole, fraction].concat().parse::<IBig>().ok()? * sign,
            scale,
        ))
    }

    /// The exact value of a finite double.
    pub fn from_f64(value: f64) -> Option<Self> {
        if !value.is_finite() {
            return None;
        }
        if value.abs() < 9e18 && value == (value as i64) as f64 {
            return Some((value as i64).into());
        }
        let (biased, fraction) = (
            (value.to_bits() >> 52) as i32 & 0x7ff,
            value.to_bits() & ((1 << 52) - 1),
        );
        let mantissa = if biased == 0 {
            fraction
        } else {
            fraction | 1 << 52
        };
        let zeros = mantissa.trailing_zeros();
        let exponent = biased.max(1) - 1075 + zeros as i32;
        let digits = IBig::from(mantissa >> zeros) * value.signum() as i32;
        let size = exponent.unsigned_abs();
        Some(if exponent >= 0 {
            Self::from_big(digits << size as usize, 0)
        } else {
            Self::from_big(digits * IBig::from(5).pow(size as usize), size)
        })
    }

    /// The number of digits after the point, without trailing zeros.
    #[inline]
    pub fn scale(&self) -> u32 {
        let (Repr::Small { scale, .. } | Repr::Big { scale, .. }) = self.0;
        scale
    }

    /// The value times `10^scale`, if that is an integer and fits.
    #[inline]
    pub fn to_scaled_i128(&self, scale: u32) -> Option<i128> {
        match self.0 {
            Repr::Small { scale: own, digits } => shifted(digits.0, scale.checked_sub(own)?),
            Repr::Big { .. } => None,
        }
    }

    fn to_scaled_big(&self, scale: u32) -> IBig {
        let factor = power(scale - self.scale());
        match &self.0 {
            Repr::Small { digits, .. } => factor * { digits.0 },
            Repr::Big { digits, .. } => factor * &**digits,
        }
    }

    /// The nearest double.
    #[inline]
    pub fn to_f64(&self) -> f64 {
        if let Repr::Small { scale, digits } = self.0
            && { digits.0 }.unsigned_abs() < 1 << 53
            && let Some(divisor) = POWERS_OF_TEN.get(scale as usize)
        {
            // Both operands are exact, so the one division rounds correctly.
            return digits.0 as i64 as f64 / divisor;
        }
        self.to_string().parse().unwrap_or(f64::NAN)
    }

    /// The nearest float.
    pub fn to_f32(&self) -> f32 {
        match self.to_scaled_i128(0) {
            Some(whole) => whole as f32,
            None => self.to_string().parse().unwrap_or(f32::NAN),
        }
    }

    /// The integer part.
    pub fn truncate(&self) -> Integer {
        let whole = self.round(
            0,
            if self.signum() < 0 {
                Rounding::Ceiling
            } else {
                Rounding::Floor
            },
        );
        whole
            .to_scaled_i128(0)
            .map_or_else(|| Integer::from_big(whole.to_scaled_big(0)), Integer::from)
    }

    /// Whether the value is 0.
    #[inline]
    pub fn is_zero(&self) -> bool {
        self.signum() == 0
    }

    /// -1, 0 or 1.
    #[inline]
    pub fn signum(&self) -> i32 {
        match &self.0 {
            Repr::Small { digits, .. } => { digits.0 }.signum() as i32,
            Repr::Big { digits, .. } => (**digits).cmp(&IBig::ZERO) as i32,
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

    /// Rounds to `precision` digits after the point; a negative precision rounds before it.
    /// With `Floor` and `Ceiling`, the precision should not be far below the size of the number.
    #[must_use]
    pub fn round(&self, precision: i32, rounding: Rounding) -> Self {
        let Ok(cut @ 1..) = u32::try_from(i64::from(self.scale()) - i64::from(precision)) else {
            return self.clone();
        };
        if matches!(rounding, Rounding::HalfUp | Rounding::HalfEven) && cut as usize > self.bits() {
            return 0.into();
        }
        let (scale, zeros) = (precision.max(0) as u32, precision.min(0).unsigned_abs());
        let small = || {
            shifted(
                rounding.divide(self.to_scaled_i128(self.scale())?, shifted(1, cut)?)?,
                zeros,
            )
        };
        match small() {
            Some(digits) => Self::new(digits, scale),
            None => {
                let digits = rounding.divide_big(self.to_scaled_big(self.scale()), power(cut));
                Self::from_big(digits * power(zeros), scale)
            }
        }
    }

    /// The quotient, with at least 18 digits after the point. `None` if `other` is 0.
    pub fn checked_div(&self, other: &Self) -> Option<Self> {
        if other.is_zero() {
            return None;
        }
        let scale = DIVISION_DIGITS
            + other.excess_digits().saturating_sub(self.excess_digits())
            + self.scale().saturating_sub(other.scale());
        let (wide, narrow) = (scale + other.scale(), other.scale());
        let small =
            || Rounding::HalfEven.divide(self.to_scaled_i128(wide)?, other.to_scaled_i128(narrow)?);
        Some(match small() {
            Some(digits) => Self::new(digits, scale),
            None => {
                let digits = Rounding::HalfEven
                    .divide_big(self.to_scaled_big(wide), other.to_scaled_big(narrow));
                Self::from_big(digits, scale)
            }
        })
    }

    /// The quotient, rounded towards zero. `None` if `other` is 0.
    pub fn checked_idiv(&self, other: &Self) -> Option<Integer> {
        let scale = self.scale().max(other.scale());
        (!other.is_zero())
            .then(|| Integer::from_big(self.to_scaled_big(scale) / other.to_scaled_big(scale)))
    }

    /// The remainder, with the sign of `self`. `None` if `other` is 0.
    pub fn checked_rem(&self, other: &Self) -> Option<Self> {
        (!other.is_zero()).then(|| self.aligned(other, i128::checked_rem, |a, b| a % b))
    }

    /// Appends the canonical form, which has no exponent and no needless zeros.
    pub fn write_to(&self, out: &mut String) {
        let (mut buffer, big);
        let text = match &self.0 {
            Repr::Small { digits, .. } => {
                buffer = itoa::Buffer::new();
                match i64::try_from(digits.0) {
                    Ok(word) => buffer.format(word),
                    Err(_) => buffer.format(digits.0),
                }
            }
            Repr::Big { digits, .. } => {
                big = digits.to_string();
                &big
            }
        };
        let digits = text.trim_start_matches('-');
        let scale = self.scale() as usize;
        let (whole, fraction) = digits.split_at(digits.len().saturating_sub(scale));
        out.push_str(&text[..text.len() - digits.len()]);
        out.push_str(if whole.is_empty() { "0" } else { whole });
        if scale > 0 {
            out.push('.');
            out.extend(std::iter::repeat_n('0', scale - fraction.len()));
            out.push_str(fraction);
        }
    }

    /// An upper bound on the number of bits that the value needs when it is written out.
    pub(crate) fn bits(&self) -> usize {
        4 * self.scale() as usize
            + match &self.0 {
                Repr::Small { .. } => 128,
                Repr::Big { digits, .. } => digits.bit_len(),
            }
    }

    /// The digits before the point, if they are more than 18. A quotient gets as many more after it,
    /// so that it does not vanish when the divisor is huge.
    fn excess_digits(&self) -> u32 {
        let digits = match &self.0 {
            Repr::Small { digits, .. } => { digits.0 }
                .unsigned_abs()
                .checked_ilog10()
                .map_or(0, |log| log + 1),
            Repr::Big { digits, .. } => {
                (digits.bit_len() as f64 * std::f64::consts::LOG10_2) as u32 + 1
            }
        };
        let whole = digits.saturating_sub(self.scale());
        if whole > DIVISION_DIGITS { whole } else { 0 }
    }

    #[inline]
    fn aligned(
        &self,
        other: &Self,
        small: impl Fn(i128, i128) -> Option<i128>,
        big: fn(IBig, IBig) -> IBig,
    ) -> Self {
        let scale = self.scale().max(other.scale());
        match self
            .to_scaled_i128(scale)
            .and_then(|a| small(a, other.to_scaled_i128(scale)?))
        {
            Some(digits) => Self::new(digits, scale),
            None => Self::from_big(
                big(self.to_scaled_big(scale), other.to_scaled_big(scale)),
                scale,
            ),
        }
    }
}

/// The digits and the scale of an integer or a decimal, if the digits fit a word.
#[inline]
fn word_of(value: &Atomic) -> Option<(i64, u32)> {
    match value {
        Atomic::Integer(value, _) => Some((value.to_i64()?, 0)),
        Atomic::Decimal(Decimal(Repr::Small { scale, digits })) => {
            Some((i64::try_from(digits.0).ok()?, *scale))
        }
        _ => None,
    }
}

/// Integers that order as the values do, if all are integers or decimals of a moderate size.
pub fn exact_ranks<'a>(values: impl Iterator<Item = Option<&'a Atomic>>) -> Option<Vec<i64>> {
    let words: Vec<(i64, u32)> = values.map(|value| word_of(value?)).collect::<Option<_>>()?;
    let finest = words.iter().map(|word| word.1).max()?;
    let rank = |(digits, scale): (i64, u32)| {
        digits.checked_mul(*WORD_POWERS.get((finest - scale) as usize)?)
    };
    words.into_iter().map(rank).collect()
}

/// The sum of two items or more, if all are integers or decimals of a moderate size.
pub fn exact_sum(items: &[Item]) -> Option<Atomic> {
    // Each scale has a total of its own, so no value is shifted. Words cannot overflow one.
    let (mut totals, mut is_decimal) = ([0i128; WORD_POWERS.len()], false);
    for item in items {
        let value = item.as_atomic()?;
        let (digits, scale) = word_of(value)?;
        *totals.get_mut(scale as usize)? += i128::from(digits);
        is_decimal |= matches!(value, Atomic::Decimal(_));
    }
    if !is_decimal {
        return Some(Integer::from(totals[0]).into());
    }
    let parts = totals
        .into_iter()
        .zip(0..)
        .filter(|(digits, _)| *digits != 0);
    Some(Atomic::Decimal(
        parts.fold(0.into(), |sum, (digits, scale)| {
            &sum + &Decimal::new(digits, scale)
        }),
    ))
}

impl Add for &Decimal {
    type Output = Decimal;

    fn add(self, other: Self) -> Decimal {
        self.aligned(other, i128::checked_add, Add::add)
    }
}

impl Sub for &Decimal {
    type Output = Decimal;

    fn sub(self, other: Self) -> Decimal {
        self.aligned(other, i128::checked_sub, Sub::sub)
    }
}

impl Mul for &Decimal {
    type Output = Decimal;

    fn mul(self, other: Self) -> Decimal {
        let (a, b) = (self.scale(), other.scale());
        let scale = a.saturating_add(b);
        match self
            .to_scaled_i128(a)
            .and_then(|digits| digits.checked_mul(other.to_scaled_i128(b)?))
        {
            Some(digits) => Decimal::new(digits, scale),
            None => Decimal::from_big(self.to_scaled_big(a) * other.to_scaled_big(b), scale),
        }
    }
}

impl Neg for &Decimal {
    type Output = Decimal;

    fn neg(self) -> Decimal {
        &Decimal::from(0) - self
    }
}

impl From<i64> for Decimal {
    #[inline]
    fn from(value: i64) -> Self {
        Self(Repr::Small {
            scale: 0,
            digits: Wide(value.into()),
        })
    }
}

impl From<&Integer> for Decimal {
    #[inline]
    fn from(value: &Integer) -> Self {
        value
            .to_i64()
            .map_or_else(|| Self::from_big(value.to_big(), 0), Self::from)
    }
}

impl Ord for Decimal {
    fn cmp(&self, other: &Self) -> Ordering {
        let scale = self.scale().max(other.scale());
        match (self.to_scaled_i128(scale), other.to_scaled_i128(scale)) {
            (Some(a), Some(b)) => a.cmp(&b),
            _ => self.to_scaled_big(scale).cmp(&other.to_scaled_big(scale)),
        }
    }
}

impl PartialOrd for Decimal {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = String::new();
        self.write_to(&mut text);
        f.pad(&text)
    }
}

impl fmt::Debug for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
