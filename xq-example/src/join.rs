//! A structural join.

use xq_ops::structural::{Edge, Groups, Join, StructuralJoins, TooManyMatches};

use crate::Counter;

/// Finds the descendants of each ancestor by two binary searches. The trait derives the semi joins
/// and the twig joins from that.
#[derive(Debug, Default)]
pub struct Bisect(pub Counter);

impl StructuralJoins for Bisect {
    fn group(&self, join: &Join<'_>) -> Result<Groups, TooManyMatches> {
        self.0.increment();
        let mut groups = Groups {
            offsets: vec![0],
            rows: Vec::new(),
        };
        for &ancestor in join.ancestors {
            let start = join.descendants.partition_point(|&row| row <= ancestor);
            let end = join
                .descendants
                .partition_point(|&row| row < join.tree.end(ancestor));
            let matches = |&&row: &&_| {
                join.edge == Edge::Descendant || join.tree.parent(row) == Some(ancestor)
            };
            groups
                .rows
                .extend(join.descendants[start..end].iter().filter(matches));
            groups
                .offsets
                .push(groups.rows.len().try_into().map_err(|_| TooManyMatches)?);
        }
        Ok(groups)
    }
}
