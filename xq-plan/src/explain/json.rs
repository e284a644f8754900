//! A plan as JSON.

use serde_json::{Value, json};
use xq_gtp::Outline;
use xq_ops::PlanNode;

use super::{Explanation, Section};

impl Explanation {
    /// The explanation as one JSON object. Costs and times are in milliseconds.
    pub fn to_json(&self) -> String {
        json!({ "planner": self.planner, "sections": self.sections.iter().map(section).collect::<Value>() }).to_string()
    }
}

fn section(section: &Section) -> Value {
    json!({
        "expression": section.expression,
        "pattern": section.gtp.as_ref().map(outline),
        "pruned": section.pruned.as_ref().map(outline),
        "rewrites": section.rewrites.iter().map(|rewrite| json!({ "rule": rewrite.rule, "constraint": rewrite.constraint })).collect::<Value>(),
        "plan": plan(&section.plan),
    })
}

fn outline(outline: &Outline) -> Value {
    let nodes = outline.nodes.iter().map(|node| {
        json!({
            "parent": node.parent,
            "edge": format!("{:?}", node.edge).to_lowercase(),
            "label": node.label,
            "group": node.group.to_string(),
            "variables": node.variables,
        })
    });
    json!({ "nodes": nodes.collect::<Value>(), "formulas": outline.formulas })
}

fn plan(node: &PlanNode) -> Value {
    json!({
        "operator": node.operator,
        "detail": node.detail,
        "estimated_rows": node.estimated_rows,
        "estimated_ms": node.estimated_cost.map(|cost| cost / 1e6),
        "actual_rows": node.actual_rows,
        "actual_ms": node.actual_ms,
        "inputs": node.inputs.iter().map(plan).collect::<Value>(),
    })
}
