//! From a compiled query and its inputs to a program.

use std::sync::Arc;

use xq_eval::Program;
use xq_syntax::ir::Module;

use crate::config::Config;
use crate::documents::Documents;
use crate::error::Result;

/// The planner that the settings choose.
pub(crate) struct Planning;

impl Planning {
    pub(crate) fn new(config: &Config) -> Result<Self> {
        let choices: [(&str, &[&str]); 2] = [
            ("planner.kind", &["cost", "nav", "base", "gtp", "sql"]),
            ("planner.join", &["auto", "stack-tree", "twig", "nav"]),
        ];
        for (key, names) in choices {
            if !names.contains(&config.get(key).unwrap_or_default()) {
                return Err(config.reject(key, names));
            }
        }
        Ok(Self)
    }

    pub(crate) fn plan(&self, module: &Arc<Module>, _inputs: &[Documents]) -> Result<Program> {
        let _span = tracing::debug_span!("plan").entered();
        Ok(Program::new(Arc::clone(module)))
    }
}
