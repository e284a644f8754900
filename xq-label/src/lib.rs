//! Labels for the nodes of ordered trees.
//!
//! A label is a short byte string. Two labels alone tell which node comes first and whether one
//! node lies above the other. A [`LabelingScheme`] makes labels and compares them:
//!
//! | scheme | label | an insert relabels |
//! |---|---|---|
//! | [`Region`] | position, size and level | the ancestors and all that follows |
//! | [`Dewey`] | the sibling numbers from the root down | the following siblings, with their subtrees |
//! | [`Ordpath`] | odd sibling numbers, with even carets between them | nothing |
//!
//! ```
//! use xq_label::{LabelBuf, LabelingScheme, Ordpath, Shape};
//!
//! // <a><b/><c/></a>
//! let mut labels = LabelBuf::new();
//! Ordpath.label(None, &Shape::from_levels(&[0, 1, 1]), &mut labels);
//! let (a, b, c) = (&labels[0], &labels[1], &labels[2]);
//!
//! let new = Ordpath.between(Some(a), Some(b), Some(c)).unwrap();
//! assert_eq!(Ordpath.describe(&new), "1.2.1");
//! assert!(Ordpath.is_parent(a, &new));
//! ```
//!
//! [`label_contract!`] tests a scheme of your own.

mod batch;
mod bytes;
pub mod contract;
mod dewey;
mod ordpath;
mod region;
mod scheme;

pub use batch::{LabelBuf, Shape};
pub use dewey::Dewey;
pub use ordpath::Ordpath;
pub use region::{Region, RegionLabel};
pub use scheme::{LabelingScheme, Relabeling};
