//! Functions that compare the items of sequences for equality.

use foldhash::HashSet;
use xq_xdm::{
    Atomic, CallContext, Comparer, Item, Key, Node, NodeKind, Result, Row, Sequence,
    SequenceBuilder, Str, Tree, err,
};

use crate::collation::Collator;
use crate::convert::poll;
use crate::declare::{Context, builtins};

builtins!(
    /// The first of each set of equal values, in their order.
    #[builtin(
        "fn:distinct-values($arg as xs:anyAtomicType*, $collation as xs:string = default-collation()) as xs:anyAtomicType*"
    )]
    fn distinct_values(context: Context, values: &Sequence, collator: Collator) -> Sequence {
        let Some(items @ [_, _, ..]) = values.as_slice() else {
            return values.clone();
        };
        let comparer = collator.comparer(context);
        let mut texts: HashSet<Str> = HashSet::default();
        let mut others: HashSet<Key> = HashSet::default();
        let distinct = items
            .iter()
            .filter_map(Item::as_atomic)
            .filter(|value| match value {
                Atomic::String(text, _) | Atomic::Untyped(text) | Atomic::AnyUri(text)
                    if collator.tailored().is_none() =>
                {
                    !texts.contains(text) && texts.insert(text.clone())
                }
                _ => others.insert(comparer.key(value)),
            });
        distinct.cloned().collect()
    }

    /// The positions of the items that equal a value.
    #[builtin(
        "fn:index-of($seq as xs:anyAtomicType*, $search as xs:anyAtomicType, $collation as xs:string = default-collation()) as xs:integer*"
    )]
    fn index_of(
        context: Context,
        values: &Sequence,
        wanted: &Atomic,
        collator: Collator,
    ) -> Result<Sequence> {
        let comparer = collator.comparer(context);
        let (mut positions, mut position) = (SequenceBuilder::new(), 0);
        let text = text_of(wanted).filter(|_| collator.tailored().is_none());
        let is_wanted = |value: &Atomic| match text {
            Some(_) => text_of(value) == text,
            None => comparer.equal(value, wanted) && !wanted.is_nan(),
        };
        values.try_for_each(|item| {
            position += 1;
            if item.as_atomic().is_some_and(is_wanted) {
                positions.push(position);
            }
            poll(context, position)
        })?;
        Ok(positions.finish())
    }

    /// Whether two sequences have equal values, and nodes with equal names and content.
    #[builtin(
        "fn:deep-equal($parameter1 as item()*, $parameter2 as item()*, $collation as xs:string = default-collation()) as xs:boolean"
    )]
    fn deep_equal(
        context: Context,
        a: &Sequence,
        b: &Sequence,
        collator: Collator,
    ) -> Result<bool> {
        sequences_equal(context, a, b, collator.comparer(context))
    }
);

/// Short strings compare faster as they are held than as slices.
#[inline]
fn text_of(value: &Atomic) -> Option<&Str> {
    match value {
        Atomic::String(text, _) | Atomic::Untyped(text) | Atomic::AnyUri(text) => Some(text),
        _ => None,
    }
}

fn sequences_equal(
    context: &dyn CallContext,
    a: &Sequence,
    b: &Sequence,
    comparer: Comparer,
) -> Result<bool> {
    let mut nested: Vec<(Sequence, Sequence)> = Vec::new();
    let mut next = Some((a.clone(), b.clone()));
    let mut round = 0;
    while let Some((a, b)) = next {
        if a.len() != b.len() {
            return Ok(false);
        }
        for pair in a.iter().zip(b.iter()) {
            round += 1;
            poll(context, round)?;
            let equal = match &pair {
                (Item::Function(function), _) | (_, Item::Function(function)) => {
                    return Err(err!(FOTY0015, "the function {function} cannot be compared"));
                }
                (Item::Atomic(a), Item::Atomic(b)) => comparer.equal(a, b),
                (Item::Node(a), Item::Node(b)) => nodes_equal(a, b, comparer),
                (Item::Array(a), Item::Array(b)) if a.len() == b.len() => {
                    nested.extend(a.iter().cloned().zip(b.iter().cloned()).rev());
                    true
                }
                (Item::Map(a), Item::Map(b)) if a.len() == b.len() => {
                    a.iter().all(|(key, value)| {
                        let other = b.get(key);
                        nested.extend(other.map(|other| (value.clone(), other.clone())));
                        other.is_some()
                    })
                }
                _ => false,
            };
            if !equal {
                return Ok(false);
            }
        }
        next = nested.pop();
    }
    Ok(true)
}

/// Document order and depth fix a tree's shape, so two flat walks can be compared.
fn nodes_equal(a: &Node, b: &Node, comparer: Comparer) -> bool {
    fn walk(node: &Node) -> impl Iterator<Item = (Row, u32)> {
        let (tree, root) = (node.tree(), node.row());
        let counts = move |&row: &Row| {
            row == root || matches!(tree.kind(row), NodeKind::Element | NodeKind::Text)
        };
        (root..tree.end(root))
            .filter(counts)
            .map(move |row| (row, tree.level(row) - tree.level(root)))
    }
    let mut others = walk(b);
    let has_equal_partner = |(row, depth)| {
        (others.next()).is_some_and(|other| {
            depth == other.1 && rows_equal(a.tree(), row, b.tree(), other.0, comparer)
        })
    };
    a == b || walk(a).all(has_equal_partner) && others.next().is_none()
}

/// Compares two nodes without their children.
fn rows_equal(tree: &Tree, row: Row, other_tree: &Tree, other: Row, comparer: Comparer) -> bool {
    let kind = tree.kind(row);
    if kind != other_tree.kind(other) || tree.name(row) != other_tree.name(other) {
        return false;
    }
    match kind {
        NodeKind::Document => true,
        NodeKind::Element => {
            let (ours, theirs) = (tree.attributes(row), other_tree.attributes(other));
            // Attributes usually come in the same order, so each search starts at the same place.
            ours.len() == theirs.len()
                && ours.zip(theirs.clone()).all(|(attribute, likely)| {
                    let mut candidates = (likely..theirs.end).chain(theirs.start..likely);
                    candidates.any(|candidate| {
                        rows_equal(tree, attribute, other_tree, candidate, comparer)
                    })
                })
        }
        NodeKind::Namespace => tree.string_value(row) == other_tree.string_value(other),
        _ => comparer
            .strings(tree.string_value(row), other_tree.string_value(other))
            .is_eq(),
    }
}
