//! Numbers, dates and times as text, laid out by a picture string.

mod date;
mod digits;
mod integer;
pub(crate) mod language;
mod number;
mod timezone;

use xq_xdm::{Atomic, QName, Result, StaticContext, err, lexical};

use crate::declare::{Context, builtins};
use language::Language;

builtins!(
    /// An integer in digits, letters, Roman numerals or words.
    #[builtin(
        "fn:format-integer($value as xs:integer?, $picture as xs:string, $lang as xs:string? = ()) as xs:string"
    )]
    fn format_integer(
        _: Context,
        value: Option<&Atomic>,
        picture: &str,
        lang: Option<&str>,
    ) -> Result<String> {
        let language = lang.and_then(Language::find).unwrap_or(&language::ENGLISH);
        value
            .and_then(Atomic::as_integer)
            .map_or(Ok(String::new()), |value| {
                integer::format(value, picture, language)
            })
    }

    /// A number with fixed digits, grouping, a percent sign or an exponent.
    #[builtin(
        "fn:format-number($value as xs:numeric?, $picture as xs:string, $decimal-format-name as xs:string? = ()) as xs:string",
        CONTEXT
    )]
    fn format_number(
        context: Context,
        value: Option<&Atomic>,
        picture: &str,
        name: Option<&str>,
    ) -> Result<String> {
        let context = context.static_context();
        let format = match name {
            None => &context.default_decimal_format,
            Some(name) => expand(name, context)
                .and_then(|name| {
                    context
                        .decimal_formats
                        .iter()
                        .find(|format| format.0 == name)
                })
                .map(|format| &format.1)
                .ok_or_else(|| err!(FODF1280, "there is no decimal format named \"{name}\""))?,
        };
        number::format(value.unwrap_or(&Atomic::Double(f64::NAN)), picture, format)
    }

    /// A date and time as the picture describes, in English.
    #[builtin("fn:format-dateTime($value as xs:dateTime?, $picture as xs:string) as xs:string?")]
    fn format_date_time(
        context: Context,
        value: Option<&Atomic>,
        picture: &str,
    ) -> Result<Option<String>> {
        date::format(context.static_context(), value, picture, [None; 3])
    }

    /// A date and time in English or German, in the Gregorian calendar, as seen from an IANA timezone.
    #[builtin(
        "fn:format-dateTime($value as xs:dateTime?, $picture as xs:string, $language as xs:string?, $calendar as xs:string?, $place as xs:string?) as xs:string?",
        CONTEXT
    )]
    fn format_date_time_in(
        context: Context,
        value: Option<&Atomic>,
        picture: &str,
        language: Option<&str>,
        calendar: Option<&str>,
        place: Option<&str>,
    ) -> Result<Option<String>> {
        date::format(
            context.static_context(),
            value,
            picture,
            [language, calendar, place],
        )
    }

    /// A date as the picture describes, in English.
    #[builtin("fn:format-date($value as xs:date?, $picture as xs:string) as xs:string?")]
    fn format_date(
        context: Context,
        value: Option<&Atomic>,
        picture: &str,
    ) -> Result<Option<String>> {
        date::format(context.static_context(), value, picture, [None; 3])
    }

    /// A date in English or German, in the Gregorian calendar, as seen from an IANA timezone.
    #[builtin(
        "fn:format-date($value as xs:date?, $picture as xs:string, $language as xs:string?, $calendar as xs:string?, $place as xs:string?) as xs:string?",
        CONTEXT
    )]
    fn format_date_in(
        context: Context,
        value: Option<&Atomic>,
        picture: &str,
        language: Option<&str>,
        calendar: Option<&str>,
        place: Option<&str>,
    ) -> Result<Option<String>> {
        date::format(
            context.static_context(),
            value,
            picture,
            [language, calendar, place],
        )
    }

    /// A time as the picture describes, in English.
    #[builtin("fn:format-time($value as xs:time?, $picture as xs:string) as xs:string?")]
    fn format_time(
        context: Context,
        value: Option<&Atomic>,
        picture: &str,
    ) -> Result<Option<String>> {
        date::format(context.static_context(), value, picture, [None; 3])
    }

    /// A time in English or German, in the Gregorian calendar, as seen from an IANA timezone.
    #[builtin(
        "fn:format-time($value as xs:time?, $picture as xs:string, $language as xs:string?, $calendar as xs:string?, $place as xs:string?) as xs:string?",
        CONTEXT
    )]
    fn format_time_in(
        context: Context,
        value: Option<&Atomic>,
        picture: &str,
        language: Option<&str>,
        calendar: Option<&str>,
        place: Option<&str>,
    ) -> Result<Option<String>> {
        date::format(
            context.static_context(),
            value,
            picture,
            [language, calendar, place],
        )
    }
);

/// Reads an EQName. Without a prefix it is in no namespace.
fn expand(name: &str, context: &StaticContext) -> Option<QName> {
    let name = lexical::trim(name);
    if let Some((uri, local)) = name
        .strip_prefix("Q{")
        .and_then(|rest| rest.split_once('}'))
    {
        return lexical::is_ncname(local).then(|| QName::new(&lexical::collapse(uri), "", local));
    }
    let (prefix, local) = lexical::split_qname(name)?;
    Some(QName::new(
        if prefix.is_empty() {
            ""
        } else {
            context.namespace(prefix)?
        },
        prefix,
        local,
    ))
}
