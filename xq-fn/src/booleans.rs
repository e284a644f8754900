//! Functions on truth values.

use xq_xdm::{Result, Sequence};

use crate::declare::{Context, builtins};

builtins!(
    /// True.
    #[builtin("fn:true() as xs:boolean")]
    fn truth(_: Context) -> bool {
        true
    }

    /// False.
    #[builtin("fn:false() as xs:boolean")]
    fn falsehood(_: Context) -> bool {
        false
    }

    /// The effective boolean value.
    #[builtin("fn:boolean($arg as item()*) as xs:boolean")]
    fn boolean(_: Context, value: &Sequence) -> Result<bool> {
        value.effective_boolean()
    }

    /// The opposite of the effective boolean value.
    #[builtin("fn:not($arg as item()*) as xs:boolean")]
    fn not(_: Context, value: &Sequence) -> Result<bool> {
        Ok(!value.effective_boolean()?)
    }
);
