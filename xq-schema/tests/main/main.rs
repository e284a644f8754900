//! Reading schemas, validating documents and inferring constraints.

mod dtd;
mod soundness;
mod xsd;

use xq_schema::{Constraints, Grammar, SchemaError, Tag};
use xq_tree::{QName, Tree};
use xq_xml::{Options, Parser};

/// Writes the files to a fresh folder, reads the first, and passes it through its stored form.
fn read(files: &[(&str, &str)]) -> Result<Grammar, SchemaError> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    Grammar::from_bytes(
        &Grammar::read(folder.path().join(files[0].0), &Options::default())?.to_bytes(),
    )
}

fn parse(xml: &str) -> Tree {
    xq_tree::load::from_str(xml).unwrap()
}

/// `valid`, or the line and the text of the violation.
fn verdict(grammar: &Grammar, xml: &str) -> String {
    let streamed = Parser::default().parse_str(xml, None, &mut grammar.validator());
    match (streamed, grammar.validate(&parse(xml))) {
        (Ok(()), Ok(())) => "valid".into(),
        (Err(error), Err(violation)) if violation.to_string().starts_with(error.message()) => {
            format!("{}: {violation}", error.position().unwrap().line)
        }
        outcomes => panic!("the stream and the tree disagree: {outcomes:?}"),
    }
}

#[track_caller]
fn assert_verdict(grammar: &Grammar, xml: &str, start: &str) {
    let verdict = verdict(grammar, xml);
    assert!(verdict.starts_with(start), "{xml} gives: {verdict}");
}

/// Answers `a/b`, `a//b` or `a>b>c`. A name is `.`, `name`, `@name` or `uri|name`.
fn ask(constraints: &dyn Constraints, question: &str) -> String {
    let words: Vec<&str> = question
        .split(['/', '>'])
        .filter(|word| !word.is_empty())
        .collect();
    let name = |word: &&str| {
        let (uri, local) = word
            .split_once('|')
            .unwrap_or(("", word.trim_start_matches('@')));
        QName::new(uri, "", local)
    };
    let names: Vec<QName> = words.iter().map(name).collect();
    let tag = |at: usize| match words[at] {
        "." => Tag::Document,
        word if word.starts_with('@') => Tag::Attribute(&names[at]),
        _ => Tag::Element(&names[at]),
    };
    match words.len() {
        3 => constraints
            .always_through(tag(0), tag(1), tag(2))
            .to_string(),
        _ if question.contains("//") => constraints.descendants(tag(0), tag(1)).to_string(),
        _ => constraints.children(tag(0), tag(1)).to_string(),
    }
}
