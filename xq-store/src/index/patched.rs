//! The indexes of a patched segment: the stored ones, renumbered, plus the rows of the patch.
//!
//! A base row is in the patched tree only if its whole subtree is unchanged, so what the stored
//! index says about its value still holds.

use std::sync::{Arc, OnceLock};

use xq_tree::{ClassId, Index, QName, Row, Tree, ValueRange, ValueStats};

use super::has_values;
use super::lazy::{Cache, NameLists};
use super::values::Orders;
use crate::patch::View;

pub(crate) struct PatchedIndex {
    view: Arc<View>,
    /// The rows that the patch holds itself, by class.
    own: OnceLock<Vec<Vec<Row>>>,
    classes: Cache<Vec<Row>>,
    values: Cache<Orders>,
    names: NameLists,
}

impl PatchedIndex {
    pub fn new(view: Arc<View>) -> Self {
        Self {
            view,
            own: OnceLock::new(),
            classes: Cache::default(),
            values: Cache::default(),
            names: NameLists::default(),
        }
    }

    fn own_rows(&self, tree: &Tree, class: ClassId) -> &[Row] {
        let own = self.own.get_or_init(|| {
            let mut own = vec![Vec::new(); tree.synopsis().classes().len()];
            self.view
                .own_rows()
                .for_each(|(row, class)| own[class.index()].push(row));
            own
        });
        &own[class.index()]
    }

    fn own_orders(&self, tree: &Tree, class: ClassId) -> &Orders {
        let cell = self
            .values
            .cell(tree.synopsis().classes().len(), class.index());
        cell.get_or_init(|| Orders::new(tree, self.own_rows(tree, class)))
    }

    /// The base and its index, unless the class is new.
    fn base(&self, class: ClassId) -> Option<(&Tree, &dyn Index)> {
        let base: &Tree = self.view.base();
        Some((base, base.index()?)).filter(|_| class.index() < base.synopsis().classes().len())
    }

    fn merged(&self, base_rows: &[Row], own: &[Row]) -> Vec<Row> {
        let mut rows = Vec::with_capacity(base_rows.len() + own.len());
        self.view.renumber(base_rows, &mut rows);
        rows.extend(own);
        if !own.is_empty() {
            // The stable sort merges runs that are in order already.
            rows.sort();
        }
        rows
    }
}

impl Index for PatchedIndex {
    fn name_rows<'a>(&'a self, tree: &'a Tree, name: &QName) -> &'a [Row] {
        self.names.get(self, tree, name, |classes| {
            let base = self
                .base(classes[0])
                .map_or(&[][..], |(base, index)| index.name_rows(base, name));
            let own: Vec<Row> = classes
                .iter()
                .flat_map(|&class| self.own_rows(tree, class))
                .copied()
                .collect();
            self.merged(base, &own)
        })
    }

    fn class_rows<'a>(&'a self, tree: &'a Tree, class: ClassId) -> &'a [Row] {
        if !super::is_listed(tree.synopsis().class(class)) {
            return &[];
        }
        self.classes
            .cell(tree.synopsis().classes().len(), class.index())
            .get_or_init(|| {
                let base = self
                    .base(class)
                    .map_or(&[][..], |(base, index)| index.class_rows(base, class));
                self.merged(base, self.own_rows(tree, class))
            })
    }

    fn value_stats(&self, tree: &Tree, class: ClassId) -> Option<ValueStats> {
        let stored = match self.base(class) {
            Some((base, index)) => index.value_stats(base, class)?,
            None => has_values(tree.synopsis(), class).then(|| ValueStats::new(0, true))?,
        };
        let own = self.own_orders(tree, class).stats();
        let count = tree.synopsis().class(class).count;
        // New values are taken to repeat old ones as often as those repeat each other.
        let base_count = self
            .base(class)
            .map_or(0, |(base, _)| base.synopsis().class(class).count);
        let fresh = (u64::from(own.distinct) * u64::from(stored.distinct + 1)
            / u64::from(base_count + 1)) as u32;
        let distinct = stored
            .distinct
            .saturating_add(fresh)
            .max(own.distinct)
            .min(count);
        Some(ValueStats::new(distinct, stored.numeric && own.numeric))
    }

    fn value_rows(&self, tree: &Tree, class: ClassId, range: &ValueRange<'_>) -> Option<Vec<Row>> {
        let stored = match self.base(class) {
            Some((base, index)) => index.value_rows(base, class, range)?,
            None => has_values(tree.synopsis(), class).then(Vec::new)?,
        };
        Some(self.merged(&stored, self.own_orders(tree, class).find(tree, range)?))
    }

    fn value_count(&self, tree: &Tree, class: ClassId, range: &ValueRange<'_>) -> Option<usize> {
        let stored = match self.base(class) {
            Some((base, index)) => index.value_count(base, class, range)?,
            None => has_values(tree.synopsis(), class).then_some(0)?,
        };
        let count = stored + self.own_orders(tree, class).find(tree, range)?.len();
        Some(count.min(tree.synopsis().class(class).count as usize))
    }
}
