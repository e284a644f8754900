//! Durations.

use crate::cast::invalid;
use crate::decimal::Wide;
use crate::{AtomicType, Error, Result, err};

pub(crate) const SECOND: i128 = 1_000_000_000;
pub(crate) const MINUTE: i128 = 60 * SECOND;
pub(crate) const HOUR: i128 = 60 * MINUTE;
pub(crate) const DAY: i128 = 24 * HOUR;

/// A number of months and a number of nanoseconds, which do not differ in sign.
///
/// The months and the whole seconds each fit in 63 bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Duration {
    months: i64,
    nanoseconds: Wide,
}

impl Duration {
    /// Fails with `FODT0002` if a part is too large or the signs differ.
    pub fn new(months: i128, nanoseconds: i128) -> Result<Self> {
        let limit = u128::from(i64::MAX.unsigned_abs());
        if months.unsigned_abs() > limit
            || (nanoseconds / SECOND).unsigned_abs() > limit
            || months.signum() * nanoseconds.signum() < 0
        {
            return Err(overflow());
        }
        Ok(Self {
            months: months as i64,
            nanoseconds: Wide(nanoseconds),
        })
    }

    /// The offset of a timezone.
    pub fn from_minutes(minutes: i16) -> Self {
        Self {
            months: 0,
            nanoseconds: Wide(i128::from(minutes) * MINUTE),
        }
    }

    /// The years and months, in months.
    pub fn months(&self) -> i64 {
        self.months
    }

    /// The days, hours, minutes and seconds, in nanoseconds.
    pub fn nanoseconds(&self) -> i128 {
        self.nanoseconds.0
    }

    /// Keeps the part that `ty` has.
    pub(crate) fn restrict(self, ty: AtomicType) -> Self {
        match ty {
            AtomicType::YearMonthDuration => Self {
                nanoseconds: Wide(0),
                ..self
            },
            AtomicType::DayTimeDuration => Self { months: 0, ..self },
            _ => self,
        }
    }

    pub(crate) fn parse(text: &str, ty: AtomicType) -> Result<Self> {
        let (months, nanoseconds) = parse_parts(text, ty).ok_or_else(|| invalid(text, ty))?;
        Self::new(months, nanoseconds)
    }

    pub(crate) fn write_to(&self, ty: AtomicType, out: &mut String) {
        if *self == Self::default() {
            return out.push_str(if ty == AtomicType::YearMonthDuration {
                "P0M"
            } else {
                "PT0S"
            });
        }
        out.push_str(if self.months < 0 || self.nanoseconds() < 0 {
            "-P"
        } else {
            "P"
        });
        let part = |out: &mut String, value: i128, unit| {
            if value > 0 {
                out.push_str(itoa::Buffer::new().format(value));
                out.push(unit);
            }
        };
        let (months, time) = (i128::from(self.months).abs(), self.nanoseconds().abs());
        part(out, months / 12, 'Y');
        part(out, months % 12, 'M');
        part(out, time / DAY, 'D');
        if time % DAY > 0 {
            out.push('T');
            part(out, time % DAY / HOUR, 'H');
            part(out, time % HOUR / MINUTE, 'M');
            if time % MINUTE > 0 {
                crate::Decimal::new(time % MINUTE, 9).write_to(out);
                out.push('S');
            }
        }
    }
}

#[cold]
pub(crate) fn overflow() -> Error {
    err!(FODT0002, "the duration is outside the supported range")
}

/// Numbers saturate, so that one which is too large is told apart from bad syntax.
fn parse_parts(text: &str, ty: AtomicType) -> Option<(i128, i128)> {
    let (sign, rest) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
    let rest = rest
        .strip_prefix('P')
        .filter(|rest| !rest.is_empty() && !rest.ends_with('T'))?;
    let (mut date, mut time) = rest.split_once('T').unwrap_or((rest, ""));
    let (mut months, mut nanoseconds) = (0, 0);
    if ty != AtomicType::DayTimeDuration {
        months = take(&mut date, 'Y') * 12 + take(&mut date, 'M');
    }
    if ty != AtomicType::YearMonthDuration {
        nanoseconds = take(&mut date, 'D') * DAY
            + take(&mut time, 'H') * HOUR
            + take(&mut time, 'M') * MINUTE;
        nanoseconds += match time
            .strip_suffix('S')
            .and_then(|seconds| seconds.split_once('.'))
        {
            Some((whole, fraction)) => {
                time = "";
                number(whole)? * SECOND + i128::from(parse_fraction(fraction)?)
            }
            None => take(&mut time, 'S') * SECOND,
        };
    }
    (date.is_empty() && time.is_empty()).then_some((sign * months, sign * nanoseconds))
}

/// Takes a number and its unit off the front of `text`, if they are there.
fn take(text: &mut &str, unit: char) -> i128 {
    let Some((Some(value), rest)) = text
        .split_once(unit)
        .map(|(digits, rest)| (number(digits), rest))
    else {
        return 0;
    };
    *text = rest;
    value
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn number(digits: &str) -> Option<i128> {
    is_digits(digits).then(|| digits.parse::<u64>().unwrap_or(u64::MAX).into())
}

/// The nanoseconds in the digits after a point. Digits beyond the ninth are dropped.
pub(crate) fn parse_fraction(digits: &str) -> Option<u32> {
    let padded = digits.bytes().chain(std::iter::repeat(b'0')).take(9);
    is_digits(digits).then(|| padded.fold(0, |sum, byte| sum * 10 + u32::from(byte - b'0')))
}
