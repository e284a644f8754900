//! Keeps `docs/functions.md` in step with the declarations.

use std::path::Path;

use xq_fn::StandardLibrary;

const MARKER: &str =
    "<!-- What follows is generated: UPDATE_DOCS=1 cargo test -p xq-fn reference -->\n";

#[test]
fn the_reference_lists_the_declarations() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs/functions.md");
    let page = std::fs::read_to_string(&path)
        .unwrap()
        .replace("\r\n", "\n");
    let (introduction, tables) = page.split_once(MARKER).unwrap();
    let current = StandardLibrary.reference();
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(&path, [introduction, MARKER, &current].concat()).unwrap();
    } else {
        assert!(tables == current, "docs/functions.md is stale. {MARKER}");
    }
}
