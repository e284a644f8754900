//! Computing the whole value of an expression.

use std::sync::Arc;

use xq_syntax::ir::{Callee, Expr, ExprKind};
use xq_xdm::{Item, Result, Sequence, SequenceBuilder, err};

use crate::items::context_item;
use crate::{At, Evaluator, Island};

/// The most items that one sequence holds in memory. A range or a streamed result can be longer.
const MAX_ITEMS: usize = 1 << 30;

impl<'r> Evaluator<'r> {
    #[inline(always)]
    pub(crate) fn value(&mut self, expr: &Expr, focus: At<'_>) -> Result<Sequence> {
        match &expr.kind {
            ExprKind::Local(slot) => Ok(self.slot(*slot).clone()),
            _ => self.compute(expr, focus),
        }
    }

    /// The island that stands for `Planned { id, .. }`. Without one, the original is evaluated.
    #[inline]
    pub(crate) fn island(&self, id: u32) -> Option<&'r Arc<dyn Island>> {
        self.instance.linked.program.islands.get(id as usize)
    }

    /// Every arm is a call, so that this frame, which each level of a recursion pays for, is small.
    pub(crate) fn compute(&mut self, expr: &Expr, focus: At<'_>) -> Result<Sequence> {
        use ExprKind as E;
        if self.is_stack_short() {
            return self.grow(|this| this.compute(expr, focus));
        }
        let mut result = match &expr.kind {
            E::Literal(value) => return Ok(Item::Atomic(value.clone()).into()),
            E::Call(Callee::Builtin(builtin), arguments) => {
                self.call_builtin(builtin, arguments, focus)
            }
            E::Call(..) | E::DynamicCall(..) | E::Arithmetic(..) => self.scalar_value(expr, focus),
            E::If(..) | E::Switch(_) | E::Typeswitch(_) => self.branch_value(expr, focus),
            E::Flwor(clauses, result) => self.flwor(clauses, result, focus),
            E::Sequence(parts) => self.concatenation(parts, focus),
            E::Step(step) => self.step_from_focus(step, focus),
            E::Path(left, right) => self.path(left, right, focus),
            E::Filter(base, predicate) => self.filter(base, predicate, focus),
            E::SimpleMap(left, right) => self.simple_map(left, right, focus),
            E::Lookup(base, key) => self.lookup(base, key.as_deref(), focus),
            E::Element(_) | E::Document(..) => self.construct(expr, focus),
            _ => self.compute_other(expr, focus),
        };
        if let Err(error) = &mut result {
            error.locate(expr.span);
        }
        result
    }

    #[inline(never)]
    fn scalar_value(&mut self, expr: &Expr, focus: At<'_>) -> Result<Sequence> {
        self.scalar(expr, focus).map(|value| self.take(value))
    }

    #[inline(never)]
    fn compute_other(&mut self, expr: &Expr, focus: At<'_>) -> Result<Sequence> {
        use ExprKind as E;
        match &expr.kind {
            E::Global(id) => self.global(*id).cloned(),
            E::ContextItem => Ok(context_item(focus)?.clone().into()),
            E::Root => crate::path::root(focus),
            E::Range(from, to) => self.range(from, to, focus),
            E::Set(op, left, right) => self.combine(*op, left, right, focus),
            E::And(_)
            | E::Or(_)
            | E::GeneralComparison(_)
            | E::Quantified(..)
            | E::InstanceOf(..)
            | E::Castable(_) => self.boolean(expr, focus).map(Sequence::from),
            E::ValueComparison(comparison) => self
                .comparison(comparison, false, focus)
                .map(Sequence::from),
            E::NodeComparison(op, left, right) => self
                .node_comparison(*op, left, right, focus)
                .map(Sequence::from),
            E::Negate(operand) => self
                .atom(operand, focus)?
                .map(|a| xq_xdm::negate(&a))
                .transpose()
                .map(Sequence::from),
            E::Plus(operand) => self
                .atom(operand, focus)?
                .map(|a| xq_xdm::unary_plus(&a))
                .transpose()
                .map(Sequence::from),
            E::Concat(parts) => self.concat(parts, focus),
            E::StringConstructor(parts) => self.string_constructor(parts, focus),
            E::TryCatch(body, catches) => self.try_catch(body, catches, focus),
            E::Treat(operand, ty) => {
                let value = self.value(operand, focus)?;
                if ty.matches(&value) {
                    Ok(value)
                } else {
                    Err(err!(
                        XPDY0050,
                        "{} cannot be treated as {ty}",
                        value.describe()
                    ))
                }
            }
            E::Cast(cast) => self.cast(cast, focus),
            E::FunctionRef(callee, arity) => {
                Ok(Item::Function(self.function_item(callee, *arity, focus)?).into())
            }
            E::InlineFunction(inline) => Ok(self.closure(inline)),
            E::PartialApplication(function, arguments) => {
                self.partial_application(function, arguments, focus)
            }
            E::Map(entries) => self.map_constructor(entries, focus),
            E::SquareArray(members) => self.square_array(members, focus),
            E::CurlyArray(items) => self.curly_array(items, focus),
            E::Attribute(_)
            | E::Text(_)
            | E::Comment(_)
            | E::ProcessingInstruction(..)
            | E::Namespace(..) => self.construct(expr, focus),
            E::Update(update) => self.update(update, expr.span, focus),
            E::CopyModify(copy) => self.copy_modify(copy, focus),
            E::Planned { id, original, .. } => match self.island(*id) {
                Some(island) => island.evaluate(self, focus),
                None => self.value(original, focus),
            },
            E::Local(slot) => Ok(self.slot(*slot).clone()),
            E::Literal(_)
            | E::Call(..)
            | E::DynamicCall(..)
            | E::Arithmetic(..)
            | E::If(..)
            | E::Switch(_)
            | E::Typeswitch(_)
            | E::Flwor(..)
            | E::Sequence(_)
            | E::Step(_)
            | E::Path(..)
            | E::Filter(..)
            | E::SimpleMap(..)
            | E::Lookup(..)
            | E::Element(_)
            | E::Document(..) => self.compute(expr, focus),
            _ => Err(xq_xdm::internal::unsupported("expression")),
        }
    }

    /// Adds `value` to a sequence that is being built.
    #[inline]
    pub(crate) fn append(&mut self, result: &mut SequenceBuilder, value: Sequence) -> Result<()> {
        if !value.is_empty() && !result.is_empty() {
            if result.len().saturating_add(value.len()) > MAX_ITEMS {
                return Err(too_long());
            }
            self.spend(value.len())?;
        }
        result.append(value);
        Ok(())
    }

    /// Refuses to spell out a range that is longer than any memory.
    pub(crate) fn check_length(&mut self, len: usize) -> Result<()> {
        if len > MAX_ITEMS {
            return Err(too_long());
        }
        self.spend(len.min(64))
    }
}

#[cold]
fn too_long() -> xq_xdm::Error {
    xq_xdm::Error::limit(format!("a sequence passes the limit of {MAX_ITEMS} items"))
}
