//! Compares two XML fragments as their canonical forms compare.

use xq_tree::load::{Loader, Options, Origin};
use xq_tree::{NodeKind, Row, Tree};

use super::assertion::excerpt;
use crate::Result;

/// Fails with the first difference. Without `prefixes`, they and the declarations do not count.
pub fn compare(expected: &str, actual: &str, prefixes: bool) -> Result<()> {
    if expected == actual {
        return Ok(());
    }
    // What surrounds the markup in a catalog file is layout, unless the result has it too.
    let mut expected = expected.trim_start_matches('\u{FEFF}');
    if let Some((_, rest)) = expected
        .split_once("?>")
        .filter(|_| expected.starts_with("<?xml "))
    {
        expected = rest;
    }
    if actual.trim() == actual && expected.trim().starts_with('<') && expected.trim().ends_with('>')
    {
        expected = expected.trim();
    }
    let (expected, actual) = (parse(expected)?, parse(actual)?);
    let (mut expected, mut actual) = (nodes(&expected, prefixes), nodes(&actual, prefixes));
    loop {
        match (expected.next(), actual.next()) {
            (None, None) => return Ok(()),
            (a, b) if a == b => {}
            (a, b) => {
                let show =
                    |node: Option<String>| excerpt(node.as_deref().unwrap_or("the end"), 150);
                return Err(format!("{} is due where {} is", show(a), show(b)).into());
            }
        }
    }
}

fn parse(text: &str) -> Result<Tree> {
    let mut loader = Loader::new(Options::default());
    loader.add_fragment(text, &Origin::default())?;
    Ok(loader.finish()?)
}

/// A description of each node, in document order.
fn nodes(tree: &Tree, prefixes: bool) -> impl Iterator<Item = String> {
    let name = move |row: Row| match tree.name(row) {
        Some(name) if prefixes => format!("{{{}}}{}", name.uri(), name.lexical()),
        Some(name) => name.expanded(),
        None => String::new(),
    };
    (0..tree.len())
        .filter(|&row| !tree.kind(row).is_in_tag())
        .map(move |row| match tree.kind(row) {
            NodeKind::Document => String::new(),
            NodeKind::Element => {
                let attribute = |row| format!("{}={:?}", name(row), tree.string_value(row));
                let mut parts: Vec<String> = tree.attributes(row).map(attribute).collect();
                if prefixes {
                    parts.extend(
                        tree.in_scope_namespaces(row)
                            .iter()
                            .map(|(prefix, uri)| format!("xmlns:{prefix}={uri:?}")),
                    );
                }
                parts.sort();
                format!(
                    "<{} {}> at level {}",
                    name(row),
                    parts.join(" "),
                    tree.level(row)
                )
            }
            kind => format!(
                "{kind:?} {}{:?} at level {}",
                name(row),
                tree.string_value(row),
                tree.level(row)
            ),
        })
}

#[cfg(test)]
mod tests {
    use super::compare;

    #[test]
    fn only_what_canonical_xml_keeps_counts() {
        assert!(compare("<a x='1' y='2'></a>", "<a y=\"2\" x=\"1\"/>", true).is_ok());
        assert!(compare("<a><b/></a>", "<a/><b/>", true).is_err());
        assert!(compare("<a> </a>", "<a/>", true).is_err());
        assert!(compare("<p:a xmlns:p='u'/>", "<a xmlns='u'/>", true).is_err());
        assert!(compare("<p:a xmlns:p='u'/>", "<a xmlns='u'/>", false).is_ok());
    }
}
