//! What a schema, or the data itself, says about the shape of documents.
//!
//! A DTD or an XML Schema is read into a [`Grammar`], which validates the structure of documents.
//! [`Constraints`] are the facts that a query optimizer asks for: how often one name occurs below
//! another, and which names a path must pass. A grammar answers for the documents that it has
//! validated, and a path [`Synopsis`](xq_tree::Synopsis) for its own tree.
//!
//! ```
//! use xq_schema::{Constraints, Grammar, Occurs, Tag};
//! use xq_tree::QName;
//!
//! let dtd = "<!ELEMENT book (title, book*)> <!ELEMENT title (#PCDATA)>";
//! let dtd = xq_xml::dtd::Dtd::parse(dtd.as_bytes(), "book.dtd", &Default::default())?;
//! let grammar = Grammar::from_dtd(&dtd)?;
//!
//! let (book, title) = (QName::local("book"), QName::local("title"));
//! assert_eq!(grammar.children(Tag::Element(&book), Tag::Element(&title)), Occurs::ONE);
//! assert!(grammar.can_nest(Tag::Element(&book)));
//! # Ok::<(), xq_schema::SchemaError>(())
//! ```

mod automaton;
mod constraints;
mod dtd;
mod error;
mod grammar;
mod infer;
mod read;
mod sources;
mod synopsis;
mod validate;
mod xsd;

pub use constraints::{Constraints, Occurs, Tag};
pub use error::{SchemaError, Violation};
pub use grammar::Grammar;
pub use sources::Validator;
