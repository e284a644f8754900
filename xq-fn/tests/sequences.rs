use crate::{cases, errors};

#[test]
fn positions_outside_the_sequence_are_harmless() {
    cases(&[
        (
            "insert-before(1 to 2, -5, 0), insert-before(1 to 2, 99999999999999999999, 3)",
            "0|1|2|1|2|3",
        ),
        (
            "remove(1 to 3, 2), remove(1 to 2, 0), remove(1 to 2, 3)",
            "1|3|1|2|1|2",
        ),
        (
            "subsequence(1 to 3000000000, 2999999999), subsequence(1 to 5, 0, 2)",
            "2999999999|3000000000|1",
        ),
        ("head(()), tail(1), reverse(tail(1 to 3))", "3|2"),
    ]);
    errors(&[
        ("zero-or-one((1, 2))", "FORG0003"),
        ("one-or-more(())", "FORG0004"),
        ("exactly-one(())", "FORG0005"),
    ]);
}

#[test]
fn equality_crosses_types_where_eq_does() {
    cases(&[
        (
            "distinct-values((1, 1.0, 1e0, '1', xs:untypedAtomic('1'), xs:anyURI('1'), true()))",
            "1|1|true",
        ),
        (
            "distinct-values((xs:double('NaN'), xs:float('NaN'), 0e0, -0e0))",
            "NaN|0",
        ),
        (
            "index-of((1, '1', 1e0), 1), index-of(xs:double('NaN'), xs:double('NaN')), index-of((1, <a>x</a>), 'x')",
            "1|3|2",
        ),
    ]);
}

#[test]
fn deep_equality_looks_at_shape_and_not_at_prefixes_or_comments() {
    cases(&[
        (
            "deep-equal(<p:a xmlns:p='u' x='1' y='2'><!--c--><b/></p:a>, <q:a xmlns:q='u' y='2' x='1'><b/></q:a>)",
            "true",
        ),
        ("deep-equal(<a><b/><c/></a>, <a><b><c/></b></a>)", "false"),
        ("deep-equal(<a>x<!--c-->y</a>, <a>xy</a>)", "false"),
        (
            "deep-equal(map { 1: [2, (3, 4)] }, map { 1e0: [2, (3, 4)] }), deep-equal([(1, 2)], [1, 2])",
            "true|false",
        ),
        (
            "let $deep := fold-left(1 to 50000, [], function($a, $i) { [$a, $i] }) return (deep-equal($deep, $deep), count(array:flatten($deep)))",
            "true|50000",
        ),
    ]);
    errors(&[("deep-equal(true#0, true#0)", "FOTY0015")]);
}

#[test]
fn sorting_is_stable_for_every_kind_of_key() {
    cases(&[
        (
            "sort(('bb', 'c', 'aa', 'a'), (), string-length#1)",
            "c|a|bb|aa",
        ),
        (
            "sort((2e0, 0e0, xs:double('NaN'), -0e0, -1e0))",
            "NaN|-1|0|-0|2",
        ),
        ("sort((2, 0.5, 1e0, xs:float(-1), 3))", "-1|0.5|1|2|3"),
        (
            "sort(('abcdefghz', 'abcdefgh', 'abcdefgha'))",
            "abcdefgh|abcdefgha|abcdefghz",
        ),
        (
            "array:sort([(1, 2), (), 1, (0, 9)]) => array:for-each(string-join#1) => array:flatten()",
            "|09|1|12",
        ),
    ]);
    errors(&[("sort((1 to 40, 'a', 1 to 40))", "XPTY0004")]);
}

#[test]
fn functions_are_applied() {
    cases(&[
        (
            "fold-left(1 to 3, '', concat#2), fold-right(1 to 3, '.', concat#2)",
            "123|123.",
        ),
        (
            "for-each-pair(1 to 3, ('a', 'b'), concat#2), filter(1 to 3, [true(), false(), true()])",
            "1a|2b|1|3",
        ),
        (
            "apply(concat#3, [1, 2, 3]), function-arity(map {}), function-name(head#1)",
            "123|1|fn:head",
        ),
        (
            "<a/> ! function-lookup(xs:QName('fn:name'), 0)(), function-lookup(xs:QName('fn:name'), -1)",
            "a",
        ),
        (
            "try { error(QName('u', 'e'), 'why', 1 to 2) } catch Q{u}e { $err:description, $err:value }",
            "why|1|2",
        ),
    ]);
    errors(&[
        ("apply(true#0, [1])", "FOAP0001"),
        ("error()", "FOER0000"),
        ("transform(map {})", "FOXT0004"),
    ]);
}

#[test]
fn merging_gives_the_same_entries_whichever_map_is_large() {
    for (policy, expected) in [
        ("use-first", "a"),
        ("use-last", "d"),
        ("combine", "a|b|1|c|d"),
    ] {
        for size in [1, 100] {
            let query = format!(
                "map:merge((map {{1: 'a'}}, map {{1: 'b'}}, map:merge((1 to {size}) ! map:entry(., .)), map {{1: 'c'}}, map {{1: 'd'}}),
                           map {{'duplicates': '{policy}'}})?1"
            );
            cases(&[(&query, expected)]);
        }
    }
    cases(&[(
        "map:keys(map:merge((map {1: 1}, map {1e0: 2}), map {'duplicates': 'use-last'})) instance of xs:double",
        "true",
    )]);
    errors(&[
        (
            "map:merge((map {1: 1}, map {1e0: 2}), map {'duplicates': 'reject'})",
            "FOJS0003",
        ),
        ("map:merge((), map {'duplicates': 'sum'})", "FOJS0005"),
    ]);
}

#[test]
fn maps_and_arrays_are_searched_and_changed() {
    cases(&[
        (
            "map:find([map {'k': 1, 'm': [map {'k': 2}]}, map {'k': 3}], 'k')?*",
            "1|2|3",
        ),
        (
            "map:keys(map:remove(map:put(map {1: 1, 2: 2}, 3, ()), (1, 9))) => sort()",
            "2|3",
        ),
        (
            "array:subarray([1, 2, 3], 2, 1)?*, array:size(array:subarray([1], 2))",
            "2|0",
        ),
        (
            "array:remove([1, 2, 3], (3, 1, 1))?*, array:insert-before([1], 2, 5)?*",
            "2|1|5",
        ),
        (
            "array:join(([1], [], [2, 3]))?*, array:flatten((1, [[2], (3, [4])], 5))",
            "1|2|3|1|2|3|4|5",
        ),
    ]);
    errors(&[
        ("array:put([1], 2, 0)", "FOAY0001"),
        ("array:tail([])", "FOAY0001"),
        ("array:subarray([1], 1, 2)", "FOAY0001"),
        ("array:subarray([1], 1, -1)", "FOAY0002"),
    ]);
}
