//! The namespace bindings that are in force at the current place in the output.

use std::collections::HashMap;
use std::ops::Range;

use xq_tree::QName;
use xq_xml::escape_attribute;

/// Up to this many bindings are searched one by one.
const FEW: usize = 16;

/// A stack of bindings. It allocates nothing until a namespace is declared.
#[derive(Default)]
pub(crate) struct Scope {
    text: String,
    bindings: Vec<Binding>,
    /// The innermost binding of each prefix, among those after the first [`FEW`].
    innermost: Option<HashMap<Box<str>, usize>>,
}

struct Binding {
    depth: usize,
    prefix: Range<usize>,
    uri: Range<usize>,
    /// The entry of `innermost` that this binding replaced.
    shadowed: Option<usize>,
}

impl Scope {
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.bindings.is_empty()
    }

    /// The URI of `prefix`, which is empty if it is not bound.
    pub(crate) fn uri(&self, prefix: &str) -> &str {
        self.find(prefix)
            .map_or("", |binding| &self.text[binding.uri.clone()])
    }

    /// Whether the element at `depth` has declared `prefix` itself.
    fn is_declared_at(&self, depth: usize, prefix: &str) -> bool {
        self.find(prefix)
            .is_some_and(|binding| binding.depth == depth)
    }

    /// Writes a declaration on the element at `depth`, unless the binding is in force already or
    /// XML 1.0 cannot express it.
    pub(crate) fn declare(&mut self, out: &mut Vec<u8>, depth: usize, prefix: &str, uri: &str) {
        if (prefix.is_empty() || !uri.is_empty()) && self.bind(depth, prefix, uri) {
            write_declaration_name(out, prefix);
            escape_attribute(uri, out);
            out.push(b'"');
        }
    }

    /// Binds `prefix` on the element at `depth`, and returns whether that needs a declaration.
    /// Of two bindings of one prefix on one element, the first holds.
    pub(crate) fn bind(&mut self, depth: usize, prefix: &str, uri: &str) -> bool {
        if prefix == "xml" || self.uri(prefix) == uri || self.is_declared_at(depth, prefix) {
            return false;
        }
        let at = self.bindings.len();
        let shadowed = if at < FEW {
            None
        } else {
            self.innermost
                .get_or_insert_default()
                .insert(prefix.into(), at)
        };
        let start = self.text.len();
        self.text.push_str(prefix);
        let middle = self.text.len();
        self.text.push_str(uri);
        self.bindings.push(Binding {
            depth,
            prefix: start..middle,
            uri: middle..self.text.len(),
            shadowed,
        });
        true
    }

    /// A name for an attribute of the element at `depth` whose prefix can be bound there, if the
    /// prefix of `name` cannot.
    pub(crate) fn rename_attribute(&self, depth: usize, name: &QName) -> Option<QName> {
        // A prefix that an ancestor binds may be in use in this very tag, so it is not bound anew.
        let is_usable = |prefix: &str| match self.uri(prefix) {
            "" => !prefix.is_empty() && !self.is_declared_at(depth, prefix),
            bound => !prefix.is_empty() && bound == name.uri(),
        };
        if name.uri().is_empty() || name.prefix() == "xml" || is_usable(name.prefix()) {
            return None;
        }
        let stem = if name.prefix().is_empty() {
            "ns"
        } else {
            name.prefix()
        };
        let prefix = (1..)
            .map(|number: u64| format!("{stem}_{number}"))
            .find(|prefix| is_usable(prefix))?;
        Some(QName::new(name.uri(), &prefix, name.local_name()))
    }

    /// Drops the bindings of the element at `depth`.
    #[inline]
    pub(crate) fn leave(&mut self, depth: usize) {
        if self
            .bindings
            .last()
            .is_some_and(|binding| binding.depth >= depth)
        {
            self.unbind(depth);
        }
    }

    fn unbind(&mut self, depth: usize) {
        while let Some(binding) = self.bindings.pop_if(|binding| binding.depth >= depth) {
            if let Some(innermost) = &mut self.innermost {
                let prefix = &self.text[binding.prefix.clone()];
                match binding.shadowed {
                    Some(outer) => innermost.insert(prefix.into(), outer),
                    None => innermost.remove(prefix),
                };
            }
            self.text.truncate(binding.prefix.start);
        }
    }

    fn find(&self, prefix: &str) -> Option<&Binding> {
        if let Some(&at) = self
            .innermost
            .as_ref()
            .and_then(|innermost| innermost.get(prefix))
        {
            return Some(&self.bindings[at]);
        }
        self.bindings
            .iter()
            .take(FEW)
            .rev()
            .find(|binding| &self.text[binding.prefix.clone()] == prefix)
    }
}

/// Writes ` xmlns:prefix="`.
pub(crate) fn write_declaration_name(out: &mut Vec<u8>, prefix: &str) {
    out.extend_from_slice(if prefix.is_empty() {
        b" xmlns"
    } else {
        b" xmlns:"
    });
    out.extend_from_slice(prefix.as_bytes());
    out.extend_from_slice(b"=\"");
}
