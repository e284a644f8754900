//! Operators, by precedence climbing.

use xq_xdm::{ArithmeticOp, CompareOp, ErrorCode, Result};

use super::Parser;
use crate::ir::{Comparison, Expr, ExprKind, NodeComparison, SetOperator};

#[derive(Clone, Copy)]
enum Operator {
    Or,
    And,
    General(CompareOp),
    Value(CompareOp),
    Node(NodeComparison),
    Concat,
    Range,
    Arithmetic(ArithmeticOp),
    Set(SetOperator),
}

const COMPARISON: u8 = 3;
const RANGE: u8 = 5;

impl Operator {
    fn precedence(self) -> u8 {
        match self {
            Self::Or => 1,
            Self::And => 2,
            Self::General(_) | Self::Value(_) | Self::Node(_) => COMPARISON,
            Self::Concat => 4,
            Self::Range => RANGE,
            Self::Arithmetic(ArithmeticOp::Add | ArithmeticOp::Subtract) => 6,
            Self::Arithmetic(_) => 7,
            Self::Set(SetOperator::Union) => 8,
            Self::Set(_) => 9,
        }
    }
}

impl Parser<'_, '_> {
    /// `a, b, ...`.
    pub(super) fn expr(&mut self) -> Result<Expr> {
        let start = self.start();
        let first = self.expr_single()?;
        if self.peek() != b',' {
            return Ok(first);
        }
        let mut items = vec![first];
        while self.eat(",") {
            items.push(self.expr_single()?);
        }
        Ok(self.finish(ExprKind::Sequence(items), start))
    }

    /// `{ expr }` or `{ }`.
    pub(super) fn enclosed(&mut self) -> Result<Expr> {
        let start = self.start();
        self.expect("{")?;
        if self.eat("}") {
            return Ok(Expr::empty(self.span(start)));
        }
        let expr = self.expr()?;
        self.expect("}")?;
        Ok(expr)
    }

    pub(super) fn expr_single(&mut self) -> Result<Expr> {
        self.nested(|parser| {
            let start = parser.start();
            let kind = match parser.peek_word() {
                "for" | "let" if parser.at_binding_clause() => parser.flwor()?,
                word @ ("some" | "every") if parser.at(&[word, "$"]) => parser.quantified()?,
                "if" if parser.at(&["if", "("]) => parser.conditional()?,
                "switch" if parser.at(&["switch", "("]) => parser.switch()?,
                "typeswitch" if parser.at(&["typeswitch", "("]) => parser.typeswitch()?,
                "try" if parser.at(&["try", "{"]) => parser.try_catch()?,
                word => match parser.update(word)? {
                    Some(kind) => kind,
                    None => return parser.binary(0),
                },
            };
            Ok(parser.finish(kind, start))
        })
    }

    /// The next operator and its length.
    fn operator(&mut self) -> Option<(Operator, usize)> {
        use CompareOp::{Eq, Ge, Gt, Le, Lt, Ne};
        let word = self.peek_word();
        let operator = match word {
            "or" => Operator::Or,
            "and" => Operator::And,
            "eq" => Operator::Value(Eq),
            "ne" => Operator::Value(Ne),
            "lt" => Operator::Value(Lt),
            "le" => Operator::Value(Le),
            "gt" => Operator::Value(Gt),
            "ge" => Operator::Value(Ge),
            "is" => Operator::Node(NodeComparison::Is),
            "to" => Operator::Range,
            "div" => Operator::Arithmetic(ArithmeticOp::Divide),
            "idiv" => Operator::Arithmetic(ArithmeticOp::IntegerDivide),
            "mod" => Operator::Arithmetic(ArithmeticOp::Modulo),
            "union" => Operator::Set(SetOperator::Union),
            "intersect" => Operator::Set(SetOperator::Intersect),
            "except" => Operator::Set(SetOperator::Except),
            _ => {
                return Some(match self.rest().as_bytes() {
                    [b'!', b'=', ..] => (Operator::General(Ne), 2),
                    [b'<', b'=', ..] => (Operator::General(Le), 2),
                    [b'>', b'=', ..] => (Operator::General(Ge), 2),
                    [b'<', b'<', ..] => (Operator::Node(NodeComparison::Precedes), 2),
                    [b'>', b'>', ..] => (Operator::Node(NodeComparison::Follows), 2),
                    [b'|', b'|', ..] => (Operator::Concat, 2),
                    [b'=', ..] => (Operator::General(Eq), 1),
                    [b'<', ..] => (Operator::General(Lt), 1),
                    [b'>', ..] => (Operator::General(Gt), 1),
                    [b'|', ..] => (Operator::Set(SetOperator::Union), 1),
                    [b'+', ..] => (Operator::Arithmetic(ArithmeticOp::Add), 1),
                    [b'-', ..] => (Operator::Arithmetic(ArithmeticOp::Subtract), 1),
                    [b'*', ..] => (Operator::Arithmetic(ArithmeticOp::Multiply), 1),
                    _ => return None,
                });
            }
        };
        Some((operator, word.len()))
    }

    /// An operand and the operators after it that bind tighter than `floor`.
    fn binary(&mut self, floor: u8) -> Result<Expr> {
        let start = self.start();
        let mut left = self.typed()?;
        let mut previous = u8::MAX;
        while let Some((operator, length)) = self.operator() {
            let precedence = operator.precedence();
            if precedence <= floor {
                break;
            }
            let repeated = precedence == previous;
            if repeated && matches!(precedence, COMPARISON | RANGE) {
                let message = "this operator does not chain; add parentheses";
                return Err(self.syntax_error(self.position, message));
            }
            self.advance(length);
            let right = self.nested(|parser| parser.binary(precedence))?;
            previous = precedence;
            if let ExprKind::Or(all) | ExprKind::And(all) | ExprKind::Concat(all) = &mut left.kind
                && repeated
            {
                all.push(right);
                left.span = self.span(start);
            } else {
                self.deepen()?;
                left = self.finish(self.apply(operator, left, right), start);
            }
        }
        Ok(left)
    }

    fn apply(&self, operator: Operator, left: Expr, right: Expr) -> ExprKind {
        let comparison = |op, left, right| {
            Box::new(Comparison {
                op,
                left,
                right,
                context: self.context.clone(),
            })
        };
        match operator {
            Operator::Or => ExprKind::Or(vec![left, right]),
            Operator::And => ExprKind::And(vec![left, right]),
            Operator::Concat => ExprKind::Concat(vec![left, right]),
            Operator::General(op) => ExprKind::GeneralComparison(comparison(op, left, right)),
            Operator::Value(op) => ExprKind::ValueComparison(comparison(op, left, right)),
            Operator::Node(op) => ExprKind::NodeComparison(op, left.into(), right.into()),
            Operator::Range => ExprKind::Range(left.into(), right.into()),
            Operator::Arithmetic(op) => ExprKind::Arithmetic(op, left.into(), right.into()),
            Operator::Set(op) => ExprKind::Set(op, left.into(), right.into()),
        }
    }

    /// An operand with its `=>`, `transform with`, `cast`, `castable`, `treat` and `instance of`.
    fn typed(&mut self) -> Result<Expr> {
        let start = self.start();
        let mut expr = self.unary()?;
        loop {
            if self.eat("=>") {
                expr = self.arrow_call(expr, start)?;
            } else if self.eat_all(&["transform", "with"]) {
                expr = self.transform_with(expr, start)?;
            } else {
                break;
            }
            self.deepen()?;
        }
        if !matches!(self.peek(), b'c' | b't' | b'i') {
            return Ok(expr);
        }
        if self.eat_all(&["cast", "as"]) {
            let kind = ExprKind::Cast(self.cast_target(expr)?);
            expr = self.finish(kind, start);
        }
        if self.eat_all(&["castable", "as"]) {
            let kind = ExprKind::Castable(self.cast_target(expr)?);
            expr = self.finish(kind, start);
        }
        if self.eat_all(&["treat", "as"]) {
            let kind = ExprKind::Treat(expr.into(), self.sequence_type()?.into());
            expr = self.finish(kind, start);
        }
        if self.eat_all(&["instance", "of"]) {
            let kind = ExprKind::InstanceOf(expr.into(), self.sequence_type()?.into());
            expr = self.finish(kind, start);
        }
        Ok(expr)
    }

    fn unary(&mut self) -> Result<Expr> {
        let start = self.start();
        let sign = match self.peek() {
            b'-' => ExprKind::Negate,
            b'+' => ExprKind::Plus,
            b'(' if self.rest().starts_with("(#") => return self.extension(),
            b'v' if self.at_validate() => return self.validate(),
            _ => return self.simple_map(),
        };
        self.advance(1);
        let operand = self.nested(Self::unary)?;
        Ok(self.finish(sign(operand.into()), start))
    }

    fn simple_map(&mut self) -> Result<Expr> {
        let start = self.start();
        let mut left = self.path()?;
        while self.peek() == b'!' && !self.rest().starts_with("!=") {
            self.advance(1);
            self.deepen()?;
            let kind = ExprKind::SimpleMap(left.into(), self.path()?.into());
            left = self.finish(kind, start);
        }
        Ok(left)
    }

    fn at_validate(&mut self) -> bool {
        ["{", "lax", "strict", "type"]
            .iter()
            .any(|next| self.at(&["validate", next]))
    }

    fn validate(&mut self) -> Result<Expr> {
        let start = self.start();
        self.expect("validate")?;
        let message = "`validate` needs the schema-aware feature, which xq does not have";
        self.defer(ErrorCode::XQST0075, self.span(start), message);
        if self.eat("type") {
            self.written_name()?;
        } else if !self.eat("lax") {
            self.eat("strict");
        }
        self.expect("{")?;
        let operand = self.expr()?;
        self.expect("}")?;
        Ok(operand)
    }

    /// Pragmas, none of which is recognized, and the expression after them.
    fn extension(&mut self) -> Result<Expr> {
        let start = self.start();
        while self.eat("(#") {
            self.eat_spaces();
            let name = self.raw_written_name()?;
            self.resolve(&name, super::names::Unprefixed::None);
            if !self.eat_spaces() && !self.rest().starts_with("#)") {
                return Err(self.expected("a space or `#)`"));
            }
            self.until("#)", start)?;
        }
        if self.at(&["{", "}"]) {
            let message =
                "no pragma here is recognized, and there is no expression to fall back on";
            self.defer(ErrorCode::XQST0079, self.span(start), message);
        }
        self.enclosed()
    }
}
