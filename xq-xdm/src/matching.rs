//! Sequence type matching, and the coercion of function arguments.

use std::sync::Arc;

use crate::internal::with_stack;
use crate::types::takes_one;
use crate::{
    Atomic, AtomicType, Error, Function, FunctionType, Item, ItemType, NameTest, NodeKind,
    NodeTest, QName, Result, Row, SchemaType, Sequence, SequenceType, Tree, err,
};

impl NodeTest {
    /// Whether the node at `row` passes.
    #[inline]
    pub fn matches(&self, tree: &Tree, row: Row) -> bool {
        match self {
            Self::Any => true,
            Self::Document(Some(test)) => {
                tree.kind(row) == NodeKind::Document && has_only(tree, row, test)
            }
            _ => self.matches_class(tree.kind(row), tree.name(row)),
        }
    }

    /// Whether nodes of this kind and name pass. The element test inside a `document-node()` test
    /// is not looked at; for all other tests the answer is exact.
    #[inline]
    pub fn matches_class(&self, kind: NodeKind, name: Option<&QName>) -> bool {
        let named = |test: &NameTest, ty: &Option<SchemaType>, actual: SchemaType| {
            name.is_some_and(|name| test.matches(name))
                && ty.is_none_or(|ty| actual.derives_from(ty))
        };
        self.kind().is_none_or(|own| own == kind)
            && match self {
                Self::Element(test, ty) => named(test, ty, SchemaType::Untyped),
                Self::Attribute(test, ty) => {
                    named(test, ty, SchemaType::Atomic(AtomicType::UntypedAtomic))
                }
                Self::ProcessingInstruction(Some(target)) => {
                    name.is_some_and(|name| name.local_name() == &**target)
                }
                _ => true,
            }
    }
}

/// Whether a document has no text and one element, which passes `test`.
fn has_only(tree: &Tree, document: Row, test: &NodeTest) -> bool {
    let mut content = tree
        .children(document)
        .filter(|&row| matches!(tree.kind(row), NodeKind::Element | NodeKind::Text));
    content.next().is_some_and(|row| test.matches(tree, row)) && content.next().is_none()
}

impl ItemType {
    /// Whether `item` is an instance of this type.
    #[inline]
    pub fn matches(&self, item: &Item) -> bool {
        match (self, item) {
            (Self::Any, _) => true,
            (Self::Atomic(ty), Item::Atomic(value)) => value.ty().is_subtype_of(*ty),
            (Self::Node(test), Item::Node(node)) => test.matches(node.tree(), node.row()),
            _ => self.matches_function(item),
        }
    }

    fn matches_function(&self, item: &Item) -> bool {
        let all = |ty: &SequenceType, mut values: &mut dyn Iterator<Item = &Sequence>| {
            ty.is_any() || with_stack(|| (&mut values).all(|value| ty.matches(value)))
        };
        match (self, item) {
            (Self::Function(None), _) => item.arity().is_some(),
            (Self::Map(None), Item::Map(_)) | (Self::Array(None), Item::Array(_)) => true,
            (Self::Function(Some(ty)), Item::Function(function)) => {
                function.signature().is_subtype_of(ty)
            }
            (Self::Function(Some(ty)), Item::Map(map)) => {
                takes_one(ty, AtomicType::AnyAtomic)
                    && ty.result.occurrence.allows_empty()
                    && all(&ty.result, &mut map.iter().map(|entry| entry.1))
            }
            (Self::Function(Some(ty)), Item::Array(array)) => {
                takes_one(ty, AtomicType::Integer) && all(&ty.result, &mut array.iter())
            }
            (Self::Map(Some(ty)), Item::Map(map)) => {
                (ty.0 == AtomicType::AnyAtomic
                    || map.keys().all(|key| key.ty().is_subtype_of(ty.0)))
                    && (ty.1.is_any() || all(&ty.1, &mut map.iter().map(|entry| entry.1)))
            }
            (Self::Array(Some(ty)), Item::Array(array)) => all(ty, &mut array.iter()),
            _ => false,
        }
    }
}

impl SequenceType {
    /// Whether `value` is an instance of this type.
    #[inline]
    pub fn matches(&self, value: &Sequence) -> bool {
        match value.as_single() {
            Some(item) => self.occurrence.allows(1) && self.item.matches(item),
            None => self.occurrence.allows(value.len()) && self.matches_all(value),
        }
    }

    fn matches_all(&self, value: &Sequence) -> bool {
        match (&self.item, value.as_slice(), value.as_rows()) {
            (ItemType::Any, ..) | (ItemType::Node(NodeTest::Any), _, Some(_)) => true,
            (ItemType::Atomic(AtomicType::AnyAtomic), Some(items), _) => {
                items.iter().all(|item| matches!(item, Item::Atomic(_)))
            }
            (ty, Some(items), _) => items.iter().all(|item| ty.matches(item)),
            (ItemType::Node(test), _, Some((tree, rows))) => {
                rows.iter().all(|&row| test.matches(tree, row))
            }
            (ty, ..) => value.first().is_some_and(|item| ty.matches(&item)),
        }
    }

    /// The `XPTY0004` for a value that does not match this type.
    #[cold]
    pub fn mismatch(&self, value: &Sequence) -> Error {
        let found = if self.occurrence.allows(value.len()) {
            value
                .iter()
                .find(|item| !self.item.matches(item))
                .map(|item| item.describe())
        } else {
            None
        };
        err!(
            XPTY0004,
            "expected {self}, found {}",
            found.unwrap_or_else(|| value.describe())
        )
    }

    /// Applies the function conversion rules: atomization, casting of untyped values, promotion of
    /// numbers and URIs, and function coercion.
    #[inline]
    pub fn coerce(&self, value: Sequence) -> Result<Sequence> {
        if self.accepts_as_is(&value) {
            return Ok(value);
        }
        self.convert(value)
    }

    /// Whether [`coerce`](Self::coerce) would return `value` unchanged.
    #[inline]
    pub fn accepts_as_is(&self, value: &Sequence) -> bool {
        self.is_any() || (!matches!(self.item, ItemType::Function(Some(_))) && self.matches(value))
    }

    fn convert(&self, value: Sequence) -> Result<Sequence> {
        let converted = match (&self.item, value.as_single()) {
            (ItemType::Atomic(ty), Some(Item::Atomic(one))) => one.clone().coerce(*ty)?.into(),
            (ItemType::Atomic(ty), Some(Item::Node(node))) => {
                Atomic::of_node(node.tree(), node.row()).coerce(*ty)?.into()
            }
            (ItemType::Atomic(ty), _)
                if self.occurrence.allows_many() || value.as_range().is_none() =>
            {
                let mut items = crate::sequence::reserve(value.len())?;
                value.for_each_atomic(|one| {
                    items.push(Item::Atomic(one.coerce(*ty)?));
                    Ok(())
                })?;
                Sequence::from(items)
            }
            (ItemType::Function(Some(ty)), _) if self.occurrence.allows(value.len()) => {
                return value.iter().map(|item| coerce_function(item, ty)).collect();
            }
            _ => return Err(self.mismatch(&value)),
        };
        if self.matches(&converted) {
            Ok(converted)
        } else {
            Err(self.mismatch(&converted))
        }
    }
}

impl Atomic {
    /// Casts an untyped value, or promotes a number or a URI, to `target`. Others stay as they are.
    #[inline]
    pub(crate) fn coerce(self, target: AtomicType) -> Result<Self> {
        use AtomicType as T;
        match (self, target) {
            (Self::Untyped(text) | Self::AnyUri(text), T::String) => Ok(Self::string(text)),
            (value, T::AnyAtomic | T::UntypedAtomic) => Ok(value),
            (Self::Untyped(_), T::QName | T::Notation) => Err(err!(
                XPTY0117,
                "an untyped value cannot be converted to {target}"
            )),
            (value @ Self::Untyped(_), _)
            | (value @ (Self::Integer(..) | Self::Decimal(_)), T::Double | T::Float)
            | (value @ Self::Float(_), T::Double) => value.cast(target),
            (value, _) => Ok(value),
        }
    }
}

/// Wraps a function so that it has the signature `ty` and checks its result when it is called.
fn coerce_function(item: Item, ty: &Arc<FunctionType>) -> Result<Item> {
    if item.arity() != Some(ty.params.len()) {
        return Err(err!(XPTY0004, "expected {ty}, found {}", item.describe()));
    }
    match &item {
        Item::Function(function) if function.signature() == ty => Ok(item),
        _ => Ok(Function::coerced(item, ty.clone()).into()),
    }
}
