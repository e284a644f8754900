//! Databases: documents that are parsed and indexed once, and change in transactions.

use std::path::{Path, PathBuf};

use xq_schema::{Grammar, Violation};
use xq_store::{Changes, Info, Snapshot, Store, Transaction};
use xq_tree::{Tree, catch_damage};

use crate::documents::Documents;
use crate::engine::Engine;
use crate::error::{Error, ErrorKind, Result};
use crate::input::Input;
use crate::read::ReadOptions;

/// A handle on a database. Each change is one transaction, and readers never wait for it.
#[derive(Clone, Debug)]
pub struct Database {
    pub(crate) engine: Engine,
    pub(crate) store: Store,
    pub(crate) folder: std::sync::Arc<Path>,
}

/// How documents are added to a database.
#[derive(Clone, Default)]
#[must_use]
pub struct LoadOptions {
    reading: ReadOptions,
    schema: Option<PathBuf>,
}

impl LoadOptions {
    /// Sets how the inputs are read.
    pub fn reading(mut self, reading: ReadOptions) -> Self {
        self.reading = reading.whole_documents();
        self
    }

    /// Declares the DTD or XML Schema in this file as the database's. All documents must fit it,
    /// now and after every later change.
    pub fn schema(mut self, path: impl Into<PathBuf>) -> Self {
        self.schema = Some(path.into());
        self
    }
}

impl Engine {
    /// Opens the database in `dir`, with the backend and the labeling that it remembers.
    pub fn open(&self, dir: impl AsRef<Path>) -> Result<Database> {
        let _span = tracing::debug_span!("open").entered();
        Ok(self.database(
            dir.as_ref(),
            Store::open_with(&dir, &self.0.backends, &self.0.schemes)?,
        ))
    }

    /// Opens the database in `dir`, or else prepares one with the configured backend and labeling.
    /// A new database exists from its first change on.
    pub fn create(&self, dir: impl AsRef<Path>) -> Result<Database> {
        match Store::open_with(&dir, &self.0.backends, &self.0.schemes) {
            Err(xq_store::Error::NoDatabase(_)) => Ok(self.database(
                dir.as_ref(),
                Store::create(&dir, &*self.0.backend, self.0.scheme.clone())?,
            )),
            opened => Ok(self.database(dir.as_ref(), opened?)),
        }
    }

    fn database(&self, folder: &Path, mut store: Store) -> Database {
        store.options_mut().writer_wait = self.config().duration("store.wait");
        Database {
            engine: self.clone(),
            store,
            folder: folder.into(),
        }
    }
}

impl Database {
    /// The store below, for what this handle does not offer.
    pub fn store(&self) -> &Store {
        &self.store
    }

    /// The documents as they are now. Later changes do not affect them.
    pub fn documents(&self) -> Result<Documents> {
        Ok(Documents::stored(
            self.store.snapshot()?,
            Some(self.folder.clone()),
        ))
    }

    /// The backend, the labeling, sizes and counts.
    pub fn info(&self) -> Result<Info> {
        Ok(self.store.snapshot()?.info())
    }

    /// Adds documents under the names of their inputs. It is an error if one of the names is taken.
    pub fn add(&self, inputs: &[Input], options: &LoadOptions) -> Result<Changes> {
        self.load(self.begin()?, inputs, options, false)
    }

    /// Adds documents, in place of those that have their names.
    pub fn replace(&self, inputs: &[Input], options: &LoadOptions) -> Result<Changes> {
        self.load(self.begin()?, inputs, options, true)
    }

    /// Removes documents. Each name is looked up as by [`Documents::find`].
    pub fn remove(&self, names: &[impl AsRef<str>]) -> Result<Changes> {
        let mut transaction = self.begin()?;
        let documents = Documents::stored(transaction.snapshot().clone(), None);
        let full_name = |name: &str| match documents.get(name) {
            Some(_) => Ok(name.to_owned()),
            None => Ok(documents
                .find(name)?
                .map_or(name, |(full, _)| full)
                .to_owned()),
        };
        transaction.remove(
            &names
                .iter()
                .map(|name| full_name(name.as_ref()))
                .collect::<Result<Vec<_>>>()?,
        )?;
        Ok(transaction.commit()?)
    }

    /// Verifies checksums, labels and indexes. The error names the first damaged file.
    pub fn check(&self) -> Result<()> {
        Ok(self.store.snapshot()?.check()?)
    }

    /// Folds updates into the segments and frees their space. Open snapshots are unharmed.
    pub fn compact(&self) -> Result<Changes> {
        let mut transaction = self.begin()?;
        transaction.compact();
        Ok(transaction.commit()?)
    }

    /// Copies the current snapshot to a new database in `dir`, with the same backend and labeling.
    pub fn backup(&self, dir: impl AsRef<Path>) -> Result<Database> {
        self.copy(dir.as_ref(), false, false)
    }

    /// Like [`Database::backup`], but `store.backend` and `store.labeling` apply where they are set.
    pub fn convert(&self, dir: impl AsRef<Path>) -> Result<Database> {
        let config = self.engine.config();
        self.copy(
            dir.as_ref(),
            config.is_set("store.backend"),
            config.is_set("store.labeling"),
        )
    }

    fn copy(&self, dir: &Path, new_backend: bool, new_scheme: bool) -> Result<Database> {
        let parts = &self.engine.0;
        let own_backend = parts
            .backends
            .iter()
            .find(|backend| backend.name() == self.store.backend().name());
        let backend = own_backend
            .filter(|_| !new_backend)
            .unwrap_or(&parts.backend);
        let scheme = if new_scheme {
            &parts.scheme
        } else {
            self.store.scheme()
        };
        let snapshot = self.store.snapshot()?;
        let target = self
            .engine
            .database(dir, Store::create(dir, &**backend, scheme.clone())?);
        snapshot.copy_to(&target.store)?;
        Ok(target)
    }

    pub(crate) fn begin(&self) -> Result<Transaction> {
        Ok(self.store.begin()?)
    }

    fn load(
        &self,
        mut transaction: Transaction,
        inputs: &[Input],
        options: &LoadOptions,
        replace: bool,
    ) -> Result<Changes> {
        let _span = tracing::debug_span!("load").entered();
        // Found out before the work of parsing, and not after it.
        if let Some(taken) = inputs
            .iter()
            .find(|input| !replace && transaction.contains(input.name()))
        {
            return Err(xq_store::Error::DuplicateDocument(taken.name().to_owned()).into());
        }
        let grammar = match &options.schema {
            Some(path) => Some(self.declare_schema(
                &mut transaction,
                path,
                if replace { inputs } else { &[] },
            )?),
            None => declared_schema(transaction.snapshot())?,
        };
        self.engine.read_forests(
            inputs,
            &options.reading,
            grammar.as_ref(),
            &mut |tree, names| {
                Ok(if replace {
                    transaction.replace(&tree, &names)
                } else {
                    transaction.add_owned(tree, &names)
                }?)
            },
        )?;
        Ok(transaction.commit()?)
    }

    /// Reads a schema, which the documents that are not about to be `replaced` must fit.
    fn declare_schema(
        &self,
        transaction: &mut Transaction,
        path: &Path,
        replaced: &[Input],
    ) -> Result<Grammar> {
        let grammar = Grammar::read(path, &self.engine.0.parser)
            .map_err(|error| Error::new(ErrorKind::Input, error.to_string()))?;
        let replaced: std::collections::HashSet<_> = replaced.iter().map(Input::name).collect();
        let check = |(_, root): (&str, xq_tree::Node)| {
            let outcome = grammar.validate_documents(root.tree(), [root.row()]);
            outcome.map_err(|cause| violation("the new schema does not fit", root.tree(), &cause))
        };
        catch_damage(|| {
            transaction
                .snapshot()
                .documents()
                .filter(|(name, _)| !replaced.contains(name))
                .try_for_each(check)
        })??;
        transaction.set_schema(Some(&grammar.to_bytes()))?;
        Ok(grammar)
    }
}

/// The schema that all documents of `snapshot` were validated against.
pub(crate) fn declared_schema(snapshot: &Snapshot) -> Result<Option<Grammar>> {
    let grammar = snapshot
        .schema()?
        .map(|bytes| Grammar::from_bytes(&bytes))
        .transpose();
    grammar.map_err(|error| Error::new(ErrorKind::Storage, error.to_string()))
}

/// The error `what`, followed by the name of the document and the cause.
pub(crate) fn violation(what: &str, tree: &Tree, cause: &Violation) -> Error {
    let name = tree
        .document(tree.root(cause.row()))
        .and_then(|document| document.uri);
    Error::new(
        ErrorKind::Input,
        format!("{what} {}: {cause}", name.unwrap_or("a document")),
    )
}

impl From<xq_store::Error> for Error {
    fn from(error: xq_store::Error) -> Self {
        let kind = match error {
            xq_store::Error::Limit(_) => ErrorKind::Limit,
            xq_store::Error::DuplicateDocument(_) | xq_store::Error::NoDocument(_) => {
                ErrorKind::Input
            }
            _ => ErrorKind::Storage,
        };
        Self::new(kind, error.to_string())
    }
}
