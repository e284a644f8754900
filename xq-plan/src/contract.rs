//! The tests that every [`Planner`] and every [`CostModel`] must pass.

use std::sync::Arc;

use xq_eval::{Options, Run};
use xq_tree::{Node, Tree};
use xq_xdm::{FunctionLibrary, Item};

use crate::{CostModel, Environment, Nav, Planner, Source, Work};

/// Defines a test that a planner gives the answers of navigation.
///
/// `planner_contract!(my_planner, MyPlanner, xq_fn::StandardLibrary);` A fourth argument is called
/// with the test's tree, to attach indexes.
#[macro_export]
macro_rules! planner_contract {
    ($name:ident, $planner:expr, $functions:expr $(, $prepare:expr)?) => {
        #[test]
        fn $name() {
            $crate::contract::check_planner(&$planner, &$functions, &|_tree| { $($prepare(_tree);)? });
        }
    };
}

/// Defines a test that a cost model's prices are sound: `cost_contract!(my_model, MyModel);`
#[macro_export]
macro_rules! cost_contract {
    ($name:ident, $model:expr) => {
        #[test]
        fn $name() {
            $crate::contract::check_cost_model(&$model);
        }
    };
}

const DOCUMENT: &str = "<r>\
    <a id='1' n='3'><b>x</b><a id='2' n='1'><b>y</b><b>x</b><c>7</c></a>text<c>2</c></a>\
    <a id='3' n='3'><c>NaN</c><c>5</c></a><d ref='2'/><d ref='3'><b/></d><d ref='2'/><d/></r>";

const QUERIES: &[&str] = &[
    "//a//b",
    "//a/b[1]",
    "//a[b = 'x'][not(c > 5)]/@id",
    "//b/ancestor::*[last()], //c/preceding-sibling::node()[1], //a/following::d",
    "for $a in //a, $b in $a//b return <p a='{$a/@id}'>{$b, count($a/c)}</p>",
    "for $a in //a return count(for $d in //d where $d/@ref = $a/@id return $d)",
    "for $a in //a, $o in //a where $a/c < $o/@n return string($o/@id)",
    "for $a in //a where every $c in $a/c satisfies $c > 1 return $a",
    "for $a in //a group by $n := $a/@n order by count($a) descending, $n return ($n, sum($a/@id))",
    "for $x at $i in //* where $x castable as xs:integer and xs:integer($x) > 2 return $i",
    "for $b in //b return $b + 1",
];

/// Panics unless the planner gives navigation's items, or error code, for a range of queries.
pub fn check_planner(
    planner: &dyn Planner,
    functions: &dyn FunctionLibrary,
    prepare: &dyn Fn(&Tree),
) {
    let tree = Arc::new(xq_tree::load::from_str(DOCUMENT).expect("the document is well-formed"));
    prepare(&tree);
    let environment = Environment {
        sources: vec![Source::new(Arc::clone(&tree))],
        ..Environment::default()
    };
    let describe = |item: Item| match &item {
        Item::Node(node) if Arc::ptr_eq(node.tree(), &tree) => format!("{node:?}"),
        Item::Node(node) => (node.row()..node.tree().end(node.row()))
            .map(|row| {
                format!(
                    "{:?}={}",
                    node.tree().name(row),
                    node.tree().string_value(row)
                )
            })
            .collect(),
        item => format!("{item:?}"),
    };
    for query in QUERIES {
        let module = Arc::new(
            xq_syntax::compile(query, &xq_syntax::Options::new(functions))
                .expect("the query is valid"),
        );
        let answer = |planner: &dyn Planner| {
            let mut options = Options::default();
            options.context_item = Some(Node::new(Arc::clone(&tree), 0).into());
            let result = planner.plan(&module, &environment).and_then(|plan| {
                Run::new(Arc::clone(plan.program()), Arc::new(()), options).evaluate()
            });
            result
                .map(|items| items.iter().map(describe).collect::<Vec<_>>())
                .map_err(|error| error.qname())
        };
        assert_eq!(answer(planner), answer(&Nav), "{query}");
    }
}

/// Panics unless prices are finite, not negative, and do not fall as the work grows.
pub fn check_cost_model(model: &dyn CostModel) {
    use Work::{
        Build, Compare, Join, Level, Merge, Parse, Read, Scan, Search, Sort, Start, Step, Twig,
    };
    let kinds: [fn(f64) -> Work; 13] = [
        Start,
        Step,
        Scan,
        Read,
        Merge,
        Search,
        Level,
        Twig,
        Compare,
        Parse,
        Sort,
        Build,
        |n| Join(n, n, n),
    ];
    for kind in kinds {
        let prices = [0.0, 1.0, 1e3, 1e9].map(|amount| model.price(kind(amount)));
        assert!(
            prices[0] >= 0.0 && prices[3].is_finite() && prices.is_sorted(),
            "{:?}: {prices:?}",
            kind(1.0)
        );
    }
}
