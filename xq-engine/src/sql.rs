//! `planner.kind=sql`: the choice of a host.

use std::sync::Arc;

use xq_plan::{Environment, Plan, Planner};
use xq_syntax::ir::Module;

use crate::config::Config;

/// Hands each query to the planner of its host.
pub(crate) struct Sql {
    #[cfg(feature = "sql")]
    hosts: hosts::Hosts,
}

impl Sql {
    #[cfg_attr(
        not(feature = "sql"),
        expect(unused_variables, reason = "there is no host to set up")
    )]
    pub(crate) fn new(config: &Config) -> Self {
        Self {
            #[cfg(feature = "sql")]
            hosts: hosts::Hosts::new(config),
        }
    }
}

impl Planner for Sql {
    fn name(&self) -> &str {
        "sql"
    }

    #[cfg(feature = "sql")]
    fn plan(&self, module: &Arc<Module>, environment: &Environment) -> xq_xdm::Result<Plan> {
        self.hosts.planner(environment).plan(module, environment)
    }

    #[cfg(not(feature = "sql"))]
    fn plan(&self, _: &Arc<Module>, _: &Environment) -> xq_xdm::Result<Plan> {
        Err(xq_xdm::err!(
            FOER0000,
            "this build has no SQL hosts; build it with `--features sql`"
        ))
    }
}

#[cfg(feature = "sql")]
mod hosts {
    use std::collections::HashMap;
    use std::sync::{Mutex, PoisonError};

    use xq_plan::Environment;
    use xq_sql::{Form, SqlPlanner};

    use crate::config::Config;

    /// The SQLite file in a database's folder.
    const FILE: &str = "sql.sqlite";

    pub(super) struct Hosts {
        url: Option<String>,
        form: Form,
        /// By location. A planner keeps its connections.
        planners: Mutex<HashMap<String, SqlPlanner>>,
    }

    impl Hosts {
        pub(super) fn new(config: &Config) -> Self {
            Self {
                url: config
                    .get("sql.url")
                    .filter(|url| !url.is_empty())
                    .map(str::to_owned),
                form: if config.get("sql.form") == Some("stacked") {
                    Form::Stacked
                } else {
                    Form::Isolated
                },
                planners: Mutex::default(),
            }
        }

        pub(super) fn planner(&self, environment: &Environment) -> SqlPlanner {
            let beside_database = || {
                let folder = environment
                    .sources
                    .iter()
                    .find_map(|source| source.folder.as_ref())?;
                folder
                    .join(FILE)
                    .into_os_string()
                    .into_string()
                    .ok()
                    .filter(|_| folder.is_dir())
            };
            let location = self
                .url
                .clone()
                .or_else(beside_database)
                .unwrap_or_default();
            let mut planners = self.planners.lock().unwrap_or_else(PoisonError::into_inner);
            planners
                .entry(location)
                .or_insert_with_key(|it| SqlPlanner::new(it).with_form(self.form))
                .clone()
        }
    }
}
