//! Errors, and where they are in the input.

use std::fmt;

/// The result of parsing, or of a [`Handler`](crate::Handler)'s method.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why parsing stopped. It prints as `file:line:column: message`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    kind: ErrorKind,
    message: String,
    location: Option<String>,
    position: Option<Position>,
}

/// The class of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input could not be read.
    Io,
    /// The input is not well-formed XML with namespaces.
    Malformed,
    /// The bytes do not fit the encoding, or the encoding is unknown.
    Encoding,
    /// An entity is not declared, or its file is missing or forbidden.
    Entity,
    /// A limit was passed.
    Limit,
    /// The handler refused the document.
    Rejected,
    /// The handler stopped parsing for a reason outside the document.
    Cancelled,
}

/// A place in a text. Both numbers start at 1, and columns count characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    /// The line.
    pub line: u64,
    /// The column.
    pub column: u64,
}

impl Position {
    /// The place of a text's first character.
    pub const START: Self = Self { line: 1, column: 1 };

    /// The place that follows `text`, if `text` starts here and its line ends are normalized.
    pub(crate) fn after(self, text: &[u8]) -> Self {
        self.after_lines(text, memchr::memchr_iter(b'\n', text).count() as u64)
    }

    /// Like [`Position::after`], for a text whose line ends are already counted.
    pub(crate) fn after_lines(self, text: &[u8], lines: u64) -> Self {
        let last_line = if lines == 0 {
            None
        } else {
            memchr::memrchr(b'\n', text)
        };
        let (column, rest) = last_line.map_or((self.column, text), |at| (1, &text[at + 1..]));
        let starts = |part: &[u8]| {
            part.iter()
                .map(|&byte| u8::from(byte & 0xC0 != 0x80))
                .sum::<u8>()
        };
        let characters: u64 = rest.chunks(128).map(|part| u64::from(starts(part))).sum();
        Self {
            line: self.line + lines,
            column: column + characters,
        }
    }

    /// The place that follows a text that starts here, and would end at `extent` if it started at
    /// [`Position::START`].
    pub(crate) fn plus(self, extent: Self) -> Self {
        match extent.line {
            1 => Self {
                line: self.line,
                column: self.column + extent.column - 1,
            },
            line => Self {
                line: self.line + line - 1,
                column: extent.column,
            },
        }
    }
}

impl Error {
    /// Makes an error. The parser adds the place to one that a handler or a resolver returns.
    #[cold]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.into(),
            location: None,
            position: None,
        }))
    }

    /// The class of the error.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The cause, without the place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The path or URI of the document, DTD or entity that holds the fault.
    pub fn location(&self) -> Option<&str> {
        self.0.location.as_deref()
    }

    /// The line and column of the fault.
    pub fn position(&self) -> Option<Position> {
        self.0.position
    }

    /// Gives the error a place, unless it has one.
    #[cold]
    #[must_use]
    pub fn at(mut self, location: Option<&str>, position: Option<Position>) -> Self {
        if !self.is_placed() {
            self.0.location = location.map(str::to_owned);
            self.0.position = position;
        }
        self
    }

    #[cold]
    pub(crate) fn malformed(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Malformed, message)
    }

    /// Names the innermost internal entity around the fault, whose text has no place of its own.
    #[cold]
    pub(crate) fn in_entity(mut self, sigil: char, name: &str) -> Self {
        if !self.is_placed() && !self.0.message.ends_with(";)") {
            self.0.message += &format!(" (in the text of {sigil}{name};)");
        }
        self
    }

    fn is_placed(&self) -> bool {
        self.0.location.is_some() || self.0.position.is_some()
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        let message = error.to_string();
        // A reader that enforces a limit of its own, such as a decompressor, says so by this kind.
        match error.kind() {
            std::io::ErrorKind::QuotaExceeded => Self::new(ErrorKind::Limit, message),
            _ => Self::new(ErrorKind::Io, message),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.location(), self.position()) {
            (Some(location), Some(at)) => write!(f, "{location}:{}:{}: ", at.line, at.column)?,
            (Some(location), None) => write!(f, "{location}: ")?,
            (None, Some(at)) => write!(f, "line {}, column {}: ", at.line, at.column)?,
            (None, None) => {}
        }
        f.write_str(self.message())
    }
}

impl std::error::Error for Error {}

/// Shortens input that a message quotes.
pub(crate) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}

/// Names the character at the start of `rest` for a message.
pub(crate) fn describe(rest: &str) -> String {
    match rest.chars().next() {
        None => "the end of the text".into(),
        Some(' ' | '\t') => "a space".into(),
        Some('\n' | '\r') => "a line end".into(),
        Some(c) if c.is_ascii() => format!("'{c}'"),
        Some(c) => format!("'{c}' (U+{:04X})", c as u32),
    }
}
