//! The cost of real inserts, each a transaction of its own, under a labeling scheme.

use std::sync::Arc;
use std::time::Instant;

use xq_engine::{Error, ErrorKind, Result};
use xq_store::{Snapshot, Store};
use xq_tree::edit::{Edit, Edits};
use xq_tree::{Node, NodeKind, QName, Row, Tree, TreeBuilder};

use crate::report::{InsertResult, Spot, Spread};

/// Inserts `count` copies of an empty element among the children of the element that has the most.
pub(crate) fn measure(store: &Store, spot: Spot, count: usize) -> Result<InsertResult> {
    let (name, offset) = widest_element(&store.snapshot()?)
        .ok_or_else(|| Error::new(ErrorKind::Input, "there is no element to insert into"))?;
    let parent = || -> Result<(Arc<Tree>, Row)> {
        let document = store
            .snapshot()?
            .document(&name)
            .ok_or_else(|| Error::new(ErrorKind::Input, "a document has gone"))?;
        Ok((Arc::clone(document.tree()), document.row() + offset))
    };
    let new = empty_element();
    let mut result = InsertResult {
        spot,
        labels_rewritten: 0,
        bytes_written: 0,
        label_bytes: Vec::new(),
        time: Spread::default(),
    };
    let mut times = Vec::new();
    for done in 0..count {
        let (tree, row) = parent()?;
        let children = tree.children(row).count();
        let position = match spot {
            Spot::Front => 0,
            Spot::Middle => children / 2,
            Spot::Same => (children - done).div_ceil(2),
        };
        let mut edits = Edits::new();
        match tree.children(row).nth(position) {
            Some(next) => edits.push(next, Edit::InsertBefore(vec![new.clone()])),
            None => edits.push(row, Edit::InsertLast(vec![new.clone()])),
        }

        let start = Instant::now();
        let mut transaction = store.begin()?;
        transaction.update(&tree, &edits)?;
        let changes = transaction.commit()?;
        times.push(start.elapsed());

        result.labels_rewritten += changes.labels_rewritten;
        result.bytes_written += changes.bytes_written;
        let (tree, row) = parent()?;
        let label = tree.labels().zip(tree.children(row).nth(position));
        result
            .label_bytes
            .push(label.map_or(0, |(labels, row)| labels.get(row).len()));
    }
    result.time = Spread::of(&times);
    Ok(result)
}

fn empty_element() -> Node {
    let mut builder = TreeBuilder::new();
    builder.start_element(&QName::local("inserted"));
    Node::new(
        Arc::new(builder.finish().expect("one node fits in a tree")),
        0,
    )
}

/// The name of its document, and its distance from the document node. Neither changes when nodes
/// are inserted below it.
fn widest_element(snapshot: &Snapshot) -> Option<(String, Row)> {
    let mut widest: Option<(usize, &str, Row)> = None;
    for (name, document) in snapshot.documents() {
        let (tree, root) = (document.tree(), document.row());
        for row in (root..tree.end(root)).filter(|&row| tree.kind(row) == NodeKind::Element) {
            let width = tree.children(row).count();
            if widest.is_none_or(|(most, ..)| width > most) {
                widest = Some((width, name, row - root));
            }
        }
    }
    widest.map(|(_, name, offset)| (name.to_owned(), offset))
}
