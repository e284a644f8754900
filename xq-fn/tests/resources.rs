use std::sync::Arc;

use xq_xdm::{Resources, Result, err};

use crate::{cases, errors};

pub struct Files;

impl Resources for Files {
    fn text(&self, uri: &str, _base: Option<&str>) -> Result<(Arc<[u8]>, Option<String>)> {
        let bytes: &[u8] = match uri {
            "lines" => b"\xEF\xBB\xBFa\r\nb\r\rc\n",
            "latin" => b"\xE9\x85",
            "declared" => b"<?xml version='1.0' encoding='windows-1252'?>\x80",
            "wide" => b"\xFF\xFE\xE9\x00",
            "control" => b"\x01",
            "wide.json" => b"[\x001\x00]\x00",
            "labelled" => return Ok((b"\xE9"[..].into(), Some("latin1".into()))),
            _ => return Err(err!(FOUT1170, "no such file")),
        };
        Ok((bytes.into(), None))
    }
}

#[test]
fn text_is_decoded() {
    cases(&[
        ("unparsed-text-lines('lines')", "a|b||c"),
        (
            "string-to-codepoints(unparsed-text('latin', 'iso-8859-1'))",
            "233|133",
        ),
        (
            "substring-after(unparsed-text('declared'), '>'), unparsed-text('wide')",
            "€|é",
        ),
        ("unparsed-text('labelled', 'utf-8')", "é"),
        ("json-doc('wide.json')?1", "1"),
        (
            "('lines', 'latin', 'missing') ! unparsed-text-available(.), doc-available('missing')",
            "true|false|false|false",
        ),
    ]);
    errors(&[
        ("unparsed-text('latin')", "FOUT1200"),
        ("unparsed-text('latin', 'utf-8')", "FOUT1190"),
        ("unparsed-text('lines', 'no-such-encoding')", "FOUT1190"),
        ("unparsed-text('labelled', '123')", "FOUT1190"),
        ("unparsed-text('control')", "FOUT1190"),
        ("unparsed-text('lines#part')", "FOUT1170"),
        ("doc(':/')", "FODC0005"),
    ]);
}
