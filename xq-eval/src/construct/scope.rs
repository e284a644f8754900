//! The namespace bindings of the elements that are being written.

use foldhash::HashMap;
use xq_xdm::Str;

/// A stack of bindings. An empty URI unbinds its prefix.
#[derive(Default)]
pub(super) struct Scope {
    bindings: Vec<Binding>,
    /// The innermost binding of each prefix but the empty one.
    innermost: HashMap<Box<str>, Option<usize>>,
    default: Option<usize>,
}

struct Binding {
    prefix: Str,
    uri: Str,
    hides: Option<usize>,
}

impl Scope {
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.bindings.len()
    }

    /// The URI of `prefix`, or the empty string.
    #[inline]
    pub(super) fn uri(&self, prefix: &str) -> &str {
        self.uri_at(self.find(prefix))
    }

    /// The URI of `prefix`, if a binding at `start` or later gives it.
    pub(super) fn uri_since(&self, prefix: &str, start: usize) -> Option<&str> {
        self.find(prefix)
            .filter(|&at| at >= start)
            .map(|at| &*self.bindings[at].uri)
    }

    /// Whether the innermost binding of `prefix` only repeats the one that it hides.
    pub(super) fn is_repeated(&self, prefix: &str) -> bool {
        self.find(prefix)
            .is_some_and(|at| self.change(at).is_none())
    }

    /// The binding at `at`, if it differs from the one that it hides.
    pub(super) fn change(&self, at: usize) -> Option<(&str, &str)> {
        let binding = &self.bindings[at];
        (*binding.uri != *self.uri_at(binding.hides)).then_some((&binding.prefix, &binding.uri))
    }

    /// Binds `prefix`, in place of its binding at `start` or later if it has one.
    pub(super) fn bind(&mut self, prefix: &str, uri: &str, start: usize) {
        let hides = self.find(prefix);
        match hides {
            Some(at) if at >= start => self.bindings[at].uri = uri.into(),
            _ => {
                self.set(prefix, Some(self.bindings.len()));
                self.bindings.push(Binding {
                    prefix: prefix.into(),
                    uri: uri.into(),
                    hides,
                });
            }
        }
    }

    /// Takes back the bindings in `from..start`, unless a later one hides them: each prefix gets
    /// the URI that it had when the scope was `base` long.
    pub(super) fn restore(&mut self, from: usize, start: usize, base: usize, keep_default: bool) {
        for at in from..start {
            let prefix = self.bindings[at].prefix.clone();
            if self.find(&prefix) != Some(at) || (keep_default && prefix.is_empty()) {
                continue;
            }
            let mut chain = std::iter::successors(Some(at), |&at| self.bindings[at].hides);
            let uri = Str::from(self.uri_at(chain.find(|&at| at < base)));
            if *uri != *self.bindings[at].uri {
                self.bind(&prefix, &uri, start);
            }
        }
    }

    #[inline]
    pub(super) fn truncate(&mut self, len: usize) {
        while self.bindings.len() > len {
            if let Some(binding) = self.bindings.pop() {
                self.set(&binding.prefix, binding.hides);
            }
        }
    }

    #[inline]
    fn find(&self, prefix: &str) -> Option<usize> {
        if prefix.is_empty() {
            self.default
        } else {
            *self.innermost.get(prefix)?
        }
    }

    #[inline]
    fn uri_at(&self, at: Option<usize>) -> &str {
        at.map_or("", |at| &self.bindings[at].uri)
    }

    fn set(&mut self, prefix: &str, at: Option<usize>) {
        if prefix.is_empty() {
            self.default = at;
        } else if let Some(innermost) = self.innermost.get_mut(prefix) {
            *innermost = at;
        } else {
            self.innermost.insert(prefix.into(), at);
        }
    }
}
