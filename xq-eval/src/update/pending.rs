//! Pending update lists.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use xq_syntax::ir::CopyNamespaces;
use xq_tree::edit::{Edit, EditError, Edits};
use xq_xdm::{Error, ErrorCode, Node, NodeKind, QName, Result, Row, Span, Tree, err, uri};

/// The changes that a query asks for. They are compatible with each other.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Updates {
    /// The edits to each tree, in the order in which the query first touched them.
    pub edits: Vec<(Arc<Tree>, Edits)>,
    /// The nodes to store.
    pub puts: Vec<Put>,
}

/// A call of `fn:put`.
#[derive(Debug)]
#[non_exhaustive]
pub struct Put {
    /// A document or an element, as it is after the edits.
    pub node: Node,
    /// Where it goes. The URI is absolute if the query has a base URI.
    pub uri: String,
    /// The `output:serialization-parameters` element that says how to write it.
    pub parameters: Option<Node>,
}

impl Updates {
    /// Whether nothing is to change.
    pub fn is_empty(&self) -> bool {
        self.edits.is_empty() && self.puts.is_empty()
    }
}

/// The update primitives that have been asked for so far, in that order.
#[derive(Default)]
pub(crate) struct Pending {
    primitives: Vec<Primitive>,
    /// The number of `modify` clauses in progress.
    pub(super) copies: usize,
}

pub(super) enum Primitive {
    Edit(Change),
    Put(Put),
}

pub(super) struct Change {
    pub(super) target: Node,
    pub(super) edit: Edit,
    /// It is a plain `insert into`, whose nodes go before those of `as last into`.
    pub(super) anywhere: bool,
    pub(super) inherit: bool,
    pub(super) span: Span,
}

impl Pending {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.primitives.len()
    }

    #[inline]
    pub(crate) fn is_in_copy(&self) -> bool {
        self.copies > 0
    }

    pub(crate) fn truncate(&mut self, len: usize) {
        self.primitives.truncate(len);
    }

    pub(super) fn push(&mut self, change: Change) {
        self.primitives.push(Primitive::Edit(change));
    }

    pub(super) fn split_off(&mut self, start: usize) -> Vec<Primitive> {
        self.primitives.split_off(start)
    }

    pub(crate) fn put(
        &mut self,
        node: Node,
        parameters: Option<Node>,
        reference: &str,
        base: Option<&str>,
    ) -> Result<()> {
        if !matches!(node.kind(), NodeKind::Document | NodeKind::Element) {
            return Err(err!(
                FOUP0001,
                "only a document or an element can be stored"
            ));
        }
        if !uri::is_valid(reference) {
            return Err(err!(FOUP0002, "\"{reference}\" is not a valid URI"));
        }
        let uri = base
            .and_then(|base| uri::resolve(reference, base))
            .unwrap_or_else(|| reference.into());
        self.primitives.push(Primitive::Put(Put {
            node,
            uri,
            parameters,
        }));
        Ok(())
    }

    /// `upd:compatibilityCheck` on the primitives from `start` on.
    #[inline]
    pub(crate) fn check_since(&self, start: usize) -> Result<()> {
        if self.len() > start {
            check(&self.primitives[start..])
        } else {
            Ok(())
        }
    }

    pub(crate) fn into_updates(mut self) -> Result<Updates> {
        check(&self.primitives)?;
        super::attributes::check_distinct(&self.primitives)?;
        let mut stored = Vec::new();
        for primitive in &self.primitives {
            if let Primitive::Put(put) = primitive {
                stored.push(Put {
                    node: edited(&put.node, &self.primitives)?,
                    uri: put.uri.clone(),
                    parameters: put.parameters.clone(),
                });
            }
        }
        self.primitives
            .retain(|primitive| matches!(primitive, Primitive::Edit(_)));
        let edits = lower(self.primitives);
        Ok(Updates {
            edits,
            puts: stored,
        })
    }
}

/// Sorts the changes into a list of edits for each tree.
pub(super) fn lower(mut primitives: Vec<Primitive>) -> Vec<(Arc<Tree>, Edits)> {
    primitives.sort_by_key(|primitive| {
        !matches!(primitive, Primitive::Edit(Change { anywhere: true, .. }))
    });
    let mut trees: Vec<(Arc<Tree>, Edits)> = Vec::new();
    let mut by_id: HashMap<u64, usize> = HashMap::default();
    for primitive in primitives {
        if let Primitive::Edit(Change {
            target,
            edit,
            inherit,
            ..
        }) = primitive
        {
            let at = *by_id.entry(target.tree().id()).or_insert_with(|| {
                let mut edits = Edits::new();
                edits.set_inherit_namespaces(inherit);
                trees.push((Arc::clone(target.tree()), edits));
                trees.len() - 1
            });
            trees[at].1.push(target.row(), edit);
        }
    }
    trees
}

pub(super) fn edit_error(error: EditError) -> Error {
    match error {
        EditError::PrefixTaken(_) => err!(XUDY0023, "{error}"),
        EditError::PrefixClash(_) => err!(XUDY0024, "{error}"),
        EditError::TooManyNodes => Error::limit(error.to_string()),
        _ => err!(XUDY0021, "{error}"),
    }
}

/// What a document or an element is after the changes to it and below it.
fn edited(node: &Node, primitives: &[Primitive]) -> Result<Node> {
    let (tree, top) = (node.tree(), node.row());
    let changes = primitives.iter().filter_map(|primitive| match primitive {
        Primitive::Edit(change) if Arc::ptr_eq(change.target.tree(), tree) => Some(change),
        _ => None,
    });
    let is_inside = |change: &&Change| {
        let around = matches!(
            change.edit,
            Edit::InsertBefore(_) | Edit::InsertAfter(_) | Edit::Replace(_) | Edit::Delete
        );
        (top + u32::from(around)..tree.end(top)).contains(&change.target.row())
    };
    let inside: Vec<&Change> = changes.filter(is_inside).collect();
    if inside.is_empty() {
        return Ok(node.clone());
    }
    // The copy differs from the original only in the namespace declarations of its root.
    let copy = super::copy_node(node, CopyNamespaces::default())?;
    let moved = inside.into_iter().map(|change| {
        let row = change.target.row();
        let row = if row == top {
            0
        } else {
            copy.tree().len() - (tree.end(top) - row)
        };
        Primitive::Edit(Change {
            target: copy.at(row),
            edit: change.edit.clone(),
            ..*change
        })
    });
    match lower(moved.collect()).pop() {
        Some((tree, edits)) => Ok(Node::new(
            Arc::new(edits.apply(&tree).map_err(edit_error)?),
            0,
        )),
        None => Ok(copy),
    }
}

/// `upd:compatibilityCheck`.
pub(super) fn check(primitives: &[Primitive]) -> Result<()> {
    let mut seen = HashSet::default();
    let mut uris = HashSet::default();
    let mut bindings: HashMap<(u64, Row, &str), &str> = HashMap::default();
    for primitive in primitives {
        let change = match primitive {
            Primitive::Edit(change) => change,
            Primitive::Put(put) if uris.insert(&put.uri) => continue,
            Primitive::Put(put) => {
                return Err(err!(XUDY0031, "two nodes are stored at \"{}\"", put.uri));
            }
        };
        let Change {
            target, edit, span, ..
        } = change;
        let conflict = match edit {
            Edit::Rename(_) => Some((ErrorCode::XUDY0015, "a node is renamed twice")),
            Edit::Replace(_) => Some((ErrorCode::XUDY0016, "a node is replaced twice")),
            Edit::ReplaceValue(_) => {
                Some((ErrorCode::XUDY0017, "the value of a node is replaced twice"))
            }
            _ => None,
        };
        if let Some((code, message)) = conflict
            && !seen.insert((target.tree().id(), target.row(), code))
        {
            return Err(Error::new(code, message).at(*span));
        }
        let Some((element, names)) = new_names(change) else {
            continue;
        };
        for name in names.into_iter().filter(|name| !name.prefix().is_empty()) {
            if *bindings
                .entry((element.tree().id(), element.row(), name.prefix()))
                .or_insert(name.uri())
                != name.uri()
            {
                let prefix = name.prefix();
                return Err(err!(
                    XUDY0024,
                    "two updates bind the prefix \"{prefix}\" to different namespaces"
                )
                .at(*span));
            }
        }
    }
    Ok(())
}

/// The element whose start tag gets new names from a change, and those names.
pub(super) fn new_names(change: &Change) -> Option<(Node, Vec<&QName>)> {
    let names = match (&change.edit, change.target.kind()) {
        (Edit::Rename(name), NodeKind::Element | NodeKind::Attribute) => vec![name],
        (Edit::InsertAttributes(nodes), _) | (Edit::Replace(nodes), NodeKind::Attribute) => {
            nodes.iter().filter_map(Node::name).collect()
        }
        _ => return None,
    };
    let element = if change.target.kind() == NodeKind::Attribute {
        change.target.parent()?
    } else {
        change.target.clone()
    };
    Some((element, names))
}
