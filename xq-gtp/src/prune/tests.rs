//! Each rule where it fires and where it must not.

use xq_schema::Tag;
use xq_syntax::Options;

use super::{EmptyPattern, InternalNode, RedundantLeaf, Rule, SameTag, prune};
use crate::{Term, Translator};

const SHELF: &str = "<shelf>
  <book><year>1991</year><by><name/></by><by><name/><town/></by><press><at><town/></at></press></book>
  <book><year>2004</year><by><name/></by><note><note/></note></book>
</shelf>";

/// The pattern of an absolute path after one rule, by what holds in [`SHELF`].
fn after(rule: &dyn Rule, path: &str) -> String {
    let tree = xq_tree::load::from_str(SHELF).unwrap();
    let mut module = xq_syntax::compile(path, &Options::new(&xq_fn::StandardLibrary)).unwrap();
    let gtp = Translator::new(&mut module.body.frame, &[], crate::Options::default())
        .translate(&module.body.expr, false)
        .unwrap();
    let Term::Match(_, mut pattern) = gtp.term else {
        panic!("{path} is not one pattern")
    };
    let rewrites = prune(&mut pattern, Some(Tag::Document), tree.synopsis(), &[rule]);
    if rewrites.is_empty() {
        "unchanged".into()
    } else {
        pattern.to_string()
    }
}

#[test]
fn a_node_that_cannot_occur_empties_its_pattern_or_decides_its_condition() {
    assert_eq!(after(&EmptyPattern, "//year/name"), ".//year/name[false()]");
    assert_eq!(
        after(&EmptyPattern, "//book[not(isbn)][note or isbn]"),
        ".//book[note]"
    );
    assert_eq!(after(&EmptyPattern, "//book//town"), "unchanged");
}

#[test]
fn twins_are_unified_only_if_single_and_mandatory() {
    assert_eq!(
        after(&SameTag, "//book[year > 1990 and year < 2000]"),
        ".//book[year[. > 1990][. < 2000]]"
    );
    assert_eq!(
        after(&SameTag, "//book[press/at]/press"),
        ".//book/press[at]"
    );
    assert_eq!(after(&SameTag, "//book[by/town]/by"), "unchanged");
    assert_eq!(after(&SameTag, "//book[not(press/at)]/press"), "unchanged");
}

#[test]
fn a_leaf_goes_only_if_required_and_bare() {
    assert_eq!(
        after(&RedundantLeaf, "//book[by/name][press/at]"),
        ".//book[press]"
    );
    assert_eq!(
        after(&RedundantLeaf, "//book[year = 1991][by/town]/year"),
        "unchanged"
    );
}

#[test]
fn an_internal_node_goes_only_if_no_path_avoids_it() {
    assert_eq!(after(&InternalNode, "/shelf/book/by/name"), ".//name");
    assert_eq!(after(&InternalNode, "//book[year]//by//town"), "unchanged");
    assert_eq!(after(&InternalNode, "//book[year]/note/note"), "unchanged");
}
