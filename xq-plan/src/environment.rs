//! What a planner knows besides the query.

use std::sync::{Arc, OnceLock};

use xq_ops::structural::{self, StructuralJoins};
use xq_schema::Constraints;
use xq_tree::{QName, Tree};
use xq_xdm::Sequence;

use crate::{CostModel, StandardCost};

/// The settings and the inputs of one run.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Environment {
    /// Which structural joins a plan may use.
    pub join: JoinChoice,
    /// Which access paths a plan may use.
    pub access: AccessLevel,
    /// Which constraints may simplify patterns.
    pub schema: SchemaUse,
    /// Whether the plan records actual rows and times.
    pub measure: bool,
    /// The trees that the query is known to get, in document order. It may meet others, such as
    /// through `fn:doc`; these have region labels and no declared schema.
    pub sources: Vec<Source>,
    /// The values of external variables, if the plan is for a run with just these.
    pub variables: Vec<(QName, Sequence)>,
}

/// `planner.join`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum JoinChoice {
    /// The planner chooses.
    #[default]
    Auto,
    /// Binary stack-tree joins wherever they apply.
    StackTree,
    /// Holistic twig joins wherever they apply.
    Twig,
    /// Navigation from each node.
    Nav,
}

/// `planner.access`. Each level adds to the one before.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum AccessLevel {
    /// The document scan and navigation.
    Primary,
    /// The element index.
    Secondary,
    /// The path and CAS indexes.
    #[default]
    Tertiary,
}

/// `planner.schema`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SchemaUse {
    /// What the path synopsis of each tree shows. That includes all that a declared schema says.
    #[default]
    Inferred,
    /// What the schema says that the documents were validated against, if there is one.
    Declared,
    /// Nothing.
    Off,
}

/// One tree, and the parts that go with how it is stored.
#[derive(Clone)]
#[non_exhaustive]
pub struct Source {
    /// The tree.
    pub tree: Arc<Tree>,
    /// The join algorithms for its labels.
    pub joins: Arc<dyn StructuralJoins>,
    /// The prices of work on it.
    pub cost: Arc<dyn CostModel>,
    /// The schema that it was validated against.
    pub declared: Option<Arc<dyn Constraints>>,
    /// For a stored tree, a name that no other content ever has.
    pub version: Option<String>,
    /// For a stored tree, the database's folder, where a planner may keep files of its own.
    pub folder: Option<Arc<std::path::Path>>,
}

impl Source {
    /// A tree in memory, with region labels.
    pub fn new(tree: Arc<Tree>) -> Self {
        let (joins, cost) = defaults().clone();
        Self {
            tree,
            joins,
            cost,
            declared: None,
            version: None,
            folder: None,
        }
    }
}

pub(crate) fn defaults() -> &'static (Arc<dyn StructuralJoins>, Arc<dyn CostModel>) {
    static DEFAULTS: OnceLock<(Arc<dyn StructuralJoins>, Arc<dyn CostModel>)> = OnceLock::new();
    DEFAULTS.get_or_init(|| {
        (
            structural::region(),
            Arc::new(StandardCost::new("memory", "region")),
        )
    })
}

impl Environment {
    pub(crate) fn source(&self, tree: &Tree) -> Option<&Source> {
        self.sources
            .iter()
            .find(|source| source.tree.id() == tree.id())
    }
}
