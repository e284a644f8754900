//! Calls of functions that are written in XQuery.
//!
//! The caller pushes the coerced arguments on the stack, where they become the first slots of the
//! new frame. A tail call moves its arguments down over the frame of its caller.

use xq_syntax::ir::{Callee, Expr, ExprKind, Function, FunctionId, Slot};
use xq_xdm::{Error, Item, Result, Sequence, SequenceType, Span};

use crate::{At, Evaluator};

/// The values that a closure keeps, each with its slot in the function's frame.
pub(crate) type Captured = [(Slot, Sequence)];

/// How the body of a function ended.
enum Tail {
    Value(Sequence),
    /// In a call of this function item, whose arguments are now at the base of the frame.
    Call(xq_xdm::Function),
}

/// What the tail calls in one frame have left to do.
#[derive(Default)]
struct Chain {
    calls: u64,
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
    ) -> Result<Sequence> {
        let function = &self.module.functions[id.index()];
        let start = self.push_arguments(function, arguments, focus)?;
        self.enter(function, &[], start)
    }

    /// Evaluates and coerces arguments, and returns where they start on the stack.
    #[inline]
    pub(crate) fn push_arguments(
        &mut self,
        function: &Function,
        arguments: &[Expr],
        focus: At<'_>,
    ) -> Result<usize> {
        let start = self.stack.len();
        for (index, argument) in arguments.iter().enumerate() {
            let value = self.value(argument, focus)?;
            // A failed call inside the argument may have left its own arguments behind.
            self.stack.truncate(start + index);
            self.push_argument(function, index, value)
                .map_err(|error| error.at(argument.span))?;
        }
        Ok(start)
    }

    #[inline(always)]
    pub(crate) fn push_argument(
        &mut self,
        function: &Function,
        index: usize,
        value: Sequence,
    ) -> Result<()> {
        let value = match &function.parameters[index] {
            Some(ty) => ty
                .coerce(value)
                .map_err(|error| in_argument(error, function, index))?,
            None => value,
        };
        self.stack.push(value);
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
        self.stack.truncate(start);
        result
    }

    /// Calls `function` on the arguments at `start`.
    pub(crate) fn enter(
        &mut self,
        function: &Function,
        captured: &Captured,
        start: usize,
    ) -> Result<Sequence> {
        self.in_call(start, |this| {
            let mut chain = Chain::default();
            let mut tail = this.function_body(function, captured, &mut chain)?;
            let mut value = loop {
                match tail {
                    Tail::Value(value) => break value,
                    Tail::Call(item) => {
                        let (function, captured) = this
                            .local_body(&item)
                            .expect("only a local function is tail-called");
                        tail = this.function_body(function, captured, &mut chain)?;
                    }
                }
            };
            for (ty, span) in chain.results.iter().rev() {
                value = ty
                    .coerce(value)
                    .map_err(|error| error.context("the result of the function").at(*span))?;
            }
            Ok(value)
        })
    }

    /// Makes room for the local variables of `function`.
    #[inline(always)]
    pub(crate) fn open_frame(&mut self, function: &Function) -> Result<()> {
        self.stack
            .resize_with(self.base + function.body.frame.size(), Sequence::empty);
        self.tick()
    }

    /// Replaces the current frame by the arguments at `start`.
    #[inline]
    pub(crate) fn reuse_frame(&mut self, start: usize, calls: &mut u64) -> Result<()> {
        *calls += 1;
        if *calls > self.run.options.tail_call_limit {
            return Err(self.too_long());
        }
        let count = self.stack.len() - start;
        for index in 0..count {
            self.stack.swap(self.base + index, start + index);
        }
        self.stack.truncate(self.base + count);
        Ok(())
    }

    #[inline(always)]
    fn function_body<'f>(
        &mut self,
        mut function: &'f Function,
        captured: &Captured,
        chain: &mut Chain,
    ) -> Result<Tail>
    where
        Self: 'f,
    {
        self.open_frame(function)?;
        for (slot, value) in captured {
            self.set_slot(*slot, value.clone());
        }
        loop {
            let tail = self.branch(&function.body.expr, None)?;
            let value = match &tail.kind {
                ExprKind::Call(Callee::User { id, .. }, arguments) => {
                    let next = &self.module.functions[id.index()];
                    let start = self.push_arguments(next, arguments, None)?;
                    self.reuse_frame(start, &mut chain.calls)
                        .map_err(|error| error.at(tail.span))?;
                    chain.leave(function, next);
                    function = next;
                    self.open_frame(function)?;
                    continue;
                }
                ExprKind::DynamicCall(target, arguments) => {
                    match self
                        .dynamic_tail(function, target, arguments, chain)
                        .map_err(|error| error.at(tail.span))?
                    {
                        Tail::Value(value) => value,
                        call => return Ok(call),
                    }
                }
                _ => self.value(tail, None)?,
            };
            return match &function.result {
                Some(ty) => ty
                    .coerce(value)
                    .map(Tail::Value)
                    .map_err(|error| in_result(error, function).at(tail.span)),
                None => Ok(Tail::Value(value)),
            };
        }
    }

    #[inline(never)]
    fn dynamic_tail(
        &mut self,
        caller: &Function,
        target: &Expr,
        arguments: &[Expr],
        chain: &mut Chain,
    ) -> Result<Tail> {
        let target = self.value(target, None)?;
        if let Some(Item::Function(item)) = target.as_single()
            && let Some((next, _)) = self.local_body(item)
            && next.parameters.len() == arguments.len()
            && !next.updating
        {
            let start = self.push_arguments(next, arguments, None)?;
            self.reuse_frame(start, &mut chain.calls)?;
            chain.leave(caller, next);
            return Ok(Tail::Call(item.clone()));
        }
        self.call_value(&target, arguments, None, false)
            .map(Tail::Value)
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
pub(crate) fn in_result(error: Error, function: &Function) -> Error {
    error.context(format_args!("the result of {}", name(function)))
}
