//! `xq shell`: queries at a prompt.

use std::collections::BTreeSet;
use std::io::IsTerminal;
use std::path::PathBuf;

use clap::Args;
use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Editor};
use xq_engine::xdm::{NodeKind, Receiver, ns};
use xq_engine::{Database, Documents, Engine, Error, ErrorKind, Method, Run, Serializer};

use super::Context;
use super::paths::{DocumentArgs, write_paths};
use crate::limits::cancel_on_interrupt;
use crate::output::{print, stdout};
use crate::report::{self, Failure, Outcome};
use crate::session::{BindingArgs, Bindings};

const HELP: &str = "\
Type a query. End a line with \\ to go on in the next. Tab completes names, Ctrl-C stops a query.
  :paths   the paths of the documents, with counts
  :indent  turns indentation on or off
  :help    this text
  :quit    leaves, like Ctrl-D";

#[derive(Args)]
pub(crate) struct ShellArgs {
    #[command(flatten)]
    documents: DocumentArgs,
    #[command(flatten)]
    bindings: BindingArgs,
}

struct Shell<'a> {
    context: &'a Context,
    bindings: Bindings,
    files: Option<Documents>,
    database: Option<Database>,
    indent: bool,
}

pub(super) fn run(context: &Context, args: &ShellArgs) -> Outcome {
    let mut shell = Shell {
        context,
        bindings: args.bindings.resolve(&context.engine)?,
        files: args.documents.read_files(context, false)?,
        database: args
            .documents
            .db
            .as_ref()
            .map(|dir| context.engine.open(dir))
            .transpose()?,
        indent: false,
    };
    let no_terminal = |error: ReadlineError| {
        Error::new(
            ErrorKind::Input,
            format!("cannot read the terminal: {error}"),
        )
    };
    let config = rustyline::Config::builder()
        .completion_type(CompletionType::List)
        .auto_add_history(true)
        .build();
    let mut editor: Editor<Names, FileHistory> =
        Editor::with_config(config).map_err(no_terminal)?;
    editor.set_helper(Some(Names::of(&context.engine, &shell.documents()?)));
    let is_interactive = std::io::stdin().is_terminal();
    let history = history_file().filter(|_| is_interactive);
    // The shell works as well where history cannot be kept.
    let _ = history.as_ref().map(|file| editor.load_history(file));
    if is_interactive {
        context.summarize("Type a query, or :help");
    }
    let (mut text, mut has_failed) = (String::new(), false);
    loop {
        match editor.readline(if text.is_empty() { "xq> " } else { "  > " }) {
            Ok(line) => text += &line,
            Err(ReadlineError::Interrupted) => text.clear(),
            Err(ReadlineError::Eof) => break,
            Err(error) => return Err(no_terminal(error).into()),
        }
        let _ = history.as_ref().map(|file| editor.append_history(file));
        if text.ends_with('\\') {
            text.replace_range(text.len() - 1.., "\n");
            continue;
        }
        let outcome = match std::mem::take(&mut text).trim() {
            ":q" | ":quit" | ":exit" => break,
            entry => shell.execute(entry),
        };
        if let Err(Failure::Error(error)) = outcome {
            if matches!(error.kind(), ErrorKind::Output(_)) {
                return Err(error.into());
            }
            report::show(&error);
            has_failed = true;
        }
    }
    if has_failed && !is_interactive {
        Err(Failure::Silent)
    } else {
        Ok(())
    }
}

impl Shell<'_> {
    fn documents(&self) -> Outcome<Vec<Documents>> {
        let stored = self
            .database
            .as_ref()
            .map(Database::documents)
            .transpose()?;
        Ok(stored.into_iter().chain(self.files.clone()).collect())
    }

    fn execute(&mut self, entry: &str) -> Outcome {
        match entry {
            "" => {}
            ":indent" => self.indent = !self.indent,
            ":paths" => self.documents().and_then(|documents| {
                print(|out| write_paths(out, &documents, usize::MAX, false))
            })?,
            _ if entry.starts_with(':') => print(|out| writeln!(out, "{HELP}"))?,
            _ => self.query(entry)?,
        }
        Ok(())
    }

    fn query(&self, text: &str) -> Outcome {
        let query = self
            .context
            .engine
            .prepare_with(text, &self.bindings.options)?;
        let run = self
            .bindings
            .run(&query)
            .cancel(&cancel_on_interrupt(false));
        let run = self
            .database
            .iter()
            .fold(self.files.iter().fold(run, Run::documents), Run::database);
        let mut parameters = query.parameters(Method::Lines)?;
        parameters.set_terminator('\n');
        if self.indent {
            parameters.set("indent", "yes")?;
        }
        let mut out = Serializer::new(stdout(), parameters)?;
        let outcome = if query.is_updating() {
            run.update()
                .and_then(|updated| Ok(out.sequence(&updated.versions_of(self.files.as_slice()))?))
        } else {
            run.push(&mut out)
        };
        out.finish()?;
        if !self.context.quiet {
            report::show_hints(&query.namespace_hints(&self.documents()?));
        }
        Ok(outcome?)
    }
}

fn history_file() -> Option<PathBuf> {
    let state = std::env::var_os("XDG_STATE_HOME")
        .map(PathBuf::from)
        .or_else(|| Some(std::env::home_dir()?.join(".local/state")))?;
    std::fs::create_dir_all(state.join("xq")).ok()?;
    Some(state.join("xq/history"))
}

/// What Tab completes: `element`, `@attribute` and `function(`.
struct Names(BTreeSet<String>);

impl Names {
    fn of(engine: &Engine, documents: &[Documents]) -> Self {
        let classes = documents
            .iter()
            .flat_map(Documents::trees)
            .flat_map(|tree| tree.synopsis().classes());
        let nodes = classes.filter_map(|class| match (class.kind, &class.name) {
            (NodeKind::Element, Some(name)) => Some(name.lexical().to_owned()),
            (NodeKind::Attribute, Some(name)) => Some(format!("@{}", name.lexical())),
            _ => None,
        });
        let functions = engine.functions().names().into_iter();
        let functions = functions.map(|(name, _)| {
            format!(
                "{}(",
                if name.uri() == ns::FN {
                    name.local_name()
                } else {
                    name.lexical()
                }
            )
        });
        Self(nodes.chain(functions).collect())
    }
}

impl Completer for Names {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &rustyline::Context<'_>,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        let is_in_name = |c: char| c.is_alphanumeric() || "-_.:@".contains(c);
        let mut start = line[..cursor].trim_end_matches(is_in_name).len();
        start += line[start..cursor].rfind("::").map_or(0, |axis| axis + 2);
        let (word, is_step) = (&line[start..cursor], line[..start].ends_with(['/', ':']));
        let matches = || {
            self.0
                .range(word.to_owned()..)
                .take_while(|name| name.starts_with(word))
                .cloned()
        };
        // After a slash, a function is offered only where no node's name fits.
        let nodes: Vec<_> = matches()
            .filter(|name| is_step && !name.ends_with('('))
            .collect();
        Ok((
            start,
            if nodes.is_empty() {
                matches().collect()
            } else {
                nodes
            },
        ))
    }
}

impl rustyline::hint::Hinter for Names {
    type Hint = String;
}

impl rustyline::highlight::Highlighter for Names {}
impl rustyline::validate::Validator for Names {}
impl rustyline::Helper for Names {}
