use crate::{cases, errors};

#[test]
fn classes_have_the_meaning_of_xsd() {
    cases(&[
        (
            r"('a', 'é', '+', '_', ' ') ! matches(., '^\w$')",
            "true|true|true|false|false",
        ),
        (
            r"('7', '٧', 'x') ! matches(., '^\d$'), matches('&#xA0;', '\s')",
            "true|true|false|false",
        ),
        (
            r"matches('a:b-1', '^\i\c*$'), matches('1', '\i')",
            "true|false",
        ),
        (
            r"('b', 'e') ! matches(., '[a-z-[aeiou]]'), matches('-', '[a-]'), matches('&amp;', '[a&amp;&amp;b]')",
            "true|false|true|true",
        ),
        (
            r"matches('λ', '\p{IsGreek}'), matches('a', '\P{IsBasicLatin}'), matches('&#x2028;', '\p{Zl}')",
            "true|false|true",
        ),
        (
            "matches('&#13;', '.'), matches('&#13;', '.', 's')",
            "false|true",
        ),
    ]);
}

#[test]
fn flags_apply_as_specified() {
    cases(&[
        (
            "('ı', 'İ', '&#x212A;') ! matches(., '[i-k]', 'i')",
            "true|false|true",
        ),
        (
            r"matches('a', '\p{Lu}', 'i'), matches('a', '[A-Z]', 'i'), matches('q', '[^Q]', 'i')",
            "false|true|false",
        ),
        (
            r"matches('ab', 'a b', 'x'), matches('a b', 'a[ ]b', 'x'), matches('a b', 'a\ sb', 'x')",
            "true|true|true",
        ),
        (
            r"matches('A.B', 'a.b', 'qi'), matches('axb', 'a.b', 'q'), replace('a.b', '.', '$\', 'q')",
            r"true|false|a$\b",
        ),
        (
            "matches('a&#10;', 'a$'), matches('a&#10;', 'a$', 'm')",
            "false|true",
        ),
        (
            "matches('a&#10;', '^$', 'm'), matches('a&#10;&#10;', '^$', 'm'), matches('a&#10;', '\\n^', 'm')",
            "false|true|false",
        ),
    ]);
}

#[test]
fn back_references_follow_their_groups() {
    cases(&[
        (r"('abab', 'abba') ! matches(., '^(ab)\1$')", "true|false"),
        (
            r"matches('b', '^(a)?b\1$'), matches('Aa', '(a)\1', 'i'), matches('aa1', '^(a)\11$')",
            "true|true|true",
        ),
        (r"replace('aabcc', '(.)\1', '<$1>')", "<a>b<c>"),
    ]);
}

#[test]
fn text_is_replaced_and_split() {
    cases(&[
        (r"replace('a b  c d&#10;e f', '\s+', ' ')", "a b c d e f"),
        (
            r"replace('1/2', '(\d)/(\d)', '$2$1$0$3$12\$\\')",
            r"211/212$\",
        ),
        (
            "replace('aaa', 'a+?', 'b'), replace('aaa', '^a', 'b'), replace((), 'a', 'b')",
            "bbb|baa|",
        ),
        (
            r"tokenize(' é  b ', '\s+'), tokenize('a€b€€', '[€;]')",
            "|é|b||a|b||",
        ),
        (
            "tokenize(' a &#10;b '), count(tokenize('', ',')), tokenize('a--b', '--')",
            "a|b|0|a|b",
        ),
        (
            "analyze-string('xab-b', '((a)?b)')//*[not(@nr = 1)] ! (local-name() || @nr || '=' || .)",
            "non-match=x|match=ab|group2=a|non-match=-|match=b",
        ),
    ]);
}

#[test]
fn many_patterns_can_be_in_use() {
    cases(&[(
        "count((1 to 700)[matches(string(.), '^' || . || '$')][matches('a', 'a')])",
        "700",
    )]);
}

#[test]
fn faults_are_named() {
    for pattern in [
        "(",
        "a)",
        "a**",
        "a{2,1}",
        "[]",
        "[b-a]",
        r"\b",
        "(?=a)",
        r"\1(a)",
        r"(a\1)",
        r"\p{IsNowhere}",
        r"\p{Greek}",
        "a]",
    ] {
        errors(&[(&format!("matches('a', '{pattern}')"), "FORX0002")]);
    }
    errors(&[
        ("matches('a', 'a', 'g')", "FORX0001"),
        ("tokenize('', 'a*')", "FORX0003"),
        ("replace('a', 'b', '$x')", "FORX0004"),
        ("matches('a', string-join((1 to 100000) ! '('))", "FORX0002"),
    ]);
    cases(&[("matches('aaa', 'a{4000000000}')", "false")]);
}
