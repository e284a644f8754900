//! `xq paths`: the structure of documents, from their synopses.

use std::collections::{BTreeSet, HashMap};
use std::io::{self, Write};
use std::path::PathBuf;

use clap::Args;
use xq_engine::Documents;
use xq_engine::xdm::{NodeKind, QName};

use super::Context;
use crate::output::print;
use crate::progress::Progress;
use crate::report::{Outcome, usage};
use crate::session::{find_inputs, piped_input};

#[derive(Args)]
pub(crate) struct PathsArgs {
    #[command(flatten)]
    documents: DocumentArgs,
    /// Leave out paths of more than N steps
    #[arg(long, value_name = "N")]
    depth: Option<usize>,
    /// Also count text nodes, comments and processing instructions
    #[arg(short, long)]
    all: bool,
}

#[derive(Args)]
pub(crate) struct DocumentArgs {
    /// XML files, folders, globs or zip archives, compressed or not; - is standard input
    files: Vec<PathBuf>,
    /// Use the documents of this database
    #[arg(long, value_name = "DIR")]
    pub(super) db: Option<PathBuf>,
}

impl DocumentArgs {
    /// Parses the files. With `may_pipe` and nothing else to read, it parses standard input.
    pub(super) fn read_files(
        &self,
        context: &Context,
        may_pipe: bool,
    ) -> Outcome<Option<Documents>> {
        let is_piped = may_pipe && self.files.is_empty() && self.db.is_none();
        let inputs = if is_piped {
            piped_input(&context.engine)?
        } else {
            find_inputs(&context.engine, &self.files)?
        };
        let progress = Progress::new("reading", &inputs, context.quiet);
        let documents = (!inputs.is_empty())
            .then(|| context.engine.read_with(&inputs, &progress.options(false)));
        progress.clear();
        Ok(documents.transpose()?)
    }
}

pub(super) fn run(context: &Context, args: &PathsArgs) -> Outcome {
    let stored = args
        .documents
        .db
        .as_ref()
        .map(|dir| context.engine.open(dir)?.documents())
        .transpose()?;
    let documents: Vec<_> = stored
        .into_iter()
        .chain(args.documents.read_files(context, true)?)
        .collect();
    if documents.is_empty() {
        return Err(usage("give files or --db DIR"));
    }
    print(|out| write_paths(out, &documents, args.depth.unwrap_or(usize::MAX), args.all))
}

/// One path, merged over all synopses.
struct Entry<'a> {
    kind: NodeKind,
    name: Option<&'a QName>,
    count: u64,
    children: Vec<usize>,
}

/// Writes a line for each path, parents first, and then one for each namespace.
pub(super) fn write_paths(
    out: &mut dyn Write,
    documents: &[Documents],
    max_depth: usize,
    all: bool,
) -> io::Result<()> {
    let entries = merge(documents, all);
    let width = entries
        .iter()
        .map(|entry| entry.count)
        .max()
        .unwrap_or(0)
        .to_string()
        .len();
    let (mut path, mut namespaces) = (String::new(), BTreeSet::new());
    let mut pending = vec![(0, 0, 0)];
    while let Some((at, depth, length)) = pending.pop() {
        let entry = &entries[at];
        let name = entry.name.map_or("", QName::lexical);
        path.truncate(length);
        path.extend(match entry.kind {
            NodeKind::Element => ["/", name, ""],
            NodeKind::Attribute => ["/@", name, ""],
            NodeKind::Text => ["/text()", "", ""],
            NodeKind::Comment => ["/comment()", "", ""],
            NodeKind::ProcessingInstruction => ["/processing-instruction(", name, ")"],
            NodeKind::Document | NodeKind::Namespace => [""; 3],
        });
        if depth > 0 {
            writeln!(out, "{:width$}  {path}", entry.count)?;
        }
        namespaces.extend(
            entry
                .name
                .filter(|name| !name.uri().is_empty() && name.prefix() != "xml")
                .map(|name| (name.prefix(), name.uri())),
        );
        if depth < max_depth {
            let of_kind = |in_tag| {
                entry
                    .children
                    .iter()
                    .filter(|&&child| entries[child].kind.is_in_tag() == in_tag)
                    .collect::<Vec<_>>()
            };
            pending.extend(
                [of_kind(true), of_kind(false)]
                    .concat()
                    .into_iter()
                    .rev()
                    .map(|&child| (child, depth + 1, path.len())),
            );
        }
    }
    namespaces.iter().try_for_each(|(prefix, uri)| {
        writeln!(
            out,
            "xmlns{}{prefix}={uri:?}",
            if prefix.is_empty() { "" } else { ":" }
        )
    })
}

/// The first entry stands for the document nodes.
fn merge(documents: &[Documents], all: bool) -> Vec<Entry<'_>> {
    let mut entries = vec![Entry {
        kind: NodeKind::Document,
        name: None,
        count: 0,
        children: Vec::new(),
    }];
    let mut known = HashMap::new();
    for tree in documents.iter().flat_map(Documents::trees) {
        let mut entry_of = vec![0; tree.synopsis().classes().len()];
        for (index, class) in tree.synopsis().classes().iter().enumerate() {
            let is_shown = matches!(class.kind, NodeKind::Element | NodeKind::Attribute)
                || all && class.kind != NodeKind::Namespace;
            let Some(parent) = class
                .parent
                .filter(|_| is_shown && class.count > 0)
                .map(|parent| entry_of[parent.index()])
            else {
                continue;
            };
            let (kind, name) = (class.kind, class.name.as_ref());
            entry_of[index] = *known.entry((parent, kind, name)).or_insert_with(|| {
                let at = entries.len();
                entries.push(Entry {
                    kind,
                    name,
                    count: 0,
                    children: Vec::new(),
                });
                entries[parent].children.push(at);
                at
            });
            entries[entry_of[index]].count += u64::from(class.count);
        }
    }
    entries
}
