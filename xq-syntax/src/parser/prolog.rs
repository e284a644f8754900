//! The version, the module declaration, and the first part of the prolog: setters and imports.

use std::sync::Arc;

use xq_xdm::{ErrorCode, QName, Result, Span, ns};

use super::Parser;
use crate::ir::CopyNamespaces;

/// What a prolog has declared, for the rules against doing so twice.
#[derive(Default)]
pub(super) struct Seen<'a> {
    settings: Vec<&'a str>,
    prefixes: Vec<&'a str>,
    pub decimal_formats: Vec<Option<QName>>,
    /// The default collation. It is resolved against a base URI that may be declared after it.
    collation: Option<(String, Span)>,
    imports: Vec<Import>,
    /// A revalidation mode that is not supported. Declaring one twice is the graver error.
    revalidation: Option<Span>,
}

struct Import {
    namespace: String,
    hints: Vec<String>,
    span: Span,
}

const SETTERS: [&str; 9] = [
    "namespace",
    "default",
    "boundary-space",
    "base-uri",
    "construction",
    "ordering",
    "copy-namespaces",
    "decimal-format",
    "revalidation",
];

impl<'a> Parser<'a, '_> {
    pub(super) fn version(&mut self) -> Result<()> {
        if !self.at(&["xquery", "version"]) && !self.at(&["xquery", "encoding"]) {
            return Ok(());
        }
        self.expect("xquery")?;
        if self.eat("version") {
            let start = self.start();
            let version = self.string_literal()?;
            if !matches!(&*version, "1.0" | "3.0" | "3.1") {
                let message = format!("XQuery {version} is not supported (1.0, 3.0 and 3.1 are)");
                self.defer(ErrorCode::XQST0031, self.span(start), message);
            }
        }
        if self.eat("encoding") {
            let start = self.start();
            let name = self.string_literal()?;
            if !name.starts_with(|c: char| c.is_ascii_alphabetic())
                || !name
                    .bytes()
                    .all(|b| b.is_ascii_alphanumeric() || b"._-".contains(&b))
            {
                let message = format!("\"{name}\" is not the name of an encoding");
                self.defer(ErrorCode::XQST0087, self.span(start), message);
            }
        }
        self.expect(";")
    }

    /// The prolog, after the module declaration if there is one.
    pub(super) fn prolog(&mut self) -> Result<()> {
        let mut seen = Seen::default();
        if self.eat_all(&["module", "namespace"]) {
            let (namespace, _) = self.module_namespace(&mut seen, true)?;
            self.program.units[self.unit as usize].namespace = Some(namespace);
            self.expect(";")?;
        }
        while self.at_setter() {
            if self.eat("import") {
                self.import(&mut seen)?;
            } else {
                self.setter(&mut seen)?;
            }
            self.expect(";")?;
        }
        if let Some(span) = seen.revalidation {
            self.defer(
                ErrorCode::XUST0026,
                span,
                "without schema types, revalidation must be `skip`",
            );
        }
        if let Some((uri, span)) = seen.collation
            && let Some(collation) = self.collation(&uri, ErrorCode::XQST0038, span)
        {
            Arc::make_mut(&mut self.context).default_collation = collation;
        }
        for Import {
            namespace,
            hints,
            span,
        } in seen.imports
        {
            let base = self.context.base_uri.as_deref();
            self.program
                .import(&namespace, &hints, base, span, self.depth)?;
            self.program.units[self.unit as usize]
                .imports
                .push(namespace);
        }
        self.declarations()?;
        if self.at_setter() {
            let message = "imports, namespaces and settings must come before variables, functions and options";
            return Err(self.syntax_error(self.position, message));
        }
        Ok(())
    }

    fn at_setter(&mut self) -> bool {
        match self.peek_word() {
            "import" => self.at(&["import", "module"]) || self.at(&["import", "schema"]),
            "declare" => SETTERS.iter().any(|setter| self.at(&["declare", setter])),
            _ => false,
        }
    }

    fn setter(&mut self, seen: &mut Seen<'a>) -> Result<()> {
        let start = self.start();
        self.expect("declare")?;
        let default = self.eat("default");
        let word = self.ncname()?;
        let span = self.span(start);
        let repeated = match (default, word) {
            (false, "namespace") => {
                let prefix = self.ncname()?;
                self.expect("=")?;
                let uri = self.uri_literal()?;
                self.declare_prefix(seen, prefix, &uri, self.span(start));
                return Ok(());
            }
            (_, "decimal-format") => return self.decimal_format(seen, default),
            (false, "boundary-space") => {
                self.settings.preserve_space = self.either("preserve", "strip")?;
                ErrorCode::XQST0068
            }
            (false, "base-uri") => {
                let uri = self.uri_literal()?;
                Arc::make_mut(&mut self.context).base_uri = Some(self.absolute(&uri));
                ErrorCode::XQST0032
            }
            (false, "construction") => {
                self.either("preserve", "strip")?;
                ErrorCode::XQST0067
            }
            (false, "ordering") => {
                self.either("ordered", "unordered")?;
                ErrorCode::XQST0065
            }
            (false, "copy-namespaces") => {
                let preserve = self.either("preserve", "no-preserve")?;
                self.expect(",")?;
                let inherit = self.either("inherit", "no-inherit")?;
                self.settings.copy_namespaces = CopyNamespaces { preserve, inherit };
                ErrorCode::XQST0055
            }
            (false, "revalidation") => {
                if !self.eat("skip") {
                    self.either("strict", "lax")?;
                    seen.revalidation = Some(self.span(start));
                }
                ErrorCode::XUST0003
            }
            (true, "collation") => {
                seen.collation = Some((self.uri_literal()?, self.span(start)));
                ErrorCode::XQST0038
            }
            (true, "order") => {
                self.expect("empty")?;
                self.settings.empty_greatest = self.either("greatest", "least")?;
                ErrorCode::XQST0069
            }
            (true, "element" | "function") => {
                self.expect("namespace")?;
                let uri = self.uri_literal()?;
                self.check_binding("", &uri, self.span(start));
                if word == "element" {
                    self.bind_namespace("", &uri);
                } else {
                    self.settings.function_namespace = uri.into();
                }
                ErrorCode::XQST0066
            }
            _ => {
                self.position -= word.len();
                return Err(self
                    .expected("`element`, `function`, `collation`, `order` or `decimal-format`"));
            }
        };
        if seen.settings.contains(&word) {
            self.defer(repeated, span, "the prolog declares this twice");
        }
        seen.settings.push(word);
        Ok(())
    }

    fn check_binding(&mut self, prefix: &str, uri: &str, span: Span) {
        if matches!(prefix, "xml" | "xmlns") || matches!(uri, ns::XML | ns::XMLNS) {
            self.defer(
                ErrorCode::XQST0070,
                span,
                "the prefixes xml and xmlns and their URIs are reserved",
            );
        }
    }

    fn declare_prefix(&mut self, seen: &mut Seen<'a>, prefix: &'a str, uri: &str, span: Span) {
        self.check_binding(prefix, uri, span);
        if seen.prefixes.contains(&prefix) {
            self.defer(
                ErrorCode::XQST0033,
                span,
                format!("the prefix `{prefix}` is declared twice"),
            );
        }
        seen.prefixes.push(prefix);
        self.bind_namespace(prefix, uri);
    }

    /// `prefix = "URI"` or `"URI"`, in a module declaration or an import.
    fn module_namespace(&mut self, seen: &mut Seen<'a>, prefixed: bool) -> Result<(String, Span)> {
        let start = self.start();
        let prefix = prefixed.then(|| self.ncname()).transpose()?;
        if prefixed {
            self.expect("=")?;
        }
        let namespace = self.uri_literal()?;
        let span = self.span(start);
        if namespace.is_empty() {
            self.defer(
                ErrorCode::XQST0088,
                span,
                "the namespace of a module cannot be empty",
            );
        }
        // A module may import its own namespace under its own prefix.
        let is_own = self.program.units[self.unit as usize].namespace.as_ref() == Some(&namespace);
        if let Some(prefix) = prefix
            && !(is_own && seen.prefixes.first() == Some(&prefix))
        {
            self.declare_prefix(seen, prefix, &namespace, span);
        }
        Ok((namespace, span))
    }

    fn import(&mut self, seen: &mut Seen<'a>) -> Result<()> {
        if !self.either("module", "schema")? {
            return self.schema_import(seen);
        }
        let prefixed = self.eat("namespace");
        let (namespace, span) = self.module_namespace(seen, prefixed)?;
        let hints = self.location_hints()?;
        if seen
            .imports
            .iter()
            .any(|import| import.namespace == namespace)
        {
            self.defer(
                ErrorCode::XQST0047,
                span,
                format!("\"{namespace}\" is imported twice"),
            );
        } else {
            seen.imports.push(Import {
                namespace,
                hints,
                span,
            });
        }
        Ok(())
    }

    fn schema_import(&mut self, seen: &mut Seen<'a>) -> Result<()> {
        let start = self.start();
        if self.eat("namespace") {
            let prefix = self.ncname()?;
            self.expect("=")?;
            let namespace = self.uri_literal()?;
            self.declare_prefix(seen, prefix, &namespace, self.span(start));
            if namespace.is_empty() {
                self.defer(
                    ErrorCode::XQST0057,
                    self.span(start),
                    "a prefix needs a namespace",
                );
            }
        } else {
            self.eat_all(&["default", "element", "namespace"]);
            self.uri_literal()?;
        }
        let message = "`import schema` needs the schema-aware feature, which xq does not have";
        self.defer(ErrorCode::XQST0009, self.span(start), message);
        self.location_hints().map(drop)
    }

    fn location_hints(&mut self) -> Result<Vec<String>> {
        if self.eat("at") {
            self.separated(Self::uri_literal)
        } else {
            Ok(Vec::new())
        }
    }
}
