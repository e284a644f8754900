//! A transactional store for XML documents.
//!
//! A [`Store`] keeps documents as [`xq_tree::Tree`]s with their indexes and labels, on a pluggable
//! [`Backend`]. Readers take a [`Snapshot`], and one writer at a time has a [`Transaction`].
//!
//! ```
//! use xq_store::{Store, backend::Memory};
//! use xq_tree::{QName, TreeBuilder};
//!
//! let mut builder = TreeBuilder::new();
//! builder.start_document(None, None);
//! builder.start_element(&QName::local("greeting"));
//! builder.text("hello");
//!
//! let store = Store::create("", &Memory, std::sync::Arc::new(xq_label::Ordpath))?;
//! let mut transaction = store.begin()?;
//! transaction.add(&builder.finish()?, &["hello.xml"])?;
//! transaction.commit()?;
//!
//! let document = store.snapshot()?.document("hello.xml").unwrap();
//! assert_eq!(document.string_value(), "hello");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A stored page is verified when a node on it is first read. Read stored trees inside
//! [`xq_tree::catch_damage`], which turns a bad page into an error.

pub mod backend;
mod check;
mod compact;
mod copy;
mod error;
mod index;
mod labels;
mod manifest;
mod pack;
mod patch;
mod segment;
mod snapshot;
mod store;
mod synopsis;
mod transaction;

pub use backend::{Backend, BackendFactory};
pub use error::{Error, Result};
pub use index::attach_lazy_index;
pub use labels::attach_labels;
pub use manifest::FORMAT_VERSION;
pub use snapshot::{Info, Snapshot};
pub use store::{Options, Store, builtin_schemes};
pub use transaction::{Changes, Transaction};
