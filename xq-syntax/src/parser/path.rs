//! Paths, steps, and what may follow a primary expression.

use xq_xdm::lexical::is_ncname_start;
use xq_xdm::{Axis, ErrorCode, NodeTest, Result};

use super::Parser;
use super::names::Unprefixed;
use crate::ir::{Expr, ExprKind, Predicate, Step};

const AXES: [Axis; 12] = [
    Axis::Child,
    Axis::Descendant,
    Axis::DescendantOrSelf,
    Axis::Attribute,
    Axis::Itself,
    Axis::FollowingSibling,
    Axis::Following,
    Axis::Parent,
    Axis::Ancestor,
    Axis::AncestorOrSelf,
    Axis::PrecedingSibling,
    Axis::Preceding,
];

impl Parser<'_, '_> {
    pub(super) fn path(&mut self) -> Result<Expr> {
        let start = self.start();
        let mut path = if self.peek() == b'/' {
            if !self.rest().starts_with("//") && !starts_step(self.following(1)) {
                self.advance(1);
                return Ok(self.finish(ExprKind::Root, start));
            }
            self.finish(ExprKind::Root, start)
        } else {
            self.step()?
        };
        while self.eat("/") {
            let slash = self.position - 1;
            if self.eat_raw("/") {
                let (axis, test) = (Axis::DescendantOrSelf, NodeTest::Any);
                let all = self.finish(
                    ExprKind::Step(Step {
                        axis,
                        test,
                        predicates: Vec::new(),
                    }),
                    slash,
                );
                path = self.finish(ExprKind::Path(path.into(), all.into()), start);
            }
            self.deepen()?;
            let kind = ExprKind::Path(path.into(), self.step()?.into());
            path = self.finish(kind, start);
        }
        Ok(path)
    }

    fn step(&mut self) -> Result<Expr> {
        let start = self.start();
        let (axis, test) = if self.eat_raw("..") {
            (Axis::Parent, NodeTest::Any)
        } else if self.eat_raw("@") {
            (Axis::Attribute, self.node_test(Axis::Attribute)?)
        } else if let Some(axis) = self.axis()? {
            (axis, self.node_test(axis)?)
        } else if let Some(test) = self.kind_test()? {
            if test == NodeTest::Namespace {
                self.defer(
                    ErrorCode::XQST0134,
                    self.span(start),
                    "XQuery has no namespace axis",
                );
            }
            let is_attribute = matches!(test, NodeTest::Attribute(..));
            (
                if is_attribute {
                    Axis::Attribute
                } else {
                    Axis::Child
                },
                test,
            )
        } else if let Some(primary) = self.primary()? {
            return self.postfix(primary, start);
        } else if self.rest().starts_with(|c| c == '*' || is_ncname_start(c)) {
            (
                Axis::Child,
                NodeTest::Element(self.name_test(Unprefixed::Element)?, None),
            )
        } else {
            return Err(self.expected("an expression"));
        };
        let mut predicates = Vec::new();
        while self.peek() == b'[' {
            predicates.push(self.predicate()?);
        }
        Ok(self.finish(
            ExprKind::Step(Step {
                axis,
                test,
                predicates,
            }),
            start,
        ))
    }

    /// `name::`, if that is next.
    fn axis(&mut self) -> Result<Option<Axis>> {
        let word = self.peek_word();
        if word.is_empty() || !self.following(word.len()).starts_with("::") {
            return Ok(None);
        }
        let Some(axis) = AXES.into_iter().find(|axis| axis.name() == word) else {
            return Err(self.syntax_error(self.position, format!("XQuery has no axis `{word}`")));
        };
        self.advance(word.len());
        self.expect("::")?;
        Ok(Some(axis))
    }

    fn node_test(&mut self, axis: Axis) -> Result<NodeTest> {
        Ok(match self.kind_test()? {
            Some(test) => test,
            None if axis == Axis::Attribute => {
                NodeTest::Attribute(self.name_test(Unprefixed::None)?, None)
            }
            None => NodeTest::Element(self.name_test(Unprefixed::Element)?, None),
        })
    }

    fn predicate(&mut self) -> Result<Predicate> {
        self.expect("[")?;
        let expr = self.expr()?;
        self.expect("]")?;
        Ok(Predicate::unexamined(expr))
    }

    /// Predicates, argument lists and lookups.
    fn postfix(&mut self, mut base: Expr, start: usize) -> Result<Expr> {
        loop {
            let kind = match self.peek() {
                b'[' => ExprKind::Filter(base.into(), self.predicate()?.into()),
                b'(' => super::call::dynamic_call(base, self.arguments()?),
                b'?' => self.lookup(base)?,
                _ => return Ok(base),
            };
            self.deepen()?;
            base = self.finish(kind, start);
        }
    }
}

/// Whether a `/` before this text starts a longer path rather than standing alone.
fn starts_step(text: &str) -> bool {
    !text.starts_with("<=")
        && !text.starts_with("<<")
        && text.starts_with(|c: char| {
            is_ncname_start(c) || c.is_ascii_digit() || "*@.$(\"'<?[%`".contains(c)
        })
}
