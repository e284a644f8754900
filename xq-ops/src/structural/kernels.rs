//! The built-in [`StructuralJoins`], compiled once for each labeling scheme.

use std::sync::Arc;

use xq_label::LabelingScheme;
use xq_tree::Row;

use super::order::{ByLabel, ByRegion};
use super::{Groups, Join, Pairs, StructuralJoins, TooManyMatches, Twig};
use super::{binary, path_stack, twig, twig_stack};

/// The joins on region labels, which every tree has.
pub fn region() -> Arc<dyn StructuralJoins> {
    Arc::new(RegionJoins)
}

/// The joins that compare a tree's stored labels through `scheme`.
///
/// A tree without labels of that scheme, such as a constructed one, is joined by [`region`].
/// Comparisons are inlined unless `S` is `dyn LabelingScheme`.
pub fn labeled<S: LabelingScheme + ?Sized>(scheme: Arc<S>) -> Arc<dyn StructuralJoins> {
    Arc::new(LabelJoins(scheme))
}

struct RegionJoins;

struct LabelJoins<S: ?Sized>(Arc<S>);

/// Implements the trait, given a macro that runs a kernel with the right `Order`.
macro_rules! methods {
    ($run:ident) => {
        fn group(&self, join: &Join<'_>) -> Result<Groups, TooManyMatches> {
            $run!(self.group(join), |order| binary::group(order, join))
        }

        fn count(&self, join: &Join<'_>) -> Vec<u32> {
            $run!(self.count(join), |order| binary::count(order, join))
        }

        fn pairs(&self, join: &Join<'_>) -> Result<Pairs, TooManyMatches> {
            $run!(self.pairs(join), |order| binary::pairs(order, join))
        }

        fn semi_ancestors(&self, join: &Join<'_>) -> Vec<Row> {
            $run!(self.semi_ancestors(join), |order| binary::semi_ancestors(
                order, join
            ))
        }

        fn semi_descendants(&self, join: &Join<'_>) -> Vec<Row> {
            $run!(self.semi_descendants(join), |order| {
                binary::semi_descendants(order, join)
            })
        }

        fn twig(&self, twig: &Twig<'_>) -> Vec<Vec<Row>> {
            $run!(self.twig(twig), |order| twig::solve(self, twig, &|block| {
                Some(twig_stack::candidates(order, block))
            }))
        }

        fn embeddings(&self, twig: &Twig<'_>) -> Result<Vec<Vec<Row>>, TooManyMatches> {
            if !twig.is_path() {
                return twig::enumerate(self, twig);
            }
            $run!(self.embeddings(twig), |order| path_stack::embeddings(
                order, twig
            ))
        }
    };
}

macro_rules! by_region {
    ($this:tt.$method:ident($input:ident), |$order:ident| $kernel:expr) => {{
        let $order = ByRegion($input.tree);
        $kernel
    }};
}

macro_rules! by_label {
    ($this:tt.$method:ident($input:ident), |$order:ident| $kernel:expr) => {
        match $input
            .tree
            .labels()
            .filter(|labels| labels.scheme() == $this.0.name())
        {
            Some(labels) => {
                let $order = ByLabel(labels, &*$this.0);
                $kernel
            }
            None => RegionJoins.$method($input),
        }
    };
}

impl StructuralJoins for RegionJoins {
    methods!(by_region);
}

impl<S: LabelingScheme + ?Sized> StructuralJoins for LabelJoins<S> {
    methods!(by_label);
}
