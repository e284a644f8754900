//! The functions by family, called from queries.

mod dates;
mod json;
mod nodes;
mod numbers;
mod reference;
mod regex;
mod resources;
mod sequences;
mod strings;

use std::sync::Arc;

use xq_eval::{Host, Options, Program, Run};
use xq_fn::StandardLibrary;
use xq_xdm::{FunctionLibrary, Resources, Result};

struct TestHost;

impl Host for TestHost {
    fn resources(&self) -> &dyn Resources {
        &resources::Files
    }

    fn library(&self) -> Option<&dyn FunctionLibrary> {
        Some(&StandardLibrary)
    }
}

/// The string values of the result's items, with `|` between them.
fn evaluate(query: &str) -> Result<String> {
    let module = xq_syntax::compile(query, &xq_syntax::Options::new(&StandardLibrary))?;
    let items =
        Run::new(Program::new(module), Arc::new(TestHost), Options::default()).evaluate()?;
    let texts = items
        .iter()
        .map(|item| Ok(item.string_value()?.to_string()));
    Ok(texts.collect::<Result<Vec<_>>>()?.join("|"))
}

#[track_caller]
fn cases(cases: &[(&str, &str)]) {
    for (query, expected) in cases {
        let outcome = evaluate(query).map_err(|error| error.to_string());
        assert_eq!(outcome.as_deref(), Ok(*expected), "{query}");
    }
}

#[track_caller]
fn errors(cases: &[(&str, &str)]) {
    for (query, code) in cases {
        let outcome = evaluate(query).map_err(|error| error.qname().local_name().to_owned());
        assert_eq!(outcome, Err((*code).to_owned()), "{query}");
    }
}
