//! Which of the things that a case can depend on xq has.

use super::catalog::{Element, TestCase};

const FEATURES: &[&str] = &[
    "XQUpdate",
    "advanced-uca-fallback",
    "arbitraryPrecisionDecimal",
    "collection-stability",
    "directory-as-collection-uri",
    "fn-load-xquery-module",
    "higherOrderFunctions",
    "infoset-dtd",
    "moduleImport",
    "non_empty_sequence_collection",
    "non_unicode_codepoint_collation",
    "olson-timezone",
    "serialization",
    "simple-uca-fallback",
];

fn is_supported(kind: &str, value: &str) -> bool {
    match kind {
        "spec" => matches!(value, "XQ10+" | "XQ30+" | "XQ31+" | "XQ31"),
        "feature" => FEATURES.contains(&value),
        "xml-version" => matches!(value, "1.0" | "1.0:5+"),
        "xsd-version" => value == "1.1",
        "language" => matches!(value, "en" | "de"),
        "default-language" => value == "en",
        "calendar" => matches!(value, "AD" | "ISO"),
        "limits" => value == "year_lt_0",
        "unicode-normalization-form" => {
            matches!(value, "NFC" | "NFD" | "NFKC" | "NFKD" | "FULLY-NORMALIZED")
        }
        "format-integer-sequence" => matches!(
            value,
            "\u{391}" | "\u{3B1}" | "\u{661}" | "\u{2460}" | "\u{2474}" | "\u{2488}"
        ),
        "revalidation" => value == "skip",
        _ => false,
    }
}

fn unmet(dependency: &Element) -> Option<String> {
    let (kind, values) = (
        dependency.attribute("type")?,
        dependency.attribute("value")?,
    );
    let wanted = !matches!(dependency.attribute("satisfied"), Some("false" | "0"));
    let supported = values
        .split_whitespace()
        .any(|value| is_supported(kind, value));
    (supported != wanted).then(|| match kind {
        "spec" if values.contains("XQ") => "an older XQuery".to_owned(),
        "spec" => "XPath only".to_owned(),
        _ => format!("{}{kind} {values}", if wanted { "" } else { "absence of " }),
    })
}

/// Why a case does not apply, if it does not.
pub fn obstacle(case: &TestCase, is_update: bool) -> Option<String> {
    // A case's own versions of the language replace those of its set.
    let is_spec = |dependency: &&Element| dependency.attribute("type") == Some("spec");
    let spec = case.dependencies.iter().find(is_spec);
    let mut dependencies = spec
        .into_iter()
        .chain(case.dependencies.iter().filter(|it| !is_spec(it)));
    if let Some(reason) = dependencies.find_map(unmet) {
        return Some(reason);
    }
    // The update suite declares no dependency on schemas; its environments show it.
    if is_update
        && case
            .environment
            .iter()
            .any(|it| it.children("schema").next().is_some())
    {
        return Some("a schema".to_owned());
    }
    let revalidates = |test: Element| {
        ["strict", "lax"].iter().any(|mode| {
            test.text()
                .contains(&format!("declare revalidation {mode}"))
        })
    };
    let must_fail = case
        .element
        .children("result")
        .any(|result| result.children("error").next().is_some());
    if is_update && !must_fail && case.element.children("test").any(revalidates) {
        return Some("revalidation against a schema".to_owned());
    }
    let lacks_file = case.element.lacks_file() || case.environment.iter().any(Element::lacks_file);
    lacks_file.then(|| "a file that the suite lacks".to_owned())
}
