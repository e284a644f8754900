//! Labeling whole trees, and the stored form of the labels.

use std::ops::Range;

use xq_label::{LabelBuf, LabelingScheme, Shape};
use xq_tree::{Labels, Row, Tree};

use crate::pack::OpenPack;
use crate::scratch::{Budget, Scratch};
use crate::{Error, Result};

/// Labels that grow with the level take quadratic space on a very deep tree. They may take this
/// much for each node, on top of a fixed allowance.
const BYTES_PER_NODE: usize = 256;
const ALLOWANCE: usize = 256 << 20;

/// Labels a tree in memory as a store would. It does nothing for a scheme that stores no labels.
pub fn attach_labels(tree: &Tree, scheme: &dyn LabelingScheme) -> Result<()> {
    if scheme.is_stored() && tree.labels().is_none() {
        let (mut offsets, mut bytes) = (vec![0], Vec::new());
        label_rows(tree, scheme, None, 0..tree.len(), |batch| {
            offsets.extend(batch.ends().iter().map(|end| (bytes.len() + end) as u64));
            bytes.extend(batch.bytes());
            Ok(())
        })?;
        tree.attach_labels(Labels::new(scheme.name(), offsets.into(), bytes.into()));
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
        shapes.extend(part.map(|row| Shape {
            level: tree.level(row),
            size: tree.size(row),
        }));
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

/// The sections of a label blob.
pub(crate) struct Built<'b> {
    offsets: Scratch<'b, u64>,
    bytes: Scratch<'b, u8>,
    len: usize,
}

impl Built<'_> {
    pub fn sections(&self) -> [&[u8]; 2] {
        [bytemuck::cast_slice(&self.offsets), &self.bytes[..self.len]]
    }
}

pub(crate) fn build<'b>(
    tree: &Tree,
    scheme: &dyn LabelingScheme,
    budget: &'b Budget,
) -> Result<Built<'b>> {
    let _span = tracing::debug_span!("label").entered();
    let rows = tree.len() as usize;
    let (mut offsets, mut bytes) = (budget.zeroed(rows + 1)?, budget.zeroed(rows * 12)?);
    let (mut row, mut len) = (0, 0);
    label_rows(tree, scheme, None, 0..tree.len(), |batch| {
        let end = len + batch.bytes().len();
        if end > bytes.len() {
            let mut larger = budget.zeroed(2 * end)?;
            larger[..len].copy_from_slice(&bytes[..len]);
            bytes = larger;
        }
        bytes[len..end].copy_from_slice(batch.bytes());
        offsets[row + 1..]
            .iter_mut()
            .zip(batch.ends())
            .for_each(|(offset, end)| *offset = (len + end) as u64);
        (row, len) = (row + batch.len(), end);
        Ok(())
    })?;
    Ok(Built {
        offsets,
        bytes,
        len,
    })
}

pub(crate) fn sections(labels: &Labels) -> [&[u8]; 2] {
    [
        bytemuck::cast_slice(labels.offsets().all()),
        labels.bytes().all(),
    ]
}

pub(crate) fn open(pack: &OpenPack, scheme: &str) -> Result<Labels> {
    Ok(Labels::new(scheme, pack.column(0)?, pack.column(1)?))
}
