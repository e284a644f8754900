//! The names of nodes and their places in trees.

use std::cell::RefCell;
use std::fmt::Write;

use xq_tree::XML_NAMESPACE;
use xq_xdm::{Axis, Item, Node, NodeKind, QName, Row, Sequence, Str, Tree, ns};

use crate::convert::{NodeRef, Uri};
use crate::declare::{Context, builtins};
use crate::strings;

builtins!(
    /// The name of a node, with its prefix.
    #[builtin("fn:name($arg as node()? = .) as xs:string")]
    fn name(_: Context, node: Option<NodeRef>) -> Str {
        name_part(node, QName::lexical)
    }

    /// The name of a node, without its prefix.
    #[builtin("fn:local-name($arg as node()? = .) as xs:string")]
    fn local_name(_: Context, node: Option<NodeRef>) -> Str {
        name_part(node, QName::local_name)
    }

    /// The namespace of a node's name.
    #[builtin("fn:namespace-uri($arg as node()? = .) as xs:anyURI")]
    fn namespace_uri(_: Context, node: Option<NodeRef>) -> Uri {
        Uri(name_part(node, QName::uri))
    }

    /// Whether the nearest `xml:lang` is this language or a variety of it.
    #[builtin("fn:lang($testlang as xs:string?, $node as node() = .) as xs:boolean")]
    fn lang(_: Context, wanted: &str, node: NodeRef) -> bool {
        let tree = node.tree;
        let attribute = (tree.axis(Axis::AncestorOrSelf, node.row))
            .flat_map(|element| tree.attributes(element))
            .find(|&row| {
                tree.name(row)
                    .is_some_and(|name| name.is(XML_NAMESPACE, "lang"))
            });
        attribute.is_some_and(|attribute| {
            let language = tree.string_value(attribute).to_lowercase();
            let variety = language.strip_prefix(&wanted.to_lowercase());
            variety.is_some_and(|variety| variety.is_empty() || variety.starts_with('-'))
        })
    }

    /// The root of a node's tree.
    #[builtin("fn:root($arg as node()? = .) as node()?")]
    fn root(_: Context, node: Option<NodeRef>) -> Option<Node> {
        let NodeRef { tree, row } = node?;
        Some(Node::new(tree.clone(), tree.root(row)))
    }

    /// A path expression that leads from the root to the node.
    #[builtin("fn:path($arg as node()? = .) as xs:string?")]
    fn path(_: Context, node: Option<NodeRef>) -> Option<Str> {
        let NodeRef { tree, row } = node?;
        let mut steps: Vec<Row> = tree.axis(Axis::AncestorOrSelf, row).collect();
        let root = steps.pop()?;
        Some(strings::build(|out| {
            if tree.kind(root) != NodeKind::Document {
                let _ = write!(out, "Q{{{}}}root()", ns::FN);
            } else if steps.is_empty() {
                out.push('/');
            }
            for &step in steps.iter().rev() {
                let _ = write_step(tree, step, out);
            }
        }))
    }

    /// Whether a node has a child.
    #[builtin("fn:has-children($node as node()? = .) as xs:boolean")]
    fn has_children(_: Context, node: Option<NodeRef>) -> bool {
        node.is_some_and(|node| node.tree.children(node.row).next().is_some())
    }

    /// The nodes that are not an ancestor of another, in document order.
    #[builtin("fn:innermost($nodes as node()*) as node()*")]
    fn innermost(_: Context, nodes: &Sequence) -> Sequence {
        let mut nodes = in_document_order(nodes);
        nodes.dedup_by(|next, kept| {
            let replaces = is_at_or_below(next, kept);
            if replaces {
                std::mem::swap(next, kept);
            }
            replaces
        });
        nodes.into_iter().map(Item::Node).collect()
    }

    /// The nodes that have no other as an ancestor, in document order.
    #[builtin("fn:outermost($nodes as node()*) as node()*")]
    fn outermost(_: Context, nodes: &Sequence) -> Sequence {
        let mut nodes = in_document_order(nodes);
        nodes.dedup_by(|next, kept| is_at_or_below(next, kept));
        nodes.into_iter().map(Item::Node).collect()
    }
);

#[inline]
fn name_part(node: Option<NodeRef>, part: impl Fn(&QName) -> &str) -> Str {
    node.and_then(NodeRef::name).map_or("", part).into()
}

fn in_document_order(nodes: &Sequence) -> Vec<Node> {
    let node = |item| match item {
        Item::Node(node) => Some(node),
        _ => None,
    };
    let mut nodes: Vec<Node> = nodes.iter().filter_map(node).collect();
    nodes.sort_unstable();
    nodes
}

/// Whether `later`, which does not precede `earlier`, lies in its subtree.
fn is_at_or_below(later: &Node, earlier: &Node) -> bool {
    later.tree().id() == earlier.tree().id() && later.row() < earlier.tree().end(earlier.row())
}

fn write_step(tree: &Tree, row: Row, out: &mut String) -> std::fmt::Result {
    let (kind, name) = (tree.kind(row), tree.name(row));
    let (uri, local) = name.map_or(("", ""), |name| (name.uri(), name.local_name()));
    let position = position_among_alike(tree, row);
    match kind {
        NodeKind::Document => Ok(()),
        NodeKind::Element => write!(out, "/Q{{{uri}}}{local}[{position}]"),
        NodeKind::Attribute if uri.is_empty() => write!(out, "/@{local}"),
        NodeKind::Attribute => write!(out, "/@Q{{{uri}}}{local}"),
        NodeKind::Text => write!(out, "/text()[{position}]"),
        NodeKind::Comment => write!(out, "/comment()[{position}]"),
        NodeKind::ProcessingInstruction => {
            write!(out, "/processing-instruction({local})[{position}]")
        }
        NodeKind::Namespace if local.is_empty() => {
            write!(out, "/namespace::*[Q{{{}}}local-name()=\"\"]", ns::FN)
        }
        NodeKind::Namespace => write!(out, "/namespace::{local}"),
    }
}

/// The position of a node among its siblings of the same kind and name.
///
/// A thread remembers its last answer for each path class and counts only back to that node, so
/// that the paths of many siblings in document order take linear time.
fn position_among_alike(tree: &Tree, row: Row) -> usize {
    const REMEMBERED: usize = 64;
    thread_local! {
        static KNOWN: RefCell<Vec<(u64, Row, usize)>> = const { RefCell::new(Vec::new()) };
    }
    let is_alike =
        |&other: &Row| tree.kind(other) == tree.kind(row) && tree.name(other) == tree.name(row);
    KNOWN.with_borrow_mut(|known| {
        known.resize(REMEMBERED, (u64::MAX, 0, 0));
        let known = &mut known[tree.class_id(row).index() % REMEMBERED];
        let mut position = 0;
        for alike in
            std::iter::once(row).chain(tree.axis(Axis::PrecedingSibling, row).filter(is_alike))
        {
            if (known.0, known.1) == (tree.id(), alike) {
                position += known.2;
                break;
            }
            position += 1;
        }
        *known = (tree.id(), row, position);
        position
    })
}
