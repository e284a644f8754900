//! `fn:format-number`.

use xq_xdm::{ArithmeticOp, Atomic, Decimal, DecimalFormat, Result, Rounding, arithmetic, err};

use super::digits::DigitPattern;

pub(super) fn format(value: &Atomic, picture: &str, format: &DecimalFormat) -> Result<String> {
    let parse = |part| {
        Picture::parse(part, format)
            .map_err(|reason| err!(FODF1310, "the picture \"{picture}\" {reason}"))
    };
    let (positive, negative) = match picture.split_once(format.pattern_separator) {
        Some((positive, negative)) => (parse(positive)?, Some(parse(negative)?)),
        None => (parse(picture)?, None),
    };
    if value.is_nan() {
        return Ok(format.nan.to_string());
    }
    let is_negative = value.as_decimal().map_or_else(
        || value.number().is_sign_negative(),
        |exact| exact.signum() < 0,
    );
    let mut out = String::new();
    if is_negative && negative.is_none() {
        out.push(format.minus_sign);
    }
    let picture = negative.filter(|_| is_negative).unwrap_or(positive);
    out.push_str(picture.prefix);
    // A floating-point number stands for the shortest decimal that reads back as it.
    let decimal = match arithmetic(ArithmeticOp::Multiply, value, &picture.factor.into(), 0)? {
        Atomic::Double(value) => Decimal::parse(&value.to_string()),
        Atomic::Float(value) => Decimal::parse(&value.to_string()),
        exact => exact.as_decimal(),
    };
    match decimal {
        Some(decimal) => picture.write(decimal.abs(), format, &mut out),
        None => out.push_str(&format.infinity),
    }
    out.push_str(picture.suffix);
    Ok(out)
}

/// One sub-picture.
struct Picture<'a> {
    prefix: &'a str,
    suffix: &'a str,
    /// 100 for a percentage, and 1000 for per-mille.
    factor: i64,
    whole: DigitPattern,
    /// Its separators count from the point.
    fraction: DigitPattern,
    /// The number of digits before the point of a mantissa.
    scaling: usize,
    exponent: Option<DigitPattern>,
}

impl<'a> Picture<'a> {
    fn parse(text: &'a str, format: &DecimalFormat) -> Result<Self, &'static str> {
        if text.contains(format.pattern_separator) {
            return Err("has more than two parts");
        }
        let is_active = |c: char| {
            is_digit(c, format)
                || [
                    format.digit,
                    format.decimal_separator,
                    format.grouping_separator,
                ]
                .contains(&c)
        };
        let rest = text.trim_start_matches(|c| !is_active(c));
        let body = rest.trim_end_matches(|c| !is_active(c));
        let (mantissa, exponent) = match body.split_once(format.exponent_separator) {
            Some((mantissa, digits)) if digits.chars().all(|c| is_digit(c, format)) => {
                (mantissa, Some(digits))
            }
            Some(_) => return Err("has other than digits in its exponent"),
            None => (body, None),
        };
        let mut signs = text.matches([format.percent, format.per_mille]);
        let factor = match signs.next() {
            None => 1,
            Some(_) if exponent.is_some() || signs.next().is_some() => {
                return Err(
                    "has a percent or per-mille sign beside another, or beside an exponent",
                );
            }
            Some(sign) if sign.starts_with(format.percent) => 100,
            Some(_) => 1000,
        };
        let (whole, fraction) = mantissa
            .split_once(format.decimal_separator)
            .unwrap_or((mantissa, ""));
        let mut whole = side(whole.chars().rev(), format)?.extrapolated();
        let mut fraction = side(fraction.chars(), format)?;
        if whole.width + fraction.width == 0 {
            return Err("has no digits");
        }
        let scaling = whole.mandatory;
        if whole.mandatory == 0 && fraction.width == 0 {
            match exponent {
                Some(_) => (fraction.mandatory, fraction.width) = (1, 1),
                None => whole.mandatory = 1,
            }
        }
        if exponent.is_some() && whole.width > 0 {
            whole.mandatory = whole.mandatory.max(1);
        }
        if whole.mandatory == 0 {
            fraction.mandatory = fraction.mandatory.max(1);
        }
        Ok(Self {
            prefix: &text[..text.len() - rest.len()],
            suffix: &rest[body.len()..],
            factor,
            whole,
            fraction,
            scaling,
            exponent: exponent
                .map(|digits| side(digits.chars(), format))
                .transpose()?,
        })
    }

    fn write(&self, mut value: Decimal, format: &DecimalFormat, out: &mut String) {
        let mut exponent = 0;
        if self.exponent.is_some() && !value.is_zero() {
            let digits = value.to_string().replace('.', "");
            let digits = digits.trim_start_matches('0');
            exponent = digits.len() as i64 - i64::from(value.scale()) - self.scaling as i64;
            let padded = format!("{digits}{}", "0".repeat(self.scaling));
            let (whole, fraction) = padded.split_at(self.scaling);
            value = Decimal::parse(&format!("{whole}.{fraction}")).unwrap_or(value);
        }
        let precision = i32::try_from(self.fraction.width).unwrap_or(i32::MAX);
        let text = value.round(precision, Rounding::HalfEven).to_string();
        let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
        self.whole.write(whole.trim_start_matches('0'), out);
        if !fraction.is_empty() || self.fraction.mandatory > 0 {
            out.push(format.decimal_separator);
            self.fraction.write_fraction(fraction, out);
        }
        if let Some(pattern) = &self.exponent {
            out.push(format.exponent_separator);
            out.extend((exponent < 0).then_some(format.minus_sign));
            pattern.write(&exponent.unsigned_abs().to_string(), out);
        }
    }
}

fn is_digit(c: char, format: &DecimalFormat) -> bool {
    u32::from(c).wrapping_sub(format.zero_digit.into()) < 10
}

/// Reads one side of the mantissa, going away from the point.
fn side(
    chars: impl Iterator<Item = char>,
    format: &DecimalFormat,
) -> Result<DigitPattern, &'static str> {
    let mut pattern = DigitPattern {
        zero: format.zero_digit,
        ..DigitPattern::plain(0)
    };
    for c in chars {
        if c == format.grouping_separator {
            if pattern.at_separator() {
                return Err("has a grouping separator beside another, or beside the point");
            }
            pattern.separators.push((pattern.width, c));
            continue;
        }
        if is_digit(c, format) {
            if pattern.width > pattern.mandatory {
                return Err("has an optional digit nearer to the point than a mandatory one");
            }
            pattern.mandatory += 1;
        } else if c != format.digit {
            return Err("has a stray character among its digits");
        }
        pattern.width += 1;
    }
    Ok(pattern)
}
