//! Nodes in results.

use pyo3::prelude::*;
use xq_xdm::{Item, NodeKind};

use crate::error::reading;
use crate::value::clark;

/// A document, an element, a comment, a processing instruction or a namespace node.
///
/// It keeps its document in memory, and can be the context or a variable of another query.
#[pyclass(module = "xq_engine", frozen, eq, hash)]
#[derive(PartialEq, Hash)]
pub(crate) struct Node(pub xq_xdm::Node);

#[pymethods]
impl Node {
    /// "document", "element", "comment", "processing-instruction" or "namespace".
    #[getter]
    fn kind(&self) -> PyResult<&'static str> {
        reading(|| {
            Ok(match self.0.kind() {
                NodeKind::Document => "document",
                NodeKind::Element => "element",
                NodeKind::Attribute => "attribute",
                NodeKind::Text => "text",
                NodeKind::Comment => "comment",
                NodeKind::ProcessingInstruction => "processing-instruction",
                NodeKind::Namespace => "namespace",
            })
        })
    }

    /// The name, as "{uri}local" if it has a namespace.
    #[getter]
    fn name(&self) -> PyResult<Option<String>> {
        reading(|| Ok(self.0.name().map(clark)))
    }

    /// The string value: all text below the node.
    #[getter]
    fn text(&self) -> PyResult<&str> {
        reading(|| Ok(self.0.string_value()))
    }

    /// The node as XML.
    #[getter]
    fn xml(&self) -> PyResult<String> {
        reading(|| {
            let mut markup = Vec::new();
            xq_serialize::write_node(&mut markup, self.0.tree(), self.0.row());
            Ok(String::from_utf8_lossy(&markup).into_owned())
        })
    }

    fn __str__(&self) -> PyResult<String> {
        self.xml()
    }

    fn __repr__(&self) -> PyResult<String> {
        reading(|| Ok(format!("<Node {}>", Item::from(self.0.clone()).describe())))
    }
}
