//! The planner: a query and its documents in, a program out.

use std::sync::{Arc, Mutex};

use futures_util::FutureExt;
use xq_eval::{Island, Program};
use xq_plan::{Environment, Plan, PlanNode, Planner, Section};
use xq_syntax::ir::Module;
use xq_tree::Tree;
use xq_xdm::Result;

use crate::host::{SqlHost, connect};
use crate::island::{HostedDocuments, Shared, SqlIsland};
use crate::partition::{Part, Partition, Piece};
use crate::session::Session;
use crate::statement::Form;
use crate::text::Dialect;

/// Plans queries so that their paths and loops run on one host.
///
/// It connects when a statement first runs and keeps its connections. It fills the host's table
/// when that lacks a document that a statement reads.
#[derive(Clone)]
pub struct SqlPlanner {
    session: Arc<Session>,
    dialect: Dialect,
    form: Form,
    /// The host may hold documents from before.
    lasting: bool,
}

impl SqlPlanner {
    /// A planner for the host that [`connect`] opens for `location`.
    pub fn new(location: &str) -> Self {
        let is_postgres = location
            .split_once("://")
            .is_some_and(|it| it.0.to_ascii_lowercase().starts_with("postgres"));
        let dialect = if is_postgres {
            Dialect::Postgres
        } else {
            Dialect::Sqlite
        };
        let (lasting, location) = (!location.is_empty(), Arc::<str>::from(location));
        let connector = move || {
            let location = location.clone();
            async move { connect(&location).await }
        };
        Self {
            lasting,
            ..Self::with_host(dialect, connector)
        }
    }

    /// A planner for a host of one's own. `connect` opens a connection to it.
    pub fn with_host<F>(dialect: Dialect, connect: impl Fn() -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<Box<dyn SqlHost>>> + Send + 'static,
    {
        let session = Arc::new(Session::new(Box::new(move || connect().boxed())));
        Self {
            session,
            dialect,
            form: Form::default(),
            lasting: true,
        }
    }

    /// The same planner and connections, with statements of another form.
    #[must_use]
    pub fn with_form(self, form: Form) -> Self {
        Self { form, ..self }
    }

    /// Plans one run of a query over the documents in `trees`.
    ///
    /// Without any, a context item or a document that the query cannot find is taken from the host.
    pub fn program(&self, module: &Module, trees: &[Arc<Tree>]) -> Program {
        let hosted = self.lasting && trees.is_empty();
        let partition = Partition::divide(module, hosted);
        let mut trees = trees.to_vec();
        trees.sort_by_key(|tree| tree.id());
        let shared = Arc::new(Shared {
            session: self.session.clone(),
            form: self.form,
            trees: Mutex::new(trees),
            hosted,
            only_results: hosted && partition.needs_only_results(),
        });
        let island = |piece| -> Arc<dyn Island> {
            let shared = shared.clone();
            match piece {
                Piece::Sql(statement, native, _) => Arc::new(SqlIsland {
                    shared,
                    statement,
                    native,
                    last: Mutex::default(),
                }),
                Piece::Documents(input) => Arc::new(HostedDocuments { shared, input }),
            }
        };
        Program::with_islands(
            partition.module,
            partition.pieces.into_iter().map(island).collect(),
        )
    }
}

impl Planner for SqlPlanner {
    fn name(&self) -> &str {
        "sql"
    }

    fn plan(&self, module: &Arc<Module>, environment: &Environment) -> Result<Plan> {
        for source in &environment.sources {
            if let Some(version) = &source.version {
                self.session.set_version(&source.tree, version.clone());
            }
        }
        let trees: Vec<Arc<Tree>> = environment
            .sources
            .iter()
            .map(|source| source.tree.clone())
            .collect();
        let (program, module, dialect, form) = (
            self.program(module, &trees),
            module.clone(),
            self.dialect,
            self.form,
        );
        let operator = if dialect == Dialect::Postgres {
            "on PostgreSQL"
        } else {
            "on SQLite"
        };
        let section = move |part: Part| {
            Section::new(
                part.query,
                PlanNode::new(operator, format!("\n{}", part.sql), Vec::new()),
            )
        };
        Ok(Plan::new(program, move || {
            Partition::new(&module)
                .parts(dialect, form)
                .into_iter()
                .map(section)
                .collect()
        }))
    }
}
