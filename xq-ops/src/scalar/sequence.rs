//! Leaves, and operators on whole sequences.

use std::sync::Arc;

use xq_gtp::{Conversion, Position};
use xq_syntax::ir::Slot;
use xq_xdm::internal::with_stack;
use xq_xdm::{Item, ItemType, NodeKind, Result, Sequence, SequenceType, err};

use crate::batch::{ColumnBuilder, Groups, Items};
use crate::merge::Form;
use crate::{Column, Content, Context, Describer, Input, Operator, PlanNode, Scope};

/// The same value for every row.
pub fn constant(value: Sequence) -> Input {
    Arc::new(Constant(Column::repeat(&value, 1)))
}

/// The value of a variable.
pub fn variable(slot: Slot) -> Input {
    Arc::new(Variable(slot))
}

/// The sequences of the inputs, end to end.
pub fn concat(inputs: Vec<Input>) -> Input {
    Arc::new(Concat(inputs))
}

/// The items of the input at some positions.
pub fn slice(input: Input, position: Position) -> Input {
    Arc::new(Slice(input, position))
}

/// The document node above the input's one node.
pub fn root(input: Input) -> Input {
    Arc::new(Unary(input, Kind::Root))
}

/// Nodes in document order without duplicates, and other items as they come.
pub fn document_order(input: Input) -> Input {
    Arc::new(Unary(input, Kind::DocumentOrder))
}

/// The input, made to have a type.
pub fn convert(input: Input, ty: SequenceType, conversion: Conversion) -> Input {
    Arc::new(Unary(input, Kind::Convert(ty, conversion)))
}

struct Constant(Column);

impl Operator for Constant {
    fn values(&self, scope: &Scope<'_>, _: &mut Context<'_, '_>) -> Result<Column> {
        Ok(self.0.broadcast(0, scope.len()))
    }

    fn describe(&self, _: &Describer<'_>) -> PlanNode {
        PlanNode::new(
            "Constant",
            xq_gtp::internal::constant_text(&self.0.sequence(0)),
            Vec::new(),
        )
    }
}

struct Variable(Slot);

impl Operator for Variable {
    fn values(&self, scope: &Scope<'_>, _: &mut Context<'_, '_>) -> Result<Column> {
        scope.get(self.0)
    }

    fn describe(&self, describer: &Describer<'_>) -> PlanNode {
        PlanNode::new("Variable", describer.variable(self.0), Vec::new())
    }
}

struct Concat(Vec<Input>);

impl Operator for Concat {
    fn values(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Column> {
        let parts = self
            .0
            .iter()
            .map(|input| with_stack(|| input.values(scope, context)))
            .collect::<Result<Vec<_>>>()?;
        let (len, width) = (scope.len(), parts.len());
        let starts = crate::batch::offsets_of(std::iter::repeat_n(width, len))?;
        let rows: Vec<u32> = (0..len)
            .flat_map(|row| (0..width).map(move |part| (part * len + row) as u32))
            .collect();
        let column = Column::concat(parts)?.gather(&rows).merge_rows(&starts)?;
        context.note(column.total());
        Ok(column)
    }

    fn counts(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Vec<usize>> {
        let mut totals = vec![0usize; scope.len()];
        for input in &self.0 {
            let counts = with_stack(|| input.counts(scope, context))?;
            totals
                .iter_mut()
                .zip(counts)
                .for_each(|(total, count)| *total = total.saturating_add(count));
        }
        Ok(totals)
    }

    fn content(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Content<'_>> {
        Ok(Content(Form::Sequence(
            self.0
                .iter()
                .map(|input| with_stack(|| input.content(scope, context)))
                .collect::<Result<_>>()?,
        )))
    }

    fn describe(&self, describer: &Describer<'_>) -> PlanNode {
        describer.node("Concat", "", &self.0)
    }
}

struct Slice(Input, Position);

impl Operator for Slice {
    fn values(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Column> {
        let column = with_stack(|| match self.1 {
            Position::FromStart { skip, take } if take < u32::MAX => {
                self.0.first(scope, context, skip as usize + take as usize)
            }
            _ => self.0.values(scope, context),
        })?;
        let cut = |range: std::ops::Range<usize>| {
            let kept = self.1.range(range.len());
            range.start + kept.start..range.start + kept.end
        };
        Ok(match &column.groups {
            Groups::Same(range) => Column {
                groups: Groups::Same(cut(range.clone())),
                ..column
            },
            _ => column.with_ranges(column.ranges().map(cut)),
        })
    }

    fn describe(&self, describer: &Describer<'_>) -> PlanNode {
        describer.node("Slice", self.1.to_string(), [&self.0])
    }
}

struct Unary(Input, Kind);

enum Kind {
    Root,
    DocumentOrder,
    Convert(SequenceType, Conversion),
}

impl Kind {
    /// The result for a whole column, where that needs no look at each sequence.
    fn at_once(&self, column: &Column) -> Result<Option<Column>> {
        let column = column.tight()?;
        Ok(match (self, column.items.as_nodes()) {
            (Self::Root, Some(nodes))
                if nodes.tree.end(0) == nodes.tree.len()
                    && nodes.tree.kind(0) == NodeKind::Document =>
            {
                Some(Column::single(Items::nodes(&nodes.tree, vec![0])).broadcast(0, column.len()))
            }
            (Self::DocumentOrder, Some(_)) => Some(crate::path::in_document_order(&column.flat()?)),
            (Self::DocumentOrder, None) if !matches!(column.items, Items::Mixed(_)) => Some(column),
            (Self::DocumentOrder, None) if column.items.as_list().is_some_and(has_no_node) => {
                Some(column)
            }
            (Self::Convert(ty, _), Some(nodes)) => {
                let ItemType::Node(test) = &ty.item else {
                    return Ok(None);
                };
                let fits = column
                    .ranges()
                    .all(|range| ty.occurrence.allows(range.len()))
                    && nodes.rows.iter().all(|&row| test.matches(&nodes.tree, row));
                fits.then_some(column)
            }
            _ => None,
        })
    }

    fn apply(&self, value: Sequence) -> Result<Sequence> {
        match self {
            Self::Root => match value
                .as_single()
                .and_then(|item| item.as_node())
                .map(|node| node.root())
            {
                Some(root) if root.kind() == NodeKind::Document => Ok(Sequence::one(root)),
                _ => Err(err!(
                    XPDY0050,
                    "the context item is not a node of a document"
                )),
            },
            Self::DocumentOrder if value.iter().all(|item| item.as_node().is_none()) => Ok(value),
            Self::DocumentOrder => xq_eval::document_order(value),
            Self::Convert(ty, Conversion::Coerce) => ty.coerce(value),
            Self::Convert(ty, Conversion::Match) if ty.matches(&value) => Ok(value),
            Self::Convert(ty, Conversion::Match) => Err(ty.mismatch(&value)),
            Self::Convert(..) => Err(xq_xdm::internal::unsupported("conversion")),
        }
    }
}

fn has_no_node(items: &[Item]) -> bool {
    items.iter().all(|item| item.as_node().is_none())
}

impl Operator for Unary {
    fn values(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Column> {
        let column = with_stack(|| self.0.values(scope, context))?;
        if column.is_same() {
            return Ok(Column::repeat(
                &self.1.apply(column.sequence(0))?,
                scope.len(),
            ));
        }
        if let Some(result) = self.1.at_once(&column)? {
            return Ok(result);
        }
        let mut result = ColumnBuilder::default();
        (0..column.len()).try_for_each(|row| result.push(self.1.apply(column.sequence(row))?))?;
        Ok(result.finish())
    }

    fn describe(&self, describer: &Describer<'_>) -> PlanNode {
        match &self.1 {
            Kind::Root => describer.node("Root", "", [&self.0]),
            Kind::DocumentOrder => describer.node("Sort", "in document order", [&self.0]),
            Kind::Convert(ty, _) => describer.node("Convert", ty.to_string(), [&self.0]),
        }
    }
}
