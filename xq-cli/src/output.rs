//! The form of a result, and where it goes.

use std::io::Write;
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use xq_engine::{Error, ErrorKind, Method, Parameters, Query};

use crate::report::{Failure, Outcome, usage};
use crate::session::split_pair;

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Lines,
    Xml,
    Xhtml,
    Html,
    Text,
    Json,
    Jsonl,
    Csv,
    Adaptive,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(crate) struct OutputArgs {
    /// Write the result to a file, which changes only if the query succeeds
    #[arg(short, long, value_name = "FILE")]
    pub(crate) output: Option<PathBuf>,
    /// The output method; by default the query's own, or else lines
    #[arg(long, value_name = "FORMAT", group = "method")]
    format: Option<Format>,
    /// Write the result as one JSON value
    #[arg(long, group = "method")]
    json: bool,
    /// Write each item as a line of JSON
    #[arg(long, group = "method")]
    jsonl: bool,
    /// Write each map, array or element as a CSV record
    #[arg(long, group = "method")]
    csv: bool,
    /// Indent XML, HTML and JSON
    #[arg(long)]
    indent: bool,
    /// Set a serialization parameter, such as omit-xml-declaration=no
    #[arg(short, long, value_name = "NAME=VALUE")]
    serialize: Vec<String>,
    /// End each item with a NUL byte, for xargs -0
    #[arg(short = '0', long, conflicts_with = "method")]
    print0: bool,
    /// The CSV columns, in order, separated by commas; records then stream
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    columns: Vec<String>,
    /// The character between CSV cells, or "tab"
    #[arg(long, value_name = "CHAR", value_parser = separator)]
    separator: Option<char>,
    /// Leave out the CSV header
    #[arg(long)]
    no_header: bool,
    /// Put ' before CSV text that a spreadsheet would run as a formula
    #[arg(long)]
    csv_safe: bool,
    /// Strings are always raw. The flag is accepted for those who come from jq.
    #[arg(short, long, hide = true)]
    raw_output: bool,
}

fn separator(text: &str) -> Result<char, &'static str> {
    match text {
        "tab" | "\\t" => Ok('\t'),
        _ => text
            .parse()
            .ok()
            .filter(|c| !matches!(c, '"' | '\r' | '\n'))
            .ok_or("expected one character, but no quote or line end"),
    }
}

impl OutputArgs {
    /// The query's own parameters, with the flags on top.
    pub(crate) fn parameters(&self, query: &Query) -> Outcome<Parameters> {
        let mut parameters = query.parameters(Method::Lines)?;
        for setting in &self.serialize {
            let (name, value) = split_pair(setting, "--serialize", "NAME=VALUE")?;
            let unusable =
                |error: xq_engine::xdm::Error| Error::new(ErrorKind::Config, error.message());
            parameters.set(name, value).map_err(unusable)?;
        }
        if self.indent {
            parameters.set("indent", "yes")?;
        }
        let has_csv_flag =
            self.csv_safe || self.no_header || self.separator.is_some() || !self.columns.is_empty();
        let shortcuts = [
            (self.json, Format::Json),
            (self.jsonl, Format::Jsonl),
            (self.csv || has_csv_flag, Format::Csv),
        ];
        if let Some(format) = self
            .format
            .or_else(|| Some(shortcuts.into_iter().find(|flag| flag.0)?.1))
        {
            parameters.set_method(format.into());
            parameters.write_leaves_as_values();
        }
        if has_csv_flag && parameters.method() != Method::Csv {
            return Err(usage(
                "--columns, --separator, --no-header and --csv-safe apply to CSV only",
            ));
        }
        let csv = parameters.csv_mut();
        (csv.header, csv.guard_formulas) = (!self.no_header, self.csv_safe);
        csv.separator = self.separator.unwrap_or(',');
        csv.columns.clone_from(&self.columns);
        if self.print0 {
            parameters.set("item-separator", "\0")?;
        }
        parameters.set_terminator(if self.print0 { '\0' } else { '\n' });
        Ok(parameters)
    }

    /// Calls `write` with the output file or standard output.
    pub(crate) fn write<T>(&self, write: impl FnOnce(&mut dyn Write) -> Outcome<T>) -> Outcome<T> {
        match self.output.as_ref().filter(|path| path.as_os_str() != "-") {
            Some(path) => xq_engine::write_atomically::<T, Failure>(path, write),
            None => write(&mut stdout()),
        }
    }
}

impl From<Format> for Method {
    fn from(format: Format) -> Self {
        match format {
            Format::Lines => Self::Lines,
            Format::Xml => Self::Xml,
            Format::Xhtml => Self::Xhtml,
            Format::Html => Self::Html,
            Format::Text => Self::Text,
            Format::Json => Self::Json,
            Format::Jsonl => Self::JsonLines,
            Format::Csv => Self::Csv,
            Format::Adaptive => Self::Adaptive,
        }
    }
}

/// Standard output without the line buffer, which would search and split every block.
pub(crate) fn stdout() -> Box<dyn Write> {
    #[cfg(unix)]
    if let Ok(descriptor) = std::os::fd::AsFd::as_fd(&std::io::stdout()).try_clone_to_owned() {
        return Box::new(std::fs::File::from(descriptor));
    }
    Box::new(std::io::stdout())
}

/// Calls `print` with buffered standard output.
pub(crate) fn print(print: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) -> Outcome {
    let mut out = std::io::BufWriter::new(stdout());
    print(&mut out)?;
    Ok(out.flush()?)
}
