//! Escaping, and the name predicates.

use xq_xml::chars::{is_name, is_ncname, is_nmtoken, split_qname};
use xq_xml::{escape_attribute, escape_text};

#[test]
fn each_special_character_is_escaped_at_every_offset() {
    let cases = [
        ('<', "&lt;", "&lt;"),
        ('>', "&gt;", "&gt;"),
        ('&', "&amp;", "&amp;"),
        ('"', "\"", "&quot;"),
        ('\t', "\t", "&#x9;"),
        ('\n', "\n", "&#xA;"),
        ('\r', "&#xD;", "&#xD;"),
        ('\u{85}', "&#x85;", "&#x85;"),
        ('\u{2028}', "&#x2028;", "&#x2028;"),
        ('£', "£", "£"),
        ('€', "€", "€"),
    ];
    for (c, in_text, in_attribute) in cases {
        for (before, after) in (0..36)
            .flat_map(|before| (0..20).map(move |after| ("x".repeat(before), "y".repeat(after))))
        {
            let (input, mut text, mut attribute) =
                (format!("{before}{c}{after}"), Vec::new(), Vec::new());
            escape_text(&input, &mut text);
            escape_attribute(&input, &mut attribute);
            assert_eq!(text, format!("{before}{in_text}{after}").as_bytes());
            assert_eq!(
                attribute,
                format!("{before}{in_attribute}{after}").as_bytes()
            );
        }
    }
}

#[test]
fn the_name_productions_differ_in_colons_and_first_characters() {
    let classify = |text| (is_ncname(text), is_name(text), is_nmtoken(text));
    assert_eq!(classify("größe-1"), (true, true, true));
    assert_eq!(classify("a:b:c"), (false, true, true));
    assert_eq!(classify("1a"), (false, false, true));
    assert_eq!(classify("a×b"), (false, false, false));
    assert_eq!(classify(""), (false, false, false));
    assert_eq!(
        ["p:a", "a", "p:1", ":a"].map(split_qname),
        [Some(("p", "a")), Some(("", "a")), None, None]
    );
}
