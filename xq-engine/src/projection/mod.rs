//! Which nodes of its documents a query can reach, so that the others need not be built.
//!
//! The query is evaluated over paths instead of nodes. The value of an expression is a set of
//! [`Places`] that covers every input node in its real value, also inside maps and arrays. Each
//! step adds its path to the projection, and each use of a node's content keeps its subtree.
//! Whatever is not understood ends the analysis, and the whole document is built.

mod calls;
mod places;

use std::collections::HashMap;

use xq_syntax::ir::{Body, Clause, Expr, ExprKind, FunctionId, GlobalId, Module, Step};
use xq_tree::load::Projection;
use xq_xdm::{Axis, NameTest, NodeTest};

pub(crate) use places::local_name;
use places::{Paths, Places};

/// Bounds on the analysis, which recurses and follows calls.
const MAX_DEPTH: usize = 150;
const MAX_VISITS: usize = 50_000;

/// What `module` needs of the documents that it gets as its context item, from `doc` or from
/// `collection`. `None` if that may be all. The nodes in the result are kept with their subtrees.
pub(crate) fn analyze(module: &Module) -> Option<Projection> {
    analyze_from(module, |_| Places::root())
}

/// Like [`analyze`], for a context item that is a document's element.
pub(crate) fn analyze_for_element(module: &Module) -> Option<Projection> {
    let any = NodeTest::Element(NameTest::Any, None);
    analyze_from(module, |paths| {
        paths.step(&Places::root(), Axis::Child, &any)
    })
}

fn analyze_from(module: &Module, context: impl FnOnce(&mut Paths) -> Places) -> Option<Projection> {
    if module.updating {
        return None;
    }
    let mut paths = Paths::new();
    let mut analysis = Analysis {
        module,
        context: context(&mut paths),
        paths,
        globals: HashMap::new(),
        calls: HashMap::new(),
        depth: 0,
        visits: 0,
    };
    if let Some(default) = &module.context_item.value {
        // Variables that the default reads would be analyzed before the context is known.
        let value = analysis.body(default, Vec::new(), &Places::root())?;
        analysis.context.add(&value);
        analysis.globals.clear();
        analysis.calls.clear();
    }
    let context = analysis.context.clone();
    let result = analysis.body(&module.body, Vec::new(), &context)?;
    analysis.paths.keep(&result);
    // An evaluator may compute a variable that the body does not use, and report its error.
    for id in 0..module.globals.len() {
        analysis.global(GlobalId(id as u32))?;
    }
    analysis.paths.finish()
}

struct Analysis<'a> {
    module: &'a Module,
    paths: Paths,
    /// The initial context item.
    context: Places,
    /// The value of each variable, or `None` while it is being analyzed.
    globals: HashMap<GlobalId, Option<Places>>,
    calls: HashMap<(FunctionId, Vec<Places>), calls::Progress>,
    depth: usize,
    visits: usize,
}

/// The values of a body's local variables.
type Frame = [Places];

impl Analysis<'_> {
    fn body(&mut self, body: &Body, mut frame: Vec<Places>, focus: &Places) -> Option<Places> {
        frame.resize(body.frame.size(), Places::default());
        self.value(&body.expr, &mut frame, focus)
    }

    fn global(&mut self, id: GlobalId) -> Option<Places> {
        if let Some(known) = self.globals.get(&id) {
            return known.clone();
        }
        self.globals.insert(id, None);
        let value = match &self.module.globals[id.index()].value {
            Some(body) => self.body(body, Vec::new(), &self.context.clone())?,
            None => Places::default(),
        };
        self.globals.insert(id, Some(value.clone()));
        Some(value)
    }

    fn value(&mut self, expr: &Expr, frame: &mut Frame, focus: &Places) -> Option<Places> {
        (self.depth, self.visits) = (self.depth + 1, self.visits + 1);
        if self.depth > MAX_DEPTH || self.visits > MAX_VISITS {
            return None;
        }
        let value = self
            .compute(expr, frame, focus)
            .filter(Places::is_manageable);
        self.depth -= 1;
        value
    }

    /// Analyzes an expression whose nodes are atomized or copied.
    fn content(&mut self, expr: &Expr, frame: &mut Frame, focus: &Places) -> Option<()> {
        let value = self.value(expr, frame, focus)?;
        self.paths.keep(&value);
        Some(())
    }

    fn union<'e>(
        &mut self,
        exprs: impl IntoIterator<Item = &'e Expr>,
        frame: &mut Frame,
        focus: &Places,
    ) -> Option<Places> {
        let mut all = Places::default();
        for expr in exprs {
            all.add(&self.value(expr, frame, focus)?);
        }
        Some(all)
    }

    fn compute(&mut self, expr: &Expr, frame: &mut Frame, focus: &Places) -> Option<Places> {
        use ExprKind as Kind;
        match &expr.kind {
            Kind::Local(slot) => Some(frame[slot.index()].clone()),
            Kind::Global(id) => self.global(*id),
            Kind::ContextItem => Some(focus.clone()),
            Kind::Root => Some(focus.roots()),
            Kind::Step(step) => {
                let reached = self.paths.step(focus, step.axis, &step.test);
                self.union(
                    step.predicates.iter().map(|predicate| &predicate.expr),
                    frame,
                    &reached,
                )?;
                Some(reached)
            }
            Kind::Path(left, right) => {
                let from = match &left.kind {
                    // In `a//b`, a node that leads to no `b` makes no difference.
                    Kind::Path(base, middle)
                        if is_double_slash(middle) && only_descends(right, 0) =>
                    {
                        self.value(base, frame, focus)?.and_below()
                    }
                    _ => self.value(left, frame, focus)?,
                };
                self.value(right, frame, &from)
            }
            Kind::SimpleMap(left, right) => {
                let from = self.value(left, frame, focus)?;
                self.value(right, frame, &from)
            }
            Kind::Filter(base, predicate) => {
                let items = self.value(base, frame, focus)?;
                self.value(&predicate.expr, frame, &items)?;
                Some(items)
            }
            Kind::If(condition, then, otherwise) => {
                self.value(condition, frame, focus)?;
                self.union([&**then, &**otherwise], frame, focus)
            }
            Kind::Switch(switch) => {
                for value in switch
                    .cases
                    .iter()
                    .flat_map(|case| &case.values)
                    .chain([&switch.operand])
                {
                    self.content(value, frame, focus)?;
                }
                self.union(
                    switch
                        .cases
                        .iter()
                        .map(|case| &case.result)
                        .chain([&switch.default]),
                    frame,
                    focus,
                )
            }
            Kind::Typeswitch(switch) => {
                let operand = self.value(&switch.operand, frame, focus)?;
                let cases = || switch.cases.iter().chain([&switch.default]);
                for slot in cases().filter_map(|case| case.slot) {
                    frame[slot.index()] = operand.clone();
                }
                self.union(cases().map(|case| &case.result), frame, focus)
            }
            Kind::Flwor(clauses, result) => {
                for clause in clauses {
                    self.clause(clause, frame, focus)?;
                }
                self.value(result, frame, focus)
            }
            Kind::Quantified(_, bindings, condition) => {
                for binding in bindings {
                    frame[binding.slot.index()] = self.value(&binding.value, frame, focus)?;
                }
                self.value(condition, frame, focus)
                    .map(|_| Places::default())
            }
            Kind::Call(callee, arguments) => {
                let values = arguments
                    .iter()
                    .map(|argument| self.value(argument, frame, focus))
                    .collect::<Option<_>>()?;
                self.call(callee, values, focus)
            }
            Kind::DynamicCall(function, arguments) => {
                let (function, arguments) = (
                    self.value(function, frame, focus)?,
                    self.union(arguments, frame, focus)?,
                );
                self.dynamic_call(function, &arguments)
            }
            Kind::Lookup(base, key) => {
                key.iter()
                    .try_for_each(|key| self.content(key, frame, focus))?;
                self.value(base, frame, focus)
            }
            Kind::Map(entries) => {
                entries
                    .iter()
                    .try_for_each(|(key, _)| self.content(key, frame, focus))?;
                self.union(entries.iter().map(|(_, value)| value), frame, focus)
            }
            // These pass their operands on.
            Kind::Sequence(_)
            | Kind::Set(..)
            | Kind::TryCatch(..)
            | Kind::Treat(..)
            | Kind::SquareArray(_)
            | Kind::CurlyArray(_)
            | Kind::Planned { .. } => self.union(expr.children(), frame, focus),
            // These need only that their operands' nodes exist.
            Kind::Literal(_)
            | Kind::And(_)
            | Kind::Or(_)
            | Kind::NodeComparison(..)
            | Kind::InstanceOf(..) => self
                .union(expr.children(), frame, focus)
                .map(|_| Places::default()),
            // These atomize or copy their operands.
            Kind::Range(..)
            | Kind::Arithmetic(..)
            | Kind::Negate(_)
            | Kind::Plus(_)
            | Kind::GeneralComparison(_)
            | Kind::ValueComparison(_)
            | Kind::Concat(_)
            | Kind::StringConstructor(_)
            | Kind::Cast(_)
            | Kind::Castable(_)
            | Kind::Document(..)
            | Kind::Element(_)
            | Kind::Attribute(_)
            | Kind::Text(_)
            | Kind::Comment(_)
            | Kind::ProcessingInstruction(..)
            | Kind::Namespace(..) => expr
                .children()
                .into_iter()
                .try_for_each(|child| self.content(child, frame, focus))
                .map(|()| Places::default()),
            _ => None,
        }
    }

    fn clause(&mut self, clause: &Clause, frame: &mut Frame, focus: &Places) -> Option<()> {
        match clause {
            Clause::For(xq_syntax::ir::ForClause { binding, .. }) | Clause::Let(binding) => {
                frame[binding.slot.index()] = self.value(&binding.value, frame, focus)?;
            }
            Clause::Window(window) => {
                let items = self.value(&window.binding.value, frame, focus)?;
                let edges = || std::iter::once(&window.start).chain(&window.end);
                for slot in edges()
                    .flat_map(|edge| [edge.current, edge.previous, edge.next])
                    .flatten()
                    .chain([window.binding.slot])
                {
                    frame[slot.index()] = items.clone();
                }
                self.union(edges().map(|edge| &edge.when), frame, focus)?;
            }
            Clause::Where(condition) => drop(self.value(condition, frame, focus)?),
            Clause::GroupBy(group) => {
                group
                    .keys
                    .iter()
                    .for_each(|key| self.paths.keep(&frame[key.from.index()]));
                for other in &group.others {
                    frame[other.to.index()] = frame[other.from.index()].clone();
                }
            }
            Clause::OrderBy(order) => order
                .keys
                .iter()
                .try_for_each(|key| self.content(&key.value, frame, focus))?,
            Clause::Count(_) => {}
            _ => return None,
        }
        Some(())
    }
}

pub(crate) fn is_double_slash(expr: &Expr) -> bool {
    matches!(&expr.kind, ExprKind::Step(Step { axis: Axis::DescendantOrSelf, test: NodeTest::Any, predicates, .. }) if predicates.is_empty())
}

/// Whether `expr` is empty for a context node below which its first steps match nothing.
fn only_descends(expr: &Expr, depth: usize) -> bool {
    depth < MAX_DEPTH
        && match &expr.kind {
            ExprKind::Step(step) => {
                matches!(step.axis, Axis::Child | Axis::Attribute | Axis::Descendant)
            }
            ExprKind::Path(first, _) | ExprKind::Filter(first, _) => {
                only_descends(first, depth + 1)
            }
            ExprKind::Set(_, left, right) => {
                only_descends(left, depth + 1) && only_descends(right, depth + 1)
            }
            ExprKind::Sequence(items) => items.iter().all(|item| only_descends(item, depth + 1)),
            _ => false,
        }
}
