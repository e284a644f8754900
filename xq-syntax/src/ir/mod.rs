//! The core intermediate representation: an owned tree with every name resolved.
//!
//! Each binding of a local variable has a [`Slot`] of its own in the [`Frame`] of the enclosing
//! [`Body`]. Slots are never reused, so an expression can move within its body without capture.

mod construct;
mod expr;
mod flwor;
mod function;
mod module;
mod path;
mod update;
mod visit;

pub use construct::{AttributeConstructor, CopyNamespaces, ElementConstructor, NodeName};
pub use expr::{
    Cast, Catch, Comparison, Expr, ExprKind, NodeComparison, Quantifier, SetOperator, Switch,
    SwitchCase, Typeswitch, TypeswitchCase,
};
pub use flwor::{
    Binding, Clause, ForClause, GroupBy, GroupKey, OrderBy, OrderKey, Rebinding, Window,
    WindowCondition,
};
pub use function::{Annotation, Builtin, Callee, Function, FunctionId, InlineFunction, Known};
pub use module::{Body, ContextItem, Frame, Global, GlobalId, Module, OutputOption, Slot};
pub use path::{Predicate, Step};
pub use update::{CopyModify, InsertPosition, Update};
