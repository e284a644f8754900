//! The input and the output of labeling a batch of nodes.

use std::ops::Index;

/// What a scheme is told about a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Shape {
    /// The number of its ancestors.
    pub level: u32,
    /// The number of its descendants.
    pub size: u32,
}

impl Shape {
    /// A node at a level, with a size.
    #[inline]
    pub const fn new(level: u32, size: u32) -> Self {
        Self { level, size }
    }

    /// The shapes of the nodes of a forest, from their levels in document order.
    pub fn from_levels(levels: &[u32]) -> Vec<Shape> {
        let mut shapes: Vec<_> = levels
            .iter()
            .map(|&level| Shape { level, size: 0 })
            .collect();
        let mut open: Vec<usize> = Vec::new();
        for next in 0..=levels.len() {
            let level = levels.get(next).copied().unwrap_or(0);
            while let Some(node) = open.pop_if(|node| levels[*node] >= level) {
                shapes[node].size = (next - node - 1) as u32;
            }
            open.push(next);
        }
        shapes
    }
}

/// Labels, one after the other in a single buffer.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct LabelBuf {
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl LabelBuf {
    /// An empty buffer.
    pub fn new() -> Self {
        Self::default()
    }

    /// Appends a label.
    #[inline]
    pub fn push(&mut self, label: &[u8]) {
        self.bytes.extend_from_slice(label);
        self.ends.push(self.bytes.len());
    }

    /// Removes all labels and keeps the memory.
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.ends.clear();
    }

    /// The number of labels.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Whether there are no labels.
    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    /// The label that was appended last.
    pub fn last(&self) -> Option<&[u8]> {
        self.len().checked_sub(1).map(|last| &self[last])
    }

    /// The labels in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        (0..self.len()).map(|index| &self[index])
    }

    /// The bytes of all labels.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Where each label ends in [`bytes`](Self::bytes).
    pub fn ends(&self) -> &[usize] {
        &self.ends
    }
}

impl Index<usize> for LabelBuf {
    type Output = [u8];

    #[inline]
    fn index(&self, index: usize) -> &[u8] {
        let start = if index == 0 { 0 } else { self.ends[index - 1] };
        &self.bytes[start..self.ends[index]]
    }
}
