//! What every command that takes a query shares: its text, its bindings and its inputs.

use std::io::{BufRead, IsTerminal, Read};
use std::path::{Path, PathBuf};

use clap::Args;
use xq_engine::xdm::{Atomic, Sequence};
use xq_engine::{
    Database, Documents, Engine, Error, Input, Method, Query, QueryOptions, ReadOptions, Run,
};

use crate::commands::Context;
use crate::progress::Progress;
use crate::report::{self, Outcome, usage};

/// A query and its inputs.
#[derive(Args)]
pub(crate) struct SourceArgs {
    /// The query. With -f, the first of the files
    #[arg(required_unless_present = "file")]
    query: Option<PathBuf>,
    /// XML files, folders, globs or zip archives, compressed or not; - is standard input
    files: Vec<PathBuf>,
    /// Read the query from a file; - is standard input
    #[arg(short, long, value_name = "FILE")]
    file: Option<PathBuf>,
    /// Query the documents of this database
    #[arg(long, value_name = "DIR")]
    pub(crate) db: Option<PathBuf>,
    /// Never read standard input
    #[arg(short, long)]
    no_input: bool,
    /// Report each bad file, finish the others, and exit with status 1
    #[arg(short, long)]
    pub(crate) keep_going: bool,
    #[command(flatten)]
    bindings: BindingArgs,
}

#[derive(Args)]
#[command(next_help_heading = "Variables and namespaces")]
pub(crate) struct BindingArgs {
    /// Bind $NAME to untyped text, which is cast to the variable's declared type
    #[arg(short, long, visible_alias = "var", value_name = "NAME=VALUE")]
    bind: Vec<String>,
    /// The same, in two words
    #[arg(long, num_args = 2, value_names = ["NAME", "VALUE"], allow_hyphen_values = true)]
    arg: Vec<String>,
    /// Bind $NAME to a JSON value
    #[arg(long, num_args = 2, value_names = ["NAME", "JSON"], allow_hyphen_values = true)]
    argjson: Vec<String>,
    /// Bind $NAME to the documents in a file, folder or archive
    #[arg(long, num_args = 2, value_names = ["NAME", "FILE"])]
    argdoc: Vec<String>,
    /// Bind a prefix to a namespace
    #[arg(short = 'N', long, value_name = "PREFIX=URI")]
    ns: Vec<String>,
    /// Put element names without a prefix in this namespace
    #[arg(long, value_name = "URI")]
    default_ns: Option<String>,
    /// Let element names without a prefix match in any namespace
    #[arg(long, conflicts_with = "default_ns")]
    any_ns: bool,
}

/// The namespaces and the values of variables that flags give.
pub(crate) struct Bindings {
    pub(crate) options: QueryOptions,
    variables: Vec<(String, Sequence)>,
}

impl BindingArgs {
    pub(crate) fn resolve(&self, engine: &Engine) -> Outcome<Bindings> {
        let mut options = QueryOptions::default().base_uri(&xq_engine::file_uri("."));
        for binding in &self.ns {
            let (prefix, uri) = split_pair(binding, "--ns", "PREFIX=URI")?;
            options = options.namespace(prefix, uri);
        }
        if let Some(uri) = &self.default_ns {
            options = options.namespace("", uri);
        }
        if self.any_ns {
            options = options.any_namespace();
        }
        let mut variables = Vec::new();
        for binding in &self.bind {
            let (name, value) = split_pair(binding, "--bind", "NAME=VALUE")?;
            variables.push((name.to_owned(), Atomic::untyped(value).into()));
        }
        for [name, value] in self.arg.as_chunks().0 {
            variables.push((name.clone(), Atomic::untyped(value.as_str()).into()));
        }
        for [name, json] in self.argjson.as_chunks().0 {
            let value = engine
                .prepare("parse-json(.)")?
                .run()
                .context_item(Atomic::string(json.as_str()))
                .evaluate();
            variables.push((
                name.clone(),
                value.map_err(|error| usage(format!("--argjson {name}: {}", error.message())))?,
            ));
        }
        for [name, path] in self.argdoc.as_chunks().0 {
            variables.push((
                name.clone(),
                engine.read(&engine.inputs(path)?)?.to_sequence(),
            ));
        }
        let options = variables
            .iter()
            .fold(options, |options, (name, _)| options.variable(name));
        Ok(Bindings { options, variables })
    }
}

impl Bindings {
    /// A run of `query` with the variables, whose traces go to standard error.
    pub(crate) fn run(&self, query: &Query) -> Run {
        let trace = |label: &str, value: &Sequence| {
            let mut parameters = xq_engine::Parameters::new(Method::Adaptive);
            let text = parameters
                .set("item-separator", ", ")
                .and_then(|()| xq_engine::to_string(value, &parameters));
            let text = text
                .ok()
                .filter(|_| !value.is_empty())
                .unwrap_or_else(|| value.describe());
            report::say(format_args!(
                "{label}{}{text}",
                if label.is_empty() { "" } else { ": " }
            ));
        };
        self.variables
            .iter()
            .fold(query.run().trace(trace), |run, (name, value)| {
                run.variable(name, value.clone())
            })
    }
}

pub(crate) fn split_pair<'a>(pair: &'a str, flag: &str, form: &str) -> Outcome<(&'a str, &'a str)> {
    // The URI in a name of the form Q{uri}local may hold an equals sign.
    let start = pair
        .find('}')
        .filter(|_| pair.starts_with("Q{"))
        .unwrap_or(0);
    let at = pair[start..]
        .find('=')
        .ok_or_else(|| usage(format!("{flag} takes {form}, not \"{pair}\"")))?;
    Ok((&pair[..start + at], &pair[start + at + 1..]))
}

/// The documents that `arguments` name, each once.
pub(crate) fn find_inputs<'a>(
    engine: &Engine,
    arguments: impl IntoIterator<Item = &'a PathBuf>,
) -> Outcome<Vec<Input>> {
    let (mut inputs, mut count) = (Vec::new(), 0);
    for argument in arguments {
        inputs.append(&mut engine.inputs(argument)?);
        count += 1;
    }
    if count > 1 {
        let mut seen = std::collections::HashSet::new();
        inputs.retain(|input| seen.insert(input.name().to_owned()));
    }
    Ok(inputs)
}

/// Standard input, if something is piped into it.
pub(crate) fn piped_input(engine: &Engine) -> Outcome<Vec<Input>> {
    let stdin = std::io::stdin();
    let is_piped =
        !stdin.is_terminal() && stdin.lock().fill_buf().is_ok_and(|bytes| !bytes.is_empty());
    Ok(if is_piped {
        engine.inputs("-")?
    } else {
        Vec::new()
    })
}

/// A query that has compiled, with its inputs found but not yet read.
pub(crate) struct Session {
    engine: Engine,
    text: String,
    pub(crate) bindings: Bindings,
    pub(crate) query: Query,
    pub(crate) database: Option<Database>,
    pub(crate) inputs: Vec<Input>,
    pub(crate) progress: Progress,
}

impl SourceArgs {
    /// For a command that reads no documents.
    #[cfg(feature = "sql")]
    pub(crate) fn without_piped_input(self) -> Self {
        Self {
            no_input: true,
            ..self
        }
    }

    pub(crate) fn open(&self, context: &Context) -> Outcome<Session> {
        let engine = context.engine.clone();
        let mut bindings = self.bindings.resolve(&engine)?;
        let from_stdin = self.file.as_deref() == Some(Path::new("-"));
        let text = match &self.file {
            Some(_) if from_stdin => {
                let mut bytes = Vec::new();
                std::io::stdin()
                    .read_to_end(&mut bytes)
                    .map_err(|error| Error::io(Path::new("standard input"), &error))?;
                xq_engine::decode_text(&bytes, "stdin")?
            }
            Some(path) => {
                bindings.options = bindings.options.file(path);
                xq_engine::read_text(path)?
            }
            None => self
                .query
                .as_deref()
                .and_then(Path::to_str)
                .ok_or_else(|| usage("the query is not valid UTF-8"))?
                .to_owned(),
        };
        let files: Vec<_> = self
            .query
            .iter()
            .filter(|_| self.file.is_some())
            .chain(&self.files)
            .collect();
        if self.file.is_none() && is_like_file(&text) {
            return Err(usage(format!(
                "{text} is a file, where the query belongs: use `xq QUERY FILE` or `xq -f QUERY_FILE FILE`"
            )));
        }
        let query = engine.prepare_with(&text, &bindings.options)?;
        let database = self.db.as_ref().map(|dir| engine.open(dir)).transpose()?;
        let may_read_stdin =
            files.is_empty() && database.is_none() && !self.no_input && !from_stdin;
        let inputs = if may_read_stdin && query.needs_input() {
            piped_input(&engine)?
        } else {
            find_inputs(&engine, files)?
        };
        let progress = Progress::new("reading", &inputs, context.quiet);
        Ok(Session {
            engine,
            text,
            bindings,
            query,
            database,
            inputs,
            progress,
        })
    }
}

/// A file name is a valid path expression, which would silently select nothing.
fn is_like_file(query: &str) -> bool {
    let ending = query
        .rsplit_once('.')
        .map(|(_, ending)| ending.to_ascii_lowercase())
        .unwrap_or_default();
    matches!(
        &*ending,
        "xml" | "xq" | "xql" | "xqy" | "xquery" | "gz" | "zip"
    ) && Path::new(query).is_file()
}

impl Session {
    /// Compiles the query anew.
    pub(crate) fn prepare(&self) -> Outcome<Query> {
        Ok(self
            .engine
            .prepare_with(&self.text, &self.bindings.options)?)
    }

    /// Parses `inputs` for the query.
    pub(crate) fn read(
        &self,
        inputs: &[Input],
        options: &ReadOptions,
    ) -> xq_engine::Result<Documents> {
        self.engine.read_with(inputs, options)
    }

    /// Parses all files, and takes a snapshot of the database unless the query is to change it.
    pub(crate) fn documents(&self, keep_going: bool) -> Outcome<Vec<Documents>> {
        let stored = self
            .database
            .iter()
            .filter(|_| !self.query.is_updating())
            .map(Database::documents);
        let parsed = (!self.inputs.is_empty()).then(|| {
            self.read(
                &self.inputs,
                &self.progress.options(keep_going).only_for(&self.query),
            )
        });
        self.progress.clear();
        let documents: Vec<Documents> = stored.chain(parsed).collect::<Result<_, _>>()?;
        crate::spill::allow_for(&documents);
        Ok(documents)
    }

    /// A run of `query` on what [`Session::documents`] gave.
    pub(crate) fn run(&self, query: &Query, documents: &[Documents]) -> Run {
        let run = documents
            .iter()
            .fold(self.bindings.run(query), Run::documents);
        self.database
            .iter()
            .filter(|_| query.is_updating())
            .fold(run, Run::database)
    }
}
