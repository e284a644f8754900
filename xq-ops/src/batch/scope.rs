//! A batch of tuples.

use std::sync::{Mutex, MutexGuard, PoisonError};

use xq_syntax::ir::Slot;
use xq_xdm::{Result, err};

use super::Column;

/// A batch of rows, and the value of each variable for each of them.
///
/// The variables of enclosing loops stay in the enclosing scopes, and are fetched when first read.
pub struct Scope<'a> {
    len: usize,
    /// The enclosing scope, and for each row here the row there.
    outer: Option<(&'a Scope<'a>, &'a [u32])>,
    columns: Mutex<Vec<(Slot, Column)>>,
}

impl<'a> Scope<'a> {
    /// A scope of `len` rows, without variables.
    pub fn new(len: usize) -> Self {
        Self {
            len,
            outer: None,
            columns: Mutex::default(),
        }
    }

    /// A scope with one row for each of `rows`, which are rows of this one.
    pub fn select(&'a self, rows: &'a [u32]) -> Self {
        Self {
            len: rows.len(),
            outer: Some((self, rows)),
            columns: Mutex::default(),
        }
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no rows. Operators are never called on such a scope.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Gives a variable its values.
    pub fn bind(&self, slot: Slot, column: Column) {
        debug_assert_eq!(column.len(), self.len);
        self.columns().push((slot, column));
    }

    /// The values of a variable.
    pub fn get(&self, slot: Slot) -> Result<Column> {
        self.find(slot)
            .ok_or_else(|| err!(XPDY0002, "a variable of the plan has no value"))
    }

    pub(crate) fn find(&self, slot: Slot) -> Option<Column> {
        if let Some((_, column)) = self.columns().iter().rfind(|(bound, _)| *bound == slot) {
            return Some(column.clone());
        }
        let (outer, rows) = self.outer?;
        let column = outer.find(slot)?.gather(rows);
        self.bind(slot, column.clone());
        Some(column)
    }

    fn columns(&self) -> MutexGuard<'_, Vec<(Slot, Column)>> {
        self.columns.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
