//! Dewey labels: the parent's label, followed by the node's number among its siblings.

use crate::{LabelBuf, LabelingScheme, Relabeling, Shape, bytes};

/// The Dewey scheme: `1.3.2` is the second child of the third child of the first root.
///
/// A number takes one byte below 2^7, two below 2^14, and so on. The leading one bits of its first
/// byte count the bytes that follow, so labels sort by their bytes, and an ancestor's label is a
/// prefix. A label grows with the node's level, so a very deep tree takes quadratic space.
#[derive(Clone, Copy, Debug, Default)]
pub struct Dewey;

impl LabelingScheme for Dewey {
    fn name(&self) -> &str {
        "dewey"
    }

    fn label(&self, previous: Option<&[u8]>, nodes: &[Shape], out: &mut LabelBuf) {
        let mut label = previous.unwrap_or_default().to_vec();
        let mut path: Vec<_> = components(&label).collect();
        for node in nodes {
            let level = node.level as usize;
            let (start, number) = path
                .get(level)
                .map_or((label.len(), 1), |&(s, n)| (s, n + 1));
            path.truncate(level);
            path.push((start, number));
            label.truncate(start);
            append(&mut label, number);
            out.push(&label);
        }
    }

    #[inline]
    fn is_ancestor(&self, ancestor: &[u8], descendant: &[u8]) -> bool {
        ancestor.len() < descendant.len() && bytes::agree(ancestor, descendant)
    }

    fn level(&self, label: &[u8]) -> u32 {
        components(label).skip(1).count() as u32
    }

    #[inline]
    fn is_parent(&self, parent: &[u8], child: &[u8]) -> bool {
        let next = child.get(parent.len());
        next.is_some_and(|&first| parent.len() + width(first) == child.len())
            && bytes::agree(parent, child)
    }

    fn parent(&self, label: &[u8]) -> Option<Vec<u8>> {
        let (start, _) = components(label).last()?;
        (start > 0).then(|| label[..start].to_vec())
    }

    fn common_ancestor(&self, left: &[u8], right: &[u8]) -> Option<Vec<u8>> {
        let differing = components(left)
            .zip(components(right))
            .find(|(a, b)| a != b);
        let end = differing.map_or(left.len().min(right.len()), |((start, _), _)| start);
        (end > 0).then(|| left[..end].to_vec())
    }

    fn between(
        &self,
        parent: Option<&[u8]>,
        left: Option<&[u8]>,
        right: Option<&[u8]>,
    ) -> Option<Vec<u8>> {
        let number_of = |label| components(label).last().map(|(_, number)| number);
        let number = left.and_then(number_of).unwrap_or(0) + 1;
        if right
            .and_then(number_of)
            .is_some_and(|taken| taken <= number)
        {
            return None;
        }
        let mut label = parent.unwrap_or_default().to_vec();
        append(&mut label, number);
        Some(label)
    }

    fn relabeling(&self) -> Relabeling {
        Relabeling::FollowingSiblings
    }

    fn describe(&self, label: &[u8]) -> String {
        let numbers: Vec<_> = components(label)
            .map(|(_, number)| number.to_string())
            .collect();
        numbers.join(".")
    }
}

/// The length of the number that starts with this byte.
#[inline]
fn width(first: u8) -> usize {
    first.leading_ones() as usize + 1
}

/// Each number of a label, with the offset at which it starts.
fn components(label: &[u8]) -> impl Iterator<Item = (usize, u64)> {
    let mut next = 0;
    std::iter::from_fn(move || {
        let start = next;
        let first = *label.get(start)?;
        next += width(first);
        let high = u64::from(first) & (0xff >> width(first));
        let rest = label.get(start + 1..next)?;
        Some((
            start,
            rest.iter()
                .fold(high, |number, &byte| number << 8 | u64::from(byte)),
        ))
    })
}

#[inline]
fn append(label: &mut Vec<u8>, number: u64) {
    if number < 0x80 {
        return label.push(number as u8);
    }
    let width = (u64::BITS - number.leading_zeros()).div_ceil(7) as usize;
    let marker = ((1 << width) - 2) << (7 * width);
    label.extend_from_slice(&(marker | number).to_be_bytes()[8 - width..]);
}
