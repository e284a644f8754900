//! Tree patterns: the part of a query that depends only on one tree.

use std::fmt;

use xq_xdm::{Atomic, Axis, CompareOp, NameTest, NodeKind, NodeTest, QName, Str};

/// A chain of nodes, each reached from the one before. The first is reached from the pattern's
/// anchor, and the matches of the last are the pattern's result.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Pattern {
    /// The chain. Side branches hang in the nodes' conditions.
    pub nodes: Vec<PatternNode>,
}

/// A node of a pattern, with the edge that leads to it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PatternNode {
    /// The edge.
    pub axis: Axis,
    /// The kind and name of a match. It never needs more than these to decide.
    pub test: NodeTest,
    /// What a match must satisfy. The order matters only around a [`Condition::Position`].
    pub conditions: Vec<Condition>,
}

/// A formula about one node. It is existential: it drops matches and never repeats them.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Condition {
    /// The pattern, anchored at the node, has a match.
    Branch(Pattern),
    /// The node's typed value stands in this relation to a constant.
    Value(CompareOp, Value),
    /// The node has one of these positions among the nodes that passed so far. It is never nested
    /// in another condition.
    Position(Position, Among),
    /// The condition does not hold.
    Not(Box<Condition>),
    /// All conditions hold. With none, it is true.
    All(Vec<Condition>),
    /// One condition or more holds. With none, it is false.
    Any(Vec<Condition>),
}

/// The constant in a comparison.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// A string, compared by code point.
    String(Str),
    /// A number. A node whose value is no number raises an error.
    Number(f64),
}

/// A run of positions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Position {
    /// Passes over `skip` nodes and keeps the next `take`.
    FromStart {
        /// How many to pass over.
        skip: u32,
        /// How many to keep.
        take: u32,
    },
    /// Keeps the node that has this many after it.
    FromEnd(u32),
}

/// The nodes among which a position counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Among {
    /// Those with the same parent, in document order.
    Siblings,
    /// Those reached from the same node, along the axis.
    Axis,
}

impl Pattern {
    /// A pattern with these nodes.
    pub fn new(nodes: Vec<PatternNode>) -> Self {
        Self { nodes }
    }

    /// The number of nodes, those in branches too.
    pub fn size(&self) -> usize {
        let node =
            |node: &PatternNode| 1 + node.conditions.iter().map(Condition::size).sum::<usize>();
        self.nodes.iter().map(node).sum()
    }

    /// Whether matching can raise an error, by comparing a value that is no number with one.
    pub fn can_fail(&self) -> bool {
        self.nodes
            .iter()
            .flat_map(|node| &node.conditions)
            .any(Condition::can_fail)
    }

    /// Adds a node at the end. `descendant-or-self::node()/child::a` becomes `descendant::a`.
    pub fn push(&mut self, mut node: PatternNode) {
        let is_gap = |last: &mut PatternNode| {
            last.axis == Axis::DescendantOrSelf
                && last.test == NodeTest::Any
                && last.conditions.is_empty()
        };
        if node.axis == Axis::Child && self.nodes.pop_if(is_gap).is_some() {
            node.axis = Axis::Descendant;
        }
        let counts_axis =
            |condition: &Condition| matches!(condition, Condition::Position(_, Among::Axis));
        match self.nodes.last_mut() {
            Some(last)
                if node.axis == Axis::Itself
                    && node.test == NodeTest::Any
                    && !node.conditions.iter().any(counts_axis) =>
            {
                node.conditions
                    .into_iter()
                    .for_each(|condition| last.require(condition));
            }
            _ => self.nodes.push(node),
        }
    }
}

impl PatternNode {
    /// A node without conditions.
    pub fn new(axis: Axis, test: NodeTest) -> Self {
        Self {
            axis,
            test,
            conditions: Vec::new(),
        }
    }

    /// Adds a condition, or the parts of a conjunction.
    pub fn require(&mut self, condition: Condition) {
        match condition {
            Condition::All(all) => all
                .into_iter()
                .for_each(|condition| self.require(condition)),
            // `*[self::a]` is `a`.
            Condition::Branch(Pattern { mut nodes })
                if self.test == NodeTest::Element(NameTest::Any, None)
                    && !self.is_positional()
                    && matches!(&nodes[..], [only] if only.axis == Axis::Itself && only.conditions.is_empty() && matches!(only.test, NodeTest::Element(..))) =>
            {
                self.test = nodes.remove(0).test;
            }
            condition => self.conditions.push(condition),
        }
    }

    /// The kind and the one name that a match has, for an element or an attribute.
    pub fn tag(&self) -> Option<(NodeKind, &QName)> {
        match &self.test {
            NodeTest::Element(NameTest::Name(name), _) => Some((NodeKind::Element, name)),
            NodeTest::Attribute(NameTest::Name(name), _) => Some((NodeKind::Attribute, name)),
            _ => None,
        }
    }

    /// Whether a condition asks for a position.
    pub fn is_positional(&self) -> bool {
        self.conditions
            .iter()
            .any(|condition| matches!(condition, Condition::Position(..)))
    }
}

impl Condition {
    /// The negation.
    #[must_use]
    pub fn negated(self) -> Self {
        match self {
            Self::Not(condition) => *condition,
            condition => Self::Not(Box::new(condition)),
        }
    }

    /// Whether testing it can raise an error.
    pub fn can_fail(&self) -> bool {
        match self {
            Self::Branch(pattern) => pattern.can_fail(),
            Self::Not(condition) => condition.can_fail(),
            Self::All(all) | Self::Any(all) => all.iter().any(Self::can_fail),
            Self::Value(_, value) => matches!(value, Value::Number(_)),
            Self::Position(..) => false,
        }
    }

    fn size(&self) -> usize {
        match self {
            Self::Branch(pattern) => pattern.size(),
            Self::Not(condition) => condition.size(),
            Self::All(all) | Self::Any(all) => all.iter().map(Self::size).sum(),
            Self::Value(..) | Self::Position(..) => 0,
        }
    }
}

impl Position {
    /// The first node.
    pub const FIRST: Self = Self::FromStart { skip: 0, take: 1 };

    /// The indexes that it keeps among `len` nodes.
    #[inline]
    pub fn range(self, len: usize) -> std::ops::Range<usize> {
        match self {
            Self::FromStart { skip, take } => {
                let start = len.min(skip as usize);
                start..len.min(start.saturating_add(take as usize))
            }
            Self::FromEnd(after) => {
                let end = len.saturating_sub(after as usize);
                end.saturating_sub(1)..end
            }
        }
    }
}

/// Writes the pattern as a relative path.
impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (at, node) in self.nodes.iter().enumerate() {
            f.write_str(match (at, node.axis) {
                (0, Axis::Descendant) => "./",
                (0, _) => "",
                _ => "/",
            })?;
            f.write_str(&step_text(node.axis, &node.test))?;
            node.conditions
                .iter()
                .try_for_each(|condition| write!(f, "[{condition}]"))?;
        }
        Ok(())
    }
}

/// An axis and a test as they follow a `/` in a path.
pub fn step_text(axis: Axis, test: &NodeTest) -> String {
    let name = match test {
        NodeTest::Element(name, _) if axis != Axis::Attribute => name.to_string(),
        NodeTest::Attribute(name, _) if axis == Axis::Attribute => name.to_string(),
        test => test.to_string(),
    };
    match axis {
        Axis::Child => name,
        Axis::Descendant => format!("/{name}"),
        Axis::Attribute => format!("@{name}"),
        Axis::Itself if *test == NodeTest::Any => ".".into(),
        axis => format!("{}::{name}", axis.name()),
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |all: &[Self], word| {
            all.iter()
                .map(Self::to_string)
                .collect::<Vec<_>>()
                .join(word)
        };
        match self {
            Self::Branch(pattern) => pattern.fmt(f),
            Self::Value(op, value) => write!(f, ". {} {value}", op.symbol()),
            Self::Position(position, _) => position.fmt(f),
            Self::Not(condition) => write!(f, "not({condition})"),
            Self::All(all) if all.is_empty() => f.write_str("true()"),
            Self::Any(all) if all.is_empty() => f.write_str("false()"),
            Self::All(all) => write!(f, "({})", list(all, " and ")),
            Self::Any(all) => write!(f, "({})", list(all, " or ")),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::String(text) => write!(f, "\"{}\"", text.replace('"', "\"\"")),
            Self::Number(number) => Atomic::Double(*number).fmt(f),
        }
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::FromStart { skip, take: 1 } => write!(f, "{}", u64::from(skip) + 1),
            Self::FromStart {
                skip,
                take: u32::MAX,
            } => write!(f, "position() > {skip}"),
            Self::FromStart { skip, take } => {
                write!(
                    f,
                    "position() = {} to {}",
                    u64::from(skip) + 1,
                    u64::from(skip) + u64::from(take)
                )
            }
            Self::FromEnd(0) => f.write_str("last()"),
            Self::FromEnd(after) => write!(f, "last() - {after}"),
        }
    }
}
