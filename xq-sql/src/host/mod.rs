//! The relational databases that run the statements.

#[cfg(feature = "postgres")]
mod postgres;
#[cfg(feature = "postgres")]
mod postgres_url;
#[cfg(feature = "sqlite")]
mod sqlite;
#[cfg(feature = "postgres")]
mod tls;

use async_trait::async_trait;
use futures_util::stream::BoxStream;
use xq_xdm::{Error, ErrorCode, ErrorKind, Result, Str};

use crate::Dialect;

/// A cell of a row.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// `NULL`.
    Null,
    /// A 64-bit integer.
    Integer(i64),
    /// A double.
    Real(f64),
    /// A string.
    Text(Str),
}

impl Value {
    pub(crate) fn integer(&self) -> Result<i64> {
        match self {
            Self::Integer(value) => Ok(*value),
            _ => Err(failure(
                "the SQL host gave something else where an integer was due",
            )),
        }
    }

    pub(crate) fn text(&self) -> Option<&str> {
        match self {
            Self::Text(text) => Some(text),
            _ => None,
        }
    }
}

/// The rows of a result, as they arrive. If the result is cut short, the last is an error.
pub type Rows = BoxStream<'static, Result<Vec<Value>>>;

/// One connection to a relational database.
///
/// Statements run in the order of the calls, and a transaction spans calls. The futures must work
/// on any executor. Dropping the host stops what is running and rolls the transaction back; a host
/// is dropped after any error, and after a result that was not read to its end.
#[async_trait]
pub trait SqlHost: Send {
    /// The SQL that the host understands.
    fn dialect(&self) -> Dialect;

    /// Runs statements, separated by semicolons, and ignores their results.
    async fn execute(&mut self, sql: &str) -> Result<()>;

    /// Starts a query.
    async fn query(&mut self, sql: &str) -> Result<Rows>;

    /// Appends rows to the `doc` table. Each has a value for every column, in the table's order.
    /// An error may instead be reported by the next call.
    async fn append(&mut self, rows: Vec<Vec<Value>>) -> Result<()>;
}

/// Opens a connection to a `postgresql://` URL, or else to the SQLite database in the file of that
/// name. The empty name is a temporary database. No error contains the password of a URL.
pub async fn connect(location: &str) -> Result<Box<dyn SqlHost>> {
    let scheme = location
        .split_once("://")
        .map(|(scheme, rest)| (scheme.to_ascii_lowercase(), rest));
    match scheme
        .as_ref()
        .map(|(scheme, rest)| (scheme.as_str(), *rest))
    {
        #[cfg(feature = "postgres")]
        Some(("postgres" | "postgresql", rest)) => {
            Ok(Box::new(postgres::Postgres::connect(rest).await?))
        }
        #[cfg(feature = "sqlite")]
        Some(("sqlite", path)) => Ok(Box::new(sqlite::Sqlite::open(path)?)),
        #[cfg(feature = "sqlite")]
        None => Ok(Box::new(sqlite::Sqlite::open(location)?)),
        _ => Err(failure(
            "the SQL host must be an SQLite file or a postgresql:// URL, with the cargo feature `sqlite` or `postgres`",
        )),
    }
}

/// An error of the host, which a query cannot catch.
pub(crate) fn failure(message: impl Into<String>) -> Error {
    Error::new(ErrorCode::FODC0002, message).with_kind(ErrorKind::Storage)
}
