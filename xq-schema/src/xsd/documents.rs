//! The documents of an XML Schema, and the named components in them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};
use xq_tree::{NodeKind, QName, Row, Tree, TreeBuilder};
use xq_xml::{Handler, Name, Options, Parser, Position, StartTag, Visit};

use crate::SchemaError;

pub(super) const SCHEMA_NAMESPACE: &str = "http://www.w3.org/2001/XMLSchema";

/// A namespace URI and a local name.
pub(super) type Expanded = (String, String);

pub(super) struct Document {
    path: PathBuf,
    /// The elements, with `xs:schema` at row 0.
    tree: Tree,
    lines: HashMap<Row, u64>,
    /// The target namespace. A document without one takes that of the document that includes it.
    target: String,
}

/// A schema document with all that it includes and imports.
pub(super) struct Documents {
    documents: Vec<Document>,
    /// The namespaces of which some document is remote or has no location, and so was not read.
    pub unread: Vec<String>,
}

impl Documents {
    pub fn read(path: &Path, options: &Options) -> Result<Self, SchemaError> {
        let mut all = Self {
            documents: Vec::new(),
            unread: Vec::new(),
        };
        let mut without_location = Vec::new();
        let mut seen = HashSet::default();
        let mut pending = vec![(path.to_owned(), String::new())];
        while let Some((path, inherited)) = pending.pop() {
            let document = Document::read(path, inherited, options)?;
            let identity = document
                .path
                .canonicalize()
                .unwrap_or_else(|_| document.path.clone());
            if !seen.insert((identity, document.target.clone())) {
                continue;
            }
            for child in document.schema().children() {
                let (namespace, inherited) = match child.kind() {
                    "include" | "redefine" | "override" => (&*document.target, &*document.target),
                    "import" => (child.get("namespace").unwrap_or(""), ""),
                    _ => continue,
                };
                match child.get("schemaLocation").map(|location| {
                    xq_xml::local_file(Some(&document.path.to_string_lossy()), location)
                }) {
                    Some(Some(path)) => pending.push((path, inherited.to_owned())),
                    Some(None) => all.unread.push(namespace.to_owned()),
                    None => without_location.push(namespace.to_owned()),
                }
            }
            all.documents.push(document);
        }
        without_location.retain(|uri| all.documents.iter().all(|document| document.target != *uri));
        all.unread.extend(without_location);
        Ok(all)
    }

    /// The top-level components by symbol space and name. A component that is redefined maps to
    /// its `xs:redefine` or `xs:override`.
    pub fn components(&self) -> BTreeMap<(&str, Expanded), Part<'_>> {
        fn key(part: Part<'_>) -> Option<(&str, Expanded)> {
            let space = if part.kind().ends_with("Type") {
                "type"
            } else {
                part.kind()
            };
            Some((
                space,
                (part.target().to_owned(), part.get("name")?.to_owned()),
            ))
        }
        let top = || {
            self.documents
                .iter()
                .flat_map(|document| document.schema().children())
        };
        let mut components: BTreeMap<_, _> =
            top().filter_map(|part| Some((key(part)?, part))).collect();
        for outer in top().filter(|part| part.is_redefinition()) {
            components.extend(
                outer
                    .children()
                    .filter_map(|part| Some((key(part)?, outer))),
            );
        }
        components
    }
}

impl Document {
    fn read(path: PathBuf, inherited: String, options: &Options) -> Result<Self, SchemaError> {
        let mut loader = Loader {
            builder: TreeBuilder::new(),
            lines: HashMap::default(),
        };
        Parser::new(options.clone()).parse_file(&path, &mut loader)?;
        let tree = loader
            .builder
            .finish()
            .map_err(|error| SchemaError::new(error.to_string()))?;
        let mut document = Self {
            path,
            tree,
            lines: loader.lines,
            target: inherited,
        };
        if !document
            .tree
            .name(0)
            .is_some_and(|name| name.is(SCHEMA_NAMESPACE, "schema"))
        {
            return Err(document.schema().error("the root element is not xs:schema"));
        }
        if let Some(target) = document.schema().get("targetNamespace") {
            document.target = target.to_owned();
        }
        Ok(document)
    }

    fn schema(&self) -> Part<'_> {
        Part {
            document: self,
            row: 0,
        }
    }
}

/// An element of a schema document.
#[derive(Clone, Copy)]
pub(super) struct Part<'a> {
    document: &'a Document,
    row: Row,
}

impl<'a> Part<'a> {
    /// What tells it from all other parts.
    pub fn id(self) -> (u64, Row) {
        (self.document.tree.id(), self.row)
    }

    /// Its local name.
    pub fn kind(self) -> &'a str {
        self.document
            .tree
            .name(self.row)
            .map_or("", |name| name.local_name())
    }

    pub fn is_redefinition(self) -> bool {
        matches!(self.kind(), "redefine" | "override")
    }

    pub fn target(self) -> &'a str {
        &self.document.target
    }

    /// The `xs:schema` element around it.
    pub fn schema(self) -> Self {
        self.document.schema()
    }

    /// The value of an attribute.
    pub fn get(self, attribute: &str) -> Option<&'a str> {
        let tree = &self.document.tree;
        let named = |&row: &Row| tree.name(row).is_some_and(|name| name.is("", attribute));
        tree.attributes(self.row)
            .find(named)
            .map(|row| tree.string_value(row).trim_ascii())
    }

    pub fn flag(self, attribute: &str) -> bool {
        matches!(self.get(attribute), Some("true" | "1"))
    }

    /// Its child elements in the schema namespace, other than annotations.
    pub fn children(self) -> impl Iterator<Item = Self> {
        let tree = &self.document.tree;
        let rows = tree.children(self.row).filter(|&row| {
            tree.kind(row) == NodeKind::Element
                && tree
                    .name(row)
                    .is_some_and(|name| name.uri() == SCHEMA_NAMESPACE)
        });
        rows.map(move |row| Part { row, ..self })
            .filter(|part| part.kind() != "annotation")
    }

    pub fn child(self, kinds: &[&str]) -> Option<Self> {
        self.children().find(|child| kinds.contains(&child.kind()))
    }

    /// The name that an element or attribute declaration gives its nodes.
    pub fn declared_name(self) -> Result<Expanded, SchemaError> {
        let local = self
            .get("name")
            .ok_or_else(|| self.error("a declaration needs a name or a ref"))?;
        let global = self.document.tree.parent(self.row) == Some(0);
        let form = self
            .get("form")
            .or_else(|| self.schema().get(&format!("{}FormDefault", self.kind())));
        let uri = if global || form == Some("qualified") {
            self.target()
        } else {
            ""
        };
        Ok((
            self.get("targetNamespace").unwrap_or(uri).to_owned(),
            local.to_owned(),
        ))
    }

    /// Expands a reference that is written on this element.
    pub fn resolve(self, lexical: &str) -> Result<Expanded, SchemaError> {
        let (prefix, local) = lexical.split_once(':').unwrap_or(("", lexical));
        let uri = match self.document.tree.resolve_prefix(self.row, prefix) {
            Some(uri) => uri,
            None if !prefix.is_empty() => {
                return Err(self.error(format!("the prefix {prefix} is not declared")));
            }
            None if self.schema().get("targetNamespace").is_none() => self.target(),
            None => "",
        };
        Ok((uri.to_owned(), local.to_owned()))
    }

    pub fn error(self, message: impl std::fmt::Display) -> SchemaError {
        let Document { path, lines, .. } = self.document;
        let line = lines
            .get(&self.row)
            .map(|line| format!(":{line}"))
            .unwrap_or_default();
        SchemaError::new(format!("{}{line}: {message}", path.display()))
    }
}

/// Keeps the elements of a schema document, with their lines.
struct Loader {
    builder: TreeBuilder,
    lines: HashMap<Row, u64>,
}

impl Handler for Loader {
    const POSITIONS: bool = true;

    fn position(&mut self, position: Position) {
        self.lines.insert(self.builder.next_row(), position.line);
    }

    fn start_element(&mut self, tag: &StartTag<'_>) -> xq_xml::Result<Visit> {
        let name = |name: &Name| QName::new(name.uri(), name.prefix(), name.local());
        self.builder.start_element(&name(tag.name()));
        tag.namespaces()
            .for_each(|(prefix, uri)| self.builder.namespace(prefix, uri));
        tag.attributes()
            .for_each(|own| self.builder.attribute(&name(own.name), own.value));
        Ok(Visit::Enter)
    }

    fn end_element(&mut self, _: &Name) -> xq_xml::Result<()> {
        self.builder.end();
        Ok(())
    }
}
