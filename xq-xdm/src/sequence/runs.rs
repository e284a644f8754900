//! Many nodes of a few trees, such as the documents of a database with several segments.

use std::sync::{Arc, OnceLock};

use super::{Repr, Sequence};
use crate::{Item, Row, Tree};

pub(super) struct Runs {
    /// The nodes of each tree, with the number of nodes before them.
    runs: Vec<(usize, Sequence)>,
    len: usize,
    /// For those who need a slice.
    items: OnceLock<Vec<Item>>,
}

impl Runs {
    #[inline(never)]
    pub(super) fn get(&self, index: usize) -> Option<Item> {
        let (before, run) =
            &self.runs[self.runs.partition_point(|&(before, _)| before <= index) - 1];
        run.get(index - before)
    }

    #[inline(never)]
    pub(super) fn items(&self) -> &[Item] {
        self.items
            .get_or_init(|| self.runs.iter().flat_map(|(_, run)| run).collect())
    }
}

/// The given rows of each tree, one tree after another. It takes no item for each node.
pub fn from_runs<'a>(lists: impl Iterator<Item = (&'a Arc<Tree>, &'a [Row])>) -> Sequence {
    let (mut runs, mut len) = (Vec::new(), 0);
    for (tree, rows) in lists.filter(|(_, rows)| !rows.is_empty()) {
        runs.push((len, Sequence::from_rows(tree, rows.to_vec())));
        len += rows.len();
    }
    if runs.len() < 2 {
        return runs.pop().unwrap_or_default().1;
    }
    let runs = Arc::new(Runs {
        runs,
        len,
        items: OnceLock::new(),
    });
    Sequence(Repr::Runs {
        runs,
        start: 0,
        end: len,
    })
}

/// The nodes of each tree, if the sequence is all that [`from_runs`] made of several.
pub fn runs(sequence: &Sequence) -> Option<impl Iterator<Item = &Sequence>> {
    match &sequence.0 {
        Repr::Runs {
            runs,
            start: 0,
            end,
        } if *end == runs.len => Some(runs.runs.iter().map(|(_, run)| run)),
        _ => None,
    }
}
