//! What a rewrite must know before it moves, repeats or drops an expression.

use xq_xdm::Properties;
use xq_xdm::internal::with_stack;

use crate::Kinds;
use crate::ir::{Callee, Expr, ExprKind, Frame, Function, Known, Predicate, Slot, Update};

const FOCUS: [Properties; 3] = [Properties::FOCUS, Properties::POSITION, Properties::LAST];
const EFFECTS: [Properties; 4] = [
    Properties::CONTEXT,
    Properties::NONDETERMINISTIC,
    Properties::CONSTRUCTS_NODES,
    Properties::HIGHER_ORDER,
];

/// The flags of `properties` that are among `wanted`.
fn select(properties: Properties, wanted: &[Properties]) -> Properties {
    let present = wanted.iter().filter(|&&flag| properties.contains(flag));
    present.fold(Properties::NONE, |all, &flag| all | flag)
}

impl Callee {
    /// What a call does, apart from its arguments.
    pub fn properties(&self) -> Properties {
        match self {
            Self::Builtin(builtin) if builtin.known == Known::FunctionLookup => FOCUS
                .into_iter()
                .fold(builtin.definition.properties, Properties::union),
            Self::Builtin(builtin) => builtin.definition.properties,
            Self::User { properties, .. } => *properties,
        }
    }
}

impl Function {
    /// What the body does that a caller can observe, other than updates.
    pub(crate) fn effects(&self) -> Properties {
        select(self.body.expr.effects(), &EFFECTS)
    }
}

impl Expr {
    /// The union of [`Expr::focus_use`] and [`Expr::effects`].
    pub fn properties(&self) -> Properties {
        self.focus_use() | self.effects()
    }

    /// Which parts of its own focus the expression reads: `FOCUS`, `POSITION` and `LAST`.
    pub fn focus_use(&self) -> Properties {
        with_stack(|| {
            let mut found = match &self.kind {
                ExprKind::ContextItem | ExprKind::Root | ExprKind::Step(_) => {
                    return Properties::FOCUS;
                }
                ExprKind::Path(base, _)
                | ExprKind::Filter(base, _)
                | ExprKind::SimpleMap(base, _) => {
                    return base.focus_use();
                }
                ExprKind::Call(callee, _) | ExprKind::FunctionRef(callee, _) => {
                    select(callee.properties(), &FOCUS)
                }
                _ => Properties::NONE,
            };
            self.for_each_child(&mut |child| found = found | child.focus_use());
            found
        })
    }

    /// The properties that do not concern the focus. `HIGHER_ORDER` means that the expression
    /// calls function items, which may construct nodes or be nondeterministic.
    pub fn effects(&self) -> Properties {
        with_stack(|| {
            let mut found = match &self.kind {
                ExprKind::Document(..)
                | ExprKind::Element(_)
                | ExprKind::Attribute(_)
                | ExprKind::Text(_)
                | ExprKind::Comment(_)
                | ExprKind::ProcessingInstruction(..)
                | ExprKind::Namespace(..) => Properties::CONSTRUCTS_NODES,
                ExprKind::DynamicCall(..) => Properties::HIGHER_ORDER,
                ExprKind::Update(update) if matches!(**update, Update::Invoke { .. }) => {
                    Properties::UPDATING | Properties::HIGHER_ORDER
                }
                ExprKind::Update(_) => Properties::UPDATING,
                ExprKind::Call(callee, _) => {
                    let all = callee.properties();
                    select(all, &EFFECTS) | select(all, &[Properties::UPDATING])
                }
                ExprKind::CopyModify(_) => Properties::CONSTRUCTS_NODES,
                _ => Properties::NONE,
            };
            self.for_each_child(&mut |child| found = found | child.effects());
            // The updates of a `modify` clause are applied on the spot.
            if matches!(self.kind, ExprKind::CopyModify(_)) {
                select(found, &EFFECTS)
            } else {
                found
            }
        })
    }

    /// Whether evaluating it twice with the same focus and variables gives identical items, and
    /// nothing else can tell how often it ran.
    pub fn is_repeatable(&self) -> bool {
        !self.effects().intersects(
            Properties::NONDETERMINISTIC
                | Properties::CONSTRUCTS_NODES
                | Properties::UPDATING
                | Properties::HIGHER_ORDER,
        )
    }

    /// The local variables that it reads but does not bind, in ascending order.
    pub fn free_variables(&self) -> Vec<Slot> {
        let (mut read, mut bound) = (Vec::new(), Vec::new());
        self.walk(&mut |expr| match &expr.kind {
            ExprKind::Local(slot) => read.push(*slot),
            ExprKind::InlineFunction(inline) => {
                read.extend(inline.captures.iter().map(|it| it.from))
            }
            ExprKind::Flwor(clauses, _) => {
                clauses
                    .iter()
                    .for_each(|clause| clause.for_each_bound_slot(|slot| bound.push(slot)));
            }
            ExprKind::Quantified(_, bindings, _) => bound.extend(bindings.iter().map(|it| it.slot)),
            ExprKind::CopyModify(copy) => bound.extend(copy.copies.iter().map(|it| it.slot)),
            ExprKind::Typeswitch(switch) => {
                bound.extend(
                    switch
                        .cases
                        .iter()
                        .chain([&switch.default])
                        .filter_map(|it| it.slot),
                );
            }
            ExprKind::TryCatch(_, catches) => bound.extend(catches.iter().flat_map(|it| it.slots)),
            _ => {}
        });
        bound.sort_unstable();
        read.sort_unstable();
        read.dedup();
        read.retain(|slot| bound.binary_search(slot).is_err());
        read
    }
}

impl Predicate {
    /// Makes a predicate and works out its flags.
    pub fn new(expr: Expr, frame: &Frame) -> Self {
        let mut predicate = Self::unexamined(expr);
        predicate.refresh(frame);
        predicate
    }

    /// A predicate with the flags that are safe for any expression.
    pub(crate) fn unexamined(expr: Expr) -> Self {
        Self {
            expr,
            uses_item: true,
            uses_position: true,
            uses_last: true,
            may_be_numeric: true,
        }
    }

    /// Works out the flags again, after a change to the expression.
    pub fn refresh(&mut self, frame: &Frame) {
        let focus = self.expr.focus_use();
        self.uses_item = focus.contains(Properties::FOCUS);
        self.uses_position = focus.contains(Properties::POSITION);
        self.uses_last = focus.contains(Properties::LAST);
        self.may_be_numeric = self
            .expr
            .static_type(frame)
            .kinds
            .intersects(Kinds::NUMERIC);
    }
}
