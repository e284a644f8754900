//! Where documents come from: files, folders, globs, archives, memory and standard input.

#[cfg(feature = "compression")]
mod archive;
mod compressed;
mod discover;
mod small;

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use crate::error::{Error, Result};
pub(crate) use compressed::without_compression_ending;
pub(crate) use small::SmallFiles;

/// One XML document that has not been read yet. Compression is recognized by its first bytes.
#[derive(Clone)]
pub struct Input {
    name: Arc<str>,
    source: Source,
}

#[derive(Clone)]
enum Source {
    File {
        path: PathBuf,
        is_regular: bool,
    },
    Bytes(Bytes),
    Stdin,
    /// An archive that could not be listed, with the reason.
    Unreadable(Arc<str>),
    #[cfg(feature = "compression")]
    Entry(archive::Entry),
}

/// Bytes in memory or in a mapped file.
#[derive(Clone)]
struct Bytes(Arc<dyn AsRef<[u8]> + Send + Sync>);

impl AsRef<[u8]> for Bytes {
    fn as_ref(&self) -> &[u8] {
        (*self.0).as_ref()
    }
}

pub(crate) type Reader = Box<dyn Read + Send>;

impl Input {
    /// The file at `path`. Its name is the path, with `/` between the parts.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self::listed(path.into(), false)
    }

    /// A file, which may be known to be no pipe and no device.
    fn listed(path: PathBuf, is_regular: bool) -> Self {
        Self {
            name: path_name(&path).into(),
            source: Source::File { path, is_regular },
        }
    }

    /// A document in memory.
    pub fn bytes(name: &str, bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Self {
        Self {
            name: name.into(),
            source: Source::Bytes(Bytes(Arc::new(bytes))),
        }
    }

    /// The document on standard input, named `stdin`. It can be read once.
    pub fn stdin() -> Self {
        Self {
            name: "stdin".into(),
            source: Source::Stdin,
        }
    }

    /// The same input under another name.
    #[must_use]
    pub fn named(self, name: &str) -> Self {
        Self {
            name: name.into(),
            ..self
        }
    }

    /// The name by which `doc()` finds the document, and which a database keeps.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The file, if the input is a whole one.
    pub fn path(&self) -> Option<&Path> {
        match &self.source {
            Source::File { path, .. } => Some(path),
            _ => None,
        }
    }

    /// The number of bytes as stored, if that can be known without reading them.
    pub fn size(&self) -> Option<u64> {
        match &self.source {
            Source::File { path, .. } => path
                .metadata()
                .ok()
                .filter(|file| file.is_file())
                .map(|file| file.len()),
            Source::Bytes(bytes) => Some(bytes.as_ref().len() as u64),
            Source::Stdin | Source::Unreadable(_) => None,
            #[cfg(feature = "compression")]
            Source::Entry(entry) => Some(entry.size()),
        }
    }

    pub(crate) fn shared_name(&self) -> Arc<str> {
        Arc::clone(&self.name)
    }

    /// The file, if it is known to be a regular one.
    pub(crate) fn regular_file(&self) -> Option<&Path> {
        self.path().filter(|_| {
            matches!(
                self.source,
                Source::File {
                    is_regular: true,
                    ..
                }
            )
        })
    }

    /// Whether the input can be read a second time.
    pub(crate) fn is_repeatable(&self) -> bool {
        self.size().is_some()
    }

    /// Opens the input as plain bytes. `on_read` hears of each block of stored bytes, and can stop
    /// the reading with an error.
    pub(crate) fn open(
        &self,
        max_ratio: u64,
        on_read: impl FnMut(usize) -> io::Result<()> + Send + 'static,
    ) -> Result<Reader> {
        let fail = |error| Error::io(Path::new(self.name()), &error);
        let stored: Reader = match &self.source {
            Source::File { path, .. } => Box::new(File::open(path).map_err(fail)?),
            Source::Bytes(bytes) => Box::new(Cursor::new(bytes.clone())),
            Source::Stdin => Box::new(io::stdin()),
            Source::Unreadable(reason) => return Err(fail(io::Error::other(&**reason))),
            #[cfg(feature = "compression")]
            Source::Entry(entry) => return entry.open(max_ratio, on_read).map_err(fail),
        };
        compressed::decode(Box::new(Watched(stored, on_read)), max_ratio).map_err(fail)
    }
}

impl std::fmt::Debug for Input {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Input").field(&self.name).finish()
    }
}

/// A reader that reports the size of each block.
struct Watched<R, F>(R, F);

impl<R: Read, F: FnMut(usize) -> io::Result<()>> Read for Watched<R, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1(count)?;
        Ok(count)
    }
}

pub(crate) fn path_name(path: &Path) -> Cow<'_, str> {
    if let Some(text) = path.to_str().filter(|_| cfg!(unix)) {
        let text = text
            .strip_prefix("./")
            .filter(|rest| !rest.starts_with('/'))
            .unwrap_or(text);
        let mut parts = text
            .strip_prefix('/')
            .unwrap_or(text)
            .as_bytes()
            .split(|&byte| byte == b'/');
        if parts.all(|part| !matches!(part, [] | [b'.'])) {
            return text.into();
        }
    }
    let path: PathBuf = path
        .components()
        .filter(|part| *part != Component::CurDir)
        .collect();
    path.to_string_lossy()
        .replace(std::path::MAIN_SEPARATOR, "/")
        .into()
}
