//! Prints the SQL of a query, and runs it on a temporary SQLite database.

use std::sync::Arc;

use xq_eval::{Options, Run};
use xq_sql::{Dialect, Form, Partition, SqlPlanner};
use xq_xdm::FunctionSet;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let shelf = "<shelf><book year='1851'>Whale</book><book year='1925'>Trial</book></shelf>";
    let tree = Arc::new(xq_tree::load::from_str(shelf)?);
    let functions = FunctionSet::default();
    let query = "for $book in /shelf/book where $book/@year > 1900 return $book/text()";
    let module = xq_syntax::compile(query, &xq_syntax::Options::new(&functions))?;

    for part in Partition::new(&module).parts(Dialect::Sqlite, Form::Isolated) {
        println!("{}", part.sql);
    }

    let mut options = Options::default();
    options.context_item = Some(xq_tree::Node::new(tree.clone(), 0).into());
    let program = SqlPlanner::new("").program(&module, &[tree]);
    for item in Run::new(program, Arc::new(()), options).evaluate()?.iter() {
        println!("{}", item.string_value()?);
    }
    Ok(())
}
