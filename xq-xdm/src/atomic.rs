//! Atomic values.

use std::fmt;
use std::sync::Arc;

use crate::{
    AtomicType, DateTime, Decimal, Duration, Integer, QName, Result, Str, binary, err, float,
};

/// An atomic value. A variant that serves several types carries the exact one.
///
/// `==` tests that type and value are the same. The language's comparisons are on
/// [`Comparer`](crate::Comparer). `Display` writes the value as a cast to `xs:string` does.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Atomic {
    /// `xs:untypedAtomic`
    Untyped(Str),
    /// `xs:string` and its subtypes.
    String(Str, AtomicType),
    /// `xs:anyURI`
    AnyUri(Str),
    /// `xs:boolean`
    Boolean(bool),
    /// `xs:integer` and its subtypes.
    Integer(Integer, AtomicType),
    /// `xs:decimal`
    Decimal(Decimal),
    /// `xs:double`
    Double(f64),
    /// `xs:float`
    Float(f32),
    /// `xs:duration` and its two subtypes.
    Duration(Duration, AtomicType),
    /// `xs:dateTime`, `xs:date`, `xs:time` and the Gregorian fragments. The fields that the type
    /// lacks are as [`DateTime::restrict`] leaves them.
    DateTime(DateTime, AtomicType),
    /// `xs:hexBinary` and `xs:base64Binary`.
    Binary(Arc<[u8]>, AtomicType),
    /// `xs:QName`
    QName(QName),
}

impl Atomic {
    /// An `xs:string`.
    #[inline]
    pub fn string(text: impl Into<Str>) -> Self {
        Self::String(text.into(), AtomicType::String)
    }

    /// An `xs:untypedAtomic`.
    #[inline]
    pub fn untyped(text: impl Into<Str>) -> Self {
        Self::Untyped(text.into())
    }

    /// An `xs:anyURI`.
    pub fn any_uri(text: impl Into<Str>) -> Self {
        Self::AnyUri(text.into())
    }

    /// An `xs:integer`.
    #[inline]
    pub fn integer(value: impl Into<Integer>) -> Self {
        Self::Integer(value.into(), AtomicType::Integer)
    }

    /// The exact type.
    #[inline]
    pub fn ty(&self) -> AtomicType {
        match self {
            Self::String(_, ty)
            | Self::Integer(_, ty)
            | Self::Duration(_, ty)
            | Self::DateTime(_, ty)
            | Self::Binary(_, ty) => *ty,
            Self::Untyped(_) => AtomicType::UntypedAtomic,
            Self::AnyUri(_) => AtomicType::AnyUri,
            Self::Boolean(_) => AtomicType::Boolean,
            Self::Decimal(_) => AtomicType::Decimal,
            Self::Double(_) => AtomicType::Double,
            Self::Float(_) => AtomicType::Float,
            Self::QName(_) => AtomicType::QName,
        }
    }

    /// The text of a string, an untyped value or a URI.
    #[inline]
    pub fn as_str(&self) -> Option<&str> {
        match self {
            Self::Untyped(text) | Self::String(text, _) | Self::AnyUri(text) => Some(text),
            _ => None,
        }
    }

    /// The value of an `xs:boolean`.
    #[inline]
    pub fn as_bool(&self) -> Option<bool> {
        match self {
            Self::Boolean(value) => Some(*value),
            _ => None,
        }
    }

    /// The value of an `xs:integer`.
    #[inline]
    pub fn as_integer(&self) -> Option<&Integer> {
        match self {
            Self::Integer(value, _) => Some(value),
            _ => None,
        }
    }

    /// The value of an `xs:integer`, if it fits.
    #[inline]
    pub fn as_i64(&self) -> Option<i64> {
        self.as_integer()?.to_i64()
    }

    /// The value of an `xs:decimal` or an `xs:integer`.
    #[inline]
    pub fn as_decimal(&self) -> Option<Decimal> {
        match self {
            Self::Integer(value, _) => Some(value.into()),
            Self::Decimal(value) => Some(value.clone()),
            _ => None,
        }
    }

    /// Any number, promoted to `xs:double`.
    #[inline]
    pub fn as_f64(&self) -> Option<f64> {
        match self {
            Self::Double(value) => Some(*value),
            Self::Integer(value, _) => Some(value.to_f64()),
            Self::Decimal(value) => Some(value.to_f64()),
            Self::Float(value) => Some(f64::from(*value)),
            _ => None,
        }
    }

    /// Any number, as the nearest `xs:float`.
    pub fn as_f32(&self) -> Option<f32> {
        match self {
            Self::Float(value) => Some(*value),
            Self::Double(value) => Some(*value as f32),
            _ => Some(self.as_decimal()?.to_f32()),
        }
    }

    /// The value of an `xs:QName`.
    pub fn as_qname(&self) -> Option<&QName> {
        match self {
            Self::QName(name) => Some(name),
            _ => None,
        }
    }

    /// Whether the value is a number.
    #[inline]
    pub fn is_numeric(&self) -> bool {
        matches!(
            self,
            Self::Integer(..) | Self::Decimal(_) | Self::Double(_) | Self::Float(_)
        )
    }

    /// Whether the value is the `xs:double` or `xs:float` NaN.
    #[inline]
    pub fn is_nan(&self) -> bool {
        match self {
            Self::Double(value) => value.is_nan(),
            Self::Float(value) => value.is_nan(),
            _ => false,
        }
    }

    /// The result of `fn:number`: the cast to `xs:double`, or NaN where that fails.
    pub fn number(&self) -> f64 {
        match self {
            Self::Untyped(text) | Self::String(text, _) => float::parse_double(text),
            Self::Boolean(value) => Some(f64::from(*value)),
            _ => self.as_f64(),
        }
        .unwrap_or(f64::NAN)
    }

    /// The effective boolean value, or `FORG0006` if the type has none.
    #[inline]
    pub fn effective_boolean(&self) -> Result<bool> {
        Ok(match self {
            Self::Boolean(value) => *value,
            Self::Untyped(text) | Self::String(text, _) | Self::AnyUri(text) => !text.is_empty(),
            Self::Integer(value, _) => !value.is_zero(),
            Self::Decimal(value) => !value.is_zero(),
            Self::Double(value) => value.abs() > 0.0,
            Self::Float(value) => value.abs() > 0.0,
            _ => {
                return Err(err!(
                    FORG0006,
                    "{} has no effective boolean value",
                    self.ty()
                ));
            }
        })
    }

    /// The value as a cast to `xs:string` gives it.
    #[inline]
    pub fn to_str(&self) -> Str {
        match self {
            Self::Untyped(text) | Self::String(text, _) | Self::AnyUri(text) => text.clone(),
            _ => self.format(),
        }
    }

    fn format(&self) -> Str {
        match (self, self.as_i64()) {
            (_, Some(value)) => itoa::Buffer::new().format(value).into(),
            (Self::Boolean(value), _) => Str::from_static(if *value { "true" } else { "false" }),
            _ => {
                let mut text = String::with_capacity(32);
                self.write_to(&mut text);
                text.into()
            }
        }
    }

    /// Appends the value, as a cast to `xs:string` gives it.
    pub fn write_to(&self, out: &mut String) {
        match self {
            Self::Untyped(text) | Self::String(text, _) | Self::AnyUri(text) => out.push_str(text),
            Self::Boolean(value) => out.push_str(if *value { "true" } else { "false" }),
            Self::Integer(value, _) => value.write_to(out),
            Self::Decimal(value) => value.write_to(out),
            Self::Double(value) => float::write_double(*value, out),
            Self::Float(value) => float::write_float(*value, out),
            Self::Duration(value, ty) => value.write_to(*ty, out),
            Self::DateTime(value, ty) => value.write_to(*ty, out),
            Self::Binary(bytes, AtomicType::HexBinary) => binary::write_hex(bytes, out),
            Self::Binary(bytes, _) => binary::write_base64(bytes, out),
            Self::QName(name) => out.push_str(name.lexical()),
        }
    }
}

impl fmt::Display for Atomic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.to_str())
    }
}

macro_rules! conversions {
    ($($source:ty => $make:expr,)*) => {$(
        impl From<$source> for Atomic {
            #[inline]
            fn from(value: $source) -> Self {
                $make(value)
            }
        }

        impl From<$source> for crate::Item {
            #[inline]
            fn from(value: $source) -> Self {
                Self::Atomic(value.into())
            }
        }
    )*};
}

conversions! {
    bool => Atomic::Boolean,
    i32 => Atomic::integer,
    i64 => Atomic::integer,
    u32 => Atomic::integer,
    u64 => Atomic::integer,
    usize => Atomic::integer,
    Integer => Atomic::integer,
    Decimal => Atomic::Decimal,
    f64 => Atomic::Double,
    f32 => Atomic::Float,
    &str => Atomic::string,
    String => Atomic::string,
    Str => Atomic::string,
    QName => Atomic::QName,
}
