//! Sets of nodes, described by paths, and the axes on them.

use std::collections::{BTreeSet, HashMap};

use xq_tree::load::{PathId, Projection, Test};
use xq_xdm::{Axis, NameTest, NodeTest};

/// Larger sets and projections would cost more than they save.
const MAX_PLACES: usize = 256;
const MAX_PATHS: usize = 4096;

/// The nodes that a path reaches. With `below`, also their descendants.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Place {
    path: PathId,
    below: bool,
}

const ROOT: Place = Place {
    path: Projection::ROOT,
    below: false,
};
const ANYWHERE: Place = Place {
    below: true,
    ..ROOT
};

/// Covers some nodes of the input.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Places(BTreeSet<Place>);

impl Places {
    pub(super) fn root() -> Self {
        Self([ROOT].into())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn is_manageable(&self) -> bool {
        self.0.len() <= MAX_PLACES
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.0.extend(&other.0);
    }

    pub(super) fn roots(&self) -> Self {
        if self.is_empty() {
            Self::default()
        } else {
            Self::root()
        }
    }

    /// These nodes and their descendants, which this does not keep.
    pub(super) fn and_below(&self) -> Self {
        Self(
            self.0
                .iter()
                .map(|&place| Place {
                    below: true,
                    ..place
                })
                .collect(),
        )
    }
}

pub(super) struct Paths {
    projection: Projection,
    /// Where the parents of each path's nodes are.
    parents: HashMap<PathId, Place>,
}

impl Paths {
    pub(super) fn new() -> Self {
        let mut paths = Self {
            projection: Projection::default(),
            parents: HashMap::new(),
        };
        // A test such as `document-node(element(a))` looks at a document's children.
        paths.down(ROOT, Test::Node);
        paths
    }

    pub(super) fn finish(self) -> Option<Projection> {
        (!self.projection.keeps_all()).then_some(self.projection)
    }

    /// Keeps all below these nodes.
    pub(super) fn keep(&mut self, places: &Places) {
        places
            .0
            .iter()
            .for_each(|place| self.projection.keep_subtree(place.path));
    }

    /// Keeps the nodes that a step selects, and returns where they are.
    pub(super) fn step(&mut self, from: &Places, axis: Axis, test: &NodeTest) -> Places {
        if self.parents.len() > MAX_PATHS {
            self.projection.keep_subtree(Projection::ROOT);
            return Places::default();
        }
        let child = match test {
            NodeTest::Element(name, _) => Test::Element(local_name(name)),
            NodeTest::Text => Test::Text,
            NodeTest::Comment | NodeTest::ProcessingInstruction(_) => Test::Other,
            _ => Test::Node,
        };
        let mut reached = BTreeSet::new();
        for &place in &from.0 {
            match axis {
                Axis::Child => reached.extend([self.down(place, child.clone())]),
                Axis::Descendant | Axis::DescendantOrSelf => reached.extend([self.down(
                    Place {
                        below: true,
                        ..place
                    },
                    child.clone(),
                )]),
                Axis::Attribute => {
                    let name = if let NodeTest::Attribute(name, _) = test {
                        local_name(name)
                    } else {
                        None
                    };
                    reached.insert(self.down(place, Test::Attribute(name)));
                }
                Axis::FollowingSibling | Axis::PrecedingSibling => {
                    for parent in self.parents_of(place) {
                        reached.insert(self.down(parent, child.clone()));
                    }
                }
                Axis::Following | Axis::Preceding => {
                    reached.extend([self.down(ANYWHERE, child.clone())])
                }
                Axis::Parent => {
                    for parent in self.parents_of(place) {
                        self.narrow(parent, test, &mut reached);
                    }
                }
                Axis::Ancestor | Axis::AncestorOrSelf => self.narrow(ANYWHERE, test, &mut reached),
                Axis::Itself => {}
            }
            if matches!(
                axis,
                Axis::Itself | Axis::DescendantOrSelf | Axis::AncestorOrSelf
            ) {
                self.narrow(place, test, &mut reached);
            }
        }
        Places(reached)
    }

    fn down(&mut self, from: Place, test: Test) -> Place {
        let path = self.projection.step(from.path, from.below, test);
        self.parents.insert(path, from);
        Place { path, below: false }
    }

    fn parents_of(&self, place: Place) -> Vec<Place> {
        self.parents
            .get(&place.path)
            .copied()
            .into_iter()
            .chain(place.below.then_some(place))
            .collect()
    }

    /// Adds the nodes of `place` that pass a test. They are kept already, but a closer description
    /// means that less is kept for what the query does with them.
    fn narrow(&mut self, place: Place, test: &NodeTest, reached: &mut BTreeSet<Place>) {
        let NodeTest::Element(name, _) = test else {
            reached.insert(place);
            return;
        };
        if place.below {
            reached.insert(self.down(place, Test::Element(local_name(name))));
        }
        if place.path != Projection::ROOT {
            reached.insert(Place {
                below: false,
                ..place
            });
        }
    }
}

pub(crate) fn local_name(test: &NameTest) -> Option<String> {
    match test {
        NameTest::Name(name) => Some(name.local_name().to_owned()),
        NameTest::Local(local) => Some(local.to_string()),
        _ => None,
    }
}
