//! Node constructors.

mod build;
mod content;
mod names;
mod scope;

pub use build::build;
pub use content::ContentWriter;
pub(crate) use names::{check_comment, check_instruction, node_name, target_name};

use std::borrow::Cow;

use xq_syntax::Kinds;
use xq_syntax::ir::{
    AttributeConstructor, Callee, CopyNamespaces, ElementConstructor, Expr, ExprKind, NodeName,
};
use xq_xdm::{NodeKind, Properties, QName, Receiver, Result, Sequence, StaticContext, lexical, ns};

use crate::{At, Evaluator};

impl Evaluator<'_> {
    /// The value of a constructor.
    #[inline(never)]
    pub(crate) fn construct(&mut self, expr: &Expr, focus: At<'_>) -> Result<Sequence> {
        match &expr.kind {
            ExprKind::Element(element) => self.build_in(&element.context, |this, out| {
                this.element(element, focus, out)
            }),
            ExprKind::Document(content, mode, context) => self.build_in(context, |this, out| {
                this.document(content, *mode, focus, out)
            }),
            _ => build(None, |out| self.leaf(expr, focus, out)),
        }
    }

    /// Builds what constructors with the static context `context` write.
    pub(crate) fn build_in(
        &mut self,
        context: &StaticContext,
        fill: impl FnOnce(&mut Self, &mut ContentWriter<'_>) -> Result<()>,
    ) -> Result<Sequence> {
        build(context.base_uri.as_deref(), |out| fill(self, out))
    }

    pub(crate) fn element(
        &mut self,
        element: &ElementConstructor,
        focus: At<'_>,
        out: &mut ContentWriter<'_>,
    ) -> Result<()> {
        let name = self.name(&element.name, NodeKind::Element, &element.context, focus)?;
        if element.nested {
            out.start_nested(&name)?
        } else {
            out.start_element(&name)?
        }
        for (prefix, uri) in &element.namespaces {
            // A computed name overrides what an enclosing constructor declares.
            if **prefix != *name.prefix() || **uri == *name.uri() {
                out.declare(prefix, uri);
            }
        }
        for part in &element.content {
            self.content(part, element.copy_namespaces, focus, out)?;
        }
        out.end_element()
    }

    pub(crate) fn document(
        &mut self,
        content: &Expr,
        mode: CopyNamespaces,
        focus: At<'_>,
        out: &mut ContentWriter<'_>,
    ) -> Result<()> {
        out.start_document()?;
        self.content(content, mode, focus, out)?;
        out.end_document()
    }

    #[inline]
    fn content(
        &mut self,
        part: &Expr,
        mode: CopyNamespaces,
        focus: At<'_>,
        out: &mut ContentWriter<'_>,
    ) -> Result<()> {
        if mode == CopyNamespaces::default() || is_nested(part) {
            self.emit(part, focus, None, out)?;
        } else {
            let items = self.value(part, focus)?;
            items
                .try_for_each(|item| out.content(item, mode))
                .map_err(|error| error.at(part.span))?;
        }
        out.end_part();
        Ok(())
    }

    /// Writes the node of a constructor that takes no nodes as content.
    #[inline(never)]
    pub(crate) fn leaf(
        &mut self,
        expr: &Expr,
        focus: At<'_>,
        out: &mut ContentWriter<'_>,
    ) -> Result<()> {
        let mut text = self.take_text();
        match &expr.kind {
            ExprKind::Attribute(attribute) => self.attribute(attribute, &mut text, focus, out)?,
            ExprKind::Text(content) => {
                if self.join(content, &mut text, focus)? > 0 {
                    out.text(&text)?;
                }
            }
            ExprKind::Comment(content) => {
                self.join(content, &mut text, focus)?;
                out.comment(check_comment(&text)?)?;
            }
            ExprKind::ProcessingInstruction(target, content) => {
                let target = target_name(self.atom(target, focus)?)
                    .map_err(|error| error.at(target.span))?;
                self.join(content, &mut text, focus)?;
                out.processing_instruction(&target, check_instruction(&text)?)?;
            }
            ExprKind::Namespace(prefix, uri) => {
                let (prefix, uri) =
                    names::binding(self.atom(prefix, focus)?, self.atom(uri, focus)?)?;
                out.namespace(&prefix, &uri)?;
            }
            _ => self.emit(expr, focus, None, out)?,
        }
        self.return_text(text);
        Ok(())
    }

    fn attribute(
        &mut self,
        attribute: &AttributeConstructor,
        value: &mut String,
        focus: At<'_>,
        out: &mut ContentWriter<'_>,
    ) -> Result<()> {
        let name = self.name(
            &attribute.name,
            NodeKind::Attribute,
            &attribute.context,
            focus,
        )?;
        for part in &attribute.value {
            self.join(part, value, focus)?;
        }
        if name.is(ns::XML, "id") {
            return out.attribute(&name, &lexical::collapse(value));
        }
        out.attribute(&name, value)
    }

    #[inline]
    fn name<'n>(
        &mut self,
        name: &'n NodeName,
        kind: NodeKind,
        context: &StaticContext,
        focus: At<'_>,
    ) -> Result<Cow<'n, QName>> {
        match name {
            NodeName::Fixed(name) => names::checked(name, kind),
            NodeName::Computed(expr) => node_name(self.atom(expr, focus)?, kind, context)
                .map(Cow::Owned)
                .map_err(|error| error.at(expr.span)),
            _ => Err(xq_xdm::internal::unsupported("name")),
        }
    }
}

fn is_nested(part: &Expr) -> bool {
    match &part.kind {
        ExprKind::Element(element) => element.nested,
        ExprKind::Planned { original, .. } => is_nested(original),
        _ => false,
    }
}

impl<'r> Evaluator<'r> {
    /// The static context of the elements that `expr` returns, if it plainly constructs them all
    /// with one base URI. A loop over such an expression builds them into one tree.
    pub(crate) fn constructor_context<'e>(&self, expr: &'e Expr) -> Option<&'e StaticContext>
    where
        'r: 'e,
    {
        self.context_within(expr, 4)
    }

    fn context_within<'e>(&self, expr: &'e Expr, depth: u32) -> Option<&'e StaticContext>
    where
        'r: 'e,
    {
        let inner = |expr| self.context_within(expr, depth.checked_sub(1)?);
        match &expr.kind {
            ExprKind::Element(element) => Some(&element.context),
            ExprKind::Call(
                Callee::User {
                    properties, result, ..
                },
                _,
            ) => {
                let may_be_new = properties.contains(Properties::CONSTRUCTS_NODES)
                    && result.kinds.intersects(Kinds::NODE);
                (may_be_new && self.instance.is_one_module).then_some(&self.module.context)
            }
            ExprKind::Flwor(_, result) => inner(result),
            ExprKind::If(_, then, otherwise) if otherwise.is_empty_sequence() => inner(then),
            ExprKind::If(_, then, otherwise) if then.is_empty_sequence() => inner(otherwise),
            ExprKind::If(_, then, otherwise) => inner(then).and(inner(otherwise)),
            ExprKind::Sequence(parts) => parts
                .iter()
                .try_fold(None, |_, part| inner(part).map(Some))?,
            _ => None,
        }
    }
}
