//! Choosing, at a commit, between writing a patch and writing segments anew.

use std::ops::Range;

use xq_tree::TreeBuilder;

use crate::manifest::SegmentEntry;
use crate::segment::{self, Segment};
use crate::transaction::{Slot, Writer};
use crate::{Changes, Error, Result, labels};

/// Segments are merged up to this many bytes of nodes.
const MERGED_BYTES: u64 = 256 << 20;

/// Fewer segments than this are not merged unasked.
const MERGE_WIDTH: usize = 8;

/// Every commit rewrites the patch and every reader decodes it, so it may have one piece for this
/// many rows of its base, within these bounds.
const ROWS_PER_PIECE: usize = 512;
const PIECES: Range<usize> = 1024..32 * 1024;

/// Likewise for the bytes of its text, and of its labels.
const BYTES_PER_PATCH_BYTE: usize = 256;
const PATCH_BYTES: Range<usize> = 64 << 10..2 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effort {
    None,
    WhereDue,
    Full,
}

/// Writes what is new about `slots`, and returns their entries for the manifest.
pub(crate) fn write_slots(
    writer: &mut Writer,
    slots: &[Slot],
    effort: Effort,
    changes: &mut Changes,
) -> Result<Vec<SegmentEntry>> {
    let sizes: Vec<u64> = slots.iter().map(|slot| live_bytes(&slot.segment)).collect();
    let (mut entries, mut start) = (Vec::new(), 0);
    while let Some(first) = slots.get(start) {
        let group = &slots[start..][..group_len(&sizes[start..], effort)];
        let folds = match effort {
            Effort::None => false,
            Effort::WhereDue => first.is_edited && is_due(&first.segment),
            Effort::Full => first.segment.view.is_some(),
        };
        entries.push(if folds || group.len() > 1 {
            changes.segments_compacted += group.len() as u64;
            rewrite(writer, group)?
        } else if first.is_edited {
            write_patch(writer, &first.segment)?
        } else {
            first.segment.entry.clone()
        });
        start += group.len();
    }
    Ok(entries)
}

/// How many segments to merge from the first on. Only neighbors merge, which keeps document order.
fn group_len(sizes: &[u64], effort: Effort) -> usize {
    let (mut total, mut largest, mut best) = (0, 0, 1);
    for (len, &size) in (1..).zip(sizes) {
        (total, largest) = (total + size, largest.max(size));
        if total > MERGED_BYTES || effort == Effort::None {
            break;
        }
        // Unasked, a merge at least doubles each part, so a document is copied only a few times.
        if effort == Effort::Full || (len >= MERGE_WIDTH && 2 * largest <= total) {
            best = len;
        }
    }
    best
}

fn live_bytes(segment: &Segment) -> u64 {
    let parts = segment.tree.parts();
    (12 * parts.classes.len() + parts.text.len() + parts.values.len()) as u64
}

fn allowance(bytes: u64) -> usize {
    (bytes as usize / BYTES_PER_PATCH_BYTE).clamp(PATCH_BYTES.start, PATCH_BYTES.end)
}

/// Whether a patch has grown costly, or a third of its base is dead.
fn is_due(segment: &Segment) -> bool {
    let Some(view) = &segment.view else {
        return false;
    };
    let (base, patch) = (view.base(), view.patch());
    let (rows, text) = patch.used_of_base();
    let (stored_rows, stored_text) = (u64::from(base.len()), base.parts().text.len() as u64);
    let (stored, dead) = (
        12 * stored_rows + stored_text,
        12 * (stored_rows - rows) + (stored_text - text),
    );
    patch.piece_count() > (base.len() as usize / ROWS_PER_PIECE).clamp(PIECES.start, PIECES.end)
        || patch.content_bytes() > allowance(stored)
        || 3 * dead > stored.max(PATCH_BYTES.start as u64)
}

fn write_patch(writer: &mut Writer, segment: &Segment) -> Result<SegmentEntry> {
    let mut entry = segment.entry.clone();
    let is_large = segment
        .labels
        .as_ref()
        .is_some_and(|(_, patch)| patch.size() > allowance(entry.nodes.size()));
    if let Some(labels) = segment.tree.labels().filter(|_| is_large) {
        entry.labels = Some(writer.put(&labels::sections(labels))?);
    }
    entry.patch = segment
        .encode_patch(!is_large)
        .map(|bytes| writer.put(&[&bytes]))
        .transpose()?;
    Ok(entry)
}

/// Writes the documents of `group` as one segment without a patch. A segment on its own keeps its
/// labels. Merged ones get new labels, because a label holds its document's place in the segment.
fn rewrite(writer: &mut Writer, group: &[Slot]) -> Result<SegmentEntry> {
    let _span = tracing::debug_span!("compact", segments = group.len()).entered();
    let (mut builder, mut names) = (TreeBuilder::new(), Vec::new());
    for Slot { segment, .. } in group {
        let tree = &segment.tree;
        for (name, root) in segment.documents() {
            names.push(name);
            builder.start_document(None, tree.document(root).and_then(|info| info.base_uri));
            tree.children(root)
                .for_each(|child| builder.copy(tree, child));
            builder.end();
        }
    }
    let tree = builder
        .finish()
        .map_err(|error| Error::Limit(error.to_string()))?;
    let kept = if let [only] = group {
        only.segment.tree.labels()
    } else {
        None
    };
    segment::write(writer, segment::Forest::Owned(Box::new(tree)), &names, kept)
}
