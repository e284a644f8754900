//! What the crates of xq share among themselves. It is no part of the API, and any release may
//! change it.

use xq_syntax::ir::Builtin;
use xq_xdm::{Result, Sequence};

use crate::Evaluator;

/// Calls a library function without a focus. The arguments are coerced in place.
#[inline]
pub fn call(
    evaluator: &mut Evaluator<'_>,
    builtin: &Builtin,
    arguments: &mut [Sequence],
) -> Result<Sequence> {
    evaluator.apply_builtin(builtin, arguments, None)
}
