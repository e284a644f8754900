//! The documentation tells the truth: its commands run, and its references are current.

use std::fmt::Write;

use xq_engine::Key;

use crate::place::{Place, project_root};

/// Runs the `console` blocks of a page in order, in one folder that has `samples/`.
///
/// A command follows `$ `, and goes on while a quote is open or a line ends in `\`. The lines below
/// it are its output, in which `...` stands for any text. `cargo run ... --` stands for `xq`.
fn run_commands(page: &str) -> usize {
    let text = std::fs::read_to_string(project_root().join(page)).unwrap();
    let place = Place::empty();
    place.prints(
        &format!(
            "cp -R '{}' samples",
            project_root().join("samples").display()
        ),
        "",
    );
    let mut count = 0;
    for block in text.split("```console").skip(1) {
        for entry in block.split("```").next().unwrap().split("\n$ ").skip(1) {
            let is_end = |&(at, _): &(usize, &str)| {
                entry[..at].matches('\'').count() % 2 == 0 && !entry[..at].ends_with('\\')
            };
            let (command, expected) = entry.split_at(
                entry
                    .match_indices('\n')
                    .find(is_end)
                    .map_or(entry.len(), |end| end.0),
            );
            let command = match command.split_once(" -- ") {
                Some((cargo, arguments)) if cargo.starts_with("cargo run") => {
                    format!("xq {arguments}")
                }
                _ if command.starts_with("cargo ") => continue,
                _ => command.to_owned(),
            };
            let actual = place
                .run(&format!("exec 2>&1\n{command}"))
                .stdout
                .replace('\r', "");
            assert!(
                fits(expected.trim(), actual.trim()),
                "{page}: `{command}` prints:\n{actual}"
            );
            count += 1;
        }
    }
    count
}

fn fits(expected: &str, actual: &str) -> bool {
    match expected.split_once("...") {
        None => expected == actual,
        Some((start, rest)) => actual.strip_prefix(start).is_some_and(|actual| {
            (0..=actual.len()).any(|skipped| {
                actual
                    .get(skipped..)
                    .is_some_and(|actual| fits(rest, actual))
            })
        }),
    }
}

#[test]
fn the_commands_in_the_readme_print_what_it_shows() {
    assert!(
        run_commands("README.md") > 0,
        "the README has no `console` block with a command"
    );
}

#[test]
fn the_commands_in_the_manual_print_what_it_shows() {
    for page in ["guide", "config", "migrating", "sql"] {
        assert!(run_commands(&format!("docs/{page}.md")) > 0);
    }
}

/// Compares the end of a page, after its marker, with `generated`. `XQ_BLESS=1` rewrites it.
fn check_generated(page: &str, generated: &str) {
    const MARKER: &str = "<!-- The rest is generated: XQ_BLESS=1 cargo test -p xq-cli docs -->\n";
    let path = project_root().join(page);
    let text = std::fs::read_to_string(&path).unwrap();
    let (written, kept) = text.split_once(MARKER).unwrap();
    if std::env::var_os("XQ_BLESS").is_some() {
        return std::fs::write(path, [written, MARKER, generated].concat()).unwrap();
    }
    assert!(
        kept == generated,
        "{page} is stale: run XQ_BLESS=1 cargo test -p xq-cli docs"
    );
}

#[test]
fn the_table_of_keys_is_current() {
    let mut table = "\n| key | values | default | meaning |\n|---|---|---|---|\n".to_owned();
    for key in Key::all() {
        let default = if key.default_value().is_empty() {
            String::new()
        } else {
            format!("`{}`", key.default_value())
        };
        writeln!(
            table,
            "| `{}` | {} | {default} | {} |",
            key.name(),
            key.values(),
            key.description()
        )
        .unwrap();
    }
    check_generated("docs/config.md", &table);
}

#[test]
fn the_reference_of_commands_is_current() {
    let place = Place::empty();
    let overview = place.run("xq -h").stdout;
    let mut reference = format!("\n```text\n{overview}```\n");
    let commands = overview
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .map_while(|line| line.split_whitespace().next());
    for name in commands.filter(|name| *name != "help") {
        let help = place
            .run(&format!("xq {name} -h"))
            .stdout
            .replace("Options:\n  -h, --help  Print help\n\n", "");
        let sections: Vec<_> = help
            .trim_end()
            .split("\n\n")
            .filter(|section| !section.starts_with("Settings:"))
            .collect();
        write!(
            reference,
            "\n### xq {name}\n\n```text\n{}\n```\n",
            sections.join("\n\n")
        )
        .unwrap();
    }
    check_generated("docs/cli.md", &reference);
}
