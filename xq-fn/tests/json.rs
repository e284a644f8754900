use crate::{cases, errors};

#[test]
fn values_become_items() {
    cases(&[
        (
            r#"parse-json(' {"a": [1e1, true, null, "\ud83d\ude00\/"]} ')?a ! (array:size(.), ?*)"#,
            "4|10|true|😀/",
        ),
        (
            r#"parse-json('{"a": 1, "a": {"b": [2]}, "c": 3}') ! (?a, ?c)"#,
            "1|3",
        ),
        (
            r#"parse-json('{"a": 1, "\u0061": 2}', map { 'duplicates': 'use-last' })?a"#,
            "2",
        ),
        ("parse-json('[01, 2,]', map { 'liberal': true() })?*", "1|2"),
        (
            "array:size(parse-json(string-join(((1 to 50000) ! '[', (1 to 50000) ! ']'))))",
            "1",
        ),
    ]);
}

#[test]
fn characters_that_xml_lacks_are_replaced_or_kept_escaped() {
    cases(&[
        (r#"parse-json('"\u0000\udead"')"#, "\u{FFFD}\u{FFFD}"),
        (
            r#"parse-json('"\u000a\\\u0041\udead"', map { 'escape': true() })"#,
            r"\n\\A\uDEAD",
        ),
        (
            r#"parse-json('"\b"', map { 'fallback': function($s) { '[' || $s || ']' } })"#,
            r"[\b]",
        ),
    ]);
}

#[test]
fn malformed_text_is_refused() {
    for text in [
        "",
        "[1,]",
        "[1 2]",
        "{1: 2}",
        r#"{"a"}"#,
        r#"{"a":}"#,
        "01",
        "1.",
        "-",
        "tru",
        r#""\x""#,
        r#""\u12é4""#,
        "\"",
        "[}",
        "1 1",
    ] {
        errors(&[(&format!("parse-json('{text}')"), "FOJS0001")]);
    }
    errors(&[
        (
            r#"parse-json('{"a": 1, "a": 1}', map { 'duplicates': 'reject' })"#,
            "FOJS0003",
        ),
        (
            "parse-json('1', map { 'escape': true(), 'fallback': string#1 })",
            "FOJS0005",
        ),
        ("parse-json('1', map { 'liberal': 'yes' })", "XPTY0004"),
    ]);
}

#[test]
fn the_xml_form_round_trips() {
    let json = r#"{"a\\":[1.5,"x\n\uDEAD",null,{},[]],"b":false}"#;
    cases(&[
        (
            &format!("xml-to-json(json-to-xml('{json}', map {{ 'escape': true() }}))"),
            json,
        ),
        (
            r#"count(json-to-xml('{"a": 1, "a": 2}')/fn:map/fn:number)"#,
            "2",
        ),
        (
            "xml-to-json(json-to-xml('[1, []]'), map { 'indent': true() })",
            "[\n  1,\n  []\n]",
        ),
    ]);
    errors(&[
        (
            "xml-to-json(<fn:array><fn:null escaped-key='0'/></fn:array>)",
            "FOJS0006",
        ),
        ("xml-to-json(<map/>)", "FOJS0006"),
        ("xml-to-json(<fn:number>INF</fn:number>)", "FOJS0006"),
        (
            r"xml-to-json(<fn:map><fn:null key='a'/><fn:null key='\u0061' escaped-key='1'/></fn:map>)",
            "FOJS0006",
        ),
        (
            r"xml-to-json(<fn:string escaped='true'>\x</fn:string>)",
            "FOJS0007",
        ),
    ]);
}
