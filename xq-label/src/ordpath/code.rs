//! The bit encoding of ORDPATH components.
//!
//! A component is a prefix that selects a range of integers, then the offset within that range.
//! No prefix begins another, and prefixes sort as their ranges do. Labels are padded with zero bits.
//! Every range starts at an even number, so an odd component ends in a one bit. A label ends in an
//! odd component, so its last one bit marks its end, and no length is stored.

/// `(prefix, bits of the prefix, bits of the offset)` for each range, in ascending order.
const LAYOUT: [(u8, u8, u8); 15] = [
    (0b0000_0001, 8, 48),
    (0b000_0001, 7, 24),
    (0b00_0001, 6, 16),
    (0b0_0001, 5, 8),
    (0b0001, 4, 5),
    (0b001, 3, 2),
    (0b01, 2, 2),
    (0b10, 2, 3),
    (0b110, 3, 5),
    (0b1110, 4, 8),
    (0b1_1110, 5, 12),
    (0b11_1110, 6, 16),
    (0b111_1110, 7, 24),
    (0b1111_1110, 8, 32),
    (0b1111_1111, 8, 48),
];

/// The range that starts at zero.
const ZERO: usize = 6;

/// The least integer of each range, and the integer after the last range.
const STARTS: [i64; LAYOUT.len() + 1] = {
    let mut starts = [0; LAYOUT.len() + 1];
    let mut range = ZERO;
    while range > 0 {
        range -= 1;
        starts[range] = starts[range + 1] - (1 << LAYOUT[range].2);
    }
    range = ZERO;
    while range < LAYOUT.len() {
        starts[range + 1] = starts[range] + (1 << LAYOUT[range].2);
        range += 1;
    }
    starts
};

/// The range, and the length in bits, of the component that starts with each eight bits.
const BY_FIRST_BYTE: [(u8, u8); 256] = {
    let mut table = [(0, 56); 256];
    let mut byte = 1;
    let mut range = 0;
    while byte < 256 {
        let (prefix, prefix_bits, offset_bits) = LAYOUT[range];
        if (byte as u8) >> (8 - prefix_bits) == prefix {
            table[byte] = (range as u8, prefix_bits + offset_bits);
            byte += 1;
        } else {
            range += 1;
        }
    }
    table
};

/// Whether the encoding has a code for the integer.
pub(super) fn fits(component: i64) -> bool {
    (STARTS[0]..STARTS[LAYOUT.len()]).contains(&component)
}

/// The length of a label without its padding.
#[inline]
pub(super) fn bit_length(label: &[u8]) -> usize {
    label
        .last()
        .map_or(0, |last| label.len() * 8 - last.trailing_zeros() as usize)
}

/// The position after the component at `position`, and whether that component is odd.
#[inline]
pub(super) fn skip(label: &[u8], position: usize) -> (usize, bool) {
    let byte = |index: usize| usize::from(label.get(index).copied().unwrap_or(0));
    let first = (byte(position / 8) << 8 | byte(position / 8 + 1)) >> (8 - position % 8);
    let end = position + usize::from(BY_FIRST_BYTE[first & 0xff].1);
    (end, byte((end - 1) / 8) << ((end - 1) % 8) & 0x80 != 0)
}

/// One integer of a label, and the bits that it takes up.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Component {
    pub value: i64,
    pub start: usize,
    pub end: usize,
}

impl Component {
    /// An even component makes room between two siblings, and does not count as a level.
    pub fn is_caret(self) -> bool {
        self.value % 2 == 0
    }
}

/// The components of a label from the bit `position` on.
pub(super) fn components(label: &[u8], mut position: usize) -> impl Iterator<Item = Component> {
    let length = bit_length(label);
    std::iter::from_fn(move || {
        let start = position;
        if start >= length {
            return None;
        }
        let rest = &label[start / 8..];
        let mut word = [0; 8];
        let available = rest.len().min(8);
        word[..available].copy_from_slice(&rest[..available]);
        let window = u64::from_be_bytes(word) << (start % 8);
        let (range, bits) = BY_FIRST_BYTE[(window >> 56) as usize];
        let range = usize::from(range);
        let offset = window >> (64 - bits) & ((1 << LAYOUT[range].2) - 1);
        position += usize::from(bits);
        Some(Component {
            value: STARTS[range] + offset as i64,
            start,
            end: position,
        })
    })
}

/// A label under construction.
pub(super) struct Writer {
    pub bytes: Vec<u8>,
    pub bits: usize,
}

impl Writer {
    /// Starts with the first `bits` bits of `label`.
    pub fn new(label: &[u8], bits: usize) -> Self {
        let mut writer = Writer {
            bytes: label.to_vec(),
            bits,
        };
        writer.truncate(bits);
        writer
    }

    #[inline]
    pub fn truncate(&mut self, bits: usize) {
        self.bits = bits;
        self.bytes.truncate(bits.div_ceil(8));
        if let Some(last) = self.bytes.last_mut() {
            *last &= 0xff << (bits.wrapping_neg() % 8);
        }
    }

    /// Appends a component, which must [fit](fits).
    #[inline]
    pub fn push(&mut self, component: i64) {
        let mut range = if component < 0 { 0 } else { ZERO };
        while component >= STARTS[range + 1] {
            range += 1;
        }
        let (prefix, prefix_bits, offset_bits) = LAYOUT[range];
        let code = u64::from(prefix) << offset_bits | (component - STARTS[range]) as u64;
        let (used, bits) = (self.bits % 8, usize::from(prefix_bits + offset_bits));
        let partial = if used == 0 { None } else { self.bytes.pop() };
        let word = u64::from(partial.unwrap_or(0)) << 56 | code << (64 - used - bits);
        self.bits += bits;
        self.bytes.extend_from_slice(&word.to_be_bytes());
        self.bytes.truncate(self.bits.div_ceil(8));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_edges_of_every_range_round_trip_in_order_at_every_alignment() {
        let edges = STARTS
            .iter()
            .flat_map(|start| [start - 1, *start, start + 1]);
        let values: Vec<_> = edges.filter(|&value| fits(value)).collect();
        for lead in 0..8 {
            let mut before = Vec::new();
            for &value in &values {
                let written = [vec![5; lead], vec![value, 1]].concat();
                let mut writer = Writer::new(&[], 0);
                written.iter().for_each(|&component| writer.push(component));
                let read: Vec<_> = components(&writer.bytes, 0).collect();
                assert!(read.iter().map(|component| component.value).eq(written));
                assert_eq!(
                    skip(&writer.bytes, read[lead].start),
                    (read[lead].end, value % 2 != 0)
                );
                assert!(
                    before < writer.bytes,
                    "{value} sorts after the integers below it"
                );
                before = writer.bytes;
            }
        }
    }
}
