//! The front door of xq: an XQuery 3.1 engine with a native XML store.
//!
//! An [`Engine`] holds the settings and the named parts. It reads [`Documents`], opens a
//! [`Database`] and prepares a [`Query`]. All four are cheap to clone, `Send` and `Sync`.
//!
//! ```
//! use xq_engine::{Engine, Input};
//!
//! let engine = Engine::default();
//! let shelf = engine.read(&[Input::bytes("shelf.xml", "<shelf><book year='1851'/><book year='1925'/></shelf>")])?;
//! let query = engine.prepare("declare variable $since external; count(//book[@year > $since])")?;
//! assert_eq!(query.run().documents(&shelf).variable("since", 1900).to_text()?, "1");
//! # Ok::<(), xq_engine::Error>(())
//! ```
//!
//! The cargo feature `compression` adds gzip, bzip2, xz, zstd and zip input, and `rocksdb` adds
//! that backend.

mod config;
mod database;
mod documents;
mod engine;
mod error;
mod files;
mod hints;
mod host;
mod input;
mod interrupt;
mod parts;
mod planning;
mod projection;
mod prolog;
mod query;
mod read;
mod run;
mod sql;
mod stream;
mod suggest;
mod text;
mod update;

pub use config::{Config, Key};
pub use database::{Database, LoadOptions};
pub use documents::Documents;
pub use engine::{Engine, EngineBuilder};
pub use error::{Error, ErrorKind, Location, Result};
pub use files::file_uri;
#[doc(hidden)]
pub use files::{remove_drafts, write_atomically};
pub use hints::NamespaceHint;
pub use input::Input;
pub use query::{Query, QueryOptions};
pub use read::{Cancel, ReadOptions};
pub use run::Run;
pub use stream::Items;
#[doc(hidden)]
pub use text::{decode_text, read_text};
pub use update::Updated;
pub use xq_plan::Explanation;
pub use xq_serialize::{Method, Parameters, Serializer, to_string};
pub use xq_store::{Changes, Info};
pub use xq_syntax::{ModuleResolver, ModuleText};
/// The data model: items, sequences, types and function definitions.
pub use xq_xdm as xdm;
