//! The collations that the specification names.

mod ascii;
mod uca;

use std::cell::RefCell;
use std::sync::Arc;

use xq_xdm::{CallContext, CodepointCollation, Collation, Comparer, Result, err, uri};

/// The built-in collation with this absolute URI: the code point collation, the HTML ASCII
/// case-insensitive one, or a member of the family `http://www.w3.org/2013/collation/UCA`.
pub fn collation(uri: &str) -> Option<Arc<dyn Collation>> {
    match uri {
        CodepointCollation::URI => Some(Arc::new(CodepointCollation)),
        ascii::URI => Some(Arc::new(ascii::AsciiCaseInsensitive)),
        _ => Some(Arc::new(uca::Uca::new(uri)?)),
    }
}

/// The collation of one call. The code point collation costs no reference count.
pub(crate) struct Collator(Option<Arc<dyn Collation>>);

impl Collator {
    /// The collation named by a `$collation` argument, or else the default one.
    #[inline]
    pub fn choose(context: &dyn CallContext, uri: Option<&str>) -> Result<Self> {
        match uri {
            None => {
                let default = &context.static_context().default_collation;
                Ok(Self((!default.is_codepoint()).then(|| default.clone())))
            }
            Some(CodepointCollation::URI) => Ok(Self(None)),
            Some(uri) => Self::named(context, uri),
        }
    }

    fn named(context: &dyn CallContext, uri: &str) -> Result<Self> {
        thread_local! {
            static LAST: RefCell<Option<Arc<dyn Collation>>> = const { RefCell::new(None) };
        }
        let built_in = |uri: &str| {
            LAST.with_borrow_mut(|last| {
                if last.as_ref().is_none_or(|last| last.uri() != uri) {
                    *last = collation(uri);
                }
                last.clone()
            })
        };
        let find = |uri: &str| context.custom_collation(uri).or_else(|| built_in(uri));
        let base = context.static_context().base_uri.as_deref();
        let found = find(uri)
            .or_else(|| find(&uri::resolve(uri, base?)?))
            .ok_or_else(|| err!(FOCH0002, "the collation \"{uri}\" is not supported"))?;
        Ok(Self((!found.is_codepoint()).then_some(found)))
    }

    /// The collation, unless it is the code point collation.
    #[inline]
    pub fn tailored(&self) -> Option<&dyn Collation> {
        self.0.as_deref()
    }

    pub fn get(&self) -> &dyn Collation {
        self.tailored().unwrap_or(&CodepointCollation)
    }

    pub fn comparer(&self, context: &dyn CallContext) -> Comparer<'_> {
        Comparer::new(self.get(), context.implicit_timezone())
    }
}
