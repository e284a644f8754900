//! Axes and node tests as conditions on the `doc` table.

use xq_xdm::CompareOp::{Eq, Gt, Le, Lt};
use xq_xdm::{Axis, NameTest, NodeKind, NodeTest, SchemaType};

use crate::algebra::Name::{Kind, Last, Local, Parent, Pre, Root, Tag, Uri};
use crate::algebra::{Column, Condition, OperatorId};
use crate::encode::tag;

/// What holds between a context node and a node of the step, each a reference to `doc`.
pub(crate) fn relation(
    axis: Axis,
    test: &NodeTest,
    context: OperatorId,
    node: OperatorId,
) -> Vec<Condition<Column>> {
    let (c, n) = (context, node);
    let compare = Condition::Compare;
    let mut conditions = match axis {
        Axis::Child | Axis::Attribute => vec![compare(Parent.of(n), Eq, Pre.of(c))],
        Axis::Itself => vec![compare(Pre.of(n), Eq, Pre.of(c))],
        Axis::Parent => vec![compare(Pre.of(n), Eq, Parent.of(c))],
        Axis::Descendant => vec![
            compare(Pre.of(c), Lt, Pre.of(n)),
            compare(Pre.of(n), Le, Last.of(c)),
        ],
        Axis::DescendantOrSelf => vec![
            compare(Pre.of(c), Le, Pre.of(n)),
            compare(Pre.of(n), Le, Last.of(c)),
        ],
        Axis::Ancestor => vec![
            compare(Pre.of(n), Lt, Pre.of(c)),
            compare(Pre.of(c), Le, Last.of(n)),
        ],
        Axis::AncestorOrSelf => vec![
            compare(Pre.of(n), Le, Pre.of(c)),
            compare(Pre.of(c), Le, Last.of(n)),
        ],
        Axis::Following => vec![
            compare(Root.of(n), Eq, Root.of(c)),
            compare(Pre.of(n), Gt, Last.of(c)),
        ],
        Axis::Preceding => vec![
            compare(Root.of(n), Eq, Root.of(c)),
            compare(Last.of(n), Lt, Pre.of(c)),
        ],
        Axis::FollowingSibling | Axis::PrecedingSibling => vec![
            compare(Parent.of(n), Eq, Parent.of(c)),
            compare(
                Pre.of(n),
                if axis.is_reverse() { Lt } else { Gt },
                Pre.of(c),
            ),
            Condition::IsContent(Kind.of(c)),
        ],
    };
    // Attributes and namespace declarations are rows below their element, but not its children.
    let only_content = test
        .kind()
        .is_some_and(|kind| !kind.is_in_tag() && kind != NodeKind::Document);
    match axis {
        Axis::Attribute => conditions.push(Condition::IsKind(Kind.of(n), NodeKind::Attribute)),
        Axis::Itself | Axis::Parent | Axis::Ancestor | Axis::AncestorOrSelf => {}
        _ if only_content => {}
        Axis::DescendantOrSelf => {
            conditions.push(Condition::IsSelfOrContent(Pre.of(n), Pre.of(c), Kind.of(n)))
        }
        _ => conditions.push(Condition::IsContent(Kind.of(n))),
    }
    conditions
}

/// What a node must satisfy to pass the test, unless that is more than its own row can tell.
pub(crate) fn test(test: &NodeTest, node: OperatorId) -> Option<Vec<Condition<Column>>> {
    let mut conditions = Vec::from_iter(
        test.kind()
            .map(|kind| Condition::IsKind(Kind.of(node), kind)),
    );
    let mut equal = |column: crate::algebra::Name, text: &str| {
        conditions.push(Condition::Text(column.of(node), Eq, text.to_owned()));
    };
    let name = match test {
        NodeTest::Element(name, None | Some(SchemaType::AnyType | SchemaType::Untyped))
        | NodeTest::Attribute(name, None | Some(SchemaType::AnyType)) => name,
        NodeTest::ProcessingInstruction(Some(target)) => {
            equal(Tag, target);
            &NameTest::Any
        }
        NodeTest::Any
        | NodeTest::Document(None)
        | NodeTest::Text
        | NodeTest::Comment
        | NodeTest::ProcessingInstruction(None)
        | NodeTest::Namespace => &NameTest::Any,
        _ => return None,
    };
    match name {
        NameTest::Any => {}
        NameTest::Name(name) => equal(Tag, &tag(name)),
        NameTest::Namespace(uri) => equal(Uri, uri),
        NameTest::Local(local) => equal(Local, local),
        _ => return None,
    }
    Some(conditions)
}
