//! Drops sort criteria that cannot break a tie.
//!
//! Before: `ORDER BY root.pre, a.pre, b.pre`, where `root` is constant and `b.pre = a.parent`
//! After:  `ORDER BY a.pre`

use super::{Field, Graph};

pub(super) fn apply(graph: &Graph, criteria: &[Field]) -> Vec<Field> {
    let mut kept: Vec<Field> = Vec::new();
    for &criterion in criteria {
        if !graph.determined(kept.iter().map(|field| field.instance))[criterion.instance] {
            kept.push(criterion);
        }
    }
    kept
}
