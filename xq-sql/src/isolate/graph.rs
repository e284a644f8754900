//! Join graphs, and the properties that flow up the plan: constants and keys.

use std::collections::BTreeMap;

use xq_xdm::CompareOp;

use crate::algebra::{Column, Condition, Name};

/// A field of one instance of `doc`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Field {
    pub instance: usize,
    pub name: Name,
}

/// Instances of `doc` under a conjunction of conditions, read as a set of rows.
#[derive(Clone, Debug, Default)]
pub(crate) struct Graph {
    pub instances: usize,
    pub conditions: Vec<Condition<Field>>,
    /// What each column stands for: a field, the criteria of a rank, or nothing for a constant.
    pub columns: BTreeMap<Column, Vec<Field>>,
}

/// What the `pre` of an instance is equal to. `pre` is the key of `doc`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum KeyValue {
    /// The one document of an input.
    Constant(usize),
    Field(Field),
}

impl Graph {
    pub(super) fn product(&self, other: &Self) -> Self {
        let mut product = other.clone();
        product.renumber(|instance| instance + self.instances);
        product.instances += self.instances;
        product
            .conditions
            .splice(0..0, self.conditions.iter().cloned());
        product.columns.extend(self.columns.clone());
        product
    }

    fn renumber(&mut self, to: impl Fn(usize) -> usize) {
        let moved = |field: Field| Field {
            instance: to(field.instance),
            ..field
        };
        self.conditions
            .iter_mut()
            .for_each(|condition| *condition = condition.map(moved));
        self.columns
            .values_mut()
            .flatten()
            .for_each(|field| *field = moved(*field));
    }

    /// Replaces each instance by its image, which must be its own image, and drops the others.
    pub(super) fn collapse(&mut self, images: &[usize]) {
        let kept: Vec<usize> = (0..self.instances).filter(|&at| images[at] == at).collect();
        self.renumber(|instance| kept.partition_point(|&at| at < images[instance]));
        self.instances = kept.len();
        self.tidy();
    }

    /// Drops conditions that are repeated or always true.
    pub(super) fn tidy(&mut self) {
        let mut kept = Vec::with_capacity(self.conditions.len());
        for condition in self.conditions.drain(..).map(normalized) {
            let holds = match condition {
                Condition::Compare(a, CompareOp::Eq, b) => a == b && a.name == Name::Pre,
                _ => false,
            };
            if !holds && !kept.contains(&condition) {
                kept.push(condition);
            }
        }
        self.conditions = kept;
    }

    /// Each instance whose key a condition fixes, with the value.
    pub(super) fn key_values(&self) -> Vec<(usize, KeyValue)> {
        let mut values = Vec::new();
        for condition in &self.conditions {
            match *condition {
                Condition::IsInput(field, input, true) => {
                    values.push((field.instance, KeyValue::Constant(input)))
                }
                Condition::Compare(a, CompareOp::Eq, b) => {
                    let keyed = [(a, b), (b, a)]
                        .into_iter()
                        .filter(|(key, _)| key.name == Name::Pre);
                    values.extend(keyed.map(|(key, value)| (key.instance, KeyValue::Field(value))));
                }
                _ => {}
            }
        }
        values
    }

    /// For each instance, whether it is constant or follows by keys from those of `given`.
    pub(super) fn determined(&self, given: impl Iterator<Item = usize>) -> Vec<bool> {
        let mut determined = vec![false; self.instances];
        given.for_each(|instance| determined[instance] = true);
        let values = self.key_values();
        while let Some(&(instance, _)) = values.iter().find(|&&(instance, value)| {
            !determined[instance]
                && match value {
                    KeyValue::Constant(_) => true,
                    KeyValue::Field(field) => determined[field.instance],
                }
        }) {
            determined[instance] = true;
        }
        determined
    }
}

/// Puts the sides of an equality in a fixed order.
pub(super) fn normalized(condition: Condition<Field>) -> Condition<Field> {
    match condition {
        Condition::Compare(a, CompareOp::Eq, b) if a < b => Condition::Compare(b, CompareOp::Eq, a),
        condition => condition,
    }
}
