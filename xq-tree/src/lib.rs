//! The node table that files, databases and constructed nodes share.
//!
//! A [`Tree`] is an immutable forest. Each node is a [`Row`], numbered in document order, and is
//! described by three columns: its path class, its shape and the place of its text. The
//! [`Synopsis`] gives each class a kind, a name and a level.
//!
//! ```
//! use xq_tree::{QName, TreeBuilder};
//!
//! let mut builder = TreeBuilder::new();
//! builder.start_element(&QName::local("greeting"));
//! builder.text("hello");
//! builder.end();
//! let tree = builder.finish().unwrap();
//! assert_eq!(tree.string_value(0), "hello");
//! ```

mod axis;
mod buffer;
mod builder;
mod column;
pub mod contract;
mod damage;
mod documents;
pub mod edit;
mod index;
mod labels;
#[doc(hidden)]
pub mod layout;
pub mod load;
mod memory;
mod name;
mod node;
mod synopsis;
mod tree;

pub use axis::{Axis, AxisRows, Siblings};
#[doc(hidden)]
pub use buffer::Buffer;
pub use builder::{TooManyNodes, TreeBuilder};
#[doc(hidden)]
pub use column::{Column, PAGE_BYTES, SharedBytes};
pub use damage::{Damage, catch_damage};
pub use documents::DocumentInfo;
pub use index::{Index, ValueRange, ValueStats};
pub use labels::Labels;
pub use memory::{memory_budget, set_memory_budget};
pub use name::{QName, XML_NAMESPACE};
pub use node::{Node, NodeKind};
pub use synopsis::{Class, ClassFlags, ClassId, Synopsis};
pub use tree::Tree;

/// The position of a node in its [`Tree`], in document order.
pub type Row = u32;
