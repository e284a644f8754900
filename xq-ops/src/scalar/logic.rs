//! Conditions, counts and choices.

use std::sync::Arc;

use xq_syntax::ir::Slot;
use xq_xdm::internal::with_stack;
use xq_xdm::{Atomic, CompareOp, Result};

use crate::batch::Items;
use crate::merge::Form;
use crate::{Column, Content, Context, Describer, Input, Operator, PlanNode, Scope};

/// Whether all inputs are true. Each sees only the rows that those before it left open.
pub fn all(inputs: Vec<Input>) -> Input {
    Arc::new(Test::Combine(inputs, true))
}

/// Whether any input is true. Each sees only the rows that those before it left open.
pub fn any(inputs: Vec<Input>) -> Input {
    Arc::new(Test::Combine(inputs, false))
}

/// Whether the input is false.
pub fn not(input: Input) -> Input {
    Arc::new(Test::Not(input))
}

/// Whether the input has an item.
pub fn exists(input: Input) -> Input {
    Arc::new(Test::Exists(input))
}

/// Whether a predicate's value selects the item at `position`.
pub fn selects(value: Input, position: Slot) -> Input {
    Arc::new(Test::Selects(value, position))
}

/// The number of items of the input.
pub fn count(input: Input) -> Input {
    Arc::new(Count(input))
}

/// `if`. Each branch sees only its own rows.
pub fn choose(condition: Input, then: Input, otherwise: Input) -> Input {
    Arc::new(Choose {
        condition,
        branches: [then, otherwise],
    })
}

/// The rows at which `values` has `wanted`.
pub(crate) fn selected(values: &[bool], wanted: bool) -> Vec<u32> {
    let (mut rows, mut len) = (vec![0; values.len()], 0);
    for (&value, row) in values.iter().zip(0..) {
        rows[len] = row;
        len += usize::from(value == wanted);
    }
    rows.truncate(len);
    rows
}

enum Test {
    /// The inputs, and the value that leaves a row open.
    Combine(Vec<Input>, bool),
    Not(Input),
    Exists(Input),
    Selects(Input, Slot),
}

impl Operator for Test {
    fn values(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Column> {
        self.truth(scope, context).map(Column::booleans)
    }

    fn truth(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Vec<bool>> {
        with_stack(|| match self {
            Self::Combine(inputs, open) => {
                let mut truth = vec![*open; scope.len()];
                for input in inputs {
                    let rows = selected(&truth, *open);
                    if rows.len() == scope.len() {
                        truth = input.truth(scope, context)?;
                    } else if !rows.is_empty() {
                        let outcomes = input.truth(&scope.select(&rows), context)?;
                        rows.iter()
                            .zip(outcomes)
                            .for_each(|(&row, outcome)| truth[row as usize] = outcome);
                    }
                }
                Ok(truth)
            }
            Self::Not(input) => Ok(input
                .truth(scope, context)?
                .into_iter()
                .map(|value| !value)
                .collect()),
            Self::Exists(input) => input.exists(scope, context),
            Self::Selects(value, position) => {
                let (values, positions) = (value.values(scope, context)?, scope.get(*position)?);
                if values.items.as_nodes().is_some() || matches!(values.items, Items::Booleans(_)) {
                    return values.truth();
                }
                let selects = |row| {
                    let (value, position) = (values.sequence(row), positions.sequence(row));
                    match (
                        value.as_atomic().filter(|value| value.is_numeric()),
                        position.as_atomic(),
                    ) {
                        (Some(Atomic::Integer(number, _)), Some(position)) => {
                            Ok(Some(number) == position.as_integer())
                        }
                        (Some(number), Some(position)) => {
                            context.comparer().value(CompareOp::Eq, number, position)
                        }
                        _ => value.effective_boolean(),
                    }
                };
                (0..scope.len()).map(selects).collect()
            }
        })
    }

    fn describe(&self, describer: &Describer<'_>) -> PlanNode {
        match self {
            Self::Combine(inputs, open) => {
                describer.node(if *open { "And" } else { "Or" }, "", inputs)
            }
            Self::Not(input) => describer.node("Not", "", [input]),
            Self::Exists(input) => describer.node("Exists", "", [input]),
            Self::Selects(input, _) => describer.node("Predicate", "", [input]),
        }
    }
}

struct Count(Input);

impl Operator for Count {
    fn values(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Column> {
        Ok(Column::integers(
            with_stack(|| self.0.counts(scope, context))?
                .into_iter()
                .map(|count| count as i64)
                .collect(),
        ))
    }

    fn describe(&self, describer: &Describer<'_>) -> PlanNode {
        describer.node("Count", "", [&self.0])
    }
}

struct Choose {
    condition: Input,
    branches: [Input; 2],
}

enum Chosen<T> {
    All(T),
    /// For each row, whether it took the first branch, and its row there.
    Split(Vec<(bool, u32)>, [T; 2]),
}

impl Choose {
    fn run<'s, T>(
        &'s self,
        scope: &Scope<'_>,
        context: &mut Context<'_, '_>,
        evaluate: impl Fn(&'s Input, &Scope<'_>, &mut Context<'_, '_>) -> Result<T>,
    ) -> Result<Chosen<T>> {
        let truth = self.condition.truth(scope, context)?;
        let [then, otherwise] = [true, false].map(|wanted| selected(&truth, wanted));
        with_stack(|| {
            if then.is_empty() || otherwise.is_empty() {
                return evaluate(&self.branches[usize::from(then.is_empty())], scope, context)
                    .map(Chosen::All);
            }
            let parts = [
                evaluate(&self.branches[0], &scope.select(&then), context)?,
                evaluate(&self.branches[1], &scope.select(&otherwise), context)?,
            ];
            let mut next = [0, 0];
            let pick = |holds: bool| {
                next[usize::from(holds)] += 1;
                (holds, next[usize::from(holds)] - 1)
            };
            Ok(Chosen::Split(truth.into_iter().map(pick).collect(), parts))
        })
    }
}

impl Operator for Choose {
    fn values(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Column> {
        match self.run(scope, context, |branch, scope, context| {
            branch.values(scope, context)
        })? {
            Chosen::All(column) => Ok(column),
            Chosen::Split(picks, parts) => {
                let second = parts[0].len() as u32;
                let rows: Vec<u32> = picks
                    .into_iter()
                    .map(|(holds, row)| if holds { row } else { second + row })
                    .collect();
                Ok(Column::concat(parts.into())?.gather(&rows))
            }
        }
    }

    fn content(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Content<'_>> {
        Ok(
            match self.run(scope, context, |branch, scope, context| {
                branch.content(scope, context)
            })? {
                Chosen::All(content) => content,
                Chosen::Split(picks, parts) => Content(Form::Choice(picks, Box::new(parts))),
            },
        )
    }

    fn describe(&self, describer: &Describer<'_>) -> PlanNode {
        describer.node(
            "If",
            "",
            std::iter::once(&self.condition).chain(&self.branches),
        )
    }
}
