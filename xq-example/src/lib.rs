//! A labeling scheme, a backend, a join and a planner, added to xq through its public interfaces.

mod backend;
mod join;
mod planner;
mod scheme;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use xq_engine::{Engine, EngineBuilder};

pub use backend::OneFile;
pub use join::Bisect;
pub use planner::BySize;
pub use scheme::WideDewey;

/// The built-in parts and this crate's, from which a configuration chooses by name.
pub fn builder(counters: &Counters) -> EngineBuilder {
    let joins = counters.joins.clone();
    Engine::builder()
        .labeling(WideDewey(counters.comparisons.clone()))
        .backend(OneFile)
        .joins("bisect", move |_built_in| Arc::new(Bisect(joins.clone())))
        .planner(BySize(counters.plans.clone()))
}

/// How much the parts have been used.
#[derive(Clone, Debug, Default)]
pub struct Counters {
    /// The comparisons of two labels.
    pub comparisons: Counter,
    /// The joins of two lists.
    pub joins: Counter,
    /// The queries that were planned.
    pub plans: Counter,
}

/// A count that its clones share.
#[derive(Clone, Debug, Default)]
pub struct Counter(Arc<AtomicUsize>);

impl Counter {
    /// The count since the last call.
    pub fn take(&self) -> usize {
        self.0.swap(0, Ordering::Relaxed)
    }

    fn increment(&self) {
        self.0.fetch_add(1, Ordering::Relaxed);
    }
}
