//! Runs XQuery on SQLite and PostgreSQL through join graph isolation.
//!
//! Nodes are rows of one table, `doc`. A loop-lifting compiler turns paths, `for`, `let`, `where`,
//! `if` and general comparisons into table algebra, and isolation rewrites that into one flat block
//! whose joins the host may order as it likes. The rest of a query runs natively around the blocks.
//!
//! [`Partition`] gives the SQL text, and [`SqlPlanner`] runs it on an [`SqlHost`].
//! [`host_contract!`] tests a host of your own.
//!
//! ```
//! use xq_sql::{Dialect, Form, Partition};
//!
//! let functions = xq_xdm::FunctionSet::default();
//! let module = xq_syntax::compile("/shelf/book", &xq_syntax::Options::new(&functions))?;
//! let parts = Partition::new(&module).parts(Dialect::Sqlite, Form::Isolated);
//! assert!(parts[0].sql.starts_with("SELECT DISTINCT d3.pre AS item"));
//! # Ok::<(), xq_xdm::Error>(())
//! ```

mod algebra;
mod axes;
pub mod contract;
mod decode;
mod encode;
mod host;
mod input;
mod island;
mod isolate;
mod lift;
mod partition;
mod planner;
mod session;
mod statement;
mod table;
mod text;
mod usage;
mod wait;

pub use host::{Rows, SqlHost, Value, connect};
pub use partition::{Part, Partition};
pub use planner::SqlPlanner;
pub use statement::Form;
pub use text::Dialect;
