//! Serialization parameters, and their values as text.

use std::collections::BTreeMap;

use xq_tree::QName;
use xq_xdm::{Error, ErrorCode, Result};
use xq_xml::chars::{is_ncname, is_nmtoken, is_public_id_char, is_whitespace, split_qname};

/// An output method.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// XML.
    #[default]
    Xml,
    /// XML that browsers also read as HTML.
    Xhtml,
    /// HTML.
    Html,
    /// The string value of the result.
    Text,
    /// One JSON value.
    Json,
    /// Any value, in a form close to XQuery syntax.
    Adaptive,
    /// One item on a line: atomic values and text nodes raw, other nodes as XML, and maps, arrays
    /// and functions as in [`Method::Adaptive`]. Not a W3C method.
    Lines,
    /// Each item as a JSON value on its own line. Not a W3C method.
    JsonLines,
    /// Each item as a record of RFC 4180. Not a W3C method.
    ///
    /// An array gives a cell for each member. A map gives a cell for each key of the header, an
    /// element one for each attribute and child element. Other items give one cell.
    Csv,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Normalization {
    Nfc,
    Nfd,
    Nfkc,
    Nfkd,
}

/// How [`Method::Csv`] writes records.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CsvOptions {
    /// What stands between two cells.
    pub separator: char,
    /// Whether maps and elements get a first line with the column names.
    pub header: bool,
    /// The columns for maps and elements. If empty, they are the names in all records, in the order
    /// of their first appearance, and the records are held back until the last has arrived.
    pub columns: Vec<String>,
    /// Puts an apostrophe before text that a spreadsheet would take for a formula.
    pub guard_formulas: bool,
}

impl Default for CsvOptions {
    fn default() -> Self {
        Self {
            separator: ',',
            header: true,
            columns: Vec::new(),
            guard_formulas: false,
        }
    }
}

/// The settings of a [`Serializer`](crate::Serializer).
///
/// The defaults are those of `fn:serialize` with an empty map: the XML method, UTF-8, no XML
/// declaration and no indentation.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Parameters {
    pub(crate) method: Method,
    pub(crate) allow_duplicate_names: bool,
    pub(crate) byte_order_mark: Option<bool>,
    pub(crate) cdata_section_elements: Vec<QName>,
    pub(crate) doctype_public: Option<String>,
    pub(crate) doctype_system: Option<String>,
    pub(crate) encoding: Option<String>,
    pub(crate) keep_uri_attributes: bool,
    pub(crate) html_version: Option<f64>,
    pub(crate) omit_content_type: bool,
    pub(crate) indent: bool,
    pub(crate) item_separator: Option<String>,
    pub(crate) json_node_output_method: Method,
    pub(crate) media_type: Option<String>,
    pub(crate) normalization: Option<Normalization>,
    pub(crate) omit_xml_declaration: Option<bool>,
    pub(crate) standalone: Option<bool>,
    pub(crate) suppress_indentation: Vec<QName>,
    pub(crate) undeclare_prefixes: bool,
    pub(crate) character_map: BTreeMap<char, String>,
    pub(crate) version: Option<String>,
    pub(crate) csv: CsvOptions,
    pub(crate) leaves_as_values: bool,
    pub(crate) terminator: Option<char>,
}

impl Parameters {
    /// The names that [`Parameters::set`] takes.
    pub const NAMES: &[&str] = xq_xdm::internal::SERIALIZATION_PARAMETERS;

    /// The defaults, with this method.
    pub fn new(method: Method) -> Self {
        Self {
            method,
            ..Self::default()
        }
    }

    /// The output method.
    pub fn method(&self) -> Method {
        self.method
    }

    /// Changes the output method.
    pub fn set_method(&mut self, method: Method) {
        self.method = method;
    }

    /// The settings of [`Method::Csv`], to change them.
    pub fn csv_mut(&mut self) -> &mut CsvOptions {
        &mut self.csv
    }

    /// Makes the JSON and text methods write an attribute or a text node as its value. By the
    /// specification, the first is an error and the second is escaped as XML within JSON.
    pub fn write_leaves_as_values(&mut self) {
        self.leaves_as_values = true;
    }

    /// Ends output that is not empty with `terminator`, such as the line feed of a command-line tool.
    pub fn set_terminator(&mut self, terminator: char) {
        self.terminator = Some(terminator);
    }

    /// Writes `replacement`, unescaped, for each `character` in text and attribute values.
    pub fn map_character(&mut self, character: char, replacement: &str) {
        self.character_map.insert(character, replacement.to_owned());
    }

    /// Sets a parameter from its text. Element names must be unprefixed or of the form `Q{uri}local`.
    pub fn set(&mut self, name: &str, value: &str) -> Result<()> {
        self.set_with_namespaces(name, value, &|_| None)
    }

    /// Sets a parameter from its text. `resolve` gives the URI of a prefix in a list of element
    /// names; the empty prefix asks for the default namespace.
    ///
    /// An unknown name is `XQST0109`, and an invalid value is `SEPM0016`.
    pub fn set_with_namespaces(
        &mut self,
        name: &str,
        value: &str,
        resolve: &dyn Fn(&str) -> Option<String>,
    ) -> Result<()> {
        let token = value.trim_matches(is_whitespace);
        let invalid = |expected: &str| {
            let message = format!(
                "invalid value \"{value}\" for the serialization parameter {name} (expected {expected})"
            );
            Error::new(ErrorCode::SEPM0016, message)
        };
        let flag = || match token {
            "yes" | "true" | "1" => Ok(true),
            "no" | "false" | "0" => Ok(false),
            _ => Err(invalid("yes or no")),
        };
        let names = || {
            let words = token.split(is_whitespace).filter(|word| !word.is_empty());
            words
                .map(|word| {
                    parse_name(word, resolve)
                        .ok_or_else(|| invalid("element names with known prefixes"))
                })
                .collect::<Result<_>>()
        };
        let method = || match token.strip_prefix("Q{}").unwrap_or(token) {
            "xml" => Ok(Method::Xml),
            "xhtml" => Ok(Method::Xhtml),
            "html" => Ok(Method::Html),
            "text" => Ok(Method::Text),
            "json" if name == "method" => Ok(Method::Json),
            "adaptive" if name == "method" => Ok(Method::Adaptive),
            _ if name == "method" => Err(invalid("xml, xhtml, html, text, json or adaptive")),
            _ => Err(invalid("xml, xhtml, html or text")),
        };
        let unless_empty = || (!value.is_empty()).then(|| value.to_owned());
        match name {
            "allow-duplicate-names" => self.allow_duplicate_names = flag()?,
            "byte-order-mark" => self.byte_order_mark = Some(flag()?),
            "cdata-section-elements" => self.cdata_section_elements = names()?,
            "doctype-public" if !value.chars().all(is_public_id_char) => {
                return Err(invalid("a public identifier"));
            }
            "doctype-public" => self.doctype_public = unless_empty(),
            "doctype-system" if value.contains('"') && value.contains('\'') => {
                return Err(invalid("at most one kind of quote"));
            }
            "doctype-system" => self.doctype_system = unless_empty(),
            "encoding"
                if token.is_empty() || !token.bytes().all(|byte| byte.is_ascii_graphic()) =>
            {
                return Err(invalid("the name of an encoding"));
            }
            "encoding" => self.encoding = Some(token.to_owned()),
            "escape-uri-attributes" => self.keep_uri_attributes = !flag()?,
            "html-version" => {
                self.html_version =
                    Some(parse_decimal(token).ok_or_else(|| invalid("a decimal number"))?)
            }
            "include-content-type" => self.omit_content_type = !flag()?,
            "indent" => self.indent = flag()?,
            "item-separator" => self.item_separator = Some(value.to_owned()),
            "json-node-output-method" => self.json_node_output_method = method()?,
            "media-type" => self.media_type = Some(token.to_owned()),
            "method" => self.method = method()?,
            "normalization-form" => {
                self.normalization = match token {
                    "none" => None,
                    "NFC" => Some(Normalization::Nfc),
                    "NFD" => Some(Normalization::Nfd),
                    "NFKC" => Some(Normalization::Nfkc),
                    "NFKD" => Some(Normalization::Nfkd),
                    _ if is_nmtoken(token) => {
                        let message =
                            format!("the normalization form \"{token}\" is not supported");
                        return Err(Error::new(ErrorCode::SESU0011, message));
                    }
                    _ => return Err(invalid("NFC, NFD, NFKC, NFKD or none")),
                }
            }
            "omit-xml-declaration" => self.omit_xml_declaration = Some(flag()?),
            "standalone" if token == "omit" => self.standalone = None,
            "standalone" => self.standalone = Some(flag()?),
            "suppress-indentation" => self.suppress_indentation = names()?,
            "undeclare-prefixes" => self.undeclare_prefixes = flag()?,
            "version" => self.version = Some(token.to_owned()),
            _ => {
                let message = format!(
                    "unknown serialization parameter \"{name}\" (available: {})",
                    Self::NAMES.join(", ")
                );
                return Err(Error::new(ErrorCode::XQST0109, message));
            }
        }
        Ok(())
    }

    pub(crate) fn encoding_name(&self) -> &str {
        self.encoding.as_deref().unwrap_or("UTF-8")
    }

    pub(crate) fn xml_version(&self) -> &str {
        self.version.as_deref().unwrap_or("1.0")
    }

    /// Unless told otherwise, the declaration appears only where it has something to say.
    pub(crate) fn has_xml_declaration(&self) -> bool {
        !self
            .omit_xml_declaration
            .unwrap_or(self.standalone.is_none())
    }
}

fn parse_name(word: &str, resolve: &dyn Fn(&str) -> Option<String>) -> Option<QName> {
    if let Some(rest) = word.strip_prefix("Q{") {
        let (uri, local) = rest.split_once('}')?;
        return is_ncname(local).then(|| QName::new(uri, "", local));
    }
    let (prefix, local) = split_qname(word)?;
    let uri = resolve(prefix).or_else(|| prefix.is_empty().then(String::new))?;
    Some(QName::new(&uri, prefix, local))
}

pub(crate) fn parse_decimal(text: &str) -> Option<f64> {
    text.parse()
        .ok()
        .filter(|_| !text.contains(char::is_alphabetic))
}
