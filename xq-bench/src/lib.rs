//! Compares configurations of xq on the same documents and queries.
//!
//! A [`Benchmark`] loads its documents and runs its queries under every combination of the
//! settings that it varies. Its [`Report`] has times and sizes, and says whether all answers agree.
//! [`Auction`] generates documents and has queries for them.
//!
//! ```
//! use xq_bench::{Auction, Benchmark};
//! use xq_engine::Input;
//!
//! let mut xml = Vec::new();
//! Auction::new(0.0005, 1).write(&mut xml)?;
//! let mut benchmark = Benchmark::new(vec![Input::bytes("auction.xml", xml)], Auction::queries());
//! benchmark.vary("store.labeling", &["region", "ordpath"]);
//! (benchmark.runs, benchmark.inserts) = (1, 0);
//! let report = benchmark.run(|_| {})?;
//! assert!(report.problems().is_empty());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod auction;
mod benchmark;
mod inserts;
pub mod report;

pub use auction::Auction;
pub use benchmark::{Benchmark, NamedQuery, Progress};
pub use report::Report;
