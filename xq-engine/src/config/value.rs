//! The kinds of value that keys take, and how people spell them.

use std::time::Duration;

#[derive(Clone, Copy, Debug)]
pub(super) enum Kind {
    /// One of a fixed list.
    Choice(&'static [&'static str]),
    /// The name of a part in a registry. The list has the built-in ones; the engine checks the name.
    Registered(&'static [&'static str]),
    Flag,
    Count,
    /// A count up to this bound.
    UpTo(u64),
    Size,
    Duration,
    Text,
    /// Paths, kept one to a line.
    Paths,
}

impl Kind {
    /// The built-in choice that `value` is in any letter case, or else `value`.
    pub(super) fn canonical(self, value: &str) -> &str {
        match self {
            Kind::Choice(choices) | Kind::Registered(choices) => choices
                .iter()
                .copied()
                .find(|choice| choice.eq_ignore_ascii_case(value))
                .unwrap_or(value),
            _ => value,
        }
    }

    pub(super) fn accepts(self, value: &str) -> bool {
        match self {
            Kind::Choice(choices) => choices.contains(&value),
            Kind::Flag => flag(value).is_some(),
            Kind::Count => count(value).is_some(),
            Kind::UpTo(most) => count(value).is_some_and(|count| count <= most),
            Kind::Size => size(value).is_some(),
            Kind::Duration => duration(value).is_some(),
            Kind::Registered(_) | Kind::Text | Kind::Paths => true,
        }
    }

    pub(super) fn describe(self) -> String {
        match self {
            Kind::Choice(choices) | Kind::Registered(choices) => return choices.join(", "),
            Kind::UpTo(most) => return format!("a whole number up to {most}"),
            Kind::Flag => "true, false",
            Kind::Count => "a whole number",
            Kind::Size => "a size such as 512MB or 2GB",
            Kind::Duration => "a time such as 500ms, 30s or 5m",
            Kind::Text => "text",
            Kind::Paths => "a path, or a list of paths",
        }
        .to_owned()
    }
}

pub(super) fn flag(value: &str) -> Option<bool> {
    match value.to_ascii_lowercase().as_str() {
        "true" | "yes" | "on" | "1" => Some(true),
        "false" | "no" | "off" | "0" => Some(false),
        _ => None,
    }
}

pub(super) fn count(value: &str) -> Option<u64> {
    value.replace('_', "").parse().ok()
}

/// Units are powers of 1024, with or without the `i`.
pub(super) fn size(value: &str) -> Option<u64> {
    let (number, unit) = split_unit(value)?;
    let power = match unit.as_str() {
        "" | "b" => 0,
        "k" | "kb" | "kib" => 1,
        "m" | "mb" | "mib" => 2,
        "g" | "gb" | "gib" => 3,
        "t" | "tb" | "tib" => 4,
        _ => return None,
    };
    Some((number * 1024f64.powi(power)) as u64)
}

/// A bare number is in seconds.
pub(super) fn duration(value: &str) -> Option<Duration> {
    let (number, unit) = split_unit(value)?;
    let seconds = match unit.as_str() {
        "ms" => 0.001,
        "" | "s" => 1.0,
        "m" | "min" => 60.0,
        "h" => 3600.0,
        _ => return None,
    };
    Duration::try_from_secs_f64(number * seconds).ok()
}

fn split_unit(value: &str) -> Option<(f64, String)> {
    let end = value
        .find(|c: char| !c.is_ascii_digit() && c != '.' && c != '_')
        .unwrap_or(value.len());
    Some((
        value[..end].replace('_', "").parse().ok()?,
        value[end..].trim().to_ascii_lowercase(),
    ))
}
