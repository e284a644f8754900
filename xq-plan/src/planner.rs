//! The planner interface, and the built-in planners.

use std::sync::Arc;

use xq_eval::Program;
use xq_syntax::ir::Module;
use xq_xdm::Result;

use crate::takeover::take_over;
use crate::{Environment, Explanation, Section};

/// Decides how a query runs.
///
/// A plan must give what navigation gives: the same items in the same order, and where that
/// succeeds, no error. It may skip an error that navigation meets in a part that is not needed.
pub trait Planner: Send + Sync {
    /// Its name, as `planner.kind` gives it.
    fn name(&self) -> &str;

    /// Plans one run of a query.
    fn plan(&self, module: &Arc<Module>, environment: &Environment) -> Result<Plan>;
}

/// A query that is ready to run.
pub struct Plan {
    program: Arc<Program>,
    sections: Box<dyn Fn() -> Vec<Section> + Send + Sync>,
}

impl Plan {
    /// A program, and a function that describes each of its islands. That is called only to
    /// explain the plan, perhaps after a run.
    pub fn new(
        program: Program,
        sections: impl Fn() -> Vec<Section> + Send + Sync + 'static,
    ) -> Self {
        Self {
            program: Arc::new(program),
            sections: Box::new(sections),
        }
    }

    /// What to run.
    pub fn program(&self) -> &Arc<Program> {
        &self.program
    }

    /// Describes the plan. After a run under [`Environment::measure`] it has actual figures.
    pub fn explain(&self, planner: &str) -> Explanation {
        Explanation {
            planner: planner.into(),
            sections: (self.sections)(),
        }
    }
}

/// Leaves the whole query to the navigating evaluator.
#[derive(Clone, Copy, Debug, Default)]
pub struct Nav;

impl Planner for Nav {
    fn name(&self) -> &str {
        "nav"
    }

    fn plan(&self, module: &Arc<Module>, _: &Environment) -> Result<Plan> {
        Ok(Plan::new(Program::new(Arc::clone(module)), Vec::new))
    }
}

/// How the built-in planners differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Strategy {
    Base,
    PlanGen,
    Cost,
}

macro_rules! planners {
    ($($(#[$doc:meta])* $planner:ident $name:literal $strategy:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default)]
        pub struct $planner;

        impl Planner for $planner {
            fn name(&self) -> &str {
                $name
            }

            fn plan(&self, module: &Arc<Module>, environment: &Environment) -> Result<Plan> {
                Ok(take_over(module, environment, Strategy::$strategy))
            }
        }
    )*};
}

planners! {
    /// The GTP paper's baseline. Each path is a tree pattern of its own, matched from the document
    /// root and then joined to the bindings at hand.
    Base "base" Base;
    /// The GTP paper's planGen. Each edge is a structural join, a pattern is matched once and
    /// extended for each return argument, and the CAS index is used wherever it applies.
    PlanGen "gtp" PlanGen;
    /// Enumerates plans for each pattern from the bottom up, and takes the cheapest.
    CostBased "cost" Cost;
}
