//! Splitting one large file at a record element, so that many machines can read it at once.
//!
//! A record is an element with a given name that is not inside another of that name. What a byte
//! means depends on all before it, so an exact split takes two passes, and both run in parallel:
//!
//! 1. [`Splitter::survey`] reduces a range of bytes to the few tags that it leaves unmatched.
//! 2. [`Splitter::plan`] chains the surveys, which gives each [`Split`] its open elements.
//! 3. [`Splitter::records`] reads the records that start in a split, each as a document of its own.
//!
//! ```
//! use xq_xml::Options;
//! use xq_xml::split::{Opened, Splitter};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("log.xml");
//! std::fs::write(&path, "<log xmlns='urn:log'><e>1</e><!-- <e>2</e> --><e>3</e></log>")?;
//! let Opened::Splittable(splitter) = Splitter::open(&path, "e", &Options::default())? else {
//!     panic!("a file in UTF-8 without entities can be split");
//! };
//! let mut found = Vec::new();
//! for split in splitter.splits(10)? {
//!     let mut records = splitter.records(&split)?;
//!     while let Some(record) = records.next_record()? {
//!         found.push(String::from_utf8(record.xml?.to_vec())?);
//!     }
//! }
//! assert_eq!(found, [r#"<e xmlns="urn:log">1</e>"#, r#"<e xmlns="urn:log">3</e>"#]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod nesting;
mod records;
mod scanner;

use std::fs::File;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::dtd::Dtd;
use crate::input::{Converter, Decoder, Role};
use crate::{Error, ErrorKind, Handler, Options, Parser, Result};
use nesting::{Nesting, Stretch};
pub use records::{Record, Records};
use scanner::{Kind, Scanner};

/// How far before its range a survey starts. It may start inside a comment or a CDATA section, and
/// nearly always falls into step with the real tags when that ends.
const RUN_UP: u64 = 256 * 1024;

/// A file that can be split. Each machine opens its own.
#[derive(Debug)]
pub struct Splitter {
    path: PathBuf,
    location: String,
    options: Options,
    /// The name of the records, which is ASCII unless the file is UTF-8.
    record: String,
    /// From the root element's start tag to the end of the file.
    content: Range<u64>,
    /// The characters of the bytes from 0x80, unless the file is UTF-8.
    table: Option<Box<[Option<char>; 128]>>,
    /// The DOCTYPE declaration that each record gets, in UTF-8.
    header: Vec<u8>,
    dtd: Option<Arc<Dtd>>,
}

/// Whether a file can be split.
#[derive(Debug)]
#[non_exhaustive]
pub enum Opened {
    /// It can.
    Splittable(Box<Splitter>),
    /// It must be read whole, for this reason.
    Whole(String),
}

/// What one range of a file does to the nesting of elements.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Survey(Stretch);

/// A range of a file, with the elements that are open at its start.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Split(Stretch);

impl Survey {
    /// A form that can be sent to another machine that runs the same version.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.0.to_bytes()
    }

    /// Reads what [`Survey::to_bytes`] wrote.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        Stretch::from_bytes(bytes).map(Self)
    }
}

impl Split {
    /// The offsets at which this split's records start. The last record may end after them.
    pub fn range(&self) -> Range<u64> {
        self.0.range.clone()
    }

    /// A form that can be sent to another machine that runs the same version.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.0.to_bytes()
    }

    /// Reads what [`Split::to_bytes`] wrote.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        Stretch::from_bytes(bytes).map(Self)
    }
}

impl Splitter {
    /// Reads the prolog of a file. `record` is the name of the records as written, with any prefix.
    pub fn open(path: impl AsRef<Path>, record: &str, options: &Options) -> Result<Opened> {
        let location = path.as_ref().to_string_lossy();
        Self::read_prolog(path.as_ref(), &location, record, options)
            .map_err(|error| error.at(Some(&location), None))
    }

    /// The size of the file in bytes.
    pub fn file_size(&self) -> u64 {
        self.content.end
    }

    /// The location to parse the records with, so that they find the file's DTD.
    pub fn location(&self) -> &str {
        &self.location
    }

    /// Scans one range of the file. It reads only that range and a little on each side.
    pub fn survey(&self, range: Range<u64>) -> Result<Survey> {
        let (start, end) = (self.clamp(range.start), self.clamp(range.end));
        let mut scanner = self.scanner(self.clamp(start.saturating_sub(RUN_UP)))?;
        scanner.give_up_at(end.saturating_add(RUN_UP));
        while scanner.next(start, None)?.is_some() {}
        self.survey_from(scanner.offset(), end).map(Survey)
    }

    /// Turns the surveys of consecutive ranges, in order, into splits that cover the whole file.
    ///
    /// Where a survey does not start at the end of the one before, its range is scanned again
    /// here, so the result is exact whatever the surveys were.
    pub fn plan(&self, surveys: impl IntoIterator<Item = Survey>) -> Result<Vec<Split>> {
        let (mut at, mut nesting, mut splits) =
            (self.content.start, Nesting::default(), Vec::new());
        for Survey(mut stretch) in surveys {
            if stretch.range.end <= at {
                continue;
            }
            if stretch.range.start != at {
                stretch = self.survey_from(at, stretch.range.end)?;
            }
            splits.push(Split(Stretch {
                range: stretch.range.clone(),
                tags: nesting.tags.clone(),
            }));
            for tag in &stretch.tags {
                nesting.apply(tag.kind, &tag.markup, &self.record);
            }
            at = stretch.range.end;
        }
        if at < self.content.end {
            splits.push(Split(Stretch {
                range: at..self.content.end,
                tags: nesting.tags,
            }));
        }
        Ok(splits)
    }

    /// Surveys and plans on this thread, for splits of about `size` bytes. A file that is no larger
    /// than that is not scanned.
    pub fn splits(&self, size: u64) -> Result<Vec<Split>> {
        let (mut surveys, mut at) = (Vec::new(), self.content.start);
        while self.content.end.saturating_sub(at) > size {
            let stretch = self.survey_from(at, at + size.max(1))?;
            if stretch.range.end <= at {
                break;
            }
            at = stretch.range.end;
            surveys.push(Survey(stretch));
        }
        self.plan(surveys)
    }

    /// Starts reading the records of a split.
    pub fn records(&self, split: &Split) -> Result<Records<'_>> {
        Ok(Records::new(
            self,
            self.scanner(split.0.range.start)?,
            &split.0,
        ))
    }

    fn survey_from(&self, start: u64, end: u64) -> Result<Stretch> {
        let (mut scanner, mut nesting) = (self.scanner(start)?, Nesting::default());
        while let Some(token) = scanner.next(end, nesting.in_record().then_some(&self.record))? {
            nesting.reduce(token.kind, scanner.bytes(token.start), &self.record);
        }
        Ok(Stretch {
            range: start..scanner.offset(),
            tags: nesting.tags,
        })
    }

    fn clamp(&self, offset: u64) -> u64 {
        offset.min(self.content.end).max(self.content.start)
    }

    fn scanner(&self, offset: u64) -> Result<Scanner<'_>> {
        Scanner::open(&self.path, &self.location, offset)
    }

    fn read_prolog(path: &Path, location: &str, record: &str, options: &Options) -> Result<Opened> {
        let whole = |reason: &str| Ok(Opened::Whole(reason.to_owned()));
        if !crate::chars::is_qname(record) {
            return Err(Error::new(
                ErrorKind::Rejected,
                format!("\"{record}\" is not the name of an element"),
            ));
        }
        let metadata = std::fs::metadata(path)?;
        if !metadata.is_file() {
            return whole("it is not a regular file");
        }
        let mut file = File::open(path)?;
        let decoder = match Decoder::open(&mut file, Role::DOCUMENT, Some(location)) {
            Err(error) if error.kind() == ErrorKind::Encoding => {
                return whole("it is compressed, or in an unknown encoding");
            }
            decoder => decoder?,
        };
        let table = match decoder.converter {
            None => None,
            Some(Converter::Table(table)) if record.is_ascii() => Some(table),
            Some(_) => {
                return whole(
                    "in its encoding, tags cannot be told by their bytes; convert it to UTF-8",
                );
            }
        };
        let (mut scanner, mut doctype) = (Scanner::open(path, location, 0)?, Vec::new());
        scanner.keep_from(Some(0));
        let root = loop {
            match scanner.next_in_prolog()? {
                Some(token) if token.kind == Kind::Doctype => {
                    doctype = scanner.bytes(token.start).to_vec()
                }
                Some(token) if token.kind == Kind::Other => {}
                Some(token) => break token.start,
                None => return whole("it has no root element"),
            }
        };
        let mut found = FoundDtd(None);
        let prolog = [&scanner.bytes(0)[..root as usize], b"<root/>"].concat();
        let mut parser = Parser::new(options.clone());
        // The DTD may give the stand-in root an attribute whose prefix only the real one declares.
        if let Err(error) = parser.parse(&prolog[..], Some(location), &mut found)
            && !found.0.as_ref().is_some_and(|dtd| dtd.supplies_namespaces)
        {
            return Err(error);
        }
        if let Some(name) = found
            .0
            .as_ref()
            .and_then(|dtd| dtd.entity_that_may_hold(record))
        {
            return whole(&format!("the entity &{name}; may hold records"));
        }
        let mut splitter = Self {
            path: path.to_owned(),
            location: location.to_owned(),
            options: options.clone(),
            record: record.to_owned(),
            content: root..metadata.len(),
            table,
            header: Vec::new(),
            dtd: found.0,
        };
        let mut header = Vec::new();
        if !doctype.is_empty() && decoder.declaration.standalone {
            header.extend_from_slice(b"<?xml version=\"1.0\" standalone=\"yes\"?>");
        }
        splitter.decode(&doctype, &mut header)?;
        splitter.header = header;
        Ok(Opened::Splittable(Box::new(splitter)))
    }

    /// Appends bytes of the file as UTF-8.
    fn decode(&self, bytes: &[u8], out: &mut Vec<u8>) -> Result<()> {
        match &self.table {
            None => out.extend_from_slice(bytes),
            Some(table) => Converter::by_table(table, bytes, out).ok_or_else(|| {
                Error::new(
                    ErrorKind::Encoding,
                    "a byte is not valid in the declared encoding",
                )
            })?,
        }
        Ok(())
    }
}

struct FoundDtd(Option<Arc<Dtd>>);

impl Handler for FoundDtd {
    fn doctype(&mut self, dtd: &Arc<Dtd>) -> Result<()> {
        self.0 = Some(Arc::clone(dtd));
        Ok(())
    }
}
