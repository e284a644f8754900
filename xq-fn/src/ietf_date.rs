//! The dates of HTTP, email and `asctime`.

use xq_xdm::DateTime;
use xq_xdm::lexical::{is_whitespace, trim};

use crate::format::language::ENGLISH;

const ZONES: [(&str, i16); 11] = [
    ("UT", 0),
    ("UTC", 0),
    ("GMT", 0),
    ("EST", -5),
    ("EDT", -4),
    ("CST", -6),
    ("CDT", -5),
    ("MST", -7),
    ("MDT", -6),
    ("PST", -8),
    ("PDT", -7),
];

pub(crate) fn parse(text: &str) -> Option<DateTime> {
    let mut input = Input(trim(text));
    if input.attempt(Input::day_name).is_some() {
        input.eat(',');
        input.space()?;
    }
    let (day, month, year, time);
    if let Some(first) = input.attempt(Input::month) {
        input.separator()?;
        (month, day) = (first, input.number(1, 2)?);
        input.space()?;
        time = input.time()?;
        input.space()?;
        year = input.year()?;
    } else {
        day = input.number(1, 2)?;
        input.separator()?;
        month = input.month()?;
        input.separator()?;
        year = input.year()?;
        input.space()?;
        time = input.time()?;
    }
    let ([hour, minute, second], nanosecond, timezone) = time;
    let value =
        DateTime::from_date(year, month, day)?.with_time(hour, minute, second, nanosecond)?;
    input
        .0
        .is_empty()
        .then(|| value.with_timezone(Some(timezone)))
}

struct Input<'a>(&'a str);

impl<'a> Input<'a> {
    fn day_name(&mut self) -> Option<()> {
        let word = self.word();
        let is_named =
            |name: &&str| word.eq_ignore_ascii_case(name) || word.eq_ignore_ascii_case(&name[..3]);
        ENGLISH.days.iter().any(is_named).then_some(())
    }

    fn month(&mut self) -> Option<u8> {
        let word = self.word();
        ENGLISH
            .months
            .iter()
            .position(|name| word.eq_ignore_ascii_case(&name[..3]))
            .map(|index| index as u8 + 1)
    }

    fn year(&mut self) -> Option<i64> {
        let digits = self.digits();
        match digits.len() {
            2 => Some(1900 + digits.parse::<i64>().ok()?),
            4 => digits.parse().ok(),
            _ => None,
        }
    }

    /// The hour, minute and second, the nanosecond, and the timezone.
    fn time(&mut self) -> Option<([u8; 3], u32, i16)> {
        let hour = self.number(1, 2)?;
        self.eat(':')?;
        let (minute, mut second, mut nanosecond) = (self.number(2, 2)?, 0, 0);
        if self.eat(':').is_some() {
            second = self.number(2, 2)?;
            if self.eat('.').is_some() {
                let digits = Some(self.digits()).filter(|digits| !digits.is_empty())?;
                nanosecond = format!("{digits:0<9.9}").parse().ok()?;
            }
        }
        let timezone = self
            .attempt(Self::zone_name)
            .or_else(|| self.attempt(Self::zone_offset));
        Some(([hour, minute, second], nanosecond, timezone.unwrap_or(0)))
    }

    fn zone_name(&mut self) -> Option<i16> {
        self.space();
        let word = self.word();
        ZONES
            .iter()
            .find(|zone| word.eq_ignore_ascii_case(zone.0))
            .map(|zone| zone.1 * 60)
    }

    fn zone_offset(&mut self) -> Option<i16> {
        self.space();
        let sign = self
            .eat('+')
            .map(|()| 1)
            .or_else(|| self.eat('-').map(|()| -1))?;
        let digits = self.digits();
        let number: i16 = digits.parse().ok()?;
        let (hours, minutes) = match digits.len() {
            1 | 2 => (
                number,
                self.eat(':')
                    .and_then(|()| self.attempt(|input| input.number(2, 2)))
                    .unwrap_or(0)
                    .into(),
            ),
            3 | 4 => (number / 100, number % 100),
            _ => return None,
        };
        self.attempt(|input| {
            input.space();
            input.eat('(')?;
            input.zone_name()?;
            input.space();
            input.eat(')')
        });
        (minutes < 60 && hours * 60 + minutes <= 14 * 60).then_some(sign * (hours * 60 + minutes))
    }

    fn separator(&mut self) -> Option<()> {
        let (before, dash) = (self.space(), self.eat('-'));
        self.space();
        before.or(dash)
    }

    /// Reads with `read`, and goes back if it fails.
    fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let start = self.0;
        read(self).or_else(|| {
            self.0 = start;
            None
        })
    }

    fn number(&mut self, shortest: usize, longest: usize) -> Option<u8> {
        Some(self.digits())
            .filter(|digits| (shortest..=longest).contains(&digits.len()))?
            .parse()
            .ok()
    }

    fn eat(&mut self, symbol: char) -> Option<()> {
        self.0.strip_prefix(symbol).map(|rest| self.0 = rest)
    }

    fn space(&mut self) -> Option<()> {
        (!self.take(is_whitespace).is_empty()).then_some(())
    }

    fn word(&mut self) -> &'a str {
        self.take(|c| c.is_ascii_alphabetic())
    }

    fn digits(&mut self) -> &'a str {
        self.take(|c| c.is_ascii_digit())
    }

    fn take(&mut self, belongs: impl Fn(char) -> bool) -> &'a str {
        let taken;
        (taken, self.0) = self
            .0
            .split_at(self.0.find(|c| !belongs(c)).unwrap_or(self.0.len()));
        taken
    }
}
