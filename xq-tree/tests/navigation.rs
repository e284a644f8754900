//! The columns and axes against a plain model of the same forest.

use xq_tree::{Axis, NodeKind, QName, Row, Tree, TreeBuilder};

/// Builds a forest from a script: `<` starts an element, `>` ends it, `@` is an attribute,
/// `!` a comment, and a letter is text. Returns each row's parent too.
fn build(script: &str) -> (Tree, Vec<Option<Row>>) {
    let (mut builder, mut parents, mut open) = (TreeBuilder::new(), Vec::new(), Vec::new());
    let name = QName::local("n");
    for symbol in script.chars() {
        let (row, parent) = (builder.next_row(), open.last().copied());
        match symbol {
            '<' => {
                builder.start_element(&name);
                open.push(row);
            }
            '>' => {
                builder.end();
                open.pop();
            }
            '@' => builder.attribute(&name, "value"),
            '!' => builder.comment("note"),
            letter => builder.text(letter.encode_utf8(&mut [0; 4])),
        }
        parents.resize(builder.next_row() as usize, parent);
    }
    (builder.finish().unwrap(), parents)
}

#[test]
fn every_axis_follows_its_definition() {
    let (tree, parents) = build("<@@a<@<b>!><>c<@>>@<<d>e>");
    let parent = |row: Row| parents[row as usize];
    let above =
        |high, low| std::iter::successors(parent(low), |&row| parent(row)).any(|row| row == high);
    let root = |row| std::iter::successors(Some(row), |&row| parent(row)).last();
    let content = |row| tree.kind(row) != NodeKind::Attribute;
    let siblings = |a, b| content(a) && content(b) && parent(a).is_some() && parent(a) == parent(b);
    type Relation<'a> = &'a dyn Fn(Row, Row) -> bool;
    let definitions: [(Axis, Relation<'_>); 12] = [
        (Axis::Child, &|from, to| {
            parent(to) == Some(from) && content(to)
        }),
        (Axis::Attribute, &|from, to| {
            parent(to) == Some(from) && !content(to)
        }),
        (Axis::Descendant, &|from, to| above(from, to) && content(to)),
        (Axis::DescendantOrSelf, &|from, to| {
            from == to || above(from, to) && content(to)
        }),
        (Axis::Itself, &|from, to| from == to),
        (Axis::Parent, &|from, to| parent(from) == Some(to)),
        (Axis::Ancestor, &|from, to| above(to, from)),
        (Axis::AncestorOrSelf, &|from, to| {
            from == to || above(to, from)
        }),
        (Axis::FollowingSibling, &|from, to| {
            to > from && siblings(from, to)
        }),
        (Axis::PrecedingSibling, &|from, to| {
            to < from && siblings(from, to)
        }),
        (Axis::Following, &|from, to| {
            to > from && content(to) && !above(from, to) && root(from) == root(to)
        }),
        (Axis::Preceding, &|from, to| {
            to < from && content(to) && !above(to, from) && root(from) == root(to)
        }),
    ];
    for (axis, holds) in definitions {
        for from in 0..tree.len() {
            let mut expected: Vec<Row> = (0..tree.len()).filter(|&to| holds(from, to)).collect();
            if axis.is_reverse() {
                expected.reverse();
            }
            assert_eq!(
                tree.axis(axis, from).collect::<Vec<_>>(),
                expected,
                "{axis:?} from {from}"
            );
        }
    }
}

#[test]
fn string_values_leave_out_attributes_and_comments() {
    let (tree, _) = build("<@ab<@c!>!é>@<d>");
    let values: Vec<&str> = tree.roots().map(|root| tree.string_value(root)).collect();
    assert_eq!(values, ["abcé", "value", "d"]);
    assert_eq!(tree.string_value(2), "ab");
}

#[test]
fn far_parents_and_large_subtrees_are_found() {
    let wide = "<>".repeat(70_000);
    let (tree, parents) = build(&format!("<<{wide}><<{wide}>>{wide}>{}", "<".repeat(70_000)));
    assert!((0..tree.len()).all(|row| tree.parent(row) == parents[row as usize]));
    assert_eq!((tree.size(0), tree.size(1)), (210_003, 70_000));
}

#[test]
fn the_synopsis_counts_nodes_and_their_parents() {
    let (tree, _) = build("<<<><>><><<>>>");
    let class = tree.class(2);
    assert_eq!((class.count, class.parents, class.level), (3, 2, 2));
    assert_eq!(tree.synopsis().path(tree.class_id(2)), "n/n/n");
}
