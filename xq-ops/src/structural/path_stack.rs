//! PathStack, with skipping: all matches of a chain, from one linked stack for each of its nodes.

use std::ops::Range;

use xq_tree::Row;

use super::order::{Order, Upper};
use super::{Edge, TooManyMatches, Twig, reserve};

struct Entry<O: Order> {
    row: Row,
    span: O::Span,
    /// The entries of the stack above that this one matches. It is never empty below the root.
    partners: Range<usize>,
}

/// The matches of a twig that [is a path](Twig::is_path), in the order of its leaf.
pub(super) fn embeddings<O: Order>(
    order: O,
    twig: &Twig<'_>,
) -> Result<Vec<Vec<Row>>, TooManyMatches> {
    let nodes = twig.nodes();
    let leaf = nodes.len() - 1;
    let mut next = vec![0; nodes.len()];
    let mut stacks: Vec<Vec<Entry<O>>> = nodes.iter().map(|_| Vec::new()).collect();
    let mut columns = vec![Vec::new(); nodes.len()];
    let mut choices = vec![0..0; nodes.len()];
    while let Some(&target) = nodes[leaf].rows.get(next[leaf]) {
        // The lowest node wins a tie, so that a row is never its own partner.
        let (mut due, mut row) = (leaf, target);
        for node in nodes[..leaf].iter().rev() {
            let upper = Upper {
                tree: twig.tree,
                rows: node.rows,
                disjoint: node.disjoint,
            };
            next[node.index] = upper.skip_to(order, next[node.index], target);
            if let Some(&head) = node.rows.get(next[node.index])
                && order.before(order.point(head), order.point(row))
            {
                (due, row) = (node.index, head);
            }
        }
        let point = order.point(row);
        for stack in &mut stacks {
            while stack
                .pop_if(|top| top.row != row && !order.contains(top.span, point))
                .is_some()
            {}
        }
        next[due] += 1;
        let mut partners = 0..0;
        if let Some(above) = due.checked_sub(1) {
            let height = stacks[above].len();
            partners = match (stacks[above].last(), nodes[due].edge) {
                (Some(_), Edge::Descendant) => 0..height,
                (Some(top), Edge::Child) if order.has_child(top.span, row) => height - 1..height,
                (Some(_), Edge::Child) => continue,
                (None, _) => {
                    next[due] = match nodes[above].rows.get(next[above]) {
                        Some(&head) => {
                            order.seek_after(nodes[due].rows, next[due], order.point(head))
                        }
                        None => nodes[due].rows.len(),
                    };
                    continue;
                }
            };
        }
        stacks[due].push(Entry {
            row,
            span: order.span(row),
            partners,
        });
        if due == leaf {
            list_matches(&stacks, &mut choices, &mut columns)?;
            stacks[leaf].clear();
        }
    }
    Ok(columns)
}

/// Follows every chain of links from the one entry of the leaf's stack, like an odometer.
fn list_matches<O: Order>(
    stacks: &[Vec<Entry<O>>],
    choices: &mut [Range<usize>],
    columns: &mut [Vec<Row>],
) -> Result<(), TooManyMatches> {
    let mut turned = stacks.len() - 1;
    choices[turned] = 0..1;
    loop {
        for node in (1..=turned).rev() {
            choices[node - 1] = stacks[node][choices[node].start].partners.clone();
        }
        for ((column, stack), choice) in columns.iter_mut().zip(stacks).zip(&*choices) {
            reserve(column, 1)?;
            column.push(stack[choice.start].row);
        }
        let Some(node) = choices.iter().position(|choice| choice.len() > 1) else {
            return Ok(());
        };
        choices[node].start += 1;
        turned = node;
    }
}
