//! A plan as a Graphviz graph.

use xq_gtp::{Edge, Outline};
use xq_ops::PlanNode;

use super::{Explanation, figures};

impl Explanation {
    /// The explanation in the DOT language, with a cluster for each pattern and each plan.
    pub fn to_dot(&self) -> String {
        let mut graph = Graph {
            text: "digraph xq {\n  node [shape=box, fontname=\"sans-serif\"];\n".into(),
            nodes: 0,
        };
        for section in &self.sections {
            for (title, outline) in [
                ("pattern", &section.gtp),
                ("pattern after pruning", &section.pruned),
            ] {
                outline
                    .iter()
                    .for_each(|outline| graph.cluster(title, |graph| graph.outline(outline)));
            }
            graph.cluster(&section.expression, |graph| {
                graph.plan(&section.plan);
            });
        }
        graph.text + "}\n"
    }
}

struct Graph {
    text: String,
    nodes: usize,
}

fn quoted(text: &str) -> String {
    format!(
        "\"{}\"",
        text.replace('\\', "\\\\")
            .replace('"', "\\\"")
            .replace('&', "&amp;")
            .replace('\n', "\\n")
    )
}

impl Graph {
    fn cluster(&mut self, title: &str, fill: impl FnOnce(&mut Self)) {
        self.text += &format!(
            "  subgraph cluster_{} {{\n    label={};\n",
            self.text.len(),
            quoted(title)
        );
        fill(self);
        self.text += "  }\n";
    }

    fn node(&mut self, label: &str) -> usize {
        self.text += &format!("    n{} [label={}];\n", self.nodes, quoted(label));
        self.nodes += 1;
        self.nodes - 1
    }

    fn outline(&mut self, outline: &Outline) {
        let first = self.nodes;
        for (at, node) in outline.nodes.iter().enumerate() {
            let id = self.node(&format!(
                "#{at} {} ({})\n{}",
                node.label,
                node.group,
                node.variables.join(" ")
            ));
            let style = match node.edge {
                Edge::Dotted => "style=dotted",
                Edge::Every => "label=EVERY",
                Edge::Forbidden => "label=NO",
                _ => "style=solid",
            };
            self.text.extend(
                node.parent
                    .map(|parent| format!("    n{} -> n{id} [{style}];\n", first + parent)),
            );
        }
        if !outline.formulas.is_empty() {
            self.node(&outline.formulas.join("\n"));
        }
    }

    fn plan(&mut self, node: &PlanNode) -> usize {
        let id = self.node(
            format!(
                "{} {}\n{}",
                node.operator,
                node.detail,
                figures(node).trim()
            )
            .trim(),
        );
        for input in &node.inputs {
            let input = self.plan(input);
            self.text += &format!("    n{id} -> n{input} [dir=back];\n");
        }
        id
    }
}
