//! Finding external DTDs and entities.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::{Catalog, Error, ErrorKind, Result, uri};

/// Supplies the external subset and the external entities that a document names.
pub trait Resolver: Send + Sync {
    /// Opens what `request` names. An error stops the parser.
    fn resolve(&self, request: &Request<'_>) -> Result<Resolution>;
}

/// An external subset or entity that the parser needs.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Request<'a> {
    /// The public identifier, with its whitespace normalized.
    pub public_id: Option<&'a str>,
    /// The system identifier as written.
    pub system_id: &'a str,
    /// The location of the file with the declaration, which a relative identifier starts from.
    pub base: Option<&'a str>,
    /// The location of the document.
    pub document: Option<&'a str>,
}

/// A resolver's answer.
#[non_exhaustive]
pub enum Resolution {
    /// The content.
    Found {
        /// Its path or URI, for errors and as the base of the identifiers in it.
        location: String,
        /// Its bytes.
        reader: Box<dyn Read + Send>,
    },
    /// It is not available, for this reason, which should also name a remedy. The document goes on
    /// without a part of its DTD, and fails only if it refers to an entity that is then missing.
    Skipped(String),
}

/// Reads nothing. For input from strangers that needs no external DTD.
#[derive(Clone, Copy, Debug, Default)]
pub struct NoResolver;

impl Resolver for NoResolver {
    fn resolve(&self, _: &Request<'_>) -> Result<Resolution> {
        Ok(Resolution::Skipped(
            "access to external files is turned off".into(),
        ))
    }
}

/// Reads local files, and never the network.
///
/// It asks its catalog first. For a remote identifier it then looks for a file of the same name
/// beside the document. A file that ends in `.dtd`, `.ent` or `.mod` may be anywhere. Any other
/// must be in the document's folder tree, under an allowed path, or named by the catalog. Symbolic
/// links are followed before these rules apply.
#[derive(Clone, Debug, Default)]
pub struct FileResolver {
    allowed: Vec<PathBuf>,
    catalog: Catalog,
}

impl FileResolver {
    /// Also allows this file, or all files under this folder.
    #[must_use]
    pub fn allow(mut self, path: impl Into<PathBuf>) -> Self {
        self.allowed.push(path.into());
        self
    }

    /// Looks identifiers up in `catalog` first.
    #[must_use]
    pub fn with_catalog(mut self, catalog: Catalog) -> Self {
        self.catalog = catalog;
        self
    }

    fn permits(&self, file: &Path, document: Option<&str>) -> bool {
        let is_dtd = file.extension().is_some_and(|ending| {
            ["dtd", "ent", "mod"]
                .iter()
                .any(|dtd| ending.eq_ignore_ascii_case(dtd))
        });
        // A name such as "-" or "<stdin>" is no file, and gives no right to the working folder.
        let own_folder = || {
            let location = document?;
            let path = uri::local_path(location).filter(|path| path.exists())?;
            Some(if location.ends_with('/') {
                path
            } else {
                Path::new(".").join(path).parent()?.to_owned()
            })
        };
        let contains = |folder: &PathBuf| {
            folder
                .canonicalize()
                .is_ok_and(|folder| file.starts_with(folder))
        };
        is_dtd || self.allowed.iter().any(contains) || own_folder().as_ref().is_some_and(contains)
    }
}

impl Resolver for FileResolver {
    fn resolve(&self, request: &Request<'_>) -> Result<Resolution> {
        let listed = self.catalog.resolve(request.public_id, request.system_id);
        let local = listed
            .as_ref()
            .map(|(path, _)| path.clone())
            .or_else(|| uri::resolve(request.base, request.system_id));
        let name = request
            .system_id
            .rsplit(['/', '\\'])
            .next()
            .unwrap_or_default();
        let beside = uri::resolve(request.document, name).filter(|_| uri::scheme(name).is_none());
        let found = local.iter().chain(&beside).find_map(|path| {
            Some((
                path,
                path.canonicalize().ok().filter(|real| real.is_file())?,
            ))
        });
        let Some((path, real)) = found else {
            let cause = match &local {
                Some(path) => format!("there is no file {}", path.display()),
                None => "remote files are never fetched".into(),
            };
            return Ok(Resolution::Skipped(format!(
                "{cause}. Put a local copy named {name} beside the document, or map it in an XML catalog"
            )));
        };
        let vouched = listed
            .is_some_and(|(_, root)| root.canonicalize().is_ok_and(|root| real.starts_with(root)));
        if !vouched && !self.permits(&real, request.document) {
            let message = format!(
                "the document may not read {}, which is outside its folder and is not a .dtd, .ent or .mod file: allow that path if you trust the document",
                path.display()
            );
            return Err(Error::new(ErrorKind::Entity, message));
        }
        match File::open(&real) {
            Ok(file) => Ok(Resolution::Found {
                location: path.to_string_lossy().into_owned(),
                reader: Box::new(file),
            }),
            Err(error) => Err(Error::new(
                ErrorKind::Io,
                format!("cannot read {}: {error}", path.display()),
            )),
        }
    }
}
