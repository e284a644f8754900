//! Counting, cutting and joining sequences.

use xq_xdm::{Result, Sequence, SequenceBuilder, err};

use crate::convert::poll;
use crate::declare::{Context, builtins};
use crate::strings::window;

builtins!(
    /// Whether there is no item.
    #[builtin("fn:empty($arg as item()*) as xs:boolean")]
    fn empty(_: Context, items: &Sequence) -> bool {
        items.is_empty()
    }

    /// Whether there is an item.
    #[builtin("fn:exists($arg as item()*) as xs:boolean")]
    fn exists(_: Context, items: &Sequence) -> bool {
        !items.is_empty()
    }

    /// The number of items.
    #[builtin("fn:count($arg as item()*) as xs:integer")]
    fn count(_: Context, items: &Sequence) -> usize {
        items.len()
    }

    /// The first item.
    #[builtin("fn:head($arg as item()*) as item()?")]
    fn head(_: Context, items: &Sequence) -> Sequence {
        items.slice(0..1)
    }

    /// All items but the first.
    #[builtin("fn:tail($arg as item()*) as item()*")]
    fn tail(_: Context, items: &Sequence) -> Sequence {
        items.slice(1..usize::MAX)
    }

    /// The items with others inserted before a position.
    #[builtin(
        "fn:insert-before($target as item()*, $position as xs:integer, $inserts as item()*) as item()*"
    )]
    fn insert_before(_: Context, items: &Sequence, position: i64, inserts: &Sequence) -> Sequence {
        let at = usize::try_from(position.saturating_sub(1)).unwrap_or(0);
        join([
            items.slice(0..at),
            inserts.clone(),
            items.slice(at..usize::MAX),
        ])
    }

    /// The items without the one at a position.
    #[builtin("fn:remove($target as item()*, $position as xs:integer) as item()*")]
    fn remove(_: Context, items: &Sequence, position: i64) -> Sequence {
        match usize::try_from(position) {
            Ok(position @ 1..) => join([
                items.slice(0..position - 1),
                items.slice(position..usize::MAX),
            ]),
            _ => items.clone(),
        }
    }

    /// The items, last first.
    #[builtin("fn:reverse($arg as item()*) as item()*")]
    fn reverse(context: Context, items: &Sequence) -> Result<Sequence> {
        let mut reversed = SequenceBuilder::new();
        for (index, item) in items.iter().rev().enumerate() {
            poll(context, index)?;
            reversed.push(item);
        }
        Ok(reversed.finish())
    }

    /// The items from a position, counted from 1.
    #[builtin(
        "fn:subsequence($sourceSeq as item()*, $startingLoc as xs:double, $length as xs:double = xs:double('INF')) as item()*"
    )]
    fn subsequence(_: Context, items: &Sequence, start: f64, length: Option<f64>) -> Sequence {
        items.slice(window(start, length))
    }

    /// The items, in their order.
    #[builtin("fn:unordered($sourceSeq as item()*) as item()*")]
    fn unordered(_: Context, items: &Sequence) -> Sequence {
        items.clone()
    }

    /// The argument, or an error if it has several items.
    #[builtin("fn:zero-or-one($arg as item()*) as item()?")]
    fn zero_or_one(_: Context, items: &Sequence) -> Result<Sequence> {
        match items.len() {
            0 | 1 => Ok(items.clone()),
            count => Err(err!(FORG0003, "fn:zero-or-one was given {count} items")),
        }
    }

    /// The argument, or an error if it is empty.
    #[builtin("fn:one-or-more($arg as item()*) as item()+")]
    fn one_or_more(_: Context, items: &Sequence) -> Result<Sequence> {
        match items.len() {
            0 => Err(err!(FORG0004, "fn:one-or-more was given no item")),
            _ => Ok(items.clone()),
        }
    }

    /// The argument, or an error unless it is one item.
    #[builtin("fn:exactly-one($arg as item()*) as item()")]
    fn exactly_one(_: Context, items: &Sequence) -> Result<Sequence> {
        match items.len() {
            1 => Ok(items.clone()),
            count => Err(err!(FORG0005, "fn:exactly-one was given {count} items")),
        }
    }
);

pub(crate) fn join(parts: impl IntoIterator<Item = Sequence>) -> Sequence {
    let mut joined = SequenceBuilder::new();
    for part in parts {
        joined.append(part);
    }
    joined.finish()
}
