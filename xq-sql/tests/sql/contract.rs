//! The contract of hosts: the built-in ones keep it, and broken ones are caught.

use async_trait::async_trait;
use futures_util::{FutureExt, StreamExt, future};
use xq_sql::contract::check_host;
use xq_sql::{Dialect, Rows, SqlHost, Value};
use xq_xdm::Result;

type Connecting = future::BoxFuture<'static, Result<Box<dyn SqlHost>>>;

/// Opens connections to one new SQLite file.
fn sqlite() -> impl Fn() -> Connecting + Send + Sync {
    let folder = tempfile::tempdir().unwrap();
    move || {
        let path = folder.path().join("host.sqlite");
        async move { xq_sql::connect(path.to_str().unwrap()).await }.boxed()
    }
}

xq_sql::host_contract!(sqlite_keeps_it, sqlite());

#[test]
fn postgres_keeps_it() {
    if let Some(url) = crate::postgres("contract") {
        check_host(move || {
            let url = url.clone();
            async move { xq_sql::connect(&url).await }
        });
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Fault {
    EmptyTextIsNull,
    ErrorEndsRows,
    NoTransactions,
}

struct Broken(Box<dyn SqlHost>, Fault);

#[async_trait]
impl SqlHost for Broken {
    fn dialect(&self) -> Dialect {
        self.0.dialect()
    }

    async fn execute(&mut self, sql: &str) -> Result<()> {
        if self.1 == Fault::NoTransactions && (sql.starts_with("BEGIN") || sql == "COMMIT") {
            return self.0.execute("PRAGMA synchronous = OFF").await;
        }
        self.0.execute(sql).await
    }

    async fn query(&mut self, sql: &str) -> Result<Rows> {
        let hides = self.1 == Fault::ErrorEndsRows;
        let rows = self.0.query(sql).await?;
        Ok(rows
            .filter(move |row| future::ready(row.is_ok() || !hides))
            .boxed())
    }

    async fn append(&mut self, mut rows: Vec<Vec<Value>>) -> Result<()> {
        for cell in rows.iter_mut().flatten() {
            if self.1 == Fault::EmptyTextIsNull && *cell == Value::Text("".into()) {
                *cell = Value::Null;
            }
        }
        self.0.append(rows).await
    }
}

fn check_broken(fault: Fault) {
    let connect = sqlite();
    check_host(move || connect().map(move |host| Ok(Box::new(Broken(host?, fault)) as _)));
}

#[test]
#[should_panic(expected = "an appended row")]
fn a_host_that_stores_empty_text_as_null_fails() {
    check_broken(Fault::EmptyTextIsNull);
}

#[test]
#[should_panic(expected = "a bad query is an error")]
fn a_host_that_ends_a_result_at_an_error_fails() {
    check_broken(Fault::ErrorEndsRows);
}

#[test]
#[should_panic(expected = "a dropped host rolls back")]
fn a_host_without_transactions_fails() {
    check_broken(Fault::NoTransactions);
}
