//! The engine as an embedder uses it.

mod embedding;
