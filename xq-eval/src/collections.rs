//! Map and array constructors, and lookups.

use xq_syntax::ir::{Expr, ExprKind};
use xq_xdm::{Array, Atomic, Item, MapBuilder, Result, Sequence, SequenceBuilder, err};

use crate::items::{Cursor, context_item};
use crate::operators::integer;
use crate::{At, Evaluator};

impl Evaluator<'_> {
    pub(crate) fn map_constructor(
        &mut self,
        entries: &[(Expr, Expr)],
        focus: At<'_>,
    ) -> Result<Sequence> {
        let mut map = MapBuilder::with_capacity(entries.len());
        for (key_expr, value) in entries {
            let key = self.key(key_expr, focus)?;
            if map.insert(key.clone(), self.value(value, focus)?).is_some() {
                return Err(
                    err!(XQDY0137, "the map has two entries with the key \"{key}\"")
                        .at(key_expr.span),
                );
            }
        }
        Ok(map.finish().into())
    }

    pub(crate) fn square_array(&mut self, members: &[Expr], focus: At<'_>) -> Result<Sequence> {
        let mut values = Vec::with_capacity(members.len());
        for member in members {
            values.push(self.value(member, focus)?);
        }
        Ok(Array::from(values).into())
    }

    pub(crate) fn curly_array(&mut self, items: &Expr, focus: At<'_>) -> Result<Sequence> {
        let items = self.value(items, focus)?;
        self.check_length(items.len())?;
        Ok(items
            .into_iter()
            .map(Sequence::from)
            .collect::<Array>()
            .into())
    }

    /// `$map(key)` or `$array(position)`.
    pub(crate) fn subscript(&mut self, item: &Item, key: &Expr, focus: At<'_>) -> Result<Sequence> {
        let key = self.key(key, focus)?;
        member(item, &key)
    }

    #[inline(never)]
    pub(crate) fn lookup(
        &mut self,
        base: &Expr,
        key: Option<&Expr>,
        focus: At<'_>,
    ) -> Result<Sequence> {
        if let Some(ExprKind::Literal(key)) = key.map(|key| &key.kind) {
            match &base.kind {
                ExprKind::Local(slot) if let Some(item) = self.slot(*slot).as_single() => {
                    return member(item, key);
                }
                ExprKind::ContextItem => return member(context_item(focus)?, key),
                _ => {}
            }
        }
        let base = self.value(base, focus)?;
        if base.is_empty() {
            return Ok(base);
        }
        let keys = key
            .map(|key| self.value(key, focus)?.atomize())
            .transpose()?;
        let (mut items, mut result) = (Cursor::new(&base), SequenceBuilder::new());
        for index in 0..base.len() {
            match (items.at(index), &keys) {
                (item @ (Item::Map(_) | Item::Array(_)), Some(keys)) => {
                    keys.try_for_each(|key| match key {
                        Item::Atomic(key) => self.append(&mut result, member(item, key)?),
                        _ => Ok(()),
                    })?
                }
                (Item::Map(map), None) => map
                    .iter()
                    .try_for_each(|(_, value)| self.append(&mut result, value.clone()))?,
                (Item::Array(array), None) => array
                    .iter()
                    .try_for_each(|value| self.append(&mut result, value.clone()))?,
                (other, _) => return Err(not_a_collection(other)),
            }
        }
        Ok(result.finish())
    }

    fn key(&mut self, expr: &Expr, focus: At<'_>) -> Result<Atomic> {
        self.atom(expr, focus)?
            .ok_or_else(|| err!(XPTY0004, "a key cannot be an empty sequence").at(expr.span))
    }
}

#[inline]
fn member(item: &Item, key: &Atomic) -> Result<Sequence> {
    match (item, key) {
        (Item::Map(map), _) => Ok(map.get(key).cloned().unwrap_or_default()),
        (Item::Array(array), Atomic::Integer(position, _)) => array.at(position).cloned(),
        (Item::Array(array), _) => array
            .at(&integer(key.clone(), "a position in an array")?)
            .cloned(),
        (other, _) => Err(not_a_collection(other)),
    }
}

fn not_a_collection(item: &Item) -> xq_xdm::Error {
    err!(
        XPTY0004,
        "a lookup needs a map or an array, but has {}",
        item.describe()
    )
}
