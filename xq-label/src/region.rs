//! Region labels: a node covers the interval of positions that its subtree takes up.

use crate::{LabelBuf, LabelingScheme, Shape};

/// The region scheme. Its labels are [`RegionLabel`]s, as bytes.
///
/// It is the fastest to compare and costs a node table no space. It leaves no room for inserts.
#[derive(Clone, Copy, Debug, Default)]
pub struct Region;

/// A region label, decoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RegionLabel {
    /// The number of nodes that start before this one.
    pub position: u32,
    /// The number of its descendants.
    pub size: u32,
    /// The number of its ancestors.
    pub level: u32,
}

impl RegionLabel {
    /// Decodes a label that [`Region`] made.
    #[inline]
    pub fn from_bytes(label: &[u8]) -> Self {
        let field = |index: usize| {
            label
                .as_chunks()
                .0
                .get(index)
                .map_or(0, |b| u32::from_be_bytes(*b))
        };
        RegionLabel {
            position: field(0),
            size: field(1),
            level: field(2),
        }
    }

    /// The label as [`Region`] makes it: the three fields, big-endian.
    pub fn to_bytes(self) -> [u8; 12] {
        let mut bytes = [0; 12];
        bytes[..4].copy_from_slice(&self.position.to_be_bytes());
        bytes[4..8].copy_from_slice(&self.size.to_be_bytes());
        bytes[8..].copy_from_slice(&self.level.to_be_bytes());
        bytes
    }

    /// The numbers of the node's start tag and end tag, when all tags are counted from 1.
    pub fn begin_end(self) -> (u64, u64) {
        let begin = 2 * u64::from(self.position) + 1 - u64::from(self.level);
        (begin, begin + 2 * u64::from(self.size) + 1)
    }

    /// The node's ranks in preorder and in postorder, and its depth, all counted from 1.
    pub fn pre_post_depth(self) -> (u64, u64, u64) {
        let (pre, level) = (u64::from(self.position) + 1, u64::from(self.level));
        (pre, pre + u64::from(self.size) - level, level + 1)
    }
}

impl LabelingScheme for Region {
    fn name(&self) -> &str {
        "region"
    }

    fn label(&self, previous: Option<&[u8]>, nodes: &[Shape], out: &mut LabelBuf) {
        let first = previous.map_or(0, |label| RegionLabel::from_bytes(label).position + 1);
        for (&Shape { level, size }, position) in nodes.iter().zip(first..) {
            out.push(
                &RegionLabel {
                    position,
                    size,
                    level,
                }
                .to_bytes(),
            );
        }
    }

    #[inline]
    fn is_ancestor(&self, ancestor: &[u8], descendant: &[u8]) -> bool {
        let ancestor = RegionLabel::from_bytes(ancestor);
        let distance = RegionLabel::from_bytes(descendant)
            .position
            .wrapping_sub(ancestor.position);
        distance.wrapping_sub(1) < ancestor.size
    }

    #[inline]
    fn level(&self, label: &[u8]) -> u32 {
        RegionLabel::from_bytes(label).level
    }

    fn is_stored(&self) -> bool {
        false
    }

    fn describe(&self, label: &[u8]) -> String {
        format!("{:?}", RegionLabel::from_bytes(label).pre_post_depth())
    }
}
