//! The contract of operators: the built-in ones keep it, and broken ones are caught.

use std::sync::Arc;

use xq_gtp::{Conversion, Order, Position};
use xq_ops::contract::check_operator;
use xq_ops::path::{self, PathPlan, PathPlanner, Stage, Step, Test};
use xq_ops::{
    Block, Blocking, Clause, Column, Content, Context, Criterion, Describer, Input, Merge,
    Operator, Output, PlanNode, Scope, ValueJoin, operator_contract, scalar, structural,
};
use xq_syntax::ir::{Comparison, Expr, ExprKind, GroupBy, GroupKey, Rebinding, Slot};
use xq_xdm::{
    ArithmeticOp, AtomicType, Axis, CompareOp, NameTest, NodeTest, QName, Result, Sequence,
    SequenceType, Span, Tree,
};

operator_contract!(variable, |input| input);
operator_contract!(constant, |_| numbers());
operator_contract!(concat, |input: Input| scalar::concat(vec![
    input.clone(),
    numbers(),
    element(input)
]));
operator_contract!(slice_from_start, |input| scalar::slice(
    input,
    Position::FromStart { skip: 1, take: 2 }
));
operator_contract!(slice_from_end, |input| scalar::slice(
    input,
    Position::FromEnd(0)
));
operator_contract!(root, scalar::root);
operator_contract!(document_order, scalar::document_order);
operator_contract!(convert, |input| scalar::convert(
    input,
    SequenceType::many(AtomicType::Double),
    Conversion::Coerce
));
operator_contract!(all, |input: Input| scalar::all(vec![
    scalar::exists(input.clone()),
    input
]));
operator_contract!(any, |input: Input| scalar::any(vec![
    input.clone(),
    scalar::count(input)
]));
operator_contract!(not, scalar::not);
operator_contract!(exists, scalar::exists);
operator_contract!(count, scalar::count);
operator_contract!(choose, |input: Input| scalar::choose(
    input.clone(),
    element(input),
    numbers()
));
operator_contract!(merge, element);
operator_contract!(invariant, |input| xq_ops::invariant(input, vec![Slot(0)]));
operator_contract!(shared, |input| xq_ops::shared(input, Slot(1)));
operator_contract!(measured, |input| xq_ops::measured(element(input)));
operator_contract!(pattern, |input| path::matches(input, Arc::new(Descendants)));
operator_contract!(comparison, |input| equal(input, numbers()));
operator_contract!(arithmetic, |input| {
    let sum = ExprKind::Arithmetic(ArithmeticOp::Add, local(8).into(), local(8).into());
    Arc::new(scalar::Apply::new(
        vec![(Slot(8), input)],
        Expr::new(sum, Span::default()),
    ))
});
operator_contract!(filter, |input| each(
    input,
    Clause::Where(scalar::selects(var(1), Slot(2))),
    var(1)
));
operator_contract!(nested_loop, |input| each(
    input,
    Clause::each(Slot(3), None, numbers()),
    element(var(1))
));
operator_contract!(numbering, |input| each(
    input,
    Clause::Blocking(Blocking::Count(Slot(3)), Vec::new()),
    var(3)
));
operator_contract!(sort, |input| {
    let sort = Blocking::OrderBy(vec![(var(1), Order::default())]);
    each(input, Clause::Blocking(sort, vec![Slot(1)]), var(1))
});
operator_contract!(group, |input| {
    let positions = Rebinding {
        from: Slot(2),
        to: Slot(4),
    };
    let group = GroupBy::new(vec![GroupKey::new(Slot(1), Slot(3))], vec![positions]);
    each(
        input,
        Clause::Blocking(Blocking::GroupBy(group), vec![Slot(1), Slot(2)]),
        scalar::concat(vec![var(3), var(4)]),
    )
});
operator_contract!(value_join, |input: Input| {
    let looped = each(var(5), Clause::Where(equal(var(1), input.clone())), var(1));
    let criteria = vec![Criterion::new(var(1), CompareOp::Eq, input)];
    Arc::new(ValueJoin::new(
        numbers(),
        Slot(1),
        criteria,
        looped,
        Slot(5),
    ))
});

fn var(slot: u32) -> Input {
    scalar::variable(Slot(slot))
}

fn local(slot: u32) -> Expr {
    Expr::new(ExprKind::Local(Slot(slot)), Span::default())
}

fn numbers() -> Input {
    scalar::constant((0..9_i64).collect())
}

fn element(content: Input) -> Input {
    let attributes = vec![(QName::local("size"), vec![scalar::count(content.clone())])];
    Arc::new(Merge::new(
        QName::local("e"),
        attributes,
        vec![content],
        Arc::default(),
    ))
}

fn equal(left: Input, right: Input) -> Input {
    let comparison = Comparison::new(CompareOp::Eq, local(8), local(9), Arc::default());
    let expr = Expr::new(
        ExprKind::GeneralComparison(comparison.into()),
        Span::default(),
    );
    Arc::new(scalar::Apply::new(
        vec![(Slot(8), left), (Slot(9), right)],
        expr,
    ))
}

/// A loop with its item in slot 1 and the position in slot 2.
fn each(source: Input, clause: Clause, result: Input) -> Input {
    Arc::new(Block::new(
        vec![Clause::each(Slot(1), Some(Slot(2)), source), clause],
        result,
    ))
}

struct Descendants;

impl PathPlanner for Descendants {
    fn plan(&self, _: Option<&Tree>) -> Arc<PathPlan> {
        let test = Test::new(NodeTest::Element(NameTest::Any, None), None);
        let step = Step::navigate(Axis::Descendant, test, None, false);
        Arc::new(PathPlan::new(
            vec![Stage::new(step, 1.0, 1.0)],
            structural::region(),
        ))
    }

    fn describe(&self) -> (String, bool) {
        (".//*".into(), true)
    }
}

/// Reverses each sequence, with a fault in the method that it names.
struct Reverse(Input, &'static str);

impl Reverse {
    fn unless(
        &self,
        method: &str,
        scope: &Scope<'_>,
        context: &mut Context<'_, '_>,
    ) -> Result<Column> {
        if self.1 == method {
            self.0.values(scope, context)
        } else {
            self.values(scope, context)
        }
    }
}

impl Operator for Reverse {
    fn values(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Column> {
        let column = self.0.values(scope, context)?;
        let row = |row| column.sequence(if self.1 == "values" { 0 } else { row });
        Column::from_sequences(
            (0..scope.len()).map(|at| row(at).iter().rev().collect::<Sequence>()),
        )
    }

    fn describe(&self, describer: &Describer<'_>) -> PlanNode {
        PlanNode::new("Reverse", "", vec![self.0.describe(describer)])
    }

    fn first(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>, _: usize) -> Result<Column> {
        self.unless("first", scope, context)
    }

    fn counts(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Vec<usize>> {
        let most = if self.1 == "counts" { 1 } else { usize::MAX };
        Ok(self
            .0
            .counts(scope, context)?
            .into_iter()
            .map(|count| count.min(most))
            .collect())
    }

    fn content(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Content<'_>> {
        Ok(self.unless("content", scope, context)?.into())
    }

    fn push(
        &self,
        scope: &Scope<'_>,
        context: &mut Context<'_, '_>,
        output: &mut Output<'_>,
    ) -> Result<()> {
        output.write_one(self.unless("push", scope, context)?.into())
    }
}

operator_contract!(an_operator_of_ones_own, |input| Arc::new(Reverse(
    input, ""
)));

#[test]
fn a_fault_in_a_method_is_caught_and_named() {
    for method in ["values", "first", "counts", "content", "push"] {
        let check = || check_operator(&|input| Arc::new(Reverse(input, method)));
        let panic = std::panic::catch_unwind(check).expect_err(method);
        let message = panic.downcast_ref::<String>().unwrap();
        assert!(message.contains(&format!("`{method}`")), "{message}");
    }
}
