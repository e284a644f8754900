//! Moves the tests on a `for` variable into its source: as pattern conditions, and as a value join.

use xq_syntax::ir::{Comparison, ExprKind, Slot};
use xq_xdm::CompareOp;

use super::Translator;
use super::condition::condition_on;
use crate::{Block, Clause, Criterion, Join, Term};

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
        alternatives(source, item, test).is_some()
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
        let joining = take_criteria(source, item, tests);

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
        if let Some((criteria, any)) = joining {
            *source = Term::Join(Box::new(Join {
                source: source.take(),
                item,
                criteria,
                any,
            }));
        }
    }
}

impl Sides<'_> {
    fn criterion(&self) -> Criterion {
        Criterion {
            key: self.key.clone(),
            op: self.op,
            probe: self.probe.clone(),
            general: self.general,
            context: self.comparison.context.clone(),
        }
    }
}

/// Takes out the tests that make one join, and says whether they are alternatives.
fn take_criteria(
    source: &Term,
    item: Slot,
    tests: &mut Vec<Term>,
) -> Option<(Vec<Criterion>, bool)> {
    let rank = |test: &Term| {
        let sides = alternatives(source, item, test)?;
        Some((
            sides.iter().any(|sides| sides.op != CompareOp::Eq),
            sides.len(),
        ))
    };
    let (_, best) = (0..tests.len())
        .filter_map(|at| Some((rank(&tests[at])?, at)))
        .min()?;
    let mut criteria: Vec<Criterion> = alternatives(source, item, &tests.remove(best))?
        .iter()
        .map(Sides::criterion)
        .collect();
    if criteria.len() > 1 {
        return Some((criteria, true));
    }
    // A key that reads more variables would make all tables hold for fewer rows.
    let known = [source.free_variables(), criteria[0].key.free_variables()].concat();
    tests.retain(|test| {
        let sides = join_sides(source, item, test).filter(|sides| {
            sides
                .key
                .free_variables()
                .iter()
                .all(|slot| known.contains(slot))
        });
        criteria.extend(sides.as_ref().map(Sides::criterion));
        sides.is_none()
    });
    Some((criteria, false))
}

/// The comparisons of a test that is one, or a disjunction of several, if all can be joins.
fn alternatives<'a>(source: &Term, item: Slot, test: &'a Term) -> Option<Vec<Sides<'a>>> {
    let parts = if let Term::Or(parts) = test {
        parts
    } else {
        std::slice::from_ref(test)
    };
    parts
        .iter()
        .map(|part| join_sides(source, item, part))
        .collect()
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
