//! The documents that a statement starts from.

use foldhash::HashMap;
use xq_syntax::ir::{Expr, ExprKind, Known, Module, Slot};

/// Which documents an input stands for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    /// The context item, or its root.
    Context,
    /// `doc("name")`.
    Document(String),
    /// `collection()`.
    Collection,
}

/// An expression that is evaluated natively, and whose documents the statement is given.
#[derive(Clone, Debug)]
pub(crate) struct Input {
    pub expr: Expr,
    pub origin: Origin,
}

impl Input {
    /// Whether both have the same value, under the same focus.
    pub fn is_same(&self, other: &Self) -> bool {
        match (&self.expr.kind, &other.expr.kind) {
            (ExprKind::Local(a), ExprKind::Local(b)) => a == b,
            (ExprKind::Global(a), ExprKind::Global(b)) => a == b,
            (ExprKind::Root, ExprKind::Root) | (ExprKind::ContextItem, ExprKind::ContextItem) => {
                true
            }
            (ExprKind::Call(..), ExprKind::Call(..)) => self.origin == other.origin,
            _ => false,
        }
    }
}

/// What is known at the place where an expression stands.
pub(crate) struct Surroundings<'a> {
    /// For each global variable, the documents that it is bound to.
    pub globals: &'a [Option<Origin>],
    /// The same for the `let` variables around the expression.
    pub locals: HashMap<Slot, Origin>,
    /// The focus is that of the query body.
    pub initial_focus: bool,
}

impl<'a> Surroundings<'a> {
    pub fn new(globals: &'a [Option<Origin>], initial_focus: bool) -> Self {
        Self {
            globals,
            locals: HashMap::default(),
            initial_focus,
        }
    }

    /// The origin of each global variable.
    pub fn of_globals(module: &Module) -> Vec<Option<Origin>> {
        let outside = Surroundings::new(&[], true);
        module
            .globals
            .iter()
            .map(|global| outside.origin(&global.value.as_ref()?.expr))
            .collect()
    }

    /// The documents that an expression stands for, if it is that simple.
    pub fn origin(&self, expr: &Expr) -> Option<Origin> {
        match &expr.kind {
            ExprKind::Root => Some(Origin::Context),
            ExprKind::ContextItem if self.initial_focus => Some(Origin::Context),
            ExprKind::Local(slot) => self.locals.get(slot).cloned(),
            ExprKind::Global(id) => self.globals.get(id.index())?.clone(),
            ExprKind::Call(callee, arguments) => match (callee.known(), &arguments[..]) {
                (Known::Collection, []) => Some(Origin::Collection),
                (
                    Known::Doc,
                    [
                        Expr {
                            kind: ExprKind::Literal(name),
                            ..
                        },
                    ],
                ) => Some(Origin::Document(name.as_str()?.to_owned())),
                _ => None,
            },
            _ => None,
        }
    }
}
