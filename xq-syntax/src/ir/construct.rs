//! Node constructors.

use std::sync::Arc;

use xq_xdm::{QName, StaticContext};

use super::Expr;

/// The name of a constructed element or attribute.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum NodeName {
    /// Written in the query. The dynamic rules on reserved names are not yet checked.
    Fixed(QName),
    /// Computed; a string is resolved against the constructor's static context.
    Computed(Expr),
}

/// The copy-namespaces mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CopyNamespaces {
    /// A copied element keeps the bindings that its names do not use.
    pub preserve: bool,
    /// A copied element inherits the bindings of its new parent.
    pub inherit: bool,
}

impl Default for CopyNamespaces {
    fn default() -> Self {
        Self {
            preserve: true,
            inherit: true,
        }
    }
}

/// A direct or computed element constructor.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ElementConstructor {
    /// The element's name.
    pub name: NodeName,
    /// The (prefix, URI) pairs that this and the enclosing direct constructors declare, one for
    /// each prefix. The default namespace has the empty prefix; an empty URI undeclares it.
    pub namespaces: Vec<(Arc<str>, Arc<str>)>,
    /// Direct attributes, then the content. Atomic values are separated by spaces only within one
    /// part. Literal text is a string literal, and boundary whitespace is already stripped.
    pub content: Vec<Expr>,
    /// The constructor stands directly in its parent's content, not in braces, so the parent's
    /// copy-namespaces mode does not apply to it.
    pub nested: bool,
    /// How enclosed elements are copied.
    pub copy_namespaces: CopyNamespaces,
    /// Gives the base URI, and the namespaces for a computed name.
    pub context: Arc<StaticContext>,
}

/// A direct or computed attribute constructor.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AttributeConstructor {
    /// The attribute's name.
    pub name: NodeName,
    /// Each part is atomized and joined with spaces, and the parts are concatenated.
    pub value: Vec<Expr>,
    /// Gives the namespaces for a computed name.
    pub context: Arc<StaticContext>,
}
