//! Builds a small tree and prints its path synopsis.

use xq_tree::{QName, TooManyNodes, TreeBuilder};

fn main() -> Result<(), TooManyNodes> {
    let mut builder = TreeBuilder::new();
    builder.start_document(None, None);
    builder.start_element(&QName::local("shelf"));
    for title in ["Tides", "Lichens"] {
        builder.start_element(&QName::local("book"));
        builder.text(title);
        builder.end();
    }
    let tree = builder.finish()?;
    for id in tree.synopsis().ids() {
        println!(
            "{} {}",
            tree.synopsis().class(id).count,
            tree.synopsis().path(id)
        );
    }
    Ok(())
}
