//! Functions on qualified names and namespace bindings.

use xq_xdm::{Atomic, AtomicType, QName, Result, Sequence, err};
use xq_xml::chars::split_qname;

use crate::convert::{NodeRef, Uri};
use crate::declare::{Context, builtins};

builtins!(
    /// A lexical name resolved with the namespaces of an element.
    #[builtin("fn:resolve-QName($qname as xs:string?, $element as element()) as xs:QName?")]
    fn resolve_qname(_: Context, name: Option<&str>, element: NodeRef) -> Result<Option<QName>> {
        let Some(name) = name else {
            return Ok(None);
        };
        let (prefix, local) = split(name)?;
        let uri = (element
            .tree
            .resolve_prefix(element.row, prefix)
            .or(prefix.is_empty().then_some("")))
        .ok_or_else(|| {
            err!(
                FONS0004,
                "the prefix \"{prefix}\" is not bound at the element"
            )
        })?;
        Ok(Some(QName::new(uri, prefix, local)))
    }

    /// The name with this namespace URI and lexical form.
    #[builtin("fn:QName($paramURI as xs:string?, $paramQName as xs:string) as xs:QName")]
    fn qname(_: Context, uri: &str, name: &str) -> Result<QName> {
        let (prefix, local) = split(name)?;
        if uri.is_empty() && !prefix.is_empty() {
            return Err(err!(FOCA0002, "\"{name}\" has a prefix but no namespace"));
        }
        Ok(QName::new(uri, prefix, local))
    }

    /// The prefix of a name, if it has one.
    #[builtin("fn:prefix-from-QName($arg as xs:QName?) as xs:NCName?")]
    fn prefix_from_qname(_: Context, name: Option<&QName>) -> Result<Option<Atomic>> {
        let prefix = name.map(QName::prefix).filter(|prefix| !prefix.is_empty());
        prefix
            .map(|prefix| Atomic::parse(prefix, AtomicType::NcName))
            .transpose()
    }

    /// The local part of a name.
    #[builtin("fn:local-name-from-QName($arg as xs:QName?) as xs:NCName?")]
    fn local_name_from_qname(_: Context, name: Option<&QName>) -> Result<Option<Atomic>> {
        name.map(|name| Atomic::parse(name.local_name(), AtomicType::NcName))
            .transpose()
    }

    /// The namespace URI of a name.
    #[builtin("fn:namespace-uri-from-QName($arg as xs:QName?) as xs:anyURI?")]
    fn namespace_uri_from_qname(_: Context, name: Option<&QName>) -> Option<Uri> {
        Some(Uri(name?.uri().into()))
    }

    /// The URI that a prefix is bound to at an element.
    #[builtin(
        "fn:namespace-uri-for-prefix($prefix as xs:string?, $element as element()) as xs:anyURI?"
    )]
    fn namespace_uri_for_prefix(_: Context, prefix: &str, element: NodeRef) -> Option<Uri> {
        Some(Uri(element
            .tree
            .resolve_prefix(element.row, prefix)?
            .into()))
    }

    /// The prefixes that are bound at an element.
    #[builtin("fn:in-scope-prefixes($element as element()) as xs:string*")]
    fn in_scope_prefixes(_: Context, element: NodeRef) -> Sequence {
        let declared = element
            .tree
            .in_scope_namespaces(element.row)
            .into_iter()
            .map(|binding| binding.0);
        ["xml"].into_iter().chain(declared).collect()
    }
);

fn split(name: &str) -> Result<(&str, &str)> {
    split_qname(name).ok_or_else(|| err!(FOCA0002, "\"{name}\" is not a valid QName"))
}
