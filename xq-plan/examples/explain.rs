//! Plans a query for a document, runs it, and prints the plan with its actual figures.

use std::sync::Arc;

use xq_eval::{Options, Run};
use xq_plan::{CostBased, Environment, Planner, Source};
use xq_tree::Node;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let books = "<book><title>Tides</title></book><book/>".repeat(1000);
    let tree = Arc::new(xq_tree::load::from_str(&format!("<shelf>{books}</shelf>"))?);
    xq_store::attach_lazy_index(&tree);
    let module = Arc::new(xq_syntax::compile(
        "count(//book[title])",
        &xq_syntax::Options::new(&xq_fn::StandardLibrary),
    )?);

    let mut environment = Environment::default();
    environment.sources.push(Source::new(Arc::clone(&tree)));
    environment.measure = true;
    let plan = CostBased.plan(&module, &environment)?;

    let mut options = Options::default();
    options.context_item = Some(Node::new(tree, 0).into());
    let result = Run::new(Arc::clone(plan.program()), Arc::new(()), options).evaluate()?;
    println!("{result:?}\n{}", plan.explain(CostBased.name()));
    Ok(())
}
