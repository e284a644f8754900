//! The function library of XPath and XQuery 3.1.
//!
//! [`StandardLibrary`] gives each function as an [`xq_xdm::FunctionDef`]. A function runs against
//! an [`xq_xdm::CallContext`], so any evaluator, or none, can call it. [`collation`] finds the
//! built-in collations.
//!
//! Nothing is built when a process starts: a signature is parsed when it is first looked up, and a
//! regular expression is compiled when it is first needed.

mod accessors;
mod aggregates;
mod arrays;
mod booleans;
mod collation;
mod context;
mod convert;
mod dates;
mod declare;
mod diagnostics;
mod equality;
mod format;
mod higher_order;
mod identifiers;
mod ietf_date;
mod json;
mod library;
mod maps;
mod markup;
mod math;
mod nodes;
mod numbers;
mod options;
mod qnames;
mod random;
mod regex;
mod resources;
mod sequences;
mod signature;
mod sort;
mod string_search;
mod strings;
mod uris;

pub use collation::collation;
pub use library::StandardLibrary;
