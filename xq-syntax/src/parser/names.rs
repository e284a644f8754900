//! Names as they are written, and their namespaces.

use xq_xdm::lexical::collapse;
use xq_xdm::{ErrorCode, NameTest, QName, Result, Span, ns};

use super::Parser;
use super::scan::leading_name;

/// A name before its namespace is known.
pub(super) struct Written<'a> {
    /// The URI of a name written `Q{uri}local`.
    pub uri: Option<String>,
    pub prefix: &'a str,
    pub local: &'a str,
    pub span: Span,
}

impl Written<'_> {
    /// Whether it has neither a prefix nor a URI.
    pub fn is_plain(&self) -> bool {
        self.uri.is_none() && self.prefix.is_empty()
    }
}

/// Which namespace a name without a prefix is in.
#[derive(Clone, Copy)]
pub(super) enum Unprefixed {
    None,
    Element,
    Function,
    Annotation,
}

impl<'a> Parser<'a, '_> {
    pub(super) fn ncname(&mut self) -> Result<&'a str> {
        self.start();
        self.raw_ncname()
    }

    pub(super) fn raw_ncname(&mut self) -> Result<&'a str> {
        let name = leading_name(self.rest());
        if name.is_empty() {
            return Err(self.expected("a name"));
        }
        self.advance(name.len());
        Ok(name)
    }

    /// `local` or `prefix:local`, with nothing before it.
    pub(super) fn raw_qname(&mut self) -> Result<Written<'a>> {
        let start = self.position;
        let (mut prefix, mut local) = ("", self.raw_ncname()?);
        let second = self.rest().strip_prefix(':').map_or("", leading_name);
        if !second.is_empty() {
            self.advance(second.len() + 1);
            (prefix, local) = (local, second);
        }
        Ok(Written {
            uri: None,
            prefix,
            local,
            span: self.span(start),
        })
    }

    pub(super) fn written_name(&mut self) -> Result<Written<'a>> {
        self.start();
        self.raw_written_name()
    }

    pub(super) fn raw_written_name(&mut self) -> Result<Written<'a>> {
        let start = self.position;
        let Some(uri) = self.braced_uri()? else {
            return self.raw_qname();
        };
        let local = self.raw_ncname()?;
        Ok(Written {
            uri: Some(uri),
            prefix: "",
            local,
            span: self.span(start),
        })
    }

    fn braced_uri(&mut self) -> Result<Option<String>> {
        let start = self.position;
        if !self.eat_raw("Q{") {
            return Ok(None);
        }
        let mut uri = String::new();
        loop {
            match self.rest().chars().next() {
                None | Some('{') => return Err(self.expected("`}`")),
                Some('}') => break,
                Some('&') => uri.push(self.reference()?),
                Some(c) => {
                    uri.push(c);
                    self.advance(c.len_utf8());
                }
            }
        }
        self.advance(1);
        let uri = collapse(&uri).into_owned();
        if uri == ns::XMLNS {
            self.defer(
                ErrorCode::XQST0070,
                self.span(start),
                "no name can be in the xmlns namespace",
            );
        }
        Ok(Some(uri))
    }

    pub(super) fn name(&mut self, unprefixed: Unprefixed) -> Result<QName> {
        let written = self.written_name()?;
        Ok(self.resolve(&written, unprefixed))
    }

    /// `$name`.
    pub(super) fn variable_name(&mut self) -> Result<QName> {
        self.expect("$")?;
        self.name(Unprefixed::None)
    }

    pub(super) fn resolve(&mut self, name: &Written<'_>, unprefixed: Unprefixed) -> QName {
        let uri = match (&name.uri, name.prefix, unprefixed) {
            (Some(uri), ..) => Some(uri.as_str()),
            (_, "", Unprefixed::None) => Some(""),
            (_, "", Unprefixed::Element) => Some(self.context.namespace("").unwrap_or("")),
            (_, "", Unprefixed::Function) => Some(&*self.settings.function_namespace),
            (_, "", Unprefixed::Annotation) => Some(ns::XQUERY),
            (_, prefix, _) => self.context.namespace(prefix),
        };
        match uri {
            Some(uri) => QName::new(uri, name.prefix, name.local),
            None => {
                self.unknown_prefix(name.prefix, name.span);
                QName::new("", name.prefix, name.local)
            }
        }
    }

    fn unknown_prefix(&mut self, prefix: &str, span: Span) {
        let message = format!(
            "the prefix `{prefix}` is not declared; add `declare namespace {prefix} = \"URI\";`"
        );
        self.defer(ErrorCode::XPST0081, span, message);
    }

    /// A name or a wildcard.
    pub(super) fn name_test(&mut self, unprefixed: Unprefixed) -> Result<NameTest> {
        let start = self.start();
        if self.eat_raw("*") {
            let local = self.rest().strip_prefix(':').map_or("", leading_name);
            if local.is_empty() {
                return Ok(NameTest::Any);
            }
            self.advance(local.len() + 1);
            return Ok(NameTest::Local(local.into()));
        }
        if let Some(uri) = self.braced_uri()? {
            return Ok(if self.eat_raw("*") {
                NameTest::Namespace(uri.into())
            } else {
                NameTest::Name(QName::new(&uri, "", self.raw_ncname()?))
            });
        }
        let name = self.raw_qname()?;
        if !name.prefix.is_empty() || !self.eat_raw(":*") {
            return Ok(NameTest::Name(self.resolve(&name, unprefixed)));
        }
        Ok(match self.context.namespace(name.local) {
            Some(uri) => NameTest::Namespace(uri.into()),
            None => {
                self.unknown_prefix(name.local, self.span(start));
                NameTest::Any
            }
        })
    }

    /// The text of the token after the name that comes next, without taking anything.
    pub(super) fn after_name(&mut self) -> &'a str {
        self.start();
        let rest = self.rest();
        let mut length = leading_name(rest).len();
        if rest.starts_with("Q{") {
            length = rest.find('}').map_or(length, |at| at + 1);
            length += leading_name(&rest[length..]).len();
        } else if let Some(local) = rest[length..].strip_prefix(':').map(leading_name)
            && !local.is_empty()
        {
            length += local.len() + 1;
        }
        self.following(length)
    }
}
