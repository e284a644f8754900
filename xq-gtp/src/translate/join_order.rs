//! Orders the `for` clauses of a block so that no cross product comes before a join.

use xq_syntax::ir::Slot;

use super::Translator;
use super::block::{BlockBuilder, Entry};
use super::join::is_equi_join;
use crate::{Clause, Order, OrderKey, Term};

impl BlockBuilder {
    /// Before: `for $a in A, $b in B, $c in C where $a/x = $c/x and $b/y = $c/y`
    /// After:  `for $a in A, $c in C[x = $a/x], $b in B[y = $c/y]`, sorted by `$a`, `$b`, `$c`
    ///
    /// The sort restores the order of the tuples, so each source must be in document order.
    pub(super) fn order_joins(&mut self, translator: &mut Translator<'_>) {
        let is_loop = |entry: &Entry| matches!(entry.clause, Clause::For { .. });
        let Some(start) = self.entries.iter().position(is_loop) else {
            return;
        };
        let is_movable = |entry: &&Entry| matches!(&entry.clause, Clause::For { position: None, source, .. } if translator.is_ordered(source) && !source.constructs());
        let run = start..start + self.entries[start..].iter().take_while(is_movable).count();
        if run.len() < 3 {
            return;
        }
        let loops: Vec<(Slot, &Term)> = (self.entries[run.clone()].iter())
            .filter_map(|entry| match &entry.clause {
                Clause::For { item, source, .. } => Some((*item, source)),
                _ => None,
            })
            .collect();
        let tests: Vec<&Term> = self.entries[run.clone()]
            .iter()
            .flat_map(|entry| &entry.tests)
            .collect();
        let order = connected_order(&loops, &tests);
        if order.is_sorted() {
            return;
        }

        let key = |&(item, _): &(Slot, &Term)| OrderKey {
            value: Term::Var(item),
            order: Order {
                by_node: true,
                ..Order::default()
            },
        };
        let restore = Clause::OrderBy(loops.iter().map(key).collect());
        let rest = self.entries.split_off(run.end);
        let mut moved: Vec<Option<Entry>> = self.entries.drain(run).map(Some).collect();
        let mut tests = Vec::new();
        translator.depth = moved[0].as_ref().map_or(self.depth, |entry| entry.depth);
        for mut entry in order.into_iter().filter_map(|at| moved[at].take()) {
            tests.append(&mut entry.tests);
            self.push(translator, entry.clause);
        }
        tests
            .into_iter()
            .for_each(|test| self.require(translator, test));
        self.push(translator, restore);
        self.entries.extend(rest);
    }
}

/// Keeps the written order, but puts off a loop that nothing ties to those before it.
fn connected_order(loops: &[(Slot, &Term)], tests: &[&Term]) -> Vec<usize> {
    let mut order = vec![0];
    let mut waiting: Vec<usize> = (1..loops.len()).collect();
    while !waiting.is_empty() {
        let reads_any = |term: &Term, among: &[usize], but: usize| {
            among.iter().any(|&at| at != but && term.reads(loops[at].0))
        };
        let is_tied = |&at: &usize| {
            let (item, source) = loops[at];
            let joins = |test: &&Term| {
                is_equi_join(source, item, test)
                    && reads_any(test, &order, at)
                    && !reads_any(test, &waiting, at)
            };
            !reads_any(source, &waiting, at)
                && (reads_any(source, &order, at) || tests.iter().any(joins))
        };
        let next = waiting.iter().position(is_tied).unwrap_or(0);
        order.push(waiting.remove(next));
    }
    order
}
