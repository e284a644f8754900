//! The clauses of a FLWOR expression.

use std::sync::Arc;

use xq_xdm::{Collation, SequenceType};

use super::{Expr, Slot};

/// A variable and the expression that it is bound to or ranges over.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Binding {
    /// The variable.
    pub slot: Slot,
    /// The type that each bound value must match.
    pub declared: Option<Box<SequenceType>>,
    /// The expression.
    pub value: Expr,
}

/// One clause. `for $a in A, $b in B` is two.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Clause {
    /// `for`.
    For(ForClause),
    /// `let`.
    Let(Binding),
    /// `for tumbling window` or `for sliding window`.
    Window(Box<Window>),
    /// `where`.
    Where(Expr),
    /// `group by`.
    GroupBy(GroupBy),
    /// `order by`.
    OrderBy(OrderBy),
    /// `count`.
    Count(Slot),
}

impl Clause {
    /// Calls `visit` with each slot that the clause binds.
    pub fn for_each_bound_slot(&self, mut visit: impl FnMut(Slot)) {
        match self {
            Self::For(clause) => {
                visit(clause.binding.slot);
                clause.position.into_iter().for_each(visit);
            }
            Self::Let(binding) => visit(binding.slot),
            Self::Window(window) => {
                visit(window.binding.slot);
                for edge in std::iter::once(&window.start).chain(&window.end) {
                    let slots = [edge.current, edge.position, edge.previous, edge.next];
                    slots.into_iter().flatten().for_each(&mut visit);
                }
            }
            Self::GroupBy(group) => {
                group.keys.iter().for_each(|key| visit(key.to));
                group.others.iter().for_each(|other| visit(other.to));
            }
            Self::Count(slot) => visit(*slot),
            Self::Where(_) | Self::OrderBy(_) => {}
        }
    }
}

/// `for $x allowing empty at $i in E`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ForClause {
    /// The variable and its range.
    pub binding: Binding,
    /// The positional variable.
    pub position: Option<Slot>,
    /// An empty range gives one tuple, with `()` at position 0.
    pub allowing_empty: bool,
}

/// A window clause.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Window {
    /// Windows may overlap.
    pub sliding: bool,
    /// The window variable and the sequence to cut.
    pub binding: Binding,
    /// Where a window starts.
    pub start: WindowCondition,
    /// Where it ends.
    pub end: Option<WindowCondition>,
    /// A window whose end condition never holds is dropped.
    pub only_end: bool,
}

/// `start $c at $p previous $a next $b when E`, or the same for `end`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WindowCondition {
    /// The item.
    pub current: Option<Slot>,
    /// Its position.
    pub position: Option<Slot>,
    /// The item before it.
    pub previous: Option<Slot>,
    /// The item after it.
    pub next: Option<Slot>,
    /// The condition.
    pub when: Expr,
}

/// A value that passes from one slot to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rebinding {
    /// The slot that is read.
    pub from: Slot,
    /// The slot that is written.
    pub to: Slot,
}

/// `group by`. A key written `$k := E` has a `let` clause before this one.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GroupBy {
    /// The grouping variables.
    pub keys: Vec<GroupKey>,
    /// The other variables that are read after the clause; each becomes the concatenation of its
    /// values in the group.
    pub others: Vec<Rebinding>,
}

impl GroupBy {
    /// Groups by `keys`, and carries `others` along.
    pub fn new(keys: Vec<GroupKey>, others: Vec<Rebinding>) -> Self {
        Self { keys, others }
    }
}

/// A grouping variable.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GroupKey {
    /// The variable before grouping, not yet atomized.
    pub from: Slot,
    /// The variable after grouping: the atomized key.
    pub to: Slot,
    /// The collation, or `None` for code points.
    pub collation: Option<Arc<dyn Collation>>,
}

impl GroupKey {
    /// A key that is compared by code point.
    pub fn new(from: Slot, to: Slot) -> Self {
        Self {
            from,
            to,
            collation: None,
        }
    }
}

/// `order by`, which is always stable.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct OrderBy {
    /// The keys, most significant first.
    pub keys: Vec<OrderKey>,
    /// The variables that earlier clauses of this FLWOR have bound, since its last `group by`.
    pub slots: Vec<Slot>,
}

/// A sort key.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct OrderKey {
    /// The key.
    pub value: Expr,
    /// `descending`.
    pub descending: bool,
    /// `empty greatest`.
    pub empty_greatest: bool,
    /// The collation, or `None` for code points.
    pub collation: Option<Arc<dyn Collation>>,
}

impl OrderKey {
    /// An ascending key, by code point, with the empty sequence least.
    pub fn new(value: Expr) -> Self {
        Self {
            value,
            descending: false,
            empty_greatest: false,
            collation: None,
        }
    }
}
