//! The catalog and its test sets.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use xq_tree::{Node, NodeKind, load};

use crate::Result;
use crate::arguments::Arguments;

/// An element of a catalog file.
#[derive(Clone)]
pub struct Element {
    pub node: Node,
    /// The file that holds it.
    pub file: Arc<Path>,
}

impl Element {
    fn read(path: &Path) -> Result<Self> {
        let document = Self {
            node: Node::new(Arc::new(load::from_file(path)?), 0),
            file: path.into(),
        };
        let root = document.elements().next();
        Ok(root.ok_or("a document without an element")?)
    }

    pub fn name(&self) -> &str {
        self.node.name().map_or("", |name| name.local_name())
    }

    pub fn text(&self) -> &str {
        self.node.string_value()
    }

    pub fn attributes(&self) -> impl Iterator<Item = (&str, &str)> {
        let tree = self.node.tree();
        let pair = |row| Some((tree.name(row)?.lexical(), tree.string_value(row)));
        tree.attributes(self.node.row()).filter_map(pair)
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes()
            .find(|pair| pair.0 == name)
            .map(|pair| pair.1)
    }

    pub fn is_set(&self, name: &str) -> bool {
        matches!(self.attribute(name), Some("true" | "1"))
    }

    pub fn elements(&self) -> impl Iterator<Item = Self> {
        let tree = self.node.tree();
        let rows = tree
            .children(self.node.row())
            .filter(|&row| tree.kind(row) == NodeKind::Element);
        rows.map(|row| Self {
            node: self.node.at(row),
            file: self.file.clone(),
        })
    }

    pub fn children(&self, name: &str) -> impl Iterator<Item = Self> {
        self.elements().filter(move |child| child.name() == name)
    }

    /// The file that the `file` attribute names.
    pub fn path(&self) -> Option<PathBuf> {
        Some(self.file.with_file_name(self.attribute("file")?))
    }

    /// The content of that file, or else of the element.
    pub fn content(&self) -> Result<String> {
        Ok(match self.path() {
            Some(path) => xq_engine::read_text(path)?,
            None => self.text().to_owned(),
        })
    }

    /// Whether this or a descendant names a file that is not there.
    pub fn lacks_file(&self) -> bool {
        (self.name() != "schema" && self.path().is_some_and(|path| !path.exists()))
            || self.elements().any(|child| child.lacks_file())
    }
}

pub struct Catalog {
    root: Element,
    pub sets: Vec<TestSet>,
    /// It is the suite of the Update Facility.
    pub is_update: bool,
}

pub struct TestSet {
    pub name: String,
    file: String,
}

/// A case with what it inherits.
pub struct TestCase {
    pub element: Element,
    pub environment: Option<Element>,
    pub dependencies: Vec<Element>,
}

impl Catalog {
    pub fn read(suite: &Path) -> Result<Self> {
        let root = Element::read(&suite.join("catalog.xml"))?;
        let set = |it: Element| {
            Some(TestSet {
                name: it.attribute("name")?.to_owned(),
                file: it.attribute("file")?.to_owned(),
            })
        };
        let sets: Vec<TestSet> = root.children("test-set").filter_map(set).collect();
        let is_update = sets.iter().all(|set| set.name.starts_with("upd-"));
        Ok(Self {
            root,
            sets,
            is_update,
        })
    }

    /// The selected cases of a set.
    pub fn cases(&self, index: usize, arguments: &Arguments) -> Result<Vec<TestCase>> {
        let TestSet { name, file } = &self.sets[index];
        let path = self.root.file.with_file_name(file);
        let whole = arguments.selects(&[name, file.trim_end_matches(".xml")]);
        if !whole && !may_hold_selected(&path, arguments)? {
            return Ok(Vec::new());
        }
        let set = Element::read(&path)?;
        let shared: Vec<Element> = set
            .children("environment")
            .chain(self.root.children("environment"))
            .collect();
        let inherited: Vec<Element> = set.children("dependency").collect();
        let case = |element: Element| {
            let environment =
                element
                    .children("environment")
                    .next()
                    .and_then(|own| match own.attribute("ref") {
                        Some(name) => shared
                            .iter()
                            .find(|it| it.attribute("name") == Some(name))
                            .cloned(),
                        None => Some(own),
                    });
            let dependencies = element
                .children("dependency")
                .chain(inherited.clone())
                .collect();
            TestCase {
                element,
                environment,
                dependencies,
            }
        };
        let selected =
            |it: &Element| whole || arguments.selects(&[it.attribute("name").unwrap_or_default()]);
        Ok(set
            .children("test-case")
            .filter(selected)
            .map(case)
            .collect())
    }
}

/// A quick look at the text, which spares parsing every set to find one case.
fn may_hold_selected(path: &Path, arguments: &Arguments) -> Result<bool> {
    let of_cases: Vec<&String> = arguments
        .filters
        .iter()
        .filter(|filter| !filter.contains('/'))
        .collect();
    if of_cases.is_empty() {
        return Ok(false);
    }
    let bytes = std::fs::read(path)?;
    let text = String::from_utf8_lossy(&bytes);
    Ok(of_cases
        .iter()
        .any(|filter| filter.split('*').all(|part| text.contains(part))))
}
