//! From what a user names to the list of documents, in a stable order.

use std::borrow::Cow;
use std::ffi::{OsStr, OsString};
use std::fs::{File, FileType};
use std::io::{self, BufRead, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use glob::{MatchOptions, Pattern};

use super::compressed::{ZIP_MAGIC, without_compression_ending};
use super::{Bytes, Input, path_name};
use crate::Engine;
use crate::error::{Error, ErrorKind, Result};

impl Engine {
    /// The documents that `argument` names: a file, `-` for standard input, a folder tree, a glob
    /// or a zip archive.
    ///
    /// In folders and archives it takes the files that match `input.pattern`, compressed or not,
    /// and leaves out hidden ones. The order is that of the paths. Finding nothing is an error.
    pub fn inputs(&self, argument: impl AsRef<Path>) -> Result<Vec<Input>> {
        let (path, pattern) = (
            argument.as_ref(),
            self.config().get("input.pattern").unwrap_or("*"),
        );
        let mut finder = Finder {
            pattern,
            compiled: None,
            found: Vec::new(),
        };
        if path == Path::new("-") {
            finder
                .stdin()
                .map_err(|error| Error::io(Path::new("standard input"), &error))?;
        } else if let Some(glob) = path
            .to_str()
            .filter(|text| text.contains(['*', '?', '[']) && !path.exists())
        {
            finder.glob(glob)?;
        } else {
            finder.path(path)?;
        }
        if finder.found.is_empty() {
            let message = format!("{} has no file that matches {pattern}", path.display());
            return Err(Error::new(ErrorKind::Input, message)
                .with_help("set input.pattern to choose other files"));
        }
        Ok(finder.found)
    }
}

struct Finder<'a> {
    pattern: &'a str,
    compiled: Option<Vec<Pattern>>,
    found: Vec<Input>,
}

const IGNORING_CASE: MatchOptions = MatchOptions {
    case_sensitive: false,
    require_literal_separator: true,
    require_literal_leading_dot: true,
};

impl Finder<'_> {
    fn stdin(&mut self) -> io::Result<()> {
        let mut stdin = io::stdin().lock();
        if stdin.fill_buf()?.starts_with(ZIP_MAGIC) {
            let mut bytes = Vec::new();
            stdin.read_to_end(&mut bytes)?;
            return self.archive("stdin", &Bytes(Arc::new(bytes)));
        }
        self.found.push(Input::stdin());
        Ok(())
    }

    /// Letter case counts only if the pattern matches something as it is written.
    fn glob(&mut self, pattern: &str) -> Result<()> {
        for case_sensitive in [true, false] {
            let paths = glob::glob_with(
                pattern,
                MatchOptions {
                    case_sensitive,
                    ..IGNORING_CASE
                },
            )
            .map_err(|error| {
                Error::new(
                    ErrorKind::Input,
                    format!("{pattern} is neither a file nor a glob: {}", error.msg),
                )
            })?;
            let mut folder: Option<PathBuf> = None;
            for path in paths {
                let path = path.map_err(|error| Error::io(error.path(), error.error()))?;
                // `**` matches a folder and also what is in it.
                if folder
                    .as_ref()
                    .is_none_or(|folder| !path.starts_with(folder))
                {
                    self.path(&path)?;
                    folder = path.is_dir().then_some(path);
                }
            }
            if !self.found.is_empty() {
                return Ok(());
            }
        }
        Err(Error::new(
            ErrorKind::Input,
            format!("no file matches {pattern}"),
        ))
    }

    fn path(&mut self, path: &Path) -> Result<()> {
        // A file that is missing is reported when it is read, so that the others can still be done.
        let Ok(metadata) = path.metadata() else {
            self.found.push(Input::file(path));
            return Ok(());
        };
        if metadata.is_dir() {
            return self.folder(path);
        }
        let is_archive = || {
            let mut head = [0; 4];
            File::open(path)
                .and_then(|mut file| file.read_exact(&mut head))
                .is_ok()
                && head == ZIP_MAGIC
        };
        if metadata.is_file()
            && (has_ending(path, ".zip") || !has_ending(path, ".xml") && is_archive())
        {
            self.archive_file(path);
        } else {
            self.found
                .push(Input::listed(path.into(), metadata.is_file()));
        }
        Ok(())
    }

    /// Links to folders are not followed, since they may lead in a circle.
    fn folder(&mut self, root: &Path) -> Result<()> {
        let mut open = vec![(root.to_owned(), self.entries(root)?)];
        while let Some((folder, entries)) = open.last_mut() {
            let Some((name, kind)) = entries.pop() else {
                open.pop();
                continue;
            };
            let mut path = PathBuf::with_capacity(folder.as_os_str().len() + 1 + name.len());
            path.extend([folder.as_os_str(), &name]);
            if kind.is_dir() {
                let entries = self.entries(&path)?;
                open.push((path, entries));
            } else if has_ending(&name, ".zip") {
                self.archive_file(&path);
            } else {
                self.found.push(Input::listed(path, kind.is_file()));
            }
        }
        Ok(())
    }

    /// What is wanted of a folder, last name first.
    fn entries(&mut self, folder: &Path) -> Result<Vec<(OsString, FileType)>> {
        let (fail, mut entries) = (|error| Error::io(folder, &error), Vec::new());
        for entry in folder.read_dir().map_err(fail)? {
            let entry = entry.map_err(fail)?;
            let (name, kind) = (entry.file_name(), entry.file_type().map_err(fail)?);
            let text = name
                .to_str()
                .map_or_else(|| name.to_string_lossy(), Cow::from);
            if !text.starts_with('.')
                && (kind.is_dir() || self.wants(&text) || has_ending(&name, ".zip"))
            {
                entries.push((name, kind));
            }
        }
        entries.sort_unstable_by(|a, b| b.0.cmp(&a.0));
        Ok(entries)
    }

    fn wants(&mut self, file_name: &str) -> bool {
        // Most patterns are a star and an ending, which needs no search.
        let is_ending = |ending: &str| {
            !ending.contains(['*', '?', '[', ',', '/', ' ']) && has_ending(file_name, ending)
        };
        if !file_name.starts_with('.') && self.pattern.strip_prefix('*').is_some_and(is_ending) {
            return true;
        }
        let compile = || {
            self.pattern
                .split(',')
                .filter_map(|pattern| Pattern::new(pattern.trim()).ok())
                .collect()
        };
        let matches = |pattern: &Pattern| {
            pattern.matches_with(without_compression_ending(file_name), IGNORING_CASE)
                || pattern.matches_with(file_name, IGNORING_CASE)
        };
        self.compiled
            .get_or_insert_with(compile)
            .iter()
            .any(matches)
    }

    fn archive_file(&mut self, path: &Path) {
        let read = |finder: &mut Self| {
            // SAFETY: the mapping is only read. As with any mapped input, it must not be truncated meanwhile.
            let mapping = unsafe { memmap2::Mmap::map(&File::open(path)?)? };
            finder.archive(&path_name(path), &Bytes(Arc::new(mapping)))
        };
        // A damaged archive fails when it is read, like any other bad file.
        if let Err(error) = read(self) {
            self.found.push(Input {
                name: path_name(path).into(),
                source: super::Source::Unreadable(error.to_string().into()),
            });
        }
    }

    #[cfg(feature = "compression")]
    fn archive(&mut self, name: &str, bytes: &Bytes) -> io::Result<()> {
        let entries = super::archive::entries(name, bytes, |file_name| self.wants(file_name))?;
        self.found.extend(entries);
        Ok(())
    }

    #[cfg(not(feature = "compression"))]
    fn archive(&mut self, _: &str, _: &Bytes) -> io::Result<()> {
        Err(io::Error::other(
            "a zip archive needs the cargo feature `compression` of xq-engine",
        ))
    }
}

fn has_ending(name: impl AsRef<OsStr>, ending: &str) -> bool {
    let name = name.as_ref().as_encoded_bytes();
    name[name.len().saturating_sub(ending.len())..].eq_ignore_ascii_case(ending.as_bytes())
}
