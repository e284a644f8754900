//! The built-in types of XML Schema.

use std::fmt;

macro_rules! atomic_types {
    ($($variant:ident $name:literal $parent:ident $primitive:ident,)*) => {
        /// A built-in atomic type, or one of the unions `xs:numeric` and `xs:error`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum AtomicType {
            $(#[doc = concat!("`xs:", $name, "`")] $variant,)*
        }

        impl AtomicType {
            /// Every type.
            pub const ALL: &[AtomicType] = &[$(Self::$variant),*];

            /// The name in the XML Schema namespace.
            pub const fn local_name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            /// The type with this name in the XML Schema namespace.
            pub fn from_local_name(name: &str) -> Option<Self> {
                match name { $($name => Some(Self::$variant),)* _ => None }
            }

            /// The primitive type that this one derives from: `xs:decimal` for `xs:int`.
            #[inline]
            pub const fn primitive(self) -> Self {
                match self { $(Self::$variant => Self::$primitive,)* }
            }

            #[inline]
            const fn base(self) -> Self {
                match self { $(Self::$variant => Self::$parent,)* }
            }
        }
    };
}

atomic_types! {
    AnyAtomic "anyAtomicType" AnyAtomic AnyAtomic,
    Numeric "numeric" AnyAtomic Numeric,
    Error "error" AnyAtomic Error,
    UntypedAtomic "untypedAtomic" AnyAtomic UntypedAtomic,
    String "string" AnyAtomic String,
    NormalizedString "normalizedString" String String,
    Token "token" NormalizedString String,
    Language "language" Token String,
    NmToken "NMTOKEN" Token String,
    Name "Name" Token String,
    NcName "NCName" Name String,
    Id "ID" NcName String,
    IdRef "IDREF" NcName String,
    Entity "ENTITY" NcName String,
    AnyUri "anyURI" AnyAtomic AnyUri,
    Boolean "boolean" AnyAtomic Boolean,
    Double "double" Numeric Double,
    Float "float" Numeric Float,
    Decimal "decimal" Numeric Decimal,
    Integer "integer" Decimal Decimal,
    NonPositiveInteger "nonPositiveInteger" Integer Decimal,
    NegativeInteger "negativeInteger" NonPositiveInteger Decimal,
    Long "long" Integer Decimal,
    Int "int" Long Decimal,
    Short "short" Int Decimal,
    Byte "byte" Short Decimal,
    NonNegativeInteger "nonNegativeInteger" Integer Decimal,
    PositiveInteger "positiveInteger" NonNegativeInteger Decimal,
    UnsignedLong "unsignedLong" NonNegativeInteger Decimal,
    UnsignedInt "unsignedInt" UnsignedLong Decimal,
    UnsignedShort "unsignedShort" UnsignedInt Decimal,
    UnsignedByte "unsignedByte" UnsignedShort Decimal,
    Duration "duration" AnyAtomic Duration,
    YearMonthDuration "yearMonthDuration" Duration Duration,
    DayTimeDuration "dayTimeDuration" Duration Duration,
    DateTime "dateTime" AnyAtomic DateTime,
    DateTimeStamp "dateTimeStamp" DateTime DateTime,
    Date "date" AnyAtomic Date,
    Time "time" AnyAtomic Time,
    GYearMonth "gYearMonth" AnyAtomic GYearMonth,
    GYear "gYear" AnyAtomic GYear,
    GMonthDay "gMonthDay" AnyAtomic GMonthDay,
    GDay "gDay" AnyAtomic GDay,
    GMonth "gMonth" AnyAtomic GMonth,
    HexBinary "hexBinary" AnyAtomic HexBinary,
    Base64Binary "base64Binary" AnyAtomic Base64Binary,
    QName "QName" AnyAtomic QName,
    Notation "NOTATION" AnyAtomic Notation,
}

impl AtomicType {
    /// The nearest supertype. That of `xs:double`, `xs:float` and `xs:decimal` is `xs:numeric`.
    pub fn parent(self) -> Option<Self> {
        (self != Self::AnyAtomic).then(|| self.base())
    }

    /// Whether every value of this type is a value of `other`.
    #[inline]
    pub fn is_subtype_of(self, other: Self) -> bool {
        let mut ty = self;
        while ty != other {
            if ty == Self::AnyAtomic {
                return self == Self::Error;
            }
            ty = ty.base();
        }
        true
    }

    /// Whether this is `xs:numeric` or one of its subtypes.
    #[inline]
    pub fn is_numeric(self) -> bool {
        matches!(
            self.primitive(),
            Self::Numeric | Self::Double | Self::Float | Self::Decimal
        )
    }

    /// Whether nothing can be cast to this type: `xs:anyAtomicType` and `xs:NOTATION`.
    pub fn is_abstract(self) -> bool {
        matches!(self, Self::AnyAtomic | Self::Notation)
    }
}

impl fmt::Display for AtomicType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "xs:{}", self.local_name())
    }
}

/// Any built-in type: what an element test, an attribute test or a cast can name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SchemaType {
    /// `xs:anyType`
    AnyType,
    /// `xs:anySimpleType`
    AnySimpleType,
    /// `xs:untyped`, the type of every element.
    Untyped,
    /// An atomic or union type.
    Atomic(AtomicType),
    /// `xs:NMTOKENS`, `xs:IDREFS` or `xs:ENTITIES`, by the type of its members.
    List(AtomicType),
}

impl SchemaType {
    /// The type with this name in the XML Schema namespace.
    pub fn from_local_name(name: &str) -> Option<Self> {
        Some(match name {
            "anyType" => Self::AnyType,
            "anySimpleType" => Self::AnySimpleType,
            "untyped" => Self::Untyped,
            "NMTOKENS" => Self::List(AtomicType::NmToken),
            "IDREFS" => Self::List(AtomicType::IdRef),
            "ENTITIES" => Self::List(AtomicType::Entity),
            _ => Self::Atomic(AtomicType::from_local_name(name)?),
        })
    }

    /// Whether this type is `other` or derives from it.
    pub(crate) fn derives_from(self, other: Self) -> bool {
        match (self, other) {
            (_, Self::AnyType) | (Self::Atomic(_) | Self::List(_), Self::AnySimpleType) => true,
            (Self::Atomic(a), Self::Atomic(b)) => a.is_subtype_of(b),
            _ => self == other,
        }
    }
}

impl fmt::Display for SchemaType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::AnyType => f.write_str("xs:anyType"),
            Self::AnySimpleType => f.write_str("xs:anySimpleType"),
            Self::Untyped => f.write_str("xs:untyped"),
            Self::Atomic(ty) => ty.fmt(f),
            Self::List(AtomicType::Entity) => f.write_str("xs:ENTITIES"),
            Self::List(ty) => write!(f, "{ty}S"),
        }
    }
}
