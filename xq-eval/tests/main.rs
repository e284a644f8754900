//! The interface of the evaluator. The language itself is tested by the workspace's `tests` crate.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use xq_eval::{Evaluator, Focus, Host, Island, Options, Program, Run, build, select};
use xq_fn::StandardLibrary;
use xq_serialize::{Parameters, to_string};
use xq_syntax::ir::{Clause, Expr, ExprKind, Module};
use xq_syntax::{ModuleResolver, ModuleText};
use xq_xdm::{
    Axis, ErrorCode, ErrorKind, NodeKind, NodeTest, QName, Receiver, Result, Row, Sequence,
};

fn compile(query: &str) -> Module {
    xq_syntax::compile(query, &xq_syntax::Options::new(&StandardLibrary)).unwrap()
}

fn run(query: &str, adjust: impl FnOnce(&mut Options)) -> Run {
    let mut options = Options::default();
    adjust(&mut options);
    Run::new(Program::new(compile(query)), Arc::new(Library), options)
}

fn text(value: Result<Sequence>) -> String {
    to_string(&value.unwrap(), &Parameters::default()).unwrap()
}

/// A host with one library module.
struct Library;

impl ModuleResolver for Library {
    fn resolve(&self, namespace: &str, _: &[String]) -> Result<Vec<ModuleText>> {
        let text = "module namespace m = 'urn:m';
            declare variable $m:factor as xs:integer external;
            declare %private variable $m:hidden := 1;
            declare function m:scale($n) { $n * $m:factor };";
        let module = ModuleText::new("m.xqm".into(), text.into());
        Ok((namespace == "urn:m")
            .then_some(module)
            .into_iter()
            .collect())
    }
}

impl Host for Library {
    fn compile_library(
        &self,
        namespace: &str,
        hints: &[String],
        _: Option<&str>,
    ) -> Result<Module> {
        let mut options = xq_syntax::Options::new(&StandardLibrary);
        options.modules = Some(self);
        xq_syntax::compile_library(namespace, hints, &options)
    }
}

const ENDLESS: [&str; 5] = [
    "count(for $n in 1 to 9000000000000 where $n < 0 return $n)",
    "(1 to 9000000000000)[. < 0]",
    "some $n in 1 to 9000000000000 satisfies $n < 0",
    "fold-left(1 to 9000000000000, 0, function($a, $b) { $b })",
    "declare function local:f() { local:f() }; try { local:f() } catch * { 0 }",
];

#[test]
fn a_cancelled_run_stops_in_any_loop() {
    for query in ENDLESS {
        let run = run(query, |options| {
            options.cancel = Some(Arc::new(AtomicBool::new(true)))
        });
        assert_eq!(
            run.evaluate().unwrap_err().kind(),
            ErrorKind::Cancelled,
            "{query}"
        );
    }
}

#[test]
fn a_deadline_is_a_limit() {
    for query in ENDLESS {
        let error = run(query, |options| options.deadline = Some(Instant::now()))
            .evaluate()
            .unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Limit, "{query}");
        assert!(error.message().contains("limit"), "{error}");
    }
}

#[test]
fn an_error_points_at_the_innermost_expression() {
    let query = "declare function local:f($n) {\n  1 + (7 idiv $n)\n};\n<a>{ local:f(0) }</a>";
    let error = run(query, |_| {}).evaluate().unwrap_err();
    let span = error.span().unwrap();
    assert!(query[span.start as usize..span.end as usize].contains("7 idiv $n"));
    assert_eq!(error.line_column().unwrap().0, 2);
    assert!(error.is(ErrorCode::FOAR0001));
}

#[test]
fn a_call_after_a_constructor_is_a_tail_call() {
    let query =
        "declare function local:list($n) { if ($n = 0) then () else (<i/>, local:list($n - 1)) };
        count(<l>{ local:list(500) }</l>/i)";
    assert_eq!(
        text(run(query, |options| options.recursion_limit = 5).evaluate()),
        "500"
    );
}

#[test]
fn deep_recursion_works_on_a_small_stack() {
    let query = "declare function local:nest($n) { if ($n = 0) then () else <e>{ local:nest($n - 1) }</e> };
        count(local:nest(20000)//e)";
    let thread = std::thread::Builder::new().stack_size(512 * 1024);
    let count = thread
        .spawn(|| text(run(query, |_| {}).evaluate()))
        .unwrap()
        .join()
        .unwrap();
    assert_eq!(count, "19999");
}

#[test]
fn items_are_handed_over_as_they_are_computed() {
    let mut seen = Vec::new();
    let outcome = run("for $n in (2, 1, 0) return 4 idiv $n", |_| {}).for_each(&mut |item| {
        seen.push(item);
        Ok(())
    });
    assert!(outcome.unwrap_err().is(ErrorCode::FOAR0001));
    assert_eq!(text(Ok(seen.into())), "2 4");
}

#[test]
fn a_function_item_outlives_its_run() {
    let maker = "declare variable $base external; declare function local:add($n) { $n + $base }; local:add#1";
    let add = run(maker, |options| {
        options.variables.push((QName::local("base"), 40.into()))
    })
    .evaluate()
    .unwrap();
    let user = run("declare variable $f external; $f(2)", |options| {
        options.variables.push((QName::local("f"), add))
    });
    assert_eq!(text(user.evaluate()), "42");
}

#[test]
fn a_loaded_module_has_its_own_variables() {
    let load = |factor: &str, rest: &str| {
        let query = format!(
            "declare namespace m = 'urn:m';
             let $m := load-xquery-module('urn:m', map {{ 'variables': map {{ xs:QName('m:factor'): {factor} }} }})
             return {rest}"
        );
        run(&query, |_| {}).evaluate()
    };
    assert_eq!(
        text(load(
            "3",
            "($m?functions(xs:QName('m:scale'))(1)(5), map:size($m?variables))"
        )),
        "15 1"
    );
    assert!(load("'3'", "$m").unwrap_err().is(ErrorCode::FOQM0005));
    assert!(
        run("load-xquery-module('urn:none')", |_| {})
            .evaluate()
            .unwrap_err()
            .is(ErrorCode::FOQM0002)
    );
}

#[test]
fn a_stored_node_has_the_updates_below_it() {
    let query = "let $r := <r xmlns:p='urn:p'><a><b/></a></r>
        return (put($r/a, 'urn:out'), rename node $r/a/b as 'c', delete node $r/a)";
    let run = run(query, |_| {});
    run.evaluate().unwrap();
    let updates = run.take_updates().unwrap();
    assert_eq!(
        (updates.edits.len(), updates.puts[0].uri.as_str()),
        (1, "urn:out")
    );
    assert_eq!(
        text(Ok(updates.puts[0].node.clone().into())),
        r#"<a xmlns:p="urn:p"><c/></a>"#
    );
}

/// Runs each tuple of `for $v in E return R` on a thread of its own.
struct Threads(Expr);

impl Island for Threads {
    fn evaluate(
        &self,
        evaluator: &mut Evaluator<'_>,
        focus: Option<&Focus<'_>>,
    ) -> Result<Sequence> {
        let ExprKind::Flwor(clauses, result) = &self.0.kind else {
            panic!("not a FLWOR expression")
        };
        let Clause::For(each) = &clauses[0] else {
            panic!("not a for clause")
        };
        let items = evaluator.eval(&each.binding.value, focus)?;
        let mut parts = Vec::new();
        for item in &items {
            let mut fork = evaluator.fork();
            fork.set_item(each.binding.slot, &item);
            parts.push(std::thread::scope(|scope| {
                scope.spawn(move || fork.eval(result, None)).join().unwrap()
            })?);
        }
        Ok(Sequence::concatenate(&mut parts))
    }
}

#[test]
fn an_island_reads_outer_variables_and_forks() {
    let mut module = compile(
        "declare variable $g := 100; let $k := 10 return for $n in 1 to 3 return $g + $k * $n",
    );
    let ExprKind::Flwor(_, inner) = &mut module.body.expr.kind else {
        panic!("not a FLWOR expression")
    };
    let original = inner.take();
    **inner = Expr::planned(0, Expr::empty(original.span));
    let program = Program::with_islands(module, vec![Arc::new(Threads(original))]);
    assert_eq!(
        text(Run::new(program, Arc::new(()), Options::default()).evaluate()),
        "110 120 130"
    );
}

#[test]
fn built_roots_keep_their_place_among_other_items() {
    let built = build(None, |out| {
        for number in 1..=2 {
            out.item(&number.into())?;
            out.start_element(&QName::local("e"))?;
            out.sequence(&[number, 0].into_iter().collect())?;
            out.end_element()?;
        }
        Ok(())
    });
    assert_eq!(text(built), "1<e>1 0</e>2<e>2 0</e>");
}

#[test]
fn a_step_from_many_nodes_is_the_union_of_the_steps_from_each() {
    use Axis::*;
    let forest = run(
        "(1, 2) ! <a x='1'>t<a y='2' z='3'><b/>u<b><a/></b></a><!--c--><b/></a>",
        |_| {},
    )
    .evaluate()
    .unwrap();
    let tree = forest.as_rows().unwrap().0;
    let axes = [
        Child,
        Descendant,
        DescendantOrSelf,
        Attribute,
        Itself,
        FollowingSibling,
        Following,
        Parent,
        Ancestor,
        AncestorOrSelf,
        PrecedingSibling,
        Preceding,
    ];
    for seed in 1..400_u64 {
        let bits = seed.wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let context: Vec<Row> = (0..tree.len())
            .filter(|row| bits >> (2 * row) & 3 == 0)
            .collect();
        for (axis, test) in axes
            .into_iter()
            .flat_map(|axis| [(axis, NodeTest::Any), (axis, NodeTest::Text)])
        {
            let mut expected: Vec<Row> = context
                .iter()
                .flat_map(|&row| tree.axis(axis, row))
                .collect();
            expected.retain(|&row| test == NodeTest::Any || tree.kind(row) == NodeKind::Text);
            expected.sort_unstable();
            expected.dedup();
            let mut found = Vec::new();
            select(tree, axis, &test, &context, &mut found);
            assert_eq!(found, expected, "{axis:?} from {context:?}");
        }
    }
}
