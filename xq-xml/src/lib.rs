//! A streaming parser for XML 1.0 (fifth edition) with namespaces.
//!
//! A [`Parser`] reads bytes in any common encoding, applies the document's DTD and calls a
//! [`Handler`]. It holds a few blocks of input at a time and allocates nothing for a node.
//!
//! ```
//! use xq_xml::{Handler, Parser, Result, StartTag, Visit};
//!
//! struct Names(Vec<String>);
//!
//! impl Handler for Names {
//!     fn start_element(&mut self, tag: &StartTag<'_>) -> Result<Visit> {
//!         self.0.push(tag.name().local().to_owned());
//!         Ok(Visit::Enter)
//!     }
//! }
//!
//! let mut names = Names(Vec::new());
//! Parser::default().parse(&b"<shelf><book/></shelf>"[..], None, &mut names)?;
//! assert_eq!(names.0, ["shelf", "book"]);
//! # Ok::<(), xq_xml::Error>(())
//! ```
//!
//! Parsing has two stages. The lexer turns a block of text into tokens and needs no context, so
//! several threads can run it ahead. The calling thread then replays the tokens in order, and adds
//! what does need context: nesting, namespaces, entities and attribute defaults.

mod catalog;
pub mod chars;
mod content;
pub mod dtd;
mod error;
mod escape;
mod handler;
mod input;
mod lexer;
mod lexicon;
mod options;
mod parser;
mod resolver;
mod simd;
pub mod split;
mod uri;

pub use catalog::Catalog;
pub use error::{Error, ErrorKind, Position, Result};
pub use escape::{escape_attribute, escape_text, first_text_escape};
pub use handler::{Attribute, Handler, Name, NameId, StartTag, Visit};
pub use options::{Limits, Options};
pub use parser::Parser;
pub use resolver::{FileResolver, NoResolver, Request, Resolution, Resolver};
pub use uri::resolve as local_file;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
