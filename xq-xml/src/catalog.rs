//! OASIS XML catalogs, which map identifiers to local files.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::{
    Error, ErrorKind, Handler, Name, NoResolver, Options, Parser, Result, StartTag, Visit, uri,
};

const NAMESPACE: &str = "urn:oasis:names:tc:entity:xmlns:xml:catalog";

/// The entries of some catalog files, and of the local catalogs that they refer to.
///
/// It knows `system`, `rewriteSystem`, `systemSuffix`, `public`, their `uri` counterparts, the
/// `delegate` entries, `nextCatalog`, `group` and `xml:base`. Entries that lead to the network are ignored.
#[derive(Clone, Debug, Default)]
pub struct Catalog {
    files: Vec<(PathBuf, Vec<Entry>)>,
    roots: Vec<usize>,
}

#[derive(Clone, Debug)]
struct Entry {
    rule: Rule,
    key: String,
    target: PathBuf,
}

/// In the order in which they apply.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Rule {
    System,
    Rewrite,
    Suffix,
    DelegateSystem,
    Public,
    DelegatePublic,
    Next,
}

impl Rule {
    fn leads_to_catalog(self) -> bool {
        matches!(
            self,
            Self::DelegateSystem | Self::DelegatePublic | Self::Next
        )
    }
}

impl Catalog {
    /// Adds a catalog file, by its path or `file:` URI. It is asked after those added before.
    pub fn add(&mut self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let root = self.load(
            &path
                .to_str()
                .and_then(uri::local_path)
                .unwrap_or_else(|| path.to_owned()),
        )?;
        self.roots.push(root);
        let mut next = root;
        while let Some((_, entries)) = self.files.get(next) {
            for entry in entries
                .clone()
                .iter()
                .filter(|entry| entry.rule.leads_to_catalog())
            {
                // The standard has a catalog that cannot be read count as empty.
                let _ = self.load(&entry.target);
            }
            next += 1;
        }
        Ok(())
    }

    /// The file for these identifiers, and the file or folder that the matching entry names.
    pub(crate) fn resolve(
        &self,
        public_id: Option<&str>,
        system_id: &str,
    ) -> Option<(PathBuf, &Path)> {
        let mut pending: Vec<usize> = self.roots.iter().rev().copied().collect();
        let mut seen = vec![false; self.files.len()];
        while let Some(file) = pending.pop() {
            if std::mem::replace(&mut seen[file], true) {
                continue;
            }
            let mut matching: Vec<&Entry> = (self.files[file].1.iter())
                .filter(|entry| match entry.rule {
                    Rule::System => system_id == entry.key,
                    Rule::Rewrite | Rule::DelegateSystem => system_id.starts_with(&entry.key),
                    Rule::Suffix => system_id.ends_with(&entry.key),
                    Rule::Public => public_id == Some(&entry.key),
                    Rule::DelegatePublic => public_id.is_some_and(|id| id.starts_with(&entry.key)),
                    Rule::Next => true,
                })
                .collect();
            matching.sort_by_key(|entry| {
                (
                    entry.rule.leads_to_catalog(),
                    entry.rule,
                    std::cmp::Reverse(entry.key.len()),
                )
            });
            match matching.first() {
                Some(entry) if entry.rule == Rule::Rewrite => {
                    let mut path = entry.target.clone().into_os_string();
                    path.push(uri::unescape(&system_id[entry.key.len()..]));
                    return Some((path.into(), &entry.target));
                }
                Some(entry) if !entry.rule.leads_to_catalog() => {
                    return Some((entry.target.clone(), &entry.target));
                }
                _ => pending.extend(
                    matching
                        .iter()
                        .rev()
                        .filter_map(|entry| self.find(&entry.target)),
                ),
            }
        }
        None
    }

    fn find(&self, path: &Path) -> Option<usize> {
        let real = path.canonicalize().ok()?;
        self.files.iter().position(|(known, _)| *known == real)
    }

    fn load(&mut self, path: &Path) -> Result<usize> {
        if let Some(file) = self.find(path) {
            return Ok(file);
        }
        let mut reader = Reader {
            bases: vec![Some(path.to_string_lossy().into_owned())],
            entries: Vec::new(),
        };
        Parser::new(Options {
            resolver: Arc::new(NoResolver),
            ..Options::default()
        })
        .parse_file(path, &mut reader)?;
        self.files.push((path.canonicalize()?, reader.entries));
        Ok(self.files.len() - 1)
    }
}

struct Reader {
    /// The base of each open element, if it is local.
    bases: Vec<Option<String>>,
    entries: Vec<Entry>,
}

impl Handler for Reader {
    fn start_element(&mut self, tag: &StartTag<'_>) -> Result<Visit> {
        let name = tag.name();
        if self.bases.len() == 1 && name.local() != "catalog" {
            return Err(Error::new(
                ErrorKind::Rejected,
                "this is not an XML catalog: its root element is not <catalog>",
            ));
        }
        if name.uri() != NAMESPACE && !name.uri().is_empty() {
            return Ok(Visit::Skip);
        }
        let resolve = |base: &Option<String>, reference: &str| match base {
            None if uri::scheme(reference).is_none() => None,
            base => uri::resolve(base.as_deref(), reference),
        };
        let mut base = self.bases.last().cloned().flatten();
        if let Some(reference) = tag.attribute("xml:base") {
            base = resolve(&base, reference).map(|path| path.to_string_lossy().into_owned());
        }
        let (rule, key, target) = match name.local() {
            "system" => (Rule::System, "systemId", "uri"),
            "uri" => (Rule::System, "name", "uri"),
            "rewriteSystem" => (Rule::Rewrite, "systemIdStartString", "rewritePrefix"),
            "rewriteURI" => (Rule::Rewrite, "uriStartString", "rewritePrefix"),
            "systemSuffix" => (Rule::Suffix, "systemIdSuffix", "uri"),
            "uriSuffix" => (Rule::Suffix, "uriSuffix", "uri"),
            "delegateSystem" => (Rule::DelegateSystem, "systemIdStartString", "catalog"),
            "delegateURI" => (Rule::DelegateSystem, "uriStartString", "catalog"),
            "public" => (Rule::Public, "publicId", "uri"),
            "delegatePublic" => (Rule::DelegatePublic, "publicIdStartString", "catalog"),
            "nextCatalog" => (Rule::Next, "", "catalog"),
            _ => {
                self.bases.push(base);
                return Ok(Visit::Enter);
            }
        };
        let key = if rule == Rule::Next {
            Some("")
        } else {
            tag.attribute(key)
        };
        if let (Some(key), Some(target)) = (
            key,
            tag.attribute(target)
                .and_then(|target| resolve(&base, target)),
        ) {
            let key = match rule {
                Rule::Public | Rule::DelegatePublic => {
                    key.split_ascii_whitespace().collect::<Vec<_>>().join(" ")
                }
                _ => key.to_owned(),
            };
            self.entries.push(Entry { rule, key, target });
        }
        Ok(Visit::Skip)
    }

    fn end_element(&mut self, _: &Name) -> Result<()> {
        self.bases.pop();
        Ok(())
    }
}
