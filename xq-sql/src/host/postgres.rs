//! PostgreSQL over a socket.

use std::error::Error as _;
use std::pin::pin;
use std::sync::LazyLock;
use std::time::Duration;

use async_trait::async_trait;
use futures_util::StreamExt;
use tokio::runtime::{Builder, Runtime};
use tokio::task::AbortHandle;
use tokio_postgres::binary_copy::BinaryCopyInWriter;
use tokio_postgres::types::{ToSql, Type};
use tokio_postgres::{Client, Row};
use tokio_postgres_rustls::MakeRustlsConnect;
use xq_xdm::{Error, Result};

use super::postgres_url::Settings;
use super::{Rows, SqlHost, Value, failure, tls};
use crate::Dialect;
use crate::encode::{self, COLUMNS};

/// Drives the sockets of all connections, so that callers need no runtime of their own.
static RUNTIME: LazyLock<std::io::Result<Runtime>> = LazyLock::new(|| {
    Builder::new_multi_thread()
        .worker_threads(1)
        .thread_name("xq-postgres")
        .enable_all()
        .build()
});

/// Compiling a statement of many joins to machine code takes far longer than running it. A
/// server that sees its client gone stops the statement; older servers lack that setting.
const SESSION: &str = "SELECT set_config(name, value, false)
    FROM (VALUES ('jit', 'off'), ('client_connection_check_interval', '1000')) AS wanted (name, value)
    WHERE name IN (SELECT name FROM pg_settings)";

pub(super) struct Postgres {
    client: Client,
    connection: AbortHandle,
}

impl Postgres {
    pub async fn connect(url: &str) -> Result<Self> {
        let settings = Settings::parse(url, |name| std::env::var(name).ok())?;
        let tls: MakeRustlsConnect = tls::connector(&settings)?;
        let runtime = RUNTIME
            .as_ref()
            .map_err(|error| failure(format!("cannot start a thread: {error}")))?;
        let connecting = runtime.spawn(async move {
            // The setting covers the socket only, and a server may also stall after that.
            let limit = settings
                .config
                .get_connect_timeout()
                .copied()
                .unwrap_or(Duration::MAX);
            match tokio::time::timeout(limit, settings.config.connect(tls)).await {
                Ok(outcome) => outcome.map_err(|error| cause(&error)),
                Err(_) => Err("the server does not answer".to_owned()),
            }
        });
        let (client, connection) = connecting
            .await
            .unwrap_or_else(|error| Err(error.to_string()))
            .map_err(|cause| failure(format!("cannot connect to PostgreSQL: {cause}")))?;
        let host = Self {
            client,
            connection: runtime.spawn(connection).abort_handle(),
        };
        host.client.batch_execute(SESSION).await.map_err(describe)?;
        let row = host
            .client
            .query_one("SHOW server_encoding", &[])
            .await
            .map_err(describe)?;
        match row.try_get(0).map_err(describe)? {
            "UTF8" | "SQL_ASCII" => Ok(host),
            other => Err(failure(format!(
                "the PostgreSQL database has the encoding {other}, and XML needs UTF8"
            ))),
        }
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        self.connection.abort();
    }
}

#[async_trait]
impl SqlHost for Postgres {
    fn dialect(&self) -> Dialect {
        Dialect::Postgres
    }

    async fn execute(&mut self, sql: &str) -> Result<()> {
        self.client.batch_execute(sql).await.map_err(describe)
    }

    async fn query(&mut self, sql: &str) -> Result<Rows> {
        let rows = self
            .client
            .query_raw(sql, std::iter::empty::<i64>())
            .await
            .map_err(describe)?;
        Ok(rows
            .map(|row| row.and_then(|row| values(&row)).map_err(describe))
            .boxed())
    }

    async fn append(&mut self, rows: Vec<Vec<Value>>) -> Result<()> {
        let types = COLUMNS.map(|(_, ty)| match ty {
            encode::Type::Integer => Type::INT8,
            encode::Type::Real => Type::FLOAT8,
            encode::Type::Text => Type::TEXT,
        });
        // The table is new in this transaction, so its rows can be visible to index-only scans at once.
        let sink = self
            .client
            .copy_in("COPY doc FROM STDIN (FORMAT binary, FREEZE)")
            .await
            .map_err(describe)?;
        let mut writer = pin!(BinaryCopyInWriter::new(sink, &types));
        for row in &rows {
            let texts: [Option<&str>; COLUMNS.len()] = std::array::from_fn(|at| row[at].text());
            let cells: [&(dyn ToSql + Sync); COLUMNS.len()] =
                std::array::from_fn(|at| match (&row[at], COLUMNS[at].1) {
                    (Value::Integer(value), _) => value as &(dyn ToSql + Sync),
                    (Value::Real(value), _) => value,
                    (_, encode::Type::Integer) => &None::<i64>,
                    (_, encode::Type::Real) => &None::<f64>,
                    (_, encode::Type::Text) => &texts[at],
                });
            writer.as_mut().write(&cells).await.map_err(describe)?;
        }
        writer.finish().await.map(drop).map_err(describe)
    }
}

fn values(row: &Row) -> Result<Vec<Value>, tokio_postgres::Error> {
    let cell = |at: usize| {
        let value = match *row.columns()[at].type_() {
            Type::INT8 => row.try_get::<_, Option<i64>>(at)?.map(Value::Integer),
            Type::INT4 => row
                .try_get::<_, Option<i32>>(at)?
                .map(|value| Value::Integer(value.into())),
            Type::FLOAT8 => row.try_get::<_, Option<f64>>(at)?.map(Value::Real),
            _ => row
                .try_get::<_, Option<&str>>(at)?
                .map(|text| Value::Text(text.into())),
        };
        Ok(value.unwrap_or(Value::Null))
    };
    (0..row.len()).map(cell).collect()
}

fn cause(error: &tokio_postgres::Error) -> String {
    match (error.as_db_error(), error.source()) {
        (Some(reported), _) => reported.message().to_owned(),
        (None, Some(source)) => format!("{error}: {source}"),
        (None, None) => error.to_string(),
    }
}

fn describe(error: tokio_postgres::Error) -> Error {
    let is_fatal = error
        .as_db_error()
        .is_some_and(|reported| reported.severity() == "FATAL");
    if is_fatal
        || error.is_closed()
        || error
            .source()
            .is_some_and(|source| source.is::<std::io::Error>())
    {
        failure(format!(
            "the connection to PostgreSQL was lost: {}",
            cause(&error)
        ))
    } else {
        failure(format!("PostgreSQL: {}", cause(&error)))
    }
}
