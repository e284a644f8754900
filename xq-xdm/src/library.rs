//! Functions written in Rust, and the libraries that queries find them in.

use std::fmt;
use std::ops::BitOr;
use std::sync::Arc;

use crate::{CallContext, FunctionType, QName, Result, Sequence, SequenceType};

/// The code of a function. The arguments are already coerced to the parameter types.
pub type FunctionBody = dyn Fn(&mut dyn CallContext, &[Sequence]) -> Result<Sequence> + Send + Sync;

/// What an optimizer must know about a function. Flags combine with `|`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Properties(u16);

impl Properties {
    /// The result depends on the arguments alone.
    pub const NONE: Self = Self(0);
    /// Reads the context item.
    pub const FOCUS: Self = Self(1);
    /// Reads the context position.
    pub const POSITION: Self = Self(1 << 1);
    /// Reads the context size.
    pub const LAST: Self = Self(1 << 2);
    /// Reads the static context, the clock, the timezone or resources.
    pub const CONTEXT: Self = Self(1 << 3);
    /// Calls with equal arguments may differ or have effects, so each call must be made.
    pub const NONDETERMINISTIC: Self = Self(1 << 4);
    /// Returns nodes with a new identity.
    pub const CONSTRUCTS_NODES: Self = Self(1 << 5);
    /// Adds to the pending update list.
    pub const UPDATING: Self = Self(1 << 6);
    /// Calls function items, whose properties are not known.
    pub const HIGHER_ORDER: Self = Self(1 << 7);

    /// The flags of both.
    pub const fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// Whether all flags of `other` are set.
    pub const fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    /// Whether any flag of `other` is set.
    pub const fn intersects(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

impl BitOr for Properties {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        self.union(other)
    }
}

/// A function written in Rust, with its signature.
#[derive(Clone)]
#[non_exhaustive]
pub struct FunctionDef {
    /// The name.
    pub name: QName,
    /// The type of each parameter.
    pub params: Vec<SequenceType>,
    /// Whether the last parameter may repeat, as in `fn:concat`.
    pub variadic: bool,
    /// The type of the result. The body is trusted to keep to it.
    pub result: SequenceType,
    /// What an optimizer must know.
    pub properties: Properties,
    /// The code.
    pub body: Arc<FunctionBody>,
}

impl FunctionDef {
    /// A function whose result depends on its arguments alone.
    pub fn new(
        name: QName,
        params: Vec<SequenceType>,
        result: SequenceType,
        body: impl Fn(&mut dyn CallContext, &[Sequence]) -> Result<Sequence> + Send + Sync + 'static,
    ) -> Self {
        Self {
            name,
            params,
            variadic: false,
            result,
            properties: Properties::NONE,
            body: Arc::new(body),
        }
    }

    /// Adds properties.
    #[must_use]
    pub fn with_properties(mut self, properties: Properties) -> Self {
        self.properties = self.properties | properties;
        self
    }

    /// Lets the last parameter repeat.
    #[must_use]
    pub fn variadic(mut self) -> Self {
        self.variadic = !self.params.is_empty();
        self
    }

    /// Whether the function takes `arity` arguments.
    pub fn accepts(&self, arity: usize) -> bool {
        arity == self.params.len() || self.variadic && arity > self.params.len()
    }

    /// The type of the argument at `index`, which must be within an accepted arity.
    #[inline]
    pub fn param(&self, index: usize) -> &SequenceType {
        &self.params[index.min(self.params.len() - 1)]
    }

    /// The signature at an accepted arity.
    pub fn signature(&self, arity: usize) -> FunctionType {
        FunctionType {
            params: (0..arity).map(|index| self.param(index).clone()).collect(),
            result: self.result.clone(),
        }
    }
}

impl fmt::Debug for FunctionDef {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}#{}", self.name, self.params.len())
    }
}

/// Where a query finds the functions that it does not declare.
pub trait FunctionLibrary: Send + Sync {
    /// The function with this name that accepts `arity` arguments.
    fn lookup(&self, name: &QName, arity: usize) -> Option<Arc<FunctionDef>>;

    /// The name and arity of each function, for suggestions in error messages.
    fn names(&self) -> Vec<(QName, usize)> {
        Vec::new()
    }
}

/// A library of one's own functions, in front of another library.
#[derive(Clone, Default)]
pub struct FunctionSet {
    functions: foldhash::HashMap<QName, Vec<Arc<FunctionDef>>>,
    fallback: Option<Arc<dyn FunctionLibrary>>,
}

impl FunctionSet {
    /// An empty set that passes the names it lacks to `fallback`.
    pub fn over(fallback: Arc<dyn FunctionLibrary>) -> Self {
        Self {
            functions: foldhash::HashMap::default(),
            fallback: Some(fallback),
        }
    }

    /// Adds a function. It hides earlier ones of the same name and arity.
    pub fn add(&mut self, function: FunctionDef) {
        self.functions
            .entry(function.name.clone())
            .or_default()
            .push(Arc::new(function));
    }
}

impl FunctionLibrary for FunctionSet {
    fn lookup(&self, name: &QName, arity: usize) -> Option<Arc<FunctionDef>> {
        self.functions
            .get(name)
            .and_then(|found| {
                found
                    .iter()
                    .rfind(|function| function.accepts(arity))
                    .cloned()
            })
            .or_else(|| self.fallback.as_ref()?.lookup(name, arity))
    }

    fn names(&self) -> Vec<(QName, usize)> {
        let own = self
            .functions
            .values()
            .flatten()
            .map(|f| (f.name.clone(), f.params.len()));
        own.chain(self.fallback.iter().flat_map(|library| library.names()))
            .collect()
    }
}
