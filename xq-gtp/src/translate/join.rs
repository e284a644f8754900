//! Moves the tests on a `for` variable into its source: as pattern conditions, and as a value join.

use xq_syntax::ir::{Comparison, ExprKind, Slot};
use xq_xdm::CompareOp;

use super::Translator;
use super::condition::condition_on;
use crate::{Block, Clause, Join, Term};

/// A comparison of a key, which reads the loop's variable, with a probe, which does not.
struct Sides<'a> {
    comparison: &'a Comparison,
    general: bool,
    op: CompareOp,
    key: &'a Term,
    probe: &'a Term,
}

impl Translator<'_> {
    /// Whether [`Translator::narrow`] would gain from this test.
    pub(super) fn narrows(&self, source: &Term, item: Slot, test: &Term) -> bool {
        join_sides(source, item, test).is_some()
            || self.options.merge_patterns
                && self.is_ordered(source)
                && condition_on(item, test).is_some()
    }

    /// Applies tests to `source`, which stands at `depth`, and leaves in `tests` those that remain.
    pub(super) fn narrow(
        &mut self,
        source: &mut Term,
        item: Slot,
        tests: &mut Vec<Term>,
        depth: u32,
    ) {
        // An earlier test may be what keeps a later one from failing, so order is kept where a
        // test can fail: only those at the front go into the pattern.
        let mut in_front = true;
        tests.retain(|test| {
            let merged =
                (in_front || cannot_fail(test)) && self.merge_condition(source, item, test);
            in_front &= merged || join_sides(source, item, test).is_some();
            !merged
        });
        if tests.is_empty() || source.constructs() {
            return;
        }
        let rank =
            |test: &Term| join_sides(source, item, test).map(|sides| sides.op != CompareOp::Eq);
        let best = (0..tests.len())
            .filter_map(|at| Some((rank(&tests[at])?, at)))
            .min();
        let joining = best.map(|(_, at)| tests.remove(at));

        // Tests that the outer loops do not change are made once, before the join.
        let known = source.free_variables();
        let level = self.levels.of_all(&known);
        if joining.is_some() || level < depth {
            let is_invariant = |test: &Term| {
                let mut free = test.free_variables();
                free.retain(|slot| *slot != item && !known.contains(slot));
                !test.constructs()
                    && (free.is_empty() || depth > 0 && self.levels.of_all(&free) <= level)
            };
            let invariant = tests.iter().take_while(|test| is_invariant(test)).count();
            if invariant > 0 {
                let filters = tests.drain(..invariant).map(Clause::Where);
                let clauses = std::iter::once(Clause::each(item, source.take()))
                    .chain(filters)
                    .collect();
                *source = Block::term(clauses, Term::Var(item));
            }
        }
        if let Some(sides) = joining.as_ref().and_then(|test| sides(item, test)) {
            *source = Term::Join(Box::new(Join {
                source: source.take(),
                item,
                key: sides.key.clone(),
                op: sides.op,
                probe: sides.probe.clone(),
                general: sides.general,
                context: sides.comparison.context.clone(),
            }));
        }
    }
}

/// Whether the test is a join on equality.
pub(super) fn is_equi_join(source: &Term, item: Slot, test: &Term) -> bool {
    join_sides(source, item, test).is_some_and(|sides| sides.op == CompareOp::Eq)
}

/// The sides of a test whose probe can change while the source and its keys stay the same.
fn join_sides<'a>(source: &Term, item: Slot, test: &'a Term) -> Option<Sides<'a>> {
    let sides = sides(item, test)?;
    let (in_source, in_key) = (source.free_variables(), sides.key.free_variables());
    let varies = sides
        .probe
        .free_variables()
        .iter()
        .any(|slot| !in_source.contains(slot) && !in_key.contains(slot));
    varies.then_some(sides)
}

fn sides(item: Slot, test: &Term) -> Option<Sides<'_>> {
    let Term::Apply(apply) = test else {
        return None;
    };
    let (comparison, general) = match &apply.expr.kind {
        ExprKind::GeneralComparison(comparison) => (&**comparison, true),
        ExprKind::ValueComparison(comparison) => (&**comparison, false),
        _ => return None,
    };
    let [(_, left), (_, right)] = &apply.operands[..] else {
        return None;
    };
    if comparison.op == CompareOp::Ne
        || !comparison.context.default_collation.is_codepoint()
        || test.constructs()
    {
        return None;
    }
    match (left.reads(item), right.reads(item)) {
        (true, false) => Some(Sides {
            comparison,
            general,
            op: comparison.op,
            key: left,
            probe: right,
        }),
        (false, true) => Some(Sides {
            comparison,
            general,
            op: comparison.op.flip(),
            key: right,
            probe: left,
        }),
        _ => None,
    }
}

/// Whether a test that is a pattern condition casts nothing to a number.
fn cannot_fail(test: &Term) -> bool {
    !test.any(&|term| matches!(term, Term::Match(_, pattern) if pattern.can_fail()))
}
