//! Nodes as rows of the `doc` table.

use std::borrow::Cow;

use foldhash::HashMap;
use xq_tree::{NodeKind, QName, Row, Tree};
use xq_xdm::parse_double;
use xxhash_rust::xxh3::Xxh3;

use crate::host::Value;

/// How much of a string value the `value` column holds, which keeps it small enough to index.
pub(crate) const VALUE_BYTES: usize = 128;

/// What a column of the table holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Type {
    Integer,
    Real,
    Text,
}

pub(crate) const COLUMNS: [(&str, Type); 14] = [
    ("pre", Type::Integer),
    ("size", Type::Integer),
    ("level", Type::Integer),
    ("kind", Type::Integer),
    ("name", Type::Text),
    ("value", Type::Text),
    ("num", Type::Real),
    ("parent", Type::Integer),
    ("root", Type::Integer),
    ("uri", Type::Text),
    ("local_name", Type::Text),
    ("prefix", Type::Text),
    ("flags", Type::Integer),
    ("long_value", Type::Text),
];

/// A name as the `name` column has it: `local`, or `{uri}local`.
pub(crate) fn tag(name: &QName) -> Cow<'_, str> {
    match name.uri() {
        "" => name.local_name().into(),
        uri => format!("{{{uri}}}{}", name.local_name()).into(),
    }
}

/// The last segment of a path or URI.
pub(crate) fn file_name(uri: &str) -> &str {
    uri.rsplit('/').next().unwrap_or(uri)
}

/// The part of a value that the `value` column starts with.
fn head(value: &str) -> &str {
    &value[..value.ceil_char_boundary(VALUE_BYTES)]
}

/// Turns the nodes of some trees into rows.
///
/// A long value is stored as its head and its rank among all long values. Such strings compare
/// with each other, and with any short string, exactly as the whole values do.
pub(crate) struct Encoder {
    /// By `pre`.
    ranks: HashMap<i64, usize>,
}

impl Encoder {
    /// Each tree comes with the `pre` of its first row.
    pub fn new<'a>(trees: impl Iterator<Item = (&'a Tree, i64)>) -> Self {
        let mut long = Vec::new();
        for (tree, first) in trees {
            let values =
                (0..tree.len()).map(|row| (tree.string_value(row), first + i64::from(row)));
            long.extend(values.filter(|(value, _)| head(value).len() < value.len()));
        }
        // Nested elements share their text, which need not be compared with itself.
        let compare = |a: &str, b: &str| {
            if a.as_ptr() == b.as_ptr() {
                a.len().cmp(&b.len())
            } else {
                a.cmp(b)
            }
        };
        long.sort_unstable_by(|a, b| compare(a.0, b.0));
        let groups = long.chunk_by(|a, b| compare(a.0, b.0).is_eq()).enumerate();
        Self {
            ranks: groups
                .flat_map(|(rank, group)| group.iter().map(move |it| (it.1, rank)))
                .collect(),
        }
    }

    /// The values of [`COLUMNS`] for a node whose root is `root`.
    pub fn row(&self, tree: &Tree, first: i64, row: Row, root: Row) -> Vec<Value> {
        let pre = |row: Row| Value::Integer(first + i64::from(row));
        let text = |text: Option<&str>| text.map_or(Value::Null, |text| Value::Text(text.into()));
        let (class, value) = (tree.class(row), tree.string_value(row));
        let name = class.name.as_ref();
        let uri = tree
            .document(row)
            .filter(|_| row == root)
            .and_then(|document| document.uri);
        let is_long = head(value).len() < value.len();
        let is_leaf = !matches!(class.kind, NodeKind::Document | NodeKind::Element);
        // The value of a comment or a processing instruction is a string, and never a number.
        let is_untyped = !matches!(
            class.kind,
            NodeKind::Comment | NodeKind::ProcessingInstruction
        );
        vec![
            pre(row),
            Value::Integer(tree.size(row).into()),
            Value::Integer(class.level.into()),
            Value::Integer(class.kind as i64),
            text(name.map(tag).as_deref().or(uri.map(file_name))),
            if is_long {
                Value::Text(
                    format!(
                        "{}{:012x}",
                        head(value),
                        self.ranks[&(first + i64::from(row))]
                    )
                    .into(),
                )
            } else {
                text(Some(value))
            },
            parse_double(value)
                .filter(|number| is_untyped && !number.is_nan())
                .map_or(Value::Null, Value::Real),
            tree.parent(row).map_or(Value::Null, pre),
            pre(root),
            text(name.map(QName::uri).or(uri)),
            text(name.map(QName::local_name)),
            text(name.map(QName::prefix)),
            Value::Integer(class.flags.0.into()),
            text((is_long && is_leaf).then_some(value)),
        ]
    }
}

/// A digest of all that the table says about a tree.
pub(crate) fn fingerprint(tree: &Tree) -> String {
    let parts = tree.parts();
    let mut hash = Xxh3::new();
    let mut add = |bytes: &[u8]| {
        hash.update(&bytes.len().to_le_bytes());
        hash.update(bytes);
    };
    for column in [&parts.classes, &parts.shapes, &parts.offsets] {
        add(bytemuck::cast_slice(column.all()));
    }
    add(parts.text.all());
    add(parts.values.all());
    for (row, size) in &parts.large {
        add(bytemuck::cast_slice(&[*row, *size]));
    }
    for class in tree.synopsis().classes() {
        add(&[class.flags.0]);
        add(class.name.as_ref().map_or("", QName::uri).as_bytes());
        add(class.name.as_ref().map_or("", QName::lexical).as_bytes());
    }
    for document in parts.documents.iter() {
        add(document.uri.unwrap_or("").as_bytes());
    }
    format!("{:032x}", hash.digest128())
}
