//! The memory budget. All buffers of a process draw on it, so this test has a process of its own.

use xq_tree::{Buffer, Column};

#[test]
fn a_buffer_keeps_its_values_from_the_heap_through_memory_to_a_file() {
    xq_tree::set_memory_budget(Some(7 << 20));
    let (block, mut buffer): (Vec<u32>, _) = ((0..1000).collect(), Buffer::new());
    let mut spilled = Vec::new();
    for round in 0..5000 {
        buffer.push(round);
        buffer.extend_from_slice(&block);
        spilled.push(buffer.is_spilled());
    }
    assert_eq!((spilled[100], spilled[4999]), (false, true));
    let column = Column::from(buffer);
    assert!(
        column
            .all()
            .chunks(1001)
            .zip(0..)
            .all(|(values, round)| values[0] == round && values[1..] == block)
    );
    assert_eq!(column.len(), 5000 * 1001);
    for len in [10, 3 << 20, 9 << 20] {
        assert_eq!(Buffer::<u8>::zeroed(len)[..], vec![0; len]);
    }
}
