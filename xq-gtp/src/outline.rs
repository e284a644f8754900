//! A generalized tree pattern as the paper draws it: nodes, edges, groups and formulas.

use std::fmt;

use foldhash::HashMap;
use xq_syntax::ir::{Frame, Module, Slot};
use xq_xdm::{Atomic, Item, Sequence};

use crate::pattern::step_text;
use crate::{Block, Clause, Condition, Gtp, Pattern, Term};

/// The trees of a [`Gtp`], and the formulas that tie them together.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Outline {
    /// The nodes. Each comes after its parent.
    pub nodes: Vec<OutlineNode>,
    /// The formulas over several nodes, which are named `#` and their index.
    pub formulas: Vec<String>,
}

/// A node of an [`Outline`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct OutlineNode {
    /// The index of its parent. The root of a tree has none.
    pub parent: Option<usize>,
    /// The edge from its parent.
    pub edge: Edge,
    /// Its axis, its test and the conditions on it alone. For a root, where its nodes come from.
    pub label: String,
    /// Its group.
    pub group: GroupNumber,
    /// The variables that are bound to it.
    pub variables: Vec<String>,
}

/// What a match of a node's parent needs of the node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Edge {
    /// A match.
    Solid,
    /// Nothing: the node is optional.
    Dotted,
    /// That all its matches satisfy the formula below it.
    Every,
    /// That it has no match.
    Forbidden,
}

/// The nodes of a group are matched together or not at all. A group that ends in 0 holds the `for`
/// and `where` nodes of a block; the others are its `let` values and return arguments.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct GroupNumber(pub Vec<u32>);

impl fmt::Display for GroupNumber {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(
            &self
                .0
                .iter()
                .map(u32::to_string)
                .collect::<Vec<_>>()
                .join("."),
        )
    }
}

impl Gtp {
    /// Lists the nodes. `rewrite` may replace each pattern, such as by its pruned form.
    pub fn outline(
        &self,
        module: &Module,
        frame: &Frame,
        rewrite: &dyn Fn(&Pattern) -> Pattern,
    ) -> Outline {
        let mut drawer = Drawer {
            module,
            frame,
            rewrite,
            outline: Outline::default(),
            bound: HashMap::default(),
        };
        let is_block = matches!(self.term, Term::Block(_));
        let place = Place {
            group: GroupNumber(if is_block { Vec::new() } else { vec![0] }),
            edge: Edge::Solid,
        };
        drawer.term(&self.term, &place);
        drawer.outline
    }
}

/// One node on each line, indented under its parent.
impl fmt::Display for Outline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let children = |parent| {
            (0..self.nodes.len())
                .rev()
                .filter(move |&at| self.nodes[at].parent == parent)
        };
        let mut pending: Vec<(usize, usize)> = children(None).map(|root| (root, 0)).collect();
        while let Some((at, depth)) = pending.pop() {
            let node = &self.nodes[at];
            let edge = match (node.parent, node.edge) {
                (None, _) => "",
                (_, Edge::Solid) => "-- ",
                (_, Edge::Dotted) => ".. ",
                (_, Edge::Every) => "-- EVERY ",
                (_, Edge::Forbidden) => "-- NO ",
            };
            write!(
                f,
                "{:indent$}{edge}#{at} {}",
                "",
                node.label,
                indent = 2 * depth
            )?;
            node.variables
                .iter()
                .try_for_each(|variable| write!(f, " as {variable}"))?;
            writeln!(f, " ({})", node.group)?;
            pending.extend(children(Some(at)).map(|child| (child, depth + 1)));
        }
        self.formulas
            .iter()
            .try_for_each(|formula| writeln!(f, "{formula}"))
    }
}

/// A variable as a query writes it.
pub fn variable_name(frame: &Frame, slot: Slot) -> String {
    format!("${}", frame.name(slot).lexical())
}

/// Text on one line and of bounded length.
pub fn excerpt(text: String) -> String {
    let text = text.replace(['\n', '\r'], " ");
    match text.char_indices().nth(100) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text,
    }
}

/// A constant as a query writes it.
pub fn constant_text(value: &Sequence) -> String {
    let item = |item: Item| match item {
        Item::Atomic(Atomic::String(text, _)) => format!("\"{}\"", text.replace('"', "\"\"")),
        Item::Atomic(Atomic::Boolean(value)) => format!("{value}()"),
        Item::Atomic(value) => value.to_string(),
        item => item.describe(),
    };
    let text = value
        .iter()
        .take(32)
        .map(item)
        .collect::<Vec<_>>()
        .join(", ");
    excerpt(if value.len() == 1 {
        text
    } else {
        format!("({text})")
    })
}

struct Drawer<'a> {
    module: &'a Module,
    frame: &'a Frame,
    rewrite: &'a dyn Fn(&Pattern) -> Pattern,
    outline: Outline,
    bound: HashMap<Slot, usize>,
}

/// The group of the nodes to be drawn, and the edge by which they leave other groups.
#[derive(Clone)]
struct Place {
    group: GroupNumber,
    edge: Edge,
}

/// A term as it appears in a formula.
enum Drawn {
    Node(usize),
    Text(String),
}

impl fmt::Display for Drawn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Node(node) => write!(f, "#{node}"),
            Self::Text(text) => f.write_str(text),
        }
    }
}

impl Drawer<'_> {
    fn term(&mut self, term: &Term, place: &Place) -> Drawn {
        match term {
            Term::Var(slot) => self.bound.get(slot).map_or_else(
                || Drawn::Text(variable_name(self.frame, *slot)),
                |&node| Drawn::Node(node),
            ),
            Term::Constant(value) => Drawn::Text(constant_text(value)),
            Term::Root(_) => Drawn::Text("/".into()),
            Term::Invariant(term, _) | Term::Convert(term, ..) | Term::Slice(term, _) => {
                self.term(term, place)
            }
            Term::Match(anchor, pattern) => {
                let anchor = match self.term(anchor, place) {
                    Drawn::Node(node) => node,
                    Drawn::Text(label) => self.add(None, Edge::Solid, label, place),
                };
                Drawn::Node(self.pattern(anchor, &(self.rewrite)(pattern), place))
            }
            Term::Join(join) => {
                let source = self.term(&join.source, place);
                self.bind(join.item, &source, false);
                let formula = |criterion: &crate::Criterion| {
                    let key = self.term(&criterion.key, place);
                    format!(
                        "{key} {} {}",
                        criterion.op.symbol(),
                        self.term(&criterion.probe, place)
                    )
                };
                let formula = join
                    .criteria
                    .iter()
                    .map(formula)
                    .collect::<Vec<_>>()
                    .join(if join.any { " or " } else { " and " });
                self.outline
                    .formulas
                    .push(format!("join {formula} ({})", place.group));
                source
            }
            Term::Block(block) => self.block(block, place),
            Term::Exists(term) => Drawn::Text(format!("exists({})", self.term(term, place))),
            term => {
                // A formula may hold without a match of its operands, so their edges are dotted.
                let place = Place {
                    group: place.group.clone(),
                    edge: Edge::Dotted,
                };
                let mut operands = Vec::new();
                term.for_each_child(&mut |operand| {
                    operands.push(self.term(operand, &place).to_string())
                });
                Drawn::Text(self.formula(term, &operands))
            }
        }
    }

    fn formula(&self, term: &Term, operands: &[String]) -> String {
        match term {
            Term::Apply(apply) => {
                let text = self.module.display(&apply.expr, self.frame).to_string();
                let mut pieces = text.split("$_");
                let first = pieces.next().unwrap_or("").to_owned();
                let operands = operands
                    .iter()
                    .map(String::as_str)
                    .chain(std::iter::repeat("$_"));
                excerpt(
                    pieces
                        .zip(operands)
                        .fold(first, |text, (piece, operand)| text + operand + piece),
                )
            }
            Term::And(_) => format!("({})", operands.join(" and ")),
            Term::Or(_) => format!("({})", operands.join(" or ")),
            Term::Not(_) => format!("not({})", operands.concat()),
            Term::Count(_) => format!("count({})", operands.concat()),
            Term::If(_) => format!("if({})", operands.join(", ")),
            _ => format!("({})", operands.join(", ")),
        }
    }

    fn block(&mut self, block: &Block, place: &Place) -> Drawn {
        // A block that stands in a `for` or `where` clause belongs to that clause's group.
        let mut group = place.group.clone();
        let is_own = group.0.last() != Some(&0);
        if is_own {
            group.0.push(0);
        }
        let core = Place {
            group: group.clone(),
            edge: if is_own { Edge::Solid } else { place.edge },
        };
        let mut next_group = || {
            group.0.last_mut().into_iter().for_each(|last| *last += 1);
            Place {
                group: group.clone(),
                edge: Edge::Dotted,
            }
        };
        for clause in &block.clauses {
            match clause {
                Clause::For { item, source, .. } => {
                    let source = self.term(source, &core);
                    self.bind(*item, &source, true);
                }
                Clause::Let(slot, value) => {
                    let value = self.term(value, &next_group());
                    self.bind(*slot, &value, true);
                }
                Clause::Where(test) => {
                    let test = self.term(test, &core);
                    self.outline
                        .formulas
                        .push(format!("where {test} ({})", core.group));
                }
                Clause::GroupBy(group) => {
                    for other in &group.others {
                        self.bound
                            .get(&other.from)
                            .copied()
                            .map(|node| self.bound.insert(other.to, node));
                    }
                }
                clause => clause.for_each_child(&mut |key| drop(self.term(key, &next_group()))),
            }
        }
        self.result(&block.result, &mut next_group)
    }

    /// Gives each return argument a group of its own.
    fn result(&mut self, term: &Term, next_group: &mut dyn FnMut() -> Place) -> Drawn {
        match term {
            Term::Element(_) | Term::Sequence(_) => {
                term.for_each_child(&mut |argument| drop(self.result(argument, next_group)));
                Drawn::Text("(...)".into())
            }
            Term::Constant(_) | Term::Var(_) => self.term(
                term,
                &Place {
                    group: GroupNumber::default(),
                    edge: Edge::Dotted,
                },
            ),
            term => {
                let place = next_group();
                let drawn = self.term(term, &place);
                if !matches!(term, Term::Block(_)) {
                    self.outline
                        .formulas
                        .push(format!("return {drawn} ({})", place.group));
                }
                drawn
            }
        }
    }

    fn bind(&mut self, slot: Slot, value: &Drawn, is_shown: bool) {
        let Drawn::Node(node) = *value else { return };
        let name = variable_name(self.frame, slot);
        let variables = &mut self.outline.nodes[node].variables;
        if is_shown && name != "$_" && !variables.contains(&name) {
            variables.push(name);
        }
        self.bound.insert(slot, node);
    }

    fn pattern(&mut self, mut parent: usize, pattern: &Pattern, place: &Place) -> usize {
        let mut edge = place.edge;
        for node in &pattern.nodes {
            parent = self.add(Some(parent), edge, step_text(node.axis, &node.test), place);
            edge = Edge::Solid;
            node.conditions
                .iter()
                .for_each(|condition| self.condition(parent, condition, place));
        }
        parent
    }

    fn condition(&mut self, node: usize, condition: &Condition, place: &Place) {
        let with = |edge| Place {
            group: place.group.clone(),
            edge,
        };
        match condition {
            Condition::Branch(branch) => drop(self.pattern(node, branch, &with(Edge::Solid))),
            Condition::Not(inner) if let Condition::Branch(branch) = &**inner => {
                // No match that fails a formula: every match satisfies it.
                let mut branch = branch.clone();
                let last = branch
                    .nodes
                    .last_mut()
                    .and_then(|last| last.conditions.last_mut());
                let formula = last.filter(|formula| matches!(formula, Condition::Not(_)));
                let edge = formula.map_or(Edge::Forbidden, |formula| {
                    *formula = formula.clone().negated();
                    Edge::Every
                });
                self.pattern(node, &branch, &with(edge));
            }
            condition => self.outline.nodes[node]
                .label
                .push_str(&format!("[{condition}]")),
        }
    }

    fn add(&mut self, parent: Option<usize>, edge: Edge, label: String, place: &Place) -> usize {
        self.outline.nodes.push(OutlineNode {
            parent,
            edge,
            label,
            group: place.group.clone(),
            variables: Vec::new(),
        });
        self.outline.nodes.len() - 1
    }
}
