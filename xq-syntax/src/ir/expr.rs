//! Expressions.

use std::sync::Arc;

use xq_xdm::internal::with_stack;
use xq_xdm::{
    ArithmeticOp, Atomic, AtomicType, CompareOp, NameTest, SequenceType, Span, StaticContext,
};

use super::{
    AttributeConstructor, Binding, Callee, Clause, CopyModify, CopyNamespaces, ElementConstructor,
    GlobalId, InlineFunction, Predicate, Slot, Step, Update,
};

/// An expression and its place in the query text.
///
/// Cloning and dropping are safe at any depth. Because of that `Drop`, the kind is moved out
/// with [`Expr::into_kind`] or [`Expr::take`], not by a pattern.
#[derive(Debug)]
#[non_exhaustive]
pub struct Expr {
    /// What the expression does.
    pub kind: ExprKind,
    /// Where it was written; see [`SourceMap`](crate::SourceMap).
    pub span: Span,
}

impl Expr {
    /// Makes an expression.
    pub fn new(kind: ExprKind, span: Span) -> Self {
        Self { kind, span }
    }

    /// The empty sequence.
    pub fn empty(span: Span) -> Self {
        Self::new(ExprKind::Sequence(Vec::new()), span)
    }

    /// Marks `original` as taken over by a planner, which knows it as `id`.
    pub fn planned(id: u32, original: Self) -> Self {
        let (span, original) = (original.span, Box::new(original));
        Self::new(ExprKind::Planned { id, original }, span)
    }

    /// Whether this is `()`.
    pub fn is_empty_sequence(&self) -> bool {
        matches!(&self.kind, ExprKind::Sequence(items) if items.is_empty())
    }

    /// Moves the expression out and leaves `()` in its place.
    pub fn take(&mut self) -> Self {
        std::mem::replace(self, Self::empty(self.span))
    }

    /// Gives up the span.
    pub fn into_kind(mut self) -> ExprKind {
        std::mem::replace(&mut self.kind, ExprKind::ContextItem)
    }
}

impl Clone for Expr {
    fn clone(&self) -> Self {
        Self::new(with_stack(|| self.kind.clone()), self.span)
    }
}

impl Drop for Expr {
    fn drop(&mut self) {
        if !matches!(self.kind, ExprKind::ContextItem | ExprKind::Local(_)) {
            let kind = std::mem::replace(&mut self.kind, ExprKind::ContextItem);
            with_stack(|| drop(kind));
        }
    }
}

/// The kinds of expression. Parentheses, `ordered`, `unordered`, pragmas and `=>` leave no trace.
#[derive(Clone, Debug)]
// A plain tag is quicker to dispatch on than one packed into the operands.
#[repr(u8)]
#[non_exhaustive]
pub enum ExprKind {
    /// A constant.
    Literal(Atomic),
    /// `a, b, ...`, or `()`.
    Sequence(Vec<Expr>),
    /// `a to b`.
    Range(Box<Expr>, Box<Expr>),
    /// A variable of the current frame.
    Local(Slot),
    /// A variable of the prolog or of the host.
    Global(GlobalId),
    /// `.`
    ContextItem,
    /// The leading `/`: the root of the context node, which must be a document.
    Root,
    /// An axis step from the context node, in document order.
    Step(Step),
    /// `a/b`. Longer paths nest to the left. `a//b` has its `descendant-or-self::node()` step
    /// spelled out, or is `a/descendant::b` where no predicate of `b` is positional.
    Path(Box<Expr>, Box<Expr>),
    /// `base[predicate]`.
    Filter(Box<Expr>, Box<Predicate>),
    /// `a ! b`.
    SimpleMap(Box<Expr>, Box<Expr>),
    /// `union`, `intersect` or `except`.
    Set(SetOperator, Box<Expr>, Box<Expr>),
    /// Two or more operands of `and`.
    And(Vec<Expr>),
    /// Two or more operands of `or`.
    Or(Vec<Expr>),
    /// `+`, `-`, `*`, `div`, `idiv` or `mod`.
    Arithmetic(ArithmeticOp, Box<Expr>, Box<Expr>),
    /// Unary `-`.
    Negate(Box<Expr>),
    /// Unary `+`.
    Plus(Box<Expr>),
    /// `=`, `!=`, `<` and so on.
    GeneralComparison(Box<Comparison>),
    /// `eq`, `ne`, `lt` and so on.
    ValueComparison(Box<Comparison>),
    /// `is`, `<<` or `>>`.
    NodeComparison(NodeComparison, Box<Expr>, Box<Expr>),
    /// Two or more operands of `||`, each at most one atomic value.
    Concat(Vec<Expr>),
    /// A string constructor. Each part is atomized and joined with spaces, and the parts are
    /// concatenated.
    StringConstructor(Vec<Expr>),
    /// Condition, `then` and `else`.
    If(Box<Expr>, Box<Expr>, Box<Expr>),
    /// `switch`.
    Switch(Box<Switch>),
    /// `typeswitch`.
    Typeswitch(Box<Typeswitch>),
    /// `try { body } catch ...`.
    TryCatch(Box<Expr>, Vec<Catch>),
    /// The clauses, one for each binding, and the `return` expression.
    Flwor(Vec<Clause>, Box<Expr>),
    /// `some` or `every`, its bindings, and the `satisfies` expression.
    Quantified(Quantifier, Vec<Binding>, Box<Expr>),
    /// `instance of`.
    InstanceOf(Box<Expr>, Box<SequenceType>),
    /// `treat as`.
    Treat(Box<Expr>, Box<SequenceType>),
    /// `cast as`, or a call of a constructor function.
    Cast(Box<Cast>),
    /// `castable as`.
    Castable(Box<Cast>),
    /// A static call. The arguments are not yet coerced.
    Call(Callee, Vec<Expr>),
    /// `name#arity`.
    FunctionRef(Callee, usize),
    /// `function (...) { ... }`.
    InlineFunction(InlineFunction),
    /// `$f(a, b)`.
    DynamicCall(Box<Expr>, Vec<Expr>),
    /// `$f(a, ?)`, with `None` for each placeholder. A static call has a `FunctionRef` as its base.
    PartialApplication(Box<Expr>, Vec<Option<Expr>>),
    /// `map { key: value, ... }`.
    Map(Vec<(Expr, Expr)>),
    /// `[a, b]`: one member for each expression.
    SquareArray(Vec<Expr>),
    /// `array { a }`: one member for each item.
    CurlyArray(Box<Expr>),
    /// `base?key`, with `None` for `?*`. The key has the same focus as the base, which is
    /// `ContextItem` in a unary lookup.
    Lookup(Box<Expr>, Option<Box<Expr>>),
    /// `document { content }`, and the static context, for its base URI.
    Document(Box<Expr>, CopyNamespaces, Arc<StaticContext>),
    /// A direct or computed element constructor.
    Element(Box<ElementConstructor>),
    /// A direct or computed attribute constructor.
    Attribute(Box<AttributeConstructor>),
    /// `text { content }`.
    Text(Box<Expr>),
    /// A direct or computed comment constructor.
    Comment(Box<Expr>),
    /// Target and content. A fixed target is a string literal.
    ProcessingInstruction(Box<Expr>, Box<Expr>),
    /// Prefix and URI. A fixed prefix is a string literal.
    Namespace(Box<Expr>, Box<Expr>),
    /// An expression that adds to the pending update list.
    Update(Box<Update>),
    /// `copy ... modify ... return`, and `transform with`.
    CopyModify(Box<CopyModify>),
    /// A subtree that a planner took over.
    #[non_exhaustive]
    Planned {
        /// The planner's number for it.
        id: u32,
        /// The expression that it computes.
        original: Box<Expr>,
    },
}

/// The operators on node sets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SetOperator {
    /// `union` or `|`.
    Union,
    /// `intersect`.
    Intersect,
    /// `except`.
    Except,
}

/// The comparisons of node identity and order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NodeComparison {
    /// `is`.
    Is,
    /// `<<`.
    Precedes,
    /// `>>`.
    Follows,
}

/// The quantifiers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantifier {
    /// `some`.
    Some,
    /// `every`.
    Every,
}

/// A general or value comparison.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Comparison {
    /// The relation.
    pub op: CompareOp,
    /// The left operand.
    pub left: Expr,
    /// The right operand.
    pub right: Expr,
    /// Gives the default collation, and the namespaces for an untyped value against a QName.
    pub context: Arc<StaticContext>,
}

impl Comparison {
    /// `left op right`.
    pub fn new(op: CompareOp, left: Expr, right: Expr, context: Arc<StaticContext>) -> Self {
        Self {
            op,
            left,
            right,
            context,
        }
    }
}

/// The parts of `cast as` and `castable as`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cast {
    /// The value to cast.
    pub operand: Expr,
    /// The target type, or the item type of a list type.
    pub target: AtomicType,
    /// The target is `xs:NMTOKENS`, `xs:IDREFS` or `xs:ENTITIES`.
    pub list: bool,
    /// The operand may be empty.
    pub optional: bool,
    /// Gives the namespaces for a cast to `xs:QName`.
    pub context: Arc<StaticContext>,
}

/// A `switch` expression.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Switch {
    /// The value that selects a case.
    pub operand: Expr,
    /// The cases, in order.
    pub cases: Vec<SwitchCase>,
    /// The result when no case matches.
    pub default: Expr,
    /// Gives the default collation.
    pub context: Arc<StaticContext>,
}

/// `case a case b return result`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SwitchCase {
    /// The values that select this case.
    pub values: Vec<Expr>,
    /// Its result.
    pub result: Expr,
}

/// A `typeswitch` expression.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Typeswitch {
    /// The value whose type selects a case.
    pub operand: Expr,
    /// The cases, in order.
    pub cases: Vec<TypeswitchCase>,
    /// The `default` case, which has no types.
    pub default: TypeswitchCase,
}

/// `case $v as A | B return result`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TypeswitchCase {
    /// Receives the operand's value.
    pub slot: Option<Slot>,
    /// The types that select this case.
    pub types: Vec<SequenceType>,
    /// Its result.
    pub result: Expr,
}

/// `catch a | b { result }`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Catch {
    /// The error codes that it catches.
    pub codes: Vec<NameTest>,
    /// The slots of `$err:code`, `description`, `value`, `module`, `line-number`,
    /// `column-number` and `additional`, in that order.
    pub slots: [Slot; 7],
    /// Its result.
    pub result: Expr,
}
