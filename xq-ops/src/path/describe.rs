//! The plan of a pattern in words.

use xq_gtp::Among;
use xq_gtp::internal::step_text;
use xq_tree::{Axis, Tree};

use super::{Access, ClassSet, Filter, List, Stage, Step};
use crate::PlanNode;
use crate::structural::{Branch, Edge};

/// The stages as a list. `grouped` says that there is more than one group.
pub(super) fn stages(stages: &[Stage], tree: Option<&Tree>, grouped: bool) -> Vec<PlanNode> {
    let describe = |stage: &Stage| {
        let mut node = step(&stage.step, tree, grouped);
        if tree.is_some() {
            (node.estimated_rows, node.estimated_cost) = (Some(stage.rows), Some(stage.cost));
        }
        stage.actual.report(node)
    };
    stages.iter().map(describe).collect()
}

fn edge_name(edge: Edge) -> &'static str {
    if edge == Edge::Child {
        "child"
    } else {
        "descendant"
    }
}

fn step(step: &Step, tree: Option<&Tree>, grouped: bool) -> PlanNode {
    let sort = |disjoint: bool| {
        if disjoint {
            ""
        } else {
            ", then sort and drop duplicates"
        }
    };
    match step {
        Step::Navigate {
            axis: Axis::Itself,
            test,
            position: None,
            ..
        } => PlanNode::new("Filter", step_text(Axis::Itself, &test.test), Vec::new()),
        Step::Navigate {
            axis,
            test,
            position,
            disjoint,
        } => {
            let position = position
                .map(|position| format!("[{position}]"))
                .unwrap_or_default();
            let in_order = matches!(axis, Axis::Attribute | Axis::Itself)
                || *disjoint && matches!(axis, Axis::Child | Axis::Descendant);
            PlanNode::new(
                "NavTree",
                format!(
                    "{}{position}{}",
                    step_text(*axis, &test.test),
                    sort(in_order)
                ),
                Vec::new(),
            )
        }
        Step::Join {
            list: below,
            edge,
            disjoint,
        } if grouped => PlanNode::new(
            "StackTreeAncestor",
            format!("outer, {}{}", edge_name(*edge), sort(*disjoint)),
            vec![list(below, tree)],
        ),
        Step::Join {
            list: below, edge, ..
        } => PlanNode::new(
            "StackTreeDescendant",
            edge_name(*edge),
            vec![list(below, tree)],
        ),
        Step::Twig { parts, output } => {
            let is_path = parts
                .iter()
                .enumerate()
                .all(|(at, part)| part.parent == at && part.branch == Branch::Mandatory);
            let inputs = parts.iter().zip(1..).map(|(part, number)| {
                let negated = if part.branch == Branch::Negated {
                    "no "
                } else {
                    ""
                };
                let detail = format!(
                    "{number}: {negated}{} of {}",
                    edge_name(part.edge),
                    part.parent
                );
                PlanNode::new("TwigNode", detail, vec![list(&part.list, tree)])
            });
            PlanNode::new(
                if is_path { "PathStack" } else { "TwigStack" },
                format!("output {output}"),
                inputs.collect(),
            )
        }
        Step::Siblings {
            list: all,
            following,
        } => PlanNode::new(
            "SiblingJoin",
            if *following { "following" } else { "preceding" },
            vec![list(all, tree)],
        ),
        Step::Keep(kept) => filter(kept, tree),
        Step::Position(position, Among::Siblings) => {
            PlanNode::new("Position", format!("{position} among siblings"), Vec::new())
        }
        Step::Position(position, Among::Axis) => {
            PlanNode::new("Position", position.to_string(), Vec::new())
        }
        Step::Empty => PlanNode::new("Empty", "", Vec::new()),
    }
}

fn filter(kept: &Filter, tree: Option<&Tree>) -> PlanNode {
    let all = |filters: &[Filter]| filters.iter().map(|kept| filter(kept, tree)).collect();
    match kept {
        Filter::Value(op, value) => {
            PlanNode::new("Filter", format!(". {} {value}", op.symbol()), Vec::new())
        }
        Filter::Above {
            list: below, edge, ..
        } => PlanNode::new(
            "StructuralSemiJoin",
            edge_name(*edge),
            vec![list(below, tree)],
        ),
        Filter::In(members) => PlanNode::new("Intersect", "", vec![list(members, tree)]),
        Filter::Leads(path) => PlanNode::new("Filter", "has a match of", stages(path, tree, true)),
        Filter::Not(inner) => match &**inner {
            Filter::Above { .. } => PlanNode {
                operator: "StructuralAntiJoin".into(),
                ..filter(inner, tree)
            },
            inner => PlanNode::new("Filter", "not", vec![filter(inner, tree)]),
        },
        Filter::All(filters) => PlanNode::new("Filter", "all of", all(filters)),
        Filter::Any(filters) => PlanNode::new("Filter", "any of", all(filters)),
        Filter::Unsupported => PlanNode::new("Filter", "unsupported", Vec::new()),
    }
}

fn list(described: &List, tree: Option<&Tree>) -> PlanNode {
    let parts = &*described.0;
    let mut node = match &parts.access {
        Access::Document(test) => PlanNode::new("DocumentScan", test.test.to_string(), Vec::new()),
        Access::Name(name) => PlanNode::new("ElementIndexScan", name.to_string(), Vec::new()),
        Access::Classes(set) => PlanNode::new("PathIndexScan", classes(set, tree), Vec::new()),
        Access::Values(set, bounds) => {
            let bounds: String = bounds
                .iter()
                .map(|(op, value)| format!("[. {} {value}]", op.symbol()))
                .collect();
            PlanNode::new(
                "CasIndexScan",
                format!("{} {bounds}", classes(set, tree)),
                Vec::new(),
            )
        }
        Access::Union(lists) => PlanNode::new(
            "Union",
            "",
            lists.iter().map(|part| list(part, tree)).collect(),
        ),
    };
    (node.estimated_rows, node.estimated_cost) = (Some(parts.rows), Some(parts.cost));
    let node = parts.actual.report(node);
    if parts.stages.is_empty() {
        return node;
    }
    PlanNode::new(
        "List",
        "",
        std::iter::once(node)
            .chain(stages(&parts.stages, tree, false))
            .collect(),
    )
}

fn classes(set: &ClassSet, tree: Option<&Tree>) -> String {
    let (Some(tree), [first, rest @ ..]) = (tree, set.ids()) else {
        return "no path".into();
    };
    let path = tree.synopsis().path(*first);
    if rest.is_empty() {
        path
    } else {
        format!("{path} and {} more", rest.len())
    }
}
