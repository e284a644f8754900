//! Calls of functions that are written in XQuery.
//!
//! The caller puts the coerced arguments on top of the stack, where they become the first slots of
//! the new frame. A tail call moves its arguments down over the frame of its caller.

use xq_syntax::ir::{Callee, Expr, ExprKind, Function, FunctionId, Slot};
use xq_xdm::{Error, Item, Result, Sequence, SequenceType, Span};

use crate::accumulate::{accumulates, appended_text};
use crate::scalar::{Scalar, clear};
use crate::{At, Evaluator};

/// The values that a closure keeps, each with its slot in the function's frame.
pub(crate) type Captured = [(Slot, Sequence)];

/// What the tail calls in one frame have left to do.
#[derive(Default)]
struct Chain {
    calls: u64,
    /// The function item to go on with. Its arguments are at the base of the frame.
    next: Option<xq_xdm::Function>,
    /// The result types of the functions that have been left, outermost first.
    results: Vec<(SequenceType, Span)>,
}

impl Evaluator<'_> {
    #[inline(never)]
    pub(crate) fn call_declared(
        &mut self,
        id: FunctionId,
        arguments: &[Expr],
        focus: At<'_>,
    ) -> Result<Scalar> {
        let function = &self.module.functions[id.index()];
        let start = self.push_arguments(function, arguments, focus)?;
        self.enter(function, &[], start)
    }

    /// Evaluates and coerces arguments, and returns where they start on the stack.
    #[inline(always)]
    pub(crate) fn push_arguments(
        &mut self,
        function: &Function,
        arguments: &[Expr],
        focus: At<'_>,
    ) -> Result<usize> {
        let start = self.reserve(arguments.len());
        for (index, argument) in arguments.iter().enumerate() {
            let value = self.scalar(argument, focus)?;
            self.set_argument(function, start, index, value)
                .map_err(|error| error.at(argument.span))?;
        }
        Ok(start)
    }

    #[inline(always)]
    pub(crate) fn set_argument(
        &mut self,
        function: &Function,
        start: usize,
        index: usize,
        mut value: Scalar,
    ) -> Result<()> {
        if let Some(ty) = &function.parameters[index]
            && !value.is(ty)
        {
            value = self
                .coerce(value, ty)
                .map_err(|error| in_argument(error, function, index))?;
        }
        self.store(start + index, value);
        Ok(())
    }

    /// Runs `work` in a new frame that begins with the arguments at `start`.
    #[inline(always)]
    pub(crate) fn in_call<T>(
        &mut self,
        start: usize,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        if self.depth >= self.run.options.recursion_limit {
            return Err(self.too_deep());
        }
        self.depth += 1;
        let outer = std::mem::replace(&mut self.base, start);
        let result = work(self);
        self.base = outer;
        self.depth -= 1;
        self.release(start);
        result
    }

    /// Calls `function` on the arguments at `start`.
    #[inline(always)]
    pub(crate) fn enter(
        &mut self,
        function: &Function,
        captured: &Captured,
        start: usize,
    ) -> Result<Scalar> {
        self.in_call(start, |this| {
            this.open_frame(function, captured)?;
            let tail = this.branch(&function.body.expr, None)?;
            if is_call(tail) {
                this.tail_calls(function, tail)
            } else {
                this.finish(function, tail)
            }
        })
    }

    /// Makes room for the local variables of `function`.
    #[inline(always)]
    pub(crate) fn open_frame(&mut self, function: &Function, captured: &Captured) -> Result<()> {
        self.raise_top(self.base + function.body.frame.size());
        for (slot, value) in captured {
            *self.slot_mut(*slot) = value.clone();
        }
        self.tick()
    }

    /// Replaces the current frame by the arguments of a tail call.
    #[inline(always)]
    pub(crate) fn pass_on(
        &mut self,
        next: &Function,
        arguments: &[Expr],
        calls: &mut u64,
    ) -> Result<()> {
        *calls += 1;
        if *calls > self.run.options.tail_call_limit {
            return Err(self.too_long());
        }
        let start = self.reserve(arguments.len());
        let mut last = None;
        for (index, argument) in arguments.iter().enumerate() {
            // One argument can grow in place, and a sequence costs more to copy than a string.
            let grows_text =
                || appended_text(argument).is_some() && !arguments[index..].iter().any(accumulates);
            if last.is_none() && (accumulates(argument) || grows_text()) {
                last = Some((index, argument));
                continue;
            }
            let value = self.scalar(argument, None)?;
            self.set_argument(next, start, index, value)
                .map_err(|error| error.at(argument.span))?;
        }
        if let Some((index, argument)) = last {
            let value = self.last_value(argument, start)?;
            self.set_argument(next, start, index, value)
                .map_err(|error| error.at(argument.span))?;
        }
        for index in 0..arguments.len() {
            let (from, to) = (start + index, self.base + index);
            if from != to {
                clear(&mut self.stack[to]);
                match Scalar::of(&self.stack[from]) {
                    Some(value) => self.store(to, value),
                    None => self.stack.swap(from, to),
                }
            }
        }
        self.release(self.base + arguments.len());
        Ok(())
    }

    /// The result of `function`, whose body has come down to `tail`.
    #[inline(always)]
    fn finish(&mut self, function: &Function, tail: &Expr) -> Result<Scalar> {
        let value = if accumulates(tail) || appended_text(tail).is_some() {
            self.last_value(tail, self.top)?
        } else {
            self.scalar(tail, None)?
        };
        self.checked_result(function, value, tail)
    }

    #[inline(always)]
    fn checked_result(
        &mut self,
        function: &Function,
        value: Scalar,
        tail: &Expr,
    ) -> Result<Scalar> {
        match &function.result {
            Some(ty) if !value.is(ty) => self
                .coerce(value, ty)
                .map_err(|error| in_result(error, function).at(tail.span)),
            _ => Ok(value),
        }
    }

    #[inline(never)]
    fn tail_calls(&mut self, function: &Function, tail: &Expr) -> Result<Scalar> {
        let mut chain = Chain::default();
        let mut value = self.static_tail_calls(function, tail, &mut chain)?;
        while let Some(item) = chain.next.take() {
            let (function, captured) = self
                .local_body(&item)
                .expect("only a local function is tail-called");
            self.open_frame(function, captured)?;
            let tail = self.branch(&function.body.expr, None)?;
            value = self.static_tail_calls(function, tail, &mut chain)?;
        }
        for (ty, span) in chain.results.iter().rev() {
            value = self
                .coerce(value, ty)
                .map_err(|error| error.context("the result of the function").at(*span))?;
        }
        Ok(value)
    }

    /// Follows calls of declared functions. The result means nothing if `chain.next` is then set.
    fn static_tail_calls<'f>(
        &mut self,
        mut function: &'f Function,
        mut tail: &'f Expr,
        chain: &mut Chain,
    ) -> Result<Scalar>
    where
        Self: 'f,
    {
        while let ExprKind::Call(Callee::User { id, .. }, arguments) = &tail.kind {
            let next = &self.module.functions[id.index()];
            self.pass_on(next, arguments, &mut chain.calls)
                .map_err(|error| error.at(tail.span))?;
            chain.leave(function, next);
            function = next;
            self.open_frame(function, &[])?;
            tail = self.branch(&function.body.expr, None)?;
        }
        let ExprKind::DynamicCall(target, arguments) = &tail.kind else {
            return self.finish(function, tail);
        };
        let target = self.value(target, None)?;
        if let Some(Item::Function(item)) = target.as_single()
            && let Some((next, _)) = self.local_body(item)
            && next.parameters.len() == arguments.len()
            && !next.updating
        {
            self.pass_on(next, arguments, &mut chain.calls)
                .map_err(|error| error.at(tail.span))?;
            chain.leave(function, next);
            chain.next = Some(item.clone());
            return Ok(Scalar::Integer(0));
        }
        let value = self
            .call_value(&target, arguments, None, false)
            .map_err(|error| error.at(tail.span))?;
        self.checked_result(function, value, tail)
    }

    #[cold]
    fn too_deep(&self) -> Error {
        let limit = self.run.options.recursion_limit;
        Error::limit(format!(
            "function calls are nested deeper than the recursion limit of {limit}"
        ))
    }

    #[cold]
    fn too_long(&self) -> Error {
        let limit = self.run.options.tail_call_limit;
        Error::limit(format!(
            "a recursion has passed the limit of {limit} tail calls"
        ))
    }
}

impl Chain {
    /// Notes that the result of `next` must also suit `caller`.
    #[inline]
    fn leave(&mut self, caller: &Function, next: &Function) {
        if let Some(ty) = &caller.result
            && !std::ptr::eq(caller, next)
            && next.result.as_ref() != Some(ty)
            && !self.results.iter().any(|(known, _)| known == ty)
        {
            self.results.push((ty.clone(), caller.span));
        }
    }
}

#[inline(always)]
fn is_call(expr: &Expr) -> bool {
    matches!(
        expr.kind,
        ExprKind::Call(Callee::User { .. }, _) | ExprKind::DynamicCall(..)
    )
}

fn name(function: &Function) -> &str {
    function
        .name
        .as_ref()
        .map_or("an inline function", |name| name.lexical())
}

#[cold]
fn in_argument(error: Error, function: &Function, index: usize) -> Error {
    error.context(format_args!("argument {} of {}", index + 1, name(function)))
}

#[cold]
fn in_result(error: Error, function: &Function) -> Error {
    error.context(format_args!("the result of {}", name(function)))
}
