//! Connections to one host, and the look-ups that outlive a query.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use futures_util::future::BoxFuture;
use xq_tree::Tree;
use xq_xdm::Result;

use crate::host::SqlHost;
use crate::table::{Entry, Table};
use crate::wait::{Interrupt, wait};
use crate::{decode, encode};

pub(crate) type Connector = dyn Fn() -> BoxFuture<'static, Result<Box<dyn SqlHost>>> + Send + Sync;

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) struct Session {
    connector: Box<Connector>,
    idle: Mutex<Vec<Box<dyn SqlHost>>>,
    /// What the catalog calls each tree that is still alive.
    versions: Mutex<Vec<(Weak<Tree>, String)>>,
    /// A copy of the whole table, and the catalog that it had.
    copy: Mutex<Option<(Arc<Tree>, Vec<Entry>)>>,
}

impl Session {
    pub fn new(connector: Box<Connector>) -> Self {
        Self {
            connector,
            idle: Mutex::default(),
            versions: Mutex::default(),
            copy: Mutex::default(),
        }
    }

    /// Runs `work` in a reading transaction, and gives it the catalog.
    pub fn read<T>(
        &self,
        interrupt: Interrupt<'_>,
        work: impl FnOnce(&mut Table<'_>, Vec<Entry>) -> Result<T>,
    ) -> Result<T> {
        let idle = lock(&self.idle).pop();
        // A connection may have been closed while it was idle.
        let reused = idle
            .map(|host| Table { host, interrupt })
            .and_then(|mut table| Some((table.begin_reading().ok()?, table)));
        let (catalog, mut table) = match reused {
            Some(reused) => reused,
            None => {
                let mut table = Table {
                    host: wait((self.connector)(), interrupt)??,
                    interrupt,
                };
                (table.begin_reading()?, table)
            }
        };
        let value = work(&mut table, catalog)?;
        table.commit()?;
        lock(&self.idle).push(table.host);
        Ok(value)
    }

    pub fn set_version(&self, tree: &Arc<Tree>, version: String) {
        let mut versions = lock(&self.versions);
        versions
            .retain(|(known, _)| known.strong_count() > 0 && known.as_ptr() != Arc::as_ptr(tree));
        versions.push((Arc::downgrade(tree), version));
    }

    fn version(&self, tree: &Arc<Tree>) -> String {
        if let Some(known) = lock(&self.versions)
            .iter()
            .find(|known| known.0.as_ptr() == Arc::as_ptr(tree))
        {
            return known.1.clone();
        }
        let version = encode::fingerprint(tree);
        self.set_version(tree, version.clone());
        version
    }

    /// The `pre` of the first row of each tree, if the table holds them all, in document order.
    fn place(&self, trees: &[Arc<Tree>], catalog: &[Entry]) -> Option<Vec<i64>> {
        if let ([tree], Some((copy, copied))) = (trees, &*lock(&self.copy))
            && Arc::ptr_eq(tree, copy)
            && copied == catalog
        {
            return Some(vec![0]);
        }
        let mut entries = catalog.iter();
        let first = |tree| {
            let version = self.version(tree);
            entries
                .find(|entry| entry.version == version)
                .map(|entry| entry.first)
        };
        trees.iter().map(first).collect()
    }

    /// Like [`Session::place`], but first fills the table with `all` if it lacks a tree.
    pub fn provide(
        &self,
        table: &mut Table<'_>,
        mut catalog: Vec<Entry>,
        needed: &[Arc<Tree>],
        all: &[Arc<Tree>],
    ) -> Result<Vec<i64>> {
        loop {
            if let Some(places) = self.place(needed, &catalog) {
                return Ok(places);
            }
            if lock(&self.copy)
                .as_ref()
                .is_some_and(|copy| needed.iter().any(|tree| Arc::ptr_eq(tree, &copy.0)))
            {
                return Err(crate::host::failure(
                    "the documents on the SQL host changed while the query ran",
                ));
            }
            table.commit()?;
            // Another process may have filled the table while this one waited for the lock.
            if self.place(needed, &table.begin_writing()?).is_none() {
                table.fill(
                    &all.iter()
                        .map(|tree| (tree.clone(), self.version(tree)))
                        .collect::<Vec<_>>(),
                )?;
            }
            table.commit()?;
            catalog = table.begin_reading()?;
        }
    }

    /// The whole table as a tree. It is fetched again only if it has changed.
    pub fn copy(&self, table: &mut Table<'_>, catalog: Vec<Entry>) -> Result<Arc<Tree>> {
        if let Some((tree, _)) = lock(&self.copy).as_ref().filter(|copy| copy.1 == catalog) {
            return Ok(tree.clone());
        }
        let tree = decode::everything(table)?;
        let mut copy = lock(&self.copy);
        copy.take_if(|copy| copy.1 != catalog);
        Ok(copy.get_or_insert((tree, catalog)).0.clone())
    }
}
