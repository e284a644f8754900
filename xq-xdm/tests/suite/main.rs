//! The data model, through its public interface.

mod atomics;
mod collections;

use xq_xdm::{Atomic, AtomicType, Result};

/// Reads `type text`, such as `date 2020-01-01`.
fn value(typed: &str) -> Atomic {
    let (ty, text) = typed.split_once(' ').unwrap();
    Atomic::parse(text, AtomicType::from_local_name(ty).unwrap()).unwrap()
}

/// The value as text, or the error's code.
fn outcome(result: Result<impl ToString>) -> String {
    result.map_or_else(
        |error| error.code().unwrap().to_string(),
        |value| value.to_string(),
    )
}
