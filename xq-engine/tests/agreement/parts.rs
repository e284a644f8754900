//! Reading a document in parts never changes an answer.

use std::io::Write;
use std::time::Duration;

use xq_engine::xdm::{Item, Node};
use xq_engine::{Engine, ErrorKind, Input, Method, Parameters, Query, ReadOptions, Result};

use crate::documents::Element;
use crate::queries::Piece;
use crate::random::Random;

const SHOP: &str = "<!--top--><shop xmlns='urn:s' xmlns:x='urn:x' open='yes'>one<aisle n='1' xmlns:y='urn:y'>\
    <item cost='3'><name>Tea<b>!</b></name><x:note y:by='me'>dry</x:note></item>two\
    <item cost='0.1'><name>Jam</name><item cost='0.2'><name>Lid</name></item></item><item cost='0.3'/></aisle>\
    <aisle n='2'><box><item cost='7'><name>Oats</name></item><item cost='1'/></box></aisle>four</shop>";

/// A part ends at every record.
fn engine(settings: &str) -> Engine {
    crate::engine(&format!("input.part-size=1 {settings}"))
}

fn input(xml: &str) -> Input {
    Input::bytes("in.xml", xml.to_owned())
}

fn whole(engine: &Engine, query: &Query, xml: &str) -> Result<String> {
    let run = query.run().documents(&engine.read(&[input(xml)])?);
    run.timeout(Duration::from_secs(5)).to_text()
}

fn in_parts(query: &Query, xml: &str) -> Result<String> {
    query
        .run()
        .input(input(xml), ReadOptions::default())
        .to_text()
}

#[test]
fn a_query_streams_only_if_it_stays_in_its_records() {
    let cases = [
        (true, "//item"),
        (true, "/shop/aisle/item[@cost > 0.2]/name"),
        (true, "//item//name/text()"),
        (true, "/*/*/item[2]"),
        (true, "//aisle/descendant::item[last()]/@cost/string()"),
        (true, "(//item)[name] ! in-scope-prefixes(.)[. = 'y']"),
        (true, "count(//item[name])"),
        (true, "count(//item/item) + 1"),
        (true, "exists(//item[@cost = 7]), 'and'"),
        (true, "empty(//item[@cost = 7])"),
        (true, "empty(//nothing)"),
        (true, "sum(//item/@cost)"),
        (true, "sum(//nothing)"),
        (
            true,
            "sum(//item ! [name[. = 'Oats'] ! xs:dayTimeDuration('PT1S')])",
        ),
        (true, "max(//name/string())"),
        (true, "'least: ' || min(//item/@cost)"),
        (
            true,
            "<all n='1'>{ for $i in //item let $c := $i/@cost where $c > 0.1 return string($c) }</all>",
        ),
        (true, "<all>{ //*:note }</all>"),
        (
            true,
            "declare variable $least := 3; //item[@cost >= $least]/map { 'n': string(name) }?n",
        ),
        (false, "(//item)[2]"),
        (false, "//item[2]"),
        (false, "//item/position()"),
        (false, "//item ! last()"),
        (false, "//name/../@cost/string()"),
        (false, "//item/following-sibling::item"),
        (false, "//item[@cost = /shop/aisle/@n]"),
        (false, "//item/root()/shop/@open/string()"),
        (false, "//item[@cost = doc('in.xml')//@n]"),
        (false, "count(//item), count(.//box)"),
        (false, "for $i at $n in //item return $n"),
        (false, "for $i allowing empty in //nothing return 1"),
        (false, "for $i in //item count $n return $n"),
        (
            false,
            "for $i in //item order by number($i/@cost) return $i/name",
        ),
        (false, "for $i in //item return count(.//box)"),
        (false, "distinct-values(//item/name)"),
        (false, "declare variable $one := <one/>; //item/$one"),
        (false, "for $n in 1 to 2 return count(//item)"),
    ];
    for planner in ["nav", "cost"] {
        let engine = engine(&format!("planner.kind={planner}"));
        for (streams, text) in cases {
            let text = format!("declare default element namespace 'urn:s'; {text}");
            let query = engine.prepare(&text).unwrap();
            let expected = whole(&engine, &query, SHOP).unwrap();
            assert!(!expected.is_empty(), "{text}");
            let actual = (query.can_stream(), in_parts(&query, SHOP).unwrap());
            assert_eq!(actual, (streams, expected), "{text}");
        }
    }
}

#[test]
fn random_queries_keep_their_answers() {
    let (engine, mut streamed) = (engine(""), 0);
    let seeds = std::env::var("XQ_DOCUMENTS").map_or(150, |count| count.parse().unwrap());
    for seed in 1..=seeds {
        let mut random = Random(seed);
        let xml = Element::free(&mut random, 25).to_string();
        for _ in 0..25 {
            let text = Piece::query(&mut random).to_query();
            if let Some(query) = engine.prepare(&text).ok().filter(Query::can_stream)
                && let Ok(expected) = whole(&engine, &query, &xml)
            {
                assert_eq!(
                    in_parts(&query, &xml).ok(),
                    Some(expected),
                    "{text}\non {xml}"
                );
                streamed += 1;
            }
        }
    }
    assert!(streamed > seeds / 2, "only {streamed} queries streamed");
}

#[test]
fn the_part_size_bounds_what_is_held() {
    let xml = format!("<log>{}</log>", "<e>some text</e>".repeat(1000));
    for (size, rows) in [("1KB", 50..100), ("0", 2000..2010)] {
        let query = engine(&format!("input.part-size={size}"))
            .prepare("/log/e")
            .unwrap();
        let (mut count, mut most) = (0, 0);
        let visit = |item: Item| {
            (count, most) = (count + 1, most.max(item.as_node().unwrap().tree().len()));
            Ok(())
        };
        query
            .run()
            .input(input(&xml), ReadOptions::default())
            .for_each(visit)
            .unwrap();
        assert!(
            count == 1000 && rows.contains(&most),
            "{count} items, {most} rows"
        );
    }
}

#[test]
fn errors_keep_their_place_and_follow_the_earlier_results() {
    let engine = engine("");
    let query = engine.prepare("exists(//e)").unwrap();
    let error = in_parts(&query, "<log><e/><e/><e/>\n<e></log>").unwrap_err();
    let place = error.location().unwrap().to_string();
    assert_eq!((error.kind(), &*place), (ErrorKind::Input, "in.xml:2:4"));

    let query = engine.prepare("//e/xs:integer(.)").unwrap();
    let mut seen = Vec::new();
    let run = query.run().input(
        input("<log><e>1</e><e>x</e><e>3</e></log>"),
        ReadOptions::default(),
    );
    let visit = |item: Item| {
        seen.push(item.as_atomic().unwrap().to_string());
        Ok(())
    };
    let error = run.for_each(visit).unwrap_err();
    assert_eq!(
        (error.code_text().unwrap(), seen),
        ("FORG0001".into(), vec!["1".into()])
    );
    assert_eq!(error.location().unwrap().line, 1);

    struct Closed;
    impl Write for Closed {
        fn write(&mut self, _: &[u8]) -> std::io::Result<usize> {
            Err(std::io::ErrorKind::BrokenPipe.into())
        }
        fn flush(&mut self) -> std::io::Result<()> {
            Ok(())
        }
    }
    let xml = format!(
        "<log>{}</log>",
        format!("<e>{}</e>", "x".repeat(9999)).repeat(99)
    );
    let run = engine
        .prepare("//e")
        .unwrap()
        .run()
        .input(input(&xml), ReadOptions::default());
    let kind = run
        .serialize(Closed, Parameters::new(Method::Lines))
        .err()
        .unwrap()
        .kind();
    assert_eq!(kind, ErrorKind::Output(std::io::ErrorKind::BrokenPipe));
}

#[test]
fn each_record_gets_the_result_of_a_run_of_its_own() {
    let records = [
        "<r n='1'><a>x</a><b/></r>",
        "<r n='no'/>",
        "<r n='0'/>",
        "<r n='4'><b><a>y</a></b></r>",
    ];
    let engine = Engine::default();
    for text in [
        "xs:integer(@n), .//a/string(), count(../*)",
        "try { 4 idiv @n } catch err:FOAR0001 { 'zero' }",
        "declare variable $n := string(@n); $n",
        "declare variable $bad := error(); if (@n = '1') then $bad else try { 4 idiv @n } catch * { . }",
        "declare context item as element(q) external; 1",
    ] {
        let query = engine.prepare(text).unwrap();
        let elements = |mut loader: xq_tree::load::Loader| {
            let rows = records.map(|xml| loader.add_str(xml, &Default::default()).unwrap() + 1);
            let tree = std::sync::Arc::new(loader.finish().unwrap());
            rows.map(|row| Item::from(Node::new(tree.clone(), row)))
        };
        let show = |result: Result<_>| {
            let text =
                |value| xq_engine::to_string(&value, &Parameters::new(Method::Lines)).unwrap();
            result.map(text).map_err(|error| error.to_string())
        };
        let expected = elements(Default::default())
            .map(|item| show(query.run().context_item(item).evaluate()));
        let mut actual = Vec::new();
        let take = |result| {
            actual.push(show(result));
            Ok(())
        };
        query
            .run()
            .evaluate_each(elements(query.record_loader()), take)
            .unwrap();
        assert_eq!(actual, expected, "{text}");
    }
}
