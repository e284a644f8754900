//! Hostile input stops with the word "limit", large honest input works, and files stay private.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use crate::place::Place;

const ENDLESS: &str = "count((1 to 1000000000000)[string(.) = \"x\"])";

#[test]
fn entity_expansion_is_limited_by_ratio_and_not_by_count() {
    let place = Place::empty();
    let levels: String = (1..12)
        .map(|level| {
            format!(
                "<!ENTITY e{level} '{}'>",
                format!("&e{};", level - 1).repeat(10)
            )
        })
        .collect();
    place.write(
        "bomb.xml",
        format!(
            "<!DOCTYPE a [<!ENTITY e0 '{}'>{levels}]><a>&e11;</a>",
            "x".repeat(500)
        ),
    );
    place.fails(
        "xq 'string-length(.)' bomb.xml",
        1,
        &["limit", "limits.entity-expansion"],
    );
    place.write(
        "honest.xml",
        format!(
            "<!DOCTYPE a [<!ENTITY u 'ü'>]><a>{}</a>",
            "&u;".repeat(200_000)
        ),
    );
    place.prints("xq 'string-length(.)' honest.xml", "200000");
}

#[test]
fn decompression_is_limited() {
    let script = r#"{ cat "$DATA/open-tag.gz"; for n in $(seq 80); do cat "$DATA/spaces.gz"; done; } > bomb.gz"#;
    Place::empty().fails(
        &format!("{script}; xq 'count(a)' bomb.gz --set limits.decompression=10"),
        1,
        &["limit", "limits.decompression"],
    );
}

#[test]
fn a_document_may_be_deep_up_to_its_limit() {
    let place = Place::empty();
    let deep = format!("{}x{}", "<a>".repeat(100_000), "</a>".repeat(100_000));
    place.write("deep.xml", &deep);
    place.prints("xq . deep.xml", &deep);
    place.prints("xq load db deep.xml && xq --db db 'count(//a)'", "100000");
    place.fails(
        "xq 'count(//a)' deep.xml --set limits.document-depth=1000",
        1,
        &["limit", "limits.document-depth"],
    );
}

#[test]
fn nesting_and_recursion_of_queries_are_limited() {
    let place = Place::empty();
    place.write(
        "nested.xq",
        format!("{}1{}", "(".repeat(50_000), ")".repeat(50_000)),
    );
    place.fails("xq -f nested.xq", 1, &["limit", "limits.query-depth"]);
    let endless = "xq 'declare function local:f($n) { 1 + local:f($n + 1) }; local:f(0)' --set limits.recursion=5000";
    place.fails(endless, 1, &["limit", "limits.recursion"]);
    let tail = "xq 'declare function local:f($n) { local:f($n + 1) }; try { local:f(0) } catch * { 0 }' --set limits.tail-calls=5000";
    place.fails(tail, 1, &["limit", "limits.tail-calls"]);
}

#[test]
fn time_is_limited_also_while_input_is_awaited() {
    let place = Place::empty();
    place.fails(
        &format!("xq '{ENDLESS}' --timeout 100ms"),
        1,
        &["time limit"],
    );
    place.fails(
        "mkfifo never.xml; xq . never.xml --timeout 100ms",
        1,
        &["time limit"],
    );
}

#[cfg(target_os = "linux")]
#[test]
fn running_out_of_memory_is_an_error_and_no_abort() {
    let place = Place::empty();
    let doubling = "'string-length(fold-left(1 to 60, \"x\", function($s, $n) { $s || $s }))'";
    place.fails(
        &format!("xq {doubling} --memory 64MB"),
        1,
        &["memory limit"],
    );
    place.fails(
        &format!("ulimit -d 200000; xq {doubling}"),
        1,
        &["memory limit"],
    );
}

#[test]
fn ctrl_c_stops_a_query_and_leaves_no_draft() {
    let place = Place::empty();
    let mut child = place
        .command(&format!("exec xq 'trace(1), {ENDLESS}' -o out.txt"))
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    BufReader::new(child.stderr.as_mut().unwrap())
        .read_line(&mut String::new())
        .unwrap();
    place.prints(&format!("kill -INT {}", child.id()), "");
    assert_eq!(child.wait().unwrap().code(), Some(130));
    place.prints("ls -A", "");
}

#[test]
fn a_document_reads_dtds_anywhere_but_other_files_only_nearby() {
    let place = Place::empty();
    place.write("private/secret.txt", "secret");
    place.write("private/names.ent", "<!ENTITY e 'declared'>");
    place.write("in/parts/near.txt", "near");
    let document =
        |subset: &str| place.write("in/doc.xml", format!("<!DOCTYPE a [{subset}]><a>&e;</a>"));
    document("<!ENTITY % names SYSTEM '../private/names.ent'>%names;");
    place.prints("xq 'string(a)' in/doc.xml", "declared");
    document("<!ENTITY e SYSTEM 'parts/near.txt'>");
    place.prints("xq 'string(a)' in/doc.xml", "near");
    place.fails("xq 'string(a)' in/doc.xml --sandbox", 1, &[]);
    document("<!ENTITY e SYSTEM '../private/secret.txt'>");
    assert_eq!(
        place
            .fails("xq 'string(a)' in/doc.xml", 1, &["secret.txt", "--allow"])
            .stdout,
        ""
    );
    place.prints("xq 'string(a)' in/doc.xml --allow private", "secret");
}

#[test]
fn a_catalog_maps_a_public_identifier_to_a_local_dtd() {
    let place = Place::empty();
    place.write("dtds/local.dtd", "<!ENTITY e 'mapped'>");
    let entry = "<public publicId='-//XQ//TEST' uri='dtds/local.dtd'/>";
    place.write(
        "catalog.xml",
        format!("<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'>{entry}</catalog>"),
    );
    place.write(
        "doc.xml",
        "<!DOCTYPE a PUBLIC '-//XQ//TEST' 'urn:example:a.dtd'><a>&e;</a>",
    );
    place.fails(
        "xq 'string(a)' doc.xml",
        1,
        &["urn:example:a.dtd", "catalog"],
    );
    place.prints("xq 'string(a)' doc.xml --catalog catalog.xml", "mapped");
}

#[test]
fn the_sandbox_leaves_a_query_only_its_inputs() {
    let place = Place::new();
    place.write("other.xml", "<n/>");
    place.write("other.json", "1");
    place.write(
        "m.xq",
        "module namespace m = 'urn:m'; declare variable $m:n := 1;",
    );
    let reaching = [
        r#"doc("other.xml")"#,
        r#"collection("*.xml")"#,
        r#"uri-collection("*.xml")"#,
        r#"unparsed-text("other.xml")"#,
        r#"json-doc("other.json")"#,
        r#"import module namespace m = "urn:m" at "m.xq"; $m:n"#,
        r#"load-xquery-module("urn:m", map { "location-hints": "m.xq" })?variables?*"#,
        r#"put(<a/>, "put.xml")"#,
    ];
    for query in reaching {
        place.fails(
            &format!("xq '{query}' library.xml --sandbox"),
            1,
            &["sandbox"],
        );
        assert!(!place.path("put.xml").exists());
        assert_eq!(
            place.run(&format!("xq '{query}' library.xml")).status,
            Some(0),
            "{query}"
        );
    }
    place.fails(r#"xq 'parse-xml("<!DOCTYPE a [<!ENTITY e SYSTEM &apos;other.json&apos;>]><a>&amp;e;</a>")' --sandbox"#, 1, &[]);
    place.prints(r#"xq 'count((available-environment-variables(), environment-variable("PATH")))' --sandbox"#, "0");
    place.prints(
        r#"xq 'count(doc("library.xml")//book)' library.xml --sandbox"#,
        "6",
    );
}

#[cfg(target_os = "linux")]
#[test]
fn an_endless_document_streams_in_bounded_memory() {
    let endless = "{ echo '<log>'; yes '<e n=\"1\">some text</e>'; }";
    let capped = "ulimit -d 200000; export TMPDIR=/nonexistent";
    Place::empty().prints(
        &format!("{capped}; {endless} | xq '//e[@n = 1]/text()' --set input.part-size=100KB | head -n 500000 | uniq"),
        "some text",
    );
}

#[cfg(target_os = "linux")]
#[test]
fn a_limit_that_ends_the_process_leaves_no_draft() {
    let place = Place::empty();
    let doubling = "'string-length(fold-left(1 to 60, \"x\", function($s, $n) { $s || $s }))'";
    place.fails(
        &format!("xq {doubling} --memory 64MB -o out.txt"),
        1,
        &["limit"],
    );
    place.prints("ls -A", "");
}
