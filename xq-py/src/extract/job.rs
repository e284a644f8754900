//! Parses documents and records, runs the query on each, and gathers the rows in batches.

use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::SyncSender;

use pyo3::IntoPyObject;
use xq_engine::{Cancel, Engine, Error, ErrorKind, Input, ReadOptions, Result};
use xq_tree::load::{Loader, Origin};
use xq_tree::{Node, NodeKind, Row, Tree, TreeBuilder};
use xq_xdm::Sequence;
use xq_xml::split::{Opened, Split, Splitter};

use crate::arrow::{Column, Layout};
use crate::result::Run;

/// Small documents share a tree of about this size, which stays in the processor's cache.
const FOREST_BYTES: usize = 256 << 10;
/// A batch is copied several times on its way into Spark, which is quickest while it fits the cache.
const BATCH_ROWS: usize = 4096;
const BATCH_BYTES: usize = 16 << 20;

pub(super) struct Batch {
    pub rows: Column,
    /// For each row, the offset of its record or the index of its document.
    pub places: Vec<u64>,
    pub faults: Vec<Fault>,
}

/// Why a document or a record gave one row of nulls.
#[derive(IntoPyObject)]
pub(super) struct Fault {
    row: usize,
    file: Option<String>,
    offset: Option<u64>,
    code: Option<String>,
    cause: String,
}

pub(super) struct Job {
    engine: Engine,
    run: Run,
    layout: Layout,
    cancel: Cancel,
    sender: SyncSender<Result<Option<Batch>>>,
    batch: Batch,
    /// The file being read. The documents of a column have no location.
    origin: Origin,
    /// Reads only what the query reaches from a document node.
    reading: ReadOptions,
    loader: Loader,
    /// The place and the root of each document in the loader, and the faults among them.
    pending: Vec<(u64, Result<Row>)>,
}

impl Job {
    pub fn new(
        engine: Engine,
        run: Run,
        layout: Layout,
        has_records: bool,
        cancel: Cancel,
        sender: SyncSender<Result<Option<Batch>>>,
    ) -> Self {
        Self {
            batch: Batch::new(&layout),
            origin: Origin::default(),
            reading: ReadOptions::default()
                .single_thread()
                .cancel(&cancel)
                .only_for(&run.query),
            loader: if has_records {
                run.query.record_loader()
            } else {
                Loader::new(engine.parser_options().clone())
            },
            pending: Vec::new(),
            engine,
            run,
            layout,
            cancel,
            sender,
        }
    }

    /// A value of a column. Text is already decoded, whatever encoding it declares.
    pub fn document(&mut self, xml: &[u8], is_text: bool, index: u64) -> Result<()> {
        let root = match is_text.then(|| std::str::from_utf8(xml)) {
            Some(Ok(text)) => self.loader.add_str(text, &self.origin),
            _ => self.loader.add_bytes(xml, &self.origin),
        };
        self.add(index, root.map_err(Error::from))
    }

    /// The documents at `path`, or their records.
    pub fn path(&mut self, path: &Path, record: Option<&str>) -> Result<()> {
        if let Some(record) = record
            && let Ok(Opened::Splittable(splitter)) =
                Splitter::open(path, record, self.engine.parser_options())
        {
            return splitter
                .splits(u64::MAX)?
                .iter()
                .try_for_each(|split| self.split(&splitter, split));
        }
        self.set_origin(Origin::of_file(path))?;
        match self.engine.inputs(path) {
            Ok(inputs) => inputs
                .into_iter()
                .try_for_each(|input| self.whole(input, record)),
            Err(error) => self.fault(None, &error),
        }
    }

    pub fn split(&mut self, splitter: &Splitter, split: &Split) -> Result<()> {
        self.set_origin(Origin::of_file(Path::new(splitter.location())))?;
        let mut records = splitter.records(split)?;
        while let Some(record) = records.next_record()? {
            let root = record
                .xml
                .and_then(|xml| self.loader.add_bytes(xml, &self.origin));
            // The line and the column would count from the start of the record.
            self.add(
                record.offset,
                root.map_err(|cause| {
                    Error::from(xq_xml::Error::new(cause.kind(), cause.message()))
                }),
            )?;
        }
        Ok(())
    }

    pub fn finish(&mut self) -> Result<()> {
        self.query_pending()?;
        self.send()
    }

    fn set_origin(&mut self, origin: Origin) -> Result<()> {
        self.query_pending()?;
        self.origin = origin;
        Ok(())
    }

    fn whole(&mut self, input: Input, record: Option<&str>) -> Result<()> {
        self.origin.location = Some(input.name().to_owned());
        let whole = ReadOptions::default().single_thread().cancel(&self.cancel);
        let documents = match self.engine.read_with(
            &[input],
            if record.is_some() {
                &whole
            } else {
                &self.reading
            },
        ) {
            Ok(documents) => documents,
            Err(error) => return self.fault(None, &error),
        };
        let Some(record) = record else {
            return self.query(None, self.run.start(&self.cancel).documents(&documents));
        };
        for tree in documents.trees() {
            let mut row = 0;
            while row < tree.len() {
                if tree.kind(row) == NodeKind::Element
                    && tree.name(row).is_some_and(|name| name.lexical() == record)
                {
                    let element = self.detach(tree, row)?;
                    self.query(None, self.run.start(&self.cancel).context_item(element))?;
                    row = tree.end(row);
                } else {
                    row += 1;
                }
            }
        }
        Ok(())
    }

    /// A record in a document of its own, as a query sees it when the file is split.
    fn detach(&self, tree: &Tree, row: Row) -> Result<Node> {
        let mut builder = TreeBuilder::new();
        builder.start_document(self.origin.uri.as_deref(), self.origin.base_uri.as_deref());
        builder.copy(tree, row);
        builder.end();
        let copy = builder
            .finish()
            .map_err(|error| Error::new(ErrorKind::Limit, error.to_string()))?;
        Ok(Node::new(Arc::new(copy), 1))
    }

    fn add(&mut self, place: u64, root: Result<Row>) -> Result<()> {
        self.pending.push((place, root));
        if self.loader.bytes() < FOREST_BYTES && self.pending.len() < BATCH_ROWS {
            Ok(())
        } else {
            self.query_pending()
        }
    }

    fn query_pending(&mut self) -> Result<()> {
        if self.pending.is_empty() {
            return Ok(());
        }
        let tree = Arc::new(self.loader.finish()?);
        let are_records = self.origin.location.is_some();
        let pending = std::mem::take(&mut self.pending);
        for group in pending.chunk_by(|a, b| a.1.is_ok() && b.1.is_ok()) {
            if let [(place, Err(error))] = group {
                self.fault(Some(*place), error)?;
                continue;
            }
            let roots = group.iter().filter_map(|(_, root)| root.as_ref().ok());
            let contexts =
                roots.map(|root| Node::new(tree.clone(), root + Row::from(are_records)).into());
            let mut places = group.iter().map(|&(place, _)| place);
            (self.run.start(&self.cancel))
                .evaluate_each(contexts, |rows| self.take(places.next(), rows))?;
        }
        Ok(())
    }

    fn query(&mut self, place: Option<u64>, run: xq_engine::Run) -> Result<()> {
        self.take(place, run.evaluate())
    }

    fn take(&mut self, place: Option<u64>, rows: Result<Sequence>) -> Result<()> {
        match rows.and_then(|rows| Ok(self.batch.rows.push_rows(&rows)?)) {
            Ok(()) => self.added(place),
            Err(error) => self.fault(place, &error),
        }
    }

    fn fault(&mut self, place: Option<u64>, error: &Error) -> Result<()> {
        let file = self.origin.location.clone();
        let offset = place.filter(|_| file.is_some());
        let row = self.batch.rows.len();
        self.batch.faults.push(Fault {
            row,
            file,
            offset,
            code: error.code_text(),
            cause: error.to_string(),
        });
        self.batch.rows.push_null()?;
        self.added(place)
    }

    fn added(&mut self, place: Option<u64>) -> Result<()> {
        let Batch { rows, places, .. } = &mut self.batch;
        places.resize(rows.len(), place.unwrap_or(0));
        if rows.len() >= BATCH_ROWS || rows.bytes() >= BATCH_BYTES || self.cancel.is_cancelled() {
            self.send()
        } else {
            Ok(())
        }
    }

    /// Fails once nobody is listening, which ends the job.
    fn send(&mut self) -> Result<()> {
        let batch = std::mem::replace(&mut self.batch, Batch::new(&self.layout));
        self.sender
            .send(Ok(Some(batch)))
            .map_err(|_| xq_xdm::Error::cancelled().into())
    }
}

impl Batch {
    fn new(layout: &Layout) -> Self {
        Self {
            rows: Column::new(layout),
            places: Vec::new(),
            faults: Vec::new(),
        }
    }
}
