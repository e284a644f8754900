use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use xq_tree::TreeBuilder;
use xq_xdm::{
    Array, Atomic, AtomicType, Comparer, Item, Map, Node, QName, Sequence, SequenceBuilder,
    SequenceType,
};

use crate::{outcome, value};

fn number(sequence: &Sequence) -> i64 {
    sequence.as_atomic().unwrap().as_i64().unwrap()
}

#[test]
fn items_and_sequences_are_four_words() {
    assert!(size_of::<Item>() <= 32 && size_of::<xq_xdm::Result<Sequence>>() <= 32);
}

#[test]
fn every_version_of_a_map_stays_equal_to_its_model() {
    let mut model: BTreeMap<i64, i64> = (0..20).map(|key| (key, key)).collect();
    let mut map: Map = model
        .iter()
        .map(|(&key, &value)| (key.into(), value.into()))
        .collect();
    let mut versions = Vec::new();
    for step in 0..1500i64 {
        let key = step * step * 7919 % 211;
        if step % 3 == 0 || step > 900 {
            model.remove(&key);
            map = map.remove(&key.into());
        } else {
            model.insert(key, step);
            map = map.put(key.into(), step.into());
        }
        versions.push((map.clone(), model.clone()));
    }
    for (map, model) in versions.iter().step_by(7) {
        let entries = map
            .iter()
            .map(|(key, value)| (key.as_i64().unwrap(), number(value)));
        assert_eq!(
            (map.len(), &entries.collect::<BTreeMap<_, _>>()),
            (model.len(), model)
        );
        assert!((0..211).all(|key| map.get(&key.into()).map(number) == model.get(&key).copied()));
    }
}

#[test]
fn map_keys_are_exact_and_grouping_keys_promote() {
    let values = [
        "integer 1",
        "double 1",
        "decimal 0.1",
        "double 0.1",
        "float NaN",
        "double NaN",
        "string 1",
        "untypedAtomic 1",
    ]
    .map(value);
    let padding = (10..30).map(Atomic::from);
    let map: Map = padding
        .chain(values.clone())
        .map(|key| (key, Sequence::empty()))
        .collect();
    assert_eq!(map.len(), 20 + 5);
    assert_eq!(
        values
            .iter()
            .map(|value| Comparer::default().key(value))
            .collect::<HashSet<_>>()
            .len(),
        4
    );
}

#[test]
fn appending_to_an_array_or_its_slice_leaves_it_unchanged() {
    let appended = (0..1100i64).fold(Array::new(), |array, member| array.append(member.into()));
    let built: Array = (0..1100i64).map(Sequence::from).collect();
    for array in [appended, built] {
        let changed = array
            .slice(30..32)
            .append((-1).into())
            .put(0, (-2).into())
            .unwrap();
        assert_eq!(changed.iter().map(number).collect::<Vec<_>>(), [-2, 31, -1]);
        assert!(array.iter().map(number).eq(0..1100));
        assert_eq!(outcome(array.at(&0.into()).map(number)), "FOAY0001");
    }
}

#[test]
fn deeply_nested_values_need_no_deep_stack() {
    let nested = (0..100_000).fold(Sequence::one(7), |inner, _| Array::from(vec![inner]).into());
    assert_eq!(number(&nested.atomize().unwrap()), 7);
    drop((0..100_000).fold(nested, |inner, _| Map::new().put(1.into(), inner).into()));
}

#[test]
fn nodes_of_one_tree_stay_rows_and_coerce_through_their_text() {
    let mut builder = TreeBuilder::new();
    for text in ["1", "2.50000000000000000000000000"] {
        builder.start_element(&QName::local("n"));
        builder.text(text);
        builder.end();
    }
    let tree = Arc::new(builder.finish().unwrap());
    let nodes: Sequence = tree
        .roots()
        .map(|row| Node::new(tree.clone(), row))
        .collect();
    assert_eq!(nodes.as_rows().unwrap().1, [0, 2]);

    let mut mixed = SequenceBuilder::new();
    mixed.append(nodes.clone());
    mixed.push(3);
    let doubles = SequenceType::many(AtomicType::Double)
        .coerce(mixed.finish())
        .unwrap();
    assert_eq!(
        doubles.atomics().unwrap(),
        [1.0, 2.5, 3.0].map(Atomic::Double)
    );
    assert_eq!(
        outcome(
            SequenceType::many(AtomicType::Integer)
                .coerce(nodes)
                .map(|_| "")
        ),
        "FORG0001"
    );
}

#[test]
fn a_range_is_never_listed() {
    let range = Sequence::range(&1.into(), &(1i64 << 60).into()).unwrap();
    assert_eq!(number(&range.slice(range.len() - 1..usize::MAX)), 1 << 60);
    assert!(SequenceType::many(AtomicType::Decimal).matches(&range));
    assert!(
        Comparer::default()
            .general(xq_xdm::CompareOp::Eq, &range, &(1i64 << 59).into())
            .unwrap()
    );
}
