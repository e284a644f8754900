//! The lookups that a store can attach to a tree.

use std::ops::Bound;

use crate::{ClassId, QName, Row, Tree};

/// The element, path and content-and-structure (CAS) indexes of one [`Tree`].
///
/// Each method takes that tree. Rows come in document order, without duplicates.
pub trait Index: Send + Sync {
    /// The element index: all elements with this name, whatever their prefix.
    fn name_rows<'a>(&'a self, tree: &'a Tree, name: &QName) -> &'a [Row];

    /// The path index: all nodes of a class of elements or attributes.
    fn class_rows<'a>(&'a self, tree: &'a Tree, class: ClassId) -> &'a [Row];

    /// Statistics on the string values of a class of elements or attributes, or `None` if the
    /// CAS index does not cover every node of the class.
    fn value_stats(&self, _tree: &Tree, _class: ClassId) -> Option<ValueStats> {
        None
    }

    /// The CAS index: exactly the nodes of a class whose string value lies in `range`.
    ///
    /// It is `None` where [`Index::value_stats`] is, and for a range of numbers unless
    /// [`ValueStats::numeric`] holds.
    fn value_rows(
        &self,
        _tree: &Tree,
        _class: ClassId,
        _range: &ValueRange<'_>,
    ) -> Option<Vec<Row>> {
        None
    }

    /// About how many rows [`Index::value_rows`] gives. Planners call it, so it should be cheap.
    fn value_count(&self, tree: &Tree, class: ClassId, range: &ValueRange<'_>) -> Option<usize> {
        self.value_rows(tree, class, range).map(|rows| rows.len())
    }

    /// Whether the lookups are stored. If not, the first use of each pays for building it.
    fn is_stored(&self) -> bool {
        true
    }
}

/// A lower and an upper bound on values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ValueRange<'a> {
    /// Strings, compared by code point.
    Strings(Bound<&'a str>, Bound<&'a str>),
    /// Values cast to `xs:double`. NaN is in no range, and -0 equals 0.
    Numbers(Bound<f64>, Bound<f64>),
}

/// What is known about the values of one class.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ValueStats {
    /// About how many distinct values there are.
    pub distinct: u32,
    /// Whether every value can be cast to `xs:double`.
    pub numeric: bool,
}

impl ValueStats {
    /// Makes the statistics.
    pub fn new(distinct: u32, numeric: bool) -> Self {
        Self { distinct, numeric }
    }
}
