//! Every record is seen once, wherever the splits fall.

use proptest::prelude::*;
use proptest::sample::Index;
use xq_xml::Options;
use xq_xml::split::{Opened, Split, Splitter, Survey};

use crate::oracle::{config, damaged, document, reference_tree, trace_of, troublesome_byte};
use crate::support::trace_with;

type Found = Vec<(u64, Result<String, String>)>;

/// The offset of each record, with its trace or its fault. Surveys and splits travel as bytes.
fn records(input: &[u8], size: u64) -> Result<Found, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, input).unwrap();
    let splitter = match Splitter::open(&file, "rec", &Options::default())
        .map_err(|error| error.message().to_owned())?
    {
        Opened::Splittable(splitter) => splitter,
        Opened::Whole(reason) => return Err(reason),
        other => panic!("{other:?}"),
    };
    let survey = |start: u64| {
        Survey::from_bytes(&splitter.survey(start..start + size).unwrap().to_bytes()).unwrap()
    };
    let planned = splitter
        .plan((0..splitter.file_size()).step_by(size as usize).map(survey))
        .unwrap();
    let read = |splits: Vec<Split>| {
        let mut found = Found::new();
        for split in splits {
            let mut records = splitter
                .records(&Split::from_bytes(&split.to_bytes()).unwrap())
                .unwrap();
            while let Some(record) = records.next_record().unwrap() {
                let trace = record
                    .xml
                    .and_then(|xml| trace_with(Options::default(), xml, ""));
                found.push((
                    record.offset,
                    trace.map_err(|error| error.message().to_owned()),
                ));
            }
        }
        found
    };
    let found = read(planned);
    assert_eq!(read(splitter.splits(size).unwrap()), found);
    Ok(found)
}

fn traces(input: &[u8], size: u64) -> Vec<String> {
    records(input, size)
        .unwrap()
        .into_iter()
        .map(|(_, trace)| trace.unwrap_or_else(|fault| fault))
        .collect()
}

proptest! {
    #![proptest_config(config(100))]

    #[test]
    fn records_equal_those_of_the_whole_document(text in document(), size in 5..200u64) {
        let tree = reference_tree(&text);
        let is_record = |node: &roxmltree::Node<'_, '_>| node.tag_name().name() == "rec";
        let outermost = tree.descendants().filter(|node| is_record(node) && node.ancestors().filter(is_record).count() == 1);
        let expected: Found = outermost.map(|node| (node.range().start as u64, Ok(trace_of(node)))).collect();
        prop_assert_eq!(records(text.as_bytes(), size), Ok(expected));
    }

    #[test]
    fn faults_do_not_depend_on_the_splits(text in document(), size in 5..200u64, at: Index, byte in troublesome_byte(), how: u8) {
        let input = damaged(&text, at, byte, how);
        prop_assert_eq!(records(&input, size), records(&input, 1 << 30));
    }
}

#[test]
fn a_survey_that_starts_inside_a_long_section_is_corrected() {
    let input = format!(
        "<r><rec>1</rec><![CDATA[{}]]><rec>2</rec><rec>3</rec></r>",
        "<rec>no</rec><x>                ".repeat(20_000)
    );
    assert_eq!(
        traces(input.as_bytes(), 290_000),
        ["<rec>1</>", "<rec>2</>", "<rec>3</>"]
    );
}

#[test]
fn a_bad_record_spares_the_others() {
    let found = records(b"<r><rec><a></rec><rec>1 < 2</rec><rec>ok</rec><rec>cut", 7).unwrap();
    assert_eq!(
        found
            .iter()
            .map(|(offset, trace)| (*offset, trace.is_ok()))
            .collect::<Vec<_>>(),
        [(3, false), (17, false), (33, true), (46, false)]
    );
    assert_eq!(
        traces(b"<r><rec/>", 3),
        ["<rec></>", "the input ends before the end tag </r>"]
    );
}

#[test]
fn the_encoding_and_the_defaults_of_the_file_hold_for_each_record() {
    let input = b"<?xml version='1.0' encoding='ISO-8859-1'?><!DOCTYPE r [<!ATTLIST r xmlns CDATA 'urn:\xE9'><!ATTLIST rec n CDATA '\xE8'>]>\
                  <r><rec>\xE0</rec><rec xmlns=''/></r>";
    assert_eq!(
        traces(input, 9),
        ["<{urn:é}rec n='è'>à</>", "<rec n='è'></>"]
    );
}

#[test]
fn a_file_that_cannot_be_split_says_why() {
    let utf16: Vec<u8> = "\u{FEFF}<r/>"
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    assert!(records(&utf16, 9).unwrap_err().contains("encoding"));
    assert!(
        records(b"\x1F\x8B\x08\0", 9)
            .unwrap_err()
            .contains("compressed")
    );
    assert!(
        records(b"<!DOCTYPE r [<!ENTITY e '<rec/>'>]><r>&e;</r>", 9)
            .unwrap_err()
            .contains("&e;")
    );
}
