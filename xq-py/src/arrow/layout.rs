//! The types of columns: read from Python, or inferred from values.

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use xq_xdm::{Atomic, AtomicType, Item, Result, Sequence, err};

/// The most digits that an Arrow decimal of 128 bits holds.
const DECIMAL_DIGITS: u32 = 38;
/// The most digits after the point of an inferred decimal.
const INFERRED_SCALE: u32 = 18;
const MAX_DEPTH: usize = 64;

/// The type of a column. Python sees it as a pair of a name and a detail.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Layout {
    /// No value has been seen yet.
    Unknown,
    /// The Arrow type that stands for an XML Schema type.
    Scalar(AtomicType),
    Decimal {
        precision: u32,
        scale: u32,
    },
    List(Box<Layout>),
    /// Its entries are structs of a key and a value.
    Map(Box<Layout>),
    Struct(Vec<(String, Layout)>),
}

impl Layout {
    pub fn from_python(description: &Bound<'_, PyAny>) -> PyResult<Self> {
        let (name, detail): (String, Bound<'_, PyAny>) = description.extract()?;
        Ok(match name.as_str() {
            "decimal" => detail
                .extract()
                .map(|(precision, scale)| Self::Decimal { precision, scale })?,
            "list" => Self::List(Self::from_python(&detail)?.into()),
            "map" => Self::Map(Self::from_python(&detail)?.into()),
            "struct" => {
                let fields: Vec<(String, Bound<'_, PyAny>)> = detail.extract()?;
                let fields = fields
                    .into_iter()
                    .map(|(name, field)| Ok((name, Self::from_python(&field)?)));
                Self::Struct(fields.collect::<PyResult<_>>()?)
            }
            _ => Self::Scalar(
                AtomicType::from_local_name(&name)
                    .ok_or_else(|| PyValueError::new_err(format!("unknown column type {name}")))?,
            ),
        })
    }

    pub fn to_python<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        match self {
            Self::Unknown => Self::Scalar(AtomicType::String).to_python(py),
            Self::Scalar(ty) => (ty.local_name(), py.None()).into_bound_py_any(py),
            Self::Decimal { precision, scale } => {
                ("decimal", (precision, scale)).into_bound_py_any(py)
            }
            Self::List(member) => ("list", member.to_python(py)?).into_bound_py_any(py),
            Self::Map(entry) => ("map", entry.to_python(py)?).into_bound_py_any(py),
            Self::Struct(fields) => {
                let fields = fields
                    .iter()
                    .map(|(name, field)| Ok((name, field.to_python(py)?)));
                ("struct", fields.collect::<PyResult<Vec<_>>>()?).into_bound_py_any(py)
            }
        }
    }

    /// The narrowest layout that holds each item of `rows`.
    pub fn infer(rows: &Sequence) -> Result<Self> {
        let mut layout = Self::Unknown;
        rows.try_for_each(|row| layout.admit_item(row, 0))?;
        Ok(layout)
    }

    fn admit(&mut self, value: &Sequence, depth: usize) -> Result<()> {
        match value.as_single() {
            Some(item) => self.admit_item(item, depth),
            None if value.is_empty() => Ok(()),
            None => {
                self.as_list(|member| value.try_for_each(|item| member.admit_item(item, depth + 1)))
            }
        }
    }

    fn admit_item(&mut self, item: &Item, depth: usize) -> Result<()> {
        if depth > MAX_DEPTH {
            return Err(err!(
                XPDY0130,
                "the value passes the limit of {MAX_DEPTH} nested columns"
            ));
        }
        if matches!((&*self, item), (Self::Unknown, Item::Map(_))) {
            *self = Self::Struct(Vec::new());
        }
        match (&mut *self, item) {
            (_, Item::Array(array)) => self.as_list(|member| {
                array
                    .iter()
                    .try_for_each(|value| member.admit(value, depth + 1))
            }),
            (Self::List(member), _) => member.admit_item(item, depth + 1),
            (Self::Struct(fields), Item::Map(map)) => map.iter().try_for_each(|(key, value)| {
                let key = key.to_str();
                let index = fields
                    .iter()
                    .position(|field| field.0 == *key)
                    .unwrap_or_else(|| {
                        fields.push((key.to_string(), Self::Unknown));
                        fields.len() - 1
                    });
                fields[index].1.admit(value, depth + 1)
            }),
            (Self::Struct(_), _) | (_, Item::Map(_) | Item::Function(_)) => Err(err!(
                XPTY0004,
                "{} does not fit in a column with the values before it",
                item.describe()
            )),
            (_, _) => {
                self.widen(
                    item.as_atomic()
                        .map_or(Self::Scalar(AtomicType::String), Self::of_atomic),
                );
                Ok(())
            }
        }
    }

    /// Makes this a list of what it was, and lets `admit` widen the members.
    fn as_list(&mut self, admit: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let mut member = match std::mem::replace(self, Self::Unknown) {
            Self::List(member) => member,
            single => Box::new(single),
        };
        admit(&mut member)?;
        *self = Self::List(member);
        Ok(())
    }

    fn of_atomic(value: &Atomic) -> Self {
        use AtomicType as T;
        if let Some(exact) = value.as_decimal().filter(|_| value.as_i64().is_none()) {
            return Self::Decimal {
                precision: DECIMAL_DIGITS,
                scale: exact.scale().min(INFERRED_SCALE),
            };
        }
        Self::Scalar(match (value, value.ty().primitive()) {
            (_, T::Decimal) => T::Long,
            (Atomic::DateTime(time, _), T::DateTime) if time.timezone().is_some() => {
                T::DateTimeStamp
            }
            (Atomic::Duration(_, T::DayTimeDuration), _) => T::DayTimeDuration,
            (Atomic::Binary(..), _) => T::Base64Binary,
            (_, ty @ (T::Boolean | T::Double | T::Float | T::DateTime | T::Date | T::Time)) => ty,
            _ => T::String,
        })
    }

    fn widen(&mut self, other: Self) {
        use AtomicType as T;
        let is_number = |layout: &Self| {
            matches!(
                layout,
                Self::Decimal { .. } | Self::Scalar(T::Long | T::Float | T::Double)
            )
        };
        *self = match (&*self, &other) {
            (Self::Unknown, _) | (Self::Scalar(T::Long), Self::Decimal { .. }) => other,
            (Self::Decimal { scale, .. }, Self::Decimal { scale: wider, .. }) if wider > scale => {
                other
            }
            (Self::Decimal { .. }, Self::Decimal { .. } | Self::Scalar(T::Long)) => return,
            (own, _) if *own == other => return,
            (own, _) if is_number(own) && is_number(&other) => Self::Scalar(T::Double),
            _ => Self::Scalar(T::String),
        };
    }
}
