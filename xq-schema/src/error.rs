//! Faults in schemas, and in documents that break them.

use std::fmt;

use xq_tree::{Row, Tree};

/// A schema cannot be read. The message names the file and the line where they are known.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SchemaError(String);

impl SchemaError {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self(message.into())
    }
}

impl From<xq_xml::Error> for SchemaError {
    fn from(error: xq_xml::Error) -> Self {
        Self(error.to_string())
    }
}

impl fmt::Display for SchemaError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for SchemaError {}

/// The first place at which a document breaks a grammar. It prints as the cause and the path.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    row: Row,
    message: String,
    path: String,
}

impl Violation {
    #[cold]
    pub(crate) fn new(tree: &Tree, row: Row, message: String) -> Self {
        Self {
            row,
            message,
            path: tree.synopsis().path(tree.class_id(row)),
        }
    }

    /// The node that is wrong, or whose content is incomplete.
    pub fn row(&self) -> Row {
        self.row
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown = self
            .path
            .char_indices()
            .nth_back(200)
            .map_or(0, |(start, _)| start);
        let cut = if shown > 0 { "..." } else { "" };
        write!(f, "{} (at {cut}{})", self.message, &self.path[shown..])
    }
}

impl std::error::Error for Violation {}
