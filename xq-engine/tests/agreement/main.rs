//! Every planner, join, access path, schema setting, labeling and backend gives the answer of
//! plain navigation, on random queries over random documents.
//!
//! `XQ_SEED`, `XQ_DOCUMENTS` and `XQ_ELEMENTS` choose other and longer runs.

mod collections;
mod documents;
mod parts;
mod projection;
mod queries;
mod random;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use documents::{Element, Schema};
use queries::Piece;
use random::Random;
use xq_engine::{Config, Documents, Engine, Input, LoadOptions, Result, Run};

const QUERIES_FOR_A_DOCUMENT: usize = 25;
const PLANS_FOR_A_QUERY: usize = 4;
const MOST_REPORTS: usize = 8;

#[test]
fn plans_agree_on_free_documents() {
    compare_all(|random, size| (Element::free(random, size), None));
}

#[test]
fn plans_agree_on_documents_with_a_schema() {
    compare_all(|random, size| {
        let schema = Schema::new(random);
        let text = if random.chance(50) {
            schema.to_dtd()
        } else {
            schema.to_xsd()
        };
        (schema.document(random, size), Some(text))
    });
}

fn compare_all(make: impl Fn(&mut Random, usize) -> (Element, Option<String>)) {
    let setting =
        |name, default| std::env::var(name).map_or(default, |text| text.parse().expect(name));
    let (first, mut reports, mut answered) = (setting("XQ_SEED", 1), Vec::new(), 0);
    let seeds = first..first + setting("XQ_DOCUMENTS", 24);
    for seed in seeds.clone() {
        let mut random = Random(seed as u64);
        let size = setting("XQ_ELEMENTS", random.pick(&[12, 30, 30, 80]));
        let (document, schema) = make(&mut random, size);
        let data = Data {
            document,
            schema,
            store: store_settings(&mut random),
            copies: random.pick(&[0, 0, 0, 2]),
            updates: (0..random.pick(&[0, 0, 2, 6]))
                .map(|_| queries::update(&mut random))
                .collect(),
        };
        let loaded = data
            .load()
            .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        for _ in 0..QUERIES_FOR_A_DOCUMENT {
            let query = Piece::query(&mut random);
            let plans: Vec<String> = (0..PLANS_FOR_A_QUERY)
                .map(|at| plan_settings(&mut random, at))
                .collect();
            let Some(expected) = loaded.reference(&query) else {
                continue;
            };
            answered += 1;
            if let Some(plan) = plans
                .iter()
                .find(|plan| loaded.answer(plan, &query) != expected)
            {
                reports.push(format!(
                    "seed {seed}: {}",
                    shrink(data.clone(), plan, query)
                ));
                assert!(reports.len() < MOST_REPORTS, "\n{}", reports.join("\n"));
            }
        }
    }
    assert!(reports.is_empty(), "\n{}", reports.join("\n"));
    assert!(
        answered * 2 > seeds.len() * QUERIES_FOR_A_DOCUMENT,
        "only {answered} queries had an answer"
    );
}

/// Empty for a file that is queried without a database.
fn store_settings(random: &mut Random) -> String {
    let backends = [
        "memory",
        "memory",
        "mmap",
        if cfg!(feature = "rocksdb") {
            "rocksdb"
        } else {
            "mmap"
        },
    ];
    let labeling = random.pick(&["region", "dewey", "ordpath"]);
    if random.chance(20) {
        String::new()
    } else {
        format!(
            "store.backend={} store.labeling={labeling}",
            random.pick(&backends)
        )
    }
}

/// The first plan of each query is the default one.
fn plan_settings(random: &mut Random, at: usize) -> String {
    if at == 0 {
        return String::new();
    }
    format!(
        "planner.kind={} planner.join={} planner.access={} planner.schema={}",
        random.pick(&["cost", "cost", "gtp", "gtp", "base"]),
        random.pick(&["auto", "stack-tree", "twig", "nav"]),
        random.pick(&["tertiary", "tertiary", "secondary", "primary"]),
        random.pick(&["inferred", "declared", "off"]),
    )
}

fn engine(settings: &str) -> Engine {
    let mut config = Config::default();
    settings
        .split_whitespace()
        .for_each(|pair| config.set_pair(pair).unwrap());
    Engine::new(config).unwrap()
}

#[derive(Clone)]
struct Data {
    document: Element,
    schema: Option<String>,
    store: String,
    /// How many more copies of the document a database gets, each in a transaction of its own.
    copies: usize,
    /// What happens to a database before it is queried.
    updates: Vec<String>,
}

struct Loaded {
    plain: Documents,
    tested: Documents,
    _folder: tempfile::TempDir,
}

impl Data {
    fn load(&self) -> Result<Loaded> {
        let (engine, folder) = (engine(&self.store), tempfile::tempdir().unwrap());
        let inputs = [Input::bytes("random.xml", self.document.to_string())];
        let tested = if self.store.is_empty() {
            engine.read(&inputs)?
        } else {
            let database = engine.create(folder.path().join("database"))?;
            let mut options = LoadOptions::default();
            if let Some(schema) = &self.schema {
                std::fs::write(folder.path().join("schema"), schema).unwrap();
                options = options.schema(folder.path().join("schema"));
            }
            database.add(&inputs, &options)?;
            for copy in 0..self.copies {
                let input = inputs[0].clone().named(&format!("copy{copy}.xml"));
                database.add(&[input], &LoadOptions::default())?;
            }
            for update in &self.updates {
                let outcome = engine.prepare(update)?.run().database(&database).update();
                // A schema refuses many updates. It must still hold after the others.
                assert!(
                    outcome.is_ok() || self.schema.is_some(),
                    "{update}: {:?}",
                    outcome.err()
                );
            }
            database.documents()?
        };
        let written = tested.iter().map(|(name, document)| {
            Ok(Input::bytes(
                name,
                engine
                    .prepare(".")?
                    .run()
                    .context_item(document)
                    .to_text()?,
            ))
        });
        let inputs = written.collect::<Result<Vec<_>>>()?;
        Ok(Loaded {
            plain: engine.read(&inputs)?,
            tested,
            _folder: folder,
        })
    }
}

impl Loaded {
    /// Navigation's answer, unless it meets an error or the query is too dear to be worth waiting for.
    fn reference(&self, query: &Piece) -> Option<String> {
        let run = run("planner.kind=nav", query, &self.plain).ok()?;
        run.timeout(Duration::from_millis(300)).to_text().ok()
    }

    fn answer(&self, plan: &str, query: &Piece) -> String {
        let run = || run(plan, query, &self.tested)?.to_text();
        match catch_unwind(AssertUnwindSafe(run)) {
            Ok(outcome) => outcome.unwrap_or_else(|error| format!("error: {error}")),
            Err(_) => "a panic".into(),
        }
    }

    fn disagrees(&self, plan: &str, query: &Piece) -> bool {
        self.reference(query)
            .is_some_and(|expected| expected != self.answer(plan, query))
    }
}

/// The first document is the context item.
fn run(settings: &str, query: &Piece, documents: &Documents) -> Result<Run> {
    let run = engine(settings)
        .prepare(&query.to_query())?
        .run()
        .documents(documents);
    Ok(documents
        .iter()
        .take(1)
        .fold(run, |run, (_, first)| run.context_item(first)))
}

/// Cuts the query and the document down for as long as the answers differ, and describes the rest.
fn shrink(mut data: Data, plan: &str, mut query: Piece) -> String {
    loop {
        let loaded = data.load().unwrap();
        while query.clone().smaller(&mut |candidate| {
            let keep = loaded.disagrees(plan, &candidate);
            if keep {
                query = candidate;
            }
            keep
        }) {}
        let shrunk = data.document.clone().smaller(&mut |document| {
            let candidate = Data {
                document,
                ..data.clone()
            };
            let keep = candidate
                .load()
                .is_ok_and(|loaded| loaded.disagrees(plan, &query));
            if keep {
                data = candidate;
            }
            keep
        });
        if !shrunk {
            let schema = data
                .schema
                .filter(|_| plan.contains("declared"))
                .unwrap_or_default();
            return format!(
                "[{} {plan}] with {} copies, after {:?}\n  query    {}\n  document {} {schema}\n  expected {:?}\n  found    {:?}",
                data.store,
                data.copies,
                data.updates,
                query.to_query(),
                data.document,
                loaded.reference(&query).unwrap_or_default(),
                loaded.answer(plan, &query),
            );
        }
    }
}
