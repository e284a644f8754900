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
use sink::{Build, Parts, Sink, too_many};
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
                    push_segment(&mut uri, part.as_os_str().as_encoded_bytes())
                }
            }
        }
        Self::at(path.to_string_lossy().into_owned(), &uri)
    }

    /// For the origin of a folder, that of the file `name` in it. It is [`Origin::of_file`] without
    /// the work on the folder's path. Errors will name `location`.
    pub fn of_entry(&self, name: &str, location: &str) -> Self {
        let folder = self.uri.as_deref().unwrap_or_default();
        let mut uri = String::with_capacity(folder.len() + 1 + name.len());
        uri.push_str(folder);
        push_segment(&mut uri, name.as_bytes());
        Self::at(location.to_owned(), &uri)
    }

    fn at(location: String, uri: &str) -> Self {
        let uri = Some(Arc::from(uri));
        Self {
            location: Some(location),
            base_uri: uri.clone(),
            uri,
        }
    }
}

fn push_segment(uri: &mut String, segment: &[u8]) {
    uri.push('/');
    for &byte in segment {
        if byte.is_ascii_alphanumeric()
            || matches!(
                byte,
                b'$' | b'&'..=b'.' | b'_' | b'~' | b'!' | b';' | b'=' | b':' | b'@'
            )
        {
            uri.push(byte.into());
        } else {
            let _ = write!(uri, "%{byte:02X}");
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
        self.add_input(Input::Bytes(&mut input), origin, None)
    }

    /// Like [`Loader::add`], and quicker for a small document.
    pub fn add_bytes(&mut self, bytes: &[u8], origin: &Origin) -> Result<Row> {
        self.add_input(Input::Slice(bytes), origin, None)
    }

    /// Like [`Loader::add`], in bounded memory. Once the nodes take about `bytes`, and before the
    /// next of the projection's [records](Projection::set_records), they go to `take` as a tree.
    /// [`Loader::finish`] gives the last part.
    ///
    /// Each part is a document with some whole records. It repeats their ancestors, with their
    /// namespace declarations but without their attributes. The loader must be empty at the start.
    pub fn add_in_parts(
        &mut self,
        mut input: impl Read + Send,
        origin: &Origin,
        bytes: usize,
        take: &mut dyn FnMut(Tree) -> Result<()>,
    ) -> Result<()> {
        assert_eq!(self.rows(), 0, "parts would repeat the earlier documents");
        self.add_input(
            Input::Bytes(&mut input),
            origin,
            Some(Parts { bytes, take }),
        )
        .map(drop)
    }

    /// Like [`Loader::add`], and shows `observer` the events of the nodes that are kept, so that it
    /// can validate, report progress or cancel. It cannot skip elements.
    pub fn add_observed(
        &mut self,
        mut input: impl Read + Send,
        origin: &Origin,
        observer: &mut impl Handler,
    ) -> Result<Row> {
        self.parse(Input::Bytes(&mut input), origin, observer, None)
    }

    /// Adds a document that is already decoded, whatever encoding it declares.
    pub fn add_str(&mut self, text: &str, origin: &Origin) -> Result<Row> {
        self.add_input(Input::Text(text), origin, None)
    }

    /// Adds a document node whose content may be text and any number of elements.
    pub fn add_fragment(&mut self, text: &str, origin: &Origin) -> Result<Row> {
        self.add_input(Input::Fragment(text), origin, None)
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
        self.build.take().finish().map_err(too_many)
    }

    /// Not generic, so that the parser's loop is compiled once, here.
    fn add_input(
        &mut self,
        input: Input<'_>,
        origin: &Origin,
        parts: Option<Parts<'_>>,
    ) -> Result<Row> {
        self.parse(input, origin, &mut (), parts)
    }

    fn parse<H: Handler>(
        &mut self,
        input: Input<'_>,
        origin: &Origin,
        observer: &mut H,
        parts: Option<Parts<'_>>,
    ) -> Result<Row> {
        let Self { parser, build } = self;
        if parser.options().threads > 1 && parts.is_none() && build.builder.rows() == 0 {
            build.builder.fault_ahead();
        }
        let parts = parts.map(|Parts { bytes, take }| Parts { bytes, take });
        let (row, mark) = (build.builder.next_row(), build.builder.mark());
        let location = origin.location.as_deref();
        let outcome = catch_damage(|| {
            build.start_document(origin);
            if build.is_projecting() {
                input.parse(
                    parser,
                    location,
                    &mut Sink::<H, true> {
                        build,
                        observer,
                        parts,
                    },
                )
            } else {
                input.parse(
                    parser,
                    location,
                    &mut Sink::<H, false> {
                        build,
                        observer,
                        parts,
                    },
                )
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
    Slice(&'a [u8]),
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
            Self::Slice(bytes) => parser.parse_bytes(bytes, location, handler),
            Self::Text(text) => parser.parse_str(text, location, handler),
            Self::Fragment(text) => parser.parse_fragment(text, location, handler),
        }
    }
}
