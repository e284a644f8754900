//! Conditionals, quantifiers and `try`.

use xq_xdm::{QName, Result, SequenceType, ns};

use super::Parser;
use super::names::Unprefixed;
use crate::ir::{
    Binding, Catch, Expr, ExprKind, Quantifier, Switch, SwitchCase, Typeswitch, TypeswitchCase,
};

const ERROR_VARIABLES: [&str; 7] = [
    "code",
    "description",
    "value",
    "module",
    "line-number",
    "column-number",
    "additional",
];

impl Parser<'_, '_> {
    /// `keyword ( expr )`.
    fn operand_of(&mut self, keyword: &str) -> Result<Expr> {
        self.expect(keyword)?;
        self.expect("(")?;
        let operand = self.expr()?;
        self.expect(")")?;
        Ok(operand)
    }

    /// `keyword expr`.
    pub(super) fn after(&mut self, keyword: &str) -> Result<Expr> {
        self.expect(keyword)?;
        self.expr_single()
    }

    pub(super) fn conditional(&mut self) -> Result<ExprKind> {
        let condition = self.operand_of("if")?;
        let then = self.after("then")?;
        Ok(ExprKind::If(
            condition.into(),
            then.into(),
            self.after("else")?.into(),
        ))
    }

    pub(super) fn quantified(&mut self) -> Result<ExprKind> {
        let some = self.either("some", "every")?;
        let quantifier = if some {
            Quantifier::Some
        } else {
            Quantifier::Every
        };
        self.scoped(|parser| {
            let bindings = parser.separated(|parser| parser.binding("in"))?;
            Ok(ExprKind::Quantified(
                quantifier,
                bindings,
                parser.after("satisfies")?.into(),
            ))
        })
    }

    /// `$name as type`, the separator, and an expression that does not see the variable.
    pub(super) fn binding(&mut self, separator: &str) -> Result<Binding> {
        self.deepen()?;
        let name = self.variable_name()?;
        let declared = self.type_declaration()?.map(Box::new);
        let value = self.after(separator)?;
        Ok(Binding {
            slot: self.scope.bind(name),
            declared,
            value,
        })
    }

    pub(super) fn switch(&mut self) -> Result<ExprKind> {
        let operand = self.operand_of("switch")?;
        let mut cases = Vec::new();
        while cases.is_empty() || self.at(&["case"]) {
            let mut values = vec![self.after("case")?];
            while self.eat("case") {
                values.push(self.expr_single()?);
            }
            cases.push(SwitchCase {
                values,
                result: self.after("return")?,
            });
        }
        self.expect("default")?;
        let default = self.after("return")?;
        let context = self.context.clone();
        Ok(ExprKind::Switch(Box::new(Switch {
            operand,
            cases,
            default,
            context,
        })))
    }

    pub(super) fn typeswitch(&mut self) -> Result<ExprKind> {
        let operand = self.operand_of("typeswitch")?;
        let mut cases = Vec::new();
        while cases.is_empty() || self.at(&["case"]) {
            self.expect("case")?;
            let name = self.optional_variable_name()?;
            if name.is_some() {
                self.expect("as")?;
            }
            let mut types = vec![self.sequence_type()?];
            while self.eat("|") {
                types.push(self.sequence_type()?);
            }
            cases.push(self.typeswitch_case(name, types)?);
        }
        self.expect("default")?;
        let name = self.optional_variable_name()?;
        let default = self.typeswitch_case(name, Vec::new())?;
        Ok(ExprKind::Typeswitch(Box::new(Typeswitch {
            operand,
            cases,
            default,
        })))
    }

    pub(super) fn optional_variable_name(&mut self) -> Result<Option<QName>> {
        (self.peek() == b'$')
            .then(|| self.variable_name())
            .transpose()
    }

    fn typeswitch_case(
        &mut self,
        name: Option<QName>,
        types: Vec<SequenceType>,
    ) -> Result<TypeswitchCase> {
        self.scoped(|parser| {
            let slot = name.map(|name| parser.scope.bind(name));
            Ok(TypeswitchCase {
                slot,
                types,
                result: parser.after("return")?,
            })
        })
    }

    pub(super) fn try_catch(&mut self) -> Result<ExprKind> {
        self.expect("try")?;
        let body = self.enclosed()?;
        let mut catches = Vec::new();
        while catches.is_empty() || self.at(&["catch"]) {
            self.expect("catch")?;
            let mut codes = vec![self.name_test(Unprefixed::Element)?];
            while self.eat("|") {
                codes.push(self.name_test(Unprefixed::Element)?);
            }
            catches.push(self.scoped(|parser| {
                let slots = ERROR_VARIABLES
                    .map(|local| parser.scope.bind(QName::new(ns::ERR, "err", local)));
                Ok(Catch {
                    codes,
                    slots,
                    result: parser.enclosed()?,
                })
            })?);
        }
        Ok(ExprKind::TryCatch(body.into(), catches))
    }
}
