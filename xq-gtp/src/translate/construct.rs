//! Element constructors, whose enclosed expressions are the return arguments of a pattern.

use xq_syntax::ir::{Callee, CopyNamespaces, ElementConstructor, Expr, ExprKind, NodeName};
use xq_xdm::{Properties, QName};

use super::Translator;
use super::call::is_recursive;
use crate::{Element, Term};

impl Translator<'_> {
    /// The constructor as a term, if no rule about namespaces bears on it.
    pub(super) fn element(&mut self, element: &ElementConstructor) -> Option<Term> {
        let name = plain(&element.name)?.clone();
        if !element.namespaces.is_empty() || element.copy_namespaces != CopyNamespaces::default() {
            return None;
        }
        let mut attributes: Vec<(QName, Vec<Term>)> = Vec::new();
        let mut content = &element.content[..];
        while let [
            Expr {
                kind: ExprKind::Attribute(attribute),
                ..
            },
            rest @ ..,
        ] = content
        {
            let is_new = |name: &&QName| {
                name.local_name() != "xmlns" && attributes.iter().all(|(other, _)| other != *name)
            };
            let Some(name) = plain(&attribute.name).filter(is_new) else {
                break;
            };
            attributes.push((
                name.clone(),
                attribute.value.iter().map(|part| self.term(part)).collect(),
            ));
            content = rest;
        }
        if content.iter().any(|part| self.builds_piecemeal(part)) {
            return None;
        }
        let content = content.iter().map(|part| self.term(part)).collect();
        Some(Term::Element(Box::new(Element {
            name,
            attributes,
            content,
            context: element.context.clone(),
        })))
    }

    /// Whether content makes nodes that no operator can: each would be a tree of its own here,
    /// while the evaluator writes them straight into their parent.
    pub(super) fn builds_piecemeal(&self, content: &Expr) -> bool {
        match &content.kind {
            ExprKind::Attribute(_)
            | ExprKind::Text(_)
            | ExprKind::Comment(_)
            | ExprKind::ProcessingInstruction(..) => true,
            ExprKind::Call(callee @ Callee::User { id, .. }, _) => {
                callee.properties().contains(Properties::CONSTRUCTS_NODES)
                    && is_recursive(self.functions, *id)
            }
            ExprKind::Flwor(_, result)
            | ExprKind::SimpleMap(_, result)
            | ExprKind::Path(_, result) => self.builds_piecemeal(result),
            ExprKind::If(_, then, otherwise) => {
                self.builds_piecemeal(then) || self.builds_piecemeal(otherwise)
            }
            ExprKind::Sequence(parts) => parts.iter().any(|part| self.builds_piecemeal(part)),
            _ => false,
        }
    }
}

fn plain(name: &NodeName) -> Option<&QName> {
    match name {
        NodeName::Fixed(name) if name.uri().is_empty() => Some(name),
        _ => None,
    }
}
