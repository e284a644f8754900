//! The tests that every [`SqlHost`] must pass.

use std::sync::Arc;

use xq_eval::{Options, Program, Run};
use xq_tree::{Node, Tree};
use xq_xdm::{FunctionSet, Result};

use crate::encode::Encoder;
use crate::table::Table;
use crate::wait::wait;
use crate::{Form, SqlHost, SqlPlanner, Value};

/// Defines a test that a host keeps values, order and transactions, and answers queries.
///
/// The second argument is the function that [`SqlPlanner::with_host`] takes. Its connections must
/// all reach one database that nothing else uses, since the test replaces xq's tables there.
///
/// ```ignore
/// xq_sql::host_contract!(mine, || MyHost::connect("scratch"));
/// ```
#[macro_export]
macro_rules! host_contract {
    ($name:ident, $connect:expr) => {
        #[test]
        fn $name() {
            $crate::contract::check_host($connect);
        }
    };
}

const QUERIES: &[&str] = &[
    "//a[@n > 1.5]/b",
    "//b[. < 'a']/..",
    r#"//b[. = "\'; --"]/following-sibling::node()"#,
    "for $a in /r/a, $b in //b where $a/@n = $b return $b",
    "/r/c",
];

/// Panics unless the hosts that `connect` opens keep the promises of [`SqlHost`].
pub fn check_host<F>(connect: impl Fn() -> F + Send + Sync + 'static)
where
    F: Future<Output = Result<Box<dyn SqlHost>>> + Send + 'static,
{
    let open = || Table {
        host: wait(connect(), &|| Ok(()))
            .flatten()
            .expect("the host connects"),
        interrupt: &|| Ok(()),
    };
    let xml = format!(
        r"<r><a n='1'><b>2</b><b>B</b></a><a n='2'><b>\'; --</b><b/><b>é𐀀</b></a><d>{}</d>{}</r>",
        "long ".repeat(100),
        "<c/>".repeat(1500)
    );
    let tree = Arc::new(xq_tree::load::from_str(&xml).expect("the document is well-formed"));
    keeps_appended_rows(open(), &tree);
    reports_errors(&open);
    rolls_back_when_dropped(&open, &tree);

    let dialect = open().host.dialect();
    let planner = SqlPlanner::with_host(dialect, connect);
    for form in [Form::Isolated, Form::Stacked] {
        answers_as_navigation(&planner.clone().with_form(form), &tree);
    }
}

fn keeps_appended_rows(mut table: Table<'_>, tree: &Arc<Tree>) {
    table.begin_writing().expect("a transaction begins");
    table
        .fill(&[(Arc::clone(tree), "contract".into())])
        .expect("the table is filled");
    table.commit().expect("the transaction commits");
    let rows = table
        .rows("SELECT * FROM doc ORDER BY pre")
        .expect("the table is read");
    assert_eq!(
        rows.len(),
        tree.len() as usize,
        "the number of appended rows"
    );
    let encoder = Encoder::new([(&**tree, 0)].into_iter());
    for (found, row) in rows.iter().zip(0..) {
        assert_eq!(*found, encoder.row(tree, 0, row, 0), "an appended row");
    }
    let extremes = table.rows("SELECT 9223372036854775807, -9223372036854775807");
    let expected = [[i64::MAX, -i64::MAX].map(Value::Integer)];
    assert_eq!(
        extremes.expect("constants are read"),
        expected,
        "integers have 64 bits"
    );
}

fn reports_errors<'a>(open: &dyn Fn() -> Table<'a>) {
    let bad = "SELECT missing FROM doc";
    assert!(open().rows(bad).is_err(), "a bad query is an error");
    assert!(
        open().execute(&format!("SELECT 1; {bad}")).is_err(),
        "a bad second statement is an error"
    );
    // The least integer has no absolute value, so this fails at its last row.
    let late = "SELECT abs(-9223372036854775807 - CASE WHEN pre = (SELECT max(pre) FROM doc) THEN 1 ELSE 0 END) FROM doc ORDER BY pre";
    assert!(
        open().rows(late).is_err(),
        "a result that is cut short ends with an error"
    );
}

fn rolls_back_when_dropped<'a>(open: &dyn Fn() -> Table<'a>, tree: &Tree) {
    let count = |table: &mut Table<'_>| {
        table
            .rows("SELECT count(*) FROM doc")
            .expect("rows are counted")
    };
    let mut table = open();
    table.begin_writing().expect("a transaction begins");
    table
        .execute("DELETE FROM doc WHERE pre > 9; DELETE FROM doc WHERE pre < 3")
        .expect("rows are deleted");
    assert_eq!(
        count(&mut table),
        [[Value::Integer(7)]],
        "a transaction sees its own work"
    );
    let unread = wait(
        table
            .host
            .query("SELECT a.pre FROM doc a, doc b, doc c, doc d"),
        table.interrupt,
    );
    drop((unread, table));

    let mut table = open();
    table
        .begin_writing()
        .expect("a dropped host gives up its locks");
    assert_eq!(
        count(&mut table),
        [[Value::Integer(tree.len().into())]],
        "a dropped host rolls back"
    );
    table.commit().expect("the transaction commits");
}

fn answers_as_navigation(planner: &SqlPlanner, tree: &Arc<Tree>) {
    for query in QUERIES {
        let module = xq_syntax::compile(query, &xq_syntax::Options::new(&FunctionSet::default()))
            .expect("the query is valid");
        let answer = |program: Program| -> Vec<_> {
            let mut options = Options::default();
            options.context_item = Some(Node::new(Arc::clone(tree), 0).into());
            let items = Run::new(program, Arc::new(()), options)
                .evaluate()
                .expect(query);
            items
                .iter()
                .map(|item| item.as_node().map(Node::row))
                .collect()
        };
        let found = answer(planner.program(&module, std::slice::from_ref(tree)));
        assert_eq!(found, answer(Program::new(module)), "{query}");
    }
}
