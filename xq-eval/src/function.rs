//! Function items: references, closures and partial applications.

use std::sync::Arc;

use xq_syntax::ir::{self, Builtin, Callee, Expr, FunctionId, InlineFunction};
use xq_xdm::{
    AtomicType, Focus, Function, FunctionType, Item, Properties, QName, Result, Sequence,
    SequenceType, StaticContext, err, ns,
};

use crate::builtin::Call;
use crate::call::Captured;
use crate::run::Linked;
use crate::scalar::Scalar;
use crate::{At, Evaluator};

/// The payload of a function item that only an evaluator can run.
struct Callable {
    /// The program whose functions and global variables it refers to.
    linked: Arc<Linked>,
    code: Code,
    updating: bool,
}

enum Code {
    Declared(FunctionId),
    Inline(Arc<ir::Function>, Box<Captured>),
    /// With the item, the position and the size of the focus where it was named.
    Builtin(Builtin, Option<(Item, usize, usize)>),
    /// With `None` for each argument that is still open.
    Partial(Item, Vec<Option<Sequence>>),
}

impl<'r> Evaluator<'r> {
    #[inline(never)]
    pub(crate) fn function_item(
        &self,
        callee: &Callee,
        arity: usize,
        focus: At<'_>,
    ) -> Result<Function> {
        match callee {
            Callee::User { id, .. } => Ok(self.declared_item(*id)),
            Callee::Builtin(builtin) => Ok(self.builtin_item(builtin, arity, focus)),
            _ => Err(xq_xdm::internal::unsupported("function")),
        }
    }

    pub(crate) fn builtin_item(&self, builtin: &Builtin, arity: usize, focus: At<'_>) -> Function {
        let definition = &builtin.definition;
        let focused = definition
            .properties
            .intersects(Properties::FOCUS | Properties::POSITION | Properties::LAST);
        let focus = focus
            .filter(|_| focused)
            .map(|focus| (focus.item.clone(), focus.position, focus.size));
        let signature = Arc::new(definition.signature(arity));
        Function::host(
            Some(definition.name.clone()),
            signature,
            self.callable(Code::Builtin(builtin.clone(), focus)),
        )
    }

    pub(crate) fn declared_item(&self, id: FunctionId) -> Function {
        let function = &self.module.functions[id.index()];
        Function::host(
            function.name.clone(),
            signature(function),
            self.callable(Code::Declared(id)),
        )
    }

    #[inline(never)]
    pub(crate) fn closure(&self, inline: &InlineFunction) -> Sequence {
        let captured = inline
            .captures
            .iter()
            .map(|capture| (capture.to, self.slot(capture.from).clone()))
            .collect();
        let callable = self.callable(Code::Inline(Arc::clone(&inline.function), captured));
        Item::Function(Function::host(
            inline.function.name.clone(),
            signature(&inline.function),
            callable,
        ))
        .into()
    }

    #[inline(never)]
    pub(crate) fn partial_application(
        &mut self,
        target: &Expr,
        arguments: &[Option<Expr>],
        focus: At<'_>,
    ) -> Result<Sequence> {
        let target = self.value(target, focus)?;
        let item = single_function(&target, arguments.len())?;
        let full = match item {
            Item::Function(function) => Arc::clone(function.signature()),
            _ => {
                let key = if matches!(item, Item::Map(_)) {
                    AtomicType::AnyAtomic
                } else {
                    AtomicType::Integer
                };
                Arc::new(FunctionType::new(
                    vec![SequenceType::one(key)],
                    SequenceType::ANY,
                ))
            }
        };
        let (mut params, mut fixed) = (Vec::new(), Vec::new());
        for (argument, ty) in arguments.iter().zip(&full.params) {
            fixed.push(match argument {
                Some(argument) => Some(
                    ty.coerce(self.value(argument, focus)?)
                        .map_err(|error| error.at(argument.span))?,
                ),
                None => {
                    params.push(ty.clone());
                    None
                }
            });
        }
        let signature = Arc::new(FunctionType::new(params, full.result.clone()));
        Ok(Item::Function(Function::host(
            None,
            signature,
            self.callable(Code::Partial(item.clone(), fixed)),
        ))
        .into())
    }

    /// `target(arguments)`. Only `invoke updating` may call an updating function.
    #[inline(never)]
    pub(crate) fn call_dynamic(
        &mut self,
        target: &Expr,
        arguments: &[Expr],
        focus: At<'_>,
        updating: bool,
    ) -> Result<Scalar> {
        let target = self.value(target, focus)?;
        self.call_value(&target, arguments, focus, updating)
    }

    pub(crate) fn call_value(
        &mut self,
        target: &Sequence,
        arguments: &[Expr],
        focus: At<'_>,
        updating: bool,
    ) -> Result<Scalar> {
        let item = single_function(target, arguments.len())?;
        let Item::Function(function) = item else {
            return self
                .subscript(item, &arguments[0], focus)
                .map(|value| self.hold(value));
        };
        if let Some((body, captured)) = self
            .local_body(function)
            .filter(|(body, _)| updating || !body.updating)
        {
            let start = self.push_arguments(body, arguments, focus)?;
            return self.enter(body, captured, start);
        }
        let values = arguments
            .iter()
            .map(|argument| self.value(argument, focus))
            .collect::<Result<Vec<_>>>()?;
        let context = &self.module.context;
        function
            .call(
                &mut Call {
                    evaluator: self,
                    context,
                    focus: None,
                    updating,
                },
                values,
            )
            .map(|value| self.hold(value))
    }

    /// The code of a function item that is written in XQuery, in the program that is now running.
    #[inline]
    pub(crate) fn local_body<'f>(
        &self,
        function: &'f Function,
    ) -> Option<(&'f ir::Function, &'f Captured)>
    where
        'r: 'f,
    {
        let callable = function
            .payload::<Callable>()
            .filter(|callable| Arc::ptr_eq(&callable.linked, &self.instance.linked))?;
        match &callable.code {
            Code::Declared(id) => Some((&self.module.functions[id.index()], &[])),
            Code::Inline(function, captured) => Some((function, captured)),
            Code::Builtin(..) | Code::Partial(..) => None,
        }
    }

    /// Runs a function item that an evaluator made, on coerced arguments.
    pub(crate) fn call_host(
        &mut self,
        function: &Function,
        arguments: &mut [Sequence],
        updating: bool,
    ) -> Result<Sequence> {
        if self.is_stack_short() {
            return self.grow(|this| this.call_host(function, arguments, updating));
        }
        let Some(callable) = function.payload::<Callable>() else {
            return Err(err!(XPTY0004, "{function} was made by another evaluator"));
        };
        if !updating && callable.updating {
            return Err(err!(
                XUDY0038,
                "{function} is an updating function; call it with `invoke updating`"
            ));
        }
        if !Arc::ptr_eq(&callable.linked, &self.instance.linked) {
            return self.in_program(&callable.linked, |other| {
                other.call_host(function, arguments, updating)
            });
        }
        self.tick()?;
        let (body, captured): (_, &Captured) = match &callable.code {
            Code::Declared(id) => (&self.module.functions[id.index()], &[]),
            Code::Inline(body, captured) => (body, captured),
            Code::Builtin(builtin, focus) => {
                let focus = focus.as_ref().map(|(item, position, size)| Focus {
                    item,
                    position: *position,
                    size: *size,
                });
                return self.apply_builtin(builtin, arguments, focus.as_ref());
            }
            Code::Partial(target, fixed) => {
                let mut open = arguments.iter_mut().map(std::mem::take);
                let all: Vec<_> = fixed
                    .iter()
                    .filter_map(|value| value.clone().or_else(|| open.next()))
                    .collect();
                let context = &self.module.context;
                return target.call(
                    &mut Call {
                        evaluator: self,
                        context,
                        focus: None,
                        updating,
                    },
                    all,
                );
            }
        };
        let start = self.reserve(arguments.len());
        for (index, argument) in arguments.iter_mut().enumerate() {
            match Scalar::of(argument) {
                Some(value) => self.store(start + index, value),
                None => std::mem::swap(&mut self.stack[start + index], argument),
            }
        }
        self.enter(body, captured, start)
            .map(|value| self.take(value))
    }

    /// Runs `work` with the functions and the global variables of another program.
    #[cold]
    pub(crate) fn in_program<T>(
        &mut self,
        linked: &Arc<Linked>,
        work: impl FnOnce(&mut Evaluator<'_>) -> Result<T>,
    ) -> Result<T> {
        let other;
        let instance = if Arc::ptr_eq(linked, &self.run.main.linked) {
            &self.run.main
        } else {
            other = self.run.instance(linked);
            &other
        };
        let mut evaluator = Evaluator::new(self.run, instance, 0);
        (evaluator.depth, evaluator.segments) = (self.depth + 1, self.segments);
        evaluator.pending = std::mem::take(&mut self.pending);
        let result = work(&mut evaluator);
        self.pending = evaluator.pending;
        result.map_err(|error| linked.program.module.sources.attach(error))
    }

    fn callable(&self, code: Code) -> Callable {
        let updating = match &code {
            Code::Declared(id) => self.module.functions[id.index()].updating,
            Code::Inline(body, _) => body.updating,
            Code::Builtin(builtin, _) => {
                builtin.definition.properties.contains(Properties::UPDATING)
            }
            Code::Partial(Item::Function(target), _) => target
                .payload::<Callable>()
                .is_some_and(|target| target.updating),
            Code::Partial(..) => false,
        };
        Callable {
            linked: Arc::clone(&self.instance.linked),
            code,
            updating,
        }
    }
}

/// The constructor function with this name, such as `xs:integer#1`.
pub(crate) fn constructor_function(
    name: &QName,
    arity: usize,
    context: &Arc<StaticContext>,
) -> Option<Function> {
    if name.uri() != ns::XS || arity != 1 {
        return None;
    }
    let (target, list) = match name.local_name() {
        list @ ("NMTOKENS" | "IDREFS") => {
            (AtomicType::from_local_name(&list[..list.len() - 1])?, true)
        }
        "ENTITIES" => (AtomicType::from_local_name("ENTITY")?, true),
        local => (
            AtomicType::from_local_name(local).filter(|ty| !ty.is_abstract())?,
            false,
        ),
    };
    let result = if list {
        SequenceType::many(target)
    } else {
        SequenceType::optional(target)
    };
    let signature = Arc::new(FunctionType::new(
        vec![SequenceType::optional(AtomicType::AnyAtomic)],
        result,
    ));
    let context = Arc::clone(context);
    let name = QName::new(ns::XS, "xs", name.local_name());
    Some(Function::native(
        Some(name),
        signature,
        move |_, arguments| match arguments[0].as_atomic() {
            Some(value) if list => value.cast_to_list(target),
            Some(value) => value.cast_with(target, &*context).map(Sequence::from),
            None => Ok(Sequence::empty()),
        },
    ))
}

fn signature(function: &ir::Function) -> Arc<FunctionType> {
    let declared = |ty: &Option<SequenceType>| ty.clone().unwrap_or(SequenceType::ANY);
    Arc::new(FunctionType::new(
        function.parameters.iter().map(declared).collect(),
        declared(&function.result),
    ))
}

#[inline]
fn single_function(target: &Sequence, arity: usize) -> Result<&Item> {
    let (item, takes) = match target.as_single() {
        Some(item @ Item::Function(function)) => (item, function.arity()),
        Some(item @ (Item::Map(_) | Item::Array(_))) => (item, 1),
        _ => return Err(not_a_function(target)),
    };
    if takes != arity {
        return Err(err!(
            XPTY0004,
            "the function takes {takes} argument(s), but is given {arity}"
        ));
    }
    Ok(item)
}

fn not_a_function(target: &Sequence) -> xq_xdm::Error {
    err!(
        XPTY0004,
        "a dynamic call needs one function, but has {}",
        target.describe()
    )
}
