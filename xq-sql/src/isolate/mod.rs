//! Join graph isolation.
//!
//! Working up from the references to `doc`, each rule rewrites one operator whose inputs are
//! already join graphs into a join graph. Ranks and duplicate eliminations thereby move up until
//! only the tail holds them, and joins sink into one bundle.

mod fold_witnesses;
mod graph;
mod merge_on_key;
mod trim_order;

use xq_xdm::CompareOp;

pub(crate) use graph::{Field, Graph};

use crate::algebra::{Column, Condition, Dag, Name, Operator, OperatorId};
use crate::usage::{self, Usage};

/// SQLite joins at most 64 tables.
const MAX_INSTANCES: usize = 60;

/// One join graph and its tail.
#[derive(Clone, Debug)]
pub(crate) struct Block {
    pub instances: usize,
    pub conditions: Vec<Condition<Field>>,
    pub item: Field,
    /// The sort criteria. With the item they are a key of the result, so the duplicate elimination
    /// covers them too and keeps the repetitions that loops make.
    pub order: Vec<Field>,
}

/// Isolates the plan below `root`, unless its join graph is too large.
pub(crate) fn isolate(dag: &Dag, root: OperatorId) -> Option<Block> {
    let usages = usage::infer(dag, root);
    let mut graphs: Vec<Graph> = Vec::with_capacity(usages.len());
    for (id, usage) in usages.iter().enumerate() {
        let mut graph = Graph::default();
        if usage.reached {
            debug_assert!(
                id == root || !usage.keeps_duplicates,
                "the tail removes duplicates"
            );
            graph = rewrite(&dag.operators[id], id, usage, &graphs);
            graph
                .columns
                .retain(|column, _| usage.columns.contains(column));
        }
        if graph.instances > MAX_INSTANCES {
            return None;
        }
        graphs.push(graph);
    }
    let graph = graphs.pop()?;
    let item = *graph.columns[&dag.column(root, Name::Item)].first()?;
    let order = trim_order::apply(&graph, &graph.columns[&dag.column(root, Name::Pos)]);
    Some(Block {
        instances: graph.instances,
        conditions: graph.conditions,
        item,
        order,
    })
}

fn rewrite(operator: &Operator, id: OperatorId, usage: &Usage, graphs: &[Graph]) -> Graph {
    match operator {
        // A constant column stands for no fields at all, so it vanishes from joins and ranks.
        Operator::Unit => Graph {
            columns: [(Name::Iter.of(id), Vec::new())].into(),
            ..Graph::default()
        },
        Operator::Doc => {
            let field = |column: &Column| {
                (
                    *column,
                    vec![Field {
                        instance: 0,
                        name: column.name,
                    }],
                )
            };
            Graph {
                instances: 1,
                conditions: Vec::new(),
                columns: usage.columns.iter().map(field).collect(),
            }
        }
        // A projection only renames.
        Operator::Project(input, defined) => {
            let input = &graphs[*input];
            let used = defined
                .iter()
                .filter(|(name, _)| usage.columns.contains(&name.of(id)));
            let fields =
                |source: Option<Column>| source.map_or(Vec::new(), |it| input.columns[&it].clone());
            Graph {
                columns: used
                    .map(|&(name, source)| (name.of(id), fields(source)))
                    .collect(),
                ..input.clone()
            }
        }
        Operator::Select(input, conditions) => push_down(graphs[*input].clone(), conditions),
        Operator::Join(left, right, conditions) => {
            push_down(graphs[*left].product(&graphs[*right]), conditions)
        }
        Operator::Cross(left, right) => push_down(graphs[*left].product(&graphs[*right]), &[]),
        // No consumer keeps duplicates, so the tail's elimination does the work of this one.
        Operator::Distinct(input) => graphs[*input].clone(),
        // A rank is only ever compared and sorted by, for which its criteria serve as well.
        Operator::Rank(input, criteria) => {
            let mut graph = graphs[*input].clone();
            if usage.columns.contains(&Name::Rank.of(id)) {
                let mut fields = Vec::new();
                for field in criteria
                    .iter()
                    .flat_map(|criterion| &graph.columns[criterion])
                {
                    if !fields.contains(field) {
                        fields.push(*field);
                    }
                }
                graph.columns.insert(Name::Rank.of(id), fields);
            }
            graph
        }
    }
}

/// Makes the conditions of a selection or a join part of the graph below it.
fn push_down(mut graph: Graph, conditions: &[Condition<Column>]) -> Graph {
    for condition in conditions {
        if let Condition::Compare(a, CompareOp::Eq, b) = condition {
            // Both sides of a join on a rank come from the same rank, so their criteria pair up.
            let pairs = graph.columns[a].iter().zip(&graph.columns[b]);
            graph
                .conditions
                .extend(pairs.map(|(&a, &b)| Condition::Compare(a, CompareOp::Eq, b)));
        } else {
            graph
                .conditions
                .push(condition.map(|column| graph.columns[&column][0]));
        }
    }
    graph.tidy();
    while merge_on_key::apply(&mut graph) || fold_witnesses::apply(&mut graph) {}
    graph
}
