//! Events to a tree, for the methods that must see a whole node before they write it.

use xq_tree::{NodeKind, QName, Row, Tree, TreeBuilder};
use xq_xdm::{Error, Result};

use crate::scope::Scope;

#[derive(Default)]
pub(crate) struct Collector {
    builder: TreeBuilder,
    scope: Scope,
    /// A tree wants an element's declarations first, so its attributes wait here.
    attributes: Vec<(QName, String)>,
}

impl Collector {
    /// The builder, ready for content.
    pub(crate) fn content(&mut self) -> &mut TreeBuilder {
        for (name, value) in self.attributes.drain(..) {
            self.builder.attribute(&name, &value);
        }
        &mut self.builder
    }

    pub(crate) fn start_element(&mut self, name: &QName) {
        self.content().start_element(name);
        self.namespace(name.prefix(), name.uri());
    }

    pub(crate) fn end(&mut self) {
        self.scope.leave(self.builder.depth());
        self.content().end();
    }

    pub(crate) fn namespace(&mut self, prefix: &str, uri: &str) {
        if self.scope.bind(self.builder.depth(), prefix, uri) {
            self.builder.namespace(prefix, uri);
        }
    }

    pub(crate) fn attribute(&mut self, name: &QName, value: &str) {
        let name = self
            .scope
            .rename_attribute(self.builder.depth(), name)
            .unwrap_or_else(|| name.clone());
        if !name.uri().is_empty() {
            self.namespace(name.prefix(), name.uri());
        }
        self.attributes.push((name, value.to_owned()));
    }

    /// Copies a node that may be content.
    pub(crate) fn copy(&mut self, tree: &Tree, row: Row) {
        match (tree.kind(row), tree.name(row)) {
            (NodeKind::Element, Some(name)) => {
                self.start_element(name);
                for (prefix, uri) in tree.in_scope_namespaces(row) {
                    self.namespace(prefix, uri);
                }
                for child in tree.attributes(row).chain(tree.children(row)) {
                    self.builder.copy(tree, child);
                }
                self.end();
            }
            (NodeKind::Document, _) => tree.children(row).for_each(|child| self.copy(tree, child)),
            _ => self.content().copy(tree, row),
        }
    }

    /// The tree so far. The collector is empty again.
    pub(crate) fn take(&mut self) -> Result<Tree> {
        std::mem::take(&mut self.builder)
            .finish()
            .map_err(|error| Error::limit(error.to_string()))
    }
}
