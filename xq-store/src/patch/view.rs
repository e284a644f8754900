//! A base and its patch, shown as an ordinary tree whose pages are computed on first use.

use std::ops::Range;
use std::sync::Arc;

use xq_tree::layout::{
    DocumentTable, DocumentTableBuilder, LARGE, Parts, shape_word, word_class, word_kind,
};
use xq_tree::{ClassId, Column, NodeKind, PAGE_BYTES, Row, Synopsis, Tree};

use super::{Patch, Piece, copy_from, spliced};
use crate::Result;
use crate::index::{PatchedIndex, partition_point};
use crate::pack::no_memory;

pub(crate) struct View {
    base: Arc<Tree>,
    pub(super) patch: Patch,
    /// One for each piece, and one for the end.
    pub(super) places: Vec<Place>,
    /// For each run, its rows in the base and its first row here.
    runs: Vec<(Range<Row>, Row)>,
}

/// Where a piece lies in the patched tree.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub row: Row,
    /// The parent of a node or of a run's subtrees. For roots it is `row`.
    parent: Row,
    text: u64,
    /// Where a node's bytes start in the patch's text or values.
    pub own: u64,
}

impl View {
    /// Lays the pieces out. `None` if they do not fit the base or each other.
    pub fn new(base: Arc<Tree>, patch: Patch) -> Option<Self> {
        let (mut places, mut runs) = (Vec::with_capacity(patch.pieces.len() + 1), Vec::new());
        let (mut row, mut text, mut own_text, mut own_values): (Row, u64, u64, u64) = (0, 0, 0, 0);
        let mut open: Vec<Range<Row>> = Vec::new();
        for piece in &patch.pieces {
            while open.pop_if(|node| node.end <= row).is_some() {}
            let mut place = Place {
                row,
                parent: open.last().map_or(row, |node| node.start),
                text,
                own: 0,
            };
            match *piece {
                Piece::Run {
                    first,
                    rows,
                    text_start,
                    text_len,
                } => {
                    let end = first
                        .checked_add(rows)
                        .filter(|&end| end > first && end <= base.len())?;
                    text_start
                        .checked_add(text_len)
                        .filter(|&end| end <= base.parts().text.len() as u64)?;
                    runs.push((first..end, row));
                    (row, text) = (row.checked_add(rows)?, text.checked_add(text_len)?);
                }
                Piece::Node {
                    word, size, len, ..
                } => {
                    let has_own_value = word_kind(word).has_own_value();
                    let own = if has_own_value {
                        &mut own_values
                    } else {
                        &mut own_text
                    };
                    place.own = *own;
                    *own = own.checked_add(len)?;
                    text = text.checked_add(if has_own_value { 0 } else { len })?;
                    open.push(row..row.checked_add(size)?.checked_add(1)?);
                    row += 1;
                }
            }
            places.push(place);
        }
        places.push(Place {
            row,
            parent: row,
            text,
            own: 0,
        });
        let is_whole =
            (own_text, own_values) == (patch.text.len() as u64, patch.values.len() as u64);
        (is_whole && row < Row::MAX).then_some(Self {
            base,
            patch,
            places,
            runs,
        })
    }

    pub fn base(&self) -> &Arc<Tree> {
        &self.base
    }

    pub fn patch(&self) -> &Patch {
        &self.patch
    }

    /// Whether a patch's values can be addressed after the base's, which takes 32-bit positions.
    pub fn values_fit(&self) -> bool {
        u32::try_from(self.base.parts().values.len() + self.patch.values.len()).is_ok()
    }

    /// The patched tree, with its indexes.
    pub fn tree(self: &Arc<Self>, synopsis: Synopsis) -> Result<Tree> {
        let mut parts = Parts::default();
        parts.classes = self.rows(Self::fill_classes)?;
        parts.shapes = self.rows(Self::fill_shapes)?;
        parts.offsets = self.rows(Self::fill_offsets)?;
        let view = self.clone();
        parts.text = spliced(self.end().text, move |at, into| view.copy_text(at, into))?;
        let (view, stored) = (self.clone(), self.base.parts().values.len() as u64);
        parts.values = spliced(stored + self.patch.values.len() as u64, move |at, into| {
            let base = &view.base.parts().values;
            match at.checked_sub(stored) {
                None => copy_from(base, None, at, stored - at, into),
                Some(at) => copy_from(base, Some(&view.patch.values), at, u64::MAX, into),
            }
        })?;
        let first_at = |position| {
            partition_point(0..self.end().row as usize, |row| {
                self.text_before(row as Row) < position
            })
        };
        parts.text_wraps = (1..=self.end().text >> 32)
            .map(|wrap| first_at(wrap << 32) as Row)
            .collect();
        (parts.large, parts.documents) = self.large_nodes_and_documents();
        parts.synopsis = synopsis;
        // SAFETY: the heaps are spliced, at the edges of nodes, from the base's heaps and from
        // strings that the patch took whole.
        let tree = unsafe { Tree::from_parts(parts) };
        tree.attach_index(Box::new(PatchedIndex::new(self.clone())));
        Ok(tree)
    }

    /// The nodes that the patch holds itself.
    pub fn own_rows(&self) -> impl Iterator<Item = (Row, ClassId)> {
        self.patch
            .pieces
            .iter()
            .zip(&self.places)
            .filter_map(|(piece, place)| match *piece {
                Piece::Node { word, .. } => Some((place.row, word_class(word))),
                Piece::Run { .. } => None,
            })
    }

    /// Appends the rows that the ascending `base_rows` have here, if they are in runs.
    pub fn renumber(&self, mut base_rows: &[Row], rows: &mut Vec<Row>) {
        let mut runs = &self.runs[..];
        while let Some(&next) = base_rows.first() {
            runs = &runs[runs.partition_point(|(run, _)| run.end <= next)..];
            let Some((run, first)) = runs.first() else {
                return;
            };
            let taken = base_rows.iter().take_while(|&&row| row < run.end).count();
            let (inside, rest) = base_rows.split_at(taken);
            rows.extend(
                inside
                    .iter()
                    .filter(|&&row| row >= run.start)
                    .map(|row| row - run.start + first),
            );
            base_rows = rest;
        }
    }

    /// The number of the piece that has `row`.
    pub(super) fn piece_at(&self, row: Row) -> usize {
        self.places.partition_point(|place| place.row <= row) - 1
    }

    fn end(&self) -> Place {
        self.places[self.patch.pieces.len()]
    }

    fn text_before(&self, row: Row) -> u64 {
        let at = self.piece_at(row);
        let place = self.places[at];
        match self.patch.pieces[at] {
            Piece::Run {
                first, text_start, ..
            } => place.text + self.base.text_before(first + (row - place.row)) as u64 - text_start,
            Piece::Node { .. } => place.text,
        }
    }

    fn large_nodes_and_documents(&self) -> (Vec<(Row, u32)>, DocumentTable) {
        let (base, mut large, mut documents) = (
            self.base.parts(),
            Vec::new(),
            DocumentTableBuilder::default(),
        );
        for (piece, place) in self.patch.pieces.iter().zip(&self.places) {
            match *piece {
                Piece::Run { first, rows, .. } => {
                    let here = |row: Row| row - first + place.row;
                    if rows >= LARGE {
                        let rest = &base.large[base.large.partition_point(|node| node.0 < first)..];
                        large.extend(
                            rest.iter()
                                .take_while(|node| node.0 < first + rows)
                                .map(|node| (here(node.0), node.1)),
                        );
                    }
                    if place.parent == place.row {
                        let rest = base.documents.iter_from(first);
                        for info in rest.take_while(|info| info.row < first + rows) {
                            documents.push(here(info.row), info.uri, info.base_uri);
                        }
                    }
                }
                Piece::Node { size, document, .. } => {
                    large.extend((size >= LARGE).then_some((place.row, size)));
                    if let Some(info) = document.and_then(|row| self.base.document(row)) {
                        documents.push(place.row, info.uri, info.base_uri);
                    }
                }
            }
        }
        (large, documents.finish())
    }

    /// A column of one word for each row. `fill` writes the words of a piece, less the first few.
    fn rows(
        self: &Arc<Self>,
        fill: fn(&Self, Piece, Place, u32, &mut [u32]),
    ) -> Result<Column<u32>> {
        let view = self.clone();
        let fill_page = move |page: usize, mut words: &mut [u32]| {
            let mut row = (page * (PAGE_BYTES / size_of::<u32>())) as Row;
            let mut at = view.piece_at(row);
            while !words.is_empty() {
                let (place, end) = (view.places[at], view.places[at + 1].row);
                let (part, rest) = words.split_at_mut(words.len().min((end - row) as usize));
                fill(&view, view.patch.pieces[at], place, row - place.row, part);
                (words, row, at) = (rest, end, at + 1);
            }
            Ok(())
        };
        Column::filled(self.end().row as usize, fill_page).map_err(no_memory)
    }

    fn fill_classes(&self, piece: Piece, _: Place, skip: u32, words: &mut [u32]) {
        match piece {
            Piece::Run { first, .. } => {
                words.copy_from_slice(part(&self.base.parts().classes, first + skip, words))
            }
            Piece::Node { word, .. } => words[0] = word,
        }
    }

    fn fill_shapes(&self, piece: Piece, place: Place, skip: u32, words: &mut [u32]) {
        match piece {
            Piece::Run { first, .. } => {
                let stored = part(&self.base.parts().shapes, first + skip, words);
                let to_parent = place.row - place.parent;
                for ((word, &stored), offset) in words.iter_mut().zip(stored).zip(skip..) {
                    let parent_is_outside = stored >> 16 > offset;
                    *word = if parent_is_outside {
                        shape_word(stored & LARGE, to_parent + offset)
                    } else {
                        stored
                    };
                }
            }
            Piece::Node { size, .. } => words[0] = shape_word(size, place.row - place.parent),
        }
    }

    fn fill_offsets(&self, piece: Piece, place: Place, skip: u32, words: &mut [u32]) {
        let base = self.base.parts();
        match piece {
            Piece::Run {
                first, text_start, ..
            } => {
                let stored = part(&base.offsets, first + skip, words).iter().zip(part(
                    &base.classes,
                    first + skip,
                    words,
                ));
                let shift = place.text.wrapping_sub(text_start) as u32;
                let first_with_own_value =
                    xq_tree::layout::class_word(NodeKind::Comment, ClassId(0));
                for (word, (&offset, &class)) in words.iter_mut().zip(stored) {
                    *word = offset.wrapping_add(if class < first_with_own_value {
                        shift
                    } else {
                        0
                    });
                }
            }
            Piece::Node { word, .. } if word_kind(word).has_own_value() => {
                words[0] = (base.values.len() as u64 + place.own) as u32;
            }
            Piece::Node { .. } => words[0] = place.text as u32,
        }
    }

    fn copy_text(&self, position: u64, into: &mut [u8]) -> usize {
        let at = self.places.partition_point(|place| place.text <= position) - 1;
        let (place, left) = (self.places[at], self.places[at + 1].text - position);
        let (own, start) = match self.patch.pieces[at] {
            Piece::Run { text_start, .. } => (None, text_start),
            Piece::Node { .. } => (Some(&self.patch.text[..]), place.own),
        };
        copy_from(
            &self.base.parts().text,
            own,
            start + (position - place.text),
            left,
            into,
        )
    }
}

/// As many words of a base column as `like` has, from `first` on.
fn part<'a>(column: &'a Column<u32>, first: Row, like: &[u32]) -> &'a [u32] {
    column.slice(first as usize..first as usize + like.len())
}
