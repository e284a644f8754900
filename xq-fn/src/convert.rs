//! Conversions between sequences and the Rust types in the declarations of functions.
//!
//! Arguments are already coerced to the declared types. An empty or omitted one is `None` for an
//! `Option`, the empty string for `&str` and `&Str`, and the default collation for a `Collator`.

use std::sync::Arc;

use xq_tree::TreeBuilder;
use xq_xdm::{
    Array, Atomic, CallContext, Decimal, Error, Function, Integer, Item, Map, Node, NodeKind,
    QName, Result, Row, Sequence, Str, Tree, err,
};

use crate::collation::Collator;
use crate::options::Options;

/// A node that is borrowed from an argument.
#[derive(Clone, Copy)]
pub(crate) struct NodeRef<'a> {
    pub tree: &'a Arc<Tree>,
    pub row: Row,
}

impl<'a> NodeRef<'a> {
    pub fn kind(self) -> NodeKind {
        self.tree.kind(self.row)
    }

    pub fn name(self) -> Option<&'a QName> {
        self.tree.name(self.row)
    }
}

/// A result of the type `xs:anyURI`.
pub(crate) struct Uri(pub Str);

impl From<Uri> for Item {
    fn from(uri: Uri) -> Self {
        Atomic::AnyUri(uri.0).into()
    }
}

/// A type that an implementation's parameter can have.
pub(crate) trait Argument<'a>: Sized {
    /// Converts the first of the remaining arguments, and removes it.
    fn take(context: &dyn CallContext, rest: &mut &'a [Sequence]) -> Result<Self>;
}

impl<'a> Argument<'a> for &'a Sequence {
    #[inline]
    fn take(_: &dyn CallContext, rest: &mut &'a [Sequence]) -> Result<Self> {
        static OMITTED: Sequence = Sequence::empty();
        Ok(rest.split_off_first().unwrap_or(&OMITTED))
    }
}

/// All remaining arguments.
impl<'a> Argument<'a> for &'a [Sequence] {
    #[inline]
    fn take(_: &dyn CallContext, rest: &mut &'a [Sequence]) -> Result<Self> {
        Ok(std::mem::take(rest))
    }
}

impl<'a> Argument<'a> for Collator {
    #[inline]
    fn take(context: &dyn CallContext, rest: &mut &'a [Sequence]) -> Result<Self> {
        Self::choose(context, Argument::take(context, rest)?)
    }
}

impl<'a> Argument<'a> for Options<'a> {
    fn take(context: &dyn CallContext, rest: &mut &'a [Sequence]) -> Result<Self> {
        Argument::take(context, rest).map(Options)
    }
}

/// For each type: how it is read from an item, and what it is when there is none.
macro_rules! single_arguments {
    ($($ty:ty: |$item:ident| $read:expr, $absent:expr;)*) => {$(
        impl<'a> Argument<'a> for Option<$ty> {
            #[inline]
            fn take(_: &dyn CallContext, rest: &mut &'a [Sequence]) -> Result<Self> {
                let read = |$item: &'a Item| -> Self { $read };
                match rest.split_off_first().filter(|value| !value.is_empty()) {
                    Some(value) => value.as_single().and_then(read).map(Some).ok_or_else(not_coerced),
                    None => Ok(None),
                }
            }
        }

        impl<'a> Argument<'a> for $ty {
            #[inline]
            fn take(context: &dyn CallContext, rest: &mut &'a [Sequence]) -> Result<Self> {
                <Option<$ty> as Argument>::take(context, rest)?.or($absent).ok_or_else(not_coerced)
            }
        }
    )*};
}

static EMPTY_STRING: Str = Str::EMPTY;

single_arguments! {
    &'a Item: |item| Some(item), None;
    &'a Atomic: |item| item.as_atomic(), None;
    &'a str: |item| item.as_atomic()?.as_str(), Some("");
    &'a Str: |item| match item.as_atomic()? {
        Atomic::String(text, _) | Atomic::Untyped(text) | Atomic::AnyUri(text) => Some(text),
        _ => None,
    }, Some(&EMPTY_STRING);
    // A position that does not fit is beyond every sequence, as the nearest that fits is.
    i64: |item| Some(item.as_atomic()?.as_integer()?.saturating_i64()), None;
    f64: |item| item.as_atomic()?.as_f64(), None;
    &'a QName: |item| item.as_atomic()?.as_qname(), None;
    NodeRef<'a>: |item| item.as_node().map(|node| NodeRef { tree: node.tree(), row: node.row() }), None;
    &'a Map: |item| item.as_map(), None;
    &'a Array: |item| item.as_array(), None;
}

#[cold]
fn not_coerced() -> Error {
    err!(
        XPTY0004,
        "an argument does not have the type that the function declares"
    )
}

/// A type that an implementation can return.
pub(crate) trait Outcome {
    fn into_result(self) -> Result<Sequence>;
}

impl<T: Outcome> Outcome for Result<T> {
    #[inline]
    fn into_result(self) -> Result<Sequence> {
        self?.into_result()
    }
}

impl<T: Outcome> Outcome for Option<T> {
    #[inline]
    fn into_result(self) -> Result<Sequence> {
        self.map_or(Ok(Sequence::empty()), T::into_result)
    }
}

macro_rules! outcomes {
    ($($ty:ty),*) => {$(
        impl Outcome for $ty {
            #[inline]
            fn into_result(self) -> Result<Sequence> {
                Ok(self.into())
            }
        }
    )*};
}

outcomes!(
    Sequence, Item, Atomic, Node, Function, Map, Array, bool, i64, usize, Integer, Decimal, f64,
    Str, String, QName, Uri
);

/// The values of an argument whose type is atomic.
pub(crate) fn atomics(values: &Sequence) -> impl Iterator<Item = Atomic> {
    values.iter().filter_map(|item| match item {
        Item::Atomic(value) => Some(value),
        _ => None,
    })
}

/// Lets a loop that is in its round number `index` be interrupted.
#[inline]
pub(crate) fn poll(context: &dyn CallContext, index: usize) -> Result<()> {
    if index % 4096 == 4095 {
        context.check_interrupt()
    } else {
        Ok(())
    }
}

/// The root of a tree that a function has built.
pub(crate) fn finish_tree(builder: TreeBuilder) -> Result<Node> {
    let tree = builder
        .finish()
        .map_err(|error| Error::limit(error.to_string()))?;
    Ok(Node::new(Arc::new(tree), 0))
}
