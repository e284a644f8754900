//! The physical plan of a pattern.

use std::sync::{Arc, OnceLock};

use xq_gtp::{Among, Position, Value};
use xq_tree::{Axis, ClassId, QName, Row, Synopsis};
use xq_xdm::{CompareOp, NodeTest};

use crate::describe::Actual;
use crate::structural::{Branch, Edge, StructuralJoins};

/// The stages that match a pattern in one tree.
#[non_exhaustive]
pub struct PathPlan {
    /// The stages, in order.
    pub stages: Vec<Stage>,
    /// The join algorithms for the tree's labels.
    pub joins: Arc<dyn StructuralJoins>,
    /// Whether to record actual rows and times.
    pub measure: bool,
}

impl PathPlan {
    /// A plan that records nothing.
    pub fn new(stages: Vec<Stage>, joins: Arc<dyn StructuralJoins>) -> Self {
        Self {
            stages,
            joins,
            measure: false,
        }
    }
}

/// A step of a pipeline, with what the planner expects of it.
#[derive(Clone)]
#[non_exhaustive]
pub struct Stage {
    /// What it does.
    pub step: Step,
    /// The estimated number of nodes after it.
    pub rows: f64,
    /// Its estimated cost, with that of its lists, in nanoseconds.
    pub cost: f64,
    pub(super) actual: Arc<Actual>,
}

impl Stage {
    /// A stage with its estimates.
    pub fn new(step: Step, rows: f64, cost: f64) -> Self {
        Self {
            step,
            rows,
            cost,
            actual: Arc::default(),
        }
    }
}

/// What a stage does. Each keeps every group in document order and free of duplicates.
#[derive(Clone)]
#[non_exhaustive]
pub enum Step {
    /// Walks an axis from each node (NavTree).
    #[non_exhaustive]
    Navigate {
        /// The axis.
        axis: Axis,
        /// Which nodes to keep.
        test: Test,
        /// Which of the nodes that one context node reaches to keep, counted along the axis.
        position: Option<Position>,
        /// No context node lies below another, so downward results need no sort.
        disjoint: bool,
    },
    /// Joins the nodes, as ancestors, with a list.
    #[non_exhaustive]
    Join {
        /// The descendants.
        list: List,
        /// How they are related.
        edge: Edge,
        /// No context node lies below another, so the result needs no sort.
        disjoint: bool,
    },
    /// Finds the siblings of each node in a list of one class, where they lie next to each other.
    #[non_exhaustive]
    Siblings {
        /// All nodes of the class.
        list: List,
        /// Those after the node, or else those before it.
        following: bool,
    },
    /// Matches a twig whose root is the nodes, and goes on with the matches of one of its parts.
    #[non_exhaustive]
    Twig {
        /// The parts below the root, which is number 0.
        parts: Vec<TwigPart>,
        /// The number of the part that is the output.
        output: usize,
    },
    /// Keeps the nodes that pass.
    Keep(Filter),
    /// Keeps nodes by position. With [`Among::Axis`] it counts within each group.
    Position(Position, Among),
    /// Drops all nodes: the pattern can have no match.
    Empty,
}

impl Step {
    /// A [`Self::Navigate`].
    pub fn navigate(axis: Axis, test: Test, position: Option<Position>, disjoint: bool) -> Self {
        Self::Navigate {
            axis,
            test,
            position,
            disjoint,
        }
    }

    /// A [`Self::Join`].
    pub fn join(list: List, edge: Edge, disjoint: bool) -> Self {
        Self::Join {
            list,
            edge,
            disjoint,
        }
    }

    /// A [`Self::Siblings`].
    pub fn siblings(list: List, following: bool) -> Self {
        Self::Siblings { list, following }
    }

    /// A [`Self::Twig`].
    pub fn twig(parts: Vec<TwigPart>, output: usize) -> Self {
        Self::Twig { parts, output }
    }
}

/// A node of a twig other than its root.
#[derive(Clone)]
#[non_exhaustive]
pub struct TwigPart {
    /// The number of its parent: 0 for the root, or a part's index plus 1.
    pub parent: usize,
    /// How it is related to its parent.
    pub edge: Edge,
    /// What it asks of its parent.
    pub branch: Branch,
    /// Its candidates.
    pub list: List,
    /// None of them lies below another.
    pub disjoint: bool,
}

impl TwigPart {
    /// Collects the fields.
    pub fn new(parent: usize, edge: Edge, branch: Branch, list: List, disjoint: bool) -> Self {
        Self {
            parent,
            edge,
            branch,
            list,
            disjoint,
        }
    }
}

/// A test on each node alone.
#[derive(Clone)]
#[non_exhaustive]
pub enum Filter {
    /// Its value stands in a relation to a constant.
    Value(CompareOp, Value),
    /// It has a partner below it in the list: a structural semi join.
    #[non_exhaustive]
    Above {
        /// The partners.
        list: List,
        /// How they are related.
        edge: Edge,
        /// No tested node lies below another.
        disjoint: bool,
    },
    /// It is in the list.
    In(List),
    /// The stages lead from it to some node.
    Leads(Vec<Stage>),
    /// It fails the filter. Around [`Filter::Above`], this is a structural anti join.
    Not(Box<Filter>),
    /// It passes all.
    All(Vec<Filter>),
    /// It passes one or more.
    Any(Vec<Filter>),
    /// Stands for a condition that the planner has no filter for. Testing a node is an error.
    Unsupported,
}

impl Filter {
    /// A [`Self::Above`].
    pub fn above(list: List, edge: Edge, disjoint: bool) -> Self {
        Self::Above {
            list,
            edge,
            disjoint,
        }
    }
}

/// Nodes in document order that do not depend on any context. A run computes them once.
#[derive(Clone)]
pub struct List(pub(super) Arc<ListParts>);

pub(super) struct ListParts {
    pub(super) access: Access,
    pub(super) stages: Vec<Stage>,
    pub(super) rows: f64,
    pub(super) cost: f64,
    pub(super) actual: Actual,
    pub(super) computed: OnceLock<Vec<Row>>,
}

impl List {
    /// The nodes that an access path gives, as one group, after some stages. `rows` and `cost` are
    /// the estimates for the access path alone.
    pub fn new(access: Access, stages: Vec<Stage>, rows: f64, cost: f64) -> Self {
        Self(Arc::new(ListParts {
            access,
            stages,
            rows,
            cost,
            actual: Actual::default(),
            computed: OnceLock::new(),
        }))
    }

    /// The estimated number of nodes.
    pub fn rows(&self) -> f64 {
        self.0.stages.last().map_or(self.0.rows, |stage| stage.rows)
    }

    /// The estimated cost of computing them.
    pub fn cost(&self) -> f64 {
        self.0.cost + self.0.stages.iter().map(|stage| stage.cost).sum::<f64>()
    }
}

/// An access path.
#[derive(Clone)]
#[non_exhaustive]
pub enum Access {
    /// A scan of the whole node table.
    Document(Test),
    /// The element index.
    Name(QName),
    /// The path index, for classes of elements or attributes.
    Classes(ClassSet),
    /// The CAS index: nodes of the classes whose value meets every bound. All bounds are strings,
    /// or all are numbers, and none has `!=`.
    Values(ClassSet, Vec<(CompareOp, Value)>),
    /// The nodes that are in any of the lists.
    Union(Vec<List>),
}

/// Which nodes a scan or a walk keeps.
#[derive(Clone)]
#[non_exhaustive]
pub struct Test {
    /// The test as the query has it.
    pub test: NodeTest,
    /// The classes that pass, among those that the walk can meet. It is quicker than the test.
    pub classes: Option<ClassSet>,
}

impl Test {
    /// Collects the fields.
    pub fn new(test: NodeTest, classes: Option<ClassSet>) -> Self {
        Self { test, classes }
    }
}

/// Some classes of one synopsis.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ClassSet(Arc<ClassBits>);

#[derive(Debug, Default, PartialEq, Eq)]
struct ClassBits {
    ids: Vec<ClassId>,
    bits: Vec<u64>,
}

impl ClassSet {
    /// The classes, in ascending order.
    #[inline]
    pub fn ids(&self) -> &[ClassId] {
        &self.0.ids
    }

    /// Whether the class is one of them.
    #[inline(always)]
    pub fn contains(&self, class: ClassId) -> bool {
        self.0
            .bits
            .get(class.index() / 64)
            .is_some_and(|word| word >> (class.0 % 64) & 1 == 1)
    }

    /// The number of their nodes.
    pub fn count(&self, synopsis: &Synopsis) -> u64 {
        self.ids()
            .iter()
            .map(|&id| u64::from(synopsis.class(id).count))
            .sum()
    }
}

impl From<Vec<ClassId>> for ClassSet {
    fn from(mut ids: Vec<ClassId>) -> Self {
        ids.sort_unstable();
        ids.dedup();
        let mut bits = vec![0; ids.last().map_or(0, |last| last.index() / 64 + 1)];
        ids.iter()
            .for_each(|id| bits[id.index() / 64] |= 1 << (id.0 % 64));
        Self(Arc::new(ClassBits { ids, bits }))
    }
}
