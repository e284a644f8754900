//! Dates and times in the proleptic Gregorian calendar.

use crate::cast::invalid;
use crate::duration::{DAY, MINUTE, SECOND, parse_fraction};
use crate::{AtomicType, Duration, Error, Result, err};

/// A date and a time of day, with an optional timezone. It also holds the types that have fewer
/// fields. The year 0 is the year before 1, and the precision is a nanosecond.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DateTime {
    year: i64,
    month: u8,
    day: u8,
    hour: u8,
    minute: u8,
    second: u8,
    nanosecond: u32,
    timezone: Option<i16>,
}

/// The seconds since 1970 of any such year fit in 63 bits.
const MAX_YEAR: i64 = 99_999_999_999;

/// A leap year, in which every fragment of a date exists.
const REFERENCE_YEAR: i64 = 1972;

impl DateTime {
    /// Midnight of a day, without a timezone. `None` if there is no such day.
    pub fn from_date(year: i64, month: u8, day: u8) -> Option<Self> {
        let valid = (-MAX_YEAR..=MAX_YEAR).contains(&year)
            && (1..=12).contains(&month)
            && (1..=days_in_month(year, month)).contains(&day);
        valid.then_some(Self {
            year,
            month,
            day,
            hour: 0,
            minute: 0,
            second: 0,
            nanosecond: 0,
            timezone: None,
        })
    }

    /// The same day at another time. `24:00:00` is the start of the next day. `None` if there is no
    /// such time.
    pub fn with_time(self, hour: u8, minute: u8, second: u8, nanosecond: u32) -> Option<Self> {
        if (hour, minute, second, nanosecond) == (24, 0, 0, 0) {
            return self.with_time(0, 0, 0, 0)?.add_nanoseconds(DAY).ok();
        }
        let valid = hour < 24 && minute < 60 && second < 60 && i128::from(nanosecond) < SECOND;
        valid.then_some(Self {
            hour,
            minute,
            second,
            nanosecond,
            ..self
        })
    }

    /// The same fields with another timezone, in minutes east of UTC.
    #[must_use]
    pub fn with_timezone(self, timezone: Option<i16>) -> Self {
        Self { timezone, ..self }
    }

    /// The instant so many nanoseconds after 1970-01-01T00:00:00Z, as seen in `timezone`.
    pub fn from_instant(nanoseconds: i128, timezone: i16) -> Result<Self> {
        let local = nanoseconds.saturating_add(i128::from(timezone) * MINUTE);
        let days = i64::try_from(local.div_euclid(DAY))
            .ok()
            .filter(|days| days.unsigned_abs() < 1 << 50);
        let (year, month, day) = civil_from_days(days.ok_or_else(overflow)?);
        let time = local.rem_euclid(DAY) as u64;
        let seconds = time / SECOND as u64;
        Ok(Self {
            year: checked_year(year.into())?,
            month,
            day,
            hour: (seconds / 3600) as u8,
            minute: (seconds / 60 % 60) as u8,
            second: (seconds % 60) as u8,
            nanosecond: (time % SECOND as u64) as u32,
            timezone: Some(timezone),
        })
    }

    /// The system's time, as seen in `timezone`.
    pub fn now(timezone: i16) -> Self {
        let epoch = Self {
            year: 1970,
            month: 1,
            day: 1,
            hour: 0,
            minute: 0,
            second: 0,
            nanosecond: 0,
            timezone: Some(0),
        };
        let elapsed = std::time::UNIX_EPOCH.elapsed().unwrap_or_default();
        Self::from_instant(elapsed.as_micros() as i128 * 1000, timezone).unwrap_or(epoch)
    }

    /// The year.
    pub fn year(&self) -> i64 {
        self.year
    }

    /// The month, from 1.
    pub fn month(&self) -> u8 {
        self.month
    }

    /// The day of the month, from 1.
    pub fn day(&self) -> u8 {
        self.day
    }

    /// The hour.
    pub fn hour(&self) -> u8 {
        self.hour
    }

    /// The minute.
    pub fn minute(&self) -> u8 {
        self.minute
    }

    /// The whole seconds.
    pub fn second(&self) -> u8 {
        self.second
    }

    /// The fraction of the second.
    pub fn nanosecond(&self) -> u32 {
        self.nanosecond
    }

    /// The timezone, in minutes east of UTC.
    pub fn timezone(&self) -> Option<i16> {
        self.timezone
    }

    /// The days from 1970-01-01 to the local date.
    pub fn days_since_epoch(&self) -> i64 {
        // Years start in March here, which puts the leap day last.
        let year = self.year - i64::from(self.month <= 2);
        let day_of_year =
            (153 * ((i64::from(self.month) + 9) % 12) + 2) / 5 + i64::from(self.day) - 1;
        let leap_days = year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
        year * 365 + leap_days + day_of_year - DAYS_TO_EPOCH
    }

    /// The nanoseconds since 1970-01-01T00:00:00Z, with `implicit_timezone` for a missing timezone.
    pub fn instant(&self, implicit_timezone: i16) -> i128 {
        let minutes = i64::from(self.hour) * 60 + i64::from(self.minute)
            - i64::from(self.timezone.unwrap_or(implicit_timezone));
        let seconds = self.days_since_epoch() * 86_400 + minutes * 60 + i64::from(self.second);
        i128::from(seconds) * SECOND + i128::from(self.nanosecond)
    }

    /// The same instant in another timezone. A value without a timezone just takes the new one.
    pub fn to_timezone(self, timezone: i16) -> Result<Self> {
        Self::from_instant(self.instant(timezone), timezone)
    }

    /// The time so much later, or `FODT0001`. A day that the new month lacks becomes its last.
    pub fn checked_add(self, duration: Duration) -> Result<Self> {
        let months =
            i128::from(self.year) * 12 + i128::from(self.month - 1) + i128::from(duration.months());
        let year = checked_year(months.div_euclid(12))?;
        let month = months.rem_euclid(12) as u8 + 1;
        Self {
            year,
            month,
            day: self.day.min(days_in_month(year, month)),
            ..self
        }
        .add_nanoseconds(duration.nanoseconds())
    }

    fn add_nanoseconds(self, nanoseconds: i128) -> Result<Self> {
        let local = self.with_timezone(None).instant(0);
        Ok(Self::from_instant(local + nanoseconds, 0)?.with_timezone(self.timezone))
    }

    /// Sets the fields that `ty` lacks to the fixed values under which such values are compared.
    #[must_use]
    pub fn restrict(self, ty: AtomicType) -> Self {
        let date = Self {
            hour: 0,
            minute: 0,
            second: 0,
            nanosecond: 0,
            ..self
        };
        match ty {
            AtomicType::Time => Self {
                year: REFERENCE_YEAR,
                month: 12,
                day: 31,
                ..self
            },
            AtomicType::Date => date,
            AtomicType::GYearMonth => Self { day: 1, ..date },
            AtomicType::GYear => Self {
                month: 1,
                day: 1,
                ..date
            },
            AtomicType::GMonthDay => Self {
                year: REFERENCE_YEAR,
                ..date
            },
            AtomicType::GMonth => Self {
                year: REFERENCE_YEAR,
                day: 1,
                ..date
            },
            AtomicType::GDay => Self {
                year: REFERENCE_YEAR,
                month: 12,
                ..date
            },
            _ => self,
        }
    }

    pub(crate) fn parse(text: &str, ty: AtomicType) -> Result<Self> {
        let mut scanner = Scanner {
            rest: text,
            overflow: false,
        };
        match scanner.value(ty) {
            None => Err(invalid(text, ty)),
            Some(_) if scanner.overflow => Err(overflow()),
            Some(value) => Ok(value.restrict(ty)),
        }
    }

    pub(crate) fn write_to(&self, ty: AtomicType, out: &mut String) {
        let two = |out: &mut String, value: u8| {
            out.extend([value / 10, value % 10].map(|digit| char::from(b'0' + digit)))
        };
        for symbol in layout(ty).chars() {
            match symbol {
                'Y' => {
                    let mut buffer = itoa::Buffer::new();
                    let digits = buffer.format(self.year.unsigned_abs());
                    out.push_str(if self.year < 0 { "-" } else { "" });
                    out.push_str(&"0000"[digits.len().min(4)..]);
                    out.push_str(digits);
                }
                'M' => two(out, self.month),
                'D' => two(out, self.day),
                'h' => two(out, self.hour),
                'm' => two(out, self.minute),
                's' => {
                    out.push_str(if self.second < 10 { "0" } else { "" });
                    crate::Decimal::new(
                        i128::from(self.second) * SECOND + i128::from(self.nanosecond),
                        9,
                    )
                    .write_to(out);
                }
                _ => out.push(symbol),
            }
        }
        match self.timezone {
            None => {}
            Some(0) => out.push('Z'),
            Some(minutes) => {
                out.push(if minutes < 0 { '-' } else { '+' });
                two(out, (minutes.unsigned_abs() / 60 % 100) as u8);
                out.push(':');
                two(out, (minutes.unsigned_abs() % 60) as u8);
            }
        }
    }
}

/// The lexical form of a type, before its timezone.
fn layout(ty: AtomicType) -> &'static str {
    match ty {
        AtomicType::Date => "Y-M-D",
        AtomicType::Time => "h:m:s",
        AtomicType::GYearMonth => "Y-M",
        AtomicType::GYear => "Y",
        AtomicType::GMonthDay => "--M-D",
        AtomicType::GMonth => "--M",
        AtomicType::GDay => "---D",
        _ => "Y-M-DTh:m:s",
    }
}

struct Scanner<'a> {
    rest: &'a str,
    /// The year is well-formed but too large.
    overflow: bool,
}

impl<'a> Scanner<'a> {
    fn value(&mut self, ty: AtomicType) -> Option<DateTime> {
        let (mut year, mut month, mut day) = (REFERENCE_YEAR, 12, 1);
        let (mut hour, mut minute, mut second, mut nanosecond) = (0, 0, 0, 0);
        for symbol in layout(ty).chars() {
            match symbol {
                'Y' => year = self.year()?,
                'M' => month = self.two()?,
                'D' => day = self.two()?,
                'h' => hour = self.two()?,
                'm' => minute = self.two()?,
                's' => {
                    second = self.two()?;
                    if self.eat('.') {
                        nanosecond = parse_fraction(self.digits())?;
                    }
                }
                _ => self.eat(symbol).then_some(())?,
            }
        }
        let timezone = if self.rest.is_empty() {
            None
        } else {
            Some(self.timezone()?)
        };
        if !self.rest.is_empty() || ty == AtomicType::DateTimeStamp && timezone.is_none() {
            return None;
        }
        Some(
            DateTime::from_date(year, month, day)?
                .with_time(hour, minute, second, nanosecond)?
                .with_timezone(timezone),
        )
    }

    fn year(&mut self) -> Option<i64> {
        let sign = if self.eat('-') { -1 } else { 1 };
        let digits = self.digits();
        if digits.len() < 4 || digits.len() > 4 && digits.starts_with('0') {
            return None;
        }
        let year = checked_year(digits.parse().unwrap_or(i128::MAX));
        self.overflow = year.is_err();
        Some(sign * year.unwrap_or(REFERENCE_YEAR))
    }

    fn timezone(&mut self) -> Option<i16> {
        if self.eat('Z') {
            return Some(0);
        }
        let sign = if self.eat('-') {
            -1
        } else {
            self.eat('+').then_some(1)?
        };
        let hours = self.two()?;
        let minutes = self.eat(':').then(|| self.two())??;
        let total = i16::from(hours) * 60 + i16::from(minutes);
        (minutes < 60 && total <= 14 * 60).then_some(sign * total)
    }

    fn two(&mut self) -> Option<u8> {
        match *self.digits().as_bytes() {
            [tens, ones] => Some((tens - b'0') * 10 + (ones - b'0')),
            _ => None,
        }
    }

    fn digits(&mut self) -> &'a str {
        let digits;
        (digits, self.rest) = self
            .rest
            .split_at(self.rest.bytes().take_while(u8::is_ascii_digit).count());
        digits
    }

    fn eat(&mut self, symbol: char) -> bool {
        self.rest
            .strip_prefix(symbol)
            .map(|rest| self.rest = rest)
            .is_some()
    }
}

/// From 0000-03-01 to 1970-01-01.
const DAYS_TO_EPOCH: i64 = 719_468;
/// The calendar repeats every 400 years.
const DAYS_PER_CYCLE: i64 = 146_097;

fn civil_from_days(days: i64) -> (i64, u8, u8) {
    let days = days + DAYS_TO_EPOCH;
    let (cycle, day) = (
        days.div_euclid(DAYS_PER_CYCLE),
        days.rem_euclid(DAYS_PER_CYCLE),
    );
    let year = (day - day / 1460 + day / 36_524 - day / (DAYS_PER_CYCLE - 1)) / 365;
    let day = day - (365 * year + year / 4 - year / 100);
    let from_march = (5 * day + 2) / 153;
    let month = (from_march + 2) % 12 + 1;
    (
        cycle * 400 + year + i64::from(month <= 2),
        month as u8,
        (day - (153 * from_march + 2) / 5 + 1) as u8,
    )
}

fn days_in_month(year: i64, month: u8) -> u8 {
    match month {
        2 => 28 + u8::from(year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)),
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}

fn checked_year(year: i128) -> Result<i64> {
    i64::try_from(year)
        .ok()
        .filter(|year| (-MAX_YEAR..=MAX_YEAR).contains(year))
        .ok_or_else(overflow)
}

#[cold]
fn overflow() -> Error {
    err!(FODT0001, "the year is outside the supported range")
}
