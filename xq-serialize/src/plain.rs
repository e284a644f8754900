//! Events straight to plain XML.

use xq_tree::{QName, Row, Tree};
use xq_xdm::Result;

use crate::node::{append, write_attribute, write_subtree};
use crate::scope::Scope;

/// The elements that events have opened.
#[derive(Default)]
pub(crate) struct Plain {
    /// The names of the open elements, end to end, and where each starts.
    names: Vec<u8>,
    starts: Vec<usize>,
    /// Whether the innermost start tag still lacks its `>`.
    in_tag: bool,
    scope: Scope,
}

impl Plain {
    #[inline]
    pub(crate) fn has_default_namespace(&self) -> bool {
        !self.scope.is_empty() && !self.scope.uri("").is_empty()
    }

    /// Makes ready for content.
    #[inline]
    pub(crate) fn close_tag(&mut self, out: &mut Vec<u8>) {
        if self.in_tag {
            self.in_tag = false;
            out.push(b'>');
        }
    }

    #[inline]
    pub(crate) fn start_element(&mut self, out: &mut Vec<u8>, name: &QName) {
        self.close_tag(out);
        self.starts.push(self.names.len());
        append(&mut self.names, b"", name.lexical().as_bytes(), b"");
        append(out, b"<", name.lexical().as_bytes(), b"");
        self.in_tag = true;
        if !self.scope.is_empty() || !name.uri().is_empty() {
            self.namespace(out, name.prefix(), name.uri());
        }
    }

    #[inline]
    pub(crate) fn end_element(&mut self, out: &mut Vec<u8>) {
        self.scope.leave(self.starts.len());
        let start = self.starts.pop().unwrap_or(0);
        if self.in_tag {
            self.in_tag = false;
            out.extend_from_slice(b"/>");
        } else {
            append(out, b"</", &self.names[start..], b">");
        }
        self.names.truncate(start);
    }

    pub(crate) fn namespace(&mut self, out: &mut Vec<u8>, prefix: &str, uri: &str) {
        self.scope.declare(out, self.starts.len(), prefix, uri);
    }

    #[inline]
    pub(crate) fn attribute(&mut self, out: &mut Vec<u8>, name: &QName, value: &str) {
        if name.uri().is_empty() {
            return write_attribute(out, name.lexical().as_bytes(), value);
        }
        let renamed = self.scope.rename_attribute(self.starts.len(), name);
        let name = renamed.as_ref().unwrap_or(name);
        self.namespace(out, name.prefix(), name.uri());
        write_attribute(out, name.lexical().as_bytes(), value);
    }

    /// Writes a node that may be content.
    #[inline]
    pub(crate) fn copy(
        &mut self,
        out: &mut Vec<u8>,
        tree: &Tree,
        row: Row,
        drain: impl FnMut(&mut Vec<u8>) -> Result<()>,
    ) -> Result<()> {
        self.close_tag(out);
        write_subtree(out, tree, row, &mut self.scope, self.starts.len(), drain)
    }
}
