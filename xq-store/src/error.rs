//! What can go wrong in a store.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use xq_tree::Damage;
use xq_tree::edit::EditError;

/// The result of a store operation.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failed store operation. Unless it came from a commit, the database is as it was.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The operating system refused an operation.
    #[error("{}: {source}", path.display())]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// The cause.
        source: std::io::Error,
    },
    /// Stored bytes are missing, or are not those that were written. The message names the file.
    #[error(transparent)]
    Damaged(#[from] Damage),
    /// The edits cannot be applied.
    #[error(transparent)]
    Edit(#[from] EditError),
    /// Nothing was ever committed at this place.
    #[error("there is no database at {0}")]
    NoDatabase(String),
    /// Another writer held the database for longer than the caller would wait.
    #[error("another writer is using the database at {0}; try again when it has finished")]
    Busy(String),
    /// The database has no document of this name.
    #[error("the database has no document named \"{0}\"")]
    NoDocument(String),
    /// The database has a document of this name already.
    #[error("the database already has a document named \"{0}\"")]
    DuplicateDocument(String),
    /// The database needs a format version, a backend or a scheme that this program lacks.
    #[error("{0}")]
    Unsupported(String),
    /// The request makes no sense for this database.
    #[error("{0}")]
    Invalid(String),
    /// The data passes a limit of the format.
    #[error("limit passed: {0}")]
    Limit(String),
    /// A failure that is particular to a backend.
    #[error("{0}")]
    Backend(String),
}

impl Error {
    /// Damage at `location`.
    pub fn damaged(location: impl Display, reason: impl Display) -> Self {
        Self::Damaged(Damage::new(format!("{location} is damaged: {reason}")))
    }

    /// An adapter for `map_err` that names the file.
    pub fn io(path: &Path) -> impl FnOnce(std::io::Error) -> Self + '_ {
        move |source| Self::Io {
            path: path.to_owned(),
            source,
        }
    }
}
