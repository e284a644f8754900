use crate::{cases, errors};

#[test]
fn names_and_namespaces_are_read() {
    cases(&[
        (
            "<p:a xmlns:p='u'/> ! (name(), local-name(), namespace-uri(), sort(in-scope-prefixes(.)))",
            "p:a|a|u|p|xml",
        ),
        (
            "name(text { 'x' }), node-name(<?t?>), count(node-name(namespace { '' } { 'u' }))",
            "|t|0",
        ),
        (
            "resolve-QName('b', <a xmlns='u'/>) ! (namespace-uri-from-QName(.), count(prefix-from-QName(.)))",
            "u|0",
        ),
    ]);
    errors(&[
        ("1 ! name()", "XPTY0004"),
        ("resolve-QName('p:b', <a/>)", "FONS0004"),
        ("QName('', 'p:b')", "FOCA0002"),
    ]);
}

#[test]
fn ancestors_give_base_language_and_path() {
    cases(&[
        (
            "base-uri(<a xml:base='http://h/x/'><b xml:base=' y/ '><c xml:base='../z' k=''/></b></a>//@k)",
            "http://h/x/z",
        ),
        (
            "<a xml:lang='DE-at'><b/></a>/b ! (lang('de'), lang('de-AT'), lang('d'))",
            "true|true|false",
        ),
        (
            "document { <a><b/>t<b k='1'/></a> } ! (., //@k, //text()) ! path()",
            "/|/Q{}a[1]/Q{}b[2]/@k|/Q{}a[1]/text()[1]",
        ),
        (
            "<a><b><c/></b><d/></a> ! (innermost((.//*, ., d)), outermost(reverse(.//*))) ! name()",
            "c|d|b|d",
        ),
    ]);
}

#[test]
fn paths_do_not_depend_on_the_order_of_asking() {
    cases(&[(
        "let $b := document { <a><b/><c/><b/><b/></a> }//b return (2, 3, 3, 1, 3, 2) ! (let $i := . return substring-after(path($b[$i]), 'b'))",
        "[2]|[3]|[3]|[1]|[3]|[2]",
    )]);
}

#[test]
fn identifiers_are_found_in_their_own_document() {
    cases(&[
        (
            "let $d := document { <a><b xml:id='x'/><c xml:id='y'/><d xml:id='x'/></a> }, $e := document { <e xml:id='x'/> }
             return (id('y x z', $d), id('x', $e), id('x', $d)) ! name()",
            "b|c|e|b",
        ),
        (
            "parse-xml('<!DOCTYPE a [<!ATTLIST b k ID #IMPLIED r IDREFS #IMPLIED>]><a><b k=\"x\" r=\"y x\"/><b r=\"y\"/></a>')
             ! (id('x')/@r, count(idref('y')), count(idref('y x')))",
            "y x|2|0",
        ),
        ("count(distinct-values((<a><b/></a>/(., b), <a/>) ! generate-id()))", "3"),
    ]);
    errors(&[("id('x', <a/>)", "FODC0001")]);
}

#[test]
fn indented_html_leaves_formulas_in_line() {
    cases(&[(
        "let $m := 'http://www.w3.org/1998/Math/MathML'
         return serialize(<p>{element {QName($m, 'math')} {element {QName($m, 'mi')} {}}}</p>,
                          map { 'method': 'html', 'indent': true(), 'suppress-indentation': QName($m, 'MATH') })",
        "<p><math xmlns=\"http://www.w3.org/1998/Math/MathML\"><mi/></math></p>",
    )]);
}

#[test]
fn xml_is_parsed_and_serialized() {
    cases(&[
        (
            "serialize(parse-xml('<?xml version=\"1.0\" encoding=\"UTF-16\"?><a>é&amp;lt;</a>'))",
            "<a>é&lt;</a>",
        ),
        (
            "count(parse-xml-fragment('x<a/><b/>')/node()), count(parse-xml(()))",
            "3|0",
        ),
        ("serialize([1, 'a'], map { 'method': 'json' })", "[1,\"a\"]"),
    ]);
    errors(&[
        ("parse-xml('<a/><b/>')", "FODC0006"),
        ("parse-xml-fragment('<a>')", "FODC0006"),
    ]);
}
