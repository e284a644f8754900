//! External DTDs and entities, the rules on which files may be read, and catalogs.

use std::path::Path;
use std::sync::Arc;

use tempfile::TempDir;
use xq_xml::{Catalog, ErrorKind, FileResolver, NoResolver, Options, Parser, Resolver, Result};

use crate::support::{Trace, assert_mentions};

fn folder(files: &[(&str, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    folder
}

/// Saves `text` as `in/doc.xml` and parses it.
fn parse(root: &Path, text: &str, resolver: impl Resolver + 'static) -> Result<String> {
    std::fs::create_dir_all(root.join("in")).unwrap();
    std::fs::write(root.join("in/doc.xml"), text).unwrap();
    let (mut options, mut trace) = (Options::default(), Trace::default());
    options.resolver = Arc::new(resolver);
    Parser::new(options)
        .parse_file(root.join("in/doc.xml"), &mut trace)
        .map(|()| trace.text)
}

fn including(system_id: &str) -> String {
    format!("<!DOCTYPE r [<!ENTITY e SYSTEM '{system_id}'>]><r>&e;</r>")
}

#[test]
fn identifiers_are_relative_to_the_file_that_declares_them() {
    let root = folder(&[
        (
            "my dtds/main.DTD",
            "<!ENTITY % chars SYSTEM 'sets/chars.ent'>%chars;<!ENTITY issue 'first'><!ATTLIST r lang CDATA 'sv'>",
        ),
        (
            "my dtds/sets/chars.ent",
            "<?xml encoding='UTF-8'?><!ENTITY ouml '&#246;'>",
        ),
        ("in/parts/one.xml", "\u{FEFF}<p>Malm&ouml;</p>\r\n"),
    ]);
    let text = "<!DOCTYPE r SYSTEM '../my%20dtds/main.DTD' [<!ENTITY issue 'second'><!ENTITY one SYSTEM 'parts/one.xml'>]>\
                <r a='&ouml;'>&one;&issue;</r>";
    assert_eq!(
        parse(root.path(), text, FileResolver::default()).unwrap(),
        "<r a='ö' lang='sv'><p>Malmö</>\nsecond</>"
    );
}

#[test]
fn a_fault_in_an_external_file_names_that_file() {
    let root = folder(&[
        ("in/bad.dtd", "\n<!ELEMENT r>"),
        ("in/bad.xml", "\n\n<p></q>"),
    ]);
    assert_mentions(
        &parse(
            root.path(),
            "<!DOCTYPE r SYSTEM 'bad.dtd'><r/>",
            FileResolver::default(),
        )
        .unwrap_err(),
        "bad.dtd:2:12:",
    );
    assert_mentions(
        &parse(root.path(), &including("bad.xml"), FileResolver::default()).unwrap_err(),
        "bad.xml:3:4:",
    );
}

#[test]
fn a_remote_dtd_is_skipped_unless_a_copy_is_beside_the_document() {
    let root = folder(&[]);
    let doctype = "<!DOCTYPE r PUBLIC '-//Example//R' 'https://example.invalid/v1/r.dtd'>";
    assert_eq!(
        parse(
            root.path(),
            &format!("{doctype}<r/>"),
            FileResolver::default()
        )
        .unwrap(),
        "<r></>"
    );
    let error = parse(
        root.path(),
        &format!("{doctype}<r>&e;</r>"),
        FileResolver::default(),
    )
    .unwrap_err();
    for words in [
        "&e;",
        "https://example.invalid/v1/r.dtd",
        "local copy named r.dtd",
        "catalog",
    ] {
        assert_mentions(&error, words);
    }
    std::fs::write(root.path().join("in/r.dtd"), "<!ENTITY e 'x'>").unwrap();
    assert_eq!(
        parse(
            root.path(),
            &format!("{doctype}<r>&e;</r>"),
            FileResolver::default()
        )
        .unwrap(),
        "<r>x</>"
    );
}

#[test]
fn declarations_after_a_skipped_entity_are_ignored() {
    let root = folder(&[(
        "in/r.dtd",
        "<!ENTITY % gone SYSTEM 'gone.ent'>%gone;<!ELEMENT r (%model;)*><!ATTLIST r a CDATA '1'>",
    )]);
    assert_eq!(
        parse(
            root.path(),
            "<!DOCTYPE r SYSTEM 'r.dtd'><r/>",
            FileResolver::default()
        )
        .unwrap(),
        "<r></>"
    );
}

#[test]
fn other_files_outside_the_folder_need_permission() {
    let root = folder(&[
        ("private/notes.txt", "private"),
        ("in-too/notes.txt", "private"),
    ]);
    let absolute = root.path().join("private/notes.txt");
    for system_id in [
        "../private/notes.txt",
        "../in-too/notes.txt",
        "%2E%2E/private/notes.txt",
        absolute.to_str().unwrap(),
    ] {
        let error = parse(root.path(), &including(system_id), FileResolver::default()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Entity);
        assert_mentions(&error, "outside its folder");
    }
    let allowing = FileResolver::default().allow(root.path().join("private"));
    assert_eq!(
        parse(root.path(), &including("../private/notes.txt"), allowing).unwrap(),
        "<r>private</>"
    );
}

#[cfg(unix)]
#[test]
fn a_link_is_judged_by_its_target() {
    let root = folder(&[("notes.txt", "private"), ("in/other.txt", "")]);
    std::os::unix::fs::symlink("../notes.txt", root.path().join("in/link.ent")).unwrap();
    assert_mentions(
        &parse(root.path(), &including("link.ent"), FileResolver::default()).unwrap_err(),
        "outside its folder",
    );
}

#[test]
fn input_that_is_no_file_has_no_folder() {
    // Tests run in the crate's folder.
    for location in [None, Some("<stdin>")] {
        let error = Parser::default()
            .parse_str(&including("Cargo.toml"), location, &mut ())
            .unwrap_err();
        assert_mentions(&error, "outside its folder");
    }
}

#[test]
fn the_null_resolver_reads_nothing() {
    let root = folder(&[
        ("in/part.xml", "x"),
        ("in/r.dtd", "<!ATTLIST r a CDATA '1'>"),
    ]);
    assert_eq!(
        parse(root.path(), "<!DOCTYPE r SYSTEM 'r.dtd'><r/>", NoResolver).unwrap(),
        "<r></>"
    );
    assert_mentions(
        &parse(root.path(), &including("part.xml"), NoResolver).unwrap_err(),
        "turned off",
    );
}

#[test]
fn a_catalog_maps_identifiers_to_files() {
    let catalog = |entries: &str| {
        format!("<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'>{entries}</catalog>")
    };
    let main = catalog(
        "<public publicId='-//Example//One' uri='one.txt'/><system systemId='urn:two' uri='two.txt'/>\
         <group xml:base='sub/'><rewriteSystem systemIdStartString='http://example.invalid/' rewritePrefix='mirror/'/></group>\
         <nextCatalog catalog='missing.xml'/><nextCatalog catalog='next.xml'/>",
    );
    let next = catalog(
        "<systemSuffix systemIdSuffix='/four' uri='four.txt'/><nextCatalog catalog='main.xml'/>",
    );
    let root = folder(&[
        ("cat/main.xml", &main),
        ("cat/next.xml", &next),
        ("cat/one.txt", "1"),
        ("cat/two.txt", "2"),
        ("cat/sub/mirror/v/three.txt", "3"),
        ("cat/four.txt", "4"),
    ]);
    let mut catalog = Catalog::default();
    catalog.add(root.path().join("cat/main.xml")).unwrap();
    let resolver = FileResolver::default().with_catalog(catalog);
    let text = "<!DOCTYPE r [<!ENTITY a PUBLIC ' -//Example//One' 'urn:one'><!ENTITY b PUBLIC '-//Example//One' 'urn:two'>\
                <!ENTITY c SYSTEM 'http://example.invalid/v/three.txt'><!ENTITY d SYSTEM 'urn:x/four'>]><r>&a;&b;&c;&d;</r>";
    assert_eq!(
        parse(root.path(), text, resolver.clone()).unwrap(),
        "<r>1234</>"
    );
    let escaping = including("http://example.invalid/../../one.txt");
    assert_mentions(
        &parse(root.path(), &escaping, resolver.clone()).unwrap_err(),
        "outside its folder",
    );
    assert_mentions(
        &parse(root.path(), &including("urn:unlisted"), resolver).unwrap_err(),
        "was not read",
    );
}

#[test]
fn one_parser_keeps_the_dtds_of_two_folders_apart() {
    let text = "<!DOCTYPE r SYSTEM 'r.dtd'><r>&e;</r>";
    let root = folder(&[
        ("a/r.dtd", "<!ENTITY e 'a'>"),
        ("b/r.dtd", "<!ENTITY e 'b'>"),
        ("a/doc.xml", text),
        ("b/doc.xml", text),
    ]);
    let (mut parser, mut trace) = (Parser::default(), Trace::default());
    for name in ["a/doc.xml", "a/doc.xml", "b/doc.xml"] {
        parser
            .parse_file(root.path().join(name), &mut trace)
            .unwrap();
    }
    assert_eq!(trace.text, "<r>a</><r>a</><r>b</>");
}
