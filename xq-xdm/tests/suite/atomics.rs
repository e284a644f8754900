use xq_xdm::ArithmeticOp::{Add, Divide, IntegerDivide, Modulo, Multiply, Subtract};
use xq_xdm::AtomicType as T;
use xq_xdm::{Atomic, CompareOp, Comparer, DateTime, Decimal, Rounding, arithmetic, parse_double};

use crate::{outcome, value};

#[test]
fn casts_give_canonical_forms_or_the_right_error() {
    for (source, target, expected) in [
        ("string  1.50 ", T::Decimal, "1.5"),
        ("string -.050", T::Decimal, "-0.05"),
        ("string 1e3", T::Decimal, "FORG0001"),
        ("string 1_000", T::Integer, "FORG0001"),
        (
            "string +123456789012345678901234567890",
            T::Integer,
            "123456789012345678901234567890",
        ),
        ("string 128", T::Byte, "FORG0001"),
        ("string inf", T::Double, "FORG0001"),
        ("string .", T::Double, "FORG0001"),
        ("string +INF", T::Float, "INF"),
        ("double 999999.5", T::String, "999999.5"),
        ("double 1000000", T::String, "1.0E6"),
        ("double 0.000001", T::String, "0.000001"),
        ("double -0.00000012", T::String, "-1.2E-7"),
        ("float 0.0000015", T::String, "0.0000015"),
        ("float 16777216", T::String, "1.6777216E7"),
        ("double -0", T::String, "-0"),
        ("double 0.375", T::Decimal, "0.375"),
        ("double -1e20", T::Integer, "-100000000000000000000"),
        ("double NaN", T::Integer, "FOCA0002"),
        ("decimal -2.9", T::Integer, "-2"),
        ("boolean true", T::Decimal, "1"),
        (
            "string 1999-12-31T24:00:00-05:00",
            T::DateTime,
            "2000-01-01T00:00:00-05:00",
        ),
        ("string 1900-02-29", T::Date, "FORG0001"),
        ("string 999999999999-01-01", T::Date, "FODT0001"),
        (
            "dateTime -0044-03-15T09:05:01.250Z",
            T::GYearMonth,
            "-0044-03Z",
        ),
        ("dateTime 2001-03-15T09:05:01.250", T::Time, "09:05:01.25"),
        ("date 2001-03-15", T::DateTimeStamp, "FORG0001"),
        ("time 10:00:00", T::Date, "XPTY0004"),
        ("string -P14M3DT25H0.50S", T::Duration, "-P1Y2M4DT1H0.5S"),
        ("string P1DT", T::Duration, "FORG0001"),
        ("duration P3D", T::YearMonthDuration, "P0M"),
        ("hexBinary 7871", T::Base64Binary, "eHE="),
        ("string eHF=", T::Base64Binary, "FORG0001"),
        ("string a:b", T::NcName, "FORG0001"),
        ("string p:b", T::QName, "FONS0004"),
    ] {
        assert_eq!(
            outcome(value(source).cast(target)),
            expected,
            "{source} as {target}"
        );
    }
}

#[test]
fn arithmetic_is_exact_and_follows_the_calendar() {
    for (a, op, b, expected) in [
        (
            "integer 9223372036854775807",
            Add,
            "integer 1",
            "9223372036854775808",
        ),
        (
            "integer -9223372036854775808",
            IntegerDivide,
            "integer -1",
            "9223372036854775808",
        ),
        ("integer -7", Modulo, "integer 2", "-1"),
        ("integer 2", Divide, "integer 3", "0.666666666666666667"),
        (
            "integer 1",
            Divide,
            "integer 4000000000000000000000000",
            "0.00000000000000000000000025",
        ),
        ("integer 1", Divide, "decimal 0", "FOAR0001"),
        ("decimal 0.1", Add, "decimal 0.2", "0.3"),
        (
            "decimal 0.0000000000000000000001",
            Add,
            "decimal 100000000000000000000",
            "100000000000000000000.0000000000000000000001",
        ),
        (
            "decimal 12345678901234567890.5",
            Multiply,
            "decimal 20000000000000000000",
            "246913578024691357810000000000000000000",
        ),
        ("untypedAtomic 1", Divide, "integer 0", "INF"),
        ("double INF", IntegerDivide, "integer 2", "FOAR0002"),
        ("string 1", Add, "integer 1", "XPTY0004"),
        (
            "date 2024-01-31",
            Add,
            "yearMonthDuration P1M",
            "2024-02-29",
        ),
        (
            "date 0001-01-01",
            Subtract,
            "dayTimeDuration PT1H",
            "0000-12-31",
        ),
        ("time 23:30:00Z", Add, "dayTimeDuration P9DT1H", "00:30:00Z"),
        (
            "dateTime 2000-03-01T00:00:00Z",
            Subtract,
            "dateTime 2000-02-28T00:00:00+01:00",
            "P2DT1H",
        ),
        ("dayTimeDuration PT10S", Multiply, "double 2.1", "PT21S"),
        ("yearMonthDuration P3M", Divide, "integer 2", "P2M"),
        (
            "yearMonthDuration P3M",
            Add,
            "dayTimeDuration P1D",
            "XPTY0004",
        ),
    ] {
        assert_eq!(
            outcome(arithmetic(op, &value(a), &value(b), 0)),
            expected,
            "{a} {op} {b}"
        );
    }
}

#[test]
fn general_comparison_types_an_untyped_value_by_the_other_operand() {
    for (a, op, b, expected) in [
        ("untypedAtomic 10", CompareOp::Gt, "integer 9", "true"),
        ("untypedAtomic 10", CompareOp::Gt, "string 9", "false"),
        ("untypedAtomic ten", CompareOp::Eq, "integer 10", "FORG0001"),
        ("double NaN", CompareOp::Ne, "double NaN", "true"),
        (
            "time 12:00:00+01:00",
            CompareOp::Eq,
            "untypedAtomic 11:00:00Z",
            "true",
        ),
        (
            "duration P1Y",
            CompareOp::Eq,
            "yearMonthDuration P12M",
            "true",
        ),
        ("duration P1Y", CompareOp::Lt, "duration P2Y", "XPTY0004"),
        ("string 1", CompareOp::Eq, "integer 1", "XPTY0004"),
    ] {
        let result = Comparer::default().general_pair(op, &value(a), &value(b));
        assert_eq!(outcome(result), expected, "{a} {} {b}", op.symbol());
    }
}

#[test]
fn rounding_agrees_between_small_and_big_numbers() {
    let big = Decimal::parse(&format!("2{}", "0".repeat(50))).unwrap();
    for rounding in [
        Rounding::Floor,
        Rounding::Ceiling,
        Rounding::HalfUp,
        Rounding::HalfEven,
    ] {
        for digits in -260..260 {
            let small = Decimal::new(digits, 2);
            let offset = if digits < 0 { -&big } else { big.clone() };
            assert_eq!(
                &(&small + &offset).round(1, rounding) - &offset,
                small.round(1, rounding)
            );
        }
    }
    assert_eq!(Decimal::new(-25, 1).round(0, Rounding::HalfUp), (-2).into());
    assert_eq!(
        Decimal::new(250, 0).round(-2, Rounding::HalfEven),
        200.into()
    );
    assert_eq!(
        Decimal::new(250, 0).round(i32::MIN, Rounding::HalfUp),
        0.into()
    );
}

#[test]
fn doubles_read_back_as_they_were_written() {
    let mut bits = 1u64;
    for _ in 0..5000 {
        bits = bits
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407);
        let short = (bits >> 40) as f64 / 10f64.powi((bits >> 20 & 15) as i32);
        for number in [f64::from_bits(bits), short]
            .into_iter()
            .filter(|number| !number.is_nan())
        {
            assert_eq!(parse_double(&Atomic::from(number).to_str()), Some(number));
        }
    }
}

#[test]
fn every_day_maps_to_its_own_date() {
    for day in (-800_000..200_000).step_by(13) {
        let date = DateTime::from_instant(i128::from(day) * 86_400_000_000_000, 0).unwrap();
        let rebuilt = DateTime::from_date(date.year(), date.month(), date.day()).unwrap();
        assert_eq!(rebuilt.days_since_epoch(), day);
    }
}
