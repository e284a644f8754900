//! Local variables: which are visible, and their slots.

use xq_xdm::{QName, Result, Span};

use super::Parser;
use crate::StaticType;
use crate::ir::{Body, Expr, ExprKind, Frame, Rebinding, Slot};

/// The variables of one body.
#[derive(Default)]
pub(super) struct Scope {
    pub frame: Frame,
    /// The slots in scope, innermost last.
    pub visible: Vec<Slot>,
    /// For each slot, whether something refers to it.
    pub read: Vec<bool>,
    captures: Vec<Rebinding>,
}

impl Scope {
    /// Adds a slot that is not yet in scope.
    pub fn add(&mut self, name: QName) -> Slot {
        self.read.push(false);
        self.frame.add(name, StaticType::ANY)
    }

    pub fn bind(&mut self, name: QName) -> Slot {
        let slot = self.add(name);
        self.visible.push(slot);
        slot
    }

    /// The variable with this name among those in scope from `mark` on.
    pub fn find(&self, name: &QName, mark: usize) -> Option<Slot> {
        self.visible[mark..]
            .iter()
            .rev()
            .copied()
            .find(|&slot| self.frame.name(slot) == name)
    }

    fn capture(&mut self, from: Slot, name: &QName) -> Slot {
        if let Some(capture) = self.captures.iter().find(|capture| capture.from == from) {
            return capture.to;
        }
        let to = self.add(name.clone());
        self.captures.push(Rebinding { from, to });
        to
    }
}

impl Parser<'_, '_> {
    /// Parses a construct whose variables go out of scope at its end.
    pub(super) fn scoped<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let mark = self.scope.visible.len();
        let parsed = parse(self)?;
        self.scope.visible.truncate(mark);
        Ok(parsed)
    }

    /// Parses an expression in a frame of its own, and gives what it captures from outside.
    pub(super) fn body(
        &mut self,
        parameters: Vec<QName>,
        parse: impl FnOnce(&mut Self) -> Result<Expr>,
    ) -> Result<(Body, Vec<Rebinding>)> {
        self.outer_scopes.push(std::mem::take(&mut self.scope));
        for name in parameters {
            self.scope.bind(name);
        }
        let expr = parse(self)?;
        let outer = self.outer_scopes.pop().unwrap_or_default();
        let scope = std::mem::replace(&mut self.scope, outer);
        Ok((
            Body {
                expr,
                frame: scope.frame,
            },
            scope.captures,
        ))
    }

    pub(super) fn variable(&mut self, name: QName, span: Span) -> Expr {
        let kind = match self.local(&name) {
            Some(slot) => {
                self.scope.read[slot.index()] = true;
                ExprKind::Local(slot)
            }
            None => ExprKind::Global(self.program.refer_to_variable(name, self.owner, span)),
        };
        Expr::new(kind, span)
    }

    fn local(&mut self, name: &QName) -> Option<Slot> {
        if let Some(slot) = self.scope.find(name, 0) {
            return Some(slot);
        }
        let mut scopes = self.outer_scopes.iter().enumerate().rev();
        let (level, mut slot) = scopes.find_map(|(at, scope)| Some((at, scope.find(name, 0)?)))?;
        self.outer_scopes[level].read[slot.index()] = true;
        for scope in self.outer_scopes[level + 1..]
            .iter_mut()
            .chain([&mut self.scope])
        {
            slot = scope.capture(slot, name);
        }
        Some(slot)
    }
}
