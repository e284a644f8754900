use crate::{cases, errors};

#[test]
fn rounding_keeps_the_type_and_the_sign_of_zero() {
    cases(&[
        ("(2.5, -2.5, 2.4999) ! round(.)", "3|-2|2"),
        (
            "round(-0.4e0), round(0.49999999999999994e0), ceiling(-0.5e0)",
            "-0|0|-0",
        ),
        (
            "round(1250, -2), round-half-to-even(1250, -2), round(1.005e0, 2)",
            "1300|1200|1",
        ),
        (
            "round(7, -99999999999999999999), round(1.25, 99999999999999999999)",
            "0|1.25",
        ),
        (
            "floor(xs:float(-1.5)) instance of xs:float, abs(-9223372036854775808)",
            "true|9223372036854775808",
        ),
        (
            "number(' 1e2 '), number('one'), number(()), math:pow(2, -1)",
            "100|NaN|NaN|0.5",
        ),
    ]);
}

#[test]
fn aggregates_promote_their_values() {
    cases(&[
        (
            "sum(()), count(sum((), ())), sum(1 to 4000000000)",
            "0|0|8000000002000000000",
        ),
        (
            "sum((0.1, 0.2)), avg((1, 2)), sum((<a>1.5</a>, 2))",
            "0.3|1.5|3.5",
        ),
        ("avg(('P1D', 'P2D') ! xs:dayTimeDuration(.))", "P1DT12H"),
        (
            "max((3, 1e0)) instance of xs:double, min((1, xs:float('NaN'), 0))",
            "true|NaN",
        ),
        ("max((<a>9</a>, <a>10</a>)), max(('9', '10'))", "10|9"),
    ]);
    errors(&[
        ("sum('1')", "FORG0006"),
        ("sum((1, xs:dayTimeDuration('P1D')))", "FORG0006"),
        ("max(xs:duration('P1D'))", "FORG0006"),
        ("min(<a>x</a>)", "FORG0001"),
    ]);
}

#[test]
fn a_seed_fixes_the_random_numbers() {
    cases(&[
        (
            "random-number-generator(1)?number = (1, 2) ! random-number-generator(.)?number",
            "true",
        ),
        (
            "let $r := random-number-generator(1) return $r?number = $r?next()?number",
            "false",
        ),
        (
            "let $p := random-number-generator(1)?permute(1 to 50) return (deep-equal($p, 1 to 50), deep-equal(sort($p), 1 to 50))",
            "false|true",
        ),
    ]);
}

#[test]
fn integers_are_formatted_in_digits_letters_and_words() {
    cases(&[
        (
            "('000', '#,##0', '0,00,0', 'I', 'a', 'w', '1;o', '٠') ! format-integer(1402, .)",
            "1402|1,402|1,40,2|MCDII|bax|one thousand four hundred and two|1402nd|١٤٠٢",
        ),
        (
            "(5, 12, 40, 111) ! format-integer(., 'Ww;o')",
            "Fifth|Twelfth|Fortieth|One Hundred and Eleventh",
        ),
        (
            "format-integer(321, 'w', 'de'), format-integer(7, 'w;o(-er)', 'de')",
            "dreihunderteinundzwanzig|siebter",
        ),
    ]);
    errors(&[
        ("format-integer(1, '0#')", "FODF1310"),
        ("format-integer(1, '1;x')", "FODF1310"),
    ]);
}

#[test]
fn numbers_are_formatted_by_their_picture() {
    cases(&[
        (
            "('#,##0.00', '0', '#.#%', '00.0e00', '#;(#)') ! format-number(-1234.565, .)",
            "-1,234.56|-1235|-123456.5%|-12.3e02|(1235)",
        ),
        (
            "format-number(0, '#.##'), format-number((), '0'), format-number(1 div 0e0, '$0')",
            ".0|NaN|$Infinity",
        ),
        (
            "declare decimal-format eu decimal-separator=',' grouping-separator='.'; format-number(9876.5, '#.##0,00', 'eu')",
            "9.876,50",
        ),
    ]);
    errors(&[
        ("format-number(1, '0.0.0')", "FODF1310"),
        ("format-number(1, '0', 'none')", "FODF1280"),
    ]);
}
