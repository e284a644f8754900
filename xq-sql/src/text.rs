//! SQL text. Everything that comes from a query passes through [`Dialect::string`].

use std::fmt::Write;
use std::str::FromStr;

use xq_xdm::{CompareOp, NodeKind, uri};

use crate::algebra::{Column, Condition, Dag, Name, Operator, OperatorId};
use crate::encode::file_name;
use crate::input::{Input, Origin};
use crate::isolate::{Block, Field};
use crate::usage;

/// A flavour of SQL.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// SQLite 3.35 or later.
    Sqlite,
    /// PostgreSQL 12 or later.
    Postgres,
}

impl FromStr for Dialect {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name {
            "sqlite" => Ok(Self::Sqlite),
            "postgres" => Ok(Self::Postgres),
            _ => Err(format!(
                "unknown SQL dialect \"{name}\" (available: sqlite, postgres)"
            )),
        }
    }
}

impl Dialect {
    /// A string literal. With PostgreSQL's `E` form it reads the same under every server setting.
    pub(crate) fn string(self, text: &str) -> String {
        let text = text.replace('\'', "''");
        if self == Self::Postgres && text.contains('\\') {
            format!("E'{}'", text.replace('\\', "\\\\"))
        } else {
            format!("'{text}'")
        }
    }

    fn number(self, number: f64) -> String {
        let sign = if number < 0.0 { "-" } else { "" };
        match self {
            Self::Sqlite if number.is_infinite() => format!("{sign}9e999"),
            Self::Sqlite => format!("{number:?}"),
            Self::Postgres if number.is_infinite() => format!("'{sign}Infinity'::float8"),
            Self::Postgres => format!("'{number:?}'::float8"),
        }
    }
}

/// How a statement finds the documents of its inputs.
#[derive(Clone, Copy)]
pub(crate) enum Documents<'a> {
    /// By their names, which needs no look at the table.
    Named(&'a [Input]),
    /// By their `pre`, as ascending lists.
    At(&'a [Vec<i64>]),
}

#[derive(Clone, Copy)]
pub(crate) struct Writer<'a> {
    pub dialect: Dialect,
    pub documents: Documents<'a>,
}

impl Writer<'_> {
    /// The single block of an isolated plan. Its first column is the item.
    pub fn block(self, block: &Block) -> String {
        let mut columns = vec![format!("{} AS item", field(block.item))];
        let extra = block
            .order
            .iter()
            .filter(|&&criterion| criterion != block.item);
        columns.extend(
            extra
                .zip(1..)
                .map(|(&criterion, at)| format!("{} AS pos{at}", field(criterion))),
        );
        let order = if block.order.is_empty() {
            &[block.item][..]
        } else {
            &block.order
        };
        let order: Vec<String> = order.iter().copied().map(field).collect();
        format!(
            "SELECT DISTINCT {}\n{}\nORDER BY {}",
            columns.join(", "),
            self.graph(block),
            order.join(", ")
        )
    }

    /// A statement that gives a row if the block has any.
    pub fn probe(self, block: &Block) -> String {
        format!("SELECT 1\n{}\nLIMIT 1", self.graph(block))
    }

    /// `FROM` and `WHERE`, with one line of conditions for each instance.
    fn graph(self, block: &Block) -> String {
        let tables: Vec<String> = (1..=block.instances)
            .map(|at| format!("doc AS d{at}"))
            .collect();
        let mut lines = vec![Vec::new(); block.instances];
        for condition in &block.conditions {
            let last = condition
                .columns()
                .iter()
                .map(|field| field.instance)
                .max()
                .unwrap_or(0);
            lines[last].push(self.condition(condition, &field, |it, name| Field { name, ..it }));
        }
        let lines: Vec<String> = lines
            .iter()
            .filter(|line| !line.is_empty())
            .map(|line| line.join(" AND "))
            .collect();
        format!(
            "FROM {}\nWHERE {}",
            tables.join(", "),
            lines.join("\n  AND ")
        )
    }

    /// A plan before isolation, with a common table expression for each operator.
    pub fn stacked(self, dag: &Dag, root: OperatorId) -> String {
        let mut sql = String::new();
        for (id, usage) in usage::infer(dag, root)
            .iter()
            .enumerate()
            .filter(|it| it.1.reached)
        {
            let operator = &dag.operators[id];
            let define = |&it: &Column| match definition(operator, it).filter(|_| it.operator == id)
            {
                Some(value) => format!("{value} AS {}", column(it)),
                None => column(it),
            };
            let mut columns: Vec<String> = usage.columns.iter().map(define).collect();
            if matches!(operator, Operator::Doc)
                && matches!(self.documents, Documents::Named(_))
                && is_input(dag, id)
            {
                columns.extend([Name::Tag, Name::Uri].map(|name| define(&name.of(id))));
            }
            if columns.is_empty() {
                columns.push(format!("1 AS unit{id}"));
            }
            let all = |conditions: &[Condition<Column>]| {
                let each = conditions
                    .iter()
                    .map(|it| self.condition(it, &column, |it, name| Column { name, ..it }));
                each.collect::<Vec<_>>().join(" AND ")
            };
            let source = match operator {
                Operator::Unit => String::new(),
                Operator::Doc => " FROM doc".to_owned(),
                Operator::Project(a, _) | Operator::Distinct(a) | Operator::Rank(a, _) => {
                    format!(" FROM t{a}")
                }
                Operator::Select(a, conditions) => format!(" FROM t{a} WHERE {}", all(conditions)),
                Operator::Join(a, b, conditions) => {
                    format!(" FROM t{a} JOIN t{b} ON {}", all(conditions))
                }
                Operator::Cross(a, b) => format!(" FROM t{a}, t{b}"),
            };
            let distinct = if matches!(operator, Operator::Distinct(_)) {
                "DISTINCT "
            } else {
                ""
            };
            let lead = if sql.is_empty() { "WITH" } else { "," };
            let _ = write!(
                sql,
                "{lead}\n  t{id} AS (SELECT {distinct}{}{source})",
                columns.join(", ")
            );
        }
        let [item, pos] = [Name::Item, Name::Pos].map(|name| column(dag.column(root, name)));
        format!("{sql}\nSELECT {item} AS item FROM t{root} ORDER BY {pos}")
    }

    /// `beside` gives another field of the same node.
    fn condition<C: Copy>(
        self,
        condition: &Condition<C>,
        show: &dyn Fn(C) -> String,
        beside: fn(C, Name) -> C,
    ) -> String {
        let symbol = |op: CompareOp| {
            if op == CompareOp::Ne {
                "<>"
            } else {
                op.symbol()
            }
        };
        let content = |kind| {
            let (first, last) = (
                NodeKind::Element as u8,
                NodeKind::ProcessingInstruction as u8,
            );
            format!("{} BETWEEN {first} AND {last}", show(kind))
        };
        match *condition {
            Condition::Compare(a, op, b) => format!("{} {} {}", show(a), symbol(op), show(b)),
            Condition::Text(a, op, ref text) => {
                format!("{} {} {}", show(a), symbol(op), self.dialect.string(text))
            }
            Condition::Number(a, op, number) => {
                format!("{} {} {}", show(a), symbol(op), self.dialect.number(number))
            }
            Condition::IsNull(a) => format!("{} IS NULL", show(a)),
            Condition::IsKind(a, kind) => format!("{} = {}", show(a), kind as u8),
            Condition::IsContent(kind) => content(kind),
            Condition::IsSelfOrContent(a, b, kind) => {
                format!("({} = {} OR {})", show(a), show(b), content(kind))
            }
            Condition::IsInput(pre, input, _) => match self.documents {
                Documents::At(lists) => match &lists[input][..] {
                    [] => "1 = 0".to_owned(),
                    [one] => format!("{} = {one}", show(pre)),
                    all => {
                        let all: Vec<String> = all.iter().map(i64::to_string).collect();
                        format!("{} IN ({})", show(pre), all.join(", "))
                    }
                },
                Documents::Named(inputs) => match &inputs[input].origin {
                    Origin::Document(name) if uri::is_absolute(name) => {
                        format!(
                            "{} = {}",
                            show(beside(pre, Name::Uri)),
                            self.dialect.string(name)
                        )
                    }
                    Origin::Document(name) => {
                        format!(
                            "{} = {}",
                            show(beside(pre, Name::Tag)),
                            self.dialect.string(file_name(name))
                        )
                    }
                    Origin::Context => format!("{} = 0", show(pre)),
                    Origin::Collection => format!("{} >= 0", show(pre)),
                },
            },
        }
    }
}

/// Whether a reference to `doc` is the one that an input selects from.
fn is_input(dag: &Dag, doc: OperatorId) -> bool {
    matches!(dag.operators.get(doc + 1), Some(Operator::Select(_, all)) if matches!(all[..], [Condition::IsInput(..), ..]))
}

/// The value of a column that an operator defines.
fn definition(operator: &Operator, defined: Column) -> Option<String> {
    Some(match operator {
        Operator::Unit => "1".to_owned(),
        Operator::Doc if defined.name == Name::Last => "pre + size".to_owned(),
        Operator::Doc => defined.name.as_str().to_owned(),
        Operator::Project(_, all) => all
            .iter()
            .find(|it| it.0 == defined.name)?
            .1
            .map_or("1".to_owned(), column),
        Operator::Rank(_, criteria) => {
            let criteria: Vec<String> = criteria.iter().copied().map(column).collect();
            format!("RANK() OVER (ORDER BY {})", criteria.join(", "))
        }
        _ => return None,
    })
}

fn column(column: Column) -> String {
    format!("{}{}", column.name.as_str(), column.operator)
}

fn field(field: Field) -> String {
    let table = field.instance + 1;
    match field.name {
        Name::Last => format!("d{table}.pre + d{table}.size"),
        name => format!("d{table}.{}", name.as_str()),
    }
}
