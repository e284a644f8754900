//! The stored form of a synopsis, whole or as the difference from another.

use bincode::{Decode, Encode};
use xq_tree::{ClassFlags, ClassId, NodeKind, QName, Synopsis};

#[derive(Clone, Default, Encode, Decode)]
pub(crate) struct StoredSynopsis {
    /// URI, prefix and local name.
    names: Vec<(String, String, String)>,
    added: Vec<StoredClass>,
    /// Class, count and parents, where they differ from the base's or from zero.
    counts: Vec<(u32, u32, u32)>,
}

#[derive(Clone, Encode, Decode)]
struct StoredClass {
    parent: Option<u32>,
    kind: u8,
    flags: u8,
    name: Option<u32>,
}

impl StoredSynopsis {
    /// What turns `base` into `synopsis`, whose first classes are those of `base`.
    pub fn difference(base: &Synopsis, synopsis: &Synopsis) -> Self {
        let mut stored = Self::default();
        let mut numbers = foldhash::HashMap::default();
        for (id, class) in (0..).zip(synopsis.classes()) {
            let old = base.classes().get(id as usize);
            if old.map_or((0, 0), |old| (old.count, old.parents)) != (class.count, class.parents) {
                stored.counts.push((id, class.count, class.parents));
            }
            if old.is_some() {
                continue;
            }
            let name = class.name.as_ref().map(|name| {
                *numbers.entry((name, name.prefix())).or_insert_with(|| {
                    stored.names.push((
                        name.uri().into(),
                        name.prefix().into(),
                        name.local_name().into(),
                    ));
                    stored.names.len() as u32 - 1
                })
            });
            let parent = class.parent.map(|parent| parent.0);
            stored.added.push(StoredClass {
                parent,
                kind: class.kind as u8,
                flags: class.flags.0,
                name,
            });
        }
        stored
    }

    /// The synopsis, or `None` if this refers to something that does not exist.
    pub fn restore(&self, mut synopsis: Synopsis) -> Option<Synopsis> {
        let names: Vec<_> = self
            .names
            .iter()
            .map(|(uri, prefix, local)| QName::new(uri, prefix, local))
            .collect();
        for class in &self.added {
            let name = match class.name {
                Some(number) => Some(names.get(number as usize)?.clone()),
                None => None,
            };
            if let Some(parent) = class.parent {
                synopsis.classes().get(parent as usize)?;
            }
            synopsis.add(
                class.parent.map(ClassId),
                NodeKind::from_code(class.kind)?,
                name,
                ClassFlags(class.flags),
            );
        }
        for &(id, new_count, new_parents) in &self.counts {
            synopsis.classes().get(id as usize)?;
            let (count, parents) = synopsis.counts_mut(ClassId(id));
            (*count, *parents) = (new_count, new_parents);
        }
        Some(synopsis)
    }
}
