//! Loading, managing and updating.

use crate::place::{Place, utf16};

fn loaded() -> Place {
    let place = Place::new();
    place.prints("xq load db library.xml", "");
    place
}

#[test]
fn documents_are_added_replaced_removed_and_exported() {
    let place = loaded();
    place.write("more/note.xml", "<note> one </note>");
    place.prints("xq add db more && xq list db", "library.xml\nmore/note.xml");
    place.fails("xq load db more", 1, &["more/note.xml", "xq replace"]);
    place.prints(
        "echo '<note> two </note>' | xq replace db - --name more/note.xml",
        "",
    );
    place.prints(
        r#"xq --db db 'string(doc("note.xml")), count(collection()), count(collection("more"))'"#,
        " two \n2\n1",
    );
    place.prints("xq --db db --each 'name(*)'", "library\nnote");
    place.prints(
        "xq export db -o out && cat out/more/note.xml",
        "<note> two </note>",
    );
    place.prints(
        r#"xq 'deep-equal(., doc("out/library.xml"))' library.xml"#,
        "true",
    );
    place.prints(
        "xq remove db library.xml && xq export db",
        "<note> two </note>",
    );
    place.fails("xq remove db library.xml", 1, &["no document named"]);
}

#[test]
fn export_stays_inside_its_folder_whatever_an_archive_calls_its_entries() {
    let place = Place::empty();
    place.prints(r#"cp "$DATA/mixed.zip" . && xq load db mixed.zip && xq export db -o a/b && cat a/b/mixed.zip/up.xml; ls a"#, "<n>up</n>\nb");
}

#[test]
fn a_failed_load_changes_nothing() {
    let place = loaded();
    place.write("good.xml", "<a/>");
    place.write("torn.xml", "<a>");
    place.fails("xq load db good.xml torn.xml", 1, &["torn.xml:1:"]);
    place.prints("xq list db", "library.xml");
}

#[test]
fn copies_keep_the_documents_and_convert_changes_the_labeling() {
    let place = loaded();
    place.prints(
        "xq backup db copy && xq convert copy ordpath --set store.labeling=ordpath",
        "",
    );
    place.prints(
        "xq info ordpath | head -2",
        "backend:     mmap\nlabeling:    ordpath",
    );
    place.prints(
        "xq --db ordpath 'count(//book[title])' --set store.labeling=dewey",
        "6",
    );
    place.fails("xq backup db copy", 1, &["already"]);
    place.fails("xq convert db other", 2, &["store.backend"]);
}

#[cfg(not(feature = "rocksdb"))]
#[test]
fn a_build_without_rocksdb_says_how_to_get_it() {
    Place::new().fails(
        "xq load db library.xml --set store.backend=rocksdb",
        1,
        &["--features rocksdb"],
    );
}

#[test]
fn damage_is_an_error_that_names_the_file() {
    let place = loaded();
    place.prints("xq check db", "ok: 1 document, 116 nodes");
    let has_title = |bytes: &[u8]| bytes.windows(9).position(|window| window == b"Moby-Dick");
    let files = std::fs::read_dir(place.path("db"))
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let (name, at) = files
        .filter_map(|name| Some((name.clone(), has_title(&place.read(&format!("db/{name}")))?)))
        .next()
        .unwrap();
    let mut bytes = place.read(&format!("db/{name}"));
    bytes[at] ^= 1;
    place.write(&format!("db/{name}"), bytes);
    for command in [
        "check db",
        "export db",
        "--db db //title",
        "--db db -e //title",
        "--db db --each //title",
    ] {
        assert_eq!(
            place
                .fails(&format!("xq {command}"), 1, &[&name, "damaged"])
                .stdout,
            ""
        );
    }
}

#[test]
fn an_update_is_one_transaction() {
    let place = loaded();
    place.prints(
        "xq --db db 'delete node //loan[1], insert node <book/> into //books'",
        "",
    );
    place.fails(r#"xq --db db 'delete node //loan, rename node //books as "a", rename node //books as "b"'"#, 1, &["XUDY0015"]);
    place.fails(
        r#"xq --db db 'delete node //loan, put(<a/>, "missing/a.xml")'"#,
        1,
        &["FOUP0002"],
    );
    place.prints(
        "xq compact db && xq check db > /dev/null && xq --db db 'count(//loan), count(//book)'",
        "3\n7",
    );
}

#[test]
fn a_declared_schema_guards_loads_and_updates() {
    let place = Place::empty();
    place.write(
        "list.dtd",
        "<!ELEMENT list (entry+)><!ELEMENT entry (#PCDATA)>",
    );
    place.write("good.xml", "<list><entry/></list>");
    place.write("bad.xml", "<list>\n<entry/>\n<other/></list>");
    place.prints("xq load db good.xml --schema list.dtd", "");
    place.fails("xq load db bad.xml", 1, &["bad.xml:3:", "other"]);
    place.fails(
        "xq --db db 'delete node //entry'",
        1,
        &["refused", "good.xml"],
    );
    place.prints(
        "xq --db db 'insert node <entry/> into /list' && xq --db db 'count(//entry)'",
        "2",
    );
    place.fails(
        "xq load loose bad.xml && xq load loose good.xml --schema list.dtd",
        1,
        &["does not fit bad.xml"],
    );
}

#[test]
fn an_update_of_a_file_is_printed_unless_it_is_in_place() {
    let place = Place::empty();
    let file = |content: &[u8]| {
        [b"<?xml version='1.0' encoding='ISO-8859-1'?>\n<!DOCTYPE a [<!-- ]> --><!ENTITY e '>'>]>\n<!--c-->\n", content, b"\n"].concat()
    };
    place.write("a.xml", file(b"<a>\xE9<b/></a>"));
    place.prints("xq 'delete node //b' a.xml", "<!--c--><a>é</a>");
    place.prints("xq 'delete node //nothing' a.xml", "<!--c--><a>é<b/></a>");
    place.fails("xq --in-place 'delete node /a' a.xml", 1, &["root element"]);
    assert_eq!(place.read("a.xml"), file(b"<a>\xE9<b/></a>"));
    place.prints(
        "chmod 640 a.xml; xq --in-place 'delete node //b' a.xml; ls -l a.xml | cut -c1-10",
        "-rw-r-----",
    );
    assert_eq!(place.read("a.xml"), file(b"<a>\xE9</a>"));

    place.write("b.xml", utf16("\u{FEFF}<a/>", u16::to_le_bytes));
    place.prints(r#"xq -i --each 'rename node /a as "z"' b.xml"#, "");
    assert_eq!(
        place.read("b.xml"),
        utf16("\u{FEFF}<z/>\n", u16::to_le_bytes)
    );
    place.fails(
        r#"cp "$DATA/two-streams.xml.gz" c.gz; xq -i 'delete node //text()' c.gz"#,
        1,
        &["decompress"],
    );
}
