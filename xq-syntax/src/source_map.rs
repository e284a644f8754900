//! From spans to places in the text.

use std::sync::Arc;

use xq_xdm::{Error, Source, Span};

/// The text of each module of a query, with line ends normalized. The main module is first.
#[derive(Clone, Debug, Default)]
pub struct SourceMap {
    pub(crate) sources: Vec<Arc<Source>>,
}

/// A place in a module.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location<'a> {
    /// The module's file or URI.
    pub file: Option<&'a str>,
    /// The line, from 1.
    pub line: usize,
    /// The column in characters, from 1.
    pub column: usize,
    /// The text that the span covers.
    pub excerpt: &'a str,
}

impl SourceMap {
    /// The module that a span points into.
    pub fn source(&self, span: Span) -> Option<&Arc<Source>> {
        self.sources.get(span.source as usize)
    }

    /// Where a span starts, and what it covers.
    pub fn locate(&self, span: Span) -> Option<Location<'_>> {
        let source = self.source(span)?;
        let excerpt = source.text.get(span.start as usize..span.end as usize)?;
        let (line, column) = source.line_column(span.start);
        Some(Location {
            file: source.name.as_deref(),
            line,
            column,
            excerpt,
        })
    }

    /// Gives an error the text that its span points into.
    pub fn attach(&self, error: Error) -> Error {
        match error.span().and_then(|span| self.source(span)) {
            Some(source) => error.with_source(source.clone()),
            None => error,
        }
    }
}
