//! Random documents, compared with another parser and with themselves after damage.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};

use crate::support::{expanded, outcome};

pub fn config(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1998),
        failure_persistence: None,
        ..Config::default()
    }
}

/// A document with namespaces, entities, and markup that only looks like an element `rec`.
pub fn document() -> impl Strategy<Value = String> {
    let leaf = select(vec![
        "word",
        " ",
        "é𝄞",
        "\n",
        "x\r\ny",
        "] ",
        "&lt;rec>",
        "&#x20AC;",
        "&text;",
        "&markup;",
        "<!-- <rec> -->",
        "<![CDATA[</rec><!--]]>",
        "<![CDATA[<rec>]]>",
        "<?go <rec>?>",
        "<rec/>",
        "<record/>",
    ]);
    let element = |content: BoxedStrategy<String>| {
        let name = select(vec![
            "a",
            "rec",
            "rec",
            "p:b",
            "größe",
            "a-name-that-is-longer-than-a-lookup-key",
        ]);
        let attributes = [
            " x='/>'",
            " y = \"a\t&text;&#9;'\"",
            " p:z='rec>'",
            "\nxmlns='urn:d'",
            " xmlns:p='urn:&text;'",
        ];
        (
            name,
            proptest::sample::subsequence(attributes.to_vec(), 0..=3),
            prop::collection::vec(content, 0..5),
        )
            .prop_map(|(name, attributes, content)| {
                format!(
                    "<{name}{}>{}</{name}>",
                    attributes.concat(),
                    content.concat()
                )
            })
    };
    prop::collection::vec(leaf.prop_map(String::from).prop_recursive(5, 60, 5, element), 0..6).prop_map(|content| {
        format!("<!DOCTYPE r [<!ENTITY text 'two words'><!ENTITY markup '<i>&text;</i>'>]><r xmlns:p='urn:p'>{}</r>", content.concat())
    })
}

/// Writes a node as [`crate::support::Trace`] would.
pub fn trace_of(node: roxmltree::Node<'_, '_>) -> String {
    let content: String = node.children().map(trace_of).collect();
    match node.node_type() {
        roxmltree::NodeType::Root => content,
        roxmltree::NodeType::Element => {
            let attribute = |a: roxmltree::Attribute<'_, '_>| {
                format!(
                    " {}='{}'",
                    expanded(a.namespace().unwrap_or(""), a.name()),
                    a.value()
                )
            };
            let name = expanded(
                node.tag_name().namespace().unwrap_or(""),
                node.tag_name().name(),
            );
            format!(
                "<{name}{}>{content}</>",
                node.attributes().map(attribute).collect::<String>()
            )
        }
        roxmltree::NodeType::Text => node.text().unwrap().into(),
        roxmltree::NodeType::Comment => format!("<!--{}-->", node.text().unwrap()),
        roxmltree::NodeType::PI => node
            .pi()
            .map(|pi| format!("<?{} {}?>", pi.target, pi.value.unwrap_or("")))
            .unwrap(),
    }
}

pub fn reference_tree(text: &str) -> roxmltree::Document<'_> {
    roxmltree::Document::parse_with_options(
        text,
        roxmltree::ParsingOptions {
            allow_dtd: true,
            ..Default::default()
        },
    )
    .unwrap()
}

/// `text` with one byte replaced, inserted or removed.
pub fn damaged(text: &str, at: Index, byte: u8, how: u8) -> Vec<u8> {
    let (mut bytes, at) = (text.as_bytes().to_vec(), at.index(text.len()));
    match how % 3 {
        0 => bytes[at] = byte,
        1 => bytes.insert(at, byte),
        _ => drop(bytes.remove(at)),
    }
    bytes
}

pub fn troublesome_byte() -> impl Strategy<Value = u8> {
    select(b"<>&;'\"]-?!/:= \r\0\xC3\xFFx".to_vec())
}

proptest! {
    #![proptest_config(config(200))]

    #[test]
    fn events_equal_those_of_roxmltree(text in document()) {
        prop_assert_eq!(outcome(&text).unwrap(), trace_of(reference_tree(&text).root()));
    }

    /// `outcome` asserts that block sizes, threads and skipping make no difference.
    #[test]
    fn damage_gives_one_located_verdict(text in document(), at: Index, byte in troublesome_byte(), how: u8) {
        if let Err(error) = outcome(damaged(&text, at, byte, how)) {
            prop_assert!(error.position().is_some(), "{}", error);
        }
    }
}
