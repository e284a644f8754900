//! The store through its public interface.

mod damage;
mod documents;
mod fixtures;
mod indexes;
mod kills;
mod support;
mod syscalls;
mod updates;

xq_store::backend_contract!(memory, xq_store::backend::Memory);
xq_store::backend_contract!(mmap, xq_store::backend::Mmap);
#[cfg(feature = "rocksdb")]
xq_store::backend_contract!(rocksdb, xq_store::backend::RocksDb::default());
