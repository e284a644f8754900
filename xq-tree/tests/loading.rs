//! XML to trees: whole, many at once and projected.

use std::path::Path;

use xq_tree::load::{Loader, Options, Origin, Projection, Test, from_str};
use xq_tree::{ClassFlags, NodeKind, Tree};

/// Each row as its path, with the value of a leaf.
fn rows(tree: &Tree) -> Vec<String> {
    let describe = |row| match (tree.kind(row), tree.synopsis().path(tree.class_id(row))) {
        (NodeKind::Document | NodeKind::Element, path) => path,
        (_, path) => format!("{path}={}", tree.string_value(row)),
    };
    (0..tree.len()).map(describe).collect()
}

/// The path and the counts of each class that has nodes.
fn counts(tree: &Tree) -> Vec<(String, u32, u32)> {
    let classes = tree
        .synopsis()
        .ids()
        .map(|id| (id, tree.synopsis().class(id)));
    let mut counts: Vec<_> = classes
        .map(|(id, class)| (tree.synopsis().path(id), class.count, class.parents))
        .collect();
    counts.retain(|&(_, count, parents)| (count, parents) != (0, 0));
    counts.sort();
    counts
}

fn projected(xml: &str, projection: Projection) -> Vec<String> {
    let mut loader = Loader::projecting(Options::default(), projection);
    loader.add_str(xml, &Origin::default()).unwrap();
    rows(&loader.finish().unwrap())
}

fn element(name: &str) -> Test {
    Test::Element(Some(name.into()))
}

#[test]
fn every_kind_of_node_gets_its_row_and_adjacent_text_is_one() {
    let tree = from_str(
        "<?go on?><p:a x='1' xmlns:p='urn:p'>t&amp;<![CDATA[u]]><!--c-->v<b><![CDATA[]]></b></p:a>",
    )
    .unwrap();
    let expected = [
        "/",
        "/processing-instruction(go)=on",
        "/p:a",
        "/p:a/namespace::p=urn:p",
        "/p:a/@x=1",
        "/p:a/text()=t&u",
        "/p:a/comment()=c",
        "/p:a/text()=v",
        "/p:a/b",
    ];
    assert_eq!(rows(&tree), expected);
    assert_eq!(
        (tree.name(2).unwrap().uri(), tree.string_value(2)),
        ("urn:p", "t&uv")
    );
}

#[test]
fn declared_types_become_flags() {
    let tree = from_str(
        "<!DOCTYPE a [<!ATTLIST a i ID #IMPLIED r IDREF #IMPLIED>]><a i='x' r='x' c='x'/>",
    )
    .unwrap();
    assert_eq!(
        [2, 3, 4].map(|row| tree.class(row).flags),
        [ClassFlags::ID, ClassFlags::IDREFS, ClassFlags::NONE]
    );
}

#[test]
fn a_document_that_fails_leaves_no_trace() {
    let load = |documents: &[&str]| {
        let mut loader = Loader::default();
        let added: Vec<_> = documents
            .iter()
            .filter_map(|xml| {
                loader
                    .add_str(xml, &Origin::of_file(Path::new("a.xml")))
                    .ok()
            })
            .collect();
        let tree = loader.finish().unwrap();
        (
            added,
            rows(&tree),
            counts(&tree),
            format!("{:?}", tree.parts().documents.iter().collect::<Vec<_>>()),
        )
    };
    let (first, last) = ("<a><b x='1'>t</b><b/></a>", "<a><b/>u<b>v</b></a>");
    assert_eq!(
        load(&["<a><b/>", first, "<a><b x='2'>w</b><b/><c>cut", last, "<a>"]),
        load(&[first, last])
    );
}

#[test]
fn a_loader_starts_anew_after_finishing() {
    let mut loader = Loader::default();
    for (xml, expected) in [
        ("<a><b/></a>", ["/", "/a", "/a/b"]),
        ("<b><a/></b>", ["/", "/b", "/b/a"]),
    ] {
        assert_eq!(loader.add(xml.as_bytes(), &Origin::default()), Ok(0));
        assert_eq!(rows(&loader.finish().unwrap()), expected);
    }
}

#[test]
fn threads_build_the_same_tree() {
    let xml: String = (0..3000)
        .map(|n| format!("<e{0} n='{n}'>é{n}<![CDATA[<x>]]></e{0}>", n % 70))
        .collect();
    let load = |threads| {
        let mut options = Options::default();
        (options.threads, options.block_bytes) = (threads, 500);
        let mut loader = Loader::new(options);
        loader.add_fragment(&xml, &Origin::default()).unwrap();
        loader.finish().unwrap()
    };
    let (one, many) = (load(1), load(4));
    assert_eq!(rows(&one), rows(&many));
    assert_eq!(one.parts().classes.all(), many.parts().classes.all());
}

#[test]
fn a_deep_document_loads() {
    let tree = from_str(&format!(
        "{}x{}",
        "<a>".repeat(100_000),
        "</a>".repeat(100_000)
    ))
    .unwrap();
    assert_eq!(
        (
            tree.level(100_001),
            tree.string_value(0),
            tree.parent(100_001)
        ),
        (100_001, "x", Some(100_000))
    );
}

#[test]
fn a_projection_keeps_its_paths_with_their_ancestors_and_namespaces() {
    let mut projection = Projection::default();
    let books = projection.step(Projection::ROOT, true, element("book"));
    projection.step(books, false, Test::Attribute(Some("id".into())));
    let titles = projection.step(books, false, element("title"));
    projection.keep_subtree(titles);
    let xml = "<lib n='1' xmlns:x='urn:x'>a<desk><pen/></desk><shelf>b<x:book id='7' y='2'><title>T<i k='v'/></title><by>Z</by></x:book></shelf></lib>";
    let book = "/lib/shelf/x:book";
    let below = [
        "",
        "/@id=7",
        "/title",
        "/title/text()=T",
        "/title/i",
        "/title/i/@k=v",
    ]
    .map(|rest| format!("{book}{rest}"));
    let above = ["/", "/lib", "/lib/namespace::x=urn:x", "/lib/shelf"].map(String::from);
    assert_eq!(projected(xml, projection), [&above[..], &below].concat());
}

#[test]
fn text_stays_apart_where_a_node_was_dropped() {
    let mut projection = Projection::default();
    let root = projection.step(Projection::ROOT, false, element("a"));
    projection.step(root, false, Test::Text);
    assert_eq!(
        projected("<a>1<b>no</b>2<!--c-->3&amp;</a>", projection),
        ["/", "/a", "/a/text()=1", "/a/text()=2", "/a/text()=3&"]
    );
}

#[cfg(unix)]
#[test]
fn a_file_has_an_absolute_escaped_uri() {
    assert_eq!(
        Origin::of_file(Path::new("/data/x/../my é#.xml"))
            .uri
            .as_deref(),
        Some("file:///data/my%20%C3%A9%23.xml")
    );
}

#[test]
fn large_columns_are_the_same_with_a_second_thread_and_in_pieces() {
    let record = |number: usize| format!("<e n='{number}'>{}</e>", "text ".repeat(number % 40));
    let xml = format!("<log>{}</log>", (0..80_000).map(record).collect::<String>());
    let [alone, helped] = [1, 2].map(|threads| {
        let mut options = Options::default();
        options.threads = threads;
        let mut loader = Loader::new(options);
        loader.add_str(&xml, &Origin::default()).unwrap();
        loader.finish().unwrap().into_parts()
    });
    assert!(alone.offsets.all() == helped.offsets.all());
    let mut text = Vec::new();
    for piece in helped.text.into_pieces() {
        text.extend_from_slice(piece.as_ref());
    }
    assert!(text.len() > 6 << 20 && text == alone.text.all());
}
