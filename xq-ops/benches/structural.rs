//! Structural and twig joins under each labeling scheme.

use std::sync::Arc;

use criterion::Criterion;
use xq_label::{Dewey, LabelingScheme, Ordpath, Region};
use xq_ops::structural::{self, Branch, Edge, Join, StructuralJoins, Twig, contract};
use xq_tree::{QName, Row, Tree, TreeBuilder};

/// Records with a title and up to three nested sections, of which a few have a note.
fn library() -> Tree {
    let [root, record, title, section, note] =
        ["library", "record", "title", "section", "note"].map(QName::local);
    let mut builder = TreeBuilder::new();
    builder.start_element(&root);
    for number in 0..100_000u32 {
        builder.start_element(&record);
        let depth = number.wrapping_mul(2_654_435_761) >> 30;
        for _ in 0..depth {
            builder.start_element(&section);
            builder.start_element(&title);
            builder.end();
        }
        builder.start_element(if number % 1000 == 0 { &note } else { &title });
        (0..depth + 2).for_each(|_| builder.end());
    }
    builder.finish().expect("a small tree")
}

fn measure(criterion: &mut Criterion, scheme: &dyn LabelingScheme, joins: &dyn StructuralJoins) {
    let tree = library();
    contract::attach_labels(&tree, scheme);
    let [records, titles, sections, notes] = ["record", "title", "section", "note"].map(|name| {
        let named = |&row: &Row| tree.name(row).is_some_and(|own| own.is("", name));
        (0..tree.len()).filter(named).collect::<Vec<_>>()
    });
    let mut group = criterion.benchmark_group(scheme.name());
    let inputs = [
        (
            "flat",
            Join::new(&tree, &records, &titles, Edge::Descendant).disjoint(true),
        ),
        (
            "flat-child",
            Join::new(&tree, &records, &titles, Edge::Child).disjoint(true),
        ),
        (
            "nested",
            Join::new(&tree, &sections, &titles, Edge::Descendant),
        ),
        (
            "nested-child",
            Join::new(&tree, &sections, &titles, Edge::Child),
        ),
        (
            "selective",
            Join::new(&tree, &sections, &notes, Edge::Descendant),
        ),
    ];
    for (name, join) in &inputs {
        group.bench_function(format!("group/{name}"), |b| b.iter(|| joins.group(join)));
        group.bench_function(format!("pairs/{name}"), |b| b.iter(|| joins.pairs(join)));
        group.bench_function(format!("semi/{name}"), |b| {
            b.iter(|| joins.semi_ancestors(join))
        });
    }
    for (name, filter) in [("dense", &titles), ("selective", &notes)] {
        let mut twig = Twig::new(&tree, &records);
        twig.add(0, Edge::Descendant, Branch::Mandatory, filter);
        let section = twig.add(0, Edge::Descendant, Branch::Mandatory, &sections);
        let title = twig.add(section, Edge::Descendant, Branch::Mandatory, &titles);
        twig.set_output(title);
        group.bench_function(format!("twig/{name}"), |b| b.iter(|| joins.twig(&twig)));
    }
    group.finish();
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    measure(&mut criterion, &Region, &*structural::region());
    measure(
        &mut criterion,
        &Dewey,
        &*structural::labeled(Arc::new(Dewey)),
    );
    measure(
        &mut criterion,
        &Ordpath,
        &*structural::labeled(Arc::new(Ordpath)),
    );
    criterion.final_summary();
}
