//! The one table of configuration keys. Validation and the reference page are derived from it.

use super::value::Kind;

/// A configuration key.
#[derive(Debug)]
pub struct Key {
    name: &'static str,
    pub(super) kind: Kind,
    default: &'static str,
    description: &'static str,
}

impl Key {
    /// Every key, in the order of the reference page.
    pub fn all() -> &'static [Key] {
        KEYS
    }

    pub(super) fn find(name: &str) -> Option<&'static Key> {
        KEYS.iter().find(|key| key.name == name)
    }

    /// The dotted name, such as `store.backend`.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The value that holds when none is set. It is empty where the key is then without effect.
    pub fn default_value(&self) -> &'static str {
        self.default
    }

    /// What the key accepts, in words.
    pub fn values(&self) -> String {
        self.kind.describe()
    }

    /// What the key does.
    pub fn description(&self) -> &'static str {
        self.description
    }
}

const fn key(
    name: &'static str,
    kind: Kind,
    default: &'static str,
    description: &'static str,
) -> Key {
    Key {
        name,
        kind,
        default,
        description,
    }
}

static KEYS: &[Key] = &[
    key(
        "store.backend",
        Kind::Registered(&["mmap", "rocksdb", "memory"]),
        "mmap",
        "Where a new database keeps its blocks. A database remembers its backend.",
    ),
    key(
        "store.labeling",
        Kind::Registered(&["region", "dewey", "ordpath"]),
        "region",
        "The node labels of a new database. A database remembers its labeling.",
    ),
    key(
        "store.wait",
        Kind::Duration,
        "30s",
        "How long a writer waits for another writer before it fails.",
    ),
    key(
        "planner.kind",
        Kind::Registered(&["cost", "nav", "base", "gtp", "sql"]),
        "cost",
        "How a query becomes a plan.",
    ),
    key(
        "planner.schema",
        Kind::Choice(&["inferred", "declared", "off"]),
        "inferred",
        "Which constraints may prune a pattern.",
    ),
    key(
        "planner.join",
        Kind::Registered(&["auto", "stack-tree", "twig", "nav"]),
        "auto",
        "The structural join that plans use.",
    ),
    key(
        "planner.access",
        Kind::Choice(&["tertiary", "secondary", "primary"]),
        "tertiary",
        "`primary` scans and navigates, `secondary` adds the element index, `tertiary` the path and value indexes.",
    ),
    key(
        "sql.url",
        Kind::Text,
        "",
        "The host of the `sql` planner: an SQLite file or a `postgresql://` URL.",
    ),
    key(
        "sql.form",
        Kind::Choice(&["isolated", "stacked"]),
        "isolated",
        "Whether the host runs one join graph, or the plan before isolation.",
    ),
    key(
        "run.threads",
        Kind::UpTo(1024),
        "0",
        "The number of threads of the process. 0 uses every core.",
    ),
    key(
        "input.pattern",
        Kind::Text,
        "*.xml",
        "Which files of a folder or an archive are read: globs, separated by commas. Letter case is ignored.",
    ),
    key(
        "input.catalog",
        Kind::Paths,
        "",
        "XML catalogs that map public and remote identifiers to local files.",
    ),
    key(
        "input.allow",
        Kind::Paths,
        "",
        "Folders, beyond its own, from which a document may pull in files.",
    ),
    key(
        "input.dtd",
        Kind::Flag,
        "true",
        "Whether external DTDs and entities in local files are read.",
    ),
    key(
        "input.projection",
        Kind::Flag,
        "true",
        "Whether a query on files builds only the nodes that it can reach.",
    ),
    key(
        "input.part-size",
        Kind::Size,
        "4MB",
        "How much of a document's nodes a query that can stream holds at a time. 0 turns streaming off.",
    ),
    key(
        "security.sandbox",
        Kind::Flag,
        "false",
        "Denies queries and documents all files, environment variables and `fn:put`.",
    ),
    key(
        "limits.time",
        Kind::Duration,
        "0",
        "How long one query may run. 0 is without limit.",
    ),
    key(
        "limits.memory",
        Kind::Size,
        "0",
        "The memory of the process. Data spills to temporary files at a third of it. 0 takes what the system allows.",
    ),
    key(
        "limits.entity-expansion",
        Kind::Count,
        "20",
        "How many times its own size a document may grow through entities, beyond the first 16 MB.",
    ),
    key(
        "limits.document-depth",
        Kind::Count,
        "1000000",
        "How deeply the elements of a document may nest.",
    ),
    key(
        "limits.query-depth",
        Kind::Count,
        "2000",
        "How deeply the expressions of a query may nest.",
    ),
    key(
        "limits.recursion",
        Kind::Count,
        "500000",
        "How deeply function calls may nest.",
    ),
    key(
        "limits.tail-calls",
        Kind::Count,
        "100000000",
        "How many tail calls may follow each other.",
    ),
    key(
        "limits.decompression",
        Kind::Count,
        "500",
        "How many times its own size a compressed file may grow, beyond its first 64 MB.",
    ),
];
