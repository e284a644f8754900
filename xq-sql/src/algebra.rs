//! The table algebra: a DAG of operators over the `doc` table.

use xq_xdm::{CompareOp, NodeKind};

/// The position of an operator in its [`Dag`]. Inputs come before their consumers.
pub(crate) type OperatorId = usize;

/// A column, named by the operator that defines it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Column {
    pub operator: OperatorId,
    pub name: Name,
}

/// The names that columns have. Those from `Pre` on are the fields of a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Name {
    /// The iteration of the enclosing loop that a row belongs to.
    Iter,
    /// The order of the rows within one iteration.
    Pos,
    /// The `pre` of a node.
    Item,
    /// An iteration of the loop around the current one.
    Outer,
    Rank,
    Pre,
    /// `pre + size`: the last node of the subtree.
    Last,
    Kind,
    Tag,
    Uri,
    Local,
    Value,
    Number,
    Parent,
    Root,
}

impl Name {
    pub fn of(self, operator: OperatorId) -> Column {
        Column {
            operator,
            name: self,
        }
    }

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Iter => "iter",
            Self::Pos => "pos",
            Self::Item => "item",
            Self::Outer => "outer",
            Self::Rank => "rank",
            Self::Pre => "pre",
            Self::Last => "last",
            Self::Kind => "kind",
            Self::Tag => "name",
            Self::Uri => "uri",
            Self::Local => "local_name",
            Self::Value => "value",
            Self::Number => "num",
            Self::Parent => "parent",
            Self::Root => "root",
        }
    }
}

/// A test on a row. `C` refers to a column.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Condition<C> {
    Compare(C, CompareOp, C),
    Text(C, CompareOp, String),
    Number(C, CompareOp, f64),
    IsNull(C),
    IsKind(C, NodeKind),
    /// The kind is one that can be a child.
    IsContent(C),
    /// The two nodes are the same, or the kind is one that can be a child.
    IsSelfOrContent(C, C, C),
    /// The node is one of the documents of an input. The flag says that there is just one.
    IsInput(C, usize, bool),
}

impl<C: Copy> Condition<C> {
    pub fn map<D>(&self, mut to: impl FnMut(C) -> D) -> Condition<D> {
        match *self {
            Self::Compare(a, op, b) => Condition::Compare(to(a), op, to(b)),
            Self::Text(a, op, ref text) => Condition::Text(to(a), op, text.clone()),
            Self::Number(a, op, number) => Condition::Number(to(a), op, number),
            Self::IsNull(a) => Condition::IsNull(to(a)),
            Self::IsKind(a, kind) => Condition::IsKind(to(a), kind),
            Self::IsContent(a) => Condition::IsContent(to(a)),
            Self::IsSelfOrContent(a, b, kind) => Condition::IsSelfOrContent(to(a), to(b), to(kind)),
            Self::IsInput(a, input, single) => Condition::IsInput(to(a), input, single),
        }
    }

    pub fn columns(&self) -> Vec<C> {
        let mut columns = Vec::new();
        self.map(|column| columns.push(column));
        columns
    }
}

/// An operator. The two inputs of a join never have a column in common.
#[derive(Clone, Debug)]
pub(crate) enum Operator {
    /// One row, whose `Iter` is constant.
    Unit,
    /// A reference to the `doc` table.
    Doc,
    /// New columns, each a copy of a column or a constant.
    Project(OperatorId, Vec<(Name, Option<Column>)>),
    Select(OperatorId, Vec<Condition<Column>>),
    Join(OperatorId, OperatorId, Vec<Condition<Column>>),
    Cross(OperatorId, OperatorId),
    /// Removes duplicate rows. Its input is a projection.
    Distinct(OperatorId),
    /// Adds `Rank`, which orders as the criteria do and is equal where they are.
    Rank(OperatorId, Vec<Column>),
}

impl Operator {
    pub fn inputs(&self) -> Vec<OperatorId> {
        match *self {
            Self::Unit | Self::Doc => Vec::new(),
            Self::Project(a, _) | Self::Select(a, _) | Self::Distinct(a) | Self::Rank(a, _) => {
                vec![a]
            }
            Self::Join(a, b, _) | Self::Cross(a, b) => vec![a, b],
        }
    }
}

/// Operators, which may share inputs.
#[derive(Clone, Debug, Default)]
pub(crate) struct Dag {
    pub operators: Vec<Operator>,
}

impl Dag {
    pub fn add(&mut self, operator: Operator) -> OperatorId {
        self.operators.push(operator);
        self.operators.len() - 1
    }

    /// The operator that defines the columns which `id` passes on unchanged.
    pub fn column(&self, mut id: OperatorId, name: Name) -> Column {
        while let Operator::Distinct(input) = self.operators[id] {
            id = input;
        }
        name.of(id)
    }

    /// Whether a column is in the output of an operator.
    pub fn has_column(&self, id: OperatorId, column: Column) -> bool {
        let operator = &self.operators[id];
        column.operator == id
            || (!matches!(operator, Operator::Project(..))
                && operator
                    .inputs()
                    .into_iter()
                    .any(|input| self.has_column(input, column)))
    }
}
