//! Applying what an updating query asks for.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::PathBuf;
use std::sync::Arc;

use xq_eval::Put;
use xq_serialize::{Method, Parameters, Serializer};
use xq_store::{Changes, Transaction};
use xq_tree::edit::Edits;
use xq_tree::{Node, Row, Tree, catch_damage};
use xq_xdm::{ErrorCode, Item, Receiver, Sequence};

use crate::database::{declared_schema, violation};
use crate::documents::Documents;
use crate::error::{Error, ErrorKind, Result};
use crate::files::{Draft, local_path};
use crate::prolog::Prolog;
use crate::run::Run;

/// The effect of an updating query.
#[derive(Debug, Default)]
pub struct Updated {
    changes: Changes,
    /// For each changed root outside the database, its new version.
    versions: BTreeMap<Node, Node>,
}

impl Run {
    /// Runs an updating query.
    ///
    /// The changes to the database are one transaction, which is durable when this returns. Other
    /// documents never change: the result has new versions of them. The files of `fn:put` are
    /// written before the commit and put in place after it.
    pub fn update(mut self) -> Result<Updated> {
        let folder = self
            .database
            .as_ref()
            .map(|database| database.folder.clone());
        self.read_input()?;
        let mut transaction = self
            .database
            .take()
            .map(|database| database.begin())
            .transpose()?;
        let read_only: Vec<Documents> = self
            .inputs
            .iter()
            .filter(|input| input.snapshot().is_some())
            .cloned()
            .collect();
        if let Some(transaction) = &transaction {
            self.inputs
                .insert(0, Documents::stored(transaction.snapshot().clone(), folder));
        }
        let (sandbox, cancel) = (self.query.engine.0.limits.sandbox, self.cancel.clone());
        let updates = self.start(|run| run.evaluate().and_then(|_| run.take_updates()))?;
        let _span = tracing::debug_span!("apply").entered();
        let mut updated = Updated::default();
        let drafts = catch_damage(|| {
            for (tree, edits) in &updates.edits {
                let is_it = |other: &Arc<Tree>| Arc::ptr_eq(tree, other);
                match transaction
                    .as_mut()
                    .filter(|transaction| transaction.snapshot().trees().any(is_it))
                {
                    Some(transaction) => update_stored(transaction, tree, edits)?,
                    None if read_only.iter().flat_map(Documents::trees).any(is_it) => {
                        return Err(Error::new(
                            ErrorKind::Storage,
                            "a snapshot cannot be updated; give the run its database",
                        ));
                    }
                    None => updated.add_versions(tree, edits)?,
                }
            }
            updates
                .puts
                .iter()
                .map(|put| draft_put(put, sandbox))
                .collect::<Result<Vec<_>>>()
        })??;
        if cancel.is_some_and(|cancel| cancel.is_cancelled()) {
            return Err(xq_xdm::Error::cancelled().into());
        }
        updated.changes = transaction
            .map(Transaction::commit)
            .transpose()?
            .unwrap_or_default();
        drafts.into_iter().try_for_each(Draft::commit)?;
        Ok(updated)
    }
}

/// Each root of `old` that has edits, with the same root in `new`.
fn changed_roots(old: &Tree, edits: &Edits, new: &Tree) -> Vec<(Row, Row)> {
    let changed: BTreeSet<Row> = edits.targets().map(|row| old.root(row)).collect();
    let pairs = old
        .roots()
        .zip(new.roots())
        .filter(|(row, _)| changed.contains(row));
    pairs.take(changed.len()).collect()
}

fn update_stored(transaction: &mut Transaction, tree: &Tree, edits: &Edits) -> Result<()> {
    let new = transaction.update(tree, edits)?;
    let Some(grammar) = declared_schema(transaction.snapshot())? else {
        return Ok(());
    };
    let roots = changed_roots(tree, edits, &new)
        .into_iter()
        .map(|(_, root)| root);
    grammar.validate_documents(&new, roots).map_err(|cause| {
        violation(
            "the update is refused, since it would break the schema of",
            &new,
            &cause,
        )
        .with_code(ErrorCode::XQDY0027)
    })
}

fn draft_put(put: &Put, sandbox: bool) -> Result<Draft> {
    let refuse = |reason: &str| {
        Error::new(
            ErrorKind::Query,
            format!("fn:put cannot write {}: {reason}", put.uri),
        )
        .with_code(ErrorCode::FOUP0002)
    };
    if sandbox {
        return Err(refuse("the sandbox denies files"));
    }
    let path = local_path(&put.uri, None).ok_or_else(|| refuse("it is not a local file"))?;
    if path.metadata().is_ok_and(|existing| !existing.is_file()) {
        return Err(refuse("it is not a regular file"));
    }
    let mut draft = Draft::beside(&path).map_err(|error| refuse(error.message()))?;
    let parameters = Parameters::from_item(put.parameters.clone().map(Item::Node).as_ref())?;
    let mut serializer = Serializer::new(&mut draft.file, parameters)?;
    serializer.item(&put.node.clone().into())?;
    serializer.finish()?;
    Ok(draft)
}

impl Updated {
    fn add_versions(&mut self, old: &Arc<Tree>, edits: &Edits) -> Result<()> {
        let new = Arc::new(
            edits
                .apply(old)
                .map_err(|error| Error::new(ErrorKind::Query, error.to_string()))?,
        );
        let pairs = changed_roots(old, edits, &new).into_iter();
        self.versions.extend(pairs.map(|(before, after)| {
            (
                Node::new(old.clone(), before),
                Node::new(new.clone(), after),
            )
        }));
        Ok(())
    }

    /// What changed in the database.
    pub fn changes(&self) -> Changes {
        self.changes
    }

    /// The old and the new version of each changed root that is not in the database.
    pub fn versions(&self) -> impl Iterator<Item = (&Node, &Node)> {
        self.versions.iter()
    }

    /// All of `documents` as they are after the update, and then the changed files that the query
    /// opened itself.
    pub fn versions_of(&self, documents: &[Documents]) -> Sequence {
        let mut rest: HashMap<_, _> = self.versions().collect();
        let given = documents
            .iter()
            .flat_map(Documents::iter)
            .map(|(_, old)| rest.remove(&old).cloned().unwrap_or(old));
        let mut all: Vec<Node> = given.collect();
        all.extend(
            self.versions()
                .filter(|(old, _)| rest.contains_key(old) && document_uri(old).is_some())
                .map(|(_, new)| new.clone()),
        );
        all.into_iter().collect()
    }

    /// Writes each changed document over the file that it came from, by a rename. No file is
    /// replaced before all are written.
    ///
    /// A file keeps its encoding, its XML declaration and its document type declaration. Entity
    /// references are replaced by their text, and default attributes are written out.
    pub fn write_in_place(&self) -> Result<()> {
        let mut drafts = Vec::new();
        for (uri, new) in self
            .versions()
            .filter_map(|(old, new)| Some((document_uri(old)?, new)))
        {
            let path: Option<PathBuf> =
                local_path(uri, None).filter(|path| uri.starts_with("file:") && path.is_file());
            let path = path.ok_or_else(|| {
                Error::new(
                    ErrorKind::Input,
                    format!("{uri} is not a file, and cannot be changed in place"),
                )
            })?;
            let prolog = Prolog::read(&path)?;
            let mut parameters = Parameters::new(Method::Lines);
            parameters.set("encoding", &prolog.encoding)?;
            parameters.set(
                "byte-order-mark",
                if prolog.has_byte_order_mark {
                    "yes"
                } else {
                    "no"
                },
            )?;
            parameters.set_terminator('\n');
            let mut draft = Draft::beside(&path)?;
            let mut serializer = Serializer::new(&mut draft.file, parameters)?;
            for declaration in prolog.declarations {
                serializer.item(&Item::Atomic(xq_xdm::Atomic::string(declaration)))?;
            }
            require_one_element(new, uri)?;
            new.tree()
                .children(new.row())
                .try_for_each(|child| serializer.copy(new.tree(), child))?;
            serializer.finish()?;
            drafts.push(draft);
        }
        drafts.into_iter().try_for_each(Draft::commit)
    }
}

/// The data model allows what an XML file cannot hold.
fn require_one_element(root: &Node, uri: &str) -> Result<()> {
    let count = |kind| {
        root.tree()
            .children(root.row())
            .filter(|&child| root.tree().kind(child) == kind)
            .count()
    };
    if count(xq_tree::NodeKind::Element) == 1 && count(xq_tree::NodeKind::Text) == 0 {
        return Ok(());
    }
    let message =
        format!("{uri} is left as it was, since it would no longer have exactly one root element");
    Err(Error::new(ErrorKind::Query, message).with_code(ErrorCode::SERE0003))
}

fn document_uri(root: &Node) -> Option<&str> {
    root.tree().document(root.row())?.uri
}
