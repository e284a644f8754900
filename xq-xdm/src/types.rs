//! Sequence types, item types and node tests, with their subtype relation.

use std::fmt;
use std::sync::Arc;

use crate::{AtomicType, NodeKind, QName, SchemaType};

/// How many items a sequence has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Occurrence {
    /// None: `empty-sequence()`.
    Zero,
    /// Exactly one.
    One,
    /// `?`
    ZeroOrOne,
    /// `*`
    ZeroOrMore,
    /// `+`
    OneOrMore,
}

impl Occurrence {
    /// Whether the sequence may be empty.
    #[inline]
    pub const fn allows_empty(self) -> bool {
        !matches!(self, Self::One | Self::OneOrMore)
    }

    /// Whether the sequence may have more than one item.
    #[inline]
    pub const fn allows_many(self) -> bool {
        matches!(self, Self::ZeroOrMore | Self::OneOrMore)
    }

    /// Whether the sequence may have `count` items.
    #[inline]
    pub fn allows(self, count: usize) -> bool {
        match count {
            0 => self.allows_empty(),
            1 => self != Self::Zero,
            _ => self.allows_many(),
        }
    }

    /// Whether `other` allows every count that this allows.
    pub fn is_within(self, other: Self) -> bool {
        (0..3).all(|count| !self.allows(count) || other.allows(count))
    }
}

/// A test on the name of a node or of an error.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum NameTest {
    /// `*`
    Any,
    /// One name.
    Name(QName),
    /// `prefix:*`, by namespace URI.
    Namespace(Arc<str>),
    /// `*:local`
    Local(Arc<str>),
}

impl NameTest {
    /// Whether `name` passes.
    #[inline]
    pub fn matches(&self, name: &QName) -> bool {
        match self {
            Self::Any => true,
            Self::Name(wanted) => wanted == name,
            Self::Namespace(uri) => **uri == *name.uri(),
            Self::Local(local) => **local == *name.local_name(),
        }
    }

    fn is_within(&self, other: &Self) -> bool {
        match self {
            Self::Name(name) => other.matches(name),
            _ => *other == Self::Any || self == other,
        }
    }
}

/// A kind test. The name test of a step is the test for the axis's principal kind.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum NodeTest {
    /// `node()`
    Any,
    /// `document-node()`, with a test for its only element.
    Document(Option<Box<NodeTest>>),
    /// `element(name, type)`. No element is nilled, so a `?` after the type is not kept.
    Element(NameTest, Option<SchemaType>),
    /// `attribute(name, type)`
    Attribute(NameTest, Option<SchemaType>),
    /// `text()`
    Text,
    /// `comment()`
    Comment,
    /// `processing-instruction(target)`
    ProcessingInstruction(Option<Arc<str>>),
    /// `namespace-node()`
    Namespace,
}

impl NodeTest {
    /// The only kind of node that can pass, or `None` for `node()`.
    pub fn kind(&self) -> Option<NodeKind> {
        Some(match self {
            Self::Any => return None,
            Self::Document(_) => NodeKind::Document,
            Self::Element(..) => NodeKind::Element,
            Self::Attribute(..) => NodeKind::Attribute,
            Self::Text => NodeKind::Text,
            Self::Comment => NodeKind::Comment,
            Self::ProcessingInstruction(_) => NodeKind::ProcessingInstruction,
            Self::Namespace => NodeKind::Namespace,
        })
    }

    /// Whether every node that passes this test passes `other`.
    pub fn is_subtype_of(&self, other: &Self) -> bool {
        match (self, other) {
            (_, Self::Any)
            | (Self::Document(_), Self::Document(None))
            | (Self::ProcessingInstruction(_), Self::ProcessingInstruction(None)) => true,
            (Self::Document(Some(a)), Self::Document(Some(b))) => a.is_subtype_of(b),
            (Self::Element(a, a_type), Self::Element(b, b_type))
            | (Self::Attribute(a, a_type), Self::Attribute(b, b_type)) => {
                let or_any = |ty: &Option<SchemaType>| ty.unwrap_or(SchemaType::AnyType);
                a.is_within(b) && or_any(a_type).derives_from(or_any(b_type))
            }
            _ => self == other,
        }
    }
}

/// The signature of a function.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct FunctionType {
    /// The type of each parameter.
    pub params: Vec<SequenceType>,
    /// The type of the result.
    pub result: SequenceType,
}

impl FunctionType {
    /// The type of the functions from `params` to `result`.
    pub fn new(params: Vec<SequenceType>, result: SequenceType) -> Self {
        Self { params, result }
    }

    /// Whether a function with this signature can stand for one with `other`.
    pub fn is_subtype_of(&self, other: &Self) -> bool {
        self.params.len() == other.params.len()
            && self.result.is_subtype_of(&other.result)
            && other
                .params
                .iter()
                .zip(&self.params)
                .all(|(b, a)| b.is_subtype_of(a))
    }
}

/// The type of one item.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ItemType {
    /// `item()`
    Any,
    /// An atomic or union type.
    Atomic(AtomicType),
    /// A kind test.
    Node(NodeTest),
    /// `function(*)`, or a function test with a signature.
    Function(Option<Arc<FunctionType>>),
    /// `map(*)`, or `map(key, value)`.
    Map(Option<Arc<(AtomicType, SequenceType)>>),
    /// `array(*)`, or `array(member)`.
    Array(Option<Arc<SequenceType>>),
}

impl ItemType {
    /// Whether every item of this type is an item of `other`.
    pub fn is_subtype_of(&self, other: &Self) -> bool {
        let any = SequenceType::ANY;
        match (self, other) {
            (_, Self::Any)
            | (Self::Atomic(AtomicType::Error), _)
            | (Self::Function(_) | Self::Map(_) | Self::Array(_), Self::Function(None))
            | (Self::Map(_), Self::Map(None))
            | (Self::Array(_), Self::Array(None)) => true,
            (Self::Atomic(a), Self::Atomic(b)) => a.is_subtype_of(*b),
            (Self::Node(a), Self::Node(b)) => a.is_subtype_of(b),
            (Self::Function(Some(a)), Self::Function(Some(b))) => a.is_subtype_of(b),
            (Self::Map(a), Self::Map(Some(b))) => {
                let (key, value) = a
                    .as_ref()
                    .map_or((AtomicType::AnyAtomic, &any), |a| (a.0, &a.1));
                key.is_subtype_of(b.0) && value.is_subtype_of(&b.1)
            }
            (Self::Array(a), Self::Array(Some(b))) => a.as_deref().unwrap_or(&any).is_subtype_of(b),
            (Self::Map(a), Self::Function(Some(b))) => {
                takes_one(b, AtomicType::AnyAtomic)
                    && b.result.occurrence.allows_empty()
                    && a.as_ref().map_or(&any, |a| &a.1).is_subtype_of(&b.result)
            }
            (Self::Array(a), Self::Function(Some(b))) => {
                takes_one(b, AtomicType::Integer)
                    && a.as_deref().unwrap_or(&any).is_subtype_of(&b.result)
            }
            _ => false,
        }
    }
}

/// Whether a function of one `ty` accepts whatever `signature` lets callers pass.
pub(crate) fn takes_one(signature: &FunctionType, ty: AtomicType) -> bool {
    matches!(&signature.params[..], [param] if param.is_subtype_of(&SequenceType::one(ty)))
}

impl From<AtomicType> for ItemType {
    fn from(ty: AtomicType) -> Self {
        Self::Atomic(ty)
    }
}

impl From<NodeTest> for ItemType {
    fn from(test: NodeTest) -> Self {
        Self::Node(test)
    }
}

/// The type of a sequence.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct SequenceType {
    /// The type of every item.
    pub item: ItemType,
    /// How many there are.
    pub occurrence: Occurrence,
}

impl SequenceType {
    /// `item()*`
    pub const ANY: Self = Self::new(ItemType::Any, Occurrence::ZeroOrMore);
    /// `empty-sequence()`
    pub const EMPTY: Self = Self::new(ItemType::Any, Occurrence::Zero);

    /// So many items of one type.
    pub const fn new(item: ItemType, occurrence: Occurrence) -> Self {
        Self { item, occurrence }
    }

    /// Exactly one item.
    pub fn one(item: impl Into<ItemType>) -> Self {
        Self::new(item.into(), Occurrence::One)
    }

    /// `item?`
    pub fn optional(item: impl Into<ItemType>) -> Self {
        Self::new(item.into(), Occurrence::ZeroOrOne)
    }

    /// `item*`
    pub fn many(item: impl Into<ItemType>) -> Self {
        Self::new(item.into(), Occurrence::ZeroOrMore)
    }

    /// Whether this is `item()*`, which every value matches.
    #[inline]
    pub fn is_any(&self) -> bool {
        matches!(
            self,
            Self {
                item: ItemType::Any,
                occurrence: Occurrence::ZeroOrMore
            }
        )
    }

    /// Whether every value of this type is a value of `other`.
    pub fn is_subtype_of(&self, other: &Self) -> bool {
        if self.occurrence == Occurrence::Zero || self.item == ItemType::Atomic(AtomicType::Error) {
            return !self.occurrence.allows_empty() || other.occurrence.allows_empty();
        }
        self.occurrence.is_within(other.occurrence) && self.item.is_subtype_of(&other.item)
    }
}

impl fmt::Display for NameTest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Any => f.write_str("*"),
            Self::Name(name) if name.prefix().is_empty() && !name.uri().is_empty() => {
                write!(f, "Q{{{}}}{}", name.uri(), name.local_name())
            }
            Self::Name(name) => name.fmt(f),
            Self::Namespace(uri) => write!(f, "Q{{{uri}}}*"),
            Self::Local(local) => write!(f, "*:{local}"),
        }
    }
}

impl fmt::Display for NodeTest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut named = |kind, name: &NameTest, ty: &Option<SchemaType>| match (name, ty) {
            (NameTest::Any, None) => write!(f, "{kind}()"),
            (_, None) => write!(f, "{kind}({name})"),
            (_, Some(ty)) => write!(f, "{kind}({name}, {ty})"),
        };
        match self {
            Self::Element(name, ty) => named("element", name, ty),
            Self::Attribute(name, ty) => named("attribute", name, ty),
            Self::Any => f.write_str("node()"),
            Self::Document(None) => f.write_str("document-node()"),
            Self::Document(Some(element)) => write!(f, "document-node({element})"),
            Self::Text => f.write_str("text()"),
            Self::Comment => f.write_str("comment()"),
            Self::ProcessingInstruction(target) => {
                write!(
                    f,
                    "processing-instruction({})",
                    target.as_deref().unwrap_or("")
                )
            }
            Self::Namespace => f.write_str("namespace-node()"),
        }
    }
}

impl fmt::Display for FunctionType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let params: Vec<String> = self.params.iter().map(ToString::to_string).collect();
        write!(f, "function({}) as {}", params.join(", "), self.result)
    }
}

impl fmt::Display for ItemType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Any => f.write_str("item()"),
            Self::Atomic(ty) => ty.fmt(f),
            Self::Node(test) => test.fmt(f),
            Self::Function(None) => f.write_str("function(*)"),
            Self::Function(Some(signature)) => signature.fmt(f),
            Self::Map(None) => f.write_str("map(*)"),
            Self::Map(Some(entry)) => write!(f, "map({}, {})", entry.0, entry.1),
            Self::Array(None) => f.write_str("array(*)"),
            Self::Array(Some(member)) => write!(f, "array({member})"),
        }
    }
}

impl fmt::Display for SequenceType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let indicator = match self.occurrence {
            Occurrence::Zero => return f.write_str("empty-sequence()"),
            Occurrence::One => return self.item.fmt(f),
            Occurrence::ZeroOrOne => '?',
            Occurrence::ZeroOrMore => '*',
            Occurrence::OneOrMore => '+',
        };
        match &self.item {
            ItemType::Function(Some(signature)) => write!(f, "({signature}){indicator}"),
            item => write!(f, "{item}{indicator}"),
        }
    }
}
