//! Parsing inputs into forests, on several threads and in a stable order.

use std::io::{self, BufRead, Read};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock, mpsc};

use xq_schema::{Grammar, Validator};
use xq_tree::Tree;
use xq_tree::load::{Loader, Origin, Projection};
use xq_xdm::ErrorCode;

use crate::documents::Documents;
use crate::engine::Engine;
use crate::error::{Error, ErrorKind, Location, Result};
use crate::input::{Input, Reader, SmallFiles};
use crate::query::Query;

/// Up to this many inputs are parsed one after the other, each by all threads.
const FEW_INPUTS: usize = 16;

/// The most inputs that one thread takes at a time.
const SHARE: usize = 1 << 16;

/// A forest takes no more documents once it has this many bytes.
const FOREST_BYTES: usize = 512 << 20;

/// Stops reading or a query from another thread. Clones share one flag.
#[derive(Clone, Debug, Default)]
pub struct Cancel(pub(crate) Arc<AtomicBool>);

impl Cancel {
    /// A flag that is not set.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes the work that was given this flag fail with [`ErrorKind::Cancelled`].
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`Cancel::cancel`] was called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

impl From<Arc<AtomicBool>> for Cancel {
    fn from(flag: Arc<AtomicBool>) -> Self {
        Self(flag)
    }
}

/// How inputs are read or loaded.
#[derive(Clone, Default)]
#[must_use]
pub struct ReadOptions {
    on_error: Option<Arc<dyn Fn(Error) + Send + Sync>>,
    progress: Option<Arc<dyn Fn(u64) + Send + Sync>>,
    cancel: Option<Cancel>,
    single_thread: bool,
    /// The query that the documents are for, and its projection once a document has needed it.
    only_for: Option<Arc<(Query, OnceLock<Option<Projection>>)>>,
}

impl ReadOptions {
    /// Passes the error of each bad input to `report`, in the order of the inputs, and goes on
    /// without it. By default the first one stops the work.
    pub fn keep_going(mut self, report: impl Fn(Error) + Send + Sync + 'static) -> Self {
        self.on_error = Some(Arc::new(report));
        self
    }

    /// Calls `advance`, from any thread, with the size of each block that is read, as it is stored.
    pub fn progress(mut self, advance: impl Fn(u64) + Send + Sync + 'static) -> Self {
        self.progress = Some(Arc::new(advance));
        self
    }

    /// Stops when `cancel` is set.
    pub fn cancel(mut self, cancel: &Cancel) -> Self {
        self.cancel = Some(cancel.clone());
        self
    }

    /// Starts no threads, for a caller that has one at work on each core.
    pub fn single_thread(mut self) -> Self {
        self.single_thread = true;
        self
    }

    /// Builds only the nodes that `query` can reach, which saves time and memory.
    ///
    /// The documents then suit that query alone, as its inputs and not as values of its variables.
    /// A node in its result has all its content, but may lack siblings. Loading a database ignores this.
    pub fn only_for(mut self, query: &Query) -> Self {
        self.only_for = Some(Arc::new((query.clone(), OnceLock::new())));
        self
    }

    pub(crate) fn whole_documents(mut self) -> Self {
        self.only_for = None;
        self
    }

    fn projection(&self) -> Option<&Projection> {
        let (query, projection) = self.only_for.as_deref()?;
        let wanted = query.engine.projects();
        projection
            .get_or_init(|| wanted.then(|| crate::projection::analyze(&query.module))?)
            .as_ref()
    }

    pub(crate) fn keeps_going(&self) -> bool {
        self.on_error.is_some()
    }

    fn is_cancelled(&self) -> bool {
        self.cancel.as_ref().is_some_and(Cancel::is_cancelled)
    }
}

/// Consecutive inputs, parsed. Trees are in document order by the time of their making, so only
/// the consumer turns the loader into one.
struct Batch {
    loader: Loader,
    names: Vec<Arc<str>>,
    errors: Vec<Error>,
}

impl Engine {
    /// Parses one file.
    pub fn read_file(&self, path: impl AsRef<Path>) -> Result<Documents> {
        self.read(&[Input::file(path.as_ref())])
    }

    /// Parses documents. What does not fit the memory budget goes to temporary files.
    pub fn read(&self, inputs: &[Input]) -> Result<Documents> {
        self.read_with(inputs, &ReadOptions::default())
    }

    /// Like [`Engine::read`], with options.
    pub fn read_with(&self, inputs: &[Input], options: &ReadOptions) -> Result<Documents> {
        let mut forests = Vec::new();
        self.read_forests(inputs, options, None, &mut |tree, names| {
            forests.push((self.equip(tree)?, names));
            Ok(())
        })?;
        Ok(Documents::parsed(forests))
    }

    /// Hands the parts of one document to `take` as they are read.
    pub(crate) fn read_parts(
        &self,
        input: &Input,
        options: &ReadOptions,
        projection: &Projection,
        take: &mut dyn FnMut(Documents) -> Result<()>,
    ) -> Result<()> {
        let _span = tracing::debug_span!("read").entered();
        let job = Job::new(self, options, None);
        let mut loader = self.loader(job.threads(), Some(projection));
        let mut hand_on = |tree| {
            take(Documents::parsed(vec![(
                self.equip(tree)?,
                vec![input.shared_name()],
            )]))
        };
        let (reader, origin) = job.open(input)?;
        let (bytes, mut stopped) = (self.config().number("input.part-size") as usize, None);
        let outcome = loader.add_in_parts(reader, &origin, bytes, &mut |tree| {
            hand_on(tree).map_err(|error| {
                stopped = Some(error);
                xq_xml::Error::new(xq_xml::ErrorKind::Cancelled, "the query has stopped")
            })
        });
        match (outcome.and_then(|()| loader.finish()), stopped) {
            (_, Some(error)) => Err(error),
            (Ok(last), None) => hand_on(last),
            (Err(_), None) if options.is_cancelled() => Err(cancelled()),
            (Err(cause), None) => Err(job.locate(input, &origin, &cause)),
        }
    }

    pub(crate) fn loader(&self, threads: usize, projection: Option<&Projection>) -> Loader {
        let mut parser = self.0.parser.clone();
        parser.threads = threads;
        match projection {
            Some(projection) => Loader::projecting(parser, projection.clone()),
            None => Loader::new(parser),
        }
    }

    fn equip(&self, tree: Tree) -> Result<Tree> {
        xq_store::attach_lazy_index(&tree);
        xq_store::attach_labels(&tree, &*self.0.scheme)?;
        Ok(tree)
    }

    /// Hands each forest to `take`, with the names of its documents. They must fit `grammar`.
    pub(crate) fn read_forests(
        &self,
        inputs: &[Input],
        options: &ReadOptions,
        grammar: Option<&Grammar>,
        take: &mut dyn FnMut(Tree, Vec<Arc<str>>) -> Result<()>,
    ) -> Result<()> {
        let _span = tracing::debug_span!("read", inputs = inputs.len()).entered();
        let mut consume = |Batch {
                               mut loader,
                               names,
                               errors,
                           }| {
            for error in errors {
                match &options.on_error {
                    Some(report) if error.kind() != ErrorKind::Cancelled => report(error),
                    _ => return Err(error),
                }
            }
            if names.is_empty() {
                Ok(())
            } else {
                take(loader.finish().map_err(|error| xml_error(&error))?, names)
            }
        };
        let job = Job::new(self, options, grammar);
        let threads = job.threads();
        if threads == 1 || inputs.len() <= FEW_INPUTS {
            return job.run(inputs, threads, &mut consume);
        }
        for wave in inputs.chunks(threads * SHARE) {
            std::thread::scope(|scope| {
                let start = |share| {
                    let ((sender, receiver), job) = (mpsc::sync_channel(0), &job);
                    scope.spawn(move || {
                        job.run(share, 1, &mut |batch| {
                            sender.send(batch).map_err(|_| cancelled())
                        })
                    });
                    receiver
                };
                let receivers: Vec<_> = wave
                    .chunks(wave.len().div_ceil(threads))
                    .map(start)
                    .collect();
                receivers
                    .into_iter()
                    .flatten()
                    .try_for_each(&mut consume)
                    .inspect_err(|_| job.stop.store(true, Ordering::Relaxed))
            })?;
        }
        Ok(())
    }
}

struct Job<'a> {
    engine: &'a Engine,
    options: &'a ReadOptions,
    grammar: Option<&'a Grammar>,
    /// The working folder, which is asked for once and not for each file.
    folder: PathBuf,
    stop: AtomicBool,
}

impl<'a> Job<'a> {
    fn new(engine: &'a Engine, options: &'a ReadOptions, grammar: Option<&'a Grammar>) -> Self {
        Self {
            engine,
            options,
            grammar,
            folder: std::env::current_dir().unwrap_or_default(),
            stop: AtomicBool::new(false),
        }
    }

    fn threads(&self) -> usize {
        if self.options.single_thread {
            1
        } else {
            self.engine.threads()
        }
    }

    fn run(
        &self,
        inputs: &[Input],
        threads: usize,
        emit: &mut dyn FnMut(Batch) -> Result<()>,
    ) -> Result<()> {
        let new_batch = || Batch {
            loader: self.engine.loader(threads, self.options.projection()),
            names: Vec::new(),
            errors: Vec::new(),
        };
        // A validator remembers the names of one loader, and cannot go on after an error.
        let new_validator = || self.grammar.map(Grammar::validator);
        let (mut batch, mut validator) = (new_batch(), new_validator());
        let mut small = SmallFiles::new(self.folder.clone());
        for input in inputs
            .iter()
            .take_while(|_| !self.stop.load(Ordering::Relaxed))
        {
            if batch.loader.bytes() >= FOREST_BYTES {
                emit(std::mem::replace(&mut batch, new_batch()))?;
                validator = new_validator();
            }
            match self.add(&mut batch.loader, validator.as_mut(), &mut small, input) {
                Ok(()) => batch.names.push(input.shared_name()),
                Err(error) => {
                    validator = new_validator();
                    let is_fatal = self.options.on_error.is_none() || self.options.is_cancelled();
                    batch.errors.push(if self.options.is_cancelled() {
                        cancelled()
                    } else {
                        error
                    });
                    if is_fatal {
                        break;
                    }
                }
            }
        }
        emit(batch)
    }

    fn add(
        &self,
        loader: &mut Loader,
        validator: Option<&mut Validator<'_>>,
        small: &mut SmallFiles,
        input: &Input,
    ) -> Result<()> {
        let is_plain = validator.is_none() && !self.options.is_cancelled();
        if let Some((bytes, origin)) = input
            .regular_file()
            .filter(|_| is_plain)
            .and_then(|path| small.read(path))
        {
            self.options
                .progress
                .iter()
                .for_each(|advance| advance(bytes.len() as u64));
            let row = loader.add_bytes(bytes, &origin);
            return row
                .map(drop)
                .map_err(|cause| self.locate(input, &origin, &cause));
        }
        let (reader, origin) = self.open(input)?;
        let row = match validator {
            Some(validator) => loader.add_observed(reader, &origin, validator),
            None => loader.add(reader, &origin),
        };
        row.map(drop)
            .map_err(|cause| self.locate(input, &origin, &cause))
    }

    fn open(&self, input: &Input) -> Result<(Reader, Origin)> {
        let (progress, cancel) = (self.options.progress.clone(), self.options.cancel.clone());
        let on_read = move |count: usize| {
            progress.iter().for_each(|advance| advance(count as u64));
            if cancel.as_ref().is_some_and(Cancel::is_cancelled) {
                Err(io::Error::other("cancelled"))
            } else {
                Ok(())
            }
        };
        let reader = input
            .open(self.engine.0.limits.decompression, on_read)
            .map_err(as_unavailable)?;
        let mut origin = input
            .path()
            .map(|path| Origin::of_file(&self.folder.join(path)))
            .unwrap_or_default();
        origin.uri.get_or_insert_with(|| input.name().into());
        origin.location = Some(input.path().map_or_else(
            || input.name().to_owned(),
            |path| path.to_string_lossy().into_owned(),
        ));
        Ok((reader, origin))
    }

    fn locate(&self, input: &Input, origin: &Origin, cause: &xq_xml::Error) -> Error {
        let error = xml_error(cause);
        let is_here = cause.location() == origin.location.as_deref() && input.is_repeatable();
        match error
            .location()
            .filter(|_| is_here)
            .and_then(|place| self.with_excerpt(input, place.clone()))
        {
            None => error,
            located => error.at(located),
        }
    }

    /// Reads the input again up to `place`, since the parser keeps no text behind it.
    fn with_excerpt(&self, input: &Input, place: Location) -> Option<Location> {
        const LONGEST_LINE: u64 = 16 << 20;
        let mut reader = io::BufReader::new(
            input
                .open(self.engine.0.limits.decompression, |_| Ok(()))
                .ok()?,
        );
        for _ in 1..place.line {
            reader.skip_until(b'\n').ok()?;
        }
        let mut line = Vec::new();
        reader
            .take(LONGEST_LINE)
            .read_until(b'\n', &mut line)
            .ok()?;
        let line = String::from_utf8_lossy(&line);
        let line = line
            .trim_start_matches('\u{FEFF}')
            .trim_end_matches(['\r', '\n']);
        // UTF-16, or lines that end in a carriage return, would give a misleading excerpt.
        if line.contains(['\0', '\r']) {
            return None;
        }
        let at = line
            .char_indices()
            .nth(place.column as usize - 1)
            .map_or(line.len(), |(at, _)| at);
        let Location {
            excerpt, marked, ..
        } = Location::in_text("", line, at..line.ceil_char_boundary(at + 1));
        Some(Location {
            excerpt,
            marked,
            ..place
        })
    }
}

fn as_unavailable(error: Error) -> Error {
    error.with_code(ErrorCode::FODC0002)
}

fn cancelled() -> Error {
    Error::new(ErrorKind::Cancelled, "reading was cancelled")
}

pub(crate) fn xml_error(cause: &xq_xml::Error) -> Error {
    let kind = match cause.kind() {
        xq_xml::ErrorKind::Limit => ErrorKind::Limit,
        xq_xml::ErrorKind::Cancelled => ErrorKind::Cancelled,
        _ => ErrorKind::Input,
    };
    let error = match (cause.location(), cause.position()) {
        (Some(file), Some(at)) => {
            Error::new(kind, cause.message()).at(Some(Location::new(file, at.line, at.column)))
        }
        _ => Error::new(kind, cause.to_string()),
    };
    as_unavailable(error)
}
