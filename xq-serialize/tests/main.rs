//! Each method on small trees and values, through the public interface.

use xq_serialize::{Method, Parameters, Serializer, to_string, write_node};
use xq_tree::TreeBuilder;
use xq_xdm::{Array, Atomic, ErrorCode, Item, Map, Node, QName, Receiver, Sequence, ns};

/// Builds a tree from words: `(name` opens, `)` closes, `@name=value`, `#prefix=uri`, `!comment`,
/// and anything else is text, in which `_` is a space. Names take the URI of their prefix.
fn node(words: &str) -> Node {
    let mut builder = TreeBuilder::new();
    let name = |word: &str| match word.split_once(':') {
        Some(("xml", local)) => QName::new(ns::XML, "xml", local),
        Some(("output", local)) => QName::new(ns::OUTPUT, "output", local),
        Some((prefix, local)) => QName::new(&format!("urn:{prefix}"), prefix, local),
        None => QName::local(word),
    };
    for word in words.split(' ') {
        let (first, rest) = word.split_at(word.ceil_char_boundary(1));
        match (first, rest.split_once('=')) {
            ("(", _) => builder.start_element(&name(rest)),
            (")", _) => builder.end(),
            ("@", Some((key, value))) => builder.attribute(&name(key), value),
            ("#", Some((prefix, uri))) => builder.namespace(prefix, uri),
            ("!", _) => builder.comment(rest),
            _ => builder.text(&word.replace('_', " ")),
        }
    }
    Node::new(builder.finish().unwrap().into(), 0)
}

fn parameters(settings: &str) -> Parameters {
    let mut parameters = Parameters::default();
    for (name, value) in settings
        .split(' ')
        .filter_map(|setting| setting.split_once('='))
    {
        parameters.set(name, value).unwrap();
    }
    parameters
}

fn write(value: impl Into<Sequence>, settings: &str) -> String {
    to_string(&value.into(), &parameters(settings))
        .unwrap_or_else(|error| error.code().unwrap().to_string())
}

fn map<const N: usize>(entries: [(&str, Sequence); N]) -> Item {
    entries
        .into_iter()
        .map(|(key, value)| (Atomic::string(key), value))
        .collect::<Map>()
        .into()
}

fn text(text: &str) -> Sequence {
    Sequence::one(Atomic::string(text))
}

fn number(number: i64) -> Sequence {
    Sequence::one(Atomic::integer(number))
}

#[test]
fn xml_escapes_text_and_attributes() {
    let tree = node("(a @q=\"<\n 1<2 !note &\r\u{85} (b ) (c (d é ) ) tail )");
    let expected =
        "<a q=\"&quot;&lt;&#xA;\">1&lt;2<!--note-->&amp;&#xD;&#x85;<b/><c><d>é</d></c>tail</a>";
    assert_eq!(write(tree.clone(), ""), expected);
    assert_eq!(write(tree, "normalization-form=NFC"), expected);
}

#[test]
fn names_and_text_of_every_short_length_are_copied_whole() {
    for length in 1..40 {
        let word: String = ('a'..='z').cycle().take(length).collect();
        assert_eq!(
            write(node(&format!("({word} {word} )")), ""),
            format!("<{word}>{word}</{word}>")
        );
    }
}

#[test]
fn a_nested_element_declares_the_namespaces_that_it_inherits() {
    let root = node("(p:a #p=urn:p (p:b #q=urn:q (p:c #p=urn:p ) ) )");
    let mut out = Vec::new();
    write_node(&mut out, root.tree(), 2);
    assert_eq!(out, br#"<p:b xmlns:p="urn:p" xmlns:q="urn:q"><p:c/></p:b>"#);
}

#[test]
fn events_get_the_declarations_that_their_names_need() {
    for settings in ["", "normalization-form=NFC"] {
        let mut out = Serializer::new(Vec::new(), parameters(settings)).unwrap();
        out.start_element(&QName::new("urn:d", "", "a")).unwrap();
        out.namespace("p", "urn:other").unwrap();
        out.attribute(&QName::new("urn:p", "p", "x"), "1").unwrap();
        assert!(!out.accepts_xml());
        out.copy(node("(b )").tree(), 0).unwrap();
        out.end_element().unwrap();
        let expected =
            r#"<a xmlns="urn:d" xmlns:p="urn:other" xmlns:p_1="urn:p" p_1:x="1"><b xmlns=""/></a>"#;
        assert_eq!(String::from_utf8(out.finish().unwrap()).unwrap(), expected);
    }
}

#[test]
fn ready_made_markup_is_an_item_or_content() {
    let mut out = Serializer::new(Vec::new(), Parameters::new(Method::Lines)).unwrap();
    out.xml(b"<a/>").unwrap();
    out.start_element(&QName::local("b")).unwrap();
    out.xml(b"<c/>").unwrap();
    out.end_element().unwrap();
    out.sequence(&text("1 < 2")).unwrap();
    assert_eq!(out.finish().unwrap(), b"<a/>\n<b><c/></b>\n1 < 2");
}

#[test]
fn a_deep_tree_with_a_namespace_on_each_level_needs_no_stack() {
    let depth = 70_000;
    let tree = node(
        &(0..depth)
            .map(|level| format!("(a #p{level}=urn:x "))
            .chain(["x".into()])
            .collect::<String>(),
    );
    let plain = write(tree.clone(), "");
    assert_eq!(plain.matches("</a>").count(), depth);
    assert_eq!(plain, write(tree, "normalization-form=NFC"));
}

#[test]
fn sequence_normalization_spaces_atomic_values_and_refuses_attributes() {
    let items: Sequence = [number(1), number(2), node("(a )").into(), text("<")]
        .into_iter()
        .flatten()
        .collect();
    assert_eq!(write(items.clone(), ""), "1 2<a/>&lt;");
    assert_eq!(write(items, "item-separator=| method=text"), "1|2||<");
    assert_eq!(write(node("@a=1"), ""), "SENR0001");
}

#[test]
fn indentation_spares_mixed_content_and_preserved_space() {
    let tree = node("(a _ (b x (i (u ) ) ) (c @xml:space=preserve (d ) ) (e (f ) ) )");
    let expected = "<a>\n  <b>x<i><u/></i></b>\n  <c xml:space=\"preserve\"><d/></c>\n  <e>\n    <f/>\n  </e>\n</a>";
    assert_eq!(write(tree, "indent=yes"), expected);
}

#[test]
fn encodings_escape_what_they_can_and_refuse_the_rest() {
    let bytes = |words, settings| {
        let mut out = Serializer::new(Vec::new(), parameters(settings))?;
        out.item(&node(words).into())?;
        out.finish()
    };
    assert_eq!(
        bytes("(a é€ )", "encoding=ISO-8859-1").unwrap(),
        b"<a>\xE9&#x20AC;</a>"
    );
    assert_eq!(
        bytes("(a )", "encoding=UTF-16").unwrap(),
        b"\xFE\xFF\0<\0a\0/\0>"
    );
    assert!(
        bytes("(é )", "encoding=US-ASCII")
            .unwrap_err()
            .is(ErrorCode::SERE0008)
    );
}

#[test]
fn declaration_doctype_and_cdata() {
    let settings = "omit-xml-declaration=no doctype-system=a.dtd cdata-section-elements=a";
    let expected = r#"<?xml version="1.0" encoding="UTF-8"?><!DOCTYPE a SYSTEM "a.dtd"><a><![CDATA[]]]]><![CDATA[>]]></a>"#;
    assert_eq!(write(node("(a ]]> )"), settings), expected);
    assert_eq!(
        write(node("(a )"), "standalone=yes omit-xml-declaration=yes"),
        "SEPM0009"
    );
    assert_eq!(write(text("x"), "doctype-system=a.dtd"), "SEPM0004");
}

#[test]
fn html_knows_its_vocabulary() {
    let page = node(
        "(html (head (script a<b ) ) (body (BR ) (p ) (a @href=é<&{ ) (input @checked=CHECKED ) ) )",
    );
    let expected = "<!DOCTYPE html><html><head><meta http-equiv=\"Content-Type\" content=\"text/html; charset=UTF-8\">\
        <script>a<b</script></head><body><BR><p></p><a href=\"%C3%A9<&{\"></a><input checked></body></html>";
    assert_eq!(write(page, "method=html"), expected);
    assert_eq!(
        write(node("(p (br ) (i ) )"), "method=xhtml html-version=5"),
        "<p><br/><i></i></p>"
    );
}

#[test]
fn json_and_adaptive_write_maps_and_arrays() {
    let value = map([(
        "a",
        Array::from(vec![number(1), Sequence::empty(), text("\"/")]).into(),
    )]);
    assert_eq!(
        write(value.clone(), "method=json"),
        r#"{"a":[1,null,"\"\/"]}"#
    );
    assert_eq!(write(value, "method=adaptive"), r#"map{"a":[1,(),"""/"]}"#);
    assert_eq!(write(Atomic::Double(1500.0), "method=adaptive"), "1.5e3");
    assert_eq!(write(Atomic::Double(f64::NAN), "method=json"), "SERE0020");
    assert_eq!(
        write(
            number(1).into_iter().chain(number(2)).collect::<Sequence>(),
            "method=json"
        ),
        "SERE0023"
    );
}

#[test]
fn csv_quotes_cells_and_keeps_columns_aligned() {
    let rows: Sequence = [
        map([("a", text("x,\"y\""))]),
        map([("b", text("=1"))]),
        map([("a", number(-1))]),
    ]
    .into_iter()
    .collect();
    let mut parameters = Parameters::new(Method::Csv);
    assert_eq!(
        to_string(&rows, &parameters).unwrap(),
        "a,b\r\n\"x,\"\"y\"\"\",\r\n,=1\r\n-1,\r\n"
    );
    parameters.csv_mut().guard_formulas = true;
    assert!(
        to_string(&rows, &parameters)
            .unwrap()
            .ends_with(",'=1\r\n-1,\r\n")
    );
}

#[test]
fn parameters_come_from_maps_and_elements() {
    let read = |item: Item| {
        Parameters::from_item(Some(&item))
            .map(|read| read.method())
            .map_err(|error| error.code().unwrap())
    };
    assert_eq!(read(map([("method", text("json"))])), Ok(Method::Json));
    assert_eq!(
        read(map([("indent", text("yes"))])),
        Err(ErrorCode::XPTY0004)
    );
    let element =
        |children: &str| node(&format!("(output:serialization-parameters {children} )")).into();
    assert_eq!(
        read(element("(output:method @value=text )")),
        Ok(Method::Text)
    );
    assert_eq!(
        read(element("(output:indent @value=maybe )")),
        Err(ErrorCode::SEPM0017)
    );
    assert_eq!(
        read(element(
            "(output:indent @value=no ) (output:indent @value=no )"
        )),
        Err(ErrorCode::SEPM0019)
    );
}
