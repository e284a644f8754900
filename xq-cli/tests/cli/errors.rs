//! What errors and hints say.

use crate::place::Place;

#[test]
fn a_dynamic_error_has_code_place_and_marker_under_every_planner() {
    let place = Place::new();
    place.write(
        "sum.xq",
        "for $book in //book\nwhere $book/@year > 1900\nreturn 1 + xs:integer($book/title)",
    );
    for planner in ["nav", "base", "gtp", "cost"] {
        let words = [
            "FORG0001",
            "sum.xq:3:12",
            "3 | return 1 + xs:integer($book/title)",
            "  |            ^^^",
        ];
        place.fails(
            &format!("xq -f sum.xq library.xml --set planner.kind={planner}"),
            1,
            &words,
        );
    }
}

#[test]
fn misspelled_names_get_suggestions() {
    let place = Place::empty();
    place.fails(
        "xq 'string-jion((1, 2))'",
        1,
        &["XPST0017", "query:1:1", "string-join"],
    );
    place.fails(
        "xq 'let $total := 1 return $totl'",
        1,
        &["XPST0008", "query:1:24", "$total?"],
    );
}

#[test]
fn malformed_xml_is_shown_at_its_place_even_on_a_long_line() {
    let place = Place::empty();
    place.write(
        "bad.xml",
        format!("<a>\n{}<b>Q & A</b></a>", "<c/>".repeat(500)),
    );
    let done = place.fails(
        "xq . bad.xml",
        1,
        &["FODC0002", "bad.xml:2:200", "Q & A", "^"],
    );
    assert!(done.stderr.len() < 900, "{done:#?}");
}

#[test]
fn a_name_in_another_namespace_gets_a_hint_and_the_standard_answer() {
    let place = Place::empty();
    place.write("feed.xml", "<feed xmlns='urn:feed'><entry/></feed>");
    place
        .prints("xq 'count(/feed/entry)' feed.xml", "0")
        .says(&["--default-ns 'urn:feed'", "--any-ns"]);
    place
        .prints(r#"xq 'doc("feed.xml")//entry'"#, "")
        .says(&["urn:feed"]);
    place
        .prints("xq --each '//entry' feed.xml", "")
        .says(&["urn:feed"]);
    place
        .prints("xq load db feed.xml && xq --db db '//entry'", "")
        .says(&["urn:feed"]);
    assert_eq!(place.prints("xq --quiet '//entry' feed.xml", "").stderr, "");
}

#[test]
fn a_wrong_setting_gets_its_place_and_the_choices() {
    let place = Place::empty();
    place.write("value.toml", "[store]\nlabeling = \"dewy\"\n");
    place.fails(
        "xq 1 --config value.toml",
        2,
        &[
            "value.toml:2:12",
            "region, dewey, ordpath",
            "did you mean dewey?",
        ],
    );
    place.write("key.toml", "\n[planner]\nknd = \"nav\"\n");
    place.fails(
        "xq 1 --config key.toml",
        2,
        &["key.toml:3:1", "did you mean planner.kind?"],
    );
    place.write("syntax.toml", "[store]\nlabeling = dewey\n");
    place.fails("xq 1 --config syntax.toml", 2, &["syntax.toml:2:12"]);
    place.fails("xq 1 --set limits.time=soon", 2, &["limits.time", "30s"]);
}

#[test]
fn wrong_usage_is_status_2() {
    let place = Place::new();
    for arguments in [
        "",
        "query",
        "--no-such-flag",
        "1 --no-such-flag",
        "1 --repeat 0",
        "1 -b x",
        "library.xml",
        "load db",
        "1 -i",
        "1 --threads 1025",
        "-i 'delete node //book' < library.xml",
    ] {
        place.fails(&format!("xq {arguments}"), 2, &[]);
    }
    place.fails("xq . missing.xml", 1, &["missing.xml"]);
    place.fails("xq --db missing 1", 1, &["no database at missing"]);
}
