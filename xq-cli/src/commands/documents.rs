//! Commands on the documents of a database.

use std::collections::HashSet;
use std::io::Write;
use std::path::{Component, Path, PathBuf};

use clap::Args;
use xq_engine::xdm::{Node, Receiver};
use xq_engine::{Error, ErrorKind, Method, Parameters, Serializer};

use super::manage::DatabaseArg;
use super::{Context, counted};
use crate::output::{print, stdout};
use crate::report::Outcome;

#[derive(Args)]
pub(crate) struct RemoveArgs {
    #[command(flatten)]
    database: DatabaseArg,
    /// The names of documents, or as much of their ends as tells them apart
    #[arg(required = true)]
    names: Vec<String>,
}

#[derive(Args)]
pub(crate) struct ExportArgs {
    #[command(flatten)]
    database: DatabaseArg,
    /// The names of documents; by default all
    names: Vec<String>,
    /// Write each document to a file under this folder, and not to standard output
    #[arg(short, long, value_name = "FOLDER")]
    output: Option<PathBuf>,
}

pub(super) fn list(context: &Context, args: &DatabaseArg) -> Outcome {
    let documents = context.engine.open(&args.dir)?.documents()?;
    print(|out| {
        documents
            .iter()
            .try_for_each(|(name, _)| writeln!(out, "{name}"))
    })
}

pub(super) fn remove(context: &Context, args: &RemoveArgs) -> Outcome {
    let database = context.engine.open(&args.database.dir)?;
    let nodes = counted(database.remove(&args.names)?.nodes_deleted, "node");
    let documents = counted(database.info()?.documents, "document");
    context.summarize(format_args!(
        "removed {nodes}; {} has {documents}",
        args.database.dir.display()
    ));
    Ok(())
}

pub(super) fn export(context: &Context, args: &ExportArgs) -> Outcome {
    let documents = context.engine.open(&args.database.dir)?.documents()?;
    let find = |name: &String| {
        documents.find(name)?.ok_or_else(|| {
            Error::new(
                ErrorKind::Input,
                format!("the database has no document named \"{name}\""),
            )
        })
    };
    let chosen: Vec<_> = if args.names.is_empty() {
        documents.iter().collect()
    } else {
        args.names.iter().map(find).collect::<Result<_, _>>()?
    };
    let Some(folder) = &args.output else {
        return write(&mut stdout(), chosen.into_iter().map(|(_, root)| root));
    };
    let mut taken = HashSet::new();
    if let Some((name, _)) = chosen
        .iter()
        .find(|(name, _)| !taken.insert(relative_path(name)))
    {
        let message = format!(
            "two documents would be written to {}; export \"{name}\" by itself",
            relative_path(name).display()
        );
        return Err(Error::new(ErrorKind::Input, message).into());
    }
    for (name, root) in &chosen {
        let path = folder.join(relative_path(name));
        let file = std::fs::create_dir_all(path.parent().unwrap_or(folder))
            .and_then(|()| std::fs::File::create(&path));
        let failed = |error: std::io::Error| {
            Error::new(
                ErrorKind::Output(error.kind()),
                format!("cannot write {}: {error}", path.display()),
            )
        };
        write(&mut file.map_err(failed)?, [root.clone()])?;
    }
    context.summarize(format_args!(
        "exported {} to {}",
        counted(chosen.len() as u64, "document"),
        folder.display()
    ));
    Ok(())
}

fn write(out: &mut dyn Write, roots: impl IntoIterator<Item = Node>) -> Outcome {
    let mut parameters = Parameters::new(Method::Lines);
    parameters.set_terminator('\n');
    let mut serializer = Serializer::new(out, parameters)?;
    roots
        .into_iter()
        .try_for_each(|root| serializer.item(&root.into()))?;
    serializer.finish()?;
    Ok(())
}

/// A name may come from an archive, so nothing in it may lead out of the target folder.
fn relative_path(name: &str) -> PathBuf {
    let mut path: PathBuf = Path::new(name)
        .components()
        .filter(|part| matches!(part, Component::Normal(_)))
        .collect();
    if path.extension().is_some_and(|ending| {
        ["gz", "bz2", "xz", "zst"]
            .iter()
            .any(|known| ending.eq_ignore_ascii_case(known))
    }) {
        path.set_extension("");
    }
    path
}
