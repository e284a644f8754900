//! The entry points.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::content::Machine;
use crate::input::Role;
use crate::{Error, Handler, Options, Result};

/// Parses documents one after another.
///
/// Using one parser for many documents saves work: it keeps its buffers, its names, and the last
/// DTD, which it does not read again for a document with the same declaration in the same folder.
///
/// A `location` is the path or URI of the input. Errors name it, and relative system identifiers
/// are resolved against it.
pub struct Parser(Box<Machine>);

impl Default for Parser {
    fn default() -> Self {
        Self::new(Options::default())
    }
}

impl Parser {
    /// Makes a parser.
    pub fn new(options: Options) -> Self {
        Self(Box::new(Machine::new(options)))
    }

    /// The parser's settings.
    pub fn options(&self) -> &Options {
        self.0.options()
    }

    /// Parses a document from a slice of bytes or any other reader, which needs no buffering.
    pub fn parse(
        &mut self,
        mut input: impl Read + Send,
        location: Option<&str>,
        handler: &mut impl Handler,
    ) -> Result<()> {
        self.0.run(&mut input, Role::DOCUMENT, location, handler)
    }

    /// Like [`Parser::parse`], and quicker for a small document.
    pub fn parse_bytes(
        &mut self,
        bytes: &[u8],
        location: Option<&str>,
        handler: &mut impl Handler,
    ) -> Result<()> {
        self.0.run_slice(bytes, Role::DOCUMENT, location, handler)
    }

    /// Parses a document from a file.
    pub fn parse_file(&mut self, path: impl AsRef<Path>, handler: &mut impl Handler) -> Result<()> {
        let location = path.as_ref().to_string_lossy();
        let file =
            File::open(&path).map_err(|error| Error::from(error).at(Some(&location), None))?;
        self.parse(file, Some(&location), handler)
    }

    /// Parses a document that is already decoded, and so ignores the encoding that it declares.
    pub fn parse_str(
        &mut self,
        text: &str,
        location: Option<&str>,
        handler: &mut impl Handler,
    ) -> Result<()> {
        self.0.run_slice(
            text.as_bytes(),
            Role {
                document: true,
                decoded: true,
            },
            location,
            handler,
        )
    }

    /// Parses an external parsed entity: any content, with text and several elements at the top.
    pub fn parse_fragment(
        &mut self,
        text: &str,
        location: Option<&str>,
        handler: &mut impl Handler,
    ) -> Result<()> {
        self.0.run_slice(
            text.as_bytes(),
            Role {
                document: false,
                decoded: true,
            },
            location,
            handler,
        )
    }
}

impl std::fmt::Debug for Parser {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Parser").field(self.options()).finish()
    }
}
