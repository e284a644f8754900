//! Functions and what calls refer to.

use std::sync::Arc;

use xq_xdm::{Atomic, FunctionDef, Properties, QName, SequenceType, Span, StaticContext};

use super::{Body, Rebinding};
use crate::StaticType;

/// An index into [`Module::functions`](super::Module::functions).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FunctionId(pub u32);

impl FunctionId {
    /// The index.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The function that a static call or a reference names.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Callee {
    /// A function of the library.
    Builtin(Builtin),
    /// A function of a prolog.
    #[non_exhaustive]
    User {
        /// Which one.
        id: FunctionId,
        /// What a call may do, directly or through other functions.
        properties: Properties,
        /// From its declared result type.
        result: StaticType,
    },
}

impl Callee {
    /// Which well-known function this is, or [`Known::Other`].
    #[inline]
    pub fn known(&self) -> Known {
        match self {
            Self::Builtin(builtin) => builtin.known,
            Self::User { .. } => Known::Other,
        }
    }
}

/// A function of the library, as one call sees it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Builtin {
    /// Its signature and body.
    pub definition: Arc<FunctionDef>,
    /// Which well-known function it is.
    pub known: Known,
    /// The static context of the call.
    pub context: Arc<StaticContext>,
}

impl Builtin {
    /// A function as a call in this static context sees it.
    pub fn new(definition: Arc<FunctionDef>, context: Arc<StaticContext>) -> Self {
        Self {
            known: Known::of(&definition.name),
            definition,
            context,
        }
    }
}

macro_rules! known_functions {
    ($($variant:ident $name:literal)*) => {
        /// The standard functions that evaluators and planners treat specially, at any arity.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Known {
            $(#[doc = concat!("`fn:", $name, "`.")] $variant,)*
            /// `map:put`.
            MapPut,
            /// `array:append`.
            ArrayAppend,
            /// Any other function.
            Other,
        }

        impl Known {
            /// The tag for a function name.
            pub fn of(name: &QName) -> Self {
                if name.uri() != xq_xdm::ns::FN {
                    return match (name.uri(), name.local_name()) {
                        (xq_xdm::ns::MAP, "put") => Self::MapPut,
                        (xq_xdm::ns::ARRAY, "append") => Self::ArrayAppend,
                        _ => Self::Other,
                    };
                }
                match name.local_name() {
                    $($name => Self::$variant,)*
                    _ => Self::Other,
                }
            }
        }
    };
}

known_functions! {
    Avg "avg" Boolean "boolean" Collection "collection" Concat "concat" Contains "contains"
    Count "count" Data "data" DistinctValues "distinct-values" Doc "doc" Empty "empty"
    EndsWith "ends-with" Error "error" ExactlyOne "exactly-one" Exists "exists" False "false"
    Filter "filter" FoldLeft "fold-left" ForEach "for-each"
    FunctionLookup "function-lookup" Head "head" Last "last" LocalName "local-name" Max "max"
    Min "min" Name "name" Not "not" Number "number" OneOrMore "one-or-more" Position "position"
    Put "put" Reverse "reverse" Root "root" StartsWith "starts-with" String "string"
    StringJoin "string-join" StringLength "string-length" Subsequence "subsequence" Sum "sum"
    Tail "tail" True "true" Unordered "unordered" ZeroOrOne "zero-or-one"
}

/// A declared or inline function. Parameter `i` is in slot `i` of its frame.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Function {
    /// Its name. An inline function has none, unless it stands for a constructor function.
    pub name: Option<QName>,
    /// The type of each parameter, where one is declared.
    pub parameters: Vec<Option<SequenceType>>,
    /// The declared result type.
    pub result: Option<SequenceType>,
    /// Its body. That of an external function calls the library's function of the same name.
    pub body: Body,
    /// It is `%updating`.
    pub updating: bool,
    /// It is `%private`.
    pub private: bool,
    /// Its other annotations.
    pub annotations: Vec<Annotation>,
    /// Where it is declared.
    pub span: Span,
}

/// An inline function expression.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct InlineFunction {
    /// The function.
    pub function: Arc<Function>,
    /// Its closure: from a slot of the enclosing frame to a slot of its own.
    pub captures: Vec<Rebinding>,
}

/// `%name(values)`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Annotation {
    /// Its name.
    pub name: QName,
    /// Its literals.
    pub values: Vec<Atomic>,
}
