//! Timezones in formatted dates.

use xq_xdm::DateTime;

use super::digits::{DigitPattern, has_digit};

/// The offset in minutes, and the abbreviation, of the IANA timezone `place` at an instant.
pub(super) fn lookup(place: &str, value: &DateTime) -> Option<(i16, String)> {
    let zone = jiff::tz::TimeZone::get(Some(place).filter(|place| place.len() > 2)?).ok()?;
    let second = i64::try_from(value.instant(0).div_euclid(1_000_000_000)).ok()?;
    let info = zone.to_offset_info(jiff::Timestamp::from_second(second).ok()?);
    Some((
        (info.offset().seconds() / 60) as i16,
        info.abbreviation().to_owned(),
    ))
}

/// The name of the value's offset in the United States or Canada, during daylight saving time.
pub(super) fn summer_name(country: &str, value: &DateTime) -> Option<&'static str> {
    let is_american = ["us", "ca"]
        .iter()
        .any(|code| country.eq_ignore_ascii_case(code));
    if !is_american || lookup("America/New_York", value)?.1 != "EDT" {
        return None;
    }
    Some(match value.timezone()? {
        -480 => "AKDT",
        -420 => "PDT",
        -360 => "MDT",
        -300 => "CDT",
        -240 => "EDT",
        -180 => "ADT",
        _ => return None,
    })
}

/// The name of an offset where no place decides it: standard time, North American first.
pub(super) fn conventional_name(minutes: i16) -> Option<&'static str> {
    Some(match minutes {
        -600 => "HST",
        -540 => "AKST",
        -480 => "PST",
        -420 => "MST",
        -360 => "CST",
        -300 => "EST",
        -240 => "AST",
        0 => "GMT",
        60 => "CET",
        120 => "EET",
        330 => "IST",
        540 => "JST",
        _ => return None,
    })
}

/// The military letter of an offset, or of local time.
pub(super) fn letter(minutes: Option<i16>) -> Option<char> {
    let Some(minutes) = minutes else {
        return Some('J');
    };
    let index = usize::try_from(minutes / 60 + 12)
        .ok()
        .filter(|_| minutes % 60 == 0)?;
    "YXWVUTSRQPONZABCDEFGHIKLM".chars().nth(index)
}

/// Appends a signed offset. `None` if `token` is an invalid digit pattern.
pub(super) fn write_offset(minutes: i16, token: &str, out: &mut String) -> Option<()> {
    let mut pattern =
        DigitPattern::parse(if has_digit(token) { token } else { "01:01" }.chars().rev())?;
    out.push(if minutes < 0 { '-' } else { '+' });
    let (hours, minutes) = (minutes.abs() / 60, minutes.abs() % 60);
    if pattern.separators.is_empty() && pattern.width <= 2 {
        if minutes == 0 {
            pattern.write(&hours.to_string(), out);
            return Some(());
        }
        pattern.mandatory += 2;
        pattern.separators.push((2, ':'));
    }
    pattern.regular = false;
    pattern.write(&format!("{hours}{minutes:02}"), out);
    Some(())
}
