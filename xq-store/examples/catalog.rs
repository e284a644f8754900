//! Stores a document, finds a node through the value index, and updates it in a transaction.

use std::ops::Bound::Included;
use std::sync::Arc;

use xq_label::Ordpath;
use xq_store::{Store, backend::Mmap};
use xq_tree::edit::{Edit, Edits};
use xq_tree::{ValueRange, load};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let dir = tempfile::tempdir()?;
    let store = Store::create(dir.path(), &Mmap, Arc::new(Ordpath))?;
    let mut transaction = store.begin()?;
    let parts = load::from_str(
        "<parts><part><price>12</price></part> <part><price>7.5</price></part></parts>",
    )?;
    transaction.add(&parts, &["parts.xml"])?;
    transaction.commit()?;

    let mut transaction = store.begin()?;
    let before = transaction
        .snapshot()
        .document("parts.xml")
        .ok_or("no document")?;
    let tree = before.tree();
    let prices = tree
        .synopsis()
        .ids()
        .find(|&id| tree.synopsis().path(id) == "/parts/part/price")
        .ok_or("no prices")?;
    let cheap = ValueRange::Numbers(Included(0.0), Included(10.0));
    let mut edits = Edits::new();
    for row in tree
        .index()
        .and_then(|index| index.value_rows(tree, prices, &cheap))
        .ok_or("no index")?
    {
        edits.push(row, Edit::ReplaceValue("10".into()));
    }
    transaction.update(tree, &edits)?;
    println!("{:?}", transaction.commit()?);

    let after = store
        .snapshot()?
        .document("parts.xml")
        .ok_or("no document")?;
    println!(
        "the old snapshot has {}, and the new one {}",
        before.string_value(),
        after.string_value()
    );
    Ok(())
}
