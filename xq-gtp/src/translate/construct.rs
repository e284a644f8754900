//! Element constructors, whose enclosed expressions are the return arguments of a pattern.

use xq_syntax::ir::{CopyNamespaces, ElementConstructor, Expr, ExprKind, NodeName};
use xq_xdm::QName;

use super::Translator;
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
        let content = content.iter().map(|part| self.term(part)).collect();
        Some(Term::Element(Box::new(Element {
            name,
            attributes,
            content,
            context: element.context.clone(),
        })))
    }
}

fn plain(name: &NodeName) -> Option<&QName> {
    match name {
        NodeName::Fixed(name) if name.uri().is_empty() => Some(name),
        _ => None,
    }
}
