//! A typed array of items.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use xq_xdm::{
    Atomic, AtomicType, Item, Node, NodeKind, Result, Row, Sequence, Str, Tree, err, parse_double,
};

/// Integers up to this size are exact as doubles.
const EXACT: u64 = 1 << 53;

/// The items of a column, end to end. Cloning is a reference count.
#[derive(Clone)]
pub(crate) enum Items {
    Nodes(Nodes),
    Integers(Arc<Vec<i64>>),
    Doubles(Arc<Vec<f64>>),
    Booleans(Arc<Vec<bool>>),
    Mixed(Sequence),
}

/// Nodes of one tree, or their values, which are read only when something needs them.
#[derive(Clone)]
pub(crate) struct Nodes {
    pub(crate) tree: Arc<Tree>,
    pub(crate) rows: Arc<Vec<Row>>,
    pub(crate) view: View,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum View {
    Node,
    /// The result of `fn:data`.
    Typed,
    /// The result of `fn:string`.
    String,
}

/// What all items have in common once they are atomized.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Domain {
    Empty,
    Untyped,
    /// Strings, perhaps with untyped values among them.
    Text,
    /// Integers that are exact as doubles.
    Integer,
    Double,
    /// Integers and decimals.
    Exact,
    /// Dates, durations, booleans and the like, all of one type.
    Typed(AtomicType),
    Other,
}

impl Domain {
    pub(crate) fn is_text(self) -> bool {
        matches!(self, Self::Untyped | Self::Text)
    }

    pub(crate) fn is_number(self) -> bool {
        matches!(self, Self::Integer | Self::Double | Self::Exact)
    }

    fn of(item: &Item) -> Self {
        match item {
            Item::Node(_) | Item::Atomic(Atomic::Untyped(_)) => Self::Untyped,
            Item::Atomic(Atomic::String(..)) => Self::Text,
            Item::Atomic(Atomic::Double(_)) => Self::Double,
            Item::Atomic(Atomic::Integer(value, _)) if value.to_i64().is_some_and(is_exact) => {
                Self::Integer
            }
            Item::Atomic(Atomic::Integer(..) | Atomic::Decimal(_)) => Self::Exact,
            Item::Atomic(Atomic::Float(_) | Atomic::AnyUri(_)) => Self::Other,
            Item::Atomic(value) => Self::Typed(value.ty()),
            _ => Self::Other,
        }
    }

    fn join(self, other: Self) -> Self {
        match (self, other) {
            (a, b) if a == b => a,
            (Self::Empty, b) => b,
            (a, b) if a.is_text() && b.is_text() => Self::Text,
            (Self::Integer, Self::Exact) | (Self::Exact, Self::Integer) => Self::Exact,
            _ => Self::Other,
        }
    }
}

fn is_exact(value: i64) -> bool {
    value.unsigned_abs() <= EXACT
}

/// The typed value of a node as a double.
#[inline]
pub(crate) fn number_of(tree: &Tree, row: Row) -> Result<f64> {
    if matches!(
        tree.kind(row),
        NodeKind::Comment | NodeKind::ProcessingInstruction | NodeKind::Namespace
    ) {
        return Err(err!(
            XPTY0004,
            "the value of this node is a string, not a number"
        ));
    }
    cast_to_double(tree.string_value(row))
}

#[inline]
fn cast_to_double(text: &str) -> Result<f64> {
    parse_double(text).ok_or_else(|| err!(FORG0001, "a value cannot be cast to xs:double"))
}

impl Nodes {
    #[inline]
    fn item(&self, row: Row) -> Item {
        match self.view {
            View::Node => Node::new(Arc::clone(&self.tree), row).into(),
            View::Typed => Atomic::of_node(&self.tree, row).into(),
            View::String => Atomic::string(Str::in_tree(&self.tree, row)).into(),
        }
    }

    pub(crate) fn with_rows(&self, rows: Vec<Row>) -> Self {
        Self {
            tree: Arc::clone(&self.tree),
            rows: Arc::new(rows),
            view: self.view,
        }
    }
}

impl Items {
    pub(crate) fn none() -> Self {
        Self::Mixed(Sequence::empty())
    }

    pub(crate) fn nodes(tree: &Arc<Tree>, rows: Vec<Row>) -> Self {
        Self::Nodes(Nodes {
            tree: Arc::clone(tree),
            rows: Arc::new(rows),
            view: View::Node,
        })
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Nodes(nodes) => nodes.rows.len(),
            Self::Integers(values) => values.len(),
            Self::Doubles(values) => values.len(),
            Self::Booleans(values) => values.len(),
            Self::Mixed(items) => items.len(),
        }
    }

    /// The nodes, if the items are nodes of one tree held as rows.
    #[inline]
    pub(crate) fn as_nodes(&self) -> Option<&Nodes> {
        match self {
            Self::Nodes(nodes) if nodes.view == View::Node => Some(nodes),
            _ => None,
        }
    }

    #[inline]
    pub(crate) fn item(&self, at: usize) -> Item {
        match self {
            Self::Nodes(nodes) => nodes.item(nodes.rows[at]),
            Self::Integers(values) => values[at].into(),
            Self::Doubles(values) => values[at].into(),
            Self::Booleans(values) => values[at].into(),
            Self::Mixed(items) => items
                .get(at)
                .expect("a column's groups lie within its items"),
        }
    }

    #[inline]
    pub(crate) fn sequence(&self, range: Range<usize>) -> Sequence {
        match self {
            _ if range.is_empty() => Sequence::empty(),
            _ if range.len() == 1 => Sequence::one(self.item(range.start)),
            Self::Nodes(nodes) if nodes.view == View::Node => {
                Sequence::from_rows(&nodes.tree, Arc::clone(&nodes.rows)).slice(range)
            }
            Self::Mixed(items) => items.slice(range),
            _ => range.map(|at| self.item(at)).collect::<Vec<_>>().into(),
        }
    }

    /// The string value of an item whose [`Domain`] is text.
    #[inline(always)]
    pub(crate) fn text(&self, at: usize) -> &str {
        match self {
            Self::Nodes(nodes) => nodes.tree.string_value(nodes.rows[at]),
            Self::Mixed(items) => match items.as_slice().map(|items| &items[at]) {
                Some(Item::Node(node)) => node.string_value(),
                Some(Item::Atomic(value)) => value.as_str().unwrap_or_default(),
                _ => "",
            },
            _ => "",
        }
    }

    /// Shows the string value of each item. Their [`Domain`] is text.
    #[inline]
    pub(crate) fn for_each_text<'a>(&'a self, mut show: impl FnMut(&'a str)) {
        match self {
            Self::Nodes(nodes) => {
                for (at, &row) in nodes.rows.iter().enumerate() {
                    crate::path::prefetch_values(&nodes.tree, &nodes.rows, at);
                    show(nodes.tree.string_value(row));
                }
            }
            _ => (0..self.len()).for_each(|at| show(self.text(at))),
        }
    }

    pub(crate) fn texts(&self) -> Vec<&str> {
        let mut texts = Vec::with_capacity(self.len());
        self.for_each_text(|text| texts.push(text));
        texts
    }

    /// Whether the items are a list of atomic values.
    pub(crate) fn is_atomic(&self) -> bool {
        matches!(self, Self::Mixed(items) if items.as_slice().is_some_and(|items| items.iter().all(|item| item.as_atomic().is_some())))
    }

    /// Whether each item has a string value as it stands: none is an array, a map or a function.
    pub(crate) fn is_flat_values(&self) -> bool {
        let Self::Mixed(items) = self else {
            return true;
        };
        items.as_slice().is_none_or(|items| {
            items
                .iter()
                .all(|item| matches!(item, Item::Atomic(_) | Item::Node(_)))
        })
    }

    pub(crate) fn domain(&self) -> Domain {
        match self {
            _ if self.len() == 0 => Domain::Empty,
            Self::Nodes(nodes) if nodes.view == View::String => Domain::Text,
            Self::Nodes(_) => Domain::Untyped,
            Self::Integers(values) if values.iter().copied().all(is_exact) => Domain::Integer,
            Self::Integers(_) => Domain::Exact,
            Self::Doubles(_) => Domain::Double,
            Self::Booleans(_) => Domain::Typed(AtomicType::Boolean),
            Self::Mixed(items) => match items.as_slice() {
                Some(items) => items
                    .iter()
                    .fold(Domain::Empty, |all, item| all.join(Domain::of(item))),
                None => Domain::Other,
            },
        }
    }

    /// The items as doubles. Their [`Domain`] is a number, or untyped.
    pub(crate) fn doubles(&self) -> Result<Cow<'_, [f64]>> {
        let number = |item: Item| match &item {
            Item::Node(node) => number_of(node.tree(), node.row()),
            Item::Atomic(Atomic::Untyped(text)) => cast_to_double(text),
            _ => item
                .as_atomic()
                .and_then(Atomic::as_f64)
                .ok_or_else(|| err!(XPTY0004, "a value is not a number")),
        };
        let mut doubles = Vec::with_capacity(self.len());
        match self {
            Self::Doubles(values) => return Ok(Cow::Borrowed(values)),
            Self::Integers(values) => doubles.extend(values.iter().map(|&value| value as f64)),
            Self::Nodes(nodes) => {
                for (at, &row) in nodes.rows.iter().enumerate() {
                    crate::path::prefetch_values(&nodes.tree, &nodes.rows, at);
                    doubles.push(number_of(&nodes.tree, row)?);
                }
            }
            _ => {
                for at in 0..self.len() {
                    doubles.push(number(self.item(at))?);
                }
            }
        }
        Ok(Cow::Owned(doubles))
    }

    /// The items at these positions.
    pub(crate) fn take(&self, positions: impl Iterator<Item = usize>) -> Self {
        fn pick<T: Copy>(values: &[T], positions: impl Iterator<Item = usize>) -> Vec<T> {
            let mut picked = Vec::with_capacity(positions.size_hint().0);
            positions.for_each(|at| picked.push(values[at]));
            picked
        }
        match self {
            Self::Nodes(nodes) => Self::Nodes(nodes.with_rows(pick(&nodes.rows, positions))),
            Self::Integers(values) => Self::Integers(pick(values, positions).into()),
            Self::Doubles(values) => Self::Doubles(pick(values, positions).into()),
            Self::Booleans(values) => Self::Booleans(pick(values, positions).into()),
            Self::Mixed(items) => match items.as_range() {
                Some(range) => Self::Integers(Arc::new(
                    positions.map(|at| range.start() + at as i64).collect(),
                )),
                None => {
                    let mut picked = Vec::with_capacity(positions.size_hint().0);
                    match self.as_list() {
                        Some(list) => positions.for_each(|at| picked.push(list[at].clone())),
                        None => positions.for_each(|at| picked.push(self.item(at))),
                    }
                    picked.into()
                }
            },
        }
    }

    /// The items in a range, without a copy, if no tighter form could hold them.
    pub(crate) fn shared(&self, range: Range<usize>) -> Option<Self> {
        match (self, self.as_list()?.get(range.start)?) {
            (
                _,
                Item::Node(_)
                | Item::Atomic(Atomic::Integer(..) | Atomic::Double(_) | Atomic::Boolean(_)),
            ) => None,
            (Self::Mixed(items), _) => Some(Self::Mixed(items.slice(range))),
            _ => None,
        }
    }

    /// The items, if they are held one by one. Nodes of several trees are not listed for this.
    #[inline]
    pub(crate) fn as_list(&self) -> Option<&[Item]> {
        match self {
            Self::Mixed(items) if xq_xdm::internal::runs(items).is_none() => items.as_slice(),
            _ => None,
        }
    }

    /// Whether both are the very same array.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Nodes(a), Self::Nodes(b)) => Arc::ptr_eq(&a.rows, &b.rows) && a.view == b.view,
            (Self::Integers(a), Self::Integers(b)) => Arc::ptr_eq(a, b),
            (Self::Doubles(a), Self::Doubles(b)) => Arc::ptr_eq(a, b),
            (Self::Booleans(a), Self::Booleans(b)) => Arc::ptr_eq(a, b),
            (Self::Mixed(a), Self::Mixed(b)) => a.is_same(b),
            _ => false,
        }
    }

    /// Whether an item here and one in `other` are surely the same. It never compares at length.
    #[inline]
    pub(crate) fn is_same_item(&self, at: usize, other: &Self, other_at: usize) -> bool {
        match (self, other) {
            (Self::Nodes(a), Self::Nodes(b)) => {
                a.rows[at] == b.rows[other_at] && Arc::ptr_eq(&a.tree, &b.tree) && a.view == b.view
            }
            (Self::Integers(a), Self::Integers(b)) => a[at] == b[other_at],
            (Self::Doubles(a), Self::Doubles(b)) => a[at].to_bits() == b[other_at].to_bits(),
            (Self::Booleans(a), Self::Booleans(b)) => a[at] == b[other_at],
            (Self::Mixed(a), Self::Mixed(b)) => a
                .slice(at..at + 1)
                .is_same(&b.slice(other_at..other_at + 1)),
            _ => false,
        }
    }
}

/// Chooses the tightest form that holds all the items.
impl From<Vec<Item>> for Items {
    fn from(items: Vec<Item>) -> Self {
        fn all<T>(items: &[Item], get: impl Fn(&Item) -> Option<T>) -> Option<Arc<Vec<T>>> {
            items
                .iter()
                .map(get)
                .collect::<Option<Vec<T>>>()
                .map(Arc::new)
        }
        let typed = match items.first() {
            Some(Item::Node(first)) => {
                let row = |item: &Item| {
                    item.as_node()
                        .filter(|node| Arc::ptr_eq(node.tree(), first.tree()))
                        .map(Node::row)
                };
                all(&items, row).map(|rows| {
                    Self::Nodes(Nodes {
                        tree: Arc::clone(first.tree()),
                        rows,
                        view: View::Node,
                    })
                })
            }
            Some(Item::Atomic(Atomic::Integer(..))) => all(&items, |item| match item {
                Item::Atomic(Atomic::Integer(value, AtomicType::Integer)) => value.to_i64(),
                _ => None,
            })
            .map(Self::Integers),
            Some(Item::Atomic(Atomic::Double(_))) => all(&items, |item| {
                if let Item::Atomic(Atomic::Double(value)) = item {
                    Some(*value)
                } else {
                    None
                }
            })
            .map(Self::Doubles),
            Some(Item::Atomic(Atomic::Boolean(_))) => {
                all(&items, |item| item.as_atomic()?.as_bool()).map(Self::Booleans)
            }
            _ => None,
        };
        typed.unwrap_or_else(|| Self::Mixed(items.into()))
    }
}
