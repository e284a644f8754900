//! Validates a document against a DTD or an XML Schema, and prints what the schema promises about
//! the children of the root element.

use std::error::Error;
use std::fs::File;

use xq_schema::{Constraints, Grammar, Tag};
use xq_tree::load::{Loader, Options, Origin};

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [schema, document] = &arguments[..] else {
        return Err("usage: validate SCHEMA DOCUMENT".into());
    };
    let grammar = Grammar::read(schema, &Options::default())?;
    let mut loader = Loader::default();
    let origin = Origin::of_file(document.as_ref());
    loader.add_observed(File::open(document)?, &origin, &mut grammar.validator())?;
    let tree = loader.finish()?;
    let synopsis = tree.synopsis();
    for class in synopsis.classes().iter().filter(|class| class.level == 2) {
        let parent = class
            .parent
            .and_then(|parent| synopsis.class(parent).name.as_ref());
        if let (Some(parent), Some(child), xq_tree::NodeKind::Element) =
            (parent, &class.name, class.kind)
        {
            let (parent, child) = (Tag::Element(parent), Tag::Element(child));
            let (declared, actual) = (
                grammar.children(parent, child),
                Constraints::children(synopsis, parent, child),
            );
            println!("{parent} has {declared} {child} by the schema, and {actual} here");
        }
    }
    Ok(())
}
