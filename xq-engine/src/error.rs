//! The one error type of the engine, with a place that a person can find.

use std::fmt;
use std::ops::Range;
use std::path::Path;

use xq_xdm::{ErrorCode, QName, Sequence, ns};

/// The result of a call of the engine.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A setting is unknown or invalid.
    Config,
    /// A static, dynamic or type error in a query.
    Query,
    /// An input file is missing or malformed, or breaks its schema.
    Input,
    /// A database is missing, damaged or busy.
    Storage,
    /// A limit on time, memory, depth or size was passed.
    Limit,
    /// The caller cancelled the work.
    Cancelled,
    /// The result could not be written.
    Output(std::io::ErrorKind),
}

/// A place in a query, a document or a configuration file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The file, or a word such as `query` for text that came from none.
    pub file: String,
    /// The line, from 1.
    pub line: u64,
    /// The column in characters, from 1.
    pub column: u64,
    /// The text of the line around the place. It is empty if that is not known.
    pub excerpt: String,
    /// The bytes of `excerpt` that are at fault.
    pub marked: Range<usize>,
}

impl Location {
    /// How many bytes of a long line are kept on each side of the place.
    const REACH: usize = 200;

    pub(crate) fn new(file: &str, line: u64, column: u64) -> Self {
        Self {
            file: file.to_owned(),
            line,
            column,
            excerpt: String::new(),
            marked: 0..0,
        }
    }

    /// The place of the bytes `span` of `text`.
    pub(crate) fn in_text(file: &str, text: &str, span: Range<usize>) -> Self {
        let mut start = text.floor_char_boundary(span.start);
        if start == text.len() {
            // An unexpected end is shown after the last word, not on the empty line below it.
            start = text.trim_end().len();
        }
        let line_start = text[..start].rfind('\n').map_or(0, |at| at + 1);
        let line_end = text[start..].find('\n').map_or(text.len(), |at| start + at);
        let from = text
            .floor_char_boundary(start.saturating_sub(Self::REACH))
            .max(line_start);
        let to = text.floor_char_boundary(start + Self::REACH).min(line_end);
        Self {
            file: file.to_owned(),
            line: text[..start].matches('\n').count() as u64 + 1,
            column: text[line_start..start].chars().count() as u64 + 1,
            excerpt: text[from..to].to_owned(),
            marked: start - from..text.floor_char_boundary(span.end).clamp(start, to) - from,
        }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}

/// The crates that enforce limits know nothing of settings, so their messages are told apart here.
const ADJUSTABLE: [(&str, &str); 7] = [
    (
        "entity expansion",
        "the setting limits.entity-expansion raises it",
    ),
    (
        "elements nest",
        "the setting limits.document-depth raises it",
    ),
    (
        "query is nested",
        "the setting limits.query-depth raises it",
    ),
    ("recursion limit", "the setting limits.recursion raises it"),
    ("tail calls", "the setting limits.tail-calls raises it"),
    (
        "decompression",
        "the setting limits.decompression raises it",
    ),
    ("time limit", "the setting limits.time raises it"),
];

/// An error, with its W3C code and its place where it has them.
#[derive(Clone)]
pub struct Error(Box<Details>);

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    code: Option<QName>,
    message: String,
    location: Option<Location>,
    help: Option<String>,
    value: Sequence,
}

impl Error {
    /// An error with neither code nor place.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let (message, value) = (message.into(), Sequence::empty());
        Self(Box::new(Details {
            kind,
            code: None,
            message,
            location: None,
            help: None,
            value,
        }))
    }

    /// The input at `path` could not be read.
    pub fn io(path: &Path, error: &std::io::Error) -> Self {
        let is_limit = matches!(
            error.kind(),
            std::io::ErrorKind::QuotaExceeded | std::io::ErrorKind::OutOfMemory
        );
        let reason = error.to_string();
        let reason = reason.split(" (os error").next().unwrap_or_default();
        Self::new(
            if is_limit {
                ErrorKind::Limit
            } else {
                ErrorKind::Input
            },
            format!("cannot read {}: {reason}", path.display()),
        )
    }

    /// Adds advice on how to put the error right.
    #[must_use]
    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Gives the error a W3C code.
    #[must_use]
    pub fn with_code(mut self, code: ErrorCode) -> Self {
        self.0.code = Some(code.qname());
        self
    }

    /// Names the document that a query was working on.
    #[must_use]
    pub fn context(mut self, document: &str) -> Self {
        self.0.message = format!("{} (in {document})", self.0.message);
        self
    }

    pub(crate) fn at(mut self, location: Option<Location>) -> Self {
        self.0.location = location;
        self
    }

    pub(crate) fn with_kind(mut self, kind: ErrorKind) -> Self {
        self.0.kind = kind;
        self
    }

    /// What failed.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The code: one of the W3C's, or the name that the query gave to `fn:error`.
    pub fn code(&self) -> Option<&QName> {
        self.0.code.as_ref()
    }

    /// The code as people write it: `XPTY0004` for the W3C's, else the whole name.
    pub fn code_text(&self) -> Option<String> {
        self.code().map(|code| {
            if code.uri() == ns::ERR {
                code.local_name().to_owned()
            } else {
                code.to_string()
            }
        })
    }

    /// The description, without code or place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The place of the fault.
    pub fn location(&self) -> Option<&Location> {
        self.0.location.as_ref()
    }

    /// Advice on how to put the error right.
    pub fn help(&self) -> Option<&str> {
        let is_limit = self.kind() == ErrorKind::Limit;
        let adjustable = || {
            ADJUSTABLE
                .iter()
                .find(|(words, _)| is_limit && self.message().contains(words))
        };
        self.0.help.as_deref().or_else(|| Some(adjustable()?.1))
    }

    /// The value that the query gave to `fn:error`.
    pub fn value(&self) -> &Sequence {
        &self.0.value
    }

    /// The error as a running query sees it, with `code` unless it has its own.
    pub(crate) fn into_query_error(self, code: ErrorCode) -> xq_xdm::Error {
        let place = self
            .location()
            .map(|place| format!("{place}: "))
            .unwrap_or_default();
        let help = self
            .0
            .help
            .as_ref()
            .map(|help| format!(" ({help})"))
            .unwrap_or_default();
        xq_xdm::Error::new(code, format!("{place}{}{help}", self.message())).with_kind(
            match self.kind() {
                ErrorKind::Limit => xq_xdm::ErrorKind::Limit,
                ErrorKind::Cancelled => xq_xdm::ErrorKind::Cancelled,
                ErrorKind::Storage => xq_xdm::ErrorKind::Storage,
                _ => xq_xdm::ErrorKind::Query,
            },
        )
    }
}

impl From<xq_xdm::Error> for Error {
    fn from(error: xq_xdm::Error) -> Self {
        let kind = match error.kind() {
            xq_xdm::ErrorKind::Limit => ErrorKind::Limit,
            xq_xdm::ErrorKind::Cancelled => ErrorKind::Cancelled,
            xq_xdm::ErrorKind::Storage => ErrorKind::Storage,
            xq_xdm::ErrorKind::Io(kind) => ErrorKind::Output(kind),
            _ => ErrorKind::Query,
        };
        let location = error.span().zip(error.source_text()).map(|(span, source)| {
            let name = source.name.as_deref().unwrap_or("query");
            Location::in_text(name, &source.text, span.start as usize..span.end as usize)
        });
        Self(Box::new(Details {
            kind,
            code: matches!(kind, ErrorKind::Query | ErrorKind::Limit).then(|| error.qname()),
            message: error.message().to_owned(),
            location,
            help: None,
            value: error.value().clone(),
        }))
    }
}

impl From<xq_xml::Error> for Error {
    fn from(error: xq_xml::Error) -> Self {
        crate::read::xml_error(&error)
    }
}

impl From<xq_tree::Damage> for Error {
    fn from(damage: xq_tree::Damage) -> Self {
        Self::new(ErrorKind::Storage, damage.to_string())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(location) = self.location() {
            write!(f, "{location}: ")?;
        }
        if let Some(code) = self.code_text() {
            write!(f, "{code}: ")?;
        }
        f.write_str(self.message())?;
        self.help().map_or(Ok(()), |help| write!(f, " ({help})"))
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
