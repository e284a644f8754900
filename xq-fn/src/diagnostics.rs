//! Raising errors and tracing values.

use xq_xdm::{Error, ErrorCode, QName, Result, Sequence};

use crate::declare::{Context, builtins};

builtins!(
    /// Raises an error.
    #[builtin(
        "fn:error($code as xs:QName? = (), $description as xs:string = '', $error-object as item()* = ()) as item()*",
        NONDETERMINISTIC
    )]
    fn error(
        _: Context,
        code: Option<&QName>,
        description: Option<&str>,
        value: &Sequence,
    ) -> Result<Sequence> {
        let code = code.cloned().unwrap_or_else(|| ErrorCode::FOER0000.qname());
        let description = description.unwrap_or("the query called fn:error");
        Err(Error::named(code, description).with_value(value.clone()))
    }

    /// The value, which is also reported to the application; `xq` writes it to standard error.
    #[builtin(
        "fn:trace($value as item()*, $label as xs:string = '') as item()*",
        NONDETERMINISTIC
    )]
    fn trace(context: Context, value: &Sequence, label: &str) -> Sequence {
        context.trace(label, value);
        value.clone()
    }
);
