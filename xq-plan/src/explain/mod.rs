//! A plan in words.

mod dot;
mod json;

use std::fmt;

use xq_gtp::prune::Rewrite;
use xq_gtp::{Outline, Pattern};
use xq_ops::path::PathPlanner;
use xq_ops::{Describer, PlanNode};
use xq_syntax::ir::Module;

use crate::Environment;
use crate::island::Operators;

/// How a query runs. `Display` writes it as text.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Explanation {
    /// The name of the planner.
    pub planner: String,
    /// The expressions that it took over. All others run by navigation.
    pub sections: Vec<Section>,
}

/// One expression that a planner took over.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Section {
    /// The expression.
    pub expression: String,
    /// Its generalized tree pattern, if the planner uses one.
    pub gtp: Option<Outline>,
    /// The same after pruning, if that changed it.
    pub pruned: Option<Outline>,
    /// The rules that fired, with their constraints.
    pub rewrites: Vec<Rewrite>,
    /// Its operators.
    pub plan: PlanNode,
}

impl Section {
    /// A section without a pattern.
    pub fn new(expression: String, plan: PlanNode) -> Self {
        Self {
            expression,
            plan,
            ..Self::default()
        }
    }
}

/// Describes an island for the largest of the known trees.
pub(crate) fn section(island: &Operators, module: &Module, environment: &Environment) -> Section {
    let frame = &module
        .bodies()
        .nth(island.body)
        .unwrap_or(&module.body)
        .frame;
    let tree = environment
        .sources
        .iter()
        .map(|source| &source.tree)
        .rev()
        .max_by_key(|tree| tree.len());
    let mut rewrites = Vec::new();
    let mut replaced: Vec<(&Pattern, Pattern)> = Vec::new();
    for planner in &island.patterns {
        let Some(tree) = tree.filter(|tree| planner.is_worth_planning(tree)) else {
            continue;
        };
        let (pruned, fired) = planner.rewrites(tree);
        replaced.push((&planner.pattern, pruned));
        fired
            .into_iter()
            .for_each(|rewrite| rewrites.extend((!rewrites.contains(&rewrite)).then_some(rewrite)));
    }
    let gtp = island.gtp.outline(module, frame, &Pattern::clone);
    let replace = |pattern: &Pattern| {
        replaced
            .iter()
            .find(|(before, _)| *before == pattern)
            .map_or(pattern, |(_, after)| after)
            .clone()
    };
    Section {
        expression: xq_gtp::internal::excerpt(module.display(&island.original, frame).to_string()),
        pruned: Some(island.gtp.outline(module, frame, &replace)).filter(|pruned| *pruned != gtp),
        gtp: Some(gtp),
        rewrites,
        plan: island.root.describe(&Describer::new(module, frame, tree)),
    }
}

/// The estimates and the actual figures of an operator, in brackets.
fn figures(node: &PlanNode) -> String {
    let mut text = String::new();
    if let (Some(rows), Some(cost)) = (node.estimated_rows, node.estimated_cost) {
        text += &format!(" (estimated {rows:.0} rows, {:.3} ms)", cost / 1e6);
    }
    if let (Some(rows), Some(ms)) = (node.actual_rows, node.actual_ms) {
        text += &format!(" (actual {rows} rows, {ms:.3} ms)");
    }
    text
}

fn write_indented(f: &mut fmt::Formatter<'_>, text: &str, indent: usize) -> fmt::Result {
    text.lines()
        .try_for_each(|line| writeln!(f, "{:indent$}{line}", ""))
}

fn write_plan(f: &mut fmt::Formatter<'_>, node: &PlanNode, indent: usize) -> fmt::Result {
    let space = if node.detail.is_empty() { "" } else { " " };
    write_indented(
        f,
        &format!("{}{space}{}{}", node.operator, node.detail, figures(node)),
        indent,
    )?;
    node.inputs
        .iter()
        .try_for_each(|input| write_plan(f, input, indent + 2))
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "planner: {}", self.planner)?;
        for section in &self.sections {
            writeln!(f, "\nexpression: {}", section.expression)?;
            for (title, outline) in [
                ("pattern", &section.gtp),
                ("pattern after pruning", &section.pruned),
            ] {
                if let Some(outline) = outline.as_ref().filter(|outline| !outline.nodes.is_empty())
                {
                    writeln!(f, "{title}:")?;
                    write_indented(f, &outline.to_string(), 2)?;
                }
            }
            if !section.rewrites.is_empty() {
                writeln!(f, "rewrites:")?;
                section.rewrites.iter().try_for_each(|rewrite| {
                    writeln!(f, "  {}: {}", rewrite.rule, rewrite.constraint)
                })?;
            }
            writeln!(f, "plan:")?;
            write_plan(f, &section.plan, 2)?;
        }
        writeln!(
            f,
            "\n{} by navigation.",
            if self.sections.is_empty() {
                "The whole query runs"
            } else {
                "The rest of the query runs"
            }
        )
    }
}
