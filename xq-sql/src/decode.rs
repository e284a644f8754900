//! Documents of which only the host has a copy.

use std::sync::Arc;

use xq_tree::{ClassFlags, NodeKind, QName, Row, Tree, TreeBuilder};
use xq_xdm::{Error, Result, Sequence, err};

use crate::host::{Value, failure};
use crate::input::Origin;
use crate::table::Table;

const FIELDS: &str = "pre, size, kind, uri, prefix, local_name, flags,
    CASE WHEN kind > 1 THEN coalesce(long_value, value) END";

/// The `pre` of each document that an origin stands for.
pub(crate) fn find(table: &mut Table<'_>, origin: &Origin) -> Result<Vec<i64>> {
    let mut found =
        table.rows("SELECT pre, uri FROM doc WHERE level = 0 AND kind = 0 ORDER BY pre")?;
    if let Origin::Document(name) = origin {
        let ending = format!("/{}", name.trim_start_matches("./"));
        let is_exact = |row: &Vec<Value>| row[1].text() == Some(name);
        if found.iter().any(is_exact) {
            found.retain(is_exact);
        } else {
            found.retain(|row| row[1].text().is_some_and(|uri| uri.ends_with(&ending)));
        }
    }
    match (origin, found.len()) {
        (Origin::Collection, _) | (_, 1) => found.iter().map(|row| row[0].integer()).collect(),
        (Origin::Context, count) => Err(err!(
            XPDY0002,
            "there is no context item, since the SQL host holds {count} documents"
        )),
        (Origin::Document(name), count) => Err(err!(
            FODC0002,
            "{count} documents on the SQL host are named \"{name}\""
        )),
    }
}

/// All documents of the table. The row of each node is its `pre`.
pub(crate) fn everything(table: &mut Table<'_>) -> Result<Arc<Tree>> {
    let mut decoder = Decoder::default();
    table.for_each(&format!("SELECT {FIELDS} FROM doc ORDER BY pre"), |row| {
        decoder.add(&row).map(drop)
    })?;
    decoder.finish()
}

/// The result of a statement, in a tree that has only the subtrees of its nodes and the start tags
/// of their ancestors.
pub(crate) fn excerpt(table: &mut Table<'_>, statement: &str) -> Result<Sequence> {
    let items = table
        .rows(statement)?
        .iter()
        .map(|row| row[0].integer())
        .collect::<Result<Vec<i64>>>()?;
    let sql = format!(
        "WITH RECURSIVE hit AS (SELECT DISTINCT item FROM ({statement}) AS result),
           up (pre) AS (
             SELECT doc.parent FROM hit JOIN doc ON doc.pre = hit.item
             UNION SELECT doc.parent FROM up JOIN doc ON doc.pre = up.pre),
           kept (pre) AS (
             SELECT below.pre FROM hit CROSS JOIN doc AS top CROSS JOIN doc AS below
               WHERE top.pre = hit.item AND below.pre BETWEEN top.pre AND top.pre + top.size
             UNION SELECT pre FROM up
             UNION SELECT doc.pre FROM up JOIN doc ON doc.parent = up.pre AND doc.kind > 4)
         SELECT {FIELDS} FROM doc WHERE pre IN (SELECT pre FROM kept) ORDER BY pre"
    );
    let (mut decoder, mut places) = (Decoder::default(), Vec::new());
    table.for_each(&sql, |row| {
        places.push((row[0].integer()?, decoder.add(&row)?));
        Ok(())
    })?;
    let row = |pre: &i64| {
        Ok(places[places
            .binary_search_by_key(pre, |place| place.0)
            .map_err(|_| damaged())?]
        .1)
    };
    Ok(Sequence::from_rows(
        &decoder.finish()?,
        items.iter().map(row).collect::<Result<Vec<Row>>>()?,
    ))
}

#[derive(Default)]
struct Decoder {
    builder: TreeBuilder,
    /// The last `pre` below each open node.
    open: Vec<i64>,
    /// The node before the next one is a text node and its sibling.
    after_text: bool,
}

impl Decoder {
    /// Adds a row of [`FIELDS`], and gives its place in the tree.
    fn add(&mut self, row: &[Value]) -> Result<Row> {
        let (pre, size) = (row[0].integer()?, row[1].integer()?);
        let kind = u8::try_from(row[2].integer()?)
            .ok()
            .and_then(NodeKind::from_code)
            .ok_or_else(damaged)?;
        let [uri, prefix, local, value] = [3, 4, 5, 7].map(|at| row[at].text().unwrap_or_default());
        let flags = ClassFlags(u8::try_from(row[6].integer()?).map_err(|_| damaged())?);
        while self.open.pop_if(|last| *last < pre).is_some() {
            self.builder.end();
            self.after_text = false;
        }
        if std::mem::replace(&mut self.after_text, kind == NodeKind::Text) && kind == NodeKind::Text
        {
            // It stands for the nodes left out between two texts, which would otherwise merge.
            self.builder.comment("");
        }
        let place = self.builder.next_row();
        match kind {
            NodeKind::Document => {
                self.builder.start_document(row[3].text(), row[3].text());
            }
            NodeKind::Element => self
                .builder
                .start_element_with(&QName::new(uri, prefix, local), flags),
            NodeKind::Attribute => {
                self.builder
                    .attribute_with(&QName::new(uri, prefix, local), value, flags)
            }
            NodeKind::Namespace => self.builder.namespace(local, value),
            NodeKind::Text => self.builder.text(value),
            NodeKind::Comment => self.builder.comment(value),
            NodeKind::ProcessingInstruction => self.builder.processing_instruction(local, value),
        }
        if matches!(kind, NodeKind::Document | NodeKind::Element) {
            self.open.push(pre.saturating_add(size));
        }
        if self.builder.next_row() == place {
            Err(damaged())
        } else {
            Ok(place)
        }
    }

    fn finish(self) -> Result<Arc<Tree>> {
        self.builder
            .finish()
            .map(Arc::new)
            .map_err(|error| Error::limit(error.to_string()))
    }
}

fn damaged() -> Error {
    failure("the table `doc` on the SQL host was changed by something else than xq")
}
