//! The commands, with their arguments.

pub(crate) mod bench;
pub(crate) mod documents;
mod each;
pub(crate) mod explain;
pub(crate) mod generate;
pub(crate) mod load;
pub(crate) mod manage;
pub(crate) mod paths;
pub(crate) mod query;
pub(crate) mod shell;
#[cfg(feature = "sql")]
pub(crate) mod sql;

use xq_engine::{Engine, Error};

use crate::args::Command;
use crate::report::{self, Outcome};

/// What the settings give every command.
pub(crate) struct Context {
    pub(crate) engine: Engine,
    pub(crate) quiet: bool,
}

impl Context {
    /// Tells the user what was done.
    fn summarize(&self, summary: impl std::fmt::Display) {
        if !self.quiet {
            report::say(summary);
        }
    }
}

pub(crate) fn run(context: &Context, command: Command) -> Outcome {
    let config = context.engine.config();
    let time = match &command {
        Command::Query(args) => args.total_time(config.duration("limits.time")),
        _ => std::time::Duration::ZERO,
    };
    crate::limits::watch(config, time);
    xq_tree::catch_damage(|| dispatch(context, command)).map_err(Error::from)?
}

fn dispatch(context: &Context, command: Command) -> Outcome {
    match command {
        Command::Query(args) => query::run(context, &args),
        Command::Explain(args) => explain::run(context, &args),
        #[cfg(feature = "sql")]
        Command::Sql(args) => sql::run(context, *args),
        Command::Paths(args) => paths::run(context, &args),
        Command::Shell(args) => shell::run(context, &args),
        Command::Load(args) | Command::Add(args) => load::run(context, &args, false),
        Command::Replace(args) => load::run(context, &args, true),
        Command::Remove(args) => documents::remove(context, &args),
        Command::List(args) => documents::list(context, &args),
        Command::Export(args) => documents::export(context, &args),
        Command::Info(args) => manage::info(context, &args),
        Command::Check(args) => manage::check(context, &args),
        Command::Compact(args) => manage::compact(context, &args),
        Command::Backup(args) => manage::copy(context, &args, false),
        Command::Convert(args) => manage::copy(context, &args, true),
        Command::Bench(args) => bench::run(context, &args),
        Command::Completions(args) => generate::completions(&args),
        Command::Man => generate::man(),
    }
}

/// `1 document`, `2 documents`.
fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
