//! Function calls, references and inline functions.

use std::sync::Arc;

use xq_xdm::{
    AtomicType, ErrorCode, Properties, QName, Result, SchemaType, SequenceType, Span, ns,
};

use super::Parser;
use super::names::{Unprefixed, Written};
use crate::StaticType;
use crate::ir::{
    Body, Builtin, Callee, Cast, Expr, ExprKind, Frame, Function, InlineFunction, Known,
};
use crate::program::Reference;

/// The names that syntax takes before a `(`.
const RESERVED: [&str; 18] = [
    "array",
    "attribute",
    "comment",
    "document-node",
    "element",
    "empty-sequence",
    "function",
    "if",
    "item",
    "map",
    "namespace-node",
    "node",
    "processing-instruction",
    "schema-attribute",
    "schema-element",
    "switch",
    "text",
    "typeswitch",
];

/// The signature of a reference to a variadic function takes memory for each parameter.
const MAX_ARITY: usize = 1 << 20;

/// The parameters and the result type of a function.
pub(super) struct Signature {
    pub names: Vec<QName>,
    pub types: Vec<Option<SequenceType>>,
    pub result: Option<SequenceType>,
}

/// A call of a function item, or its partial application.
pub(super) fn dynamic_call(function: Expr, arguments: Vec<Option<Expr>>) -> ExprKind {
    if arguments.iter().any(Option::is_none) {
        ExprKind::PartialApplication(function.into(), arguments)
    } else {
        ExprKind::DynamicCall(function.into(), arguments.into_iter().flatten().collect())
    }
}

impl<'a> Parser<'a, '_> {
    /// The name of a function, which must not be a reserved one.
    pub(super) fn function_name(&mut self) -> Result<Written<'a>> {
        let start = self.start();
        let name = self.written_name()?;
        if name.is_plain() && RESERVED.contains(&name.local) {
            return Err(
                self.syntax_error(start, format!("`{}` cannot name a function", name.local))
            );
        }
        Ok(name)
    }

    /// `name(arguments)` or `name#arity`.
    pub(super) fn call_or_reference(&mut self) -> Result<ExprKind> {
        let written = self.function_name()?;
        let name = self.resolve(&written, Unprefixed::Function);
        if !self.eat("#") {
            let arguments = self.arguments()?;
            return Ok(self.static_call(name, arguments, written.span));
        }
        self.start();
        let digits = self.digits();
        if digits.is_empty() {
            return Err(self.expected("a number of arguments"));
        }
        let Some(arity) = digits.parse().ok().filter(|&arity| arity <= MAX_ARITY) else {
            self.defer(
                ErrorCode::FOAR0002,
                written.span,
                format!("the arity is above the limit of {MAX_ARITY}"),
            );
            return Ok(ExprKind::Sequence(Vec::new()));
        };
        Ok(self.function_reference(name, arity, written.span))
    }

    /// `(a, ?, c)`, with `None` for a placeholder.
    pub(super) fn arguments(&mut self) -> Result<Vec<Option<Expr>>> {
        self.bracketed("(", ")", |parser| {
            if parser.peek() == b'?' && parser.following(1).starts_with([',', ')']) {
                parser.advance(1);
                return Ok(None);
            }
            parser.expr_single().map(Some)
        })
    }

    /// What follows `=>`.
    pub(super) fn arrow_call(&mut self, first: Expr, start: usize) -> Result<Expr> {
        let kind = if matches!(self.peek(), b'$' | b'(') {
            let function = self.required_primary()?;
            dynamic_call(function, self.arguments_after(first)?)
        } else {
            let written = self.written_name()?;
            let name = self.resolve(&written, Unprefixed::Function);
            let arguments = self.arguments_after(first)?;
            self.static_call(name, arguments, written.span)
        };
        Ok(self.finish(kind, start))
    }

    fn arguments_after(&mut self, first: Expr) -> Result<Vec<Option<Expr>>> {
        let mut arguments = self.arguments()?;
        arguments.insert(0, Some(first));
        Ok(arguments)
    }

    /// Applies a standard function to one argument.
    pub(super) fn call_standard(&mut self, local: &str, argument: Expr) -> Expr {
        let span = argument.span;
        Expr::new(
            self.static_call(QName::new(ns::FN, "fn", local), vec![Some(argument)], span),
            span,
        )
    }

    fn static_call(&mut self, name: QName, arguments: Vec<Option<Expr>>, span: Span) -> ExprKind {
        if arguments.iter().any(Option::is_none) {
            let function = self.function_reference(name, arguments.len(), span);
            return ExprKind::PartialApplication(Expr::new(function, span).into(), arguments);
        }
        let mut arguments: Vec<Expr> = arguments.into_iter().flatten().collect();
        match (constructed_type(&name), &mut arguments[..]) {
            (Some(target), [operand]) => self.construct(target, operand.take()),
            _ => ExprKind::Call(self.callee(name, arguments.len(), span), arguments),
        }
    }

    fn function_reference(&mut self, name: QName, arity: usize, span: Span) -> ExprKind {
        let Some((target, list)) = constructed_type(&name).filter(|_| arity == 1) else {
            return ExprKind::FunctionRef(self.callee(name, arity, span), arity);
        };
        let mut frame = Frame::default();
        let value = ExprKind::Local(frame.add(QName::local("value"), StaticType::ANY));
        let expr = Expr::new(self.construct((target, list), Expr::new(value, span)), span);
        let function = Function {
            name: Some(QName::new(ns::XS, "xs", name.local_name())),
            parameters: vec![Some(SequenceType::optional(AtomicType::AnyAtomic))],
            result: Some(if list {
                SequenceType::many(target)
            } else {
                SequenceType::optional(target)
            }),
            body: Body { expr, frame },
            updating: false,
            private: false,
            annotations: Vec::new(),
            span,
        };
        ExprKind::InlineFunction(InlineFunction {
            function: Arc::new(function),
            captures: Vec::new(),
        })
    }

    fn construct(&self, (target, list): (AtomicType, bool), operand: Expr) -> ExprKind {
        let context = self.context.clone();
        ExprKind::Cast(Box::new(Cast {
            operand,
            target,
            list,
            optional: true,
            context,
        }))
    }

    /// The function of the library with this name and arity.
    pub(super) fn builtin(&mut self, name: &QName, arity: usize) -> Option<Callee> {
        let definition = self.program.options.functions.lookup(name, arity)?;
        self.program.has_updates |= definition.properties.contains(Properties::UPDATING);
        Some(Callee::Builtin(Builtin {
            definition,
            known: Known::of(name),
            context: self.context.clone(),
        }))
    }

    fn callee(&mut self, name: QName, arity: usize, span: Span) -> Callee {
        self.builtin(&name, arity).unwrap_or_else(|| Callee::User {
            id: self.program.refer_to_function(Reference {
                name,
                arity,
                owner: self.owner,
                span,
            }),
            properties: Properties::NONE,
            result: StaticType::ANY,
        })
    }

    pub(super) fn inline_function(&mut self) -> Result<ExprKind> {
        let start = self.start();
        let annotations = self.annotations()?;
        self.expect("function")?;
        let span = self.span(start);
        if annotations.visibilities > 0 {
            self.defer(
                ErrorCode::XQST0125,
                span,
                "an inline function is neither public nor private",
            );
        }
        self.check_category(&annotations, span);
        let Signature {
            names,
            types,
            result,
        } = self.signature()?;
        let (body, captures) = self.body(names, Self::enclosed)?;
        let function = Function {
            name: None,
            parameters: types,
            result,
            body,
            updating: annotations.updating,
            private: false,
            annotations: annotations.others,
            span,
        };
        Ok(ExprKind::InlineFunction(InlineFunction {
            function: Arc::new(function),
            captures,
        }))
    }

    pub(super) fn signature(&mut self) -> Result<Signature> {
        let mut names = Vec::new();
        let types = self.bracketed("(", ")", |parser| {
            let start = parser.start();
            let name = parser.variable_name()?;
            if names.contains(&name) {
                let message = format!("two parameters are named ${name}");
                parser.defer(ErrorCode::XQST0039, parser.span(start), message);
            }
            names.push(name);
            parser.type_declaration()
        })?;
        Ok(Signature {
            names,
            types,
            result: self.type_declaration()?,
        })
    }
}

/// The type that a constructor function makes, and whether it makes a list of them.
fn constructed_type(name: &QName) -> Option<(AtomicType, bool)> {
    if name.uri() != ns::XS {
        return None;
    }
    match SchemaType::from_local_name(name.local_name())? {
        SchemaType::Atomic(ty) if !ty.is_abstract() => Some((ty, false)),
        SchemaType::List(ty) => Some((ty, true)),
        _ => None,
    }
}
