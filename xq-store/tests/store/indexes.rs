//! The contract of indexes, for one that is built on demand, one that is stored, and a patched one.

use xq_store::Store;
use xq_tree::edit::Edit;
use xq_tree::{QName, Tree, index_contract};

use crate::support::*;

fn store_of(tree: &Tree) -> Store {
    let store = in_memory("ordpath");
    let names: Vec<String> = tree.roots().map(|root| root.to_string()).collect();
    let mut transaction = store.begin().unwrap();
    transaction.add(tree, &names).unwrap();
    transaction.commit().unwrap();
    store
}

index_contract!(lazy, |tree| {
    xq_store::attach_lazy_index(&tree);
    tree.into()
});

index_contract!(stored, |tree| first_tree(
    &store_of(&tree).snapshot().unwrap()
));

index_contract!(patched, |tree| {
    let mut store = store_of(&tree);
    store.options_mut().auto_compact = false;
    let first = tree.synopsis().named(&QName::local("n"))[0];
    let row = (0..tree.len())
        .find(|&row| tree.class_id(row) == first)
        .unwrap();
    edit(&store, row, Edit::Delete);
    edit(
        &store,
        1,
        Edit::InsertLast(element("<a n='8' s='B'><n>-3</n><new>x</new></a>")),
    );
    let snapshot = store.snapshot().unwrap();
    assert!(snapshot.info().patch_bytes > 0);
    first_tree(&snapshot)
});
