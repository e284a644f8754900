//! Paths, steps, the simple map and the operators on node sets.

use std::cmp::Ordering;
use std::sync::Arc;

use xq_syntax::ir::{Expr, ExprKind, SetOperator, Step};
use xq_xdm::{
    Axis, ErrorCode, Focus, Item, Node, NodeKind, Receiver, Result, Row, Sequence, SequenceBuilder,
    Tree, err,
};

use crate::items::{Cursor, context_item};
use crate::select::{passes, sort_rows};
use crate::stream::ends_in_step;
use crate::{At, ContentWriter, Evaluator, document_order, select};

/// A value that is only passed on to the next step, or looped over.
pub(crate) enum Nodes {
    /// Nodes of one tree, in document order and distinct, in a spare buffer.
    Rows(Arc<Tree>, Vec<Row>),
    /// Any other value. Between steps it is nodes, in document order and distinct.
    Mixed(Sequence),
}

impl Nodes {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Rows(_, rows) => rows.len(),
            Self::Mixed(items) => items.len(),
        }
    }

    #[inline]
    pub(crate) fn cursor(&self) -> Cursor<'_> {
        match self {
            Self::Rows(tree, rows) => Cursor::of_rows(tree, rows),
            Self::Mixed(items) => Cursor::new(items),
        }
    }
}

impl Evaluator<'_> {
    #[inline(never)]
    pub(crate) fn step_from_focus(&mut self, step: &Step, focus: At<'_>) -> Result<Sequence> {
        let node = context_node(focus)?;
        let mut rows = self.take_rows();
        self.step(step, node.tree(), &[node.row()], &mut rows)?;
        Ok(self.rows_to_sequence(Arc::clone(node.tree()), rows))
    }

    #[inline(never)]
    pub(crate) fn path(&mut self, left: &Expr, right: &Expr, focus: At<'_>) -> Result<Sequence> {
        if let ExprKind::Step(step) = &right.kind {
            return self
                .path_nodes(left, step, right, focus)
                .map(|nodes| self.nodes_to_sequence(nodes));
        }
        let context = self.node_context(left, focus)?;
        let value = self.map(context, right)?;
        if value.len() < 2 {
            return Ok(value);
        }
        let mut nodes = value.as_rows().map_or(0, |_| value.len());
        if nodes == 0 {
            nodes = value
                .as_slice()
                .unwrap_or_default()
                .iter()
                .filter(|item| item.as_node().is_some())
                .count();
        }
        match nodes {
            0 => Ok(value),
            _ if nodes == value.len() => document_order(value),
            _ => Err(err!(
                XPTY0018,
                "a step of the path gives both nodes and other items"
            )),
        }
    }

    /// The value of the left operand of a `/`.
    pub(crate) fn left_operand(&mut self, left: &Expr, focus: At<'_>) -> Result<Sequence> {
        self.value(left, focus).map_err(|error| {
            // Only the last step of a path is blamed for mixing nodes with other items.
            let mixed = error.is(ErrorCode::XPTY0018) && error.span() == Some(left.span);
            if mixed {
                error.with_code(ErrorCode::XPTY0019)
            } else {
                error
            }
        })
    }

    /// The left operand of a `/` whose right operand is not a step, in its own order.
    pub(crate) fn node_context(&mut self, left: &Expr, focus: At<'_>) -> Result<Nodes> {
        if ends_in_step(left) {
            return self.path_context(left, focus);
        }
        let context = self.left_operand(left, focus)?;
        let stray = match context.as_slice() {
            Some(items) => items.iter().find(|item| item.as_node().is_none()).cloned(),
            None => context.as_range().map(|range| Item::from(*range.start())),
        };
        stray.map_or(Ok(Nodes::Mixed(context)), |item| {
            Err(not_a_node(&item).at(left.span))
        })
    }

    /// The nodes that `step` reaches from the items of `context`.
    pub(crate) fn step_from(
        &mut self,
        context: Sequence,
        step: &Step,
        at: &Expr,
    ) -> Result<Sequence> {
        let context = self.sequence_to_nodes(context)?;
        self.path_step(context, step, at)
            .map(|nodes| self.nodes_to_sequence(nodes))
    }

    #[inline(never)]
    pub(crate) fn simple_map(
        &mut self,
        left: &Expr,
        right: &Expr,
        focus: At<'_>,
    ) -> Result<Sequence> {
        let context = self.items(left, focus)?;
        self.map(context, right)
    }

    /// Evaluates `each` with each item of `context` as its focus.
    fn map(&mut self, context: Nodes, each: &Expr) -> Result<Sequence> {
        let size = context.len();
        if size > 1
            && let Some(constructor) = self.constructor_context(each)
        {
            return self.build_in(constructor, |this, out| {
                this.emit_for_each(context, each, None, out)
            });
        }
        let (mut items, mut result) = (context.cursor(), SequenceBuilder::new());
        for position in 1..=size {
            self.tick()?;
            let value = self.value(
                each,
                Some(&Focus {
                    item: items.at(position - 1),
                    position,
                    size,
                }),
            )?;
            self.append(&mut result, value)?;
        }
        self.recycle(context);
        Ok(result.finish())
    }

    /// The node that `expr` is, if it is a variable or `.` and so needs no evaluation.
    #[inline(always)]
    pub(crate) fn plain_node<'a>(&'a self, expr: &Expr, focus: At<'a>) -> Option<&'a Node> {
        match &expr.kind {
            ExprKind::Local(slot) => self.slot(*slot).as_single()?.as_node(),
            ExprKind::ContextItem => focus?.item.as_node(),
            _ => None,
        }
    }

    /// The value of `expr`, for a loop over it. [`Self::recycle`] takes it back.
    #[inline]
    pub(crate) fn items(&mut self, expr: &Expr, focus: At<'_>) -> Result<Nodes> {
        if ends_in_step(expr) {
            self.path_context(expr, focus)
        } else {
            self.value(expr, focus).map(Nodes::Mixed)
        }
    }

    #[inline]
    pub(crate) fn recycle(&mut self, items: Nodes) {
        if let Nodes::Rows(_, rows) = items {
            self.return_rows(rows);
        }
    }

    /// Sends the nodes of a path that ends in a step into an open element.
    pub(crate) fn copy_nodes(
        &mut self,
        path: &Expr,
        focus: At<'_>,
        out: &mut ContentWriter<'_>,
    ) -> Result<()> {
        match self.path_context(path, focus)? {
            Nodes::Mixed(nodes) => out.sequence(&nodes),
            Nodes::Rows(tree, rows) => {
                for &row in &rows {
                    self.spend(1 + tree.size(row) as usize / 16)?;
                    out.copy(&tree, row)?;
                }
                self.return_rows(rows);
                Ok(())
            }
        }
    }

    /// The nodes of `left` and `step`, which is the expression `at`.
    #[inline]
    fn path_nodes(&mut self, left: &Expr, step: &Step, at: &Expr, focus: At<'_>) -> Result<Nodes> {
        let Some(node) = self.plain_node(left, focus) else {
            let context = self.path_context(left, focus)?;
            return self.path_step(context, step, at);
        };
        let (tree, row) = (Arc::clone(node.tree()), node.row());
        let mut rows = self.take_rows();
        self.step(step, &tree, &[row], &mut rows)
            .map_err(|error| error.at(at.span))?;
        Ok(Nodes::Rows(tree, rows))
    }

    /// The value of an expression that must give nodes, such as the left operand of `/`.
    fn path_context(&mut self, left: &Expr, focus: At<'_>) -> Result<Nodes> {
        if self.is_stack_short() {
            return self.grow(|this| this.path_context(left, focus));
        }
        match &left.kind {
            ExprKind::Step(step) => {
                let node = context_node(focus).map_err(|error| error.at(left.span))?;
                let mut rows = self.take_rows();
                self.step(step, node.tree(), &[node.row()], &mut rows)?;
                Ok(Nodes::Rows(Arc::clone(node.tree()), rows))
            }
            ExprKind::Path(inner, right) if let ExprKind::Step(step) = &right.kind => {
                self.path_nodes(inner, step, right, focus)
            }
            _ => {
                let value = self.left_operand(left, focus)?;
                self.sequence_to_nodes(value)
                    .map_err(|error| error.at(left.span))
            }
        }
    }

    fn path_step(&mut self, context: Nodes, step: &Step, at: &Expr) -> Result<Nodes> {
        let located = |error: xq_xdm::Error| error.at(at.span);
        match context {
            Nodes::Rows(tree, context) => {
                let mut rows = self.take_rows();
                self.step(step, &tree, &context, &mut rows)
                    .map_err(located)?;
                self.return_rows(context);
                Ok(Nodes::Rows(tree, rows))
            }
            Nodes::Mixed(context) => {
                let mut result = SequenceBuilder::new();
                let mut nodes = context.iter().filter_map(into_node).peekable();
                let (mut from, mut to) = (self.take_rows(), self.take_rows());
                while let Some(first) = nodes.next() {
                    from.push(first.row());
                    while let Some(node) =
                        nodes.next_if(|node| Arc::ptr_eq(node.tree(), first.tree()))
                    {
                        from.push(node.row());
                    }
                    self.step(step, first.tree(), &from, &mut to)
                        .map_err(located)?;
                    from.clear();
                    result.push_rows(first.tree(), &to);
                    to.clear();
                }
                self.return_rows(from);
                self.return_rows(to);
                Ok(Nodes::Mixed(result.finish()))
            }
        }
    }

    /// Fills the empty `out` with the nodes that `step` reaches from `context`. Both are in
    /// document order and distinct.
    pub(crate) fn step(
        &mut self,
        step: &Step,
        tree: &Arc<Tree>,
        context: &[Row],
        out: &mut Vec<Row>,
    ) -> Result<()> {
        let Some(first) = step
            .predicates
            .iter()
            .position(|predicate| predicate.is_positional())
        else {
            select(tree, step.axis, &step.test, context, out);
            self.spend(step_cost(step.axis, context.len(), out.len()))?;
            return step
                .predicates
                .iter()
                .try_for_each(|predicate| self.retain_rows(predicate, tree, out));
        };
        let (plain, positional) = step.predicates.split_at(first);
        let mut rows = self.take_rows();
        for &row in context {
            self.spend(step_cost(step.axis, 1, rows.len()))?;
            rows.clear();
            let mut candidates = tree
                .axis(step.axis, row)
                .filter(|&row| passes(&step.test, tree, row))
                .peekable();
            if candidates.peek().is_none() {
                continue;
            }
            let limit = self.last_position(&positional[0])?.unwrap_or(usize::MAX);
            if plain.is_empty() {
                rows.extend(candidates.take(limit));
            } else {
                let mut cursor = Item::Node(Node::new(Arc::clone(tree), row));
                while rows.len() < limit
                    && let Some(candidate) = candidates.next()
                {
                    if self.accepts_row(plain, &mut cursor, candidate)? {
                        rows.push(candidate);
                    }
                }
            }
            positional
                .iter()
                .try_for_each(|predicate| self.retain_rows(predicate, tree, &mut rows))?;
            if step.axis.is_reverse() {
                rows.reverse();
            }
            out.extend_from_slice(&rows);
        }
        self.return_rows(rows);
        if context.len() > 1 {
            sort_rows(out, 0);
        }
        Ok(())
    }

    #[inline(never)]
    pub(crate) fn combine(
        &mut self,
        op: SetOperator,
        left: &Expr,
        right: &Expr,
        focus: At<'_>,
    ) -> Result<Sequence> {
        let mut operand = |expr: &Expr| {
            document_order(self.value(expr, focus)?).map_err(|error| error.at(expr.span))
        };
        let (left, right) = (operand(left)?, operand(right)?);
        self.spend(left.len() + right.len())?;
        if left.is_empty() || right.is_empty() {
            return Ok(match op {
                SetOperator::Union if left.is_empty() => right,
                SetOperator::Intersect => Sequence::empty(),
                _ => left,
            });
        }
        if let (Some((tree, a)), Some((other, b))) = (rows_of(&left), rows_of(&right))
            && Arc::ptr_eq(tree, other)
        {
            let mut rows = self.take_rows();
            merge(op, a.iter().copied(), b.iter().copied(), |row| {
                rows.push(row)
            });
            return Ok(self.rows_to_sequence(Arc::clone(tree), rows));
        }
        let mut result = SequenceBuilder::new();
        let (a, b) = (
            left.iter().filter_map(into_node),
            right.iter().filter_map(into_node),
        );
        merge(op, a, b, |node| result.push(Item::Node(node)));
        Ok(result.finish())
    }

    fn sequence_to_nodes(&mut self, value: Sequence) -> Result<Nodes> {
        if let Some((tree, found)) = rows_of(&value) {
            let mut rows = self.take_rows();
            rows.extend_from_slice(&found);
            sort_rows(&mut rows, 0);
            return Ok(Nodes::Rows(Arc::clone(tree), rows));
        }
        if let Some(item) = value.iter().find(|item| !matches!(item, Item::Node(_))) {
            return Err(not_a_node(&item));
        }
        document_order(value).map(Nodes::Mixed)
    }

    fn nodes_to_sequence(&mut self, nodes: Nodes) -> Sequence {
        match nodes {
            Nodes::Rows(tree, rows) => self.rows_to_sequence(tree, rows),
            Nodes::Mixed(nodes) => nodes,
        }
    }

    /// Makes a sequence from a spare buffer. A short one is copied, so that the buffer is kept.
    pub(crate) fn rows_to_sequence(&mut self, tree: Arc<Tree>, rows: Vec<Row>) -> Sequence {
        let sequence = match rows[..] {
            [] => Sequence::empty(),
            [row] => Item::Node(Node::new(tree, row)).into(),
            _ if rows.len() < rows.capacity() / 4 || rows.len() < 256 => {
                Sequence::from_rows(&tree, rows.clone())
            }
            _ => return Sequence::from_rows(&tree, rows),
        };
        self.return_rows(rows);
        sequence
    }
}

/// The rows of a non-empty sequence that is known to hold only nodes of one tree.
fn rows_of(value: &Sequence) -> Option<(&Arc<Tree>, RowList<'_>)> {
    match value.as_single() {
        Some(Item::Node(node)) => Some((node.tree(), RowList::One([node.row()]))),
        _ => value
            .as_rows()
            .map(|(tree, rows)| (tree, RowList::Many(rows))),
    }
}

enum RowList<'a> {
    One([Row; 1]),
    Many(&'a [Row]),
}

impl std::ops::Deref for RowList<'_> {
    type Target = [Row];

    fn deref(&self) -> &[Row] {
        match self {
            Self::One(row) => row,
            Self::Many(rows) => rows,
        }
    }
}

/// A step on a long axis can read a whole document and find nothing.
#[inline]
pub(crate) fn step_cost(axis: Axis, from: usize, found: usize) -> usize {
    found + if is_local(axis) { from } else { from * 64 }
}

/// Whether the axis leads from distinct nodes to distinct nodes nearby.
#[inline]
pub(crate) fn is_local(axis: Axis) -> bool {
    matches!(axis, Axis::Child | Axis::Attribute | Axis::Itself)
}

fn merge<T: Ord>(
    op: SetOperator,
    left: impl Iterator<Item = T>,
    right: impl Iterator<Item = T>,
    mut keep: impl FnMut(T),
) {
    let (mut left, mut right) = (left.peekable(), right.peekable());
    loop {
        let order = match (left.peek(), right.peek()) {
            (Some(a), Some(b)) => a.cmp(b),
            (Some(_), None) if op != SetOperator::Intersect => Ordering::Less,
            (None, Some(_)) if op == SetOperator::Union => Ordering::Greater,
            _ => return,
        };
        let (next, wanted) = match order {
            Ordering::Less => (left.next(), op != SetOperator::Intersect),
            Ordering::Greater => (right.next(), op == SetOperator::Union),
            Ordering::Equal => (left.next().and(right.next()), op != SetOperator::Except),
        };
        next.filter(|_| wanted).into_iter().for_each(&mut keep);
    }
}

fn into_node(item: Item) -> Option<Node> {
    match item {
        Item::Node(node) => Some(node),
        _ => None,
    }
}

pub(crate) fn not_a_node(item: &Item) -> xq_xdm::Error {
    err!(
        XPTY0019,
        "the left side of `/` must give nodes, but gives {}",
        item.describe()
    )
}

#[inline]
pub(crate) fn context_node(focus: At<'_>) -> Result<&Node> {
    match context_item(focus)? {
        Item::Node(node) => Ok(node),
        other => Err(err!(
            XPTY0020,
            "a step needs a node as its context item, but has {}",
            other.describe()
        )),
    }
}

/// The value of a leading `/`.
pub(crate) fn root(focus: At<'_>) -> Result<Sequence> {
    let root = context_node(focus)?.root();
    if root.kind() != NodeKind::Document {
        return Err(err!(
            XPDY0050,
            "`/` needs a context node in a tree whose root is a document"
        ));
    }
    Ok(Item::Node(root).into())
}
