//! Static errors: their codes, places and advice.

use crate::parse;

#[test]
fn each_fault_has_its_code() {
    for (code, query) in [
        ("XPST0003", "1 = 2 = 3"),
        ("XPST0003", "10div 3"),
        ("XPST0003", "/ * 2"),
        ("XPST0003", "$undeclared + p:x +"),
        ("XPST0003", "<a>}</a>"),
        ("XPST0003", "'&nbsp;'"),
        ("XPST0003", "item()"),
        (
            "XPST0003",
            "declare variable $a := 1; declare namespace p = 'u'; 1",
        ),
        ("XPST0008", "let $a := $a return 1"),
        ("XPST0008", "declare variable $a := $a; 1"),
        ("XPST0008", "import module namespace a = 'a'; $a:secret"),
        ("XPST0008", "schema-element(a)"),
        ("XPST0017", "import module 'a'; Q{b}g()"),
        ("XPST0017", "xs:NOTATION(1)"),
        ("XPST0051", "1 instance of xs:untyped"),
        ("XPST0080", "1 cast as xs:anyAtomicType"),
        ("XPST0081", "<a xmlns:p='u'/>/p:b"),
        ("XQST0009", "import schema 'u'; 1"),
        ("XQST0022", "<a xmlns='{1}'/>"),
        ("XQST0031", "xquery version '2.0'; 1"),
        (
            "XQST0033",
            "declare namespace p = 'u'; declare namespace p = 'v'; 1",
        ),
        (
            "XQST0034",
            "declare function local:f() {}; declare function local:f() {}; 1",
        ),
        ("XQST0038", "declare default collation 'u'; 1"),
        ("XQST0039", "function($a, $a) {}"),
        ("XQST0040", "<a xmlns:p='u' xmlns:q='u' p:b='' q:b=''/>"),
        ("XQST0045", "declare function f() {}; 1"),
        ("XQST0048", "import module 'stray'; 1"),
        (
            "XQST0049",
            "declare variable $a := 1; declare variable $a := 2; 1",
        ),
        ("XQST0052", "1 cast as xs:nothing"),
        ("XQST0059", "import module 'missing'; 1"),
        ("XQST0070", "<a xmlns:xml='u'/>"),
        ("XQST0075", "validate { 1 }"),
        ("XQST0076", "for $a in 1 order by $a collation 'u' return 1"),
        ("XQST0089", "for $a at $a in 1 return 1"),
        ("XQST0090", "'&#0;'"),
        (
            "XQST0094",
            "let $a := 1 return for $b in 1 group by $a return 1",
        ),
        (
            "XQST0097",
            "declare default decimal-format zero-digit = '1'; 1",
        ),
        ("XQST0098", "declare default decimal-format digit = '.'; 1"),
        (
            "XQST0103",
            "for tumbling window $w in 1 start $w when 1 return 1",
        ),
        ("XQST0109", "declare option output:colour 'red'; 1"),
        ("XQST0118", "<a></b>"),
        ("XQST0125", "%private function() {}"),
        ("XUST0001", "1, delete node a"),
        ("XUST0001", "count(put(a, 'b'))"),
        (
            "XUST0001",
            "declare function local:f() { delete node a }; 1",
        ),
        ("XUST0002", "copy $a := a modify 1 return $a"),
        ("XUST0026", "declare revalidation strict; 1"),
    ] {
        let error = parse(query).expect_err(query);
        assert_eq!(error.qname().local_name(), code, "{query}: {error}");
    }
}

#[test]
fn messages_give_the_place_and_a_remedy() {
    for (query, message) in [
        (
            "'é\r\n',\n  cuont(1)",
            "line 3, column 3: there is no function cuont(); did you mean count()?",
        ),
        ("count(1, 2)", "count() takes 1 argument, not 2"),
        ("let $total := 1 return $totl", "did you mean $total?"),
        ("(let $a := 1 return 2), $a", "$a is not in scope here"),
        ("1 instance of integer", "did you mean xs:integer?"),
        ("1 + (: open", "column 5: this comment is not closed"),
        ("if (1) then 2", "expected `else`, but the query ends"),
    ] {
        let error = parse(query).expect_err(query).to_string();
        assert!(error.ends_with(message), "{error}");
    }
}

#[test]
fn an_error_in_a_library_names_that_module() {
    let error = parse("import module 'stray'; 1").unwrap_err();
    assert_eq!(
        error.source_text().unwrap().name.as_deref(),
        Some("mem:/stray")
    );
    assert_eq!(error.line_column(), Some((2, 18)));
}
