//! Reaching the items of a sequence without copying them.

use std::sync::Arc;

use xq_xdm::{Item, Node, Result, Row, Sequence, Tree, err};

use crate::At;
use crate::scalar::{Scalar, clear, fill};

/// Lends the items of a sequence. All rows of one tree share one reference to it.
pub(crate) struct Cursor<'a> {
    form: Form<'a>,
    current: Item,
}

#[derive(Clone, Copy)]
enum Form<'a> {
    Items(&'a [Item]),
    Rows(&'a [Row]),
    Integers(i64),
}

impl<'a> Cursor<'a> {
    #[inline]
    pub(crate) fn new(sequence: &'a Sequence) -> Self {
        let mut current = Item::from(false);
        let form = if let Some((_, rows)) = sequence.as_rows() {
            current = sequence.first().unwrap_or(current);
            Form::Rows(rows)
        } else if let Some(range) = sequence.as_range() {
            Form::Integers(*range.start())
        } else {
            Form::Items(sequence.as_slice().unwrap_or_default())
        };
        Self { form, current }
    }

    #[inline]
    pub(crate) fn of_rows(tree: &Arc<Tree>, rows: &'a [Row]) -> Self {
        let current = rows
            .first()
            .map_or(false.into(), |&row| Node::new(Arc::clone(tree), row).into());
        Self {
            form: Form::Rows(rows),
            current,
        }
    }

    /// The item at `index`, which the sequence must have.
    #[inline(always)]
    pub(crate) fn at(&mut self, index: usize) -> &Item {
        match self.form {
            Form::Items(items) => return &items[index],
            Form::Rows(rows) => move_to(&mut self.current, rows[index]),
            Form::Integers(first) => {
                // What it replaces is an integer too, and so needs no drop.
                std::mem::forget(std::mem::replace(
                    &mut self.current,
                    (first + index as i64).into(),
                ));
            }
        }
        &self.current
    }
}

/// Makes a node stand for another row of its tree.
#[inline(always)]
pub(crate) fn move_to(node: &mut Item, row: Row) {
    if let Item::Node(node) = node {
        node.set_row(row);
    }
}

/// Makes `slot` the sequence of one item.
#[inline(always)]
pub(crate) fn assign(slot: &mut Sequence, item: &Item) {
    match (slot.as_single_mut(), item) {
        (Some(Item::Node(old)), Item::Node(new)) if Arc::ptr_eq(old.tree(), new.tree()) => {
            old.set_row(new.row());
        }
        _ => {
            clear(slot);
            match item.as_atomic().and_then(Scalar::of_atomic) {
                Some(Scalar::Integer(value)) => fill(slot, value.into()),
                _ => fill(slot, item.clone().into()),
            }
        }
    }
}

/// [`Iterator::any`] with a test that can fail.
#[inline(always)]
pub(crate) fn any_of<T>(
    items: impl IntoIterator<Item = T>,
    mut test: impl FnMut(T) -> Result<bool>,
) -> Result<bool> {
    for item in items {
        if test(item)? {
            return Ok(true);
        }
    }
    Ok(false)
}

#[inline(always)]
pub(crate) fn small_integer(value: &Sequence) -> Option<i64> {
    value.as_atomic()?.as_i64()
}

#[inline(always)]
pub(crate) fn context_item(focus: At<'_>) -> Result<&Item> {
    focus
        .map(|focus| focus.item)
        .ok_or_else(|| err!(XPDY0002, "there is no context item"))
}
