//! Functions on maps.

use std::mem::take;

use xq_xdm::{Array, Atomic, Item, Map, MapBuilder, Result, Sequence, SequenceBuilder, err};

use crate::convert::{atomics, poll};
use crate::declare::{Context, builtins};
use crate::options::Options;
use crate::sequences::join;

builtins!(
    /// One map with the entries of all. By default the first value of a key stays.
    #[builtin("map:merge($maps as map(*)*, $options as map(*) = map {}) as map(*)")]
    fn merge(_: Context, maps: &Sequence, options: Options) -> Result<Map> {
        let choices = [
            ("reject", Duplicates::Reject),
            ("use-first", Duplicates::UseFirst),
            ("use-last", Duplicates::UseLast),
            ("use-any", Duplicates::UseFirst),
            ("combine", Duplicates::Combine),
        ];
        let duplicates = options
            .choice("duplicates", &choices)?
            .unwrap_or(Duplicates::UseFirst);
        let maps: Vec<&Map> = maps
            .as_slice()
            .unwrap_or_default()
            .iter()
            .filter_map(Item::as_map)
            .collect();
        let total: usize = maps.iter().map(|map| map.len()).sum();
        // A fold that merges a few entries into a large map must not copy that map each time.
        match maps
            .iter()
            .position(|map| total - map.len() <= map.len() / 8)
        {
            Some(largest) => merge_into(&maps, largest, duplicates),
            None => merge_anew(&maps, total, duplicates),
        }
    }

    /// The number of entries.
    #[builtin("map:size($map as map(*)) as xs:integer")]
    fn size(_: Context, map: &Map) -> usize {
        map.len()
    }

    /// The keys.
    #[builtin("map:keys($map as map(*)) as xs:anyAtomicType*")]
    fn keys(_: Context, map: &Map) -> Sequence {
        map.keys().cloned().collect()
    }

    /// Whether the map has a key.
    #[builtin("map:contains($map as map(*), $key as xs:anyAtomicType) as xs:boolean")]
    fn contains(_: Context, map: &Map, key: &Atomic) -> bool {
        map.contains(key)
    }

    /// The value of a key.
    #[builtin("map:get($map as map(*), $key as xs:anyAtomicType) as item()*")]
    fn get(_: Context, map: &Map, key: &Atomic) -> Option<Sequence> {
        map.get(key).cloned()
    }

    /// The values of a key in all maps, at any depth of maps and arrays.
    #[builtin("map:find($input as item()*, $key as xs:anyAtomicType) as array(*)")]
    fn find(context: Context, input: &Sequence, key: &Atomic) -> Result<Array> {
        let mut found = Vec::new();
        let mut pending: Vec<&Item> = input.as_slice().unwrap_or_default().iter().rev().collect();
        for round in 0.. {
            poll(context, round)?;
            let Some(item) = pending.pop() else { break };
            let mark = pending.len();
            match item {
                Item::Map(map) => {
                    found.extend(map.get(key).cloned());
                    pending.extend(map.iter().filter_map(|entry| entry.1.as_slice()).flatten());
                }
                Item::Array(array) => {
                    pending.extend(array.iter().filter_map(Sequence::as_slice).flatten())
                }
                _ => {}
            }
            pending[mark..].reverse();
        }
        Ok(found.into())
    }

    /// The map with a key bound to a value.
    #[builtin("map:put($map as map(*), $key as xs:anyAtomicType, $value as item()*) as map(*)")]
    fn put(_: Context, map: &Map, key: &Atomic, value: &Sequence) -> Map {
        map.put(key.clone(), value.clone())
    }

    /// The map with one entry.
    #[builtin("map:entry($key as xs:anyAtomicType, $value as item()*) as map(*)")]
    fn entry(_: Context, key: &Atomic, value: &Sequence) -> Map {
        Map::from_iter([(key.clone(), value.clone())])
    }

    /// The map without these keys.
    #[builtin("map:remove($map as map(*), $keys as xs:anyAtomicType*) as map(*)")]
    fn remove(context: Context, map: &Map, keys: &Sequence) -> Result<Map> {
        atomics(keys)
            .enumerate()
            .try_fold(map.clone(), |map, (index, key)| {
                poll(context, index).map(|()| map.remove(&key))
            })
    }

    /// The results of a function for each key and value.
    #[builtin(
        "map:for-each($map as map(*), $action as function(xs:anyAtomicType, item()*) as item()*) as item()*",
        HIGHER_ORDER
    )]
    fn for_each(context: Context, map: &Map, action: &Item) -> Result<Sequence> {
        let mut results = SequenceBuilder::new();
        for (key, value) in map.iter() {
            results.append(action.call(context, [key.clone().into(), value.clone()])?);
        }
        Ok(results.finish())
    }
);

#[derive(Clone, Copy)]
enum Duplicates {
    Reject,
    UseFirst,
    UseLast,
    Combine,
}

impl Duplicates {
    fn settle(self, key: &Atomic, first: Sequence, last: Sequence) -> Result<Sequence> {
        match self {
            Self::Reject => Err(err!(
                FOJS0003,
                "the key \"{key}\" occurs in more than one map"
            )),
            Self::UseFirst => Ok(first),
            Self::UseLast => Ok(last),
            Self::Combine => Ok(join([first, last])),
        }
    }
}

fn merge_anew(maps: &[&Map], total: usize, duplicates: Duplicates) -> Result<Map> {
    let mut merged = MapBuilder::with_capacity(total);
    for (key, value) in maps.iter().flat_map(|map| map.iter()) {
        match merged.get_mut(key) {
            Some(held) if !matches!(duplicates, Duplicates::UseLast) => {
                *held = duplicates.settle(key, take(held), value.clone())?
            }
            // The entry that wins keeps its own key, which may be of another type.
            _ => drop(merged.insert(key.clone(), value.clone())),
        }
    }
    Ok(merged.finish())
}

/// Adds the entries of the other maps to the one at the index `base`.
fn merge_into(maps: &[&Map], base: usize, duplicates: Duplicates) -> Result<Map> {
    let mut merged = maps[base].clone();
    for index in (0..base).rev().chain(base + 1..maps.len()) {
        for (key, value) in maps[index].iter() {
            let value = match merged.get(key).cloned() {
                Some(_)
                    if matches!(
                        (duplicates, index < base),
                        (Duplicates::UseFirst, false) | (Duplicates::UseLast, true)
                    ) =>
                {
                    continue;
                }
                Some(held) if index < base => duplicates.settle(key, value.clone(), held)?,
                Some(held) => duplicates.settle(key, held, value.clone())?,
                None => value.clone(),
            };
            merged = merged.put(key.clone(), value);
        }
    }
    Ok(merged)
}
