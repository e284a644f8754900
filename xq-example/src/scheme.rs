//! A labeling scheme.

use std::cmp::Ordering;

use xq_label::{LabelBuf, LabelingScheme, Relabeling, Shape};

use crate::Counter;

/// Dewey labels with one big-endian `u32` for each level. It counts its comparisons.
#[derive(Debug, Default)]
pub struct WideDewey(pub Counter);

impl LabelingScheme for WideDewey {
    fn name(&self) -> &str {
        "wide-dewey"
    }

    fn label(&self, previous: Option<&[u8]>, nodes: &[Shape], out: &mut LabelBuf) {
        let mut path: Vec<[u8; 4]> = previous.unwrap_or_default().as_chunks().0.to_vec();
        for node in nodes {
            // A first child gets a new number, and any other node the one after its sibling's.
            let level = node.level as usize;
            path.resize(level + 1, [0; 4]);
            path[level] = (u32::from_be_bytes(path[level]) + 1).to_be_bytes();
            out.push(path.as_flattened());
        }
    }

    fn is_ancestor(&self, ancestor: &[u8], descendant: &[u8]) -> bool {
        self.0.increment();
        ancestor.len() < descendant.len() && descendant.starts_with(ancestor)
    }

    fn level(&self, label: &[u8]) -> u32 {
        label.len() as u32 / 4 - 1
    }

    fn compare(&self, left: &[u8], right: &[u8]) -> Ordering {
        self.0.increment();
        left.cmp(right)
    }

    fn relabeling(&self) -> Relabeling {
        Relabeling::FollowingSiblings
    }
}
