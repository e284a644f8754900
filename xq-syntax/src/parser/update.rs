//! Expressions of the XQuery Update Facility.

use xq_xdm::{QName, Result};

use super::Parser;
use crate::ir::{Binding, CopyModify, Expr, ExprKind, InsertPosition, Update};

impl Parser<'_, '_> {
    /// Parses an updating or `copy` expression, if the next word starts one.
    pub(super) fn update(&mut self, word: &str) -> Result<Option<ExprKind>> {
        let copy_namespaces = self.settings.copy_namespaces;
        let update = match word {
            "insert" if self.eat_with_nodes(word) => {
                let source = self.expr_single()?;
                let position = self.insert_position()?;
                Update::Insert {
                    source,
                    position,
                    target: self.expr_single()?,
                    copy_namespaces,
                }
            }
            "delete" if self.eat_with_nodes(word) => Update::Delete(self.expr_single()?),
            "replace" if self.eat_all(&[word, "node"]) => {
                let target = self.expr_single()?;
                Update::Replace {
                    target,
                    source: self.after("with")?,
                    copy_namespaces,
                }
            }
            "replace" if self.eat_all(&[word, "value"]) => {
                self.expect("of")?;
                Update::ReplaceValue {
                    target: self.after("node")?,
                    value: self.after("with")?,
                }
            }
            "rename" if self.eat_all(&[word, "node"]) => {
                let (target, name) = (self.expr_single()?, self.after("as")?);
                Update::Rename {
                    target,
                    name,
                    copy_namespaces,
                    context: self.context.clone(),
                }
            }
            "invoke" if self.eat_all(&[word, "updating"]) => {
                let function = self.required_primary()?;
                Update::Invoke {
                    function,
                    arguments: self.bracketed("(", ")", Self::expr_single)?,
                }
            }
            "copy" if self.at(&[word, "$"]) => return self.scoped(Self::copy_modify).map(Some),
            _ => return Ok(None),
        };
        self.program.has_updates = true;
        Ok(Some(ExprKind::Update(Box::new(update))))
    }

    fn eat_with_nodes(&mut self, word: &str) -> bool {
        self.eat_all(&[word, "node"]) || self.eat_all(&[word, "nodes"])
    }

    fn insert_position(&mut self) -> Result<InsertPosition> {
        Ok(if self.eat("as") {
            let first = self.either("first", "last")?;
            self.expect("into")?;
            if first {
                InsertPosition::First
            } else {
                InsertPosition::Last
            }
        } else if self.eat("into") {
            InsertPosition::Into
        } else if self.eat("before") {
            InsertPosition::Before
        } else if self.eat("after") {
            InsertPosition::After
        } else {
            return Err(
                self.expected("`into`, `as first into`, `as last into`, `before` or `after`")
            );
        })
    }

    fn copy_modify(&mut self) -> Result<ExprKind> {
        self.expect("copy")?;
        let copies = self.separated(|parser| {
            let name = parser.variable_name()?;
            let value = parser.after(":=")?;
            Ok(Binding {
                slot: parser.scope.bind(name),
                declared: None,
                value,
            })
        })?;
        let (modify, result) = (self.after("modify")?, self.after("return")?);
        Ok(self.copy(copies, modify, result))
    }

    /// `N transform with { U }` is `copy $v := N modify $v ! U return $v`.
    pub(super) fn transform_with(&mut self, value: Expr, start: usize) -> Result<Expr> {
        let updates = self.enclosed()?;
        let slot = self.scope.add(QName::local("copy"));
        let copy = self.finish(ExprKind::Local(slot), start);
        let modify = if updates.is_empty_sequence() {
            updates
        } else {
            self.finish(
                ExprKind::SimpleMap(copy.clone().into(), updates.into()),
                start,
            )
        };
        let kind = self.copy(
            vec![Binding {
                slot,
                declared: None,
                value,
            }],
            modify,
            copy,
        );
        Ok(self.finish(kind, start))
    }

    fn copy(&mut self, copies: Vec<Binding>, modify: Expr, result: Expr) -> ExprKind {
        self.program.has_updates = true;
        let copy_namespaces = self.settings.copy_namespaces;
        ExprKind::CopyModify(Box::new(CopyModify {
            copies,
            modify,
            result,
            copy_namespaces,
        }))
    }
}
