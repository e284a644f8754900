//! `fn:format-dateTime`, `fn:format-date` and `fn:format-time`.

use xq_xdm::{Atomic, AtomicType, DateTime, Error, Integer, Result, StaticContext, err, lexical};

use super::digits::{DigitPattern, has_digit};
use super::integer::{Case, Numbering};
use super::language::{ENGLISH, Language};
use super::timezone;

/// The designators that the specification lists. All but AD, CE and ISO fall back to AD.
const CALENDARS: &str =
    "AD AH AME AM AP AS BE CB CE CL CS EE FE ISO JE KE KY ME MS NS OS RS SE SH SS TE VE VS";

/// No component is padded beyond this, whatever the picture asks.
const MAX_WIDTH: usize = 1 << 16;

pub(super) fn format(
    context: &StaticContext,
    value: Option<&Atomic>,
    picture: &str,
    [language, calendar, place]: [Option<&str>; 3],
) -> Result<Option<String>> {
    let Some(&Atomic::DateTime(value, ty)) = value else {
        return Ok(None);
    };
    let mut out = String::new();
    let language = language
        .filter(|tag| !tag.is_empty())
        .map_or(Some(&ENGLISH), Language::find)
        .unwrap_or_else(|| {
            out.push_str("[Language: en]");
            &ENGLISH
        });
    let mut formatter = Formatter {
        value,
        ty,
        language,
        calendar: "AD",
        zone_name: None,
    };
    if let Some(calendar) = calendar {
        let name = super::expand(calendar, context)
            .filter(|name| {
                !name.uri().is_empty()
                    || CALENDARS.split(' ').any(|known| known == name.local_name())
            })
            .ok_or_else(|| err!(FOFD1340, "\"{calendar}\" is not the name of a calendar"))?;
        match ["AD", "CE", "ISO"]
            .into_iter()
            .find(|supported| name.is("", supported))
        {
            Some(supported) => formatter.calendar = supported,
            None => out.push_str("[Calendar: AD]"),
        }
    }
    if let Some((offset, name)) = place
        .filter(|_| value.timezone().is_some())
        .and_then(|place| timezone::lookup(place, &value))
    {
        formatter.value = value.to_timezone(offset)?;
        formatter.zone_name = Some(name);
    } else if let Some(country) = place {
        formatter.zone_name = timezone::summer_name(country, &value).map(str::to_owned);
    }

    let mut rest = picture;
    while let Some(at) = rest.find(['[', ']']) {
        out.push_str(&rest[..at]);
        let (bracket, after) = rest[at..].split_at(1);
        if let Some(after) = after.strip_prefix(bracket) {
            out.push_str(bracket);
            rest = after;
            continue;
        }
        let unbalanced = || {
            err!(
                FOFD1340,
                "the picture \"{picture}\" has an unbalanced bracket"
            )
        };
        let marker;
        (marker, rest) = after
            .split_once(']')
            .filter(|_| bracket == "[")
            .ok_or_else(unbalanced)?;
        let text = marker.replace(lexical::is_whitespace, "");
        formatter.write(
            &Marker::parse(&text).ok_or_else(|| invalid(&text))?,
            &mut out,
        )?;
    }
    Ok(Some(out + rest))
}

fn invalid(marker: &str) -> Error {
    err!(FOFD1340, "[{marker}] is not a valid component of a picture")
}

/// What stands between brackets, such as `MNn,*-3`.
struct Marker<'a> {
    text: &'a str,
    component: char,
    token: &'a str,
    modifier: Option<char>,
    has_width: bool,
    min: Option<usize>,
    max: Option<usize>,
}

impl<'a> Marker<'a> {
    fn parse(text: &'a str) -> Option<Self> {
        let component = text
            .chars()
            .next()
            .filter(|&c| "YMDdFWwHhPmsfZzCE".contains(c))?;
        let (mut token, width) = text[1..]
            .rsplit_once(',')
            .map_or((&text[1..], None), |(token, width)| (token, Some(width)));
        let modifier = token.chars().skip(1).last().filter(|&c| "atco".contains(c));
        token = &token[..token.len() - usize::from(modifier.is_some())];
        let bound = |text: &str| match text {
            "*" => Some(None),
            _ if text.is_empty() || !text.bytes().all(|byte| byte.is_ascii_digit()) => None,
            _ => Some(Some(text.parse().unwrap_or(MAX_WIDTH).min(MAX_WIDTH)))
                .filter(|width| *width != Some(0)),
        };
        let (min, max) = width.map_or(("*", "*"), |width| {
            width.split_once('-').unwrap_or((width, "*"))
        });
        let (min, max) = (bound(min)?, bound(max)?);
        let marker = Self {
            text,
            component,
            token,
            modifier,
            has_width: width.is_some(),
            min,
            max,
        };
        max.is_none_or(|max| min <= Some(max)).then_some(marker)
    }

    /// The case in which the token asks for a name.
    fn case(&self) -> Option<Case> {
        match self.token {
            "n" => Some(Case::Lower),
            "N" => Some(Case::Upper),
            "Nn" => Some(Case::Title),
            _ => None,
        }
    }

    /// A name that is too long is cut to the customary three letters, if the width allows that.
    fn write_name(&self, name: &str, out: &mut String) {
        let length = match self.max {
            Some(max) if name.chars().count() > max => self.min.unwrap_or(0).max(3).min(max),
            _ => usize::MAX,
        };
        out.extend(
            self.case()
                .unwrap_or(Case::Lower)
                .apply(name)
                .chars()
                .take(length),
        );
    }
}

struct Formatter {
    value: DateTime,
    ty: AtomicType,
    language: &'static Language,
    calendar: &'static str,
    zone_name: Option<String>,
}

impl Formatter {
    fn write(&self, marker: &Marker, out: &mut String) -> Result<()> {
        let missing = match self.ty {
            AtomicType::Date => "HhPmsf",
            AtomicType::Time => "YMDdFWwE",
            _ => "",
        };
        if missing.contains(marker.component) {
            return Err(err!(
                FOFD1350,
                "{} has no component [{}]",
                self.ty,
                marker.component
            ));
        }
        let start = out.len();
        let value = &self.value;
        let is_numbered = has_digit(marker.token) || Numbering::named(marker.token).is_some();
        match marker.component {
            'M' if marker.case().is_some() => {
                marker.write_name(self.language.months[usize::from(value.month() - 1)], out)
            }
            'F' if !is_numbered => {
                marker.write_name(self.language.days[weekday(value) as usize], out)
            }
            'P' => marker.write_name(if value.hour() < 12 { "am" } else { "pm" }, out),
            'C' => out.push_str(self.calendar),
            'E' => out.push_str(match self.calendar {
                "ISO" => ["-", ""][usize::from(value.year() >= 0)],
                "CE" => ["BCE", "CE"][usize::from(value.year() > 0)],
                _ => self.language.eras[usize::from(value.year() > 0)],
            }),
            'f' => self
                .write_fraction(marker, out)
                .ok_or_else(|| invalid(marker.text))?,
            'Z' | 'z' => self
                .write_timezone(marker, out)
                .ok_or_else(|| invalid(marker.text))?,
            _ => self
                .write_number(marker, is_numbered, out)
                .ok_or_else(|| invalid(marker.text))?,
        }
        let written = out[start..].chars().count();
        if written > 0 {
            out.extend(std::iter::repeat_n(
                ' ',
                marker.min.unwrap_or(0).saturating_sub(written),
            ));
        }
        Ok(())
    }

    fn write_number(&self, marker: &Marker, is_numbered: bool, out: &mut String) -> Option<()> {
        let mut numbering = match marker.component {
            _ if is_numbered => Numbering::parse(marker.token)?,
            'm' | 's' if marker.min.is_none() => Numbering::Digits(DigitPattern::plain(2)),
            _ => Numbering::Digits(DigitPattern::plain(1)),
        };
        let mut year_digits = marker.max;
        if let Numbering::Digits(pattern) = &mut numbering {
            pattern.mandatory = pattern.mandatory.max(marker.min.unwrap_or(0));
            year_digits =
                year_digits.or((pattern.width > 1).then_some(pattern.width.max(pattern.mandatory)));
        }
        let value = &self.value;
        let number = match marker.component {
            'Y' => {
                let modulus = year_digits.and_then(|digits| 10i64.checked_pow(digits as u32));
                value.year().abs() % modulus.unwrap_or(i64::MAX)
            }
            'M' => value.month().into(),
            'D' => value.day().into(),
            'd' => day_of_year(value)?,
            'F' => weekday(value) + 1,
            'W' => (day_of_year(&thursday(value)?)? + 6) / 7,
            'w' => (i64::from(thursday(value)?.day()) + 6) / 7,
            'H' => value.hour().into(),
            'h' => ((value.hour() + 11) % 12 + 1).into(),
            'm' => value.minute().into(),
            _ => value.second().into(),
        };
        numbering.write(
            &Integer::from(number),
            (marker.modifier == Some('o')).then_some(""),
            self.language,
            out,
        );
        Some(())
    }

    fn write_fraction(&self, marker: &Marker, out: &mut String) -> Option<()> {
        let mut pattern = DigitPattern::parse(
            if has_digit(marker.token) {
                marker.token
            } else {
                "1"
            }
            .chars(),
        )?;
        let is_open = pattern.width == 1 || marker.has_width;
        let most = marker
            .max
            .unwrap_or(if is_open { 9 } else { 0 })
            .max(pattern.width);
        pattern.mandatory = pattern.mandatory.max(marker.min.unwrap_or(0));
        let digits = format!("{:09}", self.value.nanosecond());
        pattern.write_fraction(digits[..most.min(9)].trim_end_matches('0'), out);
        Some(())
    }

    fn write_timezone(&self, marker: &Marker, out: &mut String) -> Option<()> {
        let offset = self.value.timezone();
        let name = self
            .zone_name
            .as_deref()
            .or_else(|| timezone::conventional_name(offset?));
        if let Some(letter) = timezone::letter(offset).filter(|_| marker.token == "Z") {
            out.push(letter);
        } else if let Some((case, name)) = marker.case().zip(name) {
            out.push_str(&case.apply(name));
        } else if offset == Some(0) && marker.modifier == Some('t') {
            out.push('Z');
        } else if let Some(offset) = offset {
            out.push_str(if marker.component == 'z' { "GMT" } else { "" });
            timezone::write_offset(offset, marker.token, out)?;
        }
        Some(())
    }
}

/// From 0 for Monday.
fn weekday(value: &DateTime) -> i64 {
    (value.days_since_epoch() + 3).rem_euclid(7)
}

fn day_of_year(value: &DateTime) -> Option<i64> {
    Some(value.days_since_epoch() - DateTime::from_date(value.year(), 1, 1)?.days_since_epoch() + 1)
}

/// In ISO 8601, a week belongs to the year and the month of its Thursday.
fn thursday(value: &DateTime) -> Option<DateTime> {
    DateTime::from_instant(
        i128::from(value.days_since_epoch() - weekday(value) + 3) * 86_400_000_000_000,
        0,
    )
    .ok()
}
