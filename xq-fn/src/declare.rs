//! One declaration for each function: its description, signature, properties and code.

use std::sync::Arc;

use xq_xdm::{CallContext, FunctionDef, Item, Properties, Result, Sequence};

use crate::signature::Signature;

/// The first parameter of every implementation.
pub(crate) type Context<'a> = &'a mut dyn CallContext;

/// Declares functions, and lists them in the module's constant `BUILTINS`.
///
/// The attribute has the signature as the specification writes it, then any [`Properties`].
/// A parameter with `= default` may be omitted, and the Rust function then sees an empty sequence.
/// Only the defaults `.` and `string(.)` are supplied for it; these and `default-collation()` also
/// imply their properties. Arguments and results convert as `convert` describes.
macro_rules! builtins {
    ($(
        $(#[doc = $doc:literal])+
        #[builtin($signature:literal $(, $property:ident)* $(,)?)]
        $visibility:vis fn $name:ident($context:tt: $context_type:ty $(, $param:ident: $ty:ty)* $(,)?)
            -> $result:ty $body:block
    )*) => {
        $(
            $(#[doc = $doc])+
            #[inline]
            $visibility fn $name($context: $context_type $(, $param: $ty)*) -> $result $body
        )*

        pub(crate) const BUILTINS: &[$crate::declare::Builtin] = &[$($crate::declare::Builtin {
            signature: $signature,
            description: concat!($($doc),+),
            properties: xq_xdm::Properties::NONE$(.union(xq_xdm::Properties::$property))*,
            body: |context, arguments| {
                let _rest = &mut { arguments };
                $(let $param = <$ty as $crate::convert::Argument>::take(context, _rest)?;)*
                $crate::convert::Outcome::into_result($name(context $(, $param)*))
            },
        }),*];
    };
}
pub(crate) use builtins;

/// A declaration. It is constant data: the signature is parsed when a query first names it.
pub(crate) struct Builtin {
    pub signature: &'static str,
    pub description: &'static str,
    pub properties: Properties,
    pub body: fn(&mut dyn CallContext, &[Sequence]) -> Result<Sequence>,
}

impl Builtin {
    /// The name with its prefix.
    pub const fn name(&self) -> &'static str {
        let mut length = 0;
        while self.signature.as_bytes()[length] != b'(' {
            length += 1;
        }
        self.signature.split_at(length).0
    }

    /// The definition for each arity. A test ensures that every signature can be parsed.
    pub fn definitions(&self) -> Vec<Arc<FunctionDef>> {
        let Some(signature) = Signature::parse(self.signature) else {
            return Vec::new();
        };
        let arities = signature.required()..=signature.params.len();
        arities
            .map(|arity| Arc::new(self.definition(&signature, arity)))
            .collect()
    }

    fn definition(&self, signature: &Signature, arity: usize) -> FunctionDef {
        let body = self.body;
        let params = signature.params[..arity]
            .iter()
            .map(|param| param.ty.clone())
            .collect();
        let (name, result) = (signature.name.clone(), signature.result.clone());
        let definition = match signature.params.get(arity) {
            Some(omitted) if matches!(omitted.default, Some("." | "string(.)")) => {
                let (ty, as_string) = (omitted.ty.clone(), omitted.default != Some("."));
                let caller = name.clone();
                let with_focus = move |context: &mut dyn CallContext, given: &[Sequence]| {
                    let item = context.context_item()?;
                    let value = if as_string {
                        Item::from(item.string_value()?).into()
                    } else {
                        ty.coerce(item.clone().into()).map_err(|error| {
                            error.context(format_args!("the context item of {caller}"))
                        })?
                    };
                    match given {
                        [] => body(context, &[value]),
                        _ => body(context, &[given, &[value]].concat()),
                    }
                };
                FunctionDef::new(name, params, result, with_focus)
                    .with_properties(Properties::FOCUS)
            }
            _ => FunctionDef::new(name, params, result, body),
        };
        let mut definition = definition.with_properties(self.properties);
        if signature
            .params
            .iter()
            .any(|param| param.default == Some("default-collation()"))
        {
            definition = definition.with_properties(Properties::CONTEXT);
        }
        if signature.variadic {
            definition.variadic()
        } else {
            definition
        }
    }
}
