//! The physical algebra of xq. Operators work on batches of rows.
//!
//! An [`Operator`] takes a [`Scope`], which is a batch of tuples, and gives a [`Column`]: one
//! sequence for each tuple. Nodes travel as rows of their tree, and their values are read late.
//!
//! | the algebra's | is here |
//! |---|---|
//! | index scan, structural join, twig join | the stages of a [`path::PathPlan`], on the kernels of [`structural`] |
//! | value join | [`ValueJoin`] |
//! | filter, sort, group-by | the clauses of a [`Block`] |
//! | merge | [`Merge`] |
//! | anything else | [`scalar`], above all [`scalar::Apply`] |
//!
//! [`operator_contract!`] and [`structural_contract!`] test an operator or a join of your own.

mod batch;
mod block;
pub mod contract;
mod describe;
mod invariant;
mod merge;
mod operator;
pub mod path;
pub mod scalar;
pub mod structural;
mod threads;
mod value;

pub use batch::{Column, Scope};
pub use block::{Block, Blocking, Clause};
pub use describe::{Describer, PlanNode, measured};
pub use invariant::{invariant, shared};
pub use merge::{Content, Merge, Output};
pub use operator::{Context, Input, Operator};
pub use value::{Criterion, ValueJoin};
