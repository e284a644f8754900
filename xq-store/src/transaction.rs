//! Changing a database.

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::HashSet;
use xq_label::LabelingScheme;
use xq_tree::edit::{Edits, Step};
use xq_tree::{NodeKind, Row, Tree, catch_damage};

use crate::backend::{Batch, BlobId};
use crate::compact::{self, Effort};
use crate::manifest::{Manifest, SegmentEntry};
use crate::pack::{Pack, Section};
use crate::segment::{self, Forest, Segment};
use crate::{Error, Options, Result, Snapshot};

/// The changes of the one writer. They take effect together, at [`commit`](Self::commit), and
/// dropping the transaction discards them.
///
/// Removals and updates apply to the documents of [`snapshot`](Self::snapshot), not to those that
/// this transaction adds. A call that fails changes nothing.
pub struct Transaction {
    writer: Writer,
    snapshot: Snapshot,
    /// The snapshot's segments as they are now, less those that have lost all their documents.
    slots: Vec<Slot>,
    added: Vec<SegmentEntry>,
    added_names: HashSet<Box<str>>,
    effort: Effort,
    changes: Changes,
    has_new_documents: bool,
    has_new_schema: bool,
}

pub(crate) struct Slot {
    pub segment: Arc<Segment>,
    pub is_edited: bool,
}

/// What a transaction did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Changes {
    /// The nodes that are new, in added documents too.
    pub nodes_inserted: u64,
    /// The nodes that are gone, in removed documents too.
    pub nodes_deleted: u64,
    /// The nodes that stayed and whose labels changed. Region labels are positions and sizes, so
    /// they change without being written.
    pub labels_rewritten: u64,
    /// The bytes that went to the backend.
    pub bytes_written: u64,
    /// The segments that compaction wrote anew or merged.
    pub segments_compacted: u64,
}

/// Numbers new blobs and writes them.
pub(crate) struct Writer {
    batch: Box<dyn Batch>,
    pub manifest: Manifest,
    pub scheme: Arc<dyn LabelingScheme>,
    bytes_written: u64,
}

impl Writer {
    pub fn put(&mut self, sections: &[&[u8]]) -> Result<Pack> {
        self.put_sections(sections.iter().copied().map(Section::borrowed).collect())
    }

    pub fn put_sections(&mut self, sections: Vec<Section<'_>>) -> Result<Pack> {
        let id = self.next_blob();
        let pack = Pack::write(&mut *self.batch, id, sections)?;
        self.bytes_written += pack.size();
        Ok(pack)
    }

    /// Stores the whole contents of the blob of `pack` under a new number.
    pub fn put_copy(&mut self, pack: &Pack, bytes: &[u8]) -> Result<Pack> {
        let id = self.next_blob();
        self.batch.put(id, &[bytes])?;
        Ok(Pack {
            id,
            sections: pack.sections.clone(),
        })
    }

    /// Returns the bytes that were written in all.
    pub fn commit(mut self) -> Result<u64> {
        self.manifest.generation += 1;
        let live: Vec<BlobId> = self.manifest.packs().map(|pack| pack.id).collect();
        let root = self.manifest.to_root();
        self.batch.commit(&root, &live)?;
        Ok(self.bytes_written + root.len() as u64)
    }

    fn next_blob(&mut self) -> BlobId {
        self.manifest.next_blob += 1;
        self.manifest.next_blob - 1
    }
}

impl Transaction {
    pub(crate) fn new(
        batch: Box<dyn Batch>,
        snapshot: Snapshot,
        scheme: Arc<dyn LabelingScheme>,
        options: &Options,
    ) -> Self {
        Self {
            effort: if options.auto_compact {
                Effort::WhereDue
            } else {
                Effort::None
            },
            writer: Writer {
                batch,
                manifest: snapshot.0.manifest.clone(),
                scheme,
                bytes_written: 0,
            },
            slots: snapshot
                .0
                .segments
                .iter()
                .map(|segment| Slot {
                    segment: segment.clone(),
                    is_edited: false,
                })
                .collect(),
            snapshot,
            added: Vec::new(),
            added_names: HashSet::default(),
            changes: Changes::default(),
            has_new_documents: false,
            has_new_schema: false,
        }
    }

    pub(crate) fn into_writer(self) -> Writer {
        self.writer
    }

    /// The state that the transaction started from. No other writer can change it meanwhile.
    pub fn snapshot(&self) -> &Snapshot {
        &self.snapshot
    }

    /// Whether a document of this name would exist if the transaction were committed now.
    pub fn contains(&self, name: &str) -> bool {
        self.added_names.contains(name)
            || self
                .slots
                .iter()
                .any(|slot| slot.segment.find(name).is_some())
    }

    /// Adds the roots of `tree`, which are document nodes, under `names`, one for each root.
    ///
    /// They become one segment, which is indexed, labeled and written before the call returns. So
    /// put many small documents into one tree, and drop each large tree after adding it.
    pub fn add(&mut self, tree: &Tree, names: &[impl AsRef<str>]) -> Result<()> {
        self.add_forest(Forest::Borrowed(tree), names)
    }

    /// Like [`add`](Self::add), and frees the tree as it is written, which takes less memory.
    pub fn add_owned(&mut self, tree: Tree, names: &[impl AsRef<str>]) -> Result<()> {
        self.add_forest(Forest::Owned(Box::new(tree)), names)
    }

    fn add_forest(&mut self, tree: Forest<'_>, names: &[impl AsRef<str>]) -> Result<()> {
        let names: Vec<&str> = names.iter().map(AsRef::as_ref).collect();
        let mut seen = HashSet::default();
        if let Some(&name) = names
            .iter()
            .find(|&&name| self.contains(name) || !seen.insert(name))
        {
            return Err(Error::DuplicateDocument(name.into()));
        }
        self.add_segment(tree, &names)
    }

    /// Like [`add`](Self::add), but removes the documents that have those names already.
    pub fn replace(&mut self, tree: &Tree, names: &[impl AsRef<str>]) -> Result<()> {
        let names: Vec<&str> = names.iter().map(AsRef::as_ref).collect();
        let mut seen = HashSet::default();
        if let Some(&name) = names
            .iter()
            .find(|&&name| self.added_names.contains(name) || !seen.insert(name))
        {
            return Err(Error::DuplicateDocument(name.into()));
        }
        let mut changes = Changes::default();
        let slots = self.without(&names, &mut changes)?;
        self.add_segment(Forest::Borrowed(tree), &names)?;
        self.finish_removal(slots, changes);
        Ok(())
    }

    /// Removes documents.
    pub fn remove(&mut self, names: &[impl AsRef<str>]) -> Result<()> {
        let names: Vec<&str> = names.iter().map(AsRef::as_ref).collect();
        if let Some(&name) = names.iter().find(|name| {
            self.slots
                .iter()
                .all(|slot| slot.segment.find(name).is_none())
        }) {
            return Err(Error::NoDocument(name.into()));
        }
        let mut changes = Changes::default();
        let slots = self.without(&names, &mut changes)?;
        self.finish_removal(slots, changes);
        Ok(())
    }

    /// Applies `edits` to one of the snapshot's trees, and returns the tree as it will be
    /// committed: with its synopsis, indexes and labels, ready to be validated or updated again.
    ///
    /// `tree` must be the latest of its line. Once a tree has been updated, or has lost a
    /// document, its rows mean nothing to this transaction, and it is refused.
    pub fn update(&mut self, tree: &Tree, edits: &Edits) -> Result<Arc<Tree>> {
        let _span = tracing::debug_span!("update").entered();
        let slot = self
            .slots
            .iter_mut()
            .find(|slot| slot.segment.tree.id() == tree.id());
        let slot = slot.ok_or_else(|| {
            Error::Invalid("the updated nodes are not part of this transaction".into())
        })?;
        if !edits.is_empty() {
            let mut changes = self.changes;
            let edited = catch_damage(|| {
                slot.segment
                    .edit(&edits.steps(tree)?, &*self.writer.scheme, &mut changes)
            })??;
            *slot = Slot {
                segment: Arc::new(edited),
                is_edited: true,
            };
            (self.changes, self.has_new_documents) = (changes, true);
        }
        Ok(slot.segment.tree.clone())
    }

    /// Keeps a declared schema with the database, or drops it. The store does not interpret it.
    pub fn set_schema(&mut self, schema: Option<&[u8]>) -> Result<()> {
        self.writer.manifest.schema = schema.map(|bytes| self.writer.put(&[bytes])).transpose()?;
        self.has_new_schema = true;
        Ok(())
    }

    /// Makes the commit fold every patch into its segment, and merge small segments. Open
    /// snapshots are unharmed, and the old space is freed when the last of them is dropped.
    pub fn compact(&mut self) {
        self.effort = Effort::Full;
    }

    /// Makes the changes visible and durable. If it fails, the database has all or none of them.
    pub fn commit(mut self) -> Result<Changes> {
        let _span = tracing::debug_span!("commit").entered();
        let is_first = self.writer.manifest.generation == 0;
        if !(is_first
            || self.has_new_documents
            || self.has_new_schema
            || self.effort == Effort::Full)
        {
            return Ok(self.changes);
        }
        let write = || {
            compact::write_slots(
                &mut self.writer,
                &self.slots,
                self.effort,
                &mut self.changes,
            )
        };
        let mut segments = catch_damage(write)??;
        segments.append(&mut self.added);
        self.writer.manifest.segments = segments;
        if self.has_new_documents {
            self.writer.manifest.restamp();
        }
        self.changes.bytes_written = self.writer.commit()?;
        Ok(self.changes)
    }

    fn add_segment(&mut self, tree: Forest<'_>, names: &[&str]) -> Result<()> {
        catch_damage(|| {
            if tree.roots().count() != names.len()
                || tree
                    .roots()
                    .any(|root| tree.kind(root) != NodeKind::Document)
            {
                return Err(Error::Invalid(
                    "each root must be a document node and have one name".into(),
                ));
            }
            if !tree.is_empty() {
                let rows = tree.len();
                self.added
                    .push(segment::write(&mut self.writer, tree, names, None)?);
                self.added_names
                    .extend(names.iter().map(|&name| name.into()));
                self.changes.nodes_inserted += u64::from(rows);
                self.has_new_documents = true;
            }
            Ok(())
        })?
    }

    /// The slots as they would be without the documents that have one of `names`.
    fn without(&self, names: &[&str], changes: &mut Changes) -> Result<Vec<Slot>> {
        let mut slots = Vec::new();
        for Slot { segment, is_edited } in &self.slots {
            let tree = &segment.tree;
            let gone: BTreeSet<Row> = names
                .iter()
                .filter_map(|name| Some(segment.find(name)?.row()))
                .collect();
            if gone.is_empty() {
                slots.push(Slot {
                    segment: segment.clone(),
                    is_edited: *is_edited,
                });
            } else if gone.len() == tree.parts().documents.len() {
                changes.nodes_deleted += u64::from(tree.len());
            } else {
                let edited = catch_damage(|| {
                    let starts = std::iter::once(0).chain(gone.iter().map(|&row| tree.end(row)));
                    let gaps = starts
                        .zip(gone.iter().copied().chain([tree.len()]))
                        .map(|(start, end)| start..end);
                    let steps: Vec<_> =
                        gaps.filter(|gap| !gap.is_empty()).map(Step::Keep).collect();
                    segment.edit(&steps, &*self.writer.scheme, changes)
                })??;
                slots.push(Slot {
                    segment: Arc::new(edited),
                    is_edited: true,
                });
            }
        }
        Ok(slots)
    }

    fn finish_removal(&mut self, slots: Vec<Slot>, changes: Changes) {
        self.slots = slots;
        self.changes.nodes_deleted += changes.nodes_deleted;
        self.changes.labels_rewritten += changes.labels_rewritten;
        self.has_new_documents |= changes.nodes_deleted > 0;
    }
}
