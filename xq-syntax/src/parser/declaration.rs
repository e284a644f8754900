//! The second part of the prolog: variables, functions, the context item and options.

use xq_xdm::internal::SERIALIZATION_PARAMETERS;
use xq_xdm::lexical::is_whitespace;
use xq_xdm::{ErrorCode, Occurrence, QName, Result, Span, ns};

use super::Parser;
use super::call::Signature;
use super::names::Unprefixed;
use crate::ir::{Annotation, Body, Expr, ExprKind, Function, Global, OutputOption, Slot};
use crate::program::Owner;

/// The annotations before a declaration, an inline function or a function test.
#[derive(Default)]
pub(super) struct Annotations {
    /// How many are `%public` or `%private`.
    pub visibilities: usize,
    pub private: bool,
    /// How many are `%updating` or `%simple`.
    pub categories: usize,
    pub updating: bool,
    pub others: Vec<Annotation>,
}

/// Whether a query may not declare functions or annotations in the namespace.
fn is_reserved(uri: &str) -> bool {
    matches!(
        uri,
        ns::XML | ns::XS | ns::XSI | ns::FN | ns::MATH | ns::MAP | ns::ARRAY | ns::XQUERY
    )
}

impl Parser<'_, '_> {
    pub(super) fn declarations(&mut self) -> Result<()> {
        let mut has_context_item = false;
        while self.at(&["declare"]) {
            let start = self.start();
            if self.eat_all(&["declare", "option"]) {
                self.option()?;
            } else if self.eat_all(&["declare", "context"]) {
                if std::mem::replace(&mut has_context_item, true) {
                    self.defer(
                        ErrorCode::XQST0099,
                        self.span(start),
                        "the context item is declared twice",
                    );
                }
                self.context_item()?;
            } else if ["%", "updating", "variable", "function"]
                .iter()
                .any(|next| self.at(&["declare", next]))
            {
                self.expect("declare")?;
                self.annotated_declaration()?;
            } else {
                break;
            }
            self.expect(";")?;
        }
        Ok(())
    }

    pub(super) fn annotations(&mut self) -> Result<Annotations> {
        let mut annotations = Annotations::default();
        self.add_annotations(&mut annotations)?;
        Ok(annotations)
    }

    fn add_annotations(&mut self, annotations: &mut Annotations) -> Result<()> {
        while self.eat("%") {
            let start = self.start();
            let name = self.name(Unprefixed::Annotation)?;
            let span = self.span(start);
            let mut values = Vec::new();
            if self.eat("(") {
                values = self.separated(Self::literal)?;
                self.expect(")")?;
            }
            match (name.uri(), name.local_name()) {
                (ns::XQUERY, word @ ("public" | "private")) => {
                    annotations.visibilities += 1;
                    annotations.private = word == "private";
                }
                (ns::XQUERY, word @ ("updating" | "simple")) => {
                    annotations.categories += 1;
                    annotations.updating = word == "updating";
                }
                (uri, word) if is_reserved(uri) => {
                    self.defer(
                        ErrorCode::XQST0045,
                        span,
                        format!("%{word} is in a reserved namespace"),
                    );
                }
                _ => annotations.others.push(Annotation { name, values }),
            }
        }
        Ok(())
    }

    pub(super) fn check_category(&mut self, annotations: &Annotations, span: Span) {
        self.program.has_updates |= annotations.updating;
        if annotations.categories > 1 {
            self.defer(
                ErrorCode::XUST0033,
                span,
                "a function takes only one of %updating and %simple",
            );
        }
    }

    fn annotated_declaration(&mut self) -> Result<()> {
        let mut annotations = self.annotations()?;
        while self.eat("updating") {
            annotations.categories += 1;
            annotations.updating = true;
            self.add_annotations(&mut annotations)?;
        }
        if self.either("variable", "function")? {
            self.owner = Owner::Global(self.program.globals.len());
            self.variable_declaration(annotations)?;
        } else {
            self.owner = Owner::Function(self.program.functions.len());
            self.function_declaration(annotations)?;
        }
        self.owner = Owner::Other;
        Ok(())
    }

    /// Checks what holds for both variables and functions.
    fn check_declared(
        &mut self,
        name: &QName,
        annotations: &Annotations,
        repeated: ErrorCode,
        span: Span,
    ) {
        if annotations.visibilities > 1 {
            self.defer(
                repeated,
                span,
                "a declaration takes only one of %public and %private",
            );
        }
        if let Some(namespace) = &self.program.units[self.unit as usize].namespace
            && namespace != name.uri()
        {
            let message = format!("{name} is not in the module's namespace \"{namespace}\"");
            self.defer(ErrorCode::XQST0048, span, message);
        }
    }

    /// `:= value`, `external` or both. Gives whether it is external, and the value.
    fn initializer(&mut self) -> Result<(bool, Option<Body>)> {
        let external = self.eat("external");
        if external && !self.at(&[":="]) {
            return Ok((true, None));
        }
        let (body, _) = self.body(Vec::new(), |parser| parser.after(":="))?;
        Ok((external, Some(body)))
    }

    fn variable_declaration(&mut self, annotations: Annotations) -> Result<()> {
        let start = self.start();
        let name = self.variable_name()?;
        let span = self.span(start);
        self.check_declared(&name, &annotations, ErrorCode::XQST0116, span);
        if annotations.categories > 0 {
            self.defer(
                ErrorCode::XUST0032,
                span,
                "a variable is neither %updating nor %simple",
            );
        }
        let declared = self.type_declaration()?;
        let (external, value) = self.initializer()?;
        let in_library = self.is_library();
        let (private, annotations) = (annotations.private, annotations.others);
        self.program.globals.push(Global {
            name,
            declared,
            external,
            value,
            private,
            in_library,
            annotations,
            span,
        });
        Ok(())
    }

    fn function_declaration(&mut self, annotations: Annotations) -> Result<()> {
        let written = self.function_name()?;
        let (name, span) = (self.resolve(&written, Unprefixed::Function), written.span);
        let remedy = format_args!("write local:{}", written.local);
        if name.uri().is_empty() {
            self.defer(
                ErrorCode::XQST0060,
                span,
                format!("a function needs a namespace; {remedy}"),
            );
        } else if is_reserved(name.uri()) {
            let message = format!("the namespace \"{}\" is reserved; {remedy}", name.uri());
            self.defer(ErrorCode::XQST0045, span, message);
        }
        self.check_declared(&name, &annotations, ErrorCode::XQST0106, span);
        self.check_category(&annotations, span);
        let Signature {
            names,
            types,
            result,
        } = self.signature()?;
        if annotations.updating
            && result
                .as_ref()
                .is_some_and(|ty| ty.occurrence != Occurrence::Zero)
        {
            self.defer(
                ErrorCode::XUST0028,
                span,
                "an updating function returns no value",
            );
        }
        let arity = names.len();
        let of_host = self.builtin(&name, arity);
        let (body, _) = self.body(names, |parser| match (parser.eat("external"), of_host) {
            (true, Some(callee)) => {
                let parameter = |index| Expr::new(ExprKind::Local(Slot(index as u32)), span);
                Ok(Expr::new(
                    ExprKind::Call(callee, (0..arity).map(parameter).collect()),
                    span,
                ))
            }
            (true, None) => {
                parser.defer(
                    ErrorCode::XPST0017,
                    span,
                    format!("the host supplies no {name}#{arity}"),
                );
                Ok(Expr::empty(span))
            }
            (false, of_host) => {
                if of_host.is_some() {
                    parser.defer(
                        ErrorCode::XQST0034,
                        span,
                        format!("the host already supplies {name}#{arity}"),
                    );
                }
                parser.enclosed()
            }
        })?;
        self.program.functions.push(Function {
            name: Some(name),
            parameters: types,
            result,
            body,
            updating: annotations.updating,
            private: annotations.private,
            annotations: annotations.others,
            span,
        });
        Ok(())
    }

    fn context_item(&mut self) -> Result<()> {
        self.expect("item")?;
        if self.eat("as") {
            let ty = self.item_type()?;
            self.program.context_item.types.push(ty);
        }
        let (external, value) = self.initializer()?;
        if !self.is_library() {
            self.program.context_item.external = external;
            self.program.context_item.value = value;
        } else if let Some(value) = value {
            self.defer(
                ErrorCode::XQST0113,
                value.expr.span,
                "only a main module can set the context item",
            );
        }
        Ok(())
    }

    fn option(&mut self) -> Result<()> {
        let mut written = self.written_name()?;
        // Queries written for other processors rely on this prefix being predeclared.
        if written.prefix == "output" && self.context.namespace("output").is_none() {
            written.uri = Some(ns::OUTPUT.to_owned());
        }
        let name = self.resolve(&written, Unprefixed::Annotation);
        let mut value = self.string_literal()?;
        if name.uri() != ns::OUTPUT {
            return Ok(());
        }
        let (name, span) = (written.local, written.span);
        if self.is_library() {
            self.defer(
                ErrorCode::XQST0108,
                span,
                "only a main module can declare output options",
            );
        } else if name != "parameter-document" && !SERIALIZATION_PARAMETERS.contains(&name) {
            let message = format!(
                "`{name}` is no output option (these are: {})",
                [SERIALIZATION_PARAMETERS, &["parameter-document"]]
                    .concat()
                    .join(", ")
            );
            self.defer(ErrorCode::XQST0109, span, message);
        } else if self.program.output.iter().any(|option| option.name == name) {
            self.defer(
                ErrorCode::XQST0110,
                span,
                format!("the output option `{name}` is declared twice"),
            );
        }
        if matches!(name, "cdata-section-elements" | "suppress-indentation") {
            let names = value.split(is_whitespace).filter(|name| !name.is_empty());
            value = names
                .map(|name| self.expand(name, span))
                .collect::<Vec<_>>()
                .join(" ");
        }
        self.program.output.push(OutputOption {
            name: name.to_owned(),
            value,
            span,
        });
        Ok(())
    }

    /// Writes an element name as `Q{uri}local`.
    fn expand(&mut self, name: &str, span: Span) -> String {
        if name.starts_with("Q{") {
            return name.to_owned();
        }
        let (prefix, local) = name.split_once(':').unwrap_or(("", name));
        self.resolve(
            &super::names::Written {
                uri: None,
                prefix,
                local,
                span,
            },
            Unprefixed::Element,
        )
        .expanded()
    }
}
