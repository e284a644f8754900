//! Evaluates XQuery 3.1 and the XQuery Update Facility one item at a time.
//!
//! It runs any query by navigation, and its answers are the reference for every planner. A
//! planner takes over parts of a query with [`Island`]s, which call back into the [`Evaluator`]
//! for the rest, and can reuse [`select`], [`document_order`], [`sort_order`], [`ContentWriter`]
//! and [`build`].
//!
//! ```
//! use std::sync::Arc;
//! use xq_eval::{Options, Program, Run};
//!
//! let query = "for $n in 1 to 3 order by $n descending return $n * $n";
//! let module = xq_syntax::compile(query, &xq_syntax::Options::new(&xq_fn::StandardLibrary))?;
//! let squares = Run::new(Program::new(module), Arc::new(()), Options::default()).evaluate()?;
//! assert_eq!(squares.len(), 3);
//! # Ok::<(), xq_xdm::Error>(())
//! ```

mod accumulate;
mod builtin;
mod call;
mod collections;
mod compare;
mod construct;
mod control;
mod evaluator;
mod filter;
mod flwor;
mod function;
mod globals;
mod group;
#[doc(hidden)]
pub mod internal;
mod items;
mod load;
mod loops;
mod operators;
mod order;
mod path;
mod push;
mod run;
mod scalar;
mod select;
mod stack;
mod stream;
mod update;
mod value;
mod window;

pub use construct::{ContentWriter, build};
pub use evaluator::Evaluator;
pub use order::sort_order;
pub use run::{Host, Island, Options, Program, Run};
pub use select::{document_order, select};
pub use update::{Put, Updates};
pub use xq_xdm::Focus;

/// The focus of an expression, if it has one.
type At<'a> = Option<&'a Focus<'a>>;
