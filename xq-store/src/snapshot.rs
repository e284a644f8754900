//! One committed state of a database.

use std::sync::Arc;

use xq_label::LabelingScheme;
use xq_tree::{Node, Tree, catch_damage};

use crate::backend::BackendSnapshot;
use crate::manifest::{Manifest, SegmentEntry};
use crate::pack::Pack;
use crate::segment::Segment;
use crate::{Error, Result};

/// One committed state of a database. It never changes, and its nodes stay readable for as long
/// as they are held. Clones are cheap.
#[derive(Clone)]
pub struct Snapshot(pub(crate) Arc<State>);

pub(crate) struct State {
    pub backend: String,
    pub stored: Box<dyn BackendSnapshot>,
    pub scheme: Arc<dyn LabelingScheme>,
    pub manifest: Manifest,
    pub segments: Vec<Arc<Segment>>,
}

/// The sizes and counts of a [`Snapshot`]. Sizes are in bytes, before any compression by the
/// backend.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Info {
    /// The name of the backend.
    pub backend: String,
    /// The name of the labeling scheme.
    pub labeling: String,
    /// The number of commits so far.
    pub generation: u64,
    /// The number of documents.
    pub documents: u64,
    /// The number of nodes of all kinds.
    pub nodes: u64,
    /// The number of segments.
    pub segments: u64,
    /// The size of the node columns and the text.
    pub node_bytes: u64,
    /// The size of the indexes.
    pub index_bytes: u64,
    /// The size of the stored labels, with their offsets.
    pub label_bytes: u64,
    /// The size of the changes that no compaction has folded in yet.
    pub patch_bytes: u64,
    /// The size of everything.
    pub total_bytes: u64,
    /// Whether a schema is declared.
    pub has_schema: bool,
}

impl Snapshot {
    /// The name of the backend.
    pub fn backend(&self) -> &str {
        &self.0.backend
    }

    pub(crate) fn open(
        backend: &str,
        stored: Box<dyn BackendSnapshot>,
        scheme: Arc<dyn LabelingScheme>,
    ) -> Result<Self> {
        let manifest = Manifest::read(stored.root(), &stored.location())?
            .unwrap_or_else(|| Manifest::empty(scheme.name()));
        if manifest.scheme != scheme.name() {
            return Err(Error::Invalid(format!(
                "the database has {} labels, not {}",
                manifest.scheme,
                scheme.name()
            )));
        }
        // Trees are in document order by the time of their making, so they are opened in order.
        let open = |entry| Segment::open(entry, &*stored, scheme.name()).map(Arc::new);
        let segments = catch_damage(|| manifest.segments.iter().map(open).collect::<Result<_>>())??;
        Ok(Self(Arc::new(State {
            backend: backend.into(),
            stored,
            scheme,
            manifest,
            segments,
        })))
    }

    pub(crate) fn root(&self) -> &[u8] {
        self.0.stored.root()
    }

    /// The forests that hold the documents, in document order. Each has its indexes, and its
    /// labels if the scheme stores any. Its roots are document nodes, whose URIs are their names.
    pub fn trees(&self) -> impl ExactSizeIterator<Item = &Arc<Tree>> {
        self.0.segments.iter().map(|segment| &segment.tree)
    }

    /// The name and the document node of each document, in document order. Names are stored
    /// pages too: a bad one raises [`Damage`](xq_tree::Damage).
    pub fn documents(&self) -> impl Iterator<Item = (&str, Node)> {
        (self.0.segments.iter()).flat_map(|segment| {
            segment
                .documents()
                .map(|(name, row)| (name, Node::new(segment.tree.clone(), row)))
        })
    }

    /// The document of this name. A bad page of names raises [`Damage`](xq_tree::Damage).
    pub fn document(&self, name: &str) -> Option<Node> {
        self.0
            .segments
            .iter()
            .find_map(|segment| segment.find(name))
    }

    /// The bytes that [`Transaction::set_schema`](crate::Transaction::set_schema) was given.
    pub fn schema(&self) -> Result<Option<Vec<u8>>> {
        let Some(pack) = &self.0.manifest.schema else {
            return Ok(None);
        };
        let bytes = pack.open(&*self.0.stored)?.column(0)?;
        Ok(Some(catch_damage(|| bytes.all().to_vec())?))
    }

    /// A random number that stands for these documents: any change to them gives another.
    /// Compaction keeps it, and so does a copy.
    pub fn stamp(&self) -> u64 {
        self.0.manifest.stamp
    }

    /// The sizes and counts.
    pub fn info(&self) -> Info {
        let manifest = &self.0.manifest;
        let size = |pack: fn(&SegmentEntry) -> Option<&Pack>| {
            manifest
                .segments
                .iter()
                .filter_map(pack)
                .map(Pack::size)
                .sum()
        };
        Info {
            backend: self.0.backend.clone(),
            labeling: manifest.scheme.clone(),
            generation: manifest.generation,
            documents: self
                .trees()
                .map(|tree| tree.parts().documents.len() as u64)
                .sum(),
            nodes: self.trees().map(|tree| u64::from(tree.len())).sum(),
            segments: manifest.segments.len() as u64,
            node_bytes: size(|entry| Some(&entry.nodes)),
            index_bytes: size(|entry| Some(&entry.index)),
            label_bytes: size(|entry| entry.labels.as_ref()),
            patch_bytes: size(|entry| entry.patch.as_ref()),
            total_bytes: manifest.packs().map(Pack::size).sum::<u64>() + self.root().len() as u64,
            has_schema: manifest.schema.is_some(),
        }
    }
}

impl std::fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Snapshot(generation {})", self.0.manifest.generation)
    }
}
