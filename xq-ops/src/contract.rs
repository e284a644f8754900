//! The tests that every [`Operator`] must pass.

use std::sync::Arc;

use xq_eval::{Options, Program, Run};
use xq_serialize::{Method, Parameters, Serializer};
use xq_syntax::ir::Slot;
use xq_xdm::{Atomic, Error, FunctionSet, Item, Node, Result, Sequence, Tree};

use crate::{Column, Context, Describer, Input, Operator, Output, Scope, scalar};

/// Defines a test that an operator treats each row on its own, and that all its methods agree.
///
/// The second argument makes the operator over an input, which is the variable in slot 0. The
/// operator may use the slots from 1 to 15.
///
/// ```
/// xq_ops::operator_contract!(counting, |input| xq_ops::scalar::count(input));
/// ```
#[macro_export]
macro_rules! operator_contract {
    ($name:ident, $make:expr) => {
        #[test]
        fn $name() {
            $crate::contract::check_operator(&$make);
        }
    };
}

const DOCUMENT: &str = "<r><a n='1'><b>2</b><a n='2'><b>1</b><b>x</b></a></a><a/>text</r>";

/// Panics unless the operator that `make` builds gives a row the same value in every batch, and
/// unless `first`, `counts`, `exists`, `truth`, `content` and `push` agree with `values`.
///
/// The input has nodes, numbers, strings and booleans. What the operator refuses with an error is
/// left out, but it must take something. It may also refuse a batch that mixes types, as a sort does
/// that compares keys across rows, if the error is catchable: navigation then gives the answer.
pub fn check_operator(make: &dyn Fn(Input) -> Input) {
    let query = format!("{}()", "let $v := () return ".repeat(16));
    let module = xq_syntax::compile(&query, &xq_syntax::Options::new(&FunctionSet::default()));
    let module = Arc::new(module.expect("the query is valid"));
    let operator = make(scalar::variable(Slot(0)));
    let node = operator.describe(&Describer::new(&module, &module.body.frame, None));
    assert!(!node.operator.is_empty(), "`describe` names no operator");

    let tree = Arc::new(xq_tree::load::from_str(DOCUMENT).expect("the document is well-formed"));
    let run = Run::new(Program::new(module), Arc::new(()), Options::default());
    let subject = Subject {
        operator: &*operator,
        run: &run,
        tree: &tree,
    };
    let mut all = Vec::new();
    // Columns of one type take other code paths than mixed ones.
    for inputs in samples(&tree) {
        let cases: Vec<Case> = inputs
            .into_iter()
            .filter_map(|input| subject.alone(input))
            .collect();
        subject.check_batch(&cases);
        all.extend(cases);
    }
    assert!(!all.is_empty(), "the operator fails on every input");
    subject.check_batch(&all);
    for case in &all {
        subject.check_rows(
            &[case.clone(), case.clone()],
            &Column::repeat(&case.input, 2),
        );
        subject.check_push(case);
    }
}

fn samples(tree: &Arc<Tree>) -> Vec<Vec<Sequence>> {
    let node = |row| Item::from(Node::new(Arc::clone(tree), row));
    let mut kinds: Vec<Vec<Item>> = vec![
        (0..tree.len()).map(node).collect(),
        [3_i64, 0, 1, 1, -2].map(Item::from).into(),
        [1.5, 0.0, f64::NAN].map(Item::from).into(),
        ["b", "", "<é&"]
            .map(|text| Atomic::string(text).into())
            .into(),
        [true, false].map(Item::from).into(),
    ];
    kinds.push(kinds.iter().map(|items| items[1].clone()).collect());
    let sequences = |items: &Vec<Item>| {
        let several = [
            items.clone().into(),
            Sequence::empty(),
            items.iter().rev().cloned().collect(),
        ];
        items
            .iter()
            .cloned()
            .map(Sequence::from)
            .chain(several)
            .collect()
    };
    kinds.iter().map(sequences).collect()
}

/// An input, and the operator's value for it in a batch of one row.
#[derive(Clone)]
struct Case {
    input: Sequence,
    value: Sequence,
}

fn is_mixed(cases: &[Case]) -> bool {
    let items = cases.iter().flat_map(|case| case.input.iter());
    let mut types = items.map(|item| item.as_atomic().map(Atomic::ty));
    types
        .next()
        .is_some_and(|first| types.any(|other| other != first))
}

struct Subject<'a> {
    operator: &'a dyn Operator,
    run: &'a Run,
    tree: &'a Arc<Tree>,
}

impl Subject<'_> {
    /// Each call gets a scope of its own, since operators may bind variables in it.
    fn call<T>(
        &self,
        inputs: &Column,
        method: impl FnOnce(&Scope<'_>, &mut Context<'_, '_>) -> Result<T>,
    ) -> Result<T> {
        let scope = Scope::new(inputs.len());
        scope.bind(Slot(0), inputs.clone());
        method(&scope, &mut Context::new(&mut self.run.evaluator()))
    }

    fn alone(&self, input: Sequence) -> Option<Case> {
        let column = self
            .call(&Column::repeat(&input, 1), |scope, context| {
                self.operator.values(scope, context)
            })
            .ok()?;
        assert_eq!(column.len(), 1, "`values` gives one sequence for one row");
        Some(Case {
            input,
            value: column.sequence(0),
        })
    }

    /// Nodes of the input by their identity, and new ones by their markup.
    fn shown(&self, items: &Sequence) -> Vec<String> {
        let show = |item: Item| match &item {
            Item::Node(node) if Arc::ptr_eq(node.tree(), self.tree) => {
                format!("row {}", node.row())
            }
            Item::Node(_) => text(&item.into()).expect("a node can be written"),
            item => format!("{item:?}"),
        };
        items.iter().map(show).collect()
    }

    /// Checks the cases as one batch, and as a long one in which they repeat.
    fn check_batch(&self, cases: &[Case]) {
        if cases.is_empty() {
            return;
        }
        let long: Vec<Case> = cases
            .iter()
            .flat_map(|case| [case, case])
            .cycle()
            .take(600)
            .cloned()
            .collect();
        for cases in [cases, &long] {
            let inputs = Column::from_sequences(cases.iter().map(|case| case.input.clone()));
            self.check_rows(cases, &inputs.expect("the batch is small"));
        }
    }

    fn check_rows(&self, cases: &[Case], inputs: &Column) {
        let operator = self.operator;
        let values = self.call(inputs, |scope, context| operator.values(scope, context));
        if is_mixed(cases) && values.as_ref().is_err_and(Error::is_catchable) {
            return;
        }
        let values = values.expect("`values` takes a batch of rows that it takes alone");
        assert_eq!(
            values.len(),
            cases.len(),
            "`values` gives one sequence for each row"
        );
        for (row, Case { input, value }) in cases.iter().enumerate() {
            assert_eq!(
                self.shown(&values.sequence(row)),
                self.shown(value),
                "`values` in a batch and alone, for {input:?}"
            );
        }

        for limit in [1, 2] {
            let first = self
                .call(inputs, |scope, context| {
                    operator.first(scope, context, limit)
                })
                .expect("`first` succeeds");
            assert_eq!(
                first.len(),
                cases.len(),
                "`first` gives one sequence for each row"
            );
            for (row, Case { input, value }) in cases.iter().enumerate() {
                let start = |items: &Sequence| self.shown(&items.slice(0..limit.min(items.len())));
                assert_eq!(
                    start(&first.sequence(row)),
                    start(value),
                    "`first` {limit} for {input:?}"
                );
            }
        }

        let lengths: Vec<usize> = cases.iter().map(|case| case.value.len()).collect();
        let counts = self.call(inputs, |scope, context| operator.counts(scope, context));
        assert_eq!(counts.expect("`counts` succeeds"), lengths, "`counts`");
        let exists = self.call(inputs, |scope, context| operator.exists(scope, context));
        let expected: Vec<bool> = lengths.iter().map(|&len| len > 0).collect();
        assert_eq!(exists.expect("`exists` succeeds"), expected, "`exists`");

        // Some sequences have no effective boolean value.
        let truth_of =
            |(case, row): (&Case, u32)| Some((row, case.value.effective_boolean().ok()?));
        let (rows, expected): (Vec<u32>, Vec<bool>) =
            cases.iter().zip(0..).filter_map(truth_of).unzip();
        if !rows.is_empty() {
            let truth = self.call(inputs, |scope, context| {
                operator.truth(&scope.select(&rows), context)
            });
            assert_eq!(truth.expect("`truth` succeeds"), expected, "`truth`");
        }

        let all: Sequence = cases.iter().flat_map(|case| case.value.iter()).collect();
        let content = written(|output| {
            let content = self.call(inputs, |scope, context| operator.content(scope, context))?;
            output.write(content.render(cases.len(), output.accepts_markup()))
        });
        assert_eq!(content.ok(), text(&all).ok(), "`content`");
    }

    fn check_push(&self, Case { input, value }: &Case) {
        let inputs = Column::repeat(input, 1);
        let push = |output: &mut Output<'_>| {
            self.call(&inputs, |scope, context| {
                self.operator.push(scope, context, output)
            })?;
            assert_eq!(
                output.written(),
                value.len(),
                "the items of `push` for {input:?}"
            );
            Ok(())
        };
        assert_eq!(
            written(push).ok(),
            text(value).ok(),
            "`push` to a receiver for {input:?}"
        );
        let mut pieces = Vec::new();
        let mut collect = |items: &Sequence| {
            pieces.extend(self.shown(items));
            Ok(())
        };
        push(&mut Output::in_pieces(&mut collect)).expect("`push` succeeds");
        assert_eq!(pieces, self.shown(value), "`push` in pieces for {input:?}");
    }
}

fn text(items: &Sequence) -> Result<String> {
    written(|output| output.write_one(Column::repeat(items, 1).into()))
}

fn written(write: impl FnOnce(&mut Output<'_>) -> Result<()>) -> Result<String> {
    let mut serializer = Serializer::new(Vec::new(), Parameters::new(Method::Lines))?;
    write(&mut Output::new(&mut serializer))?;
    Ok(String::from_utf8_lossy(&serializer.finish()?).into_owned())
}
