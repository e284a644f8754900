//! The physical eliminations: work that the constraints show to be needless.

mod duplicates;
mod group_by;
mod sort;

use xq_gtp::PatternNode;
use xq_gtp::prune::Rewrite;
use xq_schema::{Constraints, Tag};

/// What is known about the nodes that a step starts from.
#[derive(Clone, Copy)]
pub(crate) struct Above<'a> {
    pub(crate) tag: Option<Tag<'a>>,
    /// Whether the synopsis shows that none lies below another, where it may be asked.
    pub(crate) is_flat: Option<bool>,
    pub(crate) constraints: Option<&'a dyn Constraints>,
}

/// What a step need not do.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Eliminated {
    /// Its matches come in document order and without duplicates.
    pub(crate) cleanup: bool,
    /// It has at most one match for each node.
    pub(crate) group_by: bool,
}

impl Above<'_> {
    fn never_nests(&self) -> bool {
        self.is_flat
            .or_else(|| Some(!self.constraints?.can_nest(self.tag?)))
            .unwrap_or(false)
    }

    fn nesting_constraint(&self) -> String {
        self.tag.map_or_else(
            || "no context node lies below another".into(),
            |tag| format!("no {tag} that is reached lies below another"),
        )
    }

    /// Applies the three rules to a step, and notes those that fire if asked.
    pub(crate) fn eliminate(
        &self,
        node: &PatternNode,
        notes: Option<&mut Vec<Rewrite>>,
    ) -> Eliminated {
        let (sort, duplicates, group_by) = (
            sort::applies(self, node),
            duplicates::applies(self, node),
            group_by::applies(self, node),
        );
        if let Some(notes) = notes {
            let mut note =
                |rewrite: Rewrite| notes.extend((!notes.contains(&rewrite)).then_some(rewrite));
            sort.then(|| note(Rewrite::new(sort::NAME, self.nesting_constraint())));
            duplicates.then(|| note(Rewrite::new(duplicates::NAME, self.nesting_constraint())));
            group_by.then(|| {
                note(Rewrite::new(
                    group_by::NAME,
                    group_by::constraint(self, node),
                ))
            });
        }
        Eliminated {
            cleanup: sort && (duplicates || !duplicates::can_arise(node)),
            group_by,
        }
    }
}
