//! Running a pipeline of stages.

use std::sync::atomic::{AtomicUsize, Ordering};

use foldhash::HashMap;
use xq_gtp::{Among, Position};
use xq_tree::{Row, Tree};
use xq_xdm::Result;

use super::navigate::Walk;
use super::relation::Relation;
use super::{List, PathPlan, Stage, Step, TwigPart};
use crate::batch::too_large;
use crate::structural::{Edge, Join, Twig};

const MANY_DOCUMENTS: usize = 16;

/// A plan at work on its tree.
pub(super) struct Matching<'a> {
    pub(super) tree: &'a Tree,
    pub(super) plan: &'a PathPlan,
    pub(super) run: &'a xq_eval::Run,
    pub(super) may_fork: bool,
    /// The most nodes that a stage has given.
    pub(super) peak: AtomicUsize,
}

impl Matching<'_> {
    pub(super) fn run(&self, stages: &[Stage], mut relation: Relation) -> Result<Relation> {
        for stage in stages {
            if relation.rows.is_empty() {
                break;
            }
            relation = self.measure(
                stage,
                |output: &Relation| output.rows.len(),
                || self.step(&stage.step, relation),
            )?;
            self.peak.fetch_max(relation.rows.len(), Ordering::Relaxed);
        }
        Ok(relation)
    }

    /// The size of each group after the stages. With `any`, only whether it is 0 is right.
    pub(super) fn count(
        &self,
        stages: &[Stage],
        relation: Relation,
        any: bool,
    ) -> Result<Vec<usize>> {
        let sizes = |relation: Relation| relation.ranges().map(|range| range.len()).collect();
        let Some((last, before)) = stages.split_last() else {
            return Ok(sizes(relation));
        };
        let relation = self.run(before, relation)?;
        let count = || match &last.step {
            _ if relation.rows.is_empty() => Ok(sizes(relation)),
            Step::Join {
                list,
                edge: Edge::Descendant,
                ..
            } if self.is_every_document(&relation) => Ok(vec![self.list(list)?.len()]),
            // A node has one parent, but it may have several ancestors in a group.
            Step::Join {
                list,
                edge,
                disjoint,
            } if any
                || *disjoint
                || *edge == Edge::Child
                || relation.ranges().all(|range| range.len() < 2) =>
            {
                let distinct = relation.distinct();
                let counts =
                    self.plan
                        .joins
                        .count(&self.join(&distinct.rows, list, *edge, *disjoint)?);
                Ok(relation
                    .ranges()
                    .map(|range| range.map(|at| counts[distinct.place(at)] as usize).sum())
                    .collect())
            }
            Step::Navigate {
                axis,
                test,
                position: None,
                disjoint,
            } if any && relation.rows.len() <= relation.len() => Walk {
                axis: *axis,
                test,
                position: Some(Position::FIRST),
                disjoint: *disjoint,
            }
            .run(self, &relation)
            .map(sizes),
            Step::Siblings { list, following }
                if relation.ranges().all(|range| range.len() < 2) =>
            {
                let all = self.list(list)?;
                Ok(relation
                    .groups()
                    .map(|group| {
                        self.siblings(all, group, *following)
                            .map(<[Row]>::len)
                            .sum()
                    })
                    .collect())
            }
            step => self.step(step, relation).map(sizes),
        };
        self.measure(last, |counts: &Vec<usize>| counts.iter().sum(), count)
    }

    pub(super) fn join<'j>(
        &'j self,
        ancestors: &'j [Row],
        list: &'j List,
        edge: Edge,
        disjoint: bool,
    ) -> Result<Join<'j>> {
        Ok(Join::new(self.tree, ancestors, self.list(list)?, edge).disjoint(disjoint))
    }

    fn measure<T>(
        &self,
        stage: &Stage,
        rows: impl FnOnce(&T) -> usize,
        work: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        if self.plan.measure {
            stage.actual.measure(rows, work)
        } else {
            work()
        }
    }

    fn step(&self, step: &Step, relation: Relation) -> Result<Relation> {
        match step {
            Step::Navigate {
                axis,
                test,
                position,
                disjoint,
            } => Walk {
                axis: *axis,
                test,
                position: *position,
                disjoint: *disjoint,
            }
            .run(self, &relation),
            Step::Join {
                list,
                edge: Edge::Descendant,
                ..
            } if self.is_every_document(&relation) => Ok(Relation::one(self.list(list)?.to_vec())),
            Step::Join {
                list,
                edge,
                disjoint,
            } if relation.len() == 1 => {
                Ok(Relation::one(self.plan.joins.semi_descendants(
                    &self.join(&relation.rows, list, *edge, *disjoint)?,
                )))
            }
            Step::Join {
                list,
                edge,
                disjoint,
            } => {
                let distinct = relation.distinct();
                let matches =
                    self.plan
                        .joins
                        .group(&self.join(&distinct.rows, list, *edge, *disjoint)?);
                let joined = relation.regroup(&distinct, matches.map_err(|_| too_large())?)?;
                Ok(if *disjoint {
                    joined
                } else {
                    joined.normalized()
                })
            }
            Step::Twig { parts, output: 0 } => self.keep(relation, |rows| {
                self.twig(rows, parts, 0)
                    .map(|kept| super::filter::mask(rows, &kept))
            }),
            Step::Twig { parts, output } if self.groups_lie_apart(&relation) => {
                // One pass serves all groups: a group's matches end where the next group starts.
                let rows = self.twig(&relation.rows, parts, *output)?;
                let before = |&at: &u32| match relation.rows.get(at as usize) {
                    Some(first) => rows.partition_point(|row| row <= first) as u32,
                    None => rows.len() as u32,
                };
                let offsets = relation.offsets.iter().map(before).collect();
                Ok(Relation { offsets, rows })
            }
            Step::Twig { parts, output } => {
                let mut result = Relation {
                    offsets: vec![0],
                    rows: Vec::new(),
                };
                for group in relation.groups() {
                    result.rows.append(&mut self.twig(group, parts, *output)?);
                    result
                        .offsets
                        .push(u32::try_from(result.rows.len()).map_err(|_| too_large())?);
                }
                Ok(result)
            }
            Step::Siblings { list, following } => {
                let all = self.list(list)?;
                let runs: Vec<&[Row]> = relation
                    .groups()
                    .flat_map(|group| self.siblings(all, group, *following))
                    .collect();
                let mut ends = crate::batch::offsets_of(runs.iter().map(|run| run.len()))?;
                ends = relation
                    .offsets
                    .iter()
                    .map(|&at| ends[at as usize])
                    .collect();
                Ok(Relation {
                    offsets: ends,
                    rows: runs.concat(),
                }
                .normalized())
            }
            Step::Keep(filter) => self.keep(relation, |rows| self.filter_on_threads(filter, rows)),
            Step::Position(position, among) => Ok(self.position(relation, *position, *among)),
            Step::Empty => Ok(relation.cleared()),
        }
    }

    /// For each node of a group, the run of `all` that are its siblings on one side. Of neighbours
    /// with one parent, only the one with the most has any.
    fn siblings<'r>(
        &self,
        all: &'r [Row],
        group: &[Row],
        following: bool,
    ) -> impl Iterator<Item = &'r [Row]> {
        let tree = self.tree;
        let family = move |row: Row| tree.parent(row).filter(|_| !tree.kind(row).is_in_tag());
        let parent_class = all.first().and_then(|&first| tree.class(first).parent);
        group.iter().enumerate().map(move |(at, &row)| {
            let rival = if following {
                at.checked_sub(1).map(|before| group[before])
            } else {
                group.get(at + 1).copied()
            };
            let parent = family(row).filter(|&parent| {
                Some(tree.class_id(parent)) == parent_class
                    && rival.and_then(family) != Some(parent)
            });
            let range = parent.map_or(0..0, |parent| {
                if following {
                    row + 1..tree.end(parent)
                } else {
                    parent..row
                }
            });
            &all[all.partition_point(|&other| other < range.start)
                ..all.partition_point(|&other| other < range.end)]
        })
    }

    /// Tests each distinct node once.
    fn keep(
        &self,
        relation: Relation,
        test: impl FnOnce(&[Row]) -> Result<Vec<bool>>,
    ) -> Result<Relation> {
        let distinct = relation.distinct();
        let passes = test(&distinct.rows)?;
        let passes: Vec<bool> = match distinct.rows {
            std::borrow::Cow::Borrowed(_) => passes,
            std::borrow::Cow::Owned(_) => (0..relation.rows.len())
                .map(|at| passes[distinct.place(at)])
                .collect(),
        };
        Ok(relation.retained(|at| passes[at]))
    }

    /// Whether the one group is all of the tree's many documents. Every element and attribute then
    /// lies below one of them, and a join would read each document's row only to find that out.
    fn is_every_document(&self, relation: &Relation) -> bool {
        let (synopsis, documents) = (self.tree.synopsis(), &self.tree.parts().documents);
        let roots = synopsis
            .roots()
            .iter()
            .map(|&class| synopsis.class(class).count as usize);
        relation.len() == 1
            && relation.rows.len() >= MANY_DOCUMENTS
            && relation.rows.len() == roots.sum()
            && relation.rows == documents.rows()
    }

    /// Whether each group starts after the subtrees of all the groups before it.
    fn groups_lie_apart(&self, relation: &Relation) -> bool {
        let mut end = 0;
        relation.groups().all(|group| {
            let apart = group.first().is_none_or(|&first| first >= end);
            end = group
                .iter()
                .map(|&row| self.tree.end(row))
                .fold(end, Row::max);
            apart
        })
    }

    fn twig(&self, roots: &[Row], parts: &[TwigPart], output: usize) -> Result<Vec<Row>> {
        if roots.is_empty() {
            return Ok(Vec::new());
        }
        self.run.check_interrupt()?;
        let mut twig = Twig::new(self.tree, roots);
        for part in parts {
            let node = twig.add(part.parent, part.edge, part.branch, self.list(&part.list)?);
            if part.disjoint {
                twig.set_disjoint(node);
            }
        }
        twig.set_output(output);
        Ok(self.plan.joins.twig(&twig).swap_remove(output))
    }

    fn position(&self, relation: Relation, position: Position, among: Among) -> Relation {
        let mut keep = vec![false; relation.rows.len()];
        let mut select = |range: std::ops::Range<usize>| {
            let kept = position.range(range.len());
            keep[range.start + kept.start..range.start + kept.end].fill(true);
        };
        if among == Among::Axis {
            relation.ranges().for_each(select);
            return relation.retained(|at| keep[at]);
        }
        let parents: Vec<Option<Row>> = relation
            .rows
            .iter()
            .map(|&row| self.tree.parent(row))
            .collect();
        let mut interleaved = Vec::new();
        for range in relation.ranges() {
            if !parents[range.clone()].is_sorted() {
                interleaved.push(range);
                continue;
            }
            let mut start = range.start;
            for run in parents[range].chunk_by(PartialEq::eq) {
                select(start..start + run.len());
                start += run.len();
            }
        }
        for range in interleaved {
            // For each parent, how many children it has in the group and how many have gone by.
            let mut families: HashMap<Option<Row>, (usize, usize)> = HashMap::default();
            parents[range.clone()]
                .iter()
                .for_each(|&parent| families.entry(parent).or_default().0 += 1);
            for at in range {
                let (size, seen) = families.entry(parents[at]).or_default();
                keep[at] = position.range(*size).contains(seen);
                *seen += 1;
            }
        }
        relation.retained(|at| keep[at])
    }
}
