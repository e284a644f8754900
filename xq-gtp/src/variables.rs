//! Walking terms, and what they read.

use xq_syntax::ir::Slot;

use crate::{Block, Clause, Term};

/// One traversal for shared and for mutable references; `$($m)?` is `mut` or nothing.
macro_rules! traversals {
    ($name:ident $(, $m:tt)?) => {
        impl Term {
            /// Shows each term directly below this one.
            pub fn $name(&$($m)? self, visit: &mut dyn FnMut(&$($m)? Term)) {
                match self {
                    Self::Constant(_) | Self::Var(_) => {}
                    Self::Root(term)
                    | Self::Match(term, _)
                    | Self::Slice(term, _)
                    | Self::DocumentOrder(term)
                    | Self::Not(term)
                    | Self::Exists(term)
                    | Self::Count(term)
                    | Self::Selects(term, _)
                    | Self::Convert(term, ..)
                    | Self::Invariant(term, _) => visit(term),
                    Self::Sequence(all) | Self::And(all) | Self::Or(all) => IntoIterator::into_iter(all).for_each(visit),
                    Self::If(parts) => IntoIterator::into_iter(&$($m)? **parts).for_each(visit),
                    Self::Join(join) => {
                        visit(&$($m)? join.source);
                        for criterion in &$($m)? join.criteria {
                            visit(&$($m)? criterion.key);
                            visit(&$($m)? criterion.probe);
                        }
                    }
                    Self::Block(block) => {
                        for clause in &$($m)? block.clauses {
                            clause.$name(visit);
                        }
                        visit(&$($m)? block.result);
                    }
                    Self::Element(element) => {
                        for (_, parts) in &$($m)? element.attributes {
                            IntoIterator::into_iter(parts).for_each(&mut *visit);
                        }
                        IntoIterator::into_iter(&$($m)? element.content).for_each(visit);
                    }
                    Self::Apply(apply) => {
                        for (_, operand) in &$($m)? apply.operands {
                            visit(operand);
                        }
                    }
                }
            }
        }

        impl Clause {
            /// Shows each term of the clause.
            pub fn $name(&$($m)? self, visit: &mut dyn FnMut(&$($m)? Term)) {
                match self {
                    Self::For { source: term, .. } | Self::Let(_, term) | Self::Where(term) => visit(term),
                    Self::OrderBy(keys) => {
                        for key in keys {
                            visit(&$($m)? key.value);
                        }
                    }
                    Self::GroupBy(_) | Self::Count(_) => {}
                }
            }
        }
    };
}

traversals!(for_each_child);
traversals!(for_each_child_mut, mut);

impl Term {
    /// The variables that the term reads and does not bind, sorted.
    pub fn free_variables(&self) -> Vec<Slot> {
        let mut free = Vec::new();
        self.collect_free(&mut Vec::new(), &mut free);
        free.sort_unstable();
        free
    }

    /// Whether evaluating the term twice may give different nodes.
    pub fn constructs(&self) -> bool {
        self.any(&|term| {
            matches!(term, Self::Element(_))
                || matches!(term, Self::Apply(apply) if apply.constructs)
        })
    }

    /// Whether the term or one below it passes the test.
    pub fn any(&self, test: &dyn Fn(&Self) -> bool) -> bool {
        let mut found = test(self);
        self.for_each_child(&mut |child| found = found || child.any(test));
        found
    }

    pub(crate) fn reads(&self, slot: Slot) -> bool {
        self.free_variables().contains(&slot)
    }

    /// Puts `value` in the place of a variable.
    pub(crate) fn substitute(&mut self, slot: Slot, value: &Self) {
        if self.is_var(slot) {
            *self = value.clone();
            return;
        }
        if !self.reads(slot) {
            return;
        }
        // A copy of a term binds the same variables as its original, and may stand inside it.
        let shadows = match self {
            Self::Block(block) => block
                .clauses
                .iter()
                .any(|clause| clause.bound().contains(&slot)),
            Self::Join(join) => join.item == slot,
            _ => false,
        };
        if shadows || self.direct_reads().contains(&slot) {
            *self = Block::term(vec![Clause::Let(slot, value.clone())], self.take());
            return;
        }
        self.for_each_child_mut(&mut |child| child.substitute(slot, value));
        if let Self::Match(anchor, pattern) = self {
            *self = anchor.take().matching(std::mem::take(pattern));
        }
    }

    /// How often the term reads a variable. A read that may be repeated counts as two.
    pub(crate) fn uses(&self, slot: Slot) -> usize {
        let direct = 2 * usize::from(self.direct_reads().contains(&slot));
        match self {
            Self::Var(var) => usize::from(*var == slot),
            Self::Block(block) => direct + uses_in(&block.clauses, &block.result, slot),
            Self::Join(join) => {
                let criteria = join
                    .criteria
                    .iter()
                    .map(|criterion| criterion.probe.uses(slot) + 2 * criterion.key.uses(slot));
                join.source.uses(slot) + criteria.sum::<usize>()
            }
            term => {
                let mut uses = direct;
                term.for_each_child(&mut |child| uses += child.uses(slot));
                uses
            }
        }
    }

    /// The variables that the term reads other than through a [`Term::Var`] below it.
    fn direct_reads(&self) -> Vec<Slot> {
        match self {
            Self::Selects(_, position) => vec![*position],
            Self::Apply(apply) => apply
                .reads
                .iter()
                .copied()
                .chain(apply.focus.iter().flat_map(|focus| focus.slots()))
                .collect(),
            Self::Block(block) => block
                .clauses
                .iter()
                .flat_map(Clause::direct_reads)
                .collect(),
            _ => Vec::new(),
        }
    }

    fn collect_free(&self, bound: &mut Vec<Slot>, free: &mut Vec<Slot>) {
        let depth = bound.len();
        match self {
            Self::Var(slot) => note(*slot, bound, free),
            Self::Block(block) => collect_free_in(&block.clauses, &block.result, bound, free),
            Self::Join(join) => {
                join.source.collect_free(bound, free);
                join.criteria
                    .iter()
                    .for_each(|criterion| criterion.probe.collect_free(bound, free));
                bound.push(join.item);
                join.criteria
                    .iter()
                    .for_each(|criterion| criterion.key.collect_free(bound, free));
            }
            term => {
                term.direct_reads()
                    .into_iter()
                    .for_each(|slot| note(slot, bound, free));
                term.for_each_child(&mut |child| child.collect_free(bound, free));
            }
        }
        bound.truncate(depth);
    }
}

impl Clause {
    fn direct_reads(&self) -> Vec<Slot> {
        let Self::GroupBy(group) = self else {
            return Vec::new();
        };
        group
            .keys
            .iter()
            .map(|key| key.from)
            .chain(group.others.iter().map(|other| other.from))
            .collect()
    }
}

impl Block {
    /// The variables that the clauses from `start` on and the result read without binding them.
    pub fn free_variables_from(&self, start: usize) -> Vec<Slot> {
        let mut free = Vec::new();
        collect_free_in(
            &self.clauses[start..],
            &self.result,
            &mut Vec::new(),
            &mut free,
        );
        free
    }
}

/// [`Term::uses`] for the rest of a block.
pub(crate) fn uses_in(clauses: &[Clause], result: &Term, slot: Slot) -> usize {
    let (mut uses, mut weight) = (0, 1);
    for clause in clauses {
        uses += 2 * usize::from(clause.direct_reads().contains(&slot));
        clause.for_each_child(&mut |term| uses += weight * term.uses(slot));
        if clause.is_blocking() || matches!(clause, Clause::For { .. }) {
            weight = 2;
        }
    }
    uses + weight * result.uses(slot)
}

fn collect_free_in(clauses: &[Clause], result: &Term, bound: &mut Vec<Slot>, free: &mut Vec<Slot>) {
    for clause in clauses {
        clause
            .direct_reads()
            .into_iter()
            .for_each(|slot| note(slot, bound, free));
        clause.for_each_child(&mut |term| term.collect_free(bound, free));
        bound.extend(clause.bound());
    }
    result.collect_free(bound, free);
}

fn note(slot: Slot, bound: &[Slot], free: &mut Vec<Slot>) {
    if !bound.contains(&slot) && !free.contains(&slot) {
        free.push(slot);
    }
}
