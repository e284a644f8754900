//! Prints the generalized tree pattern of the query in the first argument.

use xq_gtp::{Options, Pattern, Translator};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let example = "for $b in //book where $b/@year < 1900 return <old>{$b/title}</old>";
    let query = std::env::args().nth(1).unwrap_or_else(|| example.into());
    let module = xq_syntax::compile(&query, &xq_syntax::Options::new(&xq_fn::StandardLibrary))?;
    let mut frame = module.body.frame.clone();
    let mut translator = Translator::new(&mut frame, &module.functions, Options::default());
    let gtp = translator
        .translate(&module.body.expr, false)
        .ok_or("the query has effects")?;
    print!("{}", gtp.outline(&module, &frame, &Pattern::clone));
    Ok(())
}
