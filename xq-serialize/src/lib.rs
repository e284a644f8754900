//! Writes XQuery results as XML, XHTML, HTML, text, JSON or the adaptive form, by the W3C's
//! Serialization 3.1, and also as lines, JSON Lines or CSV.
//!
//! A [`Serializer`] is a [`Receiver`](xq_xdm::Receiver): it takes items or the events of a node
//! under construction, and streams bytes to any writer. [`write_node`] is the plain XML method for
//! one stored node, for callers that assemble markup themselves.
//!
//! ```
//! use xq_serialize::{Method, Parameters, Serializer};
//! use xq_xdm::{QName, Receiver};
//!
//! let mut serializer = Serializer::new(Vec::new(), Parameters::new(Method::Xml))?;
//! serializer.start_element(&QName::local("sum"))?;
//! serializer.text("1 < 2")?;
//! serializer.end_element()?;
//! assert_eq!(serializer.finish()?, b"<sum>1 &lt; 2</sum>");
//! # Ok::<(), xq_xdm::Error>(())
//! ```

mod adaptive;
mod collect;
mod csv;
mod expand;
mod html;
mod json;
mod markup;
mod node;
mod output;
mod parameters;
mod plain;
mod scope;
mod serializer;
mod sources;

pub use node::write_node;
pub use parameters::{CsvOptions, Method, Parameters};
pub use serializer::{Serializer, to_string};
