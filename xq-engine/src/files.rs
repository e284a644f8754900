//! Paths as URIs, and files that change all at once.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use xq_tree::load::Origin;
use xq_xdm::uri;

use crate::error::{Error, ErrorKind, Result};

/// The absolute `file:` URI of a path. That of a folder ends in `/`, and so can be a base URI.
pub fn file_uri(path: impl AsRef<Path>) -> String {
    let path = path.as_ref();
    let uri = Origin::of_file(path)
        .uri
        .as_deref()
        .unwrap_or_default()
        .to_owned();
    if path.is_dir() { uri + "/" } else { uri }
}

/// The local file that `reference` names from `base`, or from the working folder. `None` if it is
/// not local.
///
/// People write file names where URIs belong, so a name with `%`, `#` or `?` in it is first tried
/// as it stands.
pub(crate) fn local_path(reference: &str, base: Option<&str>) -> Option<PathBuf> {
    if uri::is_absolute(reference) {
        return path_of(reference);
    }
    let folder = match base {
        Some(base) => path_of(&uri::resolve(".", base)?)?,
        None => PathBuf::new(),
    };
    let literal = folder.join(reference);
    if !reference.contains('%') || literal.exists() {
        Some(literal)
    } else {
        Some(folder.join(decode(reference)))
    }
}

fn path_of(uri: &str) -> Option<PathBuf> {
    let (scheme, rest) = uri.split_once(':')?;
    let path = match rest.strip_prefix("//") {
        Some(after) => Some(after.strip_prefix("localhost").unwrap_or(after))
            .filter(|path| path.starts_with('/'))?,
        None => rest,
    };
    // On Windows the slash before a drive letter is not part of the path.
    let path = if cfg!(windows) {
        path.trim_start_matches('/')
    } else {
        path
    };
    scheme.eq_ignore_ascii_case("file").then(|| decode(path))
}

fn decode(text: &str) -> PathBuf {
    let mut parts = text.split('%');
    let mut bytes = parts.next().unwrap_or_default().as_bytes().to_vec();
    for part in parts {
        match part
            .split_at_checked(2)
            .and_then(|(hex, rest)| Some((u8::from_str_radix(hex, 16).ok()?, rest)))
        {
            Some((byte, rest)) => bytes.extend([byte].into_iter().chain(rest.bytes())),
            None => bytes.extend("%".bytes().chain(part.bytes())),
        }
    }
    #[cfg(unix)]
    return <std::ffi::OsString as std::os::unix::ffi::OsStringExt>::from_vec(bytes).into();
    #[cfg(not(unix))]
    return String::from_utf8_lossy(&bytes).into_owned().into();
}

/// Replaces or creates the file at `path` with what `write` produces, by a rename.
///
/// If anything fails, the old file is as it was. It keeps its permissions, and a symbolic link is
/// followed. What is not a regular file, such as a pipe, is written directly.
pub fn write_atomically<T, E: From<Error>>(
    path: impl AsRef<Path>,
    write: impl FnOnce(&mut dyn Write) -> Result<T, E>,
) -> Result<T, E> {
    let path = path.as_ref();
    let fail = |error| output_error(path, &error);
    if path.starts_with("/dev") && !path.starts_with("/dev/shm")
        || path.metadata().is_ok_and(|metadata| !metadata.is_file())
    {
        return write(&mut std::fs::File::create(path).map_err(fail)?);
    }
    let mut draft = Draft::beside(path)?;
    let value = write(&mut draft.file)?;
    draft.commit()?;
    Ok(value)
}

/// The new content of a file, which takes its place on [`Draft::commit`].
pub(crate) struct Draft {
    pub(crate) file: tempfile::NamedTempFile,
    target: PathBuf,
    _listed: Listed,
}

static DRAFTS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// An entry of [`DRAFTS`].
struct Listed(PathBuf);

impl Drop for Listed {
    fn drop(&mut self) {
        DRAFTS
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .retain(|path| *path != self.0);
    }
}

/// Removes the files that are being written, for a process that must end without unwinding. It
/// never waits.
pub fn remove_drafts() {
    for path in DRAFTS.try_lock().iter().flat_map(|drafts| drafts.iter()) {
        let _ = std::fs::remove_file(path);
    }
}

impl Draft {
    pub(crate) fn beside(path: &Path) -> Result<Self> {
        let fail = |error| output_error(path, &error);
        let target = path
            .canonicalize()
            .or_else(|_| std::path::absolute(path))
            .map_err(fail)?;
        let folder = target.parent().unwrap_or(Path::new("."));
        // Opened like any new file, so that it gets the user's usual permissions.
        let create = |path: &Path| std::fs::File::create_new(path);
        let file = tempfile::Builder::new()
            .prefix(".xq-")
            .make_in(folder, create)
            .map_err(fail)?;
        if let Ok(old) = target.metadata() {
            file.as_file()
                .set_permissions(old.permissions())
                .map_err(fail)?;
        }
        DRAFTS
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .push(file.path().into());
        Ok(Self {
            _listed: Listed(file.path().into()),
            file,
            target,
        })
    }

    pub(crate) fn commit(self) -> Result<()> {
        let Self {
            file,
            target,
            _listed,
        } = self;
        let fail = |error| output_error(&target, &error);
        file.as_file().sync_all().map_err(fail)?;
        file.persist(&target).map_err(|error| fail(error.error))?;
        // Not every system can sync a folder, and the file is in place either way.
        let _ = target
            .parent()
            .map(|folder| std::fs::File::open(folder).and_then(|folder| folder.sync_all()));
        Ok(())
    }
}

pub(crate) fn output_error(path: &Path, error: &io::Error) -> Error {
    Error::new(
        ErrorKind::Output(error.kind()),
        format!("cannot write {}: {error}", path.display()),
    )
}
