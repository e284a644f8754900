//! From a compiled query and its inputs to a plan.

use std::sync::Arc;

use xq_label::{Dewey, LabelingScheme, Ordpath};
use xq_ops::structural::{self, StructuralJoins};
use xq_plan::{
    AccessLevel, CostModel, Environment, JoinChoice, Plan, Planner, SchemaUse, Source, StandardCost,
};
use xq_syntax::ir::Module;
use xq_tree::{QName, Tree};
use xq_xdm::Sequence;

use crate::config::Config;
use crate::documents::Documents;
use crate::engine::{EngineBuilder, choose, register};
use crate::error::Result;

type Joins = Arc<dyn StructuralJoins>;
type MakeJoins = Arc<dyn Fn(Joins) -> Joins + Send + Sync>;
type MakeCost = Arc<dyn Fn(&str, &str) -> Arc<dyn CostModel> + Send + Sync>;

const JOINS: [(&str, JoinChoice); 4] = [
    ("auto", JoinChoice::Auto),
    ("stack-tree", JoinChoice::StackTree),
    ("twig", JoinChoice::Twig),
    ("nav", JoinChoice::Nav),
];

/// The registered planners and operators.
#[derive(Clone)]
pub(crate) struct Registry {
    planners: Vec<Arc<dyn Planner>>,
    /// For each scheme with stored labels, the joins that compare them.
    label_joins: Vec<(String, Joins)>,
    operators: Vec<(String, MakeJoins)>,
    cost: MakeCost,
}

impl Default for Registry {
    fn default() -> Self {
        let mut registry = Self {
            planners: vec![
                Arc::new(xq_plan::CostBased),
                Arc::new(xq_plan::Nav),
                Arc::new(xq_plan::Base),
                Arc::new(xq_plan::PlanGen),
            ],
            label_joins: Vec::new(),
            operators: Vec::new(),
            cost: Arc::new(|backend, scheme| Arc::new(StandardCost::new(backend, scheme))),
        };
        registry.add_scheme(Arc::new(Dewey));
        registry.add_scheme(Arc::new(Ordpath));
        registry
    }
}

impl Registry {
    /// Instantiates the join kernels for the scheme, so that comparing two labels is a direct call.
    pub(crate) fn add_scheme(&mut self, scheme: Arc<impl LabelingScheme + 'static>) {
        self.label_joins
            .push((scheme.name().into(), structural::labeled(scheme)));
    }
}

impl EngineBuilder {
    /// Registers a planner, which `planner.kind` chooses by its name.
    pub fn planner(mut self, planner: impl Planner + 'static) -> Self {
        register(&mut self.registry.planners, Arc::new(planner), |planner| {
            planner.name()
        });
        self
    }

    /// Registers structural join operators, which `planner.join` chooses by `name`. Plans then use
    /// them for every edge that a join can match. `make` gets the built-in ones for the labels of
    /// the tree at hand, to wrap or to ignore.
    pub fn joins(
        mut self,
        name: &str,
        make: impl Fn(Arc<dyn StructuralJoins>) -> Arc<dyn StructuralJoins> + Send + Sync + 'static,
    ) -> Self {
        self.registry.operators.push((name.into(), Arc::new(make)));
        self
    }

    /// Replaces the cost model. `make` gets the names of a tree's backend and labeling scheme.
    pub fn cost_model(
        mut self,
        make: impl Fn(&str, &str) -> Arc<dyn CostModel> + Send + Sync + 'static,
    ) -> Self {
        self.registry.cost = Arc::new(make);
        self
    }
}

/// The planner and the operators that the settings choose.
pub(crate) struct Planning {
    pub(crate) planner: Arc<dyn Planner>,
    settings: Environment,
    operators: Option<MakeJoins>,
    registry: Registry,
}

impl Planning {
    pub(crate) fn new(config: &Config, mut registry: Registry) -> Result<Self> {
        if registry
            .planners
            .iter()
            .all(|planner| planner.name() != "sql")
        {
            registry
                .planners
                .push(Arc::new(crate::sql::Sql::new(config)));
        }
        let planner = choose(config, "planner.kind", &registry.planners, |planner| {
            planner.name()
        })?;
        let join = config.get("planner.join").unwrap_or_default();
        let operators = registry
            .operators
            .iter()
            .rfind(|(name, _)| name == join)
            .map(|(_, make)| Arc::clone(make));
        let mut settings = Environment::default();
        settings.join = match JOINS.iter().find(|(name, _)| *name == join) {
            _ if operators.is_some() => JoinChoice::StackTree,
            Some(&(_, choice)) => choice,
            None => {
                let names = JOINS
                    .iter()
                    .map(|(name, _)| *name)
                    .chain(registry.operators.iter().map(|(name, _)| &**name));
                return Err(config.reject("planner.join", &names.collect::<Vec<_>>()));
            }
        };
        settings.access = match config.get("planner.access") {
            Some("primary") => AccessLevel::Primary,
            Some("secondary") => AccessLevel::Secondary,
            _ => AccessLevel::Tertiary,
        };
        settings.schema = match config.get("planner.schema") {
            Some("declared") => SchemaUse::Declared,
            Some("off") => SchemaUse::Off,
            _ => SchemaUse::Inferred,
        };
        Ok(Self {
            planner,
            settings,
            operators,
            registry,
        })
    }

    /// With `measure`, the plan records actual rows and times.
    pub(crate) fn plan(
        &self,
        module: &Arc<Module>,
        inputs: &[Documents],
        variables: &[(QName, Sequence)],
        measure: bool,
    ) -> Result<Plan> {
        let _span = tracing::debug_span!("plan").entered();
        let mut environment = self.settings.clone();
        (environment.variables, environment.measure) = (variables.to_vec(), measure);
        for documents in inputs {
            let declared = if self.settings.schema == SchemaUse::Declared {
                documents.grammar()?
            } else {
                None
            };
            let backend = documents
                .snapshot()
                .map_or("memory", xq_store::Snapshot::backend);
            let mut rows = 0;
            for tree in documents.trees() {
                let mut source = self.source(tree, backend);
                // Compaction keeps the stamp, but may divide the rows among other trees.
                rows += u64::from(tree.len());
                source.version = documents
                    .snapshot()
                    .map(|it| format!("{:016x}-{rows}-{}", it.stamp(), tree.len()));
                source.folder = documents.folder().cloned();
                source.declared = declared.clone().map(|grammar| grammar as _);
                environment.sources.push(source);
            }
        }
        Ok(self.planner.plan(module, &environment)?)
    }

    fn source(&self, tree: &Arc<Tree>, backend: &str) -> Source {
        let scheme = tree.labels().map_or("region", xq_tree::Labels::scheme);
        let mut source = Source::new(Arc::clone(tree));
        if let Some((_, joins)) = tree.labels().and(
            self.registry
                .label_joins
                .iter()
                .rfind(|(name, _)| name == scheme),
        ) {
            source.joins = Arc::clone(joins);
        }
        if let Some(make) = &self.operators {
            source.joins = make(source.joins);
        }
        source.cost = (self.registry.cost)(backend, scheme);
        source
    }
}
