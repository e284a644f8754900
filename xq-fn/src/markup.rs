//! Parsing and serializing XML.

use std::sync::Arc;

use xq_serialize::Parameters;
use xq_tree::load::{self, Loader, Origin};
use xq_xdm::{CallContext, Error, Item, Node, Result, Row, Sequence, err};

use crate::declare::{Context, builtins};

builtins!(
    /// The document that a string of XML describes.
    #[builtin(
        "fn:parse-xml($arg as xs:string?) as document-node(element(*))?",
        CONTEXT,
        CONSTRUCTS_NODES
    )]
    fn parse_xml(context: Context, text: Option<&str>) -> Result<Option<Node>> {
        text.map(|text| parse(context, text, Loader::add_str))
            .transpose()
    }

    /// A document node for XML content, which may have text and several elements at the top.
    #[builtin(
        "fn:parse-xml-fragment($arg as xs:string?) as document-node()?",
        CONTEXT,
        CONSTRUCTS_NODES
    )]
    fn parse_xml_fragment(context: Context, text: Option<&str>) -> Result<Option<Node>> {
        text.map(|text| parse(context, text, Loader::add_fragment))
            .transpose()
    }

    /// The items as XML, HTML, JSON or text, by the parameters in a map or an element.
    #[builtin("fn:serialize($arg as item()*, $params as item()? = ()) as xs:string")]
    fn serialize(_: Context, items: &Sequence, parameters: Option<&Item>) -> Result<String> {
        xq_serialize::to_string(items, &Parameters::from_item(parameters)?)
    }
);

fn parse(
    context: &dyn CallContext,
    text: &str,
    add: fn(&mut Loader, &str, &Origin) -> Result<Row, load::Error>,
) -> Result<Node> {
    let options = context.resources().xml_options().unwrap_or_else(|| {
        let mut closed = load::Options::default();
        closed.resolver = Arc::new(xq_xml::NoResolver);
        closed
    });
    let mut origin = Origin::default();
    origin.location = context.static_context().base_uri.clone();
    origin.base_uri = origin.location.as_deref().map(Arc::from);
    let mut loader = Loader::new(options);
    let parsed = add(&mut loader, text, &origin)
        .and_then(|row| Ok(Node::new(Arc::new(loader.finish()?), row)));
    parsed.map_err(|error| {
        let place = match error.position() {
            Some(at) if error.location() == origin.location.as_deref() => {
                format!(
                    "line {}, column {}: {}",
                    at.line,
                    at.column,
                    error.message()
                )
            }
            _ => error.to_string(),
        };
        match error.kind() {
            load::ErrorKind::Limit => Error::limit(place),
            _ => err!(FODC0006, "the string is not well-formed XML: {place}"),
        }
    })
}
