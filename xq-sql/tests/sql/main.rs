//! SQL against navigation, on each host.

mod contract;
mod hosts;
mod random;
mod text;

use std::sync::Arc;

use xq_eval::{Options, Program, Run};
use xq_sql::SqlPlanner;
use xq_syntax::ir::Module;
use xq_tree::Tree;
use xq_xdm::{Item, Result, Sequence};

xq_plan::planner_contract!(
    keeps_the_contract_of_planners,
    SqlPlanner::new(""),
    xq_fn::StandardLibrary
);

fn compile(query: &str) -> Module {
    let options = xq_syntax::Options::new(&xq_fn::StandardLibrary);
    xq_syntax::compile(query, &options).unwrap_or_else(|error| panic!("{query}: {error}"))
}

fn parse(xml: &str) -> Arc<Tree> {
    Arc::new(xq_tree::load::from_str(xml).unwrap())
}

fn run(program: Program, tree: Option<&Arc<Tree>>) -> Result<Sequence> {
    let mut options = Options::default();
    options.context_item = tree.map(|tree| Item::from(xq_tree::Node::new(tree.clone(), 0)));
    Run::new(program, Arc::new(()), options).evaluate()
}

/// The string values of a query's result under a planner.
fn answer(planner: &SqlPlanner, query: &str, tree: Option<&Arc<Tree>>) -> Result<String> {
    let result = run(
        planner.program(&compile(query), &Vec::from_iter(tree.cloned())),
        tree,
    )?;
    let values = result
        .iter()
        .map(|item| Ok(item.string_value()?.to_string()));
    Ok(values.collect::<Result<Vec<_>>>()?.join("|"))
}

/// Waits for a future of a host.
fn block_on<T>(future: impl Future<Output = T>) -> T {
    let mut future = std::pin::pin!(future);
    loop {
        let mut context = std::task::Context::from_waker(std::task::Waker::noop());
        match future.as_mut().poll(&mut context) {
            std::task::Poll::Ready(value) => return value,
            std::task::Poll::Pending => std::thread::sleep(std::time::Duration::from_millis(1)),
        }
    }
}

fn execute(location: &str, sql: &str) {
    block_on(async { xq_sql::connect(location).await?.execute(sql).await }).unwrap();
}

/// The URL of an empty schema on the PostgreSQL server of the tests, if there is one.
fn postgres(schema: &str) -> Option<String> {
    let url = std::env::var("XQ_TEST_POSTGRES").ok()?;
    execute(
        &url,
        &format!("DROP SCHEMA IF EXISTS xq_test_{schema} CASCADE; CREATE SCHEMA xq_test_{schema}"),
    );
    let separator = if url.contains('?') { '&' } else { '?' };
    Some(format!(
        "{url}{separator}options=-csearch_path%3Dxq_test_{schema}"
    ))
}

/// Runs a test on an empty database of each host.
fn on_each_host(name: &str, test: impl Fn(&str)) {
    let folder = tempfile::tempdir().unwrap();
    test(folder.path().join("host.sqlite").to_str().unwrap());
    postgres(name).inspect(|url| test(url));
}
