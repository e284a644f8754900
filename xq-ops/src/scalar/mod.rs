//! Operators that compute each row's value from the same row of their inputs.

mod aggregate;
mod apply;
mod arithmetic;
mod compare;
mod functions;
mod logic;
mod sequence;
mod sideways;

pub use apply::Apply;
pub(crate) use functions::atomized;
pub(crate) use logic::selected;
pub use logic::{all, any, choose, count, exists, not, selects};
pub use sequence::{concat, constant, convert, document_order, root, slice, variable};
