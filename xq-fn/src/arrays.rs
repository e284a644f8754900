//! Functions on arrays.

use xq_xdm::{Array, Error, Item, Result, Sequence, SequenceBuilder, err};

use crate::convert::{atomics, poll};
use crate::declare::{Context, builtins};

builtins!(
    /// The number of members.
    #[builtin("array:size($array as array(*)) as xs:integer")]
    fn size(_: Context, array: &Array) -> usize {
        array.len()
    }

    /// The member at a position, counted from 1.
    #[builtin("array:get($array as array(*), $position as xs:integer) as item()*")]
    fn get(_: Context, array: &Array, position: i64) -> Result<Sequence> {
        array.at(&position.into()).cloned()
    }

    /// The array with the member at a position replaced.
    #[builtin(
        "array:put($array as array(*), $position as xs:integer, $member as item()*) as array(*)"
    )]
    fn put(_: Context, array: &Array, position: i64, member: &Sequence) -> Result<Array> {
        let changed = array.put(gap(array, position)?, member.clone());
        changed.ok_or_else(|| out_of_bounds(array, position))
    }

    /// The array with one more member at the end.
    #[builtin("array:append($array as array(*), $appendage as item()*) as array(*)")]
    fn append(_: Context, array: &Array, member: &Sequence) -> Array {
        array.append(member.clone())
    }

    /// The members from a position.
    #[builtin(
        "array:subarray($array as array(*), $start as xs:integer, $length as xs:integer = ()) as array(*)"
    )]
    fn subarray(_: Context, array: &Array, start: i64, length: Option<i64>) -> Result<Array> {
        let from = gap(array, start)?;
        let to = match length {
            Some(length @ ..0) => return Err(err!(FOAY0002, "the length {length} is negative")),
            Some(length) => gap(array, start.saturating_add(length))?,
            None => array.len(),
        };
        Ok(array.slice(from..to))
    }

    /// The array without the members at these positions.
    #[builtin("array:remove($array as array(*), $positions as xs:integer*) as array(*)")]
    fn remove(_: Context, array: &Array, positions: &Sequence) -> Result<Array> {
        let mut kept = vec![true; array.len()];
        for position in
            atomics(positions).filter_map(|value| Some(value.as_integer()?.saturating_i64()))
        {
            *kept
                .get_mut(gap(array, position)?)
                .ok_or_else(|| out_of_bounds(array, position))? = false;
        }
        Ok(array
            .iter()
            .zip(kept)
            .filter(|pair| pair.1)
            .map(|pair| pair.0.clone())
            .collect())
    }

    /// The array with one more member, before a position.
    #[builtin(
        "array:insert-before($array as array(*), $position as xs:integer, $member as item()*) as array(*)"
    )]
    fn insert_before(_: Context, array: &Array, position: i64, member: &Sequence) -> Result<Array> {
        let at = gap(array, position)?;
        Ok(array
            .iter()
            .take(at)
            .chain([member])
            .chain(array.iter().skip(at))
            .cloned()
            .collect())
    }

    /// The first member.
    #[builtin("array:head($array as array(*)) as item()*")]
    fn head(_: Context, array: &Array) -> Result<Sequence> {
        array.get(0).cloned().ok_or_else(|| out_of_bounds(array, 1))
    }

    /// All members but the first.
    #[builtin("array:tail($array as array(*)) as array(*)")]
    fn tail(_: Context, array: &Array) -> Result<Array> {
        Ok(array.slice(gap(array, 2)?..array.len()))
    }

    /// The members, last first.
    #[builtin("array:reverse($array as array(*)) as array(*)")]
    fn reverse(_: Context, array: &Array) -> Array {
        array.iter().rev().cloned().collect()
    }

    /// One array with the members of all.
    #[builtin("array:join($arrays as array(*)*) as array(*)")]
    fn join(_: Context, arrays: &Sequence) -> Array {
        let mut arrays = arrays
            .as_slice()
            .unwrap_or_default()
            .iter()
            .filter_map(Item::as_array);
        let mut joined = arrays.next().cloned().unwrap_or_default();
        for member in arrays.flat_map(Array::iter) {
            joined.push(member.clone());
        }
        joined
    }

    /// The array of a function's result for each member.
    #[builtin(
        "array:for-each($array as array(*), $action as function(item()*) as item()*) as array(*)",
        HIGHER_ORDER
    )]
    fn for_each(context: Context, array: &Array, action: &Item) -> Result<Array> {
        array
            .iter()
            .map(|member| action.call(context, [member.clone()]))
            .collect()
    }

    /// The members for which a function is true.
    #[builtin(
        "array:filter($array as array(*), $function as function(item()*) as xs:boolean) as array(*)",
        HIGHER_ORDER
    )]
    fn filter(context: Context, array: &Array, test: &Item) -> Result<Array> {
        let mut kept = Vec::new();
        for member in array.iter() {
            if test.call(context, [member.clone()])?.effective_boolean()? {
                kept.push(member.clone());
            }
        }
        Ok(kept.into())
    }

    /// Combines the members from the first to the last.
    #[builtin(
        "array:fold-left($array as array(*), $zero as item()*, $function as function(item()*, item()*) as item()*) as item()*",
        HIGHER_ORDER
    )]
    fn fold_left(
        context: Context,
        array: &Array,
        zero: &Sequence,
        combine: &Item,
    ) -> Result<Sequence> {
        array.iter().try_fold(zero.clone(), |result, member| {
            combine.call(context, [result, member.clone()])
        })
    }

    /// Combines the members from the last to the first.
    #[builtin(
        "array:fold-right($array as array(*), $zero as item()*, $function as function(item()*, item()*) as item()*) as item()*",
        HIGHER_ORDER
    )]
    fn fold_right(
        context: Context,
        array: &Array,
        zero: &Sequence,
        combine: &Item,
    ) -> Result<Sequence> {
        array.iter().try_rfold(zero.clone(), |result, member| {
            combine.call(context, [member.clone(), result])
        })
    }

    /// The array of a function's result for the members at each position of two arrays.
    #[builtin(
        "array:for-each-pair($array1 as array(*), $array2 as array(*), $function as function(item()*, item()*) as item()*) as array(*)",
        HIGHER_ORDER
    )]
    fn for_each_pair(
        context: Context,
        left: &Array,
        right: &Array,
        action: &Item,
    ) -> Result<Array> {
        left.iter()
            .zip(right.iter())
            .map(|(a, b)| action.call(context, [a.clone(), b.clone()]))
            .collect()
    }

    /// The items, with each array replaced by its members, at any depth.
    #[builtin("array:flatten($input as item()*) as item()*")]
    fn flatten(context: Context, input: &Sequence) -> Result<Sequence> {
        let mut flat = SequenceBuilder::new();
        let mut pending = vec![input.clone()];
        for round in 0.. {
            poll(context, round)?;
            let Some(items) = pending.pop() else { break };
            let listed = items.as_slice().unwrap_or_default();
            match listed
                .iter()
                .enumerate()
                .find_map(|(at, item)| Some((at, item.as_array()?)))
            {
                Some((at, array)) => {
                    flat.append(items.slice(0..at));
                    pending.push(items.slice(at + 1..items.len()));
                    pending.extend(array.iter().rev().cloned());
                }
                None => flat.append(items),
            }
        }
        Ok(flat.finish())
    }
);

/// The number of members before `position`, which may be one past the last.
fn gap(array: &Array, position: i64) -> Result<usize> {
    let index = usize::try_from(position.saturating_sub(1)).ok();
    index
        .filter(|&index| index <= array.len())
        .ok_or_else(|| out_of_bounds(array, position))
}

fn out_of_bounds(array: &Array, position: i64) -> Error {
    err!(
        FOAY0001,
        "the position {position} is outside an array of {} member(s)",
        array.len()
    )
}
