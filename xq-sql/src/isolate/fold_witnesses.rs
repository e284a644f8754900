//! Drops instances that only witness what other instances already do.
//!
//! Before: `doc p, doc a, doc b WHERE a.parent = p.pre AND b.parent = p.pre`, with `p` used
//! After:  `doc p, doc a WHERE a.parent = p.pre`
//!
//! A loop's plan is shared by all that happens inside it, so joining two parts of its body repeats
//! the loop's unused instances. Dropping them changes only how often a row occurs, which the tail
//! hides. It does not apply to an instance that a column refers to.

use super::graph::normalized;
use super::{Field, Graph};

/// Bounds the search for one group. Giving up leaves a larger plan that is just as right.
const MAX_TRIES: usize = 2000;

/// Drops one connected group of instances, and tells whether there was one.
pub(super) fn apply(graph: &mut Graph) -> bool {
    let used = graph.columns.values().flatten().map(|field| field.instance);
    let mut seen = graph.determined(used);
    let links: Vec<Vec<Field>> = graph.conditions.iter().map(|it| it.columns()).collect();
    while let Some(first) = seen.iter().rposition(|seen| !seen) {
        seen[first] = true;
        let mut group = vec![first];
        let mut next = 0;
        while let Some(&member) = group.get(next) {
            let linked = links
                .iter()
                .filter(|fields| fields.iter().any(|it| it.instance == member));
            for field in linked.flatten() {
                if !std::mem::replace(&mut seen[field.instance], true) {
                    group.push(field.instance);
                }
            }
            next += 1;
        }
        let mut search = Search {
            graph,
            links: &links,
            group: &group,
            images: (0..graph.instances).collect(),
            tries: 0,
        };
        if search.place(0) {
            let images = search.images;
            graph.collapse(&images);
            return true;
        }
    }
    false
}

/// Looks for images outside a group under which each of its conditions is one that the graph has.
struct Search<'a> {
    graph: &'a Graph,
    /// The fields of each condition.
    links: &'a [Vec<Field>],
    group: &'a [usize],
    images: Vec<usize>,
    tries: usize,
}

impl Search<'_> {
    fn place(&mut self, at: usize) -> bool {
        let Some(&member) = self.group.get(at) else {
            return true;
        };
        for image in (0..self.graph.instances).filter(|image| !self.group.contains(image)) {
            self.tries += 1;
            if self.tries > MAX_TRIES {
                return false;
            }
            self.images[member] = image;
            if self.fits(member, &self.group[at + 1..]) && self.place(at + 1) {
                return true;
            }
        }
        false
    }

    /// Checks the conditions on `member` that involve no instance without an image yet.
    fn fits(&self, member: usize, unplaced: &[usize]) -> bool {
        self.graph
            .conditions
            .iter()
            .zip(self.links)
            .all(|(condition, fields)| {
                let image = |field: Field| Field {
                    instance: self.images[field.instance],
                    ..field
                };
                fields.iter().all(|field| field.instance != member)
                    || fields
                        .iter()
                        .any(|field| unplaced.contains(&field.instance))
                    || self
                        .graph
                        .conditions
                        .contains(&normalized(condition.map(image)))
            })
    }
}
