//! The URIs of a tree's documents.

use crate::layout::{push_value, read_value};
use crate::{Column, Damage, Row};

/// The place of a URI that a document lacks.
const ABSENT: u64 = u64::MAX;

/// Where a document came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DocumentInfo<'a> {
    /// The row of the document node.
    pub row: Row,
    /// The result of `fn:document-uri`.
    pub uri: Option<&'a str>,
    /// The result of `fn:base-uri`.
    pub base_uri: Option<&'a str>,
}

/// The document nodes that have a URI, sorted by row. It is made of columns, so a stored one costs
/// nothing until it is read, however many documents it has.
#[derive(Default)]
pub struct DocumentTable(Option<Box<Columns>>);

struct Columns {
    rows: Column<Row>,
    places: Column<u64>,
    uris: Column<u8>,
}

impl DocumentTable {
    /// The table with these columns, if their lengths agree. `places` has two entries for each of
    /// `rows`: where its URI and its base URI are in `uris`, or `u64::MAX`. `uris` holds values as
    /// [`push_value`] writes them.
    pub fn from_columns(rows: Column<Row>, places: Column<u64>, uris: Column<u8>) -> Option<Self> {
        (places.len() == 2 * rows.len())
            .then(|| Self(Some(Box::new(Columns { rows, places, uris }))))
    }

    /// The bytes of the three columns.
    pub fn to_bytes(&self) -> [&[u8]; 3] {
        self.0.as_ref().map_or([&[]; 3], |columns| {
            let places = bytemuck::cast_slice(columns.places.all());
            [
                bytemuck::cast_slice(self.rows()),
                places,
                columns.uris.all(),
            ]
        })
    }

    /// The number of documents.
    pub fn len(&self) -> usize {
        self.0.as_ref().map_or(0, |columns| columns.rows.len())
    }

    /// Whether there are no documents.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The rows of all document nodes.
    pub fn rows(&self) -> &[Row] {
        self.0.as_ref().map_or(&[], |columns| columns.rows.all())
    }

    /// The document at `index` in the table.
    pub fn get(&self, index: usize) -> Option<DocumentInfo<'_>> {
        let columns = self.0.as_ref().filter(|_| index < self.len())?;
        let uri = |at| {
            let place = Some(columns.places.get(at)).filter(|&place| place != ABSENT)?;
            let text = str::from_utf8(read_value(&columns.uris, place as usize));
            Some(text.unwrap_or_else(|_| Damage::new("a document's URI is not UTF-8").raise()))
        };
        Some(DocumentInfo {
            row: columns.rows.get(index),
            uri: uri(2 * index),
            base_uri: uri(2 * index + 1),
        })
    }

    /// The documents whose rows are `first` or later.
    pub fn iter_from(&self, first: Row) -> impl Iterator<Item = DocumentInfo<'_>> {
        let (mut low, mut high) = (0, if first == 0 { 0 } else { self.len() });
        while let Some(columns) = self.0.as_ref().filter(|_| low < high) {
            let middle = usize::midpoint(low, high);
            if columns.rows.get(middle) < first {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        (low..self.len()).filter_map(|index| self.get(index))
    }

    /// All documents.
    pub fn iter(&self) -> impl Iterator<Item = DocumentInfo<'_>> {
        self.iter_from(0)
    }
}

/// Builds a [`DocumentTable`].
#[derive(Default)]
pub struct DocumentTableBuilder {
    rows: Vec<Row>,
    places: Vec<u64>,
    uris: Vec<u8>,
    /// The place and the length of the last URI, which the next one often repeats.
    last: Option<(u64, usize)>,
}

impl DocumentTableBuilder {
    /// Adds a document, whose row follows those of all others.
    pub fn push(&mut self, row: Row, uri: Option<&str>, base_uri: Option<&str>) {
        self.rows.push(row);
        let first = uri.map_or(ABSENT, |uri| self.place(uri));
        let is_shared = uri.zip(base_uri).is_some_and(|(a, b)| std::ptr::eq(a, b));
        let second = base_uri.map_or(
            ABSENT,
            |uri| if is_shared { first } else { self.place(uri) },
        );
        self.places.extend([first, second]);
    }

    /// The table.
    pub fn finish(self) -> DocumentTable {
        DocumentTable((!self.rows.is_empty()).then(|| {
            Box::new(Columns {
                rows: self.rows.into(),
                places: self.places.into(),
                uris: self.uris.into(),
            })
        }))
    }

    /// Removes the documents whose rows are `first` or later.
    pub(crate) fn remove_from(&mut self, first: usize) {
        while self.rows.pop_if(|row| *row as usize >= first).is_some() {}
        self.places.truncate(2 * self.rows.len());
    }

    fn place(&mut self, uri: &str) -> u64 {
        let is_repeat = |&(_, len): &_| len == uri.len() && self.uris.ends_with(uri.as_bytes());
        if let Some((place, _)) = self.last.filter(is_repeat) {
            return place;
        }
        let place = self.uris.len() as u64;
        push_value(&mut self.uris, uri);
        self.last = Some((place, uri.len()));
        place
    }
}
