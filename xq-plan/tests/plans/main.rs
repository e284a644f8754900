//! The planners, on a generated library that has stored indexes.

mod batches;
mod choices;

use std::sync::{Arc, OnceLock};

use xq_eval::{Options, Run};
use xq_plan::{
    Base, CostBased, Environment, Explanation, PlanGen, PlanNode, Planner, Source, StandardCost,
};
use xq_store::Store;
use xq_store::backend::builtin_backends;
use xq_tree::{Node, Tree};
use xq_xdm::{Result, Sequence};

xq_plan::planner_contract!(
    base_gives_navigations_answers,
    Base,
    xq_fn::StandardLibrary,
    xq_store::attach_lazy_index
);
xq_plan::planner_contract!(
    gtp_gives_navigations_answers,
    PlanGen,
    xq_fn::StandardLibrary,
    xq_store::attach_lazy_index
);
xq_plan::planner_contract!(
    cost_gives_navigations_answers,
    CostBased,
    xq_fn::StandardLibrary
);
xq_plan::cost_contract!(
    standard_prices_are_sound,
    StandardCost::new("rocksdb", "dewey")
);

/// 3,000 books and 1,500 loans: enough for several batches, and for the choice of plan to matter.
fn library() -> &'static Arc<Tree> {
    static LIBRARY: OnceLock<Arc<Tree>> = OnceLock::new();
    LIBRARY.get_or_init(|| {
        let book = |n: usize| {
            let authors = format!("<by><name>a{}</name></by>", n % 97).repeat(1 + n % 3);
            let notes = if n % 50 == 7 { "<note>x<note><mark>y</mark></note></note>" } else { "" };
            let price = if n % 500 == 499 { "unknown".into() } else { (n % 40).to_string() };
            format!("<book id='b{n}' year='{}'><title>t{}</title>{authors}{notes}<price>{price}</price></book>", 1800 + n % 200, n % 700)
        };
        let loan = |n: usize| format!("<loan book='b{}' days='{}'/>", n * 7 % 1100, n % 30);
        let (books, loans): (String, String) = ((0..3000).map(book).collect(), (0..1500).map(loan).collect());
        let tree = xq_tree::load::from_str(&format!("<library><books>{books}</books><loans>{loans}</loans></library>")).unwrap();
        let memory = builtin_backends().into_iter().find(|backend| backend.name() == "memory").unwrap();
        let store = Store::create("plans", &*memory, Arc::new(xq_label::Region)).unwrap();
        let mut transaction = store.begin().unwrap();
        transaction.add(&tree, &["library.xml"]).unwrap();
        transaction.commit().unwrap();
        Arc::clone(store.snapshot().unwrap().trees().next().unwrap())
    })
}

/// Plans a query for the library, and hands its run to `work`.
fn run<T>(
    planner: &dyn Planner,
    mut environment: Environment,
    query: &str,
    work: impl FnOnce(&Run) -> Result<T>,
) -> (Result<T>, Explanation) {
    let module = Arc::new(
        xq_syntax::compile(query, &xq_syntax::Options::new(&xq_fn::StandardLibrary)).unwrap(),
    );
    environment.sources.push(Source::new(Arc::clone(library())));
    let plan = planner.plan(&module, &environment).unwrap();
    let mut options = Options::default();
    options.context_item = Some(Node::new(Arc::clone(library()), 0).into());
    (
        work(&Run::new(Arc::clone(plan.program()), Arc::new(()), options)),
        plan.explain(planner.name()),
    )
}

fn explain(planner: &dyn Planner, environment: Environment, query: &str) -> Explanation {
    run(planner, environment, query, |_| Ok(Sequence::empty())).1
}

/// All operators of a plan, each before its inputs.
fn operators(explanation: &Explanation) -> Vec<&PlanNode> {
    let mut pending: Vec<&PlanNode> = explanation
        .sections
        .iter()
        .rev()
        .map(|section| &section.plan)
        .collect();
    std::iter::from_fn(|| {
        pending
            .pop()
            .inspect(|node| pending.extend(node.inputs.iter().rev()))
    })
    .collect()
}
