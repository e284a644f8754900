//! Building only what a query needs never changes its answer.

use std::time::Duration;

use xq_engine::{Documents, Engine, Input, Query, ReadOptions};

use crate::documents::Element;
use crate::queries::Piece;
use crate::random::Random;

const SHOP: &str = "<!--top--><shop xmlns:x='urn:x' xml:lang='sv' xml:base='http://example.invalid/'>one<aisle n='1'>\
    <item xml:id='i1' cost='3'><name>Tea<b>!</b></name><x:note>dry</x:note></item>two<!--c-->three<?p q?>\
    <item cost='5'><name>Jam</name></item></aisle><aisle n='2'><box><item cost='3'><name>Oats</name></item></box></aisle>four</shop>";

/// The document whole, and as far as `query` needs it.
fn read(engine: &Engine, query: &Query, xml: &str) -> [Documents; 2] {
    let inputs = [Input::bytes("in.xml", xml.to_owned())];
    [
        ReadOptions::default(),
        ReadOptions::default().only_for(query),
    ]
    .map(|options| engine.read_with(&inputs, &options).unwrap())
}

fn rows(documents: &Documents) -> u32 {
    documents.trees()[0].len()
}

#[test]
fn random_queries_keep_their_answers() {
    let (engine, mut smaller) = (crate::engine("planner.kind=nav"), 0);
    let seeds = std::env::var("XQ_DOCUMENTS").map_or(60, |count| count.parse().unwrap());
    for seed in 1..=seeds {
        let mut random = Random(seed);
        let xml = Element::free(&mut random, 25).to_string();
        for _ in 0..25 {
            let text = Piece::query(&mut random).to_query();
            let Ok(query) = engine.prepare(&text) else {
                continue;
            };
            let [whole, projected] = read(&engine, &query, &xml);
            if rows(&projected) == rows(&whole) {
                continue;
            }
            if let Ok(expected) = query
                .run()
                .documents(&whole)
                .timeout(Duration::from_millis(300))
                .to_text()
            {
                assert_eq!(
                    query.run().documents(&projected).to_text().ok(),
                    Some(expected),
                    "{text}\non {xml}"
                );
                smaller += 1;
            }
        }
    }
    assert!(
        smaller > 5 * seeds,
        "only {smaller} documents became smaller"
    );
}

#[test]
fn each_way_to_reach_a_node_keeps_it() {
    // Whether the query gets by with less than the whole document, and the query.
    let cases = [
        (true, "count(/shop/aisle/item)"),
        (true, "/shop/aisle/text()"),
        (true, "/shop/aisle[1]/node()[3]"),
        (true, "//item[@cost = 3]/name"),
        (true, "//(b | *:note)/name(..)"),
        (true, "//b/ancestor::item/@cost/string()"),
        (true, "//b/../../following-sibling::*/name"),
        (true, "//box/preceding::name[1]"),
        (true, "//box/root()/shop/@xml:lang/string()"),
        (true, "//name/string-length()"),
        (true, "//comment()"),
        (true, ". instance of document-node(element(shop))"),
        (true, "<out>{ //*:note }</out>"),
        (true, "in-scope-prefixes(//box) => sort()"),
        (
            true,
            "let $m := map { 'k': [//box] } return $m?k?1/item/name",
        ),
        (
            true,
            "map:merge(//item ! map:entry(name, .))('Jam')/@cost/string()",
        ),
        (
            true,
            "for $i in //item group by $c := $i/@cost order by $c return string-join($i/name)",
        ),
        (
            true,
            "for tumbling window $w in //item start $s next $n when $s/@cost = 3 return ($w/name, $n/@cost/string())",
        ),
        (
            true,
            "typeswitch (//box) case $b as element() return $b/item/name default return 0",
        ),
        (
            true,
            "declare variable $v := //box; declare function local:f($b) as xs:string { $b/item }; local:f($v)",
        ),
        (
            true,
            "declare function local:f($n) { if ($n = 0) then 1 else $n * local:f($n - 1) }; local:f(count(//item))",
        ),
        (true, "count(collection()//name), doc('in.xml')//b"),
        (false, "."),
        (false, "count(//.), string()"),
        (false, "id('i1')/name"),
        (false, "//b/(lang('sv'), base-uri(), path())"),
        (false, "for-each(//box, function($b) { $b/.. })"),
        (false, "//box/function-lookup(xs:QName('fn:string'), 0)()"),
        (
            false,
            "try { error(xs:QName('e'), '', //box) } catch * { $err:value/.. }",
        ),
        (
            false,
            "declare function local:f($e) { name($e), $e/* ! local:f(.) }; local:f(/*)",
        ),
    ];
    let engine = Engine::default();
    for (is_smaller, text) in cases {
        let query = engine.prepare(text).unwrap();
        let [whole, projected] = read(&engine, &query, SHOP);
        let [expected, actual] = [&whole, &projected]
            .map(|documents| query.run().documents(documents).to_text().unwrap());
        assert!(!expected.is_empty(), "{text}");
        assert_eq!(
            (actual, rows(&projected) < rows(&whole)),
            (expected, is_smaller),
            "{text}"
        );
    }
}

#[test]
fn counting_builds_no_content_unless_projection_is_off() {
    for (settings, expected) in [("", 8), ("input.projection=false", 34)] {
        let engine = crate::engine(settings);
        let [_, projected] = read(
            &engine,
            &engine.prepare("count(/shop/aisle/item)").unwrap(),
            SHOP,
        );
        assert_eq!(rows(&projected), expected);
    }
}
