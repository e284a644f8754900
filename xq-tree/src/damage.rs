//! How a page that cannot be read stops the work that touched it.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// Stored data that failed its checksum or could not be read.
///
/// Pages are checked when a node accessor first touches them. A `Result` on every accessor would
/// tax each step of each query, so damage unwinds the stack instead, without the panic hook, up
/// to the nearest [`catch_damage`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Damage(String);

impl Damage {
    /// Describes the damage. The message should name the file.
    pub fn new(message: impl Into<String>) -> Self {
        Self(message.into())
    }

    /// Unwinds to the nearest [`catch_damage`].
    #[cold]
    pub fn raise(self) -> ! {
        resume_unwind(Box::new(self))
    }
}

impl fmt::Display for Damage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Damage {}

/// Runs `work`, and returns the damage if it touches a bad page. Panics pass through.
pub fn catch_damage<T>(work: impl FnOnce() -> T) -> Result<T, Damage> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|payload| match payload.downcast::<Damage>() {
        Ok(damage) => *damage,
        Err(panic) => resume_unwind(panic),
    })
}
