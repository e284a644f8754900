//! Keeping a fold or a recursion over a growing value linear.
//!
//! Such code ends each step with `($items, $next)`, `$text || $next` or `map:put($map, ...)`. If the
//! frame is emptied after the operands are evaluated, nothing else holds the value, and it can grow
//! in place. A declared type would still cost a pass over the whole sequence at each step, so the
//! last few long sequences that passed such a check are remembered.

use xq_syntax::ir::{Builtin, Callee, Expr, ExprKind, Known, Slot};
use xq_xdm::{Atomic, Item, ItemType, Result, Sequence, SequenceType};

use crate::scalar::{Scalar, clear};
use crate::{At, Evaluator};

/// Shorter sequences are simply copied and checked.
const LONG: usize = 32;

/// The same for strings, in bytes.
const LONG_TEXT: usize = 256;

/// The number of sequences whose item type is remembered.
const REMEMBERED: usize = 4;

/// Whether `expr` may add to a value that a variable holds.
#[inline(always)]
pub(crate) fn accumulates(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Sequence(parts) => parts.len() > 1,
        ExprKind::If(..) => true,
        ExprKind::Call(callee, _) => matches!(callee.known(), Known::MapPut | Known::ArrayAppend),
        _ => false,
    }
}

/// The variable that a concatenation of strings starts with, and its other operands.
#[inline(always)]
pub(crate) fn appended_text(expr: &Expr) -> Option<(Slot, &[Expr])> {
    let parts = match &expr.kind {
        ExprKind::Concat(parts) => parts,
        ExprKind::Call(callee, parts) if callee.known() == Known::Concat => parts,
        _ => return None,
    };
    let (first, rest) = parts.split_first()?;
    match first.kind {
        ExprKind::Local(slot) => Some((slot, rest)),
        _ => None,
    }
}

impl Evaluator<'_> {
    /// The value of the last expression that reads the current frame, which ends at `end`.
    #[inline(never)]
    pub(crate) fn last_value(&mut self, expr: &Expr, end: usize) -> Result<Scalar> {
        let expr = self.branch(expr, None)?;
        if let Some((slot, rest)) = appended_text(expr)
            && let Some(Atomic::String(text, _)) = self.slot(slot).as_atomic()
            && text.len() >= LONG_TEXT
        {
            let mut text = text.clone();
            let more = self.concat(rest, None)?;
            self.stack[self.base..end].iter_mut().for_each(clear);
            let more = more
                .as_atomic()
                .and_then(Atomic::as_str)
                .unwrap_or_default();
            xq_xdm::internal::append(&mut text, more);
            return Ok(self.hold(Atomic::string(text).into()));
        }
        let (operands, builtin) = match &expr.kind {
            ExprKind::Sequence(parts) => (parts, None),
            ExprKind::Call(Callee::Builtin(builtin), arguments) if accumulates(expr) => {
                (arguments, Some(builtin))
            }
            _ => return self.scalar(expr, None),
        };
        let start = self.push_values(operands, None)?;
        self.stack[self.base..end].iter_mut().for_each(clear);
        let result = match builtin {
            Some(builtin) => self.grow_collection(builtin, start),
            None => self.concatenate(start),
        };
        self.release(start);
        result
            .map(|value| self.hold(value))
            .map_err(|error| error.at(expr.span))
    }

    /// The value of the comma operator.
    #[inline(never)]
    pub(crate) fn concatenation(&mut self, parts: &[Expr], focus: At<'_>) -> Result<Sequence> {
        let start = self.push_values(parts, focus)?;
        let result = self.concatenate(start);
        self.release(start);
        result
    }

    /// Applies the function conversion rules.
    #[inline(never)]
    pub(crate) fn coerce(&mut self, value: Scalar, ty: &SequenceType) -> Result<Scalar> {
        if let Scalar::Held = value
            && self.held.len() < LONG
            && ty.accepts_as_is(&self.held)
        {
            return Ok(value);
        }
        let mut value = self.take(value);
        let is_long = value.len() >= LONG
            && ty.occurrence.allows_many()
            && !matches!(ty.item, ItemType::Any | ItemType::Function(_));
        if !(is_long
            && self
                .checked
                .iter()
                .any(|(known, item)| is_part_of(&value, known) && item.is_subtype_of(&ty.item)))
        {
            value = ty.coerce(value)?;
            if is_long {
                self.remember(&value, ty.item.clone());
            }
        }
        Ok(self.hold(value))
    }

    fn remember(&mut self, value: &Sequence, item: ItemType) {
        self.checked.truncate(REMEMBERED - 1);
        self.checked.insert(0, (value.clone(), item));
    }

    fn push_values(&mut self, operands: &[Expr], focus: At<'_>) -> Result<usize> {
        let start = self.reserve(operands.len());
        for (index, operand) in operands.iter().enumerate() {
            let value = self.scalar(operand, focus)?;
            self.store(start + index, value);
        }
        Ok(start)
    }

    /// Concatenates the values from `start` to the top of the stack.
    fn concatenate(&mut self, start: usize) -> Result<Sequence> {
        let parts = &self.stack[start..self.top];
        let total = parts
            .iter()
            .fold(0_usize, |total, part| total.saturating_add(part.len()));
        let mut known = None;
        if total >= LONG
            && let Some(longest) = parts
                .iter()
                .max_by_key(|part| part.len())
                .filter(|part| part.len() < total)
        {
            if let Some(at) = self
                .checked
                .iter()
                .position(|(known, _)| is_part_of(longest, known))
            {
                let (_, item) = self.checked.remove(at);
                let mut others = parts.iter().filter(|part| !std::ptr::eq(*part, longest));
                known = Some(item).filter(|item| {
                    total - longest.len() < longest.len()
                        && others.all(|part| part.iter().all(|own| item.matches(&own)))
                });
            }
            self.check_length(total)?;
        }
        let result = Sequence::concatenate(&mut self.stack[start..self.top]);
        if let Some(item) = known {
            self.remember(&result, item);
        }
        Ok(result)
    }

    /// `map:put` or `array:append` on the arguments at `start`, in place if they are plain.
    fn grow_collection(&mut self, builtin: &Builtin, start: usize) -> Result<Sequence> {
        let arguments = &mut self.stack[start..self.top];
        if let [target, key, value] = arguments
            && let Some(Item::Map(map)) = target.as_single_mut()
            && let Some(key) = key.atomize_optional()?
        {
            map.insert(key, std::mem::take(value));
        } else if let [target, member] = arguments
            && let Some(Item::Array(array)) = target.as_single_mut()
        {
            array.push(std::mem::take(member));
        } else {
            let mut arguments = arguments.to_vec();
            return self.apply_builtin(builtin, &mut arguments, None);
        }
        Ok(std::mem::take(&mut self.stack[start]))
    }
}

/// Whether `part` is a stretch of the memory that holds `whole`.
fn is_part_of(part: &Sequence, whole: &Sequence) -> bool {
    fn within<T>(part: &[T], whole: &[T]) -> bool {
        let (part, whole) = (part.as_ptr_range(), whole.as_ptr_range());
        whole.start <= part.start && part.end <= whole.end
    }
    match (part.as_rows(), whole.as_rows()) {
        (Some((tree, part)), Some((other, whole))) => {
            std::sync::Arc::ptr_eq(tree, other) && within(part, whole)
        }
        _ => part
            .as_slice()
            .zip(whole.as_slice())
            .is_some_and(|(part, whole)| within(part, whole)),
    }
}
