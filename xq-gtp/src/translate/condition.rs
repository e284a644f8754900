//! Comparisons and boolean formulas as conditions on pattern nodes.

use xq_syntax::ir::{Expr, ExprKind, Known, Slot};
use xq_xdm::{Atomic, Axis, CompareOp, Item, NameTest, NodeTest, Sequence};

use super::Translator;
use crate::{Condition, Pattern, PatternNode, Term, Value};

/// A comparison with more constants than this is a join with them.
const MAX_CONSTANTS: usize = 8;

impl Translator<'_> {
    /// A general or value comparison. With a constant, it becomes a test that a pattern matches.
    pub(super) fn comparison(&mut self, expr: &Expr) -> Term {
        let mut term = self.strict(expr);
        let (ExprKind::GeneralComparison(comparison) | ExprKind::ValueComparison(comparison)) =
            &expr.kind
        else {
            return term;
        };
        let Term::Apply(apply) = &mut term else {
            return term;
        };
        let (subject, op, constant) = match &mut apply.operands[..] {
            [(_, subject), (_, Term::Constant(constant))] => (subject, comparison.op, constant),
            [(_, Term::Constant(constant)), (_, subject)] => {
                (subject, comparison.op.flip(), constant)
            }
            _ => return term,
        };
        if let Term::Count(counted) = subject {
            // A test that an aggregate is not zero makes its dotted edge a solid one.
            return match (op, constant.as_atomic().and_then(Atomic::as_i64)) {
                (CompareOp::Gt | CompareOp::Ne, Some(0)) | (CompareOp::Ge, Some(1)) => {
                    counted.take().exists()
                }
                (CompareOp::Eq | CompareOp::Le, Some(0)) | (CompareOp::Lt, Some(1)) => {
                    counted.take().exists().negated()
                }
                _ => term,
            };
        }
        if let Some(test) = self
            .name_test(subject, op, constant)
            .filter(|_| comparison.context.default_collation.is_codepoint())
        {
            return test;
        }
        let is_general = matches!(expr.kind, ExprKind::GeneralComparison(_));
        match values(op, constant) {
            Some(condition)
                if is_general
                    && comparison.context.default_collation.is_codepoint()
                    && self.is_ordered(subject) =>
            {
                subject.take().satisfying(condition).exists()
            }
            _ => term,
        }
    }

    /// `local-name() = "a"` as the test `self::*:a`, for the one element that a pattern has matched.
    fn name_test(&self, subject: &Term, op: CompareOp, constant: &Sequence) -> Option<Term> {
        let (Term::Apply(apply), Some(Atomic::String(name, _))) = (subject, constant.as_atomic())
        else {
            return None;
        };
        let node = match (&apply.operands[..], apply.focus) {
            ([(_, Term::Var(slot))], _) => *slot,
            ([], Some(focus)) => focus.item,
            _ => return None,
        };
        let is_local_name = matches!(&apply.expr.kind, ExprKind::Call(callee, _) if callee.known() == Known::LocalName);
        let test = PatternNode::new(
            Axis::Itself,
            NodeTest::Element(NameTest::Local(name.as_str().into()), None),
        );
        (is_local_name && op == CompareOp::Eq && self.elements.contains(&node))
            .then(|| Term::Var(node).matching(Pattern::new(vec![test])).exists())
    }

    /// A term that is true when `test` is. Unlike `test`, it need not be empty when that is.
    pub(super) fn as_filter(&self, test: Term) -> Term {
        let Term::Apply(apply) = &test else {
            return test;
        };
        let (ExprKind::ValueComparison(comparison), [(_, subject), (_, Term::Constant(constant))]) =
            (&apply.expr.kind, &apply.operands[..])
        else {
            return test;
        };
        // An attribute has at most one match, so `eq` and `=` agree on it.
        let is_attribute = matches!(subject, Term::Match(anchor, pattern)
            if matches!(**anchor, Term::Var(slot) if self.single.contains(&slot))
                && matches!(&pattern.nodes[..], [node] if node.axis == Axis::Attribute && node.tag().is_some()));
        match values(comparison.op, constant) {
            Some(condition @ Condition::Value(_, Value::String(_)))
                if is_attribute && comparison.context.default_collation.is_codepoint() =>
            {
                subject.clone().satisfying(condition).exists()
            }
            _ => test,
        }
    }
}

fn values(op: CompareOp, constants: &Sequence) -> Option<Condition> {
    if constants.len() > MAX_CONSTANTS {
        return None;
    }
    let condition = |item: Item| match item.as_atomic()? {
        Atomic::String(text, _) | Atomic::Untyped(text) => {
            Some(Condition::Value(op, Value::String(text.clone())))
        }
        number if number.is_numeric() => {
            Some(Condition::Value(op, Value::Number(number.as_f64()?)))
        }
        _ => None,
    };
    let mut any: Vec<Condition> = constants.iter().map(condition).collect::<Option<_>>()?;
    if any.len() == 1 {
        any.pop()
    } else {
        Some(Condition::Any(any))
    }
}

/// A boolean term as a condition on the node in `item`, if that is all it depends on.
pub(super) fn condition_on(item: Slot, test: &Term) -> Option<Condition> {
    let all = |parts: &[Term]| {
        parts
            .iter()
            .map(|part| condition_on(item, part))
            .collect::<Option<Vec<_>>>()
    };
    match test {
        Term::And(parts) => all(parts).map(Condition::All),
        Term::Or(parts) => all(parts).map(Condition::Any),
        Term::Not(test) => condition_on(item, test).map(Condition::negated),
        Term::Exists(nodes) => existence(item, nodes),
        _ => None,
    }
}

fn existence(item: Slot, nodes: &Term) -> Option<Condition> {
    match nodes {
        Term::Match(anchor, pattern) if anchor.is_var(item) => Some(branch(pattern)),
        Term::DocumentOrder(nodes) => existence(item, nodes),
        Term::Sequence(parts) => parts
            .iter()
            .map(|part| existence(item, part))
            .collect::<Option<_>>()
            .map(Condition::Any),
        _ => None,
    }
}

fn branch(pattern: &Pattern) -> Condition {
    match &pattern.nodes[..] {
        [node, rest @ ..]
            if node.axis == Axis::Itself && node.test == NodeTest::Any && !node.is_positional() =>
        {
            let rest = (!rest.is_empty()).then(|| Condition::Branch(Pattern::new(rest.to_vec())));
            let mut all: Vec<Condition> = node.conditions.iter().cloned().chain(rest).collect();
            if all.len() == 1 {
                all.remove(0)
            } else {
                Condition::All(all)
            }
        }
        _ => Condition::Branch(pattern.clone()),
    }
}
