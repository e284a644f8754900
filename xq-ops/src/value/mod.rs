//! Value joins: hash, sort-merge-sort and nested loop.

mod join;
mod table;

pub use join::{JoinMethod, ValueJoin};
pub(crate) use table::{Mode, Table};
