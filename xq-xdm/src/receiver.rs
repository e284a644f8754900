//! The push interface for results.

use crate::{Item, QName, Result, Row, Sequence, Tree, err};

/// Takes a result piece by piece, so that an element which is only written out is never built.
///
/// A result is a series of top-level entries. Each is an [`item`](Self::item), or a node given by
/// events: `start_element`, its namespaces and attributes, its content, and `end_element`.
///
/// The sender has applied the rules of construction: attribute names are distinct, and atomic
/// content has become text. A text node inside an element or document may come in several pieces,
/// some of them empty. The receiver declares the namespaces that names need and that are not in
/// scope, and ignores a declaration that already is.
pub trait Receiver {
    /// A whole item, at the top level.
    fn item(&mut self, item: &Item) -> Result<()>;

    /// Opens a document node, at the top level.
    fn start_document(&mut self) -> Result<()>;

    /// Closes the document node.
    fn end_document(&mut self) -> Result<()>;

    /// Opens an element.
    fn start_element(&mut self, name: &QName) -> Result<()>;

    /// Closes the innermost open element.
    fn end_element(&mut self) -> Result<()>;

    /// Binds a prefix on the element just opened. The empty prefix is the default namespace.
    fn namespace(&mut self, prefix: &str, uri: &str) -> Result<()>;

    /// An attribute of the element just opened.
    fn attribute(&mut self, name: &QName, value: &str) -> Result<()>;

    /// Text, unescaped.
    fn text(&mut self, text: &str) -> Result<()>;

    /// A comment.
    fn comment(&mut self, text: &str) -> Result<()>;

    /// A processing instruction.
    fn processing_instruction(&mut self, target: &str, data: &str) -> Result<()>;

    /// A copy of the node at `row`, with its subtree and its in-scope namespaces. Inside an
    /// element, a document node stands for its children.
    fn copy(&mut self, tree: &Tree, row: Row) -> Result<()>;

    /// Each item of `sequence`, at the top level.
    fn sequence(&mut self, sequence: &Sequence) -> Result<()> {
        sequence.try_for_each(|item| self.item(item))
    }

    /// Whether [`xml`](Self::xml) may be called now.
    fn accepts_xml(&self) -> bool {
        false
    }

    /// Ready-made UTF-8 markup: one complete element at the top level, or complete elements and
    /// escaped text inside an element.
    fn xml(&mut self, markup: &[u8]) -> Result<()> {
        let _ = markup;
        Err(err!(
            SENR0001,
            "this receiver does not accept ready-made markup"
        ))
    }
}
