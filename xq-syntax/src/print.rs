//! The IR as compact XQuery text, for people to read.

use std::fmt::{self, Display, Formatter, Result, Write};

use xq_xdm::internal::with_stack;
use xq_xdm::{
    ArithmeticOp, Atomic, AtomicType, Axis, NodeTest, QName, SchemaType, SequenceType, ns,
};

use crate::ir::{
    Binding, Callee, Cast, Clause, Expr, ExprKind, Frame, InlineFunction, InsertPosition, Module,
    NodeComparison, NodeName, Quantifier, SetOperator, Slot, Step, TypeswitchCase, Update,
};

impl Module {
    /// Shows an expression on one line. `frame` is that of the body which holds it.
    ///
    /// Constructors are shown in their computed form, and the static context is left out.
    pub fn display<'a>(&'a self, expr: &'a Expr, frame: &'a Frame) -> impl Display + 'a {
        Printer {
            module: self,
            frame,
        }
        .at(Level::Comma, expr)
    }
}

/// How tightly an expression binds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Comma,
    Single,
    Or,
    And,
    Comparison,
    Concat,
    Range,
    Additive,
    Multiplicative,
    Union,
    Intersect,
    Type,
    Unary,
    Map,
    Path,
    Step,
    Postfix,
}

fn level(kind: &ExprKind) -> Level {
    match kind {
        ExprKind::Sequence(items) if !items.is_empty() => Level::Comma,
        // A lone slash would take a keyword or a `*` after it for a step.
        ExprKind::Root => Level::Comma,
        ExprKind::If(..)
        | ExprKind::Switch(_)
        | ExprKind::Typeswitch(_)
        | ExprKind::TryCatch(..)
        | ExprKind::Flwor(..)
        | ExprKind::Quantified(..)
        | ExprKind::Update(_)
        | ExprKind::CopyModify(_) => Level::Single,
        ExprKind::Or(_) => Level::Or,
        ExprKind::And(_) => Level::And,
        ExprKind::GeneralComparison(_)
        | ExprKind::ValueComparison(_)
        | ExprKind::NodeComparison(..) => Level::Comparison,
        ExprKind::Concat(_) => Level::Concat,
        ExprKind::Range(..) => Level::Range,
        ExprKind::Arithmetic(ArithmeticOp::Add | ArithmeticOp::Subtract, ..) => Level::Additive,
        ExprKind::Arithmetic(..) => Level::Multiplicative,
        ExprKind::Set(SetOperator::Union, ..) => Level::Union,
        ExprKind::Set(..) => Level::Intersect,
        ExprKind::Cast(cast) if cast.optional => Level::Postfix,
        ExprKind::InstanceOf(..)
        | ExprKind::Treat(..)
        | ExprKind::Cast(_)
        | ExprKind::Castable(_) => Level::Type,
        ExprKind::Negate(_) | ExprKind::Plus(_) => Level::Unary,
        ExprKind::SimpleMap(..) => Level::Map,
        ExprKind::Path(..) => Level::Path,
        ExprKind::Step(_) => Level::Step,
        _ => Level::Postfix,
    }
}

/// Shows each item, with a separator between them.
fn joined<T: Display>(separator: &str, items: impl Iterator<Item = T> + Clone) -> impl Display {
    fmt::from_fn(move |f| {
        let mut numbered = items.clone().enumerate();
        numbered
            .try_for_each(|(at, item)| write!(f, "{}{item}", if at == 0 { "" } else { separator }))
    })
}

fn declared(ty: Option<&SequenceType>) -> impl Display {
    fmt::from_fn(move |f| ty.map_or(Ok(()), |ty| write!(f, " as {ty}")))
}

fn cast_type(cast: &Cast) -> SchemaType {
    if cast.list {
        SchemaType::List(cast.target)
    } else {
        SchemaType::Atomic(cast.target)
    }
}

#[derive(Clone, Copy)]
struct Printer<'a> {
    module: &'a Module,
    frame: &'a Frame,
}

impl<'a> Printer<'a> {
    /// Shows an expression, in parentheses if it binds less tightly than `floor`.
    fn at(self, floor: Level, mut expr: &'a Expr) -> impl Display + 'a {
        while let ExprKind::Planned { original, .. } = &expr.kind {
            expr = original;
        }
        fmt::from_fn(move |f| {
            let (open, close) = if level(&expr.kind) < floor {
                ("(", ")")
            } else {
                ("", "")
            };
            f.write_str(open)?;
            with_stack(|| self.write(&expr.kind, f))?;
            f.write_str(close)
        })
    }

    fn single(self, expr: &'a Expr) -> impl Display + 'a {
        self.at(Level::Single, expr)
    }

    fn braced(self, expr: &'a Expr) -> impl Display + 'a {
        fmt::from_fn(move |f| write!(f, "{{ {} }}", self.at(Level::Comma, expr)))
    }

    fn list(self, separator: &'a str, floor: Level, all: &'a [Expr]) -> impl Display + 'a {
        joined(separator, all.iter().map(move |expr| self.at(floor, expr)))
    }

    fn commas(self, all: &'a [Expr]) -> impl Display + 'a {
        self.list(", ", Level::Single, all)
    }

    fn variable(self, slot: Slot) -> impl Display + 'a {
        fmt::from_fn(move |f| write!(f, "${}", self.frame.name(slot)))
    }

    /// Shows a variable after some text, or nothing.
    fn optional(self, before: &'a str, slot: Option<Slot>) -> impl Display + 'a {
        fmt::from_fn(move |f| {
            slot.map_or(Ok(()), |slot| write!(f, "{before}{}", self.variable(slot)))
        })
    }

    fn binding(self, binding: &'a Binding, separator: &'a str) -> impl Display + 'a {
        fmt::from_fn(move |f| {
            let (name, ty) = (
                self.variable(binding.slot),
                declared(binding.declared.as_deref()),
            );
            write!(f, "{name}{ty} {separator} {}", self.single(&binding.value))
        })
    }

    fn callee(self, callee: &'a Callee) -> impl Display + 'a {
        let name: Option<&QName> = match callee {
            Callee::Builtin(builtin) => Some(&builtin.definition.name),
            Callee::User { id, .. } => self.module.functions[id.index()].name.as_ref(),
        };
        fmt::from_fn(move |f| match name {
            Some(name) if name.uri() == ns::FN => f.write_str(name.local_name()),
            Some(name) => name.fmt(f),
            None => Ok(()),
        })
    }

    fn node_name(self, name: &'a NodeName) -> impl Display + 'a {
        fmt::from_fn(move |f| match name {
            NodeName::Fixed(name) => name.fmt(f),
            NodeName::Computed(name) => self.braced(name).fmt(f),
        })
    }

    fn write(self, kind: &'a ExprKind, f: &mut Formatter<'_>) -> Result {
        use ExprKind as K;
        let own = level(kind);
        let mut infix = |left: &'a Expr, symbol: &str, right: &'a Expr, tighter: Level| {
            let chains = !matches!(own, Level::Comparison | Level::Range);
            let left = self.at(if chains { own } else { tighter }, left);
            write!(f, "{left} {symbol} {}", self.at(tighter, right))
        };
        match kind {
            K::Range(a, b) => infix(a, "to", b, Level::Additive),
            K::SimpleMap(a, b) => infix(a, "!", b, Level::Path),
            K::Set(SetOperator::Union, a, b) => infix(a, "|", b, Level::Intersect),
            K::Set(SetOperator::Intersect, a, b) => infix(a, "intersect", b, Level::Type),
            K::Set(SetOperator::Except, a, b) => infix(a, "except", b, Level::Type),
            K::Arithmetic(op, a, b) if own == Level::Additive => {
                infix(a, op.symbol(), b, Level::Multiplicative)
            }
            K::Arithmetic(op, a, b) => infix(a, op.symbol(), b, Level::Union),
            K::GeneralComparison(it) => infix(&it.left, it.op.symbol(), &it.right, Level::Concat),
            K::ValueComparison(it) => infix(&it.left, it.op.keyword(), &it.right, Level::Concat),
            K::NodeComparison(NodeComparison::Is, a, b) => infix(a, "is", b, Level::Concat),
            K::NodeComparison(NodeComparison::Precedes, a, b) => infix(a, "<<", b, Level::Concat),
            K::NodeComparison(NodeComparison::Follows, a, b) => infix(a, ">>", b, Level::Concat),
            K::Literal(value) => literal(value, f),
            K::Sequence(all) if all.is_empty() => f.write_str("()"),
            K::Sequence(all) => self.commas(all).fmt(f),
            K::Local(slot) => self.variable(*slot).fmt(f),
            K::Global(id) => write!(f, "${}", self.module.globals[id.index()].name),
            K::ContextItem => f.write_str("."),
            K::Root => f.write_str("/"),
            K::Step(step) => self.step(step, f),
            K::Path(left, right) if matches!(left.kind, K::Root) => {
                write!(f, "/{}", self.at(Level::Step, right))
            }
            K::Path(left, right) => {
                write!(f, "{}/{}", self.at(own, left), self.at(Level::Step, right))
            }
            K::Filter(base, predicate) => write!(
                f,
                "{}[{}]",
                self.at(own, base),
                self.at(Level::Comma, &predicate.expr)
            ),
            K::And(all) => self.list(" and ", Level::Comparison, all).fmt(f),
            K::Or(all) => self.list(" or ", Level::And, all).fmt(f),
            K::Concat(all) => self.list(" || ", Level::Range, all).fmt(f),
            K::Negate(operand) => write!(f, "-{}", self.at(own, operand)),
            K::Plus(operand) => write!(f, "+{}", self.at(own, operand)),
            K::StringConstructor(parts) => self.template(parts, f),
            K::If(condition, a, b) => {
                write!(
                    f,
                    "if ({}) then {} else {}",
                    self.at(Level::Comma, condition),
                    self.single(a),
                    self.single(b)
                )
            }
            K::Switch(switch) => {
                write!(f, "switch ({})", self.at(Level::Comma, &switch.operand))?;
                for case in &switch.cases {
                    let values = self.list(" case ", Level::Single, &case.values);
                    write!(f, " case {values} return {}", self.single(&case.result))?;
                }
                write!(f, " default return {}", self.single(&switch.default))
            }
            K::Typeswitch(switch) => {
                write!(f, "typeswitch ({})", self.at(Level::Comma, &switch.operand))?;
                switch
                    .cases
                    .iter()
                    .chain([&switch.default])
                    .try_for_each(|case| self.case(case, f))
            }
            K::TryCatch(body, catches) => {
                write!(f, "try {}", self.braced(body))?;
                catches.iter().try_for_each(|it| {
                    write!(
                        f,
                        " catch {} {}",
                        joined(" | ", it.codes.iter()),
                        self.braced(&it.result)
                    )
                })
            }
            K::Flwor(clauses, result) => {
                clauses
                    .iter()
                    .try_for_each(|clause| self.clause(clause, f))?;
                write!(f, "return {}", self.single(result))
            }
            K::Quantified(quantifier, bindings, condition) => {
                let word = if *quantifier == Quantifier::Some {
                    "some"
                } else {
                    "every"
                };
                let bindings = joined(", ", bindings.iter().map(|it| self.binding(it, "in")));
                write!(f, "{word} {bindings} satisfies {}", self.single(condition))
            }
            K::InstanceOf(operand, ty) => {
                write!(f, "{} instance of {ty}", self.at(Level::Unary, operand))
            }
            K::Treat(operand, ty) => write!(f, "{} treat as {ty}", self.at(Level::Unary, operand)),
            K::Cast(cast) if cast.optional => {
                write!(f, "{}({})", cast_type(cast), self.single(&cast.operand))
            }
            K::Cast(cast) => write!(
                f,
                "{} cast as {}",
                self.at(Level::Unary, &cast.operand),
                cast_type(cast)
            ),
            K::Castable(cast) => {
                let mark = if cast.optional { "?" } else { "" };
                write!(
                    f,
                    "{} castable as {}{mark}",
                    self.at(Level::Unary, &cast.operand),
                    cast_type(cast)
                )
            }
            K::Call(callee, arguments) => {
                write!(f, "{}({})", self.callee(callee), self.commas(arguments))
            }
            K::FunctionRef(callee, arity) => write!(f, "{}#{arity}", self.callee(callee)),
            K::InlineFunction(inline) => self.inline_function(inline, f),
            K::DynamicCall(function, arguments) => {
                write!(f, "{}({})", self.at(own, function), self.commas(arguments))
            }
            K::PartialApplication(function, arguments) => {
                let argument = |it: &'a Option<Expr>| {
                    it.as_ref()
                        .map_or("?".to_owned(), |it| self.single(it).to_string())
                };
                write!(
                    f,
                    "{}({})",
                    self.at(own, function),
                    joined(", ", arguments.iter().map(argument))
                )
            }
            K::Map(entries) => {
                let entry = |(key, value): &'a (Expr, Expr)| {
                    format!("{} : {}", self.single(key), self.single(value))
                };
                write!(f, "map {{ {} }}", joined(", ", entries.iter().map(entry)))
            }
            K::SquareArray(members) => write!(f, "[{}]", self.commas(members)),
            K::CurlyArray(items) => write!(f, "array {}", self.braced(items)),
            K::Lookup(base, None) => write!(f, "{}?*", self.at(own, base)),
            K::Lookup(base, Some(key)) => {
                write!(f, "{}?({})", self.at(own, base), self.at(Level::Comma, key))
            }
            K::Document(content, ..) => write!(f, "document {}", self.braced(content)),
            K::Element(it) => write!(
                f,
                "element {} {{ {} }}",
                self.node_name(&it.name),
                self.commas(&it.content)
            ),
            K::Attribute(it) => {
                write!(f, "attribute {} {{ ", self.node_name(&it.name))?;
                if it.value.len() > 1 {
                    self.template(&it.value, f)?
                } else {
                    self.commas(&it.value).fmt(f)?
                }
                f.write_str(" }")
            }
            K::Text(content) => write!(f, "text {}", self.braced(content)),
            K::Comment(content) => write!(f, "comment {}", self.braced(content)),
            K::ProcessingInstruction(a, b) => write!(
                f,
                "processing-instruction {} {}",
                self.braced(a),
                self.braced(b)
            ),
            K::Namespace(a, b) => write!(f, "namespace {} {}", self.braced(a), self.braced(b)),
            K::Update(update) => self.update(update, f),
            K::CopyModify(copy) => {
                let copies = joined(", ", copy.copies.iter().map(|it| self.binding(it, ":=")));
                write!(
                    f,
                    "copy {copies} modify {} return {}",
                    self.single(&copy.modify),
                    self.single(&copy.result)
                )
            }
            K::Planned { original, .. } => self.single(original).fmt(f),
        }
    }

    fn step(self, step: &'a Step, f: &mut Formatter<'_>) -> Result {
        match (step.axis, &step.test) {
            (Axis::Parent, NodeTest::Any) => f.write_str("..")?,
            (Axis::Attribute, NodeTest::Attribute(name, None)) => write!(f, "@{name}")?,
            (Axis::Child, NodeTest::Element(name, None)) => name.fmt(f)?,
            (Axis::Child, test @ (NodeTest::Any | NodeTest::Text | NodeTest::Comment)) => {
                test.fmt(f)?
            }
            (axis, NodeTest::Element(name, None)) if axis != Axis::Attribute => {
                write!(f, "{}::{name}", axis.name())?
            }
            (axis, test) => write!(f, "{}::{test}", axis.name())?,
        }
        step.predicates
            .iter()
            .try_for_each(|it| write!(f, "[{}]", self.at(Level::Comma, &it.expr)))
    }

    fn template(self, parts: &'a [Expr], f: &mut Formatter<'_>) -> Result {
        f.write_str("``[")?;
        parts
            .iter()
            .try_for_each(|part| write!(f, "`{{{}}}`", self.at(Level::Comma, part)))?;
        f.write_str("]``")
    }

    fn case(self, case: &'a TypeswitchCase, f: &mut Formatter<'_>) -> Result {
        let variable = self.optional(" ", case.slot);
        if case.types.is_empty() {
            write!(f, " default{variable}")?;
        } else {
            let word = if case.slot.is_some() { " as" } else { "" };
            write!(
                f,
                " case{variable}{word} {}",
                joined(" | ", case.types.iter())
            )?;
        }
        write!(f, " return {}", self.single(&case.result))
    }

    fn clause(self, clause: &'a Clause, f: &mut Formatter<'_>) -> Result {
        match clause {
            Clause::For(it) => {
                let empty = if it.allowing_empty {
                    " allowing empty"
                } else {
                    ""
                };
                write!(
                    f,
                    "for {}{}",
                    self.variable(it.binding.slot),
                    declared(it.binding.declared.as_deref())
                )?;
                write!(
                    f,
                    "{empty}{} in {}",
                    self.optional(" at ", it.position),
                    self.single(&it.binding.value)
                )?;
            }
            Clause::Let(binding) => write!(f, "let {}", self.binding(binding, ":="))?,
            Clause::Window(window) => {
                let kind = if window.sliding {
                    "sliding"
                } else {
                    "tumbling"
                };
                write!(
                    f,
                    "for {kind} window {}",
                    self.binding(&window.binding, "in")
                )?;
                let words = ["start", if window.only_end { "only end" } else { "end" }];
                for (edge, word) in std::iter::once(&window.start).chain(&window.end).zip(words) {
                    write!(
                        f,
                        " {word}{}{}",
                        self.optional(" ", edge.current),
                        self.optional(" at ", edge.position)
                    )?;
                    write!(
                        f,
                        "{}{}",
                        self.optional(" previous ", edge.previous),
                        self.optional(" next ", edge.next)
                    )?;
                    write!(f, " when {}", self.single(&edge.when))?;
                }
            }
            Clause::Where(condition) => write!(f, "where {}", self.single(condition))?,
            Clause::GroupBy(group) => {
                write!(
                    f,
                    "group by {}",
                    joined(", ", group.keys.iter().map(|key| self.variable(key.to)))
                )?;
            }
            Clause::OrderBy(order) => {
                let keys = order.keys.iter().map(|key| {
                    let direction = if key.descending { " descending" } else { "" };
                    let empty = if key.empty_greatest {
                        " empty greatest"
                    } else {
                        ""
                    };
                    format!("{}{direction}{empty}", self.single(&key.value))
                });
                write!(f, "order by {}", joined(", ", keys))?;
            }
            Clause::Count(slot) => write!(f, "count {}", self.variable(*slot))?,
        }
        f.write_str(" ")
    }

    fn inline_function(self, inline: &'a InlineFunction, f: &mut Formatter<'_>) -> Result {
        let function = &*inline.function;
        if let Some(name) = &function.name {
            return write!(f, "{name}#{}", function.parameters.len());
        }
        let inner = Self {
            frame: &function.body.frame,
            ..self
        };
        let parameters = function.parameters.iter().zip(0..);
        let parameters = parameters
            .map(|(ty, at)| format!("{}{}", inner.variable(Slot(at)), declared(ty.as_ref())));
        let annotation = if function.updating { "%updating " } else { "" };
        write!(
            f,
            "{annotation}function({}){}",
            joined(", ", parameters),
            declared(function.result.as_ref())
        )?;
        write!(f, " {}", inner.braced(&function.body.expr))
    }

    fn update(self, update: &'a Update, f: &mut Formatter<'_>) -> Result {
        let (first, a, second, b) = match update {
            Update::Delete(target) => return write!(f, "delete node {}", self.single(target)),
            Update::Invoke {
                function,
                arguments,
            } => {
                return write!(
                    f,
                    "invoke updating ({})({})",
                    self.single(function),
                    self.commas(arguments)
                );
            }
            Update::Insert {
                source,
                position,
                target,
                ..
            } => {
                let place = match position {
                    InsertPosition::Into => "into",
                    InsertPosition::First => "as first into",
                    InsertPosition::Last => "as last into",
                    InsertPosition::Before => "before",
                    InsertPosition::After => "after",
                };
                ("insert", source, place, target)
            }
            Update::Replace { target, source, .. } => ("replace", target, "with", source),
            Update::ReplaceValue { target, value } => ("replace value of", target, "with", value),
            Update::Rename { target, name, .. } => ("rename", target, "as", name),
        };
        write!(
            f,
            "{first} node {} {second} {}",
            self.single(a),
            self.single(b)
        )
    }
}

fn literal(value: &Atomic, f: &mut Formatter<'_>) -> Result {
    let text = value.to_string();
    match value.ty() {
        AtomicType::Integer => f.write_str(&text),
        AtomicType::Decimal => write!(f, "{text}{}", if text.contains('.') { "" } else { ".0" }),
        AtomicType::Double if value.number().is_finite() => write!(f, "{:e}", value.number()),
        AtomicType::Boolean => write!(f, "{text}()"),
        AtomicType::String => quoted(&text, f),
        ty => write!(f, "{ty}({})", fmt::from_fn(|f| quoted(&text, f))),
    }
}

fn quoted(text: &str, f: &mut Formatter<'_>) -> Result {
    f.write_char('"')?;
    for c in text.chars() {
        match c {
            '"' => f.write_str("\"\"")?,
            '&' => f.write_str("&amp;")?,
            c if c.is_control() => write!(f, "&#{};", u32::from(c))?,
            c => f.write_char(c)?,
        }
    }
    f.write_char('"')
}
