//! XML to trees.
//!
//! ```
//! let tree = xq_tree::load::from_str("<greeting>hello</greeting>")?;
//! assert_eq!(tree.string_value(0), "hello");
//! # Ok::<(), xq_tree::load::Error>(())
//! ```

mod projection;
mod sink;

use std::fmt::Write;
use std::fs::File;
use std::io::Read;
use std::path::{Component, Path};
use std::sync::Arc;

pub use projection::{PathId, Projection, Test};
use sink::{Build, Sink};
pub use xq_xml::{Error, ErrorKind, Options};
use xq_xml::{Handler, Parser, Result};

use crate::{Row, Tree, catch_damage};

/// Parses a document from a file, with the default options. Its document node is row 0.
pub fn from_file(path: impl AsRef<Path>) -> Result<Tree> {
    let mut loader = Loader::default();
    loader.add_file(path)?;
    loader.finish()
}

/// Parses a document from text, with the default options. Its document node is row 0.
pub fn from_str(text: &str) -> Result<Tree> {
    let mut loader = Loader::default();
    loader.add_str(text, &Origin::default())?;
    loader.finish()
}

/// Where a document comes from.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Origin {
    /// The path or URI that errors name, and that a DTD's relative identifier starts from.
    pub location: Option<String>,
    /// The result of `fn:document-uri`.
    pub uri: Option<Arc<str>>,
    /// The result of `fn:base-uri`.
    pub base_uri: Option<Arc<str>>,
}

impl Origin {
    /// The origin of a file: its path as given, and its absolute `file:` URI.
    pub fn of_file(path: &Path) -> Self {
        let absolute = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
        let mut uri = String::from("file://");
        for part in absolute.components() {
            match part {
                Component::RootDir | Component::CurDir => {}
                Component::ParentDir => {
                    uri.truncate(uri.rfind('/').unwrap_or(0).max("file://".len()))
                }
                Component::Prefix(_) | Component::Normal(_) => {
                    uri.push('/');
                    for &byte in part.as_os_str().as_encoded_bytes() {
                        if byte.is_ascii_alphanumeric() || b"-._~!$&'()*+,;=:@".contains(&byte) {
                            uri.push(byte.into());
                        } else {
                            let _ = write!(uri, "%{byte:02X}");
                        }
                    }
                }
            }
        }
        let uri = Some(Arc::from(uri));
        Self {
            location: Some(path.to_string_lossy().into_owned()),
            base_uri: uri.clone(),
            uri,
        }
    }
}

/// Parses any number of documents into one [`Tree`].
///
/// Each `add` method returns the row of the new document node. A document that fails leaves no
/// rows behind, so the caller can go on with the next.
#[derive(Default)]
pub struct Loader {
    parser: Parser,
    build: Build,
}

impl Loader {
    /// A loader that keeps every node.
    pub fn new(options: Options) -> Self {
        Self {
            parser: Parser::new(options),
            build: Build::default(),
        }
    }

    /// A loader that keeps only the nodes that `projection` asks for.
    pub fn projecting(options: Options, projection: Projection) -> Self {
        Self {
            parser: Parser::new(options),
            build: Build::new(Some(projection)),
        }
    }

    /// Adds the document in a file.
    pub fn add_file(&mut self, path: impl AsRef<Path>) -> Result<Row> {
        let origin = Origin::of_file(path.as_ref());
        let file = File::open(path)
            .map_err(|error| Error::from(error).at(origin.location.as_deref(), None))?;
        self.add(file, &origin)
    }

    /// Adds the document in a slice of bytes or any other reader, which needs no buffering.
    pub fn add(&mut self, mut input: impl Read + Send, origin: &Origin) -> Result<Row> {
        self.add_input(Input::Bytes(&mut input), origin)
    }

    /// Like [`Loader::add`], and shows `observer` the events of the nodes that are kept, so that it
    /// can validate, report progress or cancel. It cannot skip elements.
    pub fn add_observed(
        &mut self,
        mut input: impl Read + Send,
        origin: &Origin,
        observer: &mut impl Handler,
    ) -> Result<Row> {
        self.parse(Input::Bytes(&mut input), origin, observer)
    }

    /// Adds a document that is already decoded, whatever encoding it declares.
    pub fn add_str(&mut self, text: &str, origin: &Origin) -> Result<Row> {
        self.add_input(Input::Text(text), origin)
    }

    /// Adds a document node whose content may be text and any number of elements.
    pub fn add_fragment(&mut self, text: &str, origin: &Origin) -> Result<Row> {
        self.add_input(Input::Fragment(text), origin)
    }

    /// The number of rows so far.
    pub fn rows(&self) -> usize {
        self.build.builder.rows()
    }

    /// The size in bytes of the columns so far.
    pub fn bytes(&self) -> usize {
        self.build.builder.bytes()
    }

    /// Returns the documents added so far as a tree, and starts an empty one.
    pub fn finish(&mut self) -> Result<Tree> {
        self.build
            .take()
            .finish()
            .map_err(|error| Error::new(ErrorKind::Limit, error.to_string()))
    }

    /// Not generic, so that the parser's loop is compiled once, here.
    fn add_input(&mut self, input: Input<'_>, origin: &Origin) -> Result<Row> {
        self.parse(input, origin, &mut ())
    }

    fn parse<H: Handler>(
        &mut self,
        input: Input<'_>,
        origin: &Origin,
        observer: &mut H,
    ) -> Result<Row> {
        let Self { parser, build } = self;
        let (row, mark) = (build.builder.next_row(), build.builder.mark());
        let location = origin.location.as_deref();
        let outcome = catch_damage(|| {
            build.start_document(origin);
            if build.is_projecting() {
                input.parse(parser, location, &mut Sink::<H, true> { build, observer })
            } else {
                input.parse(parser, location, &mut Sink::<H, false> { build, observer })
            }
        });
        let outcome =
            outcome.unwrap_or_else(|damage| Err(Error::new(ErrorKind::Limit, damage.to_string())));
        match outcome.and_then(|()| build.check_size()) {
            Ok(()) => {
                build.builder.end();
                Ok(row)
            }
            Err(error) => {
                build.builder.roll_back(&mark);
                Err(error.at(location, None))
            }
        }
    }
}

enum Input<'a> {
    Bytes(&'a mut (dyn Read + Send)),
    Text(&'a str),
    Fragment(&'a str),
}

impl Input<'_> {
    fn parse(
        self,
        parser: &mut Parser,
        location: Option<&str>,
        handler: &mut impl Handler,
    ) -> Result<()> {
        match self {
            Self::Bytes(reader) => parser.parse(reader, location, handler),
            Self::Text(text) => parser.parse_str(text, location, handler),
            Self::Fragment(text) => parser.parse_fragment(text, location, handler),
        }
    }
}
