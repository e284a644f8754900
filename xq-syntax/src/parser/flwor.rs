//! FLWOR expressions.

use std::sync::Arc;

use xq_xdm::{Collation, ErrorCode, QName, Result};

use super::Parser;
use crate::ir::{
    Binding, Clause, ExprKind, ForClause, GroupBy, GroupKey, OrderBy, OrderKey, Rebinding, Slot,
    Window, WindowCondition,
};

impl Parser<'_, '_> {
    pub(super) fn at_binding_clause(&mut self) -> bool {
        self.at(&["for", "$"])
            || self.at(&["let", "$"])
            || self.at(&["for", "tumbling"])
            || self.at(&["for", "sliding"])
    }

    pub(super) fn flwor(&mut self) -> Result<ExprKind> {
        let mark = self.scope.visible.len();
        let mut clauses = Vec::new();
        while !self.eat("return") {
            self.clause(mark, &mut clauses)?;
        }
        let result = self.expr_single()?;
        self.scope.visible.truncate(mark);

        // Going backwards, a variable is read if a later `group by` passes it on to a reader.
        let read = &mut self.scope.read;
        for clause in clauses.iter_mut().rev() {
            match clause {
                Clause::GroupBy(group) => {
                    group.others.retain(|other| read[other.to.index()]);
                    group
                        .others
                        .iter()
                        .for_each(|other| read[other.from.index()] = true);
                }
                Clause::OrderBy(order) => order.slots.retain(|slot| read[slot.index()]),
                _ => {}
            }
        }
        Ok(ExprKind::Flwor(clauses, result.into()))
    }

    /// Parses one clause as it is written. The variables of this FLWOR are visible from `mark`.
    fn clause(&mut self, mark: usize, clauses: &mut Vec<Clause>) -> Result<()> {
        if self.eat("for") {
            if self.peek() == b'$' {
                clauses.extend(self.separated(Self::for_binding)?);
            } else {
                clauses.push(self.window()?);
            }
            return Ok(());
        }
        if self.eat("let") {
            clauses.extend(self.separated(|parser| parser.binding(":=").map(Clause::Let))?);
            return Ok(());
        }
        self.deepen()?;
        let clause = if self.eat("where") {
            Clause::Where(self.expr_single()?)
        } else if self.eat("count") {
            let name = self.variable_name()?;
            Clause::Count(self.scope.bind(name))
        } else if self.eat("group") {
            self.expect("by")?;
            self.group_by(mark, clauses)?
        } else if self.eat("order") || self.eat_all(&["stable", "order"]) {
            self.expect("by")?;
            let keys = self.separated(Self::order_key)?;
            Clause::OrderBy(OrderBy {
                keys,
                slots: self.scope.visible[mark..].to_vec(),
            })
        } else {
            return Err(self.expected("`return` or another clause"));
        };
        clauses.push(clause);
        Ok(())
    }

    fn for_binding(&mut self) -> Result<Clause> {
        self.deepen()?;
        let start = self.start();
        let name = self.variable_name()?;
        let declared = self.type_declaration()?.map(Box::new);
        let allowing_empty = self.eat_all(&["allowing", "empty"]);
        let position = self.variable_after("at")?;
        if position.as_ref() == Some(&name) {
            let message = format!("${name} names both the item and its position");
            self.defer(ErrorCode::XQST0089, self.span(start), message);
        }
        let value = self.after("in")?;
        let binding = Binding {
            slot: self.scope.bind(name),
            declared,
            value,
        };
        let position = position.map(|name| self.scope.bind(name));
        Ok(Clause::For(ForClause {
            binding,
            position,
            allowing_empty,
        }))
    }

    fn variable_after(&mut self, keyword: &str) -> Result<Option<QName>> {
        self.eat(keyword).then(|| self.variable_name()).transpose()
    }

    fn window(&mut self) -> Result<Clause> {
        self.deepen()?;
        let clause_start = self.start();
        let sliding = self.either("sliding", "tumbling")?;
        self.expect("window")?;
        let name = self.variable_name()?;
        let span = self.span(clause_start);
        let declared = self.type_declaration()?.map(Box::new);
        let value = self.after("in")?;
        let mark = self.scope.visible.len();
        let start = self.window_condition("start")?;
        let only_end = self.eat("only");
        let has_end = sliding || only_end || self.at(&["end"]);
        let end = has_end.then(|| self.window_condition("end")).transpose()?;
        let binding = Binding {
            slot: self.scope.bind(name),
            declared,
            value,
        };

        let scope = &self.scope;
        let hidden = |slot: &&Slot| scope.find(scope.frame.name(**slot), mark) != Some(**slot);
        if let Some(&slot) = scope.visible[mark..].iter().find(hidden) {
            let message = format!("the window clause binds ${} twice", scope.frame.name(slot));
            self.defer(ErrorCode::XQST0103, span, message);
        }
        Ok(Clause::Window(Box::new(Window {
            sliding,
            binding,
            start,
            end,
            only_end,
        })))
    }

    fn window_condition(&mut self, keyword: &str) -> Result<WindowCondition> {
        self.expect(keyword)?;
        let names = [
            self.optional_variable_name()?,
            self.variable_after("at")?,
            self.variable_after("previous")?,
            self.variable_after("next")?,
        ];
        let [current, position, previous, next] =
            names.map(|name| name.map(|name| self.scope.bind(name)));
        Ok(WindowCondition {
            current,
            position,
            previous,
            next,
            when: self.after("when")?,
        })
    }

    fn group_by(&mut self, mark: usize, clauses: &mut Vec<Clause>) -> Result<Clause> {
        let specs = self.separated(|parser| {
            parser.deepen()?;
            let start = parser.start();
            let name = parser.variable_name()?;
            let span = parser.span(start);
            let declared = parser.type_declaration()?.map(Box::new);
            if declared.is_some() || parser.at(&[":="]) {
                let mut value = parser.after(":=")?;
                if declared.is_some() {
                    // The declared type is that of the key, which is atomized.
                    value = parser.call_standard("data", value);
                }
                let slot = parser.scope.bind(name.clone());
                clauses.push(Clause::Let(Binding {
                    slot,
                    declared,
                    value,
                }));
            }
            Ok((name, span, parser.collation_clause()?))
        })?;

        let mut keys = Vec::new();
        for (name, span, collation) in specs {
            let Some(from) = self.scope.find(&name, mark) else {
                let message = format!("no earlier clause of this FLWOR binds ${name}");
                self.defer(ErrorCode::XQST0094, span, message);
                continue;
            };
            self.scope.read[from.index()] = true;
            keys.push(GroupKey {
                from,
                to: self.scope.add(name),
                collation,
            });
        }
        let mut others = Vec::new();
        for at in mark..self.scope.visible.len() {
            let from = self.scope.visible[at];
            let name = self.scope.frame.name(from).clone();
            if self.scope.find(&name, mark) == Some(from) && keys.iter().all(|key| key.from != from)
            {
                others.push(Rebinding {
                    from,
                    to: self.scope.add(name),
                });
            }
        }
        self.scope.visible.truncate(mark);
        self.scope.visible.extend(keys.iter().map(|key| key.to));
        self.scope
            .visible
            .extend(others.iter().map(|other| other.to));
        Ok(Clause::GroupBy(GroupBy { keys, others }))
    }

    fn order_key(&mut self) -> Result<OrderKey> {
        let value = self.expr_single()?;
        let descending = !self.eat("ascending") && self.eat("descending");
        let empty_greatest = if self.eat("empty") {
            self.either("greatest", "least")?
        } else {
            self.settings.empty_greatest
        };
        Ok(OrderKey {
            value,
            descending,
            empty_greatest,
            collation: self.collation_clause()?,
        })
    }

    fn collation_clause(&mut self) -> Result<Option<Arc<dyn Collation>>> {
        if !self.eat("collation") {
            let default = &self.context.default_collation;
            return Ok((!default.is_codepoint()).then(|| default.clone()));
        }
        let start = self.start();
        let uri = self.uri_literal()?;
        let collation = self.collation(&uri, ErrorCode::XQST0076, self.span(start));
        Ok(collation.filter(|collation| !collation.is_codepoint()))
    }
}
