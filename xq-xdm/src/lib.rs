//! The XQuery and XPath data model, with the operators that the language defines on it.
//!
//! A value is a [`Sequence`] of [`Item`]s: [`Atomic`] values, nodes, [`Function`]s, [`Map`]s and
//! [`Array`]s. All of them are cheap to clone, `Send` and `Sync`.
//!
//! | to | use |
//! |---|---|
//! | cast | [`Atomic::cast`], [`Atomic::parse`], [`parse_double`] |
//! | compute | [`arithmetic`], [`negate`], [`Integer`], [`Decimal`], [`DateTime`], [`Duration`] |
//! | compare, sort and group | [`Comparer`], [`Key`] |
//! | test and convert types | [`SequenceType::matches`], [`SequenceType::coerce`] |
//! | define functions | [`FunctionDef`], [`FunctionLibrary`], [`CallContext`] |
//! | consume a result as it is made | [`Receiver`] |
//!
//! The types follow XML Schema 1.1. Nodes are always untyped.

mod arithmetic;
mod array;
mod atomic;
mod atomic_type;
mod binary;
mod cast;
mod code;
mod collation;
mod compare;
mod context;
mod datetime;
mod decimal;
mod duration;
mod error;
mod float;
mod function;
mod integer;
#[doc(hidden)]
pub mod internal;
mod item;
mod key;
pub mod lexical;
mod library;
mod map;
mod matching;
pub mod ns;
mod receiver;
mod sequence;
mod string;
mod types;
pub mod uri;

pub use arithmetic::{ArithmeticOp, arithmetic, negate, unary_plus};
pub use array::Array;
pub use atomic::Atomic;
pub use atomic_type::{AtomicType, SchemaType};
pub use cast::PrefixResolver;
pub use code::ErrorCode;
pub use collation::{CodepointCollation, Collation};
pub use compare::{CompareOp, Comparer};
pub use context::{CallContext, DecimalFormat, Focus, NoResources, Resources, StaticContext};
pub use datetime::DateTime;
pub use decimal::{Decimal, Rounding};
pub use duration::Duration;
pub use error::{Error, ErrorKind, Result, Source, Span};
pub use float::{parse_double, write_double};
pub use function::Function;
pub use integer::Integer;
pub use item::Item;
pub use key::Key;
pub use library::{FunctionBody, FunctionDef, FunctionLibrary, FunctionSet, Properties};
pub use map::{Map, MapBuilder};
pub use receiver::Receiver;
pub use sequence::{Iter, Sequence, SequenceBuilder};
pub use string::Str;
pub use types::{FunctionType, ItemType, NameTest, NodeTest, Occurrence, SequenceType};
pub use xq_tree::{Axis, Node, NodeKind, QName, Row, Tree};
