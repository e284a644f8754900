//! Sequence types and kind tests.

use std::sync::Arc;

use xq_xdm::lexical::is_ncname;
use xq_xdm::{
    AtomicType, ErrorCode, FunctionType, ItemType, NameTest, NodeTest, Occurrence, QName, Result,
    SchemaType, SequenceType, Span, ns,
};

use super::Parser;
use super::names::Unprefixed;
use crate::ir::{Cast, Expr};
use crate::suggest;

impl Parser<'_, '_> {
    /// `as type`, if that is next.
    pub(super) fn type_declaration(&mut self) -> Result<Option<SequenceType>> {
        self.eat("as").then(|| self.sequence_type()).transpose()
    }

    pub(super) fn sequence_type(&mut self) -> Result<SequenceType> {
        if self.eat_all(&["empty-sequence", "(", ")"]) {
            return Ok(SequenceType::EMPTY);
        }
        let item = self.item_type()?;
        let occurrence = match self.peek() {
            b'?' => Occurrence::ZeroOrOne,
            b'*' => Occurrence::ZeroOrMore,
            b'+' => Occurrence::OneOrMore,
            _ => return Ok(SequenceType::one(item)),
        };
        self.advance(1);
        Ok(SequenceType::new(item, occurrence))
    }

    pub(super) fn item_type(&mut self) -> Result<ItemType> {
        // Types are cloned, compared and dropped by plain recursion, so a level weighs more.
        self.nested(|parser| {
            (1..TYPE_LEVEL_WEIGHT).try_for_each(|_| parser.deepen())?;
            parser.any_item_type()
        })
    }

    fn any_item_type(&mut self) -> Result<ItemType> {
        if let Some(test) = self.kind_test()? {
            return Ok(ItemType::Node(test));
        }
        if self.peek() == b'%' || self.at(&["function", "("]) {
            return self.function_test();
        }
        let item = if self.eat("(") {
            self.item_type()?
        } else if self.eat_all(&["item", "("]) {
            ItemType::Any
        } else if self.eat_all(&["map", "(", "*"]) {
            ItemType::Map(None)
        } else if self.eat_all(&["map", "("]) {
            let key = self.atomic_type()?;
            self.expect(",")?;
            ItemType::Map(Some(Arc::new((key, self.sequence_type()?))))
        } else if self.eat_all(&["array", "(", "*"]) {
            ItemType::Array(None)
        } else if self.eat_all(&["array", "("]) {
            ItemType::Array(Some(Arc::new(self.sequence_type()?)))
        } else {
            return self.atomic_type().map(ItemType::Atomic);
        };
        self.expect(")")?;
        Ok(item)
    }

    fn function_test(&mut self) -> Result<ItemType> {
        let start = self.start();
        let assertions = self.annotations()?;
        if assertions.categories > 1 {
            let message = "a function test takes only one of %updating and %simple";
            self.defer(ErrorCode::XUST0034, self.span(start), message);
        }
        self.expect("function")?;
        if self.eat_all(&["(", "*", ")"]) {
            return Ok(ItemType::Function(None));
        }
        let params = self.bracketed("(", ")", Self::sequence_type)?;
        self.expect("as")?;
        let result = self.sequence_type()?;
        Ok(ItemType::Function(Some(Arc::new(FunctionType::new(
            params, result,
        )))))
    }

    /// A type name, and the built-in type that has it.
    fn schema_type(&mut self) -> Result<(Option<SchemaType>, QName, Span)> {
        let written = self.written_name()?;
        let name = self.resolve(&written, Unprefixed::Element);
        let found = SchemaType::from_local_name(name.local_name()).filter(|_| name.uri() == ns::XS);
        Ok((found, name, written.span))
    }

    fn atomic_type(&mut self) -> Result<AtomicType> {
        let (found, name, span) = self.schema_type()?;
        if let Some(SchemaType::Atomic(ty)) = found {
            return Ok(ty);
        }
        self.defer(ErrorCode::XPST0051, span, no_atomic_type(&name));
        Ok(AtomicType::AnyAtomic)
    }

    /// The type after `cast as` or `castable as`.
    pub(super) fn cast_target(&mut self, operand: Expr) -> Result<Box<Cast>> {
        let (found, name, span) = self.schema_type()?;
        let (target, list) = match found {
            Some(SchemaType::Atomic(ty)) if !ty.is_abstract() => (ty, false),
            Some(SchemaType::List(ty)) => (ty, true),
            Some(SchemaType::Atomic(_) | SchemaType::AnySimpleType) => {
                self.defer(
                    ErrorCode::XPST0080,
                    span,
                    format!("nothing can be cast to {name}"),
                );
                (AtomicType::Error, false)
            }
            _ => {
                self.defer(ErrorCode::XQST0052, span, no_atomic_type(&name));
                (AtomicType::Error, false)
            }
        };
        let optional = self.eat("?");
        Ok(Box::new(Cast {
            operand,
            target,
            list,
            optional,
            context: self.context.clone(),
        }))
    }

    /// Parses a kind test, if one is next.
    pub(super) fn kind_test(&mut self) -> Result<Option<NodeTest>> {
        let word = self.peek_word();
        let is_kind = matches!(
            word,
            "node"
                | "text"
                | "comment"
                | "namespace-node"
                | "processing-instruction"
                | "element"
                | "attribute"
                | "document-node"
                | "schema-element"
                | "schema-attribute"
        );
        if !is_kind || !self.eat_all(&[word, "("]) {
            return Ok(None);
        }
        let bare = self.peek() == b')';
        let test = match word {
            "node" => NodeTest::Any,
            "text" => NodeTest::Text,
            "comment" => NodeTest::Comment,
            "namespace-node" => NodeTest::Namespace,
            "processing-instruction" if bare => NodeTest::ProcessingInstruction(None),
            "processing-instruction" => NodeTest::ProcessingInstruction(Some(self.target_test()?)),
            "document-node" if bare => NodeTest::Document(None),
            "document-node" => {
                if !matches!(self.peek_word(), "element" | "schema-element") {
                    return Err(self.expected("`element(...)` or `)`"));
                }
                NodeTest::Document(self.kind_test()?.map(Box::new))
            }
            "element" => {
                let (name, ty) = self.name_and_type(Unprefixed::Element)?;
                if ty.is_some() {
                    self.eat("?");
                }
                NodeTest::Element(name, ty)
            }
            "attribute" => {
                let (name, ty) = self.name_and_type(Unprefixed::None)?;
                NodeTest::Attribute(name, ty)
            }
            _ => {
                let written = self.written_name()?;
                let name = self.resolve(&written, Unprefixed::Element);
                self.defer(
                    ErrorCode::XPST0008,
                    written.span,
                    format!("no schema declares {name}"),
                );
                NodeTest::Any
            }
        };
        self.expect(")")?;
        Ok(Some(test))
    }

    fn target_test(&mut self) -> Result<Arc<str>> {
        let start = self.start();
        if !matches!(self.peek(), b'"' | b'\'') {
            return self.ncname().map(Arc::from);
        }
        let target = self.uri_literal()?;
        if !is_ncname(&target) {
            let message = format!("\"{target}\" cannot be the target of a processing instruction");
            self.defer(ErrorCode::XPTY0004, self.span(start), message);
        }
        Ok(target.into())
    }

    /// What is inside `element(...)` or `attribute(...)`.
    fn name_and_type(&mut self, unprefixed: Unprefixed) -> Result<(NameTest, Option<SchemaType>)> {
        if self.peek() == b')' {
            return Ok((NameTest::Any, None));
        }
        let name = if self.eat("*") {
            NameTest::Any
        } else {
            NameTest::Name(self.name(unprefixed)?)
        };
        if !self.eat(",") {
            return Ok((name, None));
        }
        let (found, type_name, span) = self.schema_type()?;
        if found.is_none() {
            self.defer(
                ErrorCode::XPST0008,
                span,
                format!("there is no type {type_name}"),
            );
        }
        Ok((name, found.or(Some(SchemaType::AnyType))))
    }
}

/// How many levels of the nesting limit one level of a type takes.
const TYPE_LEVEL_WEIGHT: usize = 8;

fn no_atomic_type(name: &QName) -> String {
    let known: Vec<QName> = AtomicType::ALL
        .iter()
        .map(|ty| QName::new(ns::XS, "xs", ty.local_name()))
        .collect();
    match suggest::nearest(name, known.iter()) {
        Some(near) => format!("{name} is no atomic type; did you mean {near}?"),
        None => format!("{name} is no atomic type"),
    }
}
