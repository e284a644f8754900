//! The generator, and a small benchmark from end to end.

use xq_bench::report::Spot;
use xq_bench::{Auction, Benchmark, NamedQuery};
use xq_engine::Input;
use xq_schema::Grammar;
use xq_xml::dtd::Dtd;

fn generate(factor: f64, seed: u64) -> Vec<u8> {
    let mut xml = Vec::new();
    Auction::new(factor, seed).write(&mut xml).unwrap();
    xml
}

fn tiny(query: &str) -> Benchmark {
    let shelf = Input::bytes("shelf.xml", "<shelf><a><b/></a><a/><a/><a><b/></a></shelf>");
    let mut benchmark = Benchmark::new(vec![shelf], vec![NamedQuery::new("q", query)]);
    (benchmark.runs, benchmark.inserts) = (1, 0);
    benchmark
}

#[test]
fn documents_depend_on_the_seed_grow_with_the_factor_and_obey_the_dtd() {
    let xml = generate(0.005, 1);
    assert!(xml == generate(0.005, 1) && xml != generate(0.005, 2));
    assert!(
        (400_000..600_000).contains(&xml.len()),
        "{} bytes",
        xml.len()
    );
    let dtd = Dtd::parse(Auction::DTD.as_bytes(), "auction.dtd", &Default::default()).unwrap();
    let grammar = Grammar::from_dtd(&dtd).unwrap();
    for xml in [xml, generate(0.0, 3)] {
        xq_xml::Parser::default()
            .parse(&xml[..], None, &mut grammar.validator())
            .unwrap();
    }
}

#[test]
fn every_query_has_an_answer_on_which_the_planners_agree() {
    let mut benchmark = Benchmark::new(
        vec![Input::bytes("auction.xml", generate(0.01, 1))],
        Auction::queries(),
    );
    benchmark.vary("planner.kind", &["nav", "cost"]);
    (benchmark.runs, benchmark.inserts) = (1, 0);
    let report = benchmark.run(|_| {}).unwrap();
    assert_eq!(report.problems(), [""; 0]);
    for (name, result) in report.queries.iter().zip(&report.configurations[0].queries) {
        assert!(
            result.as_ref().unwrap().answer_bytes > 1,
            "{name} finds nothing"
        );
    }
}

#[test]
fn inserts_show_what_each_scheme_relabels() {
    let mut benchmark = tiny("//a/b");
    benchmark.vary("store.labeling", &["region", "dewey", "ordpath"]);
    benchmark.vary("planner.kind", &["nav", "gtp"]);
    benchmark.inserts = 12;
    let mut steps = Vec::new();
    let report = benchmark
        .run(|progress| steps.push((progress.done, progress.total)))
        .unwrap();
    assert!(steps.into_iter().eq((0..18).map(|done| (done, 18))));
    assert_eq!(report.configurations[3].name, "dewey gtp");
    let [region, dewey, ordpath] = &report.stores[..] else {
        panic!("three stores")
    };
    assert!(region.label_bytes == 0 && dewey.label_bytes > 0);
    assert!(
        region
            .inserts
            .iter()
            .chain(&dewey.inserts)
            .all(|series| series.labels_rewritten > 0)
    );
    assert!(
        ordpath
            .inserts
            .iter()
            .all(|series| series.labels_rewritten == 0)
    );
    let middle = ordpath
        .inserts
        .iter()
        .find(|series| series.spot == Spot::Middle)
        .unwrap();
    assert!(middle.label_bytes[11] > middle.label_bytes[0]);
    assert_eq!(report.to_html().matches("<svg").count(), 4);
}

#[test]
fn differing_answers_and_failures_are_reported() {
    let mut benchmark = tiny("generate-id(<a/>)");
    benchmark.vary("planner.kind", &["nav", "gtp"]);
    assert_eq!(
        benchmark.run(|_| {}).unwrap().problems(),
        ["q has another answer under gtp than under nav"]
    );
    assert!(tiny("1 idiv count(//c)").run(|_| {}).unwrap().problems()[0].contains("FOAR0001"));
}

#[test]
fn bad_settings_and_queries_fail_before_any_work() {
    let refusal = |benchmark: Benchmark| {
        benchmark
            .run(|_| panic!("work began"))
            .unwrap_err()
            .to_string()
    };
    let mut benchmark = tiny("1");
    benchmark.vary("store.labeling", &["region", "dewy"]);
    assert!(refusal(benchmark).contains("dewey"));
    assert!(refusal(tiny("delete node //b")).contains("updating"));
}
