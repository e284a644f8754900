//! Which plans the planners choose, and how the settings restrict them.

use std::collections::BTreeSet;

use xq_plan::{AccessLevel, Base, CostBased, Environment, JoinChoice, PlanGen, Planner, SchemaUse};

use crate::{explain, operators, run};

const BLOCK: &str = "for $b in /library/books/book where $b/by/name = 'a3' and $b/title return <b>{$b/title, $b//mark}</b>";

fn text(planner: &dyn Planner, query: &str) -> String {
    explain(planner, Environment::default(), query).to_string()
}

fn kinds(change: impl FnOnce(&mut Environment), query: &str) -> BTreeSet<String> {
    let mut environment = Environment::default();
    change(&mut environment);
    operators(&explain(&CostBased, environment, query))
        .into_iter()
        .map(|node| node.operator.clone())
        .collect()
}

#[test]
fn each_planner_has_its_own_plan_for_a_block() {
    insta::assert_snapshot!("base", text(&Base, BLOCK));
    insta::assert_snapshot!("gtp", text(&PlanGen, BLOCK));
    insta::assert_snapshot!("cost", text(&CostBased, BLOCK));
}

#[test]
fn a_key_is_looked_up_and_two_bounds_on_one_node_are_one_range() {
    insta::assert_snapshot!("key", text(&CostBased, "//book[@id = 'b17']/title"));
    insta::assert_snapshot!(
        "range",
        text(&CostBased, "//book[@year >= 1900 and @year < 1902]")
    );
}

#[test]
fn a_selective_end_narrows_the_start_of_a_path() {
    insta::assert_snapshot!(
        "associativity",
        text(&CostBased, "//book[price != '3']/title[. = 't5']")
    );
}

#[test]
fn values_that_are_not_all_numbers_are_not_looked_up_as_numbers() {
    assert!(kinds(|_| (), "//book[@year = 1900]").contains("CasIndexScan"));
    assert!(!kinds(|_| (), "//book[price = 7]").contains("CasIndexScan"));
}

#[test]
fn the_join_setting_allows_only_its_own_joins() {
    let joins = |join| {
        let all = kinds(
            |environment| (environment.join, environment.access) = (join, AccessLevel::Secondary),
            "//book[by/name][not(note)]/title",
        );
        all.into_iter()
            .filter(|kind| kind.contains("Stack") || kind.contains("Join") || kind == "NavTree")
            .collect::<Vec<_>>()
    };
    assert_eq!(joins(JoinChoice::Nav), ["NavTree"]);
    assert_eq!(joins(JoinChoice::Twig), ["TwigStack"]);
    assert!(
        joins(JoinChoice::StackTree)
            .iter()
            .all(|kind| kind.starts_with("StackTree") || kind.starts_with("Structural"))
    );
}

#[test]
fn the_access_setting_allows_only_its_own_scans() {
    let scans = |access| {
        let all = kinds(
            |environment| (environment.join, environment.access) = (JoinChoice::StackTree, access),
            "//book[title = 't5']/by",
        );
        all.into_iter()
            .filter(|kind| kind.ends_with("Scan"))
            .collect::<Vec<_>>()
    };
    assert_eq!(scans(AccessLevel::Primary), ["DocumentScan"]);
    assert_eq!(scans(AccessLevel::Secondary), ["ElementIndexScan"]);
    assert_eq!(
        scans(AccessLevel::Tertiary),
        ["CasIndexScan", "PathIndexScan"]
    );
}

#[test]
fn rewrites_need_constraints() {
    let rules = |schema| {
        let mut environment = Environment::default();
        environment.schema = schema;
        let explanation = explain(
            &PlanGen,
            environment,
            "/library/books/book[title][price != '1'][price != '2'][not(isbn)]//name",
        );
        explanation.sections[0]
            .rewrites
            .iter()
            .map(|rewrite| rewrite.rule)
            .collect::<BTreeSet<_>>()
    };
    let all = [
        "empty-pattern",
        "internal-node",
        "no-duplicate-elimination",
        "no-group-by",
        "no-sort",
        "redundant-leaf",
        "same-tag",
    ];
    assert_eq!(rules(SchemaUse::Inferred), BTreeSet::from(all));
    assert_eq!(rules(SchemaUse::Declared), BTreeSet::new());
    assert_eq!(rules(SchemaUse::Off), BTreeSet::new());
}

#[test]
fn a_measured_run_reports_actual_rows_beside_the_estimates() {
    let mut environment = Environment::default();
    environment.measure = true;
    let (_, explanation) = run(
        &CostBased,
        environment,
        "//book[@year = 1900]",
        xq_eval::Run::evaluate,
    );
    let top = operators(&explanation)[0];
    assert_eq!(
        (top.estimated_rows.map(f64::round), top.actual_rows),
        (Some(15.0), Some(15))
    );
    let json: serde_json::Value = serde_json::from_str(&explanation.to_json()).unwrap();
    assert_eq!(json["sections"][0]["plan"]["actual_rows"], 15);
}

#[test]
fn graphviz_labels_stay_text() {
    let dot = explain(
        &CostBased,
        Environment::default(),
        r#"//book[title = '"];\n']"#,
    )
    .to_dot();
    assert!(
        dot.contains(r#"\"\"\"];\\n\""#) && !dot.contains(r#"""];\n"#),
        "{dot}"
    );
}

#[test]
fn a_large_pattern_gets_a_plan() {
    let query = format!(
        "count(//book{})",
        "[by[name[../../title[../by[name != 'q']]]]]".repeat(12)
    );
    let (count, _) = run(
        &CostBased,
        Environment::default(),
        &query,
        xq_eval::Run::evaluate,
    );
    assert_eq!(count.unwrap().as_atomic().unwrap().as_i64(), Some(3000));
}
