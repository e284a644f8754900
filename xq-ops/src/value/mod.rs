//! Value joins: hash, sort-merge-sort and nested loop.

mod join;
mod matches;
mod table;

pub use join::{Criterion, ValueJoin};
pub(crate) use table::{Mode, Table};
