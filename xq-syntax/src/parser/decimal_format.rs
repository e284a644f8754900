//! Decimal format declarations.

use std::sync::Arc;

use xq_xdm::{DecimalFormat, ErrorCode, Result};

use super::Parser;
use super::names::Unprefixed;
use super::prolog::Seen;

/// The zero of each run of decimal digits in Unicode 14.0.0.
const ZERO_DIGITS: &[u32] = &[
    0x30, 0x660, 0x6F0, 0x7C0, 0x966, 0x9E6, 0xA66, 0xAE6, 0xB66, 0xBE6, 0xC66, 0xCE6, 0xD66,
    0xDE6, 0xE50, 0xED0, 0xF20, 0x1040, 0x1090, 0x17E0, 0x1810, 0x1946, 0x19D0, 0x1A80, 0x1A90,
    0x1B50, 0x1BB0, 0x1C40, 0x1C50, 0xA620, 0xA8D0, 0xA900, 0xA9D0, 0xA9F0, 0xAA50, 0xABF0, 0xFF10,
    0x104A0, 0x10D30, 0x11066, 0x110F0, 0x11136, 0x111D0, 0x112F0, 0x11450, 0x114D0, 0x11650,
    0x116C0, 0x11730, 0x118E0, 0x11950, 0x11C50, 0x11D50, 0x11DA0, 0x16A60, 0x16AC0, 0x16B50,
    0x1D7CE, 0x1D7D8, 0x1D7E2, 0x1D7EC, 0x1D7F6, 0x1E140, 0x1E2F0, 0x1E950, 0x1FBF0,
];

impl Parser<'_, '_> {
    /// What follows `declare decimal-format` or `declare default decimal-format`.
    pub(super) fn decimal_format(&mut self, seen: &mut Seen<'_>, default: bool) -> Result<()> {
        let start = self.start();
        let name = (!default)
            .then(|| self.name(Unprefixed::None))
            .transpose()?;
        let mut format = DecimalFormat::default();
        let mut properties = Vec::new();
        while self.peek() != b';' {
            let property_start = self.start();
            let property = self.ncname()?;
            self.expect("=")?;
            let value = self.string_literal()?;
            let span = self.span(property_start);
            let Some(valid) = set(&mut format, property, &value) else {
                let message = format!("a decimal format has no property `{property}`");
                return Err(self.syntax_error(property_start, message));
            };
            if properties.contains(&property) {
                self.defer(
                    ErrorCode::XQST0114,
                    span,
                    format!("`{property}` is given twice"),
                );
            } else if !valid {
                self.defer(
                    ErrorCode::XQST0097,
                    span,
                    format!("`{property}` cannot be \"{value}\""),
                );
            }
            properties.push(property);
        }
        if seen.decimal_formats.contains(&name) {
            self.defer(
                ErrorCode::XQST0111,
                self.span(start),
                "this decimal format is declared twice",
            );
        } else if let Some(sign) = ambiguous_sign(&format) {
            let message = format!("`{sign}` has two meanings in this decimal format");
            self.defer(ErrorCode::XQST0098, self.span(start), message);
        }
        seen.decimal_formats.push(name.clone());
        let context = Arc::make_mut(&mut self.context);
        match name {
            Some(name) => {
                context.decimal_formats.retain(|(known, _)| *known != name);
                context.decimal_formats.push((name, format));
            }
            None => context.default_decimal_format = format,
        }
        Ok(())
    }
}

/// Sets a property and tells whether the value suits it. An unknown property gives `None`.
fn set(format: &mut DecimalFormat, property: &str, value: &str) -> Option<bool> {
    let field = match property {
        "infinity" | "NaN" => {
            *(if property == "NaN" {
                &mut format.nan
            } else {
                &mut format.infinity
            }) = value.into();
            return Some(true);
        }
        "decimal-separator" => &mut format.decimal_separator,
        "grouping-separator" => &mut format.grouping_separator,
        "exponent-separator" => &mut format.exponent_separator,
        "minus-sign" => &mut format.minus_sign,
        "percent" => &mut format.percent,
        "per-mille" => &mut format.per_mille,
        "zero-digit" => &mut format.zero_digit,
        "digit" => &mut format.digit,
        "pattern-separator" => &mut format.pattern_separator,
        _ => return None,
    };
    let Ok(sign) = value.parse::<char>() else {
        return Some(false);
    };
    *field = sign;
    Some(property != "zero-digit" || ZERO_DIGITS.contains(&u32::from(sign)))
}

/// A character that would mean two things in a picture string.
fn ambiguous_sign(format: &DecimalFormat) -> Option<char> {
    let mut signs = vec![
        format.decimal_separator,
        format.grouping_separator,
        format.exponent_separator,
        format.percent,
        format.per_mille,
        format.digit,
        format.pattern_separator,
    ];
    signs.extend((format.zero_digit..=char::MAX).take(10));
    signs.sort_unstable();
    signs
        .windows(2)
        .find(|pair| pair[0] == pair[1])
        .map(|pair| pair[0])
}
