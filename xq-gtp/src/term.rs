//! A query as patterns, the blocks that bind their matches, and the formulas over them.

use std::sync::Arc;

use xq_syntax::ir::{Expr, GroupBy, Slot};
use xq_xdm::{Collation, CompareOp, QName, Sequence, SequenceType, StaticContext};

use crate::{Pattern, Position};

/// An expression of a generalized tree pattern. The focus is explicit: it is held in variables.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Term {
    /// A fixed value.
    Constant(Sequence),
    /// A variable.
    Var(Slot),
    /// The document node above one node.
    Root(Box<Term>),
    /// The matches of a pattern under the nodes of an anchor, in document order.
    Match(Box<Term>, Pattern),
    /// The items of the source whose key stands in a relation to a probe.
    Join(Box<Join>),
    /// Bindings, and a result for each tuple.
    Block(Box<Block>),
    /// The concatenation of the parts.
    Sequence(Vec<Term>),
    /// The items at some positions.
    Slice(Box<Term>, Position),
    /// The end of a path: nodes in document order, or other items as they come.
    DocumentOrder(Box<Term>),
    /// Condition, `then` and `else`.
    If(Box<[Term; 3]>),
    /// Whether all parts are true, tested from the left.
    And(Vec<Term>),
    /// Whether any part is true, tested from the left.
    Or(Vec<Term>),
    /// Whether the term is false.
    Not(Box<Term>),
    /// Whether the term has an item.
    Exists(Box<Term>),
    /// The number of items.
    Count(Box<Term>),
    /// Whether a predicate's value selects the item whose position is in the variable.
    Selects(Box<Term>, Slot),
    /// A value that must have a type.
    Convert(Box<Term>, Box<SequenceType>, Conversion),
    /// An element whose names are fixed and in no namespace.
    Element(Box<Element>),
    /// Any other expression, evaluated for each row.
    Apply(Box<Apply>),
    /// A term that an enclosing loop does not change. It is evaluated once for each run of rows
    /// that agree on the listed variables, which are its free ones.
    Invariant(Box<Term>, Vec<Slot>),
}

/// How a value comes to have its declared type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Conversion {
    /// It must match as it is.
    Match,
    /// The function conversion rules apply.
    Coerce,
}

/// A value join between the rows at hand and the items of a source.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Join {
    /// The items to choose from.
    pub source: Term,
    /// Holds each of them for the keys.
    pub item: Slot,
    /// The comparisons. There is at least one.
    pub criteria: Vec<Criterion>,
    /// One criterion is enough for a match. If not, all must hold.
    pub any: bool,
}

/// One comparison of a [`Join`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Criterion {
    /// The left operand.
    pub key: Term,
    /// The relation. It is never `!=`.
    pub op: CompareOp,
    /// The right operand. It does not read the join's item.
    pub probe: Term,
    /// The comparison is a general one, and so existential on both sides.
    pub general: bool,
    /// The static context of the comparison. Its collation is by code point.
    pub context: Arc<StaticContext>,
}

/// A FLWOR expression, a quantifier, a filter or a simple map.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Block {
    /// The clauses. Together they are the block's group 0, but for `let`.
    pub clauses: Vec<Clause>,
    /// The value for each tuple.
    pub result: Term,
}

/// One step in the stream of tuples of a [`Block`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Clause {
    /// One tuple for each item.
    #[non_exhaustive]
    For {
        /// Holds the item.
        item: Slot,
        /// Holds its position.
        position: Option<Slot>,
        /// The items.
        source: Term,
    },
    /// Binds a variable.
    Let(Slot, Term),
    /// Keeps the tuples for which the term is true.
    Where(Term),
    /// Sorts the tuples, stably.
    OrderBy(Vec<OrderKey>),
    /// Merges the tuples with equal keys.
    GroupBy(GroupBy),
    /// Numbers the tuples.
    Count(Slot),
}

/// A sort key.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct OrderKey {
    /// The key.
    pub value: Term,
    /// How its values are ordered.
    pub order: Order,
}

/// An order on the values of a sort key.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Order {
    /// Greater values come first.
    pub descending: bool,
    /// The empty sequence is greater than all values.
    pub empty_greatest: bool,
    /// The collation, or `None` for code points.
    pub collation: Option<Arc<dyn Collation>>,
    /// The key is one node, and is ordered by its place in its document.
    pub by_node: bool,
}

/// An element constructor.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Element {
    /// The element's name.
    pub name: QName,
    /// The distinct names of its attributes, each with the parts of its value.
    pub attributes: Vec<(QName, Vec<Term>)>,
    /// The parts of its content: the return arguments.
    pub content: Vec<Term>,
    /// Gives its base URI.
    pub context: Arc<StaticContext>,
}

/// An expression of the core IR over operands that are computed a set at a time.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Apply {
    /// The operands, each with the variable under which `expr` reads it.
    pub operands: Vec<(Slot, Term)>,
    /// The expression.
    pub expr: Expr,
    /// The other variables that `expr` reads.
    pub reads: Vec<Slot>,
    /// Its focus, if it needs one.
    pub focus: Option<Focus>,
    /// Whether `expr` itself may make new nodes.
    pub constructs: bool,
}

/// The variables that hold a focus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Focus {
    /// The context item.
    pub item: Slot,
    /// The context position, where something reads it.
    pub position: Option<Slot>,
    /// The context size, where something reads it.
    pub size: Option<Slot>,
}

impl Focus {
    /// A focus of which only the item is read.
    pub fn new(item: Slot) -> Self {
        Self {
            item,
            position: None,
            size: None,
        }
    }

    /// The variables.
    pub fn slots(self) -> impl Iterator<Item = Slot> {
        std::iter::once(self.item)
            .chain(self.position)
            .chain(self.size)
    }
}

impl Term {
    pub(crate) fn empty() -> Self {
        Self::Constant(Sequence::empty())
    }

    pub(crate) fn take(&mut self) -> Self {
        std::mem::replace(self, Self::empty())
    }

    pub(crate) fn is_var(&self, slot: Slot) -> bool {
        matches!(self, Self::Var(var) if *var == slot)
    }

    pub(crate) fn is_empty(&self) -> bool {
        matches!(self, Self::Constant(value) if value.is_empty())
    }

    /// The matches of `pattern` under `self`. Two patterns in a row become one.
    pub(crate) fn matching(self, pattern: Pattern) -> Self {
        let (anchor, mut whole) = match self {
            Self::Match(anchor, first) => (anchor, first),
            anchor => (Box::new(anchor), Pattern::default()),
        };
        pattern.nodes.into_iter().for_each(|node| whole.push(node));
        Self::Match(anchor, whole)
    }

    /// A term with the same effective boolean value, in which patterns are only tested.
    pub(crate) fn truth(self) -> Self {
        if self.is_nodes() { self.exists() } else { self }
    }

    pub(crate) fn negated(self) -> Self {
        match self.truth() {
            Self::Not(term) if term.is_boolean() => *term,
            term => Self::Not(Box::new(term)),
        }
    }

    pub(crate) fn exists(self) -> Self {
        Self::Exists(Box::new(self))
    }

    fn is_nodes(&self) -> bool {
        match self {
            Self::Match(..) | Self::Root(_) => true,
            term => term.subsequence_of().is_some_and(Self::is_nodes),
        }
    }

    fn is_boolean(&self) -> bool {
        matches!(
            self,
            Self::And(_) | Self::Or(_) | Self::Not(_) | Self::Exists(_) | Self::Selects(..)
        )
    }

    /// The term of whose items this one keeps some, in their order.
    pub(crate) fn subsequence_of(&self) -> Option<&Self> {
        match self {
            Self::Slice(source, _)
            | Self::Invariant(source, _)
            | Self::Convert(source, _, Conversion::Match) => Some(source),
            Self::Join(join) => Some(&join.source),
            Self::Block(block) => match &block.clauses[..] {
                [Clause::For { item, source, .. }, rest @ ..]
                    if block.result.is_var(*item)
                        && rest
                            .iter()
                            .all(|clause| matches!(clause, Clause::Where(_) | Clause::Let(..))) =>
                {
                    Some(source)
                }
                _ => None,
            },
            _ => None,
        }
    }
}

impl Block {
    pub(crate) fn term(clauses: Vec<Clause>, result: Term) -> Term {
        Term::Block(Box::new(Self { clauses, result }))
    }
}

impl Clause {
    pub(crate) fn each(item: Slot, source: Term) -> Self {
        Self::For {
            item,
            position: None,
            source,
        }
    }

    /// Whether the clause needs all tuples before it can give one.
    pub fn is_blocking(&self) -> bool {
        matches!(self, Self::OrderBy(_) | Self::GroupBy(_) | Self::Count(_))
    }

    /// The variables that the clause binds.
    pub fn bound(&self) -> Vec<Slot> {
        match self {
            Self::For { item, position, .. } => std::iter::once(*item).chain(*position).collect(),
            Self::Let(slot, _) | Self::Count(slot) => vec![*slot],
            Self::GroupBy(group) => group
                .keys
                .iter()
                .map(|key| key.to)
                .chain(group.others.iter().map(|other| other.to))
                .collect(),
            Self::Where(_) | Self::OrderBy(_) => Vec::new(),
        }
    }
}
