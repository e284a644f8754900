//! An expression of the fragment, compiled for any host.

use xq_syntax::ir::Expr;

use crate::input::{Input, Surroundings};
use crate::isolate::{Block, isolate};
use crate::lift::{Lifted, Outside, TOO_LARGE, lift};
use crate::text::{Dialect, Documents, Writer};

/// Which of the two plans of an expression is written as SQL.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// One `SELECT DISTINCT ... FROM ... WHERE ... ORDER BY` block.
    #[default]
    Isolated,
    /// The plan as loop lifting makes it, with a common table expression for each operator.
    Stacked,
}

pub(crate) struct Statement {
    lifted: Lifted,
    block: Block,
    guards: Vec<Block>,
}

impl Statement {
    pub fn compile(expr: &Expr, surroundings: &Surroundings<'_>) -> Result<Self, Outside> {
        let lifted = lift(expr, surroundings)?;
        let isolated = |root| {
            isolate(&lifted.dag, root).ok_or(Outside {
                reason: TOO_LARGE,
                span: expr.span,
            })
        };
        let block = isolated(lifted.result)?;
        let guards = lifted
            .guards
            .iter()
            .copied()
            .map(isolated)
            .collect::<Result<_, _>>()?;
        Ok(Self {
            lifted,
            block,
            guards,
        })
    }

    pub fn inputs(&self) -> &[Input] {
        &self.lifted.inputs
    }

    /// The query whose first column is the `pre` of each node of the result.
    pub fn sql(&self, dialect: Dialect, form: Form, documents: Documents<'_>) -> String {
        let writer = Writer { dialect, documents };
        match form {
            Form::Isolated => writer.block(&self.block),
            Form::Stacked => writer.stacked(&self.lifted.dag, self.lifted.result),
        }
    }

    /// Queries that give a row if SQL would pass over a value that XQuery must look at.
    pub fn guards(&self, dialect: Dialect, documents: Documents<'_>) -> Vec<String> {
        self.guards
            .iter()
            .map(|guard| Writer { dialect, documents }.probe(guard))
            .collect()
    }
}
