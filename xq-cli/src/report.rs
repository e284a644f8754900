//! Everything that goes to standard error, and the exit status.

use std::io::{IsTerminal, Write};

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use xq_engine::xdm::NodeKind;
use xq_engine::{Error, ErrorKind, NamespaceHint};

/// Why a command did not succeed.
pub(crate) enum Failure {
    /// The error is still to be shown.
    Error(Error),
    /// There is nothing more to say: the errors were shown, or `-e` found the result false.
    Silent,
}

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

/// The arguments make no sense. The exit status is 2.
pub(crate) fn usage(message: impl Into<String>) -> Failure {
    Error::new(ErrorKind::Config, message).into()
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

impl From<xq_engine::xdm::Error> for Failure {
    fn from(error: xq_engine::xdm::Error) -> Self {
        Self::Error(error.into())
    }
}

/// Only writing is left to `?` on an I/O error: reading goes through the engine, which names the file.
impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        xq_engine::xdm::Error::from(error).into()
    }
}

pub(crate) fn exit_status(outcome: Outcome) -> u8 {
    let error = match outcome {
        Ok(()) => return 0,
        Err(Failure::Silent) => return 1,
        Err(Failure::Error(error)) => error,
    };
    match error.kind() {
        ErrorKind::Output(std::io::ErrorKind::BrokenPipe) => 0,
        ErrorKind::Cancelled => crate::limits::INTERRUPTED,
        kind => {
            show(&error);
            if kind == ErrorKind::Config { 2 } else { 1 }
        }
    }
}

/// Writes a line to standard error. If that is closed, there is nobody to tell.
pub(crate) fn say(line: impl std::fmt::Display) {
    let _ = std::io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// Stands for the place until the rest is rendered. The renderer would count the column from the
/// start of the excerpt, which on a long line is not the start of the line.
const PLACE: &str = "\u{FFFF}place";

/// The flags and commands that put an error of the libraries right.
const ADVICE: [(&str, &str); 5] = [
    ("add `declare namespace", "--ns PREFIX=URI also binds it"),
    ("allow that path", "--allow FOLDER allows it"),
    ("XML catalog", "--catalog FILE names a catalog"),
    (
        "already has a document",
        "`xq replace` replaces it, and --name gives the new one another name",
    ),
    ("there is no database at", "`xq load DIR FILES` creates one"),
];

pub(crate) fn show(error: &Error) {
    let code = error.code_text();
    let message = match error.kind() {
        ErrorKind::Output(_) if !error.message().starts_with("cannot") => {
            format!("cannot write the result: {}", error.message())
        }
        _ => error.message().to_owned(),
    };
    let mut title = Level::ERROR.primary_title(message);
    if let Some(code) = &code {
        title = title.id(code);
    }
    let mut group = Group::with_title(title);
    match error.location() {
        Some(place) if place.excerpt.is_empty() => {
            group = group.element(
                Origin::path(&place.file)
                    .line(place.line as usize)
                    .char_column(place.column as usize),
            );
        }
        Some(place) => {
            let excerpt = Snippet::source(&place.excerpt)
                .path(PLACE)
                .line_start(place.line as usize);
            group = group
                .element(excerpt.annotation(AnnotationKind::Primary.span(place.marked.clone())));
        }
        None => {}
    }
    let advice = ADVICE
        .iter()
        .filter(|(words, _)| error.message().contains(words));
    for help in error
        .help()
        .into_iter()
        .chain(advice.map(|(_, advice)| *advice))
    {
        group = group.element(Level::HELP.message(help));
    }
    let has_color = std::io::stderr().is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let mut text = if has_color {
        Renderer::styled()
    } else {
        Renderer::plain()
    }
    .render(&[group]);
    if let Some((place, start)) = error.location().zip(text.find(PLACE)) {
        let end = text[start..]
            .find('\n')
            .map_or(text.len(), |length| start + length);
        text.replace_range(
            start..end,
            &place.to_string().replace(char::is_control, "\u{FFFD}"),
        );
    }
    say(text);
}

/// One hint for each namespace is enough, since one flag puts all its names right.
pub(crate) fn show_hints(hints: &[NamespaceHint]) {
    for (index, hint) in hints.iter().enumerate() {
        let (uri, local) = (hint.found.uri(), hint.found.local_name());
        if hints[..index]
            .iter()
            .any(|earlier| earlier.found.uri() == uri)
        {
            continue;
        }
        let (what, sigil) = if hint.kind == NodeKind::Attribute {
            ("attribute", "@")
        } else {
            ("element", "")
        };
        let prefix = Some(hint.found.prefix())
            .filter(|prefix| !prefix.is_empty())
            .unwrap_or("p");
        let quoted: String = uri
            .chars()
            .filter(|c| !c.is_control())
            .collect::<String>()
            .replace('\'', r"'\''");
        let bind = format!("--ns '{prefix}={quoted}' and write {sigil}{prefix}:{local}");
        say(match hint.kind {
            _ if uri.is_empty() => format!(
                "hint: no {what} is named {}, but the input has {local} in no namespace: write {sigil}Q{{}}{local}",
                hint.asked
            ),
            NodeKind::Element if hint.asked.uri().is_empty() => format!(
                "hint: the input has the element {local} only in the namespace {quoted}\n      add --default-ns '{quoted}', or --any-ns, or {bind}"
            ),
            _ => format!(
                "hint: the input has the {what} {local} only in the namespace {quoted}\n      add {bind}"
            ),
        });
    }
}

/// Logs each phase with its duration when it ends.
pub(crate) fn log_phases() {
    use tracing_subscriber::fmt::{format::FmtSpan, time::uptime};
    let logger = tracing_subscriber::fmt()
        .with_max_level(tracing::Level::DEBUG)
        .with_span_events(FmtSpan::CLOSE);
    // A program that embeds the command may have a subscriber of its own already.
    let _ = logger
        .with_timer(uptime())
        .with_target(false)
        .with_writer(std::io::stderr)
        .try_init();
}
