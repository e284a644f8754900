//! Matching a tree pattern: index scans, structural joins, navigation and filters.
//!
//! A [`PathPlan`] is a pipeline of [`Stage`]s, made for one tree. It turns a group of context
//! nodes for each row into a group of matches for each row.

mod describe;
mod filter;
mod list;
mod navigate;
mod nearest;
mod operator;
mod plan;
mod relation;
mod stage;

pub use operator::{PathPlanner, matches};
pub use plan::{Access, ClassSet, Filter, List, PathPlan, Stage, Step, Test, TwigPart};

use xq_tree::{Row, Tree};

use crate::Column;
use crate::batch::Items;

/// A flat column of nodes with each row in document order, without duplicates.
pub(crate) fn in_document_order(column: &Column) -> Column {
    let Some(nodes) = column.items.as_nodes() else {
        return column.clone();
    };
    let sorted = relation::Relation {
        offsets: column.offsets(),
        rows: nodes.rows.to_vec(),
    }
    .normalized();
    Column::dense(sorted.offsets, Items::nodes(&nodes.tree, sorted.rows))
}

/// Starts fetching what reading the value of a node a few places ahead will touch. The columns of
/// nodes that an index or a sort gave are seldom in the cache.
#[inline(always)]
pub(crate) fn prefetch_values(tree: &Tree, rows: &[Row], at: usize) {
    if let Some(&far) = rows.get(at + 16) {
        tree.prefetch_row(far);
        tree.prefetch_value(rows[at + 8]);
    }
}
