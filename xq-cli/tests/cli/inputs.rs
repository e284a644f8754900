//! Where documents, queries and settings come from, and how people save them.

use crate::place::{Place, utf16};

#[test]
fn a_query_runs_with_or_without_the_word_query_and_an_input() {
    let place = Place::new();
    place.prints("xq 'count(//book)' library.xml", "6");
    place.prints(
        "xq query 'count(//book)' library.xml --set planner.kind=nav",
        "6",
    );
    place.prints("xq --threads 1 '1 + 1'", "2");
    place.prints("xq '-1 - 1'", "-2");
    place.prints(r#"xq 'count(doc("library.xml")//book)'"#, "6");
    place.prints(
        r#"xq 'doc("library.xml") is . and collection() is .' "$PWD/library.xml""#,
        "true",
    );
}

#[test]
fn standard_input_is_read_only_when_it_is_wanted() {
    let place = Place::new();
    place.prints("cat library.xml | xq 'count(//book)'", "6");
    place.prints("xq 'count(collection()//book)' - < library.xml", "6");
    place.prints("echo 'count(//book)' | xq -f - library.xml", "6");
    place.prints("echo untouched | { xq '1 + 1'; cat; }", "2\nuntouched");
    place.fails("xq '//book'", 1, &["XPDY0002"]);
    place.fails("xq -n '//book' < library.xml", 1, &["XPDY0002"]);
}

#[test]
fn folders_and_globs_give_their_xml_files_in_path_order() {
    let place = Place::empty();
    for name in [
        "b.xml",
        "a/z.XML",
        "ä b.xml",
        "a/skipped.txt",
        ".hidden.xml",
        "c.svg",
    ] {
        place.write(&format!("in/{name}"), format!("<n>{name}</n>"));
    }
    place.prints("xq 'collection()/n/text()' in", "a/z.XML\nb.xml\nä b.xml");
    place.prints("xq 'collection()/n/text()' 'in/*.xml'", "b.xml\nä b.xml");
    place.prints("xq 'collection()/n/text()' 'in/**/z.xml'", "a/z.XML");
    place.prints(
        "xq 'collection()/n/text()' in --set 'input.pattern=*.svg'",
        "c.svg",
    );
    place.prints(
        r#"xq 'count(collection("in")), doc("in/ä b.xml")/n/text()'"#,
        "3\nä b.xml",
    );
    place.prints(r#"xq 'doc("z.XML")/n/text()' in"#, "a/z.XML");
    place.fails("xq '/n' in", 1, &["XPDY0002", "collection()"]);
    place.fails("xq . 'in/*.gpx'", 1, &["no file matches"]);
}

#[test]
fn many_files_keep_their_order_on_any_number_of_threads() {
    let place = Place::empty();
    (0..300)
        .for_each(|number| place.write(&format!("in/{number:03}.xml"), format!("<n>{number}</n>")));
    let expected = (0..300)
        .map(|number| number.to_string())
        .collect::<Vec<_>>()
        .join("\n");
    for threads in [1, 3] {
        place.prints(
            &format!("xq --threads {threads} 'collection()//n/text()' in"),
            &expected,
        );
        place.prints(
            &format!("xq --threads {threads} --each '//n/text()' in"),
            &expected,
        );
    }
}

#[test]
fn compression_is_recognized_by_content_in_files_and_pipes() {
    let place = Place::empty();
    for ending in ["gz", "bz2", "xz", "zst"] {
        let file = format!("\"$DATA/two-streams.xml.{ending}\"");
        place.prints(&format!("xq 'string(n)' {file}"), "café one");
        place.prints(&format!("cat {file} | xq 'string(n)'"), "café one");
        place.fails(
            &format!("head -c 20 {file} > cut.xml; xq . cut.xml"),
            1,
            &["cut.xml"],
        );
    }
}

#[test]
fn a_zip_archive_is_a_folder() {
    let place = Place::empty();
    place.prints(r#"xq --each 'string(n)' "$DATA/mixed.zip""#, "up\na\nb\nc");
    place.prints(r#"xq 'string(doc("é x.xml"))' < "$DATA/mixed.zip" -"#, "a");
    place.fails(
        r#"head -c 99 "$DATA/mixed.zip" > cut.ZIP; xq . cut.ZIP"#,
        1,
        &["cut.ZIP"],
    );
}

#[test]
fn keep_going_reports_each_bad_file_and_finishes_the_rest() {
    let place = Place::empty();
    for (name, content) in [
        ("1", "<n>1</n>"),
        ("2", "<n>\n<m></n>"),
        ("3", "<n>x</n>"),
        ("4", "<n>4</n>"),
    ] {
        place.write(&format!("in/{name}.xml"), content);
    }
    assert_eq!(
        place
            .fails("xq --each 'n + 1' in", 1, &["in/2.xml:2:"])
            .stdout,
        "2\n"
    );
    let done = place.fails(
        "xq --each --keep-going 'n + 1' in missing.xml",
        1,
        &["in/2.xml:2:", "FORG0001", "in/3.xml", "missing.xml"],
    );
    assert_eq!(done.stdout, "2\n5\n");
    assert_eq!(
        place
            .fails("xq -k 'count(collection())' in", 1, &["in/2.xml:2:"])
            .stdout,
        "3\n"
    );
    place.fails("xq load db in --keep-going", 1, &["in/2.xml:2:"]);
    place.prints("xq list db", "in/1.xml\nin/3.xml\nin/4.xml");
}

/// The same text with a byte-order mark, in UTF-16, and with other line ends.
fn savings(text: &str) -> [Vec<u8>; 5] {
    let (marked, windows) = (format!("\u{FEFF}{text}"), text.replace('\n', "\r\n"));
    [
        marked.clone().into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        windows.into(),
        text.replace('\n', "\r").into(),
    ]
}

#[test]
fn documents_queries_modules_and_settings_may_be_saved_in_any_usual_way() {
    let place = Place::empty();
    let files = [
        ("my doc é.XML", savings("<n>é\n</n>")),
        (
            "my query.xq",
            savings("import module namespace m = 'urn:m' at 'lib/m é.xq';\nn = m:text()"),
        ),
        (
            "lib/m é.xq",
            savings("module namespace m = 'urn:m';\ndeclare function m:text() { 'é\n' };"),
        ),
        ("xq.toml", savings("# é\n[planner]\nkind = \"nav\"\n")),
    ];
    for way in 0..5 {
        files
            .iter()
            .for_each(|(name, ways)| place.write(name, &ways[way]));
        place.prints(
            "xq -f 'my query.xq' 'my doc é.XML' --config xq.toml",
            "true",
        );
    }
}

#[test]
fn a_legacy_code_page_must_be_declared() {
    let place = Place::empty();
    place.write(
        "declared.xml",
        b"<?xml version='1.0' encoding='Windows-1252'?><n>\x80</n>",
    );
    place.write(
        "declared.xq",
        b"xquery version '3.1' encoding 'windows-1252'; n = '\x80'",
    );
    place.prints("xq -f declared.xq < declared.xml", "true");
    place.write(
        "wrong.xml",
        b"<?xml version='1.0' encoding='UTF-8'?>\n<n>\xE9</n>",
    );
    place.fails("xq . wrong.xml", 1, &["wrong.xml:2:4", "encoding"]);
    place.write("silent.xq", b"\n'\xE9'");
    place.fails(
        "xq -f silent.xq",
        1,
        &["silent.xq:2:2", "save the file as UTF-8"],
    );
    place.write("blank.xml", "\n<?xml version='1.0'?><n/>");
    place.fails("xq . blank.xml", 1, &["blank.xml:2:1", "declaration"]);
}

#[test]
fn flags_bind_variables_and_namespaces() {
    let place = Place::new();
    place.prints(
        "xq '//book[@year > xs:integer($since)]/@id/string()' library.xml -b since=1920",
        "b6",
    );
    place.prints(
        "xq 'declare variable $n as xs:integer external; $n instance of xs:integer' --arg n -7",
        "true",
    );
    place.fails(
        "xq 'declare variable $n as xs:integer external; $n' --arg n x",
        1,
        &["FORG0001", "$n"],
    );
    place.prints(
        r#"xq '$j?a?2, count($d//book)' --argjson j '{"a":[1,"two"]}' --argdoc d library.xml"#,
        "two\n6",
    );
    place.write("feed.xml", "<feed xmlns='urn:feed'><entry/></feed>");
    for flags in [
        "'count(//f:entry)' --ns f=urn:feed",
        "'count(//entry)' --default-ns urn:feed",
        "'count(//entry)' --any-ns",
    ] {
        assert_eq!(
            place.prints(&format!("xq {flags} feed.xml"), "1").stderr,
            ""
        );
    }
}
