//! The `doc` table on a host, and the catalog that says which trees it holds.
//!
//! Both are replaced in one transaction, and a reader looks at both in one transaction, so a table
//! that is half filled, or holds other documents, is never used.

use std::sync::Arc;

use futures_util::StreamExt;
use xq_tree::Tree;
use xq_xdm::Result;

use crate::Dialect;
use crate::encode::{COLUMNS, Encoder, Type};
use crate::host::{SqlHost, Value, failure};
use crate::wait::{Interrupt, wait};

/// Changes with the layout of the table.
const FORMAT: i64 = 1;

/// The keys of PostgreSQL's advisory lock on the two tables of a schema.
const LOCK: &str = "hashtext('xq_catalog'), hashtext(current_schema())";

const BATCH: usize = 20_000;

/// The first four are those of the paper, named by their keys: name, kind, size, pre, level and
/// value. Its `nksp` and `nlkp` are prefixes of these. The others serve descendant steps, child
/// and sibling steps, and comparisons with numbers.
const INDEXES: [&str; 7] = [
    "doc_nkspl ON doc (name, kind, (pre + size), pre, level) WHERE name IS NOT NULL",
    "doc_nlkps ON doc (name, level, kind, pre, (pre + size)) WHERE name IS NOT NULL",
    "doc_lksp ON doc (level, kind, (pre + size), pre)",
    "doc_vnlkp ON doc (value, name, level, kind, pre)",
    "doc_name ON doc (name, kind, pre, parent) WHERE name IS NOT NULL",
    "doc_parent ON doc (parent, kind, name, pre)",
    "doc_num ON doc (name, kind, num, parent) WHERE name IS NOT NULL",
];

/// A tree that the table holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Entry {
    pub version: String,
    /// The `pre` of its first row.
    pub first: i64,
}

/// A host, for the synchronous query path.
pub(crate) struct Table<'a> {
    pub host: Box<dyn SqlHost>,
    pub interrupt: Interrupt<'a>,
}

impl Table<'_> {
    pub fn execute(&mut self, sql: &str) -> Result<()> {
        wait(self.host.execute(sql), self.interrupt)?
    }

    /// Hands each row of a result to `visit` as it arrives.
    pub fn for_each(
        &mut self,
        sql: &str,
        mut visit: impl FnMut(Vec<Value>) -> Result<()>,
    ) -> Result<()> {
        tracing::debug!(sql, "query");
        let interrupt = self.interrupt;
        let read = async {
            let mut rows = self.host.query(sql).await?.enumerate();
            while let Some((count, row)) = rows.next().await {
                if count % 4096 == 0 {
                    interrupt()?;
                }
                visit(row?)?;
            }
            Ok(())
        };
        wait(read, interrupt)?
    }

    pub fn rows(&mut self, sql: &str) -> Result<Vec<Vec<Value>>> {
        let mut rows = Vec::new();
        self.for_each(sql, |row| {
            rows.push(row);
            Ok(())
        })?;
        Ok(rows)
    }

    /// Starts a transaction in which the table stays as it is, and reads the catalog.
    pub fn begin_reading(&mut self) -> Result<Vec<Entry>> {
        self.execute(&match self.host.dialect() {
            Dialect::Sqlite => "BEGIN".to_owned(),
            Dialect::Postgres => format!(
                "BEGIN ISOLATION LEVEL READ COMMITTED; SELECT pg_advisory_xact_lock_shared({LOCK})"
            ),
        })?;
        self.catalog()
    }

    /// Starts a transaction that excludes all others, and reads the catalog.
    pub fn begin_writing(&mut self) -> Result<Vec<Entry>> {
        self.execute(&match self.host.dialect() {
            Dialect::Sqlite => "BEGIN IMMEDIATE".to_owned(),
            Dialect::Postgres => format!(
                "BEGIN ISOLATION LEVEL READ COMMITTED; SELECT pg_advisory_xact_lock({LOCK})"
            ),
        })?;
        self.catalog()
    }

    pub fn commit(&mut self) -> Result<()> {
        self.execute("COMMIT")
    }

    fn exists(&mut self, table: &str) -> Result<bool> {
        let sql = match self.host.dialect() {
            Dialect::Sqlite => format!("SELECT 1 FROM sqlite_master WHERE lower(name) = '{table}'"),
            Dialect::Postgres => format!(
                "SELECT 1 FROM pg_class WHERE relname = '{table}' AND pg_table_is_visible(oid)"
            ),
        };
        Ok(!self.rows(&sql)?.is_empty())
    }

    fn catalog(&mut self) -> Result<Vec<Entry>> {
        if !self.exists("xq_catalog")? || !self.exists("doc")? {
            return Ok(Vec::new());
        }
        let rows = self.rows(&format!(
            "SELECT version, first_pre FROM xq_catalog WHERE format = {FORMAT} ORDER BY first_pre"
        ))?;
        let entry = |row: &Vec<Value>| {
            Ok(Entry {
                version: row[0].text().unwrap_or_default().to_owned(),
                first: row[1].integer()?,
            })
        };
        rows.iter().map(entry).collect()
    }

    /// Replaces the table, within a writing transaction.
    pub fn fill(&mut self, trees: &[(Arc<Tree>, String)]) -> Result<()> {
        let _span = tracing::debug_span!("fill").entered();
        if self.exists("doc")? && !self.exists("xq_catalog")? {
            return Err(failure(
                "the SQL host has a table `doc` that xq did not make; use another database or schema",
            ));
        }
        let dialect = self.host.dialect();
        self.execute(&definition(dialect))?;
        let mut next = 0;
        let mut place = |tree: &Tree| {
            let first = next;
            next += i64::from(tree.len());
            first
        };
        let placed: Vec<(&Tree, i64)> = trees
            .iter()
            .map(|(tree, _)| (&**tree, place(tree)))
            .collect();
        let encoder = Encoder::new(placed.iter().copied());
        let mut rows = placed.iter().flat_map(|&(tree, first)| {
            let encoder = &encoder;
            tree.roots().flat_map(move |root| {
                (root..tree.end(root)).map(move |row| encoder.row(tree, first, row, root))
            })
        });
        loop {
            let batch: Vec<_> = rows.by_ref().take(BATCH).collect();
            if batch.is_empty() {
                break;
            }
            (self.interrupt)()?;
            wait(self.host.append(batch), self.interrupt)??;
        }
        if dialect == Dialect::Postgres {
            // The most common names must cover a vocabulary, or each step looks equally selective.
            self.execute(
                "ALTER TABLE doc ADD PRIMARY KEY (pre), ALTER name SET STATISTICS 1000;
                 CREATE STATISTICS doc_kinds (mcv, dependencies) ON name, kind FROM doc",
            )?;
        }
        INDEXES
            .iter()
            .try_for_each(|index| self.execute(&format!("CREATE INDEX {index}")))?;
        self.execute("ANALYZE doc")?;
        for ((_, version), (_, first)) in trees.iter().zip(&placed) {
            self.execute(&format!(
                "INSERT INTO xq_catalog VALUES ({FORMAT}, {}, {first})",
                dialect.string(version)
            ))?;
        }
        Ok(())
    }
}

fn definition(dialect: Dialect) -> String {
    let columns = COLUMNS.map(|(name, ty)| match (dialect, ty) {
        (Dialect::Sqlite, _) if name == "pre" => "pre INTEGER PRIMARY KEY".to_owned(),
        (_, Type::Integer) => format!("{name} bigint"),
        (_, Type::Real) => format!("{name} double precision"),
        (Dialect::Sqlite, Type::Text) => format!("{name} text"),
        // Bytes of UTF-8 order as code points do, whatever the server's own collation is.
        (Dialect::Postgres, Type::Text) => format!("{name} text COLLATE \"C\""),
    });
    format!(
        "DROP TABLE IF EXISTS doc; DROP TABLE IF EXISTS xq_catalog;
         CREATE TABLE xq_catalog (format bigint, version text, first_pre bigint);
         CREATE TABLE doc ({})",
        columns.join(", ")
    )
}
