//! What queries parse to.

use crate::{parse, show};

#[test]
fn printing_gives_back_the_query() {
    for query in [
        "1 + 2 * 3 - (4 - 5) idiv -6",
        "(1 or 2) and 3 = 4 || 5 and 6 to 7",
        "a | b intersect c except (d | e)",
        "1.5, 2.0, 1e3, \"a\"\"b&amp;\", ()",
        "/a/@b/../following-sibling::*:c[1][d]/text()",
        "(a/b)[1] ! (. is ..)",
        "div div div",
        "for/let/if",
        "for $a allowing empty at $i in 1 let $b as xs:int := 2 where $a count $n return $n",
        "for $a in 1 group by $a order by $a descending empty greatest return $a",
        "for sliding window $w in 1 start $s at $i when 1 only end next $n when $s return $w",
        "some $a in 1, $b in $a satisfies $b",
        "switch (1) case 1 case 2 return 3 default return 4",
        "typeswitch (1) case $v as node() | xs:int* return $v default $d return $d",
        "try { 1 } catch err:FOER0000 | * { $err:code }",
        "1 instance of (function(item()) as map(xs:string, array(*)))?",
        "map { 1 : [2, 3] }?(1)?*, array { 1 }(1), count#1(?)",
        "function($a as xs:int) as item() { $a, $host }",
        "insert node a as first into b, delete node c, replace value of node d with 1",
        "copy $c := . modify rename node $c as \"n\" return $c",
    ] {
        assert_eq!(show(query), query);
    }
}

#[test]
fn shorthands_become_core_forms() {
    for (query, core) in [
        ("a (: x (: y :) :) => count()", "count(a)"),
        ("a//b[c]", "a/descendant::b[c]"),
        ("a//b[1]", "a/descendant-or-self::node()/b[1]"),
        (
            "a//b[position() = 1]",
            "a/descendant-or-self::node()/b[position() = 1]",
        ),
        ("a//b[c[last()]]", "a/descendant::b[c[last()]]"),
        ("1 cast as xs:int?", "xs:int(1)"),
        ("(# xs:p x #) { unordered { 1 } }", "1"),
        ("(/) * 2", "(/) * 2"),
        ("?a", ".?(\"a\")"),
        (
            "<a b='x&#10;\ny'> {1} &#32;<![CDATA[<]]></a>",
            r#"element a { attribute b { "x&#10; y" }, 1, "  <" }"#,
        ),
        (
            "declare boundary-space preserve; <a> </a>",
            "element a { \" \" }",
        ),
        ("``[a`{1}`]``", "``[`{\"a\"}``{1}`]``"),
        ("\u{FEFF}'a\r\nb'", "\"a&#10;b\""),
    ] {
        assert_eq!(show(query), core);
    }
}

#[test]
fn a_namespace_declaration_governs_earlier_attributes() {
    assert_eq!(
        show("<a b='{c}' xmlns='u'/>"),
        "element Q{u}a { attribute b { Q{u}c } }"
    );
    assert!(
        parse("<a b='{p:count(1)}' xmlns:p='http://www.w3.org/2005/xpath-functions'/>").is_ok()
    );
    let nested = "<a b='{".repeat(60) + "p:c" + &"}' xmlns:p='u'/>".repeat(60);
    assert!(parse(&nested).is_ok());
}

#[test]
fn deep_queries_meet_a_limit_that_can_be_raised() {
    let n = 20_000;
    for query in [
        "(".repeat(n) + "1" + &")".repeat(n),
        "1+".repeat(n) + "1",
        "-".repeat(n) + "1",
        "a/".repeat(n) + "a",
        "<a>".repeat(n) + &"</a>".repeat(n),
        "let $a := 1 ".repeat(n) + "return $a",
    ] {
        assert!(parse(&query).unwrap_err().message().contains("limit"));
        let functions = crate::functions();
        let mut options = xq_syntax::Options::new(&functions);
        options.max_depth = usize::MAX;
        let module = xq_syntax::compile(&query, &options).unwrap().clone();
        assert!(module.body.expr.free_variables().is_empty());
    }
    assert!(parse(&("1 or ".repeat(n) + "1")).is_ok());
}
