//! Names that miss only because of a namespace.

use std::collections::BTreeMap;

use xq_syntax::ir::{Expr, ExprKind, Module};
use xq_xdm::{NameTest, NodeKind, NodeTest, QName};

use crate::documents::Documents;
use crate::query::Query;

/// A name in a path that no node has, though nodes in another namespace have its local part.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NamespaceHint {
    /// [`NodeKind::Element`] or [`NodeKind::Attribute`].
    pub kind: NodeKind,
    /// The name in the query.
    pub asked: QName,
    /// The name in the documents.
    pub found: QName,
}

/// A name in the query, a name that it narrowly misses, and whether any node has it.
type Asked<'a> = (&'a QName, Option<&'a QName>, bool);

impl Query {
    /// The names in the query's paths that match `documents` only in another namespace.
    pub fn namespace_hints(&self, documents: &[Documents]) -> Vec<NamespaceHint> {
        let mut asked: BTreeMap<(NodeKind, &str), Vec<Asked<'_>>> = BTreeMap::new();
        for body in self.module.bodies() {
            body.expr.walk(&mut |expr| {
                if let ExprKind::Step(step) = &expr.kind
                    && let NodeTest::Element(NameTest::Name(name), _)
                    | NodeTest::Attribute(NameTest::Name(name), _) = &step.test
                {
                    let names = asked
                        .entry((
                            step.test.kind().unwrap_or(NodeKind::Element),
                            name.local_name(),
                        ))
                        .or_default();
                    if names.iter().all(|known| known.0 != name) {
                        names.push((name, None, false));
                    }
                }
            });
        }
        for class in documents
            .iter()
            .flat_map(Documents::trees)
            .flat_map(|tree| tree.synopsis().classes())
        {
            let Some(found) = class.name.as_ref().filter(|_| class.count > 0) else {
                continue;
            };
            for (name, miss, is_hit) in asked
                .get_mut(&(class.kind, found.local_name()))
                .into_iter()
                .flatten()
            {
                *is_hit |= *name == found;
                miss.get_or_insert(found);
            }
        }
        let names = asked
            .into_iter()
            .flat_map(|((kind, _), names)| names.into_iter().map(move |name| (kind, name)));
        let hint = |(kind, (asked, miss, is_hit)): (_, Asked<'_>)| {
            Some(NamespaceHint {
                kind,
                asked: asked.clone(),
                found: miss.filter(|_| !is_hit)?.clone(),
            })
        };
        names.filter_map(hint).collect()
    }
}

/// Turns each step `name` that is in no namespace into `*:name`.
pub(crate) fn match_any_namespace(module: &mut Module) {
    let mut pending: Vec<&mut Expr> = module.bodies_mut().map(|body| &mut body.expr).collect();
    while let Some(expr) = pending.pop() {
        if let ExprKind::Step(step) = &mut expr.kind
            && let NodeTest::Element(test, _) = &mut step.test
            && let NameTest::Name(name) = test
            && name.uri().is_empty()
        {
            *test = NameTest::Local(name.local_name().into());
        }
        pending.extend(expr.children_mut());
    }
}
