//! The loop-lifting compiler.
//!
//! An expression is compiled once for all iterations of the loops around it. Its table has the
//! columns `iter`, `pos` and `item`: in iteration `iter`, the node `item` is at position `pos`.

use foldhash::HashMap;
use xq_syntax::ir::{Binding, Clause, Comparison, Expr, ExprKind, Known, Quantifier, Slot, Step};
use xq_xdm::{Atomic, AtomicType, CompareOp, NodeKind, Span};

use crate::algebra::Name::{Item, Iter, Kind, Number, Outer, Pos, Pre, Rank, Root, Value};
use crate::algebra::{Column, Condition, Dag, Name, Operator, OperatorId};
use crate::axes;
use crate::encode::VALUE_BYTES;
use crate::input::{Input, Origin, Surroundings};

/// Bounds the depth of recursion. A plan this large has more joins than hosts accept.
const MAX_DEPTH: usize = 200;
const MAX_OPERATORS: usize = 3000;

/// Why an expression is outside the fragment.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outside {
    pub reason: &'static str,
    pub span: Span,
}

pub(crate) const TOO_LARGE: &str = "it passes the limit of 60 joins";

type Lifting<T> = Result<T, Outside>;

fn outside<T>(reason: &'static str, expr: &Expr) -> Lifting<T> {
    Err(Outside {
        reason,
        span: expr.span,
    })
}

/// The plan of an expression, before isolation.
pub(crate) struct Lifted {
    pub dag: Dag,
    /// The duplicate elimination at the top, with the columns `pos` and `item`.
    pub result: OperatorId,
    /// For each comparison with a number, the operands that are not numbers. They are errors in
    /// XQuery, and merely fail the comparison in SQL.
    pub guards: Vec<OperatorId>,
    pub inputs: Vec<Input>,
}

/// Compiles an expression of the fragment.
pub(crate) fn lift(expr: &Expr, surroundings: &Surroundings<'_>) -> Lifting<Lifted> {
    let mut dag = Dag::default();
    let unit = dag.add(Operator::Unit);
    let mut compiler = Compiler {
        surroundings,
        dag,
        scopes: vec![Scope {
            iterations: unit,
            map: unit,
        }],
        variables: HashMap::default(),
        focus: None,
        guards: Vec::new(),
        inputs: Vec::new(),
        depth: 0,
    };
    let table = compiler.nodes(expr)?;
    let result = compiler.tail(table);
    let Compiler {
        dag,
        guards,
        inputs,
        ..
    } = compiler;
    Ok(Lifted {
        dag,
        result,
        guards,
        inputs,
    })
}

/// A loop, or the iterations of one that passed a condition.
#[derive(Clone, Copy)]
struct Scope {
    /// A table of `iter`.
    iterations: OperatorId,
    /// A table of `outer`, `iter` and `pos`: where each iteration lies in the enclosing scope.
    map: OperatorId,
}

/// A variable's table, in the scope that binds it.
#[derive(Clone, Copy)]
struct Bound {
    table: OperatorId,
    scopes: usize,
}

struct Compiler<'a> {
    surroundings: &'a Surroundings<'a>,
    dag: Dag,
    scopes: Vec<Scope>,
    variables: HashMap<Slot, Bound>,
    /// The context item, where the expression sets it itself.
    focus: Option<Bound>,
    guards: Vec<OperatorId>,
    inputs: Vec<Input>,
    depth: usize,
}

impl Compiler<'_> {
    /// The table of an expression whose value is nodes.
    fn nodes(&mut self, expr: &Expr) -> Lifting<OperatorId> {
        self.nested(expr, |compiler| match (&expr.kind, compiler.focus) {
            (ExprKind::Local(slot), _) if compiler.variables.contains_key(slot) => {
                Ok(compiler.read(compiler.variables[slot]))
            }
            (ExprKind::ContextItem, Some(focus)) => Ok(compiler.read(focus)),
            (ExprKind::Root, Some(focus)) => {
                let context = compiler.read(focus);
                Ok(compiler.navigate(context, Vec::new(), |c, n| {
                    vec![Condition::Compare(Pre.of(n), CompareOp::Eq, Root.of(c))]
                }))
            }
            (ExprKind::Step(step), _) => {
                let context = compiler.nodes(&Expr::new(ExprKind::ContextItem, expr.span))?;
                compiler.step(context, step, expr)
            }
            (ExprKind::Path(left, right), _) => {
                let context = compiler.nodes(left)?;
                if let ExprKind::Step(step) = &right.kind {
                    return compiler.step(context, step, right);
                }
                let all = compiler.with_each(context, |compiler| compiler.nodes(right))?;
                Ok(compiler.document_order(all, Iter.of(all), Item.of(all)))
            }
            (ExprKind::SimpleMap(left, right), _) => {
                let context = compiler.nodes(left)?;
                compiler.with_each(context, |compiler| compiler.nodes(right))
            }
            (ExprKind::Filter(base, predicate), _) => {
                let base = compiler.nodes(base)?;
                compiler.filter(base, &predicate.expr)
            }
            (ExprKind::If(condition, then, otherwise), _) if otherwise.is_empty_sequence() => {
                compiler.scoped(|compiler| {
                    compiler.restrict(condition)?;
                    compiler.nodes(then)
                })
            }
            (ExprKind::If(_, _, otherwise), _) => {
                outside("the `else` branch is not `()`", otherwise)
            }
            (ExprKind::Flwor(clauses, result), _) => compiler.scoped(|compiler| {
                clauses
                    .iter()
                    .try_for_each(|clause| compiler.clause(clause, expr))?;
                compiler.nodes(result)
            }),
            _ => match compiler.surroundings.origin(expr) {
                Some(origin) => Ok(compiler.input(Input {
                    expr: expr.clone(),
                    origin,
                })),
                None => outside("only paths and loops over documents run as SQL", expr),
            },
        })
    }

    fn nested<T>(
        &mut self,
        expr: &Expr,
        compile: impl FnOnce(&mut Self) -> Lifting<T>,
    ) -> Lifting<T> {
        if self.depth == MAX_DEPTH || self.dag.operators.len() > MAX_OPERATORS {
            return outside(TOO_LARGE, expr);
        }
        self.depth += 1;
        let compiled = compile(self);
        self.depth -= 1;
        compiled
    }

    fn clause(&mut self, clause: &Clause, flwor: &Expr) -> Lifting<()> {
        match clause {
            Clause::For(it) if it.position.is_none() && !it.allowing_empty => {
                self.bind_each(&it.binding)
            }
            Clause::Let(Binding {
                slot,
                declared: None,
                value,
                ..
            }) => {
                let table = self.nodes(value)?;
                self.variables.insert(
                    *slot,
                    Bound {
                        table,
                        scopes: self.scopes.len(),
                    },
                );
                Ok(())
            }
            Clause::Where(condition) => self.restrict(condition),
            _ => outside(
                "only plain `for`, `let` and `where` clauses run as SQL",
                flwor,
            ),
        }
    }

    fn bind_each(&mut self, binding: &Binding) -> Lifting<()> {
        if binding.declared.is_some() {
            return outside("its variable has a declared type", &binding.value);
        }
        let range = self.nodes(&binding.value)?;
        let item = self.enter_loop(range);
        self.variables.insert(binding.slot, item);
        Ok(())
    }

    /// Opens a scope with an iteration for each row of a table, and gives the loop variable.
    fn enter_loop(&mut self, range: OperatorId) -> Bound {
        let ranked = self
            .dag
            .add(Operator::Rank(range, vec![Iter.of(range), Pos.of(range)]));
        let inner = Rank.of(ranked);
        let iterations = self.project(ranked, &[(Iter, inner)]);
        let map = self.project(
            ranked,
            &[(Outer, Iter.of(range)), (Iter, inner), (Pos, Pos.of(range))],
        );
        self.scopes.push(Scope { iterations, map });
        let columns = vec![
            (Iter, Some(inner)),
            (Pos, None),
            (Item, Some(Item.of(range))),
        ];
        Bound {
            table: self.dag.add(Operator::Project(ranked, columns)),
            scopes: self.scopes.len(),
        }
    }

    /// Compiles something that opens scopes, and maps its table back to the current one.
    fn scoped(
        &mut self,
        compile: impl FnOnce(&mut Self) -> Lifting<OperatorId>,
    ) -> Lifting<OperatorId> {
        let depth = self.scopes.len();
        let mut table = compile(self)?;
        for Scope { map, .. } in self.scopes.split_off(depth).into_iter().rev() {
            let joined = self.equijoin(table, Iter.of(table), map, Iter.of(map));
            let ranked = self
                .dag
                .add(Operator::Rank(joined, vec![Pos.of(map), Pos.of(table)]));
            table = self.project(
                ranked,
                &[
                    (Iter, Outer.of(map)),
                    (Pos, Rank.of(ranked)),
                    (Item, Item.of(table)),
                ],
            );
        }
        Ok(table)
    }

    /// Compiles something with each node of a table as the context item.
    fn with_each(
        &mut self,
        table: OperatorId,
        compile: impl FnOnce(&mut Self) -> Lifting<OperatorId>,
    ) -> Lifting<OperatorId> {
        let outer = self.focus;
        let result = self.scoped(|compiler| {
            compiler.focus = Some(compiler.enter_loop(table));
            compile(compiler)
        });
        self.focus = outer;
        result
    }

    fn filter(&mut self, base: OperatorId, predicate: &Expr) -> Lifting<OperatorId> {
        self.with_each(base, |compiler| {
            compiler.restrict(predicate)?;
            compiler.nodes(&Expr::new(ExprKind::ContextItem, predicate.span))
        })
    }

    /// A variable's table in the current scope.
    fn read(&mut self, bound: Bound) -> OperatorId {
        let mut table = bound.table;
        for at in bound.scopes..self.scopes.len() {
            let map = self.scopes[at].map;
            let joined = self.equijoin(map, Outer.of(map), table, Iter.of(table));
            table = self.project(
                joined,
                &[
                    (Iter, Iter.of(map)),
                    (Pos, Pos.of(table)),
                    (Item, Item.of(table)),
                ],
            );
        }
        table
    }

    fn input(&mut self, input: Input) -> OperatorId {
        let single = input.origin != Origin::Collection;
        let index = self
            .inputs
            .iter()
            .position(|known| known.is_same(&input))
            .unwrap_or_else(|| {
                self.inputs.push(input);
                self.inputs.len() - 1
            });
        let doc = self.dag.add(Operator::Doc);
        let conditions = vec![
            Condition::IsInput(Pre.of(doc), index, single),
            Condition::IsKind(Kind.of(doc), NodeKind::Document),
        ];
        let documents = self.dag.add(Operator::Select(doc, conditions));
        let iterations = self.scopes[self.scopes.len() - 1].iterations;
        let product = self.dag.add(Operator::Cross(iterations, documents));
        let iter = self.dag.column(iterations, Iter);
        self.project(
            product,
            &[(Iter, iter), (Pos, Pre.of(doc)), (Item, Pre.of(doc))],
        )
    }

    fn step(&mut self, context: OperatorId, step: &Step, expr: &Expr) -> Lifting<OperatorId> {
        let node = self.dag.operators.len();
        let Some(test) = axes::test(&step.test, node) else {
            return outside("its node test looks at types or children", expr);
        };
        let reached = self.navigate(context, test, |c, n| {
            axes::relation(step.axis, &step.test, c, n)
        });
        step.predicates
            .iter()
            .try_fold(reached, |table, predicate| {
                self.filter(table, &predicate.expr)
            })
    }

    /// The nodes that pass a test and stand in a relation to those of a table. The test refers to
    /// the operator that is added next.
    fn navigate(
        &mut self,
        context: OperatorId,
        test: Vec<Condition<Column>>,
        relation: impl FnOnce(OperatorId, OperatorId) -> Vec<Condition<Column>>,
    ) -> OperatorId {
        let node = self.dag.add(Operator::Doc);
        let candidates = if test.is_empty() {
            node
        } else {
            self.dag.add(Operator::Select(node, test))
        };
        let (with_fields, origin) = self.fields(context);
        let joined = self.dag.add(Operator::Join(
            with_fields,
            candidates,
            relation(origin, node),
        ));
        self.document_order(joined, Iter.of(context), Pre.of(node))
    }

    /// Joins a table with the rows of its nodes. Gives the join and its reference to `doc`.
    fn fields(&mut self, table: OperatorId) -> (OperatorId, OperatorId) {
        let doc = self.dag.add(Operator::Doc);
        (self.equijoin(table, Item.of(table), doc, Pre.of(doc)), doc)
    }

    fn document_order(&mut self, input: OperatorId, iter: Column, item: Column) -> OperatorId {
        let pairs = self.project(input, &[(Iter, iter), (Item, item)]);
        let distinct = self.dag.add(Operator::Distinct(pairs));
        let ranked = self.dag.add(Operator::Rank(distinct, vec![Item.of(pairs)]));
        self.project(
            ranked,
            &[
                (Iter, Iter.of(pairs)),
                (Pos, Rank.of(ranked)),
                (Item, Item.of(pairs)),
            ],
        )
    }

    /// Opens scopes that hold only the iterations in which a condition is true.
    fn restrict(&mut self, condition: &Expr) -> Lifting<()> {
        self.nested(condition, |compiler| {
            let (witnesses, iter) = match &condition.kind {
                ExprKind::And(all) => return all.iter().try_for_each(|it| compiler.restrict(it)),
                ExprKind::GeneralComparison(comparison) => {
                    compiler.comparison(comparison, condition)?
                }
                ExprKind::Call(callee, arguments) if callee.known() == Known::Boolean => {
                    return compiler.restrict(&arguments[0]);
                }
                ExprKind::Quantified(Quantifier::Some, bindings, test) => {
                    let table = compiler.scoped(|compiler| {
                        bindings
                            .iter()
                            .try_for_each(|binding| compiler.bind_each(binding))?;
                        compiler.restrict(test)?;
                        Ok(compiler.read(compiler.variables[&bindings[0].slot]))
                    })?;
                    (table, Iter.of(table))
                }
                kind => {
                    let table = compiler.nodes(match kind {
                        ExprKind::Call(callee, arguments) if callee.known() == Known::Exists => {
                            &arguments[0]
                        }
                        _ => condition,
                    })?;
                    (table, Iter.of(table))
                }
            };
            let passed = compiler.project(witnesses, &[(Iter, iter)]);
            let iterations = compiler.dag.add(Operator::Distinct(passed));
            let iter = Some(Iter.of(passed));
            let map = compiler.dag.add(Operator::Project(
                iterations,
                vec![(Outer, iter), (Iter, iter), (Pos, None)],
            ));
            compiler.scopes.push(Scope { iterations, map });
            Ok(())
        })
    }

    /// The pairs of operands for which a comparison holds, and the column of their iteration.
    fn comparison(
        &mut self,
        comparison: &Comparison,
        expr: &Expr,
    ) -> Lifting<(OperatorId, Column)> {
        let Comparison {
            op,
            left,
            right,
            context,
            ..
        } = comparison;
        if !context.default_collation.is_codepoint() {
            return outside("the default collation is not that of code points", expr);
        }
        let (path, op, literal) = match (constant(left), constant(right)) {
            (_, Some(literal)) => (left, *op, literal),
            (Some(literal), None) => (right, op.flip(), literal),
            (None, None) => {
                let (left, right) = (self.nodes(left)?, self.nodes(right)?);
                let ((left, a), (right, b)) = (self.values(left), self.values(right));
                let conditions = vec![
                    Condition::Compare(Iter.of(left), CompareOp::Eq, Iter.of(right)),
                    Condition::Compare(a, *op, b),
                ];
                return Ok((
                    self.dag.add(Operator::Join(left, right, conditions)),
                    Iter.of(left),
                ));
            }
        };
        let table = self.nodes(path)?;
        let (rows, doc) = self.fields(table);
        let condition = if literal.is_numeric() {
            let strays = self.dag.add(Operator::Select(
                rows,
                vec![Condition::IsNull(Number.of(doc))],
            ));
            let strays = self.project(strays, &[(Pos, Item.of(table)), (Item, Item.of(table))]);
            let guard = self.tail(strays);
            self.guards.push(guard);
            Condition::Number(Number.of(doc), op, literal.number())
        } else {
            match literal
                .as_str()
                .filter(|text| literal.ty() == AtomicType::String && text.len() <= VALUE_BYTES)
            {
                Some(text) => Condition::Text(Value.of(doc), op, text.to_owned()),
                None => return outside("its literal is longer than the stored values", expr),
            }
        };
        Ok((
            self.dag.add(Operator::Select(rows, vec![condition])),
            Iter.of(table),
        ))
    }

    /// A table of `iter` and the value of each node, and the column of the values.
    fn values(&mut self, table: OperatorId) -> (OperatorId, Column) {
        let (rows, doc) = self.fields(table);
        let values = self.project(rows, &[(Iter, Iter.of(table)), (Value, Value.of(doc))]);
        (values, Value.of(values))
    }

    fn tail(&mut self, table: OperatorId) -> OperatorId {
        let result = self.project(table, &[(Pos, Pos.of(table)), (Item, Item.of(table))]);
        self.dag.add(Operator::Distinct(result))
    }

    fn project(&mut self, input: OperatorId, columns: &[(Name, Column)]) -> OperatorId {
        let columns = columns
            .iter()
            .map(|&(name, source)| (name, Some(source)))
            .collect();
        self.dag.add(Operator::Project(input, columns))
    }

    fn equijoin(
        &mut self,
        left: OperatorId,
        a: Column,
        right: OperatorId,
        b: Column,
    ) -> OperatorId {
        self.dag.add(Operator::Join(
            left,
            right,
            vec![Condition::Compare(a, CompareOp::Eq, b)],
        ))
    }
}

/// The value of a literal, or of a number with a minus sign.
fn constant(expr: &Expr) -> Option<Atomic> {
    match &expr.kind {
        ExprKind::Literal(value) => Some(value.clone()),
        ExprKind::Negate(operand) => match &operand.kind {
            ExprKind::Literal(value) => xq_xdm::negate(value).ok(),
            _ => None,
        },
        _ => None,
    }
}
