//! The algebra's merge: stitching the return arguments of each row into new elements.
//!
//! The arguments stay as columns in a [`Content`] until something writes them, so an element that
//! is only serialized is never built.

mod events;
mod markup;
mod output;

use std::sync::Arc;

use xq_xdm::internal::with_stack;
use xq_xdm::{QName, Result, StaticContext};

pub use output::Output;

use crate::batch::offsets_of;
use crate::scalar::atomized;
use crate::{Column, Context, Describer, Input, Operator, PlanNode, Scope};

/// A sequence for each row, in which new elements are still a constructor and its arguments.
pub struct Content<'a>(pub(crate) Form<'a>);

pub(crate) enum Form<'a> {
    Values(Column),
    /// One element for each row: the parts of each attribute's value, and those of the content.
    Element(&'a Merge, Vec<Vec<Column>>, Vec<Content<'a>>),
    /// Each row has its sequence of every part.
    Sequence(Vec<Content<'a>>),
    /// Each row has one row of one of the two.
    Choice(Vec<(bool, u32)>, Box<[Content<'a>; 2]>),
    /// Each row has a run of the rows of the parts, which are numbered from part to part.
    Nested {
        starts: Vec<u32>,
        part_starts: Vec<u32>,
        parts: Vec<Content<'a>>,
    },
}

/// What a row of a [`Content`] is made of.
enum Piece<'c, 'a> {
    Values(&'c Column, usize),
    Element(&'a Merge, &'c [Vec<Column>], &'c [Content<'a>], usize),
}

impl From<Column> for Content<'_> {
    fn from(column: Column) -> Self {
        Self(Form::Values(column))
    }
}

impl<'a> Content<'a> {
    pub(crate) fn nested(starts: Vec<u32>, parts: Vec<(Self, usize)>) -> Result<Self> {
        let part_starts = offsets_of(parts.iter().map(|(_, len)| *len))?;
        Ok(Self(Form::Nested {
            starts,
            part_starts,
            parts: parts.into_iter().map(|(part, _)| part).collect(),
        }))
    }

    fn each_piece<E>(
        &self,
        row: usize,
        visit: &mut impl FnMut(Piece<'_, 'a>) -> Result<(), E>,
    ) -> Result<(), E> {
        match &self.0 {
            Form::Values(column) => visit(Piece::Values(column, row)),
            Form::Element(merge, attributes, parts) => {
                visit(Piece::Element(merge, attributes, parts, row))
            }
            Form::Sequence(parts) => parts
                .iter()
                .try_for_each(|part| part.each_piece(row, visit)),
            Form::Choice(picks, parts) => {
                parts[usize::from(!picks[row].0)].each_piece(picks[row].1 as usize, visit)
            }
            Form::Nested {
                starts,
                part_starts,
                parts,
            } => {
                let mut part = part_starts.partition_point(|&start| start <= starts[row]) - 1;
                (starts[row]..starts[row + 1]).try_for_each(|inner| {
                    part += usize::from(inner >= part_starts[part + 1]);
                    parts[part].each_piece((inner - part_starts[part]) as usize, visit)
                })
            }
        }
    }

    fn count(&self, row: usize) -> usize {
        let mut count = 0;
        let Ok(()) = self.each_piece::<std::convert::Infallible>(row, &mut |piece| {
            count += if let Piece::Values(column, row) = piece {
                column.range(row).len()
            } else {
                1
            };
            Ok(())
        });
        count
    }

    pub(crate) fn total(&self, len: usize) -> usize {
        (0..len).map(|row| self.count(row)).sum()
    }

    /// Builds content that consists of new elements alone, all into one tree.
    pub(crate) fn build(&self, len: usize, context: &StaticContext) -> Result<Column> {
        let roots = xq_eval::build(context.base_uri.as_deref(), |writer| {
            (0..len).try_for_each(|row| self.send(row, writer))
        })?;
        let roots = Column::repeat(&roots, 1).flat()?;
        Ok(Column::dense(
            offsets_of((0..len).map(|row| self.count(row)))?,
            roots.items,
        ))
    }
}

/// Makes one element for each row. No name is in a namespace.
pub struct Merge {
    name: QName,
    attributes: Vec<(QName, Vec<Input>)>,
    content: Vec<Input>,
    context: Arc<StaticContext>,
}

impl Merge {
    /// An element with attributes, which have distinct names and each a value in parts, and with
    /// content in parts.
    pub fn new(
        name: QName,
        attributes: Vec<(QName, Vec<Input>)>,
        content: Vec<Input>,
        context: Arc<StaticContext>,
    ) -> Self {
        Self {
            name,
            attributes,
            content,
            context,
        }
    }
}

impl Operator for Merge {
    fn values(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Column> {
        self.content(scope, context)?
            .build(scope.len(), &self.context)
    }

    fn counts(&self, scope: &Scope<'_>, _: &mut Context<'_, '_>) -> Result<Vec<usize>> {
        Ok(vec![1; scope.len()])
    }

    fn content(&self, scope: &Scope<'_>, context: &mut Context<'_, '_>) -> Result<Content<'_>> {
        let mut attributes = Vec::with_capacity(self.attributes.len());
        for (_, parts) in &self.attributes {
            let part = |part: &Input| {
                let column = part.values(scope, context)?;
                if column.items.is_flat_values() {
                    Ok(column)
                } else {
                    atomized(&column)
                }
            };
            attributes.push(parts.iter().map(part).collect::<Result<_>>()?);
        }
        let content = self
            .content
            .iter()
            .map(|part| with_stack(|| part.content(scope, context)))
            .collect::<Result<_>>()?;
        Ok(Content(Form::Element(self, attributes, content)))
    }

    fn describe(&self, describer: &Describer<'_>) -> PlanNode {
        let attributes = self
            .attributes
            .iter()
            .map(|(name, parts)| describer.node("Attribute", name.lexical(), parts));
        let content = self.content.iter().map(|part| part.describe(describer));
        PlanNode::new(
            "Merge",
            format!("<{}>", self.name),
            attributes.chain(content).collect(),
        )
    }
}
