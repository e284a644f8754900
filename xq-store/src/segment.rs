//! A forest of documents: its stored nodes, indexes and labels, and the patch over them.

use std::sync::{Arc, OnceLock};

use bincode::{Decode, Encode};
use xq_label::LabelingScheme;
use xq_tree::edit::Step;
use xq_tree::layout::{DocumentTable, DocumentTableBuilder, Parts};
use xq_tree::{Column, Labels, Node, Row, Synopsis, Tree};

use crate::backend::BackendSnapshot;
use crate::index::{self, StoredIndex};
use crate::manifest::{SegmentEntry, decode, encode};
use crate::pack::{OpenPack, Section};
use crate::patch::{self, LabelPatch, Patch, View};
use crate::synopsis::StoredSynopsis;
use crate::transaction::Writer;
use crate::{Changes, Error, Result, labels};

/// A tree with fewer rows is written without threads.
const PARALLEL_ROWS: Row = 50_000;

/// The first section of a node blob.
#[derive(Encode, Decode)]
struct Header {
    synopsis: StoredSynopsis,
    large: Vec<(Row, u32)>,
    text_wraps: Vec<Row>,
    value_wraps: Vec<Row>,
}

/// The documents of a new segment.
pub(crate) enum Forest<'a> {
    Borrowed(&'a Tree),
    Owned(Box<Tree>),
}

impl std::ops::Deref for Forest<'_> {
    type Target = Tree;

    fn deref(&self) -> &Tree {
        match self {
            Self::Borrowed(tree) => tree,
            Self::Owned(tree) => tree,
        }
    }
}

pub(crate) struct Segment {
    /// What is stored. Inside a transaction, its patch may be older than this segment's.
    pub entry: SegmentEntry,
    /// The forest as readers see it.
    pub tree: Arc<Tree>,
    pub view: Option<Arc<View>>,
    pub labels: Option<(Arc<Labels>, Arc<LabelPatch>)>,
    /// The numbers of the documents in the order of their names. A patched segment sorts them anew.
    by_name: OnceLock<Column<u32>>,
}

impl Segment {
    pub fn open(
        entry: &SegmentEntry,
        snapshot: &dyn BackendSnapshot,
        scheme: &str,
    ) -> Result<Self> {
        let nodes = entry.nodes.open(snapshot)?;
        let base = Arc::new(open_nodes(&nodes)?);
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
                by_name: nodes.column(9)?.into(),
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

    pub fn documents(&self) -> impl Iterator<Item = (&str, Row)> {
        (self.tree.parts().documents.iter()).filter_map(|info| Some((info.uri?, info.row)))
    }

    /// Verifies the pages of the documents' names.
    pub fn read_names(&self) {
        self.tree.parts().documents.to_bytes();
        self.by_name.get().map(Column::all);
    }

    pub fn find(&self, name: &str) -> Option<Node> {
        let documents = &self.tree.parts().documents;
        let by_name = self.by_name.get_or_init(|| {
            let names: Vec<_> = self.documents().map(|(name, _)| name).collect();
            name_order(&names).into()
        });
        let document = |at| documents.get(by_name.get(at) as usize);
        let name_at = |at| document(at).and_then(|info| info.uri);
        let at = index::partition_point(0..by_name.len(), |at| name_at(at) < Some(name));
        let found = (at < by_name.len() && name_at(at) == Some(name)).then(|| document(at))??;
        Some(Node::new(self.tree.clone(), found.row))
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
    let header: Header = decode(header.all(), &pack.location())?;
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
    parts.documents =
        DocumentTable::from_columns(pack.column(6)?, pack.column(7)?, pack.column(8)?)
            .ok_or_else(|| pack.damaged("its documents do not fit their names"))?;
    // SAFETY: the columns were written from a `Tree`, and a page that differs from what was
    // written fails its checksum and raises damage.
    Ok(unsafe { Tree::from_parts(parts) })
}

fn name_order(names: &[&str]) -> Vec<u32> {
    let mut order: Vec<u32> = (0..names.len() as u32).collect();
    order.sort_by_key(|&at| names[at as usize]);
    order
}

/// Stores a forest of documents under `names`, with its indexes, and with `kept` or new labels.
///
/// The nodes are written last, when nothing needs them any more. The memory that they give up then
/// serves the system's cache of the file, so a load holds its data once and not twice.
pub(crate) fn write(
    writer: &mut Writer,
    forest: Forest<'_>,
    names: &[&str],
    kept: Option<&Labels>,
) -> Result<SegmentEntry> {
    let (tree, scheme) = (&*forest, writer.scheme.clone());
    let _span = tracing::debug_span!("write_segment", rows = tree.len()).entered();
    let parallel = tree.len() >= PARALLEL_ROWS && rayon::current_num_threads() > 1;
    let needs_labels = scheme.is_stored() && kept.is_none();
    let make_labels = || {
        needs_labels
            .then(|| labels::build(tree, &*scheme))
            .transpose()
    };
    let make_index = || index::build(tree, parallel);
    let (index, new_labels) = if parallel {
        rayon::join(make_index, make_labels)
    } else {
        (make_index(), make_labels())
    };
    let index = writer.put_sections(index.into_sections())?;
    let labels = (new_labels?.as_ref().or(kept))
        .map(|labels| writer.put(&labels::sections(labels)))
        .transpose()?;

    let header = encode(&Header {
        synopsis: StoredSynopsis::difference(&Synopsis::default(), tree.synopsis()),
        large: tree.parts().large.clone(),
        text_wraps: tree.parts().text_wraps.clone(),
        value_wraps: tree.parts().value_wraps.clone(),
    });
    let mut documents = DocumentTableBuilder::default();
    for (row, &name) in tree.roots().zip(names) {
        documents.push(row, Some(name), tree.root_base_uri(row));
    }
    let documents = documents.finish();
    let mut sections = vec![Section::borrowed(&header)];
    match forest {
        Forest::Borrowed(tree) => {
            let parts = tree.parts();
            let words = [&parts.classes, &parts.shapes, &parts.offsets];
            sections
                .extend(words.map(|words| Section::borrowed(bytemuck::cast_slice(words.all()))));
            sections.extend([parts.text.all(), parts.values.all()].map(Section::borrowed));
        }
        Forest::Owned(tree) => {
            let parts = tree.into_parts();
            sections.extend([parts.classes, parts.shapes, parts.offsets].map(Section::owned));
            sections.extend([parts.text, parts.values].map(Section::owned));
        }
    }
    sections.extend(documents.to_bytes().map(Section::borrowed));
    sections.push(Section::owned(name_order(names).into()));
    Ok(SegmentEntry {
        nodes: writer.put_sections(sections)?,
        index,
        labels,
        patch: None,
    })
}
