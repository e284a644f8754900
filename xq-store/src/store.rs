//! Opening and creating databases.

use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use xq_label::{Dewey, LabelingScheme, Ordpath, Region};

use crate::backend::{self, Backend, BackendFactory, lock};
use crate::manifest::Manifest;
use crate::{Error, Result, Snapshot, Transaction};

/// A database. Clones are cheap, and any number of threads may use them.
#[derive(Clone)]
pub struct Store {
    backend: Arc<dyn Backend>,
    scheme: Arc<dyn LabelingScheme>,
    options: Options,
    /// The last snapshot, whose pages are already verified, for as long as it is the latest.
    latest: Arc<Mutex<Option<Snapshot>>>,
}

/// How a [`Store`] writes. None of it is kept in the database.
///
/// Memory is bounded for the whole process, by [`xq_tree::set_memory_budget`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// How long [`Store::begin`] waits for another writer. By default, a minute.
    pub writer_wait: Duration,
    /// Whether a commit folds in large patches and merges small segments. By default it does.
    pub auto_compact: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            writer_wait: Duration::from_secs(60),
            auto_compact: true,
        }
    }
}

/// The labeling schemes that come with xq: region, dewey and ordpath.
pub fn builtin_schemes() -> Vec<Arc<dyn LabelingScheme>> {
    vec![Arc::new(Region), Arc::new(Dewey), Arc::new(Ordpath)]
}

impl Store {
    /// Opens the database in `dir`, which uses a built-in backend and scheme.
    pub fn open(dir: impl AsRef<Path>) -> Result<Self> {
        Self::open_with(dir, &backend::builtin_backends(), &builtin_schemes())
    }

    /// Opens the database in `dir`, with the backend and the scheme whose names it remembers.
    /// Fails with [`Error::NoDatabase`] if nothing was ever committed there.
    pub fn open_with(
        dir: impl AsRef<Path>,
        backends: &[Arc<dyn BackendFactory>],
        schemes: &[Arc<dyn LabelingScheme>],
    ) -> Result<Self> {
        let dir = dir.as_ref();
        let absent = || Error::NoDatabase(dir.display().to_string());
        let name = backend::backend_name(dir)?.ok_or_else(absent)?;
        let backend =
            choose(dir, "backend", &name, backends, |backend| backend.name())?.open(dir)?;
        let state = backend.snapshot()?;
        let manifest = Manifest::read(state.root(), &state.location())?.ok_or_else(absent)?;
        let scheme = choose(
            dir,
            "labeling scheme",
            &manifest.scheme,
            schemes,
            |scheme| scheme.name(),
        )?;
        Ok(Self::on_backend(backend, scheme.clone()))
    }

    /// Prepares a database in `dir`, which exists from its first commit on. If there is one with
    /// this backend and scheme already, it is opened.
    pub fn create(
        dir: impl AsRef<Path>,
        backend: &dyn BackendFactory,
        scheme: Arc<dyn LabelingScheme>,
    ) -> Result<Self> {
        let store = Self::on_backend(backend::open_folder(dir.as_ref(), backend)?, scheme);
        store.snapshot()?;
        Ok(store)
    }

    /// The database on a backend that is open already. It must be new or use this scheme.
    pub fn on_backend(backend: Arc<dyn Backend>, scheme: Arc<dyn LabelingScheme>) -> Self {
        Self {
            backend,
            scheme,
            options: Options::default(),
            latest: Arc::default(),
        }
    }

    /// The backend.
    pub fn backend(&self) -> &Arc<dyn Backend> {
        &self.backend
    }

    /// The labeling scheme.
    pub fn scheme(&self) -> &Arc<dyn LabelingScheme> {
        &self.scheme
    }

    /// The options of this handle.
    pub fn options(&self) -> &Options {
        &self.options
    }

    /// The options of this handle, to change them.
    pub fn options_mut(&mut self) -> &mut Options {
        &mut self.options
    }

    /// The latest committed state. It never waits for a writer.
    pub fn snapshot(&self) -> Result<Snapshot> {
        let _span = tracing::debug_span!("snapshot").entered();
        let state = self.backend.snapshot()?;
        if let Some(latest) = lock(&self.latest)
            .as_ref()
            .filter(|latest| latest.root() == state.root())
        {
            return Ok(latest.clone());
        }
        let snapshot = Snapshot::open(self.backend.name(), state, self.scheme.clone())?;
        *lock(&self.latest) = Some(snapshot.clone());
        Ok(snapshot)
    }

    /// Becomes the one writer, or fails with [`Error::Busy`] after [`Options::writer_wait`].
    pub fn begin(&self) -> Result<Transaction> {
        let batch = self.backend.begin(self.options.writer_wait)?;
        let snapshot = self.snapshot()?;
        // The transaction looks names up where it cannot report damage.
        xq_tree::catch_damage(|| {
            snapshot
                .0
                .segments
                .iter()
                .for_each(|segment| segment.read_names())
        })?;
        // A cached snapshot would keep the space of the blobs that the commit drops.
        *lock(&self.latest) = None;
        Ok(Transaction::new(
            batch,
            snapshot,
            self.scheme.clone(),
            &self.options,
        ))
    }

    /// Runs [`Transaction::compact`] as a transaction of its own.
    pub fn compact(&self) -> Result<()> {
        let mut transaction = self.begin()?;
        transaction.compact();
        transaction.commit().map(drop)
    }
}

fn choose<'a, T>(
    dir: &Path,
    what: &str,
    name: &str,
    parts: &'a [T],
    name_of: fn(&T) -> &str,
) -> Result<&'a T> {
    parts
        .iter()
        .find(|part| name_of(part) == name)
        .ok_or_else(|| {
            let available = parts.iter().map(name_of).collect::<Vec<_>>().join(", ");
            let dir = dir.display();
            Error::Unsupported(format!(
                "the database at {dir} needs the {what} \"{name}\" (available: {available})"
            ))
        })
}

impl std::fmt::Debug for Store {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Store({}, {})", self.backend.name(), self.scheme.name())
    }
}
