//! Lists the axis steps of a query with their places, and shows a static error.

use xq_syntax::ir::ExprKind;
use xq_syntax::{Options, compile};
use xq_xdm::{FunctionSet, Result};

fn main() -> Result<()> {
    let functions = FunctionSet::default();
    let options = Options::new(&functions);

    let module = compile(
        "for $book in //book[@year > 2000]\nreturn $book/title",
        &options,
    )?;
    module.body.expr.walk(&mut |expr| {
        if let (ExprKind::Step(step), Some(at)) = (&expr.kind, module.sources.locate(expr.span)) {
            println!(
                "{}:{} {}::{}",
                at.line,
                at.column,
                step.axis.name(),
                step.test
            );
        }
    });

    if let Err(error) = compile("let $total := 1 return $totl", &options) {
        println!("{error}");
    }
    Ok(())
}
