//! Literals, and the choice between the other primary expressions.

use xq_xdm::lexical::is_ncname_start;
use xq_xdm::{Atomic, AtomicType, Result};

use super::Parser;
use crate::ir::{Expr, ExprKind};

impl Parser<'_, '_> {
    /// Parses a primary expression, if one is next.
    pub(super) fn primary(&mut self) -> Result<Option<Expr>> {
        let start = self.start();
        let kind = match self.rest().as_bytes() {
            [b'0'..=b'9' | b'"' | b'\'', ..] | [b'.', b'0'..=b'9', ..] => {
                ExprKind::Literal(self.literal()?)
            }
            [b'.', ..] => {
                self.advance(1);
                ExprKind::ContextItem
            }
            [b'$', ..] => {
                let name = self.variable_name()?;
                return Ok(Some(self.variable(name, self.span(start))));
            }
            [b'(', ..] => {
                self.advance(1);
                if !self.eat(")") {
                    let inner = self.expr()?;
                    self.expect(")")?;
                    return Ok(Some(inner));
                }
                ExprKind::Sequence(Vec::new())
            }
            [b'<', ..] => return self.direct_constructor(false).map(Some),
            [b'`', b'`', b'[', ..] => self.string_constructor()?,
            [b'[', ..] => ExprKind::SquareArray(self.bracketed("[", "]", Self::expr_single)?),
            [b'?', ..] => self.lookup(self.finish(ExprKind::ContextItem, start))?,
            [b'%', ..] => self.inline_function()?,
            _ => match self.peek_word() {
                "" => return Ok(None),
                "function" if self.at(&["function", "("]) => self.inline_function()?,
                word => match self.braced_primary(word)? {
                    Some(kind) => kind,
                    None if self.after_name().starts_with(['(', '#']) => {
                        self.call_or_reference()?
                    }
                    None => return Ok(None),
                },
            },
        };
        Ok(Some(self.finish(kind, start)))
    }

    pub(super) fn required_primary(&mut self) -> Result<Expr> {
        self.primary()?
            .ok_or_else(|| self.expected("an expression"))
    }

    /// `?key`.
    pub(super) fn lookup(&mut self, base: Expr) -> Result<ExprKind> {
        self.expect("?")?;
        let start = self.start();
        let key = match self.peek() {
            b'*' => {
                self.advance(1);
                None
            }
            b'(' => Some(self.required_primary()?),
            b'0'..=b'9' => {
                let digits = self.digits();
                let key = ExprKind::Literal(Atomic::parse(digits, AtomicType::Integer)?);
                Some(self.finish(key, start))
            }
            _ => Some(self.name_literal()?),
        };
        Ok(ExprKind::Lookup(base.into(), key.map(Box::new)))
    }

    /// A string or a number.
    pub(super) fn literal(&mut self) -> Result<Atomic> {
        let start = self.start();
        if matches!(self.peek(), b'"' | b'\'') {
            return Ok(Atomic::string(self.string_literal()?));
        }
        let mut ty = AtomicType::Integer;
        let mut has_digits = !self.digits().is_empty();
        if self.eat_raw(".") {
            ty = AtomicType::Decimal;
            has_digits |= !self.digits().is_empty();
        }
        if !has_digits {
            return Err(self.expected("a string or a number"));
        }
        if self.eat_raw("e") || self.eat_raw("E") {
            ty = AtomicType::Double;
            if !self.eat_raw("+") {
                self.eat_raw("-");
            }
            if self.digits().is_empty() {
                return Err(self.expected("the digits of an exponent"));
            }
        }
        if self.rest().starts_with(|c| c == '.' || is_ncname_start(c)) {
            return Err(self.expected("a space or an operator after the number"));
        }
        Atomic::parse(&self.text[start..self.position], ty)
            .map_err(|error| error.at(self.span(start)))
    }

    /// A string literal that was written from `start` on.
    pub(super) fn string(&self, text: &str, start: usize) -> Expr {
        self.finish(ExprKind::Literal(Atomic::string(text)), start)
    }
}
