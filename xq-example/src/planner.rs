//! A planner.

use std::sync::Arc;

use xq_engine::xdm::Result;
use xq_plan::{Environment, Nav, Plan, PlanGen, Planner};
use xq_syntax::ir::Module;

use crate::Counter;

/// Below this many nodes, planning takes longer than navigating.
const SMALL: u64 = 100;

/// Navigates small inputs, and matches patterns by joins in the others.
#[derive(Debug, Default)]
pub struct BySize(pub Counter);

impl Planner for BySize {
    fn name(&self) -> &str {
        "by-size"
    }

    fn plan(&self, module: &Arc<Module>, environment: &Environment) -> Result<Plan> {
        self.0.increment();
        let nodes: u64 = environment
            .sources
            .iter()
            .map(|source| u64::from(source.tree.len()))
            .sum();
        let planner: &dyn Planner = if nodes < SMALL { &Nav } else { &PlanGen };
        planner.plan(module, environment)
    }
}
