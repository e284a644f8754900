//! An expression of the core IR, evaluated for each row.

use xq_eval::Evaluator;
use xq_syntax::ir::{Callee, Expr, ExprKind, Slot};
use xq_xdm::internal::with_stack;
use xq_xdm::{Focus, Result, err};

use super::{arithmetic, compare, functions, sideways};
use crate::batch::ColumnBuilder;
use crate::{Column, Context, Describer, Input, Operator, PlanNode, Scope};

/// Evaluates operands a batch at a time, and then an expression over them.
///
/// Common expressions on common types run as kernels over the columns. All others go to the
/// navigating evaluator, row by row, so any expression can stand inside a plan.
#[non_exhaustive]
pub struct Apply {
    /// The operands, each with the variable under which `expr` reads it.
    pub operands: Vec<(Slot, Input)>,
    /// The expression.
    pub expr: Expr,
    /// The other variables that it reads.
    pub reads: Vec<Slot>,
    /// The variables that hold its focus, if it needs one.
    pub focus: Option<xq_gtp::Focus>,
}

impl Apply {
    /// An expression that reads only its operands: no other variable, and no focus.
    pub fn new(operands: Vec<(Slot, Input)>, expr: Expr) -> Self {
        Self {
            operands,
            expr,
            reads: Vec::new(),
            focus: None,
        }
    }

    fn kernel(
        &self,
        operands: &[Column],
        scope: &Scope<'_>,
        context: &mut Context<'_, '_>,
    ) -> Result<Option<Column>> {
        match (&self.expr.kind, operands) {
            (ExprKind::GeneralComparison(comparison), [left, right]) => {
                compare::general(self, comparison, left, right, context)
            }
            (ExprKind::GeneralComparison(comparison), [probes]) => {
                sideways::equals(self, comparison, probes, scope, context)
            }
            (ExprKind::Cast(cast), [column]) if self.reads_in_order([&cast.operand]) => {
                functions::cast(cast, column)
            }
            (ExprKind::Castable(cast), [column]) if self.reads_in_order([&cast.operand]) => {
                functions::castable(cast, column)
            }
            (ExprKind::ValueComparison(comparison), [left, right]) => {
                compare::value(comparison, left, right)
            }
            (ExprKind::Arithmetic(op, ..), [left, right]) => arithmetic::apply(*op, left, right),
            (ExprKind::Range(..), [first, last]) => Ok(arithmetic::range(first, last)),
            (ExprKind::Filter(..), [base, index]) => Ok(arithmetic::index(base, index)),
            (ExprKind::Call(Callee::Builtin(builtin), _), []) => match self.focus {
                Some(focus) => functions::call(builtin, &[scope.get(focus.item)?], context),
                None => Ok(None),
            },
            (ExprKind::Call(Callee::Builtin(builtin), arguments), operands) => {
                let result = match operands {
                    [list, wanted]
                        if functions::is_named(builtin, "index-of")
                            && builtin.context.default_collation.is_codepoint() =>
                    {
                        compare::index_of(self, list, wanted, context)?
                    }
                    _ => functions::call(builtin, operands, context)?,
                };
                if result.is_none() && self.focus.is_none() && self.reads_in_order(arguments) {
                    return functions::call_each(builtin, operands, context);
                }
                Ok(result)
            }
            _ => Ok(None),
        }
    }

    /// Whether these parts of the expression are the operands, and nothing else.
    fn reads_in_order<'e>(&self, parts: impl IntoIterator<Item = &'e Expr>) -> bool {
        let variable = |part: &Expr| match part.kind {
            ExprKind::Local(slot) => Some(slot),
            _ => None,
        };
        parts
            .into_iter()
            .map(variable)
            .eq(self.operands.iter().map(|(slot, _)| Some(*slot)))
    }

    fn operands(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Vec<Column>> {
        self.operands
            .iter()
            .map(|(_, operand)| with_stack(|| operand.values(scope, context)))
            .collect()
    }

    fn over(
        &self,
        operands: Vec<Column>,
        scope: &Scope<'_>,
        context: &mut Context<'_, '_>,
    ) -> Result<Column> {
        let result = match self.kernel(&operands, scope, context)? {
            Some(result) => result,
            None => self.row_by_row(operands, scope, context)?,
        };
        context.note(result.own_items());
        Ok(result)
    }

    fn row_by_row(
        &self,
        operands: Vec<Column>,
        scope: &Scope<'_>,
        context: &mut Context<'_, '_>,
    ) -> Result<Column> {
        let mut variables: Vec<(Slot, Column)> = self
            .operands
            .iter()
            .map(|(slot, _)| *slot)
            .zip(operands)
            .collect();
        for &slot in &self.reads {
            variables.push((slot, scope.get(slot)?));
        }
        let fixed: Vec<(Slot, Column)> = variables
            .extract_if(.., |(_, column)| column.is_same())
            .collect();
        fixed
            .iter()
            .for_each(|(slot, column)| context.evaluator.set_slot(*slot, column.sequence(0)));
        let column = |slot: Option<Slot>| slot.map(|slot| scope.get(slot)).transpose();
        let items = column(self.focus.map(|focus| focus.item))?;
        let (positions, sizes) = (
            column(self.focus.and_then(|focus| focus.position))?,
            column(self.focus.and_then(|focus| focus.size))?,
        );
        let number = |column: &Option<Column>, row| {
            column
                .as_ref()
                .and_then(|column| column.sequence(row).as_atomic()?.as_i64())
                .map_or(1, |number| number as usize)
        };

        let mut each_row =
            |evaluate: &mut dyn FnMut(&mut Evaluator<'_>, Option<&Focus<'_>>) -> Result<()>| {
                for row in 0..scope.len() {
                    for (slot, column) in &variables {
                        column.assign(row, *slot, context.evaluator);
                    }
                    let missing = || err!(XPDY0002, "there is no context item");
                    let item = items
                        .as_ref()
                        .map(|items| items.sequence(row).into_single().map_err(|_| missing()))
                        .transpose()?;
                    let focus = item.as_ref().map(|item| Focus {
                        item,
                        position: number(&positions, row),
                        size: number(&sizes, row),
                    });
                    evaluate(context.evaluator, focus.as_ref())?;
                }
                Result::Ok(())
            };
        if let ExprKind::Element(element) = &self.expr.kind {
            // One tree for the batch costs far less than one for each row.
            let base_uri = element.context.base_uri.as_deref();
            let roots = xq_eval::build(base_uri, |writer| {
                each_row(&mut |evaluator, focus| evaluator.write(&self.expr, focus, writer))
            })?;
            return Ok(Column::single(Column::repeat(&roots, 1).flat()?.items));
        }
        let mut result = ColumnBuilder::default();
        each_row(&mut |evaluator, focus| result.push(evaluator.eval(&self.expr, focus)?))?;
        Ok(result.finish())
    }
}

impl Operator for Apply {
    fn values(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Column> {
        self.over(self.operands(scope, context)?, scope, context)
    }

    fn truth(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Vec<bool>> {
        let operands = self.operands(scope, context)?;
        if let ExprKind::Call(Callee::Builtin(builtin), arguments) = &self.expr.kind
            && functions::is_named(builtin, "normalize-space")
            && self.reads_in_order(arguments)
        {
            let truth = match (&operands[..], self.focus) {
                ([text], _) => functions::has_words(text)?,
                ([], Some(focus)) => functions::has_words(&scope.get(focus.item)?)?,
                _ => None,
            };
            if let Some(truth) = truth {
                return Ok(truth);
            }
        }
        self.over(operands, scope, context)?.truth()
    }

    fn describe(&self, describer: &Describer<'_>) -> PlanNode {
        describer.node(
            "Evaluate",
            describer.expr(&self.expr),
            self.operands.iter().map(|(_, operand)| operand),
        )
    }
}
