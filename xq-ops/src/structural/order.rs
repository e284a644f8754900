//! How the kernels decide order and ancestry, and how they skip in a list.

use xq_label::LabelingScheme;
use xq_tree::{Labels, Row, Tree};

/// How many list entries ahead a label is fetched into the cache.
const LOOKAHEAD: usize = 12;

/// The questions that a stack-based join asks about nodes.
pub(super) trait Order: Copy {
    /// What is needed to place a node in document order.
    type Point: Copy;
    /// What is needed to tell what lies below a node.
    type Span: Copy;

    fn point(self, row: Row) -> Self::Point;
    fn span(self, row: Row) -> Self::Span;
    fn start(span: Self::Span) -> Self::Point;
    fn before(self, left: Self::Point, right: Self::Point) -> bool;
    fn contains(self, span: Self::Span, point: Self::Point) -> bool;
    /// Whether a row that lies in `span` is a child.
    fn has_child(self, span: Self::Span, row: Row) -> bool;
    /// Announces that the spans of the rows after position `at` will be wanted soon.
    fn prefetch_spans(self, rows: &[Row], at: usize);
    /// Announces that a cursor has moved, and that the points after it will be wanted soon.
    #[inline(always)]
    fn prefetch_points(self, _rows: &[Row], _from: usize, _to: usize) {}

    /// The first position from `from` on whose row is not before `point`.
    #[inline(always)]
    fn seek(self, rows: &[Row], from: usize, point: Self::Point) -> usize {
        let to = gallop(rows, from, |row| self.before(self.point(row), point));
        self.prefetch_points(rows, from, to);
        to
    }

    /// The first position from `from` on whose row is after `point`.
    #[inline(always)]
    fn seek_after(self, rows: &[Row], from: usize, point: Self::Point) -> usize {
        let to = gallop(rows, from, |row| !self.before(point, self.point(row)));
        self.prefetch_points(rows, from, to);
        to
    }

    /// The first position from `from` on that is outside `span`. The rows must follow its start.
    #[inline(always)]
    fn seek_end(self, rows: &[Row], from: usize, span: Self::Span) -> usize {
        let to = gallop(rows, from, |row| self.contains(span, self.point(row)));
        self.prefetch_points(rows, from.saturating_sub(1), to);
        to
    }
}

/// Region labels, read from the tree's own columns.
#[derive(Clone, Copy)]
pub(super) struct ByRegion<'a>(pub &'a Tree);

impl Order for ByRegion<'_> {
    type Point = Row;
    type Span = (Row, Row);

    #[inline(always)]
    fn point(self, row: Row) -> Row {
        row
    }

    #[inline(always)]
    fn span(self, row: Row) -> (Row, Row) {
        (row, self.0.end(row))
    }

    #[inline(always)]
    fn start((start, _): (Row, Row)) -> Row {
        start
    }

    #[inline(always)]
    fn before(self, left: Row, right: Row) -> bool {
        left < right
    }

    #[inline(always)]
    fn contains(self, (start, end): (Row, Row), point: Row) -> bool {
        start < point && point < end
    }

    #[inline(always)]
    fn has_child(self, (start, _): (Row, Row), row: Row) -> bool {
        self.0.parent(row) == Some(start)
    }

    #[inline(always)]
    fn prefetch_spans(self, rows: &[Row], at: usize) {
        if let Some(&row) = rows.get(at + LOOKAHEAD) {
            self.0.parts().shapes.prefetch(row as usize);
        }
    }

    #[inline(always)]
    fn seek(self, rows: &[Row], from: usize, point: Row) -> usize {
        // Most skips are short, and their length is hard to predict: count without branching.
        const WINDOW: usize = 8;
        let Some(window) = rows[from..].first_chunk::<WINDOW>() else {
            return gallop(rows, from, |row| row < point);
        };
        if window[WINDOW - 1] < point {
            return gallop(rows, from + WINDOW, |row| row < point);
        }
        from + window
            .iter()
            .map(|&row| u32::from(row < point))
            .sum::<u32>() as usize
    }

    #[inline(always)]
    fn seek_after(self, rows: &[Row], from: usize, point: Row) -> usize {
        match rows.get(from) {
            Some(&row) if row <= point => self.seek(rows, from + 1, point + 1),
            _ => from,
        }
    }

    #[inline(always)]
    fn seek_end(self, rows: &[Row], from: usize, (_, end): (Row, Row)) -> usize {
        self.seek(rows, from, end)
    }
}

/// Stored labels, compared by their scheme.
pub(super) struct ByLabel<'a, S: ?Sized>(pub &'a Labels, pub &'a S);

impl<S: ?Sized> Clone for ByLabel<'_, S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S: ?Sized> Copy for ByLabel<'_, S> {}

impl<'a, S: LabelingScheme + ?Sized> Order for ByLabel<'a, S> {
    type Point = &'a [u8];
    type Span = &'a [u8];

    #[inline]
    fn point(self, row: Row) -> &'a [u8] {
        self.0.get(row)
    }

    #[inline]
    fn span(self, row: Row) -> &'a [u8] {
        self.point(row)
    }

    #[inline]
    fn start(span: &'a [u8]) -> &'a [u8] {
        span
    }

    #[inline]
    fn before(self, left: &[u8], right: &[u8]) -> bool {
        self.1.compare(left, right).is_lt()
    }

    #[inline]
    fn contains(self, span: &[u8], point: &[u8]) -> bool {
        self.1.is_ancestor(span, point)
    }

    #[inline]
    fn has_child(self, span: &[u8], row: Row) -> bool {
        self.1.is_parent(span, self.point(row))
    }

    #[inline]
    fn prefetch_spans(self, rows: &[Row], at: usize) {
        // A label is two dependent reads away, so its offset is fetched twice as far ahead.
        let offsets = self.0.offsets();
        if let Some(&row) = rows.get(at + 2 * LOOKAHEAD) {
            offsets.prefetch(row as usize);
        }
        if let Some(&row) = rows.get(at + LOOKAHEAD) {
            self.0.bytes().prefetch(offsets.get(row as usize) as usize);
        }
    }

    #[inline]
    fn prefetch_points(self, rows: &[Row], from: usize, to: usize) {
        // After a long skip the next rows are likely to be skipped as well.
        if to - from <= LOOKAHEAD {
            (from..to).for_each(|at| self.prefetch_spans(rows, at));
        }
    }
}

/// The first position from `from` on at which `passes` fails, in time logarithmic in the distance.
#[inline]
fn gallop(rows: &[Row], mut from: usize, passes: impl Fn(Row) -> bool) -> usize {
    let mut step = 1;
    while rows.get(from + step - 1).is_some_and(|&row| passes(row)) {
        from += step;
        step *= 2;
    }
    let end = rows.len().min(from + step - 1);
    from + rows[from..end].partition_point(|&row| passes(row))
}

/// A list of ancestors in which to skip.
#[derive(Clone, Copy)]
pub(super) struct Upper<'a> {
    pub tree: &'a Tree,
    pub rows: &'a [Row],
    pub disjoint: bool,
}

impl Upper<'_> {
    /// The first position from `from` on whose node does not end before `target` starts.
    #[inline]
    pub fn skip_to<O: Order>(self, order: O, mut from: usize, target: Row) -> usize {
        let point = order.point(target);
        if self.disjoint {
            let next = order.seek(self.rows, from, point);
            let inside = next > from && order.contains(order.span(self.rows[next - 1]), point);
            return next - usize::from(inside);
        }
        // The ends of nested nodes are not sorted, so they cannot be searched. Either step through
        // the list, or look up the target's own ancestors in it. Taking turns with a growing
        // budget costs about as much as the cheaper of the two.
        let mut budget = 4;
        loop {
            for _ in 0..budget {
                let Some(&row) = self.rows.get(from) else {
                    return from;
                };
                if !order.before(order.point(row), point) || order.contains(order.span(row), point)
                {
                    return from;
                }
                order.prefetch_spans(self.rows, from);
                from += 1;
            }
            if let Some(found) = self.look_up_ancestors(order, from, target, 4 * budget) {
                return found;
            }
            budget *= 2;
        }
    }

    /// As `skip_to`, unless more than `budget` ancestors of `target` would have to be looked up.
    #[inline(never)]
    fn look_up_ancestors<O: Order>(
        self,
        order: O,
        mut from: usize,
        target: Row,
        budget: usize,
    ) -> Option<usize> {
        let Some(&first) = self.rows.get(from) else {
            return Some(from);
        };
        let first = order.point(first);
        let climb = std::iter::successors(self.tree.parent(target), |&row| self.tree.parent(row));
        let chain: Vec<Row> = climb
            .take_while(|&row| !order.before(order.point(row), first))
            .take(budget)
            .collect();
        if chain.len() == budget {
            return None;
        }
        for ancestor in chain.iter().rev() {
            from = order.seek(self.rows, from, order.point(*ancestor));
            if self.rows.get(from) == Some(ancestor) {
                return Some(from);
            }
        }
        Some(order.seek(self.rows, from, order.point(target)))
    }
}
