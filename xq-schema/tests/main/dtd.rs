//! DTDs, and the synopsis on the same questions.

use rstest::rstest;
use xq_schema::{Constraints, Grammar, Tag};
use xq_tree::QName;

use crate::{ask, assert_verdict, parse, read};

const BOOK: &str = r#"
    <!ELEMENT book (title, author, author?, (part | note)+, ghost?)>
    <!ATTLIST book id ID #REQUIRED  state (draft | final) "draft"  v CDATA #FIXED "1">
    <!ELEMENT title (#PCDATA | em)*>
    <!ELEMENT em (#PCDATA)>
    <!ELEMENT author (address?)>
    <!ELEMENT address EMPTY>
    <!ELEMENT part (part | p)>
    <!ELEMENT note (p)>
    <!ELEMENT p (#PCDATA)>"#;

fn book() -> Grammar {
    read(&[("book.dtd", BOOK)]).unwrap()
}

#[rstest]
#[case(
    "<book id='b'> <title>a<em/></title> <author/> <note><p/></note> </book>",
    "valid"
)]
#[case(
    "<book id='b'>\n<title/>\n<note/></book>",
    "3: element note is not allowed at this place in element book; expected author (at /book/note)"
)]
#[case(
    "<book id='b'><title/>\n<author/>\n</book>",
    "3: element book ends too early; expected author, part or note"
)]
#[case(
    "<book id='b'>\n\n<title/> oops <author/></book>",
    "3: text is not allowed in element book: \"oops\""
)]
#[case(
    "<author>\n<address> </address></author>",
    "2: text is not allowed in element address"
)]
#[case("<title>\n<b/></title>", "2: element b is not declared")]
#[case(
    "<book id='b'><title/><author/><note><p/></note><ghost/></book>",
    "1: element ghost is not declared"
)]
#[case("\n<book/>", "2: element book lacks the required attribute id")]
#[case("<book id='b' x=''/>", "1: attribute x is not allowed")]
#[case(
    "<book id='b' state='old'/>",
    "1: attribute state of element book is \"old\"; expected \"draft\" or \"final\""
)]
#[case("<book id='b' v='2'/>", "1: attribute v")]
#[case("<p xmlns='u'/>", "1: element Q{u}p is not declared")]
fn the_first_violation_is_named_by_line(#[case] xml: &str, #[case] expected: &str) {
    assert_verdict(&book(), xml, expected);
}

#[rstest]
#[case("book/title", "exactly 1")]
#[case("book/author", "1 to 2")]
#[case("book/part", "any number of")]
#[case("book/p", "no")]
#[case("book/@id", "exactly 1")]
#[case("book/@state", "at most 1")]
#[case("book//p", "at least 1")]
#[case("part//p", "exactly 1")]
#[case("part//part", "any number of")]
#[case("title//title", "no")]
#[case("author//address", "at most 1")]
#[case("./book", "at most 1")]
#[case(".//@id", "at most 1")]
#[case(".//nothing", "no")]
#[case("book>author>address", "true")]
#[case("book>part>p", "false")]
#[case("book>part>part", "false")]
fn constraints_follow_from_content_models(#[case] question: &str, #[case] expected: &str) {
    assert_eq!(ask(&book(), question), expected);
}

#[rstest]
#[case("./r", "exactly 1")]
#[case("r/a", "exactly 2")]
#[case("a/b", "1 to 2")]
#[case("a/@k", "at most 1")]
#[case("b//c", "at most 1")]
#[case(".//c", "exactly 2")]
#[case("a//a", "no")]
#[case("a>b>c", "true")]
#[case("r>b>c", "false")]
fn constraints_follow_from_a_synopsis(#[case] question: &str, #[case] expected: &str) {
    let tree = parse("<r><a k=''><b><c/></b><b/></a><a><b/></a><c/></r>");
    assert_eq!(ask(tree.synopsis(), question), expected);
}

#[test]
fn names_whose_namespace_a_dtd_cannot_fix_are_never_required() {
    let dtd = "<!ELEMENT r (a, m:a)> <!ATTLIST r xmlns CDATA #IMPLIED> <!ELEMENT a EMPTY> <!ELEMENT m:a EMPTY>";
    let grammar = read(&[("r.dtd", dtd)]).unwrap();
    assert_verdict(&grammar, "<r xmlns='u' xmlns:m='u'><a/><m:a/></r>", "valid");
    assert_eq!(ask(&grammar, "u|r/u|a"), "at most 2");
}

#[test]
fn ambiguous_models_and_deep_documents_are_validated() {
    let grammar = read(&[(
        "schema",
        "<!ELEMENT a ((b, b) | (b, a) | a?)> <!ELEMENT b EMPTY>",
    )])
    .unwrap();
    assert_verdict(&grammar, "<a><b/><a><b/><b/></a></a>", "valid");
    assert_verdict(
        &grammar,
        &("<a>".repeat(100_000) + &"</a>".repeat(100_000)),
        "valid",
    );
}

#[test]
fn bad_schemas_are_errors() {
    let error = |text| read(&[("bad.dtd", text)]).unwrap_err().to_string();
    assert!(error("\n<!ELEMENT a (b,)>").contains("bad.dtd:2:"));
    assert!(error("").contains("declares no elements"));
    assert!(error("<!ELEMENT a ANY><!ELEMENT a ANY>").contains("declared twice"));
    let bytes = book().to_bytes();
    assert!((0..bytes.len()).all(|cut| Grammar::from_bytes(&bytes[..cut]).is_err()));
}

#[test]
fn some_descendants_can_only_be_children() {
    let grammar = book();
    let always_child = |top, bottom| {
        grammar.always_child(
            Tag::Element(&QName::local(top)),
            Tag::Element(&QName::local(bottom)),
        )
    };
    assert!(always_child("book", "title") && always_child("note", "p"));
    assert!(!always_child("book", "p") && !always_child("part", "p"));
}
