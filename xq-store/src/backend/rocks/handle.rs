//! An open RocksDB database and its column families.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, Weak};

use bincode::{Decode, Encode};
use rocksdb::{
    BlockBasedOptions, Cache, ColumnFamily, ColumnFamilyDescriptor, DB, DBCompressionType,
    IngestExternalFileOptions, LogLevel, Options, Snapshot, SstFileWriter, WaitForCompactOptions,
};

use super::{CHUNK, chunk_key};
use crate::backend::WriterLock;
use crate::backend::disk::{Disk, RealDisk, write_file};
use crate::backend::memory::Gate;
use crate::backend::{BlobId, lock};
use crate::manifest::decode;
use crate::{Error, Result};

const FOLDER: &str = "rocksdb";
const SMALL: &str = "small";
const BULK: &str = "bulk";
const FAMILIES: [&str; 3] = [rocksdb::DEFAULT_COLUMN_FAMILY_NAME, SMALL, BULK];

/// Holds the number of acknowledged commits. RocksDB takes a log that ends early for a crash and
/// quietly goes back in time, so this is how a lost commit is noticed.
const COMMITS: &str = "COMMITS";

/// A table file on its way into the database.
const DRAFT: &str = "INGEST";

/// The one value in the default column family.
#[derive(Default, Encode, Decode)]
pub(super) struct Record {
    pub commits: u64,
    /// The number and the size of each live blob.
    pub blobs: Vec<(BlobId, u64)>,
    pub root: Vec<u8>,
}

impl Record {
    pub const KEY: &[u8] = b"root";
}

pub(super) struct Handle {
    pub db: DB,
    pub gate: Arc<Gate>,
    /// The records of the snapshots that are held. Their table files must stay.
    pub pins: Mutex<Vec<Weak<Record>>>,
    is_in_doubt: AtomicBool,
    dir: PathBuf,
    bulk_options: Options,
    /// Held by a writable handle, and released after `db` has closed.
    writer_lock: Option<WriterLock>,
}

impl Handle {
    /// Opens for writing if given the folder's lock, and otherwise read-only.
    pub fn open(dir: &Path, cache: &Cache, writer_lock: Option<WriterLock>) -> Result<Self> {
        let is_new = acknowledged(dir)?.is_none();
        let mut table = BlockBasedOptions::default();
        table.set_block_cache(cache);
        let mut options = Options::default();
        options.set_block_based_table_factory(&table);
        options.set_compression_type(DBCompressionType::Lz4);
        options.create_if_missing(is_new);
        options.create_missing_column_families(is_new);
        options.set_write_buffer_size(8 << 20);
        options.set_max_total_wal_size(8 << 20);
        options.set_log_level(LogLevel::Fatal);
        options.set_keep_log_file_num(1);
        options.set_stats_dump_period_sec(0);
        options.set_stats_persist_period_sec(0);
        options.set_max_file_opening_threads(1);
        // A reader opens every table file at once, and so outlasts their removal by the writer.
        options.set_max_open_files(-1);
        let mut bulk_options = options.clone();
        bulk_options.set_disable_auto_compactions(true);
        let open = || {
            let families = FAMILIES.map(|name| {
                ColumnFamilyDescriptor::new(
                    name,
                    if name == BULK {
                        &bulk_options
                    } else {
                        &options
                    }
                    .clone(),
                )
            });
            match writer_lock {
                Some(_) => DB::open_cf_descriptors(&options, dir.join(FOLDER), families),
                None => {
                    DB::open_cf_descriptors_read_only(&options, dir.join(FOLDER), families, false)
                }
            }
        };
        let db = open().or_else(|error| {
            open_with_draft(dir, &error, open).ok_or_else(|| open_failure(dir, &error))
        })?;
        if writer_lock.is_some() {
            remove_draft(dir)?;
        }
        if is_new && writer_lock.is_some() {
            let draft = dir.join("COMMITS.new");
            write_file(&RealDisk, &draft, &[&commits_file(0)])?;
            RealDisk
                .rename(&draft, &dir.join(COMMITS))
                .and_then(|()| RealDisk.sync_folder(dir))
                .map_err(Error::io(dir))?;
        }
        Ok(Self {
            db,
            gate: Arc::default(),
            pins: Mutex::default(),
            is_in_doubt: AtomicBool::new(false),
            dir: dir.to_owned(),
            bulk_options,
            writer_lock,
        })
    }

    pub fn small(&self) -> &ColumnFamily {
        self.family(SMALL)
    }

    pub fn bulk(&self) -> &ColumnFamily {
        self.family(BULK)
    }

    fn family(&self, name: &str) -> &ColumnFamily {
        self.db.cf_handle(name).expect("every family was opened")
    }

    pub fn location(&self) -> String {
        self.db.path().display().to_string()
    }

    pub fn failure(&self) -> impl Fn(rocksdb::Error) -> Error {
        |error| failure(&self.dir, &error)
    }

    /// Reports that committed data is gone.
    pub fn loss(&self, what: &str) -> Error {
        Error::damaged(suspects(&self.dir, &[".log"]), format!("{what} is missing"))
    }

    pub fn record(&self, snapshot: &Snapshot<'_>) -> Result<Record> {
        let bytes = snapshot.get_pinned(Record::KEY).map_err(self.failure())?;
        bytes.map_or(Ok(Record::default()), |bytes| {
            decode(&bytes, &self.location())
        })
    }

    /// The table file of each ingested blob.
    pub fn tables(&self) -> Result<BTreeMap<BlobId, String>> {
        let files = self.db.live_files().map_err(self.failure())?.into_iter();
        Ok(files
            .filter(|file| file.column_family_name == BULK)
            .filter_map(|file| {
                Some((
                    BlobId::from_be_bytes(*file.start_key?.first_chunk()?),
                    self.location() + &file.name,
                ))
            })
            .collect())
    }

    pub fn ingest(&self, id: BlobId, parts: &[&[u8]]) -> Result<()> {
        self.require_certainty()?;
        let path = self.dir.join(DRAFT);
        if let Err(error) = self.write_table(&path, id, parts) {
            let _ = fs::remove_file(&path);
            return Err(failure(&self.dir, &error));
        }
        let mut options = IngestExternalFileOptions::default();
        options.set_move_files(true);
        self.doubt_unless(self.db.ingest_external_file_cf_opts(
            self.bulk(),
            &options,
            vec![&path],
        ))?;
        remove_draft(&self.dir)
    }

    /// Passes on the outcome of a write. One that failed may have reached a log all the same, and
    /// then takes effect at the next opening.
    pub fn doubt_unless(&self, outcome: Result<(), rocksdb::Error>) -> Result<()> {
        self.is_in_doubt
            .fetch_or(outcome.is_err(), Ordering::Relaxed);
        outcome.map_err(self.failure())
    }

    /// Fails after a failed write: only the next opening can tell which blobs are needed.
    pub fn require_certainty(&self) -> Result<()> {
        if self.is_in_doubt.load(Ordering::Relaxed) {
            let location = self.location();
            return Err(Error::Backend(format!(
                "an earlier write to {location} failed; close the database and open it again"
            )));
        }
        Ok(())
    }

    fn write_table(&self, path: &Path, id: BlobId, parts: &[&[u8]]) -> Result<(), rocksdb::Error> {
        let mut table = SstFileWriter::create(&self.bulk_options);
        table.open(path)?;
        let (mut chunk, mut number) = (Vec::with_capacity(CHUNK), 0);
        for mut part in parts.iter().copied() {
            while !part.is_empty() {
                if chunk.len() == CHUNK {
                    table.put(chunk_key(id, number), &chunk)?;
                    chunk.clear();
                    number += 1;
                }
                let (head, tail) = part.split_at(part.len().min(CHUNK - chunk.len()));
                chunk.extend_from_slice(head);
                part = tail;
            }
        }
        table.put(chunk_key(id, number), &chunk)?;
        table.finish()
    }

    /// Drops the ingested blobs that neither the latest state nor a held snapshot lists. No batch
    /// may be open.
    pub fn sweep(&self) -> Result<()> {
        self.require_certainty()?;
        let mut needed: Vec<_> = lock(&self.pins).iter().filter_map(Weak::upgrade).collect();
        needed.push(Arc::new(self.record(&self.db.snapshot())?));
        for id in self.tables()?.into_keys() {
            if !needed
                .iter()
                .flat_map(|record| &record.blobs)
                .any(|blob| blob.0 == id)
            {
                let dropped = self.db.delete_file_in_range_cf(
                    self.bulk(),
                    chunk_key(id, 0),
                    chunk_key(id, u64::MAX),
                );
                dropped.map_err(self.failure())?;
            }
        }
        Ok(())
    }

    /// It needs no sync: a count that is too low only weakens the test for lost commits.
    pub fn acknowledge(&self, commits: u64) -> Result<()> {
        let path = self.dir.join(COMMITS);
        let file = File::options().write(true).open(&path);
        file.and_then(|mut file| file.write_all(&commits_file(commits)))
            .map_err(Error::io(&path))
    }
}

impl Drop for Handle {
    /// Leaves no log for readers to replay, and no work that a short-lived writer would never get to.
    fn drop(&mut self) {
        if self.writer_lock.is_some() {
            // Every commit is durable already, and the next writer does what fails here.
            let _ = self.sweep();
            let _ = FAMILIES
                .iter()
                .try_for_each(|name| self.db.flush_cf(self.family(name)));
            let _ = self.db.wait_for_compact(&WaitForCompactOptions::default());
        }
    }
}

/// The number of commits that the database must have, or `None` if it was never fully created.
pub(super) fn acknowledged(dir: &Path) -> Result<Option<u64>> {
    let path = dir.join(COMMITS);
    // The file is overwritten in place, so a read may be torn.
    for _ in 0..3 {
        let bytes = match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            bytes => bytes.map_err(Error::io(&path))?,
        };
        let commits = bytes.first_chunk().map(|count| u64::from_le_bytes(*count));
        if commits.is_some_and(|commits| commits_file(commits) == bytes) {
            return Ok(commits);
        }
        std::thread::yield_now();
    }
    Err(Error::damaged(path.display(), "its checksum is wrong"))
}

fn commits_file(commits: u64) -> Vec<u8> {
    let count = commits.to_le_bytes();
    [&count[..], &crc32fast::hash(&count).to_le_bytes()].concat()
}

/// The names and sizes of RocksDB's files.
pub(super) fn files(dir: &Path) -> BTreeMap<OsString, u64> {
    let entries = fs::read_dir(dir.join(FOLDER))
        .into_iter()
        .flatten()
        .flatten();
    entries
        .map(|entry| {
            (
                entry.file_name(),
                entry.metadata().map_or(0, |file| file.len()),
            )
        })
        .collect()
}

fn failure(dir: &Path, error: &rocksdb::Error) -> Error {
    let folder = dir.join(FOLDER);
    match error.kind() {
        rocksdb::ErrorKind::Corruption => Error::damaged(folder.display(), error),
        _ => Error::Backend(format!("{}: {error}", folder.display())),
    }
}

/// When an ingestion cannot sync RocksDB's manifest, RocksDB removes the table file although the
/// manifest may name it, and then refuses to open. The draft is that file, so it is put back.
/// RocksDB compares a table's identity with the manifest, and so rejects any other.
fn open_with_draft(
    dir: &Path,
    error: &rocksdb::Error,
    open: impl Fn() -> Result<DB, rocksdb::Error>,
) -> Option<DB> {
    let (before, _) = error.as_ref().split_once(".sst: No such file")?;
    let number = before.rsplit(|c: char| !c.is_ascii_digit()).next()?;
    let table = dir.join(FOLDER).join(format!("{number}.sst"));
    fs::hard_link(dir.join(DRAFT), &table).ok()?;
    open().inspect_err(|_| drop(fs::remove_file(&table))).ok()
}

/// A draft may be linked into the database, so it must be gone before the next is written.
fn remove_draft(dir: &Path) -> Result<()> {
    match fs::remove_file(dir.join(DRAFT)) {
        Err(error) if error.kind() != ErrorKind::NotFound => {
            Err(Error::io(&dir.join(DRAFT))(error))
        }
        _ => Ok(()),
    }
}

/// RocksDB does not always say which file kept it from opening.
fn open_failure(dir: &Path, error: &rocksdb::Error) -> Error {
    let message = error.as_ref();
    let is_lost = error.kind() != rocksdb::ErrorKind::IOError || message.contains("No such file");
    if is_lost && !message.contains(".sst") {
        // A table whose properties cannot be read goes unnamed too.
        Error::damaged(suspects(dir, &[".log", ".sst"]), error)
    } else {
        failure(dir, error)
    }
}

/// The files that say which data there is, and those with one of `endings`.
fn suspects(dir: &Path, endings: &[&str]) -> String {
    let names = files(dir)
        .into_keys()
        .filter_map(|name| name.into_string().ok());
    let found: Vec<_> = names
        .filter(|name| name.starts_with("MANIFEST") || endings.iter().any(|it| name.ends_with(it)))
        .collect();
    format!(
        "one of CURRENT, {} in {}",
        found.join(", "),
        dir.join(FOLDER).display()
    )
}
