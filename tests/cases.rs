//! Runs the queries in `cases/` under each planner, from a file and from a database.
//!
//! A file starts with `document XML`, which is the context item. Each case is then a line
//! `case NAME`, the query, and a line `=> EXPECTED`: the items with ` | ` between them, or
//! `error CODE`, or `limit`. Every case runs twice: with its result pushed to the serializer, and
//! with its result built first.

use std::path::Path;

use rstest::rstest;
use xq_engine::{Config, Engine, Error, Input, LoadOptions, Run};
use xq_serialize::{Method, Parameters};

struct Case<'a> {
    name: &'a str,
    query: &'a str,
    expected: &'a str,
}

#[rstest]
fn every_case_gives_its_answer(
    #[values("nav", "base", "gtp", "cost", "sql")] planner: &str,
    #[values(false, true)] stored: bool,
) {
    let mut config = Config::default();
    for (key, value) in [
        ("planner.kind", planner),
        ("limits.recursion", "10000"),
        ("limits.tail-calls", "40000"),
    ] {
        config.set(key, value).unwrap();
    }
    let engine = Engine::new(config).unwrap();
    let (mut count, mut failures) = (0, Vec::new());
    for entry in std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("cases")).unwrap() {
        let path = entry.unwrap().path();
        let text = std::fs::read_to_string(&path).unwrap();
        let (document, cases) = parse(&text);
        let input = [Input::bytes("input.xml", document.to_owned())];
        let folder = tempfile::tempdir().unwrap();
        let documents = if stored {
            let database = engine.create(folder.path().join("db")).unwrap();
            database.add(&input, &LoadOptions::default()).unwrap();
            database.documents().unwrap()
        } else {
            engine.read(&input).unwrap()
        };
        for case in cases {
            count += 1;
            for (way, finish) in [
                ("pushed", Run::to_text as fn(Run) -> _),
                ("built", built_text),
            ] {
                let outcome = engine
                    .prepare(case.query)
                    .and_then(|query| finish(query.run().documents(&documents)));
                let actual = summary(&outcome);
                if actual != case.expected {
                    let (name, expected, error) = (case.name, case.expected, outcome.err());
                    failures.push(format!(
                        "{}: {name} ({way})\n  expected {expected}\n  actual   {actual} {error:?}",
                        path.display()
                    ));
                }
            }
        }
    }
    assert!(count > 0, "no cases were found");
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

fn parse(text: &str) -> (&str, impl Iterator<Item = Case<'_>>) {
    let mut blocks = text.split("\n\ncase ");
    let document = blocks
        .next()
        .and_then(|head| head.strip_prefix("document "))
        .expect("a document comes first");
    let cases = blocks.map(|block| {
        let (name, rest) = block.split_once('\n').expect("a query follows the name");
        let (query, expected) = rest
            .rsplit_once("\n=> ")
            .expect("a case ends with its result");
        Case {
            name,
            query,
            expected: expected.trim_end(),
        }
    });
    (document, cases)
}

fn built_text(run: Run) -> Result<String, Error> {
    Ok(xq_serialize::to_string(
        &run.evaluate()?,
        &Parameters::new(Method::Lines),
    )?)
}

fn summary(outcome: &Result<String, Error>) -> String {
    match outcome {
        Ok(text) => text.lines().collect::<Vec<_>>().join(" | "),
        Err(error) if error.message().contains("limit") => "limit".into(),
        Err(error) => format!("error {}", error.code_text().unwrap_or_default()),
    }
}
