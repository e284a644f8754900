//! Errors, and their places in a query.

use std::fmt;
use std::sync::Arc;

use crate::{ErrorCode, QName, Sequence, ns};

/// The result of anything that can raise an XQuery error.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Makes an [`Error`] from a code and a format string: `err!(XPTY0004, "found {item}")`.
#[macro_export]
macro_rules! err {
    ($code:ident, $($message:tt)+) => {
        $crate::Error::new($crate::ErrorCode::$code, ::std::format!($($message)+))
    };
}

/// A range of bytes in the text of one module.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Span {
    /// Which module of the query: 0 is the main module.
    pub source: u32,
    /// The offset of the first byte.
    pub start: u32,
    /// The offset after the last byte.
    pub end: u32,
}

impl Span {
    /// The bytes `start..end` of module number `source`.
    pub const fn new(source: u32, start: u32, end: u32) -> Self {
        Self { source, start, end }
    }

    /// From the start of this span to the end of `other`.
    pub const fn to(self, other: Span) -> Self {
        Self {
            end: other.end,
            ..self
        }
    }
}

/// The text that a [`Span`] points into.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Source {
    /// The file or URI that the text came from.
    pub name: Option<String>,
    /// The text.
    pub text: String,
}

impl Source {
    /// A text, with the name of its file if it has one.
    pub fn new(name: Option<String>, text: String) -> Self {
        Self { name, text }
    }

    /// The line and the column of a byte offset, both counted from 1. Columns count characters.
    pub fn line_column(&self, offset: u32) -> (usize, usize) {
        let before = &self.text[..self.text.floor_char_boundary(offset as usize)];
        let line_start = before.rfind('\n').map_or(0, |at| at + 1);
        (
            before.matches('\n').count() + 1,
            before[line_start..].chars().count() + 1,
        )
    }
}

/// What stopped the query. `try`/`catch` sees only [`ErrorKind::Query`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A static, dynamic or type error.
    Query,
    /// A limit on time, memory, depth or size was passed.
    Limit,
    /// The caller cancelled the query.
    Cancelled,
    /// The output could not be written.
    Io(std::io::ErrorKind),
    /// The store is damaged or unavailable.
    Storage,
}

/// An error with its code, message and place. It is one word wide.
#[derive(Clone)]
pub struct Error(Box<Details>);

#[derive(Clone)]
struct Details {
    code: Code,
    kind: ErrorKind,
    message: String,
    span: Option<Span>,
    source: Option<Arc<Source>>,
    value: Sequence,
}

#[derive(Clone)]
enum Code {
    Standard(ErrorCode),
    Named(QName),
}

impl Error {
    /// An error with a W3C code. See also [`err!`].
    #[cold]
    pub fn new(code: ErrorCode, message: impl Into<String>) -> Self {
        Self::build(Code::Standard(code), message.into())
    }

    /// An error with any code, as `fn:error` raises it.
    #[cold]
    pub fn named(code: QName, message: impl Into<String>) -> Self {
        Self::build(Code::Named(code), message.into())
    }

    /// A limit was passed. The message should name it, with the word "limit".
    pub fn limit(message: impl Into<String>) -> Self {
        Self::new(ErrorCode::XPDY0130, message).with_kind(ErrorKind::Limit)
    }

    /// The caller cancelled the query.
    pub fn cancelled() -> Self {
        Self::new(ErrorCode::XPDY0130, "the query was cancelled").with_kind(ErrorKind::Cancelled)
    }

    fn build(code: Code, message: String) -> Self {
        Self(Box::new(Details {
            code,
            kind: ErrorKind::Query,
            message,
            span: None,
            source: None,
            value: Sequence::empty(),
        }))
    }

    /// Gives the error a place, unless it has one: the innermost expression wins.
    #[must_use]
    pub fn at(mut self, span: Span) -> Self {
        self.0.span.get_or_insert(span);
        self
    }

    /// [`at`](Self::at) in place.
    pub fn locate(&mut self, span: Span) {
        self.0.span.get_or_insert(span);
    }

    /// Attaches the text that the span points into, unless there is one.
    #[must_use]
    pub fn with_source(mut self, source: Arc<Source>) -> Self {
        self.0.source.get_or_insert(source);
        self
    }

    /// Attaches the value that `$err:value` gives.
    #[must_use]
    pub fn with_value(mut self, value: Sequence) -> Self {
        self.0.value = value;
        self
    }

    /// Replaces the kind.
    #[must_use]
    pub fn with_kind(mut self, kind: ErrorKind) -> Self {
        self.0.kind = kind;
        self
    }

    /// Replaces the code.
    #[must_use]
    pub fn with_code(mut self, code: ErrorCode) -> Self {
        self.0.code = Code::Standard(code);
        self
    }

    /// Puts `context` and a colon before the message.
    #[must_use]
    pub fn context(mut self, context: impl fmt::Display) -> Self {
        self.0.message = format!("{context}: {}", self.0.message);
        self
    }

    /// The code, if it is one of the W3C's.
    pub fn code(&self) -> Option<ErrorCode> {
        match &self.0.code {
            Code::Standard(code) => Some(*code),
            Code::Named(name) if name.uri() == ns::ERR => {
                ErrorCode::from_local_name(name.local_name())
            }
            Code::Named(_) => None,
        }
    }

    /// Whether the error has this code.
    pub fn is(&self, code: ErrorCode) -> bool {
        self.code() == Some(code)
    }

    /// The code as a name.
    pub fn qname(&self) -> QName {
        match &self.0.code {
            Code::Standard(code) => code.qname(),
            Code::Named(name) => name.clone(),
        }
    }

    /// What stopped the query.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Whether `try`/`catch` may handle the error.
    pub fn is_catchable(&self) -> bool {
        self.0.kind == ErrorKind::Query
    }

    /// The description, without code or place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The place in the query.
    pub fn span(&self) -> Option<Span> {
        self.0.span
    }

    /// The text that the span points into.
    pub fn source_text(&self) -> Option<&Arc<Source>> {
        self.0.source.as_ref()
    }

    /// The line and column, if both the span and its text are known.
    pub fn line_column(&self) -> Option<(usize, usize)> {
        Some(self.0.source.as_ref()?.line_column(self.0.span?.start))
    }

    /// The value that was raised with the error.
    pub fn value(&self) -> &Sequence {
        &self.0.value
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::new(ErrorCode::FOER0000, error.to_string()).with_kind(ErrorKind::Io(error.kind()))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.qname();
        match name.uri() {
            ns::ERR | "" => f.write_str(name.local_name())?,
            uri => write!(f, "Q{{{uri}}}{}", name.local_name())?,
        }
        if let Some((line, column)) = self.line_column() {
            write!(f, " at line {line}, column {column}")?;
        }
        write!(f, ": {}", self.0.message)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

/// The start of `text`, in quotes, for a message.
pub(crate) fn excerpt(text: &str) -> String {
    let end = text.floor_char_boundary(60);
    let more = if end < text.len() { "..." } else { "" };
    format!("\"{}{more}\"", &text[..end])
}
