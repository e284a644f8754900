//! Functions that read the focus and the static context.

use xq_xdm::{Atomic, AtomicType, CallContext, Focus, Result, Str, err};

use crate::convert::Uri;
use crate::declare::{Context, builtins};

builtins!(
    /// The context position.
    #[builtin("fn:position() as xs:integer", POSITION)]
    fn position(context: Context) -> Result<usize> {
        Ok(focus(context)?.position)
    }

    /// The context size.
    #[builtin("fn:last() as xs:integer", LAST)]
    fn last(context: Context) -> Result<usize> {
        Ok(focus(context)?.size)
    }

    /// The URI of the default collation.
    #[builtin("fn:default-collation() as xs:string", CONTEXT)]
    fn default_collation(context: Context) -> Str {
        context.static_context().default_collation.uri().into()
    }

    /// Always `en`.
    #[builtin("fn:default-language() as xs:language")]
    fn default_language(_: Context) -> Result<Atomic> {
        Atomic::parse("en", AtomicType::Language)
    }

    /// The base URI of the query.
    #[builtin("fn:static-base-uri() as xs:anyURI?", CONTEXT)]
    fn static_base_uri(context: Context) -> Option<Uri> {
        Some(Uri(context.static_context().base_uri.as_deref()?.into()))
    }
);

fn focus(context: &dyn CallContext) -> Result<Focus<'_>> {
    context
        .focus()
        .ok_or_else(|| err!(XPDY0002, "there is no context item"))
}
