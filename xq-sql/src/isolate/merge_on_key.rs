//! Merges two instances of `doc` that have the same key.
//!
//! Before: `doc a, doc b WHERE a.pre = b.pre AND b.name = 'x'`
//! After:  `doc a WHERE a.name = 'x'`
//!
//! This removes the joins that only fetch a node's fields, and those that carry a variable into a
//! loop. Keys are also the same when both equal one field or one constant.

use super::Graph;
use super::graph::KeyValue;
use crate::algebra::Name;

/// Merges one pair, and tells whether there was one.
pub(super) fn apply(graph: &mut Graph) -> bool {
    let values = graph.key_values();
    let pair = values.iter().find_map(|&(instance, value)| match value {
        KeyValue::Field(field) if field.name == Name::Pre => Some((instance, field.instance)),
        _ => values
            .iter()
            .find(|it| it.1 == value && it.0 != instance)
            .map(|it| (instance, it.0)),
    });
    let Some((a, b)) = pair else { return false };
    let mut images: Vec<usize> = (0..graph.instances).collect();
    images[a.max(b)] = a.min(b);
    graph.collapse(&images);
    true
}
