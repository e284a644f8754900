//! Sending a value to a writer as it is computed, so that constructed elements are never built.

use xq_syntax::ir::{Callee, ElementConstructor, Expr, ExprKind, Function, NodeName};
use xq_xdm::{
    Focus, ItemType, NameTest, NodeTest, Occurrence, Properties, Receiver, Result, SequenceType,
};

use crate::path::Nodes;
use crate::stream::ends_in_step;
use crate::{At, ContentWriter, Evaluator};

/// The result type of the function whose value is being sent, if it has one to check.
type Expected<'a> = Option<&'a SequenceType>;

impl Evaluator<'_> {
    pub(crate) fn emit(
        &mut self,
        expr: &Expr,
        focus: At<'_>,
        expected: Expected<'_>,
        out: &mut ContentWriter<'_>,
    ) -> Result<()> {
        if self.is_stack_short() {
            return self.grow(|this| this.emit(expr, focus, expected, out));
        }
        let expr = self.branch(expr, focus)?;
        // A type that allows any number of items can be checked on each part of the value.
        let in_parts = expected.is_none_or(|ty| ty.occurrence == Occurrence::ZeroOrMore);
        let result = match &expr.kind {
            ExprKind::Element(element) if expected.is_none_or(|ty| suits(element, ty)) => {
                self.element(element, focus, out)
            }
            ExprKind::Literal(value) if expected.is_none() && !out.at_top() => out.atomic(value),
            ExprKind::Sequence(parts) if in_parts => parts
                .iter()
                .try_for_each(|part| self.emit(part, focus, expected, out)),
            ExprKind::Flwor(clauses, result) if in_parts => self
                .tuples(clauses, focus, &mut |this| {
                    this.emit(result, focus, expected, out).map(|()| false)
                })
                .map(drop),
            ExprKind::SimpleMap(left, right) if in_parts => self
                .items(left, focus)
                .and_then(|context| self.emit_for_each(context, right, expected, out)),
            ExprKind::Local(slot)
                if !out.at_top()
                    && expected.is_none_or(|ty| ty.accepts_as_is(self.slot(*slot)))
                    && self.slot(*slot).len() <= CHUNK =>
            {
                out.sequence(self.slot(*slot))
            }
            ExprKind::Step(_) | ExprKind::Path(..)
                if expected.is_none() && !out.at_top() && ends_in_step(expr) =>
            {
                self.copy_nodes(expr, focus, out)
            }
            ExprKind::Path(left, right)
                if expected.is_none() && matches!(right.kind, ExprKind::Element(_)) =>
            {
                // New elements are distinct, and may take any order among themselves.
                self.node_context(left, focus)
                    .and_then(|context| self.emit_for_each(context, right, None, out))
            }
            ExprKind::Call(Callee::User { id, properties, .. }, arguments)
                if (properties.contains(Properties::CONSTRUCTS_NODES) || !out.at_top())
                    && let function = &self.module.functions[id.index()]
                    && let Some(expected) = expected_of(function, expected) =>
            {
                self.emit_call(function, arguments, focus, expected, out)
            }
            ExprKind::Planned { id, original, .. } if expected.is_none() => {
                match self.island(*id) {
                    Some(island) if self.pushing < NESTED_ISLANDS => {
                        self.pushing += 1;
                        let result = island.push(self, focus, out);
                        self.pushing -= 1;
                        result
                    }
                    _ => self.emit(original, focus, None, out),
                }
            }
            ExprKind::Document(content, mode, _) if expected.is_none() => {
                self.document(content, *mode, focus, out)
            }
            ExprKind::Attribute(_)
            | ExprKind::Text(_)
            | ExprKind::Comment(_)
            | ExprKind::ProcessingInstruction(..)
                if expected.is_none() && !out.at_top() =>
            {
                self.leaf(expr, focus, out)
            }
            _ => self.emit_value(expr, focus, expected, out),
        };
        result.map_err(|error| error.at(expr.span))
    }

    /// Sends `each` with each item of `context` as its focus.
    pub(crate) fn emit_for_each(
        &mut self,
        context: Nodes,
        each: &Expr,
        expected: Expected<'_>,
        out: &mut ContentWriter<'_>,
    ) -> Result<()> {
        let (mut items, size) = (context.cursor(), context.len());
        (1..=size).try_for_each(|position| {
            self.tick()?;
            self.emit(
                each,
                Some(&Focus {
                    item: items.at(position - 1),
                    position,
                    size,
                }),
                expected,
                out,
            )
        })?;
        self.recycle(context);
        Ok(())
    }

    #[inline(never)]
    fn emit_value(
        &mut self,
        expr: &Expr,
        focus: At<'_>,
        expected: Expected<'_>,
        out: &mut ContentWriter<'_>,
    ) -> Result<()> {
        let mut value = self.scalar(expr, focus)?;
        if let Some(ty) = expected {
            value = self
                .coerce(value, ty)
                .map_err(|error| error.context("the result of the function"))?;
        }
        let value = self.take(value);
        if value.len() <= CHUNK {
            self.spend(value.len())?;
            return out.sequence(&value);
        }
        (0..value.len()).step_by(CHUNK).try_for_each(|start| {
            self.spend(CHUNK)?;
            out.sequence(&value.slice(start..value.len().min(start + CHUNK)))
        })
    }

    #[inline(never)]
    fn emit_call<'f>(
        &mut self,
        mut function: &'f Function,
        arguments: &[Expr],
        focus: At<'_>,
        mut expected: Expected<'f>,
        out: &mut ContentWriter<'_>,
    ) -> Result<()>
    where
        Self: 'f,
    {
        let start = self.push_arguments(function, arguments, focus)?;
        self.in_call(start, |this| {
            let mut calls = 0;
            loop {
                this.open_frame(function, &[])?;
                let mut tail = this.branch(&function.body.expr, None)?;
                while let ExprKind::Sequence(parts) = &tail.kind
                    && let Some((last, others)) = parts.split_last()
                    && expected.is_none_or(|ty| ty.occurrence == Occurrence::ZeroOrMore)
                {
                    others
                        .iter()
                        .try_for_each(|part| this.emit(part, None, expected, out))?;
                    tail = this.branch(last, None)?;
                }
                let ExprKind::Call(Callee::User { id, .. }, arguments) = &tail.kind else {
                    return this.emit(tail, None, expected, out);
                };
                function = &this.module.functions[id.index()];
                match expected_of(function, expected) {
                    Some(next) => expected = next,
                    None => return this.emit(tail, None, expected, out),
                }
                this.pass_on(function, arguments, &mut calls)
                    .map_err(|error| error.at(tail.span))?;
            }
        })
    }
}

/// Each island that is pushing adds a receiver which all events below it pass through. Beyond this
/// many, a recursion goes on by navigation, or it would take quadratic time.
const NESTED_ISLANDS: usize = 16;

/// A long value is sent in pieces of this many items, with a check for an interrupt before each.
const CHUNK: usize = 4096;

/// One type whose check stands for both the result type of `function` and `outer`, if there is one.
fn expected_of<'a>(function: &'a Function, outer: Expected<'a>) -> Option<Expected<'a>> {
    match (function.result.as_ref().filter(|ty| !ty.is_any()), outer) {
        (Some(own), Some(outer)) => {
            let implied = std::ptr::eq(own, outer)
                || (matches!(own.item, ItemType::Node(_)) && own.is_subtype_of(outer));
            implied.then_some(Some(own))
        }
        (own, outer) => Some(own.or(outer)),
    }
}

/// Whether every element that a constructor makes has the type `ty`.
fn suits(element: &ElementConstructor, ty: &SequenceType) -> bool {
    ty.occurrence != Occurrence::Zero
        && match (&ty.item, &element.name) {
            (
                ItemType::Any
                | ItemType::Node(NodeTest::Any | NodeTest::Element(NameTest::Any, None)),
                _,
            ) => true,
            (ItemType::Node(NodeTest::Element(test, None)), NodeName::Fixed(name)) => {
                test.matches(name)
            }
            _ => false,
        }
}
