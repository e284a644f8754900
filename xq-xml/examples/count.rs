//! Counts the elements of a document by name: `cargo run --example count -- FILE [THREADS]`.

use xq_xml::{Handler, Options, Parser, Result, StartTag, Visit};

/// The names that were seen, with their counts, by name number.
#[derive(Default)]
struct Counts(Vec<(String, u64)>);

impl Handler for Counts {
    fn start_element(&mut self, tag: &StartTag<'_>) -> Result<Visit> {
        let index = tag.name_id().index();
        if index >= self.0.len() {
            self.0.resize(index + 1, Default::default());
        }
        let (name, count) = &mut self.0[index];
        if *count == 0 {
            *name = tag.name().qualified().to_owned();
        }
        *count += 1;
        Ok(Visit::Enter)
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = std::env::args().skip(1);
    let path = arguments.next();
    let mut options = Options::default();
    options.threads = arguments.next().map_or(Ok(1), |threads| threads.parse())?;
    let (mut parser, mut counts) = (Parser::new(options), Counts::default());
    match path {
        Some(path) => parser.parse_file(path, &mut counts)?,
        None => parser.parse_str("<shelf><book/><book/></shelf>", None, &mut counts)?,
    }
    for (name, count) in counts.0.iter().filter(|(_, count)| *count > 0) {
        println!("{count:>10} {name}");
    }
    Ok(())
}
