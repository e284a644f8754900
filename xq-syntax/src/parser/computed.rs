//! Computed constructors, and the other primaries that are a word before braces.

use xq_xdm::Result;

use super::Parser;
use super::names::Unprefixed;
use crate::ir::{AttributeConstructor, ElementConstructor, Expr, ExprKind, NodeName};

impl Parser<'_, '_> {
    /// Parses the expression that the next word starts, if it is one of these.
    pub(super) fn braced_primary(&mut self, word: &str) -> Result<Option<ExprKind>> {
        let named = match word {
            "element" | "attribute" | "namespace" | "processing-instruction" => true,
            "document" | "text" | "comment" | "map" | "array" | "ordered" | "unordered" => false,
            _ => return Ok(None),
        };
        let before = (self.position, self.token_end);
        self.advance(word.len());
        let follows = self.peek() == b'{'
            || (named && !self.peek_word().is_empty() && self.after_name().starts_with('{'));
        if !follows {
            (self.position, self.token_end) = before;
            return Ok(None);
        }
        Ok(Some(match word {
            "element" => {
                let name = self.node_name(Unprefixed::Element)?;
                let content = vec![self.enclosed()?];
                self.element(name, content, false)
            }
            "attribute" => {
                let (name, value) = (self.node_name(Unprefixed::None)?, vec![self.enclosed()?]);
                let context = self.context.clone();
                ExprKind::Attribute(Box::new(AttributeConstructor {
                    name,
                    value,
                    context,
                }))
            }
            "namespace" => {
                let prefix = if self.peek() == b'{' {
                    self.enclosed()?
                } else {
                    self.name_literal()?
                };
                ExprKind::Namespace(prefix.into(), self.enclosed()?.into())
            }
            "processing-instruction" => {
                let target = if self.peek() == b'{' {
                    self.name_expr()?
                } else {
                    self.name_literal()?
                };
                ExprKind::ProcessingInstruction(target.into(), self.enclosed()?.into())
            }
            "document" => {
                let content = self.enclosed()?.into();
                ExprKind::Document(content, self.settings.copy_namespaces, self.context.clone())
            }
            "text" => ExprKind::Text(self.enclosed()?.into()),
            "comment" => ExprKind::Comment(self.enclosed()?.into()),
            "array" => ExprKind::CurlyArray(self.enclosed()?.into()),
            "map" => ExprKind::Map(self.bracketed("{", "}", |parser| {
                Ok((parser.expr_single()?, parser.after(":")?))
            })?),
            _ => self.enclosed()?.into_kind(),
        }))
    }

    pub(super) fn element(&self, name: NodeName, content: Vec<Expr>, nested: bool) -> ExprKind {
        ExprKind::Element(Box::new(ElementConstructor {
            name,
            namespaces: self.declared.clone(),
            content,
            nested,
            copy_namespaces: self.settings.copy_namespaces,
            context: self.context.clone(),
        }))
    }

    fn node_name(&mut self, unprefixed: Unprefixed) -> Result<NodeName> {
        if self.peek() == b'{' {
            self.name_expr().map(NodeName::Computed)
        } else {
            self.name(unprefixed).map(NodeName::Fixed)
        }
    }

    /// Braces that cannot be empty.
    fn name_expr(&mut self) -> Result<Expr> {
        self.expect("{")?;
        let name = self.expr()?;
        self.expect("}")?;
        Ok(name)
    }

    /// An NCName, as a string.
    pub(super) fn name_literal(&mut self) -> Result<Expr> {
        let start = self.start();
        let name = self.ncname()?;
        Ok(self.string(name, start))
    }
}
