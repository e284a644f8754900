//! A streaming parser for XML 1.0 (fifth edition) with namespaces.

pub mod chars;
mod escape;
#[allow(dead_code)]
mod simd;

pub use escape::{escape_attribute, escape_text, first_text_escape};
