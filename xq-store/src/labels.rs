//! Labeling whole trees, and the stored form of the labels.

use std::ops::Range;

use xq_label::{LabelBuf, LabelingScheme, Shape};
use xq_tree::{Buffer, Labels, Row, Tree};

use crate::pack::OpenPack;
use crate::{Error, Result};

/// Labels that grow with the level take quadratic space on a very deep tree. They may take this
/// much for each node, on top of a fixed allowance.
const BYTES_PER_NODE: usize = 256;
const ALLOWANCE: usize = 256 << 20;

/// Labels a tree in memory as a store would. It does nothing for a scheme that stores no labels.
pub fn attach_labels(tree: &Tree, scheme: &dyn LabelingScheme) -> Result<()> {
    if scheme.is_stored() && tree.labels().is_none() {
        tree.attach_labels(xq_tree::catch_damage(|| build(tree, scheme))??);
    }
    Ok(())
}

/// Labels `rows`, going on from the label before them, and hands the labels over in batches.
pub(crate) fn label_rows(
    tree: &Tree,
    scheme: &dyn LabelingScheme,
    mut previous: Option<Vec<u8>>,
    rows: Range<Row>,
    mut take: impl FnMut(&LabelBuf) -> Result<()>,
) -> Result<()> {
    const BATCH: Row = 512;
    let (mut shapes, mut batch, mut total) = (Vec::new(), LabelBuf::new(), 0);
    for start in rows.clone().step_by(BATCH as usize) {
        let part = start..rows.end.min(start.saturating_add(BATCH));
        shapes.clear();
        shapes.extend(part.map(|row| Shape::new(tree.level(row), tree.size(row))));
        batch.clear();
        scheme.label(previous.as_deref(), &shapes, &mut batch);
        if batch.len() != shapes.len() {
            return Err(Error::Invalid(format!(
                "the {} scheme did not give each node one label",
                scheme.name()
            )));
        }
        total += batch.bytes().len();
        if total > ALLOWANCE + BYTES_PER_NODE * rows.len() {
            return Err(Error::Limit(format!(
                "{} labels would take over {BYTES_PER_NODE} bytes for each node of this deep tree; \
                 region labels have no such cost",
                scheme.name()
            )));
        }
        take(&batch)?;
        previous = batch.last().map(<[u8]>::to_vec);
    }
    Ok(())
}

/// Labels a whole tree.
pub(crate) fn build(tree: &Tree, scheme: &dyn LabelingScheme) -> Result<Labels> {
    let _span = tracing::debug_span!("label").entered();
    let (mut offsets, mut bytes) = (Buffer::zeroed(1), Buffer::new());
    label_rows(tree, scheme, None, 0..tree.len(), |batch| {
        batch
            .ends()
            .iter()
            .for_each(|end| offsets.push((bytes.len() + end) as u64));
        bytes.extend_from_slice(batch.bytes());
        Ok(())
    })?;
    Ok(Labels::new(scheme.name(), offsets.into(), bytes.into()))
}

/// The sections of a label blob.
pub(crate) fn sections(labels: &Labels) -> [&[u8]; 2] {
    [
        bytemuck::cast_slice(labels.offsets().all()),
        labels.bytes().all(),
    ]
}

pub(crate) fn open(pack: &OpenPack, scheme: &str) -> Result<Labels> {
    Ok(Labels::new(scheme, pack.column(0)?, pack.column(1)?))
}
