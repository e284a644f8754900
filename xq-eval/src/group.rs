//! `group by`.

use std::collections::hash_map::Entry;

use foldhash::HashMap;
use xq_syntax::ir::{Clause, GroupBy};
use xq_xdm::{Atomic, CodepointCollation, Comparer, Item, Key, Result, Sequence, SequenceBuilder};

use crate::flwor::TupleVisitor;
use crate::items::any_of;
use crate::{At, Evaluator};

impl<'r> Evaluator<'r> {
    /// Groups come in the order of their first tuples.
    pub(crate) fn group_by(
        &mut self,
        before: &[Clause],
        group: &GroupBy,
        focus: At<'_>,
        visit: TupleVisitor<'_, 'r>,
    ) -> Result<bool> {
        let comparers = group.keys.iter().map(|key| {
            Comparer::new(
                key.collation.as_deref().unwrap_or(&CodepointCollation),
                self.timezone,
            )
        });
        let comparers: Vec<Comparer<'_>> = comparers.collect();
        // Each key refines the groups of the keys before it, so no tuple needs a list of its keys.
        let mut levels: Vec<HashMap<(usize, Option<Key>), usize>> =
            vec![HashMap::default(); group.keys.len()];
        let mut keys: Vec<Option<Atomic>> = Vec::new();
        let mut members: Vec<SequenceBuilder> = Vec::new();
        let mut groups = 0;
        self.tuples(before, focus, &mut |this| {
            let mut number = 0;
            for ((key, comparer), level) in group.keys.iter().zip(&comparers).zip(&mut levels) {
                let value = this.slot(key.from).atomize_optional()?;
                let next = level.len();
                number =
                    match level.entry((number, value.as_ref().map(|value| comparer.key(value)))) {
                        Entry::Occupied(entry) => *entry.get(),
                        Entry::Vacant(entry) => *entry.insert(next),
                    };
                keys.push(value);
            }
            if number == groups {
                groups += 1;
                members.resize_with(groups * group.others.len(), SequenceBuilder::new);
            }
            keys.truncate(groups * group.keys.len());
            for (other, member) in group
                .others
                .iter()
                .zip(&mut members[number * group.others.len()..])
            {
                match this.slot(other.from).as_single() {
                    Some(Item::Node(node)) => member.push_row(node.tree(), node.row()),
                    _ => this.append(member, this.slot(other.from).clone())?,
                }
            }
            Ok(false)
        })?;
        drop(levels);
        let (mut keys, mut members) = (keys.into_iter(), members.into_iter());
        any_of(0..groups, |_| {
            for (key, value) in group.keys.iter().zip(&mut keys) {
                self.set_slot(key.to, Sequence::from(value));
            }
            for (other, member) in group.others.iter().zip(&mut members) {
                self.set_slot(other.to, member.finish());
            }
            visit(self)
        })
    }
}
