//! Arithmetic, ranges, casts and the building of strings.

use xq_syntax::ir::{Cast, Expr, ExprKind};
use xq_xdm::{
    ArithmeticOp, Atomic, AtomicType, Error, Integer, Item, Result, Sequence, Str, arithmetic, err,
};

use crate::items::{context_item, small_integer};
use crate::{At, Evaluator};

impl Evaluator<'_> {
    /// The atomized value of an operand that may have at most one.
    #[inline]
    pub(crate) fn atom(&mut self, expr: &Expr, focus: At<'_>) -> Result<Option<Atomic>> {
        let located = |error: Error| error.at(expr.span);
        match &expr.kind {
            ExprKind::Literal(value) => Ok(Some(value.clone())),
            ExprKind::Local(slot) => self.slot(*slot).atomize_optional().map_err(located),
            _ if let Some((tree, row)) = self.plain_row(expr, focus) => {
                Ok(Some(Atomic::of_node(tree, row)))
            }
            _ => match self.value(expr, focus)?.into_single() {
                Ok(Item::Atomic(value)) => Ok(Some(value)),
                Ok(item) => Sequence::from(item).atomize_optional().map_err(located),
                Err(several) => several.atomize_optional().map_err(located),
            },
        }
    }

    /// The value of a literal or a variable, if it is a small integer.
    pub(crate) fn plain_integer(&self, expr: &Expr) -> Option<i64> {
        match &expr.kind {
            ExprKind::Local(slot) => small_integer(self.slot(*slot)),
            ExprKind::Literal(value) => value.as_i64(),
            _ => None,
        }
    }

    pub(crate) fn arithmetic_on_values(
        &self,
        op: ArithmeticOp,
        a: &Sequence,
        b: &Sequence,
    ) -> Result<Sequence> {
        if let (Some(a), Some(b)) = (a.as_atomic(), b.as_atomic()) {
            return arithmetic(op, a, b, self.timezone).map(Sequence::from);
        }
        match (number(a)?, number(b)?) {
            (Some(a), Some(b)) => arithmetic(op, &a, &b, self.timezone).map(Sequence::from),
            _ => Ok(Sequence::empty()),
        }
    }

    pub(crate) fn range(&mut self, from: &Expr, to: &Expr, focus: At<'_>) -> Result<Sequence> {
        match (self.range_end(from, focus)?, self.range_end(to, focus)?) {
            (Some(from), Some(to)) => Sequence::range(&from, &to),
            _ => Ok(Sequence::empty()),
        }
    }

    fn range_end(&mut self, expr: &Expr, focus: At<'_>) -> Result<Option<Integer>> {
        self.atom(expr, focus)?
            .map(|value| integer(value, "the end of a range").map_err(|error| error.at(expr.span)))
            .transpose()
    }

    pub(crate) fn concat(&mut self, parts: &[Expr], focus: At<'_>) -> Result<Sequence> {
        let mut text = self.take_text();
        for part in parts {
            if self.join(part, &mut text, focus)? > 1 {
                return Err(err!(
                    XPTY0004,
                    "an operand of a concatenation must be at most one value"
                )
                .at(part.span));
            }
        }
        Ok(self.text_to_sequence(text))
    }

    pub(crate) fn string_constructor(&mut self, parts: &[Expr], focus: At<'_>) -> Result<Sequence> {
        let mut text = self.take_text();
        for part in parts {
            self.join(part, &mut text, focus)?;
        }
        Ok(self.text_to_sequence(text))
    }

    fn text_to_sequence(&mut self, text: String) -> Sequence {
        let value = Atomic::string(Str::from(text.as_str()));
        self.return_text(text);
        value.into()
    }

    /// Appends the atomized value of `expr` with spaces between its items, and returns their number.
    pub(crate) fn join(&mut self, expr: &Expr, text: &mut String, focus: At<'_>) -> Result<usize> {
        let before = text.len();
        let count = match &expr.kind {
            ExprKind::Literal(value) => {
                value.write_to(text);
                return Ok(1);
            }
            ExprKind::ContextItem => {
                context_item(focus).and_then(|item| self.join_item(item, text))
            }
            ExprKind::Local(slot) => self.join_value(self.slot(*slot), text),
            _ if let Some((tree, row)) = self.plain_row(expr, focus) => {
                text.push_str(tree.string_value(row));
                Ok(1)
            }
            _ => self
                .value(expr, focus)
                .and_then(|value| self.join_value(&value, text)),
        };
        self.spend((text.len() - before) / 256)?;
        count.map_err(|error| error.at(expr.span))
    }

    fn join_item(&self, item: &Item, text: &mut String) -> Result<usize> {
        match item {
            Item::Atomic(value) => value.write_to(text),
            Item::Node(node) => text.push_str(node.string_value()),
            _ => return self.join_all(&item.clone().into(), text),
        }
        Ok(1)
    }

    #[inline]
    fn join_value(&self, value: &Sequence, text: &mut String) -> Result<usize> {
        match value.as_single() {
            Some(item) => self.join_item(item, text),
            None => self.join_all(value, text),
        }
    }

    fn join_all(&self, value: &Sequence, text: &mut String) -> Result<usize> {
        let mut count = 0_usize;
        value.for_each_atomic(|value| {
            if count > 0 {
                text.push(' ');
            }
            value.write_to(text);
            count += 1;
            if count.is_multiple_of(4096) {
                self.run.check_interrupt()
            } else {
                Ok(())
            }
        })?;
        Ok(count)
    }

    pub(crate) fn cast(&mut self, cast: &Cast, focus: At<'_>) -> Result<Sequence> {
        let value = self.atom(&cast.operand, focus)?;
        apply_cast(cast, value)
    }

    #[inline(never)]
    pub(crate) fn castable(&mut self, cast: &Cast, focus: At<'_>) -> Result<bool> {
        let values = self.value(&cast.operand, focus)?.atomize()?;
        if let Some(Atomic::Untyped(text) | Atomic::String(text, _)) = values.as_atomic()
            && !cast.list
            && cast.target.is_numeric()
        {
            return Ok(xq_xdm::internal::parses_as(text, cast.target));
        }
        Ok(values.len() <= 1 && apply_cast(cast, values.as_atomic().cloned()).is_ok())
    }
}

/// An operand of arithmetic. The text of a node is read in place.
fn number(value: &Sequence) -> Result<Option<Atomic>> {
    if let Some(Item::Node(node)) = value.as_single()
        && crate::compare::is_untyped(node.kind())
        && let Some(number) = xq_xdm::parse_double(node.string_value())
    {
        return Ok(Some(Atomic::Double(number)));
    }
    value.atomize_optional()
}

/// Converts an operand that must be an integer.
pub(crate) fn integer(value: Atomic, what: &str) -> Result<Integer> {
    match value {
        Atomic::Integer(value, _) => Ok(value),
        Atomic::Untyped(text) => integer(Atomic::parse(&text, AtomicType::Integer)?, what),
        other => Err(err!(
            XPTY0004,
            "{what} must be an integer, but is {}",
            Item::from(other).describe()
        )),
    }
}

fn apply_cast(cast: &Cast, value: Option<Atomic>) -> Result<Sequence> {
    match value {
        Some(value) if cast.list => value.cast_to_list(cast.target),
        Some(value) => value
            .cast_with(cast.target, &*cast.context)
            .map(Sequence::from),
        None if cast.optional => Ok(Sequence::empty()),
        None => Err(err!(
            XPTY0004,
            "an empty sequence cannot be cast to {}",
            cast.target
        )),
    }
}
