//! The parts of a query that go to the host.

use std::sync::{Arc, Mutex};

use xq_eval::{Evaluator, Island};
use xq_syntax::ir::{Expr, ExprKind};
use xq_tree::{Node, NodeKind, Row, Tree};
use xq_xdm::{Error, ErrorCode, Focus, Item, Receiver, Result, Sequence, SequenceBuilder};

use crate::decode;
use crate::host::failure;
use crate::input::{Input, Origin};
use crate::session::{Session, lock};
use crate::statement::{Form, Statement};
use crate::table::Table;
use crate::text::Documents;

/// What the islands of one query share.
pub(crate) struct Shared {
    pub session: Arc<Session>,
    pub form: Form,
    /// What a fill puts in the table: the query's inputs, and what else it has read, by id.
    pub trees: Mutex<Vec<Arc<Tree>>>,
    /// A document that the query cannot find is looked for on the host.
    pub hosted: bool,
    /// The query needs no more of such a document than the subtrees of one result.
    pub only_results: bool,
}

impl Shared {
    fn is_missing(&self, error: &Error) -> bool {
        self.hosted
            && error.is_catchable()
            && matches!(
                error.code(),
                Some(ErrorCode::XPDY0002 | ErrorCode::FODC0002)
            )
    }

    /// The documents of an input, from the query's own resources or else from the host.
    fn documents(
        &self,
        input: &Input,
        evaluator: &mut Evaluator<'_>,
        focus: Option<&Focus<'_>>,
    ) -> Result<Sequence> {
        let run = evaluator.run();
        match evaluator.eval(&input.expr, focus) {
            Err(error) if self.is_missing(&error) => {
                self.session
                    .read(&|| run.check_interrupt(), |table, catalog| {
                        if catalog.is_empty() {
                            return Err(error);
                        }
                        let rows: Vec<Row> = decode::find(table, &input.origin)?
                            .iter()
                            .map(|&pre| pre as Row)
                            .collect();
                        Ok(Sequence::from_rows(
                            &self.session.copy(table, catalog)?,
                            rows,
                        ))
                    })
            }
            outcome => outcome,
        }
    }

    /// The nodes of a value, if they are documents that were read, in document order.
    fn stored(&self, input: &Input, value: &Sequence) -> Option<Vec<Node>> {
        let trees = lock(&self.trees);
        let document = |item: Item| {
            let node = item
                .as_node()
                .filter(|node| node.kind() == NodeKind::Document)?;
            let has_uri = node
                .tree()
                .document(node.row())
                .is_some_and(|it| it.uri.is_some());
            (has_uri
                || trees
                    .binary_search_by_key(&node.tree().id(), |tree| tree.id())
                    .is_ok())
            .then(|| node.clone())
        };
        let nodes: Vec<Node> = value.iter().map(document).collect::<Option<_>>()?;
        let fits = nodes.len() == 1 || input.origin == Origin::Collection;
        (fits && nodes.is_sorted_by(|a, b| a < b)).then_some(nodes)
    }
}

/// Gives native parts their documents.
pub(crate) struct HostedDocuments {
    pub shared: Arc<Shared>,
    pub input: Input,
}

impl Island for HostedDocuments {
    fn evaluate(
        &self,
        evaluator: &mut Evaluator<'_>,
        focus: Option<&Focus<'_>>,
    ) -> Result<Sequence> {
        self.shared.documents(&self.input, evaluator, focus)
    }
}

/// Runs a statement.
pub(crate) struct SqlIsland {
    pub shared: Arc<Shared>,
    pub statement: Arc<Statement>,
    pub native: Expr,
    /// The last inputs and their result, for a statement inside a native loop.
    pub last: Mutex<Option<(Vec<Vec<Node>>, Sequence)>>,
}

type Emit<'a> = &'a mut dyn FnMut(&Arc<Tree>, Row) -> Result<()>;

/// What the inputs of a statement turned out to be.
enum Prepared {
    Inputs(Vec<Vec<Node>>),
    Value(Sequence),
}

impl Island for SqlIsland {
    fn evaluate(
        &self,
        evaluator: &mut Evaluator<'_>,
        focus: Option<&Focus<'_>>,
    ) -> Result<Sequence> {
        Ok(self.compute(evaluator, focus, &mut |_, _| Ok(()))?.0)
    }

    fn push(
        &self,
        evaluator: &mut Evaluator<'_>,
        focus: Option<&Focus<'_>>,
        out: &mut dyn Receiver,
    ) -> Result<()> {
        match self.compute(evaluator, focus, &mut |tree, row| {
            out.item(&Node::new(tree.clone(), row).into())
        })? {
            (_, true) => Ok(()),
            (value, false) => out.sequence(&value),
        }
    }
}

impl SqlIsland {
    /// The value, and whether its nodes were also given to `stream` as the host sent them.
    fn compute(
        &self,
        evaluator: &mut Evaluator<'_>,
        focus: Option<&Focus<'_>>,
        stream: Emit<'_>,
    ) -> Result<(Sequence, bool)> {
        let inputs = match self.prepare(evaluator, focus)? {
            Prepared::Inputs(inputs) => inputs,
            Prepared::Value(value) => return Ok((value, false)),
        };
        let mut nodes = SequenceBuilder::new();
        let ran = self.run(evaluator, &inputs, &mut |tree, row| {
            nodes.push_row(tree, row);
            stream(tree, row)
        })?;
        let value = if ran {
            nodes.finish()
        } else {
            self.natively(evaluator, focus)?
        };
        *lock(&self.last) = Some((inputs, value.clone()));
        Ok((value, ran))
    }

    fn prepare(
        &self,
        evaluator: &mut Evaluator<'_>,
        focus: Option<&Focus<'_>>,
    ) -> Result<Prepared> {
        if self.shared.only_results
            && let Some(value) = self.on_host_alone(evaluator, focus)?
        {
            return Ok(Prepared::Value(value));
        }
        let mut inputs = Vec::new();
        for input in self.statement.inputs() {
            // Native evaluation tells whether an input that fails is needed at all.
            let nodes = match self.shared.documents(input, evaluator, focus) {
                Ok(value) => self.shared.stored(input, &value),
                Err(error) if error.is_catchable() => None,
                Err(error) => return Err(error),
            };
            let Some(nodes) = nodes else {
                return self.natively(evaluator, focus).map(Prepared::Value);
            };
            inputs.push(nodes);
        }
        Ok(match &*lock(&self.last) {
            Some((known, value)) if *known == inputs => Prepared::Value(value.clone()),
            _ => Prepared::Inputs(inputs),
        })
    }

    fn natively(
        &self,
        evaluator: &mut Evaluator<'_>,
        focus: Option<&Focus<'_>>,
    ) -> Result<Sequence> {
        tracing::debug!("a statement runs natively");
        let context = self
            .statement
            .inputs()
            .iter()
            .find(|input| matches!(input.expr.kind, ExprKind::ContextItem));
        let hosted = context
            .filter(|_| focus.is_none())
            .map(|input| self.shared.documents(input, evaluator, None));
        let item = hosted.transpose()?.and_then(|documents| documents.first());
        let hosted = item.as_ref().map(|item| Focus {
            item,
            position: 1,
            size: 1,
        });
        evaluator.eval(&self.native, focus.or(hosted.as_ref()))
    }

    /// Hands each node of the result to `emit`, unless a guard forbids SQL. Tells whether it ran.
    fn run(&self, evaluator: &Evaluator<'_>, inputs: &[Vec<Node>], emit: Emit<'_>) -> Result<bool> {
        let in_order = |trees: &mut Vec<Arc<Tree>>| {
            trees.sort_by_key(|tree| tree.id());
            trees.dedup_by_key(|tree| tree.id());
        };
        let mut needed: Vec<Arc<Tree>> = inputs
            .iter()
            .flatten()
            .map(|node| node.tree().clone())
            .collect();
        in_order(&mut needed);
        let all = {
            let mut trees = lock(&self.shared.trees);
            trees.extend(needed.iter().cloned());
            in_order(&mut trees);
            trees.clone()
        };
        let (session, run) = (&self.shared.session, evaluator.run());
        session.read(&|| run.check_interrupt(), |table, catalog| {
            let firsts = session.provide(table, catalog, &needed, &all)?;
            let pre = |node: &Node| {
                firsts[needed.partition_point(|tree| tree.id() < node.tree().id())]
                    + i64::from(node.row())
            };
            let documents: Vec<Vec<i64>> = inputs
                .iter()
                .map(|nodes| nodes.iter().map(pre).collect())
                .collect();
            let Some(sql) = self.guarded_sql(table, &documents)? else {
                return Ok(false);
            };
            table.for_each(&sql, |row| {
                let pre = row[0].integer()?;
                let at = firsts.partition_point(|&first| first <= pre).checked_sub(1);
                match at.map(|at| (&needed[at], pre - firsts[at])) {
                    Some((tree, row)) if row < i64::from(tree.len()) => emit(tree, row as Row),
                    _ => Err(failure(
                        "the SQL host gave a node that the documents do not have",
                    )),
                }
            })?;
            Ok(true)
        })
    }

    fn guarded_sql(&self, table: &mut Table<'_>, documents: &[Vec<i64>]) -> Result<Option<String>> {
        let (dialect, documents) = (table.host.dialect(), Documents::At(documents));
        for guard in self.statement.guards(dialect, documents) {
            if !table.rows(&guard)?.is_empty() {
                return Ok(None);
            }
        }
        Ok(Some(self.statement.sql(
            dialect,
            self.shared.form,
            documents,
        )))
    }

    /// The result without a copy of the documents, if the query can find none of them itself.
    fn on_host_alone(
        &self,
        evaluator: &mut Evaluator<'_>,
        focus: Option<&Focus<'_>>,
    ) -> Result<Option<Sequence>> {
        let inputs = self.statement.inputs();
        if !inputs.iter().all(|input| {
            evaluator
                .eval(&input.expr, focus)
                .is_err_and(|error| self.shared.is_missing(&error))
        }) {
            return Ok(None);
        }
        if let Some((_, value)) = lock(&self.last).as_ref().filter(|last| last.0.is_empty()) {
            return Ok(Some(value.clone()));
        }
        let run = evaluator.run();
        let value = self
            .shared
            .session
            .read(&|| run.check_interrupt(), |table, catalog| {
                if catalog.is_empty() {
                    return Ok(None);
                }
                let documents = inputs
                    .iter()
                    .map(|input| decode::find(table, &input.origin))
                    .collect::<Result<Vec<_>>>()?;
                self.guarded_sql(table, &documents)?
                    .map(|sql| decode::excerpt(table, &sql))
                    .transpose()
            })?;
        if let Some(value) = &value {
            *lock(&self.last) = Some((Vec::new(), value.clone()));
        }
        Ok(value)
    }
}
