//! The two sources of events to validate: a parser, and a tree.

use xq_tree::{NodeKind, QName, Row, Tree};
use xq_xml::{Error, ErrorKind, Handler, Name, StartTag, Visit};

use crate::validate::{Checker, Start};
use crate::{Grammar, Violation};

impl Grammar {
    /// A handler that validates documents while one parser reads them.
    pub fn validator(&self) -> Validator<'_> {
        Validator {
            checker: Checker::new(&self.rules),
            names: Vec::new(),
            bindings: Vec::new(),
        }
    }

    /// Checks every document of a tree, and gives the first violation in document order.
    pub fn validate(&self, tree: &Tree) -> Result<(), Violation> {
        self.validate_documents(tree, tree.roots())
    }

    /// Checks the documents whose roots are these rows.
    pub fn validate_documents(
        &self,
        tree: &Tree,
        roots: impl IntoIterator<Item = Row>,
    ) -> Result<(), Violation> {
        let mut checker = Checker::new(&self.rules);
        let at = |row| move |message| Violation::new(tree, row, message);
        for root in roots {
            checker.start_document();
            let mut open = vec![(root, tree.end(root))];
            for row in root..tree.end(root) {
                match (tree.kind(row), tree.name(row)) {
                    (NodeKind::Element, Some(name)) => {
                        checker
                            .start(&TreeTag { tree, row, name })
                            .map_err(at(row))?;
                        open.push((row, tree.end(row)));
                    }
                    (NodeKind::Text, _) => {
                        checker.text(|| tree.string_value(row)).map_err(at(row))?
                    }
                    _ => {}
                }
                while let Some((ended, _)) = open.pop_if(|(_, end)| *end == row + 1) {
                    checker.end().map_err(at(ended))?;
                }
            }
        }
        Ok(())
    }
}

struct TreeTag<'a> {
    tree: &'a Tree,
    row: Row,
    name: &'a QName,
}

impl Start for TreeTag<'_> {
    fn key(&self) -> usize {
        self.tree.class_id(self.row).index()
    }

    fn name(&self) -> &QName {
        self.name
    }

    fn attributes(&self) -> impl Iterator<Item = (&QName, &str)> {
        let tree = self.tree;
        tree.attributes(self.row)
            .filter_map(|row| Some((tree.name(row)?, tree.string_value(row))))
    }

    fn resolve_prefix(&self, prefix: &str) -> Option<&str> {
        self.tree.resolve_prefix(self.row, prefix)
    }
}

/// Stops a parser at the first violation of a grammar, with an error of the kind
/// [`ErrorKind::Rejected`] that has the line and column.
///
/// It takes any number of documents in turn from one parser. After an error, make a new one.
pub struct Validator<'a> {
    checker: Checker<'a>,
    /// By the parser's numbers.
    names: Vec<Option<QName>>,
    bindings: Vec<Binding>,
}

struct Binding {
    depth: usize,
    prefix: String,
    uri: String,
}

impl Handler for Validator<'_> {
    fn start_element(&mut self, tag: &StartTag<'_>) -> xq_xml::Result<Visit> {
        let depth = self.checker.depth();
        if depth == 0 {
            self.checker.start_document();
        }
        let bind = |(prefix, uri): (&str, &str)| Binding {
            depth,
            prefix: prefix.into(),
            uri: uri.into(),
        };
        self.bindings.extend(tag.namespaces().map(bind));
        for attribute in tag.attributes() {
            learn(&mut self.names, attribute.name);
        }
        learn(&mut self.names, tag.name());
        let tag = ParsedTag {
            tag,
            names: &self.names,
            bindings: &self.bindings,
        };
        self.checker
            .start(&tag)
            .map(|()| Visit::Enter)
            .map_err(rejected)
    }

    fn end_element(&mut self, _: &Name) -> xq_xml::Result<()> {
        self.checker.end().map_err(rejected)?;
        while self
            .bindings
            .pop_if(|binding| binding.depth == self.checker.depth())
            .is_some()
        {}
        Ok(())
    }

    fn text(&mut self, text: &str) -> xq_xml::Result<()> {
        self.checker.text(|| text).map_err(rejected)
    }
}

fn rejected(message: String) -> Error {
    Error::new(ErrorKind::Rejected, message)
}

fn learn(names: &mut Vec<Option<QName>>, name: &Name) {
    let index = name.id().index();
    if names.len() <= index {
        names.resize(index + 1, None);
    }
    names[index].get_or_insert_with(|| QName::new(name.uri(), name.prefix(), name.local()));
}

struct ParsedTag<'a> {
    tag: &'a StartTag<'a>,
    names: &'a [Option<QName>],
    bindings: &'a [Binding],
}

impl ParsedTag<'_> {
    fn known(&self, name: &Name) -> &QName {
        self.names[name.id().index()]
            .as_ref()
            .expect("the names of a tag are learned first")
    }
}

impl Start for ParsedTag<'_> {
    fn key(&self) -> usize {
        self.tag.name_id().index()
    }

    fn name(&self) -> &QName {
        self.known(self.tag.name())
    }

    fn attributes(&self) -> impl Iterator<Item = (&QName, &str)> {
        self.tag
            .attributes()
            .map(|attribute| (self.known(attribute.name), attribute.value))
    }

    fn resolve_prefix(&self, prefix: &str) -> Option<&str> {
        self.bindings
            .iter()
            .rfind(|binding| binding.prefix == prefix)
            .map(|binding| &*binding.uri)
    }
}
