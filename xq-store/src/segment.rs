//! A forest of documents: its stored nodes, indexes and labels, and the patch over them.

use std::sync::{Arc, OnceLock};

use bincode::{BorrowDecode, Encode};
use xq_label::LabelingScheme;
use xq_tree::edit::Step;
use xq_tree::layout::Parts;
use xq_tree::{DocumentInfo, Labels, Node, Row, Synopsis, Tree};

use crate::backend::BackendSnapshot;
use crate::index::{self, StoredIndex};
use crate::manifest::{SegmentEntry, decode, encode};
use crate::pack::OpenPack;
use crate::patch::{self, LabelPatch, Patch, View};
use crate::synopsis::StoredSynopsis;
use crate::transaction::Writer;
use crate::{Changes, Error, Result, labels};

/// A tree with fewer rows is written without threads.
const PARALLEL_ROWS: Row = 50_000;

/// The first section of a node blob.
#[derive(Encode, BorrowDecode)]
struct Header<'a> {
    synopsis: StoredSynopsis,
    large: Vec<(Row, u32)>,
    text_wraps: Vec<Row>,
    value_wraps: Vec<Row>,
    /// Row, name and base URI.
    documents: Vec<(Row, &'a str, Option<&'a str>)>,
}

pub(crate) struct Segment {
    /// What is stored. Inside a transaction, its patch may be older than this segment's.
    pub entry: SegmentEntry,
    /// The forest as readers see it.
    pub tree: Arc<Tree>,
    pub view: Option<Arc<View>>,
    pub labels: Option<(Arc<Labels>, Arc<LabelPatch>)>,
    by_name: OnceLock<foldhash::HashMap<Arc<str>, Row>>,
}

impl Segment {
    pub fn open(
        entry: &SegmentEntry,
        snapshot: &dyn BackendSnapshot,
        scheme: &str,
    ) -> Result<Self> {
        let base = Arc::new(open_nodes(&entry.nodes.open(snapshot)?)?);
        base.attach_index(Box::new(StoredIndex::open(
            &entry.index.open(snapshot)?,
            &base,
        )?));
        let label_pack = entry
            .labels
            .as_ref()
            .map(|pack| pack.open(snapshot))
            .transpose()?;
        let open_labels = || {
            label_pack
                .as_ref()
                .map(|pack| labels::open(pack, scheme))
                .transpose()
        };
        let stored_labels = open_labels()?.map(Arc::new);
        let Some(pack) = &entry.patch else {
            if let Some(labels) = open_labels()? {
                base.attach_labels(labels);
            }
            let labels = stored_labels.map(|labels| {
                let patch = LabelPatch::identity(base.len(), labels.bytes().len());
                (labels, Arc::new(patch))
            });
            return Ok(Self {
                entry: entry.clone(),
                tree: base,
                view: None,
                labels,
                by_name: OnceLock::new(),
            });
        };
        let pack = pack.open(snapshot)?;
        let (synopsis, patch, label_patch): (StoredSynopsis, Patch, Option<LabelPatch>) =
            decode(pack.column(0)?.all(), &pack.location())?;
        let misfit = || pack.damaged("it does not fit its segment");
        let synopsis = synopsis
            .restore(base.synopsis().clone())
            .ok_or_else(misfit)?;
        let view = Arc::new(View::new(base, patch).ok_or_else(misfit)?);
        let tree = view.tree(synopsis)?;
        let labels = stored_labels.map(|labels| {
            let patch = label_patch
                .unwrap_or_else(|| LabelPatch::identity(tree.len(), labels.bytes().len()));
            (labels, Arc::new(patch))
        });
        if labels
            .as_ref()
            .is_some_and(|(_, patch)| patch.rows() != tree.len())
        {
            return Err(misfit());
        }
        Self::patched(entry, tree, view, labels)
    }

    fn patched(
        entry: &SegmentEntry,
        tree: Tree,
        view: Arc<View>,
        labels: Option<(Arc<Labels>, Arc<LabelPatch>)>,
    ) -> Result<Self> {
        if let Some((stored, patch)) = &labels {
            tree.attach_labels(patch.labels(stored)?);
        }
        Ok(Self {
            entry: entry.clone(),
            tree: Arc::new(tree),
            view: Some(view),
            labels,
            by_name: OnceLock::new(),
        })
    }

    pub fn base(&self) -> &Arc<Tree> {
        self.view.as_ref().map_or(&self.tree, |view| view.base())
    }

    pub fn documents(&self) -> impl Iterator<Item = (&Arc<str>, Row)> {
        self.tree
            .parts()
            .documents
            .iter()
            .filter_map(|info| Some((info.uri.as_ref()?, info.row)))
    }

    pub fn find(&self, name: &str) -> Option<Node> {
        let by_name = self.by_name.get_or_init(|| {
            self.documents()
                .map(|(name, row)| (name.clone(), row))
                .collect()
        });
        Some(Node::new(self.tree.clone(), *by_name.get(name)?))
    }

    /// The segment whose tree `steps` spell out. Nothing is written.
    pub fn edit(
        &self,
        steps: &[Step<'_>],
        scheme: &dyn LabelingScheme,
        changes: &mut Changes,
    ) -> Result<Self> {
        let too_large = || Error::Limit("a segment would have 2^32 nodes".into());
        let view = match &self.view {
            Some(view) => view.clone(),
            None => Arc::new(
                View::new(self.tree.clone(), Patch::identity(&self.tree)).ok_or_else(too_large)?,
            ),
        };
        let (patch, synopsis, spans) = patch::apply(&view, &self.tree, steps);
        let view = Arc::new(View::new(self.base().clone(), patch).ok_or_else(too_large)?);
        if !view.values_fit() {
            return Err(Error::Limit(
                "a segment with 4 GiB of attribute values cannot be updated".into(),
            ));
        }
        let tree = view.tree(synopsis)?;
        let inserted: u64 = spans
            .iter()
            .filter(|span| span.origin.is_none())
            .map(|span| span.rows.len() as u64)
            .sum();
        changes.nodes_inserted += inserted;
        changes.nodes_deleted += u64::from(self.tree.len()) + inserted - u64::from(tree.len());
        let labels = match &self.labels {
            Some((stored, old)) => {
                let patch = patch::relabel(scheme, (stored, old), (&tree, &spans), changes)?;
                Some((stored.clone(), Arc::new(patch)))
            }
            None => {
                let opened = steps.iter().filter_map(|step| {
                    if let Step::Open(node) = step {
                        node.origin
                    } else {
                        None
                    }
                });
                changes.labels_rewritten += patch::count_moved(&self.tree, &tree, &spans, opened);
                None
            }
        };
        Self::patched(&self.entry, tree, view, labels)
    }

    /// The contents of the patch blob, if there is a patch. Without the label patch, the label
    /// blob must have one label for each row of the patched tree.
    pub fn encode_patch(&self, with_labels: bool) -> Option<Vec<u8>> {
        let view = self.view.as_ref()?;
        let synopsis = StoredSynopsis::difference(view.base().synopsis(), self.tree.synopsis());
        let labels = self
            .labels
            .as_ref()
            .filter(|_| with_labels)
            .map(|(_, patch)| &**patch);
        Some(encode(&(synopsis, view.patch(), labels)))
    }
}

fn open_nodes(pack: &OpenPack) -> Result<Tree> {
    let header = pack.column(0)?;
    let header: Header<'_> = decode(header.all(), &pack.location())?;
    let mut parts = Parts::default();
    (parts.classes, parts.shapes, parts.offsets) =
        (pack.column(1)?, pack.column(2)?, pack.column(3)?);
    (parts.text, parts.values) = (pack.column(4)?, pack.column(5)?);
    let rows = parts.classes.len();
    let is_sound =
        (parts.shapes.len(), parts.offsets.len()) == (rows, rows) && header.large.is_sorted();
    let synopsis = header
        .synopsis
        .restore(Synopsis::default())
        .filter(|_| is_sound);
    parts.synopsis = synopsis.ok_or_else(|| pack.damaged("its header does not fit its columns"))?;
    (parts.large, parts.text_wraps, parts.value_wraps) =
        (header.large, header.text_wraps, header.value_wraps);
    parts.documents = (header.documents.into_iter())
        .map(|(row, name, base_uri)| {
            DocumentInfo::new(row, Some(name.into()), base_uri.map(Arc::from))
        })
        .collect();
    // SAFETY: the columns were written from a `Tree`, and a page that differs from what was
    // written fails its checksum and raises damage.
    Ok(unsafe { Tree::from_parts(parts) })
}

/// Stores a forest of documents under `names`, with its indexes, and with `kept` or new labels.
pub(crate) fn write(
    writer: &mut Writer,
    tree: &Tree,
    names: &[&str],
    kept: Option<&Labels>,
) -> Result<SegmentEntry> {
    let _span = tracing::debug_span!("write_segment", rows = tree.len()).entered();
    let parts = tree.parts();
    let header = encode(&Header {
        synopsis: StoredSynopsis::difference(&Synopsis::default(), tree.synopsis()),
        large: parts.large.clone(),
        text_wraps: parts.text_wraps.clone(),
        value_wraps: parts.value_wraps.clone(),
        documents: tree
            .roots()
            .zip(names)
            .map(|(row, &name)| (row, name, tree.root_base_uri(row)))
            .collect(),
    });
    let [classes, shapes, offsets] = [&parts.classes, &parts.shapes, &parts.offsets]
        .map(|words| bytemuck::cast_slice(words.all()));
    let sections = [
        &header,
        classes,
        shapes,
        offsets,
        parts.text.all(),
        parts.values.all(),
    ];

    let scheme = writer.scheme.clone();
    let parallel = tree.len() >= PARALLEL_ROWS && rayon::current_num_threads() > 1;
    let needs_labels = scheme.is_stored() && kept.is_none();
    let make_labels = || {
        needs_labels
            .then(|| labels::build(tree, &*scheme))
            .transpose()
    };
    let make_index = || index::build(tree, parallel);
    let (nodes, (index, new_labels)) = if parallel {
        // The writer mostly waits for the disk, so it must not occupy a thread of the pool.
        std::thread::scope(|scope| {
            let nodes = scope.spawn(|| writer.put(&sections));
            let built = rayon::join(make_index, make_labels);
            (
                nodes
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
                built,
            )
        })
    } else {
        (writer.put(&sections), (make_index(), make_labels()))
    };
    let (nodes, index) = (nodes?, writer.put(&index.sections())?);
    let new_labels = new_labels?;
    let labels = new_labels
        .as_ref()
        .or(kept)
        .map(|labels| writer.put(&labels::sections(labels)))
        .transpose()?;
    Ok(SegmentEntry {
        nodes,
        index,
        labels,
        patch: None,
    })
}
