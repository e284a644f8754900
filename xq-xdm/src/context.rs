//! What a function can ask of the query that calls it.

use std::sync::Arc;

use crate::{
    CodepointCollation, Collation, Comparer, DateTime, Function, Item, Map, Node, QName, Result,
    Sequence, Str, err, ns,
};

/// The context item with its position and the context size.
#[derive(Clone, Copy, Debug)]
pub struct Focus<'a> {
    /// The context item.
    pub item: &'a Item,
    /// The context position, from 1.
    pub position: usize,
    /// The context size.
    pub size: usize,
}

/// The properties of a `declare decimal-format`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DecimalFormat {
    /// `decimal-separator`
    pub decimal_separator: char,
    /// `grouping-separator`
    pub grouping_separator: char,
    /// `exponent-separator`
    pub exponent_separator: char,
    /// `infinity`
    pub infinity: Str,
    /// `minus-sign`
    pub minus_sign: char,
    /// `NaN`
    pub nan: Str,
    /// `percent`
    pub percent: char,
    /// `per-mille`
    pub per_mille: char,
    /// `zero-digit`
    pub zero_digit: char,
    /// `digit`
    pub digit: char,
    /// `pattern-separator`
    pub pattern_separator: char,
}

impl Default for DecimalFormat {
    fn default() -> Self {
        Self {
            decimal_separator: '.',
            grouping_separator: ',',
            exponent_separator: 'e',
            infinity: "Infinity".into(),
            minus_sign: '-',
            nan: "NaN".into(),
            percent: '%',
            per_mille: '\u{2030}',
            zero_digit: '0',
            digit: '#',
            pattern_separator: ';',
        }
    }
}

/// The part of the static context that is still needed while a query runs.
#[derive(Clone)]
#[non_exhaustive]
pub struct StaticContext {
    /// The static base URI.
    pub base_uri: Option<String>,
    /// The collation used where none is named.
    pub default_collation: Arc<dyn Collation>,
    /// Pairs of prefix and URI, beyond the predeclared ones. A later pair hides an earlier one,
    /// and an empty URI unbinds its prefix. The empty prefix is the default element namespace.
    pub namespaces: Vec<(String, String)>,
    /// The unnamed decimal format.
    pub default_decimal_format: DecimalFormat,
    /// The named decimal formats.
    pub decimal_formats: Vec<(QName, DecimalFormat)>,
}

impl Default for StaticContext {
    fn default() -> Self {
        Self {
            base_uri: None,
            default_collation: Arc::new(CodepointCollation),
            namespaces: Vec::new(),
            default_decimal_format: DecimalFormat::default(),
            decimal_formats: Vec::new(),
        }
    }
}

impl StaticContext {
    /// The URI bound to `prefix`, by a declaration or by default.
    pub fn namespace(&self, prefix: &str) -> Option<&str> {
        if let Some((_, uri)) = self.namespaces.iter().rfind(|pair| pair.0 == prefix) {
            return (!uri.is_empty()).then_some(uri);
        }
        Some(match prefix {
            "xml" => ns::XML,
            "xs" => ns::XS,
            "xsi" => ns::XSI,
            "fn" => ns::FN,
            "local" => ns::LOCAL,
            "math" => ns::MATH,
            "map" => ns::MAP,
            "array" => ns::ARRAY,
            "err" => ns::ERR,
            _ => return None,
        })
    }
}

impl std::fmt::Debug for StaticContext {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("StaticContext")
            .field("base_uri", &self.base_uri)
            .field("default_collation", &self.default_collation.uri())
            .field("namespaces", &self.namespaces)
            .finish_non_exhaustive()
    }
}

/// The world outside a query. By default nothing is available.
///
/// `uri` is as the query wrote it and `base` is the caller's static base URI, so that an
/// implementation can look a document up by name before it resolves the URI. Within one run, equal
/// requests must give the same nodes.
pub trait Resources: Send + Sync {
    /// The document node for `fn:doc`.
    fn document(&self, uri: &str, base: Option<&str>) -> Result<Node> {
        let _ = base;
        Err(err!(FODC0002, "the document \"{uri}\" is not available"))
    }

    /// The items for `fn:collection`. `None` is the default collection.
    fn collection(&self, uri: Option<&str>, base: Option<&str>) -> Result<Sequence> {
        let _ = base;
        Err(no_collection(uri))
    }

    /// The URIs for `fn:uri-collection`.
    fn uri_collection(&self, uri: Option<&str>, base: Option<&str>) -> Result<Vec<String>> {
        let _ = base;
        Err(no_collection(uri))
    }

    /// The bytes for `fn:unparsed-text` and `fn:json-doc`, with their encoding if it is known.
    fn text(&self, uri: &str, base: Option<&str>) -> Result<(Arc<[u8]>, Option<String>)> {
        let _ = base;
        Err(err!(FOUT1170, "the resource \"{uri}\" is not available"))
    }

    /// How `fn:parse-xml` reads. Without options it opens no DTD and no external entity.
    fn xml_options(&self) -> Option<xq_tree::load::Options> {
        None
    }

    /// The names and values of the environment variables that a query may read.
    fn environment_variables(&self) -> Vec<(String, String)> {
        Vec::new()
    }
}

fn no_collection(uri: Option<&str>) -> crate::Error {
    match uri {
        Some(uri) => err!(FODC0002, "the collection \"{uri}\" is not available"),
        None => err!(FODC0002, "there is no default collection"),
    }
}

/// Resources that hold nothing.
#[derive(Clone, Copy, Debug, Default)]
pub struct NoResources;

impl Resources for NoResources {}

/// The running query, as a function sees it.
pub trait CallContext {
    /// The static context of the call.
    fn static_context(&self) -> &StaticContext;

    /// The current time, which does not change during a run. It has a timezone.
    fn current_date_time(&self) -> DateTime;

    /// The focus of the call, if there is one.
    fn focus(&self) -> Option<Focus<'_>> {
        None
    }

    /// The implicit timezone, in minutes east of UTC.
    fn implicit_timezone(&self) -> i16 {
        self.current_date_time().timezone().unwrap_or(0)
    }

    /// Documents, collections, text and environment variables.
    fn resources(&self) -> &dyn Resources {
        &NoResources
    }

    /// A collation that the application supplies, by absolute URI.
    fn custom_collation(&self, uri: &str) -> Option<Arc<dyn Collation>> {
        let _ = uri;
        None
    }

    /// Runs a function made by [`Function::host`], on coerced arguments, and checks its result.
    /// It may take the arguments.
    /// To call any function item, use [`Item::call`].
    fn call_host(&mut self, function: &Function, args: &mut [Sequence]) -> Result<Sequence> {
        let _ = args;
        Err(err!(
            XPTY0004,
            "{function} can only be called by the evaluator that made it"
        ))
    }

    /// The function for `fn:function-lookup`, bound to the focus and static context of the call.
    fn lookup_function(&mut self, name: &QName, arity: usize) -> Result<Option<Function>> {
        let _ = (name, arity);
        Ok(None)
    }

    /// The result of `fn:load-xquery-module`.
    fn load_module(&mut self, uri: &str, options: &Map) -> Result<Map> {
        let _ = options;
        Err(err!(FOQM0006, "the module \"{uri}\" cannot be loaded here"))
    }

    /// Adds the `fn:put` of `node` to the pending update list, with its element of serialization
    /// parameters.
    fn put(&mut self, node: Node, uri: &str, parameters: Option<Node>) -> Result<()> {
        let _ = (node, parameters);
        Err(err!(FOUP0002, "nothing can be stored at \"{uri}\" here"))
    }

    /// Reports a call of `fn:trace`.
    fn trace(&mut self, label: &str, value: &Sequence) {
        let _ = (label, value);
    }

    /// Fails if the query was cancelled or has passed a limit. Long loops call this now and then.
    fn check_interrupt(&self) -> Result<()> {
        Ok(())
    }

    /// The context item, or `XPDY0002`.
    fn context_item(&self) -> Result<&Item> {
        self.focus()
            .map(|focus| focus.item)
            .ok_or_else(|| err!(XPDY0002, "there is no context item"))
    }

    /// Compares with the default collation and the implicit timezone.
    fn comparer(&self) -> Comparer<'_> {
        let context = self.static_context();
        Comparer::new(&*context.default_collation, self.implicit_timezone())
            .with_namespaces(context)
    }
}
