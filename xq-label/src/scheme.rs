//! The trait that every scheme implements.

use std::cmp::Ordering;

use crate::{LabelBuf, Shape, bytes};

/// Makes labels for the nodes of a forest, and decides order and ancestry from them.
///
/// The roots of the forest have level 0 and are labeled as siblings of each other, so that one
/// order spans all of its trees. A label is never empty. Methods that take labels expect labels
/// that this scheme made for one forest; on other bytes their results mean nothing.
///
/// The trait is object safe: [`label`](Self::label) works on whole batches, so a loader calls it
/// through `dyn`. The comparisons are small enough to inline in code that is generic over the scheme.
pub trait LabelingScheme: Send + Sync + 'static {
    /// The name by which a configuration chooses this scheme, and a database remembers it.
    fn name(&self) -> &str;

    /// Appends to `out` one label for each of `nodes`, which follow each other in document order.
    ///
    /// `previous` is the label of the node just before the first of them, or `None` at the start
    /// of the forest. The level of a node is at most one more than that of the node before it.
    /// Labeling a forest in one call or in many gives the same labels. To label the inside of an
    /// inserted subtree, pass the label that [`between`](Self::between) gave to its root.
    fn label(&self, previous: Option<&[u8]>, nodes: &[Shape], out: &mut LabelBuf);

    /// Whether `ancestor` is a proper ancestor of `descendant`.
    fn is_ancestor(&self, ancestor: &[u8], descendant: &[u8]) -> bool;

    /// The number of the node's ancestors.
    fn level(&self, label: &[u8]) -> u32;

    /// Document order. By default it is the order of the bytes.
    #[inline]
    fn compare(&self, left: &[u8], right: &[u8]) -> Ordering {
        bytes::compare(left, right)
    }

    /// Whether `parent` is the parent of `child`.
    #[inline]
    fn is_parent(&self, parent: &[u8], child: &[u8]) -> bool {
        self.is_ancestor(parent, child) && self.level(parent) + 1 == self.level(child)
    }

    /// The parent's label; `None` for a root, and in a scheme whose labels do not contain it.
    fn parent(&self, _label: &[u8]) -> Option<Vec<u8>> {
        None
    }

    /// The lowest node that is, or is an ancestor of, both nodes.
    ///
    /// `None` if they are in different trees, or if the answer needs a [`parent`](Self::parent)
    /// that the scheme cannot give.
    fn common_ancestor(&self, left: &[u8], right: &[u8]) -> Option<Vec<u8>> {
        if self.is_ancestor(right, left) {
            return Some(right.to_vec());
        }
        let mut candidate = left.to_vec();
        while candidate != right && !self.is_ancestor(&candidate, right) {
            candidate = self.parent(&candidate)?;
        }
        Some(candidate)
    }

    /// A label for a new child of `parent` (`None`: a new root) between two adjacent siblings.
    ///
    /// `left` is `None` before the first sibling, and `right` after the last. With `Some`, every
    /// existing label stays valid, and there is room for any subtree below the new node. With
    /// `None` there is no room, and the caller relabels as [`relabeling`](Self::relabeling) says.
    /// Deleting nodes never invalidates a label.
    fn between(
        &self,
        _parent: Option<&[u8]>,
        _left: Option<&[u8]>,
        _right: Option<&[u8]>,
    ) -> Option<Vec<u8>> {
        None
    }

    /// What must be labeled again when [`between`](Self::between) finds no room.
    fn relabeling(&self) -> Relabeling {
        Relabeling::Forest
    }

    /// Whether a store must keep the labels. Only a scheme whose labels are the position, size
    /// and level, which a node table has anyway, answers no.
    fn is_stored(&self) -> bool {
        true
    }

    /// The label for people to read. By default, its bytes in hexadecimal.
    fn describe(&self, label: &[u8]) -> String {
        label.iter().map(|byte| format!("{byte:02x}")).collect()
    }
}

/// The nodes that get new labels when a scheme has no room for an insert.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Relabeling {
    /// The new node and its following siblings, with their subtrees. One call of
    /// [`LabelingScheme::label`], continuing from the node before the new one, labels them all.
    FollowingSiblings,
    /// The whole forest, from its start.
    Forest,
}
