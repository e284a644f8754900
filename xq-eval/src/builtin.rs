//! Calls of library functions, and what those functions see of the query.

use std::sync::Arc;

use xq_syntax::ir::{Builtin, Expr, ExprKind, Known};
use xq_xdm::{
    Atomic, CallContext, Collation, DateTime, Focus, Function, Item, Map, Node, QName, Resources,
    Result, Sequence, StaticContext, Str, err,
};

use crate::stream::{ends_in_step, reached};
use crate::{At, Evaluator};

/// One call of a function that is written in Rust.
pub(crate) struct Call<'c, 'r> {
    pub(crate) evaluator: &'c mut Evaluator<'r>,
    pub(crate) context: &'c Arc<StaticContext>,
    pub(crate) focus: At<'c>,
    /// The call is part of `invoke updating`.
    pub(crate) updating: bool,
}

impl Evaluator<'_> {
    #[inline(never)]
    pub(crate) fn call_builtin(
        &mut self,
        builtin: &Builtin,
        arguments: &[Expr],
        focus: At<'_>,
    ) -> Result<Sequence> {
        let in_focus = || focus.ok_or_else(|| err!(XPDY0002, "there is no context item"));
        match (builtin.known, arguments) {
            (Known::True, []) => Ok(true.into()),
            (Known::False, []) => Ok(false.into()),
            (Known::Position, []) => Ok(in_focus()?.position.into()),
            (Known::Last, []) => Ok(in_focus()?.size.into()),
            (Known::Not, [operand]) => Ok((!self.boolean(operand, focus)?).into()),
            (Known::Boolean, [operand]) => Ok(self.boolean(operand, focus)?.into()),
            (Known::Exists, [operand]) => Ok(self.exists(operand, focus)?.into()),
            (Known::Empty, [operand]) => Ok((!self.exists(operand, focus)?).into()),
            (Known::Count, [operand]) => Ok(self.count(operand, focus)?.into()),
            (Known::Head, [operand]) => self.first_items(operand, 1, focus),
            (Known::Tail, [operand]) => {
                self.inspect(operand, focus, |value| value.slice(1..value.len()))
            }
            (Known::Sum | Known::Min | Known::Max, [operand]) => self
                .aggregate(builtin, operand, focus)
                .map(|value| self.take(value)),
            (Known::Concat, parts) => self.concat(parts, focus),
            (Known::Subsequence, [operand, start, length])
                if let (Some(start), Some(length)) =
                    (self.plain_integer(start), self.plain_integer(length)) =>
            {
                let index =
                    |position: i64| usize::try_from(position.saturating_sub(1)).unwrap_or(0);
                let end = index(start.saturating_add(length));
                Ok(self
                    .first_items(operand, end, focus)?
                    .slice(index(start)..end))
            }
            (Known::String | Known::Data | Known::Name | Known::LocalName, [] | [_])
                if let Some(value) = self.accessor(builtin.known, arguments.first(), focus) =>
            {
                Ok(value.into())
            }
            (_, []) => self.apply_builtin(builtin, &mut [], focus),
            (_, [a]) => {
                let mut values = [self.value(a, focus)?];
                self.apply_builtin(builtin, &mut values, focus)
            }
            (_, [a, b]) => {
                let mut values = [self.value(a, focus)?, self.value(b, focus)?];
                self.apply_builtin(builtin, &mut values, focus)
            }
            (_, [a, b, c]) => {
                let mut values = [
                    self.value(a, focus)?,
                    self.value(b, focus)?,
                    self.value(c, focus)?,
                ];
                self.apply_builtin(builtin, &mut values, focus)
            }
            _ => {
                let mut values = arguments
                    .iter()
                    .map(|argument| self.value(argument, focus))
                    .collect::<Result<Vec<_>>>()?;
                self.apply_builtin(builtin, &mut values, focus)
            }
        }
    }

    /// Coerces the arguments in place and runs the function.
    pub(crate) fn apply_builtin(
        &mut self,
        builtin: &Builtin,
        arguments: &mut [Sequence],
        focus: At<'_>,
    ) -> Result<Sequence> {
        if matches!(
            builtin.known,
            Known::FoldLeft | Known::ForEach | Known::Filter
        ) && let Some(result) = self.higher_order(builtin, arguments)
        {
            return result;
        }
        let definition = &*builtin.definition;
        // The aggregates atomize their input as they read it.
        let skip = usize::from(matches!(
            builtin.known,
            Known::Sum | Known::Avg | Known::Min | Known::Max
        ));
        let mut work = 0_usize;
        for (index, argument) in arguments.iter_mut().enumerate() {
            work = work.saturating_add(argument.len());
            let ty = definition.param(index);
            if index >= skip && !ty.accepts_as_is(argument) {
                *argument = ty.coerce(std::mem::take(argument)).map_err(|error| {
                    error.context(format_args!(
                        "argument {} of {}",
                        index + 1,
                        definition.name
                    ))
                })?;
            }
        }
        self.spend(work.min(256))?;
        (definition.body)(
            &mut Call {
                evaluator: self,
                context: &builtin.context,
                focus,
                updating: false,
            },
            arguments,
        )
    }

    /// The result of an accessor whose argument, or else the context item, is plainly one node.
    #[inline]
    fn accessor(&self, known: Known, argument: Option<&Expr>, focus: At<'_>) -> Option<Atomic> {
        let (tree, row) = match argument {
            Some(argument) => self.plain_row(argument, focus)?,
            None => focus?
                .item
                .as_node()
                .map(|node| (node.tree(), node.row()))?,
        };
        Some(match known {
            Known::Data => Atomic::of_node(tree, row),
            Known::Name => Atomic::string(tree.name(row).map_or("", QName::lexical)),
            Known::LocalName => Atomic::string(tree.name(row).map_or("", QName::local_name)),
            _ => Atomic::string(Str::in_tree(tree, row)),
        })
    }

    /// The number of items, which a path or a FLWOR expression need not keep.
    fn count(&mut self, operand: &Expr, focus: At<'_>) -> Result<usize> {
        if self.is_stack_short() {
            return self.grow(|this| this.count(operand, focus));
        }
        if let Some((node, step)) = self.plain_step(operand, focus) {
            return Ok(reached(node, step).count());
        }
        if ends_in_step(operand) {
            let nodes = self.items(operand, focus)?;
            let count = nodes.len();
            self.recycle(nodes);
            return Ok(count);
        }
        let ExprKind::Flwor(clauses, result) = &operand.kind else {
            return self.inspect(operand, focus, Sequence::len);
        };
        let mut count = 0_usize;
        self.tuples(clauses, focus, &mut |this| {
            count = count.saturating_add(this.count(result, focus)?);
            Ok(false)
        })?;
        Ok(count)
    }
}

impl CallContext for Call<'_, '_> {
    fn static_context(&self) -> &StaticContext {
        self.context
    }

    fn current_date_time(&self) -> DateTime {
        self.evaluator.run.now()
    }

    fn implicit_timezone(&self) -> i16 {
        self.evaluator.timezone
    }

    fn focus(&self) -> Option<Focus<'_>> {
        self.focus.copied()
    }

    fn resources(&self) -> &dyn Resources {
        self.evaluator.run.host.resources()
    }

    fn custom_collation(&self, uri: &str) -> Option<Arc<dyn Collation>> {
        self.evaluator.run.host.collation(uri)
    }

    fn call_host(&mut self, function: &Function, arguments: &mut [Sequence]) -> Result<Sequence> {
        let updating = self.updating;
        self.evaluator
            .reentered(|evaluator| evaluator.call_host(function, arguments, updating))
    }

    fn lookup_function(&mut self, name: &QName, arity: usize) -> Result<Option<Function>> {
        if let Some(id) = self.evaluator.module.function(name, arity) {
            return Ok(Some(self.evaluator.declared_item(id)));
        }
        if let Some(constructor) = crate::function::constructor_function(name, arity, self.context)
        {
            return Ok(Some(constructor));
        }
        let definition = self
            .evaluator
            .run
            .host
            .library()
            .and_then(|library| library.lookup(name, arity));
        // A variadic function takes any arity, but its signature must fit in memory.
        Ok(definition.filter(|_| arity <= 1 << 20).map(|definition| {
            let builtin = Builtin::new(definition, Arc::clone(self.context));
            self.evaluator.builtin_item(&builtin, arity, self.focus)
        }))
    }

    fn load_module(&mut self, uri: &str, options: &Map) -> Result<Map> {
        let base = self.context.base_uri.as_deref();
        self.evaluator
            .on_this_stack(|evaluator| evaluator.load_module(uri, options, base))
    }

    fn put(&mut self, node: Node, uri: &str, parameters: Option<Node>) -> Result<()> {
        self.evaluator
            .pending
            .put(node, parameters, uri, self.context.base_uri.as_deref())
    }

    fn trace(&mut self, label: &str, value: &Sequence) {
        self.evaluator.run.host.trace(label, value);
    }

    fn check_interrupt(&self) -> Result<()> {
        self.evaluator.run.check_interrupt()
    }

    fn context_item(&self) -> Result<&Item> {
        crate::items::context_item(self.focus)
    }
}
