//! The arguments. Their doc comments are the help, the man page and the reference page.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};
use xq_engine::Config;

use crate::commands::{bench, documents, explain, generate, load, manage, paths, query, shell};
use crate::report::Outcome;

const EXAMPLES: &str = "\
Examples:
  xq '//book/title' library.xml          query a file
  xq --each 'count(//book)' shelves/     query each file of a folder
  xq load library.db library.xml         index once...
  xq --db library.db '//book[1]'         ...and query many times

`xq query --help` lists the options of a query.";

/// Fast XQuery 3.1 on XML files and databases
#[derive(Parser)]
#[command(name = "xq", after_help = EXAMPLES, arg_required_else_help = true)]
#[command(version = concat!(env!("CARGO_PKG_VERSION"), " (xq-engine, an XQuery 3.1 processor and XML database)"))]
#[command(override_usage = "xq QUERY [FILES]... [OPTIONS]\n       xq <COMMAND> [OPTIONS]")]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
    #[command(flatten)]
    pub(crate) settings: Settings,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Run a query (the default command)
    Query(Box<query::QueryArgs>),
    /// Show the patterns and the operators that a query runs as
    Explain(Box<explain::ExplainArgs>),
    /// Print the SQL that a query runs as on SQLite or PostgreSQL
    #[cfg(feature = "sql")]
    Sql(Box<crate::commands::sql::SqlArgs>),
    /// Print the paths of documents, with the number of nodes on each
    Paths(paths::PathsArgs),
    /// Run queries at a prompt, with history and completion of names
    Shell(shell::ShellArgs),
    /// Create a database from documents, or add them to it
    Load(load::LoadArgs),
    /// Add documents to a database: the same as load
    Add(load::LoadArgs),
    /// Add documents to a database, in place of those with the same names
    Replace(load::LoadArgs),
    /// Remove documents from a database
    Remove(documents::RemoveArgs),
    /// Print the names of a database's documents
    List(manage::DatabaseArg),
    /// Write a database's documents as XML
    Export(documents::ExportArgs),
    /// Print the backend, the labeling, the sizes and the counts of a database
    Info(manage::DatabaseArg),
    /// Verify a database's checksums, labels and indexes
    Check(manage::DatabaseArg),
    /// Free the space that updates have left in a database
    Compact(manage::DatabaseArg),
    /// Copy a consistent snapshot of a database, which may be in use
    Backup(manage::CopyArgs),
    /// Copy a database to the backend and labeling that the settings name
    Convert(manage::CopyArgs),
    /// Compare configurations on your documents and queries, or on generated ones
    Bench(Box<bench::BenchArgs>),
    /// Print a completion script for a shell
    Completions(generate::CompletionsArgs),
    /// Print the man page
    Man,
}

#[derive(Args)]
#[command(next_help_heading = "Settings", next_display_order = 100)]
pub(crate) struct Settings {
    /// Read settings from a TOML file
    #[arg(long, global = true, value_name = "FILE")]
    config: Vec<PathBuf>,
    /// Change one setting, such as planner.kind=nav
    #[arg(long, global = true, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Use this many threads (run.threads)
    #[arg(long, global = true, value_name = "N")]
    threads: Option<String>,
    /// Stay within this much memory, such as 2GB (limits.memory)
    #[arg(long, global = true, value_name = "SIZE")]
    memory: Option<String>,
    /// Stop a query after this time, such as 30s (limits.time)
    #[arg(long, global = true, value_name = "TIME")]
    timeout: Option<String>,
    /// Look up DTDs and entities in an XML catalog (input.catalog)
    #[arg(long, global = true, value_name = "FILE")]
    catalog: Vec<String>,
    /// Let documents pull in files from this folder (input.allow)
    #[arg(long, global = true, value_name = "DIR")]
    allow: Vec<String>,
    /// Deny the query all other files and environment variables (security.sandbox)
    #[arg(long, global = true)]
    sandbox: bool,
    /// Print no hints, progress or summaries
    #[arg(long, global = true)]
    pub(crate) quiet: bool,
    /// Log each phase with its duration
    #[arg(short, long, global = true)]
    pub(crate) verbose: bool,
}

impl Settings {
    /// Files come first, then `--set`, then the flags that stand for a key.
    pub(crate) fn config(&self) -> Outcome<Config> {
        let mut config = Config::default();
        self.config
            .iter()
            .try_for_each(|path| config.merge_file(path))?;
        self.set.iter().try_for_each(|pair| config.set_pair(pair))?;
        let flags = [
            ("run.threads", self.threads.as_slice()),
            ("limits.memory", self.memory.as_slice()),
            ("limits.time", self.timeout.as_slice()),
            ("input.catalog", &self.catalog),
            ("input.allow", &self.allow),
        ];
        for (key, values) in flags {
            values.iter().try_for_each(|value| config.set(key, value))?;
        }
        if self.sandbox {
            config.set("security.sandbox", "true")?;
        }
        Ok(config)
    }
}

/// Parses the arguments of the process, or ends it with a message.
pub(crate) fn parse() -> Cli {
    let mut arguments: Vec<OsString> = std::env::args_os().collect();
    if !names_a_command(arguments.get(1..).unwrap_or_default()) {
        arguments.insert(1, "query".into());
    }
    // A query such as `-1 - 1` would pass for a flag, were it not for a space before it.
    if let [_, command, query, ..] = &mut arguments[..]
        && command == "query"
        && let Some(rest) = query.to_str().and_then(|text| text.strip_prefix('-'))
        && rest != "0"
        && rest.starts_with(|next: char| next != '-' && !next.is_ascii_alphabetic())
    {
        *query = format!(" -{rest}").into();
    }
    Cli::parse_from(arguments)
}

/// Whether the first word after any settings is a command, and not a query or its option.
fn names_a_command(arguments: &[OsString]) -> bool {
    let mut words = arguments
        .iter()
        .map(|word| word.to_str().unwrap_or_default());
    while let Some(word) = words.next() {
        match word.split('=').next().unwrap_or_default() {
            "--config" | "--set" | "--threads" | "--memory" | "--timeout" | "--catalog"
            | "--allow" => {
                if !word.contains('=') {
                    words.next();
                }
            }
            "--sandbox" | "--quiet" | "--verbose" | "-v" => {}
            _ => {
                return matches!(word, "help" | "-h" | "--help" | "-V" | "--version")
                    || Command::has_subcommand(word);
            }
        }
    }
    true
}
