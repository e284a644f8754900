//! The questions that an optimizer asks about the shape of documents.

use std::fmt;

use xq_tree::QName;

/// Facts that hold in every document of some set.
///
/// An answer may be weaker than the truth and is never stronger, so the defaults, which know
/// nothing, are always right. Each speaks of every node with a tag, wherever it is; if there is no
/// such node, any answer is true. An attribute counts as a child, and a descendant, of its element.
///
/// A [`Synopsis`](xq_tree::Synopsis) answers for its own tree, and a [`Grammar`](crate::Grammar) for
/// the documents
/// that it has validated.
pub trait Constraints: Send + Sync {
    /// How many children tagged `child` a node tagged `parent` has.
    fn children(&self, _parent: Tag<'_>, _child: Tag<'_>) -> Occurs {
        Occurs::UNKNOWN
    }

    /// How many descendants tagged `descendant` a node tagged `ancestor` has.
    fn descendants(&self, _ancestor: Tag<'_>, _descendant: Tag<'_>) -> Occurs {
        Occurs::UNKNOWN
    }

    /// The avoidance constraint: whether every path from a node tagged `top` down to a node tagged
    /// `bottom` has a node tagged `through` strictly between them.
    fn always_through(&self, _top: Tag<'_>, _through: Tag<'_>, _bottom: Tag<'_>) -> bool {
        false
    }

    /// Whether every node tagged `bottom` below one tagged `top` is a child of that very node.
    fn always_child(&self, _top: Tag<'_>, _bottom: Tag<'_>) -> bool {
        false
    }

    /// Whether one node with this tag may lie below another.
    fn can_nest(&self, tag: Tag<'_>) -> bool {
        !self.descendants(tag, tag).is_never()
    }
}

/// The kind and name of a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Tag<'a> {
    /// A document node.
    Document,
    /// An element with this name.
    Element(&'a QName),
    /// An attribute with this name.
    Attribute(&'a QName),
}

impl fmt::Display for Tag<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Tag::Document => f.write_str("document-node()"),
            Tag::Element(name) => write!(f, "{name}"),
            Tag::Attribute(name) => write!(f, "@{name}"),
        }
    }
}

/// Bounds on a number of nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, bincode::Encode, bincode::Decode)]
pub struct Occurs {
    /// There are at least so many.
    pub min: u32,
    /// There are at most so many, unless this is [`Occurs::UNBOUNDED`].
    pub max: u32,
}

impl Occurs {
    /// The `max` that sets no bound.
    pub const UNBOUNDED: u32 = u32::MAX;
    /// None.
    pub const NEVER: Self = Self::new(0, 0);
    /// Exactly one.
    pub const ONE: Self = Self::new(1, 1);
    /// None or one.
    pub const OPTIONAL: Self = Self::new(0, 1);
    /// Any number.
    pub const UNKNOWN: Self = Self::new(0, Self::UNBOUNDED);

    /// Between `min` and `max`.
    pub const fn new(min: u32, max: u32) -> Self {
        Self { min, max }
    }

    /// Whether there is none.
    pub fn is_never(self) -> bool {
        self.max == 0
    }

    /// Whether there is one or more.
    pub fn is_required(self) -> bool {
        self.min > 0
    }

    /// Whether there is one or none.
    pub fn is_at_most_one(self) -> bool {
        self.max <= 1
    }

    /// Both numbers together.
    pub(crate) fn plus(self, other: Self) -> Self {
        Self::new(
            self.min.saturating_add(other.min),
            self.max.saturating_add(other.max),
        )
    }

    /// `other` for each of `self`.
    pub(crate) fn times(self, other: Self) -> Self {
        Self::new(
            self.min.saturating_mul(other.min),
            self.max.saturating_mul(other.max),
        )
    }

    /// Either number.
    pub(crate) fn or(self, other: Self) -> Self {
        Self::new(self.min.min(other.min), self.max.max(other.max))
    }
}

impl fmt::Display for Occurs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::NEVER => f.write_str("no"),
            Self::UNKNOWN => f.write_str("any number of"),
            Self {
                min,
                max: Self::UNBOUNDED,
            } => write!(f, "at least {min}"),
            Self { min: 0, max } => write!(f, "at most {max}"),
            Self { min, max } if min == max => write!(f, "exactly {min}"),
            Self { min, max } => write!(f, "{min} to {max}"),
        }
    }
}
