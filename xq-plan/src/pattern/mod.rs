//! Planning one pattern for one tree.

mod access;
mod conditions;
mod driver;
mod enumerate;
mod estimate;
mod reach;
mod twig;

use std::cell::Cell;
use std::sync::{Arc, Mutex, PoisonError};

use estimate::{Estimator, Node};
use reach::Reach;
use xq_gtp::prune::{self, Rewrite, tag_of};
use xq_gtp::{Condition, Pattern};
use xq_ops::path::{Access, List, PathPlan, PathPlanner, Stage, Step, Test};
use xq_schema::{Constraints, Tag};
use xq_tree::Tree;
use xq_xdm::NodeTest;

use crate::environment::defaults;
use crate::planner::Strategy;
use crate::{AccessLevel, CostModel, Environment, JoinChoice, SchemaUse, Work};

/// A tree below this size whose indexes are not built is navigated without a plan of its own.
const SMALL_TREE: u32 = 2048;

/// The enumeration weighs this many alternatives for one pattern. The rest is planned greedily.
const ALTERNATIVES: u32 = 400;

/// What is known about the nodes that a pattern starts from.
#[derive(Clone, Default)]
pub(crate) enum Origin {
    #[default]
    Unknown,
    Documents,
    /// Some or all of the matches of another pattern.
    Matches(Arc<PatternPlanner>),
}

impl Origin {
    fn tag(&self) -> Option<Tag<'_>> {
        match self {
            Self::Unknown => None,
            Self::Documents => Some(Tag::Document),
            Self::Matches(planner) => match &planner.pattern.nodes[..] {
                [only] if only.axis == xq_tree::Axis::Itself && only.test == NodeTest::Any => {
                    planner.origin.tag()
                }
                nodes => tag_of(nodes.last()?),
            },
        }
    }

    /// The classes of the nodes, and about which share of those classes' nodes they are.
    fn estimate(&self, tree: &Tree) -> (Reach, f64) {
        match self {
            Self::Unknown => (Reach::everything(tree.synopsis()), 1.0),
            Self::Documents => (Reach::documents(tree.synopsis()), 1.0),
            Self::Matches(planner) => planner.planned(tree).result.clone(),
        }
    }

    /// A pattern from the document root whose matches include the nodes.
    fn absolute(&self) -> Option<Pattern> {
        match self {
            Self::Unknown => None,
            Self::Documents => Some(Pattern::default()),
            Self::Matches(planner) => {
                let mut whole = planner.origin.absolute()?;
                for mut node in planner.pattern.nodes.iter().cloned() {
                    node.conditions.retain(|condition| {
                        !matches!(condition, Condition::Position(..)) && !condition.can_fail()
                    });
                    whole.push(node);
                }
                Some(whole)
            }
        }
    }
}

/// A pattern, and its plan for the latest tree.
pub(crate) struct PatternPlanner {
    pub(crate) pattern: Pattern,
    origin: Origin,
    /// The pattern is matched for many rows at a time.
    grouped: bool,
    strategy: Strategy,
    environment: Arc<Environment>,
    planned: Mutex<Vec<Arc<Planned>>>,
}

struct Planned {
    tree: u64,
    plan: Arc<PathPlan>,
    result: (Reach, f64),
}

/// What planning for one tree has to hand.
struct Search<'a> {
    tree: &'a Tree,
    cost: &'a dyn CostModel,
    join: JoinChoice,
    access: AccessLevel,
    /// The planner compares costs. If not, it follows the fixed rules of planGen.
    by_cost: bool,
    budget: Cell<u32>,
}

impl Search<'_> {
    fn price(&self, work: Work) -> f64 {
        self.cost.price(work)
    }

    /// Whether one more alternative may be weighed.
    fn may_explore(&self) -> bool {
        self.budget.set(self.budget.get().saturating_sub(1));
        self.by_cost && self.budget.get() > 0
    }
}

fn cost_of(stages: &[Stage]) -> f64 {
    stages.iter().map(|stage| stage.cost).sum()
}

impl PatternPlanner {
    pub(crate) fn new(
        pattern: Pattern,
        origin: Origin,
        grouped: bool,
        strategy: Strategy,
        environment: Arc<Environment>,
    ) -> Self {
        Self {
            pattern,
            origin,
            grouped,
            strategy,
            environment,
            planned: Mutex::default(),
        }
    }

    /// The pattern after pruning for a tree, and every rule that fired for it.
    pub(crate) fn rewrites(&self, tree: &Tree) -> (Pattern, Vec<Rewrite>) {
        let (pattern, mut rewrites) = self.pruned(tree);
        self.estimator(tree, Some(&mut rewrites)).chain(
            &self.origin.estimate(tree).0,
            self.origin.tag(),
            &pattern.nodes,
        );
        (pattern, rewrites)
    }

    fn constraints<'a>(&'a self, tree: &'a Tree) -> Option<&'a dyn Constraints> {
        match self.environment.schema {
            SchemaUse::Inferred => Some(tree.synopsis()),
            SchemaUse::Declared => self.environment.source(tree)?.declared.as_deref(),
            SchemaUse::Off => None,
        }
    }

    fn pruned(&self, tree: &Tree) -> (Pattern, Vec<Rewrite>) {
        // The path index passes over internal nodes by itself. Where it may be chosen they stay,
        // since they also keep navigation short.
        let has_path_index =
            self.strategy == Strategy::Cost && self.environment.access == AccessLevel::Tertiary;
        let rules = if has_path_index || self.environment.join == JoinChoice::Nav {
            &prune::RULES[..3]
        } else {
            prune::RULES
        };
        let mut pattern = self.pattern.clone();
        let rewrites = self
            .constraints(tree)
            .map(|constraints| prune::prune(&mut pattern, self.origin.tag(), constraints, rules));
        (pattern, rewrites.unwrap_or_default())
    }

    fn estimator<'a>(
        &'a self,
        tree: &'a Tree,
        notes: Option<&'a mut Vec<Rewrite>>,
    ) -> Estimator<'a> {
        let has_values = self.environment.access == AccessLevel::Tertiary;
        Estimator {
            tree,
            values: tree.index().filter(|index| has_values && index.is_stored()),
            constraints: self.constraints(tree),
            infers: self.environment.schema == SchemaUse::Inferred,
            notes,
        }
    }

    fn planned(&self, tree: &Tree) -> Arc<Planned> {
        let planned = || self.planned.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = planned().iter().rfind(|known| known.tree == tree.id()) {
            return Arc::clone(known);
        }
        let new = Arc::new(self.plan_for(tree));
        let mut planned = planned();
        // The first tree's plan is the one that is explained.
        planned.truncate(1);
        planned.push(Arc::clone(&new));
        new
    }

    fn plan_for(&self, tree: &Tree) -> Planned {
        let _span = tracing::debug_span!("plan pattern").entered();
        let (joins, cost) = self
            .environment
            .source(tree)
            .map_or((&defaults().0, &defaults().1), |source| {
                (&source.joins, &source.cost)
            });
        let by_cost = self.strategy == Strategy::Cost;
        let search = Search {
            tree,
            cost: &**cost,
            join: match self.environment.join {
                JoinChoice::Auto if !by_cost => JoinChoice::StackTree,
                join => join,
            },
            access: self.environment.access,
            by_cost,
            budget: Cell::new(ALTERNATIVES),
        };
        let (pattern, _) = self.pruned(tree);
        let (reach, share) = self.origin.estimate(tree);
        let nodes = self
            .estimator(tree, None)
            .chain(&reach, self.origin.tag(), &pattern.nodes);
        let stages = if nodes.iter().any(|node| node.pattern.is_impossible()) {
            vec![Stage::new(Step::Empty, 0.0, 0.0)]
        } else {
            self.rematch(&search, &reach, share, &nodes)
                .unwrap_or_else(|| search.chain(&reach, share, &nodes, self.grouped))
        };
        let result = (
            nodes.last().map_or(reach, |last| last.reach.clone()),
            nodes
                .iter()
                .fold(share, |share, node| node.share_after(share)),
        );
        let mut plan = PathPlan::new(stages, Arc::clone(joins));
        plan.measure = self.environment.measure;
        Planned {
            tree: tree.id(),
            plan: Arc::new(plan),
            result,
        }
    }

    /// The baseline's plan: the first node is matched anew from the document root, and then
    /// joined to the nodes at hand.
    fn rematch(
        &self,
        search: &Search<'_>,
        reach: &Reach,
        share: f64,
        nodes: &[Node<'_>],
    ) -> Option<Vec<Stage>> {
        let (first, rest) = nodes
            .split_first()
            .filter(|_| self.strategy == Strategy::Base && search.join != JoinChoice::Nav)?;
        let edge = first
            .edge()
            .filter(|_| !first.pattern.is_positional() && !first.can_fail())?;
        let mut whole = self
            .origin
            .absolute()
            .filter(|whole| !whole.nodes.is_empty())?;
        whole.nodes.push(first.pattern.clone());
        let documents = Reach::documents(search.tree.synopsis());
        let from_root =
            self.estimator(search.tree, None)
                .chain(&documents, Some(Tag::Document), &whole.nodes);
        let roots = Access::Document(Test::new(
            NodeTest::Document(None),
            Some(documents.classes.clone()),
        ));
        let list = List::new(
            roots,
            search.chain(&documents, 1.0, &from_root, false),
            documents.total,
            search.price(Work::Scan(1.0)),
        );
        let mut stages = vec![search.join_stage(
            reach.total * share,
            list,
            edge,
            first.eliminated.cleanup,
            first.reach.total * first.share_after(share),
        )];
        stages.extend(search.chain(&first.reach, first.share_after(share), rest, self.grouped));
        Some(stages)
    }
}

impl PathPlanner for PatternPlanner {
    fn plan(&self, tree: Option<&Tree>) -> Arc<PathPlan> {
        match tree {
            Some(tree) => Arc::clone(&self.planned(tree).plan),
            None => Arc::new(PathPlan::new(
                enumerate::by_navigation(&self.pattern),
                Arc::clone(&defaults().0),
            )),
        }
    }

    fn is_worth_planning(&self, tree: &Tree) -> bool {
        let is_free = self.strategy == Strategy::Cost && self.environment.join == JoinChoice::Auto;
        tree.index()
            .is_some_and(|index| index.is_stored() || !is_free || tree.len() >= SMALL_TREE)
    }

    fn describe(&self) -> (String, bool) {
        (self.pattern.to_string(), self.grouped)
    }
}
