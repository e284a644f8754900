//! `xq sql`.

use clap::Args;
use xq_engine::Error;
use xq_engine::xdm::{self, ErrorCode};
use xq_sql::{Dialect, Form, Partition};

use super::Context;
use crate::output;
use crate::report::Outcome;
use crate::session::SourceArgs;

#[derive(Args)]
pub(crate) struct SqlArgs {
    /// The SQL to write: sqlite or postgres
    #[arg(long, default_value = "sqlite")]
    dialect: Dialect,
    /// Print the plan before join graph isolation
    #[arg(long)]
    stacked: bool,
    #[command(flatten)]
    source: SourceArgs,
}

pub(super) fn run(context: &Context, args: SqlArgs) -> Outcome {
    let session = args.source.without_piped_input().open(context)?;
    let module = session.query.module();
    let partition = Partition::new(module);
    let parts = partition.parts(
        args.dialect,
        if args.stacked {
            Form::Stacked
        } else {
            Form::Isolated
        },
    );
    let obstacle = partition.obstacle();
    if let Some((reason, span)) = obstacle {
        if parts.is_empty() {
            let error = xdm::Error::new(
                ErrorCode::FOER0000,
                format!("no part of this query runs as SQL: {reason}"),
            );
            return Err(Error::from(module.sources.attach(error.at(span))).into());
        }
        context.summarize(format_args!(
            "the rest of the query runs natively: {reason}"
        ));
    }
    output::print(|out| {
        parts.iter().try_for_each(|part| {
            if obstacle.is_some() {
                // A line break in a namespace URI must not end the comment.
                writeln!(out, "-- {}", part.query.replace(char::is_control, " "))?;
            }
            writeln!(out, "{};", part.sql)
        })
    })
}
