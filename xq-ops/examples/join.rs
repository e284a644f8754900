//! Joins two lists of nodes by ancestry, with no query involved.

use xq_ops::structural::{self, Edge, Join};
use xq_tree::Row;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let tree = xq_tree::load::from_str("<list><item>a</item><list><item>b</item></list></list>")?;
    let named = |name: &str| -> Vec<Row> {
        (0..tree.len())
            .filter(|&row| tree.name(row).is_some_and(|own| own.is("", name)))
            .collect()
    };
    let (lists, items) = (named("list"), named("item"));
    let groups = structural::region().group(&Join::new(&tree, &lists, &items, Edge::Descendant))?;
    for (list, items) in lists.iter().zip(groups.iter()) {
        let values: Vec<&str> = items.iter().map(|&item| tree.string_value(item)).collect();
        println!("the list at row {list} holds {values:?}");
    }
    Ok(())
}
