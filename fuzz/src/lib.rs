//! What the fuzz targets share.

use std::sync::Arc;

use xq_tree::Tree;
use xq_tree::load::{Loader, Origin};
use xq_xml::{Options, Parser, Resolver};

/// Every node of a tree, in a form that can be compared.
pub fn dump(tree: &Tree) -> Vec<String> {
    let row = |row| {
        format!(
            "{:?} {:?} {:?} {}",
            tree.kind(row),
            tree.name(row),
            tree.parent(row),
            tree.string_value(row)
        )
    };
    (0..tree.len()).map(row).collect()
}

/// Loads a document in large and in small blocks, and checks it with all content skipped.
pub fn compare_readings(input: &[u8], resolver: Arc<dyn Resolver>) {
    let mut options = Options::default();
    options.resolver = resolver;
    options.limits.expansion_allowance = 50_000;
    options.limits.expansion_ratio = 0;
    let load = |block_bytes| {
        let mut options = options.clone();
        options.block_bytes = block_bytes;
        let mut loader = Loader::new(options);
        loader
            .add(input, &Origin::default())
            .and_then(|_| loader.finish())
            .map(|tree| dump(&tree))
    };
    let (whole, pieces) = (load(1 << 16), load(8 + input.len() % 32));
    let skipped = Parser::new(options.clone()).parse(input, None, &mut ());
    // Skipped elements get no defaults, so they use up less of the limit.
    if !whole
        .as_ref()
        .is_err_and(|error| error.kind() == xq_xml::ErrorKind::Limit)
    {
        assert_eq!(whole, pieces);
        assert_eq!(whole.err(), skipped.err());
    }
}
