//! Hostile documents are stopped, and large honest ones are not.

use xq_xml::{ErrorKind, Options, Parser, Result};

use crate::support::{assert_mentions, trace_with};

/// Parses with a small allowance, so that the ratio decides.
fn check(text: &str) -> Result<()> {
    let mut options = Options::default();
    options.limits.expansion_allowance = 10_000;
    trace_with(options, text.as_bytes(), "").map(drop)
}

#[track_caller]
fn assert_limit(outcome: Result<()>) {
    let error = outcome.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit, "{error}");
    assert_mentions(&error, "limit");
}

/// Entities `e0` to `e{levels}`, each of which refers `fan` times to the one before.
fn tower(base: &str, levels: usize, fan: usize) -> String {
    let upper: String = (1..=levels)
        .map(|level| {
            format!(
                "<!ENTITY e{level} '{}'>",
                format!("&e{};", level - 1).repeat(fan)
            )
        })
        .collect();
    format!("<!DOCTYPE r [<!ENTITY e0 '{base}'>{upper}]>")
}

#[test]
fn exponential_entities_pass_the_limit_even_if_they_are_empty() {
    for base in ["ha", ""] {
        assert_limit(check(&format!("{}<r>&e20;</r>", tower(base, 20, 10))));
        assert_limit(check(&format!("{}<r a='&e20;'/>", tower(base, 20, 10))));
    }
    let upper: String = (1..30)
        .map(|level| format!("<!ENTITY % p{level} '&#37;p{0};&#37;p{0};'>", level - 1))
        .collect();
    assert_limit(check(&format!(
        "<!DOCTYPE r [<!ENTITY % p0 ''>{upper}%p29;]><r/>"
    )));
}

#[test]
fn a_large_entity_or_default_used_often_passes_the_limit() {
    let large = "x".repeat(5000);
    assert_limit(check(&format!(
        "{}<r>{}</r>",
        tower(&large, 0, 0),
        "&e0;".repeat(1000)
    )));
    assert_limit(check(&format!(
        "<!DOCTYPE r [<!ATTLIST b a CDATA '{large}'>]><r>{}</r>",
        "<b/>".repeat(1000)
    )));
}

#[test]
fn the_number_of_references_has_no_limit() {
    check(&format!(
        "{}<r>{}</r>",
        tower("&#246;", 0, 0),
        "M&e0;".repeat(100_000)
    ))
    .unwrap();
}

#[test]
fn nesting_in_the_dtd_is_limited_before_the_stack_is() {
    check(&format!("{}<r a='&e90;'>&e90;</r>", tower("x", 90, 1))).unwrap();
    assert_limit(check(&format!("{}<r>&e5000;</r>", tower("x", 5000, 1))));
    assert_limit(check(&format!("{}<r a='&e5000;'/>", tower("x", 5000, 1))));
    assert_limit(check(&format!(
        "<!DOCTYPE r [<!ELEMENT r {}>]><r/>",
        "(".repeat(100_000)
    )));
}

#[test]
fn depth_is_limited_only_as_the_options_say() {
    let nested = |depth: usize| "<a>".repeat(depth) + &"</a>".repeat(depth);
    check(&nested(100_000)).unwrap();
    let mut options = Options::default();
    options.limits.depth = 50;
    let mut parser = Parser::new(options);
    parser.parse_str(&nested(50), None, &mut ()).unwrap();
    assert_limit(parser.parse_str(&nested(51), None, &mut ()));
}

#[test]
fn one_tag_may_have_very_many_namespaces_and_attributes() {
    let attributes: String = (0..20_000)
        .map(|n| format!(" xmlns:p{n}='urn:{n}' p{n}:a='1'"))
        .collect();
    check(&format!("<r{attributes}/>")).unwrap();
    assert_mentions(
        &check(&format!("<r{attributes} xmlns:q='urn:7' q:a='1'/>")).unwrap_err(),
        "urn:7",
    );
}
