//! The planners of xq.
//!
//! A [`Planner`] turns a compiled query into a [`Plan`]: the query with some of its expressions
//! taken over by operators. The rest runs by navigation.
//!
//! | planner | `planner.kind` | how it matches patterns |
//! |---|---|---|
//! | [`Nav`] | `nav` | not at all: it is the reference |
//! | [`Base`] | `base` | each path from the document root, with no reuse |
//! | [`PlanGen`] | `gtp` | one structural join for each edge, extending earlier matches |
//! | [`CostBased`] | `cost` | by the cheapest mix of joins, twigs, navigation and indexes |
//!
//! [`planner_contract!`] tests a planner of your own.

pub mod contract;
mod cost;
mod eliminate;
mod environment;
mod explain;
mod island;
mod lower;
mod pattern;
mod planner;
mod takeover;

pub use cost::{CostModel, StandardCost, Work};
pub use environment::{AccessLevel, Environment, JoinChoice, SchemaUse, Source};
pub use explain::{Explanation, Section};
pub use planner::{Base, CostBased, Nav, Plan, PlanGen, Planner};
pub use xq_ops::PlanNode;
