//! Properties, types and slots.

use xq_syntax::ir::{Clause, ExprKind, Slot};
use xq_syntax::{Kinds, StaticType};
use xq_xdm::Properties;

use crate::parse;

#[test]
fn properties_pass_through_calls_but_not_through_a_new_focus() {
    for (query, expected) in [
        ("$host/a[last()]", Properties::NONE),
        ("a, position()", Properties::FOCUS | Properties::POSITION),
        (
            "import module namespace a = 'a'; a:f()",
            Properties::CONSTRUCTS_NODES,
        ),
        (
            "copy $a := $host modify delete node $a/b return $a",
            Properties::CONSTRUCTS_NODES,
        ),
        ("$host(1)", Properties::HIGHER_ORDER),
    ] {
        assert_eq!(
            parse(query).unwrap().body.expr.properties(),
            expected,
            "{query}"
        );
    }
}

#[test]
fn types_follow_variables() {
    for (query, expected) in [
        (
            "let $a := count(a) return $a + 1",
            StaticType::one(Kinds::INTEGER),
        ),
        ("for $a in a return $a/@b", StaticType::many(Kinds::NODE)),
        (
            "if (a) then 'x' else ()",
            StaticType::optional(Kinds::STRING),
        ),
        ("1 div 2", StaticType::one(Kinds::NUMERIC)),
    ] {
        let body = parse(query).unwrap().body;
        assert_eq!(body.expr.static_type(&body.frame), expected, "{query}");
    }
}

#[test]
fn a_closure_reads_the_variables_that_it_captures() {
    let module = parse("let $a := 1, $b := 2 return function() { function() { $b } }").unwrap();
    let ExprKind::Flwor(_, result) = &module.body.expr.kind else {
        panic!("not a FLWOR")
    };
    assert_eq!(result.free_variables(), [Slot(1)]);
}

#[test]
fn grouping_carries_only_the_variables_read_later() {
    let module = parse("for $a in 1, $b in 2, $c in 3 group by $a return $c").unwrap();
    let ExprKind::Flwor(clauses, _) = &module.body.expr.kind else {
        panic!("not a FLWOR")
    };
    let Some(Clause::GroupBy(group)) = clauses.last() else {
        panic!("not grouped")
    };
    assert_eq!(
        group
            .others
            .iter()
            .map(|other| other.from)
            .collect::<Vec<_>>(),
        [Slot(2)]
    );
}

#[test]
fn vacuous_branches_may_stand_beside_updates() {
    assert!(
        parse("if (a) then delete node a else error(), ()")
            .unwrap()
            .updating
    );
    assert!(
        !parse("a transform with { delete node b }")
            .unwrap()
            .updating
    );
}
