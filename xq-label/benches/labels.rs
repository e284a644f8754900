//! The cost of making and comparing labels under each scheme.

use std::hint::black_box;

use criterion::{Criterion, Throughput};
use xq_label::{Dewey, LabelBuf, LabelingScheme, Ordpath, Region, Shape};

fn measure(criterion: &mut Criterion, scheme: impl LabelingScheme) {
    let record = [2, 3, 3, 4, 5, 5, 6, 3, 4, 4];
    let nodes = Shape::from_levels(&[vec![0, 1], record.repeat(10_000)].concat());
    let mut group = criterion.benchmark_group(scheme.name());
    group.throughput(Throughput::Elements(nodes.len() as u64));

    let mut labels = LabelBuf::new();
    scheme.label(None, &nodes, &mut labels);
    let mut out = LabelBuf::new();
    group.bench_function("label", |bencher| {
        bencher.iter(|| {
            out.clear();
            scheme.label(None, black_box(&nodes), &mut out);
        });
    });

    let pairs: Vec<_> = labels.iter().zip(labels.iter().skip(1)).collect();
    let pairs = || black_box(&pairs).iter();
    group.bench_function("compare", |bencher| {
        bencher.iter(|| {
            pairs()
                .filter(|(a, b)| scheme.compare(a, b).is_lt())
                .count()
        });
    });
    group.bench_function("is_ancestor", |bencher| {
        bencher.iter(|| pairs().filter(|(a, b)| scheme.is_ancestor(a, b)).count());
    });
    group.bench_function("is_parent", |bencher| {
        bencher.iter(|| pairs().filter(|(a, b)| scheme.is_parent(a, b)).count());
    });
    group.bench_function("common_ancestor", |bencher| {
        bencher.iter(|| {
            pairs()
                .filter_map(|(a, b)| scheme.common_ancestor(a, b))
                .count()
        });
    });

    let (parent, left, right) = (&labels[1], &labels[2], &labels[2 + record.len()]);
    group.throughput(Throughput::Elements(1));
    group.bench_function("between", |bencher| {
        bencher.iter(|| scheme.between(Some(parent), black_box(Some(left)), Some(right)));
    });
    group.finish();
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    measure(&mut criterion, Region);
    measure(&mut criterion, Dewey);
    measure(&mut criterion, Ordpath);
    criterion.final_summary();
}
