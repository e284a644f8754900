//! The indexes of a segment, as they are stored.

use std::ops::Range;
use std::sync::OnceLock;

use bytemuck::{Pod, Zeroable};
use xq_tree::{ClassId, Column, Index, QName, Row, Tree, ValueRange, ValueStats};

use super::Names;
use super::values::{in_document_order, search};
use crate::Result;
use crate::pack::OpenPack;

pub(super) const ABSENT: u32 = u32::MAX;

/// Where the lists of one class start in their sections. `ABSENT` stands for no list.
#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct Entry {
    pub path: u32,
    pub name: u32,
    pub name_len: u32,
    pub strings: u32,
    pub distinct: u32,
    pub numbers: u32,
    pub number_len: u32,
    reserved: u32,
}

// SAFETY: the struct is `repr(C)` and consists of `u32` fields alone, so zeros are a value of it.
unsafe impl Zeroable for Entry {}
// SAFETY: for the same reason it has no padding, and any bits are a value of it.
unsafe impl Pod for Entry {}

impl Entry {
    pub const NOTHING: Self = Self {
        path: ABSENT,
        name: ABSENT,
        name_len: 0,
        strings: ABSENT,
        distinct: 0,
        numbers: ABSENT,
        number_len: 0,
        reserved: 0,
    };
}

pub(crate) struct StoredIndex {
    directory: Column<Entry>,
    paths: Column<Row>,
    names: Column<Row>,
    strings: Column<Row>,
    numbers: Column<Row>,
    by_name: OnceLock<Names>,
}

impl StoredIndex {
    pub fn open(pack: &OpenPack, tree: &Tree) -> Result<Self> {
        let directory = pack.column(0)?;
        if directory.len() != tree.synopsis().classes().len() {
            return Err(pack.damaged("it belongs to another segment"));
        }
        let [paths, names, strings, numbers] = [1, 2, 3, 4].map(|section| pack.column(section));
        Ok(Self {
            directory,
            paths: paths?,
            names: names?,
            strings: strings?,
            numbers: numbers?,
            by_name: OnceLock::new(),
        })
    }

    fn find(
        &self,
        tree: &Tree,
        class: ClassId,
        range: &ValueRange<'_>,
    ) -> Option<(&Column<Row>, Range<usize>)> {
        let entry = self.directory.get(class.index());
        let (sorted, list) = match range {
            ValueRange::Strings(..) => (
                &self.strings,
                list(entry.strings, tree.synopsis().class(class).count)?,
            ),
            ValueRange::Numbers(..) => (&self.numbers, list(entry.numbers, entry.number_len)?),
        };
        Some((sorted, search(tree, list, |at| sorted.get(at), range)))
    }
}

fn list(start: u32, len: u32) -> Option<Range<usize>> {
    (start != ABSENT).then_some(start as usize..start as usize + len as usize)
}

impl Index for StoredIndex {
    fn name_rows<'a>(&'a self, tree: &'a Tree, name: &QName) -> &'a [Row] {
        let names = self.by_name.get_or_init(|| Names::new(tree.synopsis()));
        let Some((_, &[class, ..])) = names.find(name) else {
            return &[];
        };
        let entry = self.directory.get(class.index());
        list(entry.name, entry.name_len).map_or_else(
            || self.class_rows(tree, class),
            |list| self.names.slice(list),
        )
    }

    fn class_rows<'a>(&'a self, tree: &'a Tree, class: ClassId) -> &'a [Row] {
        let start = self.directory.get(class.index()).path;
        list(start, tree.synopsis().class(class).count).map_or(&[], |list| self.paths.slice(list))
    }

    fn value_stats(&self, _: &Tree, class: ClassId) -> Option<ValueStats> {
        let entry = self.directory.get(class.index());
        (entry.strings != ABSENT).then(|| ValueStats::new(entry.distinct, entry.numbers != ABSENT))
    }

    fn value_rows(&self, tree: &Tree, class: ClassId, range: &ValueRange<'_>) -> Option<Vec<Row>> {
        self.find(tree, class, range)
            .map(|(sorted, found)| in_document_order(sorted.slice(found)))
    }

    fn value_count(&self, tree: &Tree, class: ClassId, range: &ValueRange<'_>) -> Option<usize> {
        self.find(tree, class, range).map(|(_, found)| found.len())
    }
}
