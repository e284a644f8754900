//! Drives the real binary through a shell, each test in a folder of its own.
#![cfg(unix)]

mod bench;
mod database;
mod docs;
mod errors;
mod inputs;
mod limits;
mod outputs;
mod place;
#[cfg(target_os = "linux")]
mod spill;
#[cfg(feature = "sql")]
mod sql;
mod tools;
