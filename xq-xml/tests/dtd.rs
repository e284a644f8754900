//! The internal subset.

use xq_xml::dtd::{AttributeDefault, AttributeKind, Content, Dtd, Occurrence, Particle, Term};
use xq_xml::{Handler, Options, Parser, Result, StartTag, Visit};

use crate::support::{assert_mentions, fault, trace};

#[test]
fn defaults_apply_and_the_first_declaration_wins() {
    let dtd = "<!DOCTYPE r [<!-- ]> ' --><!ATTLIST b size (s|m) 'm' note CDATA 'a]>b' who CDATA #IMPLIED>\
               <!ATTLIST b size CDATA 'xl' site CDATA #FIXED 'north'>]>";
    let expected =
        "<r><b size='m' note='a]>b' site='north'></><b note='' size='s' site='north'></><c></></>";
    assert_eq!(
        trace(format!("{dtd}<r><b/><b note='' size='s'/><c/></r>")),
        expected
    );
}

#[test]
fn a_default_can_declare_a_namespace() {
    let input = "<!DOCTYPE r [<!ATTLIST r xmlns CDATA #FIXED 'urn:r' xmlns:l CDATA 'urn:l'><!ATTLIST b l:to CDATA 'x'>]><r><b/></r>";
    assert_eq!(trace(input), "<{urn:r}r><{urn:r}b {urn:l}to='x'></></>");
    assert_mentions(
        &fault("<!DOCTYPE r [<!ATTLIST b l:to CDATA 'x'>]><r><b/></r>"),
        "xmlns:l",
    );
}

#[test]
fn tokenized_attributes_lose_their_extra_spaces() {
    let input = "<!DOCTYPE r [<!ATTLIST r t NMTOKENS #IMPLIED d NMTOKENS ' x  y '>]><r t=' a \n b&#32; ' c=' a  b '/>";
    assert_eq!(trace(input), "<r t='a b' c=' a  b ' d='x y'></>");
}

#[test]
fn attribute_types_reach_the_handler() {
    struct Kinds(Vec<(AttributeKind, bool)>);
    impl Handler for Kinds {
        fn start_element(&mut self, tag: &StartTag<'_>) -> Result<Visit> {
            self.0.extend(
                tag.attributes()
                    .map(|attribute| (attribute.kind, attribute.specified)),
            );
            Ok(Visit::Enter)
        }
    }
    let mut kinds = Kinds(Vec::new());
    let input = "<!DOCTYPE r [<!ATTLIST r i ID #REQUIRED to IDREFS 'a'>]><r i='a' x='1'><b xml:id='b'/></r>";
    Parser::default()
        .parse_str(input, None, &mut kinds)
        .unwrap();
    use AttributeKind::{Cdata, Id, Idrefs};
    assert_eq!(
        kinds.0,
        [(Id, true), (Cdata, true), (Idrefs, false), (Id, true)]
    );
}

#[test]
fn entities_nest_and_hold_markup() {
    let dtd = "<!DOCTYPE r [<!ENTITY note \"See <ref to='&code;'>the &thing;</ref>\"><!ENTITY thing 'caf&#233;'>\
               <!ENTITY code 'C&#10;1'><!ENTITY and '&#38;#38;'><!ENTITY nothing ''><!ENTITY thing 'later'>]>";
    assert_eq!(
        trace(format!("{dtd}<r>&note;&nothing;&and;&note;</r>")),
        "<r>See <ref to='C 1'>the café</>&See <ref to='C 1'>the café</></>"
    );
}

#[test]
fn an_entity_takes_the_namespaces_of_each_reference() {
    let input =
        "<!DOCTYPE r [<!ENTITY e '<p:b/>'>]><r xmlns:p='urn:1'>&e;<c xmlns:p='urn:2'>&e;</c></r>";
    assert_eq!(trace(input), "<r><{urn:1}b></><c><{urn:2}b></></></>");
}

#[test]
fn a_parameter_entity_can_hold_whole_declarations_only() {
    assert_eq!(
        trace("<!DOCTYPE r [<!ENTITY % p \"<!ENTITY e 'x'>\">%p;]><r>&e;</r>"),
        "<r>x</>"
    );
    assert_mentions(
        &fault("<!DOCTYPE r [<!ENTITY % p 'ANY'><!ELEMENT r %p;>]><r/>"),
        "between declarations",
    );
    assert_mentions(
        &fault("<!DOCTYPE r [<!ENTITY % p '<!ELEMENT r'>%p; ANY>]><r/>"),
        "in the text of %p;",
    );
}

#[test]
fn declarations_are_exposed() {
    let text = "<!ENTITY % kids 'b | c'><!ELEMENT a (h?, (%kids;)+)><!ELEMENT b (#PCDATA | c)*>\
                <![IGNORE[<!ELEMENT c ANY><![INCLUDE[]]>]]><![INCLUDE[<!ELEMENT c EMPTY>]]><!ATTLIST a k (x|y) #REQUIRED>";
    let dtd = Dtd::parse(text.as_bytes(), "a.dtd", &Options::default()).unwrap();
    let name = |name: &str, occurrence| Particle {
        term: Term::Name(name.into()),
        occurrence,
    };
    let choice = Term::Choice(vec![
        name("b", Occurrence::Once),
        name("c", Occurrence::Once),
    ]);
    let sequence = vec![
        name("h", Occurrence::Optional),
        Particle {
            term: choice,
            occurrence: Occurrence::OneOrMore,
        },
    ];
    let children = Content::Children(Particle {
        term: Term::Sequence(sequence),
        occurrence: Occurrence::Once,
    });
    let contents: Vec<&Content> = dtd
        .elements()
        .iter()
        .map(|element| &element.content)
        .collect();
    assert_eq!(
        contents,
        [
            &children,
            &Content::Mixed(vec!["c".into()]),
            &Content::Empty
        ]
    );
    let [attribute] = dtd.attributes("a") else {
        panic!("one attribute is declared")
    };
    assert_eq!(
        (attribute.values.join("|").as_str(), &attribute.default),
        ("x|y", &AttributeDefault::Required)
    );
}
