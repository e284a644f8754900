//! The XML, XHTML and HTML methods with all their parameters.
//!
//! Indentation and the HTML rules look ahead in an element, so this writer works on trees.

use xq_tree::{NodeKind, QName, Row, Tree, XML_NAMESPACE};
use xq_xdm::{Error, ErrorCode, Result};
use xq_xml::chars::is_whitespace;
use xq_xml::{escape_attribute, escape_text};

use crate::expand::{normalize, push_char};
use crate::html;
use crate::node::write_instruction;
use crate::output::Charset;
use crate::parameters::{Method, Normalization, Parameters, parse_decimal};
use crate::scope::{Scope, write_declaration_name};

/// Indentation stops growing here, so that the output of a deep tree stays linear in its size.
const DEEPEST_INDENT: usize = 64;

/// Empties the buffer, if it is full.
pub(crate) type Drain<'a> = &'a mut dyn FnMut(&mut Vec<u8>) -> Result<()>;

/// The state of one result document.
pub(crate) struct Markup {
    method: Method,
    charset: Charset,
    html5: bool,
    scope: Scope,
    has_element: bool,
    has_text: bool,
    /// Whether the last thing written was markup, after which indentation may break the line.
    after_markup: bool,
}

/// An element whose children are being written.
struct Open<'t> {
    end: Row,
    tag: &'t str,
    /// Whether each child goes on its own line, in place of the whitespace between them.
    indented: bool,
    /// Whether the whitespace of all descendants must stay as it is.
    frozen: bool,
    /// Inside `script` or `style`.
    unescaped: bool,
    cdata: bool,
    /// A `head` that was given a new content type.
    drops_content_type: bool,
}

impl Markup {
    /// Checks the parameters that bear on `method`.
    pub(crate) fn new(method: Method, parameters: &Parameters, charset: Charset) -> Result<Self> {
        let unsupported = |what: &str, version: &str| {
            Error::new(
                ErrorCode::SESU0013,
                format!("{what} version {version} is not supported"),
            )
        };
        let mut html_version = parameters.html_version;
        if method == Method::Html {
            let version = parameters.version.as_deref().unwrap_or("5");
            html_version = html_version.or_else(|| parse_decimal(version));
            if !html_version.is_some_and(|number| (1.0..=5.0).contains(&number)) {
                return Err(unsupported(
                    "HTML",
                    &html_version.map_or(version.to_owned(), |number| number.to_string()),
                ));
            }
        } else {
            let version = parameters.xml_version();
            if !matches!(version, "1.0" | "1.1") {
                return Err(unsupported("XML", version));
            }
            let needs_declaration = parameters.standalone.is_some()
                || version != "1.0" && parameters.doctype_system.is_some();
            if needs_declaration && !parameters.has_xml_declaration() {
                let message = "the standalone or version parameter needs the XML declaration, which is omitted";
                return Err(Error::new(ErrorCode::SEPM0009, message));
            }
            if parameters.undeclare_prefixes && version == "1.0" {
                return Err(Error::new(
                    ErrorCode::SEPM0010,
                    "XML 1.0 cannot undeclare prefixes",
                ));
            }
        }
        let html5 = method != Method::Xml && html_version.is_some_and(|number| number >= 5.0);
        Ok(Self {
            method,
            charset,
            html5,
            scope: Scope::default(),
            has_element: false,
            has_text: false,
            after_markup: false,
        })
    }

    /// Writes the XML declaration, if one is wanted.
    pub(crate) fn start(&mut self, out: &mut Vec<u8>, parameters: &Parameters) {
        (self.has_element, self.has_text, self.after_markup) = (false, false, false);
        if self.method != Method::Html && parameters.has_xml_declaration() {
            let standalone = match parameters.standalone {
                None => "",
                Some(true) => " standalone=\"yes\"",
                Some(false) => " standalone=\"no\"",
            };
            let (version, encoding) = (parameters.xml_version(), parameters.encoding_name());
            out.extend(
                format!("<?xml version=\"{version}\" encoding=\"{encoding}\"{standalone}?>")
                    .bytes(),
            );
            self.after_markup = true;
        }
    }

    /// Notes that something outside the result document, such as a line break, was written.
    pub(crate) fn interrupt(&mut self) {
        self.after_markup = false;
    }

    /// Writes text that is a child of the result document.
    pub(crate) fn text(
        &mut self,
        out: &mut Vec<u8>,
        parameters: &Parameters,
        text: &str,
    ) -> Result<()> {
        if text.is_empty() {
            return Ok(());
        }
        self.require_document(parameters, "text")?;
        self.has_text |= !text.chars().all(is_whitespace);
        self.after_markup = false;
        parameters.expand(out, text, |out, text| self.escape(out, text, None))
    }

    /// Writes a node that is a child of the result document, or the children of a document node.
    pub(crate) fn node(
        &mut self,
        out: &mut Vec<u8>,
        parameters: &Parameters,
        tree: &Tree,
        root: Row,
        drain: Drain<'_>,
    ) -> Result<()> {
        let mut stack: Vec<Open<'_>> = Vec::new();
        let (mut row, end) = (
            root + u32::from(tree.kind(root) == NodeKind::Document),
            tree.end(root),
        );
        while row < end {
            let (kind, parent) = (tree.kind(row), stack.last());
            let is_dropped = match (kind, parent) {
                (NodeKind::Text, Some(parent)) => parent.indented,
                (NodeKind::Element, Some(parent)) => {
                    parent.drops_content_type && self.is_content_type(tree, row)
                }
                _ => false,
            };
            if is_dropped {
                row = tree.end(row);
            } else if kind == NodeKind::Text {
                self.child_text(out, parameters, parent, tree.string_value(row))?;
                row += 1;
            } else {
                if parent.map_or(parameters.indent && self.after_markup, |parent| {
                    parent.indented
                }) {
                    break_line(out, stack.len());
                }
                if kind == NodeKind::Element {
                    let open =
                        self.start_element(out, parameters, tree, row, parent, stack.len() + 1)?;
                    stack.extend(open);
                    row = tree.attributes(row).end;
                } else {
                    self.comment_or_instruction(out, parameters, tree, row)?;
                    row += 1;
                }
                self.after_markup = true;
            }
            while let Some(open) = stack.pop_if(|open| open.end == row) {
                if open.indented {
                    break_line(out, stack.len());
                }
                write_end_tag(out, open.tag);
                self.scope.leave(stack.len() + 1);
            }
            drain(out)?;
        }
        Ok(())
    }

    fn require_document(&self, parameters: &Parameters, found: &str) -> Result<()> {
        if self.method == Method::Html
            || parameters.doctype_system.is_none() && parameters.standalone.is_none()
        {
            return Ok(());
        }
        let message = format!(
            "doctype-system and standalone need one root element, but the result has {found}"
        );
        Err(Error::new(ErrorCode::SEPM0004, message))
    }

    fn child_text(
        &mut self,
        out: &mut Vec<u8>,
        parameters: &Parameters,
        parent: Option<&Open<'_>>,
        text: &str,
    ) -> Result<()> {
        match parent {
            None => self.text(out, parameters, text),
            Some(parent) if parent.unescaped => parameters.expand_raw(out, text),
            Some(parent) if parent.cdata => {
                self.write_cdata(out, &parameters.normalize(text));
                Ok(())
            }
            Some(_) => parameters.expand(out, text, |out, text| self.escape(out, text, None)),
        }
    }

    fn comment_or_instruction(
        &self,
        out: &mut Vec<u8>,
        parameters: &Parameters,
        tree: &Tree,
        row: Row,
    ) -> Result<()> {
        let value = parameters.normalize(tree.string_value(row));
        match tree.name(row) {
            None => out.extend(["<!--", &value, "-->"].concat().bytes()),
            Some(target) if self.method != Method::Html => {
                write_instruction(out, target.lexical(), &value, "?>")
            }
            Some(_) if value.contains('>') => {
                return Err(Error::new(
                    ErrorCode::SERE0015,
                    "a processing instruction in HTML cannot contain \">\"",
                ));
            }
            Some(target) => write_instruction(out, target.lexical(), &value, ">"),
        }
        Ok(())
    }

    /// Writes a start tag, or a whole element if it has no content.
    fn start_element<'t>(
        &mut self,
        out: &mut Vec<u8>,
        parameters: &Parameters,
        tree: &'t Tree,
        row: Row,
        parent: Option<&Open<'t>>,
        depth: usize,
    ) -> Result<Option<Open<'t>>> {
        let Some(name) = tree.name(row) else {
            return Ok(None);
        };
        let html_name = self.html_name(name);
        let html_name = html_name.as_deref();
        let tag = if self.drops_prefix(name.uri()) {
            name.local_name()
        } else {
            name.lexical()
        };
        if parent.is_none() {
            if self.has_element {
                self.require_document(parameters, "several")?;
            } else {
                self.write_doctype(out, parameters, tag, html_name);
            }
            self.has_element = true;
        }
        out.push(b'<');
        out.extend_from_slice(tag.as_bytes());
        self.write_namespaces(out, parameters, tree, row, depth)?;
        let in_script = parent.is_some_and(|parent| parent.unescaped);
        let mut frozen = parent.is_some_and(|parent| parent.frozen);
        for attribute in tree.attributes(row) {
            let (Some(name), value) = (tree.name(attribute), tree.string_value(attribute)) else {
                continue;
            };
            frozen |= name.is(XML_NAMESPACE, "space") && value == "preserve";
            self.write_attribute(out, parameters, html_name, name, value, in_script)?;
        }

        let adds_content_type = html_name == Some("head") && !parameters.omit_content_type;
        if tree.attributes(row).end == tree.end(row) && !adds_content_type {
            self.close_empty(out, tag, html_name);
            self.scope.leave(depth);
            return Ok(None);
        }
        out.push(b'>');
        let is_html = self.method == Method::Html && html_name.is_some();
        let has_words = || {
            tree.children(row).any(|child| {
                tree.kind(child) == NodeKind::Text
                    && !tree.string_value(child).chars().all(is_whitespace)
            })
        };
        let is_mixed = parameters.indent && !frozen && has_words();
        frozen |= html_name.is_some_and(html::is_formatted)
            || is_mixed && self.method == Method::Xml
            || parameters
                .suppress_indentation
                .iter()
                .any(|listed| self.names_match(listed, name));
        let indented =
            parameters.indent && !frozen && !is_mixed && self.may_indent(tree, row, html_name);
        if adds_content_type {
            if indented {
                break_line(out, depth);
            }
            self.write_content_type(out, parameters, tag);
        }
        Ok(Some(Open {
            end: tree.end(row),
            tag,
            indented,
            frozen,
            unescaped: in_script || is_html && matches!(html_name, Some("script" | "style")),
            cdata: !is_html && parameters.cdata_section_elements.contains(name),
            drops_content_type: adds_content_type,
        }))
    }

    /// The local name in lower case, if the method treats the element as HTML.
    fn html_name(&self, name: &QName) -> Option<String> {
        let lower = || name.local_name().to_ascii_lowercase();
        match (self.method, name.uri()) {
            (Method::Html, "") | (Method::Xhtml, html::XHTML_NAMESPACE) => Some(lower()),
            (Method::Html, html::XHTML_NAMESPACE) if self.html5 => Some(lower()),
            (Method::Xhtml, "") if self.html5 => Some(lower()).filter(|name| html::is_known(name)),
            _ => None,
        }
    }

    fn drops_prefix(&self, uri: &str) -> bool {
        self.html5 && html::is_unprefixed_namespace(uri)
    }

    fn names_match(&self, listed: &QName, name: &QName) -> bool {
        let is_html = |name: &QName| {
            name.uri().is_empty() || self.html5 && name.uri() == html::XHTML_NAMESPACE
        };
        listed == name
            || self.method != Method::Xml
                && (listed.uri() == name.uri() || is_html(listed) && is_html(name))
                && listed.local_name().eq_ignore_ascii_case(name.local_name())
    }

    /// Whether whitespace between the children of an element without words in it is insignificant.
    fn may_indent(&self, tree: &Tree, row: Row, html_name: Option<&str>) -> bool {
        let mut elements = tree
            .children(row)
            .filter(|&child| tree.kind(child) == NodeKind::Element)
            .peekable();
        let is_inline = |child| {
            tree.name(child)
                .is_some_and(|name| match self.html_name(name) {
                    Some(name) => !html::is_block(&name),
                    None => {
                        self.drops_prefix(name.uri()) && matches!(name.local_name(), "math" | "svg")
                    }
                })
        };
        html_name == Some("head")
            || elements.peek().is_some()
                && html_name.is_none_or(html::is_block)
                && !elements.any(is_inline)
    }

    fn close_empty(&self, out: &mut Vec<u8>, tag: &str, html_name: Option<&str>) {
        let is_void = html_name.is_some_and(|name| html::is_void(name, self.html5));
        match self.method {
            Method::Html if is_void => out.push(b'>'),
            Method::Xhtml if is_void => {
                out.extend_from_slice(if self.html5 { b"/>" } else { b" />" })
            }
            Method::Html if html_name.is_none() => out.extend_from_slice(b"/>"),
            Method::Html | Method::Xhtml => {
                out.push(b'>');
                write_end_tag(out, tag);
            }
            _ => out.extend_from_slice(b"/>"),
        }
    }

    fn write_doctype(
        &self,
        out: &mut Vec<u8>,
        parameters: &Parameters,
        tag: &str,
        html_name: Option<&str>,
    ) {
        let is_html = self.method == Method::Html;
        let system = parameters.doctype_system.as_ref();
        let public = parameters
            .doctype_public
            .as_ref()
            .filter(|_| is_html || system.is_some());
        if public.is_none()
            && system.is_none()
            && !(self.html5 && html_name == Some("html") && !self.has_text)
        {
            return;
        }
        let mut doctype = format!("<!DOCTYPE {}", if is_html { "html" } else { tag });
        if let Some(public) = public {
            doctype += &format!(" PUBLIC \"{public}\"");
        }
        if let Some(system) = system {
            let quote = if system.contains('"') { '\'' } else { '"' };
            doctype += &format!(
                "{} {quote}{system}{quote}",
                if public.is_none() { " SYSTEM" } else { "" }
            );
        }
        out.extend_from_slice(doctype.as_bytes());
        out.extend_from_slice(if parameters.indent { b">\n" } else { b">" });
    }

    fn write_namespaces(
        &mut self,
        out: &mut Vec<u8>,
        parameters: &Parameters,
        tree: &Tree,
        row: Row,
        depth: usize,
    ) -> Result<()> {
        let Some(name) = tree.name(row) else {
            return Ok(());
        };
        let prefix = if self.drops_prefix(name.uri()) {
            ""
        } else {
            name.prefix()
        };
        let mut declared = if depth == 1 {
            tree.in_scope_namespaces(row)
        } else {
            let binding = |row| {
                (
                    tree.name(row).map_or("", QName::local_name),
                    tree.string_value(row),
                )
            };
            tree.namespace_declarations(row).map(binding).collect()
        };
        let may_undeclare = parameters.undeclare_prefixes && self.method != Method::Html;
        declared.retain(|&(bound, uri)| {
            let is_expressible = bound.is_empty() || !uri.is_empty() || may_undeclare;
            is_expressible
                && if bound == prefix {
                    uri == name.uri()
                } else {
                    !self.drops_prefix(uri)
                }
        });
        let of_attributes = tree
            .attributes(row)
            .filter_map(|row| tree.name(row))
            .filter(|name| !name.prefix().is_empty());
        let needed = [(prefix, name.uri())]
            .into_iter()
            .chain(of_attributes.map(|name| (name.prefix(), name.uri())));
        for (prefix, uri) in declared.into_iter().chain(needed) {
            if self.scope.bind(depth, prefix, uri) {
                write_declaration_name(out, prefix);
                self.escape(out, uri, Some(false))?;
                out.push(b'"');
            }
        }
        Ok(())
    }

    fn write_attribute(
        &self,
        out: &mut Vec<u8>,
        parameters: &Parameters,
        element: Option<&str>,
        name: &QName,
        value: &str,
        in_script: bool,
    ) -> Result<()> {
        out.push(b' ');
        out.extend_from_slice(name.lexical().as_bytes());
        let html = element
            .filter(|_| name.uri().is_empty())
            .map(|element| (element, name.local_name().to_ascii_lowercase()));
        let is_html = self.method == Method::Html && element.is_some();
        if is_html
            && html.as_ref().is_some_and(|(_, name)| {
                value.eq_ignore_ascii_case(name) && html::is_boolean_attribute(name)
            })
        {
            return Ok(());
        }
        out.extend_from_slice(b"=\"");
        if in_script {
            parameters.expand_raw(out, value)?;
        } else if !parameters.keep_uri_attributes
            && html.is_some_and(|(element, name)| html::is_uri_attribute(element, &name))
        {
            self.escape(
                out,
                &percent_encode(&normalize(Normalization::Nfc, value)),
                Some(is_html),
            )?;
        } else {
            parameters.expand(out, value, |out, text| {
                self.escape(out, text, Some(is_html))
            })?;
        }
        out.push(b'"');
        Ok(())
    }

    fn write_content_type(&self, out: &mut Vec<u8>, parameters: &Parameters, head: &str) {
        let tag = head
            .split_once(':')
            .map_or("meta".to_owned(), |(prefix, _)| format!("{prefix}:meta"));
        let media_type = parameters.media_type.as_deref().unwrap_or("text/html");
        out.extend(format!("<{tag} http-equiv=\"Content-Type\" content=\"").bytes());
        escape_attribute(
            &format!("{media_type}; charset={}", parameters.encoding_name()),
            out,
        );
        out.push(b'"');
        self.close_empty(out, &tag, Some("meta"));
    }

    fn is_content_type(&self, tree: &Tree, row: Row) -> bool {
        tree.name(row)
            .and_then(|name| self.html_name(name))
            .as_deref()
            == Some("meta")
            && tree.attributes(row).any(|attribute| {
                tree.name(attribute)
                    .is_some_and(|name| name.lexical().eq_ignore_ascii_case("http-equiv"))
                    && tree
                        .string_value(attribute)
                        .trim()
                        .eq_ignore_ascii_case("content-type")
            })
    }

    /// Escapes text, or with `attribute` a value, which by that flag belongs to an HTML element.
    fn escape(&self, out: &mut Vec<u8>, text: &str, attribute: Option<bool>) -> Result<()> {
        let plain = if attribute.is_some() {
            escape_attribute
        } else {
            escape_text
        };
        let is_html = self.method == Method::Html;
        if !is_html && self.charset == Charset::Utf8 {
            plain(text, out);
            return Ok(());
        }
        for (at, character) in text.char_indices() {
            match character {
                '\u{7F}'..='\u{9F}' if is_html && !self.html5 => {
                    let message = format!(
                        "HTML before version 5 does not allow U+{:04X}",
                        u32::from(character)
                    );
                    return Err(Error::new(ErrorCode::SERE0014, message));
                }
                '<' | '>' if attribute == Some(true) => push_char(out, character),
                '&' if attribute == Some(true) && text[at + 1..].starts_with('{') => out.push(b'&'),
                '\u{A0}' if is_html => out.extend_from_slice(b"&nbsp;"),
                _ if !self.charset.has(character) => self.write_reference(out, character),
                _ => plain(character.encode_utf8(&mut [0; 4]), out),
            }
        }
        Ok(())
    }

    fn write_reference(&self, out: &mut Vec<u8>, character: char) {
        let code = u32::from(character);
        out.extend(
            if self.method == Method::Html {
                format!("&#{code};")
            } else {
                format!("&#x{code:X};")
            }
            .bytes(),
        );
    }

    fn write_cdata(&self, out: &mut Vec<u8>, mut text: &str) {
        let needs_reference = |character| {
            matches!(character, '\r' | '\u{7F}'..='\u{9F}' | '\u{2028}')
                || !self.charset.has(character)
        };
        while !text.is_empty() {
            let (section, rest) = text.split_at(text.find(needs_reference).unwrap_or(text.len()));
            if !section.is_empty() {
                out.extend(
                    [
                        "<![CDATA[",
                        &section.replace("]]>", "]]]]><![CDATA[>"),
                        "]]>",
                    ]
                    .concat()
                    .bytes(),
                );
            }
            let mut characters = rest.chars();
            if let Some(character) = characters.next() {
                self.write_reference(out, character);
            }
            text = characters.as_str();
        }
    }
}

fn write_end_tag(out: &mut Vec<u8>, tag: &str) {
    crate::node::append(out, b"</", tag.as_bytes(), b">");
}

pub(crate) fn break_line(out: &mut Vec<u8>, depth: usize) {
    out.push(b'\n');
    out.resize(out.len() + 2 * depth.min(DEEPEST_INDENT), b' ');
}

/// Escapes all but printable ASCII, as `fn:escape-html-uri` does.
fn percent_encode(uri: &str) -> String {
    let encode = |byte: u8| {
        if (0x20..0x7F).contains(&byte) {
            char::from(byte).into()
        } else {
            format!("%{byte:02X}")
        }
    };
    uri.bytes().map(encode).collect()
}
