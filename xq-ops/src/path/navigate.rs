//! NavTree: the join that walks the tree from each context node.

use xq_gtp::Position;
use xq_tree::layout::{class_word, word_class, word_kind};
use xq_tree::{Axis, NodeKind, Row, Tree};
use xq_xdm::{NodeTest, Result};

use super::Test;
use super::nearest::Nearest;
use super::relation::Relation;
use super::stage::Matching;
use crate::batch::too_large;

/// A walk to the side that wants no more nodes than this searches for them one by one.
const FEW: usize = 16;

/// Runs `$body` with `$passes` bound to the quickest form of a test on a row's class word.
macro_rules! with_test {
    ($tree:expr, $test:expr, $passes:ident => $body:expr) => {{
        let synopsis = $tree.synopsis();
        match &$test.classes {
            Some(classes) if classes.ids().len() == 1 => {
                let only = class_word(synopsis.class(classes.ids()[0]).kind, classes.ids()[0]);
                let $passes = move |word: u32| word == only;
                $body
            }
            Some(classes) => {
                let $passes = |word: u32| classes.contains(word_class(word));
                $body
            }
            None => {
                let $passes = |word: u32| {
                    $test.test.matches_class(
                        word_kind(word),
                        synopsis.class(word_class(word)).name.as_ref(),
                    )
                };
                $body
            }
        }
    }};
}

/// All nodes of the tree that pass.
pub(super) fn scan(tree: &Tree, test: &Test) -> Vec<Row> {
    if test.test == NodeTest::Document(None) {
        return tree
            .roots()
            .filter(|&root| tree.kind(root) == NodeKind::Document)
            .collect();
    }
    let mut rows = Vec::new();
    with_test!(tree, test, passes => scan_range(tree, 0..tree.len(), passes, usize::MAX, &mut rows));
    rows
}

/// Appends the rows of `range` that pass, and stops soon after `limit` of them.
#[inline]
fn scan_range(
    tree: &Tree,
    range: std::ops::Range<Row>,
    passes: impl Fn(u32) -> bool,
    limit: usize,
    out: &mut Vec<Row>,
) {
    const BLOCK: usize = 64;
    let stop = out.len().saturating_add(limit);
    for start in range.clone().step_by(BLOCK) {
        let words = tree
            .parts()
            .classes
            .slice(start as usize..(start as usize + BLOCK).min(range.end as usize));
        let mut hits = words.iter().zip(0..).fold(0u64, |hits, (&word, at)| {
            hits | u64::from(passes(word)) << at
        });
        while hits != 0 {
            out.push(start + hits.trailing_zeros());
            hits &= hits - 1;
        }
        if out.len() >= stop {
            break;
        }
    }
}

pub(super) struct Walk<'a> {
    pub(super) axis: Axis,
    pub(super) test: &'a Test,
    pub(super) position: Option<Position>,
    pub(super) disjoint: bool,
}

impl Walk<'_> {
    pub(super) fn run(&self, matching: &Matching<'_>, input: &Relation) -> Result<Relation> {
        let tree = matching.tree;
        let output = with_test!(tree, self.test, passes => self.walk(matching, input, passes))?;
        let is_downward = matches!(self.axis, Axis::Child | Axis::Descendant);
        let in_order =
            matches!(self.axis, Axis::Attribute | Axis::Itself) || is_downward && self.disjoint;
        Ok(if in_order {
            output
        } else {
            output.normalized()
        })
    }

    #[inline]
    fn walk(
        &self,
        matching: &Matching<'_>,
        input: &Relation,
        passes: impl Fn(u32) -> bool + Copy,
    ) -> Result<Relation> {
        const CHECK_EVERY: usize = 1 << 16;
        let tree = matching.tree;
        let mut offsets = Vec::with_capacity(input.offsets.len());
        let mut rows = Vec::with_capacity(input.rows.len());
        let mut next_check = CHECK_EVERY;
        let mut nearest = Nearest::default();
        offsets.push(0);
        for range in input.ranges() {
            if range.len() > 1
                && self.position.is_none()
                && !matches!(
                    self.axis,
                    Axis::Child | Axis::Attribute | Axis::Itself | Axis::Parent
                )
            {
                self.walk_overlapping(tree, &input.rows[range], passes, &mut rows);
            } else {
                for at in range {
                    if let Some(&ahead) = input.rows.get(at + 8) {
                        tree.prefetch_row(ahead);
                    }
                    self.walk_from(tree, input.rows[at], passes, &mut nearest, &mut rows);
                }
            }
            if rows.len() >= next_check {
                matching.run.check_interrupt()?;
                next_check = rows.len() + CHECK_EVERY;
            }
            offsets.push(u32::try_from(rows.len()).map_err(|_| too_large())?);
        }
        Ok(Relation { offsets, rows })
    }

    /// Walks from many nodes, and visits what they have in common once.
    fn walk_overlapping(
        &self,
        tree: &Tree,
        context: &[Row],
        passes: impl Fn(u32) -> bool + Copy,
        out: &mut Vec<Row>,
    ) {
        if self.axis == Axis::Ancestor {
            // An ancestor that lies before the previous context node is also that node's ancestor.
            let mut lowest = 0;
            for (at, &row) in context.iter().enumerate() {
                tree.prefetch_row(context.get(at + 8).copied().unwrap_or(row));
                let (start, above) = (
                    out.len(),
                    std::iter::successors(tree.parent(row), |&row| tree.parent(row)),
                );
                out.extend(
                    above
                        .take_while(|&up| up >= lowest)
                        .filter(|&up| passes(tree.parts().classes.get(up as usize))),
                );
                out[start..].reverse();
                lowest = row;
            }
            return;
        }
        let is_in_tag = |row| tree.kind(row).is_in_tag();
        if self.axis != Axis::Descendant
            && (self.axis != Axis::DescendantOrSelf || context.iter().any(|&row| is_in_tag(row)))
        {
            let mut reached = Vec::new();
            xq_eval::select(tree, self.axis, &self.test.test, context, &mut reached);
            return out.extend(
                reached
                    .into_iter()
                    .filter(|&row| passes(tree.parts().classes.get(row as usize))),
            );
        }
        let mut covered = 0;
        for &row in context {
            if row >= covered {
                covered = tree.end(row);
                self.walk_from(tree, row, passes, &mut Nearest::default(), out);
            }
        }
    }

    #[inline(always)]
    fn walk_from(
        &self,
        tree: &Tree,
        origin: Row,
        passes: impl Fn(u32) -> bool + Copy,
        nearest: &mut Nearest,
        out: &mut Vec<Row>,
    ) {
        let words = &tree.parts().classes;
        let start = out.len();
        let limit = match self.position {
            Some(Position::FromStart { skip, take }) => skip as usize + take as usize,
            _ => usize::MAX,
        };
        match self.axis {
            Axis::Child | Axis::Attribute => {
                let wants_attributes = self.axis == Axis::Attribute;
                let (mut row, end) = (origin + 1, tree.end(origin));
                while row < end && out.len() - start < limit {
                    let word = words.get(row as usize);
                    let kind = word_kind(word);
                    if wants_attributes && !kind.is_in_tag() {
                        break;
                    }
                    if passes(word)
                        && if wants_attributes {
                            kind == NodeKind::Attribute
                        } else {
                            !kind.is_in_tag()
                        }
                    {
                        out.push(row);
                    }
                    row = if kind == NodeKind::Element {
                        tree.end(row)
                    } else {
                        row + 1
                    };
                }
            }
            Axis::Descendant | Axis::DescendantOrSelf => {
                if self.axis == Axis::DescendantOrSelf && passes(words.get(origin as usize)) {
                    out.push(origin);
                }
                let below = origin + 1..tree.end(origin);
                match self.test.test {
                    NodeTest::Element(..) | NodeTest::Text => {
                        scan_range(tree, below, passes, limit, out)
                    }
                    _ => scan_range(
                        tree,
                        below,
                        |word| passes(word) && !word_kind(word).is_in_tag(),
                        limit,
                        out,
                    ),
                }
            }
            Axis::Following if limit <= FEW => nearest.following(tree, origin, passes, limit, out),
            Axis::Preceding if limit <= FEW => nearest.preceding(tree, origin, passes, limit, out),
            axis => out.extend(
                tree.axis(axis, origin)
                    .filter(|&row| passes(words.get(row as usize)))
                    .take(limit),
            ),
        }
        if let Some(position) = self.position {
            let kept = position.range(out.len() - start);
            out.copy_within(start + kept.start..start + kept.end, start);
            out.truncate(start + kept.len());
        }
        if self.axis.is_reverse() {
            out[start..].reverse();
        }
    }
}
