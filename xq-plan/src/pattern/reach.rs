//! Matching steps against the path synopsis.

use xq_ops::path::ClassSet;
use xq_tree::{Axis, Class, ClassId, NodeKind, Synopsis};
use xq_xdm::{NameTest, NodeTest};

/// The classes that a pattern node's matches can have.
#[derive(Clone)]
pub(super) struct Reach {
    pub(super) classes: ClassSet,
    /// The number of their nodes.
    pub(super) total: f64,
    /// No class lies below another, so no node does.
    pub(super) is_flat: bool,
}

impl Reach {
    pub(super) fn everything(synopsis: &Synopsis) -> Self {
        Self::new(synopsis, synopsis.ids().collect())
    }

    pub(super) fn documents(synopsis: &Synopsis) -> Self {
        Self::new(
            synopsis,
            synopsis
                .roots()
                .iter()
                .copied()
                .filter(|&id| synopsis.class(id).kind == NodeKind::Document)
                .collect(),
        )
    }

    fn new(synopsis: &Synopsis, ids: Vec<ClassId>) -> Self {
        let classes = ClassSet::from(ids);
        let is_flat = match classes.ids() {
            [] | [_] => true,
            ids => {
                let mut below = Below::new(synopsis, &classes);
                !ids.iter().any(|&id| below.contains(id))
            }
        };
        Self {
            total: classes.count(synopsis) as f64,
            classes,
            is_flat,
        }
    }

    pub(super) fn each<'a>(&'a self, synopsis: &'a Synopsis) -> impl Iterator<Item = &'a Class> {
        self.classes.ids().iter().map(|&id| synopsis.class(id))
    }

    /// What a step reaches from here, and how many rows walking it from every node would visit.
    pub(super) fn step(&self, synopsis: &Synopsis, axis: Axis, test: &NodeTest) -> (Self, f64) {
        let class = |id: ClassId| synopsis.class(id);
        let count = |ids: &[ClassId]| {
            ids.iter()
                .map(|&id| f64::from(class(id).count))
                .sum::<f64>()
        };
        let ids = self.classes.ids();
        let children_of = |ids: &[ClassId]| {
            ids.iter()
                .flat_map(|&id| synopsis.children(id))
                .copied()
                .collect::<Vec<_>>()
        };
        let parents = || {
            ClassSet::from(
                ids.iter()
                    .filter_map(|&id| class(id).parent)
                    .collect::<Vec<_>>(),
            )
        };
        let (mut reached, visited) = match axis {
            Axis::Itself => (ids.to_vec(), 0.0),
            Axis::Child | Axis::Attribute => {
                let mut children = children_of(ids);
                children.retain(|&id| axis == Axis::Child || class(id).kind == NodeKind::Attribute);
                let visited = count(&children);
                (children, visited)
            }
            Axis::Descendant | Axis::DescendantOrSelf => self.descendants(synopsis, test),
            Axis::Parent => (parents().ids().to_vec(), self.total),
            Axis::Ancestor | Axis::AncestorOrSelf => {
                let mut seen = vec![false; synopsis.classes().len()];
                let mut above = Vec::new();
                for &id in ids {
                    let upwards = std::iter::successors(class(id).parent, |&id| class(id).parent);
                    above.extend(
                        upwards.take_while(|id| !std::mem::replace(&mut seen[id.index()], true)),
                    );
                }
                (
                    above,
                    self.each(synopsis)
                        .map(|class| f64::from(class.count) * f64::from(class.level))
                        .sum(),
                )
            }
            Axis::FollowingSibling | Axis::PrecedingSibling => {
                let parents = parents();
                let siblings = children_of(parents.ids());
                // Each node walks over half of its family.
                let visited =
                    count(&siblings) * (self.total / count(parents.ids()).max(1.0) / 2.0).max(1.0);
                (siblings, visited)
            }
            Axis::Following | Axis::Preceding => {
                let all: Vec<ClassId> = synopsis.ids().collect();
                let visited = count(&all);
                (all, visited)
            }
        };
        reached.retain(|&id| {
            axis == Axis::Itself || class(id).kind.is_in_tag() == (axis == Axis::Attribute)
        });
        if matches!(axis, Axis::DescendantOrSelf | Axis::AncestorOrSelf) {
            reached.extend(ids);
        }
        reached.retain(|&id| {
            class(id).count > 0 && test.matches_class(class(id).kind, class(id).name.as_ref())
        });
        (Self::new(synopsis, reached), visited)
    }

    /// The classes below these, or at least those that pass the test, and the nodes of all.
    fn descendants(&self, synopsis: &Synopsis, test: &NodeTest) -> (Vec<ClassId>, f64) {
        if let (NodeTest::Element(NameTest::Name(name), _), &[only]) = (test, self.classes.ids())
            && let [root] = synopsis.roots()
            && *root == only
        {
            // All classes lie below the only root, so there is nothing to search.
            let named = synopsis
                .named(name)
                .iter()
                .copied()
                .filter(|&id| id != only)
                .collect();
            return (
                named,
                synopsis
                    .classes()
                    .iter()
                    .map(|class| f64::from(class.count))
                    .sum(),
            );
        }
        let mut below: Vec<ClassId> = self
            .classes
            .ids()
            .iter()
            .flat_map(|&id| synopsis.children(id))
            .copied()
            .collect();
        let (mut next, mut visited) = (0, 0.0);
        while let Some(&id) = below.get(next) {
            visited += f64::from(synopsis.class(id).count);
            if !self.classes.contains(id) {
                below.extend_from_slice(synopsis.children(id));
            }
            next += 1;
        }
        (below, visited)
    }
}

/// Tells which classes lie below a set. It climbs over no class twice, however deep the synopsis.
struct Below<'a> {
    synopsis: &'a Synopsis,
    set: &'a ClassSet,
    /// The classes from which a climb has found none of the set.
    cleared: Vec<bool>,
}

impl<'a> Below<'a> {
    fn new(synopsis: &'a Synopsis, set: &'a ClassSet) -> Self {
        Self {
            synopsis,
            set,
            cleared: vec![false; set.ids().last().map_or(0, |last| last.index())],
        }
    }

    /// After it has said yes once, its answers mean nothing.
    fn contains(&mut self, id: ClassId) -> bool {
        let upwards = std::iter::successors(self.synopsis.class(id).parent, |&id| {
            self.synopsis.class(id).parent
        });
        upwards
            .take_while(|id| !std::mem::replace(&mut self.cleared[id.index()], true))
            .any(|id| self.set.contains(id))
    }
}
