//! Functions on dates, times and durations.

use xq_xdm::{Atomic, AtomicType, DateTime, Decimal, Duration, Result, err};

use crate::declare::{Context, builtins};

const MINUTE: i128 = 60_000_000_000;
const HOUR: i128 = 60 * MINUTE;
const DAY: i128 = 24 * HOUR;

builtins!(
    /// The time at which the query started.
    #[builtin("fn:current-dateTime() as xs:dateTimeStamp", CONTEXT)]
    fn current_date_time(context: Context) -> Atomic {
        now(context, AtomicType::DateTimeStamp)
    }

    /// The date on which the query started.
    #[builtin("fn:current-date() as xs:date", CONTEXT)]
    fn current_date(context: Context) -> Atomic {
        now(context, AtomicType::Date)
    }

    /// The time of day at which the query started.
    #[builtin("fn:current-time() as xs:time", CONTEXT)]
    fn current_time(context: Context) -> Atomic {
        now(context, AtomicType::Time)
    }

    /// The timezone taken for values that have none.
    #[builtin("fn:implicit-timezone() as xs:dayTimeDuration", CONTEXT)]
    fn implicit_timezone(context: Context) -> Atomic {
        offset(context.implicit_timezone())
    }

    /// A date and a time of day as one value.
    #[builtin("fn:dateTime($date as xs:date?, $time as xs:time?) as xs:dateTime?")]
    fn date_time(
        _: Context,
        date: Option<&Atomic>,
        time: Option<&Atomic>,
    ) -> Result<Option<Atomic>> {
        let Some((date, time)) = point(date).zip(point(time)) else {
            return Ok(None);
        };
        if date
            .timezone()
            .zip(time.timezone())
            .is_some_and(|(a, b)| a != b)
        {
            return Err(err!(
                FORG0008,
                "the date and the time have different timezones"
            ));
        }
        let date = date.with_timezone(date.timezone().or(time.timezone()));
        let both = date.with_time(time.hour(), time.minute(), time.second(), time.nanosecond());
        Ok(both.map(|value| Atomic::DateTime(value, AtomicType::DateTime)))
    }

    /// The whole years.
    #[builtin("fn:years-from-duration($arg as xs:duration?) as xs:integer?")]
    fn years_from_duration(_: Context, arg: Option<&Atomic>) -> Option<Atomic> {
        Some(Atomic::integer(duration(arg)?.months() / 12))
    }

    /// The months beyond whole years.
    #[builtin("fn:months-from-duration($arg as xs:duration?) as xs:integer?")]
    fn months_from_duration(_: Context, arg: Option<&Atomic>) -> Option<Atomic> {
        Some(Atomic::integer(duration(arg)?.months() % 12))
    }

    /// The whole days.
    #[builtin("fn:days-from-duration($arg as xs:duration?) as xs:integer?")]
    fn days_from_duration(_: Context, arg: Option<&Atomic>) -> Option<Atomic> {
        Some(Atomic::integer(duration(arg)?.nanoseconds() / DAY))
    }

    /// The hours beyond whole days.
    #[builtin("fn:hours-from-duration($arg as xs:duration?) as xs:integer?")]
    fn hours_from_duration(_: Context, arg: Option<&Atomic>) -> Option<Atomic> {
        Some(Atomic::integer(duration(arg)?.nanoseconds() % DAY / HOUR))
    }

    /// The minutes beyond whole hours.
    #[builtin("fn:minutes-from-duration($arg as xs:duration?) as xs:integer?")]
    fn minutes_from_duration(_: Context, arg: Option<&Atomic>) -> Option<Atomic> {
        Some(Atomic::integer(
            duration(arg)?.nanoseconds() % HOUR / MINUTE,
        ))
    }

    /// The seconds beyond whole minutes.
    #[builtin("fn:seconds-from-duration($arg as xs:duration?) as xs:decimal?")]
    fn seconds_from_duration(_: Context, arg: Option<&Atomic>) -> Option<Atomic> {
        Some(Decimal::new(duration(arg)?.nanoseconds() % MINUTE, 9).into())
    }

    /// The year.
    #[builtin("fn:year-from-dateTime($arg as xs:dateTime?) as xs:integer?")]
    fn year_from_date_time(_: Context, arg: Option<&Atomic>) -> Option<Atomic> {
        Some(Atomic::integer(point(arg)?.year()))
    }

    /// The month, from 1.
    #[builtin("fn:month-from-dateTime($arg as xs:dateTime?) as xs:integer?")]
    fn month_from_date_time(_: Context, arg: Option<&Atomic>) -> Option<Atomic> {
        Some(Atomic::integer(point(arg)?.month()))
    }

    /// The day of the month.
    #[builtin("fn:day-from-dateTime($arg as xs:dateTime?) as xs:integer?")]
    fn day_from_date_time(_: Context, arg: Option<&Atomic>) -> Option<Atomic> {
        Some(Atomic::integer(point(arg)?.day()))
    }

    /// The hour, from 0 to 23.
    #[builtin("fn:hours-from-dateTime($arg as xs:dateTime?) as xs:integer?")]
    fn hours_from_date_time(_: Context, arg: Option<&Atomic>) -> Option<Atomic> {
        Some(Atomic::integer(point(arg)?.hour()))
    }

    /// The minute.
    #[builtin("fn:minutes-from-dateTime($arg as xs:dateTime?) as xs:integer?")]
    fn minutes_from_date_time(_: Context, arg: Option<&Atomic>) -> Option<Atomic> {
        Some(Atomic::integer(point(arg)?.minute()))
    }

    /// The seconds, with their fraction.
    #[builtin("fn:seconds-from-dateTime($arg as xs:dateTime?) as xs:decimal?")]
    fn seconds_from_date_time(_: Context, arg: Option<&Atomic>) -> Option<Atomic> {
        point(arg).map(seconds)
    }

    /// The timezone, if there is one.
    #[builtin("fn:timezone-from-dateTime($arg as xs:dateTime?) as xs:dayTimeDuration?")]
    fn timezone_from_date_time(_: Context, arg: Option<&Atomic>) -> Option<Atomic> {
        point(arg)?.timezone().map(offset)
    }

    /// The year.
    #[builtin("fn:year-from-date($arg as xs:date?) as xs:integer?")]
    fn year_from_date(_: Context, arg: Option<&Atomic>) -> Option<Atomic> {
        Some(Atomic::integer(point(arg)?.year()))
    }

    /// The month, from 1.
    #[builtin("fn:month-from-date($arg as xs:date?) as xs:integer?")]
    fn month_from_date(_: Context, arg: Option<&Atomic>) -> Option<Atomic> {
        Some(Atomic::integer(point(arg)?.month()))
    }

    /// The day of the month.
    #[builtin("fn:day-from-date($arg as xs:date?) as xs:integer?")]
    fn day_from_date(_: Context, arg: Option<&Atomic>) -> Option<Atomic> {
        Some(Atomic::integer(point(arg)?.day()))
    }

    /// The timezone, if there is one.
    #[builtin("fn:timezone-from-date($arg as xs:date?) as xs:dayTimeDuration?")]
    fn timezone_from_date(_: Context, arg: Option<&Atomic>) -> Option<Atomic> {
        point(arg)?.timezone().map(offset)
    }

    /// The hour, from 0 to 23.
    #[builtin("fn:hours-from-time($arg as xs:time?) as xs:integer?")]
    fn hours_from_time(_: Context, arg: Option<&Atomic>) -> Option<Atomic> {
        Some(Atomic::integer(point(arg)?.hour()))
    }

    /// The minute.
    #[builtin("fn:minutes-from-time($arg as xs:time?) as xs:integer?")]
    fn minutes_from_time(_: Context, arg: Option<&Atomic>) -> Option<Atomic> {
        Some(Atomic::integer(point(arg)?.minute()))
    }

    /// The seconds, with their fraction.
    #[builtin("fn:seconds-from-time($arg as xs:time?) as xs:decimal?")]
    fn seconds_from_time(_: Context, arg: Option<&Atomic>) -> Option<Atomic> {
        point(arg).map(seconds)
    }

    /// The timezone, if there is one.
    #[builtin("fn:timezone-from-time($arg as xs:time?) as xs:dayTimeDuration?")]
    fn timezone_from_time(_: Context, arg: Option<&Atomic>) -> Option<Atomic> {
        point(arg)?.timezone().map(offset)
    }

    /// The value in the implicit timezone.
    #[builtin(
        "fn:adjust-dateTime-to-timezone($arg as xs:dateTime?) as xs:dateTime?",
        CONTEXT
    )]
    fn localize_date_time(context: Context, arg: Option<&Atomic>) -> Result<Option<Atomic>> {
        adjust(arg, Some(&offset(context.implicit_timezone())))
    }

    /// The value in another timezone, or without one.
    #[builtin(
        "fn:adjust-dateTime-to-timezone($arg as xs:dateTime?, $timezone as xs:dayTimeDuration?) as xs:dateTime?"
    )]
    fn adjust_date_time(
        _: Context,
        arg: Option<&Atomic>,
        timezone: Option<&Atomic>,
    ) -> Result<Option<Atomic>> {
        adjust(arg, timezone)
    }

    /// The value in the implicit timezone.
    #[builtin("fn:adjust-date-to-timezone($arg as xs:date?) as xs:date?", CONTEXT)]
    fn localize_date(context: Context, arg: Option<&Atomic>) -> Result<Option<Atomic>> {
        adjust(arg, Some(&offset(context.implicit_timezone())))
    }

    /// The value in another timezone, or without one.
    #[builtin(
        "fn:adjust-date-to-timezone($arg as xs:date?, $timezone as xs:dayTimeDuration?) as xs:date?"
    )]
    fn adjust_date(
        _: Context,
        arg: Option<&Atomic>,
        timezone: Option<&Atomic>,
    ) -> Result<Option<Atomic>> {
        adjust(arg, timezone)
    }

    /// The value in the implicit timezone.
    #[builtin("fn:adjust-time-to-timezone($arg as xs:time?) as xs:time?", CONTEXT)]
    fn localize_time(context: Context, arg: Option<&Atomic>) -> Result<Option<Atomic>> {
        adjust(arg, Some(&offset(context.implicit_timezone())))
    }

    /// The value in another timezone, or without one.
    #[builtin(
        "fn:adjust-time-to-timezone($arg as xs:time?, $timezone as xs:dayTimeDuration?) as xs:time?"
    )]
    fn adjust_time(
        _: Context,
        arg: Option<&Atomic>,
        timezone: Option<&Atomic>,
    ) -> Result<Option<Atomic>> {
        adjust(arg, timezone)
    }

    /// Reads a date as HTTP and email write it.
    #[builtin("fn:parse-ietf-date($value as xs:string?) as xs:dateTime?")]
    fn parse_ietf_date(_: Context, value: Option<&str>) -> Result<Option<Atomic>> {
        let Some(text) = value else { return Ok(None) };
        let value = crate::ietf_date::parse(text)
            .ok_or_else(|| err!(FORG0010, "\"{text}\" is not an IETF date"))?;
        Ok(Some(Atomic::DateTime(value, AtomicType::DateTime)))
    }
);

fn point(arg: Option<&Atomic>) -> Option<DateTime> {
    if let Atomic::DateTime(value, _) = arg? {
        Some(*value)
    } else {
        None
    }
}

fn duration(arg: Option<&Atomic>) -> Option<Duration> {
    if let Atomic::Duration(value, _) = arg? {
        Some(*value)
    } else {
        None
    }
}

fn now(context: Context, ty: AtomicType) -> Atomic {
    Atomic::DateTime(context.current_date_time().restrict(ty), ty)
}

fn offset(minutes: i16) -> Atomic {
    Atomic::Duration(Duration::from_minutes(minutes), AtomicType::DayTimeDuration)
}

fn seconds(value: DateTime) -> Atomic {
    Decimal::new(
        i128::from(value.second()) * 1_000_000_000 + i128::from(value.nanosecond()),
        9,
    )
    .into()
}

fn adjust(arg: Option<&Atomic>, timezone: Option<&Atomic>) -> Result<Option<Atomic>> {
    let Some(Atomic::DateTime(value, ty)) = arg else {
        return Ok(None);
    };
    let value = match duration(timezone).map(|timezone| timezone.nanoseconds()) {
        None => value.with_timezone(None),
        Some(shift) if shift % MINUTE == 0 && shift.abs() <= 14 * HOUR => {
            value.to_timezone((shift / MINUTE) as i16)?
        }
        Some(_) => {
            return Err(err!(
                FODT0003,
                "a timezone is a whole number of minutes, up to 14 hours"
            ));
        }
    };
    Ok(Some(Atomic::DateTime(value.restrict(*ty), ty.primitive())))
}
