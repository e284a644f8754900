//! Runs a query by navigation: `cargo run -p xq-eval --example evaluate -- QUERY [FILE]`.

use std::error::Error;
use std::path::Path;
use std::sync::Arc;

use xq_eval::{Host, Options, Program, Run};
use xq_fn::StandardLibrary;
use xq_serialize::{Parameters, Serializer};
use xq_xdm::{FunctionLibrary, Node, Sequence};

/// Offers `fn:function-lookup` the standard functions, and prints what `fn:trace` reports.
struct Console;

impl Host for Console {
    fn library(&self) -> Option<&dyn FunctionLibrary> {
        Some(&StandardLibrary)
    }

    fn trace(&self, label: &str, value: &Sequence) {
        eprintln!("{label} {value:?}");
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1);
    let query = arguments
        .next()
        .unwrap_or("<squares>{ (1 to 5) ! (. * .) }</squares>".into());
    let module = xq_syntax::compile(&query, &xq_syntax::Options::new(&StandardLibrary))?;

    let mut options = Options::default();
    if let Some(file) = arguments.next() {
        let tree = xq_tree::load::from_file(Path::new(&file))?;
        options.context_item = Some(Node::new(Arc::new(tree), 0).into());
    }

    let mut out = Serializer::new(std::io::stdout().lock(), Parameters::default())?;
    Run::new(Program::new(module), Arc::new(Console), options).push(&mut out)?;
    drop(out.finish()?);
    println!();
    Ok(())
}
