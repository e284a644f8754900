//! `xq bench`.

use std::fs::File;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use clap::Args;
use indicatif::{ProgressBar, ProgressStyle};
use xq_bench::{Auction, Benchmark, NamedQuery, Report};
use xq_engine::{Error, Input, QueryOptions};

use super::Context;
use crate::report::{self, Failure, Outcome, usage};
use crate::session::{find_inputs, split_pair};

#[derive(Args)]
#[command(
    after_help = "Example:\n  xq bench --generate 0.1 --vary planner.kind=nav,gtp,cost --html report.html"
)]
pub(crate) struct BenchArgs {
    /// XML files, folders, globs or zip archives. Without any, an auction site is generated
    files: Vec<PathBuf>,
    /// A query file, or a folder of .xq files. Without any query, the generator's own are used
    #[arg(short = 'f', long, value_name = "PATH")]
    queries: Vec<PathBuf>,
    /// A query as text
    #[arg(long, value_name = "QUERY", allow_hyphen_values = true)]
    query: Vec<String>,
    /// Compare these values of a setting; several make a matrix [default: store.labeling=region,dewey,ordpath]
    #[arg(long, value_name = "KEY=A,B")]
    vary: Vec<String>,
    /// The size of the generated document: 1 is about 100 MB
    #[arg(long, value_name = "FACTOR", default_value = "0.05", value_parser = factor, conflicts_with = "files")]
    generate: f64,
    /// The seed of the generated document
    #[arg(long, value_name = "N", default_value = "1", conflicts_with = "files")]
    seed: u64,
    /// Only write the generated document to this file
    #[arg(long, value_name = "FILE", conflicts_with = "files")]
    save: Option<PathBuf>,
    /// Declare this DTD or XML Schema for the documents, for planner.schema=declared
    #[arg(long, value_name = "DTD|XSD")]
    schema: Option<PathBuf>,
    /// Time each query this often, after a warm-up
    #[arg(long, value_name = "N", default_value = "9", value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// Insert this many nodes at the front, in the middle and at one spot; 0 skips it
    #[arg(long, value_name = "N", default_value = "100")]
    inserts: usize,
    /// Make the temporary databases in this folder
    #[arg(long, value_name = "DIR")]
    scratch: Option<PathBuf>,
    /// Write the results as CSV
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Write the results as JSON
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Write the results as one HTML page with plots
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Write the plot of the query times as SVG
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
}

fn factor(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|factor| (0.0..=1e6).contains(factor))
        .ok_or("it takes a number such as 0.1")
}

pub(super) fn run(context: &Context, args: &BenchArgs) -> Outcome {
    let generate = |path: &Path| {
        let written =
            File::create(path).and_then(|file| Auction::new(args.generate, args.seed).write(file));
        written.map_err(|error| cannot_write(path, &error))
    };
    if let Some(path) = &args.save {
        return Ok(generate(path)?);
    }
    let outputs = [
        (&args.csv, Report::to_csv as fn(&Report) -> String),
        (&args.json, Report::to_json),
        (&args.html, Report::to_html),
        (&args.svg, Report::query_plot),
    ];
    let outputs: Vec<_> = outputs
        .iter()
        .filter_map(|(path, render)| Some((path.as_deref()?, render)))
        .collect();
    if let Some((path, _)) = outputs
        .iter()
        .find(|(path, _)| !Path::new(".").join(path).parent().is_some_and(Path::is_dir))
    {
        return Err(usage(format!(
            "cannot write {}: its folder does not exist",
            path.display()
        )));
    }

    let mut benchmark = Benchmark::new(find_inputs(&context.engine, &args.files)?, queries(args)?);
    benchmark.engine = context.engine.clone();
    (benchmark.runs, benchmark.inserts) = (args.runs as usize, args.inserts);
    benchmark.schema.clone_from(&args.schema);
    if args.vary.is_empty() && !context.engine.config().is_set("store.labeling") {
        benchmark.vary("store.labeling", &["region", "dewey", "ordpath"]);
    }
    for setting in &args.vary {
        let (key, values) = split_pair(setting, "--vary", "KEY=A,B")?;
        benchmark.vary(key, &values.split(',').map(str::trim).collect::<Vec<_>>());
    }
    if benchmark
        .documents
        .iter()
        .any(|input| input.size().is_none() && input.name() == "stdin")
    {
        return Err(usage(
            "the documents are read several times, so they cannot come from standard input",
        ));
    }
    let scratch = args.scratch.clone().unwrap_or_else(std::env::temp_dir);
    let folder = tempfile::TempDir::with_prefix_in("xq-bench-", &scratch)
        .map_err(|error| cannot_write(&scratch, &error))?;
    benchmark.scratch = folder.path().into();
    if args.files.is_empty() {
        let (document, dtd) = (
            folder.path().join("auction.xml"),
            folder.path().join("auction.dtd"),
        );
        generate(&document)?;
        benchmark
            .documents
            .push(Input::file(document).named("auction.xml"));
        let declares = |setting: &str| setting.contains("declared");
        let wants_schema = args.vary.iter().any(|own| declares(own))
            || context
                .engine
                .config()
                .get("planner.schema")
                .is_some_and(declares);
        if wants_schema && benchmark.schema.is_none() {
            std::fs::write(&dtd, Auction::DTD).map_err(|error| cannot_write(&dtd, &error))?;
            benchmark.schema = Some(dtd);
        }
    }

    let results = measure(&benchmark, context.quiet)?;
    for (path, render) in outputs {
        std::fs::write(path, render(&results)).map_err(|error| cannot_write(path, &error))?;
    }
    crate::output::print(|out| write!(out, "{results}"))?;
    if results.problems().is_empty() {
        Ok(())
    } else {
        Err(Failure::Silent)
    }
}

/// Runs the benchmark with a bar on a terminal, and elsewhere with a line for each configuration.
fn measure(benchmark: &Benchmark, quiet: bool) -> xq_engine::Result<Report> {
    let bar = if !quiet && std::io::stderr().is_terminal() {
        ProgressBar::new(1)
    } else {
        ProgressBar::hidden()
    };
    let style = ProgressStyle::with_template("[{bar:30}] {pos} of {len}  {wide_msg}");
    bar.set_style(
        style
            .unwrap_or_else(|_| ProgressStyle::default_bar())
            .progress_chars("=> "),
    );
    let mut last = String::new();
    let results = benchmark.run(|progress| {
        bar.set_length(progress.total as u64);
        bar.set_position(progress.done as u64);
        bar.set_message(format!("{}: {}", progress.configuration, progress.step));
        if !quiet && bar.is_hidden() && last != progress.configuration {
            report::say(format_args!(
                "[{} of {}] {}",
                progress.done + 1,
                progress.total,
                progress.configuration
            ));
            progress.configuration.clone_into(&mut last);
        }
    });
    bar.finish_and_clear();
    results
}

fn queries(args: &BenchArgs) -> Outcome<Vec<NamedQuery>> {
    let mut queries = Vec::new();
    for path in &args.queries {
        for file in query_files(path)? {
            let name = file.file_stem().unwrap_or_default().to_string_lossy();
            let mut query = NamedQuery::new(name, xq_engine::read_text(&file)?);
            query.options = QueryOptions::default().file(&file);
            queries.push(query);
        }
    }
    queries.extend(
        (1..)
            .zip(&args.query)
            .map(|(number, text)| NamedQuery::new(format!("query {number}"), text)),
    );
    match (queries.is_empty(), args.files.is_empty()) {
        (false, _) => Ok(queries),
        (true, true) => Ok(Auction::queries()),
        (true, false) => Err(usage(
            "your own documents need queries: give --query TEXT or -f PATH",
        )),
    }
}

fn query_files(path: &Path) -> Outcome<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.into()]);
    }
    let entries = path
        .read_dir()
        .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut files: Vec<PathBuf> = entries.map_err(|error| Error::io(path, &error))?;
    let is_query = |ending: &std::ffi::OsStr| {
        ["xq", "xqy", "xquery"]
            .iter()
            .any(|own| ending.eq_ignore_ascii_case(own))
    };
    files.retain(|file| file.extension().is_some_and(is_query));
    files.sort();
    if files.is_empty() {
        Err(usage(format!("{} has no .xq files", path.display())))
    } else {
        Ok(files)
    }
}

fn cannot_write(path: &Path, error: &std::io::Error) -> Error {
    Error::new(
        xq_engine::ErrorKind::Output(error.kind()),
        format!("cannot write {}: {error}", path.display()),
    )
}
