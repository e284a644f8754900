//! Expressions of the XQuery Update Facility.

use std::sync::Arc;

use xq_xdm::StaticContext;

use super::{Binding, CopyNamespaces, Expr};

/// A basic updating expression.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Update {
    /// `insert node source into target`.
    #[non_exhaustive]
    Insert {
        /// The content.
        source: Expr,
        /// Where it goes, relative to the target.
        position: InsertPosition,
        /// The target node.
        target: Expr,
        /// How the content is copied.
        copy_namespaces: CopyNamespaces,
    },
    /// `delete node target`.
    Delete(Expr),
    /// `replace node target with source`.
    #[non_exhaustive]
    Replace {
        /// The target node.
        target: Expr,
        /// The replacement.
        source: Expr,
        /// How the replacement is copied.
        copy_namespaces: CopyNamespaces,
    },
    /// `replace value of node target with value`.
    #[non_exhaustive]
    ReplaceValue {
        /// The target node.
        target: Expr,
        /// The new value.
        value: Expr,
    },
    /// `rename node target as name`.
    #[non_exhaustive]
    Rename {
        /// The target node.
        target: Expr,
        /// The new name.
        name: Expr,
        /// Whether children inherit a binding that the new name brings.
        copy_namespaces: CopyNamespaces,
        /// Gives the namespaces for a name that is a string.
        context: Arc<StaticContext>,
    },
    /// `invoke updating function(arguments)`.
    #[non_exhaustive]
    Invoke {
        /// The function item.
        function: Expr,
        /// Its arguments.
        arguments: Vec<Expr>,
    },
}

/// Where inserted nodes go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InsertPosition {
    /// `into`.
    Into,
    /// `as first into`.
    First,
    /// `as last into`.
    Last,
    /// `before`.
    Before,
    /// `after`.
    After,
}

/// `copy $v := E modify U return R`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CopyModify {
    /// The nodes to copy.
    pub copies: Vec<Binding>,
    /// The updates to the copies.
    pub modify: Expr,
    /// The result.
    pub result: Expr,
    /// How the nodes are copied.
    pub copy_namespaces: CopyNamespaces,
}
