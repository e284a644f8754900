//! Commands on a database as a whole.

use std::path::PathBuf;

use clap::Args;
use indicatif::HumanBytes;

use super::{Context, counted};
use crate::output::print;
use crate::progress::spin;
use crate::report::{Outcome, usage};

#[derive(Args)]
pub(crate) struct DatabaseArg {
    /// The folder of the database
    #[arg(value_name = "DIR")]
    pub(super) dir: PathBuf,
}

#[derive(Args)]
pub(crate) struct CopyArgs {
    /// The folder of the database
    #[arg(value_name = "DIR")]
    dir: PathBuf,
    /// The folder of the copy, which must be new or empty
    #[arg(value_name = "TARGET")]
    target: PathBuf,
}

pub(super) fn info(context: &Context, args: &DatabaseArg) -> Outcome {
    let info = context.engine.open(&args.dir)?.info()?;
    let size = |bytes| format!("{bytes} ({})", HumanBytes(bytes));
    let lines = [
        ("backend", info.backend),
        ("labeling", info.labeling),
        (
            "schema",
            if info.has_schema { "declared" } else { "none" }.to_owned(),
        ),
        ("documents", info.documents.to_string()),
        ("nodes", info.nodes.to_string()),
        ("segments", info.segments.to_string()),
        ("commits", info.generation.to_string()),
        ("node bytes", size(info.node_bytes)),
        ("index bytes", size(info.index_bytes)),
        ("label bytes", size(info.label_bytes)),
        ("patch bytes", size(info.patch_bytes)),
        ("total bytes", size(info.total_bytes)),
    ];
    print(|out| {
        lines
            .iter()
            .try_for_each(|(name, value)| writeln!(out, "{:13}{value}", format!("{name}:")))
    })
}

pub(super) fn check(context: &Context, args: &DatabaseArg) -> Outcome {
    let database = context.engine.open(&args.dir)?;
    spin("checking", context.quiet, || database.check())?;
    let info = database.info()?;
    print(|out| {
        writeln!(
            out,
            "ok: {}, {}",
            counted(info.documents, "document"),
            counted(info.nodes, "node")
        )
    })
}

pub(super) fn compact(context: &Context, args: &DatabaseArg) -> Outcome {
    let database = context.engine.open(&args.dir)?;
    let before = database.info()?.total_bytes;
    spin("compacting", context.quiet, || database.compact())?;
    context.summarize(format_args!(
        "compacted from {} to {}",
        HumanBytes(before),
        HumanBytes(database.info()?.total_bytes)
    ));
    Ok(())
}

pub(super) fn copy(context: &Context, args: &CopyArgs, convert: bool) -> Outcome {
    let config = context.engine.config();
    if convert && !config.is_set("store.backend") && !config.is_set("store.labeling") {
        return Err(usage(
            "say what to convert to, with --set store.backend=NAME or --set store.labeling=NAME",
        ));
    }
    let database = context.engine.open(&args.dir)?;
    let copy = || {
        if convert {
            database.convert(&args.target)
        } else {
            database.backup(&args.target)
        }
    };
    let info = spin("copying", context.quiet, copy)?.info()?;
    let documents = counted(info.documents, "document");
    context.summarize(format_args!(
        "copied {documents} to {} ({}, {})",
        args.target.display(),
        info.backend,
        info.labeling
    ));
    Ok(())
}
