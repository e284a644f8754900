//! A fixed set of named documents.

use std::collections::HashMap;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use xq_schema::Grammar;
use xq_store::Snapshot;
use xq_tree::{Node, Row, Tree, catch_damage};
use xq_xdm::Sequence;

use crate::error::{Error, ErrorKind, Result};
use crate::input::without_compression_ending;

/// Documents that were read from files, or one snapshot of a database. They never change.
///
/// A stored page is verified when it is first read, so go through the names and the nodes of a
/// snapshot inside [`catch_damage`].
#[derive(Clone, Default)]
pub struct Documents(Arc<Set>);

#[derive(Default)]
struct Set {
    /// Forests whose roots are the documents, in document order.
    trees: Vec<Arc<Tree>>,
    /// For parsed documents, the tree, the row and the name of each.
    parsed: Vec<(usize, Row, Arc<str>)>,
    /// The entry of `parsed` for each name and each URI.
    lookup: OnceLock<HashMap<Arc<str>, usize>>,
    snapshot: Option<Snapshot>,
    folder: Option<Arc<Path>>,
    grammar: OnceLock<Option<Arc<Grammar>>>,
}

impl Documents {
    pub(crate) fn parsed(forests: Vec<(Tree, Vec<Arc<str>>)>) -> Self {
        let mut set = Set::default();
        for (index, (tree, names)) in forests.into_iter().enumerate() {
            set.parsed.extend(
                tree.roots()
                    .zip(names)
                    .map(|(row, name)| (index, row, name)),
            );
            set.trees.push(Arc::new(tree));
        }
        Self(Arc::new(set))
    }

    pub(crate) fn stored(snapshot: Snapshot, folder: Option<Arc<Path>>) -> Self {
        Self(Arc::new(Set {
            trees: snapshot.trees().cloned().collect(),
            snapshot: Some(snapshot),
            folder,
            ..Set::default()
        }))
    }

    /// The folder of the database that the snapshot is of.
    pub(crate) fn folder(&self) -> Option<&Arc<Path>> {
        self.0.folder.as_ref()
    }

    /// The database snapshot, if the documents are one.
    pub fn snapshot(&self) -> Option<&Snapshot> {
        self.0.snapshot.as_ref()
    }

    /// The schema that the documents were validated against.
    pub(crate) fn grammar(&self) -> Result<Option<Arc<Grammar>>> {
        if let (None, Some(snapshot)) = (self.0.grammar.get(), self.snapshot()) {
            let grammar = crate::database::declared_schema(snapshot)?;
            self.0.grammar.get_or_init(|| grammar.map(Arc::new));
        }
        Ok(self.0.grammar.get().cloned().flatten())
    }

    /// The forests that hold the documents. Their roots are the document nodes.
    pub fn trees(&self) -> &[Arc<Tree>] {
        &self.0.trees
    }

    /// The number of documents.
    pub fn len(&self) -> usize {
        match self.snapshot() {
            Some(_) => self
                .trees()
                .iter()
                .map(|tree| tree.parts().documents.len())
                .sum(),
            None => self.0.parsed.len(),
        }
    }

    /// Whether there are no documents.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The name and the document node of each document, in document order.
    pub fn iter(&self) -> impl Iterator<Item = (&str, Node)> {
        let parsed = (0..self.0.parsed.len()).map(|index| self.entry(index));
        parsed.chain(self.snapshot().into_iter().flat_map(Snapshot::documents))
    }

    /// The document with exactly this name or document URI.
    pub fn get(&self, name: &str) -> Option<Node> {
        if let Some(snapshot) = self.snapshot() {
            return snapshot.document(name);
        }
        let lookup =
            self.0.lookup.get_or_init(|| {
                let keys = self.0.parsed.iter().enumerate().rev().flat_map(
                    |(index, (tree, row, name))| {
                        let uri = self.0.trees[*tree]
                            .document(*row)
                            .and_then(|document| document.uri.map(Arc::from));
                        uri.into_iter()
                            .chain([name.clone()])
                            .map(move |key| (key, index))
                    },
                );
                keys.collect()
            });
        lookup.get(name).map(|&index| self.entry(index).1)
    }

    /// The document that a person means by `name`: the one that has it, or the only one whose path
    /// ends in it. It is an error if several do.
    pub fn find(&self, name: &str) -> Result<Option<(&str, Node)>> {
        catch_damage(|| self.search(name))?
    }

    fn search(&self, name: &str) -> Result<Option<(&str, Node)>> {
        let name = name.trim_start_matches("./");
        if let Some(exact) = self.iter().find(|&(own, _)| own == name) {
            return Ok(Some(exact));
        }
        let ends_in = |path: &str| {
            path.strip_suffix(name)
                .is_some_and(|rest| rest.is_empty() || rest.ends_with('/'))
        };
        let mut found = self.iter().filter(|(own, node)| {
            ends_in(own)
                || ends_in(without_compression_ending(own))
                || node.tree().root_base_uri(node.row()).is_some_and(ends_in)
        });
        match (found.next().filter(|_| !name.is_empty()), found.next()) {
            (Some((first, _)), Some((second, _))) => Err(Error::new(
                ErrorKind::Input,
                format!("\"{name}\" could be {first} or {second}; give more of the path"),
            )),
            (only, _) => Ok(only),
        }
    }

    /// The document nodes of all `sets`.
    pub(crate) fn roots(sets: &[Self]) -> Sequence {
        let trees = sets.iter().flat_map(Self::trees);
        xq_xdm::internal::from_runs(trees.map(|tree| (tree, tree.parts().documents.rows())))
    }

    /// The document nodes, as `collection()` gives them.
    pub fn to_sequence(&self) -> Sequence {
        Self::roots(std::slice::from_ref(self))
    }

    fn entry(&self, index: usize) -> (&str, Node) {
        let (tree, row, name) = &self.0.parsed[index];
        (name, Node::new(self.0.trees[*tree].clone(), *row))
    }
}

impl std::fmt::Debug for Documents {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Documents({})", self.len())
    }
}
