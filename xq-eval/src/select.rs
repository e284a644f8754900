//! One axis step over rows, and document order.

use std::ops::Range;

use foldhash::HashSet;
use xq_tree::layout::word_class;
use xq_tree::{Axis, Node, NodeKind, Row, Tree};
use xq_xdm::{Item, NameTest, NodeTest, Result, Sequence, SequenceBuilder, err};

/// Appends the nodes that `axis::test` reaches from `context`.
///
/// `context` must be in document order without duplicates, and so are the appended rows.
pub fn select(tree: &Tree, axis: Axis, test: &NodeTest, context: &[Row], out: &mut Vec<Row>) {
    let start = out.len();
    let passes = |row: &Row| passes(test, tree, *row);
    match axis {
        Axis::Child if let NodeTest::Element(NameTest::Name(name), None) = test => {
            for &row in context {
                tree.children_named(row, name, out);
            }
        }
        Axis::Child => {
            for &row in context {
                for child in tree.children(row) {
                    if self::passes(test, tree, child) {
                        out.push(child);
                    }
                }
            }
        }
        Axis::Attribute => {
            for &row in context {
                out.extend(tree.attributes(row).filter(passes));
            }
        }
        Axis::Itself => out.extend(context.iter().copied().filter(passes)),
        Axis::Parent => out.extend(
            context
                .iter()
                .filter_map(|&row| tree.parent(row))
                .filter(passes),
        ),
        Axis::Descendant | Axis::DescendantOrSelf => {
            descendants(tree, test, context, axis == Axis::DescendantOrSelf, out);
        }
        Axis::Ancestor | Axis::AncestorOrSelf => {
            // An ancestor that lies before the previous context node is also that node's ancestor.
            let mut lowest = 0;
            for &row in context {
                let from = out.len();
                out.extend(
                    tree.axis(axis, row)
                        .take_while(|&up| up >= lowest)
                        .filter(passes),
                );
                out[from..].reverse();
                lowest = row + Row::from(axis == Axis::AncestorOrSelf);
            }
        }
        Axis::FollowingSibling => {
            for (_, row) in first_under_each_parent(tree, context.iter()) {
                out.extend(tree.axis(axis, row).filter(passes));
            }
        }
        Axis::PrecedingSibling => {
            for (parent, row) in first_under_each_parent(tree, context.iter().rev()) {
                out.extend(
                    tree.children(parent)
                        .take_while(|&sibling| sibling < row)
                        .filter(passes),
                );
            }
        }
        Axis::Following | Axis::Preceding => {
            let mut rest = context;
            while let Some(&first) = rest.first() {
                let root = tree.root(first);
                let end = tree.end(root);
                let group;
                (group, rest) = rest.split_at(rest.partition_point(|&row| row < end));
                if axis == Axis::Following {
                    let from = group.iter().map(|&row| tree.end(row)).min().unwrap_or(end);
                    Scanner::new(tree, test, (end - from) as usize).scan(from..end, out);
                } else {
                    let last = group[group.len() - 1];
                    let before = |&row: &Row| !tree.kind(row).is_in_tag() && tree.end(row) <= last;
                    out.extend((root..last).filter(passes).filter(before));
                }
            }
        }
    }
    if context.len() > 1 {
        sort_rows(out, start);
    }
}

/// Sorts nodes into document order and drops duplicates. Any other item is `XPTY0004`.
pub fn document_order(nodes: Sequence) -> Result<Sequence> {
    if let Some((tree, rows)) = nodes.as_rows() {
        if rows.is_sorted_by(|a, b| a < b) {
            return Ok(nodes);
        }
        let mut rows = rows.to_vec();
        sort_rows(&mut rows, 0);
        return Ok(Sequence::from_rows(tree, rows));
    }
    let node = |item| match item {
        Item::Node(node) => Ok(node),
        other => Err(err!(
            XPTY0004,
            "expected a node, found {}",
            other.describe()
        )),
    };
    let mut sorted = nodes.iter().map(node).collect::<Result<Vec<Node>>>()?;
    sorted.sort();
    sorted.dedup();
    let mut result = SequenceBuilder::new();
    sorted
        .into_iter()
        .for_each(|node| result.push(Item::Node(node)));
    Ok(result.finish())
}

/// Puts `rows[start..]` in order and drops its duplicates. Rows that are in order cost one pass.
pub(crate) fn sort_rows(rows: &mut Vec<Row>, start: usize) {
    let part = &mut rows[start..];
    if part.is_sorted_by(|a, b| a < b) {
        return;
    }
    part.sort_unstable();
    let mut kept = 1;
    for at in 1..part.len() {
        if part[at] != part[kept - 1] {
            part[kept] = part[at];
            kept += 1;
        }
    }
    rows.truncate(start + kept);
}

/// [`NodeTest::matches`], with the everyday tests inlined.
#[inline(always)]
pub(crate) fn passes(test: &NodeTest, tree: &Tree, row: Row) -> bool {
    #[inline(always)]
    fn named(name: &NameTest, tree: &Tree, row: Row) -> bool {
        match name {
            NameTest::Any => true,
            NameTest::Name(name) => tree.name(row) == Some(name),
            _ => tree.name(row).is_some_and(|found| name.matches(found)),
        }
    }
    match test {
        NodeTest::Any => true,
        NodeTest::Element(name, None) => {
            tree.kind(row) == NodeKind::Element && named(name, tree, row)
        }
        NodeTest::Attribute(name, None) => {
            tree.kind(row) == NodeKind::Attribute && named(name, tree, row)
        }
        NodeTest::Text => tree.kind(row) == NodeKind::Text,
        _ => test.matches(tree, row),
    }
}

fn descendants(tree: &Tree, test: &NodeTest, context: &[Row], with_self: bool, out: &mut Vec<Row>) {
    let rows = context.iter().map(|&row| tree.size(row) as usize).sum();
    let mut scanner = Scanner::new(tree, test, rows);
    let mut covered = 0;
    for &row in context {
        if with_self && (row >= covered || tree.kind(row).is_in_tag()) && passes(test, tree, row) {
            out.push(row);
        }
        if row >= covered {
            covered = tree.end(row);
            scanner.scan(row + 1..covered, out);
        }
    }
}

fn first_under_each_parent<'a>(
    tree: &'a Tree,
    context: impl ExactSizeIterator<Item = &'a Row>,
) -> impl Iterator<Item = (Row, Row)> {
    let (alone, mut seen) = (context.len() == 1, HashSet::default());
    context
        .filter(|&&row| !tree.kind(row).is_in_tag())
        .filter_map(|&row| Some((tree.parent(row)?, row)))
        .filter(move |&(parent, _)| alone || seen.insert(parent))
}

/// Finds the rows of a range that pass a test, leaving out those in start tags.
struct Scanner<'a> {
    tree: &'a Tree,
    test: &'a NodeTest,
    /// The outcome for each class met so far. It is empty where it would cost more than it saves.
    outcomes: Vec<Outcome>,
}

#[derive(Clone, Copy, PartialEq)]
enum Outcome {
    Fails,
    Passes,
    Unknown,
}

impl<'a> Scanner<'a> {
    fn new(tree: &'a Tree, test: &'a NodeTest, rows: usize) -> Self {
        let classes = tree.synopsis().classes().len();
        let by_class = rows > 256 + classes / 8 && !matches!(test, NodeTest::Document(_));
        Self {
            tree,
            test,
            outcomes: if by_class {
                vec![Outcome::Unknown; classes]
            } else {
                Vec::new()
            },
        }
    }

    fn scan(&mut self, rows: Range<Row>, out: &mut Vec<Row>) {
        let (tree, test) = (self.tree, self.test);
        let wanted = |row| passes(test, tree, row) && !tree.kind(row).is_in_tag();
        if self.outcomes.is_empty() {
            return out.extend(rows.filter(|&row| wanted(row)));
        }
        let words = tree
            .parts()
            .classes
            .slice(rows.start as usize..rows.end as usize);
        for (row, &word) in rows.zip(words) {
            let outcome = &mut self.outcomes[word_class(word).index()];
            if *outcome == Outcome::Fails {
                continue;
            }
            if *outcome == Outcome::Passes || wanted(row) {
                *outcome = Outcome::Passes;
                out.push(row);
            } else {
                *outcome = Outcome::Fails;
            }
        }
    }
}
