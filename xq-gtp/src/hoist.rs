//! Marks the terms that a loop does not change.

use foldhash::HashMap;
use xq_syntax::ir::Slot;

use crate::{Clause, Term};

/// For each variable, the depth of the innermost loop that changes it. Outer variables have 0.
#[derive(Default)]
pub(crate) struct Levels(HashMap<Slot, u32>);

impl Levels {
    pub(crate) fn set(&mut self, slot: Slot, level: u32) {
        self.0.insert(slot, level);
    }

    pub(crate) fn of_all(&self, slots: &[Slot]) -> u32 {
        slots
            .iter()
            .filter_map(|slot| self.0.get(slot))
            .copied()
            .max()
            .unwrap_or(0)
    }

    /// The level of a term that stands at `depth`.
    pub(crate) fn of(&self, term: &Term, depth: u32) -> u32 {
        if term.constructs() {
            depth
        } else {
            self.of_all(&term.free_variables())
        }
    }

    /// Records the variables of a clause, and returns the depth after it.
    pub(crate) fn bind(&mut self, clause: &Clause, depth: u32) -> u32 {
        let (level, after) = match clause {
            Clause::For { .. } => (depth + 1, depth + 1),
            Clause::Let(_, value) => (self.of(value, depth), depth),
            _ => (depth, depth),
        };
        clause
            .bound()
            .into_iter()
            .for_each(|slot| self.set(slot, level));
        after
    }
}

/// Wraps the largest invariant terms in [`Term::Invariant`].
///
/// `repeated` says that the whole term is evaluated many times, so that the source of a join is
/// worth keeping even outside any loop.
pub(crate) fn hoist(term: &mut Term, repeated: bool) {
    Hoister {
        levels: Levels::default(),
        repeated,
    }
    .visit(term, 0, false);
}

struct Hoister {
    levels: Levels,
    repeated: bool,
}

impl Hoister {
    fn visit(&mut self, term: &mut Term, depth: u32, keep: bool) {
        if matches!(term, Term::Constant(_) | Term::Var(_)) {
            return;
        }
        if (depth > 0 || keep) && !term.constructs() {
            let free = term.free_variables();
            let level = self.levels.of_all(&free);
            if level < depth || keep {
                self.children(term, level.min(depth));
                *term = Term::Invariant(Box::new(term.take()), free);
                return;
            }
        }
        self.children(term, depth);
    }

    fn children(&mut self, term: &mut Term, mut depth: u32) {
        match term {
            Term::Block(block) => {
                for clause in &mut block.clauses {
                    clause.for_each_child_mut(&mut |term| self.visit(term, depth, false));
                    depth = self.levels.bind(clause, depth);
                }
                self.visit(&mut block.result, depth, false);
            }
            Term::Join(join) => {
                self.visit(&mut join.source, depth, self.repeated);
                for criterion in &mut join.criteria {
                    self.visit(&mut criterion.probe, depth, false);
                    self.levels.set(join.item, depth + 1);
                    self.visit(&mut criterion.key, depth + 1, false);
                }
            }
            term => term.for_each_child_mut(&mut |child| self.visit(child, depth, false)),
        }
    }
}
