//! Structural joins: which nodes of one list lie below which nodes of another.
//!
//! Every list holds rows of one [`Tree`], in document order and without duplicates. An attribute
//! counts as a child, and so as a descendant, of its element. [`region`] and [`labeled`] give the
//! built-in kernels. They skip in both inputs, so a short list against a long one costs about the
//! short length times the logarithm of the long one.

mod binary;
pub mod contract;
mod kernels;
mod order;
mod path_stack;
#[cfg(test)]
mod tests;
mod twig;
mod twig_stack;

use xq_tree::{Row, Tree};

pub use kernels::{labeled, region};
pub use twig::{Branch, Twig, TwigNode};

/// A family of structural join algorithms. Each call joins whole lists.
///
/// Only [`group`](Self::group) is required: the other joins are derived from it, and are faster
/// when overridden. [`structural_contract!`](crate::structural_contract) tests an implementation.
pub trait StructuralJoins: Send + Sync {
    /// The outer join in ancestor order (StackTreeAncestor): one group for each ancestor.
    fn group(&self, join: &Join<'_>) -> Result<Groups, TooManyMatches>;

    /// The number of matches of each ancestor.
    fn count(&self, join: &Join<'_>) -> Vec<u32> {
        let count = |group: &[Row]| group.len() as u32;
        let mut counts = Vec::with_capacity(join.ancestors.len());
        each_group(self, join, &mut |group| counts.push(count(group)));
        counts
    }

    /// The inner join in descendant order (StackTreeDescendant). The ancestors of one descendant
    /// come outermost first.
    fn pairs(&self, join: &Join<'_>) -> Result<Pairs, TooManyMatches> {
        let groups = self.group(join)?;
        let mut pairs = Vec::with_capacity(groups.rows.len());
        for (ancestor, group) in (0u32..).zip(groups.iter()) {
            let position = |row| join.descendants.partition_point(|other| other < row) as u32;
            pairs.extend(group.iter().map(|row| (position(row), ancestor)));
        }
        pairs.sort_unstable();
        let (descendants, ancestors) = pairs.into_iter().unzip();
        Ok(Pairs {
            ancestors,
            descendants,
        })
    }

    /// The semi join that keeps the ancestors with a match.
    fn semi_ancestors(&self, join: &Join<'_>) -> Vec<Row> {
        let counted = join.ancestors.iter().zip(self.count(join));
        counted
            .filter_map(|(&row, count)| (count > 0).then_some(row))
            .collect()
    }

    /// The anti join that keeps the ancestors without a match.
    fn anti_ancestors(&self, join: &Join<'_>) -> Vec<Row> {
        let mut matched = self.semi_ancestors(join).into_iter().peekable();
        join.ancestors
            .iter()
            .copied()
            .filter(|row| matched.next_if_eq(row).is_none())
            .collect()
    }

    /// The semi join that keeps the descendants with a match.
    fn semi_descendants(&self, join: &Join<'_>) -> Vec<Row> {
        let mut rows = Vec::new();
        each_group(self, join, &mut |group| rows.extend_from_slice(group));
        rows.sort_unstable();
        rows.dedup();
        rows
    }

    /// For each output node of the twig, the rows that it has in some match of the whole twig.
    ///
    /// The result has one list for each node, by number. The lists of other nodes,
    /// and of nodes below a negated branch, are empty. No combinations of rows are listed.
    fn twig(&self, twig: &Twig<'_>) -> Vec<Vec<Row>> {
        twig::solve(self, twig, &|_| None)
    }

    /// Every match of the twig, in no particular order, as one column for each node.
    ///
    /// Only the root, and the nodes that mandatory branches tie to it, have rows in their columns.
    fn embeddings(&self, twig: &Twig<'_>) -> Result<Vec<Vec<Row>>, TooManyMatches> {
        twig::enumerate(self, twig)
    }
}

/// Shows each ancestor's group, halving the ancestors until their groups fit in memory.
fn each_group<J: StructuralJoins + ?Sized>(
    joins: &J,
    join: &Join<'_>,
    show: &mut dyn FnMut(&[Row]),
) {
    match joins.group(join) {
        Ok(groups) => groups.iter().for_each(show),
        Err(error) => {
            assert!(
                join.ancestors.len() > 1,
                "one ancestor's group must fit: {error}"
            );
            let (first, second) = join.ancestors.split_at(join.ancestors.len() / 2);
            each_group(
                joins,
                &Join {
                    ancestors: first,
                    ..*join
                },
                show,
            );
            each_group(
                joins,
                &Join {
                    ancestors: second,
                    ..*join
                },
                show,
            );
        }
    }
}

/// How far below its partner a node must lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Edge {
    /// One level.
    Child,
    /// One level or more.
    Descendant,
}

/// The inputs of a join between two lists.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Join<'a> {
    /// The tree that the rows belong to.
    pub tree: &'a Tree,
    /// The upper list.
    pub ancestors: &'a [Row],
    /// The lower list.
    pub descendants: &'a [Row],
    /// The condition.
    pub edge: Edge,
    /// A promise that no row of `ancestors` lies below another, which makes skipping cheaper.
    pub disjoint: bool,
}

impl<'a> Join<'a> {
    /// A join whose ancestors may nest.
    pub fn new(tree: &'a Tree, ancestors: &'a [Row], descendants: &'a [Row], edge: Edge) -> Self {
        Self {
            tree,
            ancestors,
            descendants,
            edge,
            disjoint: false,
        }
    }

    /// Sets the promise that the ancestors do not nest.
    pub fn disjoint(self, disjoint: bool) -> Self {
        Self { disjoint, ..self }
    }
}

/// The matches of each ancestor, in document order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Groups {
    /// Ancestor `i` has `rows[offsets[i]..offsets[i + 1]]`. The first offset is 0.
    pub offsets: Vec<u32>,
    /// The groups, end to end.
    pub rows: Vec<Row>,
}

impl Groups {
    /// The matches of the ancestor at this position in its list.
    #[inline]
    pub fn get(&self, ancestor: usize) -> &[Row] {
        &self.rows[self.offsets[ancestor] as usize..self.offsets[ancestor + 1] as usize]
    }

    /// The groups in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[Row]> {
        (0..self.offsets.len() - 1).map(|ancestor| self.get(ancestor))
    }
}

/// Matching pairs, as two columns of positions in the input lists.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Pairs {
    /// Positions in [`Join::ancestors`].
    pub ancestors: Vec<u32>,
    /// Positions in [`Join::descendants`].
    pub descendants: Vec<u32>,
}

/// A join has 2^32 matches or more, or more than memory holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TooManyMatches;

impl std::fmt::Display for TooManyMatches {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("a structural join passed the limit on the matches that it can hold")
    }
}

impl std::error::Error for TooManyMatches {}

/// Makes room for `more` matches.
#[inline]
fn reserve(column: &mut Vec<u32>, more: usize) -> Result<(), TooManyMatches> {
    if column.len().saturating_add(more) > u32::MAX as usize {
        return Err(TooManyMatches);
    }
    column.try_reserve(more).map_err(|_| TooManyMatches)
}
