//! `xq explain`.

use clap::{ArgAction, Args, ValueEnum};

use super::Context;
use crate::output;
use crate::report::Outcome;
use crate::session::SourceArgs;

#[derive(Args)]
pub(crate) struct ExplainArgs {
    /// Run the query, discard its result and its updates, and add actual rows and times
    #[arg(long)]
    analyze: bool,
    /// How to write the plan
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
    #[command(flatten)]
    source: SourceArgs,
    #[command(flatten)]
    _ignored: QueryOnlyArgs,
}

/// The flags of `xq query` that do not bear on a plan, so that `explain` can be put before any
/// query's arguments.
#[derive(Args)]
struct QueryOnlyArgs {
    #[arg(hide = true, action = ArgAction::Count, short = 'e', short_aliases = ['i', 'r', '0'], long = "exit-status")]
    #[arg(aliases = ["in-place", "raw-output", "print0", "timing", "indent", "json", "jsonl", "csv", "csv-safe", "no-header"])]
    switches: u8,
    #[arg(hide = true, short = 's', short_alias = 'o', long = "serialize")]
    #[arg(aliases = ["output", "repeat", "columns", "separator"])]
    values: Vec<String>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
    /// Graphviz
    Dot,
}

pub(super) fn run(context: &Context, args: &ExplainArgs) -> Outcome {
    let session = args.source.open(context)?;
    let documents = session.documents(args.source.keep_going)?;
    let run = session.run(&session.query, &documents);
    let explanation = if args.analyze {
        run.analyze()?
    } else {
        run.explain()?
    };
    let text = match args.format {
        Format::Text => explanation.to_string(),
        Format::Json => explanation.to_json() + "\n",
        Format::Dot => explanation.to_dot(),
    };
    output::print(|out| out.write_all(text.as_bytes()))
}
