//! Formats, destinations and exit status.

use crate::place::Place;

#[test]
fn each_item_is_a_line_and_strings_are_raw() {
    let place = Place::new();
    place.prints(
        r#"xq '"a < b", //book[2]/(@id, title, title/text()), map { 1: [2] }' library.xml"#,
        "a < b\nid=\"b2\"\n<title>Emma</title>\nEmma\nmap{1:[2]}",
    );
    place.prints("xq '//nothing' library.xml", "");
    assert_eq!(place.run("xq -0 '\"a b\", 1'").stdout, "a b\x001\0");
}

#[test]
fn flags_override_the_serialization_that_a_query_declares() {
    let place = Place::empty();
    place.write("page.xq", "declare namespace output = 'http://www.w3.org/2010/xslt-xquery-serialization';\ndeclare option output:method 'html'; <p><br/></p>");
    place.prints("xq -f page.xq", "<p><br></p>");
    place.prints("xq -f page.xq --format xml --indent", "<p>\n  <br/>\n</p>");
    place.prints(
        "xq '<a/>' -s omit-xml-declaration=no",
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?><a/>",
    );
    place.fails("xq 1 -s indnt=yes", 2, &["indnt", "indent"]);
}

#[test]
fn untyped_text_stays_text_in_json() {
    let place = Place::new();
    place.prints(r#"xq --json '//book[1] ! map { "shelf": data(shelf), "year": xs:integer(@year) }' library.xml"#, r#"{"shelf":"007","year":1813}"#);
    place.prints(
        "xq --jsonl '//book[position() < 3]/shelf/text(), [1, ()]' library.xml",
        "\"007\"\n\"007\"\n[1,null]",
    );
    place.prints(
        r#"xq --json '[<a id="007"/>/@id, text { "a &amp; b" }]'"#,
        r#"["007","a & b"]"#,
    );
    place.prints(r#"xq --format text '<a id="007"/>/@id'"#, "007");
    place.fails("xq --json '1, 2'", 1, &["SERE0023", "array"]);
}

#[test]
fn csv_has_stable_columns_and_can_guard_formulas() {
    let place = Place::empty();
    place.write("a.xml", "<r><n>=1+1</n></r>");
    place.write("b.xml", "<r id='007'><n>a,\"b\"\nc</n></r>");
    place.prints(
        "xq --csv --each r a.xml b.xml",
        "n,id\r\n=1+1,\r\n\"a,\"\"b\"\"\nc\",007\r",
    );
    place.prints(
        "xq --csv --csv-safe --no-header --separator tab --columns id,n r a.xml",
        "\t'=1+1\r",
    );
}

#[test]
fn an_output_file_changes_only_on_success() {
    let place = Place::new();
    place.prints("xq 'count(//book)' library.xml -o out.txt", "");
    place.fails("xq '1 to 100000, error()' -o out.txt", 1, &["FOER0000"]);
    place.prints("cat out.txt; ls -A", "6\nlibrary.xml\nout.txt");
    place.fails("xq 1 -o missing/out.txt", 1, &["missing/out.txt"]);
}

#[test]
fn exit_status_tells_empty_and_false_only_when_asked() {
    let place = Place::new();
    place.prints("xq -e '0'", "0");
    place.prints("xq 'false()'", "false");
    assert_eq!(place.fails("xq -e 'false()'", 1, &[]).stdout, "false\n");
    assert_eq!(
        place.fails("xq -e '//nothing' library.xml", 1, &[]).stderr,
        ""
    );
    place.fails("xq -e --each '//nothing' library.xml", 1, &[]);
}

#[test]
fn a_closed_pipe_ends_quietly_but_a_full_disk_does_not() {
    let place = Place::empty();
    let done = place.prints(
        "{ xq '1 to 1000000000'; echo \"status $?\" >&2; } | head -1",
        "1",
    );
    assert_eq!(done.stderr, "status 0\n");
    if cfg!(target_os = "linux") {
        place.fails("xq 1 > /dev/full", 1, &["cannot write"]);
    }
}

#[test]
fn repeat_prints_the_result_once_and_the_times_last() {
    let done = Place::new().prints(
        "xq 'trace(count(//book), \"books\")' library.xml --repeat 3 --timing",
        "6",
    );
    assert_eq!(done.stderr.matches("books: 6\n").count(), 3);
    let times = done
        .stderr
        .lines()
        .last()
        .unwrap()
        .strip_prefix("{\"runs_ms\":[")
        .unwrap()
        .strip_suffix("]}")
        .unwrap();
    assert_eq!(
        times
            .split(',')
            .filter(|time| time.parse::<f64>().is_ok())
            .count(),
        3
    );
}
