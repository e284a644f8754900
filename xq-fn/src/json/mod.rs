//! Reading and writing JSON.

mod from_xml;
mod parser;
mod read;

use xq_xdm::{Node, Result, Sequence};

use crate::convert::NodeRef;
use crate::declare::{Context, builtins};
use crate::options::Options;

builtins!(
    /// JSON text as maps, arrays and atomic values.
    #[builtin("fn:parse-json($json-text as xs:string?, $options as map(*) = map {}) as item()?")]
    fn parse_json(context: Context, text: Option<&str>, options: Options) -> Result<Sequence> {
        text.map_or(Ok(Sequence::empty()), |text| {
            read::to_items(context, text, options)
        })
    }

    /// A JSON resource as maps, arrays and atomic values.
    #[builtin(
        "fn:json-doc($href as xs:string?, $options as map(*) = map {}) as item()?",
        CONTEXT
    )]
    fn json_doc(context: Context, uri: Option<&str>, options: Options) -> Result<Sequence> {
        let text = uri
            .map(|uri| crate::resources::read_json(context, uri))
            .transpose()?;
        parse_json(context, text.as_deref(), options)
    }

    /// JSON text as a document.
    #[builtin(
        "fn:json-to-xml($json-text as xs:string?, $options as map(*) = map {}) as document-node()?",
        CONTEXT,
        CONSTRUCTS_NODES
    )]
    fn json_to_xml(context: Context, text: Option<&str>, options: Options) -> Result<Option<Node>> {
        text.map(|text| read::to_xml(context, text, options))
            .transpose()
    }

    /// The JSON text for a tree of the form that `fn:json-to-xml` gives.
    #[builtin("fn:xml-to-json($input as node()?, $options as map(*) = map {}) as xs:string?")]
    fn xml_to_json(_: Context, node: Option<NodeRef>, options: Options) -> Result<Option<String>> {
        let indent = options.flag("indent")?;
        node.map(|node| from_xml::write(node.tree, node.row, indent))
            .transpose()
    }
);
