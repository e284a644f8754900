//! Divides a query into the parts that run as SQL and the rest.

use std::sync::Arc;

use xq_syntax::ir::{Callee, Clause, Expr, ExprKind, Known, Module, Step};
use xq_xdm::internal::with_stack_of;
use xq_xdm::{Axis, NodeTest, Span};

use crate::Form;
use crate::input::{Input, Surroundings};
use crate::lift::Outside;
use crate::statement::Statement;
use crate::text::{Dialect, Documents};

/// The stack that compiling one expression to SQL may use.
const LEVEL_BYTES: usize = 512 * 1024;

/// A query whose largest subexpressions in the fragment are marked as `Planned`.
pub struct Partition {
    pub(crate) module: Module,
    /// By the id of the `Planned` expression.
    pub(crate) pieces: Vec<Piece>,
    /// Why the query body as a whole is not in the fragment.
    obstacle: Option<Outside>,
}

pub(crate) enum Piece {
    /// The statement, the expression for native evaluation, and that expression as text.
    Sql(Arc<Statement>, Expr, String),
    /// Documents that the native parts read, and of which the host may have the only copy.
    Documents(Input),
}

/// A part of a query that runs as SQL.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Part {
    /// The part, as XQuery.
    pub query: String,
    /// Where it is in the query.
    pub span: Span,
    /// Its statement. The first column of the result is the `pre` of each node.
    pub sql: String,
}

impl Partition {
    /// Divides a query. This needs neither a host nor documents.
    pub fn new(module: &Module) -> Self {
        Self::divide(module, false)
    }

    /// With `hosted`, the native parts get their documents through pieces too.
    pub(crate) fn divide(original: &Module, hosted: bool) -> Self {
        let globals = Surroundings::of_globals(original);
        let mut obstacle = None;
        let (mut module, mut pieces) = (original.clone(), Vec::new());
        let functions = 1..=original.functions.len();
        for (at, (body, source)) in module.bodies_mut().zip(original.bodies()).enumerate() {
            let mut divider = Divider {
                surroundings: Surroundings::new(&globals, !functions.contains(&at)),
                show: &|expr| original.display(expr, &source.frame).to_string(),
                pieces: &mut pieces,
                hosted,
            };
            if at == 0 {
                obstacle = with_stack_of(LEVEL_BYTES, || divider.compile(&mut body.expr)).err();
            }
            divider.visit(&mut body.expr, true);
        }
        Self {
            module,
            pieces,
            obstacle,
        }
    }

    /// The parts that run as SQL, in the order of the query. Their statements find documents by
    /// name, and take the first document for the context item.
    pub fn parts(&self, dialect: Dialect, form: Form) -> Vec<Part> {
        let part = |piece: &Piece| match piece {
            Piece::Sql(statement, expr, query) => {
                let sql = statement.sql(dialect, form, Documents::Named(statement.inputs()));
                Some(Part {
                    query: query.clone(),
                    span: expr.span,
                    sql,
                })
            }
            Piece::Documents(_) => None,
        };
        self.pieces.iter().filter_map(part).collect()
    }

    /// Why the query is not one statement, and where. `None` if it is one.
    pub fn obstacle(&self) -> Option<(&'static str, Span)> {
        self.obstacle.map(|outside| (outside.reason, outside.span))
    }

    /// Whether one statement gives all nodes that the query sees, and the native parts look only
    /// into their subtrees.
    pub(crate) fn needs_only_results(&self) -> bool {
        let statements = self
            .pieces
            .iter()
            .filter(|piece| matches!(piece, Piece::Sql(..)))
            .count();
        let uses_documents = |expr: &Expr| matches!(expr.kind, ExprKind::Planned { id, .. } if matches!(self.pieces[id as usize], Piece::Documents(_)));
        statements == 1
            && self
                .module
                .bodies()
                .all(|body| stays_below(&body.expr, &uses_documents))
    }
}

fn stays_below(expr: &Expr, uses_documents: &dyn Fn(&Expr) -> bool) -> bool {
    let itself = match &expr.kind {
        ExprKind::Planned { .. } => return !uses_documents(expr),
        ExprKind::Step(step) => matches!(
            step.axis,
            Axis::Child
                | Axis::Descendant
                | Axis::DescendantOrSelf
                | Axis::Attribute
                | Axis::Itself
        ),
        ExprKind::Call(callee @ Callee::Builtin(_), _) => !matches!(
            callee.known(),
            Known::Other | Known::Root | Known::FunctionLookup
        ),
        ExprKind::Root | ExprKind::FunctionRef(..) | ExprKind::InlineFunction(_) => false,
        _ => true,
    };
    itself
        && with_stack_of(LEVEL_BYTES, || {
            expr.children()
                .into_iter()
                .all(|child| stays_below(child, uses_documents))
        })
}

struct Divider<'a> {
    surroundings: Surroundings<'a>,
    show: &'a dyn Fn(&Expr) -> String,
    pieces: &'a mut Vec<Piece>,
    hosted: bool,
}

impl Divider<'_> {
    /// Without `statements`, only documents are marked.
    fn visit(&mut self, expr: &mut Expr, statements: bool) {
        with_stack_of(LEVEL_BYTES, || {
            if statements && self.take(expr) {
                return;
            }
            if let Some(origin) = self.surroundings.origin(expr) {
                let is_variable = matches!(expr.kind, ExprKind::Local(_) | ExprKind::Global(_));
                let is_foreign_root =
                    matches!(expr.kind, ExprKind::Root) && !self.surroundings.initial_focus;
                if self.hosted && !is_variable && !is_foreign_root {
                    let piece = Piece::Documents(Input {
                        expr: expr.clone(),
                        origin,
                    });
                    self.mark(expr, piece);
                }
                return;
            }
            // How many of the children have the focus of the expression itself.
            let mut same_focus = match &mut expr.kind {
                ExprKind::Step(_) => 0,
                ExprKind::Path(..) | ExprKind::Filter(..) | ExprKind::SimpleMap(..) => 1,
                ExprKind::Flwor(clauses, _) => {
                    self.enter_flwor(clauses, statements);
                    usize::MAX
                }
                ExprKind::Planned { .. } => return,
                _ => usize::MAX,
            };
            let initial = self.surroundings.initial_focus;
            expr.for_each_child_mut(&mut |child| {
                self.surroundings.initial_focus = initial && same_focus > 0;
                same_focus = same_focus.saturating_sub(1);
                self.visit(child, statements);
            });
            self.surroundings.initial_focus = initial;
        });
    }

    /// Notes the variables that hold documents, and hands conditions to the host with their loops.
    ///
    /// `for $x in E where C return R` becomes `for $x in (for $x in E where C return $x) return R`.
    fn enter_flwor(&mut self, clauses: &mut Vec<Clause>, statements: bool) {
        let mut at = 0;
        while at < clauses.len() {
            match &clauses[at..] {
                [Clause::Let(binding), ..] => {
                    if let Some(origin) = self.surroundings.origin(&binding.value) {
                        self.surroundings.locals.insert(binding.slot, origin);
                    }
                }
                [Clause::For(range), Clause::Where(_), ..] if statements => {
                    let span = range.binding.value.span;
                    let item = Expr::new(ExprKind::Local(range.binding.slot), span);
                    let mut filtered = Expr::new(
                        ExprKind::Flwor(clauses[at..at + 2].to_vec(), item.into()),
                        span,
                    );
                    if self.take(&mut filtered) {
                        clauses.remove(at + 1);
                        if let Clause::For(range) = &mut clauses[at] {
                            range.binding.value = filtered;
                        }
                    }
                }
                _ => {}
            }
            at += 1;
        }
    }

    /// Makes an expression a statement, if it is in the fragment and there is work in it.
    fn take(&mut self, expr: &mut Expr) -> bool {
        let has_work = match &expr.kind {
            // All nodes of a document, as in `//a[1]`, are quicker to walk than to fetch.
            ExprKind::Path(_, last) => !matches!(
                &last.kind,
                ExprKind::Step(Step { axis: Axis::DescendantOrSelf, test: NodeTest::Any, predicates, .. }) if predicates.is_empty()
            ),
            ExprKind::Step(_)
            | ExprKind::Filter(..)
            | ExprKind::SimpleMap(..)
            | ExprKind::Flwor(..)
            | ExprKind::If(..) => true,
            _ => false,
        };
        has_work && self.compile(expr).is_ok()
    }

    fn compile(&mut self, expr: &mut Expr) -> Result<(), Outside> {
        let statement = Statement::compile(expr, &self.surroundings)?;
        let mut native = expr.clone();
        if self.hosted {
            self.visit(&mut native, false);
        }
        let piece = Piece::Sql(Arc::new(statement), native, (self.show)(expr));
        self.mark(expr, piece);
        Ok(())
    }

    fn mark(&mut self, expr: &mut Expr, piece: Piece) {
        let id = self.pieces.len() as u32;
        self.pieces.push(piece);
        *expr = Expr::planned(id, expr.take());
    }
}
