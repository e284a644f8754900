//! Twig patterns, and what is left to do once a holistic pass has narrowed their lists.
//!
//! Mandatory branches tie the nodes of a twig into blocks. Each block is matched as a whole. The
//! blocks below an optional or negated branch are then matched under the rows that survived.

use std::borrow::Cow;

use xq_tree::{Row, Tree};

use super::{Edge, Join, StructuralJoins, TooManyMatches, reserve};

/// What a branch of a twig asks of its parent's rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Branch {
    /// They must have a match of the branch.
    Mandatory,
    /// Nothing: the branch only contributes output.
    Optional,
    /// They must have no match of the branch.
    Negated,
}

/// A node of a [`Twig`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct TwigNode<'a> {
    /// The node's number. The root is 0, and the others count up as they are added.
    pub index: usize,
    /// The number of the parent. The root has its own.
    pub parent: usize,
    /// Where its rows must lie below the parent's.
    pub edge: Edge,
    /// What it asks of the parent.
    pub branch: Branch,
    /// Its input list.
    pub rows: &'a [Row],
    /// Whether its matches are wanted.
    pub output: bool,
    /// A promise that none of `rows` lies below another.
    pub disjoint: bool,
}

/// A tree pattern with an input list at each node.
#[derive(Clone, Debug)]
pub struct Twig<'a> {
    /// The tree that the rows belong to.
    pub tree: &'a Tree,
    nodes: Vec<TwigNode<'a>>,
}

impl<'a> Twig<'a> {
    /// A twig with only a root, which is node 0 and is not yet an output.
    pub fn new(tree: &'a Tree, rows: &'a [Row]) -> Self {
        let mut twig = Self {
            tree,
            nodes: Vec::new(),
        };
        twig.add(0, Edge::Descendant, Branch::Mandatory, rows);
        twig
    }

    /// Adds a node below `parent` and returns its number. Panics if there is no such parent.
    pub fn add(&mut self, parent: usize, edge: Edge, branch: Branch, rows: &'a [Row]) -> usize {
        let index = self.nodes.len();
        assert!(
            parent < index.max(1),
            "the parent of a twig node must be added first"
        );
        self.nodes.push(TwigNode {
            index,
            parent,
            edge,
            branch,
            rows,
            output: false,
            disjoint: false,
        });
        index
    }

    /// Asks for the matches of a node.
    pub fn set_output(&mut self, node: usize) {
        self.nodes[node].output = true;
    }

    /// Promises that the rows of a node do not nest.
    pub fn set_disjoint(&mut self, node: usize) {
        self.nodes[node].disjoint = true;
    }

    /// The nodes by number.
    pub fn nodes(&self) -> &[TwigNode<'a>] {
        &self.nodes
    }

    /// Whether the twig is one chain of mandatory nodes.
    pub(super) fn is_path(&self) -> bool {
        let continues = |node: &TwigNode<'_>| node.parent + 1 == node.index;
        self.nodes[1..]
            .iter()
            .all(|node| continues(node) && node.branch == Branch::Mandatory)
    }

    /// `root` and the nodes that mandatory branches tie to it from below, parents first.
    fn block(&self, root: usize) -> Vec<usize> {
        let mut block = vec![root];
        for node in &self.nodes[root + 1..] {
            if node.branch == Branch::Mandatory && block.binary_search(&node.parent).is_ok() {
                block.push(node.index);
            }
        }
        block
    }

    /// The join along the edge that leads to `node`.
    fn join<'b>(&'b self, node: usize, above: &'b [Row], below: &'b [Row]) -> Join<'b> {
        let node = &self.nodes[node];
        Join::new(self.tree, above, below, node.edge).disjoint(self.nodes[node.parent].disjoint)
    }
}

/// Takes a twig of mandatory nodes, and gives for each output node exactly the rows that match
/// when every edge is read as a descendant edge. `None` leaves the work to binary joins.
pub(super) type Narrow<'a> = &'a dyn Fn(&Twig<'_>) -> Option<Vec<Vec<Row>>>;

pub(super) fn solve<J: StructuralJoins + ?Sized>(
    joins: &J,
    twig: &Twig<'_>,
    narrow: Narrow<'_>,
) -> Vec<Vec<Row>> {
    let mut wanted: Vec<bool> = twig.nodes.iter().map(|node| node.output).collect();
    for node in twig.nodes.iter().rev() {
        wanted[node.parent] |= wanted[node.index] && node.branch != Branch::Negated;
    }
    let lists = twig
        .nodes
        .iter()
        .map(|node| Cow::Borrowed(node.rows))
        .collect();
    let mut solver = Solver {
        joins,
        twig,
        narrow,
        wanted,
        lists,
    };
    let mut reached = vec![false; twig.nodes.len()];
    for node in &twig.nodes {
        let above = node.index == 0 || reached[node.parent];
        reached[node.index] = above && node.branch != Branch::Negated && solver.wanted[node.index];
        if reached[node.index] && (node.index == 0 || node.branch == Branch::Optional) {
            solver.match_block(node.index);
        }
    }
    let kept = twig
        .nodes
        .iter()
        .map(|node| node.output && reached[node.index]);
    let lists = solver.lists.into_iter().zip(kept);
    lists
        .map(|(list, kept)| if kept { list.into_owned() } else { Vec::new() })
        .collect()
}

struct Solver<'a, J: ?Sized> {
    joins: &'a J,
    twig: &'a Twig<'a>,
    narrow: Narrow<'a>,
    /// Whether a node is an output or leads to one.
    wanted: Vec<bool>,
    lists: Vec<Cow<'a, [Row]>>,
}

impl<J: StructuralJoins + ?Sized> Solver<'_, J> {
    /// Reduces the lists of `root` and of the wanted nodes in its block to their matches.
    fn match_block(&mut self, root: usize) {
        if root != 0 {
            self.keep_below_parent(root);
        }
        let nodes = &self.twig.nodes;
        let block = self.twig.block(root);
        let negations: Vec<_> = (nodes.iter())
            .filter(|node| node.branch == Branch::Negated && block.contains(&node.parent))
            .collect();
        let plain = negations.is_empty()
            && block[1..]
                .iter()
                .all(|&node| nodes[node].edge == Edge::Descendant);
        if block.len() > 1 && self.narrow_block(&block, plain) && plain {
            return;
        }
        for node in negations {
            self.match_block(node.index);
            let join = self.twig.join(
                node.index,
                &self.lists[node.parent],
                &self.lists[node.index],
            );
            self.lists[node.parent] = self.joins.anti_ancestors(&join).into();
        }
        for &node in block[1..].iter().rev() {
            let parent = nodes[node].parent;
            let join = self.twig.join(node, &self.lists[parent], &self.lists[node]);
            self.lists[parent] = self.joins.semi_ancestors(&join).into();
        }
        for &node in &block[1..] {
            if self.wanted[node] {
                self.keep_below_parent(node);
            }
        }
    }

    /// Runs the holistic pass, if there is one. If it is `exact`, only wanted lists are needed.
    fn narrow_block(&mut self, block: &[usize], exact: bool) -> bool {
        let renumbered = block.iter().enumerate().map(|(index, &node)| TwigNode {
            index,
            parent: block
                .binary_search(&self.twig.nodes[node].parent)
                .unwrap_or(0),
            branch: Branch::Mandatory,
            rows: &self.lists[node],
            output: !exact || index == 0 || self.wanted[node],
            ..self.twig.nodes[node]
        });
        let twig = Twig {
            tree: self.twig.tree,
            nodes: renumbered.collect(),
        };
        let Some(lists) = (self.narrow)(&twig) else {
            return false;
        };
        for (&node, list) in block.iter().zip(lists) {
            self.lists[node] = list.into();
        }
        true
    }

    fn keep_below_parent(&mut self, node: usize) {
        let parent = self.twig.nodes[node].parent;
        let join = self.twig.join(node, &self.lists[parent], &self.lists[node]);
        self.lists[node] = self.joins.semi_descendants(&join).into();
    }
}

/// The second phase of TwigStack: merges the matches of the nodes into matches of the twig. Every
/// row takes part in one, so no intermediate result is larger than the last.
pub(super) fn enumerate<J: StructuralJoins + ?Sized>(
    joins: &J,
    twig: &Twig<'_>,
) -> Result<Vec<Vec<Row>>, TooManyMatches> {
    let block = twig.block(0);
    let mut all = twig.clone();
    all.nodes
        .iter_mut()
        .for_each(|node| node.output = block.contains(&node.index));
    let lists = joins.twig(&all);
    let mut columns = vec![Vec::new(); lists.len()];
    columns[0].clone_from(&lists[0]);
    for (done, &node) in block.iter().enumerate().skip(1) {
        let parent = twig.nodes[node].parent;
        let groups = joins.group(&twig.join(node, &lists[parent], &lists[node]))?;
        let group_of = |row| groups.get(lists[parent].partition_point(|other| other < row));
        let matches: Vec<&[Row]> = columns[parent].iter().map(group_of).collect();
        let total = matches.iter().map(|group| group.len()).sum();
        reserve(&mut columns[node], total)?;
        matches
            .iter()
            .for_each(|group| columns[node].extend_from_slice(group));
        for &earlier in &block[..done] {
            let mut repeated = Vec::new();
            reserve(&mut repeated, total)?;
            for (&row, group) in columns[earlier].iter().zip(&matches) {
                repeated.extend(std::iter::repeat_n(row, group.len()));
            }
            columns[earlier] = repeated;
        }
    }
    Ok(columns)
}
