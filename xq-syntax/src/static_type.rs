//! A coarse static type: the kinds of item that a value may hold, and how many.

use std::ops::{BitAnd, BitOr};

use xq_xdm::internal::with_stack;
use xq_xdm::{
    ArithmeticOp, AtomicType, Axis, ItemType, NameTest, NodeTest, Occurrence, SequenceType,
};

use crate::ir::{Callee, Clause, Expr, ExprKind, Frame, Known};

/// A set of kinds of item.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Kinds(u16);

impl Kinds {
    /// No item.
    pub const NONE: Self = Self(0);
    /// Nodes.
    pub const NODE: Self = Self(1);
    /// `xs:boolean`.
    pub const BOOLEAN: Self = Self(1 << 1);
    /// `xs:string` and its subtypes.
    pub const STRING: Self = Self(1 << 2);
    /// `xs:untypedAtomic`.
    pub const UNTYPED: Self = Self(1 << 3);
    /// `xs:integer` and its subtypes.
    pub const INTEGER: Self = Self(1 << 4);
    /// Any number.
    pub const NUMERIC: Self = Self(0b11 << 4);
    /// Any atomic value.
    pub const ATOMIC: Self = Self(0b11_1111 << 1);
    /// Functions, maps and arrays.
    pub const FUNCTION: Self = Self(1 << 7);
    /// Any item.
    pub const ANY: Self = Self(0xFF);

    const FRACTIONAL: Self = Self(1 << 5);
    const OTHER_ATOMIC: Self = Self(1 << 6);

    /// Whether the sets share a kind.
    pub fn intersects(self, other: Self) -> bool {
        self & other != Self::NONE
    }

    /// Whether each kind of this set is in `other`.
    pub fn is_within(self, other: Self) -> bool {
        self & other == self
    }
}

impl BitOr for Kinds {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitAnd for Kinds {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl From<AtomicType> for Kinds {
    fn from(ty: AtomicType) -> Self {
        match ty.primitive() {
            AtomicType::AnyAtomic => Self::ATOMIC,
            AtomicType::Boolean => Self::BOOLEAN,
            AtomicType::String => Self::STRING,
            AtomicType::UntypedAtomic => Self::UNTYPED,
            AtomicType::Decimal if ty != AtomicType::Decimal => Self::INTEGER,
            AtomicType::Double | AtomicType::Float => Self::FRACTIONAL,
            AtomicType::Decimal | AtomicType::Numeric => Self::NUMERIC,
            _ => Self::OTHER_ATOMIC,
        }
    }
}

/// What holds for every value that an expression can return.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct StaticType {
    /// The kinds that its items may have.
    pub kinds: Kinds,
    /// It may be the empty sequence.
    pub may_be_empty: bool,
    /// It may have two items or more.
    pub may_be_many: bool,
}

impl StaticType {
    /// Nothing is known.
    pub const ANY: Self = Self::many(Kinds::ANY);
    /// The empty sequence.
    pub const EMPTY: Self = Self::optional(Kinds::NONE);

    /// Exactly one item.
    pub const fn one(kinds: Kinds) -> Self {
        Self {
            kinds,
            may_be_empty: false,
            may_be_many: false,
        }
    }

    /// At most one item.
    pub const fn optional(kinds: Kinds) -> Self {
        Self {
            kinds,
            may_be_empty: true,
            may_be_many: false,
        }
    }

    /// Any number of items.
    pub const fn many(kinds: Kinds) -> Self {
        Self {
            kinds,
            may_be_empty: true,
            may_be_many: true,
        }
    }

    /// Whether there is exactly one item.
    pub fn is_one(self) -> bool {
        !self.may_be_empty && !self.may_be_many
    }

    /// The type of one of the items.
    pub fn item(self) -> Self {
        Self::one(self.kinds)
    }

    /// The type after atomization.
    pub fn atomized(self) -> Self {
        if self.kinds.intersects(Kinds::FUNCTION) {
            return Self::many(Kinds::ATOMIC);
        }
        let of_nodes = if self.kinds.intersects(Kinds::NODE) {
            Kinds::UNTYPED | Kinds::STRING
        } else {
            Kinds::NONE
        };
        Self {
            kinds: self.kinds & Kinds::ATOMIC | of_nodes,
            ..self
        }
    }

    pub(crate) fn intersection(self, other: Self) -> Self {
        Self {
            kinds: self.kinds & other.kinds,
            may_be_empty: self.may_be_empty && other.may_be_empty,
            may_be_many: self.may_be_many && other.may_be_many,
        }
    }

    fn union(self, other: Self) -> Self {
        Self {
            kinds: self.kinds | other.kinds,
            may_be_empty: self.may_be_empty || other.may_be_empty,
            may_be_many: self.may_be_many || other.may_be_many,
        }
    }

    fn followed_by(self, other: Self) -> Self {
        let both = self.kinds != Kinds::NONE && other.kinds != Kinds::NONE;
        Self {
            kinds: self.kinds | other.kinds,
            may_be_empty: self.may_be_empty && other.may_be_empty,
            may_be_many: self.may_be_many || other.may_be_many || both,
        }
    }

    /// The type of `each`, evaluated once for each item of this type.
    fn times(self, each: Self) -> Self {
        Self {
            kinds: each.kinds,
            ..self.union(each)
        }
    }
}

impl From<&SequenceType> for StaticType {
    fn from(ty: &SequenceType) -> Self {
        let kinds = match &ty.item {
            _ if ty.occurrence == Occurrence::Zero => Kinds::NONE,
            ItemType::Any => Kinds::ANY,
            ItemType::Atomic(atomic) => Kinds::from(*atomic),
            ItemType::Node(_) => Kinds::NODE,
            ItemType::Function(_) | ItemType::Map(_) | ItemType::Array(_) => Kinds::FUNCTION,
            _ => Kinds::ANY,
        };
        let (may_be_empty, may_be_many) =
            (ty.occurrence.allows_empty(), ty.occurrence.allows_many());
        Self {
            kinds,
            may_be_empty,
            may_be_many,
        }
    }
}

impl Expr {
    /// What is known about the value. `frame` is that of the body which holds the expression.
    pub fn static_type(&self, frame: &Frame) -> StaticType {
        Inference {
            frame,
            focus: Kinds::ANY,
        }
        .of(self)
    }
}

#[derive(Clone, Copy)]
struct Inference<'a> {
    frame: &'a Frame,
    /// The kinds that the context item may have.
    focus: Kinds,
}

impl Inference<'_> {
    fn of(self, expr: &Expr) -> StaticType {
        with_stack(|| self.of_kind(&expr.kind))
    }

    fn any_of<'e>(self, first: &Expr, others: impl Iterator<Item = &'e Expr>) -> StaticType {
        others.fold(self.of(first), |all, other| all.union(self.of(other)))
    }

    fn of_kind(self, kind: &ExprKind) -> StaticType {
        use StaticType as T;
        match kind {
            ExprKind::Literal(value) => T::one(value.ty().into()),
            ExprKind::Sequence(all) => all
                .iter()
                .fold(T::EMPTY, |ty, it| ty.followed_by(self.of(it))),
            ExprKind::Range(..) => T::many(Kinds::INTEGER),
            ExprKind::Local(slot) => self.frame.static_type(*slot),
            ExprKind::ContextItem => T::one(self.focus),
            ExprKind::Step(step) => match (step.axis, &step.test) {
                (Axis::Itself | Axis::Parent, _)
                | (Axis::Attribute, NodeTest::Attribute(NameTest::Name(_), _)) => {
                    T::optional(Kinds::NODE)
                }
                _ => T::many(Kinds::NODE),
            },
            ExprKind::Path(left, right) => self.of(left).times(
                Self {
                    focus: Kinds::NODE,
                    ..self
                }
                .of(right),
            ),
            ExprKind::SimpleMap(left, right) => {
                let left = self.of(left);
                left.times(
                    Self {
                        focus: left.kinds,
                        ..self
                    }
                    .of(right),
                )
            }
            ExprKind::Filter(base, predicate) => match &predicate.expr.kind {
                ExprKind::Literal(value) if value.ty().is_numeric() => {
                    T::optional(self.of(base).kinds)
                }
                _ => T {
                    may_be_empty: true,
                    ..self.of(base)
                },
            },
            ExprKind::Set(..) => T::many(Kinds::NODE),
            ExprKind::And(_)
            | ExprKind::Or(_)
            | ExprKind::GeneralComparison(_)
            | ExprKind::Quantified(..)
            | ExprKind::InstanceOf(..)
            | ExprKind::Castable(_) => T::one(Kinds::BOOLEAN),
            ExprKind::ValueComparison(_) | ExprKind::NodeComparison(..) => {
                T::optional(Kinds::BOOLEAN)
            }
            ExprKind::Arithmetic(op, left, right) => {
                let operands = self.of(left).atomized().union(self.of(right).atomized());
                let kinds = match op {
                    ArithmeticOp::IntegerDivide => Kinds::INTEGER,
                    ArithmeticOp::Divide => Kinds::NUMERIC | operands.kinds & Kinds::OTHER_ATOMIC,
                    _ => numeric_result(operands.kinds),
                };
                T {
                    kinds,
                    may_be_many: false,
                    ..operands
                }
            }
            ExprKind::Negate(operand) | ExprKind::Plus(operand) => {
                let operand = self.of(operand).atomized();
                T {
                    kinds: numeric_result(operand.kinds) & Kinds::NUMERIC,
                    may_be_many: false,
                    ..operand
                }
            }
            ExprKind::Concat(_) | ExprKind::StringConstructor(_) => T::one(Kinds::STRING),
            ExprKind::If(_, then, otherwise) => self.of(then).union(self.of(otherwise)),
            ExprKind::Switch(it) => {
                self.any_of(&it.default, it.cases.iter().map(|case| &case.result))
            }
            ExprKind::Typeswitch(it) => {
                self.any_of(&it.default.result, it.cases.iter().map(|case| &case.result))
            }
            ExprKind::TryCatch(body, catches) => {
                self.any_of(body, catches.iter().map(|catch| &catch.result))
            }
            ExprKind::Flwor(clauses, result) => {
                let any = |test: fn(&Clause) -> bool| clauses.iter().any(test);
                let may_be_many =
                    any(|clause| matches!(clause, Clause::For(_) | Clause::Window(_)));
                let may_be_empty = may_be_many || any(|clause| matches!(clause, Clause::Where(_)));
                T {
                    kinds: Kinds::ANY,
                    may_be_empty,
                    may_be_many,
                }
                .times(self.of(result))
            }
            ExprKind::Treat(operand, ty) => self.of(operand).intersection((&**ty).into()),
            ExprKind::Cast(cast) if cast.list => T::many(Kinds::STRING),
            ExprKind::Cast(cast) => T {
                may_be_empty: cast.optional,
                ..T::one(cast.target.into())
            },
            ExprKind::Call(Callee::User { result, .. }, _) => *result,
            ExprKind::Call(Callee::Builtin(builtin), arguments) => {
                let declared = T::from(&builtin.definition.result);
                let kinds = match (builtin.known, &arguments[..]) {
                    (Known::Error, _) => return T::one(Kinds::NONE),
                    (Known::Data, [input]) => return self.of(input).atomized(),
                    (Known::DistinctValues, [input, ..]) => self.of(input).atomized().kinds,
                    (
                        Known::ExactlyOne
                        | Known::Head
                        | Known::OneOrMore
                        | Known::Reverse
                        | Known::Subsequence
                        | Known::Tail
                        | Known::Unordered
                        | Known::ZeroOrOne,
                        [input, ..],
                    ) => self.of(input).kinds,
                    _ => declared.kinds,
                };
                T { kinds, ..declared }
            }
            ExprKind::FunctionRef(..)
            | ExprKind::InlineFunction(_)
            | ExprKind::PartialApplication(..)
            | ExprKind::Map(_)
            | ExprKind::SquareArray(_)
            | ExprKind::CurlyArray(_) => T::one(Kinds::FUNCTION),
            ExprKind::Root
            | ExprKind::Document(..)
            | ExprKind::Element(_)
            | ExprKind::Attribute(_)
            | ExprKind::Comment(_)
            | ExprKind::ProcessingInstruction(..)
            | ExprKind::Namespace(..) => T::one(Kinds::NODE),
            ExprKind::Text(_) => T::optional(Kinds::NODE),
            ExprKind::CopyModify(copy) => self.of(&copy.result),
            ExprKind::Planned { original, .. } => self.of(original),
            ExprKind::Global(_)
            | ExprKind::DynamicCall(..)
            | ExprKind::Lookup(..)
            | ExprKind::Update(_) => T::ANY,
        }
    }
}

/// The result of an operator that keeps integers whole, and may also apply to dates and durations.
fn numeric_result(operands: Kinds) -> Kinds {
    if operands.is_within(Kinds::INTEGER) {
        Kinds::INTEGER
    } else {
        Kinds::NUMERIC | operands & Kinds::OTHER_ATOMIC
    }
}
