//! Keeping a synopsis exact while nodes come and go.

use std::ops::Range;

use foldhash::{HashMap, HashSet};
use xq_tree::edit::StepNode;
use xq_tree::{ClassFlags, ClassId, NodeKind, QName, Row, Synopsis, Tree};

/// The synopsis of a tree that is being edited.
pub(super) struct Counts<'a> {
    old: &'a Tree,
    pub synopsis: Synopsis,
    /// The classes below each of `known`. Those with one key differ in their prefix.
    classes: HashMap<(ClassId, NodeKind, ClassFlags, Option<QName>), Vec<ClassId>>,
    known: HashSet<ClassId>,
}

/// What happened to the children of one node.
#[derive(Default)]
pub(super) struct Children {
    added: Vec<ClassId>,
    removed: Vec<ClassId>,
    /// The old rows of those that stay as they are.
    pub kept: Vec<Range<Row>>,
}

impl<'a> Counts<'a> {
    pub fn new(old: &'a Tree) -> Self {
        Self {
            old,
            synopsis: old.synopsis().clone(),
            classes: HashMap::default(),
            known: HashSet::default(),
        }
    }

    /// The class of `node` below a node of class `parent`, added if it is new.
    pub fn class_of(&mut self, parent: ClassId, node: &StepNode<'_>) -> ClassId {
        if self.known.insert(parent) && parent.index() < self.old.synopsis().classes().len() {
            for &id in self.old.synopsis().children(parent) {
                let class = self.synopsis.class(id);
                self.classes
                    .entry((parent, class.kind, class.flags, class.name.clone()))
                    .or_default()
                    .push(id);
            }
        }
        let candidates = self
            .classes
            .entry((parent, node.kind, node.flags, node.name.clone()))
            .or_default();
        let prefix = node.name.as_ref().map(QName::prefix);
        let has_prefix =
            |id: &ClassId| self.synopsis.class(*id).name.as_ref().map(QName::prefix) == prefix;
        candidates
            .iter()
            .copied()
            .find(has_prefix)
            .unwrap_or_else(|| {
                let id = self
                    .synopsis
                    .add(Some(parent), node.kind, node.name.clone(), node.flags);
                candidates.push(id);
                id
            })
    }

    pub fn add(&mut self, class: ClassId, siblings: &mut Children) {
        *self.synopsis.counts_mut(class).0 += 1;
        siblings.added.push(class);
    }

    /// Removes one old node, but not the nodes below it.
    pub fn remove(&mut self, row: Row, siblings: &mut Children) {
        let class = self.old.class_id(row);
        *self.synopsis.counts_mut(class).0 -= 1;
        siblings.removed.push(class);
    }

    /// Removes old siblings with their subtrees.
    pub fn remove_subtrees(&mut self, rows: Range<Row>, siblings: &mut Children) {
        let mut last_parents: HashMap<ClassId, Row> = HashMap::default();
        for row in rows.clone() {
            match self.old.parent(row).filter(|parent| rows.contains(parent)) {
                None => self.remove(row, siblings),
                Some(parent) => {
                    let class = self.old.class_id(row);
                    let (count, parents) = self.synopsis.counts_mut(class);
                    *count -= 1;
                    *parents -= u32::from(last_parents.insert(class, parent) != Some(parent));
                }
            }
        }
    }

    /// Counts a node among the parents of the classes that it now has children of, and no others.
    pub fn settle(&mut self, mut children: Children) {
        children.added.sort_unstable();
        children.added.dedup();
        children.removed.sort_unstable();
        let Children {
            added,
            removed,
            kept,
        } = &children;
        for &class in added
            .iter()
            .filter(|class| removed.binary_search(class).is_err())
        {
            if kept.is_empty() || !(self.every_parent_had(class) || self.is_among(class, kept, 0)) {
                *self.synopsis.counts_mut(class).1 += 1;
            }
        }
        for gone in removed
            .chunk_by(ClassId::eq)
            .filter(|gone| added.binary_search(&gone[0]).is_err())
        {
            if !self.is_among(gone[0], kept, gone.len()) {
                *self.synopsis.counts_mut(gone[0]).1 -= 1;
            }
        }
    }

    /// Each root counts as a parent of its own.
    pub fn settle_roots(&mut self, roots: Children) {
        for class in roots.added.into_iter().chain(roots.removed) {
            let (count, parents) = self.synopsis.counts_mut(class);
            *parents = *count;
        }
    }

    fn every_parent_had(&self, id: ClassId) -> bool {
        let synopsis = self.old.synopsis();
        let class = synopsis.classes().get(id.index());
        class.is_some_and(|class| {
            class
                .parent
                .is_some_and(|parent| synopsis.class(parent).count == class.parents)
        })
    }

    /// Whether one of the `kept` siblings has this class, of which `gone` others were removed.
    fn is_among(&self, id: ClassId, kept: &[Range<Row>], gone: usize) -> bool {
        let Some(class) = self.old.synopsis().classes().get(id.index()) else {
            return false;
        };
        // The synopsis often spares the walk over a long list of siblings.
        if class.count as usize == gone || (gone > 0 && class.count == class.parents) {
            return false;
        }
        if gone > 0 && class.parents == 1 {
            return true;
        }
        kept.iter().any(|rows| {
            let next = |&row: &Row| Some(self.old.end(row)).filter(|next| *next < rows.end);
            std::iter::successors(Some(rows.start), next).any(|row| self.old.class_id(row) == id)
        })
    }
}
