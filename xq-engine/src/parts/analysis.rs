//! Which queries can run on one part of a document at a time.
//!
//! Such a query reads the document through one path from the root, and never leaves the subtrees
//! of the elements that this path selects: its *records*. An expression is *piecewise* if its value
//! is that on the first records followed by that on the others.

use std::sync::Arc;

use xq_syntax::Kinds;
use xq_syntax::ir::{Callee, Clause, Expr, ExprKind, Known, Module, Step};
use xq_tree::load::{Projection, Test};
use xq_xdm::{Axis, NodeTest, Properties};

use crate::projection::{self, is_double_slash, local_name};

/// How far into an expression the path is looked for.
const MAX_DEPTH: usize = 64;

/// A query, divided.
pub(crate) struct Division {
    /// The query with island 0 in the place of the expression that reads the document.
    pub outer: Arc<Module>,
    /// The query for each part.
    pub inner: Arc<Module>,
    pub combine: Combine,
    /// What `inner` needs, with its records.
    pub projection: Projection,
}

/// How the values on the parts make the value on the document.
pub(crate) enum Combine {
    Concatenate,
    Add,
    /// It is this value if that of some part is.
    Decide(bool),
    /// The function is applied to its last result, followed by the next part's items.
    Fold(Callee),
}

/// The element steps down to the records, each with whether it may pass over levels.
type RecordPath = Vec<(bool, Option<String>)>;

pub(super) fn divide(module: &Module) -> Option<Division> {
    if !stays_in_records(module) {
        return None;
    }
    // This also rules out updates, function items, and functions such as `fn:id`.
    let mut projection = projection::analyze(module)?;
    let mut outer = module.clone();
    let (expr, combine, path) = take_reader(&mut outer.body.expr, module, true, 0)?;
    let records = path
        .into_iter()
        .fold(Projection::ROOT, |from, (descendant, name)| {
            projection.step(from, descendant, Test::Element(name))
        });
    projection.set_records(records);
    let mut inner = module.clone();
    inner.body.expr = expr;
    Some(Division {
        outer: Arc::new(outer),
        inner: Arc::new(inner),
        combine,
        projection,
    })
}

/// Whether the one use of the context item, which is the document, is the only way to input nodes,
/// and all steps from there go down.
fn stays_in_records(module: &Module) -> bool {
    let (mut roots, mut stays) = (0, true);
    for body in module.bodies() {
        body.expr.walk(&mut |expr| match &expr.kind {
            ExprKind::Root => roots += 1,
            ExprKind::Step(step) => {
                stays &= matches!(
                    step.axis,
                    Axis::Child | Axis::Attribute | Axis::Descendant | Axis::DescendantOrSelf | Axis::Itself
                )
            }
            ExprKind::Call(callee, _) => {
                stays &= !matches!(callee.known(), Known::Doc | Known::Collection | Known::Root)
                    && !callee.properties().contains(Properties::NONDETERMINISTIC)
                    && !matches!(callee, Callee::Builtin(it) if asks_for_inputs(it.definition.name.local_name()))
            }
            _ => {}
        });
    }
    // Each part computes the global variables anew.
    let mut initializers = module.globals.iter().filter_map(|it| it.value.as_ref());
    stays
        && roots == 1
        && crate::query::takes_any_context(module)
        && initializers.all(|body| matches!(body.expr.kind, ExprKind::Literal(_)))
}

/// Puts the island in the place of the one expression that reads the document. It must be evaluated
/// exactly once. A list of items must also be `written` as it comes, or it would hold all parts.
fn take_reader(
    expr: &mut Expr,
    module: &Module,
    written: bool,
    depth: usize,
) -> Option<(Expr, Combine, RecordPath)> {
    let found = match &expr.kind {
        ExprKind::Call(callee, arguments) if arguments.len() == 1 => {
            let combine = match callee.known() {
                Known::Count => Some((Combine::Add, &*expr)),
                Known::Exists => Some((Combine::Decide(true), &*expr)),
                Known::Empty => Some((Combine::Decide(false), &*expr)),
                Known::Sum | Known::Min | Known::Max => {
                    Some((Combine::Fold(callee.clone()), &arguments[0]))
                }
                _ => None,
            };
            combine.zip(piecewise(&arguments[0], module, 0))
        }
        _ => piecewise(expr, module, 0)
            .filter(|_| written)
            .map(|path| ((Combine::Concatenate, &*expr), path)),
    };
    if let Some(((combine, inner), path)) = found {
        let inner = inner.clone();
        *expr = Expr::planned(0, expr.take());
        return Some((inner, combine, path));
    }
    let written = match &expr.kind {
        ExprKind::Sequence(_) | ExprKind::Element(_) => written,
        ExprKind::Arithmetic(..)
        | ExprKind::Concat(_)
        | ExprKind::Map(_)
        | ExprKind::SquareArray(_) => false,
        _ => return None,
    };
    let mut readers = expr.children_mut();
    readers.retain(|child| uses_focus(child));
    match &mut readers[..] {
        [only] if depth < MAX_DEPTH => take_reader(only, module, written, depth + 1),
        _ => None,
    }
}

/// The path to the records, if `expr` is piecewise.
fn piecewise(expr: &Expr, module: &Module, depth: usize) -> Option<RecordPath> {
    if depth > MAX_DEPTH {
        return None;
    }
    let counts = |expr: &Expr| {
        expr.focus_use()
            .intersects(Properties::POSITION | Properties::LAST)
    };
    let base = match &expr.kind {
        ExprKind::Path(left, right) => {
            if let Some(path) = down_to(expr, true, depth) {
                return Some(path);
            }
            // Nodes from elsewhere would be merged and sorted across the parts.
            let mut is_own = true;
            right.walk(&mut |expr| {
                is_own &= !matches!(
                    expr.kind,
                    ExprKind::Global(_) | ExprKind::Call(Callee::User { .. }, _)
                )
            });
            let is_atomic = || {
                right
                    .static_type(&module.body.frame)
                    .kinds
                    .is_within(Kinds::ATOMIC)
            };
            let is_step = matches!(right.kind, ExprKind::Step(_));
            (!counts(right) && (is_step || is_own || is_atomic())).then_some(&**left)
        }
        ExprKind::SimpleMap(left, right) => (!counts(right)).then_some(&**left),
        ExprKind::Filter(base, predicate) => (!predicate.is_positional()).then_some(&**base),
        ExprKind::Flwor(clauses, result) => {
            let [Clause::For(first), rest @ ..] = &clauses[..] else {
                return None;
            };
            let is_for_one_tuple = |clause: &Clause| match clause {
                Clause::For(each) => !uses_focus(&each.binding.value),
                Clause::Let(binding) => !uses_focus(&binding.value),
                Clause::Where(test) => !uses_focus(test),
                _ => false,
            };
            let is_plain = first.position.is_none() && !first.allowing_empty;
            (is_plain && rest.iter().all(is_for_one_tuple) && !uses_focus(result))
                .then_some(&first.binding.value)
        }
        _ => None,
    };
    piecewise(base?, module, depth + 1)
}

/// The steps of a path from the root that only goes down to elements. If it `may_filter`, its last
/// step may test each element by itself.
fn down_to(expr: &Expr, may_filter: bool, depth: usize) -> Option<RecordPath> {
    let (left, right) = match &expr.kind {
        ExprKind::Root if !may_filter => return Some(Vec::new()),
        ExprKind::Path(left, right) if depth < MAX_DEPTH => (left, right),
        _ => return None,
    };
    let ExprKind::Step(Step {
        axis: axis @ (Axis::Child | Axis::Descendant),
        test: NodeTest::Element(name, _),
        predicates,
        ..
    }) = &right.kind
    else {
        return None;
    };
    if predicates
        .iter()
        .any(|predicate| !may_filter || predicate.is_positional())
    {
        return None;
    }
    let (base, descendant) = match &left.kind {
        ExprKind::Path(base, middle) if is_double_slash(middle) => (base, true),
        _ => (left, *axis == Axis::Descendant),
    };
    let mut path = down_to(base, false, depth + 1)?;
    path.push((descendant, local_name(name)));
    Some(path)
}

fn asks_for_inputs(function: &str) -> bool {
    matches!(function, "doc-available" | "uri-collection")
}

fn uses_focus(expr: &Expr) -> bool {
    expr.focus_use() != Properties::NONE
}
