//! The data that operators exchange.

mod builder;
mod column;
mod dictionary;
mod items;
mod scope;

pub(crate) use builder::ColumnBuilder;
pub use column::Column;
pub(crate) use column::{Groups, offsets_of, too_large};
pub(crate) use dictionary::Dictionary;
pub(crate) use items::{Domain, Items, Nodes, View, number_of};
pub use scope::Scope;
