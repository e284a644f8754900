//! Values that pass between expressions in registers.
//!
//! A [`Sequence`] is returned through memory, and reading one back just after it was written field
//! by field stalls the processor. That would cost more than arithmetic and calls themselves, so
//! they work on [`Scalar`]s, and a value goes to memory only in its final place.

use xq_syntax::ir::{Callee, Expr, ExprKind, Known};
use xq_xdm::{
    ArithmeticOp, Atomic, AtomicType, Item, ItemType, Occurrence, Result, Sequence, SequenceType,
};

use crate::{At, Evaluator};

/// The value of an expression.
#[derive(Clone, Copy)]
pub(crate) enum Scalar {
    /// An `xs:integer`, and of no derived type.
    Integer(i64),
    /// The bits of an `xs:double`.
    Double(u64),
    /// Any other value. It must be taken from [`Evaluator::held`] before anything else is evaluated.
    Held,
}

impl Scalar {
    #[inline(always)]
    pub(crate) fn of_atomic(value: &Atomic) -> Option<Self> {
        match value {
            Atomic::Integer(value, AtomicType::Integer) => value.to_i64().map(Self::Integer),
            Atomic::Double(value) => Some(Self::Double(value.to_bits())),
            _ => None,
        }
    }

    #[inline(always)]
    pub(crate) fn of(value: &Sequence) -> Option<Self> {
        Self::of_atomic(value.as_atomic()?)
    }

    #[inline(always)]
    pub(crate) fn as_f64(self) -> Option<f64> {
        match self {
            Self::Integer(value) => Some(value as f64),
            Self::Double(bits) => Some(f64::from_bits(bits)),
            Self::Held => None,
        }
    }

    /// Whether the value plainly has the type, and so needs no conversion.
    #[inline(always)]
    pub(crate) fn is(self, ty: &SequenceType) -> bool {
        let ItemType::Atomic(wanted) = ty.item else {
            return false;
        };
        ty.occurrence != Occurrence::Zero
            && match self {
                Self::Integer(_) => matches!(wanted, AtomicType::Integer | AtomicType::Decimal),
                Self::Double(_) => wanted == AtomicType::Double,
                Self::Held => false,
            }
    }
}

/// Empties a slot. Most hold nothing that needs to be dropped.
#[inline(always)]
pub(crate) fn clear(slot: &mut Sequence) {
    if slot.is_empty() || Scalar::of(slot).is_some() {
        std::mem::forget(std::mem::take(slot));
    } else if let Some(Item::Node(_)) = slot.as_single() {
        if let Ok(Item::Node(node)) = std::mem::take(slot).into_single() {
            drop(node);
        }
    } else {
        *slot = Sequence::empty();
    }
}

/// Stores a value in a slot that is empty.
#[inline(always)]
pub(crate) fn fill(slot: &mut Sequence, value: Sequence) {
    debug_assert!(slot.is_empty());
    std::mem::forget(std::mem::replace(slot, value));
}

impl Evaluator<'_> {
    #[inline(always)]
    pub(crate) fn scalar(&mut self, expr: &Expr, focus: At<'_>) -> Result<Scalar> {
        if let ExprKind::Local(slot) = &expr.kind {
            return Ok(self.load(self.base + slot.index()));
        }
        if let ExprKind::Literal(value) = &expr.kind
            && let Some(value) = Scalar::of_atomic(value)
        {
            return Ok(value);
        }
        self.compute_scalar(expr, focus)
    }

    /// A copy of the value at `index` of the stack.
    #[inline(always)]
    fn load(&mut self, index: usize) -> Scalar {
        Scalar::of(&self.stack[index]).unwrap_or_else(|| self.hold_copy(index))
    }

    #[inline(never)]
    fn hold_copy(&mut self, index: usize) -> Scalar {
        match self.stack[index].as_single() {
            Some(Item::Node(node)) => fill(&mut self.held, node.clone().into()),
            _ => fill(&mut self.held, self.stack[index].clone()),
        }
        Scalar::Held
    }

    #[inline(always)]
    pub(crate) fn hold(&mut self, value: Sequence) -> Scalar {
        if let Some(scalar) = Scalar::of(&value) {
            std::mem::forget(value);
            return scalar;
        }
        fill(&mut self.held, value);
        Scalar::Held
    }

    #[inline]
    pub(crate) fn hold_item(&mut self, item: &Item) -> Scalar {
        match item {
            Item::Atomic(value) if let Some(value) = Scalar::of_atomic(value) => return value,
            Item::Node(node) => fill(&mut self.held, node.clone().into()),
            _ => fill(&mut self.held, item.clone().into()),
        }
        Scalar::Held
    }

    #[inline(always)]
    pub(crate) fn take(&mut self, value: Scalar) -> Sequence {
        match value {
            Scalar::Integer(value) => value.into(),
            Scalar::Double(bits) => f64::from_bits(bits).into(),
            Scalar::Held => std::mem::take(&mut self.held),
        }
    }

    /// Stores a value at `index` of the stack, which must be empty.
    #[inline(always)]
    pub(crate) fn store(&mut self, index: usize, value: Scalar) {
        let slot = &mut self.stack[index];
        match value {
            Scalar::Integer(value) => fill(slot, value.into()),
            Scalar::Double(bits) => fill(slot, f64::from_bits(bits).into()),
            Scalar::Held => std::mem::swap(slot, &mut self.held),
        }
    }

    /// Tests are chained here, since a jump table is slower for the few kinds that matter.
    fn compute_scalar(&mut self, expr: &Expr, focus: At<'_>) -> Result<Scalar> {
        if self.is_stack_short() {
            return self.grow(|this| this.compute_scalar(expr, focus));
        }
        let result = if let ExprKind::Arithmetic(op, left, right) = &expr.kind {
            self.arithmetic(*op, left, right, focus)
        } else if let ExprKind::Call(Callee::User { id, .. }, arguments) = &expr.kind {
            self.call_declared(*id, arguments, focus)
        } else {
            self.other_scalar(expr, focus)
        };
        result.map_err(|error| error.at(expr.span))
    }

    #[inline(never)]
    fn other_scalar(&mut self, expr: &Expr, focus: At<'_>) -> Result<Scalar> {
        let number = |count: usize| i64::try_from(count).ok().map(Scalar::Integer);
        let quick = match (&expr.kind, focus) {
            (ExprKind::ContextItem, Some(focus)) => Some(self.hold_item(focus.item)),
            (ExprKind::Call(Callee::Builtin(builtin), arguments), _)
                if let (Known::Sum | Known::Min | Known::Max, [operand]) =
                    (builtin.known, &arguments[..]) =>
            {
                return self.aggregate(builtin, operand, focus);
            }
            (ExprKind::DynamicCall(function, arguments), _) => {
                return self.call_dynamic(function, arguments, focus, false);
            }
            (ExprKind::If(..), _) => {
                return self
                    .branch(expr, focus)
                    .and_then(|chosen| self.scalar(chosen, focus));
            }
            (ExprKind::Call(callee, arguments), _) => match (callee.known(), &arguments[..], focus)
            {
                (Known::Position, [], Some(focus)) => number(focus.position),
                (Known::Last, [], Some(focus)) => number(focus.size),
                (
                    Known::Count,
                    [
                        Expr {
                            kind: ExprKind::Local(slot),
                            ..
                        },
                    ],
                    _,
                ) => number(self.slot(*slot).len()),
                _ => None,
            },
            (ExprKind::Filter(base, predicate), _)
                if let (ExprKind::Local(items), ExprKind::Local(position)) =
                    (&base.kind, &predicate.expr.kind)
                    && let Some(Scalar::Integer(position @ 1..)) =
                        Scalar::of(self.slot(*position))
                    && let Some(Item::Atomic(value)) = self
                        .slot(*items)
                        .as_slice()
                        .and_then(|items| items.get(position as usize - 1)) =>
            {
                Scalar::of_atomic(value)
            }
            _ => None,
        };
        match quick {
            Some(value) => Ok(value),
            None => self.compute(expr, focus).map(|value| self.hold(value)),
        }
    }

    #[inline(always)]
    pub(crate) fn arithmetic(
        &mut self,
        op: ArithmeticOp,
        left: &Expr,
        right: &Expr,
        focus: At<'_>,
    ) -> Result<Scalar> {
        let a = self.scalar(left, focus)?;
        if let Scalar::Held = a {
            return self.arithmetic_on_held(op, right, focus);
        }
        let b = self.scalar(right, focus)?;
        match calculate(op, a, b) {
            Some(result) => Ok(result),
            None => self.arithmetic_on_scalars(op, a, b),
        }
    }

    #[inline(never)]
    fn arithmetic_on_held(
        &mut self,
        op: ArithmeticOp,
        right: &Expr,
        focus: At<'_>,
    ) -> Result<Scalar> {
        let a = self.take(Scalar::Held);
        let b = self.value(right, focus)?;
        self.arithmetic_on_values(op, &a, &b)
            .map(|result| self.hold(result))
    }

    #[inline(never)]
    fn arithmetic_on_scalars(&mut self, op: ArithmeticOp, a: Scalar, b: Scalar) -> Result<Scalar> {
        let (a, b) = (self.take(a), self.take(b));
        self.arithmetic_on_values(op, &a, &b)
            .map(|result| self.hold(result))
    }
}

/// The operations that cannot fail and give a scalar. `None` asks for the general way.
#[inline(always)]
pub(crate) fn calculate(op: ArithmeticOp, a: Scalar, b: Scalar) -> Option<Scalar> {
    if let (Scalar::Integer(a), Scalar::Integer(b)) = (a, b) {
        let result = match op {
            ArithmeticOp::Add => a.checked_add(b),
            ArithmeticOp::Subtract => a.checked_sub(b),
            ArithmeticOp::Multiply => a.checked_mul(b),
            ArithmeticOp::IntegerDivide => a.checked_div(b),
            ArithmeticOp::Modulo => a.checked_rem(b),
            ArithmeticOp::Divide => None,
        };
        return result.map(Scalar::Integer);
    }
    let (a, b) = (a.as_f64()?, b.as_f64()?);
    let result = match op {
        ArithmeticOp::Add => a + b,
        ArithmeticOp::Subtract => a - b,
        ArithmeticOp::Multiply => a * b,
        ArithmeticOp::Divide => a / b,
        ArithmeticOp::IntegerDivide | ArithmeticOp::Modulo => return None,
    };
    Some(Scalar::Double(result.to_bits()))
}
