//! Work that does not fit the memory limit goes to temporary files.

use crate::place::Place;

/// Runs a query on 700,000 elements with distinct keys, in far less memory than it needs.
fn prints_in_little_memory(query: &str, expected: &str) {
    const COUNT: usize = 700_000;
    let place = Place::empty();
    let elements: String = (0..COUNT)
        .map(|n| format!("<e k='{}'/>", n * 7919 % COUNT))
        .collect();
    place.write("keys.xml", format!("<r>{elements}</r>"));
    place.write("query.xq", query);
    place.prints("mkdir spill; ulimit -d 64000; TMPDIR=spill xq -f query.xq keys.xml --threads 1 && ls -A spill", expected);
}

#[test]
fn a_sort_spills() {
    prints_in_little_memory(
        "(for $e in /r/e order by number($e/@k) descending return $e/@k/string())[2]",
        "699998",
    );
}

#[test]
fn a_grouping_spills() {
    prints_in_little_memory(
        "count(for $e in /r/e group by $k := $e/@k return $k)",
        "700000",
    );
}

#[test]
fn a_join_spills() {
    prints_in_little_memory(
        "count(for $a in /r/e, $b in /r/e where $a/@k = $b/@k return $b)",
        "700000",
    );
}

#[test]
fn a_query_that_runs_away_stops_before_the_disk_is_full() {
    let place = Place::empty();
    place.write("many.xml", format!("<r>{}</r>", "<e/>".repeat(50_000)));
    let doubling =
        "count(//e), string-length(fold-left(1 to 60, \"x\", function($s, $n) { $s || $s }))";
    place.fails(
        &format!("ulimit -d 64000; xq '{doubling}' many.xml --threads 1"),
        1,
        &["memory limit"],
    );
}
