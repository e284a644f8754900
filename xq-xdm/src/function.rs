//! Function items.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use crate::internal::with_stack;
use crate::{CallContext, FunctionBody, FunctionType, Item, QName, Result, Sequence, err};

/// A function item other than a map or an array.
#[derive(Clone)]
pub struct Function(Arc<Data>);

struct Data {
    name: Option<QName>,
    signature: Arc<FunctionType>,
    body: Body,
}

enum Body {
    Native(Box<FunctionBody>),
    Host(Box<dyn Any + Send + Sync>),
    Coerced(Item),
}

impl Drop for Data {
    fn drop(&mut self) {
        // Closures can capture each other to any depth.
        let body = std::mem::replace(&mut self.body, Body::Host(Box::new(())));
        with_stack(|| drop(body));
    }
}

impl Function {
    /// A function written in Rust. Its arguments arrive coerced to the signature.
    pub fn native(
        name: Option<QName>,
        signature: Arc<FunctionType>,
        body: impl Fn(&mut dyn CallContext, &[Sequence]) -> Result<Sequence> + Send + Sync + 'static,
    ) -> Self {
        Self(Arc::new(Data {
            name,
            signature,
            body: Body::Native(Box::new(body)),
        }))
    }

    /// A function that only the evaluator can run, in [`CallContext::call_host`].
    /// `payload` is the evaluator's own record of it, such as a closure.
    pub fn host(
        name: Option<QName>,
        signature: Arc<FunctionType>,
        payload: impl Any + Send + Sync,
    ) -> Self {
        Self(Arc::new(Data {
            name,
            signature,
            body: Body::Host(Box::new(payload)),
        }))
    }

    /// The payload of a host function, if it is a `T`.
    pub fn payload<T: Any>(&self) -> Option<&T> {
        match &self.0.body {
            Body::Host(payload) => payload.downcast_ref(),
            Body::Native(_) | Body::Coerced(_) => None,
        }
    }

    /// The name, unless the function is anonymous.
    pub fn name(&self) -> Option<&QName> {
        self.0.name.as_ref()
    }

    /// The types of the parameters and of the result.
    pub fn signature(&self) -> &Arc<FunctionType> {
        &self.0.signature
    }

    /// The number of parameters.
    pub fn arity(&self) -> usize {
        self.0.signature.params.len()
    }

    /// Whether both are clones of one function item.
    pub fn ptr_eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// Checks the number of arguments, coerces them and calls the function.
    #[inline]
    pub fn call(
        &self,
        context: &mut dyn CallContext,
        mut args: impl AsMut<[Sequence]>,
    ) -> Result<Sequence> {
        self.call_in_place(context, args.as_mut())
    }

    /// `item` under another signature: its result is coerced at each call.
    pub(crate) fn coerced(item: Item, signature: Arc<FunctionType>) -> Self {
        let name = match &item {
            Item::Function(function) => function.name().cloned(),
            _ => None,
        };
        Self(Arc::new(Data {
            name,
            signature,
            body: Body::Coerced(item),
        }))
    }

    fn call_in_place(
        &self,
        context: &mut dyn CallContext,
        args: &mut [Sequence],
    ) -> Result<Sequence> {
        if args.len() != self.arity() {
            return Err(err!(
                XPTY0004,
                "{self} cannot be called with {} argument(s)",
                args.len()
            ));
        }
        for (index, (arg, ty)) in args.iter_mut().zip(&self.0.signature.params).enumerate() {
            if !ty.accepts_as_is(arg) {
                *arg = ty.coerce(std::mem::take(arg)).map_err(|error| {
                    error.context(format_args!("argument {} of {self}", index + 1))
                })?;
            }
        }
        let result = &self.0.signature.result;
        match &self.0.body {
            Body::Host(_) => context.call_host(self, args),
            Body::Native(body) => with_stack(|| body(context, args)),
            Body::Coerced(Item::Function(inner))
                if result.is_any() && matches!(inner.0.body, Body::Host(_)) =>
            {
                inner.call_in_place(context, args)
            }
            Body::Coerced(item) => {
                let value = with_stack(|| item.call(context, args))?;
                result
                    .coerce(value)
                    .map_err(|error| error.context(format_args!("result of {}", item.describe())))
            }
        }
    }
}

impl fmt::Display for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.name() {
            Some(name) => write!(f, "{name}#{}", self.arity()),
            None => write!(f, "(anonymous-function)#{}", self.arity()),
        }
    }
}

impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
