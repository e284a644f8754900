//! Algorithm GTP, seen through the outline of each query.

use xq_gtp::{Options, Pattern, Translator};

fn outline(query: &str) -> String {
    let module =
        xq_syntax::compile(query, &xq_syntax::Options::new(&xq_fn::StandardLibrary)).unwrap();
    let mut frame = module.body.frame.clone();
    let mut options = Options::default();
    options.order_joins = true;
    let gtp =
        Translator::new(&mut frame, &module.functions, options).translate(&module.body.expr, false);
    gtp.map_or_else(
        || "not translated".into(),
        |gtp| gtp.outline(&module, &frame, &Pattern::clone).to_string(),
    )
}

#[test]
fn conditions_are_solid_and_return_arguments_are_dotted_groups() {
    insta::assert_snapshot!(outline(
        "for $b in //book, $p in $b/press where $p/year > 1900 and $b//town != 'Bath'
         return <r>{$b//review/stars}{$p/name}</r>"
    ));
}

#[test]
fn some_is_a_branch_and_every_is_an_edge_of_its_own() {
    insta::assert_snapshot!(outline(
        "for $b in //book
         where (some $a in $b/by satisfies $a/@role = 'editor') and (every $r in $b/review satisfies $r/stars > 3)
           and empty($b/lost)
         return $b/title"
    ));
}

#[test]
fn a_count_above_zero_makes_its_edge_solid_and_another_leaves_it_dotted() {
    insta::assert_snapshot!(outline(
        "for $b in //book where count($b/by) > 0 and count($b/review) > 2 return $b/title"
    ));
}

#[test]
fn nested_blocks_have_hierarchical_groups_and_join_formulas() {
    insta::assert_snapshot!(outline(
        "for $m in //member
         let $out := for $l in //loan where $l/@by = $m/@id
                     return <b>{for $b in //book where $b/@id = $l/@book return $b/title}</b>
         return <m name='{$m/name}'>{$out}</m>"
    ));
}

#[test]
fn a_join_is_found_however_it_is_spelled() {
    for inner in [
        "for $l in //loan where $l/@by = $m/@id return $l",
        "//loan[@by = $m/@id]",
        "//loan[$m/@id eq @by][1]",
        "for $l in //loan let $by := $l/@by where $by = $m/@id return $l",
        "for $l in //loan return if ($l/@by = $m/@id) then $l else ()",
        "some $l in //loan satisfies $l/@by = $m/@id",
        "local:loans(/, $m/@id)",
        "for $l in //loan where local:owns($m, $l) return $l",
        "//loan[@by = $m/@id or @for = $m/@id]",
    ] {
        let query = format!(
            "declare function local:loans($d, $id as xs:string) {{ $d//loan[@by = $id] }};
             declare function local:owns($m as element(), $l as element()) as xs:boolean {{ $l/@by = $m/@id }};
             for $m in //member return <m>{{{inner}}}</m>"
        );
        assert!(
            outline(&query).contains("\njoin "),
            "{inner}\n{}",
            outline(&query)
        );
    }
}

#[test]
fn a_loop_that_nothing_ties_to_the_earlier_ones_is_put_off() {
    let query = "for $m in //member, $b in //book, $l in //loan where $l/@by = $m/@id and $l/@book = $b/@id return 1";
    let text = outline(query);
    assert!(
        text.find("as $l") < text.find("as $b") && text.matches("\njoin ").count() == 2,
        "{text}"
    );
}

#[test]
fn an_expression_with_effects_is_left_alone() {
    assert_eq!(
        outline("for $b in //book return trace($b)"),
        "not translated"
    );
}
