//! `xq sql`, and queries on an SQL host.

use crate::place::Place;

const SQL: &str = "--set planner.kind=sql";

#[test]
fn the_table_of_a_database_follows_its_updates() {
    let place = Place::empty();
    place.write("a.xml", "<r><a n='1'/><a n='2'/></r>");
    place.prints(
        &format!("xq load db a.xml && xq '//a[@n > 1]' --db db {SQL}"),
        "<a n=\"2\"/>",
    );
    assert!(place.path("db/sql.sqlite").exists());
    place.prints(
        &format!("xq 'delete node //a[@n = 2]' --db db {SQL} && xq 'count(//a)' --db db {SQL}"),
        "1",
    );
    place.prints(
        "xq check db >/dev/null && xq compact db >/dev/null && xq 'count(//a)' --db db",
        "1",
    );
}

#[test]
fn a_host_keeps_the_documents_of_files() {
    let place = Place::empty();
    place.write("a.xml", "<r><k>1</k><k>2</k></r>");
    place.write("b.xml", "<r><v k='2'>two</v></r>");
    let host = format!("{SQL} --set sql.url=host.sqlite");
    let join =
        "for $k in doc(\"a.xml\")//k, $v in doc(\"b.xml\")//v where $k = $v/@k return $v/text()";
    place.prints(&format!("xq '{join}' a.xml b.xml {host}"), "two");
    place.prints(
        &format!("rm a.xml b.xml && xq '{join}' {host} --set sql.form=stacked"),
        "two",
    );
    place.prints(
        &format!("xq 'collection()/r/*' {host}"),
        "<k>1</k>\n<k>2</k>\n<v k=\"2\">two</v>",
    );
    place.fails(&format!("xq '/r' {host}"), 1, &["XPDY0002", "2 documents"]);
}

#[test]
fn sql_and_explain_show_what_runs_where() {
    let place = Place::empty();
    place.prints("xq sql 'for $a in //a, $b in $a/following-sibling::b return $b/..' --dialect postgres | grep -c SELECT", "1");
    place.prints("xq sql 'count(/a)' | head -n 1", "-- /a");
    place.prints("xq sql --stacked /a | head -n 1", "WITH");
    place.prints(
        &format!("xq explain -n 'count(/a)' {SQL} | grep -c 'on SQLite\\|SELECT\\|by navigation'"),
        "3",
    );
    place.fails("xq sql '1 + 1'", 1, &["no part of this query runs as SQL"]);
    place.fails("xq sql /a --dialect oracle", 2, &["sqlite, postgres"]);
}
