//! Computing once what many rows share.

use std::ops::Range;
use std::sync::Arc;

use xq_syntax::ir::Slot;
use xq_xdm::Result;

use crate::{Column, Context, Describer, Input, Operator, PlanNode, Scope};

/// Evaluates `input` once for each run of rows that agree on `reads`, its free variables. The
/// latest value is kept for the batches that follow.
pub fn invariant(input: Input, reads: Vec<Slot>) -> Input {
    Arc::new(Invariant { input, reads })
}

/// Evaluates `input` once in a scope, however many operators have this `key`: pattern reuse.
pub fn shared(input: Input, key: Slot) -> Input {
    Arc::new(Shared { input, key })
}

struct Invariant {
    input: Input,
    reads: Vec<Slot>,
}

struct Latest {
    variables: Vec<Column>,
    value: Column,
}

pub(crate) fn is_same_tuple(a: &[Column], a_row: usize, b: &[Column], b_row: usize) -> bool {
    a.iter().zip(b).all(|(a, b)| a.is_same_row(a_row, b, b_row))
}

/// The runs of rows over which no column changes.
pub(crate) fn runs(columns: &[Column], len: usize) -> Vec<Range<usize>> {
    let mut runs = Vec::new();
    let mut start = 0;
    if !columns.iter().all(Column::is_same) {
        for row in (1..len).filter(|&row| !is_same_tuple(columns, row - 1, columns, row)) {
            runs.push(start..row);
            start = row;
        }
    }
    runs.push(start..len);
    runs
}

impl Operator for Invariant {
    fn values(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Column> {
        let variables = self
            .reads
            .iter()
            .map(|&slot| scope.get(slot))
            .collect::<Result<Vec<_>>>()?;
        let runs = runs(&variables, scope.len());
        if runs.len() > 1 {
            let firsts: Vec<u32> = runs.iter().map(|run| run.start as u32).collect();
            let values = self.input.values(&scope.select(&firsts), context)?;
            let rows: Vec<u32> = runs
                .into_iter()
                .zip(0..)
                .flat_map(|(run, at)| run.map(move |_| at))
                .collect();
            return Ok(values.gather(&rows));
        }
        let latest = match context
            .recall::<Latest>(self, 0)
            .filter(|latest| is_same_tuple(&latest.variables, 0, &variables, 0))
        {
            Some(latest) => latest,
            None => {
                let peak = context.peak;
                let value = self.input.values(&scope.select(&[0]), context)?;
                context.peak = peak;
                let variables = variables
                    .iter()
                    .map(|variable| variable.broadcast(0, 1))
                    .collect();
                context.keep(self, 0, Arc::new(Latest { variables, value }))
            }
        };
        Ok(latest.value.broadcast(0, scope.len()))
    }

    fn describe(&self, describer: &Describer<'_>) -> PlanNode {
        describer.node("Once", "", [&self.input])
    }
}

struct Shared {
    input: Input,
    key: Slot,
}

impl Operator for Shared {
    fn values(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Column> {
        if let Some(column) = scope.find(self.key) {
            return Ok(column);
        }
        let column = self.input.values(scope, context)?;
        scope.bind(self.key, column.clone());
        Ok(column)
    }

    fn describe(&self, describer: &Describer<'_>) -> PlanNode {
        describer.node("Reuse", "", [&self.input])
    }
}
