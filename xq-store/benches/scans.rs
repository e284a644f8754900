//! Scans of a stored tree on each backend: cold, when every page is fetched and verified, and warm.

use std::hint::black_box;
use std::ops::Bound::Included;
use std::sync::Arc;

use criterion::Criterion;
use xq_label::Region;
use xq_store::{Store, backend};
use xq_tree::{ClassId, QName, Tree, TreeBuilder, ValueRange};

const RECORDS: u32 = 200_000;

/// The class of `/list/record/@key`.
const KEYS: ClassId = ClassId(3);

fn records() -> Tree {
    let [list, record, key, note] = ["list", "record", "key", "note"].map(QName::local);
    let mut builder = TreeBuilder::new();
    builder.start_document(None, None);
    builder.start_element(&list);
    for number in 0..RECORDS {
        builder.start_element(&record);
        builder.attribute(&key, &format!("k{number}"));
        builder.start_element(&note);
        builder.text(&format!(
            "the note of record {}",
            number.wrapping_mul(2_654_435_761)
        ));
        builder.end();
        builder.end();
    }
    builder.finish().unwrap()
}

fn nodes(tree: &Tree) -> usize {
    (0..tree.len())
        .map(|row| tree.class_id(row).index() + tree.size(row) as usize)
        .sum()
}

fn text(tree: &Tree) -> usize {
    tree.string_value(0)
        .bytes()
        .filter(|&byte| byte == b'7')
        .count()
}

fn one_key(tree: &Tree) -> usize {
    let key = ValueRange::Strings(Included("k123456"), Included("k123456"));
    tree.index().unwrap().value_rows(tree, KEYS, &key).unwrap()[0] as usize
}

fn scans(criterion: &mut Criterion) {
    let tree = records();
    for factory in backend::builtin_backends() {
        let dir = tempfile::tempdir().unwrap();
        let store = match Store::create(dir.path(), &*factory, Arc::new(Region)) {
            Err(xq_store::Error::Unsupported(_)) => continue,
            store => store.unwrap(),
        };
        let mut transaction = store.begin().unwrap();
        transaction.add(&tree, &["records"]).unwrap();
        transaction.commit().unwrap();
        let open = || {
            let store = Store::on_backend(store.backend().clone(), Arc::new(Region));
            store.snapshot().unwrap().trees().next().unwrap().clone()
        };
        let mut group = criterion.benchmark_group(factory.name());
        for (name, scan) in [
            ("nodes", nodes as fn(&Tree) -> usize),
            ("text", text),
            ("one key", one_key),
        ] {
            group.bench_function(format!("{name}, cold"), |bencher| {
                bencher.iter(|| scan(&open()))
            });
            let warm = open();
            group.bench_function(format!("{name}, warm"), |bencher| {
                bencher.iter(|| scan(black_box(&warm)))
            });
        }
    }
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    scans(&mut criterion);
    criterion.final_summary();
}
