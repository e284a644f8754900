//! Groups whose members are only counted.

use xq_syntax::ir::Slot;
use xq_xdm::Sequence;

use super::Translator;
use crate::variables::uses_in;
use crate::{Clause, Term};

impl Translator<'_> {
    /// Groups a constant in the place of items that nothing looks at, so that they are not copied.
    ///
    /// Before: `for $w in E group by $k := f($w) return count($w)`
    /// After:  `for $w in E let $one := 1 group by $k := f($w) return count($one)`
    ///
    /// It leaves the matches of a pattern, which are as cheap to group as a constant.
    pub(super) fn group_constants(&mut self, clauses: &mut Vec<Clause>, result: &Term) {
        let Some(at) = clauses
            .iter()
            .position(|clause| matches!(clause, Clause::GroupBy(_)))
        else {
            return;
        };
        let (before, [Clause::GroupBy(group), after @ ..]) = clauses.split_at_mut(at) else {
            return;
        };
        let mut one = None;
        for other in &mut group.others {
            let binds = |clause: &Clause| matches!(clause, Clause::For { item, source, .. } if *item == other.from && !matches!(source, Term::Match(..)));
            if before.iter().any(binds) && is_only_counted(other.to, after, result) {
                other.from = *one.get_or_insert_with(|| self.new_variable());
            }
        }
        if let Some(one) = one {
            clauses.insert(at, Clause::Let(one, Term::Constant(Sequence::one(1))));
        }
    }
}

fn is_only_counted(slot: Slot, clauses: &[Clause], result: &Term) -> bool {
    let (mut clauses, mut result) = (clauses.to_vec(), result.clone());
    for clause in &mut clauses {
        clause.for_each_child_mut(&mut |term| drop_counts(term, slot));
    }
    drop_counts(&mut result, slot);
    uses_in(&clauses, &result, slot) == 0
}

fn drop_counts(term: &mut Term, slot: Slot) {
    match term {
        Term::Count(counted) if counted.is_var(slot) => *term = Term::empty(),
        _ => term.for_each_child_mut(&mut |child| drop_counts(child, slot)),
    }
}
