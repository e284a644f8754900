//! Running the matrix of settings.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use tempfile::TempDir;
use xq_engine::{
    Database, Engine, Error, ErrorKind, Input, LoadOptions, Method, QueryOptions, Result,
};

use crate::inserts;
use crate::report::{ConfigurationResult, QueryResult, Report, Spot, Spread, StoreResult};

/// Keys and their values.
type Settings = Vec<(String, String)>;

/// A query, and what the report calls it.
#[derive(Clone)]
#[non_exhaustive]
pub struct NamedQuery {
    /// The name in the report.
    pub name: String,
    /// The query.
    pub text: String,
    /// How it is compiled.
    pub options: QueryOptions,
}

impl NamedQuery {
    /// A query with the default options.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            text: text.into(),
            options: QueryOptions::default(),
        }
    }
}

/// How far a benchmark has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The steps that are finished.
    pub done: usize,
    /// The number of all steps.
    pub total: usize,
    /// The configuration of the step that starts now.
    pub configuration: &'a str,
    /// What that step does.
    pub step: &'a str,
}

/// Documents, queries and the settings to compare.
#[non_exhaustive]
pub struct Benchmark {
    /// The documents. They are read several times.
    pub documents: Vec<Input>,
    /// The queries. None may be updating.
    pub queries: Vec<NamedQuery>,
    /// A DTD or XML Schema to declare for the documents.
    pub schema: Option<PathBuf>,
    /// How often each query is timed, after one run that warms it up. The default is 9.
    pub runs: usize,
    /// How many nodes are inserted at each spot. The default is 100.
    pub inserts: usize,
    /// The folder in which databases are made and then removed. The default is the system's.
    pub scratch: PathBuf,
    /// The parts to choose from, and the settings that all configurations share.
    pub engine: Engine,
    matrix: Vec<(String, Vec<String>)>,
}

impl Benchmark {
    /// A benchmark of the default configuration alone.
    pub fn new(documents: Vec<Input>, queries: Vec<NamedQuery>) -> Self {
        Self {
            documents,
            queries,
            schema: None,
            runs: 9,
            inserts: 100,
            scratch: std::env::temp_dir(),
            engine: Engine::default(),
            matrix: Vec::new(),
        }
    }

    /// Runs every configuration so far once with each of these values of `key`.
    ///
    /// Keys that start with `store.` or `input.` call for a database of their own.
    pub fn vary(&mut self, key: &str, values: &[&str]) {
        self.matrix.retain(|(earlier, _)| earlier != key);
        self.matrix.push((
            key.into(),
            values.iter().map(|&value| value.into()).collect(),
        ));
    }

    /// Measures everything. A query that fails while it runs is part of the report; a fault in the
    /// settings, the documents or the text of a query is an error.
    pub fn run(&self, mut progress: impl FnMut(Progress<'_>)) -> Result<Report> {
        let (stores, variants) = (self.combinations(true), self.combinations(false));
        self.check(&stores, &variants)?;
        let spots = if self.inserts == 0 {
            &[][..]
        } else {
            &Spot::ALL
        };
        let total = stores.len() * (1 + variants.len() * self.queries.len() + spots.len());
        let mut done = 0;
        let mut begin = |configuration: &str, step: &str| {
            progress(Progress {
                done,
                total,
                configuration,
                step,
            });
            done += 1;
        };
        let mut report = Report {
            description: self.description(),
            queries: self
                .queries
                .iter()
                .map(|query| query.name.clone())
                .collect(),
            ..Report::default()
        };
        for store in &stores {
            begin(&self.name(store), "loading");
            let (folder, database, time) = self.load(store)?;
            let mut result = store_result(self.name(store), &database, folder.path(), time)?;
            for variant in &variants {
                let settings = [store.clone(), variant.clone()].concat();
                let (name, engine) = (self.name(&settings), self.engine_for(&settings)?);
                let queries = self.queries.iter().map(|query| {
                    begin(&name, &query.name);
                    self.time(&engine, &database, query)
                        .map_err(|error| error.to_string())
                });
                let queries = queries.collect();
                report.configurations.push(ConfigurationResult {
                    name,
                    settings,
                    queries,
                });
            }
            drop((database, folder));
            for &spot in spots {
                begin(&result.name, &format!("inserts ({})", spot.name()));
                // A fresh database, so that no series pays for the changes of the one before.
                let (_folder, database, _) = self.load(store)?;
                result
                    .inserts
                    .push(inserts::measure(database.store(), spot, self.inserts)?);
            }
            report.stores.push(result);
        }
        Ok(report)
    }

    /// Finds what is wrong with the settings and the queries before anything takes long.
    fn check(&self, stores: &[Settings], variants: &[Settings]) -> Result<()> {
        if let Some((key, _)) = self
            .matrix
            .iter()
            .find(|(key, _)| ["run.threads", "limits.memory"].contains(&&**key))
        {
            let message =
                format!("{key} holds for the whole process; run one benchmark for each value");
            return Err(Error::new(ErrorKind::Config, message));
        }
        for settings in stores.iter().chain(variants) {
            self.engine_for(settings)?;
        }
        let engine = self.engine_for(&[])?;
        for query in &self.queries {
            if engine
                .prepare_with(&query.text, &query.options)?
                .is_updating()
            {
                let message = format!(
                    "{} is an updating query, whose runs cannot be compared",
                    query.name
                );
                return Err(Error::new(ErrorKind::Config, message));
            }
        }
        Ok(())
    }

    /// All combinations of the keys that shape a database, or of the other keys.
    fn combinations(&self, of_store: bool) -> Vec<Settings> {
        let shapes_store = |key: &str| key.starts_with("store.") || key.starts_with("input.");
        let keys = self
            .matrix
            .iter()
            .filter(|(key, _)| shapes_store(key) == of_store);
        keys.fold(vec![Vec::new()], |combinations, (key, values)| {
            let extend = |settings: Settings| {
                values.iter().map(move |value| {
                    [settings.clone(), vec![(key.clone(), value.clone())]].concat()
                })
            };
            combinations.into_iter().flat_map(extend).collect()
        })
    }

    fn name(&self, settings: &Settings) -> String {
        if settings.is_empty() {
            return ["store.backend", "store.labeling"]
                .map(|key| self.engine.config().get(key).unwrap_or_default())
                .join(" ");
        }
        settings
            .iter()
            .map(|(_, value)| value.as_str())
            .collect::<Vec<_>>()
            .join(" ")
    }

    fn description(&self) -> String {
        let megabytes = self.documents.iter().filter_map(Input::size).sum::<u64>() as f64 / 1e6;
        let documents = match &self.documents[..] {
            [only] => only.name().to_owned(),
            all => format!("{} documents", all.len()),
        };
        let keys: Vec<_> = self.matrix.iter().map(|(key, _)| key.as_str()).collect();
        let varied = if keys.is_empty() {
            String::new()
        } else {
            format!(", by {}", keys.join(" and "))
        };
        let inserts = match self.inserts {
            0 => String::new(),
            count => format!(" Each spot gets {count} inserts, one to a transaction."),
        };
        format!(
            "{documents} ({megabytes:.1} MB){varied}. Each query is compiled, evaluated and serialized {} times \
             after a warm-up.{inserts}",
            self.runs.max(1)
        )
    }

    fn engine_for(&self, settings: &[(String, String)]) -> Result<Engine> {
        let mut config = self.engine.config().clone();
        settings
            .iter()
            .try_for_each(|(key, value)| config.set(key, value))?;
        self.engine.with_config(config)
    }

    fn load(&self, settings: &Settings) -> Result<(TempDir, Database, Duration)> {
        let folder = TempDir::with_prefix_in("xq-bench-", &self.scratch)
            .map_err(|error| Error::io(&self.scratch, &error))?;
        let engine = self.engine_for(settings)?;
        let start = Instant::now();
        let database = engine.create(folder.path())?;
        database.add(
            &self.documents,
            &self
                .schema
                .iter()
                .fold(LoadOptions::default(), LoadOptions::schema),
        )?;
        Ok((folder, database, start.elapsed()))
    }

    fn time(
        &self,
        engine: &Engine,
        database: &Database,
        query: &NamedQuery,
    ) -> Result<QueryResult> {
        let documents = database.documents()?;
        let once = |out: &mut dyn Write| -> Result<Duration> {
            let start = Instant::now();
            let query = engine.prepare_with(&query.text, &query.options)?;
            query
                .run()
                .documents(&documents)
                .serialize(out, query.parameters(Method::Lines)?)?;
            Ok(start.elapsed())
        };
        let mut answer = Digest::default();
        once(&mut answer)?;
        let times = (0..self.runs.max(1))
            .map(|_| once(&mut io::sink()))
            .collect::<Result<Vec<_>>>()?;
        Ok(QueryResult {
            time: Spread::of(&times),
            answer_bytes: answer.bytes,
            checksum: answer.hasher.finalize(),
        })
    }
}

fn store_result(
    name: String,
    database: &Database,
    folder: &Path,
    time: Duration,
) -> Result<StoreResult> {
    let info = database.info()?;
    Ok(StoreResult {
        name,
        load_ms: time.as_secs_f64() * 1e3,
        nodes: info.nodes,
        label_bytes: info.label_bytes,
        store_bytes: info.total_bytes,
        disk_bytes: folder_size(folder),
        inserts: Vec::new(),
    })
}

/// A backend may remove files in the background; one that has gone counts as empty.
fn folder_size(folder: &Path) -> u64 {
    let size = |entry: std::fs::DirEntry| {
        let metadata = entry.metadata().ok()?;
        Some(if metadata.is_dir() {
            folder_size(&entry.path())
        } else {
            metadata.len()
        })
    };
    std::fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .filter_map(size)
        .sum()
}

#[derive(Default)]
struct Digest {
    bytes: u64,
    hasher: crc32fast::Hasher,
}

impl Write for Digest {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.bytes += bytes.len() as u64;
        self.hasher.update(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
