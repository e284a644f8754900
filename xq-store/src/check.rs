//! Verifying a whole database.

use std::ops::Bound::{Included, Unbounded};
use std::ops::Range;

use xq_label::LabelingScheme;
use xq_tree::layout::{LARGE, class_word, shape_word, word_class};
use xq_tree::{ClassId, Index, NodeKind, Row, Tree, ValueRange, catch_damage};

use crate::index::{is_in_range, is_listed, parse_double};
use crate::pack::Pack;
use crate::segment::Segment;
use crate::{Error, Result, Snapshot};

/// What is wrong, if anything.
type Finding = Result<(), String>;

macro_rules! require {
    ($condition:expr, $($message:tt)*) => {
        if !$condition {
            return Err(format!($($message)*));
        }
    };
}

impl Snapshot {
    /// Verifies every checksum, and that nodes, synopsis, labels and indexes agree with each other.
    /// The error names the first damaged file.
    pub fn check(&self) -> Result<()> {
        let _span = tracing::debug_span!("check").entered();
        for pack in self.0.manifest.packs() {
            pack.open(&*self.0.stored)?.verify()?;
        }
        let mut names = foldhash::HashSet::default();
        if let Some((name, _)) =
            catch_damage(|| self.documents().find(|(name, _)| !names.insert(*name)))?
        {
            return Err(Error::damaged(
                self.0.stored.location(),
                format!("two documents are named \"{name}\""),
            ));
        }
        self.0
            .segments
            .iter()
            .try_for_each(|segment| catch_damage(|| self.check_segment(segment))?)
    }

    fn check_segment(&self, segment: &Segment) -> Result<()> {
        let entry = &segment.entry;
        let blame = |pack: &Pack, finding: Finding| match finding {
            Ok(()) => Ok(()),
            Err(reason) => Err(pack.open(&*self.0.stored)?.damaged(&reason)),
        };
        blame(&entry.nodes, check_nodes(segment.base()))?;
        blame(&entry.nodes, check_names(segment))?;
        blame(&entry.index, check_index(segment.base()))?;
        if let Some(patch) = &entry.patch {
            blame(
                patch,
                check_nodes(&segment.tree).and_then(|()| check_index(&segment.tree)),
            )?;
        }
        blame(
            entry.labels.as_ref().unwrap_or(&entry.nodes),
            check_labels(&segment.tree, &*self.0.scheme),
        )
    }
}

fn check_names(segment: &Segment) -> Finding {
    for (name, row) in segment.documents() {
        require!(
            segment.find(name).is_some_and(|found| found.row() == row),
            "\"{name}\" is not in the order of names"
        );
    }
    Ok(())
}

fn check_nodes(tree: &Tree) -> Finding {
    let (parts, classes) = (tree.parts(), tree.synopsis().classes());
    // Count, parents and last parent.
    let mut seen = vec![(0, 0, None); classes.len()];
    let mut open: Vec<Range<Row>> = Vec::new();
    let (mut documents, mut text) = (parts.documents.iter(), 0);
    require!(
        str::from_utf8(parts.text.all()).is_ok(),
        "its text is not UTF-8"
    );
    for row in 0..tree.len() {
        while open.pop_if(|node| node.end <= row).is_some() {}
        let (parent, limit) = open
            .last()
            .map_or((None, tree.len()), |node| (Some(node.start), node.end));
        let (word, shape) = (
            parts.classes.get(row as usize),
            parts.shapes.get(row as usize),
        );
        let id = word_class(word);
        let class = classes
            .get(id.index())
            .filter(|class| class_word(class.kind, id) == word);
        let Some(class) =
            class.filter(|class| class.parent == parent.map(|parent| tree.class_id(parent)))
        else {
            return Err(format!("row {row} has a wrong path class"));
        };
        let is_large = parts
            .large
            .binary_search_by_key(&row, |node| node.0)
            .is_ok();
        require!(
            is_large == (shape & LARGE == LARGE),
            "row {row} has a wrong size"
        );
        let (size, is_parent) = (
            tree.size(row),
            matches!(class.kind, NodeKind::Document | NodeKind::Element),
        );
        require!(
            size < limit - row && (is_parent || size == 0),
            "row {row} has a wrong size"
        );
        require!(
            shape == shape_word(size, row - parent.unwrap_or(row)),
            "row {row} has a wrong parent"
        );
        require!(
            parent.is_none() == (class.kind == NodeKind::Document),
            "row {row} is out of place"
        );
        if parent.is_none() {
            require!(
                documents.next().is_some_and(|info| info.row == row),
                "the document at row {row} has no name"
            );
        }
        if !class.kind.has_own_value() {
            let start = tree.text_before(row);
            let is_inside_character =
                start < parts.text.len() && parts.text.get(start) & 0xC0 == 0x80;
            let is_in_order = start >= text && start <= parts.text.len();
            require!(
                is_in_order && !is_inside_character,
                "row {row} has a wrong text offset"
            );
            text = start;
        }
        let (count, parents, last) = &mut seen[id.index()];
        *count += 1;
        *parents += u32::from(parent.is_none() || *last != parent);
        *last = parent;
        open.push(row..row + 1 + size);
    }
    require!(
        documents.next().is_none(),
        "it names a document that it does not have"
    );
    for (id, (class, &(count, parents, _))) in tree.synopsis().ids().zip(classes.iter().zip(&seen))
    {
        require!(
            (class.count, class.parents) == (count, parents),
            "the synopsis miscounts {}",
            tree.synopsis().path(id)
        );
    }
    Ok(())
}

fn check_labels(tree: &Tree, scheme: &dyn LabelingScheme) -> Finding {
    let Some(labels) = tree.labels() else {
        require!(!scheme.is_stored(), "its labels are missing");
        return Ok(());
    };
    require!(
        labels.offsets().len() == tree.len() as usize + 1,
        "it has a wrong number of labels"
    );
    for row in 0..tree.len() {
        let (label, end) = (labels.get(row), tree.end(row));
        let is_in_order = row == 0 || scheme.compare(labels.get(row - 1), label).is_lt();
        let has_parent = tree
            .parent(row)
            .is_none_or(|parent| scheme.is_parent(labels.get(parent), label));
        let ends = end == tree.len() || !scheme.is_ancestor(label, labels.get(end));
        require!(
            is_in_order && has_parent && ends,
            "the label of row {row} is wrong"
        );
    }
    Ok(())
}

fn check_index(tree: &Tree) -> Finding {
    let index = tree.index().ok_or("its indexes are missing")?;
    let synopsis = tree.synopsis();
    let is_list = |rows: &[Row], len: usize, belongs: &dyn Fn(Row) -> bool| {
        rows.len() == len
            && rows.is_sorted_by(|a, b| a < b)
            && rows.iter().all(|&row| row < tree.len() && belongs(row))
    };
    let mut names = foldhash::HashMap::default();
    for (id, class) in synopsis
        .ids()
        .zip(synopsis.classes())
        .filter(|(_, class)| is_listed(class))
    {
        let (rows, count) = (index.class_rows(tree, id), class.count as usize);
        require!(
            is_list(rows, count, &|row| tree.class_id(row) == id),
            "the path index of {} is wrong",
            synopsis.path(id)
        );
        require!(
            values_agree(tree, index, id, rows),
            "the value index of {} is wrong",
            synopsis.path(id)
        );
        if let (NodeKind::Element, Some(name)) = (class.kind, &class.name) {
            *names.entry(name).or_insert(0) += count;
        }
    }
    for (name, count) in names {
        let has_name = |row| tree.kind(row) == NodeKind::Element && tree.name(row) == Some(name);
        require!(
            is_list(index.name_rows(tree, name), count, &has_name),
            "the element index of {} is wrong",
            name.lexical()
        );
    }
    Ok(())
}

/// Whether the lookup of each value finds exactly the nodes that have it.
fn values_agree<'t>(tree: &'t Tree, index: &dyn Index, class: ClassId, rows: &[Row]) -> bool {
    let Some(stats) = index.value_stats(tree, class) else {
        return true;
    };
    let value = |row| tree.string_value(row);
    let finds_each = |everything: ValueRange<'_>,
                      range_of: &dyn Fn(Row) -> Option<ValueRange<'t>>| {
        let mut is_found = vec![false; rows.len()];
        for (at, &row) in rows.iter().enumerate() {
            if is_found[at] || !is_in_range(value(row), &everything) {
                continue;
            }
            let range = range_of(row)?;
            for found in index.value_rows(tree, class, &range)? {
                is_found[rows
                    .binary_search(&found)
                    .ok()
                    .filter(|_| is_in_range(value(found), &range))?] = true;
            }
            is_found[at].then_some(())?;
        }
        let expected = rows
            .iter()
            .zip(is_found)
            .filter(|(_, is_found)| *is_found)
            .map(|(&row, _)| row);
        index
            .value_rows(tree, class, &everything)?
            .into_iter()
            .eq(expected)
            .then_some(())
    };
    let string = |row| {
        Some(ValueRange::Strings(
            Included(value(row)),
            Included(value(row)),
        ))
    };
    let number =
        |row| parse_double(value(row)).map(|n| ValueRange::Numbers(Included(n), Included(n)));
    let numbers_agree = || {
        rows.iter().all(|&row| parse_double(value(row)).is_some())
            && finds_each(ValueRange::Numbers(Unbounded, Unbounded), &number).is_some()
    };
    finds_each(ValueRange::Strings(Unbounded, Unbounded), &string).is_some()
        && (!stats.numeric || numbers_agree())
}
