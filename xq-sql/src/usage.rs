//! The properties that flow down the plan: which columns are used, and where duplicates matter.

use std::collections::BTreeSet;

use crate::algebra::{Column, Dag, Name, Operator, OperatorId};

/// What the consumers of an operator need from it.
#[derive(Clone, Default)]
pub(crate) struct Usage {
    /// The root depends on it.
    pub reached: bool,
    /// The columns that some consumer reads.
    pub columns: BTreeSet<Column>,
    /// Some way to the root passes no duplicate elimination.
    pub keeps_duplicates: bool,
}

/// The usage of each operator up to `root`, whose `pos` and `item` are the result.
pub(crate) fn infer(dag: &Dag, root: OperatorId) -> Vec<Usage> {
    let mut usages = vec![Usage::default(); root + 1];
    let columns = [Name::Pos, Name::Item]
        .map(|name| dag.column(root, name))
        .into();
    usages[root] = Usage {
        reached: true,
        columns,
        keeps_duplicates: true,
    };
    for id in (0..=root).rev() {
        let Usage {
            reached: true,
            mut columns,
            mut keeps_duplicates,
        } = usages[id].clone()
        else {
            continue;
        };
        let operator = &dag.operators[id];
        match operator {
            Operator::Unit | Operator::Doc | Operator::Cross(..) => {}
            Operator::Project(_, defined) => {
                let used = defined
                    .iter()
                    .filter(|(name, _)| columns.contains(&name.of(id)));
                columns = used.filter_map(|&(_, source)| source).collect();
            }
            Operator::Select(_, conditions) | Operator::Join(_, _, conditions) => {
                columns.extend(conditions.iter().flat_map(|condition| condition.columns()));
            }
            Operator::Distinct(input) => {
                keeps_duplicates = false;
                if let Operator::Project(_, defined) = &dag.operators[*input] {
                    columns.extend(defined.iter().map(|(name, _)| name.of(*input)));
                }
            }
            Operator::Rank(_, criteria) => {
                if columns.remove(&Name::Rank.of(id)) {
                    columns.extend(criteria);
                }
            }
        }
        for input in operator.inputs() {
            let usage = &mut usages[input];
            usage.reached = true;
            usage.keeps_duplicates |= keeps_duplicates;
            usage.columns.extend(
                columns
                    .iter()
                    .filter(|&&column| dag.has_column(input, column)),
            );
        }
    }
    usages
}
