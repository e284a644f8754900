//! XML Schemas.

use xq_schema::Grammar;

use crate::{ask, assert_verdict, read};

const XSI: &str = "xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance'";

fn document(attributes: &str, body: &str) -> String {
    format!(
        "<xs:schema xmlns:xs='http://www.w3.org/2001/XMLSchema' {attributes}>{body}</xs:schema>"
    )
}

fn schema(body: &str) -> Grammar {
    read(&[("main.xsd", &document("", body))]).unwrap()
}

fn element(name: &str, content: &str) -> String {
    format!("<xs:element name='{name}'><xs:complexType>{content}</xs:complexType></xs:element>")
}

#[test]
fn groups_and_occurrence_bounds() {
    let group = "<xs:group name='g'><xs:sequence>
        <xs:element name='a' type='xs:int' minOccurs='2' maxOccurs='3'/></xs:sequence></xs:group>";
    let grammar = schema(&(element("r", "<xs:group ref='g' maxOccurs='1000000'/>") + group));
    assert_eq!(ask(&grammar, "r/a"), "2 to 3000000");
    assert_verdict(&grammar, "<r><a/></r>", "1: element r ends too early");
    assert_verdict(&grammar, &format!("<r>{}</r>", "<a/>".repeat(4)), "valid");
    assert_verdict(&grammar, "<a/>", "1: element a is not allowed");
}

#[test]
fn all_groups_take_any_order_once() {
    let all = "<xs:all><xs:element name='a' type='xs:int'/><xs:element name='b' type='xs:int' minOccurs='0'/></xs:all>";
    let grammar = schema(&element("r", all));
    assert_verdict(&grammar, "<r><b/><a/></r>", "valid");
    assert_verdict(&grammar, "<r><a/><a/></r>", "1: element a is not allowed");
    assert_verdict(&grammar, "<r><b/></r>", "1: element r ends too early");
}

#[test]
fn derived_types_count_wherever_their_base_is_declared() {
    let grammar = schema(
        "<xs:element name='r' type='base'/>
         <xs:attributeGroup name='ids'><xs:attribute name='id' use='required'/><xs:attribute name='x'/></xs:attributeGroup>
         <xs:complexType name='base'><xs:sequence><xs:element name='a' type='xs:int'/>
           <xs:element name='o' type='xs:int' minOccurs='0'/></xs:sequence><xs:attributeGroup ref='ids'/></xs:complexType>
         <xs:complexType name='more'><xs:complexContent><xs:extension base='base'>
           <xs:sequence><xs:element name='b' type='xs:int'/></xs:sequence></xs:extension></xs:complexContent></xs:complexType>
         <xs:complexType name='less'><xs:complexContent><xs:restriction base='base'>
           <xs:sequence><xs:element name='a' type='xs:int'/></xs:sequence><xs:attribute name='x' use='prohibited'/>
         </xs:restriction></xs:complexContent></xs:complexType>",
    );
    let typed = |name, rest| format!("<r {XSI} xsi:type='{name}' id='' {rest}</r>");
    assert_verdict(&grammar, &typed("more", "x=''><a/><b/>"), "valid");
    assert_verdict(
        &grammar,
        &typed("base", "><a/><b/>"),
        "1: element b is not allowed",
    );
    assert_verdict(
        &grammar,
        &typed("less", "x=''><a/>"),
        "1: attribute x is not allowed",
    );
    assert_verdict(
        &grammar,
        &typed("other", "><a/>"),
        "1: other is not derived",
    );
    assert_eq!(
        ["r/a", "r/b", "r/@id"].map(|q| ask(&grammar, q)),
        ["exactly 1", "at most 1", "exactly 1"]
    );
}

#[test]
fn members_stand_in_for_the_head_of_their_substitution_group() {
    let grammar = schema(
        &(element("r", "<xs:sequence><xs:element ref='shape'/></xs:sequence>")
            + "<xs:element name='shape' abstract='true' type='xs:int'/>
               <xs:element name='box' substitutionGroup='shape'/><xs:element name='cube' substitutionGroup='box'/>"),
    );
    assert_verdict(&grammar, "<r><cube>1</cube></r>", "valid");
    assert_verdict(
        &grammar,
        "<r><shape/></r>",
        "1: element shape is not declared, or is abstract",
    );
    assert_eq!(
        ["r/box", "cube//r"].map(|q| ask(&grammar, q)),
        ["at most 1", "no"]
    );
}

#[test]
fn a_nillable_element_need_not_have_its_children() {
    let content = "<xs:sequence><xs:element name='a' type='xs:int'/></xs:sequence>";
    let grammar = schema(&element("r' nillable='true", content));
    assert_verdict(&grammar, &format!("<r {XSI} xsi:nil='true'/>"), "valid");
    assert_verdict(
        &grammar,
        &format!("<r {XSI}><a xsi:nil='1'/></r>"),
        "1: element a is not nillable",
    );
    assert_eq!(ask(&grammar, "r/a"), "at most 1");
}

#[test]
fn wildcards_weaken_what_they_may_hide() {
    let with = |mode: &str| {
        let any = format!("<xs:any namespace='##other' processContents='{mode}' minOccurs='0'/>");
        schema(&element(
            "r",
            &format!("<xs:sequence><xs:element name='a' type='xs:int'/>{any}</xs:sequence>"),
        ))
    };
    let hidden = "<r><a/><x:y xmlns:x='u'><r/></x:y></r>";
    assert_verdict(&with("skip"), hidden, "valid");
    assert_verdict(&with("lax"), hidden, "1: element r ends too early");
    assert_verdict(&with("strict"), hidden, "1: element x:y is not declared");
    assert_eq!(ask(&with("skip"), "r/a"), "any number of");
    assert_eq!(
        ["r/a", "a/a"].map(|q| ask(&with("lax"), q)),
        ["exactly 1", "any number of"]
    );
    assert_eq!(ask(&with("strict"), "r//a"), "exactly 1");
}

#[test]
fn includes_take_the_namespace_and_imports_keep_theirs() {
    let root = element(
        "r",
        "<xs:sequence><xs:element ref='t:a'/><xs:element ref='o:b'/></xs:sequence>",
    );
    let links = "<xs:include schemaLocation='a%20part.xsd'/><xs:import namespace='o' schemaLocation='o.xsd'/>";
    let part = "<xs:include schemaLocation='main.xml'/><xs:element name='a' type='t'/>
        <xs:complexType name='t'><xs:sequence><xs:element name='local' type='xs:int'/></xs:sequence></xs:complexType>";
    let grammar = read(&[
        (
            "main.xml",
            &document(
                "targetNamespace='t' xmlns:t='t' xmlns:o='o'",
                &format!("{links}{root}"),
            ),
        ),
        ("a part.xsd", &document("", part)),
        (
            "o.xsd",
            &document(
                "targetNamespace='o'",
                "<xs:element name='b' type='xs:int'/>",
            ),
        ),
    ])
    .unwrap();
    assert_verdict(
        &grammar,
        "<t:r xmlns:t='t'><t:a><local/></t:a><b xmlns='o'/></t:r>",
        "valid",
    );
    assert_eq!(ask(&grammar, "t|r>t|a>local"), "true");
}

#[test]
fn nothing_is_inferred_from_what_is_not_understood() {
    let required = "<xs:sequence><xs:element name='a' type='xs:int'/></xs:sequence>";
    let open = format!("<xs:openContent><xs:any/></xs:openContent>{required}");
    let unread = "<xs:import namespace='far'/><xs:element name='r' type='f:t' xmlns:f='far'/>";
    for grammar in [schema(&element("r", &open)), schema(unread)] {
        assert_verdict(&grammar, "<r x=''><z/>text</r>", "valid");
        assert_eq!(
            ["r/a", "r//r", "r>a>z"].map(|q| ask(&grammar, q)),
            ["any number of", "any number of", "false"]
        );
    }
}

#[test]
fn faults_in_a_schema_name_their_line() {
    let error = |body| {
        read(&[("bad.xsd", &document("", body))])
            .unwrap_err()
            .to_string()
    };
    assert!(
        error("\n<xs:element name='r' type='typo'/>")
            .ends_with("bad.xsd:2: the type typo is not defined")
    );
    let circle = "<xs:complexType name='t'><xs:complexContent><xs:extension base='t'/></xs:complexContent></xs:complexType>";
    assert!(error(circle).contains("refers to itself"));
    assert!(error("<xs:include schemaLocation='gone.xsd'/>").contains("gone.xsd"));
}
