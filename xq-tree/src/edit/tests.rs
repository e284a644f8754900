//! The effect of each edit, as the XQuery Update Facility defines it.

use std::sync::Arc;

use super::Edit::*;
use super::*;
use crate::load;

/// Markup in which each text node is bracketed, so that merging shows.
fn show(tree: &Tree, row: Row) -> String {
    let (name, value) = (
        tree.name(row).map_or("", QName::lexical),
        tree.string_value(row),
    );
    let all =
        |rows: &mut dyn Iterator<Item = Row>| rows.map(|row| show(tree, row)).collect::<String>();
    match tree.kind(row) {
        NodeKind::Document => all(&mut tree.children(row)),
        NodeKind::Element => {
            format!(
                "<{name}{}>{}</>",
                all(&mut (row + 1..tree.attributes(row).end)),
                all(&mut tree.children(row))
            )
        }
        NodeKind::Text => format!("[{value}]"),
        NodeKind::Attribute => format!(" {name}={value}"),
        NodeKind::Namespace => format!(" xmlns:{name}={value}"),
        NodeKind::Comment | NodeKind::ProcessingInstruction => format!("<!{name} {value}>"),
    }
}

/// The children of the outermost element.
fn content(xml: &str) -> Vec<Node> {
    let tree = Arc::new(load::from_str(xml).unwrap());
    tree.children(1)
        .map(|row| Node::new(tree.clone(), row))
        .collect()
}

fn attributes(xml: &str) -> Vec<Node> {
    let tree = Arc::new(load::from_str(xml).unwrap());
    tree.attributes(1)
        .map(|row| Node::new(tree.clone(), row))
        .collect()
}

fn run(
    xml: &str,
    inherit: bool,
    list: impl IntoIterator<Item = (Row, Edit)>,
) -> Result<String, EditError> {
    let mut edits = Edits::new();
    edits.set_inherit_namespaces(inherit);
    list.into_iter()
        .for_each(|(row, edit)| edits.push(row, edit));
    Ok(show(&edits.apply(&load::from_str(xml).unwrap())?, 0))
}

#[track_caller]
fn check(xml: &str, list: impl IntoIterator<Item = (Row, Edit)>, expected: &str) {
    assert_eq!(run(xml, true, list).unwrap(), expected);
}

#[test]
fn inserts_go_to_their_places() {
    let text = |text: &str| content(&format!("<x><{text}/></x>"));
    let list = [
        (1, InsertLast(text("l"))),
        (3, InsertAfter(text("a"))),
        (3, InsertBefore(text("b"))),
        (1, InsertFirst(text("f"))),
    ];
    check(
        "<r k='1'><t/></r>",
        list,
        "<r k=1><f></><b></><t></><a></><l></></>",
    );
}

#[test]
fn adjacent_text_is_merged_and_empty_text_dropped() {
    check("<r>a<t/>b</r>", [(3, Delete)], "<r>[ab]</>");
    check(
        "<r>a<t/>b</r>",
        [(3, Replace(content("<x>1<n/>2</x>")))],
        "<r>[a1]<n></>[2b]</>",
    );
    check("<r><s>a</s><t/>b</r>", [(4, Delete)], "<r><s>[a]</>[b]</>");
    check(
        "<r>a<t/></r>",
        [(2, ReplaceValue(String::new()))],
        "<r><t></></>",
    );
}

#[test]
fn edits_to_one_target_combine_in_the_specified_order() {
    let new = || content("<x><n/></x>");
    check(
        "<r><t/></r>",
        [(2, Delete), (2, InsertBefore(new()))],
        "<r><n></></>",
    );
    check(
        "<r><t/></r>",
        [(2, Delete), (2, Replace(new()))],
        "<r><n></></>",
    );
    check(
        "<r k='1'><t/></r>",
        [
            (1, InsertLast(new())),
            (3, InsertAfter(new())),
            (1, ReplaceValue("v".into())),
        ],
        "<r k=1>[v]</>",
    );
    check("<r/>", [(0, Delete)], "<r></>");
}

#[test]
fn attributes_must_differ_only_at_the_end() {
    check(
        "<r a='1' b='2'/>",
        [
            (2, Rename(QName::local("b"))),
            (3, Rename(QName::local("a"))),
        ],
        "<r b=1 a=2></>",
    );
    let twice = run(
        "<r a='1'/>",
        true,
        [(1, InsertAttributes(attributes("<x a='2'/>")))],
    );
    assert_eq!(twice, Err(EditError::DuplicateAttribute(QName::local("a"))));
}

#[test]
fn new_names_get_their_declarations() {
    let (prefixed, default) = (QName::new("u", "p", "n"), QName::new("u", "", "n"));
    check(
        "<r><c/></r>",
        [(1, Rename(prefixed.clone()))],
        "<p:n xmlns:p=u><c></></>",
    );
    check(
        "<r><c/></r>",
        [(1, Rename(default))],
        "<n xmlns:=u><c xmlns:=></></>",
    );
    assert_eq!(
        run("<r><c/></r>", false, [(1, Rename(prefixed.clone()))]).unwrap(),
        "<p:n xmlns:p=u><c xmlns:p=></></>"
    );
    assert_eq!(
        run("<r xmlns:p='v'/>", true, [(1, Rename(prefixed.clone()))]),
        Err(EditError::PrefixTaken(prefixed.clone()))
    );
    let clash = [
        (1, InsertAttributes(attributes("<x xmlns:p='v' p:a=''/>"))),
        (1, Rename(prefixed.clone())),
    ];
    assert_eq!(
        run("<r/>", true, clash),
        Err(EditError::PrefixClash(prefixed))
    );
}

#[test]
fn inserted_elements_keep_their_namespaces() {
    let insert = || {
        [(
            1,
            InsertLast(content("<x xmlns:p='u' xmlns:q='v'><n/></x>")),
        )]
    };
    check(
        "<r xmlns='d' xmlns:q='v'/>",
        insert(),
        "<r xmlns:=d xmlns:q=v><n xmlns:p=u xmlns:=></></>",
    );
    assert_eq!(
        run("<r xmlns:s='w'/>", false, insert()).unwrap(),
        "<r xmlns:s=w><n xmlns:p=u xmlns:q=v xmlns:s=></></>"
    );
}

#[test]
fn an_edit_must_suit_its_target() {
    assert_eq!(
        run("<r>t</r>", true, [(2, InsertLast(content("<x>u</x>")))]),
        Err(EditError::Unsuitable(2))
    );
    assert_eq!(
        run("<r/>", true, [(1, InsertLast(attributes("<x a=''/>")))]),
        Err(EditError::Unsuitable(1))
    );
    assert_eq!(
        run("<r/>", true, [(9, Delete)]),
        Err(EditError::Unsuitable(9))
    );
}
