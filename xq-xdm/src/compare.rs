//! Value comparisons, general comparisons and sort orders.

use std::cmp::Ordering;
use std::fmt;

use crate::{
    Atomic, AtomicType, Collation, Error, Item, Key, Result, Sequence, StaticContext, err,
    parse_double,
};

/// One of the six comparisons.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CompareOp {
    /// `eq`, `=`
    Eq,
    /// `ne`, `!=`
    Ne,
    /// `lt`, `<`
    Lt,
    /// `le`, `<=`
    Le,
    /// `gt`, `>`
    Gt,
    /// `ge`, `>=`
    Ge,
}

impl CompareOp {
    /// The comparison that gives the same result with the operands exchanged.
    pub const fn flip(self) -> Self {
        match self {
            Self::Lt => Self::Gt,
            Self::Le => Self::Ge,
            Self::Gt => Self::Lt,
            Self::Ge => Self::Le,
            Self::Eq | Self::Ne => self,
        }
    }

    /// Whether the comparison is true of operands in this order. `None` stands for a NaN.
    #[inline]
    pub fn holds(self, order: Option<Ordering>) -> bool {
        let Some(order) = order else {
            return self == Self::Ne;
        };
        match self {
            Self::Eq => order.is_eq(),
            Self::Ne => order.is_ne(),
            Self::Lt => order.is_lt(),
            Self::Le => order.is_le(),
            Self::Gt => order.is_gt(),
            Self::Ge => order.is_ge(),
        }
    }

    /// The symbol of the general comparison.
    pub const fn symbol(self) -> &'static str {
        ["=", "!=", "<", "<=", ">", ">="][self as usize]
    }

    /// The keyword of the value comparison.
    pub const fn keyword(self) -> &'static str {
        ["eq", "ne", "lt", "le", "gt", "ge"][self as usize]
    }
}

/// Compares atomic values under a collation and an implicit timezone.
///
/// The default compares code points and takes UTC.
#[derive(Clone, Copy, Default)]
pub struct Comparer<'a> {
    /// `None` for code points.
    collation: Option<&'a dyn Collation>,
    timezone: i16,
    namespaces: Option<&'a StaticContext>,
}

impl<'a> Comparer<'a> {
    /// `timezone` is in minutes east of UTC.
    pub fn new(collation: &'a dyn Collation, timezone: i16) -> Self {
        Self {
            collation: (!collation.is_codepoint()).then_some(collation),
            timezone,
            namespaces: None,
        }
    }

    /// Resolves prefixes in `context` where a general comparison casts an untyped value to a QName.
    #[must_use]
    pub fn with_namespaces(self, context: &'a StaticContext) -> Self {
        Self {
            namespaces: Some(context),
            ..self
        }
    }

    /// Orders two strings.
    #[inline]
    pub fn strings(&self, a: &str, b: &str) -> Ordering {
        self.collation
            .map_or_else(|| a.cmp(b), |collation| collation.compare(a, b))
    }

    /// A value comparison, such as `a eq b`. Untyped values count as strings.
    #[inline]
    pub fn value(&self, op: CompareOp, a: &Atomic, b: &Atomic) -> Result<bool> {
        let ordered = !matches!(op, CompareOp::Eq | CompareOp::Ne);
        self.relate(a, b, ordered)
            .map(|order| op.holds(order))
            .ok_or_else(|| incomparable(a, b))
    }

    /// The order for sorting, in which NaN comes first, or `XPTY0004` for types without one.
    #[inline]
    pub fn order(&self, a: &Atomic, b: &Atomic) -> Result<Ordering> {
        let order = self.relate(a, b, true).ok_or_else(|| incomparable(a, b))?;
        Ok(order.unwrap_or_else(|| b.is_nan().cmp(&a.is_nan())))
    }

    /// Equality as `fn:deep-equal` has it: NaN equals NaN, and incomparable values are unequal.
    #[inline]
    pub fn equal(&self, a: &Atomic, b: &Atomic) -> bool {
        match self.relate(a, b, false) {
            Some(Some(order)) => order.is_eq(),
            Some(None) => a.is_nan() && b.is_nan(),
            None => false,
        }
    }

    /// A key that hashes and compares as [`equal`](Self::equal) does.
    #[inline]
    pub fn key(&self, value: &Atomic) -> Key {
        Key(match (value, self.collation.zip(value.as_str())) {
            (_, Some((collation, text))) => {
                let mut key = Vec::new();
                collation.write_key(text, &mut key);
                Atomic::Binary(key.into(), AtomicType::String)
            }
            (Atomic::DateTime(value, ty), _) => Atomic::DateTime(
                value.with_timezone(value.timezone().or(Some(self.timezone))),
                *ty,
            ),
            _ => value.clone(),
        })
    }

    /// One pair of a general comparison: an untyped value takes its type from the other.
    #[inline]
    pub fn general_pair(&self, op: CompareOp, a: &Atomic, b: &Atomic) -> Result<bool> {
        match (a, b) {
            (Atomic::Untyped(text), _) => self.untyped(op, text, b),
            (_, Atomic::Untyped(text)) => self.untyped(op.flip(), text, a),
            _ => self.value(op, a, b),
        }
    }

    /// One pair of a general comparison whose left value is the untyped `text`.
    #[inline]
    pub fn untyped(&self, op: CompareOp, text: &str, other: &Atomic) -> Result<bool> {
        if let Some(other) = other.as_str() {
            return Ok(match (op, self.collation) {
                (CompareOp::Eq, None) => text == other,
                _ => op.holds(Some(self.strings(text, other))),
            });
        }
        if let Some(other) = other.as_f64() {
            let number =
                parse_double(text).ok_or_else(|| crate::cast::invalid(text, AtomicType::Double))?;
            return Ok(op.holds(number.partial_cmp(&other)));
        }
        let value = match (other.ty(), self.namespaces) {
            (ty @ (AtomicType::DayTimeDuration | AtomicType::YearMonthDuration), _) => {
                Atomic::parse(text, ty)
            }
            (AtomicType::QName, Some(context)) => {
                Atomic::string(text).cast_with(AtomicType::QName, context)
            }
            (ty, _) => Atomic::parse(text, ty.primitive()),
        };
        self.value(op, &value?, other)
    }

    /// A general comparison, such as `a = b`: whether it holds for some pair of atomized values.
    pub fn general(&self, op: CompareOp, a: &Sequence, b: &Sequence) -> Result<bool> {
        if let (Some(a), Some(b)) = (a.as_atomic(), b.as_atomic()) {
            return self.general_pair(op, a, b);
        }
        // The shorter side is atomized once; the longer is read only until a pair is found.
        let (op, long, short) = if a.len() >= b.len() {
            (op, a, b)
        } else {
            (op.flip(), b, a)
        };
        if let Some(value) = short.as_atomic() {
            return self.any(op, long, value);
        }
        if let Some(Item::Node(node)) = short.as_single() {
            return self.any(op, long, &Atomic::of_node(node.tree(), node.row()));
        }
        if op == CompareOp::Eq && short.len() >= 16 && long.as_range().is_none() {
            let (long, short) = (long.atomics()?, short.atomics()?);
            let all = |test: fn(&Atomic) -> bool| long.iter().chain(&short).all(test);
            if all(|value| value.as_str().is_some()) || all(|value| value.as_integer().is_some()) {
                let keys: foldhash::HashSet<Key> =
                    short.iter().map(|value| self.key(value)).collect();
                return Ok(long.iter().any(|value| keys.contains(&self.key(value))));
            }
        }
        for item in short {
            for value in &Sequence::from(item).atomize()? {
                if value
                    .as_atomic()
                    .map_or(Ok(false), |value| self.any(op, long, value))?
                {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Whether `item op value` for some atomized item of `sequence`.
    fn any(&self, op: CompareOp, sequence: &Sequence, value: &Atomic) -> Result<bool> {
        if let (Some(range), Some(value)) = (sequence.as_range(), value.as_integer()) {
            let (first, last) = (
                crate::Integer::from(*range.start()),
                crate::Integer::from(*range.end()),
            );
            return Ok(match op {
                CompareOp::Eq => first <= *value && *value <= last,
                _ => op.holds(first.partial_cmp(value)) || op.holds(last.partial_cmp(value)),
            });
        }
        let node = |tree: &std::sync::Arc<crate::Tree>, row| match tree.kind(row) {
            crate::NodeKind::Element | crate::NodeKind::Attribute | crate::NodeKind::Text => {
                self.untyped(op, tree.string_value(row), value)
            }
            _ => self.general_pair(op, &Atomic::of_node(tree, row), value),
        };
        let item = |item: &Item| match item {
            Item::Atomic(own) => self.general_pair(op, own, value),
            Item::Node(own) => node(own.tree(), own.row()),
            _ => self.any(op, &Sequence::from(item.clone()).atomize()?, value),
        };
        let decided = |outcome: &Result<bool>| !matches!(outcome, Ok(false));
        match (sequence.as_rows(), sequence.as_slice()) {
            (Some((tree, rows)), _) => rows.iter().map(|&row| node(tree, row)).find(decided),
            (_, Some(items)) => items.iter().map(item).find(decided),
            _ => sequence.iter().map(|own| item(&own)).find(decided),
        }
        .unwrap_or(Ok(false))
    }

    /// `None` if the types cannot be compared, and `Some(None)` if the values are unequal and have
    /// no order. `ordered` rules out the types that have only equality.
    #[inline]
    fn relate(&self, a: &Atomic, b: &Atomic, ordered: bool) -> Option<Option<Ordering>> {
        match (a, b) {
            (Atomic::Integer(a, _), Atomic::Integer(b, _)) => Some(a.partial_cmp(b)),
            (Atomic::Double(a), Atomic::Double(b)) => Some(a.partial_cmp(b)),
            _ => match a.as_str() {
                Some(a) => Some(Some(self.strings(a, b.as_str()?))),
                None => self.relate_others(a, b, ordered),
            },
        }
    }

    fn relate_others(&self, a: &Atomic, b: &Atomic, ordered: bool) -> Option<Option<Ordering>> {
        use AtomicType as T;
        let equality = |equal: bool| (!ordered).then_some(equal.then_some(Ordering::Equal));
        Some(match (a, b) {
            (Atomic::Double(_), _) | (_, Atomic::Double(_)) => {
                a.as_f64()?.partial_cmp(&b.as_f64()?)
            }
            (Atomic::Float(_), _) | (_, Atomic::Float(_)) => a.as_f32()?.partial_cmp(&b.as_f32()?),
            (Atomic::Boolean(a), Atomic::Boolean(b)) => a.partial_cmp(b),
            (
                Atomic::Duration(a, T::YearMonthDuration),
                Atomic::Duration(b, T::YearMonthDuration),
            ) => a.months().partial_cmp(&b.months()),
            (Atomic::Duration(a, T::DayTimeDuration), Atomic::Duration(b, T::DayTimeDuration)) => {
                a.nanoseconds().partial_cmp(&b.nanoseconds())
            }
            (Atomic::Duration(a, _), Atomic::Duration(b, _)) => equality(a == b)?,
            (Atomic::DateTime(a, ty), Atomic::DateTime(b, other))
                if ty.primitive() == other.primitive() =>
            {
                let order = a.instant(self.timezone).cmp(&b.instant(self.timezone));
                match ty.primitive() {
                    T::DateTime | T::Date | T::Time => Some(order),
                    _ => equality(order.is_eq())?,
                }
            }
            (Atomic::Binary(a, ty), Atomic::Binary(b, other)) if ty == other => a.partial_cmp(b),
            (Atomic::QName(a), Atomic::QName(b)) => equality(a == b)?,
            _ => a.as_decimal()?.partial_cmp(&b.as_decimal()?),
        })
    }
}

impl fmt::Debug for Comparer<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Comparer")
            .field("collation", &self.collation.map(Collation::uri))
            .field("timezone", &self.timezone)
            .finish_non_exhaustive()
    }
}

#[cold]
fn incomparable(a: &Atomic, b: &Atomic) -> Error {
    if a.ty() == b.ty() {
        return err!(XPTY0004, "values of {} have no order", a.ty());
    }
    let describe = |value: &Atomic| Item::Atomic(value.clone()).describe();
    err!(
        XPTY0004,
        "cannot compare {} with {}",
        describe(a),
        describe(b)
    )
}
