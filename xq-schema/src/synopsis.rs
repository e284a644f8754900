//! Constraints read off a path synopsis. They hold for that one tree.
//!
//! A question starts at the classes that have the lower tag and climbs from them, so its cost does
//! not depend on the other classes.

use xq_tree::{Class, ClassId, NodeKind, Synopsis};

use crate::{Constraints, Occurs, Tag};

/// A question that would climb more steps than this is answered with "unknown".
const MOST_STEPS: usize = 20_000;

impl Constraints for Synopsis {
    fn children(&self, parent: Tag<'_>, child: Tag<'_>) -> Occurs {
        below(self, parent, child, 1)
    }

    fn descendants(&self, ancestor: Tag<'_>, descendant: Tag<'_>) -> Occurs {
        below(self, ancestor, descendant, usize::MAX)
    }

    fn always_child(&self, top: Tag<'_>, bottom: Tag<'_>) -> bool {
        let further_up = tagged(self, bottom).flat_map(|(_, class)| ancestors(self, class).skip(1));
        further_up
            .enumerate()
            .all(|(steps, (_, above))| steps < MOST_STEPS && !has_tag(above, top))
    }

    fn always_through(&self, top: Tag<'_>, through: Tag<'_>, bottom: Tag<'_>) -> bool {
        let unguarded = tagged(self, bottom).flat_map(|(_, class)| {
            let above = ancestors(self, class).map(|(_, above)| above);
            above.take_while(|above| has_tag(above, top) || !has_tag(above, through))
        });
        unguarded
            .enumerate()
            .all(|(steps, above)| steps < MOST_STEPS && !has_tag(above, top))
    }
}

/// Bounds the nodes tagged `lower` within `levels` below each node tagged `upper`.
fn below(synopsis: &Synopsis, upper: Tag<'_>, lower: Tag<'_>, levels: usize) -> Occurs {
    let mut found: Vec<(ClassId, Occurs)> = Vec::new();
    let mut steps = 0;
    for (_, bottom) in tagged(synopsis, lower) {
        let (mut class, mut occurs) = (bottom, Occurs::ONE);
        for (id, above) in ancestors(synopsis, bottom).take(levels) {
            // The other parents have one each, which leaves so many for the fullest.
            let most = class.count.saturating_sub(class.parents) + 1;
            occurs = occurs.times(Occurs::new(u32::from(class.parents == above.count), most));
            occurs.max = occurs.max.min(bottom.count);
            if above.count == 1 {
                occurs = Occurs::new(bottom.count, bottom.count);
            }
            if has_tag(above, upper) {
                found.push((id, occurs));
            }
            class = above;
            steps += 1;
        }
        if steps > MOST_STEPS {
            return Occurs::UNKNOWN;
        }
    }
    found.sort_unstable_by_key(|&(id, _)| id);
    let mut found = found.into_iter().peekable();
    let totals = tagged(synopsis, upper).map(|(id, _)| {
        let own = std::iter::from_fn(|| found.next_if(|&(other, _)| other <= id));
        own.fold(Occurs::NEVER, |total, (_, occurs)| total.plus(occurs))
    });
    totals.reduce(Occurs::or).unwrap_or(Occurs::NEVER)
}

/// The classes that have nodes with this tag, in ascending order.
fn tagged<'a>(synopsis: &'a Synopsis, tag: Tag<'a>) -> impl Iterator<Item = (ClassId, &'a Class)> {
    let ids = match tag {
        Tag::Document => synopsis.roots(),
        Tag::Element(name) | Tag::Attribute(name) => synopsis.named(name),
    };
    let classes = ids.iter().map(|&id| (id, synopsis.class(id)));
    classes.filter(move |(_, class)| class.count > 0 && has_tag(class, tag))
}

fn ancestors<'a>(
    synopsis: &'a Synopsis,
    class: &Class,
) -> impl Iterator<Item = (ClassId, &'a Class)> + use<'a> {
    let ids = std::iter::successors(class.parent, |&id| synopsis.class(id).parent);
    ids.map(|id| (id, synopsis.class(id)))
}

fn has_tag(class: &Class, tag: Tag<'_>) -> bool {
    match tag {
        Tag::Document => class.kind == NodeKind::Document,
        Tag::Element(name) => class.kind == NodeKind::Element && class.name.as_ref() == Some(name),
        Tag::Attribute(name) => {
            class.kind == NodeKind::Attribute && class.name.as_ref() == Some(name)
        }
    }
}
