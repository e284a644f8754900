//! The joins between two lists.
//!
//! The descendants of one ancestor are a range of the lower list. Joins on descendant edges in
//! ancestor order therefore need only the two ends of each range, and no stack. The other joins
//! walk the lower list in runs that share one stack of ancestors.

use std::ops::Range;

use xq_tree::Row;

use super::order::{Order, Upper};
use super::{Edge, Groups, Join, Pairs, TooManyMatches, reserve};

pub(super) fn group<O: Order>(order: O, join: &Join<'_>) -> Result<Groups, TooManyMatches> {
    if join.edge == Edge::Child && !join.disjoint {
        return Ok(group_children(order, join));
    }
    let mut offsets = Vec::with_capacity(join.ancestors.len() + 1);
    let mut rows = Vec::new();
    if !join.disjoint {
        // Nested ancestors repeat their descendants, so the result can be quadratic.
        let mut ranges = Vec::new();
        each_range(order, join, |ancestor, _, range| {
            ranges.push((ancestor, range))
        });
        reserve(&mut rows, ranges.iter().map(|(_, range)| range.len()).sum())?;
        for (ancestor, range) in ranges {
            offsets.resize(ancestor + 1, rows.len() as u32);
            append(&mut rows, &join.descendants[range]);
        }
    } else {
        rows.reserve(join.descendants.len().min(4 * join.ancestors.len()));
        each_range(order, join, |ancestor, span, range| {
            while offsets.len() <= ancestor {
                offsets.push(rows.len() as u32);
            }
            match join.edge {
                Edge::Descendant => append(&mut rows, &join.descendants[range]),
                Edge::Child => rows.extend(children(order, join, span, range).map(|(_, row)| row)),
            }
        });
    }
    offsets.resize(join.ancestors.len() + 1, rows.len() as u32);
    Ok(Groups { offsets, rows })
}

/// Finds the children in document order, and distributes them if their parents interleave.
fn group_children<O: Order>(order: O, join: &Join<'_>) -> Groups {
    let (mut parents, mut rows) = (Vec::new(), Vec::new());
    let mut offsets = vec![0u32; join.ancestors.len() + 1];
    each_child(order, join, |parent, _, row| {
        offsets[parent + 1] += 1;
        parents.push(parent as u32);
        rows.push(row);
    });
    let mut total = 0;
    for offset in &mut offsets {
        total += *offset;
        *offset = total;
    }
    if !parents.is_sorted() {
        let mut next = offsets.clone();
        for (parent, row) in parents.into_iter().zip(rows.clone()) {
            rows[next[parent as usize] as usize] = row;
            next[parent as usize] += 1;
        }
    }
    Groups { offsets, rows }
}

pub(super) fn count<O: Order>(order: O, join: &Join<'_>) -> Vec<u32> {
    let mut counts = vec![0; join.ancestors.len()];
    match join.edge {
        Edge::Child => each_child(order, join, |parent, _, _| counts[parent] += 1),
        Edge::Descendant => each_range(order, join, |at, _, range| counts[at] = range.len() as u32),
    }
    counts
}

pub(super) fn pairs<O: Order>(order: O, join: &Join<'_>) -> Result<Pairs, TooManyMatches> {
    let mut pairs = Pairs::default();
    if join.edge == Edge::Descendant && !join.disjoint {
        let mut total = 0;
        each_range(order, join, |_, _, range| total += range.len());
        reserve(&mut pairs.ancestors, total)?;
        reserve(&mut pairs.descendants, total)?;
    }
    let mut push = |ancestor: usize, descendant: usize| {
        pairs.ancestors.push(ancestor as u32);
        pairs.descendants.push(descendant as u32);
    };
    match join.edge {
        Edge::Child => each_child(order, join, |parent, child, _| push(parent, child)),
        Edge::Descendant => each_run(order, join, |stack, run| {
            for descendant in run {
                stack
                    .iter()
                    .for_each(|&(ancestor, _)| push(ancestor, descendant));
            }
        }),
    }
    Ok(pairs)
}

pub(super) fn semi_ancestors<O: Order>(order: O, join: &Join<'_>) -> Vec<Row> {
    let mut rows = Vec::with_capacity(join.ancestors.len().min(join.descendants.len()));
    if join.edge == Edge::Descendant {
        let (mut ancestor, mut descendant) = (0, 0);
        while align(order, join, &mut ancestor, &mut descendant).is_some() {
            rows.push(join.ancestors[ancestor]);
            ancestor += 1;
        }
        return rows;
    }
    if !join.disjoint && join.descendants.len() * 8 > join.ancestors.len() {
        // Nested parents are met out of order and many times, so marks are cheaper than a sort.
        let mut is_parent = vec![false; join.ancestors.len()];
        each_run(order, join, |stack, run| {
            let (parent, span) = stack[stack.len() - 1];
            is_parent[parent] =
                is_parent[parent] || children(order, join, span, run).next().is_some();
        });
        let marked = join.ancestors.iter().zip(is_parent).filter(|(_, is)| *is);
        rows.extend(marked.map(|(&row, _)| row));
        return rows;
    }
    each_run(order, join, |stack, run| {
        let (parent, span) = stack[stack.len() - 1];
        if children(order, join, span, run).next().is_some() {
            rows.push(join.ancestors[parent]);
        }
    });
    if !join.disjoint {
        rows.sort_unstable();
        rows.dedup();
    }
    rows
}

pub(super) fn semi_descendants<O: Order>(order: O, join: &Join<'_>) -> Vec<Row> {
    let mut rows = Vec::with_capacity(join.ancestors.len().min(join.descendants.len()));
    if join.edge == Edge::Child {
        each_child(order, join, |_, _, row| rows.push(row));
        return rows;
    }
    let (mut ancestor, mut descendant) = (0, 0);
    while let Some(span) = align(order, join, &mut ancestor, &mut descendant) {
        let end = order.seek_end(join.descendants, descendant + 1, span);
        append(&mut rows, &join.descendants[descendant..end]);
        descendant = end;
        ancestor += 1;
        if !join.disjoint {
            ancestor = order.seek_end(join.ancestors, ancestor, span);
        }
    }
    rows
}

/// Most groups have one row, for which a call of `memcpy` is dear.
#[inline(always)]
fn append(rows: &mut Vec<Row>, more: &[Row]) {
    match more {
        [row] => rows.push(*row),
        _ => rows.extend_from_slice(more),
    }
}

/// Advances both positions to the next ancestor that has a descendant, and its first descendant.
#[inline(always)]
fn align<O: Order>(
    order: O,
    join: &Join<'_>,
    ancestor: &mut usize,
    descendant: &mut usize,
) -> Option<O::Span> {
    loop {
        order.prefetch_spans(join.ancestors, *ancestor);
        let span = order.span(*join.ancestors.get(*ancestor)?);
        *descendant = order.seek_after(join.descendants, *descendant, O::start(span));
        let row = *join.descendants.get(*descendant)?;
        if order.contains(span, order.point(row)) {
            return Some(span);
        }
        *ancestor = upper(join).skip_to(order, *ancestor + 1, row);
    }
}

#[inline(always)]
fn upper<'a>(join: &Join<'a>) -> Upper<'a> {
    Upper {
        tree: join.tree,
        rows: join.ancestors,
        disjoint: join.disjoint,
    }
}

/// Whether the ancestor at `next` comes before the descendant at `last`.
#[inline(always)]
fn interleaves<O: Order>(order: O, join: &Join<'_>, next: usize, last: usize) -> bool {
    let before = |&row| order.before(order.point(row), order.point(join.descendants[last]));
    !join.disjoint && join.ancestors.get(next).is_some_and(before)
}

/// Shows each ancestor that has descendants, in order, with their positions.
#[inline(always)]
fn each_range<O: Order>(
    order: O,
    join: &Join<'_>,
    mut show: impl FnMut(usize, O::Span, Range<usize>),
) {
    let (mut ancestor, mut descendant) = (0, 0);
    while let Some(span) = align(order, join, &mut ancestor, &mut descendant) {
        let end = order.seek_end(join.descendants, descendant + 1, span);
        show(ancestor, span, descendant..end);
        ancestor += 1;
        if !interleaves(order, join, ancestor, end - 1) {
            descendant = end;
        }
    }
}

/// Shows the descendants that have ancestors, in order, in runs with the stack of those ancestors.
#[inline(always)]
fn each_run<O: Order>(
    order: O,
    join: &Join<'_>,
    mut show: impl FnMut(&[(usize, O::Span)], Range<usize>),
) {
    let (ancestors, descendants) = (join.ancestors, join.descendants);
    let mut stack = Vec::new();
    let (mut ancestor, mut descendant) = (0, 0);
    while let Some(span) = align(order, join, &mut ancestor, &mut descendant) {
        let end = order.seek_end(descendants, descendant + 1, span);
        let outermost = (ancestor, span);
        ancestor += 1;
        if !interleaves(order, join, ancestor, end - 1) {
            show(&[outermost], descendant..end);
            descendant = end;
            continue;
        }
        stack.clear();
        stack.push(outermost);
        while descendant < end {
            let row = descendants[descendant];
            let point = order.point(row);
            while stack
                .pop_if(|(_, span)| !order.contains(*span, point))
                .is_some()
            {}
            let mut run_end = end;
            loop {
                ancestor = upper(join).skip_to(order, ancestor, row);
                let Some(&next) = ancestors.get(ancestor) else {
                    break;
                };
                if !order.before(order.point(next), point) {
                    run_end =
                        order.seek_after(&descendants[..end], descendant + 1, order.point(next));
                    break;
                }
                stack.push((ancestor, order.span(next)));
                ancestor += 1;
            }
            let (_, innermost) = stack[stack.len() - 1];
            run_end = order.seek_end(&descendants[..run_end], descendant + 1, innermost);
            show(&stack, descendant..run_end);
            descendant = run_end;
        }
    }
}

/// Shows each child in order: its parent's position, its own, and its row.
#[inline(always)]
fn each_child<O: Order>(order: O, join: &Join<'_>, mut show: impl FnMut(usize, usize, Row)) {
    each_run(order, join, |stack, run| {
        let (parent, span) = stack[stack.len() - 1];
        children(order, join, span, run).for_each(|(child, row)| show(parent, child, row));
    });
}

/// The positions and rows of those descendants in `range` that are children of `span`.
#[inline(always)]
fn children<O: Order>(
    order: O,
    join: &Join<'_>,
    span: O::Span,
    range: Range<usize>,
) -> impl Iterator<Item = (usize, Row)> {
    let rows = join.descendants;
    range
        .map(move |at| (at, rows[at]))
        .filter(move |&(at, row)| {
            order.prefetch_spans(rows, at);
            order.has_child(span, row)
        })
}
