//! Algorithm GTP: from the core IR to patterns, blocks and formulas.

mod block;
mod call;
mod condition;
mod construct;
mod count_only;
mod join;
mod join_order;
mod path;

use foldhash::{HashMap, HashSet};
use xq_syntax::StaticType;
use xq_syntax::ir::{Expr, ExprKind, Frame, Function, FunctionId, Known, Quantifier, Slot};
use xq_xdm::{Properties, QName, Sequence, SequenceType};

use crate::hoist::{Levels, hoist};
use crate::{Apply, Conversion, Focus, Term};

/// Deeper expressions are left to the caller, who can still translate their parts. The bound keeps
/// the passes over terms, some of them quadratic in the depth, quick and within the stack.
const MAX_DEPTH: usize = 64;

/// Which steps of the translation to take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// Makes the conditions of `where` clauses part of their variable's pattern.
    pub merge_patterns: bool,
    /// Orders the `for` clauses of a block so that each is joined to an earlier one.
    pub order_joins: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            merge_patterns: true,
            order_joins: false,
        }
    }
}

/// The generalized tree pattern of one expression.
///
/// It has the expression's value wherever the expression has one. It evaluates parts in another
/// order, so it may raise an error that the expression does not, or none where that raises one.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Gtp {
    /// What to compute.
    pub term: Term,
    /// The variables in which the term expects the expression's focus, if that reads it.
    pub focus: Option<Focus>,
}

/// Translates the expressions of one body, and adds the variables that it needs to their frame.
pub struct Translator<'a> {
    frame: &'a mut Frame,
    functions: &'a [Function],
    options: Options,
    focus: Option<Focus>,
    /// The number of loops around the expression at hand.
    depth: u32,
    levels: Levels,
    /// Variables that hold nodes in document order, without duplicates.
    ordered: HashSet<Slot>,
    /// Variables that hold exactly one item.
    single: HashSet<Slot>,
    /// Variables that hold exactly one element.
    elements: HashSet<Slot>,
    /// For a variable whose nodes share a root, a term that gives the root from further out.
    roots: HashMap<Slot, Term>,
    /// The variables whose values are known.
    constants: HashMap<Slot, Sequence>,
    globals: &'a [Option<Sequence>],
    /// The functions that are being inlined, and how many more expressions may be.
    inlining: Vec<FunctionId>,
    budget: usize,
    unnamed: QName,
}

impl<'a> Translator<'a> {
    /// A translator for the body with this frame. It inlines calls of `functions`.
    pub fn new(frame: &'a mut Frame, functions: &'a [Function], options: Options) -> Self {
        Self {
            frame,
            functions,
            options,
            focus: None,
            depth: 0,
            levels: Levels::default(),
            ordered: HashSet::default(),
            single: HashSet::default(),
            elements: HashSet::default(),
            roots: HashMap::default(),
            constants: HashMap::default(),
            globals: &[],
            inlining: Vec::new(),
            budget: call::BUDGET,
            unnamed: QName::local("_"),
        }
    }

    /// Takes the values of the global variables that are known, by index, as constants. A
    /// comparison with one can then use an index.
    #[must_use]
    pub fn with_globals(self, globals: &'a [Option<Sequence>]) -> Self {
        Self { globals, ..self }
    }

    /// Translates an expression, unless it has effects or nests very deeply. `repeated` says
    /// that it will be evaluated many times.
    pub fn translate(&mut self, expr: &Expr, repeated: bool) -> Option<Gtp> {
        if !is_shallow(expr, MAX_DEPTH) || has_effects(expr) {
            return None;
        }
        let properties = expr.properties();
        let focus = uses_focus(properties).then(|| self.new_focus(properties));
        (self.focus, self.depth, self.levels) = (focus, 0, Levels::default());
        self.roots.clear();
        let mut term = self.term(expr);
        hoist(&mut term, repeated);
        Some(Gtp { term, focus })
    }

    /// Records that a variable outside the translated expressions holds the value of `term`.
    pub fn assume(&mut self, slot: Slot, term: &Term) {
        if self.is_ordered(term) {
            self.ordered.insert(slot);
        }
        if let Term::Constant(value) = term {
            self.constants.insert(slot, value.clone());
        }
        if matches!(term, Term::Root(_)) {
            self.single.insert(slot);
        }
    }

    fn term(&mut self, expr: &Expr) -> Term {
        match &expr.kind {
            ExprKind::Literal(value) => Term::Constant(Sequence::one(value.clone())),
            ExprKind::Local(slot) => self
                .constants
                .get(slot)
                .cloned()
                .map_or(Term::Var(*slot), Term::Constant),
            ExprKind::Global(id) if let Some(Some(value)) = self.globals.get(id.index()) => {
                Term::Constant(value.clone())
            }
            ExprKind::Sequence(parts) => self.sequence(parts),
            ExprKind::ContextItem => self.context_item(expr),
            ExprKind::Root => {
                let item = self.context_item(expr);
                self.root_of(&item)
                    .unwrap_or_else(|| Term::Root(Box::new(item)))
            }
            ExprKind::Step(_) => {
                let item = self.context_item(expr);
                self.path(item, expr)
            }
            ExprKind::Path(left, right) => {
                let left = self.term(left);
                self.path(left, right)
            }
            ExprKind::Filter(base, predicate) => {
                let base = self.term(base);
                self.filter(base, predicate)
            }
            ExprKind::SimpleMap(left, right) => {
                let left = self.term(left);
                self.map(left, right)
            }
            ExprKind::And(parts) => Term::And(self.truths(parts)),
            ExprKind::Or(parts) => Term::Or(self.truths(parts)),
            ExprKind::If(condition, then, otherwise) => Term::If(Box::new([
                self.term(condition).truth(),
                self.term(then),
                self.term(otherwise),
            ])),
            // A walk over all that came before can stop at the first hit. A batch would list them all.
            ExprKind::GeneralComparison(comparison)
                if self.depth > 0
                    && (path::walks_far(&comparison.left)
                        || path::walks_far(&comparison.right)) =>
            {
                let mut expr = expr.clone();
                let operands = expr
                    .children_mut()
                    .into_iter()
                    .filter(|side| !path::walks_far(side))
                    .map(|side| self.lift(side))
                    .collect();
                self.apply(expr, operands)
            }
            ExprKind::GeneralComparison(_) | ExprKind::ValueComparison(_) => self.comparison(expr),
            ExprKind::Flwor(clauses, result) => self
                .flwor(clauses, result)
                .unwrap_or_else(|| self.opaque(expr)),
            // The evaluator counts through a range without listing it, and stops at the first hit.
            ExprKind::Quantified(_, bindings, _) if is_arithmetic(expr, &bindings[0].value) => {
                self.opaque(expr)
            }
            ExprKind::Quantified(Quantifier::Some, bindings, test) => {
                self.witnesses(bindings, test, false)
            }
            ExprKind::Quantified(Quantifier::Every, bindings, test) => {
                self.witnesses(bindings, test, true).negated()
            }
            ExprKind::Call(callee, arguments) => self
                .call(callee, arguments)
                .unwrap_or_else(|| self.strict(expr)),
            ExprKind::Element(element) => {
                self.element(element).unwrap_or_else(|| self.strict(expr))
            }
            ExprKind::Treat(operand, ty) => {
                Term::Convert(Box::new(self.term(operand)), ty.clone(), Conversion::Match)
            }
            ExprKind::Range(..)
            | ExprKind::Set(..)
            | ExprKind::Arithmetic(..)
            | ExprKind::Negate(_)
            | ExprKind::Plus(_)
            | ExprKind::NodeComparison(..)
            | ExprKind::Concat(_)
            | ExprKind::StringConstructor(_)
            | ExprKind::InstanceOf(..)
            | ExprKind::Cast(_)
            | ExprKind::Castable(_)
            | ExprKind::DynamicCall(..)
            | ExprKind::Map(_)
            | ExprKind::SquareArray(_)
            | ExprKind::CurlyArray(_)
            | ExprKind::Lookup(..)
            | ExprKind::Document(..)
            | ExprKind::Attribute(_)
            | ExprKind::Text(_)
            | ExprKind::Comment(_)
            | ExprKind::ProcessingInstruction(..)
            | ExprKind::Namespace(..) => self.strict(expr),
            _ => self.opaque(expr),
        }
    }

    fn truths(&mut self, parts: &[Expr]) -> Vec<Term> {
        parts.iter().map(|part| self.term(part).truth()).collect()
    }

    fn sequence(&mut self, parts: &[Expr]) -> Term {
        let literal = |part: &Expr| {
            if let ExprKind::Literal(value) = &part.kind {
                Some(value.clone())
            } else {
                None
            }
        };
        match parts.iter().map(literal).collect::<Option<Sequence>>() {
            Some(constant) => Term::Constant(constant),
            None => Term::Sequence(parts.iter().map(|part| self.term(part)).collect()),
        }
    }

    fn context_item(&mut self, expr: &Expr) -> Term {
        match self.focus {
            Some(focus) => Term::Var(focus.item),
            None => self.opaque(&Expr::new(ExprKind::ContextItem, expr.span)),
        }
    }

    /// An expression that needs all its operands: they become terms.
    fn strict(&mut self, expr: &Expr) -> Term {
        let mut expr = expr.clone();
        let mut operands = Vec::new();
        self.lift_operands(&mut expr, &mut operands);
        self.apply(expr, operands)
    }

    fn lift_operands(&mut self, expr: &mut Expr, operands: &mut Vec<(Slot, Term)>) {
        let is_element = matches!(expr.kind, ExprKind::Element(_));
        for child in expr.children_mut() {
            match &child.kind {
                // A constructor takes its namespaces from the one that it is nested in.
                ExprKind::Element(_) | ExprKind::Attribute(_) if is_element => {
                    self.lift_operands(child, operands)
                }
                _ if is_element && self.builds_piecemeal(child) => {}
                _ => operands.push(self.lift(child)),
            }
        }
    }

    /// Translates an expression, and leaves a new variable in its place.
    fn lift(&mut self, expr: &mut Expr) -> (Slot, Term) {
        let (term, slot) = (self.term(expr), self.new_variable());
        *expr = Expr::new(ExprKind::Local(slot), expr.span);
        (slot, term)
    }

    /// An expression that is evaluated whole.
    fn opaque(&mut self, expr: &Expr) -> Term {
        self.apply(expr.clone(), Vec::new())
    }

    fn apply(&mut self, expr: Expr, operands: Vec<(Slot, Term)>) -> Term {
        let properties = expr.properties();
        let mut reads = expr.free_variables();
        reads.retain(|slot| operands.iter().all(|(operand, _)| operand != slot));
        let focus = self
            .focus
            .filter(|_| uses_focus(properties))
            .map(|focus| Focus {
                item: focus.item,
                position: focus
                    .position
                    .filter(|_| properties.contains(Properties::POSITION)),
                size: focus.size.filter(|_| properties.contains(Properties::LAST)),
            });
        let constructs =
            properties.intersects(Properties::CONSTRUCTS_NODES | Properties::HIGHER_ORDER);
        Term::Apply(Box::new(Apply {
            operands,
            expr,
            reads,
            focus,
            constructs,
        }))
    }

    /// Adds a variable to the frame.
    pub fn new_variable(&mut self) -> Slot {
        self.frame.add(self.unnamed.clone(), StaticType::ANY)
    }

    /// Variables for a focus of which an expression with these properties reads some parts.
    fn new_focus(&mut self, properties: Properties) -> Focus {
        let item = self.new_variable();
        self.single.insert(item);
        Focus {
            item,
            position: properties
                .contains(Properties::POSITION)
                .then(|| self.new_variable()),
            size: properties
                .contains(Properties::LAST)
                .then(|| self.new_variable()),
        }
    }

    /// Whether the term gives nodes in document order, without duplicates.
    fn is_ordered(&self, term: &Term) -> bool {
        match term {
            Term::Match(..) | Term::Root(_) => true,
            Term::Var(slot) => self.ordered.contains(slot),
            term => term
                .subsequence_of()
                .is_some_and(|source| self.is_ordered(source)),
        }
    }

    /// A term for the document that all nodes of `term` lie in, if they are known to share one.
    fn root_of(&self, term: &Term) -> Option<Term> {
        match term {
            Term::Root(_) => Some(term.clone()),
            Term::Match(anchor, _) => self.root_of(anchor),
            Term::Var(slot) => (self.roots.get(slot).cloned()).or_else(|| {
                self.single
                    .contains(slot)
                    .then(|| Term::Root(Box::new(term.clone())))
            }),
            Term::Apply(apply) if matches!(&apply.expr.kind, ExprKind::Call(callee, _) if callee.known() == Known::Doc) => {
                Some(term.clone())
            }
            term => self.root_of(term.subsequence_of()?),
        }
    }
}

fn checked(term: Term, ty: Option<&SequenceType>, conversion: Conversion) -> Term {
    match ty {
        Some(ty) if !ty.is_any() => Term::Convert(Box::new(term), Box::new(ty.clone()), conversion),
        _ => term,
    }
}

/// Whether a loop over `source` counts through numbers and looks at no nodes.
fn is_arithmetic(whole: &Expr, source: &Expr) -> bool {
    let mut has_steps = false;
    whole.walk(&mut |expr| has_steps |= matches!(expr.kind, ExprKind::Step(_)));
    matches!(source.kind, ExprKind::Range(..)) && !has_steps
}

fn uses_focus(properties: Properties) -> bool {
    properties.intersects(Properties::FOCUS | Properties::POSITION | Properties::LAST)
}

fn has_effects(expr: &Expr) -> bool {
    expr.properties()
        .intersects(Properties::UPDATING | Properties::NONDETERMINISTIC)
}

fn is_shallow(expr: &Expr, room: usize) -> bool {
    let own = if let ExprKind::Flwor(clauses, _) = &expr.kind {
        1 + clauses.len() / 2
    } else {
        1
    };
    let Some(room) = room.checked_sub(own) else {
        return false;
    };
    let mut shallow = true;
    expr.for_each_child(&mut |child| shallow = shallow && is_shallow(child, room));
    shallow
}
