//! The accessors of the data model.

use xq_tree::XML_NAMESPACE;
use xq_xdm::{Item, NodeKind, QName, Result, Sequence, Str, uri};

use crate::convert::{NodeRef, Uri};
use crate::declare::{Context, builtins};

builtins!(
    /// The name of a node.
    #[builtin("fn:node-name($arg as node()? = .) as xs:QName?")]
    fn node_name(_: Context, node: Option<NodeRef>) -> Option<QName> {
        node?
            .name()
            .filter(|name| !name.local_name().is_empty())
            .cloned()
    }

    /// False for an element, since nodes are untyped.
    #[builtin("fn:nilled($arg as node()? = .) as xs:boolean?")]
    fn nilled(_: Context, node: Option<NodeRef>) -> Option<bool> {
        (node?.kind() == NodeKind::Element).then_some(false)
    }

    /// The string value of an item.
    #[builtin("fn:string($arg as item()? = .) as xs:string")]
    fn string(_: Context, item: Option<&Item>) -> Result<Str> {
        item.map_or(Ok(Str::default()), Item::string_value)
    }

    /// The items, atomized.
    #[builtin("fn:data($arg as item()* = .) as xs:anyAtomicType*")]
    fn data(_: Context, items: &Sequence) -> Result<Sequence> {
        items.atomize()
    }

    /// The base URI of a node, after the `xml:base` attributes on it and above it.
    #[builtin("fn:base-uri($arg as node()? = .) as xs:anyURI?")]
    fn base_uri(_: Context, node: Option<NodeRef>) -> Option<Uri> {
        let NodeRef { tree, row } = node?;
        let inherits_only = !matches!(tree.kind(row), NodeKind::Document | NodeKind::Element);
        if tree.kind(row) == NodeKind::Namespace || inherits_only && tree.parent(row).is_none() {
            return None;
        }
        let is_base = |row: &_| {
            tree.name(*row)
                .is_some_and(|name| name.is(XML_NAMESPACE, "base"))
        };
        let mut references: Vec<&str> = std::iter::successors(Some(row), |&row| tree.parent(row))
            .filter_map(|element| tree.attributes(element).find(is_base))
            .map(|attribute| tree.string_value(attribute).trim_ascii())
            .chain(tree.root_base_uri(tree.root(row)))
            .collect();
        let outermost = references.pop()?.to_owned();
        let uri = references.into_iter().rfold(outermost, |base, reference| {
            uri::resolve(reference, &base).unwrap_or_else(|| reference.to_owned())
        });
        Some(Uri(uri.into()))
    }

    /// The URI from which a document was read.
    #[builtin("fn:document-uri($arg as node()? = .) as xs:anyURI?")]
    fn document_uri(_: Context, node: Option<NodeRef>) -> Option<Uri> {
        let NodeRef { tree, row } = node?;
        Some(Uri(tree.document(row)?.uri?.into()))
    }
);
