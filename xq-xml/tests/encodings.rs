//! Byte order marks and declared encodings.

use xq_xml::{ErrorKind, Parser};

use crate::support::{Trace, assert_mentions, fault, trace};

fn declared(label: &str, content: &[u8]) -> Vec<u8> {
    [
        format!("<?xml version='1.0' encoding='{label}'?><a>").as_bytes(),
        content,
        b"</a>",
    ]
    .concat()
}

#[test]
fn wide_encodings_are_read_with_or_without_a_mark() {
    let content = "größe 𝄞\r\n".repeat(300);
    let expected = format!("<é>{}</>", content.replace('\r', ""));
    for mark in ["\u{FEFF}", ""] {
        let text =
            |label| format!("{mark}<?xml version='1.0' encoding='{label}'?><é>{content}</é>");
        assert_eq!(trace(text("utf-8")), expected);
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_eq!(
                trace(
                    text("UTF-16")
                        .encode_utf16()
                        .flat_map(order)
                        .collect::<Vec<_>>()
                ),
                expected
            );
        }
        for order in [u32::to_le_bytes, u32::to_be_bytes] {
            assert_eq!(
                trace(
                    text("UTF-32")
                        .chars()
                        .map(u32::from)
                        .flat_map(order)
                        .collect::<Vec<_>>()
                ),
                expected
            );
        }
    }
}

#[test]
fn legacy_encodings_are_read_by_any_spelling_of_their_names() {
    let cases: [(&str, &[u8], &str); 9] = [
        ("ISO-8859-1", b"\xE9\x80\x93\xC3\xA8", "é\u{80}\u{93}Ã¨"),
        ("Latin-1", b"\x80", "\u{80}"),
        ("Windows-1252", b"\xE9\x80\x93", "é€“"),
        ("CP1252", b"\x80", "€"),
        ("iso-8859-9", b"\x80\xF0", "\u{80}ğ"),
        ("ISO_8859-15", b"\xA4", "€"),
        ("KOI8-R", b"\xC4\xC1", "да"),
        ("Shift_JIS", b"\x93\xFA\x96\x7B", "日本"),
        ("euc-jp", b"\xC6\xFC", "日"),
    ];
    for (label, bytes, text) in cases {
        assert_eq!(
            trace(declared(label, &bytes.repeat(2100))),
            format!("<a>{}</>", text.repeat(2100)),
            "{label}"
        );
    }
}

#[test]
fn a_wrong_encoding_is_named_with_its_remedy() {
    let utf16 = |text: &str| {
        text.encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>()
    };
    let cases = [
        (
            b"<a>\ncaf\xE9</a>".to_vec(),
            "line 2, column 4: the byte 0xE9 is not valid UTF-8: declare the file's encoding",
        ),
        (declared("UTF-8", b"\xE9"), "the declared encoding is wrong"),
        (
            declared("US-ASCII", b"\xE9"),
            "not valid in the declared encoding US-ASCII",
        ),
        (declared("UTF-16", b""), "declare encoding=\"UTF-8\""),
        (declared("x-unheard-of", b""), "not supported"),
        (
            [b"\xEF\xBB\xBF", &declared("ISO-8859-1", b"")[..]].concat(),
            "byte order mark",
        ),
        (
            utf16("\u{FEFF}<?xml version='1.0' encoding='UTF-8'?><a/>"),
            "declare encoding=\"UTF-16\"",
        ),
        ([utf16("\u{FEFF}<a/>"), vec![b'\n']].concat(), "not valid"),
        (b"\x1F\x8B\x08\0".to_vec(), "compressed"),
    ];
    for (input, words) in cases {
        let error = fault(input);
        assert_eq!(error.kind(), ErrorKind::Encoding, "{error}");
        assert_mentions(&error, words);
    }
}

#[test]
fn decoded_text_ignores_its_declaration() {
    let mut trace = Trace::default();
    Parser::default()
        .parse_str(
            "<?xml version='1.0' encoding='ISO-8859-1'?><a>é</a>",
            None,
            &mut trace,
        )
        .unwrap();
    assert_eq!(trace.text, "<a>é</>");
}
