//! ORDPATH labels: Dewey labels that always have room for one more sibling.

mod code;

use code::{Component, Writer, bit_length, components};

use crate::{LabelBuf, LabelingScheme, Relabeling, Shape, bytes};

/// The ORDPATH scheme, in which an insert changes no existing label.
///
/// Siblings are first numbered 1, 3, 5 and so on. A node before the first gets -1, and a node
/// between `1.1` and `1.3` gets `1.2.1`: the even number is a caret, which counts for order but
/// not as a level. Components are packed into as few as four bits, in a prefix-free code under
/// which labels sort by their bytes. As with [`Dewey`](crate::Dewey), a label grows with the level.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ordpath;

impl LabelingScheme for Ordpath {
    fn name(&self) -> &str {
        "ordpath"
    }

    fn label(&self, previous: Option<&[u8]>, nodes: &[Shape], out: &mut LabelBuf) {
        let previous = previous.unwrap_or_default();
        let mut label = Writer::new(previous, bit_length(previous));
        let mut path: Vec<_> = levels(previous)
            .map(|last| (last.start, last.value))
            .collect();
        for node in nodes {
            let level = node.level as usize;
            let (start, value) = path
                .get(level)
                .map_or((label.bits, 1), |&(s, v)| (s, v + 2));
            path.truncate(level);
            path.push((start, value));
            label.truncate(start);
            label.push(value);
            out.push(&label.bytes);
        }
    }

    #[inline]
    fn is_ancestor(&self, ancestor: &[u8], descendant: &[u8]) -> bool {
        let Some((&last, whole)) = ancestor.split_last() else {
            return false;
        };
        let Some(&other) = descendant.get(whole.len()) else {
            return false;
        };
        // The bits of the last byte, down to its last one bit.
        let used = last | last.wrapping_neg();
        other & used == last
            && (other != last || descendant.len() > ancestor.len())
            && bytes::agree(whole, descendant)
    }

    fn level(&self, label: &[u8]) -> u32 {
        levels(label).skip(1).count() as u32
    }

    #[inline]
    fn is_parent(&self, parent: &[u8], child: &[u8]) -> bool {
        if !self.is_ancestor(parent, child) {
            return false;
        }
        let (mut position, length) = (bit_length(parent), bit_length(child));
        loop {
            let (end, odd) = code::skip(child, position);
            if odd || end >= length {
                return end == length;
            }
            position = end;
        }
    }

    fn parent(&self, label: &[u8]) -> Option<Vec<u8>> {
        let length = bit_length(label);
        let last = levels(label).take_while(|last| last.end < length).last()?;
        Some(Writer::new(label, last.end).bytes)
    }

    fn common_ancestor(&self, left: &[u8], right: &[u8]) -> Option<Vec<u8>> {
        let shared = components(left, 0)
            .zip(components(right, 0))
            .take_while(|(a, b)| a == b);
        let (last, _) = shared
            .filter(|(component, _)| !component.is_caret())
            .last()?;
        Some(Writer::new(left, last.end).bytes)
    }

    fn between(
        &self,
        parent: Option<&[u8]>,
        left: Option<&[u8]>,
        right: Option<&[u8]>,
    ) -> Option<Vec<u8>> {
        let parent = parent.unwrap_or_default();
        let mut label = Writer::new(parent, bit_length(parent));
        let start = label.bits;
        let mut left = left.map(|left| components(left, start));
        let mut right = right.map(|right| components(right, start));
        loop {
            // A side stops being a bound once the new label has parted from it.
            let low = left
                .as_mut()
                .and_then(Iterator::next)
                .map(|component| component.value);
            let high = right
                .as_mut()
                .and_then(Iterator::next)
                .map(|component| component.value);
            let value = next_component(low, high);
            if !code::fits(value) {
                return None;
            }
            label.push(value);
            if value % 2 != 0 {
                return Some(label.bytes);
            }
            left = left.filter(|_| low == Some(value));
            right = right.filter(|_| high == Some(value));
        }
    }

    fn relabeling(&self) -> Relabeling {
        Relabeling::FollowingSiblings
    }

    fn describe(&self, label: &[u8]) -> String {
        let values: Vec<_> = components(label, 0)
            .map(|part| part.value.to_string())
            .collect();
        values.join(".")
    }
}

/// The last component of each level.
fn levels(label: &[u8]) -> impl Iterator<Item = Component> {
    components(label, 0).filter(|component| !component.is_caret())
}

/// An odd number strictly between the bounds if there is one, and otherwise a caret, which may
/// equal a bound.
fn next_component(low: Option<i64>, high: Option<i64>) -> i64 {
    match (low, high) {
        (None, None) => 1,
        (None, Some(high)) => (high - 2) | 1,
        (Some(low), Some(high)) if (low + 1) | 1 >= high => (low + 1) & !1,
        (Some(low), _) => (low + 1) | 1,
    }
}
