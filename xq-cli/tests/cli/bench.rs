//! `bench`.

use crate::place::Place;

#[test]
fn bench_compares_a_matrix_and_writes_every_format() {
    let place = Place::new();
    place.write("books.xq", "count(//book)");
    place.prints(
        "xq bench library.xml -f . --query //title --vary store.labeling=dewey,ordpath --vary planner.kind=nav,gtp \
         --runs 1 --inserts 2 --csv r.csv --json r.json --html r.html | tail -n 1",
        "All answers agree.",
    );
    let has = |file: &str, text: &str| String::from_utf8(place.read(file)).unwrap().contains(text);
    assert!(has("r.csv", "query,ordpath gtp,books,median_ms,"));
    assert!(has("r.csv", "insert,ordpath,front,labels_rewritten,0\r\n"));
    assert!(has("r.json", "\"planner.kind\": \"gtp\"") && has("r.html", "<svg"));
}

#[test]
fn bench_generates_documents_and_their_schema() {
    let place = Place::empty();
    place.prints(
        "xq bench --generate 0.001 --save a.xml && xq 'count(//person)' a.xml",
        "25",
    );
    place.prints(
        "xq bench --generate 0.001 --vary planner.schema=declared,off --runs 1 --inserts 0 | tail -n 1",
        "All answers agree.",
    );
}

#[test]
fn bench_says_what_is_wrong() {
    let place = Place::new();
    place.fails("xq bench library.xml", 2, &["--query"]);
    place.fails(
        "xq bench library.xml --query 1 --vary store.labeling=dewy",
        2,
        &["dewey"],
    );
    place.fails("xq bench --html nowhere/r.html", 2, &["nowhere"]);
    place.fails("xq bench library.xml --query '1 +'", 1, &["XPST0003"]);
    place.fails(
        "xq bench library.xml --query 'error()' --inserts 0 > /dev/null",
        1,
        &[],
    );
}
