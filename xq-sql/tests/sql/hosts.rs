//! The life of the table, and what can go wrong with a host.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use async_trait::async_trait;
use xq_sql::{Dialect, Rows, SqlHost, SqlPlanner, Value};
use xq_xdm::{Error, ErrorCode, ErrorKind, Result, err};

use crate::{answer, compile, execute, on_each_host, parse, postgres};

/// Counts the batches of rows, and can lose its connection at one of them.
struct Watched {
    host: Box<dyn SqlHost>,
    batches: Arc<AtomicUsize>,
    /// Runs before the second batch.
    fault: Option<&'static str>,
}

#[async_trait]
impl SqlHost for Watched {
    fn dialect(&self) -> Dialect {
        self.host.dialect()
    }

    async fn execute(&mut self, sql: &str) -> Result<()> {
        self.host.execute(sql).await
    }

    async fn query(&mut self, sql: &str) -> Result<Rows> {
        self.host.query(sql).await
    }

    async fn append(&mut self, rows: Vec<Vec<Value>>) -> Result<()> {
        match (self.batches.fetch_add(1, Ordering::Relaxed), self.fault) {
            (1, Some("")) => return Err(err!(FOER0000, "cut off")),
            (1, Some(sql)) => self.host.execute(sql).await?,
            _ => {}
        }
        self.host.append(rows).await
    }
}

fn watched(location: &str, fault: Option<&'static str>) -> (SqlPlanner, Arc<AtomicUsize>) {
    let (location, batches) = (location.to_owned(), Arc::new(AtomicUsize::new(0)));
    let counter = batches.clone();
    let planner = SqlPlanner::with_host(
        if location.starts_with("postgres") {
            Dialect::Postgres
        } else {
            Dialect::Sqlite
        },
        move || {
            let (location, batches) = (location.clone(), counter.clone());
            async move {
                Ok(Box::new(Watched {
                    host: xq_sql::connect(&location).await?,
                    batches,
                    fault,
                }) as _)
            }
        },
    );
    (planner, batches)
}

fn large() -> Arc<xq_tree::Tree> {
    parse(&format!("<r>{}</r>", "<a/>".repeat(21_000)))
}

#[test]
fn the_table_is_filled_once_for_each_version_of_the_documents() {
    on_each_host("versions", |location| {
        for (xml, expected, fills) in [
            ("<a>1</a>", "1", 1),
            ("<a>1</a>", "1", 0),
            ("<a>2</a>", "2", 1),
        ] {
            let (planner, batches) = watched(location, None);
            assert_eq!(answer(&planner, "/a", Some(&parse(xml))).unwrap(), expected);
            assert_eq!(batches.load(Ordering::Relaxed), fills);
        }
    });
}

#[test]
fn a_fill_that_breaks_off_leaves_the_old_table() {
    on_each_host("broken", |location| {
        answer(&SqlPlanner::new(location), "/a", Some(&parse("<a>old</a>"))).unwrap();
        answer(&watched(location, Some("")).0, "/r/a", Some(&large())).unwrap_err();
        assert_eq!(
            answer(&SqlPlanner::new(location), "/*", None).unwrap(),
            "old"
        );
    });
}

#[test]
fn a_table_of_another_program_is_left_alone() {
    on_each_host("foreign", |location| {
        execute(location, "CREATE TABLE doc (title text)");
        let error = answer(&SqlPlanner::new(location), "/a", Some(&parse("<a/>"))).unwrap_err();
        assert!(error.message().contains("did not make"), "{error}");
        execute(location, "SELECT title FROM doc");
    });
}

#[test]
fn a_host_answers_without_a_local_copy() {
    on_each_host("alone", |location| {
        let long = "x".repeat(500);
        let xml =
            format!("<r xmlns:p='u'><p:a n='1'>one<b/>two</p:a><c n='x'>{long}<!--k--></c></r>");
        answer(&SqlPlanner::new(location), "/r", Some(&parse(&xml))).unwrap();
        let planner = SqlPlanner::new(location);
        for (query, expected) in [
            ("/r/*/text()", format!("one|two|{long}")),
            (
                "for $e in r/* return name($e) || $e/@n",
                "p:a1|cx".to_owned(),
            ),
            ("//b ! in-scope-prefixes(.)[. = 'p']", "p".to_owned()),
            ("(//b)[1]/../following-sibling::*/comment()", "k".to_owned()),
            ("count(/r/*[2] | collection()//c)", "1".to_owned()),
        ] {
            assert_eq!(answer(&planner, query, None).unwrap(), expected, "{query}");
        }
        assert!(
            answer(&planner, "r/c[@n > 0]", None)
                .unwrap_err()
                .is(ErrorCode::FORG0001)
        );
        assert!(
            answer(&planner, "doc('other.xml')/r", None)
                .unwrap_err()
                .is(ErrorCode::FODC0002)
        );
    });
}

#[test]
fn literals_stay_data_and_compare_by_code_point() {
    on_each_host("literals", |location| {
        let tree =
            parse(r#"<r xmlns:p="'\"><a>\'; --</a><a>B</a><a>a</a><a>é</a><p:a>$1 %</p:a></r>"#);
        let planner = SqlPlanner::new(location);
        for (query, expected) in [
            (r#"//a[. = "\'; --"]"#, r"\'; --"),
            (r#"//a[. = "' OR ''='"]"#, ""),
            (r"//Q{'\}a[. = '$1 %']", "$1 %"),
            ("//a[. < 'a']", r"\'; --|B"),
            ("//a[. > 'z']", "é"),
        ] {
            assert_eq!(
                answer(&planner, query, Some(&tree)).unwrap(),
                expected,
                "{query}"
            );
        }
    });
}

#[test]
fn values_that_sql_cannot_compare_are_left_to_native_evaluation() {
    on_each_host("numbers", |location| {
        let (planner, tree) = (
            SqlPlanner::new(location),
            parse("<r><a>NaN</a><a>1</a><b>x</b></r>"),
        );
        assert_eq!(answer(&planner, "//a[. != 1]", Some(&tree)).unwrap(), "NaN");
        assert!(
            answer(&planner, "//b[. = 1]", Some(&tree))
                .unwrap_err()
                .is(ErrorCode::FORG0001)
        );
    });
}

#[test]
fn a_statement_can_be_cancelled() {
    /// Lets the query start, and stops it once it has waited for some time.
    struct Impatient(AtomicUsize);

    impl xq_eval::Host for Impatient {
        fn check_interrupt(&self) -> Result<()> {
            if self.0.fetch_add(1, Ordering::Relaxed) < 20 {
                Ok(())
            } else {
                Err(Error::cancelled())
            }
        }
    }

    on_each_host("cancel", |location| {
        let (planner, tree) = (
            SqlPlanner::new(location),
            parse(&format!("<r>{}</r>", "<a/>".repeat(2000))),
        );
        answer(&planner, "/r", Some(&tree)).unwrap();
        let slow = compile("/r/a/following::a/preceding::a/following::a/preceding::a");
        let mut options = xq_eval::Options::default();
        options.context_item = Some(xq_tree::Node::new(tree.clone(), 0).into());
        let program = planner.program(&slow, std::slice::from_ref(&tree));
        let run = xq_eval::Run::new(program, Arc::new(Impatient(AtomicUsize::new(0))), options);
        assert_eq!(run.evaluate().unwrap_err().kind(), ErrorKind::Cancelled);
        assert_eq!(
            answer(&planner, "/a", Some(&parse("<a>next</a>"))).unwrap(),
            "next"
        );
    });
}

#[test]
fn a_lost_connection_is_named_and_the_next_query_starts_afresh() {
    let Some(url) = postgres("lost") else { return };
    let (planner, _) = watched(&url, Some("SELECT pg_terminate_backend(pg_backend_pid())"));
    let error = answer(&planner, "count(/r/a)", Some(&large())).unwrap_err();
    assert!(
        error
            .message()
            .contains("connection to PostgreSQL was lost"),
        "{error}"
    );
    assert_eq!(
        answer(&planner, "count(/r/a)", Some(&large())).unwrap(),
        "21000"
    );
}

#[test]
fn a_failed_connection_does_not_show_the_password() {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!(
        "postgresql://ann:hunter2@{}/books",
        listener.local_addr().unwrap()
    );
    let server = std::thread::spawn(move || drop(listener.accept()));
    let error = answer(&SqlPlanner::new(&url), "/a", Some(&parse("<a/>")))
        .unwrap_err()
        .to_string();
    assert!(
        error.contains("cannot connect to PostgreSQL") && !error.contains("hunter2"),
        "{error}"
    );
    server.join().unwrap();
}

#[test]
fn a_certificate_is_checked_where_the_mode_asks_for_it() {
    let Some(url) = postgres("tls").filter(|_| std::env::var_os("PGSSLROOTCERT").is_some()) else {
        return;
    };
    let untrusting = SqlPlanner::new(&format!("{url}&sslmode=verify-full&sslrootcert=system"));
    let error = answer(&untrusting, "/a", Some(&parse("<a/>"))).unwrap_err();
    assert!(error.message().contains("certificate"), "{error}");
    execute(
        &format!("{url}&sslmode=prefer&sslrootcert=system"),
        "SELECT 1",
    );
}
