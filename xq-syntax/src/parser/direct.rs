//! Direct constructors and string constructors, in which whitespace is significant.

use std::sync::Arc;

use xq_xdm::lexical::{collapse, is_whitespace};
use xq_xdm::{ErrorCode, Result, ns};

use super::names::{Unprefixed, Written};
use super::{Bindings, Parser};
use crate::ir::{AttributeConstructor, Expr, ExprKind, NodeName};

/// The attributes of a start tag.
#[derive(Default)]
struct StartTag<'a> {
    declarations: Bindings,
    attributes: Vec<(Written<'a>, Vec<Expr>)>,
    has_expressions: bool,
}

impl<'a> Parser<'a, '_> {
    /// The constructor at the current `<`. It is `nested` if it stands in an element's content.
    pub(super) fn direct_constructor(&mut self, nested: bool) -> Result<Expr> {
        let start = self.position;
        let kind = if self.eat_raw("<!--") {
            let text = self.until("--", start)?;
            if !self.eat_raw(">") {
                return Err(self.syntax_error(self.position - 2, "a comment cannot contain `--`"));
            }
            ExprKind::Comment(self.string(text, start).into())
        } else if self.eat_raw("<?") {
            let target = self.raw_ncname()?;
            if target.eq_ignore_ascii_case("xml") {
                return Err(self.syntax_error(start + 2, "the target `xml` is reserved"));
            }
            if !self.eat_spaces() && !self.rest().starts_with("?>") {
                return Err(self.expected("a space or `?>`"));
            }
            let text = self.until("?>", start)?;
            let (target, text) = (self.string(target, start), self.string(text, start));
            ExprKind::ProcessingInstruction(target.into(), text.into())
        } else {
            self.nested(|parser| parser.direct_element(nested))?
        };
        Ok(self.finish(kind, start))
    }

    fn direct_element(&mut self, nested: bool) -> Result<ExprKind> {
        let start = self.position;
        self.advance(1);
        let written = self.raw_qname()?;
        let tag_name = &self.text[start + 1..self.position];
        let outer = (self.context.clone(), self.declared.clone());
        let attributes = self.start_tag()?;
        let name = self.resolve(&written, Unprefixed::Element);

        let mut content = Vec::with_capacity(attributes.len());
        let mut seen = foldhash::HashSet::default();
        let several = attributes.len() > 1;
        for (written, value) in attributes {
            let name = self.resolve(&written, Unprefixed::None);
            if several && !seen.insert(name.clone()) {
                self.defer(
                    ErrorCode::XQST0040,
                    written.span,
                    format!("attribute {name} appears twice"),
                );
            }
            let (name, context) = (NodeName::Fixed(name), self.context.clone());
            let attribute = Box::new(AttributeConstructor {
                name,
                value,
                context,
            });
            content.push(Expr::new(ExprKind::Attribute(attribute), written.span));
        }
        if !self.eat_raw("/>") {
            self.advance(1);
            self.element_content(&mut content, start, tag_name)?;
            let end_start = self.position;
            let end = self.raw_qname()?;
            if &self.text[end_start..self.position] != tag_name {
                self.defer(
                    ErrorCode::XQST0118,
                    end.span,
                    format!("expected the end tag </{tag_name}>"),
                );
            }
            self.eat_spaces();
            if !self.eat_raw(">") {
                return Err(self.expected("`>`"));
            }
        }
        let element = self.element(NodeName::Fixed(name), content, nested);
        (self.context, self.declared) = outer;
        Ok(element)
    }

    /// Parses the attributes and brings the tag's namespace declarations into scope.
    ///
    /// A declaration also governs the expressions in earlier attributes, so a tag that has both is
    /// parsed twice. Its declarations are remembered, or nested tags would take exponential time.
    fn start_tag(&mut self) -> Result<Vec<(Written<'a>, Vec<Expr>)>> {
        let start = self.position;
        if let Some(declarations) = self.tag_declarations.get(&start).cloned() {
            self.declare(&declarations);
            return Ok(self.attributes()?.attributes);
        }
        let checkpoint = self.program.checkpoint();
        let tag = self.attributes()?;
        self.declare(&tag.declarations);
        if tag.declarations.is_empty() || !tag.has_expressions {
            return Ok(tag.attributes);
        }
        self.tag_declarations.insert(start, tag.declarations);
        self.program.roll_back(checkpoint);
        self.position = start;
        Ok(self.attributes()?.attributes)
    }

    fn declare(&mut self, declarations: &Bindings) {
        for (prefix, uri) in declarations {
            self.bind_namespace(prefix, uri);
            self.declared.retain(|(known, _)| known != prefix);
            self.declared.push((prefix.clone(), uri.clone()));
        }
    }

    /// Parses up to the `>` or `/>` of a start tag.
    fn attributes(&mut self) -> Result<StartTag<'a>> {
        let mut tag = StartTag::default();
        loop {
            let spaced = self.eat_spaces();
            if self.rest().starts_with('>') || self.rest().starts_with("/>") {
                return Ok(tag);
            }
            if !spaced {
                return Err(self.expected("a space, `>` or `/>`"));
            }
            let name = self.raw_qname()?;
            self.eat_spaces();
            if !self.eat_raw("=") {
                return Err(self.expected("`=`"));
            }
            self.eat_spaces();
            let start = self.position;
            let mut parts = Vec::new();
            let last = self.attribute_value(&mut parts)?;
            let prefix = match (name.prefix, name.local) {
                ("", "xmlns") => "",
                ("xmlns", prefix) => prefix,
                _ => {
                    tag.has_expressions |= !parts.is_empty();
                    if !last.is_empty() {
                        parts.push(self.string(&last, start));
                    }
                    tag.attributes.push((name, parts));
                    continue;
                }
            };
            let uri = collapse(&last);
            let fault = if !parts.is_empty() {
                Some((
                    ErrorCode::XQST0022,
                    "a namespace declaration cannot hold an expression",
                ))
            } else if tag.declarations.iter().any(|(known, _)| &**known == prefix) {
                Some((ErrorCode::XQST0071, "the tag declares this prefix twice"))
            } else if prefix == "xmlns" || uri == ns::XMLNS || (prefix == "xml") != (uri == ns::XML)
            {
                Some((
                    ErrorCode::XQST0070,
                    "the prefixes xml and xmlns and their URIs are reserved",
                ))
            } else if uri.is_empty() && !prefix.is_empty() {
                Some((ErrorCode::XQST0085, "XML 1.0 cannot undeclare a prefix"))
            } else {
                None
            };
            match fault {
                Some((code, message)) => self.defer(code, name.span, message),
                None => tag.declarations.push((Arc::from(prefix), Arc::from(uri))),
            }
        }
    }

    /// Adds the parts up to the last enclosed expression, and returns the text after it.
    fn attribute_value(&mut self, parts: &mut Vec<Expr>) -> Result<String> {
        let start = self.position;
        let Some(quote) = self
            .rest()
            .chars()
            .next()
            .filter(|c| matches!(c, '"' | '\''))
        else {
            return Err(self.expected("a value in quotes"));
        };
        self.advance(1);
        let mut text = String::new();
        loop {
            let mut ahead = self.rest().chars();
            match (ahead.next(), ahead.next()) {
                (None, _) => return Err(self.syntax_error(start, "this value is not closed")),
                (Some(c), Some(next)) if c == next && (c == quote || c == '{' || c == '}') => {
                    text.push(c);
                    self.advance(2);
                }
                (Some(c), _) if c == quote => {
                    self.advance(1);
                    return Ok(text);
                }
                (Some('{'), _) => {
                    if !text.is_empty() {
                        parts.push(self.string(&std::mem::take(&mut text), start));
                    }
                    parts.push(self.enclosed()?);
                }
                (Some('}'), _) => return Err(self.syntax_error(self.position, LONE_BRACE)),
                (Some('<'), _) => {
                    return Err(self.syntax_error(self.position, "write `&lt;` for `<` in a value"));
                }
                (Some('&'), _) => text.push(self.reference()?),
                (Some(c), _) => {
                    text.push(if is_whitespace(c) { ' ' } else { c });
                    self.advance(c.len_utf8());
                }
            }
        }
    }

    /// Parses content and the `</` after it.
    fn element_content(&mut self, parts: &mut Vec<Expr>, start: usize, name: &str) -> Result<()> {
        loop {
            let text_start = self.position;
            if let Some(text) = self.content_text()? {
                parts.push(self.string(&text, text_start));
            }
            if self.eat_raw("</") {
                return Ok(());
            }
            parts.push(match self.rest().as_bytes().first() {
                Some(b'<') => self.direct_constructor(true)?,
                Some(b'{') => self.enclosed()?,
                Some(_) => return Err(self.syntax_error(self.position, LONE_BRACE)),
                None => return Err(self.syntax_error(start, format!("<{name}> is not closed"))),
            });
        }
    }

    /// A run of literal content, unless it is empty or boundary whitespace to strip.
    fn content_text(&mut self) -> Result<Option<String>> {
        let mut text = String::new();
        let mut keep = self.settings.preserve_space;
        loop {
            let rest = self.rest();
            let plain = &rest[..rest.find(['<', '{', '}', '&']).unwrap_or(rest.len())];
            keep |= !plain.chars().all(is_whitespace);
            text.push_str(plain);
            self.advance(plain.len());
            let start = self.position;
            if self.eat_raw("{{") {
                text.push('{');
            } else if self.eat_raw("}}") {
                text.push('}');
            } else if self.eat_raw("<![CDATA[") {
                text.push_str(self.until("]]>", start)?);
            } else if self.rest().starts_with('&') {
                text.push(self.reference()?);
            } else {
                return Ok((keep && !text.is_empty()).then_some(text));
            }
            keep = true;
        }
    }

    pub(super) fn string_constructor(&mut self) -> Result<ExprKind> {
        let start = self.position;
        self.advance(3);
        let mut parts = Vec::new();
        loop {
            let (rest, text_start) = (self.rest(), self.position);
            let is_end = |&at: &usize| {
                let tail = &rest.as_bytes()[at..];
                tail.starts_with(b"`{") || tail.starts_with(b"]``")
            };
            let Some(length) = (0..rest.len()).find(is_end) else {
                return Err(self.syntax_error(start, "this string constructor is not closed"));
            };
            self.advance(length);
            if length > 0 {
                parts.push(self.string(&rest[..length], text_start));
            }
            if self.eat_raw("]``") {
                return Ok(ExprKind::StringConstructor(parts));
            }
            self.advance(1);
            parts.push(self.enclosed()?);
            if !self.eat_raw("`") {
                return Err(self.expected("a backtick"));
            }
        }
    }
}

const LONE_BRACE: &str = "this `}` closes nothing; write `}}` for `}`";
