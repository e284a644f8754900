//! Loading, scanning each backend, and each query, on a generated auction site of about 10 MB.

use criterion::{Criterion, Throughput};
use xq_bench::Auction;
use xq_engine::{Config, Engine, Input, LoadOptions, Method, Result};
use xq_tree::NodeKind;

/// Reads every row and its text. A cold scan opens the database anew, and so verifies every page.
fn scans(criterion: &mut Criterion, backend: &str, input: &Input) -> Result<()> {
    let mut config = Config::default();
    config.set("store.backend", backend)?;
    let (engine, folder) = (
        Engine::new(config)?,
        tempfile::tempdir().expect("a temporary folder"),
    );
    let database = engine.create(folder.path())?;
    database.add(std::slice::from_ref(input), &LoadOptions::default())?;
    let scan = |database: &xq_engine::Database| -> Result<usize> {
        let documents = database.documents()?;
        let tree = &documents.trees()[0];
        let texts = (0..tree.len()).filter(|&row| tree.kind(row) == NodeKind::Text);
        Ok(texts.map(|row| tree.string_value(row).len()).sum())
    };
    let mut group = criterion.benchmark_group(format!("scan/{backend}"));
    group.throughput(Throughput::Elements(database.info()?.nodes));
    group.bench_function("warm", |bencher| bencher.iter(|| scan(&database).unwrap()));
    drop(database);
    if backend != "memory" {
        group.bench_function("cold", |bencher| {
            bencher.iter(|| scan(&engine.open(folder.path()).unwrap()).unwrap())
        });
    }
    group.finish();
    Ok(())
}

fn queries(criterion: &mut Criterion, input: &Input) -> Result<()> {
    let engine = Engine::default();
    let load = || -> Result<_> {
        let folder = tempfile::tempdir().expect("a temporary folder");
        let database = engine.create(folder.path())?;
        database.add(std::slice::from_ref(input), &LoadOptions::default())?;
        Ok((database.documents()?, folder))
    };
    criterion.bench_function("load", |bencher| bencher.iter(|| load().unwrap()));
    let (documents, _folder) = load()?;
    for query in Auction::queries() {
        let run = || {
            let query = engine.prepare(&query.text)?;
            query
                .run()
                .documents(&documents)
                .serialize(std::io::sink(), query.parameters(Method::Lines)?)
        };
        criterion.bench_function(&format!("query/{}", query.name), |bencher| {
            bencher.iter(|| run().unwrap())
        });
    }
    Ok(())
}

fn main() -> Result<()> {
    let mut criterion = Criterion::default().sample_size(20).configure_from_args();
    let mut xml = Vec::new();
    Auction::new(0.1, 1)
        .write(&mut xml)
        .expect("writing to memory");
    let input = Input::bytes("auction.xml", xml);
    for backend in ["mmap", "memory"]
        .into_iter()
        .chain(cfg!(feature = "rocksdb").then_some("rocksdb"))
    {
        scans(&mut criterion, backend, &input)?;
    }
    queries(&mut criterion, &input)?;
    criterion.final_summary();
    Ok(())
}
