//! Casts between atomic types.

use std::borrow::Cow;

use crate::AtomicType as T;
use crate::error::excerpt;
use crate::lexical::{self, collapse, trim};
use crate::{
    Atomic, AtomicType, DateTime, Decimal, Duration, Error, Integer, QName, Result, Sequence,
    StaticContext, binary, err, float,
};

/// The namespaces in scope of a cast to `xs:QName`.
pub trait PrefixResolver {
    /// The URI bound to `prefix`. The empty prefix asks for the default element namespace.
    fn resolve(&self, prefix: &str) -> Option<String>;
}

impl<F: Fn(&str) -> Option<String>> PrefixResolver for F {
    fn resolve(&self, prefix: &str) -> Option<String> {
        self(prefix)
    }
}

impl PrefixResolver for StaticContext {
    fn resolve(&self, prefix: &str) -> Option<String> {
        self.namespace(prefix).map(str::to_owned)
    }
}

impl Atomic {
    /// `self cast as target`, with no namespaces in scope.
    pub fn cast(&self, target: AtomicType) -> Result<Self> {
        let source = self.ty();
        let not_finite = || err!(FOCA0002, "{self} cannot be cast to {target}");
        let impossible = || err!(XPTY0004, "{source} cannot be cast to {target}");
        Ok(match (self, target.primitive()) {
            _ if source == target => self.clone(),
            _ if target == T::String => Self::string(self.to_str()),
            (_, T::UntypedAtomic) => Self::Untyped(self.to_str()),
            (Self::Untyped(text) | Self::String(text, _), _) => Self::parse(text, target)?,
            (_, T::String | T::Error) => Self::parse(&self.to_str(), target)?,
            (_, T::Numeric) if self.is_numeric() => self.clone(),
            (Self::Boolean(value), T::Decimal | T::Float | T::Double | T::Numeric) => {
                Self::Double(f64::from(*value)).cast(target)?
            }
            (_, T::Double) => Self::Double(self.as_f64().ok_or_else(impossible)?),
            (_, T::Float) => Self::Float(self.as_f32().ok_or_else(impossible)?),
            (_, T::Boolean) if self.is_numeric() => Self::Boolean(self.effective_boolean()?),
            (Self::Integer(value, _), _) if target == T::Decimal => Self::Decimal(value.into()),
            (Self::Integer(value, _), T::Decimal) => restrict_integer(value.clone(), target)?,
            (Self::Decimal(value), T::Decimal) => restrict_integer(value.truncate(), target)?,
            (Self::Double(_) | Self::Float(_), T::Decimal) if target == T::Decimal => {
                Self::Decimal(Decimal::from_f64(self.number()).ok_or_else(not_finite)?)
            }
            (Self::Double(_) | Self::Float(_), T::Decimal) => restrict_integer(
                Integer::from_f64(self.number()).ok_or_else(not_finite)?,
                target,
            )?,
            (Self::Duration(value, _), T::Duration) => {
                Self::Duration(value.restrict(target), target)
            }
            (Self::Binary(bytes, _), T::HexBinary | T::Base64Binary) => {
                Self::Binary(bytes.clone(), target)
            }
            (Self::DateTime(value, _), _) if converts(source, target) => {
                if target == T::DateTimeStamp && value.timezone().is_none() {
                    return Err(invalid(&self.to_str(), target));
                }
                Self::DateTime(value.restrict(target), target)
            }
            _ => return Err(impossible()),
        })
    }

    /// `self cast as target`, with `namespaces` for the prefix of a QName.
    pub fn cast_with(&self, target: AtomicType, namespaces: &dyn PrefixResolver) -> Result<Self> {
        match (self, target) {
            (Self::Untyped(text) | Self::String(text, _), T::QName) => {
                parse_qname(text, namespaces)
            }
            _ => self.cast(target),
        }
    }

    /// The cast to a list type such as `xs:NMTOKENS`, whose members have the type `member`.
    pub fn cast_to_list(&self, member: AtomicType) -> Result<Sequence> {
        let list = crate::SchemaType::List(member);
        let (Self::Untyped(text) | Self::String(text, _)) = self else {
            return Err(err!(XPTY0004, "{} cannot be cast to {list}", self.ty()));
        };
        if trim(text).is_empty() {
            return Err(err!(FORG0001, "{list} needs at least one member"));
        }
        lexical::tokens(text)
            .map(|token| Self::parse(token, member))
            .collect()
    }

    /// Casts text to `target`.
    pub fn parse(text: &str, target: AtomicType) -> Result<Self> {
        let trimmed = trim(text);
        let value = match target.primitive() {
            T::Double | T::Numeric => float::parse_double(text).map(Self::Double),
            T::Float => float::parse(text).map(Self::Float),
            T::Decimal if target == T::Decimal => Decimal::parse(trimmed).map(Self::Decimal),
            T::Decimal => Integer::parse(trimmed)
                .map(|value| restrict_integer(value, target))
                .transpose()?,
            T::String => {
                restrict_string(text, target).map(|text| Self::String(text.into(), target))
            }
            T::UntypedAtomic | T::AnyAtomic => Some(Self::untyped(text)),
            T::AnyUri => Some(Self::any_uri(collapse(text))),
            T::Boolean => match trimmed {
                "true" | "1" => Some(true.into()),
                "false" | "0" => Some(false.into()),
                _ => None,
            },
            T::Duration => Some(Self::Duration(Duration::parse(trimmed, target)?, target)),
            T::HexBinary => {
                binary::parse_hex(trimmed).map(|bytes| Self::Binary(bytes.into(), target))
            }
            T::Base64Binary => {
                binary::parse_base64(trimmed).map(|bytes| Self::Binary(bytes.into(), target))
            }
            T::QName => Some(parse_qname(text, &|prefix: &str| {
                (prefix == "xml").then(|| crate::ns::XML.to_owned())
            })?),
            T::Notation | T::Error => None,
            _ => Some(Self::DateTime(DateTime::parse(trimmed, target)?, target)),
        };
        value.ok_or_else(|| invalid(text, target))
    }
}

/// Whether [`Atomic::parse`] succeeds. For numbers, it spares the message of a failure.
#[inline]
pub fn parses_as(text: &str, target: AtomicType) -> bool {
    match target {
        T::Double | T::Float | T::Numeric => float::parse_double(text).is_some(),
        T::Decimal => Decimal::parse(trim(text)).is_some(),
        _ if target.primitive() == T::Decimal => {
            Integer::parse(trim(text)).is_some_and(|value| restrict_integer(value, target).is_ok())
        }
        _ => Atomic::parse(text, target).is_ok(),
    }
}

#[cold]
pub(crate) fn invalid(text: &str, target: AtomicType) -> Error {
    err!(FORG0001, "{} is not a valid {target}", excerpt(text))
}

/// Whether one date or time type can be cast to another type.
fn converts(source: AtomicType, target: AtomicType) -> bool {
    match target.primitive() {
        T::Time => source.primitive() == T::DateTime,
        T::DateTime | T::Date | T::GYearMonth | T::GYear | T::GMonthDay | T::GMonth | T::GDay => {
            matches!(source.primitive(), T::DateTime | T::Date)
        }
        _ => false,
    }
}

fn parse_qname(text: &str, namespaces: &dyn PrefixResolver) -> Result<Atomic> {
    let (prefix, local) =
        lexical::split_qname(trim(text)).ok_or_else(|| invalid(text, T::QName))?;
    let uri = namespaces.resolve(prefix).unwrap_or_default();
    if uri.is_empty() && !prefix.is_empty() {
        return Err(err!(
            FONS0004,
            "the prefix \"{prefix}\" is not bound to a namespace"
        ));
    }
    Ok(QName::new(&uri, prefix, local).into())
}

fn restrict_string(text: &str, target: AtomicType) -> Option<Cow<'_, str>> {
    let is_valid = match target {
        T::String => return Some(text.into()),
        T::NormalizedString => return Some(text.replace(lexical::is_whitespace, " ").into()),
        T::Token => return Some(collapse(text)),
        T::Language => lexical::is_language,
        T::NmToken => lexical::is_nmtoken,
        T::Name => lexical::is_name,
        _ => lexical::is_ncname,
    };
    is_valid(trim(text)).then(|| trim(text).into())
}

fn restrict_integer(value: Integer, target: AtomicType) -> Result<Atomic> {
    let within = |least: i128, most: i128| {
        value
            .to_i128()
            .is_some_and(|value| (least..=most).contains(&value))
    };
    let signed = |bits: u32| within(-(1 << (bits - 1)), (1 << (bits - 1)) - 1);
    let unsigned = |bits: u32| within(0, (1 << bits) - 1);
    let fits = match target {
        T::NonPositiveInteger => value.signum() <= 0,
        T::NegativeInteger => value.signum() < 0,
        T::NonNegativeInteger => value.signum() >= 0,
        T::PositiveInteger => value.signum() > 0,
        T::Long => signed(64),
        T::Int => signed(32),
        T::Short => signed(16),
        T::Byte => signed(8),
        T::UnsignedLong => unsigned(64),
        T::UnsignedInt => unsigned(32),
        T::UnsignedShort => unsigned(16),
        T::UnsignedByte => unsigned(8),
        _ => true,
    };
    if fits {
        Ok(Atomic::Integer(value, target))
    } else {
        Err(invalid(&value.to_string(), target))
    }
}
