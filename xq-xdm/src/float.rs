//! Reading and writing `xs:double` and `xs:float`.

use std::str::FromStr;

use crate::lexical::trim;

/// The powers of ten that a double holds exactly.
pub(crate) const POWERS_OF_TEN: [f64; 23] = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16,
    1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
];

/// Casts text to `xs:double`, without making an item. Surrounding whitespace is allowed.
#[inline]
pub fn parse_double(text: &str) -> Option<f64> {
    parse_short(text.as_bytes()).or_else(|| parse(text))
}

/// Up to 15 digits with an optional point: two exact doubles and one correctly rounded division.
#[inline]
fn parse_short(bytes: &[u8]) -> Option<f64> {
    if bytes.is_empty() || bytes.len() > 15 {
        return None;
    }
    let (mut digits, mut point) = (0i64, None);
    for (index, &byte) in bytes.iter().enumerate() {
        match byte {
            b'0'..=b'9' => digits = digits * 10 + i64::from(byte - b'0'),
            b'.' if point.is_none() && bytes.len() > 1 => point = Some(index),
            _ => return None,
        }
    }
    Some(point.map_or(digits as f64, |point| {
        digits as f64 / POWERS_OF_TEN[bytes.len() - 1 - point]
    }))
}

pub(crate) fn parse<F: FromStr>(text: &str) -> Option<F> {
    let text = trim(text);
    // Rust's grammar is XML Schema's, except for its many spellings of the special values.
    let plain = text.ends_with(|c: char| c.is_ascii_digit() || c == '.');
    (plain || matches!(text, "INF" | "+INF" | "-INF" | "NaN")).then(|| text.parse().ok())?
}

/// Appends a double as a cast to `xs:string` gives it, with the fewest digits that read back.
pub fn write_double(value: f64, out: &mut String) {
    if !write_simple(value, out) {
        write_shortest(ryu::Buffer::new().format_finite(value), out);
    }
}

pub(crate) fn write_float(value: f32, out: &mut String) {
    if !write_simple(value.into(), out) {
        write_shortest(ryu::Buffer::new().format_finite(value), out);
    }
}

/// Writes the special values and small whole numbers.
#[inline]
fn write_simple(value: f64, out: &mut String) -> bool {
    let mut buffer = itoa::Buffer::new();
    out.push_str(match value {
        f64::INFINITY => "INF",
        f64::NEG_INFINITY => "-INF",
        0.0 if value.is_sign_negative() => "-0",
        _ if value.is_nan() => "NaN",
        _ if value.abs() < 1e6 && f64::from(value as i32) == value => buffer.format(value as i32),
        _ => return false,
    });
    true
}

/// Lays out ryu's digits: plainly from 0.000001 up to a million, and with an exponent elsewhere.
fn write_shortest(text: &str, out: &mut String) {
    let unsigned = text.trim_start_matches('-');
    let (mantissa, exponent) = match unsigned.split_once('e') {
        Some((mantissa, exponent)) => (mantissa, exponent.parse().unwrap_or(0)),
        None => (unsigned, 0i32),
    };
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let zeros = if whole == "0" {
        1 + fraction.bytes().take_while(|&byte| byte == b'0').count()
    } else {
        0
    };
    let magnitude = exponent + whole.len() as i32 - 1 - zeros as i32;
    if exponent == 0 && (-6..6).contains(&magnitude) {
        return out.push_str(text);
    }
    out.push_str(&text[..text.len() - unsigned.len()]);
    let mut digits = whole.chars().chain(fraction.chars()).skip(zeros);
    if (-6..0).contains(&magnitude) {
        out.push_str(&"0.00000"[..(1 - magnitude) as usize]);
        return out.extend(digits);
    }
    out.extend(digits.next());
    out.push('.');
    out.extend(digits);
    out.truncate(out.trim_end_matches('0').len());
    out.push_str(if out.ends_with('.') { "0E" } else { "E" });
    out.push_str(itoa::Buffer::new().format(magnitude));
}
