//! What a case runs in: documents, resources, modules, variables and a static context.

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use xq_engine::{Engine, ModuleResolver, ModuleText, QueryOptions, file_uri};
use xq_tree::load::{Loader, Options, Origin};
use xq_xdm::{Collation, Item, Node, QName, Resources, Sequence, StaticContext, err, uri};

use super::catalog::{Element, TestCase};
use crate::Result;

/// The collation that the catalog's schema defines for tests: it ignores the case of letters.
pub struct CaseBlind;

impl Collation for CaseBlind {
    fn uri(&self) -> &str {
        "http://www.w3.org/2010/09/qt-fots-catalog/collation/caseblind"
    }

    fn write_key(&self, text: &str, out: &mut Vec<u8>) {
        out.extend_from_slice(text.to_lowercase().as_bytes());
    }
}

/// The source documents parsed so far, by file and URI.
#[derive(Default)]
pub struct Sources(RefCell<HashMap<(PathBuf, Option<String>), Node>>);

impl Sources {
    fn get(&self, source: &Element) -> Result<(String, Node)> {
        let path = source.path().ok_or("a source without a file")?;
        let uri = source
            .attribute("uri")
            .map(|uri| absolute(uri, Some(&file_uri(&source.file))));
        let name = uri.clone().unwrap_or_else(|| file_uri(&path));
        let key = (path.canonicalize()?, uri);
        if let Some(node) = self.0.borrow().get(&key) {
            return Ok((name, node.clone()));
        }
        let mut origin = Origin::of_file(&path);
        (origin.uri, origin.base_uri) = (Some(name.as_str().into()), Some(name.as_str().into()));
        let mut loader = Loader::new(Options::default());
        let row = loader.add(std::fs::File::open(&path)?, &origin)?;
        let node = Node::new(Arc::new(loader.finish()?), row);
        self.0.borrow_mut().insert(key, node.clone());
        Ok((name, node))
    }
}

/// The resources that an environment names.
#[derive(Default)]
pub struct Named {
    documents: HashMap<String, Node>,
    collections: HashMap<String, Sequence>,
    texts: HashMap<String, (PathBuf, Option<String>)>,
    /// The namespace, the location and the file of each module.
    modules: Vec<(String, Option<String>, PathBuf)>,
}

pub struct Environment {
    pub options: QueryOptions,
    /// The static context of assertions.
    pub context: StaticContext,
    pub context_item: Option<Item>,
    pub variables: Vec<(String, Sequence)>,
    pub resources: Arc<Named>,
}

impl Environment {
    /// Builds the environment of a case whose query is in `file`. `judge` computes parameters.
    pub fn new(case: &TestCase, file: &Path, sources: &Sources, judge: &Engine) -> Result<Self> {
        let parts: Vec<Element> = case
            .environment
            .iter()
            .flat_map(Element::elements)
            .collect();
        let context = static_context(&parts, file, judge)?;
        let plain = QueryOptions::default().context(context.clone());
        let evaluate = |query: &str| -> Result<Sequence> {
            Ok(judge.prepare_with(query, &plain)?.run().evaluate()?)
        };
        let (mut named, mut variables, mut context_item) = (Named::default(), Vec::new(), None);
        let mut options = plain.clone();
        for part in parts.iter().cloned().chain(case.element.children("module")) {
            let attribute = |name| part.attribute(name).unwrap_or_default();
            match part.name() {
                "source" => {
                    let (name, node) = match sources.get(&part) {
                        // A file that is malformed on purpose is left for `fn:doc` to find.
                        Err(_) if attribute("role").is_empty() => continue,
                        parsed => parsed?,
                    };
                    named.documents.insert(name, node.clone());
                    if let Some(variable) = attribute("role").strip_prefix('$') {
                        options = options.variable(variable);
                        variables.push((variable.to_owned(), Sequence::one(node)));
                    } else if attribute("role") == "." {
                        context_item = Some(node.into());
                    }
                }
                "param" => {
                    let name = qname(&part, attribute("name")).expanded();
                    if !part.is_set("declared") {
                        options = options.variable(&name);
                    }
                    variables.push((name, evaluate(attribute("select"))?));
                }
                "context-item" => context_item = evaluate(attribute("select"))?.first(),
                "resource" => {
                    let text = (
                        part.path().unwrap_or_default(),
                        part.attribute("encoding").map(str::to_owned),
                    );
                    named.texts.insert(
                        absolute(attribute("uri"), context.base_uri.as_deref()),
                        text,
                    );
                }
                "collection" => {
                    let mut items = Vec::new();
                    for member in part.elements() {
                        if member.name() == "query" {
                            items.extend(evaluate(member.text())?.into_vec());
                        } else if member.name() == "source" {
                            let (name, node) = sources.get(&member)?;
                            named.documents.insert(name, node.clone());
                            items.push(node.into());
                        }
                    }
                    named
                        .collections
                        .insert(attribute("uri").to_owned(), items.into_iter().collect());
                }
                "module" => {
                    let location = part
                        .attribute("location")
                        .map(|it| absolute(it, context.base_uri.as_deref()));
                    named.modules.push((
                        attribute("uri").to_owned(),
                        location,
                        part.path().unwrap_or_default(),
                    ));
                }
                _ => {}
            }
        }
        let resources = Arc::new(named);
        Ok(Self {
            options: options.modules(resources.clone()),
            context,
            context_item,
            variables,
            resources,
        })
    }
}

fn static_context(parts: &[Element], file: &Path, judge: &Engine) -> Result<StaticContext> {
    // A collation or a decimal format is what the same declaration in a prolog makes.
    let mut prolog = String::new();
    let literal = |text: &str| format!("\"{}\"", text.replace('&', "&amp;").replace('"', "\"\""));
    for part in parts {
        if part.name() == "collation" && part.is_set("default") {
            prolog += &format!(
                "declare default collation {};",
                literal(part.attribute("uri").unwrap_or_default())
            );
        } else if part.name() == "decimal-format" {
            prolog += &match part.attribute("name") {
                Some(name) => format!("declare decimal-format {}", qname(part, name).expanded()),
                None => "declare default decimal-format".to_owned(),
            };
            for (name, value) in part.attributes().filter(|pair| pair.0 != "name") {
                prolog += &format!(" {name} = {}", literal(value));
            }
            prolog += ";";
        }
    }
    let mut context = StaticContext::default();
    if !prolog.is_empty() {
        context = (*judge.prepare(&(prolog + "()"))?.module().context).clone();
    }
    context.base_uri = Some(file_uri(file));
    for part in parts {
        let uri = part.attribute("uri").unwrap_or_default().to_owned();
        match part.name() {
            "static-base-uri" => context.base_uri = Some(uri).filter(|uri| uri != "#UNDEFINED"),
            "namespace" => context
                .namespaces
                .push((part.attribute("prefix").unwrap_or_default().to_owned(), uri)),
            _ => {}
        }
    }
    Ok(context)
}

/// A name in an attribute, whose prefix the catalog file declares.
fn qname(element: &Element, name: &str) -> QName {
    match name.split_once(':') {
        Some((prefix, local)) => QName::new(
            element
                .node
                .tree()
                .resolve_prefix(element.node.row(), prefix)
                .unwrap_or_default(),
            "",
            local,
        ),
        None => QName::local(name),
    }
}

fn absolute(reference: &str, base: Option<&str>) -> String {
    base.and_then(|base| uri::resolve(reference, base))
        .unwrap_or_else(|| reference.to_owned())
}

impl Resources for Named {
    fn document(&self, uri: &str, base: Option<&str>) -> xq_xdm::Result<Node> {
        self.documents
            .get(&absolute(uri, base))
            .cloned()
            .ok_or_else(|| err!(FODC0002, "not in the environment"))
    }

    fn collection(&self, uri: Option<&str>, base: Option<&str>) -> xq_xdm::Result<Sequence> {
        let found = self.collections.get(uri.unwrap_or_default());
        let found = found.or_else(|| self.collections.get(&absolute(uri?, base)));
        found
            .cloned()
            .ok_or_else(|| err!(FODC0002, "not in the environment"))
    }

    fn uri_collection(&self, uri: Option<&str>, base: Option<&str>) -> xq_xdm::Result<Vec<String>> {
        let name = |item: Item| {
            let node = item.as_node()?;
            Some(node.tree().document(node.row())?.uri?.to_owned())
        };
        Ok(self
            .collection(uri, base)?
            .into_vec()
            .into_iter()
            .filter_map(name)
            .collect())
    }

    fn text(&self, uri: &str, base: Option<&str>) -> xq_xdm::Result<(Arc<[u8]>, Option<String>)> {
        let found = self.texts.get(&absolute(uri, base));
        let (path, encoding) = found.ok_or_else(|| err!(FOUT1170, "not in the environment"))?;
        Ok((std::fs::read(path)?.into(), encoding.clone()))
    }

    /// The variables that the suite asks its driver to set.
    fn environment_variables(&self) -> Vec<(String, String)> {
        [("QTTEST", "42"), ("QTTEST2", "other"), ("QTTESTEMPTY", "")]
            .map(|(a, b)| (a.to_owned(), b.to_owned()))
            .into()
    }
}

impl ModuleResolver for Named {
    fn resolve(&self, namespace: &str, locations: &[String]) -> xq_xdm::Result<Vec<ModuleText>> {
        let is_named =
            |location: &Option<String>| location.as_ref().is_some_and(|it| locations.contains(it));
        let by_location = self.modules.iter().any(|module| is_named(&module.1));
        let found = self.modules.iter().filter(|(uri, location, _)| {
            if by_location {
                is_named(location)
            } else {
                uri == namespace
            }
        });
        let read = |(_, _, path): &(_, _, PathBuf)| {
            Ok(ModuleText::new(
                file_uri(path),
                std::fs::read_to_string(path)?,
            ))
        };
        found.map(read).collect()
    }
}
