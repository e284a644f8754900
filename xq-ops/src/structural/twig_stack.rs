//! The first phase of TwigStack, with skipping: one pass over all lists of a twig at once.
//!
//! A row is taken only if it has an ancestor that was taken, and the lists below it stand on a
//! match of its subtwig. On descendant edges the rows taken are exactly those that match.

use xq_tree::Row;

use super::Twig;
use super::order::{Order, Upper};

/// The rows taken for each output node of a twig whose nodes are all mandatory.
pub(super) fn candidates<O: Order>(order: O, twig: &Twig<'_>) -> Vec<Vec<Row>> {
    let nodes = twig.nodes();
    let stream = |node: &super::TwigNode<'_>| Stream {
        next: 0,
        head: node.rows.first().map(|&row| order.point(row)),
        cover: None,
        children: nodes[1..]
            .iter()
            .filter(|c| c.parent == node.index)
            .map(|c| c.index)
            .collect(),
    };
    let mut pass = Pass {
        order,
        twig,
        streams: nodes.iter().map(stream).collect(),
    };
    let mut taken = vec![Vec::new(); nodes.len()];
    while let Some((index, point)) = pass.next_node(0) {
        let node = &nodes[index];
        let (at, parent) = (pass.streams[index].next, &pass.streams[node.parent]);
        let past_parent = |rows: &[Row]| match parent.head {
            Some(head) => order.seek_after(rows, at + 1, head),
            None => rows.len(),
        };
        let cover = parent.cover.filter(|&cover| order.contains(cover, point));
        let end = match cover {
            None if index != 0 => {
                pass.move_to(index, past_parent(node.rows));
                continue;
            }
            // No later row of the parent can need the leaves that come before it.
            Some(cover) if index != 0 && pass.streams[index].children.is_empty() => {
                past_parent(&node.rows[..order.seek_end(node.rows, at + 1, cover)])
            }
            _ => {
                let own = &mut pass.streams[index].cover;
                if !own.is_some_and(|own| order.contains(own, point)) {
                    *own = Some(order.span(node.rows[at]));
                }
                at + 1
            }
        };
        if node.output {
            taken[index].extend(node.rows[at..end].iter().copied());
        }
        pass.move_to(index, end);
    }
    taken
}

struct Stream<O: Order> {
    next: usize,
    /// The row at `next`, unless the list has ended.
    head: Option<O::Point>,
    /// The bottom of the node's stack. The entries above it matter only for listing combinations.
    cover: Option<O::Span>,
    children: Vec<usize>,
}

struct Pass<'a, O: Order> {
    order: O,
    twig: &'a Twig<'a>,
    streams: Vec<Stream<O>>,
}

impl<O: Order> Pass<'_, O> {
    /// `getNext`: the node at or below `index` whose head is due, or `None` when all have ended.
    fn next_node(&mut self, index: usize) -> Option<(usize, O::Point)> {
        let (order, node) = (self.order, &self.twig.nodes()[index]);
        let mut first: Option<(usize, O::Point)> = None;
        let mut last = first;
        let mut ended = false;
        for at in 0..self.streams[index].children.len() {
            let child = self.streams[index].children[at];
            match self.next_node(child) {
                None => ended = true,
                Some((due, point)) if due != child => return Some((due, point)),
                Some((_, point)) => {
                    if first.is_none_or(|(_, first)| order.before(point, first)) {
                        first = Some((child, point));
                    }
                    if last.is_none_or(|(_, last)| order.before(last, point)) {
                        last = Some((child, point));
                    }
                }
            }
        }
        if ended {
            self.move_to(index, node.rows.len());
        } else if let Some((child, _)) = last {
            let target = self.twig.nodes()[child].rows[self.streams[child].next];
            let upper = Upper {
                tree: self.twig.tree,
                rows: node.rows,
                disjoint: node.disjoint,
            };
            self.move_to(
                index,
                upper.skip_to(order, self.streams[index].next, target),
            );
        }
        match self.streams[index].head {
            Some(head) if first.is_none_or(|(_, first)| order.before(head, first)) => {
                Some((index, head))
            }
            _ => first,
        }
    }

    #[inline]
    fn move_to(&mut self, index: usize, next: usize) {
        let stream = &mut self.streams[index];
        if stream.next != next {
            self.order
                .prefetch_spans(self.twig.nodes()[index].rows, next);
            stream.next = next;
            stream.head = self.twig.nodes()[index]
                .rows
                .get(next)
                .map(|&row| self.order.point(row));
        }
    }
}
