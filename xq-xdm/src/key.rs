//! Hashing of atomic values, for maps, grouping and `fn:distinct-values`.

use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::LazyLock;

use crate::{Atomic, Comparer, Decimal};

/// A hashable stand-in for an atomic value, made by [`Comparer::key`].
///
/// Two keys are equal when their values are by `eq`, or are both NaN. Untyped values count as
/// strings, and values of types that cannot be compared are unequal.
#[derive(Clone, Debug)]
pub struct Key(pub(crate) Atomic);

impl PartialEq for Key {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        Comparer::default().equal(&self.0, &other.0)
    }
}

impl Eq for Key {}

impl Hash for Key {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        hash_value(&self.0, state);
    }
}

pub(crate) fn map_hash(key: &Atomic) -> u64 {
    static STATE: LazyLock<foldhash::quality::RandomState> = LazyLock::new(Default::default);
    let mut state = STATE.build_hasher();
    hash_value(key, &mut state);
    state.finish()
}

#[inline]
fn hash_value(value: &Atomic, state: &mut impl Hasher) {
    match value {
        Atomic::Untyped(text) | Atomic::String(text, _) | Atomic::AnyUri(text) => text.hash(state),
        Atomic::Boolean(value) => value.hash(state),
        Atomic::Duration(value, _) => value.hash(state),
        Atomic::DateTime(value, _) => value.instant(0).hash(state),
        Atomic::Binary(bytes, _) => bytes.hash(state),
        Atomic::QName(name) => name.hash(state),
        Atomic::Integer(..) | Atomic::Decimal(_) | Atomic::Double(_) | Atomic::Float(_) => {
            let number = value
                .as_f64()
                .filter(|number| !number.is_nan())
                .unwrap_or(0.0);
            // A decimal equals the float that it rounds to, so numbers hash at single precision.
            // Beyond 2^24 that would put whole runs of integers in one bucket.
            let rounded = if number.abs() < 16_777_216.0 {
                f64::from(number as f32)
            } else {
                number
            };
            state.write_u64((rounded + 0.0).to_bits());
        }
    }
}

/// `op:same-key`: equality that is transitive and independent of the context.
#[inline]
pub(crate) fn same_key(a: &Atomic, b: &Atomic) -> bool {
    match (a, b) {
        (Atomic::String(a, _) | Atomic::Untyped(a), Atomic::String(b, _) | Atomic::Untyped(b)) => {
            a == b
        }
        (Atomic::Integer(a, _), Atomic::Integer(b, _)) => a == b,
        (Atomic::Double(_) | Atomic::Float(_), Atomic::Integer(..) | Atomic::Decimal(_)) => {
            a.as_f64() == b.as_f64() && a.as_f64().and_then(Decimal::from_f64) == b.as_decimal()
        }
        (Atomic::Integer(..) | Atomic::Decimal(_), Atomic::Double(_) | Atomic::Float(_)) => {
            same_key(b, a)
        }
        (Atomic::DateTime(a, _), Atomic::DateTime(b, _))
            if a.timezone().is_some() != b.timezone().is_some() =>
        {
            false
        }
        _ => Comparer::default().equal(a, b),
    }
}
