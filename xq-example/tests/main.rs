//! The four parts meet their contracts, and a config file makes the engine use them.

use std::path::Path;
use std::sync::Arc;

use xq_engine::{Config, Engine, Input, LoadOptions};
use xq_example::{Bisect, BySize, Counters, OneFile, WideDewey};

xq_label::label_contract!(scheme, WideDewey::default());
xq_store::backend_contract!(backend, OneFile);
xq_ops::structural_contract!(join, Arc::new(Bisect::default()), xq_label::Region);
xq_plan::planner_contract!(planner, BySize::default(), xq_fn::StandardLibrary);

const QUERY: &str = "count(//shelf[.//note]//book)";

fn engine(counters: &Counters, settings: &[&str]) -> Engine {
    let mut config = Config::default();
    config
        .merge_file(concat!(env!("CARGO_MANIFEST_DIR"), "/parts.toml"))
        .unwrap();
    settings
        .iter()
        .for_each(|pair| config.set_pair(pair).unwrap());
    xq_example::builder(counters)
        .config(config)
        .build()
        .unwrap()
}

/// Loads 100 shelves, of which 50 have a note and two books.
fn load(dir: &Path) {
    let shelves = "<shelf><book/><book><note/></book></shelf><shelf><book/></shelf>".repeat(50);
    let input = Input::bytes("room.xml", format!("<room>{shelves}</room>"));
    let database = engine(&Counters::default(), &[]).create(dir).unwrap();
    database.add(&[input], &LoadOptions::default()).unwrap();
}

fn answer(engine: &Engine, dir: &Path, query: &str) -> String {
    engine
        .prepare(query)
        .unwrap()
        .run()
        .database(&engine.open(dir).unwrap())
        .to_text()
        .unwrap()
}

#[test]
fn the_config_file_chooses_all_four_parts() {
    let (folder, counters) = (tempfile::tempdir().unwrap(), Counters::default());
    load(folder.path());
    let engine = engine(&counters, &[]);
    let info = engine.open(folder.path()).unwrap().info().unwrap();
    assert_eq!(
        (&*info.backend, &*info.labeling),
        ("one-file", "wide-dewey")
    );
    assert!(folder.path().join("state").metadata().unwrap().len() > info.label_bytes);
    assert_eq!(answer(&engine, folder.path(), QUERY), "100");
    assert_eq!(counters.plans.take(), 1);
    assert!(counters.joins.take() > 0);
}

#[test]
fn the_built_in_joins_compare_the_labels_of_the_scheme() {
    let (folder, counters) = (tempfile::tempdir().unwrap(), Counters::default());
    load(folder.path());
    for planner in ["planner.kind=gtp", "planner.kind=cost"] {
        for join in ["planner.join=stack-tree", "planner.join=twig"] {
            assert_eq!(
                answer(&engine(&counters, &[planner, join]), folder.path(), QUERY),
                "100"
            );
            assert!(counters.comparisons.take() >= 100, "{planner} {join}");
        }
    }
}

#[test]
fn updates_work_on_the_new_backend_and_scheme() {
    let folder = tempfile::tempdir().unwrap();
    load(folder.path());
    let engine = engine(&Counters::default(), &[]);
    answer(
        &engine,
        folder.path(),
        "insert node <note/> as first into /room/shelf[2]",
    );
    assert_eq!(answer(&engine, folder.path(), QUERY), "101");
    engine.open(folder.path()).unwrap().check().unwrap();
}

#[test]
fn an_engine_without_the_parts_names_what_it_lacks() {
    let folder = tempfile::tempdir().unwrap();
    load(folder.path());
    assert!(
        Engine::default()
            .open(folder.path())
            .unwrap_err()
            .to_string()
            .contains("one-file")
    );
}
