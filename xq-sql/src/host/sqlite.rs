//! Embedded SQLite. The connection lives on a thread of its own, so that a caller can stop waiting.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use async_trait::async_trait;
use futures_channel::{mpsc as channel, oneshot};
use futures_util::{SinkExt, StreamExt, stream};
use rusqlite::types::{ToSqlOutput, ValueRef};
use rusqlite::{Connection, InterruptHandle, OpenFlags, ToSql};
use xq_xdm::{Error, Result};

use super::{Rows, SqlHost, Value, failure};
use crate::Dialect;
use crate::encode::COLUMNS;
use crate::wait::wait;

/// How many rows pass between the threads at once.
const BATCH: usize = 512;

/// How long to wait while another process fills the table.
const BUSY_TIMEOUT: Duration = Duration::from_secs(600);

/// A statement looks whether its host is gone after this many steps of SQLite's virtual machine.
const STEPS: i32 = 100_000;

type Job = Box<dyn FnOnce(&Connection) + Send>;
type Reply = oneshot::Receiver<rusqlite::Result<()>>;

/// Rows, or the end of them.
type Batch = Result<Option<Vec<Vec<Value>>>>;

pub(super) struct Sqlite {
    jobs: mpsc::Sender<Job>,
    interrupt: InterruptHandle,
    /// Stops a statement that starts after the drop, for which SQLite forgets the interrupt.
    is_dropped: Arc<AtomicBool>,
    /// Work that goes on while the caller does its own, such as making the next rows to insert.
    pending: Option<Reply>,
    name: String,
}

impl Sqlite {
    pub fn open(path: &str) -> Result<Self> {
        let name = if path.is_empty() {
            "SQLite".to_owned()
        } else {
            format!("SQLite ({path})")
        };
        let flags = OpenFlags::default().difference(OpenFlags::SQLITE_OPEN_URI);
        let open = || {
            let connection = Connection::open_with_flags(path, flags)?;
            connection.busy_timeout(BUSY_TIMEOUT)?;
            Ok(connection)
        };
        let connection: Connection = open().map_err(|error| describe(&name, &error))?;
        let interrupt = connection.get_interrupt_handle();
        let is_dropped = Arc::new(AtomicBool::new(false));
        let flag = Arc::clone(&is_dropped);
        connection.progress_handler(STEPS, Some(move || flag.load(Ordering::Relaxed)));
        let (jobs, queue) = mpsc::channel::<Job>();
        // A stacked plan is a deep chain of subqueries, which SQLite compiles by recursion.
        let thread = std::thread::Builder::new()
            .name("xq-sqlite".to_owned())
            .stack_size(16 << 20);
        thread.spawn(move || queue.iter().for_each(|job| job(&connection)))?;
        let mut host = Self {
            jobs,
            interrupt,
            is_dropped,
            pending: None,
            name,
        };
        host.pending = Some(host.submit(|connection| {
            connection.execute_batch("PRAGMA cache_size = -131072; PRAGMA threads = 2")
        }));
        Ok(host)
    }

    fn submit(
        &self,
        work: impl FnOnce(&Connection) -> rusqlite::Result<()> + Send + 'static,
    ) -> Reply {
        let (sender, reply) = oneshot::channel();
        // If the thread is gone, the job is dropped and the reply says so.
        let _ = self.jobs.send(Box::new(move |connection| {
            drop(sender.send(work(connection)))
        }));
        reply
    }

    /// Waits for the work that was left running.
    async fn settle(&mut self) -> Result<()> {
        match self.pending.take() {
            Some(reply) => reply
                .await
                .map_err(|_| stopped())?
                .map_err(|error| describe(&self.name, &error)),
            None => Ok(()),
        }
    }
}

impl Drop for Sqlite {
    fn drop(&mut self) {
        self.is_dropped.store(true, Ordering::Relaxed);
        self.interrupt.interrupt();
    }
}

#[async_trait]
impl SqlHost for Sqlite {
    fn dialect(&self) -> Dialect {
        Dialect::Sqlite
    }

    async fn execute(&mut self, sql: &str) -> Result<()> {
        self.settle().await?;
        let sql = sql.to_owned();
        self.pending = Some(self.submit(move |connection| connection.execute_batch(&sql)));
        self.settle().await
    }

    async fn query(&mut self, sql: &str) -> Result<Rows> {
        self.settle().await?;
        let (sql, name) = (sql.to_owned(), self.name.clone());
        let (mut sender, batches) = channel::channel::<Batch>(2);
        drop(self.submit(move |connection| {
            let mut send =
                |batch: Batch| wait(sender.send(batch), &|| Ok(())).is_ok_and(|sent| sent.is_ok());
            let outcome = read(connection, &sql, &mut |rows| send(Ok(Some(rows))));
            send(
                outcome
                    .map(|()| None)
                    .map_err(|error| describe(&name, &error)),
            );
            Ok(())
        }));
        let batches = stream::unfold(Some(batches), async |batches| {
            let mut batches = batches?;
            match batches.next().await.unwrap_or_else(|| Err(stopped())) {
                Ok(rows) => Some((rows?.into_iter().map(Ok).collect(), Some(batches))),
                Err(error) => Some((vec![Err(error)], None)),
            }
        });
        Ok(batches.flat_map(stream::iter).boxed())
    }

    async fn append(&mut self, rows: Vec<Vec<Value>>) -> Result<()> {
        self.settle().await?;
        self.pending = Some(self.submit(move |connection| {
            let sql = format!(
                "INSERT INTO doc VALUES ({})",
                ["?"; COLUMNS.len()].join(", ")
            );
            let mut insert = connection.prepare(&sql)?;
            rows.iter().try_for_each(|row| {
                insert
                    .execute(rusqlite::params_from_iter(row.iter().map(Parameter)))
                    .map(drop)
            })
        }));
        Ok(())
    }
}

/// Hands the rows of a query to `send`, while that returns true.
fn read(
    connection: &Connection,
    sql: &str,
    send: &mut dyn FnMut(Vec<Vec<Value>>) -> bool,
) -> rusqlite::Result<()> {
    let mut statement = connection.prepare(sql)?;
    let width = statement.column_count();
    let mut rows = statement.query([])?;
    let mut batch = Vec::new();
    while let Some(row) = rows.next()? {
        let cell = |at| {
            Ok(match row.get_ref(at)? {
                ValueRef::Integer(value) => Value::Integer(value),
                ValueRef::Real(value) => Value::Real(value),
                ValueRef::Text(text) => Value::Text(String::from_utf8_lossy(text).as_ref().into()),
                ValueRef::Null | ValueRef::Blob(_) => Value::Null,
            })
        };
        batch.push((0..width).map(cell).collect::<rusqlite::Result<_>>()?);
        if batch.len() == BATCH && !send(std::mem::take(&mut batch)) {
            return Ok(());
        }
    }
    send(batch);
    Ok(())
}

struct Parameter<'a>(&'a Value);

impl ToSql for Parameter<'_> {
    fn to_sql(&self) -> rusqlite::Result<ToSqlOutput<'_>> {
        Ok(ToSqlOutput::Borrowed(match self.0 {
            Value::Null => ValueRef::Null,
            Value::Integer(value) => ValueRef::Integer(*value),
            Value::Real(value) => ValueRef::Real(*value),
            Value::Text(text) => ValueRef::Text(text.as_bytes()),
        }))
    }
}

fn describe(name: &str, error: &rusqlite::Error) -> Error {
    match error {
        rusqlite::Error::SqlInputError { msg, .. } => failure(format!("{name}: {msg}")),
        error => failure(format!("{name}: {error}")),
    }
}

fn stopped() -> Error {
    failure("the thread that runs SQLite has stopped")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dropping_the_host_stops_a_statement_that_has_not_started() {
        let host = Sqlite::open("").unwrap();
        let (release, released) = mpsc::channel::<()>();
        let long = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1e7) SELECT count(*) FROM n";
        let reply = host.submit(move |connection| {
            let _ = released.recv();
            connection.query_row(long, [], |_| Ok(()))
        });
        drop((host, release));
        let error = wait(reply, &|| Ok(())).unwrap().unwrap().unwrap_err();
        assert_eq!(
            error.sqlite_error_code(),
            Some(rusqlite::ErrorCode::OperationInterrupted)
        );
    }
}
