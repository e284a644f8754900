//! Generalized tree patterns (GTPs) for XQuery.
//!
//! A [`Translator`] turns an expression of the core IR into one [`Gtp`]: tree [`Pattern`]s for its
//! paths, [`Block`]s that bind their matches, and [`Join`]s between patterns. The conditions of
//! `where` clauses, predicates and quantifiers become solid branches of the patterns, and return
//! arguments dotted ones. [`Gtp::outline`] lists the nodes with their edges and group numbers.
//! [`prune`] simplifies a pattern by what a schema guarantees.

mod hoist;
mod outline;
mod pattern;
pub mod prune;
mod term;
mod translate;
mod variables;

pub use outline::{Edge, GroupNumber, Outline, OutlineNode};
pub use pattern::{Among, Condition, Pattern, PatternNode, Position, Value};
pub use term::{
    Apply, Block, Clause, Conversion, Criterion, Element, Focus, Join, Order, OrderKey, Term,
};
pub use translate::{Gtp, Options, Translator};

/// What the crates of xq share among themselves. It is no part of the API, and any release may
/// change it.
#[doc(hidden)]
pub mod internal {
    pub use crate::outline::{constant_text, excerpt, variable_name};
    pub use crate::pattern::step_text;
}
