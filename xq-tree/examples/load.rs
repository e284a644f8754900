//! Loads documents into one tree and prints its size: `cargo run --example load -- THREADS FILE...`.

use xq_tree::load::{Loader, Options};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = std::env::args().skip(1);
    let mut options = Options::default();
    options.threads = arguments.next().map_or(Ok(1), |threads| threads.parse())?;
    let mut loader = Loader::new(options);
    for path in arguments {
        loader.add_file(path)?;
    }
    let bytes = loader.bytes();
    let tree = loader.finish()?;
    println!(
        "{} rows, {} classes, {bytes} bytes",
        tree.len(),
        tree.synopsis().classes().len()
    );
    Ok(())
}
