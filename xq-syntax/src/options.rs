//! What the host tells the compiler.

use std::sync::Arc;

use xq_xdm::{Collation, FunctionLibrary, QName, Result, StaticContext};

/// The initial static context, and where to find what a query names.
#[non_exhaustive]
pub struct Options<'a> {
    /// The functions that a query need not declare.
    pub functions: &'a dyn FunctionLibrary,
    /// Finds library modules. Without it, every import fails.
    pub modules: Option<&'a dyn ModuleResolver>,
    /// Finds collations. The code point collation and the default one are always known.
    pub collations: Option<&'a CollationResolver<'a>>,
    /// The namespaces, base URI, default collation and decimal formats of the main module.
    pub context: StaticContext,
    /// External variables that a query may use without declaring them.
    pub variables: Vec<QName>,
    /// The file that the query came from, for messages.
    pub name: Option<String>,
    /// How deeply expressions may nest. Each operator of a chain and each clause of a FLWOR counts
    /// as a level; the operands of `,`, `and`, `or` and `||` do not.
    pub max_depth: usize,
}

impl<'a> Options<'a> {
    /// The default of [`Options::max_depth`].
    pub const DEFAULT_MAX_DEPTH: usize = 2000;

    /// The defaults of the specification, with these functions.
    pub fn new(functions: &'a dyn FunctionLibrary) -> Self {
        Self {
            functions,
            modules: None,
            collations: None,
            context: StaticContext::default(),
            variables: Vec::new(),
            name: None,
            max_depth: Self::DEFAULT_MAX_DEPTH,
        }
    }
}

/// Gives the collation with an absolute URI.
pub type CollationResolver<'a> = dyn Fn(&str) -> Option<Arc<dyn Collation>> + 'a;

/// Finds the text of library modules.
pub trait ModuleResolver {
    /// The modules with a target namespace. `locations` are the `at` hints of the import, resolved
    /// against the importing module's base URI. Finding none is reported as `XQST0059`.
    fn resolve(&self, namespace: &str, locations: &[String]) -> Result<Vec<ModuleText>>;
}

/// A library module.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ModuleText {
    /// Its absolute URI. This is its base URI, and a module is compiled once for each URI.
    pub uri: String,
    /// Its text.
    pub text: String,
}

impl ModuleText {
    /// The text of the module at `uri`.
    pub fn new(uri: String, text: String) -> Self {
        Self { uri, text }
    }
}
