//! Constraints that follow from a grammar. They hold for the documents that it has validated.

use std::sync::{Arc, PoisonError};

use xq_tree::{NodeKind, QName};

use crate::grammar::{Element, Grammar, Group, Name, Rules, Term, Type};
use crate::validate::INSTANCE_NAMESPACE;
use crate::{Constraints, Occurs, Tag};

/// A fixpoint that takes more rounds than this is given up.
const MOST_ROUNDS: usize = 200;

/// How many tags keep their descendant bounds.
const MOST_CACHED: usize = 1024;

impl Constraints for Grammar {
    fn children(&self, parent: Tag<'_>, child: Tag<'_>) -> Occurs {
        let rules = &self.rules;
        match child {
            Tag::Document => Occurs::NEVER,
            Tag::Attribute(name) => rules.below(parent, |own| rules.attribute(own, name)),
            Tag::Element(name) => {
                let particles = rules.sum(|element| matches(&element.name, name));
                rules.below(parent, |own| particles[rules.types[own].content])
            }
        }
    }

    fn descendants(&self, ancestor: Tag<'_>, descendant: Tag<'_>) -> Occurs {
        let bounds = self.below_each_type(descendant);
        self.rules.below(ancestor, |own| bounds[own])
    }

    fn always_child(&self, top: Tag<'_>, bottom: Tag<'_>) -> bool {
        let (rules, bounds) = (&self.rules, self.below_each_type(bottom));
        let deeper = rules.sum(|child| inside(child, |own| bounds[own]));
        rules
            .below(top, |own| deeper[rules.types[own].content])
            .is_never()
    }

    fn always_through(&self, top: Tag<'_>, through: Tag<'_>, bottom: Tag<'_>) -> bool {
        let rules = &self.rules;
        let mut types: Vec<usize> = match top {
            Tag::Document => vec![rules.document],
            _ => rules
                .tagged(top)
                .flat_map(|element| element.types.iter().copied())
                .collect(),
        };
        let mut particles = Vec::new();
        let mut seen = vec![false; rules.particles.len()];
        while let Some(own) = types.pop() {
            if matches!(bottom, Tag::Attribute(name) if !rules.attribute(own, name).is_never()) {
                return false;
            }
            particles.push(rules.types[own].content);
            while let Some(at) = particles.pop() {
                if std::mem::replace(&mut seen[at], true) || rules.particles[at].occurs.is_never() {
                    continue;
                }
                match &rules.particles[at].term {
                    Term::Group(_, members) => particles.extend(members),
                    Term::Element(element) => {
                        let element = &rules.elements[*element];
                        if matches!(bottom, Tag::Element(name) if element.name.may_be(name)) {
                            return false;
                        }
                        if !matches!(through, Tag::Element(name) if element.name.must_be(name)) {
                            types.extend(&element.types);
                        }
                    }
                }
            }
        }
        true
    }
}

impl Grammar {
    /// The bounds on the descendants with a tag, for each type.
    fn below_each_type(&self, tag: Tag<'_>) -> Arc<[Occurs]> {
        let key = match tag {
            Tag::Document => return vec![Occurs::NEVER; self.rules.types.len()].into(),
            Tag::Element(name) => (NodeKind::Element, name.clone()),
            Tag::Attribute(name) => (NodeKind::Attribute, name.clone()),
        };
        let mut cache = self
            .descendants
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        if cache.len() > MOST_CACHED {
            cache.clear();
        }
        Arc::clone(
            cache
                .entry(key)
                .or_insert_with(|| self.rules.descendants(tag)),
        )
    }
}

impl Rules {
    /// The declarations by which a node with this tag may have been validated.
    fn tagged(&self, tag: Tag<'_>) -> impl Iterator<Item = &Element> {
        let elements = self
            .elements
            .iter()
            .filter(|element| !element.types.is_empty());
        elements
            .filter(move |element| matches!(tag, Tag::Element(name) if element.name.may_be(name)))
    }

    /// The bounds below a tag, from those below each type.
    fn below(&self, tag: Tag<'_>, of_type: impl Fn(usize) -> Occurs) -> Occurs {
        if tag == Tag::Document {
            return of_type(self.document);
        }
        let bounds = self.tagged(tag).map(|element| inside(element, &of_type));
        bounds.reduce(Occurs::or).unwrap_or(Occurs::NEVER)
    }

    fn attribute(&self, own: usize, name: &QName) -> Occurs {
        if self.instance_attributes && name.uri() == INSTANCE_NAMESPACE && own != self.document {
            return Occurs::OPTIONAL;
        }
        let Type { attributes, .. } = &self.types[own];
        let declared = attributes
            .iter()
            .filter(|attribute| attribute.name.may_be(name));
        declared.fold(Occurs::NEVER, |bounds, attribute| {
            let required = attribute.required && attribute.name.must_be(name);
            Occurs::new(bounds.min.max(u32::from(required)), 1)
        })
    }

    /// The bounds of each particle, given what each element contributes.
    fn sum(&self, of_element: impl Fn(&Element) -> Occurs) -> Vec<Occurs> {
        let elements: Vec<Occurs> = self.elements.iter().map(of_element).collect();
        let mut bounds: Vec<Occurs> = Vec::with_capacity(self.particles.len());
        for particle in &self.particles {
            let once = match &particle.term {
                Term::Element(element) => Some(elements[*element]),
                Term::Group(group, members) => {
                    let combine = if *group == Group::Choice {
                        Occurs::or
                    } else {
                        Occurs::plus
                    };
                    members.iter().map(|&member| bounds[member]).reduce(combine)
                }
            };
            bounds.push(particle.occurs.times(once.unwrap_or(Occurs::NEVER)));
        }
        bounds
    }

    /// The bounds on a tag below each type, told apart as none, one and many.
    ///
    /// Documents are finite, so by induction on their height any solution of the equations is
    /// true. The best one is reached by starting from the strongest claim, "at least one and at
    /// most none", and weakening it until it holds.
    fn descendants(&self, tag: Tag<'_>) -> Arc<[Occurs]> {
        let coarse = |bounds: Occurs| {
            Occurs::new(
                bounds.min.min(1),
                if bounds.max > 1 {
                    Occurs::UNBOUNDED
                } else {
                    bounds.max
                },
            )
        };
        let mut below = vec![Occurs::new(1, 0); self.types.len()];
        for _ in 0..MOST_ROUNDS {
            let particles = self.sum(|element| {
                let inside = inside(element, |own| below[own]);
                match tag {
                    Tag::Element(name) => inside.plus(matches(&element.name, name)),
                    _ => inside,
                }
            });
            let next = self
                .types
                .iter()
                .enumerate()
                .map(|(own, Type { content, .. })| match tag {
                    Tag::Attribute(name) => {
                        coarse(particles[*content].plus(self.attribute(own, name)))
                    }
                    _ => coarse(particles[*content]),
                });
            let next: Vec<Occurs> = next.collect();
            if next == below {
                return below.into();
            }
            below = next;
        }
        vec![Occurs::UNKNOWN; self.types.len()].into()
    }
}

/// The bounds below an element, from those below each type.
fn inside(element: &Element, of_type: impl Fn(usize) -> Occurs) -> Occurs {
    let bounds = element
        .types
        .iter()
        .map(|&own| of_type(own))
        .reduce(Occurs::or);
    let bounds = bounds.unwrap_or(Occurs::NEVER);
    if element.nillable {
        bounds.or(Occurs::NEVER)
    } else {
        bounds
    }
}

/// Whether a node of a declaration has this name.
fn matches(declared: &Name, name: &QName) -> Occurs {
    Occurs::new(
        u32::from(declared.must_be(name)),
        u32::from(declared.may_be(name)),
    )
}
