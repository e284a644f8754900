//! What a schema, or the data itself, says about the shape of documents.

mod constraints;
mod synopsis;

pub use constraints::{Constraints, Occurs, Tag};
