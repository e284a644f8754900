//! Axis steps and predicates.

use xq_xdm::{Axis, NodeTest};

use super::Expr;

/// `axis::test[predicate]...`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step {
    /// The direction.
    pub axis: Axis,
    /// Which nodes on the axis are kept.
    pub test: NodeTest,
    /// Applied in order; positions count along the axis.
    pub predicates: Vec<Predicate>,
}

impl Step {
    /// A step without predicates.
    pub fn new(axis: Axis, test: NodeTest) -> Self {
        Self {
            axis,
            test,
            predicates: Vec::new(),
        }
    }
}

/// An expression in square brackets, with what an evaluator needs to know about it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Predicate {
    /// The expression.
    pub expr: Expr,
    /// It reads the context item.
    pub uses_item: bool,
    /// It reads `position()`.
    pub uses_position: bool,
    /// It reads `last()`.
    pub uses_last: bool,
    /// Its value may be a number, which then selects a position.
    pub may_be_numeric: bool,
}

impl Predicate {
    /// Whether the outcome for an item may depend on the other items.
    pub fn is_positional(&self) -> bool {
        self.uses_position || self.uses_last || self.may_be_numeric
    }
}
