//! Reading schema files.

use std::path::Path;

use xq_xml::dtd::Dtd;
use xq_xml::{ErrorKind, Handler, Options, Parser, StartTag, Visit};

use crate::{Grammar, SchemaError, xsd};

impl Grammar {
    /// Reads a DTD or an XML Schema, with the local files that it refers to.
    ///
    /// A file that ends in `.xsd`, or has a root element, is an XML Schema. Nothing is fetched
    /// from the network.
    pub fn read(path: impl AsRef<Path>, options: &Options) -> Result<Self, SchemaError> {
        let path = path.as_ref();
        let file = std::fs::File::open(path).map_err(|error| {
            SchemaError::new(format!("cannot read {}: {error}", path.display()))
        })?;
        let has_root = || {
            let outcome = Parser::new(options.clone()).parse_file(path, &mut StopAtRoot);
            outcome.is_err_and(|error| error.kind() == ErrorKind::Cancelled)
        };
        if path
            .extension()
            .is_some_and(|ending| ending.eq_ignore_ascii_case("xsd"))
            || has_root()
        {
            return xsd::read(path, options);
        }
        let dtd = Dtd::parse(file, &path.to_string_lossy(), options)?;
        Self::from_dtd(&dtd)
            .map_err(|error| SchemaError::new(format!("{}: {error}", path.display())))
    }
}

struct StopAtRoot;

impl Handler for StopAtRoot {
    fn start_element(&mut self, _: &StartTag<'_>) -> xq_xml::Result<Visit> {
        Err(xq_xml::Error::new(
            ErrorKind::Cancelled,
            "there is a root element",
        ))
    }
}
