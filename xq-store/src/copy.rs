//! Backups, and moves to another backend or scheme.

use xq_tree::{Buffer, catch_damage};

use crate::manifest::SegmentEntry;
use crate::pack::Pack;
use crate::segment::Segment;
use crate::transaction::Writer;
use crate::{Error, Result, Snapshot, Store, labels};

impl Snapshot {
    /// Copies this state into a new database, in one commit, and verifies every byte on the way.
    ///
    /// The source may be in use meanwhile. The target may have another backend, and another
    /// scheme, under which the nodes are then labeled afresh.
    pub fn copy_to(&self, target: &Store) -> Result<()> {
        let _span = tracing::debug_span!("copy").entered();
        let mut writer = target.begin()?.into_writer();
        if writer.manifest.generation > 0 {
            return Err(Error::Invalid(
                "the target is a database already; choose a new folder".into(),
            ));
        }
        for segment in &self.0.segments {
            let entry = catch_damage(|| self.copy_segment(segment, &mut writer))??;
            writer.manifest.segments.push(entry);
        }
        writer.manifest.schema = self.copy_optional(&self.0.manifest.schema, &mut writer)?;
        writer.manifest.stamp = self.stamp();
        writer.commit().map(drop)
    }

    fn copy_segment(&self, segment: &Segment, writer: &mut Writer) -> Result<SegmentEntry> {
        let entry = &segment.entry;
        let (nodes, index) = (
            self.copy_pack(&entry.nodes, writer)?,
            self.copy_pack(&entry.index, writer)?,
        );
        let scheme = writer.scheme.clone();
        if scheme.name() == self.0.scheme.name() {
            let (labels, patch) = (
                self.copy_optional(&entry.labels, writer)?,
                self.copy_optional(&entry.patch, writer)?,
            );
            return Ok(SegmentEntry {
                nodes,
                index,
                labels,
                patch,
            });
        }
        let mut labels = None;
        if scheme.is_stored() {
            labels = Some(writer.put(&labels::sections(&labels::build(&segment.tree, &*scheme)?))?);
        }
        let patch = segment
            .encode_patch(false)
            .map(|bytes| writer.put(&[&bytes]))
            .transpose()?;
        Ok(SegmentEntry {
            nodes,
            index,
            labels,
            patch,
        })
    }

    fn copy_optional(&self, pack: &Option<Pack>, writer: &mut Writer) -> Result<Option<Pack>> {
        pack.as_ref()
            .map(|pack| self.copy_pack(pack, writer))
            .transpose()
    }

    fn copy_pack(&self, pack: &Pack, writer: &mut Writer) -> Result<Pack> {
        let open = pack.open(&*self.0.stored)?;
        open.verify()?;
        if let Some(bytes) = open.blob().lend() {
            return writer.put_copy(pack, bytes);
        }
        let mut bytes = catch_damage(|| Buffer::zeroed(pack.size() as usize))?;
        open.blob().read(0, &mut bytes)?;
        writer.put_copy(pack, &bytes)
    }
}
