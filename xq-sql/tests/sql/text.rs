//! The shape of the SQL.

use xq_sql::{Dialect, Form, Partition};

use crate::compile;

fn statements(query: &str) -> Vec<String> {
    let parts = Partition::new(&compile(query)).parts(Dialect::Postgres, Form::Isolated);
    parts.into_iter().map(|part| part.sql).collect()
}

#[test]
fn a_path_is_one_flat_block() {
    assert_eq!(
        statements("doc('x/a.xml')/a[@n > 1]//b"),
        ["SELECT DISTINCT d4.pre AS item
FROM doc AS d1, doc AS d2, doc AS d3, doc AS d4
WHERE d1.name = 'a.xml' AND d1.kind = 0
  AND d2.kind = 1 AND d2.name = 'a' AND d2.parent = d1.pre
  AND d3.kind = 5 AND d3.name = 'n' AND d3.parent = d2.pre AND d3.num > '1.0'::float8
  AND d4.kind = 1 AND d4.name = 'b' AND d2.pre < d4.pre AND d4.pre <= d2.pre + d2.size
ORDER BY d4.pre"]
    );
}

#[test]
fn each_step_is_joined_once_however_often_its_loop_is_used() {
    let query =
        "for $a in //x//a[b//c] for $d in $a/d where $a//e = $d//f and $a/g return $d/h[$a/i]";
    assert_eq!(
        statements(query)[0].matches("doc AS").count(),
        11,
        "{}",
        statements(query)[0]
    );
}

#[test]
fn the_tail_covers_the_keys_of_loops() {
    let sql = &statements("for $a in //a, $b in //b return $a")[0];
    assert!(
        sql.starts_with("SELECT DISTINCT d2.pre AS item, d3.pre AS pos1\n"),
        "{sql}"
    );
    assert!(sql.ends_with("ORDER BY d2.pre, d3.pre"), "{sql}");
}

#[test]
fn the_rest_of_a_query_stays_native() {
    let partition = Partition::new(&compile(
        "for $a in //a where $a/b return <r>{$a/c, count(/d[1])}</r>",
    ));
    let parts = partition.parts(Dialect::Sqlite, Form::Isolated);
    let queries: Vec<&str> = parts.iter().map(|part| part.query.as_str()).collect();
    assert_eq!(queries, ["for $a in /descendant::a where $a/b return $a"]);
    assert!(partition.obstacle().is_some());
}

#[test]
fn a_path_with_too_many_joins_is_split() {
    let partition = Partition::new(&compile(&"/a".repeat(80)));
    assert!(partition.obstacle().unwrap().0.contains("limit"));
    assert_eq!(partition.parts(Dialect::Sqlite, Form::Isolated).len(), 1);
}
