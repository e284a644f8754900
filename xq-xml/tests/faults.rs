//! Malformed documents: each is refused at the right place, with its cause.

use std::io::Read;

use xq_xml::{ErrorKind, Parser};

use crate::support::{assert_mentions, fault, options, outcome};

#[test]
fn each_fault_has_its_place_and_cause() {
    let cases = [
        ("", (1, 1), "empty"),
        (" \n", (2, 1), "no root element"),
        ("{\"a\": 1}", (1, 1), "JSON"),
        ("\n<?xml version='1.0'?><a/>", (2, 1), "even a blank line"),
        ("<?xml encoding='UTF-8'?><a/>", (1, 1), "version"),
        ("<!doctype html><html/>", (1, 1), "HTML"),
        ("<a/>\n<b/>", (2, 1), "only one root"),
        ("<a/> x", (1, 6), "after the end of the root"),
        ("<a/>&#65;", (1, 5), "inside the root"),
        (
            "<a>\n <b></a>",
            (2, 5),
            "</a> does not match the open element <b>",
        ),
        ("<a><b></bb></a>", (1, 7), "</bb> does not match"),
        ("<a><b>text", (1, 11), "before the end tag </b>"),
        ("<a>é & b</a>", (1, 6), "&amp;"),
        ("<a>1 < 2</a>", (1, 6), "&lt;"),
        ("<a>&nbsp;</a>", (1, 4), "&nbsp; is not declared"),
        ("<a><b>&nbsp;</b></a>", (1, 7), "&nbsp; is not declared"),
        ("<a><b c='&nbsp;'/></a>", (1, 4), "&nbsp; is not declared"),
        ("<a>&#0;</a>", (1, 4), "&#0; is not a character"),
        ("<a>&#xD800;</a>", (1, 4), "not a character"),
        ("<a>&#99999999999999999999;</a>", (1, 4), "not a character"),
        ("<a>\u{1}</a>", (1, 4), "U+0001"),
        ("<a>\u{FFFF}</a>", (1, 4), "U+FFFF"),
        ("<a>0123456789]]></a>", (1, 14), "]]&gt;"),
        ("<a><!-- x -- y --></a>", (1, 11), "'--'"),
        ("<a>\n<!-- x</a>", (2, 1), "ends inside a comment"),
        ("<a><![CDATA[x</a>", (1, 4), "ends inside a CDATA section"),
        ("<a b=1/>", (1, 6), "a quote around the value of b"),
        ("<a b/>", (1, 5), "'=' after the attribute b"),
        ("<a b='1'c='2'/>", (1, 9), "expected a space"),
        ("<a b='1' b='2'/>", (1, 10), "appears twice"),
        ("<a b='<'/>", (1, 7), "'<' is not allowed"),
        ("<a$/>", (1, 3), "'$'"),
        ("<a><p:b/></a>", (1, 4), "xmlns:p"),
        ("<a><b><c p:d='1'/></b></a>", (1, 7), "xmlns:p"),
        ("<a:b:c/>", (1, 1), "colon"),
        ("<a xmlns:p=''/>", (1, 1), "empty URI"),
        ("<a xmlns:xml='urn:x'/>", (1, 1), "prefix xml"),
        (
            "<a xmlns:p='u' xmlns:q='u' p:x='' q:x=''/>",
            (1, 1),
            "named x in the namespace u",
        ),
        ("<a><!DOCTYPE a></a>", (1, 4), "DOCTYPE"),
        (
            "<!DOCTYPE a [\n<!ELEMENT a (b,c|d)>]><a/>",
            (2, 17),
            "expected ')' or ','",
        ),
        ("<!DOCTYPE a [<!ENTITY e 'x>]><a/>", (1, 25), "never closed"),
        (
            "<!DOCTYPE a [<!ENTITY e '<b>'>]><a>&e;</b></a>",
            (1, 36),
            "</b> (in the text of &e;)",
        ),
        (
            "<!DOCTYPE a [<!ENTITY e '&f;'><!ENTITY f '&e;'>]><a>&e;</a>",
            (1, 53),
            "refers to itself",
        ),
    ];
    for (input, place, words) in cases {
        let error = fault(input);
        assert_mentions(&error, words);
        assert_eq!(
            error.position().map(|at| (at.line, at.column)),
            Some(place),
            "{input}: {error}"
        );
    }
}

#[test]
fn a_fault_far_into_a_document_has_the_right_line() {
    let input = format!(
        "<a>\n{}<b>é</c></a>",
        "<b>text <![CDATA[<i>\n]]></b>\r\n".repeat(400)
    );
    assert_mentions(&fault(input), "line 802, column 5:");
}

#[test]
fn every_proper_prefix_of_a_document_is_refused() {
    let input = "<?xml version='1.0'?><!DOCTYPE a [<!ENTITY e 'é'><!--c-->]><a b='&e;' c = \"d\"><!--c--><?p q?><![CDATA[x]]>&e;&#xE9;]]<b/></a >";
    assert!(outcome(input).is_ok());
    for len in 0..input.len() {
        assert!(outcome(&input.as_bytes()[..len]).is_err(), "{len} bytes");
    }
}

#[test]
fn a_read_error_is_not_taken_for_the_end_of_the_input() {
    struct Broken;
    impl Read for Broken {
        fn read(&mut self, _: &mut [u8]) -> std::io::Result<usize> {
            Err(std::io::Error::other("cable cut"))
        }
    }
    let long = format!("<a>{}</a>", "<b/>".repeat(3000));
    for (input, threads) in [("<a/>", 1), (&long, 1), (&long, 3)] {
        let error = Parser::new(options(64, threads))
            .parse(input.as_bytes().chain(Broken), None, &mut ())
            .unwrap_err();
        assert_eq!(
            (error.kind(), error.message()),
            (ErrorKind::Io, "cable cut")
        );
    }
}
