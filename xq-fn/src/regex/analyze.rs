//! The tree that `fn:analyze-string` returns.

use std::ops::Range;
use std::sync::LazyLock;

use xq_tree::TreeBuilder;
use xq_xdm::{Node, QName, Result, ns};

use super::matcher::Matcher;
use crate::convert::finish_tree;

struct Names {
    result: QName,
    matched: QName,
    unmatched: QName,
    group: QName,
    number: QName,
}

static NAMES: LazyLock<Names> = LazyLock::new(|| Names {
    result: QName::new(ns::FN, "", "analyze-string-result"),
    matched: QName::new(ns::FN, "", "match"),
    unmatched: QName::new(ns::FN, "", "non-match"),
    group: QName::new(ns::FN, "", "group"),
    number: QName::local("nr"),
});

pub(super) fn analyze(text: &str, matcher: &mut Matcher) -> Result<Node> {
    matcher.require_progress()?;
    let mut tree = TreeBuilder::new();
    tree.start_element(&NAMES.result);
    tree.namespace("", ns::FN);
    let mut at = 0;
    while at < text.len() {
        let found = matcher.find(text, at, true)?;
        let between = &text[at..found.as_ref().map_or(text.len(), |found| found.start)];
        if !between.is_empty() {
            tree.start_element(&NAMES.unmatched);
            tree.text(between);
            tree.end();
        }
        let Some(found) = found else { break };
        at = found.end;
        tree.start_element(&NAMES.matched);
        write_group(text, 0, found, matcher, &mut tree);
        tree.end();
    }
    finish_tree(tree)
}

/// Writes the content of a group. The recursion is as deep as the pattern's nesting.
fn write_group(
    text: &str,
    number: usize,
    extent: Range<usize>,
    matcher: &Matcher,
    tree: &mut TreeBuilder,
) {
    let parents = matcher.parents();
    let mut children: Vec<(usize, Range<usize>)> = (number + 1..parents.len())
        .filter(|&child| parents[child] == number)
        .filter_map(|child| Some((child, matcher.group(child)?)))
        .collect();
    children.sort_by_key(|child| (child.1.start, child.1.end));
    let mut at = extent.start;
    for (child, captured) in children {
        // An inner group keeps what it captured in an earlier round of a repeated outer one.
        if captured.start < at || captured.end > extent.end {
            continue;
        }
        tree.text(&text[at..captured.start]);
        at = captured.end;
        tree.start_element(&NAMES.group);
        tree.attribute(&NAMES.number, &child.to_string());
        write_group(text, child, captured, matcher, tree);
        tree.end();
    }
    tree.text(&text[at..extent.end]);
}
