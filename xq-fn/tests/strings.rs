use crate::{cases, errors};

#[test]
fn positions_count_characters_and_round_halves_up() {
    cases(&[
        ("substring('añb😀c', 2, 3)", "ñb😀"),
        (
            "let $s := 'abcdefghijklmnopqrstuvwxyz' return every $n in 0 to 26 satisfies
             deep-equal(string-to-codepoints(substring($s, 1, $n)), 97 to 96 + $n)",
            "true",
        ),
        ("substring('abcdef', 1.5, 2.5)", "bcd"),
        ("substring('abcdef', -1.5, 4)", "ab"),
        ("substring('abc', 0.49999999999999994e0, 2)", "a"),
        ("substring('abc', xs:double('NaN'))", ""),
        ("substring('abc', xs:double('-INF'), xs:double('INF'))", ""),
        ("substring('abc', xs:double('-INF'))", "abc"),
        ("substring('äöü', 4), substring((), 1)", "|"),
        ("string-length('añb😀'), 12.50 ! string-length()", "4|4"),
    ]);
}

#[test]
fn whitespace_is_collapsed_at_every_offset_of_a_block() {
    cases(&[
        ("normalize-space(' a &#9;&#10; b&#13;c d ')", "a b c d"),
        ("normalize-space('a&#xA0;&#xA0;b')", "a\u{A0}\u{A0}b"),
        (
            "every $n in 1 to 100, $gap in ('  ', '&#10;', ' &#9;') satisfies
             let $w := string-join((1 to $n) ! 'x')
             return normalize-space($w || $gap || $w || $gap || 'y') eq $w || ' ' || $w || ' y'",
            "true",
        ),
    ]);
}

#[test]
fn strings_are_joined_and_rewritten() {
    cases(&[
        ("concat('a', (), 1e0, true(), <b>c</b>)", "a1truec"),
        (
            "string-join(1 to 3), string-join(('', ''), '-'), string-join((), '-')",
            "123|-|",
        ),
        ("translate('aébéc', 'aéac', 'X€')", "X€b€"),
        (
            "upper-case('straße'), lower-case('ÄB'), upper-case('ab1')",
            "STRASSE|äb|AB1",
        ),
        (
            "normalize-unicode('e&#x301;'), normalize-unicode('ﬁ', ' nfkc ')",
            "é|fi",
        ),
        (
            "string-to-codepoints(normalize-unicode('é', 'NFD'))",
            "101|769",
        ),
        (
            "string-to-codepoints(normalize-unicode('&#x301;', 'FULLY-NORMALIZED'))",
            "32|769",
        ),
        ("normalize-unicode((), 'NFX')", ""),
        ("codepoints-to-string((72, 128512))", "H😀"),
    ]);
    errors(&[
        ("codepoints-to-string(0)", "FOCH0001"),
        ("codepoints-to-string(55296)", "FOCH0001"),
        ("codepoints-to-string(4294967361)", "FOCH0001"),
        ("normalize-unicode('a', 'NFX')", "FOCH0003"),
        ("string-length()", "XPDY0002"),
    ]);
}

#[test]
fn searches_treat_the_empty_string_as_everywhere() {
    cases(&[
        (
            "contains('', ''), contains((), 'a'), starts-with('a', ()), ends-with('ab', 'b')",
            "true|false|true|true",
        ),
        (
            "substring-before('a=b=c', '='), substring-after('a=b=c', '=')",
            "a|b=c",
        ),
        (
            "substring-before('abc', ''), substring-after('abc', ''), substring-after('abc', 'xy')",
            "|abc|",
        ),
        (
            "contains-token(('a b', 'c&#10;d'), ' d '), contains-token('a b', '')",
            "true|false",
        ),
        (
            "compare('a', 'B'), compare('a', ()), codepoint-equal('a', 'a')",
            "1|true",
        ),
    ]);
}

#[test]
fn collations_order_and_search() {
    let uca = |query: &str, parameters: &str, expected: &str| {
        let uri = format!("'http://www.w3.org/2013/collation/UCA?{parameters}'");
        cases(&[(&query.replace("$c", &uri), expected)]);
    };
    uca("sort(('z', 'ö', 'o'), $c)", "lang=de", "o|ö|z");
    uca("sort(('z', 'ö', 'o'), $c)", "lang=sv", "o|z|ö");
    uca("sort(('p10', 'p9'), $c)", "numeric=yes", "p9|p10");
    uca(
        "('p100', 'p010.') ! contains(., 'p10', $c)",
        "numeric=yes",
        "false|true",
    );
    uca("sort(('a', 'A'), $c)", "caseFirst=upper", "A|a");
    uca("sort(('coté', 'côte'), $c)", "backwards=yes", "côte|coté");
    uca(
        "distinct-values(('Été', 'ete', 'eta'), $c)",
        "strength=1",
        "Été|eta",
    );
    uca(
        "substring-before('Crème brûlée', 'BRU', $c), substring-after('Maße!', 'SS', $c)",
        "strength=primary",
        "Crème |e!",
    );
    uca(
        "ends-with('e-mail.', 'email', $c), starts-with('-ab', 'b', $c)",
        "alternate=blanked",
        "true|false",
    );
    uca(
        "collation-key('a', $c) lt collation-key('B', $c)",
        "colour=blue",
        "true",
    );
    cases(&[(
        "let $c := 'http://www.w3.org/2005/xpath-functions/collation/html-ascii-case-insensitive'
         return (compare('Ab', 'aB', $c), compare('É', 'é', $c), substring-after('éXy', 'x', $c), ends-with('é', 'a', $c))",
        "0|-1|y|false",
    )]);
    errors(&[
        ("compare('a', 'b', 'urn:unknown')", "FOCH0002"),
        (
            "compare('a', 'b', 'http://www.w3.org/2013/collation/UCA?colour=blue;fallback=no')",
            "FOCH0002",
        ),
    ]);
}

#[test]
fn uris_are_resolved_and_escaped() {
    cases(&[
        (
            "('../x', '', '?k', '#f', '//other/.', '/../y', 'a b/é', 'urn:a/../b') ! resolve-uri(., 'http://h/p/q/r?s')",
            "http://h/p/x|http://h/p/q/r?s|http://h/p/q/r?k|http://h/p/q/r?s#f|http://other/|http://h/y|http://h/p/q/a b/é|urn:a/../b",
        ),
        (
            "encode-for-uri('a/é ~'), iri-to-uri('a/é <%'), escape-html-uri('a/é <')",
            "a%2F%C3%A9%20~|a/%C3%A9%20%3C%|a/%C3%A9 <",
        ),
    ]);
    errors(&[
        ("resolve-uri('a', 'b')", "FORG0002"),
        ("resolve-uri('a', 'http://h/#f')", "FORG0002"),
        ("resolve-uri('%zz', 'http://h/')", "FORG0002"),
    ]);
}
