//! FLWOR expressions and quantifiers as blocks.

use xq_syntax::ir::{self, Binding, Expr, ExprKind, Slot};
use xq_xdm::{Occurrence, Sequence, SequenceType};

use super::{Translator, checked};
use crate::variables::uses_in;
use crate::{Block, Clause, Conversion, Order, OrderKey, Term};

impl Translator<'_> {
    /// A FLWOR expression, unless it has a window.
    pub(super) fn flwor(&mut self, clauses: &[ir::Clause], mut result: &Expr) -> Option<Term> {
        if !clauses.iter().all(is_supported) {
            return None;
        }
        let mut block = BlockBuilder::new(self);
        clauses
            .iter()
            .for_each(|clause| self.clause(&mut block, clause));
        // Loops and tests in the result continue the block, so that their conditions can join.
        let streams = |clause: &ir::Clause| {
            matches!(
                clause,
                ir::Clause::For(_) | ir::Clause::Let(_) | ir::Clause::Where(_)
            )
        };
        loop {
            result = match &result.kind {
                ExprKind::Flwor(clauses, inner) if clauses.iter().all(streams) => {
                    clauses
                        .iter()
                        .for_each(|clause| self.clause(&mut block, clause));
                    inner
                }
                ExprKind::If(condition, then, otherwise) if otherwise.is_empty_sequence() => {
                    let test = self.term(condition).truth();
                    block.require(self, test);
                    then
                }
                _ => break,
            };
        }
        let result = self.term(result);
        Some(block.finish(self, result))
    }

    /// Whether some tuple of the bindings passes the test, or with `negate` fails it.
    pub(super) fn witnesses(&mut self, bindings: &[Binding], test: &Expr, negate: bool) -> Term {
        let mut block = BlockBuilder::new(self);
        for binding in bindings {
            let source = self.range_of(binding);
            block.push(self, Clause::each(binding.slot, source));
        }
        let test = self.term(test);
        block.require(self, if negate { test.negated() } else { test.truth() });
        let witness = match bindings {
            [binding] => Term::Var(binding.slot),
            _ => Term::Constant(Sequence::one(true)),
        };
        block.finish(self, witness).exists()
    }

    fn clause(&mut self, block: &mut BlockBuilder, clause: &ir::Clause) {
        let clause = match clause {
            ir::Clause::For(each) if each.allowing_empty => return self.outer_loop(block, each),
            ir::Clause::For(each) => Clause::For {
                item: each.binding.slot,
                position: each.position,
                source: self.range_of(&each.binding),
            },
            ir::Clause::Let(binding) => Clause::Let(
                binding.slot,
                checked(
                    self.term(&binding.value),
                    binding.declared.as_deref(),
                    Conversion::Match,
                ),
            ),
            ir::Clause::Where(test) => {
                let test = self.term(test).truth();
                return block.require(self, test);
            }
            ir::Clause::OrderBy(order) => {
                Clause::OrderBy(order.keys.iter().map(|key| self.order_key(key)).collect())
            }
            ir::Clause::GroupBy(group) => Clause::GroupBy(group.clone()),
            ir::Clause::Count(slot) => Clause::Count(*slot),
            // `flwor` declines an expression with any other clause.
            _ => return,
        };
        block.push(self, clause);
    }

    /// Before: `for $x allowing empty at $i in E`
    /// After:  `let $all := E for $i in (if (exists($all)) then 1 to count($all) else 0) let $x := $all[$i]`
    fn outer_loop(&mut self, block: &mut BlockBuilder, each: &ir::ForClause) {
        let [all, first, last] = [(); 3].map(|()| self.new_variable());
        let index = each.position.unwrap_or_else(|| self.new_variable());
        let source = self.term(&each.binding.value);
        block.push(self, Clause::Let(all, source));

        let span = each.binding.value.span;
        let local = |slot| Expr::new(ExprKind::Local(slot), span);
        let (number, count) = (
            |value: i64| Term::Constant(Sequence::one(value)),
            || Term::Count(Box::new(Term::Var(all))),
        );
        let start = Term::If(Box::new([Term::Var(all).exists(), number(1), number(0)]));
        let range = Expr::new(
            ExprKind::Range(Box::new(local(first)), Box::new(local(last))),
            span,
        );
        let positions = self.apply(range, vec![(first, start), (last, count())]);
        block.push(self, Clause::each(index, positions));

        let item = self.filter(
            Term::Var(all),
            &ir::Predicate::new(local(index), self.frame),
        );
        block.push(
            self,
            Clause::Let(
                each.binding.slot,
                checked(item, each.binding.declared.as_deref(), Conversion::Match),
            ),
        );
    }

    fn order_key(&mut self, key: &ir::OrderKey) -> OrderKey {
        let order = Order {
            descending: key.descending,
            empty_greatest: key.empty_greatest,
            collation: key.collation.clone(),
            by_node: false,
        };
        OrderKey {
            value: self.term(&key.value),
            order,
        }
    }

    fn range_of(&mut self, binding: &Binding) -> Term {
        let each = |ty: &SequenceType| match ty.occurrence {
            Occurrence::Zero => ty.clone(),
            _ => SequenceType::many(ty.item.clone()),
        };
        checked(
            self.term(&binding.value),
            binding.declared.as_deref().map(each).as_ref(),
            Conversion::Match,
        )
    }

    /// Records what a clause tells about its variables.
    fn learn(&mut self, clause: &Clause) {
        self.depth = self.levels.bind(clause, self.depth);
        let (Clause::For {
            item: slot,
            source: value,
            ..
        }
        | Clause::Let(slot, value)) = clause
        else {
            return;
        };
        if matches!(clause, Clause::For { .. })
            || matches!(value, Term::Var(other) if self.single.contains(other))
        {
            self.single.insert(*slot);
        }
        if let (Clause::For { .. }, Term::Match(_, pattern)) = (clause, value)
            && pattern
                .nodes
                .last()
                .is_some_and(|last| matches!(last.test, xq_xdm::NodeTest::Element(..)))
        {
            self.elements.insert(*slot);
        }
        if matches!(clause, Clause::Let(..)) || !matches!(value, Term::Constant(_)) {
            self.assume(*slot, value);
        }
        if let Some(root) = self.root_of(value) {
            self.roots.insert(*slot, root);
        }
    }
}

fn is_supported(clause: &ir::Clause) -> bool {
    use ir::Clause::{Count, For, GroupBy, Let, OrderBy, Where};
    matches!(
        clause,
        For(_) | Let(_) | Where(_) | OrderBy(_) | GroupBy(_) | Count(_)
    )
}

/// A clause, and the tests that can be made as soon as it has bound its variables.
pub(super) struct Entry {
    pub(super) clause: Clause,
    pub(super) tests: Vec<Term>,
    /// The depth before the clause.
    pub(super) depth: u32,
}

/// Collects the clauses of a block, and moves each test to the earliest place for it.
pub(super) struct BlockBuilder {
    pub(super) entries: Vec<Entry>,
    pub(super) depth: u32,
}

impl BlockBuilder {
    pub(super) fn new(translator: &Translator<'_>) -> Self {
        Self {
            entries: Vec::new(),
            depth: translator.depth,
        }
    }

    pub(super) fn push(&mut self, translator: &mut Translator<'_>, clause: Clause) {
        let depth = translator.depth;
        translator.learn(&clause);
        if let Clause::GroupBy(group) = &clause {
            // The variables of the block go out of scope, and a root may have been found from one.
            let gone: Vec<Slot> = self
                .entries
                .iter()
                .flat_map(|entry| entry.clause.bound())
                .collect();
            translator
                .roots
                .retain(|_, root| !root.free_variables().iter().any(|slot| gone.contains(slot)));
            translator
                .single
                .retain(|slot| group.others.iter().all(|other| other.to != *slot));
        }
        self.entries.push(Entry {
            clause,
            tests: Vec::new(),
            depth,
        });
    }

    /// Adds a `where` clause.
    pub(super) fn require(&mut self, translator: &mut Translator<'_>, test: Term) {
        if let Term::And(parts) = test {
            return parts
                .into_iter()
                .for_each(|part| self.require(translator, part));
        }
        let test = translator.as_filter(test);
        let home = self.home(&test);
        if let Some(expanded) = home.and_then(|home| self.see_through_lets(translator, home, &test))
        {
            return self.require(translator, expanded);
        }
        match home.or(self.entries.len().checked_sub(1)) {
            Some(home) => self.entries[home].tests.push(test),
            None => self.push(translator, Clause::Where(test)),
        }
    }

    /// The last clause that a test must follow.
    pub(super) fn home(&self, test: &Term) -> Option<usize> {
        let free = test.free_variables();
        let binds = |entry: &Entry| entry.clause.bound().iter().any(|slot| free.contains(slot));
        self.entries
            .iter()
            .rposition(|entry| entry.clause.is_blocking() || binds(entry))
    }

    /// The test with `let` variables spelled out, if it then narrows the source of a `for` clause.
    fn see_through_lets(
        &self,
        translator: &Translator<'_>,
        mut home: usize,
        test: &Term,
    ) -> Option<Term> {
        let mut expanded: Option<Term> = None;
        loop {
            match &self.entries[home].clause {
                Clause::Let(slot, value)
                    if !value.constructs()
                        && !value.any(&|term| matches!(term, Term::Join(_) | Term::Block(_))) =>
                {
                    let test = expanded.get_or_insert_with(|| test.clone());
                    if test.uses(*slot) > 1 {
                        return None;
                    }
                    test.substitute(*slot, value);
                    home = self.home(test).filter(|&earlier| earlier < home)?;
                }
                Clause::For {
                    item,
                    position: None,
                    source,
                } => {
                    return expanded.filter(|test| translator.narrows(source, *item, test));
                }
                _ => return None,
            }
        }
    }

    pub(super) fn finish(mut self, translator: &mut Translator<'_>, result: Term) -> Term {
        if translator.options.order_joins {
            self.order_joins(translator);
        }
        let mut clauses = Vec::with_capacity(self.entries.len());
        for Entry {
            mut clause,
            mut tests,
            depth,
        } in self.entries
        {
            if let Clause::For {
                item,
                position: None,
                source,
            } = &mut clause
            {
                translator.narrow(source, *item, &mut tests, depth);
            }
            clauses.push(clause);
            clauses.extend(tests.into_iter().map(Clause::Where));
        }
        translator.depth = self.depth;
        translator.group_constants(&mut clauses, &result);
        simplify(clauses, result)
    }
}

/// Drops unused variables, moves those used once to their use, and drops loops that do nothing.
fn simplify(mut clauses: Vec<Clause>, mut result: Term) -> Term {
    for at in (0..clauses.len()).rev() {
        let (head, rest) = clauses.split_at_mut(at + 1);
        let Clause::Let(slot, value) = &mut head[at] else {
            continue;
        };
        let is_alias = matches!(value, Term::Var(_) | Term::Constant(_))
            && !rest.iter().any(Clause::is_blocking);
        if is_alias || uses_in(rest, &result, *slot) <= 1 {
            for clause in rest {
                clause.for_each_child_mut(&mut |term| term.substitute(*slot, value));
            }
            result.substitute(*slot, value);
            clauses.remove(at);
        }
    }
    if let Some(Clause::For {
        item,
        position: None,
        source,
    }) = clauses.last_mut()
        && result.is_var(*item)
    {
        result = source.take();
        clauses.pop();
    }
    match result {
        result
            if clauses.is_empty()
                || result.is_empty()
                    && clauses
                        .iter()
                        .all(|clause| matches!(clause, Clause::Let(..))) =>
        {
            result
        }
        result => Block::term(clauses, result),
    }
}
