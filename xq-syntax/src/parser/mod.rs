//! A recursive-descent parser that writes the IR directly.
//!
//! Only a syntax error or a passed limit stops it. Other static errors are deferred, so that a
//! query which is not XQuery at all is reported as such.

mod call;
mod computed;
mod control;
mod decimal_format;
mod declaration;
mod direct;
mod flwor;
mod names;
mod operators;
mod path;
mod primary;
mod prolog;
mod scan;
mod scope;
mod types;
mod update;

use std::borrow::Cow;
use std::sync::Arc;

use foldhash::HashMap;
use xq_xdm::internal::with_stack;
use xq_xdm::{
    CodepointCollation, Collation, Error, ErrorCode, Result, Source, Span, StaticContext, ns, uri,
};

use crate::ir::{Body, CopyNamespaces, Expr, ExprKind};
use crate::program::{Owner, Program};
use scope::Scope;

/// Pairs of prefix and namespace URI.
type Bindings = Vec<(Arc<str>, Arc<str>)>;

/// The state of parsing one module.
struct Parser<'a, 'o> {
    program: &'a mut Program<'o>,
    /// The module's number.
    unit: u32,
    text: &'a str,
    position: usize,
    /// Where the last token that was taken ends.
    token_end: usize,
    depth: usize,
    context: Arc<StaticContext>,
    settings: Settings,
    /// What the enclosing direct constructors declare.
    declared: Bindings,
    /// The declarations of the start tags that had to be parsed twice, by position.
    tag_declarations: HashMap<usize, Bindings>,
    owner: Owner,
    scope: Scope,
    /// The scopes around an inline function, outermost first.
    outer_scopes: Vec<Scope>,
}

/// The part of the static context that only the parser needs.
struct Settings {
    function_namespace: Cow<'static, str>,
    preserve_space: bool,
    empty_greatest: bool,
    copy_namespaces: CopyNamespaces,
}

/// Parses a main module, and gives its body and static context.
pub(crate) fn main_module(
    program: &mut Program<'_>,
    source: Source,
) -> Result<(Body, Arc<StaticContext>)> {
    let (unit, source) = program.add_source(source)?;
    let context = program.options.context.clone();
    let mut parser = Parser::new(program, unit, &source.text, context);
    parser.version()?;
    if parser.at(&["module", "namespace"]) {
        let message = "this is a library module; run a query that imports it";
        return Err(parser.syntax_error(parser.position, message));
    }
    parser.prolog()?;
    let (body, _) = parser.body(Vec::new(), Parser::expr)?;
    parser.expect_end("an operator or the end of the query")?;
    Ok((body, parser.context))
}

/// Parses a module that is imported at some depth. One that is not a library module is skipped.
pub(crate) fn library_module(
    program: &mut Program<'_>,
    source: Source,
    depth: usize,
) -> Result<()> {
    let (unit, source) = program.add_source(source)?;
    let mut context = StaticContext::default();
    context.base_uri.clone_from(&source.name);
    context.default_collation = program.options.context.default_collation.clone();
    let mut parser = Parser::new(program, unit, &source.text, context);
    parser.depth = depth;
    parser.nested(|parser| {
        parser.version()?;
        if parser.at(&["module", "namespace"]) {
            parser.prolog()?;
            parser.expect_end("a declaration or the end of the module")?;
        }
        Ok(())
    })
}

impl<'a, 'o> Parser<'a, 'o> {
    fn new(program: &'a mut Program<'o>, unit: u32, text: &'a str, context: StaticContext) -> Self {
        Self {
            program,
            unit,
            text,
            position: 0,
            token_end: 0,
            depth: 0,
            context: Arc::new(context),
            settings: Settings {
                function_namespace: Cow::Borrowed(ns::FN),
                preserve_space: false,
                empty_greatest: false,
                copy_namespaces: CopyNamespaces::default(),
            },
            declared: Vec::new(),
            tag_declarations: HashMap::default(),
            owner: Owner::Other,
            scope: Scope::default(),
            outer_scopes: Vec::new(),
        }
    }

    fn expect_end(&mut self, expected: &str) -> Result<()> {
        if self.start() == self.text.len() {
            Ok(())
        } else {
            Err(self.expected(expected))
        }
    }

    /// Parses something one level deeper.
    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let depth = self.depth;
        self.deepen()?;
        let parsed = with_stack(|| parse(self));
        self.depth = depth;
        parsed
    }

    /// Counts a level that lasts until the enclosing [`Parser::nested`] ends.
    fn deepen(&mut self) -> Result<()> {
        self.depth += 1;
        let limit = self.program.options.max_depth;
        if self.depth > limit {
            let message = format!("the query is nested deeper than the limit of {limit} levels");
            return Err(Error::limit(message).at(self.span(self.position)));
        }
        Ok(())
    }

    /// An expression from `start` to the last token.
    fn finish(&self, kind: ExprKind, start: usize) -> Expr {
        Expr::new(kind, self.span(start))
    }

    fn defer(&mut self, code: ErrorCode, span: Span, message: impl Into<String>) {
        self.program.defer(Error::new(code, message).at(span));
    }

    fn is_library(&self) -> bool {
        self.unit != 0
    }

    fn bind_namespace(&mut self, prefix: &str, uri: &str) {
        Arc::make_mut(&mut self.context)
            .namespaces
            .push((prefix.to_owned(), uri.to_owned()));
    }

    /// Resolves a URI against the static base URI, as far as that is possible.
    fn absolute(&self, reference: &str) -> String {
        let base = self.context.base_uri.as_deref();
        base.and_then(|base| uri::resolve(reference, base))
            .unwrap_or_else(|| reference.to_owned())
    }

    fn collation(&mut self, uri: &str, code: ErrorCode, span: Span) -> Option<Arc<dyn Collation>> {
        let uri = self.absolute(uri);
        let options = self.program.options;
        let found: Option<Arc<dyn Collation>> = if uri == CodepointCollation::URI {
            Some(Arc::new(CodepointCollation))
        } else if uri == options.context.default_collation.uri() {
            Some(options.context.default_collation.clone())
        } else {
            options.collations.and_then(|find| find(&uri))
        };
        if found.is_none() {
            self.defer(code, span, format!("the collation \"{uri}\" is not known"));
        }
        found
    }
}
