//! Well-formed documents without a DTD.

use xq_xml::{Error, ErrorKind, Handler, Parser, Position, Result, StartTag, Visit};

use crate::support::{Trace, assert_mentions, fault, options, trace, trace_with};

#[test]
fn text_references_and_cdata_form_one_run() {
    assert_eq!(
        trace("<a>tea<![CDATA[ & ]]><![CDATA[]]>t&#111;&#x61;st&lt;&gt;&quot;&apos;&amp;</a>"),
        "<a>tea & toast<>\"'&</>"
    );
    assert_eq!(
        trace("<a><![CDATA[]]]]><![CDATA[><b>&amp;]]>]] ]</a>"),
        "<a>]]><b>&amp;]] ]</>"
    );
}

#[test]
fn line_ends_become_line_feeds_except_in_references() {
    let input = "<a\r\nb='1'\r>1\r\n2\r3\r\r\n4&#13;&#10;<![CDATA[5\r\n]]>\r<![CDATA[\n]]>\u{85}\u{2028}<!--\r\n--><?p q\rr?></a\r\n>";
    assert_eq!(
        trace(input),
        "<a b='1'>1\n2\n3\n\n4\r\n5\n\n\n\u{85}\u{2028}<!--\n--><?p q\nr?></>"
    );
    let lines = "\r\n".repeat(100);
    assert_eq!(
        trace(format!("<a>{lines}x{lines}</a>")),
        format!("<a>{0}x{0}</>", "\n".repeat(100))
    );
}

#[test]
fn whitespace_in_an_attribute_becomes_spaces_except_in_references() {
    assert_eq!(
        trace("<a b='1\t2\n3\r\n4' c=\"&#9;&#10;&#13;\n\" d = ' x  \"> '/>"),
        "<a b='1 2 3 4' c='\t\n\r ' d=' x  \"> '></>"
    );
}

#[test]
fn a_prefix_follows_its_innermost_declaration() {
    let input = "<p:a xmlns:p='urn:1' p:x='1' x='2'><p:a p:x='3' xmlns:p='urn:2'/><p:a p:x='4'/>\
                 <a xmlns='urn:1' x='5'><a xmlns=''/><a/></a><a xml:lang='en'/></p:a>";
    let expected = "<{urn:1}a {urn:1}x='1' x='2'><{urn:2}a {urn:2}x='3'></><{urn:1}a {urn:1}x='4'></>\
                    <{urn:1}a x='5'><a></><{urn:1}a></></><a {http://www.w3.org/XML/1998/namespace}lang='en'></></>";
    assert_eq!(trace(input), expected);
}

#[test]
fn names_of_every_length_are_told_apart() {
    let names: Vec<String> = (0..70)
        .flat_map(|len| ["x", "é"].map(|last| "n".repeat(len) + last))
        .collect();
    let input: String = names
        .iter()
        .map(|name| format!("<{name} {name}='1'></{name}>"))
        .collect();
    let expected: String = names
        .iter()
        .map(|name| format!("<{name} {name}='1'></>"))
        .collect();
    assert_eq!(
        trace(format!("<r>{input}</r>")),
        format!("<r>{expected}</>")
    );
}

#[test]
fn comments_and_instructions_may_surround_the_root() {
    assert_eq!(
        trace("<?xml version='1.0'?>\n<!-- <a> -->\n<?xml-go  on ?><a/>\n<?end?>\n"),
        "<!-- <a> --><?xml-go on ?><a></><?end ?>"
    );
}

#[test]
fn a_skipped_element_reports_nothing_and_its_declarations_end_with_it() {
    let input = b"<a>1<s xmlns='urn:s'><b>2</b><!--3--></s><b/><s/><s><s>&#52;</s></s>5</a>";
    for block_bytes in [8, 4096] {
        assert_eq!(
            trace_with(options(block_bytes, 1), input, "s").unwrap(),
            "<a>1<b></>5</>"
        );
    }
}

#[test]
fn a_fragment_may_have_text_and_several_elements() {
    let parse = |text| {
        let mut trace = Trace::default();
        Parser::default()
            .parse_fragment(text, None, &mut trace)
            .map(|()| trace.text)
    };
    assert_eq!(
        parse("<?xml encoding='UTF-16'?> é<a/>&amp;<b/>").unwrap(),
        " é<a></>&<b></>"
    );
    assert_eq!(parse("").unwrap(), "");
    for bad in [
        "<a>",
        "</a>",
        "<!DOCTYPE a><a/>",
        "<?xml version='1.0'?><a/>",
        "<?xml encoding='UTF-8' standalone='yes'?>",
    ] {
        assert_eq!(
            parse(bad).unwrap_err().kind(),
            ErrorKind::Malformed,
            "{bad}"
        );
    }
}

#[test]
fn a_parser_is_fit_for_use_after_a_failure() {
    let (mut parser, mut trace) = (Parser::default(), Trace::default());
    parser
        .parse_str(
            "<!DOCTYPE a [<!ENTITY e 'x'><!ATTLIST a d CDATA '1'>]><a xmlns='urn:a'>&e;<b>",
            None,
            &mut (),
        )
        .unwrap_err();
    parser.parse_str("<a/>", None, &mut trace).unwrap();
    assert_eq!(trace.text, "<a></>");
    assert_eq!(
        parser
            .parse_str("<a>&e;</a>", None, &mut ())
            .unwrap_err()
            .kind(),
        ErrorKind::Entity
    );
}

#[derive(Default)]
struct Places {
    now: Option<Position>,
    seen: Vec<(u64, u64)>,
}

impl Handler for Places {
    const POSITIONS: bool = true;

    fn position(&mut self, position: Position) {
        self.now = Some(position);
    }

    fn start_element(&mut self, tag: &StartTag<'_>) -> Result<Visit> {
        self.seen.extend(self.now.map(|at| (at.line, at.column)));
        if tag.name().local() == "bad" {
            Err(Error::new(ErrorKind::Rejected, "not here"))
        } else {
            Ok(Visit::Enter)
        }
    }
}

#[test]
fn a_handler_learns_positions_and_its_error_gets_one() {
    for block_bytes in [8, 4096] {
        let mut places = Places::default();
        let input = "<?xml version='1.0'?><a>\r\n éé<b/>\n\n<c>text</c><bad/></a>";
        let error = Parser::new(options(block_bytes, 2))
            .parse_str(input, Some("in.xml"), &mut places)
            .unwrap_err();
        assert_eq!(places.seen, [(1, 22), (2, 4), (4, 1), (4, 12)]);
        assert_eq!(error.to_string(), "in.xml:4:12: not here");
    }
}

#[test]
fn a_long_cdata_section_is_reported_in_pieces() {
    struct Longest(usize);
    impl Handler for Longest {
        fn text(&mut self, text: &str) -> Result<()> {
            self.0 = self.0.max(text.len());
            Ok(())
        }
    }
    let text = "<b>é]] a line of some length ]\n".repeat(200);
    let (input, mut longest) = (format!("<a><![CDATA[{text}]]></a>"), Longest(0));
    assert_eq!(trace(&input), format!("<a>{text}</>"));
    Parser::new(options(50, 1))
        .parse_str(&input, None, &mut longest)
        .unwrap();
    assert!(longest.0 < text.len() / 4, "{}", longest.0);
    assert_mentions(
        &fault(format!("<a>\n<![CDATA[{text}")),
        "line 2, column 1: the input ends inside a CDATA section",
    );
    assert_mentions(
        &fault(format!("<a><![CDATA[{}]]>&</a>", "é".repeat(500))),
        "line 1, column 516:",
    );
}
