//! `xq load` and `xq replace`.

use std::path::PathBuf;

use clap::Args;
use xq_engine::LoadOptions;

use super::{Context, counted};
use crate::progress::Progress;
use crate::report::{self, Outcome, usage};
use crate::session::find_inputs;

#[derive(Args)]
pub(crate) struct LoadArgs {
    /// The folder of the database
    #[arg(value_name = "DIR")]
    dir: PathBuf,
    /// XML files, folders, globs or zip archives, compressed or not; - is standard input
    #[arg(required = true)]
    files: Vec<PathBuf>,
    /// Validate against this DTD or XML Schema, and keep it for later changes and for planning
    #[arg(long, value_name = "DTD|XSD")]
    schema: Option<PathBuf>,
    /// Name the one document so, and not by its path
    #[arg(long, value_name = "NAME")]
    name: Option<String>,
    /// Report each bad file, load the others, and exit with status 1
    #[arg(short, long)]
    keep_going: bool,
}

pub(super) fn run(context: &Context, args: &LoadArgs, replace: bool) -> Outcome {
    let engine = &context.engine;
    let mut inputs = find_inputs(engine, &args.files)?;
    match (&args.name, &mut inputs[..]) {
        (Some(name), [input]) => *input = input.clone().named(name),
        (Some(_), _) => {
            return Err(usage(format!(
                "--name is for one document, but there are {}",
                inputs.len()
            )));
        }
        (None, _) => {}
    }
    let database = if replace {
        engine.open(&args.dir)?
    } else {
        engine.create(&args.dir)?
    };
    let progress = Progress::new("loading", &inputs, context.quiet);
    let mut options = LoadOptions::default().reading(progress.options(args.keep_going));
    if let Some(schema) = &args.schema {
        options = options.schema(schema);
    }
    let changes = if replace {
        database.replace(&inputs, &options)
    } else {
        database.add(&inputs, &options)
    };
    progress.clear();
    let (changes, info) = (changes?, database.info()?);
    for (key, kept) in [
        ("store.backend", &info.backend),
        ("store.labeling", &info.labeling),
    ] {
        if engine.config().is_set(key) && engine.config().get(key) != Some(kept) && !context.quiet {
            report::say(format_args!(
                "note: the database keeps {key} = {kept}; `xq convert` changes it"
            ));
        }
    }
    if info.backend == "memory" {
        context.summarize("note: the memory backend keeps nothing once this command ends");
    }
    let (nodes, documents) = (
        counted(changes.nodes_inserted, "node"),
        counted(info.documents, "document"),
    );
    context.summarize(format_args!(
        "loaded {nodes}; {} has {documents}",
        args.dir.display()
    ));
    progress.outcome()
}
